//! Plain types: what exists, and what ZFS permits.

pub mod alert;
pub mod coefficients;
pub mod correlation;
pub mod device_name;
pub mod drive;
pub mod factor_name;
pub mod finding;
pub mod parse_error;
pub mod place;
pub mod quoting;
pub mod rate_table;
pub mod topology;
pub mod units;
