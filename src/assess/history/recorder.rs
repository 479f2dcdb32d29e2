//! Keeping a history up to date, at no cost while nothing changes.

use super::days::rounded;
use super::scans::SeenScan;
use super::{History, counts, day_of, trusted_pools};
use crate::assess::inventory::Inventory;
use crate::assess::report::Report;
use jiff::Timestamp;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

pub struct Recorder {
    /// Replaced, and never changed, so that pages and the disk can read it meanwhile.
    history: Arc<History>,
    fingerprint: Option<u64>,
}

impl Recorder {
    pub fn new(history: History) -> Self {
        Self {
            history: Arc::new(history),
            fingerprint: None,
        }
    }

    pub fn history(&self) -> &Arc<History> {
        &self.history
    }

    /// Whether the reading gave a new event, which is worth saving at once.
    pub fn note(&mut self, report: &Report, inventory: &Inventory, now: Timestamp) -> bool {
        let fingerprint = fingerprint(report, inventory);
        if self.fingerprint.replace(fingerprint) == Some(fingerprint) {
            return false;
        }

        let mut next = History::clone(&self.history);
        let is_news = next.note(report, inventory, now);
        if next != *self.history {
            self.history = Arc::new(next);
        }
        is_news
    }
}

/// Covers all that can give an event or a day's figure, and allocates nothing.
fn fingerprint(report: &Report, inventory: &Inventory) -> u64 {
    let hasher = &mut DefaultHasher::new();
    (report.collected_at.map(day_of), inventory.smart_is_pending).hash(hasher);

    for alert in &report.alerts {
        (alert.name, &alert.pool, alert.severity as u8).hash(hasher);
    }
    for (pool, scans) in trusted_pools(report, inventory) {
        let risk = rounded(pool.figures.loss_probability.month.0);
        (
            &pool.name,
            pool.state.word(),
            pool.permanent_errors,
            risk.to_bits(),
        )
            .hash(hasher);
        scans
            .iter()
            .for_each(|scan| SeenScan::of(scan).hash(hasher));

        for (vdev, drive) in pool.drives() {
            let leaf = &drive.leaf;
            (
                vdev,
                &leaf.id,
                leaf.state.word(),
                leaf.content.map(|content| content as u8),
            )
                .hash(hasher);
            counts::of(drive)
                .map(|count| count.unwrap_or(u64::MAX))
                .hash(hasher);
        }
    }
    hasher.finish()
}
