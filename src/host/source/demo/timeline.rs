//! What happened to the demo's NAS, and when. Times are in hours before its present.

use jiff::{SignedDuration, Timestamp};

/// The present: the moment that the dates in its status are relative to.
pub const COMPOSED_FOR: Timestamp = Timestamp::constant(1_797_645_600, 0);

const DAY: i64 = 24;
const BEGINNING: i64 = 420 * DAY;
pub const SPARE_ADDED: i64 = 380 * DAY;
pub const SPECIAL_ADDED: i64 = 290 * DAY + 13;
pub const SSD_DROPPED: i64 = 151 * DAY + 7;
pub const SSD_BACK: i64 = SSD_DROPPED - 3;
pub const DRIVE_FAULTED: i64 = 2 * DAY + 5;
pub const RESILVER_SEEN: i64 = 9;
pub const PRESENT: i64 = 0;
/// Each pool is scrubbed every fourth Sunday, and all have ended by this hour.
pub const LAST_SCRUBS_SEEN: i64 = 5 * DAY - 1;
pub const SCRUB_EVERY: i64 = 28 * DAY;

pub const DROPPED_SSD: &str = "S5GDEMO16";
pub const DEAD_DRIVE: &str = "ZHZDEMO3";
/// Its twin, whose reading stands for the dead drive's.
pub const TWIN_DRIVE: &str = "ZHZDEMO1";

/// A drive's counts from some time on.
pub struct Damage {
    serial: &'static str,
    since: i64,
    pub reallocated: u64,
    pub pending: u64,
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

pub fn damage_of(serial: &str, ago: i64) -> Option<&'static Damage> {
    DAMAGE
        .iter()
        .rfind(|damage| damage.serial == serial && damage.since >= ago)
}

/// Each time at which something changed, the oldest first.
pub fn moments() -> Vec<i64> {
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

pub fn before(time: Timestamp, hours: i64) -> Timestamp {
    time.checked_sub(SignedDuration::from_hours(hours))
        .unwrap_or(time)
}
