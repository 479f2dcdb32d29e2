//! The output of `zpool status` and `zpool list`, into pools.

mod complaint;
mod fields;
mod list;
mod list_merge;
mod scan;
mod shape;
mod status_json;
mod status_text;
mod table;

use crate::facts::parse_error::ParseError;
use crate::facts::topology::{Activity, Phase, Pool, PoolReading, UnreadablePool, pool_name};
use crate::read::text;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use std::collections::HashMap;

pub use list::apply as apply_list;

const MAX_POOLS: usize = 10_000;
/// ZFS lets a replaced drive go within a few transaction groups of the resilver's end.
const TIME_TO_TIDY_UP: SignedDuration = SignedDuration::from_mins(2);

/// When and where the output was printed: its dates are local, and its JSON has no rates.
pub struct Moment {
    pub time: Timestamp,
    pub zone: TimeZone,
}

/// Reads `zpool status` as text or JSON. A pool that cannot be read does not hide the others.
pub fn parse_status(text: &str, moment: &Moment) -> Result<Vec<PoolReading>, ParseError> {
    let mut pools = match text::find_json(text) {
        Some(_) => status_json::parse(text, moment)?,
        None => status_text::parse(text, &moment.zone)?,
    };
    if pools.len() > MAX_POOLS {
        return Err(ParseError::new(format!(
            "more than the limit of {MAX_POOLS} pools"
        )));
    }
    for pool in pools.iter_mut().flatten() {
        pool.has_just_resilvered = has_just_resilvered(pool, moment.time);
    }
    Ok(refuse_repeats(pools))
}

fn has_just_resilvered(pool: &Pool, now: Timestamp) -> bool {
    let mut ends = pool
        .scans_of(Activity::Resilver, Phase::Finished)
        .filter_map(|scan| scan.time);
    ends.any(|end| now.duration_since(end).abs() < TIME_TO_TIDY_UP)
}

/// Of two tables for one pool, nothing tells which is current.
fn refuse_repeats(pools: Vec<PoolReading>) -> Vec<PoolReading> {
    let mut places = HashMap::new();
    let mut unique: Vec<PoolReading> = Vec::new();
    for pool in pools {
        let name = pool_name(&pool).to_owned();
        if let Some(&place) = places.get(&name) {
            let error = ParseError::new("it is listed twice; keep the output of one run only");
            unique[place] = Err(UnreadablePool {
                name,
                state: None,
                error,
            });
        } else {
            places.insert(name, unique.len());
            unique.push(pool);
        }
    }
    unique
}

#[cfg(test)]
mod tests;
