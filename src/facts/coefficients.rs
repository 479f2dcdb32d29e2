//! The numbers in `data/coefficients.toml`, which explains each of them.

use crate::facts::drive::Media;
use serde::Deserialize;
use std::collections::BTreeMap;

/// Disks this large came after the 2013 to 2016 histories, and follow the later samples.
pub const MODERN_FROM_TB: f64 = 8.0;

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Coefficients {
    pub overdispersion: f64,
    pub all_disks: Class,
    pub flash: Class,
    /// By ascending capacity.
    pub disk_classes: Vec<Class>,
    pub age: Ageing,
    pub defects: DefectWeights,
    pub old: Generation,
    pub modern: Generation,
    pub year: YearAhead,
    /// By model key.
    pub models: BTreeMap<String, ModelScales>,
    /// By model key.
    pub capacity_tb: BTreeMap<String, f64>,
}

/// The drives toward whose rate a model's is shrunk.
#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Class {
    #[serde(default)]
    pub from_tb: f64,
    pub afr: f64,
    pub mean_age_years: f64,
    pub prior_failures: f64,
}

#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ageing {
    pub yearly_growth: f64,
    pub clean_yearly_growth: f64,
    pub infant_excess: f64,
    pub infant_years: f64,
}

/// Each array is in the order of SMART 5, 187, 188, 197 and 198.
#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DefectWeights {
    pub weight: [f64; 5],
    pub power: [f64; 5],
}

/// How the disks of one era fail, with defects and without.
#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Generation {
    pub clean_afr: f64,
    pub clean_power: f64,
    pub overlap_power: f64,
    pub defect_scale: f64,
    pub fresh_factor: f64,
    pub fade_power: f64,
    pub steady_power: f64,
    pub clean_spread: f64,
    pub defect_spread: f64,
}

#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct YearAhead {
    pub sickening_share: f64,
    pub lasting_share: f64,
}

/// How a model with SMART data of its own differs from its generation.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ModelScales {
    pub clean: f64,
    pub defects: f64,
}

impl Coefficients {
    /// The numbers that the product ships with.
    pub fn shipped() -> Self {
        toml::from_str(include_str!("../../data/coefficients.toml"))
            .expect("the shipped coefficients are valid")
    }

    pub fn class(&self, media: Media, capacity_tb: Option<f64>) -> &Class {
        if media != Media::Hdd {
            return &self.flash;
        }
        let of_capacity = |capacity: f64| {
            self.disk_classes
                .iter()
                .rfind(|class| capacity >= class.from_tb)
        };
        capacity_tb.and_then(of_capacity).unwrap_or(&self.all_disks)
    }
}
