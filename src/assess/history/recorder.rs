//! Keeping a history up to date, at no cost while nothing changes.

use super::counts::Counts;
use super::days::day_of;
use super::footing::risk_of;
use super::log::Wording;
use super::scans::SeenScan;
use super::{History, trusted_pools};
use crate::assess::inventory::Inventory;
use crate::assess::pools::DriveReport;
use crate::assess::report::{PoolReport, Report};
use crate::facts::topology::Scan;
use jiff::Timestamp;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

pub struct Recorder {
    /// Replaced, and never changed, so that pages and the disk can read it meanwhile.
    history: Arc<History>,
    wording: Wording,
    /// That of the last reading.
    fingerprint: Option<u64>,
}

impl Recorder {
    pub fn new(history: History, wording: Wording) -> Self {
        Self {
            history: Arc::new(history),
            wording,
            fingerprint: None,
        }
    }

    pub fn history(&self) -> &Arc<History> {
        &self.history
    }

    /// Whether the reading gave a new event, which is worth saving at once.
    pub fn note(&mut self, report: &Report, inventory: &Inventory, now: Timestamp) -> bool {
        let fingerprint = Some(fingerprint(report, inventory));
        if fingerprint == self.fingerprint {
            return false;
        }
        self.fingerprint = fingerprint;

        let mut next = History::clone(&self.history);
        let is_news = next.note(report, inventory, now, self.wording);
        if next != *self.history {
            self.history = Arc::new(next);
        }
        is_news
    }
}

/// Covers all that can give an event or a day's figure, and allocates nothing.
fn fingerprint(report: &Report, inventory: &Inventory) -> u64 {
    let hasher = &mut DefaultHasher::new();
    report.collected_at.map(day_of).hash(hasher);
    inventory.smart_is_pending.hash(hasher);

    for alert in &report.alerts {
        (alert.name, &alert.pool, alert.severity as u8).hash(hasher);
    }
    for (pool, scans) in trusted_pools(report, inventory) {
        hash_pool(pool, scans, hasher);
    }
    hasher.finish()
}

fn hash_pool(pool: &PoolReport, scans: &[Scan], hasher: &mut DefaultHasher) {
    pool.name.hash(hasher);
    pool.state.word().hash(hasher);
    pool.permanent_errors.hash(hasher);
    risk_of(pool).to_bits().hash(hasher);

    for scan in scans {
        SeenScan::of(scan).hash(hasher);
    }
    for (vdev, drive) in pool.drives() {
        vdev.hash(hasher);
        hash_drive(drive, hasher);
    }
}

fn hash_drive(drive: &DriveReport, hasher: &mut DefaultHasher) {
    let leaf = &drive.leaf;
    leaf.id.hash(hasher);
    leaf.state.word().hash(hasher);
    leaf.content.map(|content| content as u8).hash(hasher);

    // Plain numbers are hashed as one block, which is faster than each option in turn.
    let Counts(counts) = Counts::of(drive);
    counts.map(|count| count.unwrap_or(u64::MAX)).hash(hasher);
}
