//! Fills in, from the memory, what a drive can no longer say for itself.
//!
//! A pulled disk gives no serial just when a person needs it most. A sick one that falls silent, or
//! answers only in part, would be rated as an average drive, and its pool would look safer for it.
//! So what was last read stands until something newer is, and keeps its own date.
//!
//! Each leaf gets at most one record, by the first of these that fits:
//!
//! 1. The leaf is dead, and another drive answers at its path. It gets the drive that last worked
//!    there, in place of all that was found. Otherwise the new disk would be named as the one to
//!    pull.
//! 2. The leaf works, and only its USB enclosure has answered. It gets the drive that was in that
//!    enclosure at the last look.
//! 3. It gets the record of its serial or WWN, or with neither, that of the drive that last worked
//!    under its name.
//!
//! The record then only fills gaps. If Monday's reading had 8 pending sectors and Tuesday's has no
//! attributes, the drive still has 8, as of Monday, and that reading goes stale in its time.

use crate::assess::memory::{DriveRecord, Memory};
use crate::facts::device_name::short;
use crate::facts::drive::{Defects, Identity, IdentityNote, SmartReading};
use crate::facts::topology::{Node, Pool};
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

/// A fall smaller than this is rounding, or a reading from another of the drive's clocks.
const HOUR_JITTER: u64 = 48;

pub fn recall(pools: &mut [&mut Pool], memory: &Memory) {
    let at_work: HashSet<&String> = pools
        .iter()
        .flat_map(|pool| pool.leaves())
        .filter(|leaf| leaf.state.is_present())
        .filter_map(|leaf| leaf.identity.key())
        .collect();
    let records = Records::new(memory, &at_work);

    for pool in pools {
        let name = pool.name.clone();
        for leaf in pool.leaves_mut() {
            if let Some(dead_drive) = records.dead_drive_of(&name, leaf) {
                leaf.identity = Identity::default();
                fill_in(&mut leaf.identity, dead_drive);
            } else if let Some(record) = records.behind_bridge(&name, leaf) {
                leaf.identity.serial.clone_from(&record.serial);
                fill_in(&mut leaf.identity, record);
            } else if let Some(record) = records.of_drive(&name, leaf) {
                fill_in(&mut leaf.identity, record);
            }
        }
    }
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
                // A drive can have a record from before its serial was known.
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

    fn of_leaf(&self, pool: &str, leaf: &Node) -> Option<&'a DriveRecord> {
        // ZFS adds `/old` to the name of a leaf that is being replaced in its own bay.
        let name = short(leaf.last_name()).trim_end_matches("/old");
        self.by_leaf.get(&(pool, name)).copied()
    }

    /// The drive that a dead leaf was on, if what answers at its path is another: its replacement.
    fn dead_drive_of(&self, pool: &str, leaf: &Node) -> Option<&'a DriveRecord> {
        let identity = &leaf.identity;
        if leaf.state.is_present() || identity.serial.is_none() {
            return None;
        }
        self.of_leaf(pool, leaf)
            .filter(|record| record.serial != identity.serial)
    }

    /// The drive in a USB enclosure that has yet to answer, as one that sleeps at a restart has not.
    /// One that has been away since, even by choice, may have been swapped.
    fn behind_bridge(&self, pool: &str, leaf: &Node) -> Option<&'a DriveRecord> {
        let identity = &leaf.identity;
        if !leaf.state.is_present() || !identity.is_known_only_by_bridge() {
            return None;
        }
        let last_look = self.memory.pools.get(pool)?.last_seen;
        self.of_leaf(pool, leaf).filter(|record| {
            record.bridge_serial == identity.bridge_serial && record.last_working >= last_look
        })
    }

    fn of_drive(&self, pool: &str, leaf: &Node) -> Option<&'a DriveRecord> {
        let identity = &leaf.identity;
        match (&identity.serial, &identity.wwn) {
            (Some(serial), _) => self.memory.drives.get(serial),
            (None, Some(wwn)) => self.by_wwn.get(wwn.as_str()).copied(),
            // A working leaf's name can have passed to another drive while nobody watched.
            (None, None) => self
                .of_leaf(pool, leaf)
                .filter(|record| record.has_worked_throughout || !leaf.state.is_present()),
        }
    }
}

/// Adds what `record` knows and `identity` lacks.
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
    let with_counts = with_unread_counts(current, last, record.lost_hours);
    if with_counts.is_some() {
        identity.notes.push(IdentityNote::CountsRecalled);
    }

    let so_far = with_counts.as_ref().unwrap_or(current);
    if let Some(whole) = with_unread_verdicts(so_far, last).or(with_counts) {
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
///
/// Counters can be reset or wrap, and an old drive would then be rated as a new one. If a drive had
/// 30,000 hours and now counts 10, it has lost 29,990. When it counts 500, it has still lost those,
/// and its age is 30,490.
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

/// `current` with the counts of `last`, if it lacks them. The whole is then as old as those counts.
/// `lost_hours` are those that were added to the hours of `last`.
fn with_unread_counts(
    current: &SmartReading,
    last: &SmartReading,
    lost_hours: u64,
) -> Option<SmartReading> {
    if !has_lost_counts(current, last) {
        return None;
    }

    let last_hours = last
        .power_on_hours
        .map(|hours| hours.saturating_sub(lost_hours));
    Some(SmartReading {
        taken_at: last.taken_at,
        // A firmware deadline is reckoned from this and `taken_at`.
        counter_hours: last.counter_hours,
        power_on_hours: current.power_on_hours.or(last_hours),
        defects: current.defects.or(last.defects),
        wear: current.wear.or(last.wear),
        spare_used: current.spare_used.or(last.spare_used),
        critical_warning: current.critical_warning.or(last.critical_warning),
        failing_attributes: last.failing_attributes.clone(),
        helium_loss: last.helium_loss,
        ..current.clone()
    })
}

/// Whether `current` is silent on counts that `last` had, as opposed to giving them as zero.
fn has_lost_counts(current: &SmartReading, last: &SmartReading) -> bool {
    if current.is_scsi {
        // Each count has a log of its own, and one that is unread matters only if it showed damage.
        return current.defects.or(last.defects.above_zero()) != current.defects;
    }

    let has_counts = |reading: &SmartReading| reading.defects != Defects::default();
    let has_table = current.has_attributes || current.has_garbled_count || has_counts(current);
    !has_table && has_counts(last)
}

/// `current` with the failed self-test or self-assessment of `last`, if it says nothing of them.
fn with_unread_verdicts(current: &SmartReading, last: &SmartReading) -> Option<SmartReading> {
    let lacks_self_tests = !current.has_self_tests && current.failed_self_test.is_none();
    let had_failed_self_test = lacks_self_tests && last.failed_self_test.is_some();
    let had_failed = current.passed.is_none() && last.passed == Some(false);
    if !had_failed_self_test && !had_failed {
        return None;
    }

    let mut whole = current.clone();
    if had_failed_self_test {
        whole.failed_self_test.clone_from(&last.failed_self_test);
    }
    if had_failed {
        whole.passed = last.passed;
        whole.health_message.clone_from(&last.health_message);
    }
    Some(whole)
}
