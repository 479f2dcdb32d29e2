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
pub mod mute;
pub mod notes;
pub mod rate;
pub mod verdict;
