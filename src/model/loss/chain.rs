//! A Markov chain of failures and repairs whose last state, loss, absorbs.
//!
//! ```text
//!      failure       failure       failure
//!   0 ────────▶ 1 ────────▶ 2 ────────▶ loss       a raidz2 vdev
//!     ◀────────   ◀────────
//!      repair        repair
//! ```
//!
//! A failure need not stop in the next state: its burst can take it further at once.

use super::state::{Burst, MOST_STATES, State};
use super::transitions::move_on;
use crate::facts::units::{Hours, Probability};

pub struct Chain {
    /// Each state but loss: at least one, and fewer than [`MOST_STATES`].
    pub states: Vec<State>,
    /// The rate from k to k − 1, per hour.
    pub(super) repair_rate: f64,
}

/// What follows from a failure that leads to a state, until the chain is back below that state or
/// is lost.
struct Excursion {
    mean_hours: f64,
    /// The chances of its two ends.
    lost: f64,
    repaired: f64,
}

impl Excursion {
    const INTO_LOSS: Self = Self {
        mean_hours: 0.0,
        lost: 1.0,
        repaired: 0.0,
    };
}

impl Chain {
    /// The mean time from state 0 to loss.
    ///
    /// Solving the chain's linear equations would subtract nearly equal numbers. Instead, each
    /// state's excursion is worked out from that of the state above, from loss downward.
    pub fn mean_time_to_loss(&self) -> Hours {
        let mut excursion = Excursion::INTO_LOSS;
        for state in self.states.iter().skip(1).rev() {
            excursion = self.excursion(state, &excursion);
        }

        // A round is the wait for a first failure and what follows. 1 / lost rounds are expected.
        let mean_round = 1.0 / self.states[0].failure_rate + excursion.mean_hours;
        Hours(mean_round / excursion.lost)
    }

    /// The excursion to `state`, given the one to the state `above` it.
    fn excursion(&self, state: &State, above: &Excursion) -> Excursion {
        // Once settled here, the chain leaves for good by a repair, or by a failure that ends in
        // loss. Its stay includes the excursions above that come back.
        let loss_rate = state.failure_rate * above.lost;
        let leaving_rate = self.repair_rate + loss_rate;
        let mean_stay = (1.0 + state.failure_rate * above.mean_hours) / leaving_rate;

        // It settles here if the burst ends here, or goes on and is repaired back to here.
        let burst = Burst::of_hazard(state.burst_hazard);
        let settles_here = burst.ends + burst.goes_on * above.repaired;
        Excursion {
            mean_hours: burst.goes_on * above.mean_hours + settles_here * mean_stay,
            lost: burst.goes_on * above.lost + settles_here * loss_rate / leaving_rate,
            repaired: settles_here * self.repair_rate / leaving_rate,
        }
    }

    /// The chance of loss within `time`, from state 0.
    pub fn loss_within(&self, time: Hours) -> Probability {
        let mut odds = StateOdds::no_failure();
        self.advance(&mut odds, time);
        odds.loss()
    }

    /// Where the chain is once `share` of a burst has struck in state 0. Any failure that it
    /// brings has a whole burst of its own.
    pub(super) fn after_burst(&self, share: f64) -> StateOdds {
        let mut odds = Vec::with_capacity(MOST_STATES);
        let mut reached = 1.0;
        for (failed, state) in self.states.iter().enumerate() {
            let strength = if failed == 0 { share } else { 1.0 };
            let burst = Burst::of_hazard(state.burst_hazard * strength);
            odds.push(reached * burst.ends);
            reached *= burst.goes_on;
        }
        odds.push(reached);
        StateOdds(odds)
    }

    /// Moves `odds` on by `time`. They may come from a chain with more states, or fewer.
    pub(super) fn advance(&self, odds: &mut StateOdds, time: Hours) {
        odds.fit_to(self.states.len());
        if time > Hours::ZERO {
            move_on(&mut odds.0, &self.states, self.repair_rate, time);
        }
    }
}

/// The chance of being in each state, with loss last.
pub(super) struct StateOdds(Vec<f64>);

impl StateOdds {
    pub fn no_failure() -> Self {
        let mut odds = Vec::with_capacity(MOST_STATES);
        odds.extend([1.0, 0.0]);
        Self(odds)
    }

    pub fn loss(&self) -> Probability {
        Probability(self.0[self.0.len() - 1].min(1.0))
    }

    /// Leaves `living_states` before loss. New ones start empty, and those that go count as loss.
    fn fit_to(&mut self, living_states: usize) {
        let kept = living_states.min(self.0.len() - 1);
        let lost = self.0.drain(kept..).sum();
        self.0.resize(living_states, 0.0);
        self.0.push(lost);
    }
}
