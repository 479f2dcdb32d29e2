//! What the daemon remembers from earlier readings, in order to rate drives and pools better:
//! how long each drive has worked, whether its defects grow, since when a slot has been missing.
//!
//! An [`inventory`](super::inventory) is of one moment, and the [`history`](super::history) is only
//! for people to read. The memory spans time and feeds the figures. These are its types alone:
//! [`learn`](super::learn) fills them, and the state directory keeps them in `state.json`, so fields
//! keep their stored names.
//!
//! Times are on the memory's own clock, which only runs forward: setting the system's clock
//! cannot age a drive or shorten a wait.

use crate::assess::mirrors::Mirror;
use crate::facts::drive::{Defects, SmartReading};
use crate::facts::place::Bay;
use crate::facts::rate_table::{Observed, RateTable};
use crate::facts::topology::{Guid, Renames};
use crate::facts::units::Hours;
use crate::model::drive_rate::Growth;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// A drive that is down for this long counts as failed, until it comes back.
const DOWN_UNTIL_FAILED: Hours = Hours::from_days(3.0);
/// `zpool split` imports the new pool for an instant. One that stays this long is meant to.
const SPLIT_TAKES: Hours = Hours::from_seconds(60.0);

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Memory {
    /// The present.
    pub clock: Hours,
    /// By serial, or by WWN where no serial is known.
    pub drives: BTreeMap<String, DriveRecord>,
    /// The exposure and failures of drives whose records were dropped.
    pub retired: RateTable,
    /// The pools that are expected to be here. By label, which is a pool's name until another takes it.
    pub pools: BTreeMap<String, PoolRecord>,
    /// By label, for the pools whose GUID is known. That of a removable pool outlasts its record, so
    /// that two backup disks with one name keep their histories apart.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub identities: BTreeMap<String, PoolIdentity>,
}

impl Memory {
    /// What ZFS last called the pool with this label.
    pub fn name_of<'a>(&'a self, label: &'a str) -> &'a str {
        self.identities.get(label).map_or(label, |it| &it.name)
    }

    pub fn mirrors_of(&self, pool: &str) -> &[Mirror] {
        self.pools.get(pool).map_or(&[], |record| &record.mirrors)
    }

    pub fn rename_pools(&mut self, renames: &Renames) {
        renames.apply_to_keys(&mut self.pools);
        renames.apply_to_keys(&mut self.identities);
        for drive in self.drives.values_mut() {
            renames.apply(&mut drive.membership.pool);
        }
    }

    /// The labels of the pools that are gone, and have `name` as their label or had it as their name.
    pub fn gone_pools_called(&self, name: &str, is_present: impl Fn(&str) -> bool) -> Vec<String> {
        let labels = self.pools.keys().filter(|label| !is_present(label));
        let called = labels.filter(|&label| label == name || self.name_of(label) == name);
        called.cloned().collect()
    }

    /// Its drives keep their records, for their next pool.
    pub fn forget_pool(&mut self, label: &str) {
        self.identities.remove(label);
        self.pools.remove(label);
    }

    /// This host's own exposure and failures, by model.
    pub fn observed(&self) -> RateTable {
        let mut table = self.retired.clone();
        for record in self.drives.values() {
            if let Some(model) = &record.model {
                table.add(model, &record.observed(self.clock));
            }
        }
        table
    }

    /// When a drive that is still in its pool last gave SMART.
    pub fn last_smart(&self) -> Option<Timestamp> {
        let members = self.drives.values().filter(|record| !record.has_left);
        members
            .filter_map(|record| record.reading.as_ref()?.taken_at)
            .max()
    }
}

/// As which leaf of which pool a drive was last seen working.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Membership {
    pub pool: String,
    /// Its short name.
    pub leaf: String,
}

impl Membership {
    pub fn is(&self, pool: &str, leaf: &str) -> bool {
        self.pool == pool && self.leaf == leaf
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct DriveRecord {
    pub model: Option<String>,
    pub serial: Option<String>,
    /// That of the USB bridge through which it last worked, if it is not its own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bridge_serial: Option<String>,
    pub wwn: Option<String>,
    #[serde(rename = "place")]
    pub membership: Membership,
    /// Where it was plugged in when the system last showed it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bay: Option<Bay>,
    pub last_working: Hours,
    /// How long it has been watched at work.
    pub exposure: Hours,
    /// Its last reading, with `lost_hours` added.
    pub reading: Option<SmartReading>,
    /// What its hour counter has lost by wrapping or being reset.
    pub lost_hours: u64,
    /// Its defect counts when first read, and at each change since.
    pub defects: Vec<DatedDefects>,
    /// Since when ZFS has been unable to use it, through nobody's choice.
    pub down_since: Option<Hours>,
    /// Whether it is no longer in its pool.
    pub has_left: bool,
    /// Whether it has worked as its leaf at every refresh since this process first saw it there.
    #[serde(skip)]
    pub has_worked_throughout: bool,
}

impl DriveRecord {
    pub fn has_failed(&self, now: Hours) -> bool {
        self.down_since
            .is_some_and(|since| self.has_left || now - since >= DOWN_UNTIL_FAILED)
    }

    pub fn observed(&self, now: Hours) -> Observed {
        let failures = f64::from(u8::from(self.has_failed(now)));
        Observed {
            drive_days: self.exposure.days(),
            failures,
            ..Observed::default()
        }
    }

    /// By its last reading, with the lost hours added.
    pub fn power_on_hours(&self) -> Option<u64> {
        self.reading.as_ref()?.power_on_hours
    }

    /// When its defects last grew, or else how long they have been watched. `None` if never read.
    /// `latest` are its counts at the time `as_of`, which the record may not have yet.
    pub fn growth(&self, latest: Defects, as_of: Hours) -> Option<Growth> {
        let first = self.defects.first()?;
        let mut watched_since = first.time;
        let mut known = first.counts;
        let mut last_growth = None;

        let latest = DatedDefects {
            time: as_of,
            counts: latest,
        };
        for &DatedDefects { time, counts } in self.defects.iter().chain([&latest]) {
            if counts.has_grown_since(known) {
                last_growth = Some(time);
            }
            // A count that is above zero when first read may have grown just before. That is not
            // growth that was seen, but the counts have been steady only since then.
            let shows_unwatched_damage = known.or(counts.above_zero()) != known;
            if shows_unwatched_damage {
                watched_since = time;
            }
            // A reading that lacks a count must not hide its growth.
            known = counts.or(known);
        }

        let since = |time: Hours| (as_of - time).max(Hours::ZERO);
        Some(match last_growth {
            Some(time) => Growth::GrewAgo(since(time)),
            None => Growth::SteadyFor(since(watched_since)),
        })
    }
}

/// It is stored as a pair.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(from = "(Hours, Defects)", into = "(Hours, Defects)")]
pub struct DatedDefects {
    pub time: Hours,
    pub counts: Defects,
}

impl From<(Hours, Defects)> for DatedDefects {
    fn from((time, counts): (Hours, Defects)) -> Self {
        Self { time, counts }
    }
}

impl From<DatedDefects> for (Hours, Defects) {
    fn from(dated: DatedDefects) -> Self {
        (dated.time, dated.counts)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct PoolRecord {
    pub first_seen: Hours,
    pub last_seen: Hours,
    /// `zpool status` forgets it as soon as another scan begins.
    pub last_scrub: Option<Timestamp>,
    /// The bytes that it repaired, and the errors that it could not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_scrub_repaired: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_scrub_errors: Option<u64>,
    /// Bytes a second, in the last resilver that was big enough to tell.
    pub resilver_speed: Option<f64>,
    /// By `VDEV/SLOT`, since when each slot has been missing.
    pub missing_since: BTreeMap<String, Hours>,
    pub resilver_progress: Option<ResilverProgress>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub mirrors: Vec<Mirror>,
    /// Whether it was first seen with the drives of another pool's mirrors.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_split_off: bool,
}

impl PoolRecord {
    /// Whether, at `time`, it could be only the half that `zpool split` is about to export.
    pub fn may_be_passing(&self, time: Hours) -> bool {
        self.is_split_off && time - self.first_seen < SPLIT_TAKES
    }
}

/// What a pool is known by, whatever it is called.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PoolIdentity {
    pub guid: Guid,
    /// What ZFS last called it, and before that.
    pub name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub former_name: Option<String>,
    pub last_seen: Hours,
    /// Whether the last whole status lacked it. This and the rest tell a pool that has been given a
    /// new GUID from a new pool.
    pub is_away: bool,
    pub leaves: BTreeSet<String>,
    pub has_scanned: bool,
    pub allocated_bytes: Option<u64>,
}

/// How far the running resilver has come. It is stored as a pair.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(from = "(String, Hours)", into = "(String, Hours)")]
pub struct ResilverProgress {
    /// As text that is only compared.
    pub figures: String,
    pub reached_at: Hours,
}

impl From<(String, Hours)> for ResilverProgress {
    fn from((figures, reached_at): (String, Hours)) -> Self {
        Self {
            figures,
            reached_at,
        }
    }
}

impl From<ResilverProgress> for (String, Hours) {
    fn from(progress: ResilverProgress) -> Self {
        (progress.figures, progress.reached_at)
    }
}

/// Names a slot by its own and its vdev's position in the pool, as `0/3`.
pub fn slot_key(vdev: usize, slot: usize) -> String {
    format!("{vdev}/{slot}")
}
