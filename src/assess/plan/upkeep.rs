//! The steps that are about the pool's data and not about a device: scrubs, errors and waiting.

use super::advice::WhyScrub;
use super::situation::{Device, Situation};
use super::step::Step;
use crate::assess::pools::faults::is_stuck;
use crate::assess::pools::{ErrorCause, ScanKind};
use crate::facts::topology::{Activity, Concern, Kind, Phase, Pool, SlotRoles};

/// `has_device_work` says that earlier steps may start a resilver, during which ZFS refuses a
/// scrub.
pub fn steps<'a>(situation: &Situation<'a>, has_device_work: bool) -> Vec<Step<'a>> {
    let mut steps = Vec::new();
    if has_confirmed_damage(situation.pool) {
        steps.push(Step::RestoreFiles);
    }
    if has_device_work {
        return steps;
    }

    let check = clearing_of_errors(situation).or_else(|| why_scrub(situation).map(Step::Scrub));
    match situation.running_scan {
        ScanKind::Resilver => steps.push(Step::AwaitResilver),
        ScanKind::Scrub => steps.extend(check.map(|_| Step::AwaitScrub)),
        ScanKind::None => steps.extend(check),
    }
    steps
}

/// Errors that were met while drives were away often clear. Those that a full pass met again do
/// not.
fn has_confirmed_damage(pool: &Pool) -> bool {
    let scrubs = pool.scans_of(Activity::Scrub, Phase::Finished);
    let resilvers = pool.scans_of(Activity::Resilver, Phase::Finished);
    pool.permanent_errors > Some(0) && scrubs.chain(resilvers).any(|pass| pass.errors > Some(0))
}

fn clearing_of_errors<'a>(situation: &Situation<'a>) -> Option<Step<'a>> {
    let cause = |device: &Device| device.report.leaf.error_cause;
    let erring: Vec<Device> = situation
        .devices_in_use()
        .filter(|device| cause(device).is_some())
        .collect();

    let is_shared = erring
        .iter()
        .any(|device| cause(device) == Some(ErrorCause::Shared));
    if is_shared || situation.unplaced_errors > 0 {
        Some(Step::ClearSharedErrors)
    } else if erring.is_empty() {
        None
    } else {
        Some(Step::ClearErrors(erring))
    }
}

fn why_scrub(situation: &Situation) -> Option<WhyScrub> {
    let pool = situation.pool;
    if has_stuck_replacement(pool) {
        Some(WhyScrub::StuckReplacement)
    } else if pool.permanent_errors > Some(0) {
        Some(WhyScrub::PermanentErrors)
    } else if pool.concern() == Some(Concern::UnverifiedRebuild) {
        Some(WhyScrub::UnverifiedRebuild)
    } else {
        situation.is_scrub_overdue.then_some(WhyScrub::Overdue)
    }
}

fn has_stuck_replacement(pool: &Pool) -> bool {
    let slots = pool.vdevs.iter().flat_map(|vdev| vdev.slots());
    slots
        .filter(|slot| slot.kind != Kind::Leaf)
        .filter_map(SlotRoles::of)
        .any(|roles| is_stuck(pool, &roles))
}
