//! One snapshot of all pools.

use crate::assess::inventory::{CollectorStatus, Identity, Inventory};
use crate::assess::memory::Memory;
use crate::assess::plan::Advice;
use crate::assess::pools::{
    Assessor, ByHorizon, DeviceFault, Drive, DriveReport, Figures, ScanReport, Thresholds,
    VdevReport,
};
use crate::facts::alert::Alert;
use crate::facts::rate_table::RateTable;
use crate::facts::topology::{Concern, Node, State, UnreadablePool};
use crate::facts::units::{Hours, Probability};
use crate::read::config::Config;
use crate::read::raw::Origin;
use crate::view::words::some_of;
use jiff::Timestamp;
use serde::Serialize;
use std::collections::BTreeSet;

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
    #[serde(rename = "verdict")]
    pub worded_verdict: String,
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

#[derive(Debug, Serialize)]
pub struct PoolReport {
    pub name: String,
    pub state: State,
    #[serde(rename = "verdict")]
    pub worded_verdict: String,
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

/// The pool's drives that are near the hour at which their firmware stops them.
pub struct FirmwareDeadline {
    pub drives: usize,
    /// Until the first that has yet to reach it.
    pub hours_left: Option<Hours>,
    /// With no full stop.
    pub worded: String,
}

impl PoolReport {
    pub fn firmware_deadline(&self) -> Option<FirmwareDeadline> {
        let pool = self;
        let near = || {
            pool.drives()
                .filter_map(|(_, drive)| Some((drive.tag(), drive.near_firmware_fault()?)))
        };
        let dated =
            || near().filter_map(|(tag, fault)| Some((tag, fault.hours_left?, fault.date()?)));
        let distinct =
            |tags: BTreeSet<&str>| some_of(tags.into_iter().map(str::to_owned).collect(), 4);
        let all: BTreeSet<&str> = near().map(|(tag, _)| tag).collect();

        let soonest = dated().min_by(|(_, one, _), (_, other, _)| one.0.total_cmp(&other.0));
        let clause = match &soonest {
            Some((_, _, date)) => {
                let tags: BTreeSet<&str> = dated().map(|(tag, _, _)| tag).collect();
                let when = if tags.len() > 1 { "from" } else { "on" };
                format!(
                    "a firmware fault will stop {} {when} {date}",
                    distinct(tags)
                )
            }
            None if all.is_empty() => return None,
            None => format!(
                "a firmware fault can hang {} at any time",
                distinct(all.clone())
            ),
        };
        Some(FirmwareDeadline {
            drives: all.len(),
            hours_left: soonest.map(|(_, left, _)| left),
            worded: clause,
        })
    }
}
/// The report, without its alerts.
pub fn assess(inventory: &Inventory, config: &Config, memory: &Memory, now: Timestamp) -> Report {
    let observed = memory.observed();
    let data_age = inventory.taken.map_or(Hours::ZERO, |(_, age)| age);
    let mut assessor = Assessor::new(config, memory, &observed, now);
    assessor.data_age = data_age;
    let pools = (inventory.pools.iter())
        .map(|pool_inventory| match &pool_inventory.reading {
            Ok(pool) => PoolEntry::Assessed(Box::new(assessor.pool(pool, pool_inventory))),
            Err(unreadable) => PoolEntry::Unknown(unknown(unreadable)),
        })
        .collect();
    let mut notes = inventory.notes.clone();
    notes.extend(config.warnings());
    Report {
        schema: 1,
        source: inventory.origin,
        generated_at: now,
        collected_at: inventory.taken.map(|(time, _)| time),
        age: inventory.taken.map(|(_, age)| age),
        stale: inventory.pools.iter().any(|pool| pool.is_stale)
            || (inventory.pools.is_empty() && !inventory.zpool.success),
        collectors: Collectors {
            zpool: inventory.zpool.clone(),
            smart: inventory.smart.clone(),
        },
        smart_was_asked: inventory.smart_was_asked && !inventory.smart_is_pending,
        what_if_failed: inventory.pulled.clone(),
        notes,
        pools,
        alerts: Vec::new(),
        observed,
    }
}

/// Rates a drive that is in no pool.
pub fn assess_drive(name: &str, identity: &Identity, config: &Config, now: Timestamp) -> Drive {
    let (memory, observed) = Default::default();
    let leaf = Node::new(name, State::Online);
    Assessor::new(config, &memory, &observed, now).drive(&leaf, identity, None)
}

fn unknown(pool: &UnreadablePool) -> UnknownPool {
    let is_unavailable = pool.state.as_ref().is_some_and(|state| !state.is_working());
    let state = pool
        .state
        .as_ref()
        .map(|state| format!(" is {} and", state.word()))
        .unwrap_or_default();
    UnknownPool {
        name: pool.name.clone(),
        state: pool.state.clone(),
        worded_verdict: format!(
            "{}{state} cannot be read, so its risk is unknown.",
            pool.name
        ),
        error: pool.error.to_string(),
        notes: vec![pool.error.to_string()],
        loss_probability: ByHorizon::all(is_unavailable.then_some(Probability::CERTAIN)),
        unknown: UnknownFigures::default(),
    }
}
