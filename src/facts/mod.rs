//! Plain types: what exists, and what ZFS permits.
//!
//! - The machine: `topology`, `drive`, `smart_note`, `device_name` and `place`.
//! - What the model is given: `coefficients`, `correlation` and `rate_table`.
//! - What the calculator compares: `layout`.
//! - What we report, and the config or the state has to name: `alert`, `mute` and `finding`.
//! - Used everywhere: `units`, `quoting` and `parse_error`.

pub mod alert;
pub mod coefficients;
pub mod correlation;
pub mod device_name;
pub mod drive;
pub mod finding;
pub mod layout;
pub mod mute;
pub mod parse_error;
pub mod place;
pub mod quoting;
pub mod rate_table;
pub mod smart_note;
pub mod topology;
pub mod units;
