//! The field files that follow single drives, as windows: what was known of a drive at a start,
//! and what came of it.

use crate::failures::{self, LAST_DAY, days_between};
use crate::field::{DAYS_PER_YEAR, Outcome, rows};
use anyhow::Result;
use jiff::civil::Date;
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::Path;
use zpool_risk::harness::{Growth, Hours, defects_grew, model_key};

pub const FOLDS: u32 = 5;
pub const COHORT_MODEL: &str = "ST12000NM0007";
pub const CASE_CONTROL_MODEL: &str = "ST12000NM0008";
const QUARTER_DAYS: f64 = 90.0;
/// The cohort's file has no hours; its notes give about 19,000.
const COHORT_AGE_WEEKS: u32 = 113;
const DAYS_BETWEEN_COHORT_READINGS: u32 = 92;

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

/// Merges the windows that began alike, and sorts them by model.
fn merged(windows: impl IntoIterator<Item = Window>) -> Vec<Window> {
    let mut alike: BTreeMap<Start, Window> = BTreeMap::new();
    for window in windows {
        let empty = || Window {
            start: window.start.clone(),
            quarter: Outcome::default(),
            year: Outcome::default(),
        };
        let sum = alike.entry(window.start.clone()).or_insert_with(empty);
        sum.quarter.add(window.quarter);
        sum.year.add(window.year);
    }
    alike.into_values().collect()
}

/// The windows of all folds but `held_out`, merged across folds.
pub fn without_fold(windows: &[Window], held_out: Option<u32>) -> Vec<Window> {
    let kept = windows
        .iter()
        .filter(|window| Some(window.start.fold) != held_out);
    merged(kept.map(|window| Window {
        start: Start {
            fold: 0,
            ..window.start.clone()
        },
        ..window.clone()
    }))
}

/// What a horizon holds of a drive that was followed for some days, and then failed or not.
fn outcome(horizon_days: f64, followed_days: f64, has_failed: bool) -> Outcome {
    Outcome {
        years: followed_days.min(horizon_days) / DAYS_PER_YEAR,
        failures: f64::from(has_failed && followed_days <= horizon_days),
    }
}

fn fold_of(serial: &str) -> u32 {
    serial.bytes().map(u32::from).sum::<u32>() % FOLDS
}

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
        .map(|raw| raw.map(|raw| raw as u64 & 0xffff))
    }
}

/// The histories of 2013 to 2016, with a window starting every 90 days.
pub fn histories(folder: &Path) -> Result<Vec<Window>> {
    let spans: Vec<Span> = rows(folder, "smart-history-2013-2016.csv.gz")?;
    let drives = spans.chunk_by(|one, next| one.serial_number == next.serial_number);
    Ok(merged(drives.zip(0..).flat_map(|(drive, number)| {
        windows_of_drive(drive, number % FOLDS)
    })))
}

fn windows_of_drive(spans: &[Span], fold: u32) -> Vec<Window> {
    let first_hour = spans[0].start_hours;
    let last = &spans[spans.len() - 1];
    let days_since = |hour: f64, now: f64| ((now - hour) / 24.0) as u32;

    let window_at = |now: f64| {
        let known = &spans[..spans.partition_point(|span| span.start_hours <= now)];
        let counts = known[known.len() - 1]
            .counts()
            .map(Option::unwrap_or_default);
        let watched = || match known
            .windows(2)
            .rfind(|pair| defects_grew(pair[0].counts(), pair[1].counts()))
        {
            Some(pair) => Watched::GrewDaysAgo(days_since(pair[1].start_hours, now)),
            None => Watched::SteadyForDays(days_since(first_hour, now)),
        };
        let watched = (counts != [0; 5]).then(watched);
        let followed_days = (last.stop_hours - now) / 24.0;
        Window {
            start: Start {
                model: model_key(&last.model),
                counts,
                age_weeks: (now / 168.0) as u32,
                watched,
                fold,
            },
            quarter: outcome(QUARTER_DAYS, followed_days, last.failed_at_stop == 1),
            year: outcome(DAYS_PER_YEAR, followed_days, last.failed_at_stop == 1),
        }
    };
    let starts = (0..).map(|quarter| first_hour + f64::from(quarter) * QUARTER_DAYS * 24.0);
    starts
        .take_while(|&now| now < last.stop_hours)
        .map(window_at)
        .collect()
}

/// One model's whole fleet on two days of 2020. It is sound for 90 days, and no longer.
pub fn cohort(folder: &Path) -> Result<Vec<Window>> {
    #[derive(Deserialize)]
    struct Row {
        serial_number: String,
        smart_5_raw: Option<f64>,
        smart_187_raw: Option<f64>,
        smart_188_raw: Option<f64>,
        smart_197_raw: Option<f64>,
        smart_198_raw: Option<f64>,
        days_to_failure: Option<f64>,
        grew_since_2020_03_01: Option<u8>,
    }

    let window = |row: Row| {
        let raw = [
            row.smart_5_raw,
            row.smart_187_raw,
            row.smart_188_raw,
            row.smart_197_raw,
            row.smart_198_raw,
        ];
        let watched = row.grew_since_2020_03_01.map(|grew| match grew {
            0 => Watched::SteadyForDays(DAYS_BETWEEN_COHORT_READINGS),
            _ => Watched::GrewWithinDays(DAYS_BETWEEN_COHORT_READINGS),
        });
        let start = Start {
            model: COHORT_MODEL.to_owned(),
            counts: failures::counts(raw),
            age_weeks: COHORT_AGE_WEEKS,
            watched,
            fold: fold_of(&row.serial_number),
        };
        let quarter = outcome(
            QUARTER_DAYS,
            row.days_to_failure.unwrap_or(f64::INFINITY),
            true,
        );
        Window {
            start,
            quarter,
            year: Outcome::default(),
        }
    };
    Ok(merged(
        rows(folder, "cohort-st12000nm0007-2020.csv.gz")?
            .into_iter()
            .map(window),
    ))
}

#[derive(Deserialize)]
struct CaseOrControl {
    date: Option<Date>,
    serial_number: String,
    failed: u8,
    weight_drive_days: f64,
    smart_9_raw: Option<f64>,
    smart_5_raw: Option<f64>,
    smart_187_raw: Option<f64>,
    smart_188_raw: Option<f64>,
    smart_197_raw: Option<f64>,
    smart_198_raw: Option<f64>,
    smart_5_raw_6d_before: Option<f64>,
    smart_187_raw_6d_before: Option<f64>,
    smart_188_raw_6d_before: Option<f64>,
    smart_197_raw_6d_before: Option<f64>,
    smart_198_raw_6d_before: Option<f64>,
}

impl CaseOrControl {
    /// A failed drive is taken as it was six days earlier, which is nearer to a forecast.
    fn counts(&self) -> [u64; 5] {
        failures::counts([
            self.smart_5_raw_6d_before.or(self.smart_5_raw),
            self.smart_187_raw_6d_before.or(self.smart_187_raw),
            self.smart_188_raw_6d_before.or(self.smart_188_raw),
            self.smart_197_raw_6d_before.or(self.smart_197_raw),
            self.smart_198_raw_6d_before.or(self.smart_198_raw),
        ])
    }

    /// A control is a random drive-day, so looking up its drive's fate gives a year's outcome.
    fn next_year(&self, failed_on: &BTreeMap<String, Date>) -> Outcome {
        let Some(today) = self
            .date
            .filter(|&today| self.failed == 0 && today < LAST_DAY)
        else {
            return Outcome::default();
        };
        let failure = failed_on
            .get(&self.serial_number)
            .copied()
            .filter(|&date| date >= today);
        outcome(
            DAYS_PER_YEAR,
            days_between(today, failure.unwrap_or(LAST_DAY)).into(),
            failure.is_some(),
        )
    }
}

/// All of one model's failures from 2020 to 2025, and a sample of its drive-days.
pub fn case_control(folder: &Path) -> Result<Vec<Window>> {
    let failed_on = failures::dates(folder)?;
    let window = |row: CaseOrControl| {
        let start = Start {
            model: CASE_CONTROL_MODEL.to_owned(),
            counts: row.counts(),
            age_weeks: (row.smart_9_raw? / 168.0) as u32,
            watched: None,
            fold: fold_of(&row.serial_number),
        };
        let years = if row.failed == 0 {
            row.weight_drive_days / DAYS_PER_YEAR
        } else {
            0.0
        };
        Some(Window {
            start,
            quarter: Outcome {
                years,
                failures: row.failed.into(),
            },
            year: row.next_year(&failed_on),
        })
    };
    Ok(merged(
        rows(folder, "case-control-st12000nm0008-2020-2025.csv.gz")?
            .into_iter()
            .filter_map(window),
    ))
}
