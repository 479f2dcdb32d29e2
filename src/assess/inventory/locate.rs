//! What a leaf's names and lsblk say of its drive before SMART is read, and where smartctl finds it.

use super::disks::Disks;
use super::identity::Identity;
use super::leaves::{is_where_its_name_says, names};
use crate::facts::device_name::{
    Spelled, controller, is_freebsd_nvme_disk, kernel_disk, short, spelled, whole_disk,
};
use crate::facts::drive::{Bus, Media};
use crate::facts::topology::Node;
use crate::read::config::Config;
use crate::read::lsblk::Disk;

pub struct Located {
    pub identity: Identity,
    /// By lsblk.
    pub bus: Bus,
    /// By lsblk or by the leaf's name.
    pub is_usb: bool,
}

/// Where smartctl finds a leaf's drive.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct SmartTarget {
    /// What its output is filed under.
    pub label: String,
    pub device: String,
    pub device_type: Option<String>,
}

pub fn locate(leaf: &Node, disks: &Disks) -> Located {
    if disks.may_be_another_bay(leaf) {
        return in_an_unknown_bay(leaf);
    }

    let spelling = names(leaf)
        .map(spelled)
        .find(spells_anything)
        .unwrap_or_default();
    let found = disks.of_leaf(leaf);
    let disk = match &found {
        Some(found) => Some(found.name),
        None if is_where_its_name_says(leaf) => names(leaf).find_map(kernel_disk),
        None => None,
    };

    let mut identity = Identity {
        model: spelling.model,
        serial: spelling.serial,
        wwn: spelling.wwn,
        capacity: leaf.space.size,
        disk: disk.map(str::to_owned),
        disk_is_certain: found.is_some(),
        ..Identity::default()
    };
    let details = found.and_then(|found| found.details);
    if let Some(details) = details {
        take_details(&mut identity, details);
    }
    if identity.media.is_none() && names(leaf).any(is_nvme_name) {
        identity.media = Some(Media::Nvme);
    }
    identity.serial.take_if(|serial| disks.is_shared(serial));
    identity.wwn.take_if(|wwn| disks.is_shared(wwn));

    let bus = details.map_or(Bus::Unknown, |details| details.bus);
    let is_usb = bus == Bus::Usb || spelling.is_usb;
    if is_usb {
        identity.bridge_serial.clone_from(&identity.serial);
    }
    Located {
        identity,
        bus,
        is_usb,
    }
}

fn in_an_unknown_bay(leaf: &Node) -> Located {
    Located {
        identity: Identity {
            capacity: leaf.space.size,
            ..Identity::default()
        },
        bus: Bus::Unknown,
        is_usb: true,
    }
}

/// lsblk's word wins over what a name spells, except for the model.
fn take_details(identity: &mut Identity, disk: &Disk) {
    // lsblk cuts a model to 16 characters where udev has not filled it in.
    if identity.model.is_none() {
        identity.model.clone_from(&disk.model);
    }
    if disk.serial.is_some() {
        identity.serial.clone_from(&disk.serial);
    }
    if disk.wwn.is_some() {
        identity.wwn.clone_from(&disk.wwn);
    }
    identity.media = disk.media;
    identity.capacity = disk.size.or(identity.capacity);
}

pub fn spells_anything(spelling: &Spelled) -> bool {
    *spelling != Spelled::default()
}

fn is_nvme_name(name: &str) -> bool {
    short(name).starts_with("nvme") || is_freebsd_nvme_disk(whole_disk(name))
}

/// The config's word for it, or else the kernel's name, or else the leaf's own name by id.
pub fn smart_target(leaf: &Node, located: &Identity, config: &Config) -> Option<SmartTarget> {
    let settings = located.settings(leaf, config);
    let device_type = settings.and_then(|settings| settings.smart_type.clone());
    let device = settings
        .and_then(|settings| settings.smart_device.clone())
        .or_else(|| device_of_disk(located.disk.as_deref()?))
        .or_else(|| device_by_id(leaf))?;

    Some(SmartTarget {
        label: label(&device, device_type.as_deref()),
        device,
        device_type,
    })
}

fn device_of_disk(disk: &str) -> Option<String> {
    // On FreeBSD smartctl opens only an NVMe drive's controller, which `nvd0` does not reveal.
    if is_freebsd_nvme_disk(disk) {
        return None;
    }

    let is_freebsd_namespace = disk.starts_with("nvme") && disk.contains("ns");
    let is_illumos_disk = disk.starts_with('c');
    Some(if is_freebsd_namespace {
        format!("/dev/{}", controller(disk))
    } else if is_illumos_disk {
        format!("/dev/rdsk/{disk}s0")
    } else {
        format!("/dev/{disk}")
    })
}

fn device_by_id(leaf: &Node) -> Option<String> {
    let disk = whole_disk(&leaf.name);
    // FreeBSD's `diskid/…` spells a serial too, but smartctl cannot open it.
    let is_by_id = spells_anything(&spelled(&leaf.name)) && !disk.contains('/');
    (is_by_id && is_where_its_name_says(leaf)).then(|| format!("/dev/disk/by-id/{disk}"))
}

/// `sda`, or `sda-megaraid_2`. It is safe as a file's name.
fn label(device: &str, device_type: Option<&str>) -> String {
    let label = match device_type {
        Some(kind) => format!("{}-{kind}", short(device)),
        None => short(device).to_owned(),
    };
    let is_unsafe = |letter: char| !letter.is_ascii_alphanumeric() && !"-_.:".contains(letter);
    label.replace(is_unsafe, "_")
}
