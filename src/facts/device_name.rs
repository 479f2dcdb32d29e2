//! What a device's name says, on Linux, FreeBSD, illumos and macOS.

use regex::Regex;
use std::sync::LazyLock;

/// The name without its folder under `/dev`. The path of a file stays whole.
pub fn short(name: &str) -> &str {
    let by_something = [
        "/dev/disk/by-",
        "/var/run/disk/by-",
        "/private/var/run/disk/by-",
    ];
    if let Some(rest) = by_something
        .iter()
        .find_map(|folder| name.strip_prefix(folder))
    {
        return rest.split_once('/').map_or(name, |(_, file)| file);
    }
    let folders = ["/dev/mapper/", "/dev/dsk/", "/dev/rdsk/", "/dev/"];
    folders
        .iter()
        .find_map(|folder| name.strip_prefix(folder))
        .unwrap_or(name)
}

/// A short name without its `-part1`, `.eli` and the like.
fn without_suffixes(name: &str) -> &str {
    let name = [".eli", ".nop"]
        .iter()
        .fold(name, |name, end| name.strip_suffix(end).unwrap_or(name));
    let unnumbered = name.trim_end_matches(|c: char| c.is_ascii_digit());
    unnumbered
        .strip_suffix("-part")
        .filter(|_| unnumbered.len() < name.len())
        .unwrap_or(name)
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// For a name that the kernel gave, such as `sda1` or `ada0p2.eli`, the whole disk's name.
pub fn kernel_disk(name: &str) -> Option<&str> {
    static KERNEL_NAME: LazyLock<Regex> = LazyLock::new(|| {
        let lettered = r"((?:sd|vd|hd|xvd)[a-z]{1,3})[0-9]*";
        let numbered = r"((?:nvme[0-9]+ns?|nvme|mmcblk|ada|ad|da|nvd|nda|vtbd|mfid|disk|c[0-9]+(?:t[0-9A-Fa-f]+)?d)[0-9]+)(?:[ps][0-9]+[a-h]?)?";
        Regex::new(&format!("^(?:{lettered}|{numbered})$")).expect("the pattern is valid")
    });
    // An alias under /dev/disk or /dev/mapper can be called `sda` without being it.
    if name.starts_with("/dev/disk/") || name.starts_with("/dev/mapper/") {
        return None;
    }
    let name = without_suffixes(short(name));
    if name.contains(['-', '/']) {
        return None;
    }
    let found = KERNEL_NAME.captures(name)?;
    found
        .get(1)
        .or_else(|| found.get(2))
        .map(|disk| disk.as_str())
}

/// The short name of the disk that `name` is a partition of, or else of `name` itself.
pub fn whole_disk(name: &str) -> &str {
    kernel_disk(name).unwrap_or_else(|| without_suffixes(short(name)))
}

/// The drive behind a disk: namespaces `nvme0n1`, `nvme0n2` and FreeBSD's `nvme0ns1` are all on `nvme0`.
pub fn controller(disk: &str) -> &str {
    let namespace = disk
        .strip_prefix("nvme")
        .and_then(|rest| rest.split_once('n'));
    match namespace {
        Some((drive, space)) if is_number(drive) && is_number(space.trim_start_matches('s')) => {
            &disk[..4 + drive.len()]
        }
        _ => disk,
    }
}

/// Whether `name` is the kernel's for one of FreeBSD's disks, or for a partition of one.
pub fn is_freebsd_disk(name: &str) -> bool {
    let drivers = ["ad", "da", "nda", "nvd", "vtbd", "mfid"];
    kernel_disk(name).is_some_and(|disk| drivers.iter().any(|driver| disk.starts_with(driver)))
}

/// Whether it is one of FreeBSD's NVMe disks, whose numbers need not be their controllers'.
pub fn is_freebsd_nvme_disk(disk: &str) -> bool {
    ["nvd", "nda"]
        .iter()
        .any(|driver| disk.strip_prefix(driver).is_some_and(is_number))
}

/// Whether `name` is only a part of a drive, so that other leaves can be on the same one.
pub fn is_partition(name: &str) -> bool {
    controller(whole_disk(name)) != short(name.strip_suffix(".eli").unwrap_or(name))
}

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

pub fn normal_wwn(text: &str) -> Option<String> {
    let hex = ["eui.", "0x"]
        .iter()
        .find_map(|start| text.strip_prefix(start))
        .unwrap_or(text)
        .replace(' ', "");
    let is_hex = hex.len() >= 16 && hex.bytes().all(|byte| byte.is_ascii_hexdigit());
    (is_hex && hex.bytes().any(|byte| byte != b'0')).then(|| hex.to_ascii_lowercase())
}

pub fn spelled(name: &str) -> Spelled {
    let disk = whole_disk(name);
    let wwn_prefixes = ["wwn-", "scsi-3", "dm-uuid-mpath-3", "3", "nvme-"];
    let solaris_target = || disk.strip_prefix('c')?.split_once('t')?.1.rsplit_once('d');
    let wwn = (wwn_prefixes
        .iter()
        .find_map(|prefix| normal_wwn(disk.strip_prefix(prefix)?)))
    .or_else(|| normal_wwn(solaris_target()?.0))
    // A GUID can begin with a 3 too.
    .filter(|_| !is_number(disk) || disk.len() == 17);
    if wwn.is_some() {
        return Spelled {
            wwn,
            ..Spelled::default()
        };
    }
    let (model, serial) = model_and_serial(disk).unzip();
    Spelled {
        model: model.flatten().map(|model| model.replace('_', " ")),
        serial: serial.filter(|serial| serial.len() >= 5).map(str::to_owned),
        wwn: None,
        is_usb: disk.starts_with("usb-"),
    }
}

fn model_and_serial(disk: &str) -> Option<(Option<&str>, &str)> {
    if let Some(rest) = disk.strip_prefix("diskid/DISK-") {
        let partition = rest
            .rsplit_once(['p', 's'])
            .filter(|(_, number)| is_number(number));
        return Some((None, partition.map_or(rest, |(serial, _)| serial)));
    }
    let (bus, rest) = disk.split_once('-')?;
    match bus {
        "ata" | "nvme" => {
            let namespace = rest
                .rsplit_once('_')
                .filter(|(_, n)| n.len() <= 2 && is_number(n));
            let (model, serial) = namespace
                .map_or(rest, |(drive, _)| drive)
                .rsplit_once('_')?;
            Some((Some(model), serial))
        }
        // These cut the model short, or give the enclosure's.
        "scsi" => Some((None, rest.rsplit_once('_')?.1)),
        "usb" => Some((None, rest.rsplit_once('_')?.1.rsplit_once('-')?.0)),
        "pci" | "platform" | "ip" | "virtio" => None,
        _ => {
            // macOS: MODEL-SERIAL:PARTITION.
            let (drive, _) = disk
                .rsplit_once(':')
                .filter(|(_, number)| is_number(number))?;
            Some((None, drive.rsplit_once('-')?.1))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn partitions_lead_to_their_disk() {
        for (name, disk) in [
            ("/dev/sdab12", "sdab"),
            ("nvme0n1p3", "nvme0n1"),
            ("ada1p2.eli", "ada1"),
            ("/dev/dsk/c0t10d0s0", "c0t10d0"),
            ("disk4s1", "disk4"),
            ("/dev/disk/by-id/ata-A_B-part1", "ata-A_B"),
            ("/dev/disk/by-vdev/disk1p1", "disk1p1"),
            ("/tmp/sda1", "/tmp/sda1"),
        ] {
            assert_eq!(whole_disk(name), disk);
        }
        assert!(is_partition("sda2") && is_partition("nvme0n2") && !is_partition("/dev/sda"));
    }

    #[test]
    fn names_spell_out_serials() {
        for (name, serial) in [
            (
                "ata-WDC_WD40EFRX-68N32N0_WD-WCC7K0-part1",
                Some("WD-WCC7K0"),
            ),
            ("nvme-Samsung_SSD_980_1TB_S64ANS0_1-part3", Some("S64ANS0")),
            ("scsi-SATA_ST4000DM000-1F2_Z30LAB00", Some("Z30LAB00")),
            ("usb-JMicron_Generic_0123456789AB-0:1", Some("0123456789AB")),
            ("diskid/DISK-Z30LAB00p2", Some("Z30LAB00")),
            ("ST3500418AS-Z30LAB00:5", Some("Z30LAB00")),
            ("pci-0000:00:1f.2-scsi-10:0:0:0", None),
            ("gptid/8194f816-80cd", None),
        ] {
            assert_eq!(spelled(name).serial.as_deref(), serial, "{name}");
        }
    }

    #[test]
    fn names_spell_out_wwns_and_guids_do_not() {
        for name in [
            "wwn-0x5000cca260000010-part1",
            "scsi-35000cca260000010",
            "35000cca260000010",
            "c0t5000CCA260000010d0s0",
        ] {
            assert_eq!(
                spelled(name).wwn.as_deref(),
                Some("5000cca260000010"),
                "{name}"
            );
        }
        assert_eq!(spelled("3151432226269374449").wwn, None);
    }
}
