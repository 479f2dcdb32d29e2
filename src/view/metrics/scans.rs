//! The metrics of each pool's resilvers and scrubs.

use super::encode::Family;
use super::value::{flag, timestamp};
use crate::assess::pools::ScanKind;
use crate::assess::report::Report;
use crate::facts::units::Hours;

pub fn write(out: &mut String, report: &Report) {
    let mut running = Family::new("pool_scan_running", "1 while a scan of this kind runs.");
    let mut progress = Family::new(
        "pool_scan_progress_ratio",
        "How much of the running scan is done.",
    );
    let mut remaining = Family::new(
        "pool_scan_remaining_seconds",
        "ZFS's estimate for the running scan.",
    );
    let mut finished = Family::new(
        "pool_scan_last_finish_timestamp_seconds",
        "When a scan of this kind last finished.",
    );

    for pool in report.assessed() {
        let scan = &pool.scan;
        for kind in [ScanKind::Resilver, ScanKind::Scrub] {
            let (word, last_finish) = match kind {
                ScanKind::Scrub => ("scrub", scan.last_scrub),
                _ => ("resilver", scan.last_resilver),
            };
            let labels = [("pool", pool.name.as_str()), ("kind", word)];

            running.add(&labels, flag(scan.kind == kind));
            if scan.kind == kind {
                progress.add(&labels, scan.progress);
                remaining.add(&labels, scan.time_left.map(Hours::seconds));
            }
            finished.add(&labels, timestamp(last_finish));
        }
    }

    for family in [running, progress, remaining, finished] {
        family.write(out);
    }
}
