//! The demo's past, as the readings that a daemon would have taken over a year.
//!
//! They are made by editing the present backwards along a timeline, whose times are in hours before
//! that present. The real code judges them, so the demo's history always agrees with its report.

use super::COMPOSED_FOR;
use crate::assess::alerts::Tracker;
use crate::assess::history::{History, day_of};
use crate::assess::inventory::Inventory;
use crate::assess::memory::Memory;
use crate::assess::report::assess;
use crate::facts::drive::{Defects, SmartReading};
use crate::read::config::Config;
use crate::read::raw::{Output, Raw, SmartOutput};
use crate::view::wording;
use crate::view::wording::alert::active_alerts;
use jiff::{SignedDuration, Timestamp};
use std::sync::{Arc, OnceLock};

const DAY: i64 = 24;
const BEGINNING: i64 = 420 * DAY;
const SPARE_ADDED: i64 = 380 * DAY;
const SPECIAL_ADDED: i64 = 290 * DAY + 13;
const SSD_DROPPED: i64 = 151 * DAY + 7;
const SSD_BACK: i64 = SSD_DROPPED - 3;
const DRIVE_FAULTED: i64 = 2 * DAY + 5;
const RESILVER_SEEN: i64 = 9;
const PRESENT: i64 = 0;
/// Each pool is scrubbed every fourth Sunday, and all have ended by this hour.
const LAST_SCRUBS_SEEN: i64 = 5 * DAY - 1;
const SCRUB_EVERY: i64 = 28 * DAY;

const DROPPED_SSD: &str = "S5GDEMO16";
const DEAD_DRIVE: &str = "ZHZDEMO3";
/// Its twin, whose reading stands for the dead drive's.
const TWIN_DRIVE: &str = "ZHZDEMO1";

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

/// A drive's counts from some time on.
struct Damage {
    serial: &'static str,
    since: i64,
    reallocated: u64,
    pending: u64,
}

/// The oldest first.
const DAMAGE: [Damage; 7] = [
    Damage {
        serial: "WD-WCCDEMO08",
        since: 233 * DAY + 4,
        reallocated: 8,
        pending: 0,
    },
    Damage {
        serial: "ZHZDEMO4",
        since: 96 * DAY + 11,
        reallocated: 8,
        pending: 0,
    },
    Damage {
        serial: DEAD_DRIVE,
        since: 47 * DAY + 2,
        reallocated: 16,
        pending: 0,
    },
    Damage {
        serial: "ZHZDEMO4",
        since: 32 * DAY + 15,
        reallocated: 40,
        pending: 0,
    },
    Damage {
        serial: DEAD_DRIVE,
        since: 11 * DAY + 9,
        reallocated: 312,
        pending: 16,
    },
    Damage {
        serial: "ZHZDEMO4",
        since: 5 * DAY + 6,
        reallocated: 96,
        pending: 0,
    },
    Damage {
        serial: DEAD_DRIVE,
        since: 4 * DAY + 3,
        reallocated: 1432,
        pending: 88,
    },
];

fn damage_of(serial: &str, ago: i64) -> Option<&'static Damage> {
    DAMAGE
        .iter()
        .rfind(|damage| damage.serial == serial && damage.since >= ago)
}

/// Each time at which something changed, the oldest first.
fn moments() -> Vec<i64> {
    let mut moments = vec![
        BEGINNING,
        SPARE_ADDED,
        SPECIAL_ADDED,
        SSD_DROPPED,
        SSD_BACK,
        DRIVE_FAULTED,
        RESILVER_SEEN,
        PRESENT,
    ];
    moments.extend(DAMAGE.iter().map(|damage| damage.since));
    moments.extend((LAST_SCRUBS_SEEN..BEGINNING).step_by(SCRUB_EVERY as usize));
    moments.sort_unstable_by(|one, other| other.cmp(one));
    moments
}

fn before(time: Timestamp, hours: i64) -> Timestamp {
    time.checked_sub(SignedDuration::from_hours(hours))
        .unwrap_or(time)
}

/// Each reading with its time, the oldest first and the present last.
pub fn readings(now: Timestamp) -> impl Iterator<Item = (Timestamp, Raw)> {
    let present = super::read();
    moments().into_iter().map(move |ago| {
        let time = before(now, ago);
        (time, reading_at(&present, ago, time))
    })
}

fn reading_at(present: &Raw, ago: i64, time: Timestamp) -> Raw {
    if ago == PRESENT {
        return present.clone();
    }

    let drives = drives_at(present, ago).into_iter();
    Raw {
        taken_at: before(COMPOSED_FOR, ago),
        status: Output::new(&present.status.name, status_at(&present.status.text, ago)),
        smart: drives.map(|drive| smart_at(drive, ago, time)).collect(),
        ..present.clone()
    }
}

/// Today's readings of the drives that answered then.
fn drives_at(present: &Raw, ago: i64) -> Vec<SmartReading> {
    let mut drives: Vec<SmartReading> = present
        .smart
        .iter()
        .filter_map(|smart| smart.reading().as_deref().ok().cloned())
        .collect();

    let is_twin = |drive: &&SmartReading| drive.serial.as_deref() == Some(TWIN_DRIVE);
    if ago > DRIVE_FAULTED
        && let Some(twin) = drives.iter().find(is_twin)
    {
        drives.push(SmartReading {
            serial: Some(DEAD_DRIVE.into()),
            wwn: None,
            device: None,
            ..twin.clone()
        });
    }
    drives
}

/// Winds a drive's hours and defects back.
fn smart_at(mut drive: SmartReading, ago: i64, time: Timestamp) -> SmartOutput {
    let serial = drive.serial.clone().unwrap_or_default();

    drive.taken_at = Some(time);
    if let Some(hours) = &mut drive.power_on_hours {
        *hours = hours.saturating_sub(ago as u64);
    }
    drive.defects = Defects::from_counts(drive.defects.counts().map(|count| count.and(Some(0))));
    if let Some(damage) = damage_of(&serial, ago) {
        drive.defects.reallocated = Some(damage.reallocated);
        drive.defects.pending = Some(damage.pending);
    }

    SmartOutput {
        parsed: Arc::new(OnceLock::from(Ok(Arc::new(drive)))),
        ..SmartOutput::new(Output::new("the demo's past", ""), &serial, Some(time))
    }
}

/// The history of a daemon that saw each reading at its time, and no change on the days between.
pub fn replay(readings: impl Iterator<Item = (Timestamp, Raw)>, config: &Config) -> History {
    let memory = Memory::default();
    let mut history = History::default();

    for (time, raw) in readings {
        let Ok(inventory) = Inventory::read(&raw, config, &memory, time) else {
            continue;
        };
        let mut report = assess(&inventory, config, &memory, time);
        report.alerts = active_alerts(&report, config, &memory, &Tracker::default());

        history.hold_risks_until(day_of(time));
        history.note(&report, &inventory, time, wording::history::event);
    }
    history
}

/// What `zpool status` said then, made by editing what it says now.
fn status_at(present: &str, ago: i64) -> String {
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
