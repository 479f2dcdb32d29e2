//! The history, shown: as `json` for a script, as `text` for a terminal, and as a `panel` of the
//! status page. Each shows an [`Excerpt`].
//!
//! The panel's chart of the risk and its small charts of `defects` are drawn on the same `axes`.

mod axes;
mod defects;
mod json;
mod panel;
mod text;

pub use json::json;
pub use panel::Panel;
pub use text::text;

use crate::assess::history::{DailyRisk, DayRisk, Event, History, Trend, TrendPoint, day_of};
use crate::facts::units::Probability;
use crate::view::numbers::FINEST_ODDS;
use jiff::Timestamp;

/// The part of a history that was asked for.
#[derive(Clone, Copy)]
pub struct Excerpt<'a> {
    pub history: &'a History,
    pub pool: Option<&'a str>,
    pub since: Option<Timestamp>,
    pub is_demo: bool,
}

impl<'a> Excerpt<'a> {
    pub fn whole(history: &'a History, is_demo: bool) -> Self {
        Self {
            history,
            pool: None,
            since: None,
            is_demo,
        }
    }

    fn has_pool(self, name: &str) -> bool {
        self.pool.is_none_or(|wanted| wanted == name)
    }

    fn pools(self) -> impl Iterator<Item = (&'a str, &'a DailyRisk)> {
        self.history
            .pools
            .iter()
            .filter(move |(name, _)| self.has_pool(name))
            .map(|(name, pool)| (name.as_str(), &pool.days))
    }

    fn days(self, risks: &'a DailyRisk) -> impl Iterator<Item = DayRisk> {
        let first = self.since.map(day_of);
        risks
            .days()
            .filter(move |day| first.is_none_or(|first| day.date >= first))
    }

    /// An alert about the monitor as a whole explains a gap in any pool's days.
    fn events(self) -> impl DoubleEndedIterator<Item = &'a Event> {
        self.history
            .events()
            .iter()
            .filter(move |event| self.since.is_none_or(|since| event.time >= since))
            .filter(move |event| event.pool.as_deref().is_none_or(|pool| self.has_pool(pool)))
    }

    fn trends(self) -> impl Iterator<Item = (&'a str, &'a Trend)> {
        self.history
            .drives
            .iter()
            .filter(move |(_, trend)| self.has_pool(&trend.pool))
            .map(|(id, trend)| (id.as_str(), trend))
    }

    /// Begins with the last point before the excerpt, whose counts still held then.
    fn points(self, trend: &'a Trend) -> &'a [TrendPoint] {
        let earlier = trend
            .points
            .iter()
            .take_while(|point| self.since.is_some_and(|since| point.time() <= since))
            .count();
        &trend.points[earlier.saturating_sub(1)..]
    }
}

/// The power of ten at which a risk is drawn. People are shown nothing under the finest odds.
fn power(risk: Probability) -> f64 {
    risk.0.clamp(FINEST_ODDS.0, 1.0).log10()
}

fn minute(time: Timestamp) -> String {
    time.strftime("%Y-%m-%d %H:%M").to_string()
}

fn worst_of(days: &[DayRisk]) -> Probability {
    Probability(days.iter().map(|day| day.risk.0).fold(0.0, f64::max))
}
