//! What the tables by model and by age give: the classes, and how a whole fleet ages.

use crate::field::totals::{AgeRow, ModelRow};
use crate::numeric::{log_spread, maximise};
use std::collections::BTreeMap;
use zpool_risk::harness::coefficients::{Ageing, ClassPrior, Coefficients, MODERN_FROM_TB};
use zpool_risk::harness::{Media, Observed, model_key};

/// Quarterly failure counts in Backblaze's fleet vary this many times more than Poisson's.
const OVERDISPERSION: f64 = 2.9;
const CLASSES_FROM_TB: [f64; 3] = [0.0, MODERN_FROM_TB, 16.0];
/// A model with fewer drive-years says more about chance than about how models differ.
const WELL_KNOWN_YEARS: f64 = 1000.0;

/// The coefficients that need no SMART data. The others are left at zero.
pub fn estimate(models: &[ModelRow], flash_models: &[ModelRow], ages: &[AgeRow]) -> Coefficients {
    let is_data_disk = |row: &&ModelRow| row.role.as_deref() == Some("data");
    let data_disks = models.iter().filter(is_data_disk);
    let disk_class = |from_tb: f64| {
        let members = data_disks
            .clone()
            .filter(|row| class_from_tb(row) == Some(from_tb));
        ClassPrior {
            from_tb,
            ..class(members)
        }
    };
    Coefficients {
        overdispersion: OVERDISPERSION,
        all_disks: class(data_disks.clone()),
        flash: class(flash_models.iter()),
        disk_classes: CLASSES_FROM_TB.map(disk_class).to_vec(),
        age: Ageing {
            yearly_growth: yearly_growth(ages),
            ..Ageing::default()
        },
        capacity_tb: capacities(models),
        ..Coefficients::default()
    }
}

fn class_from_tb(row: &ModelRow) -> Option<f64> {
    let capacity = row.capacity_tb?;
    CLASSES_FROM_TB.into_iter().rfind(|&from| capacity >= from)
}

fn class<'a>(models: impl Iterator<Item = &'a ModelRow>) -> ClassPrior {
    let mut all = Observed::default();
    let mut well_known_rates = Vec::new();
    for row in models {
        all.add(&row.observed());
        if row.outcome().years >= WELL_KNOWN_YEARS {
            well_known_rates.push(row.outcome().afr());
        }
    }
    ClassPrior {
        from_tb: 0.0,
        afr: all.failures / all.drive_years(),
        mean_age_years: all.mean_age_years.unwrap_or_default(),
        // A gamma prior of this shape is as wide as the models are apart.
        prior_failures: log_spread(well_known_rates).powi(-2),
    }
}

fn capacities(models: &[ModelRow]) -> BTreeMap<String, f64> {
    let disks = models.iter().filter(|row| row.media() == Media::Hdd);
    disks
        .filter_map(|row| Some((model_key(&row.model), row.capacity_tb?)))
        .collect()
}

/// Each model and maker has its own level, so that a good one's old drives cannot pass for a
/// benefit of age.
fn yearly_growth(ages: &[AgeRow]) -> f64 {
    let grown: Vec<&AgeRow> = ages.iter().filter(|row| row.age > 1.0).collect();
    let groups = grown.chunk_by(|one, next| one.group == next.group);
    let [growth] = maximise([1.1], |[growth]| {
        groups
            .clone()
            .map(|rows| log_likelihood_of_ages(rows, growth))
            .sum()
    });
    growth
}

/// Of how one group's failures are shared among its ages, in which its level cancels out.
fn log_likelihood_of_ages(rows: &[&AgeRow], growth: f64) -> f64 {
    let factor = |row: &AgeRow| growth.powf(row.age);
    let total: f64 = rows.iter().map(|row| row.outcome.years * factor(row)).sum();
    rows.iter()
        .map(|row| row.outcome.failures * (factor(row) / total).ln())
        .sum()
}
