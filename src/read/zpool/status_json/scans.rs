//! The scans in a pool's JSON. It has only counters, so the share done, the rate and the time
//! left, which the text prints, are worked out here.
//!
//! ```text
//! "scan_stats": {"function": "RESILVER", "state": "SCANNING", "start_time": …,
//!     "to_examine": "4T", "issued": "2T", "pass_start": …, "issued_bytes_per_scan": "2T"}
//! ```

use crate::facts::topology::{Activity, Phase, Scan};
use crate::facts::units::Hours;
use crate::read::zpool::fields::{json_amount, parse_date};
use crate::read::zpool::moment::Moment;
use jiff::Timestamp;
use serde_json::Value;

/// Below this speed ZFS's text gives no estimate.
const SLOWEST_ESTIMATED_RATE: f64 = 10.0 * 1024.0 * 1024.0;
/// A file's time is only roughly when it was printed. Rounding a scan's length up to a power of
/// this keeps a copy's figures the same.
const LENGTH_STEP: f64 = 1.05;

/// The keys under which one kind of work counts its bytes.
struct Counters {
    done: &'static str,
    total: &'static str,
}

const OF_SCAN: Counters = Counters {
    done: "issued",
    total: "to_examine",
};
const OF_REBUILD: Counters = Counters {
    done: "scanned",
    total: "to_scan",
};
const OF_REMOVAL: Counters = Counters {
    done: "copied",
    total: "to_copy",
};
const OF_EXPANSION: Counters = Counters {
    done: "reflowed",
    total: "to_reflow",
};

pub fn read(pool: &Value, moment: &Moment) -> Vec<Scan> {
    let mut scans = Vec::new();

    let scan_stats = &pool["scan_stats"];
    scans.extend(scrub_or_resilver(scan_stats, moment));

    let rebuilds = scan_stats["rebuild_stats"].as_object();
    for (vdev, stats) in rebuilds.into_iter().flatten() {
        scans.extend(rebuild(vdev, stats, moment));
    }

    let removal = &pool["removal_stats"];
    scans.extend(work(Activity::Removal, removal, OF_REMOVAL, moment));

    let expansion = &pool["raidz_expand_stats"];
    scans.extend(work(Activity::Expansion, expansion, OF_EXPANSION, moment));
    scans
}

fn scrub_or_resilver(stats: &Value, moment: &Moment) -> Option<Scan> {
    let activity = match stats["function"].as_str()? {
        "RESILVER" => Activity::Resilver,
        "ERRORSCRUB" => Activity::ErrorScrub,
        "SCRUB" => Activity::Scrub,
        _ => return None,
    };
    let mut scan = work(activity, stats, OF_SCAN, moment)?;
    scan.written_bytes = json_amount(&stats["processed"]);
    if scan.phase != Phase::Running {
        return Some(scan);
    }

    scan.scanned_bytes = json_amount(&stats["examined"]);
    if activity != Activity::Resilver && is_paused(stats) {
        scan.phase = Phase::Paused;
        return Some(scan);
    }

    scan.bytes_per_second = rate_of_this_pass(stats, moment);
    if scan.bytes_per_second >= Some(SLOWEST_ESTIMATED_RATE) {
        scan.time_left = scan.time_left_at_this_pace();
    }
    Some(scan)
}

/// `scrub_pause` is when the pause began, or else `"-"` or 0.
fn is_paused(stats: &Value) -> bool {
    let since = &stats["scrub_pause"];
    !since.is_null() && since != "-" && json_amount(since) != Some(0)
}

/// In bytes a second. A new pass begins when the pool is imported.
fn rate_of_this_pass(stats: &Value, moment: &Moment) -> Option<f64> {
    let bytes = json_amount(&stats["issued_bytes_per_scan"])?;
    let start = time(&stats["pass_start"], moment)?;
    let seconds_paused = json_amount(&stats["scrub_spent_paused"]).unwrap_or(0);

    let seconds = Hours::between(start, moment.time).seconds() - seconds_paused as f64;
    if seconds < 1.0 {
        return None;
    }
    let rounded_seconds = LENGTH_STEP.powf(seconds.log(LENGTH_STEP).ceil());
    Some(bytes as f64 / rounded_seconds)
}

fn rebuild(vdev: &str, stats: &Value, moment: &Moment) -> Option<Scan> {
    let mut scan = work(Activity::Resilver, stats, OF_REBUILD, moment)?;
    scan.rebuilding = Some(vdev.to_owned());
    scan.scanned_bytes = json_amount(&stats["scanned"]);
    scan.written_bytes = json_amount(&stats["rebuilt"]);
    Some(scan)
}

/// What all kinds of work have in common. `None` if this kind has never run.
fn work(activity: Activity, stats: &Value, counters: Counters, moment: &Moment) -> Option<Scan> {
    let phase = match stats["state"].as_str()? {
        "NONE" => return None,
        "FINISHED" | "COMPLETE" => Phase::Finished,
        "CANCELED" => Phase::Canceled,
        _ => Phase::Running,
    };
    let mut scan = Scan::new(activity, phase);
    scan.errors = json_amount(&stats["errors"]);
    let start = time(&stats["start_time"], moment);

    if phase == Phase::Running {
        let skipped = json_amount(&stats["skipped"]).unwrap_or(0);
        let total = json_amount(&stats[counters.total]).map(|total| total.saturating_sub(skipped));
        scan.time = start;
        scan.total_bytes = total;
        if let (Some(done), Some(total @ 1..)) = (json_amount(&stats[counters.done]), total) {
            scan.done = Some((done as f64 / total as f64).min(1.0));
        }
    } else {
        scan.time = time(&stats["end_time"], moment);
        if let (Some(start), Some(end)) = (start, scan.time) {
            scan.took = Some(Hours::between(start, end));
        }
    }
    Some(scan)
}

/// Seconds since 1970, where 0 is never, or a local date as the text has it.
fn time(value: &Value, moment: &Moment) -> Option<Timestamp> {
    match json_amount(value) {
        Some(0) => None,
        Some(seconds) => Timestamp::from_second(seconds.try_into().ok()?).ok(),
        None => parse_date(value.as_str()?, &moment.zone),
    }
}
