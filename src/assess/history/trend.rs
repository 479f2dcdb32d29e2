//! A drive's defect counts over time.

use super::days::day_of;
use crate::facts::drive::Defects;
use jiff::{SignedDuration, Timestamp};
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
    fn new(time: Timestamp, defects: Defects) -> Self {
        let narrowed = |count: u64| u32::try_from(count).unwrap_or(u32::MAX);
        Self(time, defects.counts().map(|count| count.map(narrowed)))
    }

    pub fn time(&self) -> Timestamp {
        self.0
    }

    pub fn defects(&self) -> Defects {
        Defects::from_counts(self.1.map(|count| count.map(u64::from)))
    }
}

impl Trend {
    pub fn has_had_defects(&self) -> bool {
        self.points
            .iter()
            .flat_map(|point| point.defects().counts())
            .any(|count| count > Some(0))
    }

    pub fn last_change(&self) -> Option<Timestamp> {
        self.points.last().map(TrendPoint::time)
    }

    pub(super) fn note(&mut self, pool: &str, now: Timestamp, defects: Defects) {
        pool.clone_into(&mut self.pool);

        let point = TrendPoint::new(now, defects);
        match self.points.as_mut_slice() {
            [.., last] if last.defects() == point.defects() => {}
            [_first, .., last] if day_of(last.time()) == day_of(now) => *last = point,
            _ => self.points.push(point),
        }

        if self.points.len() > MOST_POINTS {
            self.thin();
        }
    }

    /// Drops the point whose neighbours are closest in time, which keeps the shape and both ends.
    fn thin(&mut self) {
        let inner_points = 1..self.points.len() - 1;
        if let Some(index) = inner_points.min_by_key(|&index| self.gap_around(index)) {
            self.points.remove(index);
        }
    }

    fn gap_around(&self, index: usize) -> SignedDuration {
        let before = self.points[index - 1].time();
        let after = self.points[index + 1].time();
        after.duration_since(before)
    }
}
