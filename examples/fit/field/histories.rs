//! The histories of 2013 to 2016: each drive's counts, for as long as it ran.

use super::windows::{FOLDS, HOURS_PER_WEEK, QUARTER_DAYS, Start, Watched, Window, merged};
use super::{DAYS_PER_YEAR, Outcome, failures, rows};
use anyhow::Result;
use serde::Deserialize;
use std::path::Path;
use zpool_risk::harness::{defects_grew, model_key};

/// A stretch of one drive's life, with its counts. A drive's spans are together, and in order.
#[derive(Deserialize)]
struct Span {
    serial_number: String,
    model: String,
    start_hours: f64,
    stop_hours: f64,
    failed_at_stop: u8,
    smart_5_raw: Option<f64>,
    smart_187_raw: Option<f64>,
    smart_188_raw: Option<f64>,
    smart_197_raw: Option<f64>,
    smart_198_raw: Option<f64>,
}

impl Span {
    fn counts(&self) -> [Option<u64>; 5] {
        [
            self.smart_5_raw,
            self.smart_187_raw,
            self.smart_188_raw,
            self.smart_197_raw,
            self.smart_198_raw,
        ]
        .map(|raw| raw.map(failures::count))
    }
}

/// A window starts every 90 days of each drive's life.
pub fn read(directory: &Path) -> Result<Vec<Window>> {
    let spans: Vec<Span> = rows(directory, "smart-history-2013-2016.csv.gz")?;
    let drives = spans.chunk_by(|one, next| one.serial_number == next.serial_number);

    let mut windows = Vec::new();
    for (life, number) in drives.zip(0..) {
        let first_hour = life[0].start_hours;
        let last_hour = life[life.len() - 1].stop_hours;
        let starts = (0..).map(|quarter| first_hour + f64::from(quarter) * QUARTER_DAYS * 24.0);
        for now in starts.take_while(|&now| now < last_hour) {
            windows.push(window_at(life, now, number % FOLDS));
        }
    }
    Ok(merged(windows))
}

/// `now` is in the drive's power-on hours.
fn window_at(life: &[Span], now: f64, fold: u32) -> Window {
    let known = &life[..life.partition_point(|span| span.start_hours <= now)];
    let current = &known[known.len() - 1];
    let counts = current.counts().map(Option::unwrap_or_default);

    let last = &life[life.len() - 1];
    let followed_days = (last.stop_hours - now) / 24.0;
    let has_failed = last.failed_at_stop == 1;
    Window {
        start: Start {
            model: model_key(&last.model),
            counts,
            age_weeks: (now / HOURS_PER_WEEK) as u32,
            watched: (counts != [0; 5]).then(|| watched(known, now)),
            fold,
        },
        quarter: Outcome::of_drive(QUARTER_DAYS, followed_days, has_failed),
        year: Outcome::of_drive(DAYS_PER_YEAR, followed_days, has_failed),
    }
}

fn watched(known: &[Span], now: f64) -> Watched {
    let days_since = |span: &Span| ((now - span.start_hours) / 24.0) as u32;
    for (before, after) in known.iter().zip(&known[1..]).rev() {
        if defects_grew(before.counts(), after.counts()) {
            return Watched::GrewDaysAgo(days_since(after));
        }
    }
    Watched::SteadyForDays(days_since(&known[0]))
}
