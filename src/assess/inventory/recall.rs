//! Fills in, from the memory, what a drive can no longer say for itself.

use super::identity::Identity;
use super::leaves::PoolLeaf;
use super::notes::IdentityNote;
use super::partial_reading;
use crate::assess::memory::{DriveRecord, Memory};
use crate::facts::device_name::short;
use crate::facts::drive::SmartReading;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

/// A fall smaller than this is rounding, or a reading from another of the drive's clocks.
const HOUR_JITTER: u64 = 48;

pub fn recall(leaves: &[PoolLeaf], identities: &mut [Identity], memory: &Memory) {
    if memory.drives.is_empty() {
        return;
    }
    let records = Records::new(memory, &keys_at_work(leaves, identities));

    for (&leaf, identity) in leaves.iter().zip(identities) {
        if let Some(dead_drive) = records.dead_drive_of(leaf, identity) {
            *identity = Identity::default();
            fill_in(identity, dead_drive);
        } else if let Some(record) = records.behind_bridge(leaf, identity) {
            identity.serial.clone_from(&record.serial);
            fill_in(identity, record);
        } else if let Some(record) = records.of_drive(leaf, identity) {
            fill_in(identity, record);
        }
    }
}

fn keys_at_work<'a>(leaves: &[PoolLeaf], identities: &'a [Identity]) -> HashSet<&'a String> {
    leaves
        .iter()
        .zip(identities)
        .filter(|(leaf, _)| leaf.is_present())
        .filter_map(|(_, identity)| identity.key())
        .collect()
}

/// The memory's drives, by what else than a serial can lead to them.
struct Records<'a> {
    memory: &'a Memory,
    by_wwn: HashMap<&'a str, &'a DriveRecord>,
    /// By pool and leaf, the drive that last worked there, of those not known to be working now.
    by_leaf: HashMap<(&'a str, &'a str), &'a DriveRecord>,
}

impl<'a> Records<'a> {
    fn new(memory: &'a Memory, at_work: &HashSet<&String>) -> Self {
        let mut by_wwn = HashMap::new();
        let mut by_leaf = HashMap::new();

        for (key, record) in &memory.drives {
            if let Some(wwn) = &record.wwn {
                let fullest = by_wwn.entry(wwn.as_str()).or_insert(record);
                if record.serial.is_some() {
                    *fullest = record;
                }
            }

            if !record.has_left && !at_work.contains(key) {
                let membership = &record.membership;
                let leaf = (membership.pool.as_str(), membership.leaf.as_str());
                let latest = by_leaf.entry(leaf).or_insert(record);
                if record.last_working > latest.last_working {
                    *latest = record;
                }
            }
        }

        Self {
            memory,
            by_wwn,
            by_leaf,
        }
    }

    fn of_leaf(&self, leaf: PoolLeaf<'a>) -> Option<&'a DriveRecord> {
        let path = leaf.node.was.as_deref().unwrap_or(&leaf.node.name);
        let name = short(path).trim_end_matches("/old");
        self.by_leaf.get(&(leaf.pool, name)).copied()
    }

    /// The drive that a dead leaf was on, if what answers at its path is another: its replacement.
    fn dead_drive_of(&self, leaf: PoolLeaf<'a>, identity: &Identity) -> Option<&'a DriveRecord> {
        if leaf.is_present() || identity.serial.is_none() {
            return None;
        }
        self.of_leaf(leaf)
            .filter(|record| record.serial != identity.serial)
    }

    /// The drive in a USB enclosure that has yet to answer, as one that sleeps at a restart has not.
    /// One that has been away since, even by choice, may have been swapped.
    fn behind_bridge(&self, leaf: PoolLeaf<'a>, identity: &Identity) -> Option<&'a DriveRecord> {
        if !leaf.is_present() || !identity.is_known_only_by_bridge() {
            return None;
        }
        let last_look = self.memory.pools.get(leaf.pool)?.last_seen;
        self.of_leaf(leaf).filter(|record| {
            record.bridge_serial == identity.bridge_serial && record.last_working >= last_look
        })
    }

    fn of_drive(&self, leaf: PoolLeaf<'a>, identity: &Identity) -> Option<&'a DriveRecord> {
        match (&identity.serial, &identity.wwn) {
            (Some(serial), _) => self.memory.drives.get(serial),
            (None, Some(wwn)) => self.by_wwn.get(wwn.as_str()).copied(),
            // A working leaf's name can have passed to another drive while nobody watched.
            (None, None) => self
                .of_leaf(leaf)
                .filter(|record| record.is_in_sight || !leaf.is_present()),
        }
    }
}

fn fill_in(identity: &mut Identity, record: &DriveRecord) {
    for (known, remembered) in [
        (&mut identity.model, &record.model),
        (&mut identity.serial, &record.serial),
        (&mut identity.wwn, &record.wwn),
    ] {
        if known.is_none() {
            known.clone_from(remembered);
        }
    }

    match identity.smart.clone() {
        Some(current) if current.has_data() => complete_reading(identity, &current, record),
        _ => recall_reading(identity, record),
    }
}

/// Adds to a current reading what the drive has forgotten, or did not say this time.
fn complete_reading(identity: &mut Identity, current: &SmartReading, record: &DriveRecord) {
    let lost = lost_hours(record, current);
    if lost > 0 {
        identity.lost_hours = lost;
        identity.notes.push(IdentityNote::HoursAddedBack(lost));
    }

    let Some(last) = &record.reading else {
        return;
    };
    let with_counts = partial_reading::with_unread_counts(current, last, record.lost_hours);
    if with_counts.is_some() {
        identity.notes.push(IdentityNote::CountsRecalled);
    }

    let so_far = with_counts.as_ref().unwrap_or(current);
    if let Some(whole) = partial_reading::with_unread_verdicts(so_far, last).or(with_counts) {
        identity.smart = Some(Arc::new(whole));
    }
}

/// Puts the last reading in the place of none, or of one without data.
fn recall_reading(identity: &mut Identity, record: &DriveRecord) {
    let Some(last) = &record.reading else {
        return;
    };

    if let Some(empty) = &identity.smart {
        let causes = empty.notes.iter().cloned();
        identity
            .notes
            .extend(causes.map(IdentityNote::OfEmptyReading));
    }
    let mut reading = last.clone();
    // The record lacks its reading's serial only if another drive gave the same one.
    reading.serial.take_if(|_| record.serial.is_none());
    identity.take_reading(Arc::new(reading));
    identity.reading_is_recalled = true;
}

/// The hours that the drive's counter has lost, counting any fall since `record`.
fn lost_hours(record: &DriveRecord, reading: &SmartReading) -> u64 {
    let (Some(before), Some(counted)) = (record.power_on_hours(), reading.power_on_hours) else {
        return record.lost_hours;
    };
    let at_most = counted.saturating_add(HOUR_JITTER);

    if at_most >= before {
        // A counter that is back where it belongs was only misread.
        0
    } else if at_most.saturating_add(record.lost_hours) >= before {
        record.lost_hours
    } else {
        before - counted
    }
}
