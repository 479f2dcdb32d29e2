//! The figures behind the charts: each pool's risk day by day, and each drive's defect counts.
//!
//! Both are bounded and stored tersely, since the whole history is held in memory and written as
//! one file.

use crate::facts::drive::Defects;
use crate::facts::units::Probability;
use jiff::civil::Date;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use std::cmp::Ordering;

/// Five years. Days are counted and not aged, so that a wrong clock cannot erase them.
pub const MOST_DAYS: usize = 1827;
/// More than a small chart can show.
pub const MOST_POINTS: usize = 64;

/// In UTC, as all of the history is.
pub fn day_of(time: Timestamp) -> Date {
    Offset::UTC.to_datetime(time).date()
}

pub fn whole_second(time: Timestamp) -> Timestamp {
    Timestamp::from_second(time.as_second()).unwrap_or(time)
}

/// To three digits, which is more than the model knows and keeps the file short.
pub fn rounded(value: f64) -> f32 {
    // Within what an `f32` holds, and above zero, so that two of them can be divided.
    let value = value.clamp(1e-30, 1e30);
    let unit = 10f64.powi(value.log10().floor() as i32 - 2);
    let short = ((value / unit).round() * unit) as f32;
    // JSON has no word for NaN, and would not read it back.
    if short.is_finite() { short } else { 1.0 }
}

/// The highest chance of loss within 30 days that each day saw. A day without a reading is left out.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct DailyRisk {
    /// The oldest first.
    runs: Vec<DayRun>,
}

/// One day of a [`DailyRisk`].
#[derive(Debug, Clone, Copy)]
pub struct DayRisk {
    pub date: Date,
    pub risk: Probability,
}

/// Days that follow one another.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct DayRun {
    from: Date,
    risks: Vec<f32>,
}

impl DailyRisk {
    /// The oldest first.
    pub fn days(&self) -> impl Iterator<Item = DayRisk> {
        self.runs.iter().flat_map(DayRun::days)
    }

    pub fn last_day(&self) -> Option<Date> {
        self.runs.last()?.days().last().map(|day| day.date)
    }

    /// `day` can be any, since the clock may have been set back.
    pub(super) fn note(&mut self, day: Date, risk: f32) {
        let runs_begun = self.runs.partition_point(|run| run.from <= day);
        let is_noted = self.runs[..runs_begun]
            .last_mut()
            .is_some_and(|run| run.try_note(day, risk));
        if !is_noted {
            let risks = vec![risk];
            self.runs.insert(runs_begun, DayRun { from: day, risks });
        }

        let days_kept: usize = self.runs.iter().map(|run| run.risks.len()).sum();
        if days_kept > MOST_DAYS {
            self.drop_oldest_day();
        }
    }

    fn drop_oldest_day(&mut self) {
        let oldest = &mut self.runs[0];
        match oldest.from.tomorrow() {
            Ok(next) if oldest.risks.len() > 1 => {
                oldest.risks.remove(0);
                oldest.from = next;
            }
            _ => {
                self.runs.remove(0);
            }
        }
    }
}

impl DayRun {
    fn days(&self) -> impl Iterator<Item = DayRisk> {
        let dates = std::iter::successors(Some(self.from), |date| date.tomorrow().ok());
        dates.zip(&self.risks).map(|(date, &risk)| DayRisk {
            date,
            risk: Probability(risk.into()),
        })
    }

    /// `false` if a gap lies between its end and `day`, which must not be before its start.
    fn try_note(&mut self, day: Date, risk: f32) -> bool {
        let index = (day.duration_since(self.from).as_hours() / 24) as usize;
        match index.cmp(&self.risks.len()) {
            Ordering::Less => self.risks[index] = self.risks[index].max(risk),
            Ordering::Equal => self.risks.push(risk),
            Ordering::Greater => return false,
        }
        true
    }
}

/// One drive's defect counts over time.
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

    /// Takes in another record of the same drive.
    pub(super) fn join(&mut self, other: Self) {
        let is_later = other.last_change() > self.last_change();
        let pool = if is_later {
            other.pool
        } else {
            self.pool.clone()
        };

        let mut points = other.points;
        points.append(&mut self.points);
        points.sort_by_key(TrendPoint::time);
        points.dedup();
        for point in points {
            self.note(&pool, point.time(), point.defects());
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
