//! The drive behind each leaf, rated.
//!
//! `leaves` goes through a pool's leaves, and has `rate` gather the evidence on each one's drive.
//! `blame` says whose fault ZFS's errors are, and `firmware` when a known fault will strike.
//! `report` has the types of the result.

mod blame;
mod firmware;
mod leaves;
mod rate;
mod report;

pub use blame::{ErrorCause, unplaced_errors};
pub use firmware::FirmwareReport;
pub use leaves::PoolDrives;
pub use report::{Drive, DriveNote, DriveReport, Presence, SmartStatus};
