//! Keeping a chronicle up to date, at no cost while nothing changes.

use super::days::rounded;
use super::scans::SeenScan;
use super::{Chronicle, counts, day_of, trusted_pools};
use crate::alert::{self, Tracker};
use crate::assessment::{Report, assess};
use crate::config::Config;
use crate::history::History;
use crate::survey::{Raw, Survey};
use jiff::Timestamp;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

pub struct Recorder {
    /// Replaced, and never changed, so that pages and the disk can read it meanwhile.
    chronicle: Arc<Chronicle>,
    fingerprint: Option<u64>,
}

impl Recorder {
    pub fn new(chronicle: Chronicle) -> Self {
        Self { chronicle: Arc::new(chronicle), fingerprint: None }
    }

    pub fn chronicle(&self) -> &Arc<Chronicle> {
        &self.chronicle
    }

    /// Whether the reading gave a new event, which is worth saving at once.
    pub fn note(&mut self, report: &Report, survey: &Survey, now: Timestamp) -> bool {
        let fingerprint = fingerprint(report, survey);
        if self.fingerprint.replace(fingerprint) == Some(fingerprint) {
            return false;
        }

        let mut next = Chronicle::clone(&self.chronicle);
        let is_news = next.note(report, survey, now);
        if next != *self.chronicle {
            self.chronicle = Arc::new(next);
        }
        is_news
    }
}

/// Covers all that can give an event or a day's figure, and allocates nothing.
fn fingerprint(report: &Report, survey: &Survey) -> u64 {
    let hasher = &mut DefaultHasher::new();
    (report.collected_at.map(day_of), survey.smart_is_pending).hash(hasher);

    for alert in &report.alerts {
        (alert.name, &alert.pool, alert.severity as u8).hash(hasher);
    }
    for (pool, scans) in trusted_pools(report, survey) {
        let risk = rounded(pool.figures.loss_probability.month.0);
        (&pool.name, pool.state.word(), pool.permanent_errors, risk.to_bits()).hash(hasher);
        scans.iter().for_each(|scan| SeenScan::of(scan).hash(hasher));

        for (vdev, drive) in pool.drives() {
            let leaf = &drive.leaf;
            (vdev, &leaf.id, leaf.state.word(), leaf.content.map(|content| content as u8)).hash(hasher);
            counts::of(drive).map(|count| count.unwrap_or(u64::MAX)).hash(hasher);
        }
    }
    hasher.finish()
}

/// The chronicle of a daemon that saw each reading at its time, and no change on the days between.
pub fn replay(readings: impl Iterator<Item = (Timestamp, Raw)>, config: &Config) -> Chronicle {
    let history = History::default();
    let mut chronicle = Chronicle::default();

    for (time, raw) in readings {
        let Ok(survey) = Survey::read(&raw, config, &history, time) else { continue };
        let mut report = assess(&survey, config, &history, time);
        report.alerts = alert::conditions(&report, config, &history, &Tracker::default());

        for pool in chronicle.pools.values_mut() {
            let days = std::iter::successors(pool.days.last_day(), |day| day.tomorrow().ok());
            days.take_while(|&day| day <= day_of(time)).for_each(|day| pool.days.note(day, pool.seen.footing.risk));
        }
        chronicle.note(&report, &survey, time);
    }
    chronicle
}
