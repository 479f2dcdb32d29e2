//! What smartctl said of one drive, in one shape for ATA, SCSI and NVMe.
//!
//! Whatever a drive did not say is `None`, and never zero: a count that was not read must not pass
//! for a clean one. The daemon's state stores these types, so their fields keep their names.

use super::Media;
use crate::facts::smart_note::SmartNote;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use std::fmt;

/// One answer from smartctl.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SmartReading {
    pub device: Option<String>,
    /// As smartctl's `-d` takes it.
    pub device_type: Option<String>,
    pub smartctl_version: Option<SmartctlVersion>,
    pub taken_at: Option<Timestamp>,
    pub model: Option<String>,
    pub serial: Option<String>,
    pub wwn: Option<String>,
    pub capacity: Option<u64>,
    pub media: Option<Media>,
    pub is_scsi: bool,
    pub power_on_hours: Option<u64>,
    pub passed: Option<bool>,
    pub defects: Defects,
    /// Whether it came with ATA's table of attributes, which need not hold any count.
    #[serde(skip)]
    pub has_attributes: bool,
    /// Whether a defect count is there but makes no sense.
    pub has_garbled_count: bool,
    /// The share of rated endurance that is used up. It can exceed 1.
    pub wear: Option<f64>,
    /// The share of spare blocks that is used up, where 1 is the maker's threshold.
    pub spare_used: Option<f64>,
    /// NVMe's critical warning bits.
    pub critical_warning: Option<u8>,
    pub temperature: Option<f64>,
    pub is_asleep: bool,
    pub notes: Vec<SmartNote>,
    #[serde(skip_serializing_if = "is_default")]
    pub firmware: Option<String>,
    /// The drive's own count, which its firmware goes by. `power_on_hours` adds what that has lost.
    #[serde(skip_serializing_if = "is_default")]
    pub counter_hours: Option<u64>,
    /// Whether the self-test log was read, and had rows.
    #[serde(skip_serializing_if = "is_default")]
    pub has_self_tests: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub failed_self_test: Option<FailedSelfTest>,
    #[serde(skip_serializing_if = "is_default")]
    pub failing_attributes: Vec<FailingAttribute>,
    #[serde(skip_serializing_if = "is_default")]
    pub helium_loss: Option<HeliumLoss>,
    /// What a SCSI drive says in place of "OK".
    #[serde(skip_serializing_if = "is_default")]
    pub health_message: Option<String>,
    /// Whether smartctl or the drive says that it is drive-managed SMR.
    #[serde(skip_serializing_if = "is_default")]
    pub is_smr: bool,
    /// What smartctl's drive database warns of.
    #[serde(skip_serializing_if = "is_default")]
    pub warning: Option<String>,
}

impl SmartReading {
    /// Whether it says anything of the drive's age or health.
    pub fn has_data(&self) -> bool {
        self.power_on_hours.is_some()
            || self.passed.is_some()
            || self.defects != Defects::default()
            || self.failed_self_test.is_some()
    }

    /// The gravest thing behind a failed self-assessment or a critical warning.
    pub fn complaint(&self) -> Option<DriveConcern> {
        if let Some(bits @ 1..) = self.critical_warning {
            return Some(self.nvme_concern(bits));
        }
        if self.passed != Some(false) {
            return None;
        }

        let concern = self.scsi_concern().or_else(|| self.ata_concern());
        Some(concern.unwrap_or(DriveConcern::Fault))
    }

    fn scsi_concern(&self) -> Option<DriveConcern> {
        let message = self.health_message.as_ref()?.to_ascii_lowercase();
        if message.contains("temperature") {
            Some(DriveConcern::Heat)
        } else if message.contains("endurance") {
            Some(DriveConcern::Endurance)
        } else {
            None
        }
    }

    /// Heat fails a drive only by an attribute that foretells failure. If it is by another, the
    /// real cause is hidden.
    fn ata_concern(&self) -> Option<DriveConcern> {
        self.failing_attributes
            .iter()
            .filter(|attribute| attribute.is_prefailure || attribute.concern != DriveConcern::Heat)
            .map(|attribute| attribute.concern)
            .max()
    }

    /// "Reliability degraded" can mean no more than that the rated endurance is used up. That is
    /// believed only if nothing else in the reading shows damage.
    fn nvme_concern(&self, bits: u8) -> DriveConcern {
        const TEMPERATURE: u8 = 0b010;
        const RELIABILITY_DEGRADED: u8 = 0b100;
        /// A few blocks go in any drive's life.
        const FEW_SPARES_USED: f64 = 0.05;

        let is_only_worn = self.wear >= Some(1.0)
            && self.spare_used.is_some_and(|used| used <= FEW_SPARES_USED)
            && self.defects.uncorrectable == Some(0);
        match bits & !TEMPERATURE {
            0 => DriveConcern::Heat,
            RELIABILITY_DEGRADED if is_only_worn => DriveConcern::Endurance,
            _ => DriveConcern::Fault,
        }
    }
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// The SMART counts that foretell failure, as ATA's attributes 5, 187, 188, 197 and 198.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Defects {
    /// On SAS, the grown defect list.
    pub reallocated: Option<u64>,
    /// On SAS, uncorrected errors; on NVMe, media errors.
    pub uncorrectable: Option<u64>,
    pub timeouts: Option<u64>,
    pub pending: Option<u64>,
    pub offline_uncorrectable: Option<u64>,
}

impl Defects {
    /// In the order of the fields, which is that of the model's weights.
    pub fn counts(self) -> [Option<u64>; 5] {
        [
            self.reallocated,
            self.uncorrectable,
            self.timeouts,
            self.pending,
            self.offline_uncorrectable,
        ]
    }

    pub fn from_counts(counts: [Option<u64>; 5]) -> Self {
        let [
            reallocated,
            uncorrectable,
            timeouts,
            pending,
            offline_uncorrectable,
        ] = counts;
        Self {
            reallocated,
            uncorrectable,
            timeouts,
            pending,
            offline_uncorrectable,
        }
    }

    /// With `other`'s count wherever this has none.
    pub fn or(self, other: Self) -> Self {
        let (own, others) = (self.counts(), other.counts());
        Self::from_counts(std::array::from_fn(|index| own[index].or(others[index])))
    }

    /// Without the counts that are zero.
    pub fn above_zero(self) -> Self {
        Self::from_counts(self.counts().map(|count| count.filter(|&count| count > 0)))
    }

    /// Whether the medium has more damage than in `earlier`. Timeouts are often the cable's.
    pub fn has_grown_since(self, earlier: Self) -> bool {
        let has_grown = |now: Option<u64>, then: Option<u64>| then.is_some() && now > then;

        has_grown(self.reallocated, earlier.reallocated)
            || has_grown(self.uncorrectable, earlier.uncorrectable)
            || has_grown(self.pending, earlier.pending)
            || has_grown(self.offline_uncorrectable, earlier.offline_uncorrectable)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SelfTestKind {
    Short,
    Extended,
    Conveyance,
    /// Selective, or a maker's own.
    Other,
}

/// The newest failed self-test that no later one has cleared.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FailedSelfTest {
    pub kind: SelfTestKind,
    /// In smartctl's words.
    pub status: String,
    /// In power-on hours.
    pub hours_ago: Option<u64>,
    /// How many logged failures are uncleared, with this one.
    pub failures: usize,
}

/// What a drive complains of, from the mildest to the gravest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DriveConcern {
    Heat,
    /// It has written all that it was rated for.
    Endurance,
    Fault,
}

/// An ATA attribute that is at or under its maker's threshold now.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FailingAttribute {
    pub id: u16,
    pub name: String,
    pub concern: DriveConcern,
    /// Whether the maker takes it to foretell failure, and not only to show age.
    pub is_prefailure: bool,
}

/// A helium level that has fallen from 100.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct HeliumLoss {
    pub level: u64,
    pub threshold: u64,
}

impl HeliumLoss {
    const FULL: u64 = 100;

    /// How far it has fallen, where 1 is the maker's threshold.
    pub fn share(self) -> f64 {
        let fallen = Self::FULL.saturating_sub(self.level);
        let allowed = Self::FULL.saturating_sub(self.threshold).max(1);
        fallen as f64 / allowed as f64
    }
}

/// Later releases compare as greater. The state stores it as `[7, 4]`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "[u32; 2]", into = "[u32; 2]")]
pub struct SmartctlVersion {
    major: u32,
    minor: u32,
}

impl SmartctlVersion {
    /// From this release on, `-n` leaves a sleeping SAS disk alone, and `-A` gives its hours.
    pub const KNOWS_SCSI_POWER: Self = Self::new(7, 2);

    pub const fn new(major: u32, minor: u32) -> Self {
        Self { major, minor }
    }
}

impl fmt::Display for SmartctlVersion {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}.{}", self.major, self.minor)
    }
}

impl From<[u32; 2]> for SmartctlVersion {
    fn from([major, minor]: [u32; 2]) -> Self {
        Self { major, minor }
    }
}

impl From<SmartctlVersion> for [u32; 2] {
    fn from(version: SmartctlVersion) -> Self {
        [version.major, version.minor]
    }
}
