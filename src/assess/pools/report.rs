//! One snapshot of all pools. As JSON it is the public report, so fields keep their names.

use super::slots::Content;
use super::{DeviceFault, ErrorCause};
use crate::assess::inventory::CollectorStatus;
use crate::facts::alert::Alert;
use crate::facts::correlation::AssumedCorrelation;
use crate::facts::drive::{Defects, Media};
use crate::facts::place::Place;
use crate::facts::rate_table::RateTable;
use crate::facts::topology::{Class, Concern, ErrorCounts, State};
use crate::facts::units::{Hours, Probability};
use crate::model::drive_rate::Rating;
use crate::model::loss::VdevModel;
use crate::read::known::FirmwareReport;
use crate::read::raw::Origin;
use crate::view::wording;
use jiff::Timestamp;
use serde::Serialize;
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Debug, Serialize)]
pub struct Report {
    pub schema: u32,
    pub source: Origin,
    pub generated_at: Timestamp,
    pub collected_at: Option<Timestamp>,
    #[serde(rename = "age_hours")]
    pub age: Option<Hours>,
    pub stale: bool,
    pub collectors: Collectors,
    /// Whether every drive has been asked for SMART, as opposed to a status that came alone.
    #[serde(skip)]
    pub smart_was_asked: bool,
    /// The drives that `--fail` pretends to be pulled.
    pub what_if_failed: Vec<String>,
    pub notes: Vec<String>,
    pub pools: Vec<PoolEntry>,
    pub alerts: Vec<Alert>,
    #[serde(skip)]
    pub observed: RateTable,
}

impl Report {
    pub fn assessed(&self) -> impl Iterator<Item = &PoolReport> {
        self.pools.iter().filter_map(|entry| match entry {
            PoolEntry::Assessed(pool) => Some(&**pool),
            PoolEntry::Unknown(_) => None,
        })
    }

    pub fn unknown(&self) -> impl Iterator<Item = &UnknownPool> {
        self.pools.iter().filter_map(|entry| match entry {
            PoolEntry::Assessed(_) => None,
            PoolEntry::Unknown(pool) => Some(pool),
        })
    }
}

#[derive(Debug, Serialize)]
pub struct Collectors {
    pub zpool: CollectorStatus,
    pub smart: CollectorStatus,
}

#[derive(Debug, Serialize)]
#[serde(untagged)]
pub enum PoolEntry {
    Assessed(Box<PoolReport>),
    Unknown(UnknownPool),
}

/// A pool whose table could not be read. It keeps its place, so that no script takes it for well.
#[derive(Debug, Serialize)]
pub struct UnknownPool {
    pub name: String,
    pub state: Option<State>,
    pub verdict: String,
    pub error: String,
    pub notes: Vec<String>,
    /// 1 if its state says that it is out of reach.
    pub loss_probability: ByHorizon<Option<Probability>>,
    #[serde(flatten)]
    pub unknown: UnknownFigures,
}

/// Each `()` is `null`.
#[derive(Debug, Default, Serialize)]
pub struct UnknownFigures {
    fault_tolerance: (),
    spares_available: (),
    scan: UnknownScan,
    incident_loss_probability: (),
    unrepaired_annual_loss_probability: (),
    damage_probability: (),
    mttdl_hours: (),
    restored_mttdl_hours: (),
    vdevs: [(); 0],
}

#[derive(Debug, Default, Serialize)]
struct UnknownScan {
    kind: (),
}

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
pub struct PoolReport {
    pub name: String,
    pub state: State,
    pub verdict: String,
    pub stale: bool,
    #[serde(rename = "age_hours")]
    pub age: Hours,
    pub may_be_incomplete: bool,
    /// Whether its data is out of reach now.
    pub unavailable: bool,
    /// Whether ZFS has no complaint, and every device of every class is well.
    pub healthy: bool,
    /// ZFS's own `status:` and `action:`, if they are why `zpool status -x` lists the pool.
    pub zfs_status: Option<String>,
    #[serde(skip)]
    pub concern: Option<Concern>,
    pub device_faults: Vec<DeviceFault>,
    /// Errors that ZFS counted on a vdev and could pin on none of its devices.
    pub unplaced_errors: u64,
    pub fault_tolerance: i64,
    /// Missing slots in the vdevs that the pool cannot do without.
    pub missing: usize,
    pub spares_available: usize,
    pub scan: ScanReport,
    pub notes: Vec<String>,
    #[serde(flatten)]
    pub figures: Figures,
    pub thresholds: Thresholds,
    pub weakest_vdev: Option<String>,
    /// The plan, in order.
    pub advice: Vec<Advice>,
    /// Hardware that would lower a risk that is already low.
    pub more_advice: Vec<Advice>,
    pub permanent_errors: Option<u64>,
    pub size_bytes: Option<u64>,
    pub allocated_bytes: Option<u64>,
    pub fragmentation: Option<f64>,
    pub vdevs: Vec<VdevReport>,
    pub cache: Vec<DriveReport>,
    /// All the hot spares. One at work is among its vdev's drives too.
    pub spares: Vec<DriveReport>,
}

impl PoolReport {
    /// Each drive once, with the label of its vdev.
    pub fn drives(&self) -> impl Iterator<Item = (&str, &DriveReport)> {
        let in_vdevs = self
            .vdevs
            .iter()
            .flat_map(|vdev| vdev.drives.iter().map(|drive| (vdev.id.as_str(), drive)));
        let idle = self
            .spares
            .iter()
            .filter(|spare| spare.leaf.state != State::InUse);
        in_vdevs
            .chain(self.cache.iter().map(|drive| ("cache", drive)))
            .chain(idle.map(|drive| ("spares", drive)))
    }

    /// The working drives that ZFS has counted errors on, or marked DEGRADED.
    pub fn erring_drives(&self) -> impl Iterator<Item = &DriveReport> {
        self.drives()
            .map(|(_, drive)| drive)
            .filter(|drive| drive.leaf.error_cause.is_some())
    }

    /// The share of its space that is allocated.
    pub fn fullness(&self) -> Option<f64> {
        let size = self.size_bytes.filter(|&size| size > 0)?;
        Some(self.allocated_bytes? as f64 / size as f64)
    }

    pub fn vital_vdevs(&self) -> impl Iterator<Item = &VdevReport> + Clone {
        self.vdevs.iter().filter(|vdev| vdev.class.is_vital())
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

    /// `Z30A (top left, port ata-3 on 00:17.0)`.
    pub fn tag_and_place(&self) -> String {
        match self
            .drive
            .place
            .as_ref()
            .filter(|place| place.text() != self.tag())
        {
            Some(place) => format!("{} ({})", self.tag(), wording::place::in_full(place)),
            None => self.tag().to_owned(),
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
    pub notes: Vec<String>,
}

impl Drive {
    /// What to look for on the drive's label, or failing that in `zpool status`.
    pub fn tag(&self) -> &str {
        self.serial
            .as_deref()
            .unwrap_or(crate::facts::device_name::short(&self.name))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    RuleOutOtherHosts,
    Reconnect,
    Online,
    ImportById,
    DiscardCheckpoint,
    CancelRemoval,
    Detach,
    ReplaceMissing,
    ReplaceAgeing,
    ReplaceSpare,
    ReplaceSmr,
    UpdateFirmware,
    Remove,
    RestoreFiles,
    ClearErrors,
    Scrub,
    Wait,
    StartZed,
    AddSpare,
    Attach,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Stage {
    /// It puts right something that is wrong.
    Mend,
    /// It lowers the risk of the mended pool.
    Improve,
}

#[derive(Debug, Serialize)]
pub struct Advice {
    pub action: Action,
    pub stage: Stage,
    pub vdev: Option<String>,
    pub drive: Option<String>,
    /// The action and its effect, as a sentence.
    pub summary: String,
    /// For a person to check and run. Nothing here runs it.
    pub command: String,
    /// It lights the slot of a drive that is to be pulled. Nothing here runs this either.
    pub locate_command: Option<String>,
    /// The pool's risk if this alone is done now; for an improvement, once the pool is mended.
    pub loss_probability: Option<ByHorizon>,
    /// How many times lower the yearly risk is then.
    pub improvement: Option<f64>,
}
