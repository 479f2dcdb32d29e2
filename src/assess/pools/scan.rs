//! What a pool's scrubs and resilvers are doing, and when they last finished.
//!
//! `zpool status` shows only the latest scan, so a resilver hides the scrub before it. The memory
//! fills that gap, and where it cannot, only what is certain counts towards a scrub being overdue.

use super::Assessor;
use crate::assess::memory::PoolRecord;
use crate::facts::topology::{Activity, Phase, Pool, Scan};
use crate::facts::units::Hours;
use jiff::Timestamp;

/// What is running.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ScanKind {
    Resilver,
    Scrub,
    None,
}

#[derive(Debug)]
pub struct ScanReport {
    pub kind: ScanKind,
    /// From 0 to 1.
    pub progress: Option<f64>,
    /// ZFS's own estimate.
    pub time_left: Option<Hours>,
    /// How long the daemon has seen the resilver stand still.
    pub stalled: Option<Hours>,
    pub last_scrub: Option<Timestamp>,
    /// The bytes that it repaired, and the errors that it could not.
    pub last_scrub_repaired: Option<u64>,
    pub last_scrub_errors: Option<u64>,
    pub last_resilver: Option<Timestamp>,
    /// The least time that is known to have passed without a finished scrub.
    pub unscrubbed: Option<Hours>,
}

impl ScanReport {
    /// A `limit` of zero means never.
    pub fn is_overdue(&self, limit: Hours) -> bool {
        limit > Hours::ZERO && self.unscrubbed > Some(limit)
    }
}

impl Assessor<'_> {
    /// `age` is how long ago the pool was read.
    pub fn scan(&self, pool: &Pool, age: Hours) -> ScanReport {
        let record = self.memory.pools.get(&pool.name);

        let running = least_advanced(pool, Activity::Resilver)
            .or_else(|| least_advanced(pool, Activity::Scrub))
            .or_else(|| least_advanced(pool, Activity::ErrorScrub));
        let kind = match running.map(|scan| scan.activity) {
            Some(Activity::Resilver) => ScanKind::Resilver,
            Some(_) => ScanKind::Scrub,
            None => ScanKind::None,
        };

        // ZFS shows only the latest scan, so an earlier scrub may be known to the memory alone.
        let remembered_scrub = record.and_then(|record| record.last_scrub);
        let last_scrub = last_finished(pool, Activity::Scrub).max(remembered_scrub);
        let mut scrubs = pool.scans_of(Activity::Scrub, Phase::Finished);
        let (last_scrub_repaired, last_scrub_errors) = match scrubs.find(|it| it.time == last_scrub)
        {
            Some(shown) => (shown.written_bytes, shown.errors),
            None => record.map_or((None, None), |it| {
                (it.last_scrub_repaired, it.last_scrub_errors)
            }),
        };

        ScanReport {
            kind,
            progress: running.and_then(|scan| scan.done),
            time_left: running.and_then(|scan| scan.time_left),
            stalled: record
                .and_then(time_without_progress)
                .filter(|_| kind == ScanKind::Resilver),
            last_scrub,
            last_scrub_repaired,
            last_scrub_errors,
            last_resilver: last_finished(pool, Activity::Resilver),
            unscrubbed: self.unscrubbed(pool, record, last_scrub, age),
        }
    }

    fn unscrubbed(
        &self,
        pool: &Pool,
        record: Option<&PoolRecord>,
        last_scrub: Option<Timestamp>,
        age: Hours,
    ) -> Option<Hours> {
        // A scrub whose date could not be read may have ended a moment ago.
        let mut finished_scrubs = pool.scans_of(Activity::Scrub, Phase::Finished);
        if finished_scrubs.any(|scan| scan.time.is_none()) {
            return None;
        }

        let until_read = |time| (Hours::between(time, self.now) - age).max(Hours::ZERO);
        if let Some(time) = last_scrub {
            return Some(until_read(time));
        }

        let shown = no_scrub_since(pool).map(until_read);
        let watched = record.map(|record| record.last_seen - record.first_seen);
        shown.into_iter().chain(watched).reduce(Hours::max)
    }
}

/// Several vdevs can be rebuilt at once, each with a scan of its own.
fn least_advanced(pool: &Pool, activity: Activity) -> Option<&Scan> {
    let done = |scan: &Scan| scan.done.unwrap_or(0.0);
    pool.scans_of(activity, Phase::Running)
        .min_by(|one, other| done(one).total_cmp(&done(other)))
}

fn last_finished(pool: &Pool, activity: Activity) -> Option<Timestamp> {
    let finished = pool.scans_of(activity, Phase::Finished);
    finished.filter_map(|scan| scan.time).max()
}

/// The time of the status's scrub or resilver, whose entry any later scrub would have replaced.
fn no_scrub_since(pool: &Pool) -> Option<Timestamp> {
    pool.scans
        .iter()
        .filter(|scan| matches!(scan.activity, Activity::Scrub | Activity::Resilver))
        .filter_map(|scan| scan.time)
        .max()
}

fn time_without_progress(record: &PoolRecord) -> Option<Hours> {
    let progress = record.resilver_progress.as_ref()?;
    Some(record.last_seen - progress.reached_at)
}
