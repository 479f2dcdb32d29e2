//! Tying SMART readings to leaves. A wrong match is worse than none, so doubt means none.

use super::disks::{Disks, UniqueIndex, is_where_its_name_says};
use super::identity::{Identity, locate, smart_target};
use crate::facts::device_name::{
    Spelled, controller, is_freebsd_nvme_disk, is_partition, kernel_disk, short, spelled,
    whole_disk,
};
use crate::facts::drive::SmartReading;
use crate::facts::topology::Node;
use crate::read::config::Config;
use crate::read::raw::SmartOutput;
use std::sync::Arc;

/// SMART readings, by each thing that can tie them to a leaf.
pub struct Readings<'a> {
    all: Vec<Arc<SmartReading>>,
    by_serial: UniqueIndex<&'a str>,
    by_wwn: UniqueIndex<&'a str>,
    by_label: UniqueIndex<&'a str>,
    by_device: UniqueIndex<&'a str>,
}

impl<'a> Readings<'a> {
    pub fn with_capacity(readings: usize) -> Self {
        let index = || UniqueIndex::with_capacity(readings);
        Self {
            all: Vec::with_capacity(readings),
            by_serial: index(),
            by_wwn: index(),
            by_label: index(),
            by_device: index(),
        }
    }

    /// `reading` is that of `output`, with its time and any problem of its poll.
    pub fn add(&mut self, output: &'a SmartOutput, reading: Arc<SmartReading>) {
        let (all, index) = (&self.all, self.all.len());
        // One drive can be on file twice, as text and as JSON or by two paths.
        let same = |other: usize| {
            let other: &SmartReading = &all[other];
            reading.serial.is_some()
                && (
                    &other.serial,
                    &other.wwn,
                    other.power_on_hours,
                    other.defects,
                ) == (
                    &reading.serial,
                    &reading.wwn,
                    reading.power_on_hours,
                    reading.defects,
                )
        };
        let stated = output.reading().as_deref().ok();
        if let Some(serial) = stated.and_then(|stated| stated.serial.as_deref()) {
            self.by_serial.insert(serial, index, same);
        }
        if let Some(wwn) = stated.and_then(|stated| stated.wwn.as_deref()) {
            self.by_wwn.insert(wwn, index, same);
        }
        self.by_label.insert(output.label.as_str(), index, same);
        // Behind a RAID controller (`megaraid,3`), the device is the controller's and not the drive's.
        let is_behind_controller = reading.device_type.as_ref().is_some_and(|kind| {
            kind.contains(',')
                && !["sat,", "usb", "snt", "nvme"]
                    .iter()
                    .any(|bridge| kind.starts_with(bridge))
        });
        if let Some(device) = stated
            .and_then(|stated| stated.device.as_deref())
            .filter(|_| !is_behind_controller)
        {
            self.by_device
                .insert(controller(whole_disk(device)), index, same);
        }
        self.all.push(reading);
    }

    fn find(
        &self,
        leaf: &Node,
        identity: &Identity,
        is_usb: bool,
        config: &Config,
    ) -> Option<usize> {
        let settings = identity.settings(leaf, config);
        let target = smart_target(leaf, identity, config);
        let by_target = target
            .as_ref()
            .and_then(|target| self.by_label.get(&target.label));
        if settings.is_some_and(|it| it.smart_device.is_some() || it.smart_type.is_some())
            && by_target.is_some()
        {
            return by_target;
        }
        let agrees = |index: &usize| match (&identity.serial, &self.all[*index].serial) {
            // A bridge gives its own serial, and some buses cut or prefix the drive's.
            (Some(known), Some(read)) => is_usb || known.contains(read) || read.contains(known),
            _ if is_usb => true,
            // An NVMe namespace has two WWNs, of different lengths.
            _ => match (&identity.wwn, &self.all[*index].wwn) {
                (Some(known), Some(read)) => known == read || known.len() != read.len(),
                _ => true,
            },
        };
        let disk = identity.disk.as_deref();
        let own_names = [short(&leaf.name), whole_disk(&leaf.name)];
        // An alias that looks like a kernel name must not pick up that disk's file.
        let is_own = |name: &&str| kernel_disk(name).is_none() || kernel_disk(&leaf.name).is_some();
        let labels = own_names
            .into_iter()
            .filter(is_own)
            .filter(|_| is_where_its_name_says(leaf));
        let labels = labels
            .chain(disk)
            .chain(disk.map(controller))
            .chain(identity.serial.as_deref());
        let candidates = [
            identity
                .serial
                .as_ref()
                .and_then(|serial| self.by_serial.get(serial)),
            identity.wwn.as_ref().and_then(|wwn| self.by_wwn.get(wwn)),
            disk.and_then(|disk| self.by_device.get(controller(disk))),
            by_target,
        ];
        // A file can be misnamed; the device that smartctl names inside it cannot.
        let names_another = |index: &usize| {
            let device = self.all[*index].device.as_deref().and_then(kernel_disk);
            let disk = disk.filter(|disk| !is_freebsd_nvme_disk(disk));
            Some(*index) != by_target
                && device
                    .zip(disk)
                    .is_some_and(|(a, b)| controller(a) != controller(b))
        };
        let by_label = labels
            .filter_map(|label| self.by_label.get(label))
            .filter(|index| !names_another(index));
        candidates
            .into_iter()
            .flatten()
            .chain(by_label)
            .find(agrees)
    }
}

/// The identity of each of `leaves`, which are those of all pools.
pub fn identify(
    leaves: &[&Node],
    disks: &Disks,
    readings: &Readings,
    config: &Config,
) -> Vec<Identity> {
    let mut found: Vec<(Identity, Option<usize>)> = (leaves.iter())
        .map(|leaf| {
            let (mut identity, is_usb) = locate(leaf, disks);
            let given = identity
                .settings(leaf, config)
                .and_then(|settings| settings.serial.clone());
            identity.serial = given.or(identity.serial);
            let reading = readings.find(leaf, &identity, is_usb, config);
            (identity, reading)
        })
        .collect();
    drop_conflicts(leaves, &mut found);
    let finish = |(mut identity, reading): (Identity, Option<usize>)| {
        if let Some(index) = reading {
            let reading = readings.all[index].clone();
            let is_telling = reading.has_data() || reading.serial.is_some();
            identity.physical = identity
                .physical
                .or_else(|| is_telling.then(|| format!("reading {index}")));
            let shared_serial = reading
                .serial
                .as_ref()
                .filter(|serial| readings.by_serial.is_ambiguous(serial));
            let is_shared = shared_serial.is_some();
            identity.take_reading(reading);
            identity.serial = identity.serial.filter(|_| !is_shared);
        }
        identity.wwn = identity
            .wwn
            .filter(|wwn| !readings.by_wwn.is_ambiguous(wwn));
        identity
    };
    found.into_iter().map(finish).collect()
}

/// The groups of leaves that lead to one disk, and those that lead to one reading.
fn rival_claims(found: &[(Identity, Option<usize>)]) -> Vec<Vec<usize>> {
    fn sharing<Key: Ord>(keys: impl Iterator<Item = Option<Key>>) -> Vec<Vec<usize>> {
        let mut claims: Vec<(Key, usize)> = keys
            .zip(0..)
            .filter_map(|(key, leaf)| Some((key?, leaf)))
            .collect();
        claims.sort_unstable();
        let shared = claims
            .chunk_by(|one, other| one.0 == other.0)
            .filter(|claims| claims.len() > 1);
        shared
            .map(|claims| claims.iter().map(|&(_, leaf)| leaf).collect())
            .collect()
    }

    let mut groups = sharing(
        found
            .iter()
            .map(|(identity, _)| identity.physical.as_deref()),
    );
    groups.extend(sharing(found.iter().map(|&(_, reading)| reading)));
    groups
}

/// Unties leaves that cannot all be on the drive that they lead to.
fn drop_conflicts(leaves: &[&Node], found: &mut [(Identity, Option<usize>)]) {
    for claimants in &rival_claims(found) {
        let present = || {
            claimants
                .iter()
                .filter(|&&index| leaves[index].state.is_present())
        };
        let is_whole_drive = |index: usize| {
            let name = &leaves[index].name;
            !is_partition(name)
                && (kernel_disk(name).is_some() || spelled(name) != Spelled::default())
        };
        let Some(&first) = present().next() else {
            continue;
        };
        // A spare at work is listed twice under one name.
        let has_rivals = present().any(|&index| leaves[index].name != leaves[first].name);
        // Partitions can share a drive. Whole disks cannot, unless lsblk says that they are one.
        let contradicts = |&index: &usize| match &found[index].0.physical {
            None => is_whole_drive(index),
            own => *own != found[first].0.physical,
        };
        let collides = has_rivals && present().any(contradicts);
        for &index in claimants {
            let leaf = leaves[index];
            let name_has_passed_on = !leaf.state.is_present()
                && kernel_disk(&leaf.name).is_some()
                && (is_whole_drive(index)
                    || is_whole_drive(first)
                    || leaf.name == leaves[first].name);
            if name_has_passed_on {
                found[index] = (Identity::default(), None);
            } else if collides {
                found[index].1 = None;
                found[index]
                    .0
                    .notes
                    .push("Its SMART data would be another leaf's too, so it is not used.".into());
            }
        }
    }
}
