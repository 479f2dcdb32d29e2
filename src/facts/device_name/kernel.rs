//! The names that kernels give to disks and their partitions: `sda1`, `nvme0n1p3`, `c0t10d0s0`.

use super::trim::{after_any, before_number, is_hex, is_number, short, without_suffixes};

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
