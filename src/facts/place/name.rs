//! The one-line name of a place, by which the metrics and the JSON identify it.
//!
//! Every refresh names every drive's place, so the parts are written into one string.

use super::wiring::{Bay, PCIE, Slot};
use crate::facts::device_name::short;
use std::fmt::Write;

/// The digits of an enclosure's identifier before these are the maker's, and tell nothing apart.
const TELLING_DIGITS: usize = 8;
/// Enough for `slot 12 of SC846P 01a2b3bf` and a short label.
const USUAL_LENGTH: usize = 48;

/// What the owner calls a drive's place, and its enclosure.
#[derive(Debug, Clone, Copy, Default)]
pub struct Labels<'a> {
    pub place: Option<&'a str>,
    pub enclosure: Option<&'a str>,
}

/// The label, the alias, and the slot or else the port, as far as they are known.
pub fn of_place(bay: &Bay, labels: Labels) -> Option<String> {
    let mut name = None;

    for given_name in [labels.place, bay.alias.as_deref()].into_iter().flatten() {
        next_part(&mut name).push_str(given_name);
    }
    if let Some(slot) = &bay.slot {
        write_slot(next_part(&mut name), slot, labels.enclosure);
    } else if let (None, Some(port)) = (&bay.alias, bay.ports.first()) {
        write_port(next_part(&mut name), port);
    }
    name
}

/// Begins the name, or ends its last part with a comma.
fn next_part(name: &mut Option<String>) -> &mut String {
    if let Some(begun) = name {
        begun.push_str(", ");
    }
    name.get_or_insert_with(|| String::with_capacity(USUAL_LENGTH))
}

/// `slot 3 ("Slot 04") of SC846P 01a2b3bf`, `slot 3 of front shelf` or `PCIe slot 3`.
fn write_slot(name: &mut String, slot: &Slot, enclosure_label: Option<&str>) {
    if slot.enclosure == PCIE {
        let _ = write!(name, "PCIe slot {}", slot.number);
        return;
    }

    let _ = write!(name, "slot {}", slot.number);
    // Some enclosures number from 0 and name from 1, and either may be printed on the tray.
    if let Some(own_name) = &slot.name {
        name.extend([" (\"", own_name, "\")"]);
    }

    match enclosure_label {
        Some(label) => name.extend([" of ", label]),
        None => {
            let model = slot.model.as_deref().unwrap_or("enclosure");
            name.extend([" of ", model, " ", telling_digits(&slot.enclosure)]);
        }
    }
}

fn telling_digits(enclosure: &str) -> &str {
    let start = enclosure.len().saturating_sub(TELLING_DIGITS);
    enclosure.get(start..).unwrap_or(enclosure)
}

/// `pci-0000:00:17.0-ata-3` as `port ata-3 on 00:17.0`.
///
/// It keeps the kernel's `ata-3`: "SATA port 3" would be taken for what is printed on the board.
fn write_port(name: &mut String, port: &str) {
    let Some(on_pci) = port.strip_prefix("pci-") else {
        name.extend(["port ", short(port)]);
        return;
    };
    let on_pci = on_pci.strip_prefix("0000:").unwrap_or(on_pci);

    match on_pci.split_once('-') {
        None => name.extend(["PCI device ", on_pci]),
        Some((address, socket)) if socket.starts_with("nvme-") => {
            name.extend(["PCI device ", address]);
        }
        Some((address, socket)) => name.extend(["port ", short_socket(socket), " on ", address]),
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
            let mut name = String::new();
            write_port(&mut name, port);
            assert_eq!(name, text);
        }
    }
}
