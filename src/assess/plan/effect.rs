//! What a step does to the pool's risk.
//!
//! Vdevs are independent, so a step in one needs only that one worked out again.

use super::advice::{Effect, WhyReplace};
use super::situation::{Device, Situation};
use super::step::{self, Placed, Step};
use crate::assess::pools::{ByHorizon, Content, VdevParts, VitalVdev};
use crate::facts::correlation::Estimate;
use crate::facts::topology::Pool;
use crate::facts::topology::permits::{self, Fill};
use crate::facts::units::Hours;
use crate::model::loss::{Member, Swap, VdevModel};
use std::borrow::Cow;

/// The pool's vital vdevs, against which steps are measured. A vdev's `position` is among these.
pub struct Baseline<'a> {
    pub vdevs: Vec<BaselineVdev<'a>>,
    /// The risk of the first n vdevs, and of the last n, so that nothing is ever subtracted.
    of_first: Vec<ByHorizon>,
    of_last: Vec<ByHorizon>,
}

pub struct BaselineVdev<'a> {
    /// Among all the pool's vdevs.
    pub index: usize,
    pub parts: &'a VdevParts<'a>,
    /// Owned once a mend has changed it.
    pub model: Cow<'a, VdevModel>,
    /// By random failures alone.
    pub loss: ByHorizon,
}

impl<'a> Baseline<'a> {
    fn new(vdevs: Vec<BaselineVdev<'a>>) -> Self {
        Self {
            of_first: running_totals(vdevs.iter()),
            of_last: running_totals(vdevs.iter().rev()),
            vdevs,
        }
    }

    pub fn as_it_stands(vital: &[VitalVdev<'a>]) -> Self {
        let vdevs = vital.iter().map(|vdev| BaselineVdev {
            index: vdev.index,
            parts: vdev.parts,
            model: Cow::Borrowed(&vdev.risk.model),
            loss: vdev.risk.random_loss,
        });
        Self::new(vdevs.collect())
    }

    /// The pool when `mends` are done, its resilvers have ended and its spares are free again.
    pub fn once_mended(mut self, mends: &[Placed], situation: &Situation) -> Self {
        for mend in mends {
            if let Some(position) = self.position_of(mend) {
                self.vdevs[position].renew_sick_drive(mend);
            }
        }

        let pool = situation.pool;
        let are_spares_unbarred = step::lifts_the_bar(mends) && !pool.spare_agent_is_stopped;
        let spares_step_in = permits::spares_step_in(pool) || are_spares_unbarred;
        for vdev in &mut self.vdevs {
            vdev.make_whole(spares_step_in);
        }
        Self::new(self.vdevs)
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

    /// `None` unless the step is in a vital vdev.
    fn position_of(&self, placed: &Placed) -> Option<usize> {
        let index = placed.vdev?;
        self.vdevs
            .binary_search_by_key(&index, |vdev| vdev.index)
            .ok()
    }
}

fn running_totals<'a>(vdevs: impl Iterator<Item = &'a BaselineVdev<'a>>) -> Vec<ByHorizon> {
    let mut total = ByHorizon::any(&[]);
    let mut totals = vec![total];
    for vdev in vdevs {
        total = ByHorizon::any(&[total, vdev.loss]);
        totals.push(total);
    }
    totals
}

/// The effect of `mend` alone, done now. `None` where the model has no figure for it.
pub fn of_mend(mend: &Placed, situation: &Situation, baseline: &Baseline) -> Option<Effect> {
    let position = baseline.position_of(mend)?;
    let vdev = &baseline.vdevs[position];

    let changed = match &mend.step {
        Step::Replace(replacement) if replacement.why == WhyReplace::Missing => {
            vdev.with_slot_filling(mend.slot?, replacement.spare, situation.pool)?
        }
        // A drive that comes back is filled no slower than a new one.
        Step::BringOnline(_) | Step::ImportById(_) => {
            vdev.with_slot_filling(mend.slot?, None, situation.pool)?
        }
        _ => vdev.with_member_replaced(vdev.sick_member(mend)?),
    };
    Some(baseline.effect_of_changing(position, &changed))
}

impl BaselineVdev<'_> {
    /// Its model with `member` replaced by a new drive, and kept online until that is filled.
    pub fn with_member_replaced(&self, member: usize) -> VdevModel {
        // A second resilver waits for the one that runs.
        let mut missing = self.parts.slots.missing_slots().zip(&self.model.returns);
        let running = missing.find(|(slot, _)| slot.content == Content::Resilvering);
        let wait = running.map_or(Hours::ZERO, |(_, returning)| returning.after);

        let mut model = VdevModel::clone(&self.model);
        model.swap = Some(Swap {
            member,
            after: wait + self.parts.repairs.fill.resilver,
            rates: self.parts.new_drive.outlook(Estimate::Best),
        });
        model
    }

    /// Its model if `spare`, or a new drive, began to fill the slot now. `None` unless that is
    /// empty.
    fn with_slot_filling(
        &self,
        slot: usize,
        spare: Option<Device>,
        pool: &Pool,
    ) -> Option<VdevModel> {
        let slots = &self.parts.slots.slots;
        if slots[slot].content != Content::Missing {
            return None;
        }

        let mut model = VdevModel::clone(&self.model);
        let missing_before = slots[..slot].iter().filter(|slot| !slot.is_whole()).count();
        let returning = &mut model.returns[missing_before];

        let fill = self.parts.repairs.fill;
        let may_rebuild = permits::running_fill(pool) != Some(Fill::Healing);
        returning.after = match spare {
            Some(spare) if spare.is_distributed_spare() && may_rebuild => fill.rebuild,
            _ => fill.onto(spare.map(|spare| spare.report)),
        };
        if let Some(spare) = spare {
            returning.rates = spare.report.drive.rating.outlook(Estimate::Best);
        }
        Some(model)
    }

    /// Among the model's members, the sick drive that `mend` replaces.
    fn sick_member(&self, mend: &Placed) -> Option<usize> {
        let sick = mend.step.sick_drive()?;
        let leaf = self.parts.index_of(mend.slot?, sick.node);
        self.parts
            .holders
            .iter()
            .position(|holder| holder.leaf == leaf)
    }

    fn renew_sick_drive(&mut self, mend: &Placed) {
        if let Some(member) = self.sick_member(mend) {
            let rates = self.parts.new_drive.outlook(Estimate::Best);
            self.model.to_mut().members[member].rates = rates;
        }
    }

    /// Brings its missing slots back and frees its spares, and works its risk out again if need be.
    fn make_whole(&mut self, spares_step_in: bool) {
        let mttr = self.parts.repairs.mttr_with_all_spares_free(spares_step_in);
        let has_new_drives = matches!(self.model, Cow::Owned(_));
        if !has_new_drives && mttr == self.model.mttr && self.model.returns.is_empty() {
            return;
        }

        let model = self.model.to_mut();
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
