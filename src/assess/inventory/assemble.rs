//! From the tools' raw output to an inventory.

use super::disks::Disks;
use super::leaves::PoolLeaf;
use super::notes::BadOutput;
use super::placing::Placer;
use super::readings::{self, Readings};
use super::{
    CollectorError, CollectorStatus, Identity, Inventory, InventoryNote, PoolInventory, Taken,
    matching, recall, repair_facts,
};
use crate::assess::memory::Memory;
use crate::facts::parse_error::ParseError;
use crate::facts::topology::PoolReading;
use crate::facts::units::Hours;
use crate::read::config::Config;
use crate::read::lsblk::{self, BlockDevice};
use crate::read::raw::{Failure, Origin, Raw};
use crate::read::zpool;
use jiff::Timestamp;
use std::collections::HashSet;
use std::{mem, vec};

/// The parse error of a pool that has no table at all.
pub const ONLY_IN_LIST: &str = "`zpool list` shows it and `zpool status` does not";

impl Inventory {
    /// Fails only if the status as a whole cannot be read; any other fault is a note.
    pub fn read(
        raw: &Raw,
        config: &Config,
        memory: &Memory,
        now: Timestamp,
    ) -> Result<Self, Failure> {
        let mut pools = read_status(raw)?;

        let source_notes = raw.notes.iter().cloned().map(InventoryNote::OfSource);
        let mut inventory = Self {
            notes: source_notes.collect(),
            smart_is_pending: raw.smart_is_pending,
            smart_was_asked: config.smart.enabled && is_of_a_live_system(raw),
            ..Self::empty(raw.origin)
        };

        let only_in_list = inventory.apply_list(raw, &mut pools);
        let devices = inventory.read_lsblk(raw);
        let identities = inventory.identify(raw, &pools, &devices, config, memory);

        let taken = Taken::of(raw, now);
        inventory.taken = Some(taken);
        inventory.pools = with_drives(pools, identities, raw, &devices, taken);
        inventory.add_pools_only_in_list(raw, only_in_list);
        inventory.zpool = inventory.zpool_status(raw, taken);
        Ok(inventory)
    }

    /// Gives the pools their sizes, and returns the names of any that the status lacks.
    fn apply_list(&mut self, raw: &Raw, pools: &mut [PoolReading]) -> Vec<String> {
        let Some(list) = &raw.list else {
            return Vec::new();
        };
        zpool::apply_list(&list.text, pools).unwrap_or_else(|error| {
            let list = BadOutput::new(list, &error);
            self.notes.push(InventoryNote::ListUnreadable(list));
            Vec::new()
        })
    }

    fn read_lsblk(&mut self, raw: &Raw) -> Vec<BlockDevice> {
        let Some(output) = &raw.lsblk else {
            return Vec::new();
        };
        lsblk::parse(&output.text).unwrap_or_else(|error| {
            let output = BadOutput::new(output, &error);
            self.notes.push(InventoryNote::OutputUnused(output));
            Vec::new()
        })
    }

    /// The identity of each leaf of each readable pool, in their order.
    fn identify(
        &mut self,
        raw: &Raw,
        pools: &[PoolReading],
        devices: &[BlockDevice],
        config: &Config,
        memory: &Memory,
    ) -> Vec<Identity> {
        let leaves = PoolLeaf::all_of(pools);
        let disks = Disks::new(devices, &raw.links);
        let filed = readings::gather(raw, &mut self.smart, &mut self.notes);

        let mut identities = matching::identify(&leaves, &disks, &Readings::new(&filed), config);
        recall::recall(&leaves, &mut identities, memory);
        let placer = Placer {
            pools,
            wiring: &raw.wiring,
            disks: &disks,
            config,
            memory,
        };
        placer.place(&leaves, &mut identities);

        // Until SMART is read, a drive may not yet answer to its serial, and an old reading shows
        // only that the machine was off.
        if !raw.smart_is_pending {
            self.note_unused_settings(&leaves, &identities, config);
            self.smart.last_success = self.smart.last_success.or_else(|| memory.last_smart());
        }
        identities
    }

    /// A misspelt name would otherwise leave a drive rated better than its owner knows it to be.
    fn note_unused_settings(
        &mut self,
        leaves: &[PoolLeaf],
        identities: &[Identity],
        config: &Config,
    ) {
        let used: HashSet<&str> = leaves
            .iter()
            .zip(identities)
            .filter_map(|(leaf, identity)| identity.name_in_config(leaf.node, config))
            .collect();

        for name in config.drives.keys() {
            if !used.contains(name.as_str()) {
                let name = name.clone();
                self.notes.push(InventoryNote::SettingsUnused { name });
            }
        }
    }

    fn add_pools_only_in_list(&mut self, raw: &Raw, names: Vec<String>) {
        // Someone else's capture may be of chosen pools only; a live status never is.
        let should_have_all = raw.origin == Origin::Live || raw.is_own_capture;
        for pool in names {
            if should_have_all {
                let entry = PoolInventory::unreadable(pool, None, ONLY_IN_LIST);
                self.pools.push(entry);
            } else {
                self.notes.push(InventoryNote::PoolOnlyInList { pool });
            }
        }
    }

    fn zpool_status(&self, raw: &Raw, taken: Taken) -> CollectorStatus {
        let error = match &raw.broke_off {
            Some(cause) => Some(CollectorError::OfSource(cause.clone())),
            None => self
                .pools
                .iter()
                .find_map(|entry| pool_error(&entry.reading, raw.origin)),
        };
        CollectorStatus {
            success: error.is_none(),
            last_success: error.is_none().then_some(taken.time),
            error,
        }
    }
}

impl Taken {
    fn of(raw: &Raw, now: Timestamp) -> Self {
        let time = match raw.origin {
            // The demo is always of this moment.
            Origin::Demo => now,
            Origin::Live | Origin::Capture => raw.taken_at,
        };
        Self {
            time,
            age: Hours::between(time, now),
        }
    }
}

fn read_status(raw: &Raw) -> Result<Vec<PoolReading>, Failure> {
    let moment = zpool::Moment {
        time: raw.taken_at,
        zone: raw.zone.clone(),
    };
    zpool::parse_status(&raw.status.text, &moment)
        .map_err(|error| Failure::new(BadOutput::new(&raw.status, &error).to_string()))
}

/// Only a capture of a live system has links.
fn is_of_a_live_system(raw: &Raw) -> bool {
    raw.origin == Origin::Live || (raw.is_own_capture && !raw.links.is_empty())
}

/// Deals the identities out to their pools.
fn with_drives(
    pools: Vec<PoolReading>,
    identities: Vec<Identity>,
    raw: &Raw,
    devices: &[BlockDevice],
    taken: Taken,
) -> Vec<PoolInventory> {
    let mut identities = identities.into_iter();
    let mut entries = Vec::with_capacity(pools.len());

    for mut reading in pools {
        let mut drives = Vec::new();
        match &mut reading {
            Ok(pool) => {
                drives = take_next(&mut identities, pool.leaves().count());
                pool.shift_times(taken.time.duration_since(raw.taken_at));
                repair_facts::add(pool, &drives, raw, devices);
            }
            Err(unreadable) => {
                let status = BadOutput::new(&raw.status, &unreadable.error);
                unreadable.error = ParseError::new(status.to_string());
            }
        }
        entries.push(PoolInventory {
            reading,
            drives,
            age: taken.age,
            is_stale: false,
        });
    }
    entries
}

fn take_next(identities: &mut vec::IntoIter<Identity>, count: usize) -> Vec<Identity> {
    if count == identities.len() {
        // This reuses their buffer, so that a lone pool's are not copied.
        return mem::take(identities).collect();
    }
    identities.take(count).collect()
}

fn pool_error(reading: &PoolReading, origin: Origin) -> Option<CollectorError> {
    match reading {
        Err(unreadable) => Some(CollectorError::PoolUnreadable {
            pool: unreadable.name.clone(),
            error: unreadable.error.clone(),
        }),
        // A pasted status often lacks its last lines, and a live one never should.
        Ok(pool) if pool.may_be_incomplete && origin == Origin::Live => {
            let pool = pool.name.clone();
            Some(CollectorError::PoolMayBeIncomplete { pool })
        }
        Ok(_) => None,
    }
}
