//! The steps that are about the pool's data and not about a device: scrubs, errors and waiting.

use super::Situation;
use super::step::{Device, Step, WhyScrub};
use crate::assess::pools::blame::unplaced_errors;
use crate::assess::pools::faults::is_stuck;
use crate::assess::pools::{DriveReport, ErrorCause, ScanKind};
use crate::facts::topology::{Activity, Concern, Kind, Phase, Pool, SlotRoles};

/// `has_device_work` says that earlier steps may start a resilver, during which ZFS refuses a scrub.
pub fn steps<'a>(situation: &'a Situation, has_device_work: bool) -> Vec<Step<'a>> {
    let pool = situation.pool;
    let mut steps = Vec::new();
    if has_confirmed_damage(pool) {
        steps.push(Step::RestoreFiles);
    }
    if has_device_work {
        return steps;
    }

    let check = errors_to_clear(situation)
        .map(Step::ClearErrors)
        .or_else(|| why_scrub(situation).map(Step::Scrub));
    match situation.scan.kind {
        ScanKind::Resilver => steps.push(Step::AwaitScan),
        ScanKind::Scrub => steps.extend(check.map(|_| Step::AwaitScan)),
        ScanKind::None => steps.extend(check),
    }
    steps
}

/// Errors that were met while drives were away often clear. Those that a full pass met again do not.
fn has_confirmed_damage(pool: &Pool) -> bool {
    let passes = [Activity::Scrub, Activity::Resilver]
        .map(|activity| pool.scans_of(activity, Phase::Finished));
    pool.permanent_errors > Some(0)
        && passes
            .into_iter()
            .flatten()
            .any(|pass| pass.errors > Some(0))
}

fn why_scrub(situation: &Situation) -> Option<WhyScrub> {
    let pool = situation.pool;
    let joined_slots = pool
        .vdevs
        .iter()
        .flat_map(|vdev| vdev.slots())
        .filter(|slot| slot.kind != Kind::Leaf);
    if joined_slots
        .filter_map(SlotRoles::of)
        .any(|roles| is_stuck(pool, &roles))
    {
        Some(WhyScrub::StuckReplacement)
    } else if pool.permanent_errors > Some(0) {
        Some(WhyScrub::PermanentErrors)
    } else if pool.concern() == Some(Concern::UnverifiedRebuild) {
        Some(WhyScrub::UnverifiedRebuild)
    } else {
        situation.is_scrub_overdue.then_some(WhyScrub::Overdue)
    }
}

/// The drives whose errors are their own, or none if the cause is one for the whole pool.
fn errors_to_clear<'a>(situation: &'a Situation) -> Option<Vec<Device<'a>>> {
    let in_vdevs = situation.vdevs.iter().flat_map(|parts| &parts.drives);
    let devices = situation.pool.leaves().zip(in_vdevs.chain(situation.cache));
    let erring: Vec<Device> = devices
        .filter(|(_, report): &(_, &DriveReport)| report.leaf.error_cause.is_some())
        .map(|(node, report)| Device { node, report })
        .collect();

    let is_shared = erring
        .iter()
        .any(|device| device.report.leaf.error_cause == Some(ErrorCause::Shared));
    if is_shared || unplaced_errors(situation.pool) > 0 {
        return Some(Vec::new());
    }
    (!erring.is_empty()).then_some(erring)
}
