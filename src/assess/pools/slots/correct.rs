//! Mends the count of slots where the status as a whole contradicts its leaves.

use super::judge::ResilverSigns;
use super::table::{Slot, VdevSlots};
use crate::assess::pools::content::Content;
use crate::assess::pools::notes::PoolNote;
use crate::facts::topology::{Activity, Kind, Phase, Pool, State, Vdev};
use std::cmp::Reverse;

pub struct Corrector<'a> {
    pub pool: &'a Pool,
    pub signs: ResilverSigns,
    /// The rate of the pool's n-th leaf.
    pub afr: &'a dyn Fn(usize) -> f64,
}

/// A vdev that could be missing a slot unseen. The least is the one to blame.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Suspect {
    /// No sequential rebuild names it.
    is_unnamed: bool,
    tolerance: usize,
    width: Reverse<usize>,
    /// Among the pool's vdevs.
    index: usize,
}

impl Corrector<'_> {
    /// Drops the doubts that cannot all be true, or else notes that a spare is in doubt.
    pub fn weigh_doubts(&self, vdev: &Vdev, slots: &mut VdevSlots) -> Option<PoolNote> {
        let name = || vdev.node.name.clone();
        if vdev.node.state.is_working() && self.keep_alive(vdev, slots) {
            return Some(PoolNote::TooManyMarks { vdev: name() });
        }

        // With no mark anywhere, only a spare can have been taken to be resilvering.
        let is_filling = |&leaf: &usize| slots.contents[leaf] == Content::Resilvering;
        let doubts_a_spare = !self.signs.has_written && slots.doubtful.iter().any(is_filling);
        doubts_a_spare.then(|| PoolNote::SpareMayBeFilling { vdev: name() })
    }

    /// A vdev that works has enough full copies, whatever the marks say. So doubtful leaves are
    /// counted back in, the sickest first, until it has. Returns whether any was.
    fn keep_alive(&self, vdev: &Vdev, slots: &mut VdevSlots) -> bool {
        let excess = slots.missing().saturating_sub(vdev.parity());
        let afr = |leaf: usize| (self.afr)(slots.first_leaf + leaf);
        let mut sickest_first = slots.doubtful.clone();
        sickest_first.sort_by(|&one, &other| afr(other).total_cmp(&afr(one)));

        let mut restored = 0;
        for leaf in sickest_first {
            let number = slots.slot_of(leaf);
            if restored < excess && !slots.slots[number].is_whole() {
                slots.slots[number].content = Content::Full;
                slots.contents[leaf] = Content::Full;
                restored += 1;
            }
        }
        restored > 0
    }

    /// Counts a slot as missing if the vdev is DEGRADED and nothing under it says why.
    pub fn account_for_degraded(&self, vdev: &Vdev, slots: &mut VdevSlots) -> Option<PoolNote> {
        let node = &vdev.node;
        if node.state != State::Degraded || node.kind == Kind::Leaf || vdev.parity() == 0 {
            return None;
        }

        let has_ailing_device = node
            .walk()
            .skip(1)
            .any(|device| device.state != State::Online);
        if has_ailing_device || slots.missing() > 0 || self.signs.may_be_running {
            return None;
        }

        self.count_out_soundest(slots, Content::Missing);
        Some(PoolNote::DegradedWithoutCause {
            vdev: node.name.clone(),
        })
    }

    /// Gives `content` to a slot of the vdev where that hurts most, for a pool that is known to
    /// lack a copy somewhere. Returns the vdev's name, or `None` if no vdev can spare a slot.
    pub fn charge_weakest_vdev(
        &self,
        resolved: &mut [VdevSlots],
        content: Content,
    ) -> Option<String> {
        let suspects =
            (0..resolved.len()).filter_map(|index| self.suspect(index, &resolved[index]));
        let index = suspects.min()?.index;

        self.count_out_soundest(&mut resolved[index], content);
        Some(self.pool.vdevs[index].node.name.clone())
    }

    fn suspect(&self, index: usize, slots: &VdevSlots) -> Option<Suspect> {
        let vdev = &self.pool.vdevs[index];
        let tolerance = vdev.parity().saturating_sub(slots.missing());
        let mut resilvers = self.pool.scans_of(Activity::Resilver, Phase::Running);
        let is_named = resilvers.any(|scan| scan.rebuilding.as_ref() == Some(&vdev.node.name));

        let is_suspect = tolerance > 0 && (is_named || vdev.class.is_vital());
        is_suspect.then_some(Suspect {
            is_unnamed: !is_named,
            tolerance,
            width: Reverse(vdev.slots().len()),
            index,
        })
    }

    fn count_out_soundest(&self, slots: &mut VdevSlots, content: Content) {
        let afr = |slot: &Slot| (self.afr)(slots.first_leaf + slot.leaves.start);
        let whole = slots.slots.iter_mut().filter(|slot| slot.is_whole());

        if let Some(soundest) = whole.min_by(|one, other| afr(one).total_cmp(&afr(other))) {
            soundest.content = content;
            soundest.is_guess = true;
        }
    }
}
