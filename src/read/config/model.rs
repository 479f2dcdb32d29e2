//! The settings that go into the figures.

use super::field;
use super::quantity::TypedAfr;
use crate::facts::drive::{Defects, Media};
use crate::facts::factor_name::FactorName;
use crate::facts::units::{Hours, Probability};
use serde::Deserialize;
use std::path::PathBuf;

/// `[model]`.
#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Model {
    #[serde(deserialize_with = "field::afr")]
    pub afr: Option<TypedAfr>,
    #[serde(deserialize_with = "field::duration")]
    pub replace_time: Hours,
    #[serde(deserialize_with = "field::duration")]
    pub resilver_time: Option<Hours>,
    #[serde(deserialize_with = "field::correlation")]
    pub correlation: Option<f64>,
    #[serde(deserialize_with = "field::probability")]
    pub unrecoverable_read_rate: Probability,
    pub tables: Vec<PathBuf>,
    pub shipped_table: bool,
    pub disabled_factors: Vec<FactorName>,
}

impl Default for Model {
    fn default() -> Self {
        Self {
            afr: None,
            replace_time: Hours(72.0),
            resilver_time: None,
            correlation: None,
            unrecoverable_read_rate: Probability(1e-15),
            tables: Vec::new(),
            shipped_table: true,
            disabled_factors: Vec::new(),
        }
    }
}

/// `[drives.NAME]`: what the owner knows of one drive.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Drive {
    #[serde(deserialize_with = "field::afr")]
    pub afr: Option<TypedAfr>,
    pub model: Option<String>,
    pub serial: Option<String>,
    pub media: Option<Media>,
    #[serde(deserialize_with = "field::duration")]
    pub age: Option<Hours>,
    pub smr: Option<bool>,
    pub smart_device: Option<String>,
    pub smart_type: Option<String>,
    pub acknowledged: Defects,
}
