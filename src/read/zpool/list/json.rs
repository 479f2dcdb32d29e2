//! `zpool list -j`, where a pool and each of its vdevs has an object of properties:
//!
//! ```text
//! {"pools": {"tank": {
//!     "properties": {"size": {"value": "4T"}, "allocated": {"value": "1T"}, …},
//!     "vdevs": {"mirror-0": {"properties": …, "vdevs": …}, "spares": {"sdd": …}}
//! }}}
//! ```

use super::listed::{ListedPool, ListedRow};
use crate::facts::parse_error::ParseError;
use crate::facts::topology::Space;
use crate::read::zpool::fields::{is_placeholder, is_rounded, json_amount, parse_percentage};
use serde_json::Value;

const IDLE_SECTIONS: [&str; 2] = ["l2cache", "spares"];

pub fn read(document: &Value) -> Result<Vec<ListedPool<'_>>, ParseError> {
    let Some(pools) = document["pools"].as_object() else {
        let cause = "the JSON has no `pools`; expected `zpool list -j`";
        return Err(ParseError::new(cause));
    };
    Ok(pools
        .iter()
        .map(|(key, fields)| read_pool(key, fields))
        .collect())
}

fn read_pool<'a>(key: &'a str, fields: &'a Value) -> ListedPool<'a> {
    let name = fields["name"].as_str().unwrap_or(key);
    let mut pool = ListedPool::new(name, space(fields));

    gather_rows(fields, &mut pool.rows);
    for section in IDLE_SECTIONS {
        gather_rows(&fields["vdevs"][section], &mut pool.idle_rows);
    }
    pool
}

/// Adds all that has properties below `group`, at any depth, apart from the idle sections.
fn gather_rows<'a>(group: &'a Value, rows: &mut Vec<ListedRow<'a>>) {
    for (name, fields) in group.as_object().into_iter().flatten() {
        if name == "properties" || IDLE_SECTIONS.contains(&name.as_str()) || is_placeholder(name) {
            continue;
        }
        if fields.get("properties").is_some() {
            let space = space(fields);
            rows.push(ListedRow { name, space });
        }
        gather_rows(fields, rows);
    }
}

fn space(fields: &Value) -> Space {
    let property = |name| &fields["properties"][name]["value"];
    let size = property("size");

    Space {
        size: json_amount(size),
        allocated: json_amount(property("allocated")),
        fragmentation: share(property("fragmentation")),
        is_rounded: size.as_str().is_some_and(is_rounded),
    }
}

/// `"7%"`, `"7"` or `7`, as a share of one.
fn share(percentage: &Value) -> Option<f64> {
    match percentage.as_str() {
        Some(text) => parse_percentage(text),
        None => Some(percentage.as_f64()? / 100.0),
    }
}
