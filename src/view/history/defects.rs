//! The page's small charts of each drive's defect counts.
//!
//! Only a drive that has had defects gets a row, since a row of zeros for each sound one would bury
//! it. The others are counted, and those never read are told apart from the clean.

use super::Excerpt;
use super::axes::{Point, TimeAxis, step_path};
use crate::assess::history::{DriveCounter, Trend, TrendPoint, day_of};
use crate::assess::report::PoolReport;
use crate::view::numbers::{count, grouped};
use crate::view::wording::history as wording;
use jiff::Timestamp;
use std::cmp::Reverse;
use std::collections::HashSet;

/// This keeps the page small. The `history` command has the rest.
const MOST_ROWS: usize = 24;

pub struct DefectRows<'a> {
    /// The drives that have had defects.
    pub rows: Vec<DriveRow<'a>>,
    /// Where the scale of the last days begins.
    pub split: Option<f64>,
    /// What there is to say of the drives that have no row.
    pub others: Option<String>,
}

pub struct DriveRow<'a> {
    pub id: &'a str,
    pub remark: String,
    pub sparklines: Vec<Sparkline>,
}

/// One count over time, from zero to its highest.
pub struct Sparkline {
    pub label: &'static str,
    /// The latest.
    pub count: String,
    /// `None` if the count has never changed.
    pub path: Option<String>,
}

/// A drive whose counts have been read, in this pool or while it was there.
struct Recorded<'a> {
    id: &'a str,
    trend: &'a Trend,
    is_present: bool,
}

/// How many drives have no row, by the reason.
struct Others {
    over_the_limit: usize,
    clean: usize,
    never_read: usize,
}

impl<'a> DefectRows<'a> {
    pub fn new(excerpt: Excerpt<'a>, pool: &PoolReport, now: Timestamp) -> Self {
        let present: HashSet<&str> = pool.drives().map(|(_, drive)| drive.id.as_str()).collect();
        let recorded = excerpt.trends().map(|(id, trend)| Recorded {
            id,
            trend,
            is_present: present.contains(id),
        });
        let (mut damaged, clean): (Vec<_>, Vec<_>) =
            recorded.partition(|drive| drive.trend.has_had_defects());
        // The drives that are still there come first, and of those the last to change.
        damaged.sort_by_key(|drive| Reverse((drive.is_present, drive.trend.last_change())));

        let trends = &excerpt.history.drives;
        let others = Others {
            over_the_limit: damaged.len().saturating_sub(MOST_ROWS),
            clean: clean.iter().filter(|drive| drive.is_present).count(),
            never_read: present
                .iter()
                .filter(|&&id| !trends.contains_key(id))
                .count(),
        };

        let axis = shared_axis(&damaged, now);
        let rows = damaged.iter().map(|drive| DriveRow::new(drive, axis));
        Self {
            rows: rows.take(MOST_ROWS).collect(),
            split: axis.split_position(),
            others: others.sentences(),
        }
    }
}

/// From the first reading of any of the drives, so that their rows can be compared.
fn shared_axis(drives: &[Recorded], now: Timestamp) -> TimeAxis {
    let start = drives
        .iter()
        .filter_map(|drive| drive.trend.points.first())
        .map(TrendPoint::time)
        .fold(now, Timestamp::min);
    TimeAxis::new(start, now)
}

impl Others {
    fn sentences(&self) -> Option<String> {
        let mut sentences = Vec::new();
        for (lead, drives) in [
            (
                "The history command has the defects of another",
                self.over_the_limit,
            ),
            ("No defect has been seen on", self.clean),
            ("No counts are known for", self.never_read),
        ] {
            if drives > 0 {
                sentences.push(format!("{lead} {}.", count(drives as f64, "drive")));
            }
        }
        (!sentences.is_empty()).then(|| sentences.join(" "))
    }
}

impl<'a> DriveRow<'a> {
    fn new(drive: &Recorded<'a>, axis: TimeAxis) -> Self {
        let mut remark = match &drive.trend.points[..] {
            [first, .., last] => format!(
                "read since {}, last changed {}",
                day_of(first.time()),
                day_of(last.time())
            ),
            [only] => format!("unchanged since {}", day_of(only.time())),
            [] => String::new(),
        };
        if !drive.is_present {
            remark.insert_str(0, "has left; ");
        }

        let mut sparklines = Vec::new();
        for (index, counter) in DriveCounter::OF_SMART.into_iter().enumerate() {
            sparklines.extend(Sparkline::new(counter, &samples(drive.trend, index), axis));
        }
        Self {
            id: drive.id,
            remark,
            sparklines,
        }
    }
}

struct Sample {
    time: Timestamp,
    count: f64,
}

/// The points at which one count was known. `index` is its position in `Defects::counts`.
fn samples(trend: &Trend, index: usize) -> Vec<Sample> {
    let known = trend.points.iter().filter_map(|point| {
        Some(Sample {
            time: point.time(),
            count: point.defects().counts()[index]? as f64,
        })
    });
    known.collect()
}

impl Sparkline {
    /// `None` if the count has never been above zero.
    fn new(counter: DriveCounter, samples: &[Sample], axis: TimeAxis) -> Option<Self> {
        let highest = samples
            .iter()
            .map(|sample| sample.count)
            .fold(0.0, f64::max);
        if highest == 0.0 {
            return None;
        }

        let has_changed = samples.iter().any(|sample| sample.count < highest);
        let steps = samples.iter().map(|sample| Point {
            x: axis.position(sample.time),
            y: (100.0 - sample.count / highest * 100.0).round(),
        });
        Some(Self {
            label: wording::counter(counter),
            count: grouped(samples.last()?.count),
            path: has_changed.then(|| step_path(steps, 100.0)),
        })
    }
}
