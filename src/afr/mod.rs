//! A drive's annual failure rate: base × age × health, each factor with its reason.

mod coefficients;
mod health;
mod signs;
mod table;

pub use coefficients::Coefficients;
pub use table::{Observed, RateTable};

use crate::drive::{Defects, Media, SmartReading, model_key};
use crate::topology::ErrorCounts;
use crate::units::{Afr, Hours};
use crate::words;
use serde::{Deserialize, Serialize};
use std::cell::RefCell;
use std::collections::HashMap;

/// The normal quantile of a 90% interval.
const Z_90: f64 = 1.645;
/// The logarithmic spread that a judgement, or a fact that is not known, adds: about 2.3 times either way.
const GUESS_SPREAD: f64 = 0.5;
/// A failure a week. The sickest drives in the field data stay under it.
const HIGHEST_AFR: f64 = 50.0;

/// A factor of the rate. Each can be switched off in the config.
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

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Basis {
    Fitted,
    Judgement,
    Config,
}

#[derive(Debug, Clone, Serialize)]
pub struct Factor {
    pub name: FactorName,
    /// For `base` a rate, and for the others a multiplier. Their product is the AFR.
    pub value: f64,
    pub basis: Basis,
    pub reason: String,
}

/// Where the base rate comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum RateSource {
    Config,
    Model,
    Class,
}

#[derive(Debug, Clone, Serialize)]
pub struct Rating {
    pub afr: Afr,
    pub afr_low: Afr,
    pub afr_high: Afr,
    pub afr_source: RateSource,
    pub factors: Vec<Factor>,
}

impl Rating {
    /// The reason for the factor that raises the rate most, or else for the base.
    pub fn main_reason(&self) -> &str {
        let raising = self.factors.iter().skip(1).filter(|factor| factor.value > 1.0);
        let main = raising.max_by(|a, b| a.value.total_cmp(&b.value)).or(self.factors.first());
        main.map_or("", |factor| &factor.reason)
    }
}

/// What the daemon has seen of a drive's defect counts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Growth {
    GrewAgo(Hours),
    /// They have not grown in all the time that they were watched.
    SteadyFor(Hours),
}

/// All that bears on one drive's rate.
#[derive(Default)]
pub struct Evidence<'a> {
    pub model: Option<&'a str>,
    pub media: Option<Media>,
    pub age: Option<Hours>,
    pub smart: Option<&'a SmartReading>,
    /// An old reading still shows damage, but no longer shows its absence.
    pub smart_is_stale: bool,
    pub growth: Option<Growth>,
    pub acknowledged: Defects,
    pub zfs_errors: ErrorCounts,
    pub zfs_degraded: bool,
    pub fixed_afr: Option<Afr>,
}

/// A rate as its factors are applied.
struct Product {
    rate: f64,
    /// The variance of its logarithm.
    variance: f64,
    factors: Vec<Factor>,
}

impl Product {
    fn multiply(&mut self, name: FactorName, value: f64, basis: Basis, reason: String) {
        let value = value.min(HIGHEST_AFR / self.rate);
        self.rate *= value;
        if basis == Basis::Judgement {
            // A factor near 1 claims little, and so adds little doubt.
            self.variance += GUESS_SPREAD.min(value.ln().abs()).powi(2);
        }
        self.factors.push(Factor { name, value, basis, reason });
    }

    /// Adds failures a year, shown as the factor that they come to.
    fn add(&mut self, name: FactorName, excess: f64, basis: Basis, reason: String) {
        self.multiply(name, 1.0 + excess / self.rate, basis, reason);
    }
}

/// What all drives of one model share.
#[derive(Clone)]
struct Base {
    factor: Factor,
    source: RateSource,
    media: Media,
    variance: f64,
    age_in_base: f64,
    /// See [`Coefficients::of_model`].
    health_scales: [f64; 2],
}

pub struct Rater<'a> {
    coefficients: &'a Coefficients,
    tables: [&'a RateTable; 2],
    disabled: &'a [FactorName],
    bases: RefCell<HashMap<(String, Option<Media>), Base>>,
}

impl<'a> Rater<'a> {
    pub fn new(coefficients: &'a Coefficients, tables: [&'a RateTable; 2], disabled: &'a [FactorName]) -> Self {
        Self { coefficients, tables, disabled, bases: RefCell::default() }
    }

    fn uses(&self, factor: FactorName) -> bool {
        !self.disabled.contains(&factor)
    }

    /// The rate of a drive of which only the medium is known.
    fn class_rate(&self, media: Media) -> Afr {
        Afr(if media == Media::Hdd { self.coefficients.hdd_afr } else { self.coefficients.ssd_afr })
    }

    pub fn rate(&self, evidence: &Evidence) -> Rating {
        if let Some(afr) = evidence.fixed_afr {
            let reason = "set in the config".to_owned();
            let factors = vec![Factor { name: FactorName::Base, value: afr.0, basis: Basis::Config, reason }];
            return Rating { afr, afr_low: afr, afr_high: afr, afr_source: RateSource::Config, factors };
        }
        let key = (evidence.model.unwrap_or_default().to_owned(), evidence.media);
        let base = self.bases.borrow_mut().entry(key).or_insert_with(|| self.base(evidence)).clone();
        let mut product =
            Product { rate: base.factor.value, variance: base.variance, factors: vec![base.factor.clone()] };
        self.apply_age(&mut product, evidence.age, &base);
        self.apply_health(&mut product, evidence, &base);
        self.apply_signs(&mut product, evidence);
        let spread = (Z_90 * product.variance.sqrt()).exp();
        Rating {
            afr: Afr(product.rate),
            afr_low: Afr(product.rate / spread),
            afr_high: Afr(product.rate * spread),
            afr_source: base.source,
            factors: product.factors,
        }
    }

    fn base(&self, evidence: &Evidence) -> Base {
        let mut seen = Observed::default();
        let key = evidence.model.filter(|_| self.uses(FactorName::Base)).map(model_key).unwrap_or_default();
        self.tables.iter().filter_map(|table| table.0.get(&key)).for_each(|more| seen.add(more));
        // Of the three classes, disks fail most.
        let media = evidence.media.or(seen.media).unwrap_or(Media::Hdd);
        let class_afr = self.class_rate(media).0;
        let class = if media == Media::Hdd { "hard disks" } else { "SATA SSDs" };
        let (source, reason) = if seen.drive_years() >= 1.0 || seen.failures > 0.0 {
            let (failures, years) = (words::count(seen.failures, "failure"), words::grouped(seen.drive_years()));
            (RateSource::Model, format!("this model had {failures} in {years} drive-years; shrunk toward all {class}"))
        } else {
            let why = match evidence.model {
                None => "the model is unknown",
                Some(_) if self.uses(FactorName::Base) => "there is no field data for this model",
                Some(_) => "rates by model are switched off",
            };
            (RateSource::Class, format!("the rate of all {class}, as {why}"))
        };
        let basis = if media == Media::Nvme && source == RateSource::Class { Basis::Judgement } else { Basis::Fitted };
        Base {
            factor: Factor { name: FactorName::Base, value: self.coefficients.base(&seen, class_afr), basis, reason },
            source,
            media,
            variance: 1.0 / self.coefficients.effective_failures(&seen),
            age_in_base: self.coefficients.age_in_base(&seen, class_afr),
            health_scales: self.coefficients.of_model(&key),
        }
    }

    fn apply_age(&self, product: &mut Product, age: Option<Hours>, base: &Base) {
        match age {
            _ if !self.uses(FactorName::Age) => {}
            Some(age) => product.multiply(
                FactorName::Age,
                self.coefficients.age_curve(age.years()) / base.age_in_base,
                if base.media == Media::Hdd { Basis::Fitted } else { Basis::Judgement },
                format!("powered on for {}, against the ages behind the base rate", words::duration(age)),
            ),
            None => {
                product.variance += GUESS_SPREAD.powi(2);
                product.multiply(FactorName::Age, 1.0, Basis::Judgement, "its age is unknown".into());
            }
        }
    }
}

#[cfg(test)]
mod tests;
