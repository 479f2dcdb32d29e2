//! Single drives' records as windows: what was known of a drive at a start, and what came of it.

use super::{DAYS_PER_YEAR, Outcome, failures};
use std::collections::BTreeMap;
use zpool_risk::harness::{Growth, Hours};

/// Drives are split into this many, so that each can be rated by a fit to the others.
pub const FOLDS: u32 = 5;
pub const QUARTER_DAYS: f64 = 90.0;
pub const HOURS_PER_WEEK: f64 = 168.0;

/// What a daemon that had watched the drive would know of its counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Watched {
    GrewDaysAgo(u32),
    SteadyForDays(u32),
    /// They grew on some day since a reading this long ago.
    GrewWithinDays(u32),
}

impl Watched {
    /// The product's views of it, all equally likely.
    pub fn growths(self) -> Vec<Growth> {
        let time = |days: u32| Hours::from_days(days.into());
        match self {
            Self::GrewDaysAgo(days) => vec![Growth::GrewAgo(time(days))],
            Self::SteadyForDays(days) => vec![Growth::SteadyFor(time(days))],
            // The middle of each week since then.
            Self::GrewWithinDays(days) => (3..days)
                .step_by(7)
                .map(|days| Growth::GrewAgo(time(days)))
                .collect(),
        }
    }
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Start {
    pub model: String,
    pub counts: [u64; 5],
    pub age_weeks: u32,
    pub watched: Option<Watched>,
    /// A drive is in one fold only.
    pub fold: u32,
}

impl Start {
    pub fn age_years(&self) -> f64 {
        (f64::from(self.age_weeks) + 0.5) * 7.0 / DAYS_PER_YEAR
    }

    pub fn is_clean(&self) -> bool {
        self.counts == [0; 5]
    }

    pub fn is_flagged(&self) -> bool {
        !self.is_clean()
    }

    /// Whether it has a count that [`Self::watched`] speaks of, which timeouts are not.
    pub fn is_damaged(&self) -> bool {
        failures::defect_level(self.counts) > 0
    }
}

/// All the windows that began alike.
#[derive(Clone)]
pub struct Window {
    pub start: Start,
    /// Over the next 90 days, and over the next year. Empty where the file cannot tell.
    pub quarter: Outcome,
    pub year: Outcome,
}

impl Window {
    pub fn is_of_same_model(&self, other: &Self) -> bool {
        self.start.model == other.start.model
    }
}

/// Merges the windows that began alike, and sorts them by model.
pub fn merged(windows: impl IntoIterator<Item = Window>) -> Vec<Window> {
    let mut alike: BTreeMap<Start, Window> = BTreeMap::new();
    for window in windows {
        if let Some(sum) = alike.get_mut(&window.start) {
            sum.quarter.add(window.quarter);
            sum.year.add(window.year);
        } else {
            alike.insert(window.start.clone(), window);
        }
    }
    alike.into_values().collect()
}

/// The windows of all folds but `held_out`, merged across folds.
pub fn without_fold(windows: &[Window], held_out: Option<u32>) -> Vec<Window> {
    let mut kept = windows.to_vec();
    kept.retain(|window| Some(window.start.fold) != held_out);
    for window in &mut kept {
        window.start.fold = 0;
    }
    merged(kept)
}

pub fn select(windows: &[Window], is_wanted: impl Fn(&Start) -> bool) -> Vec<&Window> {
    windows
        .iter()
        .filter(|window| is_wanted(&window.start))
        .collect()
}

/// In their next 90 days.
pub fn failures_in<'a>(windows: impl IntoIterator<Item = &'a Window>) -> f64 {
    Outcome::total(windows.into_iter().map(|window| window.quarter)).failures
}
