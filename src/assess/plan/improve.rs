//! What would lower the risk of a pool that has been mended.

use super::effect::{Baseline, BaselineVdev, Effect, with_member_replaced};
use super::step::{Device, Replacement, Step, WhyReplace};
use super::{Placed, Situation};
use crate::assess::pools::{ByHorizon, Drive};
use crate::facts::correlation::Estimate;
use crate::facts::factor_name::FactorName;
use crate::facts::topology::permits::{self, Bar};
use crate::facts::topology::{Checkpoint, Kind};
use crate::facts::units::{Afr, Hours};
use crate::model::loss::{Return, VdevModel};
use std::collections::HashSet;

/// A step that does less is not worth a drive.
const LEAST_IMPROVEMENT: f64 = 1.05;
/// A drive is worth replacing only if it is this much likelier to fail than a new one.
const WORSE_THAN_NEW: f64 = 2.0;
/// Within a vdev, the worst drives are the best to replace.
const DRIVES_TRIED_PER_VDEV: usize = 3;
const WIDEST_SENSIBLE_MIRROR: usize = 4;

type Improvement<'a> = (Placed<'a>, Option<Effect>);

/// First what costs nothing, and then hardware, the most effective first.
pub fn improvements<'a>(
    situation: &'a Situation,
    mended: &Baseline<'a>,
    mends: &[Placed],
    has_lifted_bar: bool,
    is_worth_buying: bool,
) -> Vec<Improvement<'a>> {
    let pool = situation.pool;
    let bar = permits::bar(pool).filter(|_| !has_lifted_bar);
    // A removal ends by itself, and changes the pool that there is to improve.
    let is_removing = permits::bar(pool) == Some(Bar::Removal);
    let purchases = if is_removing {
        Vec::new()
    } else {
        purchases(situation, mended, mends)
    };

    let has_a_spare = mended
        .vdevs
        .iter()
        .any(|vdev| vdev.parts.repairs.has_a_spare());
    let mut free_steps = Vec::new();
    if let Some(checkpoint @ Bar::Checkpoint(phase)) = bar {
        let holds_up_spares = has_a_spare && phase == Checkpoint::Kept;
        if holds_up_spares || (is_worth_buying && !purchases.is_empty()) {
            free_steps.push(Step::Lift(checkpoint));
        }
    }
    if has_a_spare && pool.spare_agent_is_stopped {
        free_steps.push(Step::StartSpareAgent);
    }

    // What is only for the curious is not worth a checkpoint, and ZFS would refuse it.
    let is_barred = bar.is_some() && !free_steps.iter().any(|step| matches!(step, Step::Lift(_)));
    let purchases = purchases
        .into_iter()
        .filter(|_| !is_barred)
        .map(|(step, effect)| (step, Some(effect)));
    free_steps
        .into_iter()
        .map(|step| (Placed::in_pool(step), None))
        .chain(purchases)
        .collect()
}

fn purchases<'a>(
    situation: &'a Situation,
    mended: &Baseline<'a>,
    mends: &[Placed],
) -> Vec<(Placed<'a>, Effect)> {
    let busy_slots: HashSet<(usize, usize)> = mends
        .iter()
        .filter_map(|mend| mend.vdev.zip(mend.slot))
        .collect();
    let mut purchases = Vec::new();

    for (index, vdev) in mended.vdevs.iter().enumerate() {
        let best_possible = Effect {
            before: mended.loss(),
            then: mended.loss_without(index),
        };
        if best_possible.improvement() < LEAST_IMPROVEMENT {
            continue;
        }
        let is_free = |slot: usize| !busy_slots.contains(&(vdev.place, slot));
        for (step, model) in replacements_of_ageing(vdev, is_free)
            .into_iter()
            .chain(attachment(vdev, is_free))
        {
            let placed = Placed {
                step,
                vdev: Some(vdev.place),
                slot: None,
            };
            purchases.push((placed, mended.effect_of_changing(index, &model)));
        }
    }
    purchases.extend(
        with_a_hot_spare(situation, mended).map(|effect| (Placed::in_pool(Step::AddSpare), effect)),
    );

    purchases.retain(|(_, effect)| effect.improvement() >= LEAST_IMPROVEMENT);
    purchases.sort_by(|(_, one), (_, other)| other.improvement().total_cmp(&one.improvement()));
    drop_attachments_beside_the_replaced(&mut purchases);
    purchases
}

/// An attach names a drive of the mirror, which must still be there when its turn comes.
fn drop_attachments_beside_the_replaced(purchases: &mut Vec<(Placed, Effect)>) {
    let mut replaced = HashSet::new();
    purchases.retain(|(purchase, _)| match &purchase.step {
        Step::Replace(replacement) => replaced.insert(replacement.old.node.name.as_str()),
        Step::Attach { beside, .. } => !replaced.contains(beside.node.name.as_str()),
        _ => true,
    });
}

fn is_worse_than_new(drive: &Drive, new: Afr) -> bool {
    // A new drive's early risk is no reason to swap it for another new one.
    let is_new = drive
        .power_on_hours
        .is_some_and(|hours| Hours(hours as f64) < Hours::YEAR);
    let infancy = drive
        .rating
        .factors
        .iter()
        .find(|factor| is_new && factor.name == FactorName::Age);
    drive.rating.afr.0 / infancy.map_or(1.0, |age| age.value.max(1.0)) >= WORSE_THAN_NEW * new.0
}

fn replacements_of_ageing<'a>(
    vdev: &BaselineVdev<'a>,
    is_free: impl Fn(usize) -> bool,
) -> Vec<(Step<'a>, VdevModel)> {
    let parts = vdev.parts;
    let mut ageing: Vec<(usize, Device)> = Vec::new();
    for (member, holder) in parts.holders.iter().enumerate() {
        let leaf = holder.leaves[0];
        let number = parts.slots.slot_of(leaf);
        let device = Device {
            node: &parts.vdev.slots()[number],
            report: &parts.drives[leaf],
        };
        let is_alone = device.node.kind == Kind::Leaf && is_free(number);
        if is_alone && is_worse_than_new(&device.report.drive, parts.new_drive.afr) {
            ageing.push((member, device));
        }
    }

    let afr = |device: &Device| device.report.drive.rating.afr.0;
    ageing.sort_by(|(_, one), (_, other)| afr(other).total_cmp(&afr(one)));
    let replace = |(member, old)| {
        let replacement = Replacement {
            vdev: parts.vdev,
            old,
            why: WhyReplace::Ageing,
            spare: None,
        };
        (
            Step::Replace(replacement),
            with_member_replaced(&vdev.model, parts, member),
        )
    };
    ageing
        .into_iter()
        .take(DRIVES_TRIED_PER_VDEV)
        .map(replace)
        .collect()
}

fn attachment<'a>(
    vdev: &BaselineVdev<'a>,
    is_free: impl Fn(usize) -> bool,
) -> Option<(Step<'a>, VdevModel)> {
    let parts = vdev.parts;
    let slots = parts.vdev.slots();
    if slots.len() >= WIDEST_SENSIBLE_MIRROR {
        return None;
    }

    let candidates = permits::attachable_leaves(parts.vdev).filter_map(|leaf| {
        let number = slots.iter().position(|slot| std::ptr::eq(slot, leaf))?;
        is_free(number).then(|| Device::in_slot(parts, number, leaf))
    });
    let afr = |device: &Device| device.report.drive.rating.afr.0;
    let beside = candidates.min_by(|one, other| afr(one).total_cmp(&afr(other)))?;

    let mut model = VdevModel::clone(&vdev.model);
    model.returns.push(Return {
        after: parts.repairs.resilver,
        rates: parts.new_drive.outlook(Estimate::Best),
    });
    Some((
        Step::Attach {
            vdev: parts.vdev,
            beside,
        },
        model,
    ))
}

/// `None` if every vdev that can take a spare already has one.
fn with_a_hot_spare(situation: &Situation, mended: &Baseline) -> Option<Effect> {
    let lacks_one = |vdev: &BaselineVdev| {
        permits::takes_spares(vdev.parts.vdev) && !vdev.parts.repairs.has_a_spare()
    };
    if situation.pool.spare_agent_is_stopped || !mended.vdevs.iter().any(lacks_one) {
        return None;
    }

    let loss_with_spare = |vdev: &BaselineVdev| {
        if !lacks_one(vdev) {
            return vdev.loss;
        }
        ByHorizon::of(&VdevModel {
            mttr: vdev.parts.repairs.resilver,
            ..VdevModel::clone(&vdev.model)
        })
    };
    let losses: Vec<ByHorizon> = mended.vdevs.iter().map(loss_with_spare).collect();
    Some(Effect {
        before: mended.loss(),
        then: ByHorizon::any(&losses),
    })
}
