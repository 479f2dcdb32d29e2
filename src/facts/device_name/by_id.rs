//! The names that spell out a drive's model, serial or WWN.

use super::kernel::whole_disk;
use super::trim::{after_any, is_hex, is_number};

/// `wwn-0x5000…`, `scsi-35000…`, multipath's `35000…` and `nvme-eui.0025…`. The 3 marks the kind
/// of identifier.
const WWN_PREFIXES: [&str; 5] = ["wwn-", "scsi-3", "dm-uuid-mpath-3", "3", "nvme-"];
/// 64 bits. Some have 128.
const WWN_DIGITS: usize = 16;
/// A shorter word is more likely a part of the model, or a number that many drives share.
const SHORTEST_SERIAL: usize = 5;

/// What a name spells out about its drive.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Spelled {
    pub model: Option<String>,
    pub serial: Option<String>,
    /// In lower-case hex, without `0x`.
    pub wwn: Option<String>,
    /// The serial may be that of a dock, and the same for each of its bays.
    pub is_usb: bool,
}

pub fn spelled(name: &str) -> Spelled {
    let disk = whole_disk(name);
    if let Some(wwn) = wwn_in(disk) {
        return Spelled {
            wwn: Some(wwn),
            ..Spelled::default()
        };
    }

    let (model, serial) = match model_and_serial_in(disk) {
        Some((model, serial)) => (Some(model), Some(serial)),
        None => (None, lone_serial_in(disk)),
    };
    Spelled {
        model: model.map(|model| model.replace('_', " ")),
        serial: serial
            .filter(|serial| serial.len() >= SHORTEST_SERIAL)
            .map(str::to_owned),
        wwn: None,
        is_usb: disk.starts_with("usb-"),
    }
}

/// A WWN in lower-case hex, without prefix or spaces. `None` for other text, and for all zeros.
pub fn normal_wwn(text: &str) -> Option<String> {
    let spaced = after_any(&["eui.", "0x"], text).unwrap_or(text);
    let is_hex_or_empty = |group: &str| group.is_empty() || is_hex(group);
    if !spaced.split(' ').all(is_hex_or_empty) {
        return None;
    }

    let mut digits = spaced.to_ascii_lowercase();
    digits.retain(|character| character != ' ');
    let is_real = digits.len() >= WWN_DIGITS && digits.bytes().any(|digit| digit != b'0');
    is_real.then_some(digits)
}

fn wwn_in(disk: &str) -> Option<String> {
    // A GUID can begin with a 3 too.
    if is_number(disk) && disk.len() != "3".len() + WWN_DIGITS {
        return None;
    }
    let digits = after_any(&WWN_PREFIXES, disk).or_else(|| solaris_target(disk))?;
    normal_wwn(digits)
}

/// The `5000CCA260000010` of `c0t5000CCA260000010d0`.
fn solaris_target(disk: &str) -> Option<&str> {
    let (_controller, rest) = disk.strip_prefix('c')?.split_once('t')?;
    let (target, _unit) = rest.rsplit_once('d')?;
    Some(target)
}

/// `ata-WDC_WD40EFRX-68N32N0_WD-WCC7K0`, or with a namespace, `nvme-Samsung_SSD_980_S64ANS0_1`.
fn model_and_serial_in(disk: &str) -> Option<(&str, &str)> {
    let drive = after_any(&["ata-", "nvme-"], disk)?;
    match drive.rsplit_once('_')? {
        (rest, namespace) if namespace.len() <= 2 && is_number(namespace) => rest.rsplit_once('_'),
        model_and_serial => Some(model_and_serial),
    }
}

/// The serial in a name that has no model, cuts it short, or gives the enclosure's.
fn lone_serial_in(disk: &str) -> Option<&str> {
    // FreeBSD: diskid/DISK-Z30LAB00p2
    if let Some(rest) = disk.strip_prefix("diskid/DISK-") {
        return match rest.rsplit_once(['p', 's']) {
            Some((serial, partition)) if is_number(partition) => Some(serial),
            _ => Some(rest),
        };
    }

    let (bus, rest) = disk.split_once('-')?;
    match bus {
        // scsi-SATA_ST4000DM000-1F2_Z30LAB00
        "scsi" => after_last('_', rest),
        // usb-JMicron_Generic_0123456789AB-0:1
        "usb" => {
            let (serial, _unit) = after_last('_', rest)?.rsplit_once('-')?;
            Some(serial)
        }
        "ata" | "nvme" | "pci" | "platform" | "ip" | "virtio" => None,
        // macOS: ST3500418AS-Z30LAB00:5
        _ => match disk.rsplit_once(':')? {
            (drive, partition) if is_number(partition) => after_last('-', drive),
            _ => None,
        },
    }
}

fn after_last(separator: char, text: &str) -> Option<&str> {
    text.rsplit_once(separator).map(|(_, last)| last)
}
