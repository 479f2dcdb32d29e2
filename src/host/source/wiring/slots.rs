//! Slots, from the kernel's enclosure class (`drivers/misc/enclosure.c`) and its hot-plug PCIe slots.
//!
//! The files `locate`, `fault` and `status` are never read: each sends the enclosure a command, which can hang.

use super::{attribute, link_target, names_in, under};
use crate::facts::device_name::normal_wwn;
use crate::facts::place::{ENCLOSURES_FOLDER, PCIE, PCIE_SLOTS_FOLDER, Slot, Wiring};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// What SES gives for an element that has no slot number.
const NO_NUMBER: u32 = 255;

/// A slot, as one path to its enclosure shows it.
struct Sighting {
    slot: Slot,
    light: Option<String>,
    disks: Vec<String>,
    /// Of the drive in it. It is the same by every path.
    wwid: Option<String>,
}

pub fn add_enclosure_slots(root: &Path, wiring: &mut Wiring) {
    let enclosures = names_in(&under(root, ENCLOSURES_FOLDER));
    let mut sightings: Vec<Sighting> = enclosures
        .iter()
        .flat_map(|name| read_enclosure(root, name))
        .collect();
    let doubles = enclosures_sharing_an_id(&sightings);
    sightings.retain(|sighting| !doubles.contains(&sighting.slot.enclosure));

    for sighting in &sightings {
        if let Some(light) = &sighting.light {
            let known = wiring.lights.entry(sighting.slot.key());
            known.or_insert_with(|| light.clone());
        }
    }
    seat_disks(&sightings, wiring);
}

/// A disk that two slots claim gets neither.
fn seat_disks(sightings: &[Sighting], wiring: &mut Wiring) {
    let mut claims: BTreeMap<&str, Vec<&Slot>> = BTreeMap::new();
    for sighting in sightings {
        for disk in &sighting.disks {
            claims.entry(disk).or_default().push(&sighting.slot);
        }
    }

    for (disk, slots) in claims {
        if slots.iter().all(|slot| slot.key() == slots[0].key()) {
            wiring.bays.entry(disk.to_owned()).or_default().slot = Some(slots[0].clone());
        }
    }
}

/// Two paths to one enclosure show the same drives. Two enclosures that were given one id do not.
fn enclosures_sharing_an_id(sightings: &[Sighting]) -> BTreeSet<String> {
    let mut first_in_slot: BTreeMap<String, &Sighting> = BTreeMap::new();
    let mut doubles = BTreeSet::new();
    for sighting in sightings
        .iter()
        .filter(|sighting| !sighting.disks.is_empty())
    {
        let first = first_in_slot.entry(sighting.slot.key()).or_insert(sighting);
        let is_same_drive =
            first.disks == sighting.disks || (first.wwid.is_some() && first.wwid == sighting.wwid);
        if !is_same_drive {
            doubles.insert(sighting.slot.enclosure.clone());
        }
    }
    doubles
}

/// One path to an enclosure.
struct Enclosure<'a> {
    /// On the SCSI bus. It changes at a reboot, so an enclosure with no id is passed over.
    address: &'a str,
    folder: PathBuf,
    id: String,
    model: Option<String>,
}

fn read_enclosure(root: &Path, address: &str) -> Vec<Sighting> {
    let folder = under(root, ENCLOSURES_FOLDER).join(address);
    let Some(wwn) = attribute(&folder.join("id")).and_then(|id| normal_wwn(&id)) else {
        return Vec::new();
    };
    let enclosure = Enclosure {
        address,
        id: format!("0x{wwn}"),
        model: attribute(&folder.join("device/model")),
        folder,
    };

    let mut sightings: Vec<Sighting> = names_in(&enclosure.folder)
        .iter()
        .filter_map(|component| enclosure.read_slot(component))
        .collect();

    // Some firmware gives every slot one number.
    let mut uses: BTreeMap<u32, usize> = BTreeMap::new();
    for sighting in &sightings {
        *uses.entry(sighting.slot.number).or_default() += 1;
    }
    sightings.retain(|sighting| uses[&sighting.slot.number] == 1);
    sightings
}

impl Enclosure<'_> {
    /// `None` if the component is no numbered slot.
    fn read_slot(&self, component: &str) -> Option<Sighting> {
        let folder = self.folder.join(component);
        let number = attribute(&folder.join("slot"))?.parse().ok()?;
        if number == NO_NUMBER {
            return None;
        }

        let has_light = folder.join("locate").exists();
        let address = self.address;
        Some(Sighting {
            slot: Slot {
                enclosure: self.id.clone(),
                model: self.model.clone(),
                number,
                name: own_name(component, number),
            },
            light: has_light.then(|| format!("{ENCLOSURES_FOLDER}/{address}/{component}/locate")),
            disks: disks_in(&folder, component),
            wwid: attribute(&folder.join("device/wwid")),
        })
    }
}

fn disks_in(slot_folder: &Path, component: &str) -> Vec<String> {
    // After a hot swap the kernel can leave half of the pair of links behind.
    let device = slot_folder.join("device");
    let link_back = device.join(format!("enclosure_device:{component}"));
    match (link_back.canonicalize(), slot_folder.canonicalize()) {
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
pub fn add_pcie_slots(root: &Path, wiring: &mut Wiring) {
    let slots_folder = under(root, PCIE_SLOTS_FOLDER);
    let names = names_in(&slots_folder);
    for name in &names {
        let folder = slots_folder.join(name);
        // The kernel adds `-1` to the second of two slots that firmware gave one number.
        let has_a_double = names.contains(&format!("{name}-1"));
        if has_a_double || link_target(&folder.join("module")).as_deref() != Some("pciehp") {
            continue;
        }
        let (Ok(number), Some(address)) = (name.parse(), attribute(&folder.join("address"))) else {
            continue;
        };

        let slot = Slot {
            enclosure: PCIE.to_owned(),
            number,
            ..Slot::default()
        };
        if folder.join("attention").exists() && !is_behind_vmd(&address) {
            let light = format!("{PCIE_SLOTS_FOLDER}/{name}/attention");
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
fn seat_nvme_drive(slot: &Slot, address: &str, wiring: &mut Wiring) {
    let its_port = format!("pci-{address}.0-nvme-");
    for bay in wiring.bays.values_mut() {
        if bay.ports.iter().any(|port| port.contains(&its_port)) {
            bay.slot = Some(slot.clone());
        }
    }
}
