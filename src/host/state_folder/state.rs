//! What `state.json` holds.

use crate::assess::alerts::Tracker;
use crate::assess::memory::Memory;
use crate::facts::units::Hours;
use crate::host::delivery::Outbox;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// Raise it when a field changes its meaning, and migrate the older ones in `StoredFile::parse`.
pub const VERSION: u32 = 1;
/// A longer gap between two runs is more likely a wrong clock.
const LONGEST_GAP: Hours = Hours::MONTH;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct State {
    version: u32,
    pub saved_at: Timestamp,
    /// Despite its stored name, it is not what `history.json` holds.
    #[serde(rename = "history")]
    pub memory: Memory,
    pub alerts: Tracker,
    pub outbox: Outbox,
}

impl State {
    pub fn new(now: Timestamp) -> Self {
        Self {
            version: VERSION,
            saved_at: now,
            memory: Memory::default(),
            alerts: Tracker::default(),
            outbox: Outbox::default(),
        }
    }

    /// Moves the memory's clock over the time when no daemon ran.
    pub fn catch_up(&mut self, now: Timestamp) {
        let gap = Hours::between(self.saved_at, now).min(LONGEST_GAP);
        self.memory.clock = self.memory.clock + gap;
        self.saved_at = now;
    }
}
