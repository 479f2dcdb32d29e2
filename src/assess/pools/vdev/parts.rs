//! One vdev's slots, drives and repair times, and the model that they make.

use super::holders::Holder;
use super::repair::VdevRepairs;
use crate::assess::pools::content::Content;
use crate::assess::pools::drives::DriveReport;
use crate::assess::pools::notes::PoolNote;
use crate::assess::pools::slots::{Slot, VdevSlots};
use crate::facts::correlation::{AssumedCorrelation, Estimate};
use crate::facts::topology::{Kind, Node, Vdev};
use crate::facts::units::{Hours, Probability};
use crate::model::drive_rate::Rating;
use crate::model::loss::{Member, Return, VdevModel};

const BITS_PER_BYTE: f64 = 8.0;

pub struct VdevParts<'a> {
    pub vdev: &'a Vdev,
    pub slots: VdevSlots,
    /// One for each leaf.
    pub drives: Vec<DriveReport>,
    /// They become the model's members, in this order.
    pub holders: Vec<Holder>,
    pub repairs: VdevRepairs,
    /// For each missing slot, in order, when it is back.
    pub back_in: Vec<Hours>,
    /// How long a later failure takes to repair.
    pub mttr: Hours,
    /// The rate of a drive that would be bought for this vdev.
    pub new_drive: Rating,
    pub correlation: AssumedCorrelation,
}

impl VdevParts<'_> {
    /// Where `leaf`, which is in the slot of this number, stands among the vdev's leaves and
    /// drives.
    pub fn index_of(&self, slot: usize, leaf: &Node) -> usize {
        let mut leaves = self.vdev.slots()[slot].leaves();
        let within_slot = leaves.position(|other| std::ptr::eq(other, leaf));
        self.slots.slots[slot].leaves.start + within_slot.unwrap_or(0)
    }

    /// The model at one `estimate` of the rates and the correlation; `None` if the vdev is lost.
    pub fn model(&self, estimate: Estimate) -> Option<VdevModel> {
        let spare_slots = self.vdev.parity().checked_sub(self.slots.missing())?;
        if !self.vdev.node.state.is_working() {
            return None;
        }

        let members = self.holders.iter().map(|holder| Member {
            rates: self.drives[holder.leaf].drive.rating.outlook(estimate),
            slots: holder.slots(),
        });
        let missing = self.slots.missing_slots().zip(&self.back_in);
        let returns = missing.map(|(slot, &after)| Return {
            after,
            rates: self.rating_once_back(slot).outlook(estimate),
        });

        Some(VdevModel {
            members: members.collect(),
            spare_slots,
            returns: returns.collect(),
            swap: None,
            mttr: self.mttr,
            correlation: self.correlation.at(estimate),
            burst_left: self.burst_left(),
        })
    }

    /// A missing slot comes back with the drive that is being filled, or else with a new one.
    fn rating_once_back(&self, slot: &Slot) -> &Rating {
        let target = if slot.content == Content::Missing {
            None
        } else if slot.is_guess {
            slot.leaves.clone().next()
        } else {
            self.slots.leaves_holding(slot, slot.content).next()
        };
        target.map_or(&self.new_drive, |leaf| &self.drives[leaf].drive.rating)
    }

    /// A burst runs down as the slot is filled. It goes by the status alone, and not by a clock, so
    /// that a one-off report and a restarted daemon agree with one that watched it all.
    fn burst_left(&self) -> f64 {
        let shares_left = self.slots.missing_slots().map(|slot| match slot.content {
            Content::Resilvering => self.repairs.share_left,
            _ => 1.0,
        });
        shares_left.fold(0.0, f64::max)
    }

    /// The chance that the present incident costs blocks. `None` if sizes are unknown.
    ///
    /// That takes a time with no redundancy, and an unreadable bit among those that the resilver
    /// must then read.
    pub fn damage(&self, model: &VdevModel, unreadable_bit: Probability) -> Option<Probability> {
        if self.back_in.is_empty() {
            return Some(Probability::NEVER);
        }

        let bits_per_slot = BITS_PER_BYTE * self.bytes_per_slot()?;
        let bits_read = bits_per_slot * self.slots_read() as f64 * self.share_to_read(model);
        let meets_a_bad_bit = Probability::from_hazard(bits_read * unreadable_bit.0);
        let has_no_redundancy = model.chance_of_no_redundancy();
        Some(Probability(meets_a_bad_bit.0 * has_no_redundancy.0))
    }

    /// Where the allocation is unknown, the smallest drive is taken to be full.
    fn bytes_per_slot(&self) -> Option<f64> {
        self.repairs.bytes_per_slot.or_else(|| {
            let leaves = self.drives.iter();
            let smallest = leaves.filter_map(|leaf| leaf.drive.capacity_bytes).min()?;
            Some(smallest as f64)
        })
    }

    /// How many slots' worth of data it takes to rebuild one.
    fn slots_read(&self) -> usize {
        let data_slots = self.slots.slots.len() - self.vdev.parity();
        match self.vdev.node.kind {
            Kind::Draid(draid) => draid.data.unwrap_or(data_slots),
            _ => data_slots,
        }
    }

    /// All of the data, unless the resilver that has to do without redundancy is under way.
    fn share_to_read(&self, model: &VdevModel) -> f64 {
        let mut missing = self.slots.missing_slots();
        let is_last_resilver = missing.all(|slot| slot.content == Content::Resilvering);
        if is_last_resilver && model.tolerance() == 0 {
            self.repairs.share_left
        } else {
            1.0
        }
    }

    pub fn notes_on_shared_drives(&self) -> impl Iterator<Item = PoolNote> {
        let name_of = |leaf: usize| self.drives[leaf].drive.name.clone();
        let shared = self.holders.iter().filter(|holder| holder.is_shared());
        shared.map(move |holder| PoolNote::SharedDrive {
            vdev: self.vdev.node.name.clone(),
            leaves: holder.leaves().map(name_of).collect(),
            is_certain: holder.is_certain,
        })
    }
}
