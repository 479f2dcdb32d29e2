//! The figures of one vdev, as `docs/model.md` defines them.

use super::chain::{Chain, State};
use super::outlook::{NEAR_TERM, Outlook};
use super::subsets::{Survival, symmetric_polynomials};
use crate::facts::correlation::Correlation;
use crate::facts::units::{Afr, HOURS_PER_YEAR, Hours, Probability};

/// A mirror wider than this is treated as this wide: the risk is overstated, and the work bounded.
const MOST_TOLERANCE: usize = 16;
/// Keeps the repair rate finite.
const SHORTEST_REPAIR: Hours = Hours::from_seconds(1.0);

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
    pub member: usize,
    pub after: Hours,
    pub rates: Outlook,
}

/// A vdev that is still alive.
#[derive(Debug, Clone)]
pub struct VdevModel {
    pub members: Vec<Member>,
    /// How many more slots it can lose.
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
        Self {
            members: vec![
                Member {
                    rates: Outlook::steady(afr),
                    slots: 1
                };
                width
            ],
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

    fn tolerance_with(&self, returned: usize) -> usize {
        let mut left = self.spare_slots + returned;
        let mut shared: Vec<usize> = self
            .members
            .iter()
            .map(|member| member.slots)
            .filter(|&slots| slots > 1)
            .collect();
        shared.sort_unstable_by(|a, b| b.cmp(a));
        for (survived, &slots) in shared.iter().enumerate() {
            let Some(after) = left.checked_sub(slots) else {
                return survived;
            };
            left = after;
        }
        shared.len() + left
    }

    /// The chain of the drives that are there at time `at`, each at its `rate`. With `under_strain`,
    /// strain applies from the first failure.
    fn chain(&self, at: Hours, under_strain: bool, rate: impl Fn(Outlook) -> Afr) -> Chain {
        let back = || {
            self.returns
                .iter()
                .filter(|slot| slot.after <= at)
                .map(|slot| slot.rates)
        };
        let of_member = |(index, member): (usize, &Member)| match self.swap {
            Some(swap) if swap.member == index && swap.after <= at => swap.rates,
            _ => member.rates,
        };
        let rates = self
            .members
            .iter()
            .enumerate()
            .map(of_member)
            .chain(back())
            .map(|rates| rate(rates).0);
        let tolerance = self.tolerance_with(back().count()).min(MOST_TOLERANCE);
        let sums = symmetric_polynomials(rates, tolerance + 1);

        let state = |failed: usize| {
            let unstrained = (failed + 1) as f64 * sums[failed + 1] / sums[failed] / HOURS_PER_YEAR;
            let strain = if failed > 0 || under_strain {
                self.correlation.strain
            } else {
                1.0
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

    fn chain_at(&self, time: Hours) -> Chain {
        self.chain(time, self.whole_after() > Some(time), |rates| {
            rates.at(time)
        })
    }

    /// The chance of each state now, with loss last. What is left of a burst is counted at once,
    /// so that no estimate of the time to go can crowd it into a horizon, or out of one.
    fn starting_odds(&self) -> Vec<f64> {
        if self.burst_left > 0.0 {
            self.chain_at(Hours::ZERO).after_burst(self.burst_left)
        } else {
            vec![1.0, 0.0]
        }
    }

    /// The chance of loss by each of `horizons`, which must ascend.
    pub fn loss_curve(&self, horizons: impl IntoIterator<Item = Hours>) -> Vec<Probability> {
        let mut now = Hours::ZERO;
        let mut odds = self.starting_odds();
        let loss_by = |horizon: Hours| {
            while now < horizon {
                let changes = self
                    .returns
                    .iter()
                    .map(|slot| slot.after)
                    .chain(self.swap.map(|swap| swap.after));
                let until = changes
                    .chain([NEAR_TERM])
                    .filter(|&after| after > now)
                    .fold(horizon, Hours::min);
                self.chain_at(now).advance(&mut odds, until - now);
                now = until;
            }
            Probability(odds[odds.len() - 1].min(1.0))
        };
        horizons.into_iter().map(loss_by).collect()
    }

    pub fn loss_within(&self, horizon: Hours) -> Probability {
        self.loss_curve([horizon])[0]
    }

    /// Missing slots stay missing.
    pub fn chain_as_it_stands(&self) -> Chain {
        self.chain(Hours(f64::NEG_INFINITY), false, |rates| rates.next_year)
    }

    pub fn mttdl(&self) -> Hours {
        self.chain_as_it_stands().mean_time_to_loss()
    }

    pub fn restored_mttdl(&self) -> Hours {
        self.chain(Hours(f64::INFINITY), false, |rates| rates.next_year)
            .mean_time_to_loss()
    }

    /// When its last missing slot is back.
    pub fn whole_after(&self) -> Option<Hours> {
        self.returns
            .iter()
            .map(|slot| slot.after)
            .reduce(Hours::max)
    }

    /// The chance that it is left with no redundancy at some time before it is whole.
    pub fn chance_of_no_redundancy(&self) -> Probability {
        match (self.whole_after(), self.tolerance()) {
            (None, _) => Probability::NEVER,
            (Some(_), 0) => Probability::CERTAIN,
            (Some(end), _) => Self {
                spare_slots: self.spare_slots - 1,
                ..self.clone()
            }
            .loss_within(end),
        }
    }

    /// The chance that too many drives fail within `time`, independently and with no repair.
    pub fn unrepaired_loss(&self, time: Hours) -> Probability {
        let most = self.spare_slots;
        let (mut by_slots_lost, mut loss) = (vec![0.0; most + 1], 0.0);
        by_slots_lost[0] = 1.0;
        for member in &self.members {
            let afr = member.rates.next_year;
            let fails = afr.failure_within(time).0;
            let lasts = (-afr.0 * time.years()).exp();
            for lost in (0..=most).rev() {
                let moved = by_slots_lost[lost] * fails;
                *by_slots_lost
                    .get_mut(lost + member.slots)
                    .unwrap_or(&mut loss) += moved;
                by_slots_lost[lost] *= lasts;
            }
        }
        Probability(loss.min(1.0))
    }

    /// Each member's part in the sets of failures that lose the vdev. The parts sum to 1.
    pub fn shares(&self) -> Vec<f64> {
        let others_needed = self.tolerance().min(MOST_TOLERANCE);
        let width = others_needed + 1;
        // The polynomials of the members before each one, and of those after it.
        let running = |rates: &mut dyn Iterator<Item = f64>| {
            let mut sums = symmetric_polynomials([], others_needed);
            let mut table = Vec::with_capacity(self.members.len() * width);
            for rate in rates {
                table.extend_from_slice(&sums);
                (1..width)
                    .rev()
                    .for_each(|degree| sums[degree] += sums[degree - 1] * rate);
            }
            table
        };
        let rates = || self.members.iter().map(|member| member.rates.next_year.0);
        let (before, after) = (running(&mut rates()), running(&mut rates().rev()));
        let weights: Vec<f64> = (before
            .chunks(width)
            .zip(after.chunks(width).rev())
            .zip(rates()))
        .map(|((before, after), rate)| {
            rate * before
                .iter()
                .zip(after.iter().rev())
                .map(|(a, b)| a * b)
                .sum::<f64>()
        })
        .collect();
        let total: f64 = weights.iter().sum();
        weights.into_iter().map(|weight| weight / total).collect()
    }

    /// Which sets of up to `most` failed drives it survives, each set weighted by its rates.
    pub fn survival(&self, most: usize) -> Survival {
        let rates = self.members.iter().map(|member| member.rates.today.0);
        Survival::of_group(&symmetric_polynomials(rates, most), self.tolerance())
    }
}
