//! What is known against a drive's model or firmware.
//!
//! That is SMR, a firmware fault, or a warning in smartctl's database. None shows in the drive's
//! rate, so it has to be said. Where only the model is known to have a fault, the words ask for a
//! check of the firmware, and do not claim that this drive has it.

use super::drives::some_drives;
use crate::assess::pools::{Drive, FirmwareFlaw, FirmwareReport, Flaw, FlawedDrives};
use crate::assess::report::FirmwareDeadline;
use crate::view::numbers::count;
use jiff::Timestamp;

const SMR_DISK: &str = "It is a drive-managed SMR disk: \
    a resilver onto it can take many times longer, or fail. Prefer a CMR one.";

/// A clause with no full stop: `a firmware fault will stop Z30A on 2026-12-30`.
pub fn deadline(deadline: &FirmwareDeadline) -> String {
    let drives = some_drives(&deadline.tags);
    let Some(date) = deadline.due_at.map(date) else {
        return format!("a firmware fault can hang {drives} at any time");
    };

    let when = if deadline.tags.len() > 1 {
        "from"
    } else {
        "on"
    };
    format!("a firmware fault will stop {drives} {when} {date}")
}

/// The day on which the fault strikes.
pub fn due_date(fault: &FirmwareReport) -> Option<String> {
    fault.due_at.map(date)
}

/// In UTC.
fn date(time: Timestamp) -> String {
    time.strftime("%Y-%m-%d").to_string()
}

pub(super) fn drive_notes(drive: &Drive) -> Vec<String> {
    let mut notes = Vec::new();
    if drive.smr {
        notes.push(SMR_DISK.to_owned());
    }
    if let Some(fault) = &drive.firmware_fault {
        notes.push(firmware_note(fault, drive.firmware()));
    }
    notes.extend(drive.smartctl_warning().map(smartctl_warns));
    notes
}

/// The fault, and when it strikes this drive.
pub fn firmware_note(fault: &FirmwareReport, firmware: Option<&str>) -> String {
    let flaw = firmware_flaw(&FirmwareFlaw::new(fault, firmware));
    match due_date(fault) {
        Some(date) => format!("{flaw} It reaches that hour on {date}, if it stays on."),
        None if fault.is_overdue => format!("{flaw} It is past that hour."),
        None => flaw,
    }
}

/// One note for each flaw, naming its drives, in the alphabetical order of the flaws.
pub(super) fn pool_notes(groups: &[FlawedDrives]) -> Vec<String> {
    let mut worded: Vec<(String, &[String])> = Vec::new();
    for group in groups {
        let flaw = match &group.flaw {
            Flaw::Firmware(flaw) => firmware_flaw(flaw),
            Flaw::SmartctlWarns(warning) => smartctl_warns(warning),
        };
        let position = worded.partition_point(|(earlier, _)| *earlier < flaw);
        worded.insert(position, (flaw, &group.tags));
    }

    let notes = worded
        .iter()
        .map(|(flaw, tags)| format!("{}: {flaw}", some_drives(tags)));
    notes.collect()
}

pub(super) fn smr_drives(tags: &[String]) -> String {
    let drives = count(tags.len() as f64, "SMR drive");
    let named = some_drives(tags);
    format!("It has {drives}, onto which a resilver can take many times longer: {named}.")
}

fn firmware_flaw(flaw: &FirmwareFlaw) -> String {
    let subject = match &flaw.bad_firmware {
        Some(firmware) => &format!("With its firmware, {firmware}, the drive"),
        None => "With some firmware, this model",
    };
    let is_affected = flaw.bad_firmware.is_some();
    let remedy = match flaw.fixed_in {
        Some(fixed) if is_affected => &format!("Update the firmware to {fixed} or later."),
        Some(fixed) => &format!("Check that the firmware is {fixed} or later."),
        None => "Ask its maker for fixed firmware.",
    };
    format!("{subject} {} ({}). {remedy}", flaw.effect, flaw.source)
}

fn smartctl_warns(warning: &str) -> String {
    format!("smartctl warns of this model or its firmware: {warning}")
}
