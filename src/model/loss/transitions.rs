//! Moves the chain on in time: odds · exp(Q·time), where Q is the matrix of its rates.
//!
//! Q's diagonal is negative, so its own series would cancel, and tiny chances would drown. It is
//! uniformised instead: with b the rate at which the busiest state is left, M = Q + b·I has no
//! negative entry, and exp(Q·t) is exp(M·t) with each row scaled to sum to 1. The series is
//! summed over a short step, and the result is squared until it spans the whole time.
//!
//! A matrix is a slice, row after row. Row k holds the chances of where state k leads.

use super::state::{Burst, MOST_STATES, State};
use crate::facts::units::Hours;

/// The series is summed over a step in which the busiest state expects at most this many events.
const EVENTS_PER_STEP: f64 = 0.25;
/// Terms beyond the first that reaches loss. 0.25^11 / 11! is under 1e-14.
const EXTRA_TERMS: usize = 10;
/// Bounds the work where a rate or the time is infinite. Real ones need under 40.
const MOST_SQUARINGS: f64 = 200.0;

/// One state's row of M·step.
#[derive(Clone, Copy, Default)]
struct Moves {
    down: f64,
    stay: f64,
    up: f64,
    /// What becomes of a failure that arrives in this state.
    burst: Burst,
}

/// `odds` has an entry for each of `states`, and a last one for loss.
pub fn move_on(odds: &mut [f64], states: &[State], repair_rate: f64, time: Hours) {
    let size = odds.len();
    let down_rate = |failed: usize| if failed == 0 { 0.0 } else { repair_rate };
    let mut busiest_rate: f64 = 0.0;
    for (failed, state) in states.iter().enumerate() {
        busiest_rate = busiest_rate.max(state.failure_rate + down_rate(failed));
    }

    let steps = busiest_rate * time.0 / EVENTS_PER_STEP;
    let squarings = steps.log2().ceil().clamp(0.0, MOST_SQUARINGS) as i32;
    let step = time.0 / 2f64.powi(squarings);

    let mut moves = [Moves::default(); MOST_STATES];
    for (failed, state) in states.iter().enumerate() {
        moves[failed] = Moves {
            down: down_rate(failed) * step,
            stay: (busiest_rate - state.failure_rate - down_rate(failed)).max(0.0) * step,
            up: state.failure_rate * step,
            burst: Burst::of_hazard(state.burst_hazard),
        };
    }

    let mut two_matrices = vec![0.0; 2 * size * size];
    let (mut matrix, mut scratch) = two_matrices.split_at_mut(size * size);
    sum_exponential_series(&moves[..states.len()], busiest_rate * step, matrix);
    matrix.chunks_exact_mut(size).for_each(normalise);
    for _ in 0..squarings {
        square(matrix, size, scratch);
        std::mem::swap(&mut matrix, &mut scratch);
    }

    let moved = &mut scratch[..size];
    multiply_row(odds, matrix, moved);
    odds.copy_from_slice(moved);
}

/// Writes exp(M) to `sum`, which must be zero, by Horner's rule: sum ← I + M · sum / term, from the
/// last term to the first. M has `moves` for each state but loss, which only stays, at `stay_lost`.
///
/// Each column of the sum depends on itself alone, so it is updated in place, from loss downward.
fn sum_exponential_series(moves: &[Moves], stay_lost: f64, sum: &mut [f64]) {
    let size = moves.len() + 1;
    let lost = size - 1;
    for state in 0..size {
        sum[state * size + state] = 1.0;
    }

    for term in (1..size + EXTRA_TERMS).rev() {
        let scale = 1.0 / term as f64;
        for column in 0..size {
            // The column's entry for wherever a failure in the state at hand leads, once its
            // burst is over. From the last living state, that is loss.
            let mut after_failure = sum[lost * size + column];
            sum[lost * size + column] = stay_lost * after_failure * scale;

            for (failed, row) in moves.iter().enumerate().rev() {
                let same = sum[failed * size + column];
                let below = sum[failed.saturating_sub(1) * size + column];
                sum[failed * size + column] =
                    (row.down * below + row.stay * same + row.up * after_failure) * scale;
                after_failure = row.burst.ends * same + row.burst.goes_on * after_failure;
            }
            sum[column * size + column] += 1.0;
        }
    }
}

/// Rows are normalised again, since each squaring would double their rounding error.
fn square(matrix: &[f64], size: usize, squared: &mut [f64]) {
    let rows = matrix.chunks_exact(size);
    for (row, product) in rows.zip(squared.chunks_exact_mut(size)) {
        multiply_row(row, matrix, product);
        normalise(product);
    }
}

fn multiply_row(row: &[f64], matrix: &[f64], product: &mut [f64]) {
    product.fill(0.0);
    for (weight, matrix_row) in row.iter().zip(matrix.chunks_exact(row.len())) {
        for (entry, value) in product.iter_mut().zip(matrix_row) {
            *entry += weight * value;
        }
    }
}

fn normalise(row: &mut [f64]) {
    let scale = 1.0 / row.iter().sum::<f64>();
    for entry in row {
        *entry *= scale;
    }
}
