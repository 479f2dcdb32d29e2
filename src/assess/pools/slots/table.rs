//! One vdev's slots, and what each of them and of their leaves holds.

use crate::assess::pools::content::Content;
use std::ops::Range;

#[derive(Debug, Clone)]
pub struct Slot {
    pub content: Content,
    /// Its leaves, among those of its vdev.
    pub leaves: Range<usize>,
    /// Some slot is known to be missing, and this one was chosen to stand for it.
    pub is_guess: bool,
}

impl Slot {
    pub fn is_whole(&self) -> bool {
        self.content == Content::Full
    }
}

pub struct VdevSlots {
    pub slots: Vec<Slot>,
    /// One for each leaf.
    pub contents: Vec<Content>,
    /// The leaves that were counted out by nothing firmer than a mark or a doubt.
    pub(super) doubtful: Vec<usize>,
    /// Where its leaves begin among the pool's.
    pub(super) first_leaf: usize,
}

impl VdevSlots {
    /// Its leaves, among those of the pool.
    pub fn leaves_in_pool(&self) -> Range<usize> {
        self.first_leaf..self.first_leaf + self.contents.len()
    }

    /// The number of the slot that `leaf` is in.
    pub fn slot_of(&self, leaf: usize) -> usize {
        self.slots.partition_point(|slot| slot.leaves.end <= leaf)
    }

    /// The leaves of `slot` that hold `content`.
    pub fn leaves_holding(&self, slot: &Slot, content: Content) -> impl Iterator<Item = usize> {
        slot.leaves
            .clone()
            .filter(move |&leaf| self.contents[leaf] == content)
    }

    /// The slots that lack a full copy, whether or not one is on its way.
    pub fn missing_slots(&self) -> impl Iterator<Item = &Slot> {
        self.slots.iter().filter(|slot| !slot.is_whole())
    }

    pub fn missing(&self) -> usize {
        self.missing_slots().count()
    }

    /// Whether a slot is empty with nothing filling it.
    pub fn is_untended(&self) -> bool {
        self.slots
            .iter()
            .any(|slot| slot.content == Content::Missing)
    }
}
