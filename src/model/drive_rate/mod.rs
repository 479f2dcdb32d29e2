//! A drive's annual failure rate: base × age × health, each factor with its reason.

mod health;
mod profile;
mod signs;

pub use profile::Profile;

use crate::facts::coefficients::{Class, Coefficients};
use crate::facts::correlation::Estimate;
use crate::facts::drive::{Defects, Media, SmartReading, model_key};
use crate::facts::factor_name::FactorName;
use crate::facts::rate_table::{Observed, RateTable};
use crate::facts::topology::ErrorCounts;
use crate::facts::units::{Afr, Hours};
use crate::model::loss::Outlook;
use crate::view::words;
use serde::Serialize;
use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

/// The normal quantile of a 90% interval.
const Z_90: f64 = 1.645;
/// The logarithmic spread that a judgement, or a fact that is not known, adds: about 2.3 times either way.
const GUESS_SPREAD: f64 = 0.5;
/// A failure a week. The sickest drives in the field data stay under it.
const HIGHEST_AFR: f64 = 50.0;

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
    /// The mean rate over the next year, in which defects can appear or fade.
    pub afr_next_year: Afr,
    pub afr_source: RateSource,
    pub factors: Vec<Factor>,
}

impl Rating {
    fn fixed(afr: Afr) -> Self {
        let reason = "set in the config".to_owned();
        let factors = vec![Factor {
            name: FactorName::Base,
            value: afr.0,
            basis: Basis::Config,
            reason,
        }];
        Self {
            afr,
            afr_low: afr,
            afr_high: afr,
            afr_next_year: afr,
            afr_source: RateSource::Config,
            factors,
        }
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

    /// The reason for the factor that raises the rate most, or else for the base.
    pub fn main_reason(&self) -> &str {
        let raising = self
            .factors
            .iter()
            .skip(1)
            .filter(|factor| factor.value > 1.0);
        let main = raising
            .max_by(|a, b| a.value.total_cmp(&b.value))
            .or(self.factors.first());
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
    pub capacity_bytes: Option<u64>,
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
    /// The variance of its logarithm, beside that of the base.
    variance: f64,
    /// The power of the base that the rate goes by, and so how much of the base's doubt it shares.
    reliance_on_base: f64,
    /// What the next year's mean rate is above `rate`.
    change_over_year: f64,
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
        self.factors.push(Factor {
            name,
            value,
            basis,
            reason,
        });
    }

    /// Adds failures a year, shown as the factor that they come to.
    fn add(&mut self, name: FactorName, excess: f64, basis: Basis, reason: String) {
        self.multiply(name, 1.0 + excess / self.rate, basis, reason);
    }
}

/// What all drives of one model share.
#[derive(Clone)]
struct Base<'a> {
    factor: Factor,
    source: RateSource,
    media: Media,
    profile: Profile<'a>,
}

/// All that decides a drive's [`Base`].
#[derive(PartialEq, Eq, Hash)]
struct Make {
    model: Option<String>,
    media: Option<Media>,
    /// Rounded, as on the label: a partition of an 8 TB disk is a little under that.
    capacity_tb: Option<u64>,
}

impl Make {
    fn of(evidence: &Evidence) -> Self {
        Self {
            model: evidence.model.map(str::to_owned),
            media: evidence.media,
            capacity_tb: evidence
                .capacity_bytes
                .map(|bytes| (bytes as f64 / 1e12).round() as u64),
        }
    }
}

pub struct Rater<'a> {
    coefficients: &'a Coefficients,
    tables: [&'a RateTable; 2],
    disabled: &'a [FactorName],
    bases: RefCell<HashMap<Make, Rc<Base<'a>>>>,
}

impl<'a> Rater<'a> {
    pub fn new(
        coefficients: &'a Coefficients,
        tables: [&'a RateTable; 2],
        disabled: &'a [FactorName],
    ) -> Self {
        Self {
            coefficients,
            tables,
            disabled,
            bases: RefCell::default(),
        }
    }

    fn uses(&self, factor: FactorName) -> bool {
        !self.disabled.contains(&factor)
    }

    pub fn rate(&self, evidence: &Evidence) -> Rating {
        if let Some(afr) = evidence.fixed_afr {
            return Rating::fixed(afr);
        }
        let base = self
            .bases
            .borrow_mut()
            .entry(Make::of(evidence))
            .or_insert_with_key(|make| Rc::new(self.base(make)))
            .clone();
        let mut product = Product {
            rate: base.factor.value,
            variance: 0.0,
            reliance_on_base: 1.0,
            change_over_year: 0.0,
            factors: vec![base.factor.clone()],
        };
        self.apply_age_and_defects(&mut product, evidence, &base);
        self.apply_signs(&mut product, evidence);

        let variance_from_base = product.reliance_on_base.powi(2) / base.profile.effective_failures;
        let spread = (Z_90 * (product.variance + variance_from_base).sqrt()).exp();
        Rating {
            afr: Afr(product.rate),
            afr_low: Afr(product.rate / spread),
            afr_high: Afr(product.rate * spread),
            afr_next_year: Afr((product.rate + product.change_over_year).min(HIGHEST_AFR)),
            afr_source: base.source,
            factors: product.factors,
        }
    }

    fn base(&self, make: &Make) -> Base<'a> {
        let key = make
            .model
            .as_deref()
            .filter(|_| self.uses(FactorName::Base))
            .map(model_key)
            .unwrap_or_default();
        let mut seen = Observed::default();
        self.tables
            .iter()
            .filter_map(|table| table.0.get(&key))
            .for_each(|more| seen.add(more));

        // Most drives in pools are disks, and a disk is the slowest to resilver.
        let media = make.media.or(seen.media).unwrap_or(Media::Hdd);
        let capacity_tb = make.capacity_tb.map(|terabytes| terabytes as f64);
        let profile = Profile::new(self.coefficients, &key, &seen, media, capacity_tb);

        let class = self.class_name(media, profile.class);
        let (source, reason) = if seen.drive_years() >= 1.0 || seen.failures > 0.0 {
            let failures = words::count(seen.failures, "failure");
            let years = words::grouped(seen.drive_years());
            (
                RateSource::Model,
                format!("this model had {failures} in {years} drive-years; shrunk toward {class}"),
            )
        } else {
            let why = match make.model {
                None => "the model is unknown",
                Some(_) if self.uses(FactorName::Base) => "there is no field data for this model",
                Some(_) => "rates by model are switched off",
            };
            (RateSource::Class, format!("the rate of {class}, as {why}"))
        };
        let basis = if media == Media::Nvme && source == RateSource::Class {
            Basis::Judgement
        } else {
            Basis::Fitted
        };
        Base {
            factor: Factor {
                name: FactorName::Base,
                value: profile.base,
                basis,
                reason,
            },
            source,
            media,
            profile,
        }
    }

    fn class_name(&self, media: Media, class: &Class) -> String {
        let classes = &self.coefficients.disk_classes;
        let Some(index) = classes.iter().position(|other| std::ptr::eq(other, class)) else {
            return if media == Media::Hdd {
                "all hard disks"
            } else {
                "all SATA SSDs"
            }
            .to_owned();
        };
        match classes.get(index + 1) {
            Some(next) if index == 0 => format!("hard disks under {} TB", next.from_tb),
            Some(next) => format!(
                "hard disks of {} to {} TB",
                class.from_tb,
                next.from_tb - 1.0
            ),
            None => format!("hard disks of {} TB and more", class.from_tb),
        }
    }
}

#[cfg(test)]
mod tests;
