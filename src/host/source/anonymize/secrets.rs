//! Finding the words in a capture that could tell whose machine it is.

use crate::assess::inventory::names;
use crate::facts::device_name::{Spelled, kernel_disk, normal_wwn, spelled, whole_disk};
use crate::read::raw::{Raw, SmartOutput};
use crate::read::text::parse_json;
use crate::read::zpool::{self, Moment};
use serde_json::Value;
use std::collections::BTreeSet;

/// Names that the formats use themselves, and that tell nothing of anyone.
const COMMON_NAMES: [&str; 16] = [
    "cache", "log", "logs", "spare", "spares", "special", "dedup", "mirror", "old", "pool", "data",
    "disk", "part", "dev", "root", "zfs",
];
/// Of names that the system makes up.
const COMMON_PREFIXES: [&str; 4] = ["pci-", "draid", "gptid/", "dm-"];
/// A shorter one, such as `A1`, tells nothing.
const SHORTEST_NAME: usize = 3;

#[derive(Default)]
pub struct Secrets {
    pub serials: BTreeSet<String>,
    pub wwns: BTreeSet<String>,
    /// Chosen by a person: hosts, files, labels, volume groups.
    pub names: BTreeSet<String>,
}

impl Secrets {
    pub fn of(raw: &Raw, host: &str) -> Self {
        let mut secrets = Self::default();

        secrets.add_leaves(raw);
        // Rows that cannot be parsed, or that only the list has, name drives too.
        secrets.add_drives_named_in(&raw.status.text);
        if let Some(list) = &raw.list {
            secrets.add_drives_named_in(&list.text);
        }

        if let Some(lsblk) = &raw.lsblk
            && let Ok(devices) = parse_json(&lsblk.text)
        {
            secrets.add_block_device(&devices);
        }
        for smart in &raw.smart {
            secrets.add_smart(smart);
        }
        for bay in raw.wiring.bays.values() {
            if let Some(alias) = &bay.alias {
                secrets.add_name(&format!("/dev/disk/by-vdev/{alias}"));
            }
        }

        secrets.add_name(host);
        if let Some((without_domain, _)) = host.split_once('.') {
            secrets.add_name(without_domain);
        }
        secrets
    }

    fn add_leaves(&mut self, raw: &Raw) {
        let moment = Moment {
            time: raw.taken_at,
            zone: raw.zone.clone(),
        };
        let Ok(pools) = zpool::parse_status(&raw.status.text, &moment) else {
            return;
        };
        for pool in pools.iter().flatten() {
            for name in pool.leaves().flat_map(names) {
                self.add_name(name);
            }
        }
    }

    fn add_drives_named_in(&mut self, text: &str) {
        for word in text.split([' ', '\t', '\n', '"']) {
            if spelled(word) != Spelled::default() {
                self.add_name(word);
            }
        }
    }

    /// `device` is lsblk's whole answer, or one device in it with those below.
    fn add_block_device(&mut self, device: &Value) {
        for key in ["name", "partlabel"] {
            if let Some(name) = device[key].as_str() {
                self.add_name(name);
            }
        }

        if let Some(wwn) = device["wwn"].as_str() {
            self.wwns.extend(normal_wwn(wwn.trim()));
        }
        if let Some(serial) = device["serial"].as_str().map(str::trim) {
            match normal_wwn(serial) {
                Some(wwn) => self.wwns.insert(wwn),
                None => self.serials.insert(serial.to_owned()),
            };
        }

        for key in ["blockdevices", "children"] {
            for child in device[key].as_array().into_iter().flatten() {
                self.add_block_device(child);
            }
        }
    }

    fn add_smart(&mut self, smart: &SmartOutput) {
        let Ok(reading) = smart.reading() else {
            return;
        };
        if let Some(serial) = &reading.serial {
            // The second is how udev spells it.
            self.serials
                .extend([serial.clone(), serial.replace(' ', "_")]);
        }
        self.wwns.extend(reading.wwn.clone());
    }

    /// Adds the serial or WWN that a name spells out, or else the name, if a person chose it.
    fn add_name(&mut self, name: &str) {
        let spelling = spelled(name);
        let disk = whole_disk(name);
        if spelling == Spelled::default() && kernel_disk(name).is_none() && is_telling(disk) {
            self.names.insert(disk.to_owned());
        }
        self.serials.extend(spelling.serial);
        self.wwns.extend(spelling.wwn);
    }
}

fn is_telling(name: &str) -> bool {
    let is_common =
        COMMON_NAMES.contains(&name) || COMMON_PREFIXES.iter().any(|start| name.starts_with(start));
    let is_hex = name
        .bytes()
        .all(|byte| byte.is_ascii_hexdigit() || byte == b'-');
    name.len() >= SHORTEST_NAME && !is_common && !is_hex
}
