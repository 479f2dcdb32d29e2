//! What to do, in the order in which an experienced admin would do it: repair first, then improve.
//!
//! The steps can be run one after another, and each is one that ZFS permits at that point.
//!
//! `repair`, `maintenance` and `improve` each put forward a `proposal` for what they find, and
//! `effect` works out what one would gain. This file puts them in order, and keeps the first few as
//! `advice`.
//!
//! The order goes first by the kind of step, which is its `Rank`. Within a rank, repairs stay as
//! `repair` found them: the vdev with least tolerance first, and of working drives the sickest. So
//! a raidz2 with one drive offline, one dead and one sick is told to:
//!
//! 1. bring the offline drive back, which costs nothing;
//! 2. replace the dead one;
//! 3. replace the sick one, while it is still online.
//!
//! Only then come purchases, by their gain. They are measured against the pool as those repairs
//! leave it, or one dead disk would make every purchase look urgent.

mod advice;
mod effect;
mod improve;
mod maintenance;
mod proposal;
mod repair;

pub use advice::{
    Action, Advice, Ailment, Alternative, Attach, Effect, Filling, Handle, Preparation, Replace,
    Stage, Target, Task, WhyDetach, WhyReplace, WhyScrub,
};
pub use proposal::Planner;

use crate::assess::pools::{ByHorizon, Leaf, vital_models};
use crate::facts::topology::PoolConcern;
use crate::facts::topology::permits::{self, Bar, Fill};
use crate::facts::units::Probability;
use effect::Scenario;
use proposal::Proposal;

/// Later steps show once these are done.
const MOST_STEPS: usize = 8;
/// Under this yearly risk, more hardware buys nothing that other risks would not swamp.
const WORTH_BUYING_ABOVE: Probability = Probability(1e-4);

#[derive(Default)]
pub struct Plan {
    pub advice: Vec<Advice>,
    /// Hardware that would lower a risk that is already low.
    pub more_advice: Vec<Advice>,
}

impl<'a> Planner<'a> {
    /// `present_loss` is the pool's risk as the report gives it.
    pub fn plan(&self, present_loss: ByHorizon) -> Plan {
        let Some(vital) = vital_models(self.pool, self.vdevs) else {
            return self.plan_to_reconnect();
        };
        let as_it_stands = Scenario::as_it_stands(&vital);
        let mut repairs = self.repairs_in_order();
        self.measure(&mut repairs, &as_it_stands, present_loss);

        // Later steps take every repair to be done, even those that the plan has no room to show.
        let repaired = as_it_stands.once_repaired(&repairs, self.pool);
        let improvements = self.improvements_by_need(&repaired, &repairs);

        let needed = improvements
            .iter()
            .filter_map(|(step, is_needed)| is_needed.then_some(step));
        let earlier: Vec<&Proposal> = repairs.iter().chain(needed).collect();
        // An SMR drive that works is not worth giving up a checkpoint for, so its replacement waits
        // until something else lifts the bar.
        let is_barred =
            permits::bar(self.pool).is_some() && !earlier.iter().any(|step| step.lifts_the_bar());
        let smr_replacements = if is_barred {
            Vec::new()
        } else {
            self.smr_replacements(&earlier)
        };

        let mut running = permits::running_fill(self.pool);
        let mut advise = |mut step, stage| {
            choose_filling(&mut step, &mut running);
            self.advice(step, stage)
        };

        let mut plan = Plan::default();
        for step in repairs.into_iter().take(MOST_STEPS) {
            plan.advice.push(advise(step, Stage::Repair));
        }
        for (step, is_needed) in improvements {
            let list = if is_needed {
                &mut plan.advice
            } else {
                &mut plan.more_advice
            };
            list.push(advise(step, Stage::Improve));
        }
        for step in smr_replacements {
            plan.advice.push(advise(step, Stage::Improve));
        }
        plan.advice.truncate(MOST_STEPS);
        plan
    }

    /// For a pool whose data is out of reach: nothing may be replaced until it is back.
    fn plan_to_reconnect(&self) -> Plan {
        let concern = self.pool.concern();
        let mut tasks = Vec::new();
        if concern == Some(PoolConcern::SuspendedByMultihost) {
            tasks.push(Task::RuleOutOtherHosts);
        }
        tasks.push(Task::Reconnect(concern));

        let steps = tasks.into_iter().map(Proposal::new);
        Plan {
            advice: steps.map(|step| self.advice(step, Stage::Repair)).collect(),
            more_advice: Vec::new(),
        }
    }

    /// Every step that puts something right. A checkpoint or a removal is ended only if it stands
    /// in the way of one of them.
    fn repairs_in_order(&self) -> Vec<Proposal<'a>> {
        let mut repairs = self.device_repairs();
        if let Some(bar) = permits::bar(self.pool)
            && repairs.iter().any(|repair| is_barred_by(&repair.task, bar))
        {
            repairs.push(Proposal::new(Task::Lift(bar)));
        }

        let has_device_work = !repairs.is_empty();
        repairs.extend(self.firmware_updates());
        repairs.extend(
            self.data_checks(has_device_work)
                .into_iter()
                .map(Proposal::new),
        );

        // The sort is stable, so within a rank the most urgent stay first.
        repairs.sort_by_key(|repair| rank(&repair.task));
        repairs
    }

    /// Gives its effect to each repair that will be shown.
    ///
    /// `present_loss` counts firmware deadlines, and a scenario does not. So no step gets a figure
    /// until the last update has lifted those.
    fn measure(&self, repairs: &mut [Proposal], as_it_stands: &Scenario, present_loss: ByHorizon) {
        let is_update = |repair: &Proposal| matches!(repair.task, Task::UpdateFirmware { .. });
        let last_update = repairs.iter().rposition(is_update);

        for (position, repair) in repairs.iter_mut().enumerate().take(MOST_STEPS) {
            repair.effect = match last_update {
                Some(last) if position < last => None,
                Some(last) if position == last => Some(Effect {
                    before: present_loss,
                    then: as_it_stands.loss(),
                }),
                _ => as_it_stands.effect_of(repair, self.pool),
            };
        }
    }

    /// Each improvement, and whether it belongs in the plan or is only for the curious.
    fn improvements_by_need(
        &self,
        repaired: &Scenario<'a>,
        repairs: &[Proposal],
    ) -> Vec<(Proposal<'a>, bool)> {
        let is_worth_buying = repaired.loss().year > WORTH_BUYING_ABOVE;
        let mut steps = self.improvements(repaired, repairs, is_worth_buying);
        steps.truncate(MOST_STEPS);

        let needs = improve::needed_to_reach(WORTH_BUYING_ABOVE, repaired.loss(), &steps);
        let by_need = steps.into_iter().zip(needs).map(|(step, is_needed)| {
            let costs_nothing = matches!(step.task, Task::Lift(_) | Task::StartSpareAgent);
            (step, is_needed || costs_nothing)
        });
        by_need.collect()
    }

    fn advice(&self, step: Proposal, stage: Stage) -> Advice {
        Advice {
            pool: self.pool.name.clone(),
            vdev: step.vdev.map(|vdev| vdev.name.clone()),
            stage,
            task: step.task,
            effect: step.effect,
        }
    }
}

/// Settles how `step` starts its resilver beside the one that is `running` once the steps before it
/// are done. ZFS refuses to run the two kinds at once.
fn choose_filling(step: &mut Proposal, running: &mut Option<Fill>) {
    let (filling, vdev) = match (&mut step.task, step.vdev) {
        (Task::Replace(replace), Some(vdev)) => (&mut replace.filling, vdev),
        (Task::Attach(attach), Some(vdev)) => (&mut attach.filling, vdev),
        (Task::BringOnline { .. }, _) => {
            // A drive that comes back catches up by a healing resilver.
            running.get_or_insert(Fill::Healing);
            return;
        }
        _ => return,
    };

    let is_onto_distributed_spare = step.spare.is_some_and(Leaf::is_distributed_spare);
    let permitted = permits::permitted_fill(vdev.kind, *running, is_onto_distributed_spare);
    *running = permitted.or(Some(Fill::Healing));
    *filling = match permitted {
        Some(Fill::Healing) => Filling::Healing,
        Some(Fill::Sequential) => Filling::Sequential,
        None => Filling::AfterRebuild,
    };
}

/// The order of a plan: first what costs nothing and restores most.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    RegainPool,
    RegainDrive,
    FindRenamedDrives,
    LiftBar,
    DetachDead,
    FillEmptySlot,
    ReplaceCoveredDrive,
    DetachOrUpdate,
    ReplaceWorkingDrive,
    RepairIdleDevice,
    RestoreFiles,
    CheckData,
    Improve,
}

fn rank(task: &Task) -> Rank {
    match task {
        Task::RuleOutOtherHosts | Task::Reconnect(_) => Rank::RegainPool,
        Task::BringOnline { .. } => Rank::RegainDrive,
        Task::ImportById { .. } => Rank::FindRenamedDrives,
        Task::Lift(_) => Rank::LiftBar,
        Task::Detach(_, WhyDetach::DeadReplacement | WhyDetach::DeadSpare) => Rank::DetachDead,
        Task::RemoveLog(_) => Rank::FillEmptySlot,
        Task::Replace(replace) => match replace.why {
            WhyReplace::Missing => Rank::FillEmptySlot,
            WhyReplace::BehindSpare | WhyReplace::Unfinished => Rank::ReplaceCoveredDrive,
            WhyReplace::Sick | WhyReplace::Ageing | WhyReplace::Smr => Rank::ReplaceWorkingDrive,
        },
        Task::Detach(..) | Task::UpdateFirmware { .. } => Rank::DetachOrUpdate,
        Task::RenewSpare(..) | Task::RemoveCache(..) => Rank::RepairIdleDevice,
        Task::RestoreFiles => Rank::RestoreFiles,
        Task::ClearErrors(_)
        | Task::ClearSharedErrors
        | Task::Scrub(_)
        | Task::AwaitResilver
        | Task::AwaitScrub => Rank::CheckData,
        Task::StartSpareAgent | Task::AddSpare | Task::Attach(_) => Rank::Improve,
    }
}

/// Whether ZFS would refuse `task` while `bar` is in force.
fn is_barred_by(task: &Task, bar: Bar) -> bool {
    match task {
        Task::Replace(_)
        | Task::Attach(_)
        | Task::AddSpare
        | Task::RemoveLog(_)
        | Task::RenewSpare(..) => true,
        Task::Detach(..) | Task::RemoveCache(..) => bar != Bar::Removal,
        _ => false,
    }
}

#[cfg(test)]
mod tests;
