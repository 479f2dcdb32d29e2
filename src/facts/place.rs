//! Where a drive is in the machine, so that the right one is pulled.
//!
//! The [`Wiring`] is what the system says of each disk's [`Bay`]. Captures and the state store those
//! types, so their fields keep their names. A [`Place`] is a bay with the owner's labels, under a
//! name that a person can read.

use super::device_name::{short, whole_disk};
use super::quoting::shell_word;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Stands for the enclosure of a hot-plug PCIe slot, which has none.
pub const PCIE: &str = "pcie";
pub const ENCLOSURES_DIRECTORY: &str = "/sys/class/enclosure";
pub const PCIE_SLOTS_DIRECTORY: &str = "/sys/bus/pci/slots";

/// Where each of the machine's disks is plugged in, at one moment.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Wiring {
    /// By the kernel's name for the disk.
    pub bays: BTreeMap<String, Bay>,
    /// By [`EnclosureSlot::key`], the file that lights each slot, full or empty. It can change at a
    /// reboot.
    pub lights: BTreeMap<String, String>,
}

impl Wiring {
    pub fn is_empty(&self) -> bool {
        self.bays.is_empty() && self.lights.is_empty()
    }

    /// A capture can name any file, so only the two kinds that are lights get into a command.
    pub fn locate_command(&self, slot: &EnclosureSlot) -> Option<String> {
        let file = self.lights.get(&slot.key())?;
        if file.contains("/../") || file.contains(char::is_control) {
            return None;
        }

        let is_in =
            |directory: &str, name: &str| file.starts_with(directory) && file.ends_with(name);
        if is_in(ENCLOSURES_DIRECTORY, "/locate") {
            Some(format!("echo 1 > {}", shell_word(file)))
        } else if is_in(PCIE_SLOTS_DIRECTORY, "/attention") {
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
    pub slot: Option<EnclosureSlot>,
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
        self.slot.iter().map(EnclosureSlot::key).chain(names)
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
pub struct EnclosureSlot {
    /// The enclosure's logical identifier, or [`PCIE`].
    pub enclosure: String,
    pub model: Option<String>,
    /// As `zpool status -c slot` gives it.
    pub number: u32,
    /// What the enclosure calls it, if that is more than its number.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
}

impl EnclosureSlot {
    pub fn key(&self) -> String {
        format!("{}/{}", self.enclosure, self.number)
    }
}

/// Where a person finds a drive.
#[derive(Debug, Clone, PartialEq)]
pub struct Place {
    pub bay: Bay,
    pub label: Option<String>,
    /// Whether the system no longer shows the drive, and this is where it was last.
    pub is_remembered: bool,
    /// For a person to run. Nothing here runs it.
    pub locate_command: Option<String>,
    text: String,
    /// `None` unless the place is a slot or a port, and nothing else.
    socket: Option<Socket>,
}

/// A slot or a port, in two parts, so that a view can say once what several drives share.
#[derive(Debug, Clone, PartialEq)]
pub struct Socket {
    /// `slot` or `port`.
    pub kind: &'static str,
    /// `slot 3`, or `port ata-2`.
    pub name: String,
    /// `of front shelf`, or `on 00:17.0`.
    pub holder: Option<String>,
}

impl Socket {
    fn text(&self) -> String {
        match &self.holder {
            Some(holder) => format!("{} {holder}", self.name),
            None => self.name.clone(),
        }
    }
}

impl Place {
    /// `None` if nothing at all is known.
    pub fn new(bay: Bay, labels: Labels, is_remembered: bool, wiring: &Wiring) -> Option<Self> {
        let socket = socket_of(&bay, labels);
        let text = place_name(&bay, labels, socket.as_ref())?;
        let has_given_name = labels.place.is_some() || bay.alias.is_some();
        let slot = bay.slot.as_ref();
        let locate_command = slot.and_then(|slot| wiring.locate_command(slot));

        Some(Self {
            bay,
            label: labels.place.map(str::to_owned),
            is_remembered,
            locate_command,
            text,
            socket: socket.filter(|_| !has_given_name),
        })
    }

    pub fn socket(&self) -> Option<&Socket> {
        self.socket.as_ref()
    }

    /// Its name, which stays the same when the drive goes: `top left, port ata-3 on 00:17.0`.
    pub fn text(&self) -> &str {
        &self.text
    }
}

/// The digits of an enclosure's identifier before these are the maker's, and tell nothing apart.
const TELLING_DIGITS: usize = 8;

/// What the owner calls a drive's place, and its enclosure.
#[derive(Debug, Clone, Copy, Default)]
pub struct Labels<'a> {
    pub place: Option<&'a str>,
    pub enclosure: Option<&'a str>,
}

/// The one line by which the metrics and the JSON identify a place: the label, the alias, and the
/// slot or else the port, as far as they are known.
fn place_name(bay: &Bay, labels: Labels, socket: Option<&Socket>) -> Option<String> {
    let given_names = [labels.place, bay.alias.as_deref()].into_iter().flatten();
    let mut parts: Vec<String> = given_names.map(str::to_owned).collect();
    parts.extend(socket.map(Socket::text));
    (!parts.is_empty()).then(|| parts.join(", "))
}

fn socket_of(bay: &Bay, labels: Labels) -> Option<Socket> {
    match (&bay.slot, &bay.alias) {
        (Some(slot), _) => Some(slot_socket(slot, labels.enclosure)),
        (None, None) => bay.ports.first().map(|port| port_socket(port)),
        (None, Some(_)) => None,
    }
}

/// `slot 3 ("Slot 04") of SC846P 01a2b3bf`, `slot 3 of front shelf` or `PCIe slot 3`.
fn slot_socket(slot: &EnclosureSlot, enclosure_label: Option<&str>) -> Socket {
    let socket = |name, holder| Socket {
        kind: "slot",
        name,
        holder,
    };
    if slot.enclosure == PCIE {
        return socket(format!("PCIe slot {}", slot.number), None);
    }

    let mut name = format!("slot {}", slot.number);
    // Some enclosures number from 0 and name from 1, and either may be printed on the tray.
    if let Some(own_name) = &slot.name {
        name += &format!(" (\"{own_name}\")");
    }

    let holder = match enclosure_label {
        Some(label) => format!("of {label}"),
        None => {
            let model = slot.model.as_deref().unwrap_or("enclosure");
            format!("of {model} {}", telling_digits(&slot.enclosure))
        }
    };
    socket(name, Some(holder))
}

fn telling_digits(enclosure: &str) -> &str {
    let start = enclosure.len().saturating_sub(TELLING_DIGITS);
    enclosure.get(start..).unwrap_or(enclosure)
}

/// `pci-0000:00:17.0-ata-3` as `port ata-3 on 00:17.0`.
///
/// It keeps the kernel's `ata-3`: "SATA port 3" would be taken for what is printed on the board.
fn port_socket(port: &str) -> Socket {
    let socket = |name, holder| Socket {
        kind: "port",
        name,
        holder,
    };
    let Some(on_pci) = port.strip_prefix("pci-") else {
        return socket(format!("port {}", short(port)), None);
    };
    let on_pci = on_pci.strip_prefix("0000:").unwrap_or(on_pci);

    match on_pci.split_once('-') {
        None => socket(format!("PCI device {on_pci}"), None),
        Some((address, rest)) if rest.starts_with("nvme-") => {
            socket(format!("PCI device {address}"), None)
        }
        Some((address, rest)) => socket(
            format!("port {}", short_socket(rest)),
            Some(format!("on {address}")),
        ),
    }
}

/// A socket without the ending that only says "the first drive on it".
fn short_socket(socket: &str) -> &str {
    let socket = socket
        .strip_suffix("-lun-0")
        .or(socket.strip_suffix("-scsi-0:0:0:0"))
        .unwrap_or(socket);
    socket
        .strip_suffix(".0")
        .filter(|rest| rest.starts_with("ata-") && !rest.contains('.'))
        .unwrap_or(socket)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_light_gets_into_the_command_and_only_as_one_word() {
        let slot = EnclosureSlot {
            enclosure: "0x1".into(),
            number: 3,
            ..EnclosureSlot::default()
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
            assert_eq!(port_socket(port).text(), text);
        }
    }
}
