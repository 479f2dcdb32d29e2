//! The SMART readings of one inventory, and the names by which each can be found.
//!
//! An output that cannot be used costs only its own drive. It becomes a note and a fault of the
//! SMART collector, and the other drives are rated as usual.

use super::CollectorStatus;
use super::notes::{BadOutput, CollectorError, InventoryNote, SmartFault};
use super::unique_index::UniqueIndex;
use crate::facts::device_name::{controller, whole_disk};
use crate::facts::drive::SmartReading;
use crate::read::raw::{Origin, Raw, SmartOutput, is_in_future};
use jiff::Timestamp;
use std::sync::Arc;

/// These values of smartctl's `-d` have a comma, and yet reach just one drive.
const BRIDGE_TYPES: [&str; 4] = ["sat,", "usb", "snt", "nvme"];

/// A reading, with the label that its output is filed under.
pub struct Filed<'a> {
    label: &'a str,
    reading: Arc<SmartReading>,
}

/// Every reading that `raw` has. Whatever is wrong with them goes into `status` and `notes`.
pub fn gather<'a>(
    raw: &'a Raw,
    now: Timestamp,
    status: &mut CollectorStatus,
    notes: &mut Vec<InventoryNote>,
) -> Vec<Filed<'a>> {
    let mut filed = Vec::with_capacity(raw.smart.len());
    let mut faults = Vec::new();

    for output in &raw.smart {
        let reading = match reading_of(output) {
            Ok(reading) => reading,
            Err(bad_output) => {
                notes.push(InventoryNote::OutputUnused(bad_output.clone()));
                faults.push(SmartFault::Unreadable(bad_output));
                continue;
            }
        };

        if reading.has_data() {
            let date = reading.taken_at.unwrap_or(raw.taken_at);
            if is_in_future(date, now) {
                let label = output.label.clone();
                faults.push(SmartFault::FromFuture { label, date });
            } else {
                status.last_success = status.last_success.max(Some(date));
            }
        }
        faults.extend(lack_of_answer(output, &reading));
        let label = &output.label;
        filed.push(Filed { label, reading });
    }

    // Someone else's capture may well hold files that say nothing.
    let should_have_all = raw.origin == Origin::Live || raw.is_own_capture;
    let is_misdated = |fault: &&SmartFault| matches!(fault, SmartFault::FromFuture { .. });
    let (misdated, unread): (Vec<_>, Vec<_>) = faults.iter().partition(is_misdated);
    if should_have_all && let Some(&first) = unread.first() {
        notes.push(InventoryNote::SmartUnread {
            drives: unread.len(),
            first: first.clone(),
        });
    }
    if let Some(&first) = misdated.first() {
        notes.push(InventoryNote::SmartFromFuture {
            drives: misdated.len(),
            first: first.clone(),
        });
    }

    status.error = match faults.into_iter().next() {
        Some(first) => Some(CollectorError::Smart(first)),
        None => raw.smart.is_empty().then_some(CollectorError::NoSmartData),
    };
    status.success = status.error.is_none();
    filed
}

/// The output's reading, with its time and any problem of its latest poll.
fn reading_of(output: &SmartOutput) -> Result<Arc<SmartReading>, BadOutput> {
    let mut reading = match output.reading() {
        Ok(reading) => Arc::clone(reading),
        // The problem says more than the parser could.
        Err(_) if output.problem.is_some() => Arc::default(),
        Err(error) => return Err(BadOutput::new(&output.output, error)),
    };

    // The parsed reading is shared between refreshes, and is copied only if it must differ.
    if reading.taken_at != output.taken_at {
        Arc::make_mut(&mut reading).taken_at = output.taken_at;
    }
    if let Some(problem) = &output.problem
        && !reading.notes.contains(problem)
    {
        Arc::make_mut(&mut reading).notes.push(problem.clone());
    }
    Ok(reading)
}

/// `None` if the drive answered, or was rightly left asleep.
fn lack_of_answer(output: &SmartOutput, reading: &SmartReading) -> Option<SmartFault> {
    let is_well = match &output.problem {
        Some(problem) => problem.is_left_asleep(),
        // A virtual disk answers with its model, and has nothing more to say.
        None => reading.has_data() || reading.model.is_some() || reading.is_asleep,
    };
    (!is_well).then(|| SmartFault::NoAnswer {
        label: output.label.clone(),
        cause: reading.notes.last().cloned(),
    })
}

/// Finds a reading's number by each thing that can tie it to a leaf.
pub struct Readings<'a> {
    all: &'a [Filed<'a>],
    pub by_serial: UniqueIndex<'a>,
    pub by_wwn: UniqueIndex<'a>,
    pub by_label: UniqueIndex<'a>,
    /// By the kernel's name for the drive that smartctl says it opened.
    pub by_device: UniqueIndex<'a>,
}

impl<'a> Readings<'a> {
    pub fn new(all: &'a [Filed<'a>]) -> Self {
        Self {
            all,
            by_serial: index(all, |filed| filed.reading.serial.as_deref()),
            by_wwn: index(all, |filed| filed.reading.wwn.as_deref()),
            by_label: index(all, |filed| Some(filed.label)),
            by_device: index(all, |filed| own_device(&filed.reading)),
        }
    }

    pub fn get(&self, number: usize) -> &Arc<SmartReading> {
        &self.all[number].reading
    }
}

fn index<'a>(
    all: &'a [Filed<'a>],
    key_of: fn(&'a Filed<'a>) -> Option<&'a str>,
) -> UniqueIndex<'a> {
    let mut index = UniqueIndex::with_capacity(all.len());
    for (number, filed) in all.iter().enumerate() {
        if let Some(key) = key_of(filed) {
            let is_same = |other: usize| are_of_one_drive(&filed.reading, &all[other].reading);
            index.insert(key, number, &is_same);
        }
    }
    index
}

/// One drive can be on file twice, as text and as JSON or by two paths.
fn are_of_one_drive(reading: &SmartReading, other: &SmartReading) -> bool {
    reading.serial.is_some()
        && reading.serial == other.serial
        && reading.wwn == other.wwn
        && reading.power_on_hours == other.power_on_hours
        && reading.defects == other.defects
}

/// Behind a RAID controller (`megaraid,3`), the device is the controller's and not the drive's.
fn own_device(reading: &SmartReading) -> Option<&str> {
    let is_behind_controller = reading.device_type.as_ref().is_some_and(|kind| {
        kind.contains(',') && !BRIDGE_TYPES.iter().any(|bridge| kind.starts_with(bridge))
    });
    if is_behind_controller {
        return None;
    }
    Some(controller(whole_disk(reading.device.as_deref()?)))
}
