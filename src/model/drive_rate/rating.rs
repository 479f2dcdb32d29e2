//! A drive's rate, with its interval and the factors that it is the product of.
//!
//! An owner who is told to replace a drive will ask why. So a rate is built up in a [`Product`],
//! which keeps a [`Reason`] for each factor, and the factors that are shown multiply to the rate.

use super::Growth;
use crate::facts::coefficients::{DriveClass, FactorName};
use crate::facts::correlation::Estimate;
use crate::facts::drive::{DriveConcern, FailedSelfTest, FailingAttribute, HeliumLoss};
use crate::facts::units::{Afr, Hours};
use crate::model::loss::Outlook;

/// The logarithmic spread that a judgement, or a fact that is not known, adds: about 2.3 times
/// either way.
pub const GUESS_SPREAD: f64 = 0.5;
/// The normal quantile of a 90% interval.
const Z_90: f64 = 1.645;
/// A failure a week. The sickest drives in the field data stay under it.
const HIGHEST_AFR: f64 = 50.0;
/// A healthy drive has a base, an age, its defects and perhaps wear.
const USUAL_FACTORS: usize = 4;

#[derive(Debug, Clone)]
pub struct Rating {
    pub afr: Afr,
    /// With `afr_high`, the ends of a 90% interval.
    pub afr_low: Afr,
    pub afr_high: Afr,
    /// The mean rate over the next year, in which defects can appear or fade.
    pub afr_next_year: Afr,
    pub afr_source: RateSource,
    /// The base comes first.
    pub factors: Vec<Factor>,
    /// If the config acknowledges some of its defects, what its rating would be without those.
    pub unacknowledged: Option<Box<Rating>>,
}

/// Where the base rate comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RateSource {
    Config,
    Model,
    Class,
}

#[derive(Debug, Clone)]
pub struct Factor {
    pub name: FactorName,
    /// For `base` a rate, and for the others a multiplier. Their product is the AFR.
    pub value: f64,
    pub basis: Basis,
    pub reason: Reason,
}

/// What a factor's size rests on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Basis {
    Fitted,
    Judgement,
    Config,
}

impl Rating {
    /// A rate that the config sets. It is taken as exact, and as the same all year.
    pub fn fixed(afr: Afr) -> Self {
        let base = Factor {
            name: FactorName::Base,
            value: afr.0,
            basis: Basis::Config,
            reason: Reason::SetInConfig,
        };
        Self {
            afr,
            afr_low: afr,
            afr_high: afr,
            afr_next_year: afr,
            afr_source: RateSource::Config,
            factors: vec![base],
            unacknowledged: None,
        }
    }

    pub fn is_acknowledged(&self) -> bool {
        self.unacknowledged.is_some()
    }

    /// What says whether the drive calls for action: the trouble that its owner has not accepted.
    /// No figure of a pool may rest on this.
    pub fn for_alerts(&self) -> &Self {
        self.unacknowledged.as_deref().unwrap_or(self)
    }

    /// Its rates today and over the next year, which are taken to be equally uncertain.
    pub fn outlook(&self, estimate: Estimate) -> Outlook {
        let today = match estimate {
            Estimate::Low => self.afr_low,
            Estimate::Best => self.afr,
            Estimate::High => self.afr_high,
        };
        Outlook {
            today,
            next_year: Afr(self.afr_next_year.0 * (today.0 / self.afr.0)),
        }
    }

    /// The factor that raises the rate most, or else the base.
    pub fn main_factor(&self) -> Option<&Factor> {
        let (base, multipliers) = self.factors.split_first()?;
        let raising = multipliers.iter().filter(|factor| factor.value > 1.0);
        let largest = raising.max_by(|one, other| one.value.total_cmp(&other.value));
        Some(largest.unwrap_or(base))
    }
}

/// Why a factor has its value, as figures. The views put them into words.
#[derive(Debug, Clone, PartialEq)]
pub enum Reason {
    SetInConfig,
    /// The model's own record, shrunk toward the rate of `class`.
    ModelRecord {
        failures: f64,
        drive_years: f64,
        class: DriveClass,
    },
    /// The rate of `class`, for want of a record.
    ClassRate {
        class: DriveClass,
        cause: NoRecord,
    },

    AgeUnknown,
    Age {
        age: Hours,
        /// Whether the factor stands in for defect counts that cannot be seen.
        includes_usual_defects: bool,
    },

    NoSmartData,
    /// The reading shows no defects, but is too old to rule them out.
    SmartTooOld,
    /// The reading shows no defects, but lacks a count or has a garbled one.
    CountsMissing,
    NoDefects,
    /// In the order of SMART 5, 187, 188, 197 and 198.
    Defects([u64; 5]),
    Growth(Growth),
    /// As of a reading that is stale.
    GrowthWhenLastRead(Growth),
    /// The config says that they are old.
    Acknowledged,

    /// Both are shares, and at least one is above zero.
    Wear {
        endurance_used: f64,
        spares_used: f64,
    },
    SelfAssessment(SelfAssessment),
    FailingAttributes(Vec<FailingAttribute>),
    FailedSelfTest(FailedSelfTest),
    HeliumLoss(HeliumLoss),
    ZfsErrors {
        read: u64,
        write: u64,
        checksum: u64,
        is_degraded: bool,
    },
}

/// Why a drive is not rated by its model's record.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NoRecord {
    ModelUnknown,
    NoFieldData,
    SwitchedOff,
}

/// A failed self-assessment or a critical warning, with what the drive gave as its cause.
#[derive(Debug, Clone, PartialEq)]
pub struct SelfAssessment {
    pub concern: DriveConcern,
    /// NVMe's bits.
    pub critical_warning: Option<u8>,
    /// What a SCSI drive says in place of "OK".
    pub message: Option<String>,
    pub failing_attributes: Vec<FailingAttribute>,
}

/// A rate, and the doubt about it, as its factors are applied one by one.
///
/// The doubt is log-normal: each source of it adds to the variance of the rate's logarithm.
pub struct Product {
    /// Failures a year, by the factors so far.
    pub rate: f64,
    /// The power of the base that the rate goes by, and so how much of the base's doubt it shares.
    pub reliance_on_base: f64,
    /// What the next year's mean rate is above `rate`.
    pub change_over_year: f64,
    /// The variance of the rate's logarithm, beside that of the base.
    variance: f64,
    factors: Vec<Factor>,
}

impl Product {
    pub fn starting_at(base: Factor) -> Self {
        let rate = base.value;
        let mut factors = Vec::with_capacity(USUAL_FACTORS);
        factors.push(base);
        Self {
            rate,
            reliance_on_base: 1.0,
            change_over_year: 0.0,
            variance: 0.0,
            factors,
        }
    }

    /// Applies a factor. One that would take the rate past its cap is cut short, so that the
    /// factors as shown still multiply to the rate.
    pub fn multiply(&mut self, name: FactorName, value: f64, basis: Basis, reason: Reason) {
        let value = value.min(HIGHEST_AFR / self.rate);
        self.rate *= value;
        if basis == Basis::Judgement {
            // A factor near 1 claims little, and so adds little doubt.
            self.widen(GUESS_SPREAD.min(value.ln().abs()));
        }
        self.factors.push(Factor {
            name,
            value,
            basis,
            reason,
        });
    }

    /// Adds failures a year, shown as the factor that they come to.
    ///
    /// Adding 20% to a rate of 2% is shown as × 11.
    pub fn add(&mut self, name: FactorName, excess: f64, basis: Basis, reason: Reason) {
        self.multiply(name, 1.0 + excess / self.rate, basis, reason);
    }

    /// A factor that is not known leaves the rate as it is, and less certain.
    pub fn leave_unknown(&mut self, name: FactorName, reason: Reason) {
        self.widen(GUESS_SPREAD);
        self.multiply(name, 1.0, Basis::Judgement, reason);
    }

    /// Adds an independent doubt, whose logarithm has the standard deviation `spread`.
    pub fn widen(&mut self, spread: f64) {
        self.variance += spread.powi(2);
    }

    /// `base_failures` is how many failures the base rate rests on.
    pub fn into_rating(self, source: RateSource, base_failures: f64) -> Rating {
        // The logarithm of a rate that rests on n failures has a variance of 1/n.
        let variance_from_base = self.reliance_on_base.powi(2) / base_failures;
        let times_either_way = (Z_90 * (self.variance + variance_from_base).sqrt()).exp();
        Rating {
            afr: Afr(self.rate),
            afr_low: Afr(self.rate / times_either_way),
            afr_high: Afr(self.rate * times_either_way),
            afr_next_year: Afr((self.rate + self.change_over_year).min(HIGHEST_AFR)),
            afr_source: source,
            factors: self.factors,
            unacknowledged: None,
        }
    }
}
