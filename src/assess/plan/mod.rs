//! What to do, in the order in which an experienced admin would do it: mend first, then improve.
//!
//! The steps can be run one after another, and each is one that ZFS permits at that point.

mod advice;
mod effect;
mod improve;
mod known_bad;
mod mend;
mod step;
mod upkeep;
mod wording;

pub use advice::{Action, Advice, Stage};

use crate::assess::pools::pool::Vital;
use crate::assess::pools::vdev::VdevParts;
use crate::assess::pools::{ByHorizon, DriveReport, ScanReport};
use crate::facts::topology::permits::{self, Fill};
use crate::facts::topology::{Concern, Pool};
use crate::facts::units::{Afr, Probability};
use effect::{Baseline, Effect};
use step::{Device, Step};
use wording::Filling;

/// Later steps show once these are done.
const MOST_STEPS: usize = 8;
/// Under this yearly risk, more hardware buys nothing that other risks would not swamp.
const WORTH_BUYING_ABOVE: Probability = Probability(1e-4);

/// All that a plan is made from.
pub struct Situation<'a> {
    pub pool: &'a Pool,
    pub vdevs: &'a [VdevParts<'a>],
    pub cache: &'a [DriveReport],
    pub spares: &'a [DriveReport],
    pub scan: &'a ScanReport,
    /// The rate from which a working drive is to be replaced.
    pub sick_from: Afr,
    pub is_scrub_overdue: bool,
}

#[derive(Default)]
pub struct Plan {
    pub advice: Vec<Advice>,
    /// Hardware that would lower a risk that is already low.
    pub more_advice: Vec<Advice>,
}

/// A step, with the place of its vdev and slot in the pool if it has one.
struct Placed<'a> {
    step: Step<'a>,
    vdev: Option<usize>,
    slot: Option<usize>,
}

impl<'a> Placed<'a> {
    fn in_pool(step: Step<'a>) -> Self {
        Self {
            step,
            vdev: None,
            slot: None,
        }
    }
}

/// For a pool whose data is out of reach: nothing may be replaced until it is back.
pub fn for_lost_pool(situation: &Situation) -> Plan {
    let may_be_elsewhere = situation.pool.concern() == Some(Concern::SuspendedByMultihost);
    let steps = may_be_elsewhere
        .then_some(Step::RuleOutOtherHosts)
        .into_iter()
        .chain([Step::Reconnect]);

    let mut writer = Writer::new(situation);
    let advice = steps
        .map(|step| writer.advise(&Placed::in_pool(step), Stage::Mend, None))
        .collect();
    Plan {
        advice,
        more_advice: Vec::new(),
    }
}

pub fn for_working_pool(situation: &Situation, vital: &[Vital]) -> Plan {
    let mends = mends_in_order(situation);
    let mut writer = Writer::new(situation);
    let mut plan = Plan::default();

    let as_it_stands = Baseline::as_it_stands(vital);
    let with_deadlines = ByHorizon::any(
        &vital
            .iter()
            .map(Vital::loss_with_deadlines)
            .collect::<Vec<_>>(),
    );
    let mut updates_left = mends
        .iter()
        .filter(|mend| matches!(mend.step, Step::UpdateFirmware { .. }))
        .count();
    for mend in mends.iter().take(MOST_STEPS) {
        let is_update = matches!(mend.step, Step::UpdateFirmware { .. });
        updates_left -= usize::from(is_update);
        // The steps' figures leave deadlines out, so none is given until the last of those is lifted.
        let effect = match updates_left {
            1.. => None,
            0 if is_update => Some(Effect {
                before: with_deadlines,
                then: as_it_stands.loss(),
            }),
            0 => effect::of_mend(mend, situation, &as_it_stands),
        };
        plan.advice.push(writer.advise(mend, Stage::Mend, effect));
    }

    let has_lifted_bar = mends.iter().any(|mend| matches!(mend.step, Step::Lift(_)));
    let mended = as_it_stands.once_mended(&mends, has_lifted_bar, situation);
    let is_worth_buying = mended.loss().year > WORTH_BUYING_ABOVE;
    let improvements =
        improve::improvements(situation, &mended, &mends, has_lifted_bar, is_worth_buying);
    let mut planned: Vec<&Placed> = mends.iter().collect();
    for (improvement, effect) in improvements.iter().take(MOST_STEPS) {
        let is_free = matches!(improvement.step, Step::Lift(_) | Step::StartSpareAgent);
        let advice = writer.advise(improvement, Stage::Improve, *effect);
        if is_free || is_worth_buying {
            planned.push(improvement);
            plan.advice.push(advice);
        } else {
            plan.more_advice.push(advice);
        }
    }

    if permits::bar(situation.pool).is_none()
        || planned
            .iter()
            .any(|placed| matches!(placed.step, Step::Lift(_)))
    {
        let replacements = known_bad::smr_replacements(situation, &planned);
        plan.advice.extend(
            replacements
                .iter()
                .map(|step| writer.advise(step, Stage::Improve, None)),
        );
    }
    plan.advice.truncate(MOST_STEPS);
    plan
}

fn mends_in_order<'a>(situation: &'a Situation) -> Vec<Placed<'a>> {
    let mut mends = mend::of_devices(situation);
    let bar = permits::bar(situation.pool)
        .filter(|&bar| mends.iter().any(|mend| mend.step.is_barred_by(bar)));
    mends.extend(bar.map(Step::Lift).map(Placed::in_pool));

    let has_device_work = !mends.is_empty();
    mends.extend(
        known_bad::firmware_updates(situation)
            .into_iter()
            .map(Placed::in_pool),
    );
    mends.extend(
        upkeep::steps(situation, has_device_work)
            .into_iter()
            .map(Placed::in_pool),
    );
    // The sort is stable, so within a rank the most urgent stay first.
    mends.sort_by_key(|mend| mend.step.rank());
    mends
}

/// Writes steps as advice, keeping track of the resilver that the steps so far have started.
struct Writer<'a> {
    situation: &'a Situation<'a>,
    running: Option<Fill>,
}

impl<'a> Writer<'a> {
    fn new(situation: &'a Situation) -> Self {
        Self {
            situation,
            running: permits::running_fill(situation.pool),
        }
    }

    fn advise(&mut self, placed: &Placed, stage: Stage, effect: Option<Effect>) -> Advice {
        let filling = self.start_filling(&placed.step);
        let said = wording::say(&placed.step, self.situation, filling, effect);
        Advice {
            worded_action: said.action,
            stage,
            vdev: placed
                .vdev
                .map(|vdev| self.situation.vdevs[vdev].vdev.node.name.clone()),
            worded_drive: placed
                .step
                .device()
                .map(|device| device.report.tag().to_owned()),
            worded_summary: said.summary,
            worded_command: said.command,
            worded_locate_command: placed
                .step
                .place_to_visit()
                .and_then(|place| place.locate_command.clone()),
            loss_probability: effect.map(|effect| effect.then),
            improvement: effect.map(Effect::improvement),
        }
    }

    fn start_filling(&mut self, step: &Step) -> Filling {
        let (vdev, spare) = match step {
            Step::Replace(replacement) => (replacement.vdev, replacement.spare),
            Step::Attach { vdev, .. } => (*vdev, None),
            Step::BringOnline(_) => {
                // A drive that comes back catches up by a healing resilver.
                self.running.get_or_insert(Fill::Healing);
                return Filling::Healing;
            }
            _ => return Filling::Healing,
        };
        let is_distributed =
            spare.is_some_and(|spare: Device| spare.node.distributed_spare_of().is_some());
        let permitted = permits::permitted_fill(vdev, self.running, is_distributed);
        self.running = permitted.or(Some(Fill::Healing));
        match permitted {
            Some(Fill::Healing) => Filling::Healing,
            Some(Fill::Sequential) => Filling::Sequential,
            None => Filling::AfterRebuild,
        }
    }
}

#[cfg(test)]
mod tests;
