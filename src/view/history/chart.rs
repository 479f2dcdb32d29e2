//! The geometry of the history's charts. Places are in percent, so that text keeps its size at any width.

use super::power;
use crate::facts::units::Probability;
use crate::view::words::{FINEST_ODDS, UNDER_FINEST_ODDS, odds};
use jiff::civil::Date;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};
use std::fmt::Write;

const DAY: SignedDuration = SignedDuration::from_hours(24);
/// An incident takes days, and would be a hairline among years. So the last days get a scale of their own.
const RECENT: SignedDuration = SignedDuration::from_hours(14 * 24);
const RECENT_FROM_PERCENT: f64 = 64.0;
const SPLIT_FROM_DAYS: i64 = 40;
const MOST_GRID_LINES: f64 = 4.0;

pub struct Label {
    pub at: f64,
    pub text: String,
}

fn tenth(value: f64) -> f64 {
    (value * 10.0).round() / 10.0
}

pub fn start_of(day: Date) -> Timestamp {
    Offset::UTC.to_timestamp(day.into()).unwrap_or_default()
}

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

    pub fn place(self, time: Timestamp) -> f64 {
        let share = |from: Timestamp, to: Timestamp| {
            let length = to.duration_since(from).as_secs_f64().max(1.0);
            (time.duration_since(from).as_secs_f64() / length).clamp(0.0, 1.0)
        };
        tenth(match self.split {
            Some(split) if time >= split => {
                RECENT_FROM_PERCENT + share(split, self.end) * (100.0 - RECENT_FROM_PERCENT)
            }
            Some(split) => share(self.start, split) * RECENT_FROM_PERCENT,
            None => share(self.start, self.end) * 100.0,
        })
    }

    pub fn split_place(self) -> Option<f64> {
        self.split.map(|_| RECENT_FROM_PERCENT)
    }

    /// Its beginning, its middle, and its split if it has one. It ends at the present.
    pub fn labels(self) -> Vec<Label> {
        let length = self.split.unwrap_or(self.end).duration_since(self.start);
        let format = if length.as_hours() > 180 * 24 {
            "%b %Y"
        } else {
            "%-d %b"
        };
        let dated = |time: Timestamp| Label {
            at: self.place(time),
            text: time.strftime(format).to_string(),
        };

        let middle = self
            .start
            .checked_add(length / 2)
            .ok()
            .map(|time| start_of(crate::assess::history::day_of(time)));
        let mut labels = vec![dated(self.start)];
        labels.extend(middle.map(dated).filter(|label| label.at > 25.0));
        labels.extend(self.split_place().map(|at| Label {
            at,
            text: "14 days ago".to_owned(),
        }));
        labels
    }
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
            bottom: (lowest + 1e-6).floor(),
            top: highest.ceil(),
        })
    }

    /// From the top.
    pub fn place(self, risk: Probability) -> f64 {
        tenth(((self.top - power(risk)) / (self.top - self.bottom) * 100.0).clamp(0.0, 100.0))
    }

    pub fn labels(self) -> Vec<Label> {
        let step = ((self.top - self.bottom) / MOST_GRID_LINES).ceil() as usize;
        let label = |exponent: i32| {
            let risk = Probability(10f64.powi(exponent));
            let is_floor = risk.0 < FINEST_ODDS.0 * 2.0;
            Label {
                at: self.place(risk),
                text: if is_floor {
                    UNDER_FINEST_ODDS.to_owned()
                } else {
                    odds(risk)
                },
            }
        };
        (self.bottom as i32..=self.top as i32)
            .step_by(step)
            .map(label)
            .collect()
    }
}

/// An SVG path with a step for each day, which breaks where days are missing.
pub fn risk_path(days: &[(Date, Probability)], time: TimeAxis, risks: RiskAxis) -> String {
    let mut path = String::new();
    for run in days.chunk_by(|(day, _), (next, _)| day.tomorrow().ok() == Some(*next)) {
        let steps = run
            .iter()
            .map(|&(day, risk)| (time.place(start_of(day)), risks.place(risk)));
        let end = run
            .last()
            .and_then(|&(day, _)| start_of(day).checked_add(DAY).ok());
        path += &step_path(steps, end.map_or(100.0, |end| time.place(end)));
    }
    path
}

/// Each height holds from its place until the next one's, and the last until `end`.
pub fn step_path(mut steps: impl Iterator<Item = (f64, f64)>, end: f64) -> String {
    let Some((start, mut height)) = steps.next() else {
        return String::new();
    };
    let mut path = format!("M{start} {height}");

    for (place, next_height) in steps {
        if next_height != height {
            let _ = write!(path, "H{place}V{next_height}");
            height = next_height;
        }
    }
    let _ = write!(path, "H{end}");
    path
}
