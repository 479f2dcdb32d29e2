//! What would lower the risk of a pool that has been repaired.
//!
//! There is always another disk to buy, so each purchase is tried on the model, and only those that
//! make a difference are proposed.
//!
//! There are three: a new drive for an ageing one, one more copy for a mirror, and a hot spare.
//! Each is measured by itself against the repaired pool. [`needed_to_reach`] then says how far down
//! the list a person has to go, and the rest is kept for the curious.

use super::advice::{Effect, Task, WhyReplace};
use super::effect::{Scenario, ScenarioVdev};
use super::proposal::{Planner, Proposal};
use crate::assess::pools::{ByHorizon, Drive, Leaf, Slot, VdevReport};
use crate::facts::coefficients::FactorName;
use crate::facts::correlation::Estimate;
use crate::facts::topology::Checkpoint;
use crate::facts::topology::permits::{self, Bar};
use crate::facts::units::{Afr, Hours, Probability};
use crate::model::loss::{Return, VdevModel};
use std::collections::{BTreeMap, HashSet};

/// A step that does less is not worth a drive.
const LEAST_IMPROVEMENT: f64 = 1.05;
/// A drive is worth replacing only if it is this much likelier to fail than a new one.
const WORSE_THAN_NEW: f64 = 2.0;
/// Within a vdev, the worst drives are the best to replace.
const DRIVES_TRIED_PER_VDEV: usize = 3;
/// It survives as many failures as raidz3.
const WIDEST_SENSIBLE_MIRROR: usize = 4;

impl<'a> Planner<'a> {
    /// First what costs nothing, and then hardware, the most effective first.
    pub(super) fn improvements(
        &self,
        repaired: &Scenario<'a>,
        repairs: &[Proposal],
        is_worth_buying: bool,
    ) -> Vec<Proposal<'a>> {
        let bar = permits::bar(self.pool);
        let has_a_spare = repaired
            .vdevs
            .iter()
            .any(|vdev| vdev.report.repairs.has_a_spare());
        let mut purchases = match bar {
            // A removal ends by itself, and changes the pool that there is to improve.
            Some(Bar::Removal) => Vec::new(),
            _ => self.purchases(repaired, repairs),
        };

        let mut steps = Vec::new();
        if let Some(bar @ Bar::Checkpoint(phase)) = bar
            && !repairs.iter().any(Proposal::lifts_the_bar)
        {
            let holds_up_spares = has_a_spare && phase == Checkpoint::Kept;
            if holds_up_spares || (is_worth_buying && !purchases.is_empty()) {
                steps.push(Proposal::new(Task::Lift(bar)));
            } else {
                // What is only for the curious is not worth a checkpoint, and ZFS would refuse it.
                purchases.clear();
            }
        }
        if has_a_spare && self.pool.spare_agent_is_stopped {
            steps.push(Proposal::new(Task::StartSpareAgent));
        }

        steps.extend(purchases);
        steps
    }

    /// The steps that take a new drive, and are worth one.
    fn purchases(&self, repaired: &Scenario<'a>, repairs: &[Proposal]) -> Vec<Proposal<'a>> {
        let in_vdevs = repairs.iter().filter(|repair| repair.vdev.is_some());
        let under_repair: HashSet<&str> = in_vdevs
            .filter_map(|repair| Some(repair.leaf?.id.as_str()))
            .collect();

        let mut purchases = Vec::new();
        for (position, vdev) in repaired.vdevs.iter().enumerate() {
            // If even a vdev that could never be lost would gain too little, no purchase for it
            // need be tried. That spares a large pool most of the solving.
            let best_possible = Effect {
                before: repaired.loss(),
                then: repaired.loss_without(position),
            };
            if best_possible.improvement() < LEAST_IMPROVEMENT {
                continue;
            }

            // A slot that a repair, a spare or a replacement is changing is left to that.
            let lone_leaves = vdev.report.slots.iter().filter_map(Slot::lone_leaf);
            let settled: Vec<&Leaf> = lone_leaves
                .filter(|leaf| !under_repair.contains(leaf.id.as_str()))
                .collect();

            let mut candidates = self.replacements_of_ageing(vdev, &settled);
            candidates.extend(self.attachment(vdev, &settled));
            for (step, model) in candidates {
                purchases.push(step.with_effect(repaired.effect_of_changing(position, &model)));
            }
        }
        purchases.extend(self.hot_spare(repaired));

        let gain = |purchase: &Proposal| purchase.effect.map_or(1.0, Effect::improvement);
        purchases.retain(|purchase| gain(purchase) >= LEAST_IMPROVEMENT);
        purchases.sort_by(|one, other| gain(other).total_cmp(&gain(one)));
        drop_attachments_beside_the_replaced(&mut purchases);
        purchases
    }

    /// A step for each of the worst of the `settled` leaves, with the vdev as it would be afterwards.
    fn replacements_of_ageing(
        &self,
        vdev: &ScenarioVdev<'a>,
        settled: &[&Leaf],
    ) -> Vec<(Proposal<'a>, VdevModel)> {
        let report = vdev.report;
        let ageing: HashSet<&str> = settled
            .iter()
            .filter(|leaf| is_worse_than_new(&leaf.drive, report.new_drive.afr))
            .map(|leaf| leaf.id.as_str())
            .collect();

        let members = report
            .holders()
            .into_iter()
            .map(|holder| holder.leaf)
            .enumerate();
        let mut worst: Vec<_> = members
            .filter(|(_, leaf)| ageing.contains(leaf.id.as_str()))
            .collect();
        worst.sort_by(|(_, one), (_, other)| other.afr().0.total_cmp(&one.afr().0));
        worst.truncate(DRIVES_TRIED_PER_VDEV);

        let candidates = worst.into_iter().map(|(member, old)| {
            let step = self.replace(report, old, WhyReplace::Ageing, None);
            (step, vdev.with_member_replaced(member))
        });
        candidates.collect()
    }

    /// One more copy for a mirror or a bare disk, beside the soundest of its `settled` leaves, with
    /// the vdev as it would be afterwards.
    fn attachment(
        &self,
        vdev: &ScenarioVdev<'a>,
        settled: &[&'a Leaf],
    ) -> Option<(Proposal<'a>, VdevModel)> {
        let report = vdev.report;
        if !permits::takes_copies(report.kind) || report.width >= WIDEST_SENSIBLE_MIRROR {
            return None;
        }

        let working = settled.iter().filter(|leaf| leaf.node.state.is_working());
        let beside = working.min_by(|one, other| one.afr().0.total_cmp(&other.afr().0))?;

        let mut model = vdev.model.clone();
        model.returns.push(Return {
            after: report.repairs.fill.resilver,
            rates: report.new_drive.outlook(Estimate::Best),
        });
        Some((self.attach(report, beside), model))
    }

    /// `None` if every vdev that can take a spare already has one, or if none would step in.
    fn hot_spare(&self, repaired: &Scenario) -> Option<Proposal<'a>> {
        if self.pool.spare_agent_is_stopped || !repaired.vdevs.iter().any(lacks_a_spare) {
            return None;
        }

        let losses: Vec<ByHorizon> = repaired.vdevs.iter().map(loss_with_a_spare).collect();
        Some(Proposal::new(Task::AddSpare).with_effect(Effect {
            before: repaired.loss(),
            then: ByHorizon::any(&losses),
        }))
    }
}

/// An attach names a drive of the mirror, which must still be there when its turn comes.
fn drop_attachments_beside_the_replaced(purchases: &mut Vec<Proposal>) {
    let mut replaced = HashSet::new();
    purchases.retain(|purchase| match (&purchase.task, purchase.leaf) {
        (Task::Replace(_), Some(old)) => replaced.insert(old.node.name.as_str()),
        (Task::Attach(_), Some(beside)) => !replaced.contains(beside.node.name.as_str()),
        _ => true,
    });
}

fn is_worse_than_new(drive: &Drive, new: Afr) -> bool {
    drive.rating.afr.0 / early_risk(drive) >= WORSE_THAN_NEW * new.0
}

/// How many times a drive's rate is raised for being new, which is no reason to swap it for another
/// new one.
fn early_risk(drive: &Drive) -> f64 {
    let is_new = drive
        .power_on_hours
        .is_some_and(|hours| Hours(hours as f64) < Hours::YEAR);
    let mut factors = drive.rating.factors.iter();
    match factors.find(|factor| factor.name == FactorName::Age) {
        Some(age) if is_new => age.value.max(1.0),
        _ => 1.0,
    }
}

fn lacks_a_spare(vdev: &ScenarioVdev) -> bool {
    permits::takes_spares(vdev.report.class) && !vdev.report.repairs.has_a_spare()
}

/// With a spare, a repair is the resilver alone, with no wait for a person.
fn loss_with_a_spare(vdev: &ScenarioVdev) -> ByHorizon {
    if !lacks_a_spare(vdev) {
        return vdev.loss;
    }
    let mut model = vdev.model.clone();
    model.mttr = vdev.report.repairs.fill.resilver;
    ByHorizon::of(&model)
}

/// For each improvement, whether it is among those that bring the yearly risk from `loss` down to
/// `goal`. If they cannot be shown to do that, all are needed.
pub fn needed_to_reach(goal: Probability, loss: ByHorizon, improvements: &[Proposal]) -> Vec<bool> {
    let mut risk_left = RiskLeft::of(loss);
    let mut is_needed = Vec::new();
    for step in improvements {
        is_needed.push(match step.effect {
            Some(effect) if risk_left.at_most() > goal => risk_left.take(step.vdev, effect),
            _ => false,
        });
    }

    if risk_left.at_most() > goal {
        is_needed.fill(true);
    }
    is_needed
}

/// How much yearly risk is left after several purchases, each of which was measured alone.
///
/// Hazards add up over vdevs, so gains in different vdevs do too. Gains in one vdev overlap, and so
/// do a hot spare's and any other, so of those only the largest counts. That can only overstate
/// what is left. All the figures are hazards over a year.
///
/// Say that a pool's hazard is 10. A third disk for mirror-0 gains 5, replacing that mirror's
/// oldest disk gains 3, and a third disk for mirror-1 gains 2. All three leave at most 10 − 5 − 2.
struct RiskLeft<'a> {
    before: f64,
    gain_by_vdev: BTreeMap<&'a str, f64>,
    gain_of_whole_pool: f64,
}

impl<'a> RiskLeft<'a> {
    fn of(loss: ByHorizon) -> Self {
        Self {
            before: loss.year.hazard(),
            gain_by_vdev: BTreeMap::new(),
            gain_of_whole_pool: 0.0,
        }
    }

    /// `vdev` is `None` for a purchase that serves the whole pool. Returns whether its gain counts.
    fn take(&mut self, vdev: Option<&'a VdevReport>, effect: Effect) -> bool {
        let largest = match vdev {
            Some(vdev) => self.gain_by_vdev.entry(&vdev.id).or_default(),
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
