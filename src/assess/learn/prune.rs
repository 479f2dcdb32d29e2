//! Drops old records, which keeps the state small however many drives and pools come and go.

use super::InSight;
use crate::assess::memory::Memory;
use crate::facts::drive::model_key;
use crate::facts::rate_table::RateTable;
use crate::facts::units::Hours;
use crate::read::config::Config;
use std::collections::{BTreeMap, HashSet};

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

pub fn prune(memory: &mut Memory, in_sight: &InSight, config: &Config) {
    let is_removable = |name: &str| config.pools.get(name).is_some_and(|pool| pool.removable);
    memory
        .pools
        .retain(|name, _| in_sight.pools.contains(name.as_str()) || !is_removable(name));

    let absent_pools = absent_newest_first(&memory.pools, &in_sight.pools, |pool| pool.last_seen);
    for pool in absent_pools.iter().skip(MOST_ABSENT_POOLS) {
        memory.pools.remove(&pool.key);
    }

    let absent_drives =
        absent_newest_first(&memory.drives, &in_sight.drives, |drive| drive.last_working);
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
