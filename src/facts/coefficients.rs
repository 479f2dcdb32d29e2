//! The terms of a drive's failure rate: the names of its factors, and the numbers fitted for them.
//!
//! The numbers are in `data/coefficients.toml`, which explains each of them. `examples/fit` writes
//! that file from field data, and `model::drive_rate` has the formulas.

use crate::facts::drive::Media;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Disks this large came after the 2013 to 2016 histories, and follow the later samples.
pub const MODERN_FROM_TB: f64 = 8.0;

/// A factor of the rate, as the JSON names it, and the config to switch it off.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FactorName {
    Base,
    Age,
    Defects,
    Growth,
    Wear,
    SelfAssessment,
    FailingAttribute,
    SelfTest,
    Helium,
    ZfsErrors,
}

/// All of `data/coefficients.toml`. The fields have the names of its keys.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Coefficients {
    /// How many times more a fleet's counts vary than Poisson's would.
    pub overdispersion: f64,
    pub all_disks: ClassPrior,
    pub flash: ClassPrior,
    /// By ascending capacity.
    pub disk_classes: Vec<ClassPrior>,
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

/// The drives whose pooled rate a model's is shrunk toward.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum DriveClass {
    AllDisks,
    SmallestDisks { under_tb: f64 },
    Disks { from_tb: f64, under_tb: f64 },
    LargestDisks { from_tb: f64 },
    Flash,
}

/// What is assumed of a model in one [`DriveClass`], before its own record is counted.
#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ClassPrior {
    #[serde(default)]
    pub from_tb: f64,
    pub afr: f64,
    pub mean_age_years: f64,
    /// How many failures the assumption weighs as, against those of the model itself.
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

    /// The class that a drive is in, and what is assumed of that class. A disk whose capacity is
    /// not known, or is under that of the smallest class, is one of all disks.
    pub fn class(&self, media: Media, capacity_tb: Option<f64>) -> (DriveClass, &ClassPrior) {
        if media != Media::Hdd {
            return (DriveClass::Flash, &self.flash);
        }
        let classes = &self.disk_classes;
        let reaches = |prior: &ClassPrior| capacity_tb >= Some(prior.from_tb);
        let Some(index) = classes.iter().rposition(reaches) else {
            return (DriveClass::AllDisks, &self.all_disks);
        };

        let from_tb = classes[index].from_tb;
        let class = match classes.get(index + 1).map(|next| next.from_tb) {
            Some(under_tb) if index == 0 => DriveClass::SmallestDisks { under_tb },
            Some(under_tb) => DriveClass::Disks { from_tb, under_tb },
            None => DriveClass::LargestDisks { from_tb },
        };
        (class, &classes[index])
    }
}
