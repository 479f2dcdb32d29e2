//! Rates and slots into probabilities. Nothing here knows ZFS's text, or words anything for people.
//!
//! - `drive_rate` says how often one drive fails, from its model, its age and its health.
//! - `loss` says how likely a vdev of such drives is to be lost.
//! - `calc` asks `loss` the same of layouts that do not exist yet.

pub mod calc;
pub mod drive_rate;
pub mod loss;
