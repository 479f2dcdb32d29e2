//! What is remembered of a pool: since when its slots have been missing, and how its scans went.

use super::fresh_pools;
use crate::assess::inventory::Inventory;
use crate::assess::memory::{Memory, PoolRecord, ResilverProgress, slot_key};
use crate::assess::pools::{Content, last_resilver_speed, slots};
use crate::facts::topology::{Activity, Phase, Pool};
use crate::facts::units::Hours;
use std::collections::BTreeMap;

/// Returns whether there is news.
pub fn observe(memory: &mut Memory, inventory: &Inventory) -> bool {
    let mut is_news = false;
    for (pool, entry) in fresh_pools(inventory) {
        // A capture that is read again was still seen only once.
        let seen_at = memory.clock - entry.age;

        is_news |= !memory.pools.contains_key(&pool.name);
        let record = memory.pools.entry(pool.name.clone()).or_insert(PoolRecord {
            first_seen: seen_at,
            ..PoolRecord::default()
        });
        is_news |= update(record, pool, seen_at);
    }
    is_news
}

fn update(record: &mut PoolRecord, pool: &Pool, now: Hours) -> bool {
    let missing_since = missing_since(pool, &record.missing_since, now);
    let resilver_speed = last_resilver_speed(pool).or(record.resilver_speed);
    let is_news = missing_since != record.missing_since || resilver_speed != record.resilver_speed;

    let last_scrub = pool
        .scans_of(Activity::Scrub, Phase::Finished)
        .filter_map(|scan| scan.time)
        .max();

    *record = PoolRecord {
        first_seen: record.first_seen,
        last_seen: now,
        last_scrub: last_scrub.or(record.last_scrub),
        resilver_speed,
        missing_since,
        resilver_progress: resilver_progress(pool, record.resilver_progress.take(), now),
    };
    is_news
}

/// Each slot that lacks a full copy. One that was already missing keeps its time.
fn missing_since(
    pool: &Pool,
    earlier: &BTreeMap<String, Hours>,
    now: Hours,
) -> BTreeMap<String, Hours> {
    // The drives are not rated yet, so all count alike.
    let vdevs = slots::resolve(pool, |_| 0.0, &mut Vec::new());

    let mut missing = BTreeMap::new();
    for (vdev_index, vdev) in vdevs.iter().enumerate() {
        for (slot_index, slot) in vdev.slots.iter().enumerate() {
            if slot.content != Content::Full {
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
