//! A survey, judged: each drive's rate, each pool's risk, and what to do first.

mod blame;
mod deadline;
mod drives;
mod faults;
mod known_bad;
mod next_failures;
mod notes;
mod plan;
mod pool;
mod repair;
mod report;
mod scan;
pub mod slots;
mod thresholds;
mod vdev;
mod verdict;

pub use blame::ErrorCause;
pub use faults::{DeviceFault, FaultKind};
pub use repair::{DISTRIBUTED_SPEED_UP, last_resilver_speed};
pub use report::*;
pub use slots::Content;
pub use verdict::{describe_fault, firmware_deadline, lost_drives, next_failures, weak_points};

use crate::afr::{RateTable, Rater};
use crate::config::Config;
use crate::history::History;
use crate::known::Catalogue;
use crate::survey::{Identity, Survey};
use crate::topology::{Node, State, UnreadablePool};
use crate::units::{Hours, Probability};
use jiff::Timestamp;

/// What every part of an assessment needs.
struct Assessor<'a> {
    config: &'a Config,
    history: &'a History,
    rater: Rater<'a>,
    catalogue: Catalogue,
    now: Timestamp,
    /// How long ago the status was read.
    data_age: Hours,
}

impl<'a> Assessor<'a> {
    fn new(config: &'a Config, history: &'a History, observed: &'a RateTable, now: Timestamp) -> Self {
        let tables = [&config.rates.table, observed];
        let rater = Rater::new(&config.rates.coefficients, tables, &config.model.disabled_factors);
        Self { config, history, rater, catalogue: Catalogue::default(), now, data_age: Hours::ZERO }
    }
}

/// The report, without its alerts.
pub fn assess(survey: &Survey, config: &Config, history: &History, now: Timestamp) -> Report {
    let observed = history.observed();
    let data_age = survey.taken.map_or(Hours::ZERO, |(_, age)| age);
    let assessor = Assessor { data_age, ..Assessor::new(config, history, &observed, now) };
    let pools = (survey.pools.iter())
        .map(|surveyed| match &surveyed.reading {
            Ok(pool) => PoolEntry::Assessed(Box::new(assessor.pool(pool, surveyed))),
            Err(unreadable) => PoolEntry::Unknown(unknown(unreadable)),
        })
        .collect();
    let mut notes = survey.notes.clone();
    notes.extend(config.warnings());
    Report {
        schema: 1,
        source: survey.origin,
        generated_at: now,
        collected_at: survey.taken.map(|(time, _)| time),
        age: survey.taken.map(|(_, age)| age),
        stale: survey.pools.iter().any(|pool| pool.is_stale) || (survey.pools.is_empty() && !survey.zpool.success),
        collectors: Collectors { zpool: survey.zpool.clone(), smart: survey.smart.clone() },
        smart_was_asked: survey.smart_was_asked && !survey.smart_is_pending,
        what_if_failed: survey.pulled.clone(),
        notes,
        pools,
        alerts: Vec::new(),
        observed,
    }
}

/// Rates a drive that is in no pool.
pub fn assess_drive(name: &str, identity: &Identity, config: &Config, now: Timestamp) -> Drive {
    let (history, observed) = Default::default();
    let leaf = Node::new(name, State::Online);
    Assessor::new(config, &history, &observed, now).drive(&leaf, identity, None)
}

fn unknown(pool: &UnreadablePool) -> UnknownPool {
    let is_unavailable = pool.state.as_ref().is_some_and(|state| !state.is_working());
    let state = pool.state.as_ref().map(|state| format!(" is {} and", state.word())).unwrap_or_default();
    UnknownPool {
        name: pool.name.clone(),
        state: pool.state.clone(),
        verdict: format!("{}{state} cannot be read, so its risk is unknown.", pool.name),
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
