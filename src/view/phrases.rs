//! What the terminal and the page both say.

use crate::assess::plan::Stage;
use crate::assess::pools::{Content, Drive, DriveReport, ScanKind, SmartStatus, VdevReport};
use crate::assess::report::{PoolReport, Report};
use crate::facts::alert::Severity;
use crate::facts::device_name::short;
use crate::facts::factor_name::FactorName;
use crate::facts::topology::Class;
use crate::facts::units::{Afr, Hours};
use crate::model::drive_rate::{Basis, Factor};
use crate::read::raw::Origin;
use crate::view::wording;
use crate::view::wording::rate;
use crate::view::words::{self, count, duration, mttdl, odds, rough};

pub const DEMO_BANNER: &str = "DEMO: a made-up NAS, not this machine.";
pub const CAVEAT: &str = "These figures count drive failures only, and serve to rank and to alert. Controllers, power, most firmware, fire and mistakes are left out, and beyond double parity they dominate. Redundancy is not a backup.";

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
}

/// The pools that need attention first, and otherwise as `zpool` prints them.
pub fn worst_first(report: &Report) -> Vec<(Level, &PoolReport)> {
    let level = |pool: &PoolReport| {
        let alerts = report
            .alerts
            .iter()
            .filter(|alert| alert.pool.as_ref() == Some(&pool.name));
        match alerts.map(|alert| alert.severity).max() {
            Some(Severity::Critical) => Level::Critical,
            _ if pool.unavailable => Level::Critical,
            Some(Severity::Warning) => Level::Warning,
            // Switching its alerts off does not make an unhealthy pool well.
            None if !pool.healthy => Level::Warning,
            None if pool.stale || pool.may_be_incomplete => Level::Unknown,
            None => Level::Ok,
        }
    };
    let mut pools: Vec<_> = report.assessed().map(|pool| (level(pool), pool)).collect();
    pools.sort_by_key(|&(level, _)| level);
    pools
}

/// What a reader must know before any figure, and whether it is alarming.
pub fn banners(report: &Report) -> Vec<(bool, String)> {
    let mut banners = Vec::new();
    if report.source == Origin::Demo {
        banners.push((false, DEMO_BANNER.to_owned()));
    }
    if !report.what_if_failed.is_empty() {
        banners.push((
            true,
            format!(
                "WHAT IF: shown as if {} were pulled.",
                report.what_if_failed.join(" and ")
            ),
        ));
    }
    let oldest = report
        .assessed()
        .filter(|pool| pool.stale)
        .map(|pool| pool.age)
        .reduce(Hours::max);
    let cause = report
        .collectors
        .zpool
        .error
        .as_deref()
        .unwrap_or("Nothing has been read yet");
    match (oldest, report.age) {
        (Some(age), _) => banners.push((
            true,
            format!(
                "STALE: these figures are {} old, and things may be worse now. Cause: {cause}.",
                duration(age)
            ),
        )),
        _ if !report.collectors.zpool.success && report.unknown().next().is_none() => {
            banners.push((true, format!("BLIND: {cause}.")))
        }
        (None, Some(age)) if report.source == Origin::Capture && age > Hours(0.25) => {
            banners.push((
                false,
                format!("From a capture that is {} old.", duration(age)),
            ));
        }
        _ => {}
    }
    banners
}

/// Each horizon's name, its odds, and their range if it has one.
pub fn horizons(pool: &PoolReport) -> [(&'static str, String, Option<String>); 3] {
    let figures = &pool.figures;
    let [point, low, high] = [
        figures.loss_probability,
        figures.loss_probability_low,
        figures.loss_probability_high,
    ]
    .map(|it| it.labelled());
    std::array::from_fn(|at| {
        let [low, high] = [low[at].1, high[at].1].map(odds);
        let range = (low != high).then(|| format!("{low} to {high}"));
        (["a day", "30 days", "a year"][at], odds(point[at].1), range)
    })
}

/// The pool's other figures, each with a label.
pub fn facts(pool: &PoolReport) -> Vec<(&'static str, String)> {
    let (figures, mut facts) = (&pool.figures, Vec::new());
    if let Some(time) = figures.whole_in {
        let damage = figures
            .damage_probability
            .map_or("unknown".to_owned(), odds);
        let loss = odds(figures.incident_loss_probability);
        facts.push(("Whole in", format!("about {}", duration(time))));
        facts.push((
            "Until then",
            format!("chance of loss: {loss}; of damaged files: {damage}"),
        ));
    }
    if !pool.unavailable {
        let restored = if pool.missing > 0 {
            format!("; once whole, {}", mttdl(figures.restored_mttdl_hours))
        } else {
            String::new()
        };
        facts.push(("MTTDL", format!("{}{restored}", mttdl(figures.mttdl_hours))));
        facts.push(("Next failures", wording::verdict::next_failures(pool)));
        facts.extend(super::together::of_pool(pool).map(|sentence| ("Failing together", sentence)));
    }
    let weakest = pool
        .vdevs
        .iter()
        .find(|vdev| Some(&vdev.name) == pool.weakest_vdev.as_ref());
    if let Some((vdev, share)) = weakest
        .and_then(|vdev| Some((vdev, vdev.risk_share?)))
        .filter(|_| pool.vital_vdevs().count() > 1)
    {
        facts.push((
            "Weakest vdev",
            format!(
                "{}, with {} of the risk",
                short(&vdev.name),
                share_of_risk(share)
            ),
        ));
    }
    if let Some((used, size)) = pool.allocated_bytes.zip(pool.size_bytes) {
        facts.push((
            "Space",
            format!("{} of {} allocated", words::bytes(used), words::bytes(size)),
        ));
    }
    if let Some(time) = pool
        .scan
        .unscrubbed
        .filter(|_| pool.scan.last_scrub.is_some())
    {
        facts.push(("Last scrub", format!("{} ago", duration(time))));
    }
    facts
}

pub fn advice_title(pool: &PoolReport) -> &'static str {
    let is_high = pool.figures.loss_probability.year >= pool.thresholds.yearly_risk;
    let has_mends = pool.advice.iter().any(|advice| advice.stage == Stage::Mend);
    if has_mends || is_high {
        "What to do"
    } else {
        "To lower the risk"
    }
}

pub fn share_of_risk(share: f64) -> String {
    if share < 0.005 {
        "<1%".to_owned()
    } else {
        format!("{:.0}%", share * 100.0)
    }
}

/// What is running, and how far it has got.
pub fn scan(pool: &PoolReport) -> Option<(&'static str, String)> {
    let name = match pool.scan.kind {
        ScanKind::Resilver => "Resilver",
        ScanKind::Scrub => "Scrub",
        ScanKind::None => return None,
    };
    let done = pool.scan.progress.map_or("running".to_owned(), |done| {
        format!("{:.1}% done", done * 100.0)
    });
    let left = pool
        .scan
        .time_left
        .map_or("no estimate".to_owned(), |time| {
            format!("{} to go", duration(time))
        });
    Some((name, format!("{done}, {left}")))
}

pub fn vdev_title(vdev: &VdevReport) -> String {
    let name = if vdev.kind == "disk" {
        "bare disk"
    } else {
        &vdev.name
    };
    if vdev.class == Class::Data {
        name.to_owned()
    } else {
        format!("{name} ({})", vdev.class.word())
    }
}

pub fn vdev_condition(pool: &PoolReport, vdev: &VdevReport) -> String {
    let margin = match vdev.fault_tolerance {
        _ if vdev.model.is_none() => "lost".to_owned(),
        // A suspended pool can show every leaf ONLINE.
        _ if pool.unavailable => "out of reach".to_owned(),
        _ if !vdev.class.is_vital() => "the pool outlives it".to_owned(),
        0 => "no redundancy".to_owned(),
        drives => format!("survives {}", count(drives as f64, "failure")),
    };
    if vdev.missing > 0 {
        format!("{} of {} missing, {margin}", vdev.missing, vdev.width)
    } else {
        margin
    }
}

/// The leaf's state word, unless what it holds says more.
pub fn leaf_state(it: &DriveReport) -> &str {
    match it.leaf.content {
        Some(Content::Resilvering) => "resilvering",
        Some(Content::AwaitingResilver) => "awaiting resilver",
        _ => it.leaf.state.word(),
    }
}

pub fn age(drive: &Drive) -> String {
    match drive.power_on_hours {
        None => "unknown".to_owned(),
        Some(0) => "new".to_owned(),
        Some(hours) => duration(Hours(hours as f64)),
    }
}

pub fn afr_range(drive: &Drive) -> String {
    format!(
        "{} to {}",
        words::afr(drive.rating.afr_low),
        words::afr(drive.rating.afr_high)
    )
}

/// What sets the drive apart from a sound one, if anything does.
pub fn remarks(drive: &Drive) -> Vec<String> {
    let stands_out = |factor: &&Factor| {
        !matches!(factor.name, FactorName::Base | FactorName::Age) && factor.value > 1.2
    };
    let mut remarks: Vec<String> = drive
        .rating
        .factors
        .iter()
        .filter(stands_out)
        .map(rate::reason)
        .collect();
    remarks.extend(drive.smr.then(|| "SMR".to_owned()));
    if let Some(fault) = drive
        .firmware_fault
        .as_ref()
        .filter(|fault| fault.is_affected)
    {
        remarks.push(
            wording::known_bad::due_date(fault).map_or("bad firmware".into(), |date| {
                format!("its firmware stops it on {date}")
            }),
        );
    }
    match drive.smart_age {
        _ if drive.smart == SmartStatus::None => remarks.push("no SMART".into()),
        Some(age) if age > Hours::DAY => remarks.push(format!("SMART is {} old", duration(age))),
        _ => {}
    }
    remarks
}

/// A factor's value, and its reason with what that rests on.
pub fn factor(factor: &Factor) -> (String, String) {
    let value = if factor.name == FactorName::Base {
        words::afr(Afr(factor.value))
    } else {
        format!("× {}", rough(factor.value))
    };
    let basis = match factor.basis {
        Basis::Fitted => " (fitted)",
        Basis::Judgement => " (judgement)",
        Basis::Config => "",
    };
    (value, format!("{}{basis}", rate::reason(factor)))
}
