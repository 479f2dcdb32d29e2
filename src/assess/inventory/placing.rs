//! Giving each leaf's drive its place. Someone will pull what is there, so doubt means none.

use super::disks::{Disks, names};
use super::identity::Identity;
use crate::assess::memory::Memory;
use crate::facts::device_name::{kernel_disk, short};
use crate::facts::place::{Bay, Labels, Place, Wiring};
use crate::facts::topology::{Kind, Node, PoolReading};
use crate::read::config::Config;
use std::collections::HashSet;
use std::sync::Arc;

pub struct Placer<'a> {
    pub pools: &'a [PoolReading],
    pub wiring: &'a Wiring,
    pub disks: &'a Disks,
    pub config: &'a Config,
    pub memory: &'a Memory,
}

/// The bays and labels of the drives that are in the machine now.
#[derive(Default)]
struct Taken {
    bays: HashSet<String>,
    labels: HashSet<String>,
}

impl Placer<'_> {
    /// It comes after the matching and the recall, which settle what drive each leaf is on.
    /// `leaves` are each leaf of all pools, with its pool's name.
    pub fn place(&self, leaves: &[(&str, &Node)], identities: &mut [Identity]) {
        let mut out_of_sight = Vec::new();
        for (index, (&(pool, leaf), identity)) in leaves.iter().zip(&mut *identities).enumerate() {
            if self.may_be_a_namesake(pool, leaf, identity) {
                continue;
            }
            match self.bay_now(leaf, identity) {
                Some(bay) => {
                    identity.is_in_view = true;
                    identity.place = self.labelled(bay, identity, false).map(Arc::new);
                }
                None => out_of_sight.push(index),
            }
        }

        // On most refreshes no drive is out of sight, and this is never worked out.
        let mut taken = None;
        out_of_sight.sort_by_key(|&index| !leaves[index].1.state.is_present());
        for index in out_of_sight {
            let Some(place) = self.last_place(leaves[index].1, &identities[index]) else {
                continue;
            };
            let taken = taken.get_or_insert_with(|| self.taken(identities));

            // What is there now may be its replacement, in the middle of a resilver.
            let is_anothers = place.bay.keys().any(|key| taken.bays.contains(&key))
                || (place.is_remembered
                    && place
                        .label
                        .as_ref()
                        .is_some_and(|label| taken.labels.contains(label)));
            let cannot_be_checked = self.wiring.bays.is_empty() || place.bay == Bay::default();
            let may_be_anothers =
                cannot_be_checked && place.is_remembered && self.is_being_replaced(leaves[index].1);
            if !is_anothers && !may_be_anothers {
                taken
                    .labels
                    .extend(place.label.clone().filter(|_| !place.is_remembered));
                identities[index].place = Some(Arc::new(place));
            }
        }
    }

    /// ZFS lets go of a dead `sdb`, and after a reboot any disk can have that name.
    fn may_be_a_namesake(&self, pool: &str, leaf: &Node, identity: &Identity) -> bool {
        let Some(disk) = identity.disk.as_deref() else {
            return false;
        };
        if leaf.state.is_present() || kernel_disk(&leaf.name).is_none() {
            return false;
        }

        let record = identity.key().and_then(|key| self.memory.drives.get(key));
        let has_worked_here = record.is_some_and(|record| {
            record.membership.pool == pool && record.membership.leaf == short(&leaf.name)
        });
        !has_worked_here && !self.disks.is_member(disk, pool)
    }

    /// `None` if the drive cannot be seen. One that can may still be in no known bay.
    fn bay_now(&self, leaf: &Node, identity: &Identity) -> Option<Bay> {
        let is_there = |disk: &&str| self.wiring.bays.contains_key(*disk) || self.disks.has(disk);
        // A drive that ZFS has lost can be back under another name.
        let by_identity = || {
            self.disks
                .name_of(identity.serial.as_deref(), identity.wwn.as_deref())
        };
        let disk = identity
            .disk
            .as_deref()
            .filter(is_there)
            .or_else(by_identity);

        let by_name = || Bay::of_leaf_name(&leaf.name).filter(|_| leaf.state.is_present());
        match disk {
            Some(disk) => Some(
                self.wiring
                    .bays
                    .get(disk)
                    .cloned()
                    .or_else(by_name)
                    .unwrap_or_default(),
            ),
            None => by_name().filter(|_| self.wiring.bays.is_empty()),
        }
    }

    fn last_place(&self, leaf: &Node, identity: &Identity) -> Option<Place> {
        let remembered = identity
            .key()
            .and_then(|key| self.memory.drives.get(key)?.bay.clone());
        let bay = remembered.or_else(|| names(leaf).find_map(Bay::of_leaf_name));
        let is_remembered = bay.is_some() || !leaf.state.is_present();
        self.labelled(bay.unwrap_or_default(), identity, is_remembered)
    }

    fn is_being_replaced(&self, leaf: &Node) -> bool {
        let mut nodes = self
            .pools
            .iter()
            .flatten()
            .flat_map(|pool| &pool.vdevs)
            .flat_map(|vdev| vdev.node.walk());
        nodes.any(|node| {
            node.kind == Kind::Replacing && node.leaves().any(|child| std::ptr::eq(child, leaf))
        })
    }

    fn taken(&self, identities: &[Identity]) -> Taken {
        let mut taken = Taken::default();
        for key in self.wiring.bays.values().flat_map(Bay::keys) {
            taken.labels.extend(self.config.places.get(&key).cloned());
            taken.bays.insert(key);
        }
        for place in identities
            .iter()
            .filter_map(|identity| identity.place.as_ref())
        {
            taken.bays.extend(place.bay.keys());
            taken.labels.extend(place.label.clone());
        }
        taken
    }

    fn labelled(&self, bay: Bay, identity: &Identity, is_remembered: bool) -> Option<Place> {
        let labels = &self.config.places;
        if labels.is_empty() {
            return Place::new(bay, Labels::default(), is_remembered, self.wiring);
        }

        // A bay's label stays true when drives are moved, so it wins over a drive's.
        let of_drive = || labels.get(identity.serial.as_ref()?);
        let labels = Labels {
            place: bay
                .keys()
                .find_map(|key| labels.get(&key))
                .or_else(of_drive)
                .map(String::as_str),
            enclosure: bay
                .slot
                .as_ref()
                .and_then(|slot| labels.get(&slot.enclosure))
                .map(String::as_str),
        };
        Place::new(bay, labels, is_remembered, self.wiring)
    }
}

#[cfg(test)]
mod tests;
