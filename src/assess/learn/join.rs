//! Joining two memories of one machine, for a daemon that finds its saved state only after it has
//! begun to learn afresh.
//!
//! Of each drive and pool, the later sighting says how it is, and the earlier one adds its past.
//! Nothing is summed, because the two may share a past, as a backup does with its original.

use crate::assess::memory::{DriveRecord, Memory, PoolRecord};
use crate::facts::units::Hours;
use std::collections::BTreeMap;

/// Both clocks must show the present. That of `memory` is kept, so times in `other` can fall below zero.
pub fn join(memory: &mut Memory, other: Memory) {
    let Memory {
        clock,
        mut drives,
        retired,
        mut pools,
        identities,
    } = other;
    let shift = memory.clock - clock;
    drives.values_mut().for_each(|it| shift_drive(it, shift));
    pools.values_mut().for_each(|it| shift_pool(it, shift));

    join_each(&mut memory.drives, drives, join_drives);
    join_each(&mut memory.pools, pools, join_pools);
    for (label, mut identity) in identities {
        identity.last_seen = identity.last_seen + shift;
        memory.identities.entry(label).or_insert(identity);
    }
    join_each(&mut memory.retired.0, retired.0, |one, other| {
        if other.drive_days > one.drive_days {
            other
        } else {
            one
        }
    });
}

fn join_each<Key: Ord, Record>(
    records: &mut BTreeMap<Key, Record>,
    others: BTreeMap<Key, Record>,
    join: fn(Record, Record) -> Record,
) {
    for (key, other) in others {
        let joined = match records.remove(&key) {
            Some(own) => join(own, other),
            None => other,
        };
        records.insert(key, joined);
    }
}

fn shift_drive(drive: &mut DriveRecord, shift: Hours) {
    let changes = drive.defects.iter_mut().map(|change| &mut change.time);
    let times = changes.chain(&mut drive.down_since);
    for time in times.chain([&mut drive.last_working]) {
        *time = *time + shift;
    }
}

fn shift_pool(pool: &mut PoolRecord, shift: Hours) {
    pool.mirrors.iter_mut().for_each(|it| it.shift(shift));
    let progress = pool.resilver_progress.as_mut().map(|it| &mut it.reached_at);
    let times = pool.missing_since.values_mut().chain(progress);
    for time in times.chain([&mut pool.first_seen, &mut pool.last_seen]) {
        *time = *time + shift;
    }
}

fn join_drives(own: DriveRecord, other: DriveRecord) -> DriveRecord {
    let (mut later, mut earlier) =
        if own.has_worked_throughout || own.last_working >= other.last_working {
            (own, other)
        } else {
            (other, own)
        };

    // Only the earlier one may know that the hour counter has wrapped.
    if later.reading.is_none() || earlier.power_on_hours() > later.power_on_hours() {
        later.reading = earlier.reading;
        later.lost_hours = earlier.lost_hours;
    }
    later.exposure = later.exposure.max(earlier.exposure);
    later.bay = later.bay.or(earlier.bay);

    if let Some(first) = later.defects.first() {
        earlier.defects.retain(|change| change.time < first.time);
    }
    earlier.defects.append(&mut later.defects);
    earlier.defects.dedup_by_key(|change| change.counts);
    later.defects = earlier.defects;
    later
}

fn join_pools(own: PoolRecord, other: PoolRecord) -> PoolRecord {
    let (mut later, earlier) = if own.last_seen >= other.last_seen {
        (own, other)
    } else {
        (other, own)
    };

    // A slot that was missing from the first sight of it is taken to have been so all along, as at a restart.
    for (slot, since) in &mut later.missing_since {
        if *since <= later.first_seen
            && let Some(&earlier_since) = earlier.missing_since.get(slot)
        {
            *since = since.min(earlier_since);
        }
    }
    later.first_seen = later.first_seen.min(earlier.first_seen);
    if earlier.last_scrub > later.last_scrub {
        later.last_scrub = earlier.last_scrub;
        later.last_scrub_repaired = earlier.last_scrub_repaired;
        later.last_scrub_errors = earlier.last_scrub_errors;
    }
    later.resilver_speed = later.resilver_speed.or(earlier.resilver_speed);
    later
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::assess::learn::tests::Watcher;
    use crate::assess::memory::DatedDefects;
    use crate::facts::drive::Defects;
    use crate::testing::{raw, status};

    /// A memory of a mirror whose second drive was in each of `states`, a day apart.
    fn memory_of(states: &[&str]) -> Memory {
        let mut watcher = Watcher::default();
        for state in states {
            let rows = format!("mirror-0|.ata-M1_SOUND|.ata-M1_TESTED {state}");
            watcher.sees_raw(1.0, &raw(&status("", &rows)));
        }
        watcher.memory
    }

    fn days_ago(memory: &Memory, time: Hours) -> f64 {
        (memory.clock - time).days()
    }

    #[test]
    fn a_drive_that_failed_before_this_run_keeps_its_record_and_its_times() {
        let mut memory = memory_of(&["FAULTED"]);
        let earlier = memory_of(&["ONLINE", "ONLINE", "FAULTED", "FAULTED", "FAULTED"]);
        join(&mut memory, earlier);

        let down_since = memory.drives["TESTED"].down_since.unwrap();
        assert_eq!(days_ago(&memory, down_since), 2.0);
        assert_eq!(memory.drives["SOUND"].exposure.days(), 4.0);
        let pool = memory.pools.values().next().unwrap();
        assert_eq!(days_ago(&memory, pool.missing_since["0/1"]), 2.0);
        assert_eq!(days_ago(&memory, pool.first_seen), 4.0);
    }

    #[test]
    fn what_this_run_has_seen_mended_stays_so() {
        let mut memory = memory_of(&["ONLINE"]);
        join(&mut memory, memory_of(&["ONLINE", "FAULTED"]));

        assert_eq!(memory.drives["TESTED"].down_since, None);
        assert!(memory.pools.values().all(|it| it.missing_since.is_empty()));
    }

    #[test]
    fn defects_that_grew_between_the_runs_show_as_growth() {
        let with_defects = |states: &[&str], count| {
            let mut memory = memory_of(states);
            let counts = Defects::from_counts([Some(count), None, None, None, None]);
            let time = Hours::DAY;
            memory.drives.get_mut("SOUND").unwrap().defects = vec![DatedDefects { time, counts }];
            memory
        };
        let mut memory = with_defects(&["ONLINE"], 80);
        join(&mut memory, with_defects(&["ONLINE"; 3], 8));

        let changes = memory.drives["SOUND"].defects.iter();
        let changes = changes.map(|it| (days_ago(&memory, it.time), it.counts.counts()[0]));
        assert_eq!(
            changes.collect::<Vec<_>>(),
            [(2.0, Some(8)), (0.0, Some(80))]
        );
    }

    #[test]
    fn a_copy_adds_nothing() {
        let original = memory_of(&["ONLINE", "ONLINE", "FAULTED"]);
        let mut memory = original.clone();
        join(&mut memory, original.clone());
        assert_eq!(memory, original);
    }
}
