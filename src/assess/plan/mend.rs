//! What each broken or sick device needs.

use super::step::{Device, Replacement, Step, WhyDetach, WhyReplace};
use super::{Placed, Situation};
use crate::assess::pools::faults::{is_in_a_vdev, is_stuck};
use crate::assess::pools::vdev::VdevParts;
use crate::assess::pools::{Content, DriveReport, ErrorCause, Presence};
use crate::facts::device_name::kernel_disk;
use crate::facts::topology::{Class, Kind, Node, Pool, SlotRoles, State, permits};
use std::collections::HashSet;

/// The steps for every device, those of the vdevs with least tolerance left first.
pub fn of_devices<'a>(situation: &'a Situation) -> Vec<Placed<'a>> {
    let mut by_urgency: Vec<(usize, &VdevParts)> = situation.vdevs.iter().enumerate().collect();
    by_urgency.sort_by_key(|(_, parts)| {
        let tolerance = parts.vdev.parity().saturating_sub(parts.slots.missing());
        (!parts.vdev.class.is_vital(), tolerance)
    });

    let mut mender = Mender {
        situation,
        taken_spares: HashSet::new(),
    };
    let mut mends = Vec::new();
    for (place, parts) in by_urgency {
        mends.extend(mender.mend_vdev(parts).into_iter().map(|mend| Placed {
            vdev: Some(place),
            ..mend
        }));
    }
    mends.extend(mender.mend_idle_devices().into_iter().map(Placed::in_pool));

    keep_one_import(&mut mends);
    put_sickest_first(&mut mends);
    mends
}

/// One import finds every drive.
fn keep_one_import(mends: &mut Vec<Placed>) {
    let mut is_first = true;
    mends.retain(|mend| !matches!(mend.step, Step::ImportById(_)) || std::mem::take(&mut is_first));
}

fn put_sickest_first(mends: &mut [Placed]) {
    let sickness = |mend: &Placed| match &mend.step {
        Step::Replace(Replacement {
            old,
            why: WhyReplace::Sick,
            ..
        }) => old.report.drive.rating.afr.0,
        _ => 0.0,
    };
    mends.sort_by(|one, other| sickness(other).total_cmp(&sickness(one)));
}

struct Mender<'a> {
    situation: &'a Situation<'a>,
    /// The spares that earlier steps have put to work.
    taken_spares: HashSet<usize>,
}

impl<'a> Mender<'a> {
    fn pool(&self) -> &'a Pool {
        self.situation.pool
    }

    fn is_sick(&self, device: &DriveReport) -> bool {
        device.leaf.state.is_present() && device.drive.rating.afr >= self.situation.sick_from
    }

    fn mend_vdev(&mut self, parts: &'a VdevParts) -> Vec<Placed<'a>> {
        let is_lost_log_mirror = parts.vdev.class == Class::Log
            && parts.vdev.node.kind == Kind::Mirror
            && parts.slots.missing() > parts.vdev.parity()
            && parts
                .vdev
                .node
                .leaves()
                .all(|leaf| leaf.state != State::Offline);
        if is_lost_log_mirror {
            return vec![Placed::in_pool(Step::RemoveLog(parts.vdev))];
        }

        let mut mends = Vec::new();
        for (number, slot) in parts.vdev.slots().iter().enumerate() {
            let Some(roles) = SlotRoles::of(slot) else {
                continue;
            };
            let steps = self.mend_slot(&SlotToMend {
                parts,
                number,
                roles,
            });
            mends.extend(steps.into_iter().map(|step| Placed {
                step,
                vdev: None,
                slot: Some(number),
            }));
        }
        mends
    }

    fn mend_slot(&mut self, slot: &SlotToMend<'a>) -> Vec<Step<'a>> {
        let mut steps = slot.detach_dead_newcomers();
        let is_working = |leaf: &&Node| leaf.state.is_working();
        let has_dead_replacement = !slot.roles.replacements.iter().all(is_working);

        if slot.roles.replacements.iter().any(is_working) {
            // With unreadable blocks it is a scrub that finishes it, which the upkeep advises.
            if is_stuck(self.pool(), &slot.roles)
                && slot.content() == Content::Full
                && !self.pool().has_unreadable_blocks()
            {
                steps.push(Step::Detach(slot.original(), WhyDetach::Replaced));
            }
        } else if has_dead_replacement && !slot.roles.spares.is_empty() {
            // The detach can make the spare the replacement, so what follows is planned afterwards.
        } else if !slot.roles.original.state.is_working() {
            steps.push(self.mend_lost_drive(slot, has_dead_replacement));
        } else if has_dead_replacement {
            steps.push(slot.replace(WhyReplace::Unfinished, None));
        } else {
            steps.extend(self.mend_working_drive(slot));
        }
        steps
    }

    fn mend_lost_drive(&mut self, slot: &SlotToMend<'a>, was_being_replaced: bool) -> Step<'a> {
        let lost = slot.original();
        if may_come_back(lost) && !was_being_replaced {
            Step::BringOnline(lost)
        } else if seems_renamed(lost.node, self.pool()) && !was_being_replaced {
            Step::ImportById(lost)
        } else if slot.working_spare().is_some() {
            slot.replace(WhyReplace::BehindSpare, None)
        } else {
            slot.replace(WhyReplace::Missing, self.take_spare(slot.parts))
        }
    }

    fn mend_working_drive(&self, slot: &SlotToMend<'a>) -> Option<Step<'a>> {
        let original = slot.original().report;
        let spare = slot.working_spare();
        let was_spared_for_errors =
            spare.is_some() && original.leaf.error_cause == Some(ErrorCause::Drive);
        if self.is_sick(original) || was_spared_for_errors {
            return Some(slot.replace(WhyReplace::Sick, None));
        }
        // Until a resilver has ended, either of the two may hold the only full copy.
        spare
            .filter(|_| !self.pool().is_resilvering())
            .map(|spare| Step::Detach(spare, WhyDetach::SpareNotNeeded))
    }

    /// A sound CMR spare if there is one, and otherwise any: a sick copy is better than none.
    fn take_spare(&mut self, parts: &VdevParts) -> Option<Device<'a>> {
        let spares = self.situation.spares;
        let free = permits::free_spares(self.pool(), parts.vdev)
            .filter(|place| !self.taken_spares.contains(place));
        let place =
            free.min_by_key(|&place| (self.is_sick(&spares[place]), spares[place].drive.smr))?;
        self.taken_spares.insert(place);
        Some(Device {
            node: &self.pool().spares[place],
            report: &self.situation.spares[place],
        })
    }

    fn mend_idle_devices(&self) -> Vec<Step<'a>> {
        let pool = self.pool();
        let needs_mending =
            |device: &Device| !device.node.state.is_present() || self.is_sick(device.report);
        let devices = |nodes: &'a [Node], reports: &'a [DriveReport]| {
            nodes
                .iter()
                .zip(reports)
                .map(|(node, report)| Device { node, report })
        };

        let mut steps = Vec::new();
        for (place, spare) in devices(&pool.spares, self.situation.spares).enumerate() {
            let is_own_drive =
                spare.node.distributed_spare_of().is_none() && spare.node.state != State::InUse;
            let is_idle =
                || !self.taken_spares.contains(&place) && !is_in_a_vdev(pool, &spare.node.name);
            if needs_mending(&spare) && is_own_drive && is_idle() {
                steps.push(Step::RenewSpare(spare));
            }
        }
        for cache in devices(&pool.cache, self.situation.cache).filter(needs_mending) {
            steps.push(if may_come_back(cache) {
                Step::BringOnline(cache)
            } else {
                Step::RemoveCache(cache)
            });
        }
        steps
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

    fn content(&self) -> Content {
        self.parts.slots.slots[self.number].content
    }

    fn working_spare(&self) -> Option<Device<'a>> {
        self.roles
            .spares
            .iter()
            .find(|spare| spare.state.is_working())
            .map(|spare| self.device(spare))
    }

    fn replace(&self, why: WhyReplace, spare: Option<Device<'a>>) -> Step<'a> {
        Step::Replace(Replacement {
            vdev: self.parts.vdev,
            old: self.original(),
            why,
            spare,
        })
    }

    fn detach_dead_newcomers(&self) -> Vec<Step<'a>> {
        let replacements = self
            .roles
            .replacements
            .iter()
            .map(|leaf| (*leaf, WhyDetach::DeadReplacement));
        let spares = self
            .roles
            .spares
            .iter()
            .map(|leaf| (*leaf, WhyDetach::DeadSpare));
        let dead = replacements
            .chain(spares)
            .filter(|(leaf, _)| !leaf.state.is_working());
        dead.map(|(leaf, why)| Step::Detach(self.device(leaf), why))
            .collect()
    }
}

/// Whether `zpool online` is likely to be all that it needs.
fn may_come_back(lost: Device) -> bool {
    let is_unharmed = lost.node.errors.total() == 0 && !lost.node.label_is_wrong;
    match lost.node.state {
        State::Offline => lost.report.leaf.presence != Presence::Absent,
        State::Removed | State::Unavail => {
            is_unharmed && lost.report.leaf.presence == Presence::Present
        }
        _ => false,
    }
}

/// Names like `sdb` change at boot, and ZFS then finds nothing, or another disk, where it looks.
fn seems_renamed(lost: &Node, pool: &Pool) -> bool {
    let was_never_opened = (lost.was.is_some() || lost.label_is_wrong) && lost.errors.total() == 0;
    let had_a_kernel_name = kernel_disk(lost.was.as_deref().unwrap_or(&lost.name)).is_some();
    was_never_opened && pool.has_stray_label.unwrap_or(had_a_kernel_name)
}
