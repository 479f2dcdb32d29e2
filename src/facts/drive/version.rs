//! Which release of smartctl gave an answer.

use serde::{Deserialize, Serialize};
use std::fmt;

/// Later releases compare as greater. The state stores it as `[7, 4]`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "[u32; 2]", into = "[u32; 2]")]
pub struct SmartctlVersion {
    major: u32,
    minor: u32,
}

impl SmartctlVersion {
    /// From this release on, `-n` leaves a sleeping SAS disk alone, and `-A` gives its hours.
    pub const KNOWS_SCSI_POWER: Self = Self::new(7, 2);

    pub const fn new(major: u32, minor: u32) -> Self {
        Self { major, minor }
    }
}

impl fmt::Display for SmartctlVersion {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}.{}", self.major, self.minor)
    }
}

impl From<[u32; 2]> for SmartctlVersion {
    fn from([major, minor]: [u32; 2]) -> Self {
        Self { major, minor }
    }
}

impl From<SmartctlVersion> for [u32; 2] {
    fn from(version: SmartctlVersion) -> Self {
        [version.major, version.minor]
    }
}
