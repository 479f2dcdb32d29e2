//! What each broken or sick device needs.

use super::advice::{WhyDetach, WhyReplace};
use super::situation::{Device, Situation};
use super::step::{Placed, Replacement, Step};
use crate::assess::pools::faults::{is_in_a_vdev, is_stuck};
use crate::assess::pools::{ErrorCause, Presence, VdevParts};
use crate::facts::device_name::kernel_disk;
use crate::facts::topology::{Class, Kind, Node, Pool, SlotRoles, State, Vdev, permits};
use std::collections::HashSet;

/// The steps for every device, those of the vdevs with least tolerance left first.
pub fn of_devices<'a>(situation: &'a Situation) -> Vec<Placed<'a>> {
    let mut mender = Mender {
        situation,
        pool: situation.pool,
        taken_spares: HashSet::new(),
    };

    let mut mends = Vec::new();
    for index in vdevs_by_urgency(situation) {
        mends.extend(mender.mend_vdev(index));
    }
    mends.extend(mender.mend_idle_spares().map(Placed::in_pool));
    mends.extend(mender.mend_cache().map(Placed::in_pool));

    keep_one_import(&mut mends);
    put_sickest_first(&mut mends);
    mends
}

/// The most urgent vdev gets the first pick of the spares. Logs come last.
fn vdevs_by_urgency(situation: &Situation) -> Vec<usize> {
    let mut indices: Vec<usize> = (0..situation.vdevs.len()).collect();
    indices.sort_by_key(|&index| {
        let parts = situation.vdevs[index];
        let tolerance = parts.vdev.parity().saturating_sub(parts.slots.missing());
        (!parts.vdev.class.is_vital(), tolerance)
    });
    indices
}

/// One import finds every drive.
fn keep_one_import(mends: &mut Vec<Placed>) {
    let mut imports = 0;
    mends.retain(|mend| {
        let is_import = matches!(mend.step, Step::ImportById(_));
        imports += usize::from(is_import);
        !is_import || imports == 1
    });
}

fn put_sickest_first(mends: &mut [Placed]) {
    let sickness = |mend: &Placed| mend.step.sick_drive().map_or(0.0, Device::afr);
    mends.sort_by(|one, other| sickness(other).total_cmp(&sickness(one)));
}

struct Mender<'a> {
    situation: &'a Situation<'a>,
    pool: &'a Pool,
    /// The spares that earlier steps have put to work.
    taken_spares: HashSet<usize>,
}

impl<'a> Mender<'a> {
    fn mend_vdev(&mut self, index: usize) -> Vec<Placed<'a>> {
        let parts = self.situation.vdevs[index];
        if is_lost_log_mirror(parts) {
            return vec![Placed::in_vdev(Step::RemoveLog(parts.vdev), index)];
        }

        let mut mends = Vec::new();
        for (number, node) in parts.vdev.slots().iter().enumerate() {
            let Some(roles) = SlotRoles::of(node) else {
                continue;
            };
            let slot = SlotToMend {
                parts,
                number,
                roles,
            };

            let mut steps = slot.detach_dead_newcomers();
            steps.extend(self.mend_original(&slot));
            mends.extend(
                steps
                    .into_iter()
                    .map(|step| Placed::in_slot(step, index, number)),
            );
        }
        mends
    }

    /// The step for the drive that had the slot first.
    fn mend_original(&mut self, slot: &SlotToMend<'a>) -> Option<Step<'a>> {
        let replacements = &slot.roles.replacements;
        if replacements.iter().any(|new| new.state.is_working()) {
            return self.finish_replacement(slot);
        }

        let has_dead_replacement = !replacements.is_empty();
        if has_dead_replacement && !slot.roles.spares.is_empty() {
            // The detach can make the spare the replacement, so what follows is planned afterwards.
            None
        } else if !slot.roles.original.state.is_working() {
            Some(self.mend_lost_drive(slot, has_dead_replacement))
        } else if has_dead_replacement {
            Some(slot.replace_with_new(WhyReplace::Unfinished))
        } else {
            self.mend_working_drive(slot)
        }
    }

    fn finish_replacement(&self, slot: &SlotToMend<'a>) -> Option<Step<'a>> {
        // With unreadable blocks it is a scrub that finishes it, which the upkeep advises.
        let is_complete = slot.is_whole() && !self.pool.has_unreadable_blocks();
        let needs_detaching = is_complete && is_stuck(self.pool, &slot.roles);
        needs_detaching.then(|| Step::Detach(slot.original(), WhyDetach::Replaced))
    }

    fn mend_lost_drive(&mut self, slot: &SlotToMend<'a>, was_being_replaced: bool) -> Step<'a> {
        let lost = slot.original();
        if may_come_back(lost) && !was_being_replaced {
            Step::BringOnline(lost)
        } else if seems_renamed(lost.node, self.pool) && !was_being_replaced {
            Step::ImportById(lost)
        } else if slot.working_spare().is_some() {
            slot.replace_with_new(WhyReplace::BehindSpare)
        } else {
            Step::Replace(Replacement {
                vdev: slot.parts.vdev,
                old: lost,
                why: WhyReplace::Missing,
                spare: self.take_spare(slot.parts.vdev),
            })
        }
    }

    fn mend_working_drive(&self, slot: &SlotToMend<'a>) -> Option<Step<'a>> {
        let original = slot.original();
        let spare = slot.working_spare();
        let has_own_errors = original.report.leaf.error_cause == Some(ErrorCause::Drive);
        let was_spared_for_errors = spare.is_some() && has_own_errors;

        if self.situation.is_sick(original) || was_spared_for_errors {
            Some(slot.replace_with_new(WhyReplace::Sick))
        } else if self.pool.is_resilvering() {
            // Until a resilver has ended, either of the two may hold the only full copy.
            None
        } else {
            spare.map(|spare| Step::Detach(spare, WhyDetach::SpareNotNeeded))
        }
    }

    /// A sound CMR spare if there is one, and otherwise any: a sick copy is better than none.
    fn take_spare(&mut self, vdev: &Vdev) -> Option<Device<'a>> {
        let drawbacks = |&index: &usize| {
            let spare = self.situation.spare(index);
            (self.situation.is_sick(spare), spare.report.drive.smr)
        };
        let best = permits::free_spares(self.pool, vdev)
            .filter(|index| !self.taken_spares.contains(index))
            .min_by_key(drawbacks)?;

        self.taken_spares.insert(best);
        Some(self.situation.spare(best))
    }

    fn mend_idle_spares(&self) -> impl Iterator<Item = Step<'a>> {
        let spares = self.situation.spares().enumerate();
        spares
            .filter(|&(index, spare)| self.is_ailing(spare) && self.is_idle_drive(index, spare))
            .map(|(_, spare)| Step::RenewSpare(spare))
    }

    /// Whether a spare is a drive of its own, and neither at work nor about to be.
    fn is_idle_drive(&self, index: usize, spare: Device) -> bool {
        !spare.is_distributed_spare()
            && spare.node.state != State::InUse
            && !self.taken_spares.contains(&index)
            && !is_in_a_vdev(self.pool, &spare.node.name)
    }

    fn mend_cache(&self) -> impl Iterator<Item = Step<'a>> {
        let ailing = self
            .situation
            .cache()
            .filter(|&cache| self.is_ailing(cache));
        ailing.map(|cache| {
            if may_come_back(cache) {
                Step::BringOnline(cache)
            } else {
                Step::RemoveCache(cache)
            }
        })
    }

    fn is_ailing(&self, device: Device) -> bool {
        !device.node.state.is_present() || self.situation.is_sick(device)
    }
}

struct SlotToMend<'a> {
    parts: &'a VdevParts<'a>,
    number: usize,
    roles: SlotRoles<'a>,
}

impl<'a> SlotToMend<'a> {
    fn device(&self, leaf: &'a Node) -> Device<'a> {
        Device::in_slot(self.parts, self.number, leaf)
    }

    fn original(&self) -> Device<'a> {
        self.device(self.roles.original)
    }

    fn is_whole(&self) -> bool {
        self.parts.slots.slots[self.number].is_whole()
    }

    fn working_spare(&self) -> Option<Device<'a>> {
        let mut spares = self.roles.spares.iter();
        let spare = spares.find(|spare| spare.state.is_working())?;
        Some(self.device(spare))
    }

    fn replace_with_new(&self, why: WhyReplace) -> Step<'a> {
        Step::replace_with_new(self.parts.vdev, self.original(), why)
    }

    fn detach_dead_newcomers(&self) -> Vec<Step<'a>> {
        let mut steps = Vec::new();
        for (newcomers, why) in [
            (&self.roles.replacements, WhyDetach::DeadReplacement),
            (&self.roles.spares, WhyDetach::DeadSpare),
        ] {
            for dead in newcomers.iter().filter(|leaf| !leaf.state.is_working()) {
                steps.push(Step::Detach(self.device(dead), why));
            }
        }
        steps
    }
}

/// Whether it is a log mirror with no copy left, nor one that `zpool online` would bring back.
fn is_lost_log_mirror(parts: &VdevParts) -> bool {
    let Vdev { class, node } = parts.vdev;
    *class == Class::Log
        && node.kind == Kind::Mirror
        && parts.slots.missing() > parts.vdev.parity()
        && node.leaves().all(|leaf| leaf.state != State::Offline)
}

/// Whether `zpool online` is likely to be all that it needs.
fn may_come_back(lost: Device) -> bool {
    let presence = lost.report.leaf.presence;
    let is_unharmed = lost.node.errors.total() == 0 && !lost.node.label_is_wrong;
    match lost.node.state {
        State::Offline => presence != Presence::Absent,
        State::Removed | State::Unavail => is_unharmed && presence == Presence::Present,
        _ => false,
    }
}

/// Names like `sdb` change at boot, and ZFS then finds nothing, or another disk, where it looks.
fn seems_renamed(lost: &Node, pool: &Pool) -> bool {
    let was_never_opened = (lost.was.is_some() || lost.label_is_wrong) && lost.errors.total() == 0;
    let had_a_kernel_name = kernel_disk(lost.was.as_deref().unwrap_or(&lost.name)).is_some();
    was_never_opened && pool.has_stray_label.unwrap_or(had_a_kernel_name)
}
