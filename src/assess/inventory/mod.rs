//! One look at the machine: its pools, with each leaf tied to its drive.

mod disks;
mod identity;
mod matching;
mod placing;
mod pull;
mod recall;
mod repair_facts;
mod staleness;

pub use disks::{Disks, names};
pub use identity::{Identity, SmartTarget, locate, smart_target};

use crate::assess::memory::Memory;
use crate::facts::parse_error::ParseError;
use crate::facts::topology::{Node, Pool, PoolReading, State, UnreadablePool, pool_name};
use crate::facts::units::Hours;
use crate::read::config::Config;
use crate::read::raw::{Failure, Origin, Raw, SmartOutput};
use crate::read::smart;
use crate::read::zpool;
use jiff::Timestamp;
use matching::Readings;
use placing::Placer;
use serde::Serialize;
use std::collections::HashSet;
use std::sync::Arc;

#[derive(Debug, Clone)]
pub struct PoolInventory {
    pub reading: PoolReading,
    /// One for each of the pool's leaves, in their order.
    pub drives: Vec<Identity>,
    /// How long ago it was read.
    pub age: Hours,
    pub is_stale: bool,
}

impl PoolInventory {
    pub fn name(&self) -> &str {
        pool_name(&self.reading)
    }

    fn unreadable(name: String, state: Option<State>, cause: &str) -> Self {
        let reading = Err(UnreadablePool {
            name,
            state,
            error: ParseError::new(cause),
        });
        Self {
            reading,
            drives: Vec::new(),
            age: Hours::ZERO,
            is_stale: false,
        }
    }
}

#[derive(Debug, Clone, Default, Serialize)]
pub struct CollectorStatus {
    pub success: bool,
    pub last_success: Option<Timestamp>,
    pub error: Option<String>,
}

#[derive(Debug, Clone)]
pub struct Inventory {
    pub origin: Origin,
    pub pools: Vec<PoolInventory>,
    /// When the status was printed, and how long ago that is.
    pub taken: Option<(Timestamp, Hours)>,
    pub zpool: CollectorStatus,
    pub smart: CollectorStatus,
    pub smart_is_pending: bool,
    /// Whether SMART was to be read with the status, as opposed to a status that came alone.
    pub smart_was_asked: bool,
    pub notes: Vec<String>,
    /// The drives that `report --fail` pretends to be pulled.
    pub pulled: Vec<String>,
}

impl Inventory {
    pub fn empty(origin: Origin) -> Self {
        let (zpool, smart) = Default::default();
        Self {
            origin,
            pools: Vec::new(),
            taken: None,
            zpool,
            smart,
            smart_is_pending: false,
            smart_was_asked: false,
            notes: Vec::new(),
            pulled: Vec::new(),
        }
    }

    /// Fails only if the status as a whole cannot be read; any other fault is a note.
    pub fn read(
        raw: &Raw,
        config: &Config,
        memory: &Memory,
        now: Timestamp,
    ) -> Result<Self, Failure> {
        let moment = zpool::Moment {
            time: raw.taken_at,
            zone: raw.zone.clone(),
        };
        let mut pools = (zpool::parse_status(&raw.status.text, &moment))
            .map_err(|error| Failure::new(format!("{}: {error}", raw.status.name)))?;
        let mut inventory = Self {
            notes: raw.notes.clone(),
            smart_is_pending: raw.smart_is_pending,
            ..Self::empty(raw.origin)
        };
        let is_of_a_live_system =
            raw.origin == Origin::Live || (raw.is_own_capture && !raw.links.is_empty());
        inventory.smart_was_asked = config.smart.enabled && is_of_a_live_system;
        let unlisted = inventory.apply_list(raw, &mut pools);
        let mut identities = inventory.identify(raw, &pools, config, memory).into_iter();

        // The demo is always of this moment.
        let taken_at = if raw.origin == Origin::Demo {
            now
        } else {
            raw.taken_at
        };
        let age = Hours::between(taken_at, now);
        inventory.taken = Some((taken_at, age));
        for mut reading in pools {
            let mut drives = Vec::new();
            match &mut reading {
                Ok(pool) => {
                    pool.shift_times(taken_at.duration_since(raw.taken_at));
                    drives.extend(identities.by_ref().take(pool.leaves().count()));
                    repair_facts::add(pool, &drives, raw);
                }
                Err(unreadable) => {
                    unreadable.error =
                        ParseError::new(format!("{}: {}", raw.status.name, unreadable.error))
                }
            }
            inventory.pools.push(PoolInventory {
                reading,
                drives,
                age,
                is_stale: false,
            });
        }
        for name in unlisted {
            let cause = "`zpool list` shows it and `zpool status` does not";
            // A capture may be of chosen pools only; a live status never is.
            if raw.origin == Origin::Live || raw.is_own_capture {
                inventory
                    .pools
                    .push(PoolInventory::unreadable(name, None, cause));
            } else {
                inventory.notes.push(format!(
                    "The pool {name} is not assessed: {cause}, so the status may be incomplete."
                ));
            }
        }
        let error = inventory.pools.iter().find_map(|pool| match &pool.reading {
            Err(unreadable) => Some(format!("pool {}: {}", unreadable.name, unreadable.error)),
            Ok(pool) if pool.may_be_incomplete && raw.origin == Origin::Live => {
                Some(format!("pool {}: its status may be incomplete", pool.name))
            }
            Ok(_) => None,
        });
        let error = raw.broke_off.clone().or(error);
        inventory.zpool = CollectorStatus {
            success: error.is_none(),
            last_success: error.is_none().then_some(taken_at),
            error,
        };
        Ok(inventory)
    }

    fn apply_list(&mut self, raw: &Raw, pools: &mut [PoolReading]) -> Vec<String> {
        let Some(list) = &raw.list else {
            return Vec::new();
        };
        zpool::apply_list(&list.text, pools).unwrap_or_else(|error| {
            self.notes
                .push(format!("{}: {error}. Sizes are unknown.", list.name));
            Vec::new()
        })
    }

    fn identify(
        &mut self,
        raw: &Raw,
        pools: &[PoolReading],
        config: &Config,
        memory: &Memory,
    ) -> Vec<Identity> {
        let mut disks = Disks::new(raw.links.clone());
        if let Some(lsblk) = &raw.lsblk
            && let Err(error) = disks.read_lsblk(&lsblk.text)
        {
            self.notes
                .push(format!("{}: {error}. It is not used.", lsblk.name));
        }
        let readings = self.read_smart(raw);
        let placed: Vec<(&str, &Node)> = (pools.iter().flatten())
            .flat_map(|pool| pool.leaves().map(|leaf| (pool.name.as_str(), leaf)))
            .collect();
        let leaves: Vec<&Node> = placed.iter().map(|&(_, leaf)| leaf).collect();
        let mut identities = matching::identify(&leaves, &disks, &readings, config);
        recall::recall(&placed, &mut identities, memory);
        Placer {
            pools,
            wiring: &raw.wiring,
            disks: &disks,
            config,
            memory,
        }
        .place(&placed, &mut identities);
        let settings = leaves
            .iter()
            .zip(&identities)
            .filter_map(|(leaf, it)| it.named_settings(leaf, config));
        let used: HashSet<&String> = settings.map(|(name, _)| name).collect();
        // A misspelt name would otherwise leave a drive rated better than its owner knows it to be.
        let unused = config
            .drives
            .keys()
            .filter(|name| !used.contains(name) && !raw.smart_is_pending);
        self.notes.extend(
            unused.map(|name| format!("The config's [drives.{name}] applies to no drive.")),
        );
        identities
    }

    fn read_smart<'a>(&mut self, raw: &'a Raw) -> Readings<'a> {
        let (mut readings, mut faults) = (Readings::with_capacity(raw.smart.len()), Vec::new());
        for it @ SmartOutput {
            output,
            label,
            taken_at,
            problem,
            ..
        } in &raw.smart
        {
            let mut reading = match it.reading() {
                Ok(reading) => reading.clone(),
                Err(_) if problem.is_some() => Arc::default(),
                Err(error) => {
                    self.notes
                        .push(format!("{}: {error}. It is not used.", output.name));
                    faults.push(format!("{}: {error}", output.name));
                    continue;
                }
            };
            // The parsed reading is shared between refreshes, and is copied only if it must differ.
            if reading.taken_at != *taken_at {
                Arc::make_mut(&mut reading).taken_at = *taken_at;
            }
            let is_asleep = problem
                .as_deref()
                .map_or(reading.is_asleep, smart::is_left_asleep);
            if reading.has_data() {
                self.smart.last_success = self
                    .smart
                    .last_success
                    .max(reading.taken_at.or(Some(raw.taken_at)));
            }
            // A virtual disk answers, and has nothing to say.
            let has_answered = problem.is_none() && (reading.has_data() || reading.model.is_some());
            if let Some(problem) = problem
                .as_ref()
                .filter(|problem| !reading.notes.contains(problem))
            {
                Arc::make_mut(&mut reading).notes.push(problem.clone());
            }
            if !has_answered && !is_asleep {
                faults.push(format!(
                    "{label}: {}",
                    reading.notes.last().map_or("no data", String::as_str)
                ));
            }
            readings.add(it, reading);
        }
        if let Some(first) = faults
            .first()
            .filter(|_| raw.origin == Origin::Live || raw.is_own_capture)
        {
            let drives = crate::view::words::count(faults.len() as f64, "drive");
            self.notes
                .push(format!("SMART could not be read for {drives}. {first}"));
        }
        self.smart.success = faults.is_empty() && !raw.smart.is_empty();
        self.smart.error = faults
            .into_iter()
            .next()
            .or_else(|| raw.smart.is_empty().then(|| "no SMART data".into()));
        readings
    }

    pub fn readable(&self) -> impl Iterator<Item = (&Pool, &PoolInventory)> {
        self.pools.iter().filter_map(|pool_inventory| {
            Some((pool_inventory.reading.as_ref().ok()?, pool_inventory))
        })
    }
}

#[cfg(test)]
mod tests;
