//! The output of `zpool status` and `zpool list`, into pools.
//!
//! Only OpenZFS 2.3 and later print JSON. The text is meant for people and has changed with most
//! releases, so all of it is read, from Solaris 10 on. A release number in these comments is that
//! of ZFS on Linux, or from 2.0 of OpenZFS.
//!
//! Output that may have lost part of a pool is refused or flagged: a pool without its weakest vdev
//! looks safer than it is.
//!
//! [`parse_status`] builds the pools, through `status_text` or `status_json`. Both have `shape`
//! check each vdev, and `complaint` read ZFS's own verdict. [`apply_list`] then adds the sizes.
//! `fields` parses the numbers, dates and names that all of them meet.

mod complaint;
mod fields;
mod list;
mod shape;
mod status_json;
mod status_text;

pub use list::apply as apply_list;
pub use shape::MAX_POOLS;
pub use status_json::without_damaged_files;
pub use status_text::{is_damaged_file, pool_named_by};

use crate::facts::parse_error::ParseError;
use crate::facts::topology::{Activity, Phase, Pool, PoolReading, UnreadablePool, pool_name};
use crate::read::text;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use std::collections::HashMap;

/// ZFS lets a replaced drive go within a few transaction groups of the resilver's end.
const TIME_TO_TIDY_UP: SignedDuration = SignedDuration::from_mins(2);

/// When and where a status was printed, which it does not say itself. Its dates are in local time,
/// and its JSON has no rates, so those are worked out from the time that has passed.
pub struct Moment {
    pub time: Timestamp,
    pub zone: TimeZone,
}

/// Reads `zpool status` as text or JSON. A pool that cannot be read does not hide the others.
pub fn parse_status(text: &str, moment: &Moment) -> Result<Vec<PoolReading>, ParseError> {
    let mut readings = match text::find_json(text) {
        Some(_) => status_json::parse(text, moment)?,
        None => status_text::parse(text, &moment.zone)?,
    };

    for pool in readings.iter_mut().flatten() {
        pool.has_just_resilvered = has_just_resilvered(pool, moment.time);
    }
    Ok(refuse_repeats(readings))
}

/// For a moment after a resilver, the old drive still stands beside the new one. That is no stalled
/// replacement.
fn has_just_resilvered(pool: &Pool, now: Timestamp) -> bool {
    pool.scans_of(Activity::Resilver, Phase::Finished)
        .filter_map(|scan| scan.time)
        .any(|end| now.duration_since(end).abs() < TIME_TO_TIDY_UP)
}

/// Of two tables for one pool, as when two runs are pasted together, nothing tells which is
/// current. Taking either could show a degraded pool as healthy.
fn refuse_repeats(readings: Vec<PoolReading>) -> Vec<PoolReading> {
    let mut index_by_name = HashMap::new();
    let mut unique: Vec<PoolReading> = Vec::new();

    for reading in readings {
        let name = pool_name(&reading).to_owned();
        if let Some(&index) = index_by_name.get(&name) {
            unique[index] = Err(UnreadablePool {
                name,
                state: None,
                error: ParseError::new("it is listed twice; keep the output of one run only"),
            });
        } else {
            index_by_name.insert(name, unique.len());
            unique.push(reading);
        }
    }
    unique
}

#[cfg(test)]
mod damaged_tests;
#[cfg(test)]
mod tests;
