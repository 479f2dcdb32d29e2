//! A rate, and the doubt about it, as its factors are applied one by one.
//!
//! The doubt is log-normal: each source of it adds to the variance of the rate's logarithm.

use super::base::Base;
use super::rating::{Basis, Factor, Rating};
use super::reason::Reason;
use crate::facts::factor_name::FactorName;
use crate::facts::units::Afr;

/// The logarithmic spread that a judgement, or a fact that is not known, adds: about 2.3 times
/// either way.
pub const GUESS_SPREAD: f64 = 0.5;
/// The normal quantile of a 90% interval.
const Z_90: f64 = 1.645;
/// A failure a week. The sickest drives in the field data stay under it.
const HIGHEST_AFR: f64 = 50.0;
/// A healthy drive has a base, an age, its defects and perhaps wear.
const USUAL_FACTORS: usize = 4;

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

    pub fn into_rating(self, base: &Base) -> Rating {
        // The logarithm of a rate that rests on n failures has a variance of 1/n.
        let variance_from_base = self.reliance_on_base.powi(2) / base.profile.effective_failures;
        let times_either_way = (Z_90 * (self.variance + variance_from_base).sqrt()).exp();
        Rating {
            afr: Afr(self.rate),
            afr_low: Afr(self.rate / times_either_way),
            afr_high: Afr(self.rate * times_either_way),
            afr_next_year: Afr((self.rate + self.change_over_year).min(HIGHEST_AFR)),
            afr_source: base.source,
            factors: self.factors,
        }
    }
}
