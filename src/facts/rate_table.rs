//! Observed failures and exposure by drive model.
//!
//! The shipped field data, a user's own tables and what the daemon sees for itself all have this
//! shape. They keep counts and not rates, so that they can be added, and so that a rate's interval
//! can tell how much it rests on.

use crate::facts::drive::{Media, model_key};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// How long some drives ran in all, and how many of them failed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Observed {
    pub drive_days: f64,
    pub failures: f64,
    /// The drives' mean age over that exposure.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mean_age_years: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub media: Option<Media>,
}

impl Observed {
    pub fn drive_years(&self) -> f64 {
        self.drive_days / 365.0
    }

    /// Pools two observations. The mean age is weighted by their drive-days.
    pub fn add(&mut self, more: &Self) {
        let days = self.drive_days + more.drive_days;
        self.mean_age_years = match (self.mean_age_years, more.mean_age_years) {
            (Some(one), Some(other)) if days > 0.0 => {
                Some(one + (other - one) * more.drive_days / days)
            }
            (one, other) => one.or(other),
        };
        self.drive_days = days;
        self.failures += more.failures;
        self.media = self.media.or(more.media);
    }
}

/// Observations by [`model_key`].
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct RateTable(pub BTreeMap<String, Observed>);

impl RateTable {
    pub fn add(&mut self, model: &str, observed: &Observed) {
        self.0.entry(model_key(model)).or_default().add(observed);
    }
}
