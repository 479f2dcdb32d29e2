//! A pool's figures in the JSON report.

use crate::assess::pools::{ByHorizon, Figures};
use crate::facts::units::{Hours, Probability};
use serde::Serialize;
use std::collections::BTreeMap;

#[derive(Serialize)]
pub struct FiguresJson<'a> {
    loss_probability: HorizonsJson,
    loss_probability_low: HorizonsJson,
    loss_probability_high: HorizonsJson,
    incident_loss_probability: Probability,
    unrepaired_annual_loss_probability: Probability,
    damage_probability: Option<Probability>,
    mttdl_hours: Hours,
    restored_mttdl_hours: Hours,
    whole_in_hours: Option<Hours>,
    loss_given_failures: &'a BTreeMap<usize, Probability>,
}

impl<'a> FiguresJson<'a> {
    pub fn of(figures: &'a Figures) -> Self {
        Self {
            loss_probability: HorizonsJson::of(figures.loss_probability),
            loss_probability_low: HorizonsJson::of(figures.loss_probability_low),
            loss_probability_high: HorizonsJson::of(figures.loss_probability_high),
            incident_loss_probability: figures.incident_loss_probability,
            unrepaired_annual_loss_probability: figures.unrepaired_annual_loss_probability,
            damage_probability: figures.damage_probability,
            mttdl_hours: figures.mttdl_hours,
            restored_mttdl_hours: figures.restored_mttdl_hours,
            whole_in_hours: figures.whole_in,
            loss_given_failures: &figures.loss_given_failures,
        }
    }
}

/// By default each is unknown.
#[derive(Default, Serialize)]
pub struct HorizonsJson {
    #[serde(rename = "1d")]
    day: Option<Probability>,
    #[serde(rename = "30d")]
    month: Option<Probability>,
    #[serde(rename = "1y")]
    year: Option<Probability>,
}

impl HorizonsJson {
    pub fn of(loss: ByHorizon) -> Self {
        Self {
            day: Some(loss.day),
            month: Some(loss.month),
            year: Some(loss.year),
        }
    }
}
