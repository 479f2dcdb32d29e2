//! The machine's disks, and which of them a leaf's name leads to.

use super::leaves::{is_where_its_name_says, names};
use super::unique_index::UniqueIndex;
use crate::facts::device_name::{controller, kernel_disk, short, spelled, whole_disk};
use crate::facts::drive::Bus;
use crate::facts::topology::Node;
use crate::read::lsblk::{BlockDevice, Disk};
use std::collections::BTreeMap;

/// Each look-up gives a position in `listed`.
#[derive(Debug)]
pub struct Disks<'a> {
    listed: Vec<Listed<'a>>,
    /// The names and PARTUUIDs of each disk and of all that is built on it.
    by_name: UniqueIndex<'a>,
    by_serial: UniqueIndex<'a>,
    by_wwn: UniqueIndex<'a>,
    /// From a leaf's name to the device that it is a link to.
    links: &'a BTreeMap<String, String>,
}

/// One of lsblk's devices that is a disk.
#[derive(Debug)]
struct Listed<'a> {
    device: &'a BlockDevice,
    disk: &'a Disk,
}

/// The disk that a leaf is certainly on.
pub struct FoundDisk<'a> {
    /// The kernel's.
    pub name: &'a str,
    /// `None` if only a link leads to it, as on FreeBSD, which has no lsblk.
    pub details: Option<&'a Disk>,
}

impl<'a> Disks<'a> {
    pub fn new(devices: &'a [BlockDevice], links: &'a BTreeMap<String, String>) -> Self {
        let mut disks = Self {
            listed: Vec::with_capacity(devices.len()),
            by_name: UniqueIndex::with_capacity(devices.len()),
            by_serial: UniqueIndex::with_capacity(devices.len()),
            by_wwn: UniqueIndex::with_capacity(devices.len()),
            links,
        };
        for device in devices {
            if let Some(disk) = &device.disk {
                disks.add(device, disk);
            }
        }
        disks
    }

    fn add(&mut self, device: &'a BlockDevice, disk: &'a Disk) {
        let position = self.listed.len();
        self.listed.push(Listed { device, disk });

        // A multipath device stands under each of its paths.
        let is_other_path = |other: usize| are_paths_to_one_unit(disk, self.listed[other].disk);
        for name in &device.names {
            self.by_name.insert(name, position, &is_other_path);
        }

        // An NVMe drive's namespaces are disks of their own, with one serial.
        let is_same_drive =
            |other: usize| controller(&self.listed[other].disk.name) == controller(&disk.name);
        if let Some(serial) = &disk.serial {
            self.by_serial.insert(serial, position, &is_same_drive);
        }
        if let Some(wwn) = &disk.wwn {
            self.by_wwn.insert(wwn, position, &is_same_drive);
        }
    }

    /// Whether two disks give this serial or WWN, as the bays of a USB dock do.
    pub(super) fn is_shared(&self, serial_or_wwn: &str) -> bool {
        self.by_serial.is_ambiguous(serial_or_wwn) || self.by_wwn.is_ambiguous(serial_or_wwn)
    }

    /// Whether `leaf` is lost, and the disk that gives its USB serial may be in the dock's other bay.
    /// Only a link would show that it is the leaf's own.
    pub(super) fn may_be_another_bay(&self, leaf: &Node) -> bool {
        let leads_to_a_usb_disk =
            |name: &str| spelled(name).is_usb && self.find_by_spelling(name).is_some();
        let path = leaf.was.as_ref().unwrap_or(&leaf.name);
        !leaf.state.is_present()
            && !self.links.contains_key(path)
            && names(leaf).any(leads_to_a_usb_disk)
    }

    pub(super) fn has(&self, disk: &str) -> bool {
        self.by_name.get(disk).is_some()
    }

    /// Whether lsblk shows the pool's label on the disk.
    pub(super) fn is_member(&self, disk: &str, pool: &str) -> bool {
        self.by_name
            .get(disk)
            .is_some_and(|position| self.listed[position].device.carries_label_of(pool))
    }

    /// The kernel's name for the one disk with this serial, or failing that this WWN.
    pub(super) fn name_of(&self, serial: Option<&str>, wwn: Option<&str>) -> Option<&str> {
        let position = self.find_by_ids(serial, wwn)?;
        Some(&self.listed[position].disk.name)
    }

    /// Tries the leaf's link, then a serial or WWN that one of its names spells, then the names.
    pub(super) fn of_leaf(&self, leaf: &Node) -> Option<FoundDisk<'a>> {
        let link = self
            .links
            .get(&leaf.name)
            .filter(|_| is_where_its_name_says(leaf));

        if let Some(position) = self.find(leaf, link) {
            let disk = self.listed[position].disk;
            return Some(FoundDisk {
                name: &disk.name,
                details: Some(disk),
            });
        }
        Some(FoundDisk {
            name: kernel_disk(link?)?,
            details: None,
        })
    }

    fn find(&self, leaf: &Node, link: Option<&String>) -> Option<usize> {
        if self.listed.is_empty() {
            return None;
        }
        link.and_then(|target| self.find_by_name(target, leaf))
            .or_else(|| names(leaf).find_map(|name| self.find_by_spelling(name)))
            .or_else(|| {
                names(leaf)
                    .filter(|name| !is_alias(name))
                    .find_map(|name| self.find_by_name(name, leaf))
            })
    }

    fn find_by_ids(&self, serial: Option<&str>, wwn: Option<&str>) -> Option<usize> {
        serial
            .and_then(|serial| self.by_serial.get(serial))
            .or_else(|| self.by_wwn.get(wwn?))
    }

    fn find_by_spelling(&self, name: &str) -> Option<usize> {
        let spelling = spelled(name);
        self.find_by_ids(spelling.serial.as_deref(), spelling.wwn.as_deref())
    }

    fn find_by_name(&self, name: &str, leaf: &Node) -> Option<usize> {
        let name = short(name).trim_end_matches(".eli");
        // Unlike a device's name, a PARTUUID never passes to another drive.
        if !is_where_its_name_says(leaf) && !is_uuid(name) {
            return None;
        }
        self.by_name
            .get(name)
            .or_else(|| self.by_name.get(kernel_disk(name)?))
    }
}

/// The bays of a USB dock can give one serial and WWN, and are no such paths.
fn are_paths_to_one_unit(disk: &Disk, other: &Disk) -> bool {
    disk.bus != Bus::Usb
        && disk.wwn.is_some()
        && disk.wwn == other.wwn
        && disk.serial == other.serial
}

/// Like `60ef726b-e8ec-11e3-aabf-a24e2fe39ea5`.
fn is_uuid(name: &str) -> bool {
    name.len() == 36 && name.matches('-').count() == 4
}

/// A name that the admin chose, which can look like any other.
fn is_alias(name: &str) -> bool {
    name.starts_with("/dev/disk/by-vdev/") || (name.starts_with('/') && whole_disk(name) == name)
}
