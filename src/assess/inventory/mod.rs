//! One look at the machine: its pools, with each leaf tied to the physical drive behind it.
//!
//! An inventory is of one moment and judges nothing. It borrows from the [`memory`](super::memory)
//! what a drive can no longer say, and is itself never stored.
//!
//! [`Inventory::read`] parses the tools' output, and then fills in each leaf's [`Identity`]:
//!
//! 1. `locate`: what the leaf's names and lsblk say of its drive.
//! 2. `matching`: which of the SMART `readings` is the drive's.
//! 3. `recall`: what the memory adds for a drive that is silent or dead.
//! 4. `placing`: where a person finds the drive.
//!
//! Each step leaves a thing unknown when in doubt. A wrong reading rates a sick drive as sound, and
//! a wrong place has someone pull the last good copy. When a later reading fails, `staleness` lets
//! this inventory stand in for it.

mod locate;
mod matching;
mod notes;
mod placing;
mod readings;
mod recall;
mod staleness;
mod unique_index;

pub use locate::{Disks, SmartTarget, locate, settings_of, smart_target};
pub use notes::{CollectorError, InventoryNote, SmartFault};

use crate::assess::memory::Memory;
use crate::assess::mirrors;
use crate::facts::device_name::{controller, short, whole_disk};
use crate::facts::drive::{Identity, Physical};
use crate::facts::parse_error::ParseError;
use crate::facts::topology::{Node, Pool, PoolReading, State, UnreadablePool, pool_name};
use crate::facts::units::Hours;
use crate::read::config::Config;
use crate::read::lsblk::{self, BlockDevice};
use crate::read::raw::{Failure, Origin, Raw, is_in_future};
use crate::read::zpool;
use jiff::Timestamp;
use locate::{aliases, name_in_config};
use notes::BadOutput;
use placing::Placer;
use readings::Readings;
use std::collections::HashSet;

/// The parse error of a pool that has no table at all.
const ONLY_IN_LIST: &str = "`zpool list` shows it and `zpool status` does not";

#[derive(Debug, Clone)]
pub struct Inventory {
    pub origin: Origin,
    pub pools: Vec<PoolInventory>,
    /// `None` until a status has been read.
    pub taken: Option<Taken>,
    pub zpool: CollectorStatus,
    pub smart: CollectorStatus,
    /// Whether some drives are still waiting for their first poll.
    pub smart_is_pending: bool,
    /// Whether SMART was to be read with the status, as opposed to a status that came alone.
    pub smart_was_asked: bool,
    pub notes: Vec<InventoryNote>,
    /// The drives that `report --fail` pretends to be pulled.
    pub pulled: Vec<String>,
}

/// When the status was printed, and how long ago that is.
#[derive(Debug, Clone, Copy)]
pub struct Taken {
    pub time: Timestamp,
    pub age: Hours,
    /// Whether it is dated after now, which leaves its real age unknown.
    is_from_future: bool,
}

/// How the reading of one tool went.
#[derive(Debug, Clone, Default)]
pub struct CollectorStatus {
    pub success: bool,
    pub last_success: Option<Timestamp>,
    pub error: Option<CollectorError>,
}

/// A pool with its age, which can differ from the inventory's when old figures stand in for it.
#[derive(Debug, Clone)]
pub struct PoolInventory {
    pub reading: PoolReading,
    /// How long ago it was read.
    pub age: Hours,
    pub is_stale: bool,
}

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
        inventory.identify(&mut pools, raw, &devices, config, memory, now);
        for pool in pools.iter_mut().flatten() {
            pool.guid = pool.guid.or(raw.guids.get(&pool.name).copied());
            mirrors::mark_newcomers(pool, memory.mirrors_of(&pool.name));
            inventory.note_settings_left_behind(&pool.name, config, memory);
        }

        let taken = Taken::of(raw, now);
        inventory.taken = Some(taken);
        for reading in pools {
            inventory
                .pools
                .push(PoolInventory::new(reading, raw, &devices, taken));
        }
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

    /// Gives each leaf its identity. It takes all pools at once, since they can share a drive.
    fn identify(
        &mut self,
        pools: &mut [PoolReading],
        raw: &Raw,
        devices: &[BlockDevice],
        config: &Config,
        memory: &Memory,
        now: Timestamp,
    ) {
        let mut pools: Vec<&mut Pool> = pools.iter_mut().flatten().collect();
        let disks = Disks::new(devices, &raw.links);
        let filed = readings::gather(raw, now, &mut self.smart, &mut self.notes);

        for leaf in pools.iter_mut().flat_map(|pool| pool.leaves_mut()) {
            leaf.identity = locate(leaf, &disks);
        }
        matching::match_readings(&mut pools, &Readings::new(&filed), config);
        recall::recall(&mut pools, memory);
        let placer = Placer {
            wiring: &raw.wiring,
            disks: &disks,
            config,
            memory,
        };
        placer.place(&mut pools);

        // Until SMART is read, a drive may not yet answer to its serial, and an old reading shows
        // only that the machine was off.
        if !raw.smart_is_pending {
            self.note_unused_settings(&pools, config);
            let remembered = || memory.last_smart().filter(|&time| !is_in_future(time, now));
            self.smart.last_success = self.smart.last_success.or_else(remembered);
        }
    }

    /// A misspelt name would otherwise leave a drive rated better than its owner knows it to be.
    fn note_unused_settings(&mut self, pools: &[&mut Pool], config: &Config) {
        let used: HashSet<&str> = pools
            .iter()
            .flat_map(|pool| pool.leaves())
            .filter_map(|leaf| name_in_config(leaf, config))
            .collect();

        for name in config.drives.keys() {
            if !used.contains(name.as_str()) {
                let name = name.clone();
                self.notes.push(InventoryNote::SettingsUnused { name });
            }
        }
    }

    /// Settings go by name, so a renamed pool is judged by the defaults until its table follows.
    fn note_settings_left_behind(&mut self, name: &str, config: &Config, memory: &Memory) {
        let Some(known) = memory.identities.get(name) else {
            return;
        };
        // The rename is not yet learnt at the reading that shows it.
        let renamed_now = Some(&known.name).filter(|earlier| *earlier != name);
        if let Some(former_name) = renamed_now.or(known.former_name.as_ref())
            && config.pools.contains_key(former_name)
            && !config.pools.contains_key(name)
        {
            self.notes.push(InventoryNote::PoolSettingsLeftBehind {
                former_name: former_name.clone(),
                name: name.to_owned(),
            });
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
            last_success: (error.is_none() && !taken.is_from_future).then_some(taken.time),
            error,
        }
    }

    pub fn empty(origin: Origin) -> Self {
        Self {
            origin,
            pools: Vec::new(),
            taken: None,
            zpool: CollectorStatus::default(),
            smart: CollectorStatus::default(),
            smart_is_pending: false,
            smart_was_asked: false,
            notes: Vec::new(),
            pulled: Vec::new(),
        }
    }

    /// The pools whose table could be read, stale or not.
    pub fn readable(&self) -> impl Iterator<Item = (&Pool, &PoolInventory)> {
        self.pools
            .iter()
            .filter_map(|entry| Some((entry.reading.as_ref().ok()?, entry)))
    }

    /// For `report --fail`: shows the drive called `name` as pulled, in every pool that it is in.
    /// `false` if there is none.
    pub fn pull(&mut self, name: &str) -> bool {
        let has_the_name = |leaf: &Node| aliases(leaf).any(|alias| alias == name);
        let leaves = self.readable().flat_map(|(pool, _)| pool.leaves());
        let named: Vec<Identity> = leaves
            .filter(|leaf| has_the_name(leaf))
            .map(|leaf| leaf.identity.clone())
            .collect();

        // A drive takes its other partitions with it.
        let drives: Vec<Physical> = named.iter().filter_map(Identity::physical).collect();
        let is_pulled = |leaf: &Node| {
            let drive = leaf.identity.physical();
            has_the_name(leaf) || drive.is_some_and(|drive| drives.contains(&drive))
        };

        for pool in self.pools.iter_mut().flat_map(|entry| &mut entry.reading) {
            // The pool is whole without a cache device or a spare.
            if pool.state == State::Online && pool.leaves_in_vdevs().any(is_pulled) {
                pool.state = State::Degraded;
            }
            for leaf in pool.leaves_mut().filter(|leaf| is_pulled(leaf)) {
                leaf.state = State::Removed;
            }
        }

        self.pulled.push(name.to_owned());
        !named.is_empty()
    }
}

impl PoolInventory {
    /// Adds what the machine knows of how the pool could be repaired, and `zpool` does not say.
    fn new(mut reading: PoolReading, raw: &Raw, devices: &[BlockDevice], taken: Taken) -> Self {
        match &mut reading {
            Ok(pool) => {
                pool.shift_times(taken.time.duration_since(raw.taken_at));
                pool.spare_agent_is_stopped = raw.spare_agent_is_stopped;
                if pool.leaves().any(|leaf| !leaf.state.is_present()) {
                    pool.has_stray_label = has_stray_label(pool, devices);
                }
            }
            Err(unreadable) => {
                let status = BadOutput::new(&raw.status, &unreadable.error);
                unreadable.error = ParseError::new(status.to_string());
            }
        }
        Self {
            reading,
            age: taken.age,
            is_stale: false,
        }
    }

    pub fn name(&self) -> &str {
        pool_name(&self.reading)
    }

    fn unreadable(name: String, state: Option<State>, cause: &str) -> Self {
        let error = ParseError::new(cause);
        Self {
            reading: Err(UnreadablePool { name, state, error }),
            age: Hours::ZERO,
            is_stale: false,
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
            is_from_future: is_in_future(time, now),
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

/// Whether a disk that the pool does not use carries its label. `None` if lsblk shows no such labels.
fn has_stray_label(pool: &Pool, devices: &[BlockDevice]) -> Option<bool> {
    let labelled: Vec<&str> = devices
        .iter()
        .filter(|device| device.carries_label_of(&pool.name))
        .filter_map(|device| device.kernel_name.as_deref())
        .map(|name| controller(short(name)))
        .collect();
    if labelled.is_empty() {
        return None;
    }

    let mut in_use = HashSet::new();
    for leaf in pool.leaves() {
        if leaf.state.is_present() {
            let disk = leaf.identity.disk.as_deref();
            in_use.insert(controller(disk.unwrap_or_else(|| whole_disk(&leaf.name))));
        }
    }
    Some(labelled.iter().any(|disk| !in_use.contains(disk)))
}

#[cfg(test)]
mod tests;
