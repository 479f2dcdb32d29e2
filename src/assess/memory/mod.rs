//! What the daemon has seen over time. The state file stores these types, so fields keep their names.
//!
//! Times are on the memory's own clock, which only runs forward: setting the system's clock
//! cannot age a drive or shorten a wait.

mod observe;

pub use observe::observe;

use crate::facts::drive::{Defects, SmartReading};
use crate::facts::place::Bay;
use crate::facts::rate_table::{Observed, RateTable};
use crate::facts::units::Hours;
use crate::model::drive_rate::Growth;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A drive that is down for this long counts as failed, until it comes back.
const DOWN_UNTIL_FAILED: Hours = Hours::from_days(3.0);

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Memory {
    pub clock: Hours,
    /// By serial, or by WWN where no serial is known.
    pub drives: BTreeMap<String, DriveRecord>,
    /// The exposure and failures of drives whose records were dropped.
    pub retired: RateTable,
    pub pools: BTreeMap<String, PoolRecord>,
}

/// Where a drive was last seen working.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Place {
    pub pool: String,
    pub leaf: String,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct DriveRecord {
    pub model: Option<String>,
    pub serial: Option<String>,
    pub wwn: Option<String>,
    pub place: Place,
    /// Where it was plugged in when the system last showed it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bay: Option<Bay>,
    pub last_working: Hours,
    pub exposure: Hours,
    /// Its last reading, with `lost_hours` added.
    pub reading: Option<SmartReading>,
    /// What its hour counter has lost by wrapping or being reset.
    pub lost_hours: u64,
    /// Its defect counts when first read, and at each change since.
    pub defects: Vec<(Hours, Defects)>,
    /// Since when ZFS has been unable to use it, through nobody's choice.
    pub down_since: Option<Hours>,
    /// Whether it is no longer in its pool.
    pub has_left: bool,
    /// Whether it has worked in its place at every refresh since this process first saw it there.
    #[serde(skip)]
    pub is_in_sight: bool,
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

    pub fn growth(&self, now: Hours) -> Option<Growth> {
        let grew = self
            .defects
            .windows(2)
            .rfind(|pair| pair[1].1.has_grown_since(pair[0].1));
        match grew {
            Some(pair) => Some(Growth::GrewAgo(now - pair[1].0)),
            None => self
                .defects
                .first()
                .map(|&(since, _)| Growth::SteadyFor(now - since)),
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct PoolRecord {
    pub first_seen: Hours,
    pub last_seen: Hours,
    /// `zpool status` forgets it as soon as another scan begins.
    pub last_scrub: Option<Timestamp>,
    /// Bytes a second, in the last resilver that was big enough to tell.
    pub resilver_speed: Option<f64>,
    /// By `VDEV/SLOT`, since when each slot has been missing.
    pub missing_since: BTreeMap<String, Hours>,
    /// How far the running resilver had got, and when it got there.
    pub resilver_progress: Option<(String, Hours)>,
}

impl Memory {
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
}

pub fn slot_key(vdev: usize, slot: usize) -> String {
    format!("{vdev}/{slot}")
}
