//! The words for what `facts`, `model` and `assess` give as data, one file for each topic.
//!
//! The terminal, the page, the JSON and the messages all take their words from here, so that they
//! say the same thing. Nothing is judged here: a sentence follows from a typed fact.

pub mod advice;
pub mod alert;
pub mod drives;
pub mod figures;
pub mod history;
pub mod known_bad;
pub mod notes;
pub mod rate;
pub mod verdict;

// BRIDGE: both are in `notes`.
pub mod inventory {
    pub use super::notes::{collector_error, inventory_note as note};
}
// BRIDGE: `place::in_full` is `drives::full_place`.
#[cfg(test)]
pub mod place {
    pub use super::drives::full_place as in_full;
}
// BRIDGE: `together::sentence` is `figures::correlation`.
pub mod together {
    pub use super::figures::correlation as sentence;
}
