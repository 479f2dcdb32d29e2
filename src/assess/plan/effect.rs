//! What a step does to the pool's risk.
//!
//! Vdevs are independent, so a step in one needs only that one worked out again.

use super::step::{Replacement, Step, WhyReplace};
use super::{Placed, Situation};
use crate::assess::pools::pool::Vital;
use crate::assess::pools::vdev::VdevParts;
use crate::assess::pools::{ByHorizon, Content};
use crate::facts::correlation::Estimate;
use crate::facts::topology::permits;
use crate::facts::units::Hours;
use crate::model::loss::{Member, Swap, VdevModel};
use std::borrow::Cow;

#[derive(Clone, Copy)]
pub struct Effect {
    pub before: ByHorizon,
    pub then: ByHorizon,
}

impl Effect {
    /// How many times lower the yearly risk is afterwards.
    pub fn improvement(self) -> f64 {
        self.before.year.0 / self.then.year.0.max(f64::MIN_POSITIVE)
    }
}

pub struct BaselineVdev<'a> {
    /// Among all the pool's vdevs.
    pub place: usize,
    pub parts: &'a VdevParts<'a>,
    pub model: Cow<'a, VdevModel>,
    pub loss: ByHorizon,
}

/// The pool's vital vdevs, against which steps are measured.
pub struct Baseline<'a> {
    pub vdevs: Vec<BaselineVdev<'a>>,
    /// The risk of the first n vdevs, and of the last n, so that nothing is ever subtracted.
    of_first: Vec<ByHorizon>,
    of_last: Vec<ByHorizon>,
}

impl<'a> Baseline<'a> {
    fn new(vdevs: Vec<BaselineVdev<'a>>) -> Self {
        let of_first = running_totals(vdevs.iter().map(|vdev| vdev.loss));
        let of_last = running_totals(vdevs.iter().rev().map(|vdev| vdev.loss));
        Self {
            vdevs,
            of_first,
            of_last,
        }
    }

    pub fn as_it_stands(vital: &'a [Vital]) -> Self {
        let borrow = |vdev: &'a Vital| BaselineVdev {
            place: vdev.place,
            parts: vdev.parts,
            model: Cow::Borrowed(vdev.model),
            loss: vdev.loss,
        };
        Self::new(vital.iter().map(borrow).collect())
    }

    /// The pool when `mends` are done, its resilvers have ended and its spares are free again.
    pub fn once_mended(
        self,
        mends: &[Placed],
        has_lifted_bar: bool,
        situation: &Situation,
    ) -> Self {
        let pool = situation.pool;
        let spares_step_in =
            permits::spares_step_in(pool) || (has_lifted_bar && !pool.spare_agent_is_stopped);
        let mut vdevs = self.vdevs;

        let mut is_changed: Vec<bool> = vec![false; situation.vdevs.len()];
        for mend in mends {
            let Some((index, member)) = sick_member(mend, &vdevs) else {
                continue;
            };
            let vdev = &mut vdevs[index];
            vdev.model.to_mut().members[member].rates =
                vdev.parts.new_drive.outlook(Estimate::Best);
            is_changed[vdev.place] = true;
        }
        for vdev in &mut vdevs {
            let mttr = vdev.parts.repairs.mttr_with_all_spares_free(spares_step_in);
            if is_changed[vdev.place] || mttr != vdev.model.mttr || !vdev.model.returns.is_empty() {
                vdev.model = Cow::Owned(VdevModel {
                    mttr,
                    ..made_whole(&vdev.model)
                });
                vdev.loss = ByHorizon::of(&vdev.model);
            }
        }
        Self::new(vdevs)
    }

    pub fn loss(&self) -> ByHorizon {
        self.of_first[self.vdevs.len()]
    }

    /// The pool's risk if the vdev at `index` could not be lost.
    pub fn loss_without(&self, index: usize) -> ByHorizon {
        ByHorizon::any(&[
            self.of_first[index],
            self.of_last[self.vdevs.len() - 1 - index],
        ])
    }

    pub fn effect_of_changing(&self, index: usize, model: &VdevModel) -> Effect {
        Effect {
            before: self.loss(),
            then: ByHorizon::any(&[self.loss_without(index), ByHorizon::of(model)]),
        }
    }
}

fn running_totals(losses: impl Iterator<Item = ByHorizon>) -> Vec<ByHorizon> {
    let mut totals = vec![ByHorizon::any(&[])];
    for loss in losses {
        totals.push(ByHorizon::any(&[totals[totals.len() - 1], loss]));
    }
    totals
}

fn made_whole(model: &VdevModel) -> VdevModel {
    let mut whole = VdevModel {
        burst_left: 0.0,
        ..model.clone()
    };
    whole.spare_slots += model.returns.len();
    whole
        .members
        .extend(whole.returns.drain(..).map(|slot| Member {
            rates: slot.rates,
            slots: 1,
        }));
    whole
}

fn index_of(mend: &Placed, vdevs: &[BaselineVdev]) -> Option<usize> {
    vdevs
        .binary_search_by_key(&mend.vdev?, |vdev| vdev.place)
        .ok()
}

/// For the replacement of a sick drive, its vdev among `vdevs` and its place among that vdev's members.
fn sick_member(mend: &Placed, vdevs: &[BaselineVdev]) -> Option<(usize, usize)> {
    let Step::Replace(Replacement {
        old,
        why: WhyReplace::Sick,
        ..
    }) = &mend.step
    else {
        return None;
    };
    let index = index_of(mend, vdevs)?;
    let parts = vdevs[index].parts;
    let leaf = parts.place_of(mend.slot?, old.node);
    Some((
        index,
        parts
            .holders
            .iter()
            .position(|holder| holder.leaves[0] == leaf)?,
    ))
}

/// `model` with `member` replaced by a new drive, and kept online until that is filled.
pub fn with_member_replaced(model: &VdevModel, parts: &VdevParts, member: usize) -> VdevModel {
    // A second resilver waits for the one that runs.
    let mut missing = parts.missing_slots().zip(&model.returns);
    let running = missing.find(|(slot, _)| slot.content == Content::Resilvering);
    let after = running.map_or(Hours::ZERO, |(_, slot)| slot.after) + parts.repairs.resilver;
    VdevModel {
        swap: Some(Swap {
            member,
            after,
            rates: parts.new_drive.outlook(Estimate::Best),
        }),
        ..model.clone()
    }
}

/// The effect of `mend` alone, done now. `None` where the model has no figure for it.
pub fn of_mend(mend: &Placed, situation: &Situation, baseline: &Baseline) -> Option<Effect> {
    let index = index_of(mend, &baseline.vdevs)?;
    let BaselineVdev { parts, model, .. } = &baseline.vdevs[index];
    if let Some((_, member)) = sick_member(mend, &baseline.vdevs) {
        return Some(
            baseline.effect_of_changing(index, &with_member_replaced(model, parts, member)),
        );
    }

    let spare = match &mend.step {
        Step::Replace(Replacement {
            why: WhyReplace::Missing,
            spare,
            ..
        }) => *spare,
        // A drive that comes back is filled no slower than a new one.
        Step::BringOnline(_) | Step::ImportById(_) => None,
        _ => return None,
    };
    let slots = &parts.slots.slots;
    let number = mend
        .slot
        .filter(|&number| slots[number].content == Content::Missing)?;
    let gap = slots[..number]
        .iter()
        .filter(|slot| slot.content != Content::Full)
        .count();

    let mut changed = VdevModel::clone(model);
    let is_distributed = spare.is_some_and(|spare| spare.node.distributed_spare_of().is_some());
    let is_rebuilt =
        is_distributed && permits::running_fill(situation.pool) != Some(permits::Fill::Healing);
    changed.returns[gap].after = if is_rebuilt {
        parts.repairs.rebuild
    } else {
        parts.repairs.resilver_onto(spare.map(|spare| spare.report))
    };
    if let Some(spare) = spare {
        changed.returns[gap].rates = spare.report.drive.rating.outlook(Estimate::Best);
    }
    Some(baseline.effect_of_changing(index, &changed))
}
