//! How much attention a pool needs, by which the terminal and the page order and colour it.

use crate::assess::report::{PoolReport, Report};
use crate::facts::alert::{Alert, Severity};

/// The most urgent first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Critical,
    Warning,
    Unknown,
    Ok,
}

impl Level {
    pub fn of(severity: Severity) -> Self {
        match severity {
            Severity::Critical => Self::Critical,
            Severity::Warning => Self::Warning,
        }
    }

    fn of_pool(pool: &PoolReport, report: &Report) -> Self {
        let gravest_alert = alerts_of(pool, report).map(|alert| alert.severity).max();

        if pool.unavailable {
            Self::Critical
        } else if let Some(severity) = gravest_alert {
            Self::of(severity)
        } else if !pool.healthy {
            // Switching its alerts off does not make an unhealthy pool well.
            Self::Warning
        } else if pool.stale || pool.may_be_incomplete {
            Self::Unknown
        } else {
            Self::Ok
        }
    }
}

#[derive(Clone, Copy)]
pub struct RankedPool<'a> {
    pub level: Level,
    pub pool: &'a PoolReport,
}

/// The pools that need attention first, and otherwise as `zpool` prints them.
pub fn worst_first(report: &Report) -> Vec<RankedPool<'_>> {
    let mut pools = Vec::new();
    for pool in report.assessed() {
        let level = Level::of_pool(pool, report);
        pools.push(RankedPool { level, pool });
    }
    pools.sort_by_key(|ranked| ranked.level);
    pools
}

pub fn alerts_of<'a>(pool: &'a PoolReport, report: &'a Report) -> impl Iterator<Item = &'a Alert> {
    report.alerts.iter().filter(|alert| is_about(alert, pool))
}

/// The alerts on the monitor, and on pools that have gone or cannot be read.
pub fn alerts_of_no_assessed_pool(report: &Report) -> Vec<&Alert> {
    let has_its_pool = |alert: &Alert| report.assessed().any(|pool| is_about(alert, pool));
    report
        .alerts
        .iter()
        .filter(|alert| !has_its_pool(alert))
        .collect()
}

fn is_about(alert: &Alert, pool: &PoolReport) -> bool {
    alert.pool.as_ref() == Some(&pool.name)
}
