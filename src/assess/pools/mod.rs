//! A inventory, judged: each drive's rate, each pool's risk, and what to do first.

pub mod blame;
mod deadline;
mod drives;
pub mod faults;
mod known_bad;
mod notes;
pub mod pool;
mod repair;
mod report;
mod scan;
pub mod slots;
mod thresholds;
pub mod vdev;
mod verdict;

#[cfg(test)]
pub use crate::assess::report::assess;
pub use blame::ErrorCause;
pub use faults::{DeviceFault, FaultKind};
pub use repair::last_resilver_speed;
pub use report::*;
pub use slots::Content;

use crate::assess::memory::Memory;
use crate::facts::rate_table::RateTable;
use crate::facts::units::Hours;
use crate::model::drive_rate::Rater;
use crate::read::config::Config;
use crate::read::known::Catalogue;
use jiff::Timestamp;

/// What every part of an assessment needs.
pub struct Assessor<'a> {
    config: &'a Config,
    memory: &'a Memory,
    rater: Rater<'a>,
    catalogue: Catalogue,
    now: Timestamp,
    /// How long ago the status was read.
    pub data_age: Hours,
}

impl<'a> Assessor<'a> {
    pub fn new(
        config: &'a Config,
        memory: &'a Memory,
        observed: &'a RateTable,
        now: Timestamp,
    ) -> Self {
        let tables = [&config.rates.table, observed];
        let rater = Rater::new(
            &config.rates.coefficients,
            tables,
            &config.model.disabled_factors,
        );
        Self {
            config,
            memory,
            rater,
            catalogue: Catalogue::default(),
            now,
            data_age: Hours::ZERO,
        }
    }
}

#[cfg(test)]
mod tests;
#[cfg(test)]
mod together_tests;
