//! `zpool list` in all its forms, which adds sizes to the pools of a status.

use super::fields::{group_kind, is_placeholder, is_rounded, parse_amount, parse_percentage};
use super::list_merge::{Listed, add_to_pool};
use super::status_json::amount;
use crate::facts::parse_error::ParseError;
use crate::facts::quoting::quoted;
use crate::facts::topology::{PoolReading, Space, State, pool_name};
use crate::read::text::{find_json, is_prompt, parse_json};
use serde_json::Value;
use std::collections::{HashMap, HashSet};

const MAX_ROW_BYTES: usize = 8192;
const MAX_LINES: usize = 500_000;

/// Adds the sizes in `text` to `pools`, and gives the names of listed pools that they lack.
pub fn apply(text: &str, pools: &mut [PoolReading]) -> Result<Vec<String>, ParseError> {
    let listed = match find_json(text) {
        Some(_) => from_json(&parse_json(text)?)?,
        None => from_text(text, &pools.iter().map(pool_name).collect())?,
    };
    let mut by_name: HashMap<&str, &Listed> = listed
        .iter()
        .map(|pool| (pool.name.as_str(), pool))
        .collect();
    for reading in pools {
        if let (Some(listed), Ok(pool)) = (by_name.remove(pool_name(reading)), reading) {
            add_to_pool(listed, pool);
        }
    }
    let names = listed.iter().map(|pool| &pool.name);
    Ok(names
        .filter(|name| by_name.remove(name.as_str()).is_some())
        .cloned()
        .collect())
}

fn from_json(document: &Value) -> Result<Vec<Listed>, ParseError> {
    fn space(fields: &Value) -> Space {
        let property = |name| &fields["properties"][name]["value"];
        let fragmentation = property("fragmentation");
        Space {
            size: amount(property("size")),
            allocated: amount(property("allocated")),
            fragmentation: (fragmentation.as_str().and_then(parse_percentage))
                .or_else(|| Some(fragmentation.as_f64()? / 100.0)),
            is_rounded: property("size").as_str().is_some_and(is_rounded),
        }
    }
    fn gather(group: &Value, rows: &mut Vec<(String, Space)>) {
        for (key, value) in group.as_object().into_iter().flatten() {
            if matches!(key.as_str(), "properties" | "l2cache" | "spares") || is_placeholder(key) {
                continue;
            }
            if value.get("properties").is_some() {
                rows.push((key.clone(), space(value)));
            }
            gather(value, rows);
        }
    }

    let pools = (document["pools"].as_object())
        .ok_or_else(|| ParseError::new("the JSON has no `pools`; expected `zpool list -j`"))?;
    let read = |(key, fields): (&String, &Value)| {
        let mut rows = Vec::new();
        gather(fields, &mut rows);
        let mut idle_rows = Vec::new();
        for section in ["l2cache", "spares"] {
            gather(&fields["vdevs"][section], &mut idle_rows);
        }
        Listed {
            name: fields["name"].as_str().unwrap_or(key).to_owned(),
            space: space(fields),
            rows,
            idle_rows,
        }
    };
    Ok(pools.iter().map(read).collect())
}

fn from_text(text: &str, known: &HashSet<&str>) -> Result<Vec<Listed>, ParseError> {
    let mut pools: Vec<Listed> = Vec::new();
    let mut heading: Option<Vec<&str>> = None;
    let (mut pool_indent, mut in_vdevs, mut first_unread) = (usize::MAX, true, None);
    for (line, number) in text.lines().zip(1..) {
        let row = line.trim();
        if row.is_empty() || row == "no pools available" || is_prompt(row) {
            continue;
        }
        if row.len() > MAX_ROW_BYTES || number > MAX_LINES {
            return Err(ParseError::at(
                number,
                format!("past the limits of {MAX_LINES} lines or {MAX_ROW_BYTES} bytes in one"),
            ));
        }
        if row.split_whitespace().next() == Some("NAME") {
            heading = Some(row.split_whitespace().skip(1).collect());
            continue;
        }
        let indent = line.len() - line.trim_start().len();
        let Some((name, values)) = split_row(row, known, indent <= pool_indent) else {
            first_unread.get_or_insert((number, row));
            continue;
        };
        if values.iter().all(|&value| value == "-") && indent <= pool_indent {
            in_vdevs = !matches!(name, "cache" | "spare" | "spares");
            continue;
        }
        let space = match &heading {
            Some(heading) => by_heading(heading, &values),
            None => by_position(&values),
        };
        let is_indented = indent > pool_indent;
        if !is_indented && (pools.is_empty() || known.contains(name) || has_dedup_ratio(&values)) {
            (pool_indent, in_vdevs) = (indent, true);
            pools.push(Listed {
                name: name.to_owned(),
                space,
                rows: Vec::new(),
                idle_rows: Vec::new(),
            });
        } else if let Some(pool) = pools.last_mut().filter(|_| !is_placeholder(name)) {
            // Unindented, it is a device only if a vdev's row has shown that the list has them.
            let is_device = is_indented || !pool.rows.is_empty() || group_kind(name).is_some();
            if !in_vdevs {
                pool.idle_rows.push((name.to_owned(), space));
            } else if is_device {
                pool.rows.push((name.to_owned(), space));
            }
        }
    }
    match first_unread {
        Some((number, row)) if pools.is_empty() => Err(ParseError::at(
            number,
            format!("expected a row of `zpool list`, found {}", quoted(row)),
        )),
        _ => Ok(pools),
    }
}

/// `1.00x` or `1.00`, which only a pool's row has.
fn has_dedup_ratio(values: &[&str]) -> bool {
    let is_ratio = |value: &&str| {
        value.contains(['.', ',']) && value.ends_with(|c: char| c == 'x' || c.is_ascii_digit())
    };
    values.iter().skip(3).any(is_ratio)
}

/// A row's name, which can hold spaces, and its values.
fn split_row<'a>(
    row: &'a str,
    known: &HashSet<&str>,
    may_be_pool: bool,
) -> Option<(&'a str, Vec<&'a str>)> {
    let is_value = |word: &str| {
        word == "-" || parse_amount(word).is_some() || State::from_word(word).is_known()
    };
    let mut splits = (row
        .match_indices([' ', '\t'])
        .map(|(at, _)| row.split_at(at)))
    .filter(|(name, _)| !name.ends_with([' ', '\t']))
    .filter(|(_, rest)| rest.split_whitespace().next().is_some_and(is_value));
    let first = splits.next()?;
    let of_known_pool = may_be_pool.then(|| splits.rfind(|(name, _)| known.contains(name)));
    let (name, values) = of_known_pool.flatten().unwrap_or(first);
    Some((name, values.split_whitespace().collect()))
}

fn by_heading(heading: &[&str], values: &[&str]) -> Space {
    let value = |names: &[&str]| {
        values
            .get(heading.iter().position(|name| names.contains(name))?)
            .copied()
    };
    Space {
        size: value(&["SIZE"]).and_then(parse_amount),
        allocated: value(&["ALLOC", "USED"]).and_then(parse_amount),
        fragmentation: value(&["FRAG"]).and_then(parse_percentage),
        is_rounded: value(&["SIZE"]).is_some_and(is_rounded),
    }
}

/// `-H` has no heading. Every release begins with size, allocated and free, and `-o` with anything.
fn by_position(values: &[&str]) -> Space {
    let [size, allocated, free] =
        [0, 1, 2].map(|at| values.get(at).copied().and_then(parse_amount));
    let is_rounded = values.first().copied().is_some_and(is_rounded);
    let (Some(total), Some(used), Some(free)) = (size, allocated, free) else {
        return Space {
            size: size.filter(|_| allocated.is_none()),
            is_rounded,
            ..Space::default()
        };
    };
    if (used as f64 + free as f64 - total as f64).abs() > 0.05 * total as f64 {
        return Space::default();
    }
    let fragmentation = match values
        .iter()
        .position(|word| State::from_word(word).is_known())
    {
        Some(8) => parse_percentage(values[5]),
        Some(7) => parse_percentage(values[4]).or_else(|| parse_percentage(values[3])),
        _ => None,
    };
    Space {
        size,
        allocated,
        fragmentation,
        is_rounded,
    }
}
