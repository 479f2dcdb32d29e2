//! What the tables by model and by age give: the classes, and how a whole fleet ages.

use crate::field::{AgeRow, ModelRow};
use crate::numeric::{log_spread, maximise};
use std::collections::BTreeMap;
use zpool_risk::harness::coefficients::{Ageing, Class, Coefficients, MODERN_FROM_TB};
use zpool_risk::harness::{Media, Observed, model_key};

/// Quarterly failure counts in Backblaze's fleet vary this many times more than Poisson's.
const OVERDISPERSION: f64 = 2.9;
const CLASSES_FROM_TB: [f64; 3] = [0.0, MODERN_FROM_TB, 16.0];
/// A model with fewer drive-years says more about chance than about how models differ.
const WELL_KNOWN_YEARS: f64 = 1000.0;

/// The coefficients that need no SMART data. The others are left at zero.
pub fn estimate(models: &[ModelRow], flash_models: &[ModelRow], ages: &[AgeRow]) -> Coefficients {
    let data_disks = || {
        models
            .iter()
            .filter(|row| row.role.as_deref() == Some("data"))
    };
    let disk_class = |from_tb: f64| {
        let class_of = |capacity: f64| CLASSES_FROM_TB.into_iter().rfind(|&from| capacity >= from);
        Class {
            from_tb,
            ..class(data_disks().filter(|row| row.capacity_tb.and_then(class_of) == Some(from_tb)))
        }
    };
    Coefficients {
        overdispersion: OVERDISPERSION,
        all_disks: class(data_disks()),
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

fn class<'a>(models: impl Iterator<Item = &'a ModelRow>) -> Class {
    let mut all = Observed::default();
    let mut well_known_rates = Vec::new();
    for row in models {
        all.add(&row.observed());
        if row.outcome().years >= WELL_KNOWN_YEARS {
            well_known_rates.push(row.outcome().afr());
        }
    }
    Class {
        from_tb: 0.0,
        afr: all.failures / all.drive_years(),
        mean_age_years: all.mean_age_years.unwrap_or_default(),
        // A gamma prior of this shape is as wide as the models are apart.
        prior_failures: log_spread(&well_known_rates).powi(-2),
    }
}

fn capacities(models: &[ModelRow]) -> BTreeMap<String, f64> {
    let disks = models
        .iter()
        .filter(|row| row.observed().media == Some(Media::Hdd));
    disks
        .filter_map(|row| Some((model_key(&row.model), row.capacity_tb?)))
        .collect()
}

/// Each model and maker has its own level, so that a good one's old drives cannot pass for a
/// benefit of age.
fn yearly_growth(ages: &[AgeRow]) -> f64 {
    let grown: Vec<&AgeRow> = ages.iter().filter(|row| row.age > 1.0).collect();
    let score_of_group = |rows: &[&AgeRow], growth: f64| {
        let total: f64 = rows
            .iter()
            .map(|row| row.outcome.years * growth.powf(row.age))
            .sum();
        rows.iter()
            .map(|row| row.outcome.failures * (growth.powf(row.age) / total).ln())
            .sum::<f64>()
    };
    let groups = || grown.chunk_by(|one, next| one.group == next.group);
    maximise([1.1], |[growth]| {
        groups().map(|rows| score_of_group(rows, growth)).sum()
    })[0]
}
