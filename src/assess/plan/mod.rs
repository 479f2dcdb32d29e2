//! What to do, in the order in which an experienced admin would do it: mend first, then improve.
//!
//! The steps can be run one after another, and each is one that ZFS permits at that point.
//!
//! `mend`, `known_bad`, `upkeep` and `improve` each look at the `situation` and propose `step`s,
//! which borrow from the pool. `effect` works out what a step would gain, and `risk_left` what
//! several would. This file puts them in order, and `adviser` turns the few that are kept into
//! `advice`, which owns its facts.

mod advice;
mod adviser;
mod effect;
mod improve;
mod known_bad;
mod mend;
mod risk_left;
mod situation;
mod step;
mod upkeep;

pub use advice::{
    Action, Advice, Ailment, Alternative, Attach, Effect, Filling, Handle, Preparation, Replace,
    Stage, Target, Task, WhyDetach, WhyReplace, WhyScrub,
};

use crate::assess::pools::{AssessedPool, ByHorizon};
use crate::facts::topology::{Concern, permits};
use crate::facts::units::Probability;
use crate::read::config::Config;
use adviser::Adviser;
use effect::Baseline;
use risk_left::needed_to_reach;
use situation::Situation;
use step::{Placed, Step};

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

impl Plan {
    pub fn for_pool(assessed: &AssessedPool, config: &Config) -> Self {
        let situation = Situation::of(assessed, config);
        let mut planner = Planner::new(&situation);

        match assessed.vital_vdevs() {
            None => planner.bring_back(),
            Some(vital) => {
                let as_it_stands = Baseline::as_it_stands(&vital);
                planner.mend(&as_it_stands, assessed.figures.loss_probability);
                planner.improve(as_it_stands);
                planner.replace_smr();
            }
        }

        planner.plan.advice.truncate(MOST_STEPS);
        planner.plan
    }
}

struct Planner<'a> {
    situation: &'a Situation<'a>,
    adviser: Adviser<'a>,
    /// The steps that later ones take to be done, with those that the plan has no room to show.
    planned: Vec<Placed<'a>>,
    plan: Plan,
}

impl<'a> Planner<'a> {
    fn new(situation: &'a Situation) -> Self {
        Self {
            situation,
            adviser: Adviser::new(situation.pool),
            planned: Vec::new(),
            plan: Plan::default(),
        }
    }

    /// For a pool whose data is out of reach: nothing may be replaced until it is back.
    fn bring_back(&mut self) {
        if self.situation.pool.concern() == Some(Concern::SuspendedByMultihost) {
            self.advise(&Placed::in_pool(Step::RuleOutOtherHosts), Stage::Mend, None);
        }
        self.advise(&Placed::in_pool(Step::Reconnect), Stage::Mend, None);
    }

    /// `present_loss` counts firmware deadlines, and `baseline` does not. So no step gets a figure
    /// until the last update has lifted those.
    fn mend(&mut self, baseline: &Baseline, present_loss: ByHorizon) {
        let mends = mends_in_order(self.situation);
        let is_update = |mend: &Placed| matches!(mend.step, Step::UpdateFirmware { .. });
        let last_update = mends.iter().rposition(is_update);

        for (position, mend) in mends.iter().enumerate().take(MOST_STEPS) {
            let effect = match last_update {
                Some(last) if position < last => None,
                Some(last) if position == last => Some(Effect {
                    before: present_loss,
                    then: baseline.loss(),
                }),
                _ => effect::of_mend(mend, self.situation, baseline),
            };
            self.advise(mend, Stage::Mend, effect);
        }
        self.planned = mends;
    }

    fn improve(&mut self, as_it_stands: Baseline<'a>) {
        let mended = as_it_stands.once_mended(&self.planned, self.situation);
        let is_worth_buying = mended.loss().year > WORTH_BUYING_ABOVE;
        let mut improvements =
            improve::improvements(self.situation, &mended, &self.planned, is_worth_buying);
        improvements.truncate(MOST_STEPS);

        let is_needed = needed_to_reach(WORTH_BUYING_ABOVE, mended.loss(), &improvements);
        for (improvement, is_needed) in improvements.into_iter().zip(is_needed) {
            let placed = improvement.placed;
            if is_needed || placed.step.costs_nothing() {
                self.advise(&placed, Stage::Improve, improvement.effect);
                self.planned.push(placed);
            } else {
                let advice = self
                    .adviser
                    .advise(&placed, Stage::Improve, improvement.effect);
                self.plan.more_advice.push(advice);
            }
        }
    }

    fn replace_smr(&mut self) {
        if permits::bar(self.situation.pool).is_some() && !step::lifts_the_bar(&self.planned) {
            return;
        }
        for replacement in known_bad::smr_replacements(self.situation, &self.planned) {
            self.advise(&replacement, Stage::Improve, None);
        }
    }

    fn advise(&mut self, placed: &Placed, stage: Stage, effect: Option<Effect>) {
        let advice = self.adviser.advise(placed, stage, effect);
        self.plan.advice.push(advice);
    }
}

fn mends_in_order<'a>(situation: &'a Situation) -> Vec<Placed<'a>> {
    let mut mends = mend::of_devices(situation);
    if let Some(bar) = permits::bar(situation.pool)
        && mends.iter().any(|mend| mend.step.is_barred_by(bar))
    {
        mends.push(Placed::in_pool(Step::Lift(bar)));
    }

    let has_device_work = !mends.is_empty();
    let updates = known_bad::firmware_updates(situation);
    let upkeep = upkeep::steps(situation, has_device_work);
    mends.extend(updates.into_iter().chain(upkeep).map(Placed::in_pool));

    // The sort is stable, so within a rank the most urgent stay first.
    mends.sort_by_key(|mend| mend.step.rank());
    mends
}

#[cfg(test)]
mod tests;
