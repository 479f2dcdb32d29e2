//! What every step of an assessment draws on.

use crate::assess::memory::Memory;
use crate::facts::rate_table::RateTable;
use crate::facts::units::Hours;
use crate::model::drive_rate::Rater;
use crate::read::config::Config;
use crate::read::known::Catalogue;
use jiff::Timestamp;

/// Assesses the pools and drives of one snapshot. Each step's methods are in that step's file.
pub struct Assessor<'a> {
    pub(super) config: &'a Config,
    pub(super) memory: &'a Memory,
    pub(super) rater: Rater<'a>,
    pub(super) catalogue: Catalogue,
    pub(super) now: Timestamp,
    /// How long ago the status was read.
    pub(super) data_age: Hours,
}

impl<'a> Assessor<'a> {
    /// `observed` has the failures that the daemon has seen for itself.
    pub fn new(
        config: &'a Config,
        memory: &'a Memory,
        observed: &'a RateTable,
        now: Timestamp,
        data_age: Hours,
    ) -> Self {
        let rater = Rater::new(
            &config.rates.coefficients,
            [&config.rates.table, observed],
            &config.model.disabled_factors,
        );
        Self {
            config,
            memory,
            rater,
            catalogue: Catalogue::default(),
            now,
            data_age,
        }
    }
}
