//! A pool's figures, from those of the vdevs that it needs.
//!
//! Vdevs fail independently, and the pool is lost with the first of them. So each probability is
//! the chance that any vdev is lost, and the rates behind the MTTDLs add up.

use super::horizon::ByHorizon;
use super::vdev::{Deadlines, VitalVdev};
use crate::facts::correlation::Estimate;
use crate::facts::units::{Hours, Probability};
use crate::model::loss::{VdevModel, combined_mttdl, loss_given_failures};
use std::collections::BTreeMap;

/// How many of the next failures `loss_given_failures` covers: as many as raidz3 survives.
const NEXT_FAILURES: usize = 3;

#[derive(Debug)]
pub struct Figures {
    pub loss_probability: ByHorizon,
    /// With every drive and the correlation at the low end of its interval, and at the high end.
    pub loss_probability_low: ByHorizon,
    pub loss_probability_high: ByHorizon,
    /// The chance of loss before the pool is whole again.
    pub incident_loss_probability: Probability,
    /// The chance of loss within a year if nobody replaces anything.
    pub unrepaired_annual_loss_probability: Probability,
    /// The chance that the present incident costs blocks. `None` if sizes are unknown.
    pub damage_probability: Option<Probability>,
    pub mttdl_hours: Hours,
    /// The MTTDL once the pool is whole again.
    pub restored_mttdl_hours: Hours,
    /// When the last missing slot is expected back.
    pub whole_in: Option<Hours>,
    /// The chance of loss if 1, 2 or 3 more drives fail with no repair between.
    pub loss_given_failures: BTreeMap<usize, Probability>,
}

impl Figures {
    /// `unreadable_bit` is the chance that a drive cannot read a given bit.
    pub(super) fn of(vital: &[VitalVdev], unreadable_bit: Probability) -> Self {
        let models = || vital.iter().map(|vdev| &vdev.risk.model);
        let losses: Vec<ByHorizon> = vital.iter().map(|vdev| vdev.risk.loss).collect();
        let whole_in = models()
            .filter_map(VdevModel::whole_after)
            .reduce(Hours::max);
        let unrepaired_losses = models().map(|model| model.unrepaired_loss(Hours::YEAR));
        let survivals = models().map(|model| model.survival(NEXT_FAILURES));

        let mut figures = Self {
            loss_probability: ByHorizon::any(&losses),
            loss_probability_low: loss_at(Estimate::Low, vital),
            loss_probability_high: loss_at(Estimate::High, vital),
            incident_loss_probability: match whole_in {
                Some(end) => Probability::any(models().map(|model| model.loss_within(end))),
                None => Probability::NEVER,
            },
            unrepaired_annual_loss_probability: Probability::any(unrepaired_losses),
            damage_probability: damage(vital, unreadable_bit),
            mttdl_hours: combined_mttdl(models().map(VdevModel::mttdl)),
            restored_mttdl_hours: combined_mttdl(models().map(VdevModel::restored_mttdl)),
            whole_in,
            loss_given_failures: (1..).zip(loss_given_failures(survivals)).collect(),
        };

        for vdev in vital {
            if let Some(deadlines) = Deadlines::of(vdev.parts) {
                figures.allow_for(&deadlines, &vdev.risk.model);
            }
        }
        figures
    }

    pub(super) fn of_lost_pool() -> Self {
        let certain_losses = (1..=NEXT_FAILURES).map(|count| (count, Probability::CERTAIN));
        Self {
            loss_probability: ByHorizon::CERTAIN,
            loss_probability_low: ByHorizon::CERTAIN,
            loss_probability_high: ByHorizon::CERTAIN,
            incident_loss_probability: Probability::CERTAIN,
            unrepaired_annual_loss_probability: Probability::CERTAIN,
            damage_probability: Some(Probability::CERTAIN),
            mttdl_hours: Hours::ZERO,
            restored_mttdl_hours: Hours::ZERO,
            whole_in: None,
            loss_given_failures: certain_losses.collect(),
        }
    }

    /// Keeps the figures that count random failures only from promising more than one vdev's
    /// firmware deadlines allow.
    fn allow_for(&mut self, deadlines: &Deadlines, model: &VdevModel) {
        if let Some(time) = deadlines.certain_loss_after(model) {
            self.mttdl_hours = self.mttdl_hours.min(time);
        }
        if let Some(time) = deadlines.certain_loss_once_restored(model) {
            self.restored_mttdl_hours = self.restored_mttdl_hours.min(time);
        }

        if let Some(end) = self.whole_in {
            let meanwhile = deadlines.loss_within(model, end);
            self.incident_loss_probability =
                Probability::any([self.incident_loss_probability, meanwhile]);
        }

        let by_chance = self.unrepaired_annual_loss_probability;
        let with_deadlines = deadlines.unrepaired_loss(model, Hours::YEAR);
        self.unrepaired_annual_loss_probability = Probability(by_chance.0.max(with_deadlines.0));
    }
}

fn loss_at(estimate: Estimate, vital: &[VitalVdev]) -> ByHorizon {
    let losses: Vec<ByHorizon> = vital
        .iter()
        .filter_map(|vdev| vdev.loss_at(estimate))
        .collect();
    ByHorizon::any(&losses)
}

fn damage(vital: &[VitalVdev], unreadable_bit: Probability) -> Option<Probability> {
    let mut chances = Vec::with_capacity(vital.len());
    for vdev in vital {
        chances.push(vdev.parts.damage(&vdev.risk.model, unreadable_bit)?);
    }
    Some(Probability::any(chances))
}
