//! One look at the machine: its pools, with each leaf tied to the physical drive behind it.
//!
//! An inventory is of one moment and judges nothing. It borrows from the [`memory`](super::memory)
//! what a drive can no longer say, and is itself never stored.
//!
//! [`Inventory::read`], in `assemble`, parses the tools' output and then finds each leaf's
//! [`Identity`] in these steps:
//!
//! 1. `locate`: what the leaf's names and lsblk's `disks` say of its drive.
//! 2. `matching`: which of the SMART `readings` is the drive's, unless it `conflicts`.
//! 3. `recall`: what the memory adds for a drive that is silent or dead, or gave a `partial_reading`.
//! 4. `placing`: where a person finds the drive.
//!
//! `repair_facts` then adds to each pool what bears on its repair. Afterwards, `staleness` lets an
//! inventory stand in for a reading that failed, and `pull` pretends that a drive is gone.

mod assemble;
mod conflicts;
mod disks;
mod identity;
mod leaves;
mod locate;
mod matching;
mod notes;
mod partial_reading;
mod placing;
mod pull;
mod readings;
mod recall;
mod repair_facts;
mod staleness;
mod unique_index;

pub use assemble::ONLY_IN_LIST;
pub use disks::Disks;
pub use identity::{Identity, Physical};
pub use leaves::names;
pub use locate::{Located, SmartTarget, locate, smart_target};
pub use notes::{CollectorError, IdentityNote, InventoryNote, SmartFault};

use crate::facts::parse_error::ParseError;
use crate::facts::topology::{Pool, PoolReading, State, UnreadablePool, pool_name};
use crate::facts::units::Hours;
use crate::read::raw::Origin;
use jiff::Timestamp;

#[derive(Debug, Clone)]
pub struct Inventory {
    pub origin: Origin,
    pub pools: Vec<PoolInventory>,
    /// `None` until a status has been read.
    pub taken: Option<Taken>,
    pub zpool: CollectorStatus,
    pub smart: CollectorStatus,
    /// Whether some drives are still waiting for their first poll.
    pub smart_is_pending: bool,
    /// Whether SMART was to be read with the status, as opposed to a status that came alone.
    pub smart_was_asked: bool,
    pub notes: Vec<InventoryNote>,
    /// The drives that `report --fail` pretends to be pulled.
    pub pulled: Vec<String>,
}

/// When the status was printed, and how long ago that is.
#[derive(Debug, Clone, Copy)]
pub struct Taken {
    pub time: Timestamp,
    pub age: Hours,
}

/// How the reading of one tool went.
#[derive(Debug, Clone, Default)]
pub struct CollectorStatus {
    pub success: bool,
    pub last_success: Option<Timestamp>,
    pub error: Option<CollectorError>,
}

#[derive(Debug, Clone)]
pub struct PoolInventory {
    pub reading: PoolReading,
    /// One for each of the pool's leaves, in their order.
    pub drives: Vec<Identity>,
    /// How long ago it was read.
    pub age: Hours,
    pub is_stale: bool,
}

impl Inventory {
    pub fn empty(origin: Origin) -> Self {
        Self {
            origin,
            pools: Vec::new(),
            taken: None,
            zpool: CollectorStatus::default(),
            smart: CollectorStatus::default(),
            smart_is_pending: false,
            smart_was_asked: false,
            notes: Vec::new(),
            pulled: Vec::new(),
        }
    }

    /// The pools whose table could be read, stale or not.
    pub fn readable(&self) -> impl Iterator<Item = (&Pool, &PoolInventory)> {
        self.pools
            .iter()
            .filter_map(|entry| Some((entry.reading.as_ref().ok()?, entry)))
    }
}

impl PoolInventory {
    pub fn name(&self) -> &str {
        pool_name(&self.reading)
    }

    fn unreadable(name: String, state: Option<State>, cause: &str) -> Self {
        let error = ParseError::new(cause);
        Self {
            reading: Err(UnreadablePool { name, state, error }),
            drives: Vec::new(),
            age: Hours::ZERO,
            is_stale: false,
        }
    }
}

#[cfg(test)]
mod tests;
