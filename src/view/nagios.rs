//! One line and an exit code, as Nagios and Icinga expect of a plugin.
//!
//! The line is a summary, and after `|` each pool's figures for graphing. A check that cannot see
//! must not say OK, so stale or missing data, and even having no pool, give UNKNOWN.

use crate::assess::report::{PoolReport, Report};
use crate::facts::alert::Severity;
use crate::facts::quoting::printable;
use crate::facts::units::Probability;
use crate::read::raw::Origin;
use crate::view::numbers::{count, some_of};
use crate::view::wording::notes::collector_error;
use std::collections::BTreeSet;

/// What is not known is said after this many alerts, so that more of them cannot crowd it out.
const ALERTS_BEFORE_DOUBTS: usize = 3;
const MOST_SAYINGS: usize = 5;

/// Its value is the exit code.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Status {
    Ok = 0,
    Warning = 1,
    Critical = 2,
    Unknown = 3,
}

pub fn line(status: Status, text: &str) -> String {
    let status = format!("{status:?}").to_uppercase();
    // `|` would begin the performance data.
    let text = printable(text).replace('|', "/");
    format!("ZPOOL-RISK {status} - {text}")
}

pub fn render(report: &Report) -> (Status, String) {
    let doubts = doubts(report);
    let status = status(report, !doubts.is_empty());

    let demo = if report.source == Origin::Demo {
        "[demo] "
    } else {
        ""
    };
    let text = format!("{demo}{}{}", summary(report, doubts), smr_drives(report));
    let mut output = line(status, &text);

    let performance: String = report.assessed().map(performance_data).collect();
    if !performance.is_empty() {
        output += " |";
        output += &performance;
    }
    (status, output + "\n")
}

/// Why the report may not be the whole truth.
fn doubts(report: &Report) -> Vec<String> {
    let mut doubts = Vec::new();
    doubts.extend(report.collectors.zpool.error.as_ref().map(collector_error));
    for pool in report.assessed().filter(|pool| pool.may_be_incomplete) {
        doubts.push(format!("the status of {} may be incomplete", pool.name));
    }
    if report.pools.is_empty() && doubts.is_empty() {
        doubts.push("no pools are imported".into());
    }
    doubts
}

/// What is known to be critical outranks what is not known, which outranks a warning.
fn status(report: &Report, has_doubts: bool) -> Status {
    let alerts = report.alerts.iter();
    let mut critical = alerts.filter(|alert| alert.severity == Severity::Critical);

    if critical.clone().any(|alert| !alert.name.is_blindness()) {
        Status::Critical
    } else if has_doubts || critical.next().is_some() {
        Status::Unknown
    } else if report.alerts.is_empty() {
        Status::Ok
    } else {
        Status::Warning
    }
}

fn summary(report: &Report, doubts: Vec<String>) -> String {
    let mut alerts = report.alerts.iter().map(|alert| alert.summary.clone());
    let mut sayings: Vec<String> = alerts.by_ref().take(ALERTS_BEFORE_DOUBTS).collect();
    sayings.extend(doubts);
    sayings.extend(alerts);
    sayings.truncate(MOST_SAYINGS);

    if sayings.is_empty() {
        return format!("{}, no alerts", count(report.pools.len() as f64, "pool"));
    }
    sayings.join("; ")
}

fn smr_drives(report: &Report) -> String {
    let mut tags = BTreeSet::new();
    for (_, member) in report.assessed().flat_map(PoolReport::drives) {
        if member.drive.smr {
            tags.insert(member.tag().to_owned());
        }
    }
    if tags.is_empty() {
        return String::new();
    }

    let drives = count(tags.len() as f64, "SMR drive");
    format!("; {drives} ({})", some_of(tags.into_iter().collect(), 3))
}

fn performance_data(pool: &PoolReport) -> String {
    let name = printable(&pool.name).replace(['\'', '=', '|'], "_");
    let loss = four_digits(pool.figures.loss_probability.month);
    let warning = four_digits(pool.thresholds.warning);
    let critical = four_digits(pool.thresholds.critical);
    let tolerance = pool.fault_tolerance;
    format!(" '{name}_loss_30d'={loss};{warning};{critical};0;1 '{name}_tolerance'={tolerance}")
}

/// As a number again, which prints without the exponent that the plugin guidelines forbid.
fn four_digits(chance: Probability) -> f64 {
    format!("{:.3e}", chance.0).parse().unwrap_or(chance.0)
}
