//! Work that runs over a pool: scrubs, resilvers, removals and expansions.

use crate::facts::units::Hours;
use jiff::Timestamp;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Activity {
    Scrub,
    /// A scrub of known-bad blocks only.
    ErrorScrub,
    Resilver,
    Removal,
    Expansion,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    Running,
    Paused,
    Finished,
    Canceled,
}

/// One `scan:`, `remove:` or `expand:` entry.
#[derive(Debug, Clone, PartialEq)]
pub struct Scan {
    pub activity: Activity,
    pub phase: Phase,
    /// The vdev of a sequential rebuild.
    pub rebuilding: Option<String>,
    /// When it began if it is running, otherwise when it stopped.
    pub time: Option<Timestamp>,
    /// From 0 to 1.
    pub done: Option<f64>,
    /// ZFS's own estimate.
    pub time_left: Option<Hours>,
    pub took: Option<Hours>,
    pub total_bytes: Option<u64>,
    pub scanned_bytes: Option<u64>,
    pub written_bytes: Option<u64>,
    pub bytes_per_second: Option<f64>,
    pub errors: Option<u64>,
}

impl Scan {
    pub fn new(activity: Activity, phase: Phase) -> Self {
        Self {
            activity,
            phase,
            rebuilding: None,
            time: None,
            done: None,
            time_left: None,
            took: None,
            total_bytes: None,
            scanned_bytes: None,
            written_bytes: None,
            bytes_per_second: None,
            errors: None,
        }
    }

    /// Whether it has passed the total that it began with, so that nothing tells how much is left.
    pub fn has_overrun(&self) -> bool {
        self.done >= Some(1.0)
    }

    /// The time that the rest takes at the pace so far.
    pub fn time_left_at_this_pace(&self) -> Option<Hours> {
        let done = self.done.filter(|_| !self.has_overrun())?;
        let rate = self.bytes_per_second.filter(|&rate| rate >= 1.0)?;
        let bytes_left = self.total_bytes? as f64 * (1.0 - done);
        Some(Hours::from_seconds(bytes_left / rate))
    }
}
