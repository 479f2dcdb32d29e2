//! What is known of the physical drive behind a leaf.

use super::leaves::names;
use super::notes::IdentityNote;
use crate::facts::device_name::{controller, kernel_disk, short, whole_disk};
use crate::facts::drive::{Media, SmartReading};
use crate::facts::place::Place;
use crate::facts::topology::Node;
use crate::read::config::{self, Config};
use std::sync::Arc;

#[derive(Debug, Clone, Default)]
pub struct Identity {
    pub model: Option<String>,
    pub serial: Option<String>,
    /// The serial that the system shows for a drive on USB, which is often its enclosure's.
    pub bridge_serial: Option<String>,
    pub wwn: Option<String>,
    pub media: Option<Media>,
    pub capacity: Option<u64>,
    /// The kernel's name for the disk, as of now.
    pub disk: Option<String>,
    /// Whether lsblk or a link leads to `disk`, and not just the look of the leaf's name.
    pub disk_is_certain: bool,
    pub place: Option<Arc<Place>>,
    /// Whether the system shows the drive now, so that `place` is all there is to know of where it is.
    pub is_in_view: bool,
    pub smart: Option<Arc<SmartReading>>,
    /// Which of this inventory's SMART readings is the drive's, if that reading tells of a drive.
    pub reading_number: Option<usize>,
    /// Whether `smart` comes from the memory, for want of a current reading.
    pub reading_is_recalled: bool,
    /// What must be added to the reading's hours, since the counter has wrapped or been reset.
    pub lost_hours: u64,
    pub notes: Vec<IdentityNote>,
}

/// Stands for one physical drive, within one inventory.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Physical<'a> {
    Named(&'a str),
    /// The drive that gave this SMART reading.
    OfReading(usize),
}

impl Identity {
    pub fn of_reading(reading: Arc<SmartReading>) -> Self {
        let mut identity = Self::default();
        identity.take_reading(reading);
        identity
    }

    /// The drive's own word wins over what was known, except for the WWN, of which it can have two.
    pub(super) fn take_reading(&mut self, reading: Arc<SmartReading>) {
        if reading.model.is_some() {
            self.model.clone_from(&reading.model);
        }
        if reading.serial.is_some() {
            self.serial.clone_from(&reading.serial);
        }
        if self.wwn.is_none() {
            self.wwn.clone_from(&reading.wwn);
        }
        self.media = reading.media.or(self.media);
        self.capacity = reading.capacity.or(self.capacity);
        self.smart = Some(reading);
    }

    /// Whether `serial` is only a USB bridge's word, for which SMART has yet to give the drive's.
    pub fn is_known_only_by_bridge(&self) -> bool {
        let has_told_serial = |reading: &Arc<SmartReading>| reading.serial.is_some();
        self.bridge_serial.is_some()
            && self.serial == self.bridge_serial
            && !self.smart.as_ref().is_some_and(has_told_serial)
    }

    /// What the memory files it under.
    pub fn key(&self) -> Option<&String> {
        self.serial.as_ref().or(self.wwn.as_ref())
    }

    /// Equal for two leaves only if they are certainly on one drive.
    pub fn physical(&self) -> Option<Physical<'_>> {
        match &self.disk {
            Some(disk) if self.disk_is_certain => Some(Physical::Named(controller(disk))),
            _ => self.reading_number.map(Physical::OfReading),
        }
    }

    pub fn power_on_hours(&self) -> Option<u64> {
        let counted = self.smart.as_ref()?.power_on_hours?;
        Some(counted.saturating_add(self.lost_hours))
    }

    /// Every name by which the config or `--fail` may call the drive, the most specific first.
    pub(super) fn aliases<'a>(&'a self, leaf: &'a Node) -> impl Iterator<Item = &'a str> {
        // The `sdb` that a lost leaf once was may be another drive by now.
        let leaf_names = names(leaf)
            .filter(|name| leaf.was.is_none() || kernel_disk(name).is_none())
            .flat_map(|name| [name, short(name), whole_disk(name)]);

        let serial = self.serial.as_deref().into_iter();
        serial
            .chain(leaf_names)
            .chain(self.wwn.as_deref())
            .chain(self.disk.as_deref())
    }

    /// The NAME of the config's `[drives.NAME]` that applies to the drive.
    pub(super) fn name_in_config<'a>(&'a self, leaf: &'a Node, config: &Config) -> Option<&'a str> {
        if config.drives.is_empty() {
            return None;
        }
        self.aliases(leaf)
            .find(|alias| config.drives.contains_key(*alias))
    }

    pub fn settings<'a>(&self, leaf: &Node, config: &'a Config) -> Option<&'a config::Drive> {
        config.drives.get(self.name_in_config(leaf, config)?)
    }
}
