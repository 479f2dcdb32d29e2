//! The two samples of single drives since 2020, each of one model.

use super::failures::{self, LAST_DAY, days_between};
use super::windows::{FOLDS, HOURS_PER_WEEK, QUARTER_DAYS, Start, Watched, Window, merged};
use super::{DAYS_PER_YEAR, Outcome, rows};
use anyhow::Result;
use jiff::civil::Date;
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::Path;

pub const COHORT_MODEL: &str = "ST12000NM0007";
pub const CASE_CONTROL_MODEL: &str = "ST12000NM0008";
/// The cohort's file has no hours; its notes give about 19,000.
const COHORT_AGE_WEEKS: u32 = 113;
const DAYS_BETWEEN_COHORT_READINGS: u32 = 92;

/// One model's whole fleet on two days of 2020. It is sound for 90 days, and no longer.
pub fn cohort(directory: &Path) -> Result<Vec<Window>> {
    let readings: Vec<CohortReading> = rows(directory, "cohort-st12000nm0007-2020.csv.gz")?;
    Ok(merged(readings.iter().map(CohortReading::window)))
}

/// All of one model's failures from 2020 to 2025, and a sample of its drive-days.
pub fn case_control(directory: &Path) -> Result<Vec<Window>> {
    let failed_on = failures::dates(directory)?;
    let days: Vec<CaseOrControl> = rows(directory, "case-control-st12000nm0008-2020-2025.csv.gz")?;
    Ok(merged(days.iter().filter_map(|day| day.window(&failed_on))))
}

fn fold_of(serial: &str) -> u32 {
    serial.bytes().map(u32::from).sum::<u32>() % FOLDS
}

#[derive(Deserialize)]
struct CohortReading {
    serial_number: String,
    smart_5_raw: Option<f64>,
    smart_187_raw: Option<f64>,
    smart_188_raw: Option<f64>,
    smart_197_raw: Option<f64>,
    smart_198_raw: Option<f64>,
    days_to_failure: Option<f64>,
    grew_since_2020_03_01: Option<u8>,
}

impl CohortReading {
    fn window(&self) -> Window {
        let counts = failures::counts([
            self.smart_5_raw,
            self.smart_187_raw,
            self.smart_188_raw,
            self.smart_197_raw,
            self.smart_198_raw,
        ]);
        let watched = self.grew_since_2020_03_01.map(|grew| match grew {
            0 => Watched::SteadyForDays(DAYS_BETWEEN_COHORT_READINGS),
            _ => Watched::GrewWithinDays(DAYS_BETWEEN_COHORT_READINGS),
        });
        let days_to_failure = self.days_to_failure.unwrap_or(f64::INFINITY);
        Window {
            start: Start {
                model: COHORT_MODEL.to_owned(),
                counts,
                age_weeks: COHORT_AGE_WEEKS,
                watched,
                fold: fold_of(&self.serial_number),
            },
            quarter: Outcome::of_drive(QUARTER_DAYS, days_to_failure, true),
            year: Outcome::default(),
        }
    }
}

/// A case is a failure. A control is a random drive-day, which stands for `weight_drive_days`.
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

    fn window(&self, failed_on: &BTreeMap<String, Date>) -> Option<Window> {
        let years = match self.failed {
            0 => self.weight_drive_days / DAYS_PER_YEAR,
            _ => 0.0,
        };
        Some(Window {
            start: Start {
                model: CASE_CONTROL_MODEL.to_owned(),
                counts: self.counts(),
                age_weeks: (self.smart_9_raw? / HOURS_PER_WEEK) as u32,
                watched: None,
                fold: fold_of(&self.serial_number),
            },
            quarter: Outcome {
                years,
                failures: self.failed.into(),
            },
            year: self.next_year(failed_on).unwrap_or_default(),
        })
    }

    /// Since a control is a random day, looking up its drive's fate gives a year's outcome.
    fn next_year(&self, failed_on: &BTreeMap<String, Date>) -> Option<Outcome> {
        let today = self.date?;
        if self.failed != 0 || today >= LAST_DAY {
            return None;
        }
        let failure = failed_on
            .get(&self.serial_number)
            .filter(|&&date| date >= today);
        let followed_days = days_between(today, *failure.unwrap_or(&LAST_DAY));
        Some(Outcome::of_drive(
            DAYS_PER_YEAR,
            followed_days.into(),
            failure.is_some(),
        ))
    }
}
