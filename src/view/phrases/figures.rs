//! A pool's figures, each with its label.

use crate::assess::plan::Stage;
use crate::assess::pools::ScanKind;
use crate::assess::report::PoolReport;
use crate::facts::device_name::short;
use crate::facts::units::Probability;
use crate::view::numbers::{bytes, duration, mttdl, odds};
use crate::view::wording::{self, together};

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
            is_available.then(|| wording::verdict::next_failures(pool)),
        ),
        (
            "Failing together",
            together::of_pool(pool).filter(|_| is_available),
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
