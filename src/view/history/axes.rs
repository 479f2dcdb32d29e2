//! The geometry of the history's charts.
//!
//! Positions are in percent from the left or the top, so that text keeps its size at any width.

use super::power;
use crate::assess::history::{DayRisk, day_of};
use crate::facts::units::Probability;
use crate::view::numbers::{FINEST_ODDS, UNDER_FINEST_ODDS, odds};
use jiff::civil::Date;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};
use std::fmt::Write;

const DAY: SignedDuration = SignedDuration::from_hours(24);
/// An incident takes days, and would be a hairline among years. So the last days get a scale of their own.
const RECENT: SignedDuration = SignedDuration::from_hours(14 * 24);
/// The last days get about a third of the width.
const RECENT_FROM_PERCENT: f64 = 64.0;
/// On a shorter axis they have that much anyway.
const SPLIT_FROM_DAYS: i64 = 40;
/// A longer stretch is labelled by month, and a shorter by day.
const LABEL_MONTHS_FROM_DAYS: i64 = 180;
/// A label further left would run into the first.
const FIRST_LABEL_PERCENT: f64 = 25.0;
/// More would crowd the labels.
const MOST_GRID_LINES: f64 = 4.0;

pub struct AxisLabel {
    pub position: f64,
    pub text: String,
}

/// Where a line takes a new height.
pub struct Point {
    pub x: f64,
    pub y: f64,
}

/// Rounds to a tenth, which keeps the paths short.
fn tenth(value: f64) -> f64 {
    (value * 10.0).round() / 10.0
}

pub fn start_of(day: Date) -> Timestamp {
    Offset::UTC.to_timestamp(day.into()).unwrap_or_default()
}

/// Time from left to right, in one scale or two. Of a year's history, the last 14 days take the
/// right 36% of the width, and the other 351 share the rest.
#[derive(Clone, Copy)]
pub struct TimeAxis {
    start: Timestamp,
    /// Where the scale of the last days begins.
    split: Option<Timestamp>,
    end: Timestamp,
}

impl TimeAxis {
    pub fn new(start: Timestamp, end: Timestamp) -> Self {
        let is_long = end.duration_since(start).as_hours() >= SPLIT_FROM_DAYS * 24;
        Self {
            start,
            split: end.checked_sub(RECENT).ok().filter(|_| is_long),
            end,
        }
    }

    pub fn holds(self, time: Timestamp) -> bool {
        (self.start..=self.end).contains(&time)
    }

    pub fn position(self, time: Timestamp) -> f64 {
        tenth(match self.split {
            Some(split) if time >= split => {
                let recent_width = 100.0 - RECENT_FROM_PERCENT;
                RECENT_FROM_PERCENT + share_between(split, self.end, time) * recent_width
            }
            Some(split) => share_between(self.start, split, time) * RECENT_FROM_PERCENT,
            None => share_between(self.start, self.end, time) * 100.0,
        })
    }

    pub fn split_position(self) -> Option<f64> {
        self.split.map(|_| RECENT_FROM_PERCENT)
    }

    /// Its beginning, its middle, and its split if it has one. It ends at the present.
    pub fn labels(self) -> Vec<AxisLabel> {
        let length = self.split.unwrap_or(self.end).duration_since(self.start);
        let format = if length.as_hours() > LABEL_MONTHS_FROM_DAYS * 24 {
            "%b %Y"
        } else {
            "%-d %b"
        };
        let mut labels = vec![self.label(self.start, format)];

        if let Ok(middle) = self.start.checked_add(length / 2) {
            let label = self.label(start_of(day_of(middle)), format);
            if label.position > FIRST_LABEL_PERCENT {
                labels.push(label);
            }
        }
        if let Some(position) = self.split_position() {
            let text = "14 days ago".to_owned();
            labels.push(AxisLabel { position, text });
        }
        labels
    }

    fn label(self, time: Timestamp, format: &str) -> AxisLabel {
        AxisLabel {
            position: self.position(time),
            text: time.strftime(format).to_string(),
        }
    }
}

/// How far `time` is along the way, from 0 to 1.
fn share_between(from: Timestamp, to: Timestamp, time: Timestamp) -> f64 {
    let length = to.duration_since(from).as_secs_f64().max(1.0);
    (time.duration_since(from).as_secs_f64() / length).clamp(0.0, 1.0)
}

/// Logarithmic, from a power of ten to another.
#[derive(Clone, Copy)]
pub struct RiskAxis {
    bottom: f64,
    top: f64,
}

impl RiskAxis {
    /// `None` if the risks are within two times of each other, when a chart would be a flat line.
    pub fn around(risks: impl Iterator<Item = Probability> + Clone) -> Option<Self> {
        let lowest = risks.clone().map(power).reduce(f64::min)?;
        let highest = risks.map(power).reduce(f64::max)?;
        (highest - lowest >= 2f64.log10()).then(|| Self {
            // A risk that is a power of ten but for rounding must not add a whole decade.
            bottom: (lowest + 1e-6).floor(),
            top: highest.ceil(),
        })
    }

    pub fn position(self, risk: Probability) -> f64 {
        let share_from_top = (self.top - power(risk)) / (self.top - self.bottom);
        tenth((share_from_top * 100.0).clamp(0.0, 100.0))
    }

    pub fn labels(self) -> Vec<AxisLabel> {
        let step = ((self.top - self.bottom) / MOST_GRID_LINES).ceil() as usize;
        let exponents = self.bottom as i32..=self.top as i32;
        exponents
            .step_by(step)
            .map(|exponent| self.label(Probability(10f64.powi(exponent))))
            .collect()
    }

    fn label(self, risk: Probability) -> AxisLabel {
        // Every lower risk is drawn on this line too.
        let is_floor = risk.0 < FINEST_ODDS.0 * 2.0;
        let text = if is_floor {
            UNDER_FINEST_ODDS.to_owned()
        } else {
            odds(risk)
        };
        AxisLabel {
            position: self.position(risk),
            text,
        }
    }
}

/// An SVG path with a step for each day, which breaks where days are missing.
pub fn risk_path(days: &[DayRisk], time_axis: TimeAxis, risk_axis: RiskAxis) -> String {
    let mut path = String::new();
    for run in days.chunk_by(|day, next| day.date.tomorrow().ok() == Some(next.date)) {
        let steps = run.iter().map(|day| Point {
            x: time_axis.position(start_of(day.date)),
            y: risk_axis.position(day.risk),
        });
        let end = run
            .last()
            .and_then(|day| start_of(day.date).checked_add(DAY).ok())
            .map_or(100.0, |midnight| time_axis.position(midnight));
        path += &step_path(steps, end);
    }
    path
}

/// Each height holds until the next step, and the last until `end`: `M0 80H40V20H100`.
pub fn step_path(mut steps: impl Iterator<Item = Point>, end: f64) -> String {
    let Some(first) = steps.next() else {
        return String::new();
    };
    let mut path = format!("M{} {}", first.x, first.y);

    let mut height = first.y;
    for Point { x, y } in steps {
        if y != height {
            let _ = write!(path, "H{x}V{y}");
            height = y;
        }
    }
    let _ = write!(path, "H{end}");
    path
}
