//! One snapshot of all pools. As JSON it is the public report, so fields keep their names.

use super::ErrorCause;
use super::slots::Content;
use crate::facts::correlation::AssumedCorrelation;
use crate::facts::drive::{Defects, Media};
use crate::facts::place::Place;
use crate::facts::topology::{Class, ErrorCounts, State};
use crate::facts::units::{Hours, Probability};
use crate::model::drive_rate::Rating;
use crate::model::loss::VdevModel;
use crate::read::known::FirmwareReport;
use jiff::Timestamp;
use serde::Serialize;
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Debug, Clone, Copy, Serialize)]
pub struct ByHorizon<T = Probability> {
    #[serde(rename = "1d")]
    pub day: T,
    #[serde(rename = "30d")]
    pub month: T,
    #[serde(rename = "1y")]
    pub year: T,
}

impl<T: Copy> ByHorizon<T> {
    pub fn all(value: T) -> Self {
        Self {
            day: value,
            month: value,
            year: value,
        }
    }

    pub fn labelled(&self) -> [(&'static str, T); 3] {
        [("1d", self.day), ("30d", self.month), ("1y", self.year)]
    }
}

impl ByHorizon {
    pub fn of(model: &VdevModel) -> Self {
        let curve = model.loss_curve([Hours::DAY, Hours::MONTH, Hours::YEAR]);
        Self {
            day: curve[0],
            month: curve[1],
            year: curve[2],
        }
    }

    pub fn any(parts: &[Self]) -> Self {
        let any = |pick: fn(&Self) -> Probability| Probability::any(parts.iter().map(pick));
        Self {
            day: any(|it| it.day),
            month: any(|it| it.month),
            year: any(|it| it.year),
        }
    }
}

#[derive(Debug, Serialize)]
pub struct Figures {
    pub loss_probability: ByHorizon,
    /// With every drive and the correlation at the low end of its interval, and at the high end.
    pub loss_probability_low: ByHorizon,
    pub loss_probability_high: ByHorizon,
    pub incident_loss_probability: Probability,
    pub unrepaired_annual_loss_probability: Probability,
    pub damage_probability: Option<Probability>,
    pub mttdl_hours: Hours,
    pub restored_mttdl_hours: Hours,
    /// When the last missing slot is expected back.
    #[serde(rename = "whole_in_hours")]
    pub whole_in: Option<Hours>,
    pub loss_given_failures: BTreeMap<usize, Probability>,
}

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Thresholds {
    pub warning: Probability,
    pub critical: Probability,
    pub yearly_risk: Probability,
    /// The share of allocated space above which it is nearly full.
    pub full: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ScanKind {
    Resilver,
    Scrub,
    None,
}

#[derive(Debug, Serialize)]
pub struct ScanReport {
    pub kind: ScanKind,
    pub progress: Option<f64>,
    #[serde(rename = "time_left_hours")]
    pub time_left: Option<Hours>,
    /// How long the daemon has seen the resilver stand still.
    #[serde(rename = "stalled_hours")]
    pub stalled: Option<Hours>,
    pub last_scrub: Option<Timestamp>,
    pub last_resilver: Option<Timestamp>,
    /// The least time that is known to have passed without a finished scrub.
    #[serde(rename = "unscrubbed_hours")]
    pub unscrubbed: Option<Hours>,
}

impl ScanReport {
    /// A `limit` of zero means never.
    pub fn is_overdue(&self, limit: Hours) -> bool {
        limit > Hours::ZERO && self.unscrubbed > Some(limit)
    }
}

#[derive(Debug, Serialize)]
pub struct VdevReport {
    pub name: String,
    /// Its `vdev` label in the metrics: unique in the pool, and the same after a reboot.
    pub id: String,
    pub class: Class,
    pub kind: &'static str,
    pub state: State,
    pub parity: usize,
    pub width: usize,
    pub missing: usize,
    pub fault_tolerance: i64,
    pub loss_probability: ByHorizon,
    /// Its part of the pool's yearly risk.
    pub risk_share: Option<f64>,
    pub size_bytes: Option<u64>,
    pub allocated_bytes: Option<u64>,
    pub resilver_hours: Hours,
    pub mttr_hours: Hours,
    pub failing_together: AssumedCorrelation,
    pub drives: Vec<DriveReport>,
    /// `None` if it is lost.
    #[serde(skip)]
    pub model: Option<VdevModel>,
    #[serde(skip)]
    pub gaps: Vec<Gap>,
}

/// A slot that is missing.
#[derive(Debug, Clone)]
pub struct Gap {
    pub content: Content,
    /// Among the vdev's drives, the one that was lost, if it is known.
    pub lost_drive: Option<usize>,
    /// Among the pool's spares, a free one that could step in.
    pub idle_spare: Option<usize>,
}

/// A leaf and the drive that it is on.
#[derive(Debug, Serialize)]
pub struct DriveReport {
    #[serde(flatten)]
    pub drive: Drive,
    #[serde(flatten)]
    pub leaf: Leaf,
}

impl DriveReport {
    /// The fault of a working drive whose hour is within a year, or past.
    pub fn near_firmware_fault(&self) -> Option<&FirmwareReport> {
        self.drive
            .firmware_fault
            .as_ref()
            .filter(|fault| fault.is_near && self.leaf.state.is_present())
    }

    /// What to look for on the drive's label, or failing that the name that it last had.
    pub fn tag(&self) -> &str {
        match (&self.drive.serial, &self.leaf.was) {
            (None, Some(was)) => crate::facts::device_name::short(was),
            (None, None) => crate::facts::device_name::short(
                self.leaf.printed_name.as_ref().unwrap_or(&self.drive.name),
            ),
            (Some(serial), _) => serial,
        }
    }
}

/// Whether a leaf's drive is connected to the machine.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Presence {
    Present,
    Absent,
    Unknown,
}

#[derive(Debug, Serialize)]
pub struct Leaf {
    /// Its `drive` label in the metrics.
    pub id: String,
    pub state: State,
    pub was: Option<String>,
    /// Its slot in the vdev, counted from 0, and what it holds there.
    pub slot: Option<usize>,
    pub content: Option<Content>,
    pub errors: ErrorCounts,
    /// `None` unless it works, and ZFS has counted errors on it or marked it DEGRADED.
    pub error_cause: Option<ErrorCause>,
    #[serde(skip)]
    pub printed_name: Option<String>,
    #[serde(skip)]
    pub presence: Presence,
    #[serde(skip)]
    pub is_physical: bool,
    /// Its part of the pool's yearly risk.
    pub risk_share: Option<f64>,
    pub shares_drive: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum SmartStatus {
    Fresh,
    Stale,
    None,
}

#[derive(Debug, Serialize)]
pub struct Drive {
    pub name: String,
    pub model: Option<String>,
    pub serial: Option<String>,
    #[serde(serialize_with = "crate::facts::place::serialize")]
    pub place: Option<Arc<Place>>,
    pub media: Option<Media>,
    pub capacity_bytes: Option<u64>,
    pub power_on_hours: Option<u64>,
    pub smart: SmartStatus,
    #[serde(rename = "smart_age_hours")]
    pub smart_age: Option<Hours>,
    pub smart_passed: Option<bool>,
    #[serde(flatten)]
    pub defects: Defects,
    pub wear: Option<f64>,
    pub temperature_celsius: Option<f64>,
    /// Whether it is known to be drive-managed SMR.
    pub smr: bool,
    pub firmware: Option<String>,
    pub firmware_fault: Option<FirmwareReport>,
    pub smartctl_warning: Option<String>,
    #[serde(flatten)]
    pub rating: Rating,
    #[serde(rename = "notes")]
    pub worded_notes: Vec<String>,
}

impl Drive {
    /// Whether smartctl left it asleep, and so could not read it.
    pub fn is_asleep(&self) -> bool {
        let mut notes = self.worded_notes.iter();
        notes.any(|note| note == crate::read::smart::ASLEEP)
    }

    /// What to look for on the drive's label, or failing that in `zpool status`.
    pub fn tag(&self) -> &str {
        self.serial
            .as_deref()
            .unwrap_or(crate::facts::device_name::short(&self.name))
    }
}
