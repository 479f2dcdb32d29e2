//! What is known against a drive's model or firmware, whatever its health.

use super::{Assessor, Drive, DriveReport};
use crate::facts::drive::SmartReading;
use crate::facts::units::Hours;
use crate::read::known::{Counter, FirmwareReport, KnownModel};
use crate::view::words::{count, some_of};
use jiff::SignedDuration;
use std::collections::{BTreeMap, BTreeSet};

/// A pool's notes name this many drives with one fault.
const MOST_NAMED: usize = 4;

impl Assessor<'_> {
    /// `given_hours` is the age in the config, which stands in for a counter that cannot be read.
    pub(super) fn firmware_fault(
        &self,
        model: KnownModel,
        smart: Option<&SmartReading>,
        given_hours: Option<u64>,
    ) -> Option<FirmwareReport> {
        let fault = model.fault?;

        // As of the status, so that a capture gives the same date whenever it is read.
        let as_of = self
            .now
            .checked_sub(SignedDuration::try_from(self.data_age.duration()).ok()?)
            .ok()?;
        let read_ago = smart
            .and_then(|smart| smart.taken_at)
            .map_or(Hours::ZERO, |time| Hours::between(time, as_of));

        let read = smart
            .and_then(|smart| smart.counter_hours)
            .map(|hours| Counter { hours, read_ago });
        let counter = read.or(given_hours.map(|hours| Counter {
            hours,
            read_ago: Hours::ZERO,
        }));
        FirmwareReport::of(
            fault,
            smart.and_then(|smart| smart.firmware.as_deref()),
            counter,
            as_of,
        )
    }
}

pub fn drive_notes(drive: &Drive) -> Vec<String> {
    let smr = drive.smr.then(|| {
        "It is a drive-managed SMR disk: a resilver onto it can take many times longer, or fail. Prefer a CMR one."
            .into()
    });
    let fault = drive
        .firmware_fault
        .as_ref()
        .map(|fault| fault.note(drive.firmware.as_deref()));
    let warning = drive.smartctl_warning.as_deref().map(smartctl_warns);
    [smr, fault, warning].into_iter().flatten().collect()
}

fn smartctl_warns(warning: &str) -> String {
    format!("smartctl warns of this model or its firmware: {warning}")
}

/// The same for a whole pool, with the drives that share a fault in one note.
pub fn pool_notes<'a>(drives: impl Iterator<Item = &'a DriveReport>) -> Vec<String> {
    // Sets, since a drive can be several leaves, and a spare at work is listed twice.
    let mut smr: BTreeSet<&str> = BTreeSet::new();
    let mut by_fault: BTreeMap<String, BTreeSet<&str>> = BTreeMap::new();
    for report in drives.filter(|report| report.leaf.state.is_present()) {
        let drive = &report.drive;
        if drive.smr {
            smr.insert(report.tag());
        }
        let fault = drive
            .firmware_fault
            .as_ref()
            .map(|fault| fault.summary(drive.firmware.as_deref()));
        if let Some(saying) =
            fault.or_else(|| drive.smartctl_warning.as_deref().map(smartctl_warns))
        {
            by_fault.entry(saying).or_default().insert(report.tag());
        }
    }

    let smr = (!smr.is_empty()).then(|| {
        let drives = count(smr.len() as f64, "SMR drive");
        format!(
            "It has {drives}, onto which a resilver can take many times longer: {}.",
            named(smr)
        )
    });
    by_fault
        .into_iter()
        .map(|(saying, tags)| format!("{}: {saying}", named(tags)))
        .chain(smr)
        .collect()
}

fn named(tags: BTreeSet<&str>) -> String {
    some_of(tags.into_iter().map(str::to_owned).collect(), MOST_NAMED)
}

#[cfg(test)]
mod tests;
