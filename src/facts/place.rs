//! Where a drive is in the machine. Captures and the state store these types, so fields keep their names.

use crate::facts::device_name::{short, whole_disk};
use crate::facts::quoting::shell_word;
use serde::{Deserialize, Serialize, Serializer};
use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

/// Stands for the enclosure of a hot-plug PCIe slot, which has none.
pub const PCIE: &str = "pcie";
pub const ENCLOSURES_FOLDER: &str = "/sys/class/enclosure";
pub const PCIE_SLOTS_FOLDER: &str = "/sys/bus/pci/slots";
/// The digits before these are the maker's, and the same on each of its enclosures.
const TELLING_DIGITS: usize = 8;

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
        let is_by_path = name.starts_with("/dev/disk/by-path/") || name.starts_with("pci-0");
        let port = is_by_path
            .then(|| whole_disk(name))
            .filter(|port| is_a_port(port))?;
        Some(Self {
            ports: vec![port.to_owned()],
            ..Self::default()
        })
    }

    /// Each name that the config may label it by. Two bays that share one are the same.
    pub fn keys(&self) -> impl Iterator<Item = String> {
        self.slot
            .iter()
            .map(Slot::key)
            .chain(self.alias.iter().chain(&self.ports).cloned())
    }
}

/// Whether a `by-path` name is of a socket in this machine, and not of a network's or a drive's own address.
pub fn is_a_port(name: &str) -> bool {
    !name.starts_with("ip-")
        && !["-iscsi-", "-fc-", "-sas-0x"]
            .iter()
            .any(|sign| name.contains(sign))
}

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

    fn describe(&self, enclosure_label: Option<&str>) -> String {
        let number = self.number;
        if self.enclosure == PCIE {
            return format!("PCIe slot {number}");
        }

        // Some enclosures number from 0 and name from 1, and either may be what is printed on the tray.
        let name = self
            .name
            .as_ref()
            .map(|name| format!(" (\"{name}\")"))
            .unwrap_or_default();
        if let Some(label) = enclosure_label {
            return format!("slot {number}{name} of {label}");
        }
        let id = self
            .enclosure
            .get(self.enclosure.len().saturating_sub(TELLING_DIGITS)..)
            .unwrap_or(&self.enclosure);
        format!(
            "slot {number}{name} of {} {id}",
            self.model.as_deref().unwrap_or("enclosure")
        )
    }
}

/// It keeps the kernel's `ata-3`, since "SATA port 3" would be taken for what is printed on the board.
fn describe_port(port: &str) -> String {
    let on_controller = port
        .strip_prefix("pci-")
        .map(|rest| rest.strip_prefix("0000:").unwrap_or(rest));
    let Some(on_controller) = on_controller else {
        return format!("port {}", short(port));
    };

    match on_controller.split_once('-') {
        None => format!("PCI device {on_controller}"),
        Some((address, socket)) if socket.starts_with("nvme-") => format!("PCI device {address}"),
        Some((address, socket)) => {
            let socket = socket
                .strip_suffix("-lun-0")
                .or(socket.strip_suffix("-scsi-0:0:0:0"))
                .unwrap_or(socket);
            let sole_drive = socket
                .strip_suffix(".0")
                .filter(|rest| rest.starts_with("ata-") && !rest.contains('.'));
            format!("port {} on {address}", sole_drive.unwrap_or(socket))
        }
    }
}

/// What the owner calls a drive's place, and its enclosure.
#[derive(Debug, Clone, Copy, Default)]
pub struct Labels<'a> {
    pub place: Option<&'a str>,
    pub enclosure: Option<&'a str>,
}

/// Where a person finds a drive.
#[derive(Debug, Clone, PartialEq)]
pub struct Place {
    pub bay: Bay,
    pub label: Option<String>,
    /// Whether the drive is out of sight, and this is where it was last.
    pub is_remembered: bool,
    /// For a person to run. Nothing here runs it.
    pub locate_command: Option<String>,
    text: String,
    brief_length: usize,
}

impl Place {
    /// `None` if nothing at all is known.
    pub fn new(bay: Bay, labels: Labels, is_remembered: bool, wiring: &Wiring) -> Option<Self> {
        let slot = bay
            .slot
            .as_ref()
            .map(|slot| slot.describe(labels.enclosure));
        let port = bay
            .ports
            .first()
            .filter(|_| slot.is_none() && bay.alias.is_none())
            .map(|port| describe_port(port));
        let parts: Vec<&str> = [
            labels.place,
            bay.alias.as_deref(),
            slot.as_deref(),
            port.as_deref(),
        ]
        .into_iter()
        .flatten()
        .collect();

        Some(Self {
            brief_length: parts.first()?.len(),
            text: parts.join(", "),
            label: labels.place.map(str::to_owned),
            is_remembered,
            locate_command: bay
                .slot
                .as_ref()
                .and_then(|slot| wiring.locate_command(slot)),
            bay,
        })
    }

    /// All that helps to find it, which stays the same when the drive goes: `top left, port ata-3 on 00:17.0`.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The most telling part alone: `top left`.
    pub fn brief(&self) -> &str {
        &self.text[..self.brief_length]
    }

    /// What goes before either text.
    pub fn caveat(&self) -> &'static str {
        if self.is_remembered {
            "last seen: "
        } else {
            ""
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}{}", self.caveat(), self.text)
    }
}

/// A place as the report's JSON has it.
pub fn serialize<S: Serializer>(
    place: &Option<Arc<Place>>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Fields<'a> {
        text: &'a str,
        label: Option<&'a str>,
        enclosure: Option<&'a str>,
        slot: Option<u32>,
        alias: Option<&'a str>,
        port: Option<&'a str>,
        remembered: bool,
        locate_command: Option<&'a str>,
    }

    let fields = place.as_deref().map(|place| Fields {
        text: place.text(),
        label: place.label.as_deref(),
        enclosure: place.bay.slot.as_ref().map(|slot| slot.enclosure.as_str()),
        slot: place.bay.slot.as_ref().map(|slot| slot.number),
        alias: place.bay.alias.as_deref(),
        port: place.bay.ports.first().map(String::as_str),
        remembered: place.is_remembered,
        locate_command: place.locate_command.as_deref(),
    });
    fields.serialize(serializer)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ports_are_shortened_and_stay_distinct() {
        for (port, text) in [
            ("pci-0000:00:17.0-ata-3", "port ata-3 on 00:17.0"),
            ("pci-0000:00:17.0-ata-3.0", "port ata-3 on 00:17.0"),
            ("pci-0000:00:17.0-ata-3.1", "port ata-3.1 on 00:17.0"),
            ("pci-0000:00:17.0-ata-3.1.0", "port ata-3.1.0 on 00:17.0"),
            (
                "pci-0000:01:00.0-sas-phy4-lun-0",
                "port sas-phy4 on 01:00.0",
            ),
            (
                "pci-0000:00:05.0-scsi-0:0:0:0",
                "port scsi-0:0:0:0 on 00:05.0",
            ),
            (
                "pci-0000:00:14.0-usb-0:2:1.0-scsi-0:0:0:1",
                "port usb-0:2:1.0-scsi-0:0:0:1 on 00:14.0",
            ),
            ("pci-0001:02:00.0-nvme-1", "PCI device 0001:02:00.0"),
            (
                "pci-0000:00:0e.0-pci-10000:e1:00.0-nvme-1",
                "port pci-10000:e1:00.0-nvme-1 on 00:0e.0",
            ),
            (
                "platform-fe200000.sata-ata-1",
                "port platform-fe200000.sata-ata-1",
            ),
        ] {
            assert_eq!(describe_port(port), text);
        }
    }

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
