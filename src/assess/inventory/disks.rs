//! The machine's disks, from `lsblk -J`, and which of them a leaf's name leads to.

use crate::facts::device_name::{controller, kernel_disk, normal_wwn, short, spelled, whole_disk};
use crate::facts::drive::{Bus, Media, is_virtual_model};
use crate::facts::parse_error::ParseError;
use crate::facts::topology::{Node, State};
use crate::read::text::parse_json;
use serde_json::Value;
use std::borrow::Borrow;
use std::collections::{BTreeMap, HashMap};
use std::hash::Hash;

#[derive(Debug, Clone, Default)]
pub struct Disk {
    pub name: String,
    pub model: Option<String>,
    pub serial: Option<String>,
    pub wwn: Option<String>,
    pub size: Option<u64>,
    pub media: Option<Media>,
    pub bus: Bus,
}

/// A map in which a key that leads two ways leads nowhere.
#[derive(Debug, Default)]
pub struct UniqueIndex<Key = String>(HashMap<Key, Option<usize>>);

impl<Key: Borrow<str> + Eq + Hash> UniqueIndex<Key> {
    pub fn with_capacity(keys: usize) -> Self {
        Self(HashMap::with_capacity(keys))
    }

    /// `same` says whether an earlier entry is the same thing as `index` after all.
    pub fn insert(&mut self, key: impl Into<Key>, index: usize, same: impl Fn(usize) -> bool) {
        let entry = self.0.entry(key.into()).or_insert(Some(index));
        *entry = entry.filter(|&earlier| earlier == index || same(earlier));
    }

    pub fn get(&self, key: &str) -> Option<usize> {
        *self.0.get(key)?
    }

    pub fn is_ambiguous(&self, key: &str) -> bool {
        self.0.get(key) == Some(&None)
    }
}

#[derive(Debug, Default)]
pub struct Disks {
    disks: Vec<Disk>,
    /// The names and PARTUUIDs of each disk and of all that is built on it.
    by_name: UniqueIndex,
    by_serial: UniqueIndex,
    by_wwn: UniqueIndex,
    /// Each disk that lsblk shows a pool's label on, with that pool.
    members: Vec<(usize, String)>,
    links: BTreeMap<String, String>,
}

impl Disks {
    pub fn new(links: BTreeMap<String, String>) -> Self {
        Self {
            links,
            ..Self::default()
        }
    }

    pub fn read_lsblk(&mut self, text: &str) -> Result<(), ParseError> {
        let document: Value = parse_json(text)?;
        let devices = (document["blockdevices"].as_array()).ok_or_else(|| {
            ParseError::new("the JSON has no `blockdevices`; expected `lsblk -J`")
        })?;
        for device in devices
            .iter()
            .filter(|device| device["type"].as_str().is_none_or(|kind| kind == "disk"))
        {
            let Some(disk) = read_disk(device) else {
                continue;
            };
            self.disks.push(disk);
            let (disks, index) = (&self.disks, self.disks.len() - 1);
            let disk = &disks[index];
            let same_drive =
                |other: usize| controller(&disks[other].name) == controller(&disk.name);
            // A multipath device stands under each of its paths.
            let same_unit = |other: usize| {
                let other = &disks[other];
                disk.bus != Bus::Usb
                    && disk.wwn.is_some()
                    && (&other.wwn, &other.serial) == (&disk.wwn, &disk.serial)
            };
            let mut pending = vec![device];
            while let Some(part) = pending.pop() {
                for name in ["name", "kname", "partuuid", "partlabel"]
                    .into_iter()
                    .filter_map(|key| part[key].as_str())
                {
                    self.by_name.insert(short(name), index, same_unit);
                }
                let pool = part["label"]
                    .as_str()
                    .filter(|_| part["fstype"] == "zfs_member");
                self.members
                    .extend(pool.map(|pool| (index, pool.to_owned())));
                pending.extend(part["children"].as_array().into_iter().flatten());
            }
            disk.serial
                .iter()
                .for_each(|serial| self.by_serial.insert(serial, index, same_drive));
            disk.wwn
                .iter()
                .for_each(|wwn| self.by_wwn.insert(wwn, index, same_drive));
        }
        Ok(())
    }

    /// Whether two disks give this serial or WWN, as the bays of a USB dock do.
    pub fn is_shared(&self, serial_or_wwn: &str) -> bool {
        self.by_serial.is_ambiguous(serial_or_wwn) || self.by_wwn.is_ambiguous(serial_or_wwn)
    }

    pub fn has(&self, disk: &str) -> bool {
        self.by_name.get(disk).is_some()
    }

    pub fn is_member(&self, disk: &str, pool: &str) -> bool {
        self.by_name
            .get(disk)
            .is_some_and(|index| self.members.contains(&(index, pool.to_owned())))
    }

    /// The kernel's name for the one disk with this serial, or failing that this WWN.
    pub fn name_of(&self, serial: Option<&str>, wwn: Option<&str>) -> Option<&str> {
        let index = serial
            .and_then(|serial| self.by_serial.get(serial))
            .or_else(|| self.by_wwn.get(wwn?))?;
        Some(&self.disks[index].name)
    }

    /// The disk that `leaf` is on, if that is certain.
    pub fn of_leaf(&self, leaf: &Node) -> Option<Disk> {
        if self.disks.is_empty() && self.links.is_empty() {
            return None;
        }
        let by_spelling = |name: &str| {
            let spelled = spelled(name);
            let by_serial = spelled
                .serial
                .and_then(|serial| self.by_serial.get(&serial));
            by_serial.or_else(|| self.by_wwn.get(&spelled.wwn?))
        };
        let by_name = |name: &str| {
            let name = short(name).trim_end_matches(".eli");
            // Unlike a device's name, a PARTUUID never passes to another drive.
            let is_uuid = name.len() == 36 && name.matches('-').count() == 4;
            let found = self
                .by_name
                .get(name)
                .or_else(|| self.by_name.get(kernel_disk(name)?));
            found.filter(|_| is_uuid || is_where_its_name_says(leaf))
        };
        let link = self
            .links
            .get(&leaf.name)
            .filter(|_| is_where_its_name_says(leaf));
        let known = (link.and_then(|target| by_name(target)))
            .or_else(|| names(leaf).find_map(by_spelling))
            .or_else(|| names(leaf).filter(|name| !is_alias(name)).find_map(by_name));
        match known {
            Some(index) => Some(self.disks[index].clone()),
            None => Some(Disk {
                name: kernel_disk(link?)?.to_owned(),
                ..Disk::default()
            }),
        }
    }
}

/// A name that the admin chose, which can look like any other.
fn is_alias(name: &str) -> bool {
    name.starts_with("/dev/disk/by-vdev/") || (name.starts_with('/') && whole_disk(name) == name)
}

/// Every name that ZFS gives for a leaf, the most trustworthy first.
pub fn names(leaf: &Node) -> impl Iterator<Item = &str> {
    std::iter::once(&leaf.name)
        .chain(&leaf.was)
        .chain(&leaf.other_names)
        .map(|name| name.strip_suffix("/old").unwrap_or(name))
}

/// Whether the device now at the leaf's path is the leaf. Names like `sdb` pass to other drives.
pub fn is_where_its_name_says(leaf: &Node) -> bool {
    let was_readable =
        matches!(leaf.state, State::Faulted | State::Offline) && !leaf.label_is_wrong;
    let is_replaced_in_place = leaf.name.rsplit('/').next() == Some("old");
    leaf.was.is_none() && !is_replaced_in_place && (leaf.state.is_present() || was_readable)
}

fn read_disk(device: &Value) -> Option<Disk> {
    let text = |key| {
        device[key]
            .as_str()
            .map(str::trim)
            .filter(|text| !text.is_empty())
    };
    let name = short(text("kname").or(text("name"))?);
    let wwn = text("wwn").and_then(normal_wwn);
    let is_virtual = text("model").is_none_or(is_virtual_model);
    // Before util-linux 2.33 every value is a string.
    let rotates = device["rota"]
        .as_bool()
        .or_else(|| Some(text("rota")? == "1"));
    Some(Disk {
        name: name.to_owned(),
        model: text("model").map(str::to_owned),
        // udev gives a SAS drive's WWN as its serial.
        serial: text("serial")
            .filter(|serial| wwn.is_none() || normal_wwn(serial) != wwn)
            .map(str::to_owned),
        wwn,
        size: device["size"]
            .as_u64()
            .or_else(|| text("size")?.parse().ok()),
        media: match rotates {
            _ if name.starts_with("nvme") => Some(Media::Nvme),
            Some(rotates) if !is_virtual => Some(if rotates { Media::Hdd } else { Media::Ssd }),
            _ => None,
        },
        bus: match text("tran") {
            Some("sata") => Bus::Sata,
            Some("usb") => Bus::Usb,
            _ => Bus::Other,
        },
    })
}
