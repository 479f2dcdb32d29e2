//! What the system says of where disks are plugged in.
//!
//! Captures and the state store these types, so their fields keep their names.

use crate::facts::device_name::whole_disk;
use crate::facts::quoting::shell_word;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Stands for the enclosure of a hot-plug PCIe slot, which has none.
pub const PCIE: &str = "pcie";
pub const ENCLOSURES_FOLDER: &str = "/sys/class/enclosure";
pub const PCIE_SLOTS_FOLDER: &str = "/sys/bus/pci/slots";

/// Where each of the machine's disks is plugged in, at one moment.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Wiring {
    /// By the kernel's name for the disk.
    pub bays: BTreeMap<String, Bay>,
    /// By [`Slot::key`], the file that lights each slot, full or empty. It can change at a reboot.
    pub lights: BTreeMap<String, String>,
}

impl Wiring {
    pub fn is_empty(&self) -> bool {
        self.bays.is_empty() && self.lights.is_empty()
    }

    /// A capture can name any file, so only the two kinds that are lights get into a command.
    pub fn locate_command(&self, slot: &Slot) -> Option<String> {
        let file = self.lights.get(&slot.key())?;
        if file.contains("/../") || file.contains(char::is_control) {
            return None;
        }

        let is_in = |folder: &str, name: &str| file.starts_with(folder) && file.ends_with(name);
        if is_in(ENCLOSURES_FOLDER, "/locate") {
            Some(format!("echo 1 > {}", shell_word(file)))
        } else if is_in(PCIE_SLOTS_FOLDER, "/attention") {
            // 1 is the steady light with which ZED marks a fault, and 2 blinks.
            Some(format!("echo 2 > {}", shell_word(file)))
        } else {
            None
        }
    }
}

/// What the system says of where one disk is. All of it stays the same across a reboot.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Bay {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slot: Option<Slot>,
    /// Its name in `/dev/disk/by-vdev`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alias: Option<String>,
    /// Its names in `/dev/disk/by-path`, the most exact first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub ports: Vec<String>,
}

impl Bay {
    /// For a leaf that is named after its bay.
    pub fn of_leaf_name(name: &str) -> Option<Self> {
        if name.starts_with("/dev/disk/by-vdev/") {
            return Some(Self {
                alias: Some(whole_disk(name).to_owned()),
                ..Self::default()
            });
        }

        if !name.starts_with("/dev/disk/by-path/") && !name.starts_with("pci-0") {
            return None;
        }
        let port = whole_disk(name);
        is_a_port(port).then(|| Self {
            ports: vec![port.to_owned()],
            ..Self::default()
        })
    }

    /// Each name that the config may label it by. Two bays that share one are the same.
    pub fn keys(&self) -> impl Iterator<Item = String> {
        let names = self.alias.iter().chain(&self.ports).cloned();
        self.slot.iter().map(Slot::key).chain(names)
    }
}

/// Whether a `by-path` name is of a socket in this machine, and not of a network's or a drive's
/// own address.
pub fn is_a_port(name: &str) -> bool {
    const SIGNS_OF_AN_ADDRESS: [&str; 3] = ["-iscsi-", "-fc-", "-sas-0x"];

    !name.starts_with("ip-") && !SIGNS_OF_AN_ADDRESS.iter().any(|sign| name.contains(sign))
}

/// A numbered slot of an enclosure.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Slot {
    /// The enclosure's logical identifier, or [`PCIE`].
    pub enclosure: String,
    pub model: Option<String>,
    /// As `zpool status -c slot` gives it.
    pub number: u32,
    /// What the enclosure calls it, if that is more than its number.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
}

impl Slot {
    pub fn key(&self) -> String {
        format!("{}/{}", self.enclosure, self.number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_light_gets_into_the_command_and_only_as_one_word() {
        let slot = Slot {
            enclosure: "0x1".into(),
            number: 3,
            ..Slot::default()
        };
        for (file, command) in [
            (
                "/sys/class/enclosure/e/Slot 3;x/locate",
                Some("echo 1 > '/sys/class/enclosure/e/Slot 3;x/locate'"),
            ),
            (
                "/sys/bus/pci/slots/3/attention",
                Some("echo 2 > /sys/bus/pci/slots/3/attention"),
            ),
            ("/sys/bus/pci/slots/3/power", None),
            ("/sys/class/enclosure/../../../etc/locate", None),
            ("/dev/sda", None),
        ] {
            let wiring = Wiring {
                lights: [(slot.key(), file.to_owned())].into(),
                ..Wiring::default()
            };
            assert_eq!(wiring.locate_command(&slot).as_deref(), command);
        }
    }
}
