//! How drives fail together.
//!
//! Drives in one vdev share a batch, a case and a workload, and a resilver loads them all. Taking
//! their failures to be independent would make every redundant pool look safer than it is.

use crate::facts::drive::Media;
use crate::facts::units::Hours;
use serde::{Deserialize, Serialize};

/// One failure exposes the vdev's other drives for `strain` × the repair time, plus `burst`.
///
/// With a strain of 1.5, a burst of 5 days and a repair of 3, that is 9.5 days of ordinary running.
/// An instant repair would still leave 5, which is why a hot spare helps only a few times over.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Correlation {
    /// How many times likelier they fail while it is being repaired.
    pub strain: f64,
    /// The exposure that comes at once, however quick the repair.
    #[serde(rename = "burst_hours")]
    pub burst: Hours,
}

impl Correlation {
    /// A multiplier while a drive is down, and nothing more.
    pub const fn constant(strain: f64) -> Self {
        Self {
            strain,
            burst: Hours::ZERO,
        }
    }

    /// The constant multiplier that gives the same exposure over one repair.
    pub fn as_constant_over(self, repair: Hours) -> f64 {
        self.strain + self.burst.0 / repair.0
    }
}

/// Which value of an uncertain quantity is meant.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Estimate {
    Low,
    Best,
    High,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CorrelationSource {
    Disks,
    Flash,
    Config,
}

/// A correlation, with its uncertainty and where it comes from.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AssumedCorrelation {
    pub source: CorrelationSource,
    pub best: Correlation,
    pub low: Correlation,
    pub high: Correlation,
}

impl AssumedCorrelation {
    pub fn set_by_user(multiplier: f64) -> Self {
        let exact = Correlation::constant(multiplier);
        Self {
            source: CorrelationSource::Config,
            best: exact,
            low: exact,
            high: exact,
        }
    }

    pub fn at(&self, estimate: Estimate) -> Correlation {
        match estimate {
            Estimate::Low => self.low,
            Estimate::Best => self.best,
            Estimate::High => self.high,
        }
    }
}

/// The numbers in `data/correlation.toml`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FieldCorrelation {
    disks: AssumedCorrelation,
    flash: AssumedCorrelation,
}

impl FieldCorrelation {
    pub fn shipped() -> Self {
        toml::from_str(include_str!("../../data/correlation.toml"))
            .expect("the shipped correlation is valid")
    }

    pub fn of(&self, media: Media) -> AssumedCorrelation {
        if media == Media::Hdd {
            self.disks
        } else {
            self.flash
        }
    }
}
