//! Ports and aliases, from udev's links.

use super::{BY_PATH, BY_VDEV, attribute, link_target, names_in, under};
use crate::facts::place::{Wiring, is_a_port};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::Path;

/// The whole disk that each link in `folder` leads to. A link can outlive its disk for a moment.
fn linked_disks(root: &Path, folder: &str) -> BTreeMap<String, String> {
    let folder = under(root, folder);
    let with_disk = |name: String| {
        let disk = link_target(&folder.join(&name))?;
        under(root, "/sys/block")
            .join(&disk)
            .exists()
            .then_some((name, disk))
    };
    names_in(&folder)
        .into_iter()
        .filter_map(with_disk)
        .collect()
}

pub fn add_ports(root: &Path, wiring: &mut Wiring) {
    let links = linked_disks(root, BY_PATH);
    for (port, disk) in links.iter().filter(|(port, _)| is_a_port(port)) {
        if !is_shared(port, disk, &links) {
            let bay = wiring.bays.entry(disk.clone()).or_default();
            bay.ports.push(port.clone());
        }
    }

    // Of several spellings of one port, the fullest comes first.
    for bay in wiring.bays.values_mut() {
        bay.ports
            .sort_by_key(|port| (port.starts_with("virtio-"), Reverse(port.len())));
    }
}

/// udev's older spellings, `ata-3` for `ata-3.1` and `usb-` for `usbv3-`, lead to any of the disks that they fit.
fn is_shared(port: &str, disk: &str, links: &BTreeMap<String, String>) -> bool {
    let behind = format!("{port}.");
    let behind_port = links
        .range(behind.clone()..)
        .take_while(|(name, _)| name.starts_with(&behind));
    let on_either_hub = ["-usbv2-", "-usbv3-"].map(|hub| links.get(&port.replace("-usb-", hub)));
    behind_port
        .map(|(_, other)| other)
        .chain(on_either_hub.into_iter().flatten())
        .any(|other| other != disk)
}

pub fn add_aliases(root: &Path, wiring: &mut Wiring) {
    for (alias, device) in linked_disks(root, BY_VDEV) {
        for disk in paths_to(root, device) {
            let bay = wiring.bays.entry(disk).or_default();
            bay.alias.get_or_insert_with(|| alias.clone());
        }
    }
}

/// The disks under a multipath device, or else the device itself.
fn paths_to(root: &Path, device: String) -> Vec<String> {
    let folder = under(root, "/sys/block").join(&device);
    let is_multipath =
        attribute(&folder.join("dm/uuid")).is_some_and(|uuid| uuid.starts_with("mpath-"));
    if is_multipath {
        names_in(&folder.join("slaves"))
    } else {
        vec![device]
    }
}
