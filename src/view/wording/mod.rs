//! The sentences for what `facts`, `model` and `assess` give as data, one file for each topic.

pub mod alert;
pub mod place;
pub mod rate;
