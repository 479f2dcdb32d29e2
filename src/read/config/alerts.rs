//! The settings that decide when an alert fires.

use super::field;
use super::quantity::TypedAfr;
use crate::facts::alert::AlertName;
use crate::facts::units::{Afr, Hours, Probability};
use serde::Deserialize;

/// `[alerts]`.
#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Alerts {
    #[serde(deserialize_with = "field::probability")]
    pub warning: Option<Probability>,
    #[serde(deserialize_with = "field::probability")]
    pub critical: Option<Probability>,
    #[serde(deserialize_with = "field::probability")]
    pub yearly_risk: Option<Probability>,
    #[serde(deserialize_with = "field::afr")]
    pub drive_afr: Option<TypedAfr>,
    #[serde(deserialize_with = "field::duration")]
    pub scrub_overdue: Hours,
    /// A share of the pool's size.
    #[serde(deserialize_with = "field::probability")]
    pub full: Probability,
    #[serde(deserialize_with = "field::period")]
    pub resilver_stalled: Hours,
    #[serde(deserialize_with = "field::duration")]
    pub blind_after: Option<Hours>,
    pub disabled: Vec<AlertName>,
}

impl Default for Alerts {
    fn default() -> Self {
        Self {
            warning: None,
            critical: None,
            yearly_risk: None,
            drive_afr: None,
            // Debian scrubs up to 35 days apart, and TrueNAS up to 42.
            scrub_overdue: Hours::from_days(45.0),
            full: Probability(0.9),
            resilver_stalled: Hours(1.0),
            blind_after: None,
            disabled: Vec::new(),
        }
    }
}

impl Alerts {
    /// The rate from which a drive counts as likely to fail.
    pub fn likely_to_fail(&self) -> Afr {
        // Under what one new pending sector gives, and well over a few reallocated ones.
        self.drive_afr.map_or(Afr(0.15), |typed| typed.afr)
    }
}

/// `[pools.NAME]`: where one pool differs from `[alerts]`.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PoolSettings {
    #[serde(deserialize_with = "field::probability")]
    pub warning: Option<Probability>,
    #[serde(deserialize_with = "field::probability")]
    pub critical: Option<Probability>,
    #[serde(deserialize_with = "field::probability")]
    pub yearly_risk: Option<Probability>,
    #[serde(deserialize_with = "field::duration")]
    pub scrub_overdue: Option<Hours>,
    #[serde(deserialize_with = "field::probability")]
    pub full: Option<Probability>,
    pub disabled_alerts: Vec<AlertName>,
    /// It is exported on purpose, and is forgotten whenever it is gone.
    pub removable: bool,
}
