//! `zpool list` in all its forms, which adds sizes to the pools of a status.
//!
//! `text` and `json` each read one form into the types of `listed`, and `merge` matches their
//! rows with a pool's nodes.

mod json;
mod listed;
mod merge;
mod text;

use crate::facts::parse_error::ParseError;
use crate::facts::topology::{PoolReading, pool_name};
use crate::read::text::{find_json, parse_json};
use listed::ListedPool;
use std::collections::HashMap;

/// Adds the sizes in `output` to `pools`, and gives the names of listed pools that they lack.
pub fn apply(output: &str, pools: &mut [PoolReading]) -> Result<Vec<String>, ParseError> {
    if find_json(output).is_some() {
        let document = parse_json(output)?;
        return Ok(add_to_pools(&json::read(&document)?, pools));
    }

    let known_pools = pools.iter().map(pool_name).collect();
    let listed_pools = text::read(output, &known_pools)?;
    Ok(add_to_pools(&listed_pools, pools))
}

fn add_to_pools(listed_pools: &[ListedPool], pools: &mut [PoolReading]) -> Vec<String> {
    let mut unmatched: HashMap<&str, &ListedPool> = listed_pools
        .iter()
        .map(|listed| (listed.name, listed))
        .collect();

    for reading in pools {
        if let (Some(listed), Ok(pool)) = (unmatched.remove(pool_name(reading)), reading) {
            merge::add_to_pool(listed, pool);
        }
    }

    // In the list's order, and each name once.
    listed_pools
        .iter()
        .filter(|listed| unmatched.remove(listed.name).is_some())
        .map(|listed| listed.name.to_owned())
        .collect()
}
