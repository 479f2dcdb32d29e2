//! The field files that count drives in bulk: by model, by age and by state of health.

use anyhow::{Context, Result};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use zpool_risk::harness::{Media, Observed};

pub const DAYS_PER_YEAR: f64 = 365.0;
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

pub fn rows<T: DeserializeOwned>(folder: &Path, name: &str) -> Result<Vec<T>> {
    let file = File::open(folder.join(name)).with_context(|| format!("opening {name}"))?;
    let source: Box<dyn Read> = if name.ends_with(".gz") {
        Box::new(flate2::read::GzDecoder::new(file))
    } else {
        Box::new(file)
    };
    let rows: Result<_, _> = csv::Reader::from_reader(source)
        .into_deserialize()
        .collect();
    rows.with_context(|| format!("reading {name}"))
}

/// Failures, and the drive-years in which they came.
#[derive(Debug, Clone, Copy, Default)]
pub struct Outcome {
    pub years: f64,
    pub failures: f64,
}

impl Outcome {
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

    /// For a count of drive-days, and of those on which the drive had under `horizon_days` to live.
    fn of_drive_days(drive_days: f64, doomed_days: f64, horizon_days: f64) -> Self {
        Self {
            years: drive_days / DAYS_PER_YEAR,
            failures: doomed_days / horizon_days,
        }
    }
}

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
    pub fn observed(&self) -> Observed {
        Observed {
            drive_days: self.drive_days,
            failures: self.failures,
            // Drives are taken to have joined new, so their mean age is half their mean service.
            mean_age_years: Some(self.drive_days / self.drives / DAYS_PER_YEAR / 2.0),
            media: Some(if self.drive_type.as_deref() == Some("SSD") {
                Media::Ssd
            } else {
                Media::Hdd
            }),
        }
    }

    pub fn outcome(&self) -> Outcome {
        Outcome {
            years: self.drive_days / DAYS_PER_YEAR,
            failures: self.failures,
        }
    }
}

pub fn lifetime(folder: &Path) -> Result<Vec<ModelRow>> {
    let mut models: Vec<ModelRow> = rows(folder, "models-lifetime.csv")?;
    models.retain(|row| !LEFT_OUT.contains(&row.model.as_str()));
    Ok(models)
}

/// Alibaba's SSD models.
pub fn flash_models(folder: &Path) -> Result<Vec<ModelRow>> {
    let mut models: Vec<ModelRow> = rows(folder, "ssd-rates-alibaba.csv")?;
    models.retain(|row| row.model != "all");
    Ok(models)
}

/// One year of age of one model or maker.
pub struct AgeRow {
    pub group: String,
    pub age: f64,
    pub outcome: Outcome,
}

pub fn ages(folder: &Path) -> Result<Vec<AgeRow>> {
    #[derive(Deserialize)]
    struct OfMaker {
        manufacturer: String,
        age_year: f64,
        drive_days: f64,
        failures: f64,
    }
    #[derive(Deserialize)]
    struct OfModel {
        model: String,
        age_band: String,
        exposure_years: f64,
        failures: f64,
    }

    let makers: Vec<OfMaker> = rows(folder, "age-by-maker.csv")?;
    let makers = makers
        .into_iter()
        .filter(|row| row.age_year <= LAST_MAKER_YEAR)
        .map(|row| AgeRow {
            group: row.manufacturer,
            age: row.age_year + 0.5,
            outcome: Outcome {
                years: row.drive_days / DAYS_PER_YEAR,
                failures: row.failures,
            },
        });

    let models: Vec<OfModel> = rows(folder, "age-by-model.csv")?;
    let models = models
        .into_iter()
        .filter(|row| !row.model.contains("pooled"))
        .filter_map(|row| {
            let age = row.age_band.split_once('-')?.0.parse::<f64>().ok()? + 0.5;
            Some(AgeRow {
                group: row.model,
                age,
                outcome: Outcome {
                    years: row.exposure_years,
                    failures: row.failures,
                },
            })
        });
    Ok(makers.chain(models).collect())
}

/// One maker's disks in 2025 and 2026, with any of the five counts above zero and without.
pub struct MakerRow {
    pub maker: String,
    pub clean: Outcome,
    pub flagged: Outcome,
}

pub fn makers(folder: &Path) -> Result<Vec<MakerRow>> {
    #[derive(Deserialize)]
    struct Row {
        manufacturer: String,
        flagged_drive_days: f64,
        flagged_days_failing_within_30d: f64,
        clean_drive_days: f64,
        clean_days_failing_within_30d: f64,
    }

    let rows: Vec<Row> = rows(folder, "flagged-vs-clean-2025-2026.csv")?;
    let makers = rows
        .into_iter()
        .filter(|row| row.manufacturer != "ALL")
        .map(|row| MakerRow {
            maker: row.manufacturer,
            clean: Outcome::of_drive_days(
                row.clean_drive_days,
                row.clean_days_failing_within_30d,
                30.0,
            ),
            flagged: Outcome::of_drive_days(
                row.flagged_drive_days,
                row.flagged_days_failing_within_30d,
                30.0,
            ),
        });
    Ok(makers.collect())
}

/// The whole fleet early in 2026, at each [`crate::failures::defect_level`].
pub fn levels_in_2026(folder: &Path) -> Result<[Outcome; 3]> {
    #[derive(Deserialize)]
    struct Row {
        period: String,
        exposure: f64,
        events: f64,
        horizon_days: f64,
    }

    let rows: Vec<Row> = rows(folder, "smart-groups-2023-2026.csv")?;
    let levels = rows.iter().filter(|row| row.period == "2026Q1");
    let levels: Vec<_> = levels
        .map(|row| Outcome::of_drive_days(row.exposure, row.events, row.horizon_days))
        .collect();
    levels
        .try_into()
        .ok()
        .context("expected three rows for 2026Q1")
}
