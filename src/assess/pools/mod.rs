//! A inventory, judged: each drive's rate, each pool's risk, and what to do first.

pub mod blame;
mod deadline;
mod drives;
pub mod faults;
mod known_bad;
mod next_failures;
mod notes;
pub mod pool;
mod repair;
mod report;
mod scan;
pub mod slots;
mod thresholds;
pub mod vdev;
mod verdict;

pub use blame::ErrorCause;
pub use faults::{DeviceFault, FaultKind};
pub use repair::last_resilver_speed;
pub use report::*;
pub use slots::Content;
pub use verdict::{describe_fault, firmware_deadline, lost_drives, next_failures, weak_points};

use crate::assess::inventory::{Identity, Inventory};
use crate::assess::memory::Memory;
use crate::facts::rate_table::RateTable;
use crate::facts::topology::{Node, State, UnreadablePool};
use crate::facts::units::{Hours, Probability};
use crate::model::drive_rate::Rater;
use crate::read::config::Config;
use crate::read::known::Catalogue;
use jiff::Timestamp;

/// What every part of an assessment needs.
struct Assessor<'a> {
    config: &'a Config,
    memory: &'a Memory,
    rater: Rater<'a>,
    catalogue: Catalogue,
    now: Timestamp,
    /// How long ago the status was read.
    data_age: Hours,
}

impl<'a> Assessor<'a> {
    fn new(
        config: &'a Config,
        memory: &'a Memory,
        observed: &'a RateTable,
        now: Timestamp,
    ) -> Self {
        let tables = [&config.rates.table, observed];
        let rater = Rater::new(
            &config.rates.coefficients,
            tables,
            &config.model.disabled_factors,
        );
        Self {
            config,
            memory,
            rater,
            catalogue: Catalogue::default(),
            now,
            data_age: Hours::ZERO,
        }
    }
}

/// The report, without its alerts.
pub fn assess(inventory: &Inventory, config: &Config, memory: &Memory, now: Timestamp) -> Report {
    let observed = memory.observed();
    let data_age = inventory.taken.map_or(Hours::ZERO, |(_, age)| age);
    let assessor = Assessor {
        data_age,
        ..Assessor::new(config, memory, &observed, now)
    };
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
        verdict: format!(
            "{}{state} cannot be read, so its risk is unknown.",
            pool.name
        ),
        error: pool.error.to_string(),
        notes: vec![pool.error.to_string()],
        loss_probability: ByHorizon::all(is_unavailable.then_some(Probability::CERTAIN)),
        unknown: UnknownFigures::default(),
    }
}

#[cfg(test)]
mod tests;
#[cfg(test)]
mod together_tests;
