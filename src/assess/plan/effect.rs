//! What a step does to the pool's risk.
//!
//! Vdevs are independent, so a step in one needs only that one worked out again. To solve the whole
//! pool for each step would make the cost of a plan grow with the square of its size.
//!
//! So a [`Scenario`] keeps running totals from both ends. With vdevs A, B, C and D, a step in C is
//! measured by joining the total of A and B, the changed C, and the total of D. To take C out of
//! the pool's total would be simpler, but where C is nearly all of the risk, the rest would be lost
//! in rounding.

use super::advice::{Effect, Task, WhyReplace};
use super::proposal::Proposal;
use crate::assess::pools::{ByHorizon, Content, Leaf, VdevReport};
use crate::facts::correlation::Estimate;
use crate::facts::topology::Pool;
use crate::facts::topology::permits::{self, Fill};
use crate::facts::units::Hours;
use crate::model::loss::{Member, Swap, VdevModel};
use std::collections::HashSet;

/// The pool's vital vdevs, as they stand or once repaired, against which steps are measured.
/// A vdev's `position` is among these.
pub struct Scenario<'a> {
    pub vdevs: Vec<ScenarioVdev<'a>>,
    /// The risk of the first n vdevs, and of the last n, so that nothing is ever subtracted.
    of_first: Vec<ByHorizon>,
    of_last: Vec<ByHorizon>,
}

pub struct ScenarioVdev<'a> {
    pub report: &'a VdevReport,
    pub model: VdevModel,
    /// By random failures alone.
    pub loss: ByHorizon,
}

impl<'a> Scenario<'a> {
    fn new(vdevs: Vec<ScenarioVdev<'a>>) -> Self {
        Self {
            of_first: running_totals(vdevs.iter()),
            of_last: running_totals(vdevs.iter().rev()),
            vdevs,
        }
    }

    /// The pool as it is now, by random failures alone.
    pub fn as_it_stands(vital: &[(&'a VdevReport, &VdevModel)]) -> Self {
        let vdevs = vital.iter().map(|&(report, model)| ScenarioVdev {
            report,
            model: model.clone(),
            loss: report.random_loss,
        });
        Self::new(vdevs.collect())
    }

    /// The pool when `repairs` are done, its resilvers have ended and its spares are free again.
    pub fn once_repaired(mut self, repairs: &[Proposal], pool: &Pool) -> Self {
        let sick_drives = repairs.iter().filter_map(Proposal::sick_drive);
        let replaced: HashSet<&str> = sick_drives.map(|leaf| leaf.id.as_str()).collect();

        let is_bar_lifted = repairs.iter().any(Proposal::lifts_the_bar);
        let are_spares_unbarred = is_bar_lifted && !pool.spare_agent_is_stopped;
        let spares_step_in = permits::spares_step_in(pool) || are_spares_unbarred;
        for vdev in &mut self.vdevs {
            vdev.make_whole(&replaced, spares_step_in);
        }
        Self::new(self.vdevs)
    }

    /// The effect of `repair` alone, done now. `None` where the model has no figure for it, as for
    /// a step that is in no vital vdev.
    pub fn effect_of(&self, repair: &Proposal, pool: &Pool) -> Option<Effect> {
        let (report, leaf) = (repair.vdev?, repair.leaf?);
        let mut vdevs = self.vdevs.iter().enumerate();
        let (position, vdev) = vdevs.find(|(_, vdev)| vdev.report.id == report.id)?;

        let changed = match &repair.task {
            Task::Replace(replace) if replace.why == WhyReplace::Missing => {
                vdev.with_slot_filling(leaf, repair.spare, pool)?
            }
            Task::Replace(replace) if replace.why == WhyReplace::Sick => {
                let holders = report.holders();
                let member = holders
                    .iter()
                    .position(|holder| holder.leaf.id == leaf.id)?;
                vdev.with_member_replaced(member)
            }
            // A drive that comes back is filled no slower than a new one.
            Task::BringOnline { .. } | Task::ImportById { .. } => {
                vdev.with_slot_filling(leaf, None, pool)?
            }
            _ => return None,
        };
        Some(self.effect_of_changing(position, &changed))
    }

    pub fn loss(&self) -> ByHorizon {
        self.of_first[self.vdevs.len()]
    }

    /// The pool's risk if the vdev at `position` could not be lost.
    pub fn loss_without(&self, position: usize) -> ByHorizon {
        let vdevs_after = self.vdevs.len() - 1 - position;
        ByHorizon::any(&[self.of_first[position], self.of_last[vdevs_after]])
    }

    /// The effect of having `model` in place of the vdev at `position`.
    pub fn effect_of_changing(&self, position: usize, model: &VdevModel) -> Effect {
        Effect {
            before: self.loss(),
            then: ByHorizon::any(&[self.loss_without(position), ByHorizon::of(model)]),
        }
    }
}

/// The risk of none of `vdevs`, of the first, of the first two, and so on.
fn running_totals<'a>(vdevs: impl Iterator<Item = &'a ScenarioVdev<'a>>) -> Vec<ByHorizon> {
    let mut total = ByHorizon::any(&[]);
    let mut totals = vec![total];
    for vdev in vdevs {
        total = ByHorizon::any(&[total, vdev.loss]);
        totals.push(total);
    }
    totals
}

impl ScenarioVdev<'_> {
    /// Its model with `member` replaced by a new drive, and kept online until that is filled.
    pub fn with_member_replaced(&self, member: usize) -> VdevModel {
        // A second resilver waits for the one that runs.
        let mut missing = self.report.missing_slots().zip(&self.model.returns);
        let running = missing.find(|(slot, _)| slot.content == Content::Resilvering);
        let wait = running.map_or(Hours::ZERO, |(_, returning)| returning.after);

        let mut model = self.model.clone();
        model.swap = Some(Swap {
            member,
            after: wait + self.report.repairs.fill.resilver,
            rates: self.report.new_drive.outlook(Estimate::Best),
        });
        model
    }

    /// Its model if `spare`, or a new drive, began to fill the slot of `lost` now. `None` unless
    /// that is empty.
    fn with_slot_filling(
        &self,
        lost: &Leaf,
        spare: Option<&Leaf>,
        pool: &Pool,
    ) -> Option<VdevModel> {
        let mut model = self.model.clone();
        let mut missing = self.report.missing_slots().zip(&mut model.returns);
        let (slot, returning) =
            missing.find(|(slot, _)| slot.leaves.iter().any(|leaf| leaf.id == lost.id))?;
        if slot.content != Content::Missing {
            return None;
        }

        let fill = self.report.repairs.fill;
        let may_rebuild = permits::running_fill(pool) != Some(Fill::Healing);
        returning.after = match spare {
            Some(spare) if spare.is_distributed_spare() && may_rebuild => fill.rebuild,
            _ => fill.onto(spare),
        };
        if let Some(spare) = spare {
            returning.rates = spare.drive.rating.outlook(Estimate::Best);
        }
        Some(model)
    }

    /// Puts new drives for the leaves whose ids are in `replaced`, brings its missing slots back and
    /// frees its spares. Its risk is worked out again only if any of that changes it.
    fn make_whole(&mut self, replaced: &HashSet<&str>, spares_step_in: bool) {
        let mut has_new_drives = false;
        for (member, holder) in self.model.members.iter_mut().zip(self.report.holders()) {
            if replaced.contains(holder.leaf.id.as_str()) {
                member.rates = self.report.new_drive.outlook(Estimate::Best);
                has_new_drives = true;
            }
        }

        let mttr = self
            .report
            .repairs
            .mttr_with_all_spares_free(spares_step_in);
        if !has_new_drives && mttr == self.model.mttr && self.model.returns.is_empty() {
            return;
        }

        let model = &mut self.model;
        model.mttr = mttr;
        model.burst_left = 0.0;
        model.spare_slots += model.returns.len();
        for returned in model.returns.drain(..) {
            model.members.push(Member {
                rates: returned.rates,
                slots: 1,
            });
        }
        self.loss = ByHorizon::of(model);
    }
}
