//! What a pool's scrubs and resilvers are doing, and when they last finished.

use super::{Assessor, ScanKind, ScanReport};
use crate::facts::topology::{Activity, Phase, Pool, Scan};
use crate::facts::units::Hours;

impl Assessor<'_> {
    pub(super) fn scan(&self, pool: &Pool, age: Hours) -> ScanReport {
        let record = self.memory.pools.get(&pool.name);
        let running = |activity| {
            pool.scans_of(activity, Phase::Running)
                .min_by(|a, b| a.done.unwrap_or(0.0).total_cmp(&b.done.unwrap_or(0.0)))
        };
        let (kind, scan) = match (
            running(Activity::Resilver),
            running(Activity::Scrub).or(running(Activity::ErrorScrub)),
        ) {
            (Some(scan), _) => (ScanKind::Resilver, Some(scan)),
            (_, Some(scan)) => (ScanKind::Scrub, Some(scan)),
            _ => (ScanKind::None, None),
        };
        let finished = |activity| {
            pool.scans_of(activity, Phase::Finished)
                .filter_map(|scan| scan.time)
                .max()
        };
        let last_scrub = finished(Activity::Scrub).max(record.and_then(|record| record.last_scrub));
        // The entry of any later scrub would have taken the place of these.
        let blocks_scrubs =
            |scan: &&Scan| matches!(scan.activity, Activity::Scrub | Activity::Resilver);
        let shown_since = pool
            .scans
            .iter()
            .filter(blocks_scrubs)
            .filter_map(|scan| scan.time)
            .max();
        let until_read = |time| (Hours::between(time, self.now) - age).max(Hours::ZERO);
        let has_undated_scrub = pool
            .scans_of(Activity::Scrub, Phase::Finished)
            .any(|scan| scan.time.is_none());
        let watched = record.map(|record| record.last_seen - record.first_seen);
        let at_least = [shown_since.map(until_read), watched]
            .into_iter()
            .flatten()
            .reduce(Hours::max);
        ScanReport {
            kind,
            progress: scan.and_then(|scan| scan.done),
            time_left: scan.and_then(|scan| scan.time_left),
            stalled: record
                .and_then(|record| Some(record.last_seen - record.resilver_progress.as_ref()?.1))
                .filter(|_| kind == ScanKind::Resilver),
            last_scrub,
            last_resilver: finished(Activity::Resilver),
            unscrubbed: last_scrub
                .map(until_read)
                .or(at_least)
                .filter(|_| !has_undated_scrub),
        }
    }
}
