//! A drive's defect counts over time.

use super::day_of;
use crate::assess::pools::DriveReport;
use crate::facts::drive::Defects;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// More than a small chart can show.
pub const MOST_POINTS: usize = 64;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Trend {
    /// The pool that it was last in.
    pub pool: String,
    /// The first reading, and then the last of each day on which a count changed.
    pub points: Vec<TrendPoint>,
}

/// A pair, and not named fields, because the file holds thousands.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct TrendPoint(Timestamp, [Option<u32>; 5]);

impl TrendPoint {
    pub fn time(&self) -> Timestamp {
        self.0
    }

    pub fn defects(&self) -> Defects {
        Defects::from_counts(self.1.map(|count| count.map(u64::from)))
    }
}

pub fn is_readable(drive: &DriveReport) -> bool {
    drive.drive.defects != Defects::default()
}

impl Trend {
    /// In the order of [`Defects::counts`].
    pub const LABELS: [&str; 5] = [
        "reallocated sectors",
        "uncorrectable errors",
        "command timeouts",
        "pending sectors",
        "offline-uncorrectable sectors",
    ];

    pub fn has_had_defects(&self) -> bool {
        self.points
            .iter()
            .any(|point| point.1.iter().any(|&count| count > Some(0)))
    }

    pub(super) fn note(&mut self, pool: &str, now: Timestamp, defects: Defects) {
        pool.clone_into(&mut self.pool);
        let counts = defects
            .counts()
            .map(|count| count.map(|count| u32::try_from(count).unwrap_or(u32::MAX)));

        match self.points.as_mut_slice() {
            [.., last] if last.1 == counts => {}
            [_, .., last] if day_of(last.0) == day_of(now) => *last = TrendPoint(now, counts),
            _ => self.points.push(TrendPoint(now, counts)),
        }

        if self.points.len() > MOST_POINTS {
            self.thin();
        }
    }

    /// Drops the point whose neighbours are closest in time, which keeps the shape and both ends.
    fn thin(&mut self) {
        let gap = |place: &usize| {
            self.points[place + 1]
                .0
                .duration_since(self.points[place - 1].0)
        };
        if let Some(place) = (1..self.points.len() - 1).min_by_key(gap) {
            self.points.remove(place);
        }
    }
}
