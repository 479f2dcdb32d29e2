//! What a device's name says, on Linux, FreeBSD, illumos and macOS.
//!
//! A leaf's name is often all there is to tie it to a drive, and there are two sorts. A kernel's
//! name, such as `sdb1`, says where a disk is until the next boot. A name by id, such as
//! `ata-MODEL_SERIAL`, says which drive it is for good. To take the first sort for the second is to
//! give a dead leaf the serial of a sound drive, and have someone pull that.

/// Each goes on with a kind of name: `id/`, `path/`, `vdev/`.
const ALIAS_DIRECTORIES: [&str; 3] = [
    "/dev/disk/by-",
    "/var/run/disk/by-",
    "/private/var/run/disk/by-",
];

const DEVICE_DIRECTORIES: [&str; 4] = ["/dev/mapper/", "/dev/dsk/", "/dev/rdsk/", "/dev/"];

/// The name without its directory under `/dev`. The path of a file stays whole.
pub fn short(name: &str) -> &str {
    if !name.starts_with('/') {
        return name;
    }
    match after_any(&ALIAS_DIRECTORIES, name) {
        Some(kind_and_file) => kind_and_file.split_once('/').map_or(name, |(_, file)| file),
        None => after_any(&DEVICE_DIRECTORIES, name).unwrap_or(name),
    }
}

/// Their disks go `sda` to `sdzzz`, and a partition adds a number.
const LETTERED_DRIVERS: [&str; 4] = ["sd", "vd", "hd", "xvd"];
/// Their disks go `ada0`, `ada1`, and a partition adds `p1` or `s1`.
const NUMBERED_DRIVERS: [&str; 10] = [
    "nvme", "mmcblk", "ada", "ad", "da", "nvd", "nda", "vtbd", "mfid", "disk",
];
const FREEBSD_PREFIXES: [&str; 6] = ["ad", "da", "nda", "nvd", "vtbd", "mfid"];

/// For a name that the kernel gave, such as `sda1` or `ada0p2.eli`, the whole disk's name.
pub fn kernel_disk(name: &str) -> Option<&str> {
    // An alias under /dev/disk or /dev/mapper can be called `sda` without being it.
    if name.starts_with("/dev/disk/") || name.starts_with("/dev/mapper/") {
        return None;
    }
    let name = without_suffixes(short(name));

    let unnumbered = before_number(name).unwrap_or(name);
    if is_lettered_disk(unnumbered) {
        return Some(unnumbered);
    }
    if is_numbered_disk(name) {
        return Some(name);
    }
    before_partition(name).filter(|disk| is_numbered_disk(disk))
}

fn is_lettered_disk(name: &str) -> bool {
    after_any(&LETTERED_DRIVERS, name).is_some_and(|letters| {
        (1..=3).contains(&letters.len()) && letters.bytes().all(|byte| byte.is_ascii_lowercase())
    })
}

fn is_numbered_disk(name: &str) -> bool {
    before_number(name).is_some_and(|stem| {
        NUMBERED_DRIVERS.contains(&stem) || is_namespace_stem(stem) || is_solaris_stem(stem)
    })
}

/// The `nvme0n` of `nvme0n1`, or FreeBSD's `nvme0ns`.
fn is_namespace_stem(stem: &str) -> bool {
    let drive = stem.strip_suffix("ns").or_else(|| stem.strip_suffix('n'));
    drive.and_then(before_number) == Some("nvme")
}

/// The `c0d` of `c0d0`, or with a target in hex, `c0t5000CCA260000010d`.
fn is_solaris_stem(stem: &str) -> bool {
    let Some(address) = stem
        .strip_prefix('c')
        .and_then(|rest| rest.strip_suffix('d'))
    else {
        return false;
    };
    match address.split_once('t') {
        Some((controller, target)) => is_number(controller) && is_hex(target),
        None => is_number(address),
    }
}

/// What comes before a partition's `p3`, a slice's `s1`, or a BSD partition's `s1a`.
fn before_partition(name: &str) -> Option<&str> {
    let is_bsd_partition = |letter| matches!(letter, 'a'..='h');
    let numbered = name.strip_suffix(is_bsd_partition).unwrap_or(name);
    before_number(numbered)?.strip_suffix(['p', 's'])
}

/// The short name of the disk that `name` is a partition of, or else of `name` itself.
pub fn whole_disk(name: &str) -> &str {
    kernel_disk(name).unwrap_or_else(|| without_suffixes(short(name)))
}

/// The drive behind a disk: `nvme0n1`, `nvme0n2` and FreeBSD's `nvme0ns1` are all on `nvme0`.
pub fn controller(disk: &str) -> &str {
    const DRIVER: &str = "nvme";

    let numbers = disk
        .strip_prefix(DRIVER)
        .and_then(|rest| rest.split_once('n'));
    match numbers {
        Some((drive, namespace))
            if is_number(drive) && is_number(namespace.trim_start_matches('s')) =>
        {
            &disk[..DRIVER.len() + drive.len()]
        }
        _ => disk,
    }
}

/// Whether `name` is the kernel's for one of FreeBSD's disks, or for a partition of one.
pub fn is_freebsd_disk(name: &str) -> bool {
    kernel_disk(name).is_some_and(|disk| after_any(&FREEBSD_PREFIXES, disk).is_some())
}

/// Whether it is one of FreeBSD's NVMe disks, whose numbers need not be their controllers'.
pub fn is_freebsd_nvme_disk(disk: &str) -> bool {
    matches!(before_number(disk), Some("nvd" | "nda"))
}

/// Whether `name` is only a part of a drive, so that other leaves can be on the same one.
pub fn is_partition(name: &str) -> bool {
    controller(whole_disk(name)) != short(name.strip_suffix(".eli").unwrap_or(name))
}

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

/// What `name` says of its drive. A kernel's name says nothing, and gives the default.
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

/// A short name without udev's `-part1`, or the `.eli` and `.nop` of FreeBSD's layers.
fn without_suffixes(name: &str) -> &str {
    let name = name.strip_suffix(".eli").unwrap_or(name);
    let name = name.strip_suffix(".nop").unwrap_or(name);
    before_number(name)
        .and_then(|stem| stem.strip_suffix("-part"))
        .unwrap_or(name)
}

/// What follows the first of `prefixes` that `text` has.
fn after_any<'a>(prefixes: &[&str], text: &'a str) -> Option<&'a str> {
    prefixes.iter().find_map(|prefix| text.strip_prefix(prefix))
}

/// The `ada` of `ada12`. `None` if `text` does not end in a number.
fn before_number(text: &str) -> Option<&str> {
    let stem = text.trim_end_matches(|character: char| character.is_ascii_digit());
    (stem.len() < text.len()).then_some(stem)
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_hex(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_hexdigit())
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

    #[test]
    fn kernel_names_are_those_of_their_pattern() {
        let lettered = "((?:sd|vd|hd|xvd)[a-z]{1,3})[0-9]*";
        let stems =
            "nvme[0-9]+ns?|nvme|mmcblk|ada|ad|da|nvd|nda|vtbd|mfid|disk|c[0-9]+(?:t[0-9A-Fa-f]+)?d";
        let numbered = format!("((?:{stems})[0-9]+)(?:[ps][0-9]+[a-h]?)?");
        let pattern = regex::Regex::new(&format!("^(?:{lettered}|{numbered})$")).unwrap();

        let starts = "sd xvd sdab nvme nvme0n ada da disk mmcblk c c0t c0t5Ad x";
        let pieces = ["", "0", "12", "a", "d", "i", "n", "p", "s", "t", "-", "é"];
        let mut names: Vec<String> = starts.split(' ').map(str::to_owned).collect();
        for _ in 0..4 {
            let longer = |name: &String| pieces.map(|piece| format!("{name}{piece}"));
            names = names.iter().flat_map(longer).collect();
        }

        for name in &names {
            let groups = pattern.captures(name);
            let disk = groups.and_then(|groups| groups.get(1).or(groups.get(2)));
            assert_eq!(kernel_disk(name), disk.map(|disk| disk.as_str()), "{name}");
        }
    }
}
