//! Where Linux says that each disk is plugged in. Nothing here opens a device, or makes the kernel ask one.
//!
//! `links` reads udev's ports and aliases, and `slots` the kernel's enclosure and PCIe slots.

mod links;
mod slots;

use crate::facts::place::Wiring;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

const BY_PATH: &str = "/dev/disk/by-path";
const BY_VDEV: &str = "/dev/disk/by-vdev";

/// It changes whenever udev adds or removes a disk's links.
pub type Stamp = [Option<SystemTime>; 2];

/// `root` is where the machine's `/sys` and `/dev` are.
pub fn stamp(root: &Path) -> Stamp {
    [BY_PATH, BY_VDEV].map(|folder| {
        fs::metadata(under(root, folder))
            .and_then(|folder| folder.modified())
            .ok()
    })
}

pub fn read(root: &Path) -> Wiring {
    let mut wiring = Wiring::default();
    links::add_ports(root, &mut wiring);
    links::add_aliases(root, &mut wiring);
    // A PCIe slot finds its drive by the ports.
    slots::add_pcie_slots(root, &mut wiring);
    slots::add_enclosure_slots(root, &mut wiring);
    wiring
}

/// Where the machine's file `absolute` is, if its `/` is at `root`.
pub fn under(root: &Path, absolute: &str) -> PathBuf {
    root.join(absolute.trim_start_matches('/'))
}

/// The names in a folder, in order. There are none if it cannot be read.
pub fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut names: Vec<String> = entries
        .filter_map(|entry| entry.file_name().into_string().ok())
        .collect();
    names.sort();
    names
}

/// The value in a file of sysfs, unless it is empty.
pub fn attribute(file: &Path) -> Option<String> {
    Some(fs::read_to_string(file).ok()?.trim().to_owned()).filter(|text| !text.is_empty())
}

/// The last part of where a symbolic link leads.
fn link_target(link: &Path) -> Option<String> {
    Some(fs::read_link(link).ok()?.file_name()?.to_str()?.to_owned())
}

#[cfg(test)]
mod tests;
