//! From a leaf's name to its disk, its settings in the config, and the device to give smartctl.
//!
//! ZFS names a leaf by whatever path it was added under: `sdb`, a name by id, a PARTUUID, a
//! device-mapper name, or a GUID once it is gone. None of this needs SMART, so the poller uses it
//! too, to know which drives to ask.
//!
//! A name by id says which drive it is, even once that is gone. A name like `sdb` says only where
//! to look, and is followed only while the leaf is known to be there.

use super::unique_index::UniqueIndex;
use crate::facts::device_name::{
    Spelled, controller, is_freebsd_nvme_disk, kernel_disk, short, spelled, whole_disk,
};
use crate::facts::drive::{Bus, Identity, Media};
use crate::facts::topology::Node;
use crate::read::config::{self, Config};
use crate::read::lsblk::{BlockDevice, Disk};
use std::collections::BTreeMap;

/// What is known of a leaf's drive before SMART is read.
pub fn locate(leaf: &Node, disks: &Disks) -> Identity {
    if disks.may_be_another_bay(leaf) {
        return Identity {
            capacity: leaf.space.size,
            is_usb: true,
            ..Identity::default()
        };
    }

    let spelling = leaf
        .names()
        .map(spelled)
        .find(spells_anything)
        .unwrap_or_default();
    let found = disks.of_leaf(leaf);
    let disk = match &found {
        Some(found) => Some(found.name),
        None if leaf.is_where_its_name_says() => leaf.names().find_map(kernel_disk),
        None => None,
    };

    let mut identity = Identity {
        model: spelling.model,
        serial: spelling.serial,
        wwn: spelling.wwn,
        capacity: leaf.space.size,
        disk: disk.map(str::to_owned),
        disk_is_certain: found.is_some(),
        ..Identity::default()
    };
    let details = found.and_then(|found| found.details);
    if let Some(details) = details {
        take_details(&mut identity, details);
    }
    if identity.media.is_none() && leaf.names().any(is_nvme_name) {
        identity.media = Some(Media::Nvme);
    }
    // An id that two disks give would make them one drive, with one record in the memory.
    identity.serial.take_if(|serial| disks.is_shared(serial));
    identity.wwn.take_if(|wwn| disks.is_shared(wwn));

    identity.is_usb = identity.bus == Bus::Usb || spelling.is_usb;
    if identity.is_usb {
        // On USB the serial so far may be the enclosure's. It is kept apart, since SMART may yet
        // give the drive's own.
        identity.bridge_serial.clone_from(&identity.serial);
    }
    identity
}

/// lsblk's word wins over what a name spells, except for the model.
fn take_details(identity: &mut Identity, disk: &Disk) {
    // lsblk cuts a model to 16 characters where udev has not filled it in.
    if identity.model.is_none() {
        identity.model.clone_from(&disk.model);
    }
    if disk.serial.is_some() {
        identity.serial.clone_from(&disk.serial);
    }
    if disk.wwn.is_some() {
        identity.wwn.clone_from(&disk.wwn);
    }
    identity.media = disk.media;
    identity.bus = disk.bus;
    identity.capacity = disk.size.or(identity.capacity);
}

pub fn spells_anything(spelling: &Spelled) -> bool {
    *spelling != Spelled::default()
}

fn is_nvme_name(name: &str) -> bool {
    short(name).starts_with("nvme") || is_freebsd_nvme_disk(whole_disk(name))
}

/// The machine's disks, by each name that can lead to one. The indexes give positions in `listed`.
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
struct FoundDisk<'a> {
    /// The kernel's.
    name: &'a str,
    /// `None` if only a link leads to it, as on FreeBSD, which has no lsblk.
    details: Option<&'a Disk>,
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
    fn is_shared(&self, serial_or_wwn: &str) -> bool {
        self.by_serial.is_ambiguous(serial_or_wwn) || self.by_wwn.is_ambiguous(serial_or_wwn)
    }

    /// Whether `leaf` is lost, and the disk that gives its USB serial may be in the dock's other bay.
    /// Only a link would show that it is the leaf's own.
    fn may_be_another_bay(&self, leaf: &Node) -> bool {
        let leads_to_a_usb_disk =
            |name: &str| spelled(name).is_usb && self.find_by_spelling(name).is_some();
        let path = leaf.last_name();
        !leaf.state.is_present()
            && !self.links.contains_key(path)
            && leaf.names().any(leads_to_a_usb_disk)
    }

    pub fn has(&self, disk: &str) -> bool {
        self.by_name.get(disk).is_some()
    }

    /// Whether lsblk shows the pool's label on the disk.
    pub fn is_member(&self, disk: &str, pool: &str) -> bool {
        self.by_name
            .get(disk)
            .is_some_and(|position| self.listed[position].device.carries_label_of(pool))
    }

    /// The kernel's name for the one disk with this serial, or failing that this WWN.
    pub fn name_of(&self, serial: Option<&str>, wwn: Option<&str>) -> Option<&str> {
        let position = self.find_by_ids(serial, wwn)?;
        Some(&self.listed[position].disk.name)
    }

    /// Tries the leaf's link, then a serial or WWN that one of its names spells, then the names.
    fn of_leaf(&self, leaf: &Node) -> Option<FoundDisk<'a>> {
        let link = self
            .links
            .get(&leaf.name)
            .filter(|_| leaf.is_where_its_name_says());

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
            .or_else(|| leaf.names().find_map(|name| self.find_by_spelling(name)))
            .or_else(|| {
                leaf.names()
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
        if !leaf.is_where_its_name_says() && !is_uuid(name) {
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

/// Every name by which the config or `--fail` may call a leaf's drive, the most specific first.
pub fn aliases(leaf: &Node) -> impl Iterator<Item = &str> {
    // The `sdb` that a lost leaf once was may be another drive by now.
    let leaf_names = leaf
        .names()
        .filter(|name| leaf.was.is_none() || kernel_disk(name).is_none())
        .flat_map(|name| [name, short(name), whole_disk(name)]);

    let drive = &leaf.identity;
    let serial = drive.serial.as_deref().into_iter();
    serial
        .chain(leaf_names)
        .chain(drive.wwn.as_deref())
        .chain(drive.disk.as_deref())
}

impl Node {
    /// Whether a person may mean this leaf's drive by `name`.
    pub fn is_called(&self, name: &str) -> bool {
        aliases(self).any(|alias| alias == name)
    }
}

/// The NAME of the config's `[drives.NAME]` that applies to a leaf's drive.
pub fn name_in_config<'a>(leaf: &'a Node, config: &Config) -> Option<&'a str> {
    if config.drives.is_empty() {
        return None;
    }
    aliases(leaf).find(|alias| config.drives.contains_key(*alias))
}

pub fn settings_of<'a>(leaf: &Node, config: &'a Config) -> Option<&'a config::Drive> {
    config.drives.get(name_in_config(leaf, config)?)
}

/// Where smartctl finds a leaf's drive.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct SmartTarget {
    /// What its output is filed under.
    pub label: String,
    pub device: String,
    pub device_type: Option<String>,
}

/// The config's word for it, or else the kernel's name, or else the leaf's own name by id.
pub fn smart_target(leaf: &Node, config: &Config) -> Option<SmartTarget> {
    let settings = settings_of(leaf, config);
    let device_type = settings.and_then(|settings| settings.smart_type.clone());
    let device = settings
        .and_then(|settings| settings.smart_device.clone())
        .or_else(|| device_of_disk(leaf.identity.disk.as_deref()?))
        .or_else(|| device_by_id(leaf))?;

    Some(SmartTarget {
        label: label(&device, device_type.as_deref()),
        device,
        device_type,
    })
}

fn device_of_disk(disk: &str) -> Option<String> {
    // On FreeBSD smartctl opens only an NVMe drive's controller, which `nvd0` does not reveal.
    if is_freebsd_nvme_disk(disk) {
        return None;
    }

    let is_freebsd_namespace = disk.starts_with("nvme") && disk.contains("ns");
    let is_illumos_disk = disk.starts_with('c');
    Some(if is_freebsd_namespace {
        format!("/dev/{}", controller(disk))
    } else if is_illumos_disk {
        format!("/dev/rdsk/{disk}s0")
    } else {
        format!("/dev/{disk}")
    })
}

fn device_by_id(leaf: &Node) -> Option<String> {
    let disk = whole_disk(&leaf.name);
    // FreeBSD's `diskid/…` spells a serial too, but smartctl cannot open it.
    let is_by_id = spells_anything(&spelled(&leaf.name)) && !disk.contains('/');
    (is_by_id && leaf.is_where_its_name_says()).then(|| format!("/dev/disk/by-id/{disk}"))
}

/// `sda`, or `sda-megaraid_2`. It is safe as a file's name.
fn label(device: &str, device_type: Option<&str>) -> String {
    let label = match device_type {
        Some(kind) => format!("{}-{kind}", short(device)),
        None => short(device).to_owned(),
    };
    let is_unsafe = |letter: char| !letter.is_ascii_alphanumeric() && !"-_.:".contains(letter);
    label.replace(is_unsafe, "_")
}
