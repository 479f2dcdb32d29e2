//! How likely a vdev is to be lost, from its drives' rates. `docs/model.md` defines the figures.
//!
//! A [`VdevModel`] holds the drives, each with an [`Outlook`], and builds a Markov [`Chain`] of
//! failures and repairs from them. `subsets` gives the rate of each `state` of the chain, and
//! `transitions` moves the chain on in time.
//!
//! Every quantity is built from sums and products of positive terms, so a probability of 1e-30
//! is as precise as one of 0.1.

mod chain;
mod outlook;
mod state;
mod subsets;
mod transitions;
mod vdev;

pub use chain::Chain;
pub use outlook::Outlook;
pub use subsets::{Survival, loss_given_failures};
pub use vdev::{Member, Return, Swap, VdevModel};

use crate::facts::units::Hours;

/// How many times faster a rebuild onto a distributed spare is than a resilver. It writes to every
/// child at once, and in order.
pub const DISTRIBUTED_SPEED_UP: f64 = 4.0;

/// The mean time to the first of some independent losses.
pub fn combined_mttdl(parts: impl IntoIterator<Item = Hours>) -> Hours {
    Hours(1.0 / parts.into_iter().map(|mttdl| 1.0 / mttdl.0).sum::<f64>())
}

#[cfg(test)]
mod tests;
