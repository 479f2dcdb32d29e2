//! What an assessment says of one leaf and its drive.

use super::blame::ErrorCause;
use super::firmware::FirmwareReport;
use crate::assess::inventory::IdentityNote;
use crate::assess::pools::content::Content;
use crate::facts::device_name::short;
use crate::facts::drive::{Defects, Media, SmartReading};
use crate::facts::finding::smart_note::{SmartNote, SmartNoteKind};
use crate::facts::place::Place;
use crate::facts::topology::{ErrorCounts, State};
use crate::facts::units::{Afr, Hours};
use crate::model::drive_rate::Rating;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// A leaf and the drive that it is on.
#[derive(Debug)]
pub struct DriveReport {
    pub drive: Drive,
    pub leaf: Leaf,
}

impl DriveReport {
    pub fn afr(&self) -> Afr {
        self.drive.rating.afr
    }

    /// The fault of a working drive whose hour is within a year, or past.
    pub fn near_firmware_fault(&self) -> Option<&FirmwareReport> {
        let fault = self.drive.firmware_fault.as_deref()?;
        (fault.is_near && self.leaf.state.is_present()).then_some(fault)
    }

    /// What to look for on the drive's label, or failing that the name that it last had.
    pub fn tag(&self) -> &str {
        if let Some(serial) = &self.drive.serial {
            return serial;
        }
        let last_name = self.leaf.was.as_ref().or(self.leaf.printed_name.as_ref());
        short(last_name.unwrap_or(&self.drive.name))
    }
}

/// A drive's part in its pool.
#[derive(Debug)]
pub struct Leaf {
    /// Its `drive` label in the metrics.
    pub id: String,
    pub state: State,
    /// Where an absent leaf used to be.
    pub was: Option<String>,
    /// Its slot in the vdev, counted from 0, and what it holds there.
    pub slot: Option<usize>,
    pub content: Option<Content>,
    pub errors: ErrorCounts,
    /// `None` unless it works, and ZFS has counted errors on it or marked it DEGRADED.
    pub error_cause: Option<ErrorCause>,
    /// What plain `zpool status` calls it, if the drive's name is a full path.
    pub printed_name: Option<String>,
    pub presence: Presence,
    /// Whether it is known to be a real drive, which should have SMART.
    pub is_physical: bool,
    /// Its part of the pool's yearly risk.
    pub risk_share: Option<f64>,
    /// Whether another slot of its vdev is on the same drive.
    pub shares_drive: bool,
}

/// Whether a leaf's drive is connected to the machine.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Presence {
    Present,
    Absent,
    Unknown,
}

/// A drive, in a pool or not.
#[derive(Debug)]
pub struct Drive {
    pub name: String,
    pub model: Option<String>,
    pub serial: Option<String>,
    /// Whether `serial` may be only its USB enclosure's.
    pub is_known_only_by_bridge: bool,
    pub place: Option<Arc<Place>>,
    pub media: Option<Media>,
    pub capacity_bytes: Option<u64>,
    pub power_on_hours: Option<u64>,
    pub smart: SmartStatus,
    pub smart_age: Option<Hours>,
    pub smart_passed: Option<bool>,
    pub defects: Defects,
    pub wear: Option<f64>,
    pub temperature_celsius: Option<f64>,
    /// Whether it is known to be drive-managed SMR.
    pub smr: bool,
    /// Boxed, since few drives have one.
    pub firmware_fault: Option<Box<FirmwareReport>>,
    pub rating: Rating,
    pub notes: Vec<DriveNote>,
    /// Shared with the inventory, so that a refresh need not copy its text.
    pub(super) reading: Option<Arc<SmartReading>>,
}

impl Drive {
    /// What to look for on the drive's label, or failing that in `zpool status`.
    pub fn tag(&self) -> &str {
        self.serial.as_deref().unwrap_or(short(&self.name))
    }

    pub fn firmware(&self) -> Option<&str> {
        self.reading.as_ref()?.firmware.as_deref()
    }

    /// What smartctl's own database holds against its model or firmware.
    pub fn smartctl_warning(&self) -> Option<&str> {
        self.reading.as_ref()?.warning.as_deref()
    }

    /// Whether smartctl left it asleep, and so could not read it.
    pub fn is_asleep(&self) -> bool {
        let mut notes = self.notes.iter().filter_map(DriveNote::of_smart);
        notes.any(|note| note.kind == SmartNoteKind::Asleep)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum SmartStatus {
    Fresh,
    Stale,
    None,
}

impl SmartStatus {
    /// As the JSON and the metrics spell it.
    pub fn word(self) -> &'static str {
        match self {
            Self::Fresh => "fresh",
            Self::Stale => "stale",
            Self::None => "none",
        }
    }
}

/// What a reader of a drive's rate should know.
#[derive(Debug)]
pub enum DriveNote {
    /// From tying the leaf to its drive.
    OfInventory(IdentityNote),
    /// From reading smartctl's output.
    OfReader(SmartNote),
    NoSmart,
    /// It is no drive, and is rated as if it were one.
    DistributedSpare,
    /// Its ZFS errors are not held against it, since other drives have the like.
    SharedErrors,
}

impl DriveNote {
    /// The note of its latest poll or reading, whether or not an older reading stands in for that.
    pub fn of_smart(&self) -> Option<&SmartNote> {
        match self {
            Self::OfInventory(IdentityNote::OfEmptyReading(note)) | Self::OfReader(note) => {
                Some(note)
            }
            _ => None,
        }
    }
}
