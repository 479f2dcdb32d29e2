//! What `zpool status` said of the demo some hours ago, made by editing what it says now.

use super::timeline::{
    COMPOSED_FOR, DEAD_DRIVE, DRIVE_FAULTED, DROPPED_SSD, LAST_SCRUBS_SEEN, RESILVER_SEEN,
    SCRUB_EVERY, SPARE_ADDED, SPECIAL_ADDED, SSD_BACK, SSD_DROPPED, before,
};
use jiff::{SignedDuration, Timestamp};

const LAST_SCRUBS_BEGAN: Timestamp = Timestamp::constant(1_797_121_441, 0);

// Words that mark the lines about each thing that came later.
const OF_THE_SPARE: [&str; 2] = ["spares", "AVAIL"];
const OF_THE_SPECIAL_VDEV: [&str; 3] = ["special", "mirror-1", "nvme-"];
const OF_THE_RESILVER: [&str; 7] = [
    "status:",
    "continue to",
    "action:",
    "scanned at",
    "resilvered,",
    "replacing-",
    "(resilvering)",
];

pub fn status_at(present: &str, ago: i64) -> String {
    let without_errors = present.replace("ONLINE       3", "ONLINE       0");
    if ago <= RESILVER_SEEN {
        return without_errors;
    }

    let mut pool = "";
    let mut past = String::new();
    for line in without_errors.lines() {
        pool = line.strip_prefix("  pool: ").unwrap_or(pool);
        if !came_later(line, ago) {
            past += &line_before_the_resilver(line, pool, ago);
            past.push('\n');
        }
    }
    past
}

fn came_later(line: &str, ago: i64) -> bool {
    let has_any = |words: &[&str]| words.iter().any(|word| line.contains(word));
    has_any(&OF_THE_RESILVER)
        || (ago > SPARE_ADDED && has_any(&OF_THE_SPARE))
        || (ago > SPECIAL_ADDED && has_any(&OF_THE_SPECIAL_VDEV))
}

fn line_before_the_resilver(line: &str, pool: &str, ago: i64) -> String {
    let name = line.split_whitespace().next().unwrap_or_default();
    let has_faulted = ago <= DRIVE_FAULTED;
    let is_ssd_gone = (SSD_BACK + 1..=SSD_DROPPED).contains(&ago);

    if name == "scan:" {
        format!("  scan: {}", last_scan(pool, ago))
    } else if line.contains(DEAD_DRIVE) && has_faulted {
        // One level up, as it is not under `replacing` yet.
        line.replacen("  ", "", 1)
    } else if line.contains(DEAD_DRIVE) {
        format!("\t    {name}  ONLINE  0 0 0")
    } else if is_ssd_gone {
        line_without_the_ssd(line, name)
    } else if has_faulted {
        line.to_owned()
    } else {
        line.replace("DEGRADED", "ONLINE")
    }
}

/// The pool is degraded as it is today, but by its special vdev.
fn line_without_the_ssd(line: &str, name: &str) -> String {
    if line.contains(DROPPED_SSD) {
        return line.replace("ONLINE", "REMOVED");
    }
    match name {
        "mirror-1" => line.replace("ONLINE", "DEGRADED"),
        "raidz2-0" => line.replace("DEGRADED", "ONLINE"),
        _ => line.to_owned(),
    }
}

fn last_scan(pool: &str, ago: i64) -> String {
    let rounds_ago = (ago - LAST_SCRUBS_SEEN + SCRUB_EVERY - 1).div_euclid(SCRUB_EVERY);
    let scrubs_seen = LAST_SCRUBS_SEEN + rounds_ago * SCRUB_EVERY;

    if pool == "tank" && (ago..scrubs_seen).contains(&SSD_BACK) {
        let ended = date(before(COMPOSED_FOR, SSD_BACK));
        format!("resilvered 2.31G in 00:00:09 with 0 errors on {ended}")
    } else {
        scrub(pool, rounds_ago)
    }
}

fn scrub(pool: &str, rounds_ago: i64) -> String {
    let latest_seconds = match pool {
        "tank" => 84_317,
        "backup" => 27_669,
        _ => 48,
    };
    // The pools held less then.
    let took = latest_seconds * (100 - rounds_ago) / 100;

    let began = before(LAST_SCRUBS_BEGAN, rounds_ago * SCRUB_EVERY);
    let ended = date(began + SignedDuration::from_secs(took));
    let (hours, minutes, seconds) = (took / 3600, took / 60 % 60, took % 60);
    format!("scrub repaired 0B in {hours:02}:{minutes:02}:{seconds:02} with 0 errors on {ended}")
}

fn date(time: Timestamp) -> String {
    time.strftime("%a %b %e %H:%M:%S %Y").to_string()
}
