//! The figures of one pool: each drive's rate, each vdev's risk, and the pool's.
//!
//! [`Assessor::pool`], in `pool`, takes the steps in this order:
//!
//! 1. `drives` rates the drive behind each leaf.
//! 2. `slots` works out which slots hold a full copy.
//! 3. `vdev` puts slots, rates and repair times together as a model, and solves it.
//! 4. `figures` combines the vdevs that the pool cannot do without.
//!
//! `scan`, `faults`, `notes` and `known_bad` add what the figures do not show, and `thresholds`
//! says from which figures the pool alerts.

mod assessor;
mod content;
mod drives;
pub mod faults;
mod figures;
mod horizon;
mod known_bad;
mod notes;
mod pool;
mod scan;
pub mod slots;
mod thresholds;
mod vdev;

pub use assessor::Assessor;
pub use content::Content;
pub use drives::{
    Drive, DriveNote, DriveReport, ErrorCause, FirmwareReport, Presence, SmartStatus,
};
pub use faults::{DeviceFault, FaultKind};
pub use figures::Figures;
pub use horizon::ByHorizon;
pub use known_bad::{FirmwareFlaw, Flaw, FlawedDrives};
pub use notes::PoolNote;
pub use pool::AssessedPool;
pub use scan::{ScanKind, ScanReport};
pub use thresholds::Thresholds;
pub use vdev::{VdevParts, VdevReport, VitalVdev, last_resilver_speed, vdev_reports};

#[cfg(test)]
mod tests;
#[cfg(test)]
mod together_tests;
