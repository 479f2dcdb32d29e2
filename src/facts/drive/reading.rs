//! What smartctl said of one drive.

use super::defects::Defects;
use super::kind::Media;
use super::symptoms::{Concern, FailedSelfTest, FailingAttribute, HeliumLoss};
use super::version::SmartctlVersion;
use crate::facts::finding::smart_note::SmartNote;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// One answer from smartctl. Whatever it did not say is `None`.
/// The daemon's state stores it, so its fields keep their names.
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
    pub fn complaint(&self) -> Option<Concern> {
        if let Some(bits @ 1..) = self.critical_warning {
            return Some(self.nvme_concern(bits));
        }
        if self.passed != Some(false) {
            return None;
        }

        let concern = self.scsi_concern().or_else(|| self.ata_concern());
        Some(concern.unwrap_or(Concern::Fault))
    }

    fn scsi_concern(&self) -> Option<Concern> {
        let message = self.health_message.as_ref()?.to_ascii_lowercase();
        if message.contains("temperature") {
            Some(Concern::Heat)
        } else if message.contains("endurance") {
            Some(Concern::Endurance)
        } else {
            None
        }
    }

    /// Heat fails a drive only by an attribute that foretells failure. If it is by another, the
    /// real cause is hidden.
    fn ata_concern(&self) -> Option<Concern> {
        self.failing_attributes
            .iter()
            .filter(|attribute| attribute.is_prefailure || attribute.concern != Concern::Heat)
            .map(|attribute| attribute.concern)
            .max()
    }

    fn nvme_concern(&self, bits: u8) -> Concern {
        const TEMPERATURE: u8 = 0b010;
        const RELIABILITY_DEGRADED: u8 = 0b100;
        /// A few blocks go in any drive's life.
        const FEW_SPARES_USED: f64 = 0.05;

        let is_only_worn = self.wear >= Some(1.0)
            && self.spare_used.is_some_and(|used| used <= FEW_SPARES_USED)
            && self.defects.uncorrectable == Some(0);
        match bits & !TEMPERATURE {
            0 => Concern::Heat,
            RELIABILITY_DEGRADED if is_only_worn => Concern::Endurance,
            _ => Concern::Fault,
        }
    }
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
