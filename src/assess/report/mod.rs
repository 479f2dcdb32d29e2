//! One snapshot of all pools: what every view and every alert is made from.
//!
//! [`assess`] makes it. `pool` joins each pool's figures and plan, and `verdict` draws from those
//! the conclusions that the views put into sentences.

mod pool;
mod verdict;

pub use pool::PoolReport;
pub use verdict::{Copies, FirmwareDeadline, OtherTrouble, Verdict};

use crate::assess::inventory::{
    CollectorStatus, Identity, Inventory, InventoryNote, PoolInventory,
};
use crate::assess::memory::Memory;
use crate::assess::plan::Plan;
use crate::assess::pools::{Assessor, Drive};
use crate::facts::alert::Alert;
use crate::facts::rate_table::RateTable;
use crate::facts::topology::{Node, State, UnreadablePool};
use crate::facts::units::Hours;
use crate::read::config::Config;
use crate::read::raw::Origin;
use jiff::Timestamp;

#[derive(Debug)]
pub struct Report {
    pub source: Origin,
    pub generated_at: Timestamp,
    /// When the status was printed, and how long ago that is.
    pub collected_at: Option<Timestamp>,
    pub age: Option<Hours>,
    /// Whether any pool's figures are too old to trust, or nothing could be read at all.
    pub stale: bool,
    pub collectors: Collectors,
    /// Whether every drive has been asked for SMART, as opposed to a status that came alone.
    pub smart_was_asked: bool,
    /// The drives that `--fail` pretends to be pulled.
    pub what_if_failed: Vec<String>,
    pub notes: Vec<ReportNote>,
    /// In the order in which `zpool` prints them.
    pub pools: Vec<PoolEntry>,
    pub alerts: Vec<Alert>,
    /// The failures that the daemon has seen for itself.
    pub observed: RateTable,
}

#[derive(Debug)]
pub struct Collectors {
    pub zpool: CollectorStatus,
    pub smart: CollectorStatus,
}

/// What a reader should know, and that is about no one pool.
#[derive(Debug)]
pub enum ReportNote {
    OfInventory(InventoryNote),
    /// A setting that is allowed, and probably not what was meant.
    OfConfig(String),
}

#[derive(Debug)]
pub enum PoolEntry {
    Assessed(Box<PoolReport>),
    Unknown(UnknownPool),
}

/// A pool whose table could not be read. It keeps its place, so that no script takes it for well.
#[derive(Debug)]
pub struct UnknownPool {
    pub name: String,
    pub state: Option<State>,
    pub error: String,
}

/// Judges every pool of the inventory. The alerts are left empty, since they are found from this.
pub fn assess(inventory: &Inventory, config: &Config, memory: &Memory, now: Timestamp) -> Report {
    let age = inventory.taken.map(|taken| taken.age);
    let observed = memory.observed();
    let assessor = Assessor::new(config, memory, &observed, now, age.unwrap_or(Hours::ZERO));

    let mut pools = Vec::with_capacity(inventory.pools.len());
    for pool in &inventory.pools {
        pools.push(assess_pool(pool, &assessor, config));
    }

    Report {
        source: inventory.origin,
        generated_at: now,
        collected_at: inventory.taken.map(|taken| taken.time),
        age,
        stale: is_stale(inventory),
        collectors: Collectors {
            zpool: inventory.zpool.clone(),
            smart: inventory.smart.clone(),
        },
        smart_was_asked: inventory.smart_was_asked && !inventory.smart_is_pending,
        what_if_failed: inventory.pulled.clone(),
        notes: notes(inventory, config),
        pools,
        alerts: Vec::new(),
        observed,
    }
}

fn assess_pool(inventory: &PoolInventory, assessor: &Assessor, config: &Config) -> PoolEntry {
    let pool = match &inventory.reading {
        Ok(pool) => pool,
        Err(unreadable) => return PoolEntry::Unknown(UnknownPool::of(unreadable)),
    };

    let assessed = assessor.pool(pool, inventory);
    let plan = Plan::for_pool(&assessed, config);
    let report = PoolReport::new(assessed, plan, inventory, config);
    PoolEntry::Assessed(Box::new(report))
}

/// Rates a drive that is in no pool.
pub fn assess_drive(name: &str, identity: &Identity, config: &Config, now: Timestamp) -> Drive {
    let memory = Memory::default();
    let observed = RateTable::default();
    let assessor = Assessor::new(config, &memory, &observed, now, Hours::ZERO);
    assessor.drive(&Node::new(name, State::Online), identity, None)
}

fn is_stale(inventory: &Inventory) -> bool {
    let is_blind = inventory.pools.is_empty() && !inventory.zpool.success;
    is_blind || inventory.pools.iter().any(|pool| pool.is_stale)
}

fn notes(inventory: &Inventory, config: &Config) -> Vec<ReportNote> {
    let of_inventory = inventory.notes.iter().cloned().map(ReportNote::OfInventory);
    let of_config = config.warnings().into_iter().map(ReportNote::OfConfig);
    of_inventory.chain(of_config).collect()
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

impl UnknownPool {
    fn of(pool: &UnreadablePool) -> Self {
        Self {
            name: pool.name.clone(),
            state: pool.state.clone(),
            error: pool.error.to_string(),
        }
    }

    /// Whether its state, which may be all that is known of it, says that it is out of reach.
    pub fn is_unavailable(&self) -> bool {
        self.state.as_ref().is_some_and(|state| !state.is_working())
    }
}
