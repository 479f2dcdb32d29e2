//! The field files that count drives in bulk: by model, by age and by state of health.

use super::{DAYS_PER_YEAR, Outcome, rows};
use anyhow::{Context, Result};
use serde::Deserialize;
use std::path::Path;
use zpool_risk::harness::{Media, Observed};

/// Bulk removals that were logged as failures, and names that are not models.
const LEFT_OUT: [&str; 5] = [
    "HP SSD S700 250GB",
    "Samsung SSD 850 EVO 1TB",
    "00MD00",
    "Seagate SSD",
    "DELLBOSS VD",
];
/// Past its seventh year, a maker is a few good old models.
const LAST_MAKER_YEAR: f64 = 6.0;

#[derive(Deserialize)]
pub struct ModelRow {
    pub model: String,
    pub drive_type: Option<String>,
    pub role: Option<String>,
    pub capacity_tb: Option<f64>,
    pub drives: f64,
    pub failures: f64,
    pub drive_days: f64,
}

impl ModelRow {
    pub fn media(&self) -> Media {
        match self.drive_type.as_deref() {
            Some("SSD") => Media::Ssd,
            _ => Media::Hdd,
        }
    }

    pub fn observed(&self) -> Observed {
        Observed {
            drive_days: self.drive_days,
            failures: self.failures,
            // Drives are taken to have joined new, so their mean age is half their mean service.
            mean_age_years: Some(self.drive_days / self.drives / DAYS_PER_YEAR / 2.0),
            media: Some(self.media()),
        }
    }

    pub fn outcome(&self) -> Outcome {
        Outcome {
            years: self.drive_days / DAYS_PER_YEAR,
            failures: self.failures,
        }
    }
}

pub fn lifetime(directory: &Path) -> Result<Vec<ModelRow>> {
    let mut models: Vec<ModelRow> = rows(directory, "models-lifetime.csv")?;
    models.retain(|row| !LEFT_OUT.contains(&row.model.as_str()));
    Ok(models)
}

/// Alibaba's SSD models.
pub fn flash_models(directory: &Path) -> Result<Vec<ModelRow>> {
    let mut models: Vec<ModelRow> = rows(directory, "ssd-rates-alibaba.csv")?;
    models.retain(|row| row.model != "all");
    Ok(models)
}

/// One year of age of one model or maker.
pub struct AgeRow {
    pub group: String,
    /// In years, at the middle of that year.
    pub age: f64,
    pub outcome: Outcome,
}

/// The rows of a group are next to each other.
pub fn ages(directory: &Path) -> Result<Vec<AgeRow>> {
    let mut ages = ages_by_maker(directory)?;
    ages.extend(ages_by_model(directory)?);
    Ok(ages)
}

fn ages_by_maker(directory: &Path) -> Result<Vec<AgeRow>> {
    #[derive(Deserialize)]
    struct MakerAgeRow {
        manufacturer: String,
        age_year: f64,
        drive_days: f64,
        failures: f64,
    }

    let mut ages = Vec::new();
    for row in rows::<MakerAgeRow>(directory, "age-by-maker.csv")? {
        if row.age_year <= LAST_MAKER_YEAR {
            ages.push(AgeRow {
                group: row.manufacturer,
                age: row.age_year + 0.5,
                outcome: Outcome {
                    years: row.drive_days / DAYS_PER_YEAR,
                    failures: row.failures,
                },
            });
        }
    }
    Ok(ages)
}

fn ages_by_model(directory: &Path) -> Result<Vec<AgeRow>> {
    #[derive(Deserialize)]
    struct ModelAgeRow {
        model: String,
        age_band: String,
        exposure_years: f64,
        failures: f64,
    }

    let mut ages = Vec::new();
    for row in rows::<ModelAgeRow>(directory, "age-by-model.csv")? {
        if !row.model.contains("pooled")
            && let Some((first_year, _)) = row.age_band.split_once('-')
            && let Ok(first_year) = first_year.parse::<f64>()
        {
            ages.push(AgeRow {
                group: row.model,
                age: first_year + 0.5,
                outcome: Outcome {
                    years: row.exposure_years,
                    failures: row.failures,
                },
            });
        }
    }
    Ok(ages)
}

/// One maker's disks in 2025 and 2026, with any of the five counts above zero and without.
pub struct MakerRow {
    pub maker: String,
    pub clean: Outcome,
    pub flagged: Outcome,
}

pub fn makers(directory: &Path) -> Result<Vec<MakerRow>> {
    #[derive(Deserialize)]
    struct FlaggedRow {
        manufacturer: String,
        flagged_drive_days: f64,
        flagged_days_failing_within_30d: f64,
        clean_drive_days: f64,
        clean_days_failing_within_30d: f64,
    }

    let outcome = |days, doomed_days| Outcome::of_drive_days(days, doomed_days, 30.0);
    let mut makers = Vec::new();
    for row in rows::<FlaggedRow>(directory, "flagged-vs-clean-2025-2026.csv")? {
        if row.manufacturer != "ALL" {
            makers.push(MakerRow {
                maker: row.manufacturer,
                clean: outcome(row.clean_drive_days, row.clean_days_failing_within_30d),
                flagged: outcome(row.flagged_drive_days, row.flagged_days_failing_within_30d),
            });
        }
    }
    Ok(makers)
}

/// The whole fleet early in 2026, at each [`super::failures::defect_level`].
pub fn levels_in_2026(directory: &Path) -> Result<[Outcome; 3]> {
    #[derive(Deserialize)]
    struct SmartGroupRow {
        period: String,
        exposure: f64,
        events: f64,
        horizon_days: f64,
    }

    let rows: Vec<SmartGroupRow> = rows(directory, "smart-groups-2023-2026.csv")?;
    let levels = rows.iter().filter(|row| row.period == "2026Q1");
    let levels: Vec<_> = levels
        .map(|row| Outcome::of_drive_days(row.exposure, row.events, row.horizon_days))
        .collect();
    let levels = levels.try_into().ok();
    levels.context("expected three rows for 2026Q1")
}
