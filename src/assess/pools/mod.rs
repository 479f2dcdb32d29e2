//! The figures of one pool: each drive's rate, each vdev's risk, and the pool's.
//!
//! The result is a tree that owns its parts. A [`VdevReport`] has [`Slot`]s, a slot has one
//! [`Leaf`] or a few, and a leaf has its rated [`Drive`]. It is built in this order:
//!
//! 1. `slots` works out which slots hold a full copy.
//! 2. `leaf` says how each leaf stands in its pool, and has `drive` rate the drive behind it.
//! 3. `vdev` puts slots, rates and each `repair_time` together as a model and solves it, allowing
//!    for any firmware `deadline`.
//! 4. `figures` combines the vdevs that the pool cannot do without.
//!
//! `scan`, `faults` and `notes` add what the figures do not show. The [`report`](super::report)
//! takes these steps for each pool.

mod deadline;
mod drive;
pub mod faults;
mod figures;
mod leaf;
pub mod notes;
mod repair_time;
mod scan;
pub mod slots;
mod vdev;

pub use drive::{Drive, DriveNote, ErrorCause, FirmwareReport, SmartStatus};
pub use faults::{DeviceFault, FaultKind};
pub use figures::{Figures, Thresholds};
pub use leaf::{Content, Leaf, LeafRater, Presence, unplaced_errors};
pub use notes::{FirmwareFlaw, Flaw, FlawedDrives, PoolNote};
pub use repair_time::last_resilver_speed;
pub use scan::{ScanKind, ScanReport};
pub use slots::Slot;
pub use vdev::{ByHorizon, VdevReport, share_out_risk, vital_models};

use crate::assess::memory::Memory;
use crate::facts::rate_table::RateTable;
use crate::facts::units::Hours;
use crate::model::drive_rate::Rater;
use crate::read::config::Config;
use crate::read::known::Catalogue;
use jiff::Timestamp;

/// What every step of an assessment draws on. Each step's methods are in that step's file.
pub struct Assessor<'a> {
    config: &'a Config,
    pub memory: &'a Memory,
    rater: Rater<'a>,
    catalogue: Catalogue,
    now: Timestamp,
    /// How long ago the status was read.
    data_age: Hours,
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

#[cfg(test)]
mod known_bad_tests;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod together_tests;
