//! Backblaze's disks of 8 TB and more since 2023, of which only totals and the failed drives are known.

use crate::draft::Draft;
use crate::failures::{self, Failure};
use crate::field::{self, MakerRow, ModelRow, Outcome};
use anyhow::Result;
use std::collections::BTreeMap;
use std::path::Path;
use zpool_risk::harness::coefficients::MODERN_FROM_TB;
use zpool_risk::harness::{RateTable, model_key};

/// With fewer failures, the share of them that were clean is mostly chance.
const ENOUGH_FAILURES: usize = 30;
/// A failed drive that gave no hours is taken to be in mid-life.
const USUAL_AGE_YEARS: f64 = 3.0;
const RAKING_ROUNDS: usize = 6;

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
    pub fn read(folder: &Path, table: &RateTable, failures: &[Failure]) -> Result<Self> {
        let failures: Vec<&Failure> = failures
            .iter()
            .filter(|failure| failure.capacity_tb >= MODERN_FROM_TB && failure.counts.is_some())
            .collect();
        let recent: Vec<ModelRow> = field::rows(folder, "models-2023-2026.csv")?;
        Ok(Self {
            models: recent
                .iter()
                .filter_map(|row| fleet_model(row, table, &failures))
                .collect(),
            makers: field::makers(folder)?,
            levels_in_2026: field::levels_in_2026(folder)?,
            flagged: failures
                .iter()
                .copied()
                .filter_map(flagged_failure)
                .collect(),
        })
    }

    /// The mean of `clean_rate` over the fleet's drive-years.
    pub fn mean_clean_rate(&self, clean_rate: impl Fn(&FleetModel) -> f64) -> f64 {
        let years: f64 = self.models.iter().map(|model| model.unwarned.years).sum();
        self.models
            .iter()
            .map(|model| model.unwarned.years * clean_rate(model))
            .sum::<f64>()
            / years
    }

    pub fn clean_outcome(&self) -> Outcome {
        let mut all = Outcome::default();
        self.makers.iter().for_each(|row| all.add(row.clean));
        all
    }

    /// The counts of the flagged drives at work are not known, but those of the failed ones are.
    /// A failure in a state of hazard h stands for 1/h drive-years in that state. The hazard of the
    /// moment rises with the counts more steeply than a 90-day rate does, so it takes the steeper power.
    pub fn flagged_mix(&self, draft: &Draft) -> FlaggedMix<'_> {
        let coefficients = &draft.coefficients;
        let mut scales: BTreeMap<&str, f64> = BTreeMap::new();
        let mut mix = Vec::with_capacity(self.flagged.len());
        for failure in &self.flagged {
            let scale = *scales
                .entry(&failure.model)
                .or_insert_with(|| draft.profile(&failure.model).defect_scale);
            let hazard = scale
                * coefficients
                    .defects
                    .score(failure.counts)
                    .powf(coefficients.old.overlap_power);
            mix.push((failure, 1.0 / hazard));
        }

        // What is known of the drives at work corrects it: each maker's drive-years, and each level's share.
        let mut mix = FlaggedMix(mix);
        let flagged_levels = &self.levels_in_2026[1..];
        let years_at_levels: f64 = flagged_levels.iter().map(|level| level.years).sum();
        for _ in 0..RAKING_ROUNDS {
            let damaged_years = mix.years(|failure| failure.level() > 0);
            for (level, known) in (1..).zip(flagged_levels) {
                mix.scale_to(damaged_years * known.years / years_at_levels, |failure| {
                    failure.level() == level
                });
            }
            for row in &self.makers {
                mix.scale_to(row.flagged.years, |failure| failure.maker == row.maker);
            }
        }
        mix
    }
}

/// States of flagged drives, each with the drive-years that it stands for.
pub struct FlaggedMix<'a>(Vec<(&'a FlaggedFailure, f64)>);

impl FlaggedMix<'_> {
    fn years(&self, is_of_kind: impl Fn(&FlaggedFailure) -> bool) -> f64 {
        self.0
            .iter()
            .filter(|(failure, _)| is_of_kind(failure))
            .map(|(_, years)| years)
            .sum()
    }

    fn scale_to(&mut self, years: f64, is_of_kind: impl Fn(&FlaggedFailure) -> bool) {
        let factor = years / self.years(&is_of_kind);
        self.0
            .iter_mut()
            .filter(|(failure, _)| is_of_kind(failure))
            .for_each(|(_, years)| *years *= factor);
    }

    pub fn mean_rate(
        &self,
        is_of_kind: impl Fn(&FlaggedFailure) -> bool,
        rate: impl Fn(&FlaggedFailure) -> f64,
    ) -> f64 {
        let of_kind = self.0.iter().filter(|(failure, _)| is_of_kind(failure));
        of_kind
            .map(|(failure, years)| years * rate(failure))
            .sum::<f64>()
            / self.years(&is_of_kind)
    }
}

fn fleet_model(row: &ModelRow, table: &RateTable, failures: &[&Failure]) -> Option<FleetModel> {
    let key = model_key(&row.model);
    let failed = || failures.iter().filter(|failure| failure.model == key);
    let count = Some(failed().count()).filter(|&count| count >= ENOUGH_FAILURES)?;
    let clean_share = failed()
        .filter(|failure| failure.counts == Some([0; 5]))
        .count() as f64
        / count as f64;
    Some(FleetModel {
        maker: failed().next()?.maker,
        // Drives that joined new are now twice as old as they were on average.
        age_years: 2.0 * table.0.get(&key)?.mean_age_years?,
        unwarned: Outcome {
            failures: row.failures * clean_share,
            ..row.outcome()
        },
        key,
    })
}

fn flagged_failure(failure: &Failure) -> Option<FlaggedFailure> {
    Some(FlaggedFailure {
        model: failure.model.clone(),
        maker: failure.maker,
        age_years: failure
            .hours
            .map_or(USUAL_AGE_YEARS, |hours| hours / 24.0 / field::DAYS_PER_YEAR),
        counts: failure.counts.filter(|&counts| counts != [0; 5])?,
    })
}

impl FlaggedFailure {
    pub fn level(&self) -> usize {
        failures::defect_level(self.counts)
    }
}
