//! How much yearly risk is left after several purchases, each of which was measured alone.
//!
//! Hazards add up over vdevs, so gains in different vdevs do too. Gains in one vdev overlap, and so
//! do a hot spare's and any other, so of those only the largest counts. That can only overstate
//! what is left.

use super::advice::Effect;
use super::improve::Improvement;
use crate::assess::pools::ByHorizon;
use crate::facts::units::Probability;
use std::collections::BTreeMap;

/// For each improvement, whether it is among those that bring the yearly risk from `loss` down to
/// `goal`. If they cannot be shown to do that, all are needed.
pub fn needed_to_reach(
    goal: Probability,
    loss: ByHorizon,
    improvements: &[Improvement],
) -> Vec<bool> {
    let mut risk_left = RiskLeft::of(loss);
    let mut is_needed = Vec::new();
    for Improvement { placed, effect } in improvements {
        is_needed.push(match effect {
            Some(effect) if risk_left.at_most() > goal => risk_left.take(placed.vdev, *effect),
            _ => false,
        });
    }

    if risk_left.at_most() > goal {
        is_needed.fill(true);
    }
    is_needed
}

/// All its figures are hazards over a year.
struct RiskLeft {
    before: f64,
    gain_by_vdev: BTreeMap<usize, f64>,
    gain_of_whole_pool: f64,
}

impl RiskLeft {
    fn of(loss: ByHorizon) -> Self {
        Self {
            before: loss.year.hazard(),
            gain_by_vdev: BTreeMap::new(),
            gain_of_whole_pool: 0.0,
        }
    }

    /// `vdev` is `None` for a purchase that serves the whole pool. Returns whether its gain counts.
    fn take(&mut self, vdev: Option<usize>, effect: Effect) -> bool {
        let largest = match vdev {
            Some(vdev) => self.gain_by_vdev.entry(vdev).or_default(),
            None => &mut self.gain_of_whole_pool,
        };
        let gain = self.before - effect.then.year.hazard();
        let counts = gain > *largest;
        *largest = largest.max(gain);
        counts
    }

    fn at_most(&self) -> Probability {
        let gain_of_vdevs: f64 = self.gain_by_vdev.values().sum();
        let hazard = self.before - gain_of_vdevs.max(self.gain_of_whole_pool);
        // A loss that is all but certain has no finite hazard to take a gain from.
        if hazard.is_finite() {
            Probability::from_hazard(hazard.max(0.0))
        } else {
            Probability::CERTAIN
        }
    }
}
