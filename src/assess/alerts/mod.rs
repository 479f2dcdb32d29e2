//! Which alerts fire.
//!
//! As in Prometheus, rules are evaluated afresh at each reading: `rules` for each pool, and
//! `collector_health` for what could not be read. Each gives [`Condition`]s, which
//! `view::wording::alert` annotates with words. The `tracker` alone remembers, and so knows what is
//! new and what has ended.

pub mod collector_health;
pub mod rules;
mod tracker;

pub use tracker::{Firing, Tracker, Transition};

use crate::assess::memory::Memory;
use crate::assess::report::Report;
use crate::facts::alert::{Alert, AlertName, NamedDrive, Severity, Silence};

/// An alert that a rule has found, before it has words.
pub struct Condition<Facts> {
    pub name: AlertName,
    pub severity: Severity,
    /// The figure whose growth is news: a probability or a count, and 1 if there is neither.
    pub value: f64,
    /// The drives that it is about, so that another's joining them is news.
    pub drives: Vec<NamedDrive>,
    pub silence: Option<Silence>,
    pub facts: Facts,
}

impl<Facts> Condition<Facts> {
    fn new(name: AlertName, severity: Severity, facts: Facts) -> Self {
        Self {
            name,
            severity,
            value: 1.0,
            drives: Vec::new(),
            silence: None,
            facts,
        }
    }

    fn with_value(self, value: f64) -> Self {
        Self { value, ..self }
    }

    fn with_drives(self, drives: Vec<NamedDrive>) -> Self {
        Self { drives, ..self }
    }

    fn with_count(self, count: usize) -> Self {
        self.with_value(count as f64)
    }
}

/// Whether `report` could show that `alert` is over. What cannot be seen is never resolved.
/// `smart_is_pending` says that the drives' first answers are still to come.
pub fn can_resolve(
    alert: &Alert,
    report: &Report,
    memory: &Memory,
    smart_is_pending: bool,
) -> bool {
    let are_pools_read = report.collectors.zpool.success;

    let Some(pool_name) = &alert.pool else {
        return !is_about_smart(alert) || (are_pools_read && !smart_is_pending);
    };
    match report.assessed().find(|pool| pool.name == *pool_name) {
        Some(pool) => {
            let is_doubtful = pool.stale || pool.may_be_incomplete;
            !is_doubtful && rules::can_judge(alert.name, pool, smart_is_pending)
        }
        // The alerts of a pool that is not there end only once it is forgotten.
        None => are_pools_read && !memory.pools.contains_key(pool_name),
    }
}

fn is_about_smart(alert: &Alert) -> bool {
    match alert.name {
        AlertName::ZpoolSmartUnread => true,
        // When it is critical, it is about `zpool`.
        AlertName::ZpoolMonitorBlind => alert.severity == Severity::Warning,
        _ => false,
    }
}

#[cfg(test)]
mod everyday_tests;
#[cfg(test)]
mod tests;
