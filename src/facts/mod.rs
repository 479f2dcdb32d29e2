//! Plain types: what exists, and what ZFS permits.

pub mod alert;
pub mod device_name;
pub mod drive;
pub mod finding;
pub mod parse_error;
pub mod place;
pub mod quoting;
pub mod topology;
pub mod units;
