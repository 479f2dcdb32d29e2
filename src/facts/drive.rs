//! What is known of a physical drive.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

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
    pub const NAMES: [&str; 5] = [
        "reallocated",
        "uncorrectable",
        "timeouts",
        "pending",
        "offline_uncorrectable",
    ];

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

    /// Whether the medium has more damage than in `earlier`. Timeouts are often the cable's.
    pub fn has_grown_since(self, earlier: Self) -> bool {
        let pairs = Self {
            timeouts: None,
            ..self
        }
        .counts()
        .into_iter()
        .zip(earlier.counts());
        pairs
            .into_iter()
            .any(|(now, then)| then.is_some() && now > then)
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
pub enum Concern {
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
    pub concern: Concern,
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
    /// How far it has fallen, where 1 is the maker's threshold.
    pub fn share(self) -> f64 {
        100u64.saturating_sub(self.level) as f64
            / 100u64.saturating_sub(self.threshold).max(1) as f64
    }
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// One answer from smartctl. Whatever it did not say is `None`.
/// The daemon's state stores it, so its fields keep their names.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SmartReading {
    pub device: Option<String>,
    /// As smartctl's `-d` takes it.
    pub device_type: Option<String>,
    pub smartctl_version: Option<(u32, u32)>,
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
    pub notes: Vec<String>,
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
        let message = self
            .health_message
            .as_deref()
            .unwrap_or_default()
            .to_ascii_lowercase();
        if message.contains("temperature") {
            return Some(Concern::Heat);
        }
        if message.contains("endurance") {
            return Some(Concern::Endurance);
        }
        // Heat fails a drive only by an attribute that foretells failure; otherwise the cause is hidden.
        let causes = self
            .failing_attributes
            .iter()
            .filter(|cause| cause.is_prefailure || cause.concern != Concern::Heat);
        Some(
            causes
                .map(|cause| cause.concern)
                .max()
                .unwrap_or(Concern::Fault),
        )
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

/// A model's name in one spelling: no maker, and no revision suffix.
pub fn model_key(model: &str) -> String {
    const MAKERS: [&str; 6] = ["ATA", "WDC", "HGST", "HITACHI", "TOSHIBA", "SEAGATE"];
    let upper = model.to_ascii_uppercase();
    let words = upper.split([' ', '_']).filter(|word| !word.is_empty());
    let mut key = words
        .skip_while(|word| MAKERS.contains(word))
        .collect::<Vec<_>>()
        .join(" ");
    if let Some(suffix) = key
        .find('-')
        .filter(|_| key.starts_with("ST") || key.starts_with("WD"))
    {
        key.truncate(suffix);
    }
    if key.is_empty() { upper } else { key }
}

/// Whether `model` is a hypervisor's or a RAID card's name for what it presents.
pub fn is_virtual_model(model: &str) -> bool {
    let model = model.to_ascii_uppercase();
    let signs = [
        "VIRTUAL", "VBOX", "QEMU", "VMWARE", "VOLUME", "PERC ", "DELLBOSS",
    ];
    signs.iter().any(|sign| model.contains(sign))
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
