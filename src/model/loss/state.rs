//! One state of the chain, and the burst that can carry a failure past it.

use crate::facts::units::Probability;

/// A mirror wider than this is treated as this wide: the risk is overstated, and the work bounded.
pub const MOST_TOLERANCE: usize = 16;
/// From no failure up to the tolerance, and then loss.
pub const MOST_STATES: usize = MOST_TOLERANCE + 2;

/// State k: there are k failures not yet repaired.
#[derive(Debug, Clone, Copy)]
pub struct State {
    /// The rate from k to k + 1, per hour.
    pub failure_rate: f64,
    /// The hazard that the failure which leads here takes one more drive with it at once.
    pub burst_hazard: f64,
}

/// The chances that a burst goes on to the next state, and that it ends in this one. They sum to
/// 1, but each is worked out by itself, so that it is precise however small.
#[derive(Clone, Copy, Default)]
pub struct Burst {
    pub goes_on: f64,
    pub ends: f64,
}

impl Burst {
    pub fn of_hazard(hazard: f64) -> Self {
        Self {
            goes_on: Probability::from_hazard(hazard).0,
            ends: (-hazard).exp(),
        }
    }
}
