//! Adds what one [`Inventory`] shows to the [`Memory`], so that later readings can be rated by it.
//!
//! One reading cannot say how long a slot has been empty or whether a drive's defects grow, and a
//! dead drive cannot say what it was. So each refresh notes such things while they can be seen:
//! first of each pool, then of each drive, and last it drops what is long gone.
//!
//! It also counts this machine's own failures, which go into its models' rates. A false one would
//! raise the rate of every drive of that model, so a drive counts only if it went down by nobody's
//! choice, in a pool that still worked, and then left the pool or stayed down.

mod identity;
mod join;

pub use identity::renames;
pub use join::join;

use crate::assess::inventory::{Inventory, PoolInventory};
use crate::assess::memory::{
    DatedDefects, DriveRecord, Membership, Memory, PoolRecord, ResilverProgress, slot_key,
};
use crate::assess::mirrors;
use crate::assess::pools::{last_resilver_speed, slots};
use crate::facts::device_name::short;
use crate::facts::drive::{Defects, Identity, SmartReading, model_key};
use crate::facts::place::Bay;
use crate::facts::rate_table::RateTable;
use crate::facts::topology::{Activity, Node, Phase, Pool, State, Vdev};
use crate::facts::units::Hours;
use crate::read::config::Config;
use std::collections::{BTreeMap, HashSet};

/// What an inventory shows to be on the machine.
struct Listed<'a> {
    /// The name of every pool, even one that is stale or unreadable.
    pools: HashSet<&'a str>,
    /// The key of every drive of a fresh pool, working or not.
    drives: HashSet<&'a str>,
}

/// Returns whether something happened that is worth saving at once.
pub fn observe(memory: &mut Memory, inventory: &Inventory, config: &Config) -> bool {
    let mut listed = Listed {
        pools: inventory.pools.iter().map(PoolInventory::name).collect(),
        drives: HashSet::new(),
    };

    let mut is_news = identity::observe(memory, inventory);
    is_news |= observe_pools(memory, inventory);
    is_news |= observe_drives(memory, inventory, &mut listed.drives);
    is_news |= observe_absent_drives(memory, inventory, &listed);

    // Only a whole status shows that something is gone.
    if inventory.zpool.success {
        prune(memory, &listed, config);
    }
    is_news
}

/// Nothing is learnt from stale figures.
fn fresh_pools(inventory: &Inventory) -> impl Iterator<Item = (&Pool, &PoolInventory)> {
    inventory.readable().filter(|(_, entry)| !entry.is_stale)
}

/// Returns whether there is news.
fn observe_pools(memory: &mut Memory, inventory: &Inventory) -> bool {
    // Before any record changes, since a split shows in how the old pool was.
    let mut split_off = HashSet::new();
    for (pool, _) in fresh_pools(inventory) {
        let is_new = !memory.pools.contains_key(&pool.name);
        if is_new && identity::is_split_off(pool, memory, inventory) {
            split_off.insert(&pool.name);
        }
    }

    let mut is_news = false;
    for (pool, entry) in fresh_pools(inventory) {
        // A capture that is read again was still seen only once.
        let seen_at = memory.clock - entry.age;

        is_news |= !memory.pools.contains_key(&pool.name);
        let record = memory.pools.entry(pool.name.clone()).or_insert(PoolRecord {
            first_seen: seen_at,
            is_split_off: split_off.contains(&pool.name),
            ..PoolRecord::default()
        });
        is_news |= observe_pool(record, pool, seen_at);
    }
    is_news
}

fn observe_pool(record: &mut PoolRecord, pool: &Pool, now: Hours) -> bool {
    let vdevs = whole_slots(pool);
    let missing_since = missing_since(&vdevs, &record.missing_since, now);
    let resilver_speed = last_resilver_speed(pool).or(record.resilver_speed);
    // A table that is cut short, or is of a pool out of reach, can lack drives that never left.
    let mirrors = if pool.state.is_working() && !pool.may_be_incomplete {
        mirrors::follow(&record.mirrors, &vdevs, now)
    } else {
        record.mirrors.clone()
    };
    let is_news = missing_since != record.missing_since
        || resilver_speed != record.resilver_speed
        || mirrors != record.mirrors;

    let scrubs = pool.scans_of(Activity::Scrub, Phase::Finished);
    let dated = scrubs.filter(|scan| scan.time.is_some());
    let scrub = dated.max_by_key(|scan| scan.time);
    let is_news = is_news || scrub.is_some_and(|it| it.time != record.last_scrub);

    *record = PoolRecord {
        first_seen: record.first_seen,
        last_seen: now,
        last_scrub: scrub.map_or(record.last_scrub, |it| it.time),
        last_scrub_repaired: scrub.map_or(record.last_scrub_repaired, |it| it.written_bytes),
        last_scrub_errors: scrub.map_or(record.last_scrub_errors, |it| it.errors),
        resilver_speed,
        missing_since,
        resilver_progress: resilver_progress(pool, record.resilver_progress.take(), now),
        mirrors,
        is_split_off: record.is_split_off,
    };
    is_news
}

/// Each vdev, with whether each of its slots holds a full copy.
fn whole_slots(pool: &Pool) -> Vec<(&Vdev, Vec<bool>)> {
    // The drives are not rated yet, so all count alike.
    let vdevs = slots::resolve(pool, |_| 0.0, &mut Vec::new()).into_iter();
    vdevs
        .map(|(vdev, slots)| (vdev, slots.iter().map(|slot| slot.is_whole()).collect()))
        .collect()
}

/// Each slot that lacks a full copy. One that was already missing keeps its time.
fn missing_since(
    vdevs: &[(&Vdev, Vec<bool>)],
    earlier: &BTreeMap<String, Hours>,
    now: Hours,
) -> BTreeMap<String, Hours> {
    let mut missing = BTreeMap::new();
    for (vdev_index, (_, slots)) in vdevs.iter().enumerate() {
        for (slot_index, is_whole) in slots.iter().enumerate() {
            if !is_whole {
                let key = slot_key(vdev_index, slot_index);
                let since = earlier.get(&key).copied().unwrap_or(now);
                missing.insert(key, since);
            }
        }
    }
    missing
}

/// `None` if no resilver is running. One that has not moved keeps its time.
fn resilver_progress(
    pool: &Pool,
    earlier: Option<ResilverProgress>,
    now: Hours,
) -> Option<ResilverProgress> {
    let figures: String = pool
        .scans_of(Activity::Resilver, Phase::Running)
        .map(|scan| {
            format!(
                "{:?} {:?} {:?};",
                scan.done, scan.scanned_bytes, scan.written_bytes
            )
        })
        .collect();
    if figures.is_empty() {
        return None;
    }

    let unmoved = earlier.filter(|earlier| earlier.figures == figures);
    Some(unmoved.unwrap_or(ResilverProgress {
        figures,
        reached_at: now,
    }))
}

/// A rate needs only the latest growth, so a dying drive's older changes need not fill the state.
const MOST_DEFECT_CHANGES: usize = 24;

/// Updates each drive that has a leaf, and adds its key to `seen`. Returns whether there is news.
fn observe_drives<'a>(
    memory: &mut Memory,
    inventory: &'a Inventory,
    seen: &mut HashSet<&'a str>,
) -> bool {
    let now = memory.clock;
    let mut is_news = false;

    let mut leaves = Vec::new();
    for (pool, _) in fresh_pools(inventory) {
        leaves.extend(pool.leaves().map(|leaf| (pool, leaf)));
    }
    // A drive with several leaves works if any of them does, so the working leaves go first.
    leaves.sort_by_key(|(_, leaf)| !leaf.state.is_present());

    for (pool, leaf) in leaves {
        let drive = &leaf.identity;
        let Some(key) = drive.key() else {
            continue;
        };
        if !seen.insert(key) {
            continue;
        }

        if leaf.state.is_present() {
            let record = record_of(memory, key, drive);
            is_news |= observe_bay(record, drive);
            is_news |= observe_working(record, pool, leaf, now);
            is_news |= observe_reading(record, drive, now);
        } else if let Some(record) = memory.drives.get_mut(key) {
            is_news |= observe_bay(record, drive);
            is_news |= observe_down(record, pool, leaf, now);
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

/// Only a drive that the system shows can have moved. One that it does not keeps its last bay.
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

fn observe_working(record: &mut DriveRecord, pool: &Pool, leaf: &Node, now: Hours) -> bool {
    let drive = &leaf.identity;

    // Only time that was watched counts, since a failure in the rest would have gone unseen.
    if record.has_worked_throughout {
        record.exposure = record.exposure + (now - record.last_working);
    }
    record.last_working = now;
    record.has_worked_throughout = true;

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

/// Keeps the drive's reading. One that was recalled from this very record teaches nothing.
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

/// Notes when a drive went down. [`DriveRecord::has_failed`] says later whether that was a failure.
fn observe_down(record: &mut DriveRecord, pool: &Pool, leaf: &Node, now: Hours) -> bool {
    record.has_worked_throughout = false;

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
fn observe_absent_drives(memory: &mut Memory, inventory: &Inventory, listed: &Listed) -> bool {
    let whole_pools: HashSet<&str> = fresh_pools(inventory)
        .filter(|(pool, _)| !pool.may_be_incomplete)
        .map(|(pool, _)| pool.name.as_str())
        .collect();

    let mut is_news = false;
    for (key, record) in &mut memory.drives {
        if listed.drives.contains(key.as_str()) {
            continue;
        }
        record.has_worked_throughout = false;

        let pool = record.membership.pool.as_str();
        // Until SMART is read, a drive may be there with no serial to know it by.
        if whole_pools.contains(pool) && !inventory.smart_is_pending {
            is_news |= !record.has_left;
            record.has_left = true;
        } else if !listed.pools.contains(pool) && !record.has_failed(memory.clock) {
            // Its pool is exported, and nobody will see whether it comes back.
            record.down_since = None;
        }
    }
    is_news
}

/// These three are far above what one NAS gathers, and only bound the file.
const MOST_ABSENT_DRIVES: usize = 200;
const MOST_ABSENT_POOLS: usize = 64;
const MOST_RETIRED_MODELS: usize = 500;
/// A drive that has left is kept this long, in case it comes back.
const KEEP_ABSENT: Hours = Hours::from_days(90.0);

/// The record of a pool or a drive that is not on the machine.
struct Absent {
    key: String,
    last_seen: Hours,
}

/// Drops old records, which keeps the state small however many drives and pools come and go.
fn prune(memory: &mut Memory, listed: &Listed, config: &Config) {
    let is_removable = |name: &str| config.pools.get(name).is_some_and(|pool| pool.removable);
    let absent_pools = absent_newest_first(&memory.pools, &listed.pools, |pool| pool.last_seen);
    for (rank, pool) in absent_pools.iter().enumerate() {
        let record = memory.pools.get(&pool.key);
        let was_passing = record.is_some_and(|record| record.may_be_passing(pool.last_seen));
        if was_passing || rank >= MOST_ABSENT_POOLS {
            memory.forget_pool(&pool.key);
        } else if is_removable(memory.name_of(&pool.key)) {
            memory.pools.remove(&pool.key);
        }
    }

    let absent_pools = absent_newest_first(&memory.identities, &listed.pools, |it| it.last_seen);
    for pool in absent_pools.iter().skip(MOST_ABSENT_POOLS) {
        memory.forget_pool(&pool.key);
    }

    let absent_drives =
        absent_newest_first(&memory.drives, &listed.drives, |drive| drive.last_working);
    for (rank, drive) in absent_drives.iter().enumerate() {
        if rank >= MOST_ABSENT_DRIVES || memory.clock - drive.last_seen > KEEP_ABSENT {
            retire(memory, &drive.key);
        }
    }
}

fn absent_newest_first<Record>(
    records: &BTreeMap<String, Record>,
    present: &HashSet<&str>,
    last_seen: fn(&Record) -> Hours,
) -> Vec<Absent> {
    let mut absent: Vec<Absent> = records
        .iter()
        .filter(|(key, _)| !present.contains(key.as_str()))
        .map(|(key, record)| Absent {
            key: key.clone(),
            last_seen: last_seen(record),
        })
        .collect();
    absent.sort_by(|one, other| other.last_seen.0.total_cmp(&one.last_seen.0));
    absent
}

/// Drops a drive's record, and keeps its exposure and any failure in its model's totals.
fn retire(memory: &mut Memory, key: &str) {
    if let Some(record) = memory.drives.remove(key)
        && let Some(model) = &record.model
        && has_room_for(&memory.retired, model)
    {
        memory.retired.add(model, &record.observed(memory.clock));
    }
}

fn has_room_for(retired: &RateTable, model: &str) -> bool {
    retired.0.len() < MOST_RETIRED_MODELS || retired.0.contains_key(&model_key(model))
}

#[cfg(test)]
mod gap_tests;
#[cfg(test)]
mod tests;
