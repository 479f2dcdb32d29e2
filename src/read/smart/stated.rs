//! What either form of smartctl's output states, before any of it is believed.
//!
//! Both parsers end here, so each rule about what to believe is written once, and holds for JSON
//! and text alike.

use super::fields::leading_number;
use super::self_test::SelfTest;
use crate::facts::drive::{Media, SmartReading};
use std::borrow::Cow;

/// The ATA attributes that mean the same on most drives.
pub mod id {
    pub const SPIN_UP_TIME: u16 = 3;
    pub const REALLOCATED: u16 = 5;
    pub const POWER_ON_HOURS: u16 = 9;
    pub const UNCORRECTABLE: u16 = 187;
    pub const TIMEOUTS: u16 = 188;
    pub const AIRFLOW_TEMPERATURE: u16 = 190;
    pub const TEMPERATURE: u16 = 194;
    pub const REALLOCATION_EVENTS: u16 = 196;
    pub const PENDING: u16 = 197;
    pub const OFFLINE_UNCORRECTABLE: u16 = 198;
}

/// A row of ATA's attribute table.
pub struct Attribute<'a> {
    pub id: u16,
    pub name: Cow<'a, str>,
    /// The maker's score, which falls toward `threshold` as things get worse.
    pub normalized: Option<u64>,
    pub threshold: Option<u64>,
    pub is_prefailure: bool,
    pub is_failing_now: bool,
    /// As smartctl prints it, after its drive database has had its say.
    pub raw: Cow<'a, str>,
}

impl Attribute<'_> {
    pub fn raw_number(&self) -> Option<u64> {
        leading_number(&self.raw)
    }
}

/// From ATA's device statistics, whose meaning is standard.
#[derive(Default)]
pub struct StandardStatistics {
    pub hours: Option<u64>,
    pub uncorrectable: Option<u64>,
    pub percent_used: Option<u64>,
}

#[derive(Default)]
pub struct Stated<'a> {
    /// The fields that need no interpreting.
    pub reading: SmartReading,
    pub family: Option<String>,
    /// Zero for flash.
    pub rotation_rate: Option<f64>,
    pub is_nvme: bool,
    pub attributes: Vec<Attribute<'a>>,
    pub statistics: StandardStatistics,
    pub hours: Option<u64>,
    /// From Seagate's Field Access Reliability Metrics log.
    pub farm_hours: Option<u64>,
    /// Newest first.
    pub self_tests: Vec<SelfTest>,
    /// As NVMe and SCSI give it.
    pub percent_used: Option<f64>,
    pub spare_percent: Option<f64>,
    pub spare_threshold_percent: Option<f64>,
    /// smartctl's own complaints, which may say why it read nothing.
    pub messages: Vec<String>,
}

impl Stated<'_> {
    pub fn attribute(&self, id: u16) -> Option<&Attribute<'_>> {
        self.attributes.iter().find(|attribute| attribute.id == id)
    }

    pub fn raw_number(&self, id: u16) -> Option<u64> {
        self.attribute(id)?.raw_number()
    }

    pub fn is_sata_flash(&self) -> bool {
        self.reading.media == Some(Media::Ssd) && !self.reading.is_scsi
    }
}
