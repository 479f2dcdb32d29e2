//! The physical drives that hold a vdev's whole slots.
//!
//! Most hold one. Two partitions of a disk, or one spare in two slots, fail together.

use crate::assess::inventory::{Identity, Physical};
use crate::assess::pools::content::Content;
use crate::assess::pools::drives::DriveReport;
use crate::assess::pools::slots::{Slot, VdevSlots};
use crate::facts::device_name::{controller, is_partition, whole_disk};
use crate::facts::topology::Node;
use std::collections::BTreeMap;
use std::{iter, mem};

/// A drive, by the leaves through which it holds whole slots. They are counted among the vdev's.
pub struct Holder {
    /// The leaf with the highest rate, which is taken for the drive's.
    pub leaf: usize,
    other_leaves: Vec<usize>,
    /// Whether more than their names says that the leaves are on one drive.
    pub is_certain: bool,
}

impl Holder {
    pub fn leaves(&self) -> impl Iterator<Item = usize> {
        iter::once(self.leaf).chain(self.other_leaves.iter().copied())
    }

    /// How many slots are lost with it.
    pub fn slots(&self) -> usize {
        1 + self.other_leaves.len()
    }

    pub fn is_shared(&self) -> bool {
        !self.other_leaves.is_empty()
    }

    fn add(&mut self, mut leaf: usize, drives: &[DriveReport]) {
        if drives[leaf].afr() > drives[self.leaf].afr() {
            mem::swap(&mut self.leaf, &mut leaf);
        }
        self.other_leaves.insert(0, leaf);
    }
}

/// Equal for the leaves of one drive.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum DriveKey<'a> {
    Certain(Physical<'a>),
    /// The disk that a partition's name points to.
    ByName(&'a str),
}

/// Groups the whole slots by physical drive. `drives` and `identities` are the vdev's.
pub fn holders(
    slots: &VdevSlots,
    drives: &[DriveReport],
    identities: &[Identity],
    spares: &[Node],
) -> Vec<Holder> {
    let mut holders: Vec<Holder> = Vec::with_capacity(slots.slots.len());
    let mut by_drive: BTreeMap<DriveKey, usize> = BTreeMap::new();

    for slot in slots.slots.iter().filter(|slot| slot.is_whole()) {
        let copies = || slots.leaves_holding(slot, Content::Full);
        let Some(leaf) = soundest(copies(), drives) else {
            continue;
        };
        let key = drive_key(slot, &drives[leaf].drive.name, &identities[leaf], spares);

        // A slot with a second copy is not lost with this drive, so it stands alone.
        let next = holders.len();
        let index = match key {
            Some(key) if copies().count() == 1 => *by_drive.entry(key).or_insert(next),
            _ => next,
        };
        match holders.get_mut(index) {
            Some(holder) => holder.add(leaf, drives),
            None => holders.push(Holder {
                leaf,
                other_leaves: Vec::new(),
                is_certain: !matches!(key, Some(DriveKey::ByName(_))),
            }),
        }
    }
    holders
}

fn soundest(leaves: impl Iterator<Item = usize>, drives: &[DriveReport]) -> Option<usize> {
    let afr = |leaf: usize| drives[leaf].afr().0;
    leaves.min_by(|&one, &other| afr(one).total_cmp(&afr(other)))
}

/// `None` if nothing suggests that the leaf called `name` shares its drive.
fn drive_key<'a>(
    slot: &Slot,
    name: &'a str,
    identity: &'a Identity,
    spares: &[Node],
) -> Option<DriveKey<'a>> {
    if let Some(physical) = identity.physical() {
        return Some(DriveKey::Certain(physical));
    }

    // ZFS has been known to put one spare into two slots.
    if slot.leaves.len() > 1 && spares.iter().any(|spare| spare.name == name) {
        return Some(DriveKey::Certain(Physical::Named(name)));
    }
    is_partition(name).then(|| DriveKey::ByName(controller(whole_disk(name))))
}
