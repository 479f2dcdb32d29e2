//! What is known of a physical drive: which one it is, what sort, and what it says of itself.
//!
//! ZFS knows leaves, and it is drives that fail. Two leaves can be on one drive, and a leaf's name
//! can pass to another, so an [`Identity`] holds only what could be tied to its leaf beyond doubt.

mod smart;

pub use smart::{
    Defects, DriveConcern, FailedSelfTest, FailingAttribute, HeliumLoss, SelfTestKind,
    SmartReading, SmartctlVersion,
};

use super::device_name::controller;
use super::place::Place;
use super::smart_note::SmartNote;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// What is known of the physical drive behind a leaf, from its names, lsblk, SMART and the memory.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Identity {
    pub model: Option<String>,
    pub serial: Option<String>,
    /// The serial that the system shows for a drive on USB, which is often its enclosure's.
    pub bridge_serial: Option<String>,
    pub wwn: Option<String>,
    pub media: Option<Media>,
    pub capacity: Option<u64>,
    /// By lsblk.
    pub bus: Bus,
    /// By lsblk or by the leaf's name.
    pub is_usb: bool,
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

impl Identity {
    pub fn of_reading(reading: Arc<SmartReading>) -> Self {
        let mut identity = Self::default();
        identity.take_reading(reading);
        identity
    }

    /// The drive's own word wins over what was known, except for the WWN, of which it can have two.
    pub fn take_reading(&mut self, reading: Arc<SmartReading>) {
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

    /// The kernel's name for the whole drive, if more than the look of a name leads to it.
    pub fn certain_drive(&self) -> Option<&str> {
        let disk = self.disk.as_deref().filter(|_| self.disk_is_certain)?;
        Some(controller(disk))
    }

    /// Equal for two leaves only if they are certainly on one drive.
    pub fn physical(&self) -> Option<Physical<'_>> {
        match self.certain_drive() {
            Some(name) => Some(Physical::Named(name)),
            None => self.reading_number.map(Physical::OfReading),
        }
    }

    pub fn power_on_hours(&self) -> Option<u64> {
        let counted = self.smart.as_ref()?.power_on_hours?;
        Some(counted.saturating_add(self.lost_hours))
    }
}

/// Stands for one physical drive, within one inventory.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Physical<'a> {
    Named(&'a str),
    /// The drive that gave this SMART reading.
    OfReading(usize),
}

/// Something odd about what is known of one drive.
#[derive(Debug, Clone, PartialEq)]
pub enum IdentityNote {
    /// Another leaf leads to the same SMART reading, so neither has it.
    ReadingDisputed,
    /// The drive's hour counter has fallen by this much.
    HoursAddedBack(u64),
    /// The current reading lacks counts, so the remembered ones stand.
    CountsRecalled,
    /// A note of the current reading, which had no data and gave way to a remembered one.
    OfEmptyReading(SmartNote),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Media {
    Hdd,
    Ssd,
    Nvme,
}

impl Media {
    pub fn word(self) -> &'static str {
        match self {
            Self::Hdd => "hdd",
            Self::Ssd => "ssd",
            Self::Nvme => "nvme",
        }
    }
}

/// How a drive is attached.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Bus {
    Sata,
    Usb,
    /// SAS, NVMe or a hypervisor's. A SATA drive can be behind it.
    Other,
    /// lsblk does not list the disk.
    #[default]
    Unknown,
}

const MAKERS: [&str; 6] = ["ATA", "WDC", "HGST", "HITACHI", "TOSHIBA", "SEAGATE"];
const SIGNS_OF_A_VIRTUAL_DISK: [&str; 7] = [
    "VIRTUAL", "VBOX", "QEMU", "VMWARE", "VOLUME", "PERC ", "DELLBOSS",
];

/// A model's name in one spelling, without its maker or revision: `WDC WD40EFRX-68N32N0` is
/// `WD40EFRX`.
///
/// smartctl, lsblk, names by id and the field data each spell a model in their own way, and all
/// must lead to one record.
pub fn model_key(model: &str) -> String {
    let is_maker = |word: &&str| MAKERS.iter().any(|maker| maker.eq_ignore_ascii_case(word));
    let words = model.split([' ', '_']).filter(|word| !word.is_empty());

    let mut key = String::with_capacity(model.len());
    for word in words.skip_while(is_maker) {
        if !key.is_empty() {
            key.push(' ');
        }
        key.push_str(word);
    }
    if key.is_empty() {
        return model.to_ascii_uppercase();
    }
    key.make_ascii_uppercase();

    // For other makers, what follows a dash can be the size.
    let is_seagate_or_wd = key.starts_with("ST") || key.starts_with("WD");
    if is_seagate_or_wd && let Some(dash) = key.find('-') {
        key.truncate(dash);
    }
    key
}

/// Whether `model` is a hypervisor's or a RAID card's name for what it presents.
pub fn is_virtual_model(model: &str) -> bool {
    let model = model.to_ascii_uppercase();
    SIGNS_OF_A_VIRTUAL_DISK
        .iter()
        .any(|sign| model.contains(sign))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_model_share_a_key() {
        for (one, other) in [
            ("ST4000DM000-1F2168", "ST4000DM000"),
            ("WDC  WUH721816ALE6L4", "WUH721816ALE6L4"),
            ("Hitachi HDS5C4040ALE630", "HGST HDS5C4040ALE630"),
            ("WDC_WD40EFRX-68N32N0", "WDC WD40EFRX"),
        ] {
            assert_eq!(model_key(one), model_key(other));
        }
        assert_ne!(model_key("P3-2TB"), model_key("P3-1TB"));
    }
}
