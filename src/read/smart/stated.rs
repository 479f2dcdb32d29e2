//! What either form of smartctl's output states, before any of it is believed.

use super::self_test::SelfTest;
use crate::facts::drive::{Media, SmartReading};
use std::borrow::Cow;

pub struct Attribute<'a> {
    pub id: u16,
    pub name: Cow<'a, str>,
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
pub struct Statistics {
    pub hours: Option<u64>,
    pub uncorrectable: Option<u64>,
    pub percent_used: Option<u64>,
}

#[derive(Default)]
pub struct Stated<'a> {
    /// The fields that need no interpreting.
    pub reading: SmartReading,
    pub family: Option<String>,
    pub rotation_rate: Option<f64>,
    pub is_nvme: bool,
    pub attributes: Vec<Attribute<'a>>,
    pub statistics: Statistics,
    pub hours: Option<u64>,
    pub farm_hours: Option<u64>,
    /// Newest first.
    pub self_tests: Vec<SelfTest>,
    /// As NVMe and SCSI give it.
    pub percent_used: Option<f64>,
    pub spare_percent: Option<f64>,
    pub spare_threshold_percent: Option<f64>,
    pub messages: Vec<String>,
}

impl Stated<'_> {
    pub fn attribute(&self, id: u16) -> Option<&Attribute<'_>> {
        self.attributes.iter().find(|attribute| attribute.id == id)
    }

    pub fn is_sata_flash(&self) -> bool {
        self.reading.media == Some(Media::Ssd) && !self.reading.is_scsi
    }
}

pub fn leading_number(text: &str) -> Option<u64> {
    let text = text.trim_start();
    let (digits, radix) = text.strip_prefix("0x").map_or((text, 10), |hex| (hex, 16));
    let end = digits
        .find(|c: char| !c.is_digit(radix))
        .unwrap_or(digits.len());
    u64::from_str_radix(&digits[..end], radix).ok()
}

/// Outside text, cut to a length that the state and a page can bear.
pub fn bounded(text: &str) -> String {
    text.trim().chars().take(128).collect()
}

/// A model or serial, unless it is blank or stands for one that was taken out.
pub fn meaningful(text: &str) -> Option<String> {
    let text = text.trim();
    let is_blank = !text.chars().any(|c| c.is_alphanumeric() && c != '0');
    let is_placeholder = text.starts_with('[') || text.eq_ignore_ascii_case("redacted");
    (!is_blank && !is_placeholder).then(|| bounded(text))
}
