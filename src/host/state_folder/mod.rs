//! What the daemon keeps across restarts.

mod store;
mod stored_file;

pub use store::{Saved, Store, StoreEvent, read, read_history, request_forgetting};

use crate::assess::alerts::Tracker;
use crate::assess::memory::Memory;
use crate::facts::units::Hours;
use crate::host::delivery::Outbox;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// Where the packaged service keeps it.
pub const USUAL_FOLDER: &str = "/var/lib/zpool-risk";
/// Raise it when a field changes its meaning, and migrate the older ones in `StoredFile::parse`.
const VERSION: u32 = 1;
/// A longer gap between two runs is more likely a wrong clock.
const LONGEST_GAP: Hours = Hours::MONTH;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct State {
    version: u32,
    pub saved_at: Timestamp,
    #[serde(rename = "history")]
    pub memory: Memory,
    pub alerts: Tracker,
    pub outbox: Outbox,
}

impl State {
    pub fn new(now: Timestamp) -> Self {
        let (memory, alerts, outbox) = Default::default();
        Self {
            version: VERSION,
            saved_at: now,
            memory,
            alerts,
            outbox,
        }
    }

    /// Moves the memory's clock over the time when no daemon ran.
    pub fn catch_up(&mut self, now: Timestamp) {
        self.memory.clock = self.memory.clock + Hours::between(self.saved_at, now).min(LONGEST_GAP);
        self.saved_at = now;
    }
}
