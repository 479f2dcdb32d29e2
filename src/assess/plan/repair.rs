//! What each broken or sick device needs.
//!
//! The cheapest step that could work comes first: a drive that is only offline or renamed is
//! brought back, and not replaced. No step gives up a copy that the pool may still need.

use super::advice::{Task, WhyDetach, WhyReplace};
use super::proposal::{Planner, Proposal};
use crate::assess::pools::faults::{is_in_a_vdev, is_stuck};
use crate::assess::pools::{ErrorCause, Leaf, Presence, Slot, VdevReport};
use crate::facts::device_name::kernel_disk;
use crate::facts::topology::{Class, Kind, Node, Pool, State};
use std::collections::HashSet;

/// The ids of the spares that earlier steps have put to work.
type TakenSpares<'a> = HashSet<&'a str>;

impl<'a> Planner<'a> {
    /// The steps for every device, those of the vdevs with least tolerance left first.
    pub(super) fn device_repairs(&self) -> Vec<Proposal<'a>> {
        // The most urgent vdev gets the first pick of the spares. Logs come last.
        let mut vdevs: Vec<&VdevReport> = self.vdevs.iter().collect();
        vdevs.sort_by_key(|vdev| {
            (
                !vdev.class.is_vital(),
                vdev.parity.saturating_sub(vdev.missing),
            )
        });

        let mut taken = TakenSpares::new();
        let mut repairs = Vec::new();
        for vdev in vdevs {
            let steps = self.repair_vdev(vdev, &mut taken);
            repairs.extend(steps.into_iter().map(|step| step.in_vdev(vdev)));
        }

        for spare in self.spares {
            if self.is_ailing(spare) && self.is_idle_drive(spare, &taken) {
                repairs.push(self.renew_spare(spare));
            }
        }
        for cache in self.cache.iter().filter(|cache| self.is_ailing(cache)) {
            repairs.push(if may_come_back(cache) {
                self.bring_online(cache)
            } else {
                self.remove_cache(cache)
            });
        }

        keep_one_import(&mut repairs);
        put_sickest_first(&mut repairs);
        repairs
    }

    /// For each slot, dead spares and replacements are detached, and then its own drive is seen to.
    fn repair_vdev(&self, vdev: &'a VdevReport, taken: &mut TakenSpares<'a>) -> Vec<Proposal<'a>> {
        if is_lost_log_mirror(vdev) {
            return vec![Proposal::new(Task::RemoveLog(vdev.name.clone()))];
        }

        let is_dead = |leaf: &&Leaf| !leaf.node.state.is_working();
        let mut steps = Vec::new();
        for slot in &vdev.slots {
            for dead in slot.replacements().filter(is_dead) {
                steps.push(self.detach(dead, WhyDetach::DeadReplacement));
            }
            for dead in slot.spares().filter(is_dead) {
                steps.push(self.detach(dead, WhyDetach::DeadSpare));
            }
            steps.extend(self.repair_original(vdev, slot, taken));
        }
        steps
    }

    /// The step for the drive that had the slot first.
    fn repair_original(
        &self,
        vdev: &'a VdevReport,
        slot: &'a Slot,
        taken: &mut TakenSpares<'a>,
    ) -> Option<Proposal<'a>> {
        let original = slot.original()?;
        if slot.replacements().any(|new| new.node.state.is_working()) {
            // With unreadable blocks it is a scrub that finishes it, which the maintenance advises.
            let is_complete = slot.is_whole() && !self.pool.has_unreadable_blocks();
            let needs_detaching = is_complete && is_stuck(self.pool, slot);
            return needs_detaching.then(|| self.detach(original, WhyDetach::Replaced));
        }

        let has_dead_replacement = slot.replacements().next().is_some();
        if has_dead_replacement && slot.spares().next().is_some() {
            // The detach can make the spare the replacement, so what follows is planned afterwards.
            None
        } else if !original.node.state.is_working() {
            Some(self.repair_lost_drive(vdev, slot, original, taken))
        } else if has_dead_replacement {
            Some(self.replace(vdev, original, WhyReplace::Unfinished, None))
        } else {
            self.repair_working_drive(vdev, slot, original)
        }
    }

    /// The first that applies, from the cheapest to the dearest. A slot that a spare already covers
    /// takes no second one: it needs a new drive, which frees the spare.
    fn repair_lost_drive(
        &self,
        vdev: &'a VdevReport,
        slot: &Slot,
        lost: &'a Leaf,
        taken: &mut TakenSpares<'a>,
    ) -> Proposal<'a> {
        let was_being_replaced = slot.replacements().next().is_some();
        if may_come_back(lost) && !was_being_replaced {
            self.bring_online(lost)
        } else if seems_renamed(&lost.node, self.pool) && !was_being_replaced {
            self.import_by_id(lost)
        } else if slot.working_spare().is_some() {
            self.replace(vdev, lost, WhyReplace::BehindSpare, None)
        } else {
            self.replace(
                vdev,
                lost,
                WhyReplace::Missing,
                self.take_spare(vdev, taken),
            )
        }
    }

    /// A spare beside a drive that works is freed, unless the drive is sick or has errors of its
    /// own. Then it is the drive that goes.
    fn repair_working_drive(
        &self,
        vdev: &'a VdevReport,
        slot: &'a Slot,
        original: &'a Leaf,
    ) -> Option<Proposal<'a>> {
        let spare = slot.working_spare();
        let has_own_errors = original.error_cause == Some(ErrorCause::Drive);
        let was_spared_for_errors = spare.is_some() && has_own_errors;

        if self.is_sick(original) || was_spared_for_errors {
            Some(self.replace(vdev, original, WhyReplace::Sick, None))
        } else if self.pool.is_resilvering() {
            // Until a resilver has ended, either of the two may hold the only full copy.
            None
        } else {
            spare.map(|spare| self.detach(spare, WhyDetach::SpareNotNeeded))
        }
    }

    /// A sound CMR spare if there is one, and otherwise any: a sick copy is better than none.
    fn take_spare(&self, vdev: &VdevReport, taken: &mut TakenSpares<'a>) -> Option<&'a Leaf> {
        let best = vdev
            .free_spares(self.spares)
            .filter(|spare| !taken.contains(spare.id.as_str()))
            .min_by_key(|spare| (self.is_sick(spare), spare.drive.smr))?;
        taken.insert(&best.id);
        Some(best)
    }

    /// Whether a spare is a drive of its own, and neither at work nor about to be.
    fn is_idle_drive(&self, spare: &Leaf, taken: &TakenSpares) -> bool {
        !spare.is_distributed_spare()
            && spare.node.state != State::InUse
            && !taken.contains(spare.id.as_str())
            && !is_in_a_vdev(self.pool, &spare.node.name)
    }

    fn is_ailing(&self, leaf: &Leaf) -> bool {
        !leaf.node.state.is_present() || self.is_sick(leaf)
    }
}

/// Whether it is a log mirror with no copy left, nor one that `zpool online` would bring back.
fn is_lost_log_mirror(vdev: &VdevReport) -> bool {
    vdev.class == Class::Log
        && vdev.kind == Kind::Mirror
        && vdev.missing > vdev.parity
        && vdev.leaves().all(|leaf| leaf.node.state != State::Offline)
}

/// Whether `zpool online` is likely to be all that it needs.
fn may_come_back(lost: &Leaf) -> bool {
    let presence = lost.presence;
    let is_unharmed = lost.node.errors.total() == 0 && !lost.node.label_is_wrong;
    match lost.node.state {
        State::Offline => presence != Presence::Absent,
        State::Removed | State::Unavail => is_unharmed && presence == Presence::Present,
        _ => false,
    }
}

/// Names like `sdb` change at boot, and ZFS then finds nothing, or another disk, where it looks.
///
/// The best sign is the pool's label on a disk that the pool does not use. Where lsblk cannot show
/// that, the kind of name has to do.
fn seems_renamed(lost: &Node, pool: &Pool) -> bool {
    let was_never_opened = (lost.was.is_some() || lost.label_is_wrong) && lost.errors.total() == 0;
    let had_a_kernel_name = kernel_disk(lost.last_name()).is_some();
    was_never_opened && pool.has_stray_label.unwrap_or(had_a_kernel_name)
}

/// One import finds every drive.
fn keep_one_import(repairs: &mut Vec<Proposal>) {
    let mut imports = 0;
    repairs.retain(|repair| {
        let is_import = matches!(repair.task, Task::ImportById { .. });
        imports += usize::from(is_import);
        !is_import || imports == 1
    });
}

/// Orders the replacements of sick drives among themselves. The sort is stable, so other steps keep
/// their order, and the plan's later sort by rank puts each kind in its place.
fn put_sickest_first(repairs: &mut [Proposal]) {
    let sickness = |repair: &Proposal| repair.sick_drive().map_or(0.0, |leaf| leaf.afr().0);
    repairs.sort_by(|one, other| sickness(other).total_cmp(&sickness(one)));
}
