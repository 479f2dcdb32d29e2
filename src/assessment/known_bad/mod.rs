//! What is known against a drive's model or firmware, whatever its health.

use super::{Assessor, Drive, DriveReport};
use crate::drive::{Media, SmartReading};
use crate::known::{Counter, FirmwareReport, is_smr_model};
use crate::survey::Identity;
use crate::units::Hours;
use crate::words::{count, some_of};
use jiff::SignedDuration;

/// A pool's notes name this many drives with one fault.
const MOST_NAMED: usize = 4;

pub fn is_smr(model: Option<&str>, media: Option<Media>, identity: &Identity) -> bool {
    let is_called_smr = identity.smart.as_ref().is_some_and(|reading| reading.is_smr);
    is_called_smr || (media.is_none_or(|media| media == Media::Hdd) && model.is_some_and(is_smr_model))
}

impl Assessor<'_> {
    /// `given_hours` is the age in the config, which stands in for a counter that cannot be read.
    pub(super) fn firmware_fault(
        &self,
        model: Option<&str>,
        smart: Option<&SmartReading>,
        given_hours: Option<u64>,
    ) -> Option<FirmwareReport> {
        // As of the status, so that a capture gives the same date whenever it is read.
        let as_of = self.now.checked_sub(SignedDuration::try_from(self.data_age.duration()).ok()?).ok()?;
        let read_ago = smart.and_then(|smart| smart.taken_at).map_or(Hours::ZERO, |time| Hours::between(time, as_of));

        let read = smart.and_then(|smart| smart.counter_hours).map(|hours| Counter { hours, read_ago });
        let counter = read.or(given_hours.map(|hours| Counter { hours, read_ago: Hours::ZERO }));
        FirmwareReport::of(model?, smart.and_then(|smart| smart.firmware.as_deref()), counter, as_of)
    }
}

pub fn drive_notes(drive: &Drive) -> Vec<String> {
    let smr = drive.smr.then(|| {
        "It is a drive-managed SMR disk: a resilver onto it can take many times longer, or fail. Prefer a CMR one."
            .into()
    });
    let fault = drive.firmware_fault.as_ref().map(|fault| fault.note(drive.firmware.as_deref()));
    let warning = drive.smartctl_warning.as_deref().map(smartctl_warns);
    [smr, fault, warning].into_iter().flatten().collect()
}

fn smartctl_warns(warning: &str) -> String {
    format!("smartctl warns of this model or its firmware: {warning}")
}

/// The same for a whole pool, with the drives that share a fault in one note.
pub fn pool_notes<'a>(drives: impl Iterator<Item = &'a DriveReport>) -> Vec<String> {
    let mut smr = Vec::new();
    let mut by_fault: Vec<(String, Vec<String>)> = Vec::new();
    for report in drives.filter(|report| report.leaf.state.is_present()) {
        let (drive, tag) = (&report.drive, report.tag());
        if drive.smr {
            add_once(&mut smr, tag);
        }

        let fault = drive.firmware_fault.as_ref().map(|fault| fault.summary(drive.firmware.as_deref()));
        let Some(saying) = fault.or_else(|| drive.smartctl_warning.as_deref().map(smartctl_warns)) else { continue };
        match by_fault.iter_mut().find(|(said, _)| *said == saying) {
            Some((_, tags)) => add_once(tags, tag),
            None => by_fault.push((saying, vec![tag.to_owned()])),
        }
    }

    let smr = (!smr.is_empty()).then(|| {
        let drives = count(smr.len() as f64, "SMR drive");
        format!("It has {drives}, onto which a resilver can take many times longer: {}.", some_of(smr, MOST_NAMED))
    });
    let faults = by_fault.into_iter().map(|(saying, tags)| format!("{}: {saying}", some_of(tags, MOST_NAMED)));
    faults.chain(smr).collect()
}

/// A drive can be several leaves, and a spare at work is listed twice.
fn add_once(tags: &mut Vec<String>, tag: &str) {
    if !tags.iter().any(|known| known == tag) {
        tags.push(tag.to_owned());
    }
}

#[cfg(test)]
mod tests;
