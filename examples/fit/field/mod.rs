//! Reads the field files. `docs/validation.md` says where each comes from.
//!
//! `totals` count drives in bulk, and `failures` lists the failed ones. The old `histories` and
//! the two modern `samples` follow single drives, and are cut into `windows`. `fleet` joins the
//! totals and the failures of recent years.

pub mod failures;
pub mod fleet;
pub mod histories;
pub mod samples;
pub mod totals;
pub mod windows;

use anyhow::{Context, Result};
use serde::de::DeserializeOwned;
use std::fs::File;
use std::io::Read;
use std::path::Path;

pub const DAYS_PER_YEAR: f64 = 365.0;

/// The rows of a CSV file, which may be gzipped.
pub fn rows<T: DeserializeOwned>(directory: &Path, name: &str) -> Result<Vec<T>> {
    let file = File::open(directory.join(name)).with_context(|| format!("opening {name}"))?;
    let source: Box<dyn Read> = if name.ends_with(".gz") {
        Box::new(flate2::read::GzDecoder::new(file))
    } else {
        Box::new(file)
    };
    let mut reader = csv::Reader::from_reader(source);
    let rows: Result<_, _> = reader.deserialize().collect();
    rows.with_context(|| format!("reading {name}"))
}

/// Failures, and the drive-years in which they came.
#[derive(Debug, Clone, Copy, Default)]
pub struct Outcome {
    pub years: f64,
    pub failures: f64,
}

impl Outcome {
    pub fn total(outcomes: impl IntoIterator<Item = Self>) -> Self {
        let mut total = Self::default();
        for outcome in outcomes {
            total.add(outcome);
        }
        total
    }

    pub fn afr(self) -> f64 {
        self.failures / self.years
    }

    pub fn add(&mut self, more: Self) {
        self.years += more.years;
        self.failures += more.failures;
    }

    /// Poisson's, less its constant.
    pub fn log_likelihood(self, rate: f64) -> f64 {
        self.failures * rate.ln() - rate * self.years
    }

    /// What a horizon holds of a drive that was followed for some days, and then failed or not.
    pub fn of_drive(horizon_days: f64, followed_days: f64, has_failed: bool) -> Self {
        Self {
            years: followed_days.min(horizon_days) / DAYS_PER_YEAR,
            failures: f64::from(has_failed && followed_days <= horizon_days),
        }
    }

    /// For a count of drive-days, and of those on which the drive had under `horizon_days` to live.
    pub fn of_drive_days(drive_days: f64, doomed_days: f64, horizon_days: f64) -> Self {
        Self {
            years: drive_days / DAYS_PER_YEAR,
            failures: doomed_days / horizon_days,
        }
    }
}
