//! Tying SMART readings to leaves. A wrong match is worse than none, so doubt means none.

use super::conflicts::{self, Claim};
use super::disks::Disks;
use super::identity::Identity;
use super::leaves::{PoolLeaf, is_where_its_name_says};
use super::locate::{locate, smart_target};
use super::readings::Readings;
use crate::facts::device_name::{controller, is_freebsd_nvme_disk, kernel_disk, short, whole_disk};
use crate::facts::topology::Node;
use crate::read::config::Config;
use std::sync::Arc;

/// The identity of each of `leaves`, which are those of all pools.
pub fn identify(
    leaves: &[PoolLeaf],
    disks: &Disks,
    readings: &Readings,
    config: &Config,
) -> Vec<Identity> {
    let mut claims: Vec<Claim> = leaves
        .iter()
        .map(|leaf| claim(leaf.node, disks, readings, config))
        .collect();
    conflicts::settle(&mut claims);
    claims
        .into_iter()
        .map(|claim| grant(claim, readings))
        .collect()
}

/// The drive and the reading that one leaf leads to, with no regard to the others.
fn claim<'a>(leaf: &'a Node, disks: &Disks, readings: &Readings, config: &Config) -> Claim<'a> {
    let located = locate(leaf, disks);
    let mut identity = located.identity;
    if let Some(settings) = identity.settings(leaf, config)
        && settings.serial.is_some()
    {
        identity.serial.clone_from(&settings.serial);
    }

    let search = Search {
        leaf,
        identity: &identity,
        is_usb: located.is_usb,
        readings,
        config,
    };
    Claim {
        leaf,
        reading: search.find(),
        identity,
    }
}

/// Gives the identity its reading, and takes from it any id that two drives have given.
fn grant(claim: Claim, readings: &Readings) -> Identity {
    let mut identity = claim.identity;

    if let Some(number) = claim.reading {
        let reading = readings.get(number);
        if reading.has_data() || reading.serial.is_some() {
            identity.reading_number = Some(number);
        }
        identity.take_reading(Arc::clone(reading));

        if let Some(serial) = &reading.serial
            && readings.by_serial().is_ambiguous(serial)
        {
            identity.serial = None;
        }
    }

    identity
        .wwn
        .take_if(|wwn| readings.by_wwn().is_ambiguous(wwn));
    identity
}

/// The search for one leaf's reading. Each way gives a reading's number.
struct Search<'a, 'r> {
    leaf: &'a Node,
    identity: &'a Identity,
    is_usb: bool,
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

    fn is_target_configured(&self) -> bool {
        self.identity
            .settings(self.leaf, self.config)
            .is_some_and(|drive| drive.smart_device.is_some() || drive.smart_type.is_some())
    }

    fn by_serial(&self) -> Option<usize> {
        let serial = self.identity.serial.as_ref()?;
        self.readings.by_serial().get(serial)
    }

    fn by_wwn(&self) -> Option<usize> {
        let wwn = self.identity.wwn.as_ref()?;
        self.readings.by_wwn().get(wwn)
    }

    fn by_device(&self) -> Option<usize> {
        let disk = self.identity.disk.as_ref()?;
        self.readings.by_device().get(controller(disk))
    }

    /// By the label under which this program itself would file the drive's output.
    fn by_target(&self) -> Option<usize> {
        let target = smart_target(self.leaf, self.identity, self.config)?;
        self.readings.by_label().get(&target.label)
    }

    /// By any name that a person might have given the drive's file.
    fn by_file_name(&self) -> Option<usize> {
        let leaf_name = &self.leaf.name;
        let name_is_current = is_where_its_name_says(self.leaf);
        // An alias that looks like a kernel name must not pick up that disk's file.
        let is_own = |name: &str| kernel_disk(name).is_none() || kernel_disk(leaf_name).is_some();
        let leaf_names = [short(leaf_name), whole_disk(leaf_name)]
            .into_iter()
            .filter(|name| name_is_current && is_own(name));

        let disk = self.identity.disk.as_deref();
        leaf_names
            .chain(disk)
            .chain(disk.map(controller))
            .chain(self.identity.serial.as_deref())
            .filter_map(|label| self.readings.by_label().get(label))
            .find(|&number| !self.names_another_disk(number) && self.agrees(number))
    }

    /// A file can be misnamed; the device that smartctl names inside it cannot.
    fn names_another_disk(&self, number: usize) -> bool {
        let opened = self.readings.get(number).device.as_deref();
        match (opened.and_then(kernel_disk), self.identity.disk.as_deref()) {
            (Some(opened), Some(disk)) if !is_freebsd_nvme_disk(disk) => {
                controller(opened) != controller(disk)
            }
            _ => false,
        }
    }

    /// Whether nothing in the reading contradicts what is known of the drive.
    fn agrees(&self, number: usize) -> bool {
        // A USB bridge gives its own serial and WWN.
        if self.is_usb {
            return true;
        }

        let reading = self.readings.get(number);
        if let (Some(known), Some(read)) = (&self.identity.serial, &reading.serial) {
            // Some buses cut or prefix the drive's serial.
            return known == read || known.contains(read) || read.contains(known);
        }
        if let (Some(known), Some(read)) = (&self.identity.wwn, &reading.wwn) {
            // An NVMe namespace has two WWNs, of different lengths.
            return known == read || known.len() != read.len();
        }
        true
    }
}
