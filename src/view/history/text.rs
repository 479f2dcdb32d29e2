//! The history for a terminal. Each event is one line, so that `grep` finds it whole.

use super::{Excerpt, minute, power, worst_of};
use crate::assess::history::{DayRisk, DriveCounter, day_of};
use crate::facts::drive::Defects;
use crate::facts::quoting::printable;
use crate::facts::units::Probability;
use crate::view::numbers::{grouped, odds};
use crate::view::overview::DEMO_BANNER;
use crate::view::wording::history as wording;

const BARS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
/// One long name must not push every event's text off the screen.
const WIDEST_POOL_COLUMN: usize = 24;

pub fn text(excerpt: Excerpt) -> String {
    let mut sections: Vec<Vec<String>> = Vec::new();
    if excerpt.is_demo {
        sections.push(vec![DEMO_BANNER.to_owned()]);
    }
    for (pool, risks) in excerpt.pools() {
        let days: Vec<_> = excerpt.days(risks).collect();
        sections.push(months(pool, &days));
    }
    sections.push(defects(excerpt));
    sections.push(events(excerpt));

    let mut text = String::new();
    for section in sections.iter().filter(|section| !section.is_empty()) {
        if !text.is_empty() {
            text.push('\n');
        }
        for line in section {
            text += &printable(line);
            text.push('\n');
        }
    }
    text
}

/// The heights of one pool's bars, in powers of ten.
struct BarScale {
    lowest: f64,
    span: f64,
}

impl BarScale {
    fn of(days: &[DayRisk]) -> Self {
        let powers = days.iter().map(|day| power(day.risk));
        let lowest = powers.clone().fold(0.0, f64::min);
        // At least a factor of ten, so that a steady risk looks steady.
        let highest = powers.fold(lowest + 1.0, f64::max);
        Self {
            lowest,
            span: highest - lowest,
        }
    }

    fn bar(&self, risk: Probability) -> char {
        let share = (power(risk) - self.lowest) / self.span;
        BARS[(share * (BARS.len() - 1) as f64).round() as usize]
    }
}

/// A row for each month, with a bar for each day that had a reading.
fn months(pool: &str, days: &[DayRisk]) -> Vec<String> {
    let Some(last_day) = days.last().map(|day| day.date) else {
        return vec![format!("{pool}: no reading in this time.")];
    };
    let mut lines = vec![format!(
        "{pool}: the chance of loss within 30 days, by day and at each month's worst, up to {last_day}"
    )];

    let scale = BarScale::of(days);
    let months = days.chunk_by(|day, next| day.date.first_of_month() == next.date.first_of_month());
    lines.extend(months.map(|month| month_row(month, &scale)));
    lines
}

fn month_row(days: &[DayRisk], scale: &BarScale) -> String {
    let mut bars = [' '; 31];
    for &DayRisk { date, risk } in days {
        bars[date.day() as usize - 1] = scale.bar(risk);
    }

    let month = days[0].date.strftime("%Y-%m");
    let bars = String::from_iter(bars);
    format!("  {month}  {bars}  {}", odds(worst_of(days)))
}

fn defects(excerpt: Excerpt) -> Vec<String> {
    let mut lines = Vec::new();
    for (id, trend) in excerpt.trends() {
        if !trend.has_had_defects() {
            continue;
        }
        lines.push(format!("Defects of {id}, in {}", trend.pool));
        for point in excerpt.points(trend) {
            let day = day_of(point.time());
            lines.push(format!("  {day}  {}", defect_list(point.defects())));
        }
    }
    lines
}

/// `reallocated sectors 184, pending sectors 24`.
fn defect_list(defects: Defects) -> String {
    let mut parts = Vec::new();
    for (counter, count) in DriveCounter::OF_SMART.into_iter().zip(defects.counts()) {
        if let Some(count @ 1..) = count {
            let label = wording::counter(counter);
            parts.push(format!("{label} {}", grouped(count as f64)));
        }
    }

    if parts.is_empty() {
        "none".to_owned()
    } else {
        parts.join(", ")
    }
}

fn events(excerpt: Excerpt) -> Vec<String> {
    if excerpt.events().next().is_none() {
        return vec!["No events.".to_owned()];
    }
    let width = excerpt
        .events()
        .filter_map(|event| event.pool.as_deref())
        .map(|pool| pool.chars().count().min(WIDEST_POOL_COLUMN))
        .max()
        .unwrap_or(0);

    let mut lines = vec!["Events (UTC)".to_owned()];
    for event in excerpt.events() {
        let time = minute(event.time);
        let pool = event.pool.as_deref().unwrap_or("-");
        lines.push(format!("  {time}  {pool:width$}  {}", event.text));
    }
    lines
}
