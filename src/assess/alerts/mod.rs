//! What should fire, and when people should hear of it.
//!
//! `standing` asks each judgement whether its alert stands, and gets a `condition` for each that does.
//! The judgements of a pool are in `redundancy`, `devices` and `upkeep`, and share a `judge`; those of
//! the monitor are in `blindness`. `view::wording::alert` puts a condition into words, and the
//! `tracker` compares the worded alerts with those of the last reading, as far as `sight` allows.
//!
//! A new alert on a pool takes:
//! 1. a name in `facts::alert::AlertName`;
//! 2. a variant of [`Trouble`] with the facts that it rests on;
//! 3. a function that finds it, listed in `standing`;
//! 4. its words in `view::wording::alert`.

mod blindness;
mod condition;
mod devices;
mod judge;
mod redundancy;
mod sight;
mod standing;
mod tracker;
mod upkeep;

pub use condition::{Blindness, Condition, DeviceErrors, Grounds, Trouble, Unhealthy};
pub use sight::is_in_sight;
pub use standing::standing_conditions;
pub use tracker::{Change, Notification, Tracker};

#[cfg(test)]
mod everyday_tests;
#[cfg(test)]
mod tests;
