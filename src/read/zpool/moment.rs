//! What the reader of a status has to be told, since the output does not say it.

use jiff::Timestamp;
use jiff::tz::TimeZone;

/// When and where the output was printed: its dates are local, and its JSON has no rates.
pub struct Moment {
    pub time: Timestamp,
    pub zone: TimeZone,
}
