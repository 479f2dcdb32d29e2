//! One vdev's risk.
//!
//! `build` gathers its [`VdevParts`]: the slots, the physical drives that hold them (`holders`) and
//! the repair times (`repair`). `parts` makes a model of those, and `risk` solves it, with the
//! firmware deadlines of `deadline` laid over it. `report` keeps what the views need.

mod build;
mod deadline;
mod holders;
mod parts;
mod repair;
mod report;
mod risk;

pub use build::VdevBuilder;
pub use deadline::Deadlines;
pub use parts::VdevParts;
pub use repair::last_resilver_speed;
pub use report::{VdevReport, vdev_reports};
pub use risk::{AssessedVdev, VitalVdev};
