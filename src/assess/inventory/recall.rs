//! Fills in, from the memory, what a drive can no longer say for itself.

use super::identity::Identity;
use crate::assess::memory::{DriveRecord, Memory};
use crate::facts::device_name::short;
use crate::facts::drive::SmartReading;
use crate::facts::topology::Node;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

/// A fall smaller than this is rounding, or a reading from another of the drive's clocks.
const HOUR_JITTER: u64 = 48;

/// The hours that the drive's counter has lost, counting any fall since `record`.
fn lost_hours(record: &DriveRecord, reading: &SmartReading) -> u64 {
    let before = record
        .reading
        .as_ref()
        .and_then(|reading| reading.power_on_hours);
    match before.zip(reading.power_on_hours) {
        Some((before, now))
            if now
                .saturating_add(record.lost_hours)
                .saturating_add(HOUR_JITTER)
                < before =>
        {
            before - now
        }
        // A counter that is back where it belongs was only misread.
        Some((before, now)) if now.saturating_add(HOUR_JITTER) >= before => 0,
        _ => record.lost_hours,
    }
}

/// `leaves` are each leaf of all pools, with its pool's name.
pub fn recall(leaves: &[(&str, &Node)], identities: &mut [Identity], memory: &Memory) {
    if memory.drives.is_empty() {
        return;
    }
    let at_work = leaves
        .iter()
        .zip(&*identities)
        .filter(|((_, leaf), _)| leaf.state.is_present());
    let at_work: HashSet<String> = at_work
        .filter_map(|(_, identity)| identity.key().cloned())
        .collect();
    let mut by_wwn: HashMap<&str, &DriveRecord> = HashMap::new();
    let mut by_place: HashMap<(&str, &str), &DriveRecord> = HashMap::new();
    for (key, record) in &memory.drives {
        by_wwn.extend(
            record
                .wwn
                .as_deref()
                .filter(|_| record.serial.is_some())
                .map(|wwn| (wwn, record)),
        );
        if !record.has_left && !at_work.contains(key) {
            let latest = by_place
                .entry((&record.membership.pool, &record.membership.leaf))
                .or_insert(record);
            if record.last_working > latest.last_working {
                *latest = record;
            }
        }
    }
    for (&(pool, leaf), identity) in leaves.iter().zip(identities) {
        let name = short(leaf.was.as_deref().unwrap_or(&leaf.name)).trim_end_matches("/old");
        let in_place = by_place.get(&(pool, name)).copied();
        let by_key = match (&identity.serial, &identity.wwn) {
            (Some(serial), _) => memory.drives.get(serial),
            (None, Some(wwn)) => by_wwn.get(wwn.as_str()).copied(),
            // A working leaf's name can have passed to another drive while nobody watched.
            (None, None) => {
                in_place.filter(|record| record.is_in_sight || !leaf.state.is_present())
            }
        };
        // What answers at a dead leaf's old path may be its replacement.
        let dead_drive = in_place.filter(|record| {
            !leaf.state.is_present()
                && identity.serial.is_some()
                && record.serial != identity.serial
        });
        if dead_drive.is_some() {
            *identity = Identity::default();
        }
        if let Some(record) = dead_drive.or(by_key) {
            fill_in(identity, record);
        }
    }
}

/// `current` with the bad news from logs that could not be read this time, if there was any.
fn with_unread_logs(current: &SmartReading, last: &SmartReading) -> Option<SmartReading> {
    let failed_self_test = last
        .failed_self_test
        .as_ref()
        .filter(|_| !current.has_self_tests);
    let lacks_error_log = current.is_scsi && current.defects.uncorrectable.is_none();
    let had_errors = lacks_error_log && last.defects.uncorrectable > Some(0);
    if failed_self_test.is_none() && !had_errors {
        return None;
    }

    let mut whole = current.clone();
    whole.failed_self_test = whole.failed_self_test.or(failed_self_test.cloned());
    if had_errors {
        whole.defects.uncorrectable = last.defects.uncorrectable;
    }
    Some(whole)
}

fn fill_in(identity: &mut Identity, record: &DriveRecord) {
    identity.model = identity.model.take().or(record.model.clone());
    identity.serial = identity.serial.take().or(record.serial.clone());
    identity.wwn = identity.wwn.take().or(record.wwn.clone());
    match (identity.smart.clone(), &record.reading) {
        (Some(current), _) if current.has_data() => {
            let lost = lost_hours(record, &current);
            if lost > 0 {
                identity.notes.push(format!(
                    "Its hour counter has fallen by {lost}, which are added back."
                ));
                identity.lost_hours = lost;
            }
            if let Some(whole) = record
                .reading
                .as_ref()
                .and_then(|last| with_unread_logs(&current, last))
            {
                identity.smart = Some(Arc::new(whole));
            }
        }
        (current, Some(last)) => {
            identity
                .notes
                .extend(current.iter().flat_map(|current| current.notes.clone()));
            identity.take_reading(Arc::new(last.clone()));
            identity.reading_is_recalled = true;
        }
        (_, None) => {}
    }
}
