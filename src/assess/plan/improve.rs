//! What would lower the risk of a pool that has been mended.

use super::advice::{Effect, WhyReplace};
use super::effect::{Baseline, BaselineVdev};
use super::situation::{Device, Situation};
use super::step::{self, Placed, Step};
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
/// It survives as many failures as raidz3.
const WIDEST_SENSIBLE_MIRROR: usize = 4;

pub struct Improvement<'a> {
    pub placed: Placed<'a>,
    pub effect: Option<Effect>,
}

/// A step that takes a new drive.
struct Purchase<'a> {
    placed: Placed<'a>,
    effect: Effect,
}

/// A step that might be worth a drive, and its vdev as it would be afterwards.
struct Candidate<'a> {
    step: Step<'a>,
    model: VdevModel,
}

/// First what costs nothing, and then hardware, the most effective first.
pub fn improvements<'a>(
    situation: &Situation,
    mended: &Baseline<'a>,
    mends: &[Placed],
    is_worth_buying: bool,
) -> Vec<Improvement<'a>> {
    let pool = situation.pool;
    let has_a_spare = mended
        .vdevs
        .iter()
        .any(|vdev| vdev.parts.repairs.has_a_spare());
    let mut purchases = match permits::bar(pool) {
        // A removal ends by itself, and changes the pool that there is to improve.
        Some(Bar::Removal) => Vec::new(),
        _ => purchases(situation, mended, mends),
    };

    let mut free_steps = Vec::new();
    if let Some(bar @ Bar::Checkpoint(phase)) = permits::bar(pool)
        && !step::lifts_the_bar(mends)
    {
        let holds_up_spares = has_a_spare && phase == Checkpoint::Kept;
        if holds_up_spares || (is_worth_buying && !purchases.is_empty()) {
            free_steps.push(Step::Lift(bar));
        } else {
            // What is only for the curious is not worth a checkpoint, and ZFS would refuse it.
            purchases.clear();
        }
    }
    if has_a_spare && pool.spare_agent_is_stopped {
        free_steps.push(Step::StartSpareAgent);
    }

    let free = free_steps.into_iter().map(|step| Improvement {
        placed: Placed::in_pool(step),
        effect: None,
    });
    let bought = purchases.into_iter().map(|purchase| Improvement {
        placed: purchase.placed,
        effect: Some(purchase.effect),
    });
    free.chain(bought).collect()
}

#[derive(PartialEq, Eq, Hash)]
struct SlotOfPool {
    vdev: usize,
    slot: usize,
}

fn purchases<'a>(
    situation: &Situation,
    mended: &Baseline<'a>,
    mends: &[Placed],
) -> Vec<Purchase<'a>> {
    let mut busy_slots = HashSet::new();
    for mend in mends {
        if let (Some(vdev), Some(slot)) = (mend.vdev, mend.slot) {
            busy_slots.insert(SlotOfPool { vdev, slot });
        }
    }

    let mut purchases = Vec::new();
    for (position, vdev) in mended.vdevs.iter().enumerate() {
        let best_possible = Effect {
            before: mended.loss(),
            then: mended.loss_without(position),
        };
        if best_possible.improvement() < LEAST_IMPROVEMENT {
            continue;
        }

        let is_free = |slot: usize| {
            let vdev = vdev.index;
            !busy_slots.contains(&SlotOfPool { vdev, slot })
        };
        let mut candidates = replacements_of_ageing(vdev, is_free);
        candidates.extend(attachment(vdev, is_free));
        for Candidate { step, model } in candidates {
            purchases.push(Purchase {
                placed: Placed::in_vdev(step, vdev.index),
                effect: mended.effect_of_changing(position, &model),
            });
        }
    }
    purchases.extend(hot_spare(situation, mended));

    let gain = |purchase: &Purchase| purchase.effect.improvement();
    purchases.retain(|purchase| gain(purchase) >= LEAST_IMPROVEMENT);
    purchases.sort_by(|one, other| gain(other).total_cmp(&gain(one)));
    drop_attachments_beside_the_replaced(&mut purchases);
    purchases
}

/// An attach names a drive of the mirror, which must still be there when its turn comes.
fn drop_attachments_beside_the_replaced(purchases: &mut Vec<Purchase>) {
    let mut replaced = HashSet::new();
    purchases.retain(|purchase| match &purchase.placed.step {
        Step::Replace(replacement) => replaced.insert(replacement.old.node.name.as_str()),
        Step::Attach { beside, .. } => !replaced.contains(beside.node.name.as_str()),
        _ => true,
    });
}

/// `is_free` says of a slot that no mend has to do with it.
fn replacements_of_ageing<'a>(
    vdev: &BaselineVdev<'a>,
    is_free: impl Fn(usize) -> bool,
) -> Vec<Candidate<'a>> {
    struct Ageing<'a> {
        /// Among the model's members.
        member: usize,
        device: Device<'a>,
    }

    let parts = vdev.parts;
    let mut ageing = Vec::new();
    for (member, holder) in parts.holders.iter().enumerate() {
        let slot = parts.slots.slot_of(holder.leaf);
        let node = &parts.vdev.slots()[slot];
        let report = &parts.drives[holder.leaf];

        let is_left_alone = node.kind == Kind::Leaf && is_free(slot);
        if is_left_alone && is_worse_than_new(&report.drive, parts.new_drive.afr) {
            let device = Device { node, report };
            ageing.push(Ageing { member, device });
        }
    }
    ageing.sort_by(|one, other| other.device.afr().total_cmp(&one.device.afr()));
    ageing.truncate(DRIVES_TRIED_PER_VDEV);

    let candidates = ageing.iter().map(|old| Candidate {
        step: Step::replace_with_new(parts.vdev, old.device, WhyReplace::Ageing),
        model: vdev.with_member_replaced(old.member),
    });
    candidates.collect()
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

/// One more copy for a mirror or a bare disk, beside its soundest drive.
fn attachment<'a>(
    vdev: &BaselineVdev<'a>,
    is_free: impl Fn(usize) -> bool,
) -> Option<Candidate<'a>> {
    let parts = vdev.parts;
    let slots = parts.vdev.slots();
    if slots.len() >= WIDEST_SENSIBLE_MIRROR {
        return None;
    }

    let devices = permits::attachable_leaves(parts.vdev).filter_map(|leaf| {
        let number = slots.iter().position(|slot| std::ptr::eq(slot, leaf))?;
        is_free(number).then(|| Device::in_slot(parts, number, leaf))
    });
    let beside = devices.min_by(|one, other| one.afr().total_cmp(&other.afr()))?;

    let mut model = VdevModel::clone(&vdev.model);
    model.returns.push(Return {
        after: parts.repairs.fill.resilver,
        rates: parts.new_drive.outlook(Estimate::Best),
    });
    let step = Step::Attach {
        vdev: parts.vdev,
        beside,
    };
    Some(Candidate { step, model })
}

/// `None` if every vdev that can take a spare already has one, or if none would step in.
fn hot_spare<'a>(situation: &Situation, mended: &Baseline) -> Option<Purchase<'a>> {
    if situation.pool.spare_agent_is_stopped || !mended.vdevs.iter().any(lacks_a_spare) {
        return None;
    }

    let losses: Vec<ByHorizon> = mended.vdevs.iter().map(loss_with_a_spare).collect();
    Some(Purchase {
        placed: Placed::in_pool(Step::AddSpare),
        effect: Effect {
            before: mended.loss(),
            then: ByHorizon::any(&losses),
        },
    })
}

fn lacks_a_spare(vdev: &BaselineVdev) -> bool {
    permits::takes_spares(vdev.parts.vdev) && !vdev.parts.repairs.has_a_spare()
}

fn loss_with_a_spare(vdev: &BaselineVdev) -> ByHorizon {
    if !lacks_a_spare(vdev) {
        return vdev.loss;
    }
    let mut model = VdevModel::clone(&vdev.model);
    model.mttr = vdev.parts.repairs.fill.resilver;
    ByHorizon::of(&model)
}
