//! Adding one inventory to the memory.

use crate::assess::inventory::{Identity, Inventory};
use crate::assess::memory::{DriveRecord, Memory, Place, PoolRecord, slot_key};
use crate::assess::pools::{Content, last_resilver_speed, slots};
use crate::facts::device_name::short;
use crate::facts::place::Bay;
use crate::facts::topology::{Activity, Node, Phase, Pool, State};
use crate::facts::units::Hours;
use crate::read::config::Config;
use std::collections::HashSet;

/// These keep the state small however many drives and pools come and go.
const MOST_DEFECT_CHANGES: usize = 24;
const MOST_ABSENT_DRIVES: usize = 200;
const MOST_ABSENT_POOLS: usize = 64;
const MOST_RETIRED_MODELS: usize = 500;
/// A drive that has left is kept this long, in case it comes back.
const KEEP_ABSENT: Hours = Hours::from_days(90.0);

/// Whether something happened that is worth saving at once.
pub fn observe(memory: &mut Memory, inventory: &Inventory, config: &Config) -> bool {
    let (now, mut is_news) = (memory.clock, false);
    let fresh = || {
        inventory
            .readable()
            .filter(|(_, pool_inventory)| !pool_inventory.is_stale)
    };
    for (pool, pool_inventory) in fresh() {
        // A capture that is read again was still seen only once.
        let now = now - pool_inventory.age;
        let record = memory.pools.entry(pool.name.clone()).or_insert_with(|| {
            is_news = true;
            PoolRecord {
                first_seen: now,
                ..PoolRecord::default()
            }
        });
        is_news |= observe_pool(record, pool, now);
    }

    let leaves = || {
        fresh().flat_map(|(pool, pool_inventory)| {
            pool.leaves()
                .zip(&pool_inventory.drives)
                .map(move |(leaf, drive)| (pool, leaf, drive))
        })
    };
    let mut seen: HashSet<&String> = HashSet::new();
    // A drive with several leaves works if any of them does.
    for (pool, leaf, drive) in leaves()
        .filter(|it| it.1.state.is_present())
        .chain(leaves())
    {
        let Some(key) = drive.key().filter(|key| seen.insert(key)) else {
            continue;
        };
        if leaf.state.is_present() {
            let by_wwn = drive
                .wwn
                .as_ref()
                .filter(|wwn| *wwn != key)
                .and_then(|wwn| memory.drives.remove(wwn));
            let record = memory
                .drives
                .entry(key.clone())
                .or_insert_with(|| by_wwn.unwrap_or_default());
            is_news |= observe_bay(record, drive);
            is_news |= observe_working(
                record,
                Place {
                    pool: pool.name.clone(),
                    leaf: short(&leaf.name).to_owned(),
                },
                drive,
                now,
            );
        } else if let Some(record) = memory.drives.get_mut(key) {
            is_news |= observe_bay(record, drive);
            is_news |= observe_down(record, pool, leaf, now);
        }
    }

    let whole: HashSet<&str> = fresh()
        .filter(|(pool, _)| !pool.may_be_incomplete)
        .map(|(pool, _)| pool.name.as_str())
        .collect();
    let present: HashSet<&str> = inventory.pools.iter().map(|pool| pool.name()).collect();
    for (_, record) in memory
        .drives
        .iter_mut()
        .filter(|(key, _)| !seen.contains(key))
    {
        record.is_in_sight = false;
        if whole.contains(record.place.pool.as_str()) && !inventory.smart_is_pending {
            is_news |= !std::mem::replace(&mut record.has_left, true);
        } else if !present.contains(record.place.pool.as_str()) && !record.has_failed(now) {
            // Its pool is exported, and nobody will see whether it comes back.
            record.down_since = None;
        }
    }
    if inventory.zpool.success {
        let is_removable =
            |name: &String| config.pools.get(name).is_some_and(|pool| pool.removable);
        memory
            .pools
            .retain(|name, _| present.contains(name.as_str()) || !is_removable(name));
        prune(memory, &seen, &present);
    }
    is_news
}

fn observe_pool(record: &mut PoolRecord, pool: &Pool, now: Hours) -> bool {
    let mut missing = std::collections::BTreeMap::new();
    for (vdev, slots) in slots::resolve(pool, |_| 0.0, &mut Vec::new())
        .iter()
        .enumerate()
    {
        for (slot, _) in slots
            .slots
            .iter()
            .enumerate()
            .filter(|(_, slot)| slot.content != Content::Full)
        {
            let key = slot_key(vdev, slot);
            let since = record.missing_since.get(&key).copied().unwrap_or(now);
            missing.insert(key, since);
        }
    }
    let scrubs = pool
        .scans_of(Activity::Scrub, Phase::Finished)
        .filter_map(|scan| scan.time);
    let resilvers = pool.scans_of(Activity::Resilver, Phase::Running);
    let progress: String = resilvers
        .map(|scan| {
            format!(
                "{:?} {:?} {:?};",
                scan.done, scan.scanned_bytes, scan.written_bytes
            )
        })
        .collect();
    let unmoved = record
        .resilver_progress
        .take()
        .filter(|(earlier, _)| *earlier == progress);
    let updated = PoolRecord {
        first_seen: record.first_seen,
        last_seen: now,
        last_scrub: scrubs.max().or(record.last_scrub),
        resilver_speed: last_resilver_speed(pool).or(record.resilver_speed),
        missing_since: missing,
        resilver_progress: (!progress.is_empty()).then(|| unmoved.unwrap_or((progress, now))),
    };
    let is_news = (&updated.missing_since, updated.resilver_speed)
        != (&record.missing_since, record.resilver_speed);
    *record = updated;
    is_news
}

fn observe_working(record: &mut DriveRecord, place: Place, drive: &Identity, now: Hours) -> bool {
    if record.is_in_sight {
        record.exposure = record.exposure + (now - record.last_working);
    }
    let mut is_news = record.down_since.take().is_some()
        | std::mem::take(&mut record.has_left)
        | (record.place != place);
    (record.place, record.last_working, record.is_in_sight) = (place, now, true);
    (record.model, record.serial, record.wwn) =
        (drive.model.clone(), drive.serial.clone(), drive.wwn.clone());
    let Some(reading) = drive
        .smart
        .as_deref()
        .filter(|reading| reading.has_data() && !drive.reading_is_recalled)
    else {
        return is_news;
    };
    is_news |= record.lost_hours != drive.lost_hours;
    record.lost_hours = drive.lost_hours;
    let known_hours = record
        .reading
        .as_ref()
        .and_then(|reading| reading.power_on_hours);
    let power_on_hours = drive.power_on_hours().or(known_hours);
    record.reading = Some(crate::facts::drive::SmartReading {
        power_on_hours,
        notes: Vec::new(),
        ..reading.clone()
    });
    if record
        .defects
        .last()
        .is_none_or(|(_, defects)| *defects != reading.defects)
    {
        if record.defects.len() >= MOST_DEFECT_CHANGES {
            record.defects.remove(1);
        }
        record.defects.push((now, reading.defects));
        is_news = true;
    }
    is_news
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

fn observe_down(record: &mut DriveRecord, pool: &Pool, leaf: &Node, now: Hours) -> bool {
    record.is_in_sight = false;
    // When a whole pool is out of reach, the fault is seldom the drives'.
    let is_fault = leaf.state != State::Offline && !leaf.faulted_by_hand && pool.state.is_working();
    let is_news = is_fault && record.down_since.is_none();
    if is_news {
        record.down_since = Some(now);
    }
    is_news
}

fn prune(memory: &mut Memory, seen: &HashSet<&String>, present: &HashSet<&str>) {
    let newest_first = |mut absent: Vec<(Hours, String)>| {
        absent.sort_by(|a, b| b.0.0.total_cmp(&a.0.0));
        absent.into_iter().enumerate()
    };
    let pools = memory
        .pools
        .iter()
        .filter(|(name, _)| !present.contains(name.as_str()));
    for (_, (_, name)) in newest_first(
        pools
            .map(|(name, it)| (it.last_seen, name.clone()))
            .collect(),
    )
    .skip(MOST_ABSENT_POOLS)
    {
        memory.pools.remove(&name);
    }
    let drives = memory.drives.iter().filter(|(key, _)| !seen.contains(key));
    for (rank, (last, key)) in newest_first(
        drives
            .map(|(key, it)| (it.last_working, key.clone()))
            .collect(),
    ) {
        if (rank >= MOST_ABSENT_DRIVES || memory.clock - last > KEEP_ABSENT)
            && let Some(record) = memory.drives.remove(&key)
            && let Some(model) = record
                .model
                .as_deref()
                .filter(|_| memory.retired.0.len() < MOST_RETIRED_MODELS)
        {
            memory.retired.add(model, &record.observed(memory.clock));
        }
    }
}
