//! One vdev's slots, drives and repair times, put together as a model.

use super::repair::VdevRepairs;
use super::slots::{Content, Slot, VdevSlots};
use super::{ByHorizon, DriveReport, Gap, VdevReport};
use crate::assess::inventory::Identity;
use crate::facts::correlation::{AssumedCorrelation, Estimate};
use crate::facts::device_name::{controller, is_partition, short, whole_disk};
use crate::facts::quoting::quoted;
use crate::facts::topology::{Kind, Node, Vdev, permits};
use crate::facts::units::{Hours, Probability};
use crate::model::drive_rate::Rating;
use crate::model::loss::{Member, Return, VdevModel};
use std::collections::HashMap;

/// A drive and the whole slots that depend on it.
pub struct Holder {
    /// Among the vdev's leaves; the first gives the rate.
    pub leaves: Vec<usize>,
    /// Whether more than their names says that the leaves are on one drive.
    is_certain: bool,
}

pub struct VdevParts<'a> {
    pub vdev: &'a Vdev,
    pub slots: VdevSlots,
    pub drives: Vec<DriveReport>,
    pub holders: Vec<Holder>,
    pub repairs: VdevRepairs,
    /// For each missing slot, in order, when it is back.
    pub back_in: Vec<Hours>,
    pub mttr: Hours,
    pub new_drive: Rating,
    pub correlation: AssumedCorrelation,
}

/// Groups the whole slots by physical drive.
pub fn holders(
    slots: &VdevSlots,
    drives: &[DriveReport],
    identities: &[Identity],
    spares: &[Node],
) -> Vec<Holder> {
    let afr = |leaf: usize| drives[leaf].drive.rating.afr.0;
    let mut holders: Vec<Holder> = Vec::new();
    let mut by_drive: HashMap<(&str, bool), usize> = HashMap::new();
    for slot in slots
        .slots
        .iter()
        .filter(|slot| slot.content == Content::Full)
    {
        let full = || {
            slot.leaves
                .clone()
                .filter(|&leaf| slots.contents[leaf] == Content::Full)
        };
        let Some(leaf) = full().min_by(|&a, &b| afr(a).total_cmp(&afr(b))) else {
            continue;
        };
        let name = &drives[leaf].drive.name;
        let by_name = || is_partition(name).then(|| (controller(whole_disk(name)), false));
        // ZFS has been known to put one spare into two slots.
        let as_spare = || {
            (slot.leaves.len() > 1 && spares.iter().any(|spare| spare.name == *name))
                .then_some(name.as_str())
        };
        let key = identities[leaf]
            .physical
            .as_deref()
            .or_else(as_spare)
            .map(|key| (key, true))
            .or_else(by_name);
        let place = key
            .filter(|_| full().count() == 1)
            .map_or(holders.len(), |key| {
                *by_drive.entry(key).or_insert(holders.len())
            });
        match holders.get_mut(place) {
            Some(holder) => holder
                .leaves
                .insert(usize::from(afr(leaf) <= afr(holder.leaves[0])), leaf),
            None => holders.push(Holder {
                leaves: vec![leaf],
                is_certain: key.is_none_or(|(_, certain)| certain),
            }),
        }
    }
    holders
}

impl VdevParts<'_> {
    pub fn missing_slots(&self) -> impl Iterator<Item = &Slot> {
        self.slots
            .slots
            .iter()
            .filter(|slot| slot.content != Content::Full)
    }

    /// Where `leaf`, which is in the slot of this number, stands among the vdev's leaves and drives.
    pub fn place_of(&self, slot: usize, leaf: &Node) -> usize {
        let within_slot = self.vdev.slots()[slot]
            .leaves()
            .position(|other| std::ptr::eq(other, leaf));
        self.slots.slots[slot].leaves.start + within_slot.unwrap_or(0)
    }

    /// The model at one `estimate` of the rates and the correlation; `None` if the vdev is lost.
    pub fn model(&self, estimate: Estimate) -> Option<VdevModel> {
        let spare_slots = self.vdev.parity().checked_sub(self.slots.missing())?;
        let of_leaf = |leaf: usize| self.drives[leaf].drive.rating.outlook(estimate);
        let member = |holder: &Holder| Member {
            rates: of_leaf(holder.leaves[0]),
            slots: holder.leaves.len(),
        };
        let returning = |(slot, &after): (&Slot, &Hours)| {
            let target = slot
                .leaves
                .clone()
                .find(|&leaf| slot.is_guess || self.slots.contents[leaf] == slot.content);
            let target = target.filter(|_| slot.content != Content::Missing);
            Return {
                after,
                rates: target.map_or(self.new_drive.outlook(estimate), of_leaf),
            }
        };
        self.vdev.node.state.is_working().then(|| VdevModel {
            members: self.holders.iter().map(member).collect(),
            spare_slots,
            returns: self
                .missing_slots()
                .zip(&self.back_in)
                .map(returning)
                .collect(),
            swap: None,
            mttr: self.mttr,
            correlation: self.correlation.at(estimate),
            burst_left: self.burst_left(),
        })
    }

    /// A burst runs down as the slot is filled. It goes by the status alone, and not by a clock, so
    /// that a one-off report and a restarted daemon agree with one that watched it all.
    fn burst_left(&self) -> f64 {
        let share_left = |slot: &Slot| {
            if slot.content == Content::Resilvering {
                self.repairs.share_left
            } else {
                1.0
            }
        };
        self.missing_slots().map(share_left).fold(0.0, f64::max)
    }

    /// The chance that the present incident costs blocks. `None` if sizes are unknown.
    pub fn damage(&self, model: &VdevModel, unreadable_bit: Probability) -> Option<Probability> {
        if self.back_in.is_empty() {
            return Some(Probability::NEVER);
        }
        let data_slots = self.slots.slots.len() - self.vdev.parity();
        let slots_read = match self.vdev.node.kind {
            Kind::Draid(draid) => draid.data.unwrap_or(data_slots),
            _ => data_slots,
        };
        let is_last_resilver = self
            .missing_slots()
            .all(|slot| slot.content == Content::Resilvering);
        let share = if is_last_resilver && model.tolerance() == 0 {
            self.repairs.share_left
        } else {
            1.0
        };
        let capacity = || {
            self.drives
                .iter()
                .filter_map(|it| it.drive.capacity_bytes)
                .min()
                .map(|bytes| bytes as f64)
        };
        let bits = 8.0 * self.repairs.bytes_per_slot.or_else(capacity)? * slots_read as f64 * share;
        Some(Probability(
            Probability::from_hazard(bits * unreadable_bit.0).0 * model.chance_of_no_redundancy().0,
        ))
    }

    /// Counts only the sharing of drives that is certain.
    fn fault_tolerance(&self, model: Option<&VdevModel>) -> i64 {
        let by_slots = self.vdev.parity() as i64 - self.slots.missing() as i64;
        let Some(model) = model.filter(|_| self.holders.iter().any(|it| it.leaves.len() > 1))
        else {
            return by_slots;
        };
        let certain = model
            .members
            .iter()
            .zip(&self.holders)
            .filter(|(_, holder)| holder.is_certain);
        VdevModel {
            members: certain.map(|(member, _)| *member).collect(),
            ..model.clone()
        }
        .tolerance() as i64
    }

    pub fn note_shared_drives(&self, notes: &mut Vec<String>) {
        for holder in self.holders.iter().filter(|holder| holder.leaves.len() > 1) {
            let names = holder
                .leaves
                .iter()
                .map(|&leaf| short(&self.drives[leaf].drive.name).to_owned());
            let (names, vdev) = (
                crate::view::words::some_of(names.collect(), 4),
                quoted(&self.vdev.node.name),
            );
            notes.push(if holder.is_certain {
                format!("In {vdev}, {names} are on the same physical drive, and fail together.")
            } else {
                format!("In {vdev}, {names} are named like parts of the same physical drive. The probabilities take them to fail together; the tolerance does not, until lsblk or SMART confirms it.")
            });
        }
    }

    fn gaps(&self) -> Vec<Gap> {
        let mut spares = self.repairs.spares.iter().copied();
        let gap = |(slot, node): (&Slot, &Node)| {
            let calls_for_a_spare = slot.content == Content::Missing
                && node
                    .leaves()
                    .all(|leaf| !leaf.state.is_working() && permits::calls_for_a_spare(leaf));
            let is_lost = |&leaf: &usize| !self.drives[leaf].leaf.state.is_working();
            Gap {
                content: slot.content,
                lost_drive: slot.leaves.clone().find(is_lost),
                idle_spare: if calls_for_a_spare {
                    spares.next()
                } else {
                    None
                },
            }
        };
        let slots = self.slots.slots.iter().zip(self.vdev.slots());
        slots
            .filter(|(slot, _)| slot.content != Content::Full)
            .map(gap)
            .collect()
    }

    /// `risk_share` is the vdev's part of the pool's yearly risk.
    pub fn into_report(
        mut self,
        id: String,
        assessed: Option<(VdevModel, ByHorizon)>,
        risk_share: Option<f64>,
    ) -> VdevReport {
        let (model, loss) = assessed.unzip();
        for (number, slot) in self.slots.slots.iter().enumerate() {
            for leaf in slot.leaves.clone() {
                let report = &mut self.drives[leaf].leaf;
                (report.slot, report.content) = (Some(number), Some(self.slots.contents[leaf]));
            }
        }
        let shares = model.as_ref().map(VdevModel::shares).unwrap_or_default();
        for (holder, share) in self.holders.iter().zip(shares) {
            for &leaf in &holder.leaves {
                self.drives[leaf].leaf.shares_drive = holder.leaves.len() > 1;
                self.drives[leaf].leaf.risk_share =
                    risk_share.map(|of_vdev| of_vdev * share / holder.leaves.len() as f64);
            }
        }
        let node = &self.vdev.node;
        VdevReport {
            name: node.name.clone(),
            id,
            class: self.vdev.class,
            kind: match node.kind {
                Kind::Leaf | Kind::Replacing | Kind::Spare => "disk",
                Kind::Mirror => "mirror",
                Kind::Raidz { .. } => "raidz",
                Kind::Draid(_) => "draid",
                Kind::Unknown => "unknown",
            },
            state: node.state.clone(),
            parity: self.vdev.parity(),
            width: self.slots.slots.len(),
            missing: self.slots.missing(),
            fault_tolerance: self.fault_tolerance(model.as_ref()),
            loss_probability: loss.unwrap_or(ByHorizon::all(Probability::CERTAIN)),
            risk_share,
            size_bytes: node.space.size,
            allocated_bytes: node.space.allocated,
            resilver_hours: self.repairs.resilver,
            mttr_hours: self.mttr,
            failing_together: self.correlation,
            gaps: self.gaps(),
            drives: self.drives,
            model,
        }
    }
}
