//! The figures of one vdev, as `docs/model.md` defines them.

use super::chain::{Chain, StateOdds};
use super::outlook::{NEAR_TERM, Outlook};
use super::state::{MOST_STATES, MOST_TOLERANCE, State};
use super::subsets::{Survival, symmetric_polynomials, weights_of_sets_with_each};
use crate::facts::correlation::Correlation;
use crate::facts::units::{Afr, HOURS_PER_YEAR, Hours, Probability};
use std::cmp::Reverse;

/// Keeps the repair rate finite.
const SHORTEST_REPAIR: Hours = Hours::from_seconds(1.0);
/// Times at which no return or swap has happened yet, and at which all have.
const BEFORE_ANY_CHANGE: Hours = Hours(f64::NEG_INFINITY);
const AFTER_ALL_CHANGES: Hours = Hours(f64::INFINITY);

/// A drive that holds one whole slot, or several that fail together.
#[derive(Debug, Clone, Copy)]
pub struct Member {
    pub rates: Outlook,
    pub slots: usize,
}

/// A missing slot, and the drive with which it comes back.
#[derive(Debug, Clone, Copy)]
pub struct Return {
    pub after: Hours,
    pub rates: Outlook,
}

/// A working drive being replaced: the member's rate changes once the new drive is filled.
#[derive(Debug, Clone, Copy)]
pub struct Swap {
    /// Its index in `members`.
    pub member: usize,
    pub after: Hours,
    pub rates: Outlook,
}

/// A vdev that is still alive.
#[derive(Debug, Clone)]
pub struct VdevModel {
    pub members: Vec<Member>,
    /// How many more slots it can lose: its parity less its missing slots. They are not hot spares.
    pub spare_slots: usize,
    pub returns: Vec<Return>,
    pub swap: Option<Swap>,
    /// How long a later failure takes to repair.
    pub mttr: Hours,
    pub correlation: Correlation,
    /// The share of a burst that the failures behind its missing slots have yet to bring.
    pub burst_left: f64,
}

impl VdevModel {
    /// A whole vdev of equal drives.
    pub fn uniform(
        width: usize,
        parity: usize,
        afr: Afr,
        mttr: Hours,
        correlation: Correlation,
    ) -> Self {
        let member = Member {
            rates: Outlook::steady(afr),
            slots: 1,
        };
        Self {
            members: vec![member; width],
            spare_slots: parity,
            returns: Vec::new(),
            swap: None,
            mttr,
            correlation,
            burst_left: 0.0,
        }
    }

    /// How many more drives it is sure to survive the loss of.
    pub fn tolerance(&self) -> usize {
        self.tolerance_with(0)
    }

    /// At worst, the drives that hold the most slots fail first.
    fn tolerance_with(&self, returned_slots: usize) -> usize {
        let slots_by_drive = self.members.iter().map(|member| member.slots);
        let mut shared: Vec<usize> = slots_by_drive.filter(|&slots| slots > 1).collect();
        shared.sort_unstable_by_key(|&slots| Reverse(slots));

        let mut slots_left = self.spare_slots + returned_slots;
        for (survived, &slots) in shared.iter().enumerate() {
            if slots > slots_left {
                return survived;
            }
            slots_left -= slots;
        }
        shared.len() + slots_left
    }

    /// When its last missing slot is back.
    pub fn whole_after(&self) -> Option<Hours> {
        self.returns
            .iter()
            .map(|slot| slot.after)
            .reduce(Hours::max)
    }

    /// The chance of loss by each of `horizons`, which must ascend.
    ///
    /// A chain's rates are constant, so the time is cut wherever a rate or a slot changes, and each
    /// piece has its own chain.
    pub fn loss_curve<const N: usize>(&self, horizons: [Hours; N]) -> [Probability; N] {
        let mut now = Hours::ZERO;
        let mut odds = self.starting_odds();
        horizons.map(|horizon| {
            while now < horizon {
                let until = self.next_change(now, horizon);
                self.chain_at(now).advance(&mut odds, until - now);
                now = until;
            }
            odds.loss()
        })
    }

    pub fn loss_within(&self, horizon: Hours) -> Probability {
        let [loss] = self.loss_curve([horizon]);
        loss
    }

    /// What is left of a burst is counted at once, so that no estimate of the time to go can crowd
    /// it into a horizon, or out of one.
    fn starting_odds(&self) -> StateOdds {
        if self.burst_left > 0.0 {
            self.chain_at(Hours::ZERO).after_burst(self.burst_left)
        } else {
            StateOdds::no_failure()
        }
    }

    /// When the chain next changes after `now`, or `horizon` if that is sooner.
    fn next_change(&self, now: Hours, horizon: Hours) -> Hours {
        let returns = self.returns.iter().map(|slot| slot.after);
        let swap = self.swap.map(|swap| swap.after);
        let changes = returns.chain(swap).chain([NEAR_TERM]);
        changes.filter(|&time| time > now).fold(horizon, Hours::min)
    }

    /// Missing slots stay missing.
    pub fn mttdl(&self) -> Hours {
        self.chain_as_it_stands().mean_time_to_loss()
    }

    /// With every slot back.
    pub fn restored_mttdl(&self) -> Hours {
        self.long_run_chain(AFTER_ALL_CHANGES).mean_time_to_loss()
    }

    /// The chance that it is left with no redundancy at some time before it is whole.
    pub fn chance_of_no_redundancy(&self) -> Probability {
        let Some(whole_after) = self.whole_after() else {
            return Probability::NEVER;
        };
        if self.tolerance() == 0 {
            return Probability::CERTAIN;
        }

        // That is when a vdev with one slot less to spare would be lost.
        let weaker = Self {
            spare_slots: self.spare_slots - 1,
            ..self.clone()
        };
        weaker.loss_within(whole_after)
    }

    /// The chance that too many drives fail within `time`, independently and with no repair.
    pub fn unrepaired_loss(&self, time: Hours) -> Probability {
        // The chance that the members so far have lost each number of slots, or too many.
        let mut by_slots_lost = vec![0.0; self.spare_slots + 1];
        by_slots_lost[0] = 1.0;
        let mut loss = 0.0;

        for member in &self.members {
            let afr = member.rates.next_year;
            let fails = afr.failure_within(time).0;
            let lasts = (-afr.0 * time.years()).exp();
            for slots_lost in (0..=self.spare_slots).rev() {
                let with_its_failure = by_slots_lost[slots_lost] * fails;
                match by_slots_lost.get_mut(slots_lost + member.slots) {
                    Some(chance) => *chance += with_its_failure,
                    None => loss += with_its_failure,
                }
                by_slots_lost[slots_lost] *= lasts;
            }
        }
        Probability(loss.min(1.0))
    }

    /// Each member's part in the sets of failures that lose the vdev. The parts sum to 1.
    pub fn shares(&self) -> Vec<f64> {
        let rates = self.members.iter().map(|member| member.rates.next_year.0);
        let others_needed = self.tolerance().min(MOST_TOLERANCE);
        let mut shares = weights_of_sets_with_each(rates, others_needed);

        let total: f64 = shares.iter().sum();
        for share in &mut shares {
            *share /= total;
        }
        shares
    }

    /// Which sets of up to `most` failed drives it survives, each set weighted by its rates.
    pub fn survival(&self, most: usize) -> Survival {
        let rates = self.members.iter().map(|member| member.rates.today.0);
        Survival::of_group(rates, self.tolerance(), most)
    }
}

/// Building the chain.
impl VdevModel {
    /// Missing slots stay missing.
    pub fn chain_as_it_stands(&self) -> Chain {
        self.long_run_chain(BEFORE_ANY_CHANGE)
    }

    /// The drives that are there at `time`, at their yearly rates, and with no strain until one fails.
    fn long_run_chain(&self, time: Hours) -> Chain {
        let rates = self.drives_at(time).map(|outlook| outlook.next_year.0);
        self.chain(rates, self.tolerance_at(time), 1.0)
    }

    /// The chain in force at `time`. While a slot is missing, the others are under strain already.
    fn chain_at(&self, time: Hours) -> Chain {
        let rates = self.drives_at(time).map(|outlook| outlook.at(time).0);
        let first_strain = if self.whole_after() > Some(time) {
            self.correlation.strain
        } else {
            1.0
        };
        self.chain(rates, self.tolerance_at(time), first_strain)
    }

    fn returned_by(&self, time: Hours) -> impl Iterator<Item = &Return> {
        self.returns.iter().filter(move |slot| slot.after <= time)
    }

    fn drives_at(&self, time: Hours) -> impl Iterator<Item = Outlook> {
        let done_swap = self.swap.filter(|swap| swap.after <= time);
        let of_member = move |(index, member): (usize, &Member)| match done_swap {
            Some(swap) if swap.member == index => swap.rates,
            _ => member.rates,
        };
        let members = self.members.iter().enumerate().map(of_member);
        members.chain(self.returned_by(time).map(|slot| slot.rates))
    }

    fn tolerance_at(&self, time: Hours) -> usize {
        self.tolerance_with(self.returned_by(time).count())
    }

    /// `afrs` has each drive's rate, and `first_strain` is the strain in state 0.
    ///
    /// The chain knows how many drives have failed, but not which. So the rate out of state k is
    /// that of the drives left, averaged over the sets of k by their weights: (k+1) · e(k+1) / e(k).
    /// For n equal drives, that is (n − k) times the rate of one.
    fn chain(&self, afrs: impl Iterator<Item = f64>, tolerance: usize, first_strain: f64) -> Chain {
        let tolerance = tolerance.min(MOST_TOLERANCE);
        let sums = &mut [0.0; MOST_STATES][..tolerance + 2];
        symmetric_polynomials(afrs, sums);

        let state = |failed: usize| {
            let unstrained = (failed + 1) as f64 * sums[failed + 1] / sums[failed] / HOURS_PER_YEAR;
            let strain = match failed {
                0 => first_strain,
                _ => self.correlation.strain,
            };
            State {
                failure_rate: strain * unstrained,
                burst_hazard: unstrained * self.correlation.burst.0,
            }
        };
        Chain {
            states: (0..=tolerance).map(state).collect(),
            repair_rate: 1.0 / self.mttr.max(SHORTEST_REPAIR).0,
        }
    }
}
