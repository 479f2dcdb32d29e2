//! Where Linux says that each disk is plugged in.
//!
//! Ports and aliases come from udev's links, and slots from the kernel's enclosure class
//! (`drivers/misc/enclosure.c`) and its hot-plug PCIe slots. A wrong place gets a good drive pulled
//! from a degraded pool, so whatever is ambiguous is left out.
//!
//! Nothing here opens a device, or makes the kernel ask one. A slot's `locate`, `fault` and `status`
//! are never read: each sends the enclosure a command, which can hang.

use crate::facts::device_name::normal_wwn;
use crate::facts::place::{
    ENCLOSURES_DIRECTORY, EnclosureSlot, PCIE, PCIE_SLOTS_DIRECTORY, Wiring, is_a_port,
};
use crate::host::files::{attribute, names_in, under};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

const BY_PATH: &str = "/dev/disk/by-path";
const BY_VDEV: &str = "/dev/disk/by-vdev";
/// What SES gives for an element that has no slot number.
const NO_NUMBER: u32 = 255;

/// When the two directories were last modified. udev does that as a disk comes or goes.
pub type LinkTimes = [Option<SystemTime>; 2];

/// `root` is where the machine's `/sys` and `/dev` are.
pub fn link_times(root: &Path) -> LinkTimes {
    [BY_PATH, BY_VDEV].map(|directory| {
        fs::metadata(under(root, directory))
            .and_then(|directory| directory.modified())
            .ok()
    })
}

pub fn read(root: &Path) -> Wiring {
    let mut wiring = Wiring::default();
    add_ports(root, &mut wiring);
    add_aliases(root, &mut wiring);
    // A PCIe slot finds its drive by the ports.
    add_pcie_slots(root, &mut wiring);
    add_enclosure_slots(root, &mut wiring);
    wiring
}

/// The whole disk that each link in `directory` leads to. A link can outlive its disk for a moment.
fn linked_disks(root: &Path, directory: &str) -> BTreeMap<String, String> {
    let directory = under(root, directory);
    let with_disk = |name: String| {
        let disk = link_target(&directory.join(&name))?;
        under(root, "/sys/block")
            .join(&disk)
            .exists()
            .then_some((name, disk))
    };
    names_in(&directory)
        .into_iter()
        .filter_map(with_disk)
        .collect()
}

fn add_ports(root: &Path, wiring: &mut Wiring) {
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

fn add_aliases(root: &Path, wiring: &mut Wiring) {
    for (alias, device) in linked_disks(root, BY_VDEV) {
        for disk in paths_to(root, device) {
            let bay = wiring.bays.entry(disk).or_default();
            bay.alias.get_or_insert_with(|| alias.clone());
        }
    }
}

/// The disks under a multipath device, or else the device itself.
fn paths_to(root: &Path, device: String) -> Vec<String> {
    let directory = under(root, "/sys/block").join(&device);
    let is_multipath =
        attribute(&directory.join("dm/uuid")).is_some_and(|uuid| uuid.starts_with("mpath-"));
    if is_multipath {
        names_in(&directory.join("slaves"))
    } else {
        vec![device]
    }
}

/// A slot, as one path to its enclosure shows it.
struct SlotEntry {
    slot: EnclosureSlot,
    light: Option<String>,
    disks: Vec<String>,
    /// Of the drive in it. It is the same by every path.
    wwid: Option<String>,
}

fn add_enclosure_slots(root: &Path, wiring: &mut Wiring) {
    let enclosures = names_in(&under(root, ENCLOSURES_DIRECTORY));
    let mut entries: Vec<SlotEntry> = enclosures
        .iter()
        .flat_map(|name| read_enclosure(root, name))
        .collect();
    let doubles = enclosures_sharing_an_id(&entries);
    entries.retain(|entry| !doubles.contains(&entry.slot.enclosure));

    for entry in &entries {
        if let Some(light) = &entry.light {
            let known = wiring.lights.entry(entry.slot.key());
            known.or_insert_with(|| light.clone());
        }
    }
    seat_disks(&entries, wiring);
}

/// A disk that two slots claim gets neither.
fn seat_disks(entries: &[SlotEntry], wiring: &mut Wiring) {
    let mut claims: BTreeMap<&str, Vec<&EnclosureSlot>> = BTreeMap::new();
    for entry in entries {
        for disk in &entry.disks {
            claims.entry(disk).or_default().push(&entry.slot);
        }
    }

    for (disk, slots) in claims {
        if slots.iter().all(|slot| slot.key() == slots[0].key()) {
            wiring.bays.entry(disk.to_owned()).or_default().slot = Some(slots[0].clone());
        }
    }
}

/// Two paths to one enclosure show the same drives. Two enclosures that were given one id do not.
fn enclosures_sharing_an_id(entries: &[SlotEntry]) -> BTreeSet<String> {
    let mut first_in_slot: BTreeMap<String, &SlotEntry> = BTreeMap::new();
    let mut doubles = BTreeSet::new();
    for entry in entries.iter().filter(|entry| !entry.disks.is_empty()) {
        let first = first_in_slot.entry(entry.slot.key()).or_insert(entry);
        let is_same_drive =
            first.disks == entry.disks || (first.wwid.is_some() && first.wwid == entry.wwid);
        if !is_same_drive {
            doubles.insert(entry.slot.enclosure.clone());
        }
    }
    doubles
}

/// One path to an enclosure.
struct Enclosure<'a> {
    /// On the SCSI bus. It changes at a reboot, so an enclosure with no id is passed over.
    address: &'a str,
    directory: PathBuf,
    id: String,
    model: Option<String>,
}

fn read_enclosure(root: &Path, address: &str) -> Vec<SlotEntry> {
    let directory = under(root, ENCLOSURES_DIRECTORY).join(address);
    let Some(wwn) = attribute(&directory.join("id")).and_then(|id| normal_wwn(&id)) else {
        return Vec::new();
    };
    let enclosure = Enclosure {
        address,
        id: format!("0x{wwn}"),
        model: attribute(&directory.join("device/model")),
        directory,
    };

    let mut entries: Vec<SlotEntry> = names_in(&enclosure.directory)
        .iter()
        .filter_map(|component| enclosure.read_slot(component))
        .collect();

    // Some firmware gives every slot one number.
    let mut uses: BTreeMap<u32, usize> = BTreeMap::new();
    for entry in &entries {
        *uses.entry(entry.slot.number).or_default() += 1;
    }
    entries.retain(|entry| uses[&entry.slot.number] == 1);
    entries
}

impl Enclosure<'_> {
    /// `None` if the component is no numbered slot.
    fn read_slot(&self, component: &str) -> Option<SlotEntry> {
        let directory = self.directory.join(component);
        let number = attribute(&directory.join("slot"))?.parse().ok()?;
        if number == NO_NUMBER {
            return None;
        }

        let has_light = directory.join("locate").exists();
        let address = self.address;
        Some(SlotEntry {
            slot: EnclosureSlot {
                enclosure: self.id.clone(),
                model: self.model.clone(),
                number,
                name: own_name(component, number),
            },
            light: has_light
                .then(|| format!("{ENCLOSURES_DIRECTORY}/{address}/{component}/locate")),
            disks: disks_in(&directory, component),
            wwid: attribute(&directory.join("device/wwid")),
        })
    }
}

fn disks_in(slot_directory: &Path, component: &str) -> Vec<String> {
    // After a hot swap the kernel can leave half of the pair of links behind.
    let device = slot_directory.join("device");
    let link_back = device.join(format!("enclosure_device:{component}"));
    match (link_back.canonicalize(), slot_directory.canonicalize()) {
        (Ok(target), Ok(slot)) if target == slot => names_in(&device.join("block")),
        _ => Vec::new(),
    }
}

/// The enclosure's name for a slot, unless it says only what `number` does.
fn own_name(component: &str, number: u32) -> Option<String> {
    // After a comma, some add the serial of the drive that was there at boot.
    let name = component.split(',').next().unwrap_or_default().trim();
    let is_kernels_index = name.bytes().all(|byte| byte.is_ascii_digit());
    let named_number = name
        .trim_start_matches(|character: char| !character.is_ascii_digit())
        .parse();
    (!is_kernels_index && named_number != Ok(number)).then(|| name.to_owned())
}

/// Only `pciehp`'s slots are bays. ACPI numbers any socket, and in a way that nothing on the board shows.
fn add_pcie_slots(root: &Path, wiring: &mut Wiring) {
    let slots_directory = under(root, PCIE_SLOTS_DIRECTORY);
    let names = names_in(&slots_directory);
    for name in &names {
        let directory = slots_directory.join(name);
        // The kernel adds `-1` to the second of two slots that firmware gave one number.
        let has_a_double = names.contains(&format!("{name}-1"));
        if has_a_double || link_target(&directory.join("module")).as_deref() != Some("pciehp") {
            continue;
        }
        let (Ok(number), Some(address)) = (name.parse(), attribute(&directory.join("address")))
        else {
            continue;
        };

        let slot = EnclosureSlot {
            enclosure: PCIE.to_owned(),
            number,
            ..EnclosureSlot::default()
        };
        if directory.join("attention").exists() && !is_behind_vmd(&address) {
            let light = format!("{PCIE_SLOTS_DIRECTORY}/{name}/attention");
            wiring.lights.insert(slot.key(), light);
        }
        seat_nvme_drive(&slot, &address, wiring);
    }
}

/// Intel's VMD has PCI domains from 10000 up. There `attention` takes raw bits, which mean other lights.
fn is_behind_vmd(address: &str) -> bool {
    address
        .split(':')
        .next()
        .is_some_and(|domain| domain.len() > 4)
}

/// `address` is the slot's on the PCI bus, such as `0000:5e:00`.
fn seat_nvme_drive(slot: &EnclosureSlot, address: &str, wiring: &mut Wiring) {
    let its_port = format!("pci-{address}.0-nvme-");
    for bay in wiring.bays.values_mut() {
        if bay.ports.iter().any(|port| port.contains(&its_port)) {
            bay.slot = Some(slot.clone());
        }
    }
}

/// The last part of where a symbolic link leads.
fn link_target(link: &Path) -> Option<String> {
    Some(fs::read_link(link).ok()?.file_name()?.to_str()?.to_owned())
}

#[cfg(test)]
mod tests;
