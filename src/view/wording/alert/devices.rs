//! The words of the alerts on single devices, and on whatever else ZFS complains of.

use super::parts::{MOST_NAMED, Words, first_steps, step};
use crate::assess::alerts::{DeviceErrors, Unhealthy};
use crate::assess::plan::Action;
use crate::assess::pools::{DeviceFault, DriveReport};
use crate::assess::report::{FirmwareDeadline, PoolReport};
use crate::facts::quoting::shell_word;
use crate::view::numbers::{afr, count, some_of};
use crate::view::wording::drives::tag_and_place;
use crate::view::wording::known_bad;
use crate::view::wording::rate::main_reason;
use crate::view::wording::verdict::device_fault;

/// Each takes a clause, and a summary is one line.
const MOST_FAULTS: usize = 3;

pub fn failed_devices(pool: &PoolReport, faults: &[DeviceFault]) -> Words {
    let mut clauses: Vec<String> = faults.iter().take(MOST_FAULTS).map(device_fault).collect();
    if faults.len() > MOST_FAULTS {
        clauses.push("and more".into());
    }
    Words::with_plan(format!("In {}, {}", pool.name, clauses.join("; ")), pool)
}

pub fn device_errors(pool: &PoolReport, errors: &DeviceErrors) -> Words {
    let mut places = tags(&errors.own);
    if !errors.shared.is_empty() {
        let drives = count(errors.shared.len() as f64, "drive");
        places.push(format!("{drives} alike"));
    }
    if errors.unplaced > 0 {
        places.push("a whole vdev".into());
    }

    let places = some_of(places, MOST_NAMED);
    let summary = format!("{} has errors on {places}", pool.name);
    Words::explained(summary, what_errors_point_to(errors), pool)
}

fn what_errors_point_to(errors: &DeviceErrors) -> String {
    let mut sentences = Vec::new();
    for drive in errors.own.iter().take(MOST_NAMED) {
        let counts = error_counts(drive);
        sentences.push(format!("{} has {counts}.", tag_and_place(drive)));
    }
    if let Some(first) = errors.shared.first() {
        let drives = some_of(tags(&errors.shared), MOST_NAMED);
        let counts = error_counts(first);
        sentences.push(format!(
            "{drives} each have about {counts}, which points to a cable, the controller or the \
             memory, and not to the drives."
        ));
    }
    if errors.unplaced > 0 {
        let unplaced = count(errors.unplaced as f64, "error");
        sentences.push(format!(
            "ZFS could pin {unplaced} on no drive, which points to the controller or the memory."
        ));
    }
    sentences.join(" ")
}

fn tags(drives: &[&DriveReport]) -> Vec<String> {
    drives.iter().map(|drive| drive.tag().to_owned()).collect()
}

/// `3 read errors and 1 checksum error`.
fn error_counts(drive: &DriveReport) -> String {
    let errors = &drive.leaf.errors;
    let kinds = [
        (errors.read, "read error"),
        (errors.write, "write error"),
        (errors.checksum, "checksum error"),
    ];

    let mut counts = Vec::new();
    for (number, noun) in kinds {
        if let Some(number @ 1..) = number {
            counts.push(count(number as f64, noun));
        }
    }
    if counts.is_empty() {
        return "enough errors to be DEGRADED".into();
    }
    some_of(counts, kinds.len())
}

pub fn drives_likely_to_fail(
    pool: &PoolReport,
    drives: &[&DriveReport],
    worst: &DriveReport,
) -> Words {
    let with_rates = drives
        .iter()
        .map(|drive| format!("{} (AFR {})", drive.tag(), afr(drive.drive.rating.afr)));
    let named = some_of(with_rates.collect(), MOST_NAMED);
    let how_many = count(drives.len() as f64, "drive");

    Words {
        summary: format!("{} has {how_many} likely to fail: {named}", pool.name),
        remedy: remedy_for_drive(pool, worst),
    }
}

/// Why it is likely to fail, and what to do. A step of its own says where it is, so that is said once.
fn remedy_for_drive(pool: &PoolReport, drive: &DriveReport) -> Vec<String> {
    let tag = drive.tag();
    let reason = main_reason(&drive.drive.rating);
    let mut plan = pool.advice.iter();
    if let Some(own_step) = plan.find(|advice| advice.drive() == Some(tag)) {
        return vec![format!("{tag}: {reason}."), step(own_step)];
    }

    let mut remedy = vec![format!("{}: {reason}.", tag_and_place(drive))];
    remedy.extend(first_steps(pool));
    if pool.advice.is_empty() {
        remedy.push("Replace it.".into());
    }
    remedy
}

pub fn firmware_deadline(pool: &PoolReport, deadline: &FirmwareDeadline) -> Words {
    let summary = format!("In {}, {}", pool.name, known_bad::deadline(deadline));
    let mut plan = pool.advice.iter();
    match plan.find(|advice| advice.action() == Action::UpdateFirmware) {
        Some(update) => Words::new(summary, step(update)),
        None => Words::with_plan(summary, pool),
    }
}

pub fn unhealthy(pool: &PoolReport, why: Unhealthy) -> Words {
    let name = &pool.name;
    let summary = match why {
        Unhealthy::UnverifiedRebuild => format!("{name} was rebuilt, and has not been verified"),
        Unhealthy::Resilvering => format!("{name} is resilvering"),
        Unhealthy::Other => format!("ZFS does not call {name} healthy"),
    };
    let explanation = match &pool.zfs_status {
        Some(text) => format!("ZFS says: {text}"),
        None => format!("See `zpool status {}`.", shell_word(name)),
    };
    Words::explained(summary, explanation, pool)
}
