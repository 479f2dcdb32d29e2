//! What the terminal and the page put first: the banners, and then the pools, worst first.
//!
//! Both take it from here, so that neither can call a pool well that the other does not.

use super::numbers::duration;
use super::wording::mute;
use super::wording::notes::collector_error;
use crate::assess::report::{PoolReport, Report};
use crate::facts::alert::{Alert, Severity};
use crate::facts::units::Hours;
use crate::read::raw::Origin;

pub const DEMO_BANNER: &str = "DEMO: a made-up NAS, not this machine.";
/// It closes every report, since a small figure invites more trust than the model has earned.
pub const CAVEAT: &str = "These figures count drive failures only, and serve to rank and to alert. \
    Controllers, power, most firmware, fire and mistakes are left out, \
    and beyond double parity they dominate. Redundancy is not a backup.";

/// A younger capture is as good as the live system.
const CAPTURE_AGE_WORTH_TELLING: Hours = Hours(0.25);

/// What a reader must know before believing any figure, or the lack of a message.
pub struct Banner {
    pub text: String,
    pub is_alarming: bool,
}

impl Banner {
    fn calm(text: String) -> Self {
        Self {
            text,
            is_alarming: false,
        }
    }

    fn alarming(text: String) -> Self {
        Self {
            text,
            is_alarming: true,
        }
    }
}

pub fn banners(report: &Report) -> Vec<Banner> {
    let mut banners = banners_on_figures(report);
    let mutes = report.mutes.iter().map(mute::sentence);
    banners.extend(mutes.map(Banner::calm));
    banners
}

/// Where the figures come from, and how fresh they are.
pub fn banners_on_figures(report: &Report) -> Vec<Banner> {
    let mut banners = Vec::new();
    if report.source == Origin::Demo {
        banners.push(Banner::calm(DEMO_BANNER.to_owned()));
    }
    if !report.what_if_failed.is_empty() {
        let drives = report.what_if_failed.join(" and ");
        banners.push(Banner::alarming(format!(
            "WHAT IF: shown as if {drives} were pulled."
        )));
    }
    banners.extend(freshness(report));
    banners
}

fn freshness(report: &Report) -> Option<Banner> {
    let collector = &report.collectors.zpool;
    let error = collector.error.as_ref().map(collector_error);
    let cause = error.as_deref().unwrap_or("Nothing has been read yet");

    let stale_pools = report.assessed().filter(|pool| pool.stale);
    if let Some(oldest) = stale_pools.map(|pool| pool.age).reduce(Hours::max) {
        let age = duration(oldest);
        return Some(Banner::alarming(format!(
            "STALE: these figures are {age} old, and things may be worse now. Cause: {cause}."
        )));
    }

    // A pool that cannot be read gives the cause in its own place.
    if !collector.success && report.unknown().next().is_none() {
        return Some(Banner::alarming(format!("BLIND: {cause}.")));
    }

    let age = report.age?;
    let is_old_capture = report.source == Origin::Capture && age > CAPTURE_AGE_WORTH_TELLING;
    is_old_capture.then(|| Banner::calm(format!("From a capture that is {} old.", duration(age))))
}

/// How much attention a pool needs. The most urgent is first, and so the least.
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
            // An old or partial status cannot show that a pool is well.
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
