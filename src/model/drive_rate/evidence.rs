//! What a drive is rated on.

use crate::facts::drive::{Defects, Media, SmartReading};
use crate::facts::topology::ErrorCounts;
use crate::facts::units::{Afr, Hours};

/// All that bears on one drive's rate.
#[derive(Default)]
pub struct Evidence<'a> {
    pub model: Option<&'a str>,
    pub media: Option<Media>,
    pub capacity_bytes: Option<u64>,
    pub age: Option<Hours>,
    pub smart: Option<&'a SmartReading>,
    /// An old reading still shows damage, but no longer shows its absence.
    pub smart_is_stale: bool,
    /// As of now, or of the reading if that is stale.
    pub growth: Option<Growth>,
    /// The counts that the config excuses, for as long as they grow no higher.
    pub acknowledged: Defects,
    pub zfs_errors: ErrorCounts,
    pub zfs_degraded: bool,
    /// A rate from the config, which overrides all the rest.
    pub fixed_afr: Option<Afr>,
}

impl<'a> Evidence<'a> {
    /// The reading, if it says anything of the drive's age or health.
    pub(super) fn smart_with_data(&self) -> Option<&'a SmartReading> {
        self.smart.filter(|smart| smart.has_data())
    }
}

/// What the daemon has seen of a drive's defect counts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Growth {
    GrewAgo(Hours),
    /// They have not grown in all the time that they were watched.
    SteadyFor(Hours),
}
