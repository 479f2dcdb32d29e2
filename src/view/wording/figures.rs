//! The figures of a pool and of its vdevs, each with its label, as the terminal and the page show them.
//!
//! A figure that a pool does not have gives `None`, and its row is left out.

use super::verdict;
use crate::assess::plan::Stage;
use crate::assess::pools::{ScanKind, VdevReport};
use crate::assess::report::PoolReport;
use crate::facts::correlation::{AssumedCorrelation, CorrelationSource};
use crate::facts::device_name::short;
use crate::facts::topology::Class;
use crate::facts::units::Probability;
use crate::view::numbers::{bytes, count, duration, mttdl, odds, rough};

/// The chance of loss within one horizon.
pub struct Chance {
    pub horizon: &'static str,
    pub odds: String,
    /// The 90% interval, if its ends read differently.
    pub range: Option<String>,
}

impl Chance {
    fn new(horizon: &'static str, best: Probability, low: Probability, high: Probability) -> Self {
        let [low, high] = [low, high].map(odds);
        Self {
            horizon,
            odds: odds(best),
            range: (low != high).then(|| format!("{low} to {high}")),
        }
    }
}

pub fn chances(pool: &PoolReport) -> [Chance; 3] {
    let best = pool.figures.loss_probability;
    let low = pool.figures.loss_probability_low;
    let high = pool.figures.loss_probability_high;
    [
        Chance::new("a day", best.day, low.day, high.day),
        Chance::new("30 days", best.month, low.month, high.month),
        Chance::new("a year", best.year, low.year, high.year),
    ]
}

/// A row of the table under a pool.
pub struct Fact {
    pub label: &'static str,
    pub text: String,
}

/// The pool's other figures, as far as it has them.
pub fn facts(pool: &PoolReport) -> Vec<Fact> {
    let is_available = !pool.unavailable;
    let candidates = [
        ("Whole in", time_until_whole(pool)),
        ("Until then", risk_until_whole(pool)),
        ("MTTDL", is_available.then(|| mean_time_to_loss(pool))),
        (
            "Next failures",
            is_available.then(|| verdict::next_failures(pool)),
        ),
        (
            "Failing together",
            failing_together(pool).filter(|_| is_available),
        ),
        ("Weakest vdev", weakest_vdev(pool)),
        ("Space", space(pool)),
        ("Last scrub", last_scrub(pool)),
    ];
    candidates
        .into_iter()
        .filter_map(|(label, text)| Some(Fact { label, text: text? }))
        .collect()
}

fn time_until_whole(pool: &PoolReport) -> Option<String> {
    Some(format!("about {}", duration(pool.figures.whole_in?)))
}

fn risk_until_whole(pool: &PoolReport) -> Option<String> {
    let figures = &pool.figures;
    figures.whole_in?;

    let loss = odds(figures.incident_loss_probability);
    let damage = figures.damage_probability.map_or("unknown".into(), odds);
    Some(format!(
        "chance of loss: {loss}; of damaged files: {damage}"
    ))
}

fn mean_time_to_loss(pool: &PoolReport) -> String {
    let as_it_stands = mttdl(pool.figures.mttdl_hours);
    if pool.missing == 0 {
        return as_it_stands;
    }
    let restored = mttdl(pool.figures.restored_mttdl_hours);
    format!("{as_it_stands}; once whole, {restored}")
}

fn weakest_vdev(pool: &PoolReport) -> Option<String> {
    if pool.vital_vdevs().count() < 2 {
        return None;
    }
    let name = pool.weakest_vdev.as_ref()?;
    let vdev = pool.vdevs.iter().find(|vdev| vdev.name == *name)?;
    let share = share_of_risk(vdev.risk_share?);
    Some(format!("{}, with {share} of the risk", short(name)))
}

fn space(pool: &PoolReport) -> Option<String> {
    let allocated = bytes(pool.allocated_bytes?);
    let size = bytes(pool.size_bytes?);
    Some(format!("{allocated} of {size} allocated"))
}

fn last_scrub(pool: &PoolReport) -> Option<String> {
    // Without a date, `unscrubbed` is only the least time that has passed.
    pool.scan.last_scrub?;
    Some(format!("{} ago", duration(pool.scan.unscrubbed?)))
}

/// The assumption that drives fail together.
pub fn correlation(assumed: &AssumedCorrelation) -> String {
    let AssumedCorrelation {
        source,
        best,
        low,
        high,
    } = assumed;
    let drive = match source {
        CorrelationSource::Disks => "disk",
        CorrelationSource::Flash => "SSD",
        CorrelationSource::Config => {
            return format!(
                "While a drive is down, the others are {} times as likely to fail (as set).",
                best.strain
            );
        }
    };
    let [burst, least, most] = [best, low, high].map(|estimate| rough(estimate.burst.days()));
    let strain = rough(best.strain);
    format!(
        "A failed {drive} exposes the others for {strain} times its repair, plus a burst worth {burst} days \
         (fitted: {least} to {most})."
    )
}

/// A sentence for each assumption that bears on the pool; `None` if no vdev has a second drive.
fn failing_together(pool: &PoolReport) -> Option<String> {
    let mut assumptions: Vec<&AssumedCorrelation> = Vec::new();
    for vdev in pool.vital_vdevs().filter(|vdev| vdev.parity > 0) {
        if !assumptions.contains(&&vdev.failing_together) {
            assumptions.push(&vdev.failing_together);
        }
    }
    let sentences: Vec<String> = assumptions.into_iter().map(correlation).collect();
    (!sentences.is_empty()).then(|| sentences.join(" "))
}

/// What is running, and how far it has got.
pub fn scan(pool: &PoolReport) -> Option<Fact> {
    let label = match pool.scan.kind {
        ScanKind::Resilver => "Resilver",
        ScanKind::Scrub => "Scrub",
        ScanKind::None => return None,
    };
    let done = match pool.scan.progress {
        Some(done) => format!("{:.1}% done", done * 100.0),
        None => "running".to_owned(),
    };
    let left = match pool.scan.time_left {
        Some(time) => format!("{} to go", duration(time)),
        None => "no estimate".to_owned(),
    };
    Some(Fact {
        label,
        text: format!("{done}, {left}"),
    })
}

/// A sound pool's plan is only a suggestion, and its title must not read as a call to act.
pub fn advice_title(pool: &PoolReport) -> &'static str {
    let is_high = pool.figures.loss_probability.year >= pool.thresholds.yearly_risk;
    let has_repairs = pool
        .advice
        .iter()
        .any(|advice| advice.stage == Stage::Repair);
    if has_repairs || is_high {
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

pub fn vdev_title(vdev: &VdevReport) -> String {
    let name = if vdev.is_bare_disk() {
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

/// `1 of 6 missing, survives 1 failure`.
pub fn vdev_condition(pool: &PoolReport, vdev: &VdevReport) -> String {
    let margin = margin(pool, vdev);
    if vdev.missing == 0 {
        return margin;
    }
    format!("{} of {} missing, {margin}", vdev.missing, vdev.width)
}

fn margin(pool: &PoolReport, vdev: &VdevReport) -> String {
    if vdev.model.is_none() {
        "lost".to_owned()
    } else if pool.unavailable {
        // A suspended pool can show every leaf ONLINE.
        "out of reach".to_owned()
    } else if !vdev.class.is_vital() {
        "the pool outlives it".to_owned()
    } else if vdev.fault_tolerance == 0 {
        "no redundancy".to_owned()
    } else {
        format!("survives {}", count(vdev.fault_tolerance as f64, "failure"))
    }
}
