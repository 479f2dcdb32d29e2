//! One line and an exit code, as Nagios and Icinga expect of a plugin.

use crate::assess::pools::Report;
use crate::facts::alert::{Alert, Severity};
use crate::facts::quoting::printable;
use crate::read::raw::Origin;
use crate::view::words::{count, some_of};
use std::collections::BTreeSet;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Status {
    Ok = 0,
    Warning = 1,
    Critical = 2,
    Unknown = 3,
}

/// `|` would begin the performance data.
pub fn line(status: Status, text: &str) -> String {
    format!(
        "ZPOOL-RISK {} - {}",
        format!("{status:?}").to_uppercase(),
        printable(text).replace('|', "/")
    )
}

fn smr_drives(report: &Report) -> String {
    let drives = report
        .assessed()
        .flat_map(|pool| pool.drives())
        .map(|(_, drive)| drive);
    let tags: BTreeSet<String> = drives
        .filter(|leaf| leaf.drive.smr)
        .map(|leaf| leaf.tag().to_owned())
        .collect();
    match tags.len() {
        0 => String::new(),
        drives => format!(
            "; {} ({})",
            count(drives as f64, "SMR drive"),
            some_of(tags.into_iter().collect(), 3)
        ),
    }
}

pub fn render(report: &Report) -> (Status, String) {
    let is_known_bad = |severity| {
        report
            .alerts
            .iter()
            .any(|it| it.severity == severity && !it.name.is_blindness())
    };
    let mut doubts: Vec<String> = report.collectors.zpool.error.iter().cloned().collect();
    doubts.extend(
        report
            .assessed()
            .filter(|it| it.may_be_incomplete)
            .map(|it| format!("the status of {} may be incomplete", it.name)),
    );
    if report.pools.is_empty() && doubts.is_empty() {
        doubts.push("no pools are imported".into());
    }
    let is_blind = |it: &Alert| it.name.is_blindness() && it.severity == Severity::Critical;
    let status = match () {
        () if is_known_bad(Severity::Critical) => Status::Critical,
        () if !doubts.is_empty() || report.alerts.iter().any(is_blind) => Status::Unknown,
        () if !report.alerts.is_empty() => Status::Warning,
        () => Status::Ok,
    };
    let mut sayings: Vec<String> = report
        .alerts
        .iter()
        .map(|alert| alert.summary.clone())
        .collect();
    sayings.splice(sayings.len().min(3)..sayings.len().min(3), doubts);
    let text = match sayings.len() {
        0 => format!("{}, no alerts", count(report.pools.len() as f64, "pool")),
        said => sayings[..said.min(5)].join("; "),
    };
    let demo = if report.source == Origin::Demo {
        "[demo] "
    } else {
        ""
    };
    let mut output = line(status, &format!("{demo}{text}{}", smr_drives(report)));
    for (index, pool) in report.assessed().enumerate() {
        let name = printable(&pool.name).replace(['\'', '=', '|'], "_");
        // The plugin guidelines allow no exponents.
        let [loss, warning, critical] = [
            pool.figures.loss_probability.month,
            pool.thresholds.warning,
            pool.thresholds.critical,
        ]
        .map(|chance| format!("{:.3e}", chance.0).parse().unwrap_or(chance.0));
        output += if index == 0 { " |" } else { "" };
        output += &format!(
            " '{name}_loss_30d'={loss};{warning};{critical};0;1 '{name}_tolerance'={}",
            pool.fault_tolerance
        );
    }
    (status, output + "\n")
}
