//! Backblaze's disks of 8 TB and more since 2023, of which only totals and the failed drives are known.

use super::failures::{self, Failure};
use super::totals::{self, MakerRow, ModelRow};
use super::{DAYS_PER_YEAR, Outcome, rows};
use anyhow::Result;
use std::path::Path;
use zpool_risk::harness::coefficients::MODERN_FROM_TB;
use zpool_risk::harness::{RateTable, model_key};

/// With fewer failures, the share of them that were clean is mostly chance.
const ENOUGH_FAILURES: usize = 30;
/// A failed drive that gave no hours is taken to be in mid-life.
const USUAL_AGE_YEARS: f64 = 3.0;

pub struct Fleet {
    pub models: Vec<FleetModel>,
    pub makers: Vec<MakerRow>,
    /// The fit uses their drive-years, and leaves their failures for the check.
    pub levels_in_2026: [Outcome; 3],
    /// The failed drives that had a count above zero.
    pub flagged: Vec<FlaggedFailure>,
}

pub struct FleetModel {
    pub key: String,
    pub maker: &'static str,
    pub age_years: f64,
    /// All its drive-years, and its failures that came with no defect.
    pub unwarned: Outcome,
}

pub struct FlaggedFailure {
    pub model: String,
    pub maker: &'static str,
    pub age_years: f64,
    pub counts: [u64; 5],
}

impl Fleet {
    pub fn read(directory: &Path, table: &RateTable, failures: &[Failure]) -> Result<Self> {
        let failures: Vec<&Failure> = failures
            .iter()
            .filter(|failure| failure.capacity_tb >= MODERN_FROM_TB && failure.counts.is_some())
            .collect();
        let recent: Vec<ModelRow> = rows(directory, "models-2023-2026.csv")?;
        let model = |row| FleetModel::new(row, table, &failures);
        Ok(Self {
            models: recent.iter().filter_map(model).collect(),
            makers: totals::makers(directory)?,
            levels_in_2026: totals::levels_in_2026(directory)?,
            flagged: failures
                .into_iter()
                .filter_map(FlaggedFailure::new)
                .collect(),
        })
    }

    /// The mean of `clean_rate` over the fleet's drive-years.
    pub fn mean_clean_rate(&self, clean_rate: impl Fn(&FleetModel) -> f64) -> f64 {
        let mut expected = Outcome::default();
        for model in &self.models {
            expected.years += model.unwarned.years;
            expected.failures += model.unwarned.years * clean_rate(model);
        }
        expected.afr()
    }

    pub fn clean_outcome(&self) -> Outcome {
        Outcome::total(self.makers.iter().map(|row| row.clean))
    }
}

impl FleetModel {
    fn new(row: &ModelRow, table: &RateTable, failures: &[&Failure]) -> Option<Self> {
        let key = model_key(&row.model);
        let failed: Vec<_> = failures
            .iter()
            .filter(|failure| failure.model == key)
            .collect();
        if failed.len() < ENOUGH_FAILURES {
            return None;
        }

        let clean = failed
            .iter()
            .filter(|failure| failure.counts == Some([0; 5]));
        let clean_share = clean.count() as f64 / failed.len() as f64;
        Some(Self {
            maker: failed[0].maker,
            // Drives that joined new are now twice as old as they were on average.
            age_years: 2.0 * table.0.get(&key)?.mean_age_years?,
            unwarned: Outcome {
                failures: row.failures * clean_share,
                ..row.outcome()
            },
            key,
        })
    }
}

impl FlaggedFailure {
    fn new(failure: &Failure) -> Option<Self> {
        let counts = failure.counts.filter(|&counts| counts != [0; 5])?;
        let age_years = failure.hours.map(|hours| hours / 24.0 / DAYS_PER_YEAR);
        Some(Self {
            model: failure.model.clone(),
            maker: failure.maker,
            age_years: age_years.unwrap_or(USUAL_AGE_YEARS),
            counts,
        })
    }

    pub fn level(&self) -> usize {
        failures::defect_level(self.counts)
    }
}
