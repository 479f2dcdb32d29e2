//! One snapshot of all pools: what every view and every alert is made from.
//!
//! [`assess`] makes it. `pool` takes one pool through the steps of an assessment, and `verdict`
//! draws the conclusions that the views put into sentences. Since all of them read this one value,
//! the page, the metrics and a message cannot disagree.

mod pool;
mod verdict;

pub use pool::{PoolReport, ReducedMirror};
pub use verdict::{Copies, FirmwareDeadline, OtherTrouble, Verdict};

use crate::assess::inventory::{CollectorStatus, Inventory, InventoryNote};
use crate::assess::memory::Memory;
use crate::assess::pools::{Assessor, Drive};
use crate::facts::alert::Alert;
use crate::facts::drive::Identity;
use crate::facts::mute::Mute;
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
    /// Those in force. They change no figure.
    pub mutes: Vec<Mute>,
    /// The failures that the daemon has seen for itself.
    pub observed: RateTable,
}

/// How the reading of each tool went. Either can fail alone.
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

/// A pool whose table cannot be read is still listed, with no figures. Left out, it would look like
/// no trouble at all.
#[derive(Debug)]
pub enum PoolEntry {
    Assessed(Box<PoolReport>),
    Unknown(UnreadablePool),
}

/// Judges every pool of the inventory. The alerts are left empty, since they are found from this.
pub fn assess(inventory: &Inventory, config: &Config, memory: &Memory, now: Timestamp) -> Report {
    let age = inventory.taken.map(|taken| taken.age);
    let observed = memory.observed();
    let assessor = Assessor::new(config, memory, &observed, now, age.unwrap_or(Hours::ZERO));

    let mut pools = Vec::with_capacity(inventory.pools.len());
    for entry in &inventory.pools {
        pools.push(match &entry.reading {
            Ok(pool) => {
                PoolEntry::Assessed(Box::new(PoolReport::of(pool, entry, &assessor, config)))
            }
            Err(unreadable) => PoolEntry::Unknown(unreadable.clone()),
        });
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
        mutes: Vec::new(),
        observed,
    }
}

/// Rates a drive that is in no pool.
pub fn assess_drive(name: &str, identity: &Identity, config: &Config, now: Timestamp) -> Drive {
    let memory = Memory::default();
    let observed = RateTable::default();
    let assessor = Assessor::new(config, &memory, &observed, now, Hours::ZERO);
    let leaf = Node {
        identity: identity.clone(),
        ..Node::new(name, State::Online)
    };
    assessor.drive(&leaf, None)
}

/// Having no pools is fresh news only if `zpool` has said so.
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

    pub fn unknown(&self) -> impl Iterator<Item = &UnreadablePool> {
        self.pools.iter().filter_map(|entry| match entry {
            PoolEntry::Assessed(_) => None,
            PoolEntry::Unknown(pool) => Some(pool),
        })
    }
}
