//! The notes on a report, a pool and a drive, and the errors of the collectors.
//!
//! They say what the figures do not show, or show only by a guess. Without them a figure from half
//! the data would read like one from all of it.

use super::drives::MOST_NAMED;
use super::known_bad;
use crate::assess::inventory::{CollectorError, InventoryNote, SmartFault};
use crate::assess::pools::{Drive, DriveNote, PoolNote};
use crate::assess::report::{PoolReport, Report, ReportNote};
use crate::facts::device_name::short;
use crate::facts::drive::IdentityNote;
use crate::facts::quoting::quoted;
use crate::view::numbers::{count, duration, percent, some_of};

/// A thousand vdevs with one fault each would bury the rest of the report.
const MOST_POOL_NOTES: usize = 30;

pub fn of_report(report: &Report) -> Vec<String> {
    let notes = report.notes.iter().map(|note| match note {
        ReportNote::OfInventory(note) => inventory_note(note),
        ReportNote::OfConfig(text) => text.clone(),
    });
    notes.collect()
}

pub fn of_pool(pool: &PoolReport) -> Vec<String> {
    let mut notes: Vec<String> = pool.notes.iter().flat_map(pool_note).collect();
    if notes.len() > MOST_POOL_NOTES {
        let more = notes.split_off(MOST_POOL_NOTES).len();
        notes.push(format!("And {}.", count(more as f64, "more note")));
    }
    notes
}

pub fn of_drive(drive: &Drive) -> Vec<String> {
    let notes = drive.notes.iter().map(drive_note);
    notes.chain(known_bad::drive_notes(drive)).collect()
}

pub fn drive_note(note: &DriveNote) -> String {
    match note {
        DriveNote::OfInventory(note) => identity_note(note),
        DriveNote::OfReader(note) => note.to_string(),
        DriveNote::NoSmart => "No SMART data.".into(),
        DriveNote::DistributedSpare => "A distributed spare is rated as one more drive.".into(),
        DriveNote::SharedErrors => "Its ZFS errors seem to have a cause that other drives share, \
             and are not held against it."
            .into(),
    }
}

/// One note, but for known flaws, which get one each.
fn pool_note(note: &PoolNote) -> Vec<String> {
    let text = match note {
        PoolNote::OfReader(text) => text.clone(),

        PoolNote::UnknownPoolState(state) => format!(
            "The pool's state {} is unknown, and is counted as unavailable.",
            quoted(state.word())
        ),
        PoolNote::UnknownState { device, state } => format!(
            "The state {} of {} is unknown, and is counted as failed.",
            quoted(state.word()),
            quoted(short(device))
        ),
        PoolNote::UnknownKind { vdev } => format!(
            "The vdev kind of {} is unknown, and is counted as having no redundancy.",
            quoted(short(vdev))
        ),
        PoolNote::FailureDomains { vdev } => format!(
            "{} has failure domains, and is treated as one group.",
            quoted(short(vdev))
        ),

        PoolNote::Removing { done } => format!(
            "A vdev is being removed{}; it counts until it is gone.",
            progress(*done)
        ),
        PoolNote::Expanding { done } => format!(
            "A raidz is being expanded{}; its new drive already counts.",
            progress(*done)
        ),
        PoolNote::ScrubPaused => "A scrub is paused.".into(),
        PoolNote::ResilverCanceled => {
            "The last resilver was canceled, so a new drive under `replacing` is counted as empty."
                .into()
        }
        PoolNote::ResilverMetErrors => {
            "The last resilver met errors, so some blocks may lack a copy.".into()
        }

        PoolNote::CheckpointBarsRepairs => "The pool has a checkpoint, \
             which bars every replace, attach and spare until it is discarded."
            .into(),
        PoolNote::RemovalBarsSpares => "No spare can step in until the removal has ended.".into(),
        PoolNote::SpareAgentStopped => {
            "ZED or zfsd is not running, so no spare would step in by itself.".into()
        }
        PoolNote::SpareTooSmall { spare } => format!(
            "The spare {} is too small for every vdev.",
            quoted(short(spare))
        ),

        PoolNote::KnownFlaws(groups) => return known_bad::pool_notes(groups),
        PoolNote::SmrDrives(tags) => known_bad::smr_drives(tags),

        PoolNote::TooManyMarks { vdev } => format!(
            "More of {} is marked as resilvering than can be missing while it works; \
             it is taken to have no tolerance left.",
            quoted(vdev)
        ),
        PoolNote::SpareMayBeFilling { vdev } => format!(
            "Nothing shows whether the spare in {} is filled yet, so it is counted as resilvering.",
            quoted(vdev)
        ),
        PoolNote::DegradedWithoutCause { vdev } => format!(
            "{} is DEGRADED though no device of it is, so one slot is counted as missing.",
            quoted(vdev)
        ),
        PoolNote::ResilverWithoutTarget { charged_to } => format!(
            "A resilver is running and nothing shows its target, {}.",
            charge(charged_to.as_deref())
        ),
        PoolNote::DegradedSinceRead { charged_to } => format!(
            "The pool has become DEGRADED since its vdevs were last read, {}.",
            charge(charged_to.as_deref())
        ),

        PoolNote::OutOfReach => {
            "Its data is out of reach now, and may come back with its drives.".into()
        }
        PoolNote::SharedDrive {
            vdev,
            leaves,
            is_certain,
        } => shared_drive(vdev, leaves, *is_certain),
    };
    vec![text]
}

fn progress(done: Option<f64>) -> String {
    match done {
        Some(done) => format!(", {} done", percent(done)),
        None => String::new(),
    }
}

/// What comes of a missing slot that the status does not show.
fn charge(vdev: Option<&str>) -> String {
    match vdev {
        Some(vdev) => format!("so one slot of {} is counted as missing", quoted(vdev)),
        None => "and no vdev has tolerance left".into(),
    }
}

fn shared_drive(vdev: &str, leaves: &[String], is_certain: bool) -> String {
    let vdev = quoted(vdev);
    let names = leaves.iter().map(|name| short(name).to_owned());
    let names = some_of(names.collect(), MOST_NAMED);

    if is_certain {
        return format!("In {vdev}, {names} are on the same physical drive, and fail together.");
    }
    format!(
        "In {vdev}, {names} are named like parts of the same physical drive. \
         The probabilities take them to fail together; \
         the tolerance does not, until lsblk or SMART confirms it."
    )
}

/// What went wrong in reading the machine, short of a collector that failed.
pub fn inventory_note(note: &InventoryNote) -> String {
    match note {
        InventoryNote::OfSource(note) => note.to_string(),
        InventoryNote::ListUnreadable(output) => format!("{output}. Sizes are unknown."),
        InventoryNote::OutputUnused(output) => format!("{output}. It is not used."),
        InventoryNote::SmartUnread { drives, first } => format!(
            "SMART could not be read for {}. {}",
            count(*drives as f64, "drive"),
            smart_fault(first)
        ),
        InventoryNote::SmartFromFuture { drives, first } => format!(
            "SMART counts as stale for {}. {}.",
            count(*drives as f64, "drive"),
            smart_fault(first)
        ),
        InventoryNote::SettingsUnused { name } => {
            format!("The config's [drives.{name}] applies to no drive.")
        }
        InventoryNote::PoolSettingsLeftBehind { former_name, name } => format!(
            "The config's [pools.{former_name}] no longer applies to that pool, which is now \
             called {name}."
        ),
        InventoryNote::PoolOnlyInList { pool } => format!(
            "The pool {pool} is not assessed: `zpool list` shows it and `zpool status` does not, \
             so the status may be incomplete."
        ),
    }
}

fn identity_note(note: &IdentityNote) -> String {
    match note {
        IdentityNote::ReadingDisputed => {
            "Its SMART data would be another leaf's too, so it is not used.".to_owned()
        }
        IdentityNote::HoursAddedBack(hours) => {
            format!("Its hour counter has fallen by {hours}, which are added back.")
        }
        IdentityNote::CountsRecalled => {
            "Its latest answer lacked defect counts, so the ones before are used.".to_owned()
        }
        IdentityNote::OfEmptyReading(note) => note.to_string(),
    }
}

/// With no capital and no full stop, to stand inside a sentence.
pub fn collector_error(error: &CollectorError) -> String {
    match error {
        CollectorError::OfSource(error) => error.to_string(),
        CollectorError::PoolUnreadable { pool, error } => format!("pool {pool}: {error}"),
        CollectorError::PoolMayBeIncomplete { pool } => {
            format!("pool {pool}: its status may be incomplete")
        }
        CollectorError::PoolCutShort { pool } => format!("pool {pool}: its status is cut short"),
        CollectorError::CaptureNotRenewed { age } => {
            format!("the capture has not been renewed for {}", duration(*age))
        }
        CollectorError::CaptureFromFuture { date } => format!("the capture {}", misdated(*date)),
        CollectorError::Smart(fault) => smart_fault(fault),
        CollectorError::NoSmartData => "no SMART data".to_owned(),
    }
}

fn misdated(date: jiff::Timestamp) -> String {
    let date = date.strftime("%Y-%m-%d %H:%M UTC");
    format!(
        "is dated {date}, in the future, so its age is unknown; \
        check the clock here and where it was taken"
    )
}

fn smart_fault(fault: &SmartFault) -> String {
    match fault {
        SmartFault::Unreadable(output) => output.to_string(),
        SmartFault::FromFuture { label, date } => {
            format!("{label}: its reading {}", misdated(*date))
        }
        SmartFault::NoAnswer { label, cause } => {
            let cause = cause.as_ref().map_or("no data", |note| &note.text);
            format!("{label}: {cause}")
        }
    }
}
