//! Tying SMART readings to leaves. A wrong match is worse than none, so doubt means none.
//!
//! Each leaf first claims the reading that it leads to, with no regard to the others. Where claims
//! collide, as they do when a dead leaf's `sdb` has passed to another disk, they are withdrawn.
//! Only what is left is granted.
//!
//! Say that `tank` lost its `sdb`, and after a reboot that name belongs to a disk which `backup`
//! has by id. Both leaves can lead to the same reading. The leaf that is present keeps it, and the
//! lost one forgets the disk, or the report would give a sound drive's serial for the dead one. If
//! two leaves that are both present claim a reading, and cannot be on one drive, neither gets it.

use super::locate::{settings_of, smart_target, spells_anything};
use super::readings::Readings;
use crate::facts::device_name::{
    controller, is_freebsd_nvme_disk, is_partition, kernel_disk, short, spelled, whole_disk,
};
use crate::facts::drive::{Identity, IdentityNote};
use crate::facts::topology::{Node, Pool};
use crate::read::config::Config;
use std::collections::BTreeMap;
use std::sync::Arc;

/// Gives its reading to each leaf of `pools`, all of which have been located.
pub fn match_readings(pools: &mut [&mut Pool], readings: &Readings, config: &Config) {
    let mut leaves: Vec<&mut Node> = pools
        .iter_mut()
        .flat_map(|pool| pool.leaves_mut())
        .collect();
    for leaf in &mut leaves {
        claim(leaf, readings, config);
    }

    // Leaves are rivals if they lead to one disk, or to one reading. Partitions of a drive do so
    // rightly, and `settle` leaves those alone.
    let mut rivalries = sharing(&leaves, Identity::certain_drive);
    rivalries.extend(sharing(&leaves, |identity| identity.reading_number));
    for rivals in rivalries {
        settle(&mut leaves, &rivals);
    }

    for leaf in leaves {
        grant(&mut leaf.identity, readings);
    }
}

/// Notes the number of the reading that `leaf` leads to. A serial in the config goes before the
/// system's.
fn claim(leaf: &mut Node, readings: &Readings, config: &Config) {
    if let Some(settings) = settings_of(leaf, config)
        && settings.serial.is_some()
    {
        leaf.identity.serial.clone_from(&settings.serial);
    }

    let search = Search {
        leaf,
        readings,
        config,
    };
    leaf.identity.reading_number = search.find();
}

/// The search for one leaf's reading. Each way gives a reading's number.
struct Search<'a, 'r> {
    leaf: &'a Node,
    readings: &'a Readings<'r>,
    config: &'a Config,
}

impl Search<'_, '_> {
    /// The ways are tried from the surest down. Only the config's word is taken unchecked.
    fn find(&self) -> Option<usize> {
        if self.is_target_configured()
            && let Some(number) = self.by_target()
        {
            return Some(number);
        }

        let checked = |found: Option<usize>| found.filter(|&number| self.agrees(number));
        checked(self.by_serial())
            .or_else(|| checked(self.by_wwn()))
            .or_else(|| checked(self.by_device()))
            .or_else(|| checked(self.by_target()))
            .or_else(|| self.by_file_name())
    }

    /// Whether the config says how smartctl reaches the drive. Behind a RAID controller, the device
    /// and the serial that the system shows need not be the drive's, so no check could confirm it.
    fn is_target_configured(&self) -> bool {
        settings_of(self.leaf, self.config)
            .is_some_and(|drive| drive.smart_device.is_some() || drive.smart_type.is_some())
    }

    fn by_serial(&self) -> Option<usize> {
        let serial = self.leaf.identity.serial.as_ref()?;
        self.readings.by_serial.get(serial)
    }

    fn by_wwn(&self) -> Option<usize> {
        let wwn = self.leaf.identity.wwn.as_ref()?;
        self.readings.by_wwn.get(wwn)
    }

    fn by_device(&self) -> Option<usize> {
        let disk = self.leaf.identity.disk.as_ref()?;
        self.readings.by_device.get(controller(disk))
    }

    /// By the label under which this program itself would file the drive's output.
    fn by_target(&self) -> Option<usize> {
        let target = smart_target(self.leaf, self.config)?;
        self.readings.by_label.get(&target.label)
    }

    /// By any name that a person might have given the drive's file.
    fn by_file_name(&self) -> Option<usize> {
        let leaf_name = &self.leaf.name;
        let name_is_current = self.leaf.is_where_its_name_says();
        // An alias that looks like a kernel name must not pick up that disk's file.
        let is_own = |name: &str| kernel_disk(name).is_none() || kernel_disk(leaf_name).is_some();
        let leaf_names = [short(leaf_name), whole_disk(leaf_name)]
            .into_iter()
            .filter(|name| name_is_current && is_own(name));

        let disk = self.leaf.identity.disk.as_deref();
        leaf_names
            .chain(disk)
            .chain(disk.map(controller))
            .chain(self.leaf.identity.serial.as_deref())
            .filter_map(|label| self.readings.by_label.get(label))
            .find(|&number| !self.names_another_disk(number) && self.agrees(number))
    }

    /// A file can be misnamed; the device that smartctl names inside it cannot.
    fn names_another_disk(&self, number: usize) -> bool {
        let opened = self.readings.get(number).device.as_deref();
        match (
            opened.and_then(kernel_disk),
            self.leaf.identity.disk.as_deref(),
        ) {
            (Some(opened), Some(disk)) if !is_freebsd_nvme_disk(disk) => {
                controller(opened) != controller(disk)
            }
            _ => false,
        }
    }

    /// Whether nothing in the reading contradicts what is known of the drive.
    fn agrees(&self, number: usize) -> bool {
        // A USB bridge gives its own serial and WWN.
        if self.leaf.identity.is_usb {
            return true;
        }

        let reading = self.readings.get(number);
        if let (Some(known), Some(read)) = (&self.leaf.identity.serial, &reading.serial) {
            // Some buses cut or prefix the drive's serial.
            return known == read || known.contains(read) || read.contains(known);
        }
        if let (Some(known), Some(read)) = (&self.leaf.identity.wwn, &reading.wwn) {
            // An NVMe namespace has two WWNs, of different lengths.
            return known == read || known.len() != read.len();
        }
        true
    }
}

/// Each group of two or more `leaves` that have one key, as their positions.
fn sharing<'a, Key: Ord>(
    leaves: &'a [&mut Node],
    key_of: impl Fn(&'a Identity) -> Option<Key>,
) -> Vec<Vec<usize>> {
    let mut groups: BTreeMap<Key, Vec<usize>> = BTreeMap::new();
    for (position, leaf) in leaves.iter().enumerate() {
        if let Some(key) = key_of(&leaf.identity) {
            groups.entry(key).or_default().push(position);
        }
    }
    groups
        .into_values()
        .filter(|group| group.len() > 1)
        .collect()
}

/// Takes the disk or the reading from each of the `rivals` whose claim to it is in doubt.
fn settle(leaves: &mut [&mut Node], rivals: &[usize]) {
    let present: Vec<&Node> = rivals
        .iter()
        .map(|&position| &*leaves[position])
        .filter(|leaf| leaf.state.is_present())
        .collect();
    // With no leaf present, none has a better claim than another.
    let Some(&first) = present.first() else {
        return;
    };
    let is_disputed = cannot_share_a_drive(first, &present);
    let holder = first.name.clone();

    for &position in rivals {
        let leaf = &mut *leaves[position];
        if name_has_passed_on(leaf, &holder) {
            leaf.identity = Identity::default();
        } else if is_disputed {
            leaf.identity.notes.push(IdentityNote::ReadingDisputed);
            leaf.identity.reading_number = None;
        }
    }
}

/// Partitions can share a drive. Whole disks cannot, unless lsblk says that they are one.
fn cannot_share_a_drive(first: &Node, present: &[&Node]) -> bool {
    // A spare at work is listed twice under one name.
    if present.iter().all(|leaf| leaf.name == first.name) {
        return false;
    }

    present
        .iter()
        .any(|leaf| match leaf.identity.certain_drive() {
            Some(drive) => Some(drive) != first.identity.certain_drive(),
            None => is_whole_drive(leaf),
        })
}

/// Whether `leaf` is a lost `sdb` or the like, and that name now belongs to `holder`'s drive.
fn name_has_passed_on(leaf: &Node, holder: &str) -> bool {
    !leaf.state.is_present()
        && kernel_disk(&leaf.name).is_some()
        && !are_neighbours(&leaf.name, holder)
}

/// Whether the names alone show two partitions, as `sdb1` and `sdb2` do. A name by id could be
/// another for the very same `sdb1`.
fn are_neighbours(one: &str, other: &str) -> bool {
    let is_kernels_partition = |name: &str| kernel_disk(name).is_some() && is_partition(name);
    is_kernels_partition(one) && is_kernels_partition(other) && short(one) != short(other)
}

/// Only a kernel name or a name by id can show it.
fn is_whole_drive(leaf: &Node) -> bool {
    let name = &leaf.name;
    !is_partition(name) && (kernel_disk(name).is_some() || spells_anything(&spelled(name)))
}

/// Gives the identity its reading, and takes from it any id that two drives have given.
fn grant(identity: &mut Identity, readings: &Readings) {
    if let Some(number) = identity.reading_number.take() {
        let reading = readings.get(number);
        // A reading that tells of no drive cannot show that two leaves are on one.
        if reading.has_data() || reading.serial.is_some() {
            identity.reading_number = Some(number);
        }
        identity.take_reading(Arc::clone(reading));

        if let Some(serial) = &reading.serial
            && readings.by_serial.is_ambiguous(serial)
        {
            identity.serial = None;
        }
    }

    identity
        .wwn
        .take_if(|wwn| readings.by_wwn.is_ambiguous(wwn));
}
