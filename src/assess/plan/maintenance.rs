//! The steps that no broken device calls for: scrubs, clearing errors, firmware updates, and
//! replacing SMR drives.

use super::advice::{Task, WhyReplace, WhyScrub};
use super::proposal::{Planner, Proposal};
use crate::assess::pools::faults::is_stuck;
use crate::assess::pools::{ErrorCause, FirmwareReport, Leaf, ScanKind, Slot, unplaced_errors};
use crate::facts::topology::{Activity, Phase, Pool, PoolConcern, State};
use crate::facts::units::Hours;
use std::collections::HashSet;

impl<'a> Planner<'a> {
    /// The steps that are about the pool's data. `has_device_work` says that earlier steps may start
    /// a resilver, during which ZFS refuses a scrub.
    pub(super) fn data_checks(&self, has_device_work: bool) -> Vec<Task> {
        let mut tasks = Vec::new();
        if has_confirmed_damage(self.pool) {
            tasks.push(Task::RestoreFiles);
        }
        if has_device_work {
            return tasks;
        }

        let check = self
            .clearing_of_errors()
            .or_else(|| self.why_scrub().map(Task::Scrub));
        match self.scan.kind {
            ScanKind::Resilver => tasks.push(Task::AwaitResilver),
            ScanKind::Scrub => tasks.extend(check.map(|_| Task::AwaitScrub)),
            ScanKind::None => tasks.extend(check),
        }
        tasks
    }

    /// One step for all of the pool's error counts. If any have a shared cause, no drive is singled
    /// out.
    fn clearing_of_errors(&self) -> Option<Task> {
        let erring: Vec<&Leaf> = self
            .leaves_in_use()
            .filter(|leaf| leaf.error_cause.is_some())
            .collect();

        let is_shared = erring
            .iter()
            .any(|leaf| leaf.error_cause == Some(ErrorCause::Shared));
        if is_shared || unplaced_errors(self.pool) > 0 {
            Some(Task::ClearSharedErrors)
        } else if erring.is_empty() {
            None
        } else {
            let targets = erring.into_iter().map(|leaf| self.target(leaf));
            Some(Task::ClearErrors(targets.collect()))
        }
    }

    /// One scrub serves every reason, so only the first is given.
    fn why_scrub(&self) -> Option<WhyScrub> {
        let pool = self.pool;
        let mut slots = self.vdevs.iter().flat_map(|vdev| &vdev.slots);
        if slots.any(|slot| is_stuck(pool, slot)) {
            Some(WhyScrub::StuckReplacement)
        } else if pool.permanent_errors > Some(0) {
            Some(WhyScrub::PermanentErrors)
        } else if pool.concern() == Some(PoolConcern::UnverifiedRebuild) {
            Some(WhyScrub::UnverifiedRebuild)
        } else {
            let limit = self.config.scrub_overdue(&pool.name);
            self.scan.is_overdue(limit).then_some(WhyScrub::Overdue)
        }
    }

    /// One step for each fault whose hour is near, with its drives, the soonest first.
    pub(super) fn firmware_updates(&self) -> Vec<Proposal<'a>> {
        let mut due = self.due_drives();
        let mut steps = Vec::new();

        // A fault is known by its source.
        while let Some(&(soonest, fault)) = due.first() {
            let alike = due.extract_if(.., |(_, other)| other.source == fault.source);
            let task = Task::UpdateFirmware {
                fault: fault.clone(),
                tags: alike.map(|(leaf, _)| leaf.tag().to_owned()).collect(),
            };
            steps.push(Proposal::about(soonest, task));
        }
        steps
    }

    /// Each drive whose fault is near, once, the soonest first. One that is past its hour is due now.
    fn due_drives(&self) -> Vec<(&'a Leaf, &'a FirmwareReport)> {
        let leaves = self.leaves_in_use().chain(self.spares);
        let mut due: Vec<_> = leaves
            .filter_map(|leaf| Some((leaf, leaf.near_firmware_fault()?)))
            .collect();

        let hours_left = |fault: &FirmwareReport| fault.hours_left.unwrap_or(Hours::ZERO).0;
        due.sort_by(|(_, one), (_, other)| hours_left(one).total_cmp(&hours_left(other)));

        let mut seen = HashSet::new();
        due.retain(|&(leaf, _)| seen.insert(leaf.tag()));
        due
    }

    /// A CMR drive for each idle SMR spare, and for one SMR drive in a vdev: the next shows once
    /// that is done. Drives that `earlier` steps deal with are left to those.
    pub(super) fn smr_replacements(&self, earlier: &[&Proposal]) -> Vec<Proposal<'a>> {
        let is_smr_left = |leaf: &&Leaf| {
            leaf.drive.smr
                && leaf.node.state.is_present()
                && !earlier.iter().any(|step| step.involves(leaf))
        };

        let free_spares = self
            .spares
            .iter()
            .filter(|spare| spare.node.state == State::Avail);
        let of_spares = free_spares
            .filter(is_smr_left)
            .map(|spare| self.renew_spare(spare));
        let in_a_vdev = self.vdevs.iter().find_map(|vdev| {
            let old = vdev
                .slots
                .iter()
                .filter_map(Slot::lone_leaf)
                .find(is_smr_left)?;
            Some(self.replace(vdev, old, WhyReplace::Smr, None))
        });
        of_spares.chain(in_a_vdev).collect()
    }
}

/// Errors that were met while drives were away often clear. Those that a full pass met again do
/// not.
fn has_confirmed_damage(pool: &Pool) -> bool {
    let scrubs = pool.scans_of(Activity::Scrub, Phase::Finished);
    let resilvers = pool.scans_of(Activity::Resilver, Phase::Finished);
    pool.permanent_errors > Some(0) && scrubs.chain(resilvers).any(|pass| pass.errors > Some(0))
}
