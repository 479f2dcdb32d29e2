//! Giving each leaf's drive its place. Someone will pull what is there, so doubt means none.

use super::disks::Disks;
use super::identity::Identity;
use super::leaves::{PoolLeaf, names};
use crate::assess::memory::{DriveRecord, Memory};
use crate::facts::device_name::{kernel_disk, short};
use crate::facts::place::{Bay, Labels, Place, Wiring};
use crate::facts::topology::{Kind, Node, PoolReading};
use crate::read::config::Config;
use std::collections::HashSet;
use std::sync::Arc;

pub struct Placer<'a> {
    pub pools: &'a [PoolReading],
    pub wiring: &'a Wiring,
    pub disks: &'a Disks<'a>,
    pub config: &'a Config,
    pub memory: &'a Memory,
}

/// The bays and labels of the drives that are in the machine now.
#[derive(Default)]
struct Occupied {
    bays: HashSet<String>,
    labels: HashSet<String>,
}

impl Occupied {
    fn covers(&self, place: &Place) -> bool {
        let has_its_bay = place.bay.keys().any(|key| self.bays.contains(&key));
        let has_its_label = place
            .label
            .as_ref()
            .is_some_and(|label| self.labels.contains(label));
        has_its_bay || (place.is_remembered && has_its_label)
    }
}

impl Placer<'_> {
    /// It comes after the matching and the recall, which settle what drive each leaf is on.
    pub fn place(&self, leaves: &[PoolLeaf], identities: &mut [Identity]) {
        let mut out_of_sight = self.place_in_view(leaves, identities);
        // A working drive has the first claim to a label.
        out_of_sight.sort_by_key(|&position| !leaves[position].is_present());
        self.place_out_of_sight(leaves, identities, &out_of_sight);
    }

    /// Places the drives that the system shows now, and returns the positions of those it does not.
    fn place_in_view(&self, leaves: &[PoolLeaf], identities: &mut [Identity]) -> Vec<usize> {
        let mut out_of_sight = Vec::new();
        for (position, (&leaf, identity)) in leaves.iter().zip(identities).enumerate() {
            if self.may_be_a_namesake(leaf, identity) {
                continue;
            }
            match self.bay_now(leaf.node, identity) {
                Some(bay) => {
                    let labels = self.labels(&bay, identity);
                    identity.place = Place::new(bay, labels, false, self.wiring).map(Arc::new);
                    identity.is_in_view = true;
                }
                None => out_of_sight.push(position),
            }
        }
        out_of_sight
    }

    /// Gives each drive its last known place, unless another drive is there now or may be.
    fn place_out_of_sight(
        &self,
        leaves: &[PoolLeaf],
        identities: &mut [Identity],
        positions: &[usize],
    ) {
        // On most refreshes no drive is out of sight, and this is never worked out.
        let mut occupied = None;

        for &position in positions {
            let leaf = leaves[position].node;
            let Some(place) = self.last_place(leaf, &identities[position]) else {
                continue;
            };
            let occupied = occupied.get_or_insert_with(|| self.occupied(identities));
            if occupied.covers(&place) || self.may_hold_its_replacement(&place, leaf) {
                continue;
            }

            if !place.is_remembered {
                occupied.labels.extend(place.label.clone());
            }
            identities[position].place = Some(Arc::new(place));
        }
    }

    fn record_of(&self, identity: &Identity) -> Option<&DriveRecord> {
        self.memory.drives.get(identity.key()?)
    }

    /// ZFS lets go of a dead `sdb`, and after a reboot any disk can have that name.
    fn may_be_a_namesake(&self, leaf: PoolLeaf, identity: &Identity) -> bool {
        let Some(disk) = identity.disk.as_deref() else {
            return false;
        };
        let name = &leaf.node.name;
        if leaf.is_present() || kernel_disk(name).is_none() {
            return false;
        }

        let has_worked_here = self
            .record_of(identity)
            .is_some_and(|record| record.membership.is(leaf.pool, short(name)));
        !has_worked_here && !self.disks.is_member(disk, leaf.pool)
    }

    /// `None` if the drive cannot be seen. One that can may still be in no known bay.
    fn bay_now(&self, leaf: &Node, identity: &Identity) -> Option<Bay> {
        let by_name = || Bay::of_leaf_name(&leaf.name).filter(|_| leaf.state.is_present());
        match self.disk_now(identity) {
            Some(disk) => {
                let wired = self.wiring.bays.get(disk).cloned();
                Some(wired.or_else(by_name).unwrap_or_default())
            }
            // With no wiring to show otherwise, a working leaf is in the bay that it is named after.
            None if self.wiring.bays.is_empty() => by_name(),
            None => None,
        }
    }

    /// The kernel's name for the drive, if the wiring or lsblk shows it.
    fn disk_now<'a>(&'a self, identity: &'a Identity) -> Option<&'a str> {
        if let Some(disk) = &identity.disk
            && (self.wiring.bays.contains_key(disk) || self.disks.has(disk))
        {
            return Some(disk);
        }
        // A drive that ZFS has lost can be back under another name.
        self.disks
            .name_of(identity.serial.as_deref(), identity.wwn.as_deref())
    }

    fn last_place(&self, leaf: &Node, identity: &Identity) -> Option<Place> {
        let bay = self
            .record_of(identity)
            .and_then(|record| record.bay.clone())
            .or_else(|| names(leaf).find_map(Bay::of_leaf_name));
        // A working drive in no known bay can have only its own label, which is as true as ever.
        let is_remembered = bay.is_some() || !leaf.state.is_present();

        let bay = bay.unwrap_or_default();
        let labels = self.labels(&bay, identity);
        Place::new(bay, labels, is_remembered, self.wiring)
    }

    /// Whether a resilver is filling another drive, and nothing can show that it is not in `place`.
    fn may_hold_its_replacement(&self, place: &Place, leaf: &Node) -> bool {
        let cannot_be_checked = self.wiring.bays.is_empty() || place.bay == Bay::default();
        cannot_be_checked && place.is_remembered && self.is_being_replaced(leaf)
    }

    fn is_being_replaced(&self, leaf: &Node) -> bool {
        let vdevs = self.pools.iter().flatten().flat_map(|pool| &pool.vdevs);
        vdevs
            .flat_map(|vdev| vdev.node.walk())
            .filter(|node| node.kind == Kind::Replacing)
            .flat_map(Node::leaves)
            .any(|child| std::ptr::eq(child, leaf))
    }

    fn occupied(&self, identities: &[Identity]) -> Occupied {
        let mut occupied = Occupied::default();
        for key in self.wiring.bays.values().flat_map(Bay::keys) {
            let label = self.config.places.get(&key);
            occupied.labels.extend(label.cloned());
            occupied.bays.insert(key);
        }
        for place in identities.iter().flat_map(|identity| &identity.place) {
            occupied.bays.extend(place.bay.keys());
            occupied.labels.extend(place.label.clone());
        }
        occupied
    }

    /// What the config calls the bay or the drive, and the enclosure.
    fn labels(&self, bay: &Bay, identity: &Identity) -> Labels<'_> {
        let labels = &self.config.places;
        if labels.is_empty() {
            return Labels::default();
        }

        // A bay's label stays true when drives are moved, so it wins over a drive's.
        let place = bay
            .keys()
            .find_map(|key| labels.get(&key))
            .or_else(|| labels.get(identity.serial.as_ref()?));
        let enclosure = bay
            .slot
            .as_ref()
            .and_then(|slot| labels.get(&slot.enclosure));
        Labels {
            place: place.map(String::as_str),
            enclosure: enclosure.map(String::as_str),
        }
    }
}

#[cfg(test)]
mod tests;
