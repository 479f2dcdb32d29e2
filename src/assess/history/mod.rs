//! What changed, and when: each pool's daily risk, its events, and each drive's defect counts.
//!
//! The history is for people to read. Unlike the [`memory`](super::memory), it never feeds a figure
//! or an alert. The state directory keeps it in `history.json`, so a field that is renamed keeps its
//! stored name.
//!
//! [`History::note`] takes in a reading. `pool` compares each pool with what was last seen of it,
//! and leaves its drives to `drives` and its risk to `baseline`. Each difference is an
//! [`EventDetail`], which the caller's [`Wording`] turns into one of the `events`. `series` holds
//! the figures for the charts.

mod baseline;
mod detail;
mod drives;
mod events;
mod mutes;
mod pool;
mod series;

pub use detail::{
    CountGrowth, Direction, DriveChange, DriveChangeKind, DriveCounter, DriveGroup, EventDetail,
    RateMove, RiskCause, RiskMove, ScanEvent,
};
pub use events::{Event, EventKind, Wording};
pub use pool::PoolHistory;
pub use series::{DailyRisk, DayRisk, Trend, TrendPoint, day_of};

use crate::assess::inventory::Inventory;
use crate::assess::memory::Memory;
use crate::assess::report::{PoolReport, Report};
use crate::facts::alert::{Alert, Severity};
use crate::facts::drive::Defects;
use crate::facts::mute::Mute;
use crate::facts::topology::{Renames, Scan};
use events::{EventLog, Events};
use jiff::Timestamp;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use series::whole_second;
use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

/// The format of `history.json`. Raise it when a field changes its meaning or an event gains a kind.
pub const VERSION: u32 = 2;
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
    alerts: Vec<SeenAlert>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    mutes: Vec<Mute>,
}

impl Default for History {
    fn default() -> Self {
        Self {
            version: VERSION,
            pools: BTreeMap::new(),
            drives: BTreeMap::new(),
            events: Events::default(),
            alerts: Vec::new(),
            mutes: Vec::new(),
        }
    }
}

impl History {
    /// Begins with the defect counts that a daemon without a history has kept for its rates.
    pub fn from_remembered(memory: &Memory, now: Timestamp) -> Self {
        let mut history = Self::default();
        for (id, record) in &memory.drives {
            for change in &record.defects {
                let age = (memory.clock - change.time).duration();
                let time = whole_second(now.checked_sub(age).unwrap_or(now));
                history.note_defects(id, &record.membership.pool, time, change.counts);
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
            pool.hold_risk_until(until);
        }
    }

    /// Takes in a saved history that turned up after this one had begun. What both hold is kept once.
    pub fn join(&mut self, saved: Self) {
        let Self {
            version: _,
            pools,
            drives,
            events,
            alerts,
            mutes,
        } = saved;

        let is_known = |event: &Event| {
            event
                .pool
                .as_deref()
                .is_some_and(|it| pools.contains_key(it))
        };
        let added = self.events.join(events, |event| {
            event.kind == EventKind::Began && is_known(event)
        });

        for (name, mut pool) in pools {
            if let Some(own) = self.pools.remove(&name) {
                let is_of_pool = |event: &&Event| event.pool.as_deref() == Some(&name);
                let has_seen_change = added
                    .iter()
                    .filter(is_of_pool)
                    .any(|it| it.kind.is_change());
                pool.continue_with(own, has_seen_change);
            }
            self.pools.insert(name, pool);
        }
        for (id, trend) in drives {
            self.drives.entry(id).or_default().join(trend);
        }
        for mute in mutes {
            if !self.mutes.contains(&mute) {
                self.mutes.push(mute);
            }
        }
        for alert in alerts {
            if !self.alerts.iter().any(|own| own.is_same(&alert)) {
                self.alerts.push(alert);
            }
        }
    }

    /// Files each pool's past under its new label.
    pub fn rename_pools(&mut self, renames: &Renames) {
        // What a label still has of a pool that nothing else remembers must not pass to another.
        for new in renames.0.values().filter(|it| !renames.0.contains_key(*it)) {
            self.forget_pool(new);
        }

        renames.apply_to_keys(&mut self.pools);
        self.events.rename_pools(renames);
        let of_drives = self.drives.values_mut().map(|trend| &mut trend.pool);
        let of_alerts = self.alerts.iter_mut().flat_map(|alert| &mut alert.pool);
        let of_mutes = self.mutes.iter_mut().map(|mute| &mut mute.pool);
        for label in of_drives.chain(of_alerts).chain(of_mutes) {
            renames.apply(label);
        }
    }

    fn forget_pool(&mut self, pool: &str) {
        self.pools.remove(pool);
        self.events.forget_pool(pool);
        self.mutes.retain(|mute| mute.pool != pool);
        self.drives.retain(|_, trend| trend.pool != pool);
        self.alerts.retain(|it| it.pool.as_deref() != Some(pool));
    }

    /// Takes in one reading, and says whether it gave a new event.
    pub fn note(
        &mut self,
        report: &Report,
        inventory: &Inventory,
        now: Timestamp,
        wording: Wording,
    ) -> bool {
        let now = whole_second(now);
        let read_at = report.collected_at.map_or(now, whole_second);

        for (pool, scans) in trusted_pools(report, inventory) {
            // A new pool's risk would seem to jump as the first SMART readings came in.
            if self.pools.contains_key(&pool.name) || !inventory.smart_is_pending {
                self.note_pool(pool, scans, read_at, wording);
            }
        }
        let mut log = EventLog::new(&mut self.events, wording, now);
        mutes::note(&mut self.mutes, &report.mutes, &mut log);
        note_alerts(&mut self.alerts, &report.alerts, &mut log);

        self.drop_departed_pools(report);
        self.drop_departed_drives();
        let is_news = self.events.settle();
        if is_news {
            // It may be of a kind that the format in which this was read does not have.
            self.version = VERSION;
        }
        is_news
    }

    fn note_pool(&mut self, pool: &PoolReport, scans: &[Scan], now: Timestamp, wording: Wording) {
        let mut log = EventLog::new(&mut self.events, wording, now);
        let mut log = log.about(Some(&pool.name));
        self.pools
            .entry(pool.name.clone())
            .or_insert_with(|| PoolHistory::begin(pool, scans, &mut log))
            .note(pool, scans, &mut log);

        for (_, drive) in pool.drives() {
            let defects = drive.drive.defects;
            let is_known = defects != Defects::default();
            if is_known {
                self.note_defects(&drive.id, &pool.name, now, defects);
            }
        }
    }

    fn note_defects(&mut self, id: &str, pool: &str, time: Timestamp, defects: Defects) {
        let trend = self.drives.entry(id.to_owned()).or_default();
        trend.note(pool, time, defects);
    }

    fn drop_departed_pools(&mut self, report: &Report) {
        let assessed = report.assessed().map(|pool| pool.name.as_str());
        let unknown = report.unknown().map(|pool| pool.name.as_str());
        let present = assessed.chain(unknown).collect();

        drop_oldest_departed(&mut self.pools, &present, MOST_DEPARTED_POOLS, |pool| {
            pool.days.last_day()
        });
    }

    fn drop_departed_drives(&mut self) {
        let pools = self.pools.values();
        let present: HashSet<&str> = pools.flat_map(PoolHistory::drive_ids).collect();
        // Before any pool is read, every drive would seem to have left.
        if present.is_empty() {
            return;
        }

        let most = MOST_DEPARTED_DRIVES;
        drop_oldest_departed(&mut self.drives, &present, most, Trend::last_change);
    }
}

/// The pools whose reading is fresh and whole. The others leave a gap, and never a guess.
fn trusted_pools<'a>(
    report: &'a Report,
    inventory: &'a Inventory,
) -> impl Iterator<Item = (&'a PoolReport, &'a [Scan])> {
    let scans = inventory.readable().map(|(pool, _)| &pool.scans[..]);
    report
        .assessed()
        .zip(scans)
        .filter(|(pool, _)| !pool.stale && !pool.may_be_incomplete && !pool.may_be_passing)
}

/// Keeps the entries that are `present`, and the `most` newest of the others.
fn drop_oldest_departed<Entry, Time: Ord>(
    entries: &mut BTreeMap<String, Entry>,
    present: &HashSet<&str>,
    most: usize,
    last_change: fn(&Entry) -> Time,
) {
    let mut departed: Vec<(Time, String)> = entries
        .iter()
        .filter(|(key, _)| !present.contains(key.as_str()))
        .map(|(key, entry)| (last_change(entry), key.clone()))
        .collect();
    departed.sort();

    for (_, key) in departed.iter().rev().skip(most) {
        entries.remove(key);
    }
}

/// An alert that was firing at the last reading.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct SeenAlert {
    name: String,
    pool: Option<String>,
    severity: Severity,
    /// As it was first logged.
    summary: String,
}

impl SeenAlert {
    fn is_same(&self, other: &Self) -> bool {
        self.name == other.name && self.pool == other.pool
    }

    fn of(alert: &Alert) -> Self {
        Self {
            name: alert.name.to_string(),
            pool: alert.pool.clone(),
            severity: alert.severity,
            summary: alert.summary.clone(),
        }
    }
}

/// Logs the alerts that began, changed their severity, or ended.
fn note_alerts(seen: &mut Vec<SeenAlert>, firing: &[Alert], log: &mut EventLog) {
    let mut earlier = std::mem::take(seen);

    for alert in firing {
        let current = SeenAlert::of(alert);
        let known = earlier
            .iter()
            .position(|known| known.is_same(&current))
            .map(|position| earlier.remove(position));

        match known {
            Some(known) if known.severity == current.severity => seen.push(known),
            _ => {
                let fired = EventDetail::AlertFired(alert);
                log.about(alert.pool.as_deref()).add(&fired);
                seen.push(current);
            }
        }
    }

    for ended in &earlier {
        let summary = &ended.summary;
        let resolved = EventDetail::AlertResolved { summary };
        log.about(ended.pool.as_deref()).add(&resolved);
    }
}

/// A running daemon's history, which the page and the thread that saves it read meanwhile.
pub struct Recorder {
    history: Arc<History>,
    wording: Wording,
}

impl Recorder {
    pub fn new(history: History, wording: Wording) -> Self {
        Self {
            history: Arc::new(history),
            wording,
        }
    }

    /// The same `Arc` for as long as the history is unchanged. The store knows by this that
    /// `history.json` need not be written again.
    pub fn history(&self) -> &Arc<History> {
        &self.history
    }

    /// See [`History::join`].
    pub fn join(&mut self, saved: History) {
        let mut joined = History::clone(&self.history);
        joined.join(saved);
        self.history = Arc::new(joined);
    }

    pub fn rename_pools(&mut self, renames: &Renames, now: Timestamp) {
        let mut next = History::clone(&self.history);
        next.rename_pools(renames);

        let mut log = EventLog::new(&mut next.events, self.wording, whole_second(now));
        for (from, to) in &renames.0 {
            log.about(Some(to)).add(&EventDetail::Renamed { from, to });
        }
        self.history = Arc::new(next);
    }

    /// Drops its days, its events, and the trends of the drives that were last in it.
    pub fn forget_pool(&mut self, pool: &str) {
        let mut next = History::clone(&self.history);
        next.forget_pool(pool);
        self.history = Arc::new(next);
    }

    /// Whether the reading gave a new event, which is worth saving at once.
    pub fn note(&mut self, report: &Report, inventory: &Inventory, now: Timestamp) -> bool {
        let mut next = History::clone(&self.history);
        let is_news = next.note(report, inventory, now, self.wording);
        if next != *self.history {
            self.history = Arc::new(next);
        }
        is_news
    }
}

#[cfg(test)]
mod tests;
