//! Rates and slots into probabilities. Nothing here knows ZFS's text, or words anything for people.

pub mod calc;
pub mod drive_rate;
pub mod loss;
