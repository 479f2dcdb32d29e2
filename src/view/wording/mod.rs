//! The sentences for what `facts`, `model` and `assess` give as data, one file for each topic.

pub mod advice;
pub mod alert;
pub mod drives;
pub mod history;
pub mod inventory;
pub mod known_bad;
mod next_failures;
pub mod notes;
pub mod place;
pub mod rate;
pub mod together;
pub mod verdict;
