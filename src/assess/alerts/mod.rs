//! What should fire, and when people should hear of it.

mod blindness;
mod conditions;
mod devices;
mod firmware;
mod judge;
mod redundancy;
mod tracker;
mod upkeep;

pub use conditions::{conditions, is_in_sight};
pub use tracker::{Change, Notification, Tracker};

#[cfg(test)]
mod everyday_tests;
#[cfg(test)]
mod tests;
