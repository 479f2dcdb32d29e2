//! The demo's past, as the readings that a daemon would have taken. The real code judges them, so
//! the past always agrees with the present.

use super::demo::{self, COMPOSED_FOR};
use crate::facts::drive::{Defects, SmartReading};
use crate::read::raw::{Output, Raw, SmartOutput};
use jiff::{SignedDuration, Timestamp};
use std::sync::{Arc, OnceLock};

/// All times here are in hours before the demo's present.
const DAY: i64 = 24;
const BEGINNING: i64 = 420 * DAY;
const SPARE_ADDED: i64 = 380 * DAY;
const SPECIAL_ADDED: i64 = 290 * DAY + 13;
const SSD_DROPPED: i64 = 151 * DAY + 7;
const SSD_BACK: i64 = SSD_DROPPED - 3;
const DRIVE_FAULTED: i64 = 2 * DAY + 5;
const RESILVER_SEEN: i64 = 9;
/// Each pool is scrubbed every fourth Sunday, and all have ended by this hour.
const LAST_SCRUBS_SEEN: i64 = 5 * DAY - 1;
const SCRUB_EVERY: i64 = 28 * DAY;

const DEAD_DRIVE: &str = "ZHZDEMO3";
/// Its twin, whose reading stands for the dead drive's.
const TWIN_DRIVE: &str = "ZHZDEMO1";

/// A drive's counts from some time on.
struct Damage {
    serial: &'static str,
    since: i64,
    reallocated: u64,
    pending: u64,
}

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

/// Each reading with its time, the oldest first and the present last.
pub fn readings(now: Timestamp) -> impl Iterator<Item = (Timestamp, Raw)> {
    let mut moments = vec![
        BEGINNING,
        SPARE_ADDED,
        SPECIAL_ADDED,
        SSD_DROPPED,
        SSD_BACK,
        DRIVE_FAULTED,
        RESILVER_SEEN,
        0,
    ];
    moments.extend(DAMAGE.iter().map(|damage| damage.since));
    moments.extend((LAST_SCRUBS_SEEN..BEGINNING).step_by(SCRUB_EVERY as usize));
    moments.sort_unstable_by(|one, other| other.cmp(one));

    let present = demo::read();
    moments.into_iter().map(move |ago| {
        let time = before(now, ago);
        (
            time,
            if ago == 0 {
                present.clone()
            } else {
                reading(&present, ago, time)
            },
        )
    })
}

fn before(time: Timestamp, hours: i64) -> Timestamp {
    time.checked_sub(SignedDuration::from_hours(hours))
        .unwrap_or(time)
}

fn reading(present: &Raw, ago: i64, time: Timestamp) -> Raw {
    let mut drives: Vec<SmartReading> = present
        .smart
        .iter()
        .filter_map(|smart| smart.reading().as_deref().ok().cloned())
        .collect();
    let twin = drives
        .iter()
        .find(|drive| drive.serial.as_deref() == Some(TWIN_DRIVE));
    let dead = twin.map(|twin| SmartReading {
        serial: Some(DEAD_DRIVE.into()),
        wwn: None,
        device: None,
        ..twin.clone()
    });
    drives.extend(dead.filter(|_| ago > DRIVE_FAULTED));

    Raw {
        taken_at: before(COMPOSED_FOR, ago),
        status: Output::new(&present.status.name, status(&present.status.text, ago)),
        smart: drives
            .into_iter()
            .map(|drive| smart(drive, ago, time))
            .collect(),
        ..present.clone()
    }
}

fn smart(mut drive: SmartReading, ago: i64, time: Timestamp) -> SmartOutput {
    let serial = drive.serial.clone().unwrap_or_default();
    let damage = DAMAGE
        .iter()
        .rfind(|damage| damage.serial == serial && damage.since >= ago);

    drive.taken_at = Some(time);
    drive.power_on_hours = drive
        .power_on_hours
        .map(|hours| hours.saturating_sub(ago as u64));
    drive.defects = Defects::from_counts(drive.defects.counts().map(|count| count.and(Some(0))));
    if let Some(damage) = damage {
        drive.defects.reallocated = Some(damage.reallocated);
        drive.defects.pending = Some(damage.pending);
    }

    let blank = SmartOutput::new(Output::new("the demo's past", ""), &serial, Some(time));
    SmartOutput {
        parsed: Arc::new(OnceLock::from(Ok(Arc::new(drive)))),
        ..blank
    }
}

fn status(present: &str, ago: i64) -> String {
    let present = present.replace("ONLINE       3", "ONLINE       0");
    if ago <= RESILVER_SEEN {
        return present;
    }

    let mut pool = "";
    let mut past = String::new();
    for line in present.lines() {
        pool = line.strip_prefix("  pool: ").unwrap_or(pool);
        past.extend(line_before_the_resilver(line, pool, ago).map(|line| line + "\n"));
    }
    past
}

fn line_before_the_resilver(line: &str, pool: &str, ago: i64) -> Option<String> {
    const OF_THE_RESILVER: [&str; 7] = [
        "status:",
        "continue to",
        "action:",
        "scanned at",
        "resilvered,",
        "replacing-",
        "(resilvering)",
    ];
    let has = |part: &str| line.contains(part);
    let is_ssd_gone = (SSD_BACK + 1..=SSD_DROPPED).contains(&ago);
    let is_degraded = is_ssd_gone || ago <= DRIVE_FAULTED;

    let is_yet_to_be_added = (ago > SPARE_ADDED && ["spares", "AVAIL"].into_iter().any(has))
        || (ago > SPECIAL_ADDED && ["special", "mirror-1", "nvme-"].into_iter().any(has));
    if OF_THE_RESILVER.into_iter().any(has) || is_yet_to_be_added {
        return None;
    }
    let name = line.split_whitespace().next().unwrap_or_default();
    Some(match name {
        "scan:" => format!("  scan: {}", last_scan(pool, ago)),
        _ if has(DEAD_DRIVE) && ago <= DRIVE_FAULTED => line.replacen("  ", "", 1),
        _ if has(DEAD_DRIVE) => format!("\t    {name}  ONLINE  0 0 0"),
        _ if has("S5GDEMO16") && is_ssd_gone => line.replace("ONLINE", "REMOVED"),
        "mirror-1" if is_ssd_gone => line.replace("ONLINE", "DEGRADED"),
        "raidz2-0" if is_ssd_gone => line.replace("DEGRADED", "ONLINE"),
        _ if is_degraded => line.to_owned(),
        _ => line.replace("DEGRADED", "ONLINE"),
    })
}

fn last_scan(pool: &str, ago: i64) -> String {
    const LAST_SCRUBS_BEGAN: Timestamp = Timestamp::constant(1_797_121_441, 0);
    let date = |time: Timestamp| time.strftime("%a %b %e %H:%M:%S %Y").to_string();

    let rounds_ago = (ago - LAST_SCRUBS_SEEN + SCRUB_EVERY - 1).div_euclid(SCRUB_EVERY);
    let scrubs_seen = LAST_SCRUBS_SEEN + rounds_ago * SCRUB_EVERY;
    if pool == "tank" && (ago..scrubs_seen).contains(&SSD_BACK) {
        return format!(
            "resilvered 2.31G in 00:00:09 with 0 errors on {}",
            date(before(COMPOSED_FOR, SSD_BACK))
        );
    }

    let latest_seconds = match pool {
        "tank" => 84_317,
        "backup" => 27_669,
        _ => 48,
    };
    // The pools held less then.
    let took = latest_seconds * (100 - rounds_ago) / 100;
    let ended =
        before(LAST_SCRUBS_BEGAN, rounds_ago * SCRUB_EVERY) + SignedDuration::from_secs(took);
    let (hours, minutes, seconds) = (took / 3600, took / 60 % 60, took % 60);
    format!(
        "scrub repaired 0B in {hours:02}:{minutes:02}:{seconds:02} with 0 errors on {}",
        date(ended)
    )
}
