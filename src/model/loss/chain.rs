//! A chain of failures and repairs whose last state, loss, absorbs.

use crate::facts::units::{Hours, Probability};

/// The series is summed over a step in which the busiest state expects this many events.
const EVENTS_PER_STEP: f64 = 0.25;
/// Terms beyond the first that reaches loss. 0.25^11 / 11! is under 1e-14.
const EXTRA_TERMS: usize = 10;

/// State k counts failures not yet repaired. Rates are per hour.
pub struct Chain {
    /// Each state but loss.
    pub states: Vec<State>,
    /// The rate from k to k − 1.
    pub repair_rate: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct State {
    /// The rate from k to k + 1.
    pub failure_rate: f64,
    /// The hazard that the failure which leads here takes one more drive with it at once.
    pub burst_hazard: f64,
}

/// Whether a burst goes on to the next state, or ends in this one. Each is precise however small.
#[derive(Clone, Copy)]
struct Burst {
    goes_on: f64,
    ends: f64,
}

impl Burst {
    fn of_hazard(hazard: f64) -> Self {
        Self {
            goes_on: Probability::from_hazard(hazard).0,
            ends: (-hazard).exp(),
        }
    }
}

/// What follows from reaching a state, until the chain is back below it or is lost.
struct Excursion {
    mean_hours: f64,
    lost: f64,
    repaired: f64,
}

/// One state's row of the uniformised generator.
struct Moves {
    down: f64,
    stay: f64,
    up: f64,
    burst: Burst,
}

impl Chain {
    /// The mean time from state 0 to loss.
    pub fn mean_time_to_loss(&self) -> Hours {
        let mut above = Excursion {
            mean_hours: 0.0,
            lost: 1.0,
            repaired: 0.0,
        };
        for state in self.states.iter().skip(1).rev() {
            above = self.excursion(state, &above);
        }
        Hours((1.0 / self.states[0].failure_rate + above.mean_hours) / above.lost)
    }

    /// The excursion from a failure that leads to `state`, given that from one that leads to the next.
    fn excursion(&self, state: &State, above: &Excursion) -> Excursion {
        let loss_rate = state.failure_rate * above.lost;
        let leaving_rate = self.repair_rate + loss_rate;
        let mean_stay = (1.0 + state.failure_rate * above.mean_hours) / leaving_rate;

        let burst = Burst::of_hazard(state.burst_hazard);
        let settles_here = burst.ends + burst.goes_on * above.repaired;
        Excursion {
            mean_hours: burst.goes_on * above.mean_hours + settles_here * mean_stay,
            lost: burst.goes_on * above.lost + settles_here * loss_rate / leaving_rate,
            repaired: settles_here * self.repair_rate / leaving_rate,
        }
    }

    pub fn loss_within(&self, time: Hours) -> Probability {
        let mut odds = vec![1.0, 0.0];
        self.advance(&mut odds, time);
        Probability(odds[odds.len() - 1].min(1.0))
    }

    /// The chance of each state, with loss last, once `share` of a burst has struck in state 0.
    pub fn after_burst(&self, share: f64) -> Vec<f64> {
        let mut odds = Vec::with_capacity(self.states.len() + 1);
        let mut reached = 1.0;
        for (failed, state) in self.states.iter().enumerate() {
            let burst =
                Burst::of_hazard(state.burst_hazard * if failed == 0 { share } else { 1.0 });
            odds.push(reached * burst.ends);
            reached *= burst.goes_on;
        }
        odds.push(reached);
        odds
    }

    /// Moves `odds`, the chance of each state with loss last, on by `time`.
    /// States that this chain has and `odds` lacks start empty.
    pub fn advance(&self, odds: &mut Vec<f64>, time: Hours) {
        let size = self.states.len() + 1;
        let lost = odds.drain(odds.len().min(size) - 1..).sum();
        odds.resize(size - 1, 0.0);
        odds.push(lost);
        if time > Hours::ZERO {
            let mut moved = vec![0.0; size];
            multiply_row(odds, &self.transitions(time), &mut moved);
            *odds = moved;
        }
    }

    /// exp(Q·time), by uniformisation over a short step and then squaring.
    fn transitions(&self, time: Hours) -> Vec<f64> {
        let size = self.states.len() + 1;
        let down = |failed: usize| if failed == 0 { 0.0 } else { self.repair_rate };
        let states = || self.states.iter().enumerate();
        let busiest = states()
            .map(|(failed, state)| state.failure_rate + down(failed))
            .fold(0.0, f64::max);
        let squarings = (busiest * time.0 / EVENTS_PER_STEP)
            .log2()
            .ceil()
            .clamp(0.0, 200.0) as i32;
        let step = time.0 / 2f64.powi(squarings);

        // Adding `busiest` to the diagonal makes every entry positive; normalising takes it out.
        let moves = states().map(|(failed, state)| Moves {
            down: down(failed) * step,
            stay: (busiest - state.failure_rate - down(failed)).max(0.0) * step,
            up: state.failure_rate * step,
            burst: Burst::of_hazard(state.burst_hazard),
        });
        let mut matrix = exponential_series(&moves.collect::<Vec<_>>(), busiest * step);
        matrix.chunks_exact_mut(size).for_each(normalise);

        let mut squared = vec![0.0; size * size];
        for _ in 0..squarings {
            for (row, product) in matrix
                .chunks_exact(size)
                .zip(squared.chunks_exact_mut(size))
            {
                multiply_row(row, &matrix, product);
                normalise(product);
            }
            std::mem::swap(&mut matrix, &mut squared);
        }
        matrix
    }
}

/// exp(M) by Horner's rule, sum = I + M · sum / term. M has `moves` for each state but loss, which
/// only stays, at `stay_lost`. Each column of the sum depends on itself alone.
fn exponential_series(moves: &[Moves], stay_lost: f64) -> Vec<f64> {
    let size = moves.len() + 1;
    let lost = size - 1;
    let mut sum = vec![0.0; size * size];
    sum.iter_mut()
        .step_by(size + 1)
        .for_each(|diagonal| *diagonal = 1.0);

    for term in (1..size + EXTRA_TERMS).rev() {
        let scale = 1.0 / term as f64;
        for column in 0..size {
            // Where a failure in the state at hand leads, once its burst is over.
            let mut after_failure = sum[lost * size + column];
            sum[lost * size + column] = stay_lost * after_failure * scale;
            for (failed, moves) in moves.iter().enumerate().rev() {
                let same = sum[failed * size + column];
                let below = sum[failed.saturating_sub(1) * size + column];
                sum[failed * size + column] =
                    (moves.down * below + moves.stay * same + moves.up * after_failure) * scale;
                after_failure = moves.burst.ends * same + moves.burst.goes_on * after_failure;
            }
            sum[column * size + column] += 1.0;
        }
    }
    sum
}

fn multiply_row(row: &[f64], matrix: &[f64], product: &mut [f64]) {
    product.fill(0.0);
    for (weight, matrix_row) in row.iter().zip(matrix.chunks_exact(row.len())) {
        product
            .iter_mut()
            .zip(matrix_row)
            .for_each(|(entry, value)| *entry += weight * value);
    }
}

fn normalise(row: &mut [f64]) {
    let scale = 1.0 / row.iter().sum::<f64>();
    row.iter_mut().for_each(|entry| *entry *= scale);
}
