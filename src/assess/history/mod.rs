//! What changed, and when: each pool's daily risk, its events, and each drive's defect counts.
//!
//! People know it as "the history". It is written for them and never feeds a figure, unlike
//! [`crate::assess::memory`]. `history.json` stores these types, so fields keep their names.

mod alerts;
mod cause;
mod counts;
mod days;
mod drives;
mod events;
mod recorder;
mod scans;
mod trend;

pub use days::{DailyRisk, day_of};
pub use events::{Event, EventKind};
pub use recorder::Recorder;
pub use trend::{Trend, TrendPoint};

use crate::assess::inventory::Inventory;
use crate::assess::memory::Memory;
use crate::assess::report::{PoolReport, Report};
use crate::facts::topology::Scan;
use crate::view::words;
use cause::Footing;
use events::Events;
use jiff::Timestamp;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashSet};

/// Raise it when a field changes its meaning or an event gains a kind.
pub const VERSION: u32 = 1;
/// These bound the file however many pools and drives come and go.
const MOST_DEPARTED_POOLS: usize = 8;
const MOST_DEPARTED_DRIVES: usize = 32;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct History {
    version: u32,
    pub pools: BTreeMap<String, PoolHistory>,
    /// By the drive's `id`.
    pub drives: BTreeMap<String, Trend>,
    events: Events,
    alerts: Vec<alerts::SeenAlert>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PoolHistory {
    pub days: DailyRisk,
    seen: SeenPool,
}

/// The last reading. It is saved with the events that it gave, so whatever a crash keeps from the
/// disk is found again by the next reading, and nothing is told twice.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct SeenPool {
    state: String,
    permanent_errors: u64,
    drives: Vec<drives::SeenDrive>,
    scans: Vec<scans::SeenScan>,
    footing: Footing,
    /// As of the last event about the risk, so that a slow drift is told too.
    told_footing: Footing,
}

impl Default for History {
    fn default() -> Self {
        Self {
            version: VERSION,
            pools: BTreeMap::new(),
            drives: BTreeMap::new(),
            events: Events::default(),
            alerts: Vec::new(),
        }
    }
}

impl History {
    /// Begins with the defect counts that a daemon without a history has kept for its rates.
    pub fn from_remembered(memory: &Memory, now: Timestamp) -> Self {
        let mut history = Self::default();
        for (id, record) in &memory.drives {
            for &(clock, defects) in &record.defects {
                let time = now
                    .checked_sub((memory.clock - clock).duration())
                    .unwrap_or(now);
                let trend = history.drives.entry(id.clone()).or_default();
                trend.note(&record.membership.pool, whole_second(time), defects);
            }
        }
        history
    }

    /// The oldest first.
    pub fn events(&self) -> &[Event] {
        self.events.all()
    }

    /// Gives each pool its last risk on every day up to `until`, as if it had been read unchanged.
    pub fn hold_risks_until(&mut self, until: Date) {
        for pool in self.pools.values_mut() {
            let days = std::iter::successors(pool.days.last_day(), |day| day.tomorrow().ok());
            for day in days.take_while(|&day| day <= until) {
                pool.days.note(day, pool.seen.footing.risk);
            }
        }
    }

    /// Takes in one reading, and says whether it gave a new event.
    pub fn note(&mut self, report: &Report, inventory: &Inventory, now: Timestamp) -> bool {
        let now = whole_second(now);
        let read_at = report.collected_at.map_or(now, whole_second);

        for (pool, scans) in trusted_pools(report, inventory) {
            // Its risk would seem to jump as the first SMART readings came in.
            if self.pools.contains_key(&pool.name) || !inventory.smart_is_pending {
                self.note_pool(pool, scans, read_at);
            }
        }
        alerts::note(&mut self.alerts, &report.alerts, now, &mut self.events);

        self.drop_long_departed(report);
        self.events.settle()
    }

    fn note_pool(&mut self, pool: &PoolReport, scans: &[Scan], now: Timestamp) {
        let mut log = self.events.of_pool(&pool.name, now);
        let footing = Footing::of(pool);

        let record = self.pools.entry(pool.name.clone()).or_insert_with(|| {
            log.add(
                EventKind::Began,
                format!(
                    "The history of {} begins, with the pool {}.",
                    pool.name,
                    pool.state.word()
                ),
            );
            PoolHistory {
                days: DailyRisk::default(),
                seen: SeenPool::first(pool, scans, &footing),
            }
        });
        let seen = &mut record.seen;

        drives::note(&mut seen.drives, pool, &mut log);
        scans::note(&mut seen.scans, scans, &mut log);
        seen.note_condition(pool, &mut log);

        record.days.note(day_of(now), footing.risk);
        let moved = cause::of_move(&seen.footing, &footing, pool);
        if let Some(sentence) = moved.or_else(|| cause::of_move(&seen.told_footing, &footing, pool))
        {
            log.add(sentence.kind, sentence.text).risk = Some(footing.risk);
            seen.told_footing = footing.clone();
        }
        seen.footing = footing;

        for (_, drive) in pool.drives().filter(|(_, drive)| trend::is_readable(drive)) {
            self.drives.entry(drive.leaf.id.clone()).or_default().note(
                &pool.name,
                now,
                drive.drive.defects,
            );
        }
    }

    fn drop_long_departed(&mut self, report: &Report) {
        let assessed = report.assessed().map(|pool| &pool.name);
        let present: HashSet<&String> = assessed
            .chain(report.unknown().map(|pool| &pool.name))
            .collect();
        keep_newest(&mut self.pools, MOST_DEPARTED_POOLS, |name, pool| {
            (!present.contains(name)).then(|| pool.days.last_day())
        });

        let seated: HashSet<&String> = self
            .pools
            .values()
            .flat_map(|pool| &pool.seen.drives)
            .map(|drive| &drive.id)
            .collect();
        // Before any pool is read, every drive would seem to have left.
        if !seated.is_empty() {
            keep_newest(&mut self.drives, MOST_DEPARTED_DRIVES, |id, trend| {
                (!seated.contains(id)).then(|| trend.points.last().map(TrendPoint::time))
            });
        }
    }
}

impl SeenPool {
    fn first(pool: &PoolReport, scans: &[Scan], footing: &Footing) -> Self {
        Self {
            state: pool.state.word().to_owned(),
            permanent_errors: 0,
            drives: drives::first_sight(pool),
            scans: scans::first_sight(scans),
            footing: footing.clone(),
            told_footing: footing.clone(),
        }
    }

    fn note_condition(&mut self, pool: &PoolReport, log: &mut events::PoolLog) {
        let state = pool.state.word();
        if self.state != state {
            log.add(
                EventKind::PoolState,
                format!("{} went from {} to {state}.", pool.name, self.state),
            );
            self.state = state.to_owned();
        }

        let errors = pool.permanent_errors.unwrap_or(self.permanent_errors);
        // A scrub can find more at every refresh, so only each doubling is told.
        if errors > 0 && errors >= self.permanent_errors.saturating_mul(2) {
            log.add(
                EventKind::DataErrors,
                format!(
                    "ZFS lists {}.",
                    words::count(errors as f64, "permanent error")
                ),
            );
            self.permanent_errors = errors;
        }
        self.permanent_errors = self.permanent_errors.min(errors);
    }
}

/// The pools whose reading is fresh and whole. The others leave a gap, and never a guess.
fn trusted_pools<'a>(
    report: &'a Report,
    inventory: &'a Inventory,
) -> impl Iterator<Item = (&'a PoolReport, &'a [Scan])> {
    let pairs = report.assessed().zip(inventory.readable());
    pairs
        .filter(|(pool, _)| !pool.stale && !pool.may_be_incomplete)
        .map(|(pool, (read, _))| (pool, &read.scans[..]))
}

/// `departed` gives `None` for an entry that must stay, and otherwise how recent it is.
fn keep_newest<Value, Time: Ord>(
    entries: &mut BTreeMap<String, Value>,
    most: usize,
    departed: impl Fn(&String, &Value) -> Option<Time>,
) {
    let mut gone: Vec<(Time, String)> = entries
        .iter()
        .filter_map(|(key, value)| Some((departed(key, value)?, key.clone())))
        .collect();
    gone.sort();

    for (_, key) in gone.iter().rev().skip(most) {
        entries.remove(key);
    }
}

fn whole_second(time: Timestamp) -> Timestamp {
    Timestamp::from_second(time.as_second()).unwrap_or(time)
}

#[cfg(test)]
mod tests;
