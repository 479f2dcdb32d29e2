//! What is remembered of a drive: where it works, for how long, its last reading, and its failure.

use super::{InSight, fresh_pools};
use crate::assess::inventory::{Identity, Inventory};
use crate::assess::memory::{DatedDefects, DriveRecord, Membership, Memory};
use crate::facts::device_name::short;
use crate::facts::drive::{Defects, SmartReading};
use crate::facts::place::Bay;
use crate::facts::topology::{Node, Pool, State};
use crate::facts::units::Hours;
use std::collections::HashSet;

/// A rate needs only the latest growth, so a dying drive's older changes need not fill the state.
const MOST_DEFECT_CHANGES: usize = 24;

/// One leaf of a fresh pool, with the drive behind it.
struct Sighting<'a> {
    pool: &'a Pool,
    leaf: &'a Node,
    drive: &'a Identity,
}

fn sightings(inventory: &Inventory) -> impl Iterator<Item = Sighting<'_>> {
    fresh_pools(inventory).flat_map(|(pool, entry)| {
        pool.leaves()
            .zip(&entry.drives)
            .map(move |(leaf, drive)| Sighting { pool, leaf, drive })
    })
}

/// Updates each drive that has a leaf, and adds its key to `seen`. Returns whether there is news.
pub fn observe<'a>(
    memory: &mut Memory,
    inventory: &'a Inventory,
    seen: &mut HashSet<&'a str>,
) -> bool {
    let now = memory.clock;
    let mut is_news = false;

    // A drive with several leaves works if any of them does, so the working leaves go first.
    let working = sightings(inventory).filter(|sighting| sighting.leaf.state.is_present());
    let down = sightings(inventory).filter(|sighting| !sighting.leaf.state.is_present());
    for sighting in working.chain(down) {
        let Some(key) = sighting.drive.key() else {
            continue;
        };
        if !seen.insert(key) {
            continue;
        }

        if sighting.leaf.state.is_present() {
            let record = record_of(memory, key, sighting.drive);
            is_news |= observe_bay(record, sighting.drive);
            is_news |= observe_working(record, &sighting, now);
            is_news |= observe_reading(record, sighting.drive, now);
        } else if let Some(record) = memory.drives.get_mut(key) {
            is_news |= observe_bay(record, sighting.drive);
            is_news |= observe_down(record, &sighting, now);
        }
    }
    is_news
}

/// A drive that was filed under its WWN takes its record along when its serial becomes known.
fn record_of<'a>(memory: &'a mut Memory, key: &str, drive: &Identity) -> &'a mut DriveRecord {
    let filed_by_wwn = match drive.wwn.as_deref() {
        Some(wwn) if wwn != key => memory.drives.remove(wwn),
        _ => None,
    };
    memory
        .drives
        .entry(key.to_owned())
        .or_insert_with(|| filed_by_wwn.unwrap_or_default())
}

fn observe_bay(record: &mut DriveRecord, drive: &Identity) -> bool {
    let bay = drive
        .place
        .as_ref()
        .map(|place| &place.bay)
        .filter(|bay| **bay != Bay::default());

    let has_moved = drive.is_in_view && record.bay.as_ref() != bay;
    if has_moved {
        record.bay = bay.cloned();
    }
    has_moved
}

fn observe_working(record: &mut DriveRecord, sighting: &Sighting, now: Hours) -> bool {
    let Sighting { pool, leaf, drive } = sighting;

    // Only time that was watched counts, since a failure in the rest would have gone unseen.
    if record.is_in_sight {
        record.exposure = record.exposure + (now - record.last_working);
    }
    record.last_working = now;
    record.is_in_sight = true;

    let is_back = record.down_since.is_some() || record.has_left;
    record.down_since = None;
    record.has_left = false;

    let has_moved = !record.membership.is(&pool.name, short(&leaf.name));
    if has_moved {
        record.membership = Membership {
            pool: pool.name.clone(),
            leaf: short(&leaf.name).to_owned(),
        };
    }

    let bridge_serial = drive
        .bridge_serial
        .as_ref()
        .filter(|&bridge| Some(bridge) != drive.serial.as_ref());
    let has_new_bridge = record.bridge_serial.as_ref() != bridge_serial;
    if has_new_bridge {
        record.bridge_serial = bridge_serial.cloned();
    }

    record.model.clone_from(&drive.model);
    record.serial.clone_from(&drive.serial);
    record.wwn.clone_from(&drive.wwn);
    is_back || has_moved || has_new_bridge
}

fn observe_reading(record: &mut DriveRecord, drive: &Identity, now: Hours) -> bool {
    let reading = match &drive.smart {
        Some(reading) if reading.has_data() && !drive.reading_is_recalled => reading,
        _ => return false,
    };

    let counter_has_jumped = record.lost_hours != drive.lost_hours;
    record.lost_hours = drive.lost_hours;
    record.reading = Some(SmartReading {
        power_on_hours: drive.power_on_hours().or(record.power_on_hours()),
        notes: Vec::new(),
        ..SmartReading::clone(reading)
    });

    let defects_have_changed = observe_defects(record, reading.defects, now);
    counter_has_jumped || defects_have_changed
}

fn observe_defects(record: &mut DriveRecord, defects: Defects, now: Hours) -> bool {
    let changes = &mut record.defects;
    if changes.last().is_some_and(|last| last.counts == defects) {
        return false;
    }

    if changes.len() >= MOST_DEFECT_CHANGES {
        // The first says since when the drive has been watched, so the second gives way.
        changes.remove(1);
    }
    changes.push(DatedDefects {
        time: now,
        counts: defects,
    });
    true
}

fn observe_down(record: &mut DriveRecord, sighting: &Sighting, now: Hours) -> bool {
    let Sighting { pool, leaf, .. } = sighting;
    record.is_in_sight = false;

    let is_by_choice = leaf.state == State::Offline || leaf.faulted_by_hand;
    // When a whole pool is out of reach, the fault is seldom the drives'.
    let is_at_fault = !is_by_choice && pool.state.is_working();

    let has_just_failed = is_at_fault && record.down_since.is_none();
    if has_just_failed {
        record.down_since = Some(now);
    }
    has_just_failed
}

/// Updates each remembered drive that no leaf leads to. Returns whether one has just left its pool.
pub fn observe_absent(memory: &mut Memory, inventory: &Inventory, in_sight: &InSight) -> bool {
    let whole_pools: HashSet<&str> = fresh_pools(inventory)
        .filter(|(pool, _)| !pool.may_be_incomplete)
        .map(|(pool, _)| pool.name.as_str())
        .collect();

    let mut is_news = false;
    for (key, record) in &mut memory.drives {
        if in_sight.drives.contains(key.as_str()) {
            continue;
        }
        record.is_in_sight = false;

        let pool = record.membership.pool.as_str();
        // Until SMART is read, a drive may be there with no serial to know it by.
        if whole_pools.contains(pool) && !inventory.smart_is_pending {
            is_news |= !record.has_left;
            record.has_left = true;
        } else if !in_sight.pools.contains(pool) && !record.has_failed(memory.clock) {
            // Its pool is exported, and nobody will see whether it comes back.
            record.down_since = None;
        }
    }
    is_news
}
