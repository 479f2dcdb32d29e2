//! A drive's rate, with its interval and the factors that it is the product of.

use super::reason::Reason;
use crate::facts::correlation::Estimate;
use crate::facts::factor_name::FactorName;
use crate::facts::units::Afr;
use crate::model::loss::Outlook;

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
    pub(super) fn fixed(afr: Afr) -> Self {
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

    /// The factor that raises the rate most, or else the base.
    pub fn main_factor(&self) -> Option<&Factor> {
        let (base, multipliers) = self.factors.split_first()?;
        let raising = multipliers.iter().filter(|factor| factor.value > 1.0);
        let largest = raising.max_by(|one, other| one.value.total_cmp(&other.value));
        Some(largest.unwrap_or(base))
    }
}
