//! The rows of `zpool list`, as text or as the JSON of 2.3 and later.
//!
//! The text is the hard one: `-H` has no heading, the columns differ by release and with `-o`, and
//! a name can hold spaces. A figure whose column is in doubt is left unknown.

use super::{ListedPool, ListedRow};
use crate::facts::parse_error::ParseError;
use crate::facts::quoting::quoted;
use crate::facts::topology::{Guid, Space, State};
use crate::read::text::is_prompt;
use crate::read::zpool::fields::{
    group_kind, is_placeholder, is_rounded, json_amount, json_guid, parse_amount, parse_percentage,
};
use crate::read::zpool::shape::MAX_ROWS;
use serde_json::Value;
use std::collections::HashSet;

/// Twice the longest name.
const MAX_ROW_BYTES: usize = 8192;
/// The list has a status's rows, and one more for each pool and each section.
const MAX_LINES: usize = 2 * MAX_ROWS;
/// How far allocated plus free may be from the size, as a share of it. All three may be rounded.
const SUM_TOLERANCE: f64 = 0.05;
const BLANKS: [char; 2] = [' ', '\t'];

const IDLE_SECTIONS: [&str; 2] = ["l2cache", "spares"];

/// `zpool list` as text. `-H` leaves out the heading, and `-v` adds the rows below the pool's:
///
/// ```text
/// NAME        SIZE  ALLOC  FREE  CKPOINT  EXPANDSZ  FRAG  CAP  DEDUP  HEALTH  ALTROOT
/// tank          4T     1T    3T        -         -    7%  25%  1.00x  ONLINE  -
///   mirror-0    4T     1T    3T        -         -    7%  25%      -  ONLINE
///     sda       4T      -     -        -         -     -    -      -  ONLINE
///     sdb       4T      -     -        -         -     -    -      -  ONLINE
/// spare          -      -     -        -         -     -    -      -       -
///   sdd         4T      -     -        -         -     -    -      -   AVAIL
/// ```
///
/// `known_pools` are those of the status. They settle where a name ends, and what is a pool.
pub fn text<'a>(
    text: &'a str,
    known_pools: &HashSet<&str>,
) -> Result<Vec<ListedPool<'a>>, ParseError> {
    let mut parser = ListParser::new(known_pools);
    let mut first_fault = None;

    for (number, line) in (1..).zip(text.lines()) {
        let row = line.trim();
        if row.is_empty() || row == "no pools available" || is_prompt(row) {
            continue;
        }
        if row.len() > MAX_ROW_BYTES || number > MAX_LINES {
            let cause =
                format!("past the limits of {MAX_LINES} lines or {MAX_ROW_BYTES} bytes in one");
            return Err(ParseError::at(number, cause));
        }

        let indent = line.len() - line.trim_start().len();
        if !parser.take_line(row, indent) && first_fault.is_none() {
            let cause = format!("expected a row of `zpool list`, found {}", quoted(row));
            first_fault = Some(ParseError::at(number, cause));
        }
    }

    // Beside real rows, other lines are only warnings.
    match first_fault {
        Some(fault) if parser.pools.is_empty() => Err(fault),
        _ => Ok(parser.pools),
    }
}

/// What the lines so far have settled about the next one.
struct ListParser<'a, 'status> {
    known_pools: &'status HashSet<&'status str>,
    pools: Vec<ListedPool<'a>>,
    /// The titles of the columns after the name.
    heading: Option<Vec<&'a str>>,
    /// The current row's words after its name. All rows share this one buffer.
    values: Vec<&'a str>,
    /// Of the latest pool's row.
    pool_indent: Option<usize>,
    is_in_idle_section: bool,
}

impl<'a, 'status> ListParser<'a, 'status> {
    fn new(known_pools: &'status HashSet<&'status str>) -> Self {
        Self {
            known_pools,
            pools: Vec::new(),
            heading: None,
            values: Vec::new(),
            pool_indent: None,
            is_in_idle_section: false,
        }
    }

    /// Takes a heading, a section's label or a row. `false` if `row` is none of those.
    fn take_line(&mut self, row: &'a str, indent: usize) -> bool {
        if let Some(titles) = titles_after_name(row) {
            self.heading = Some(titles);
            return true;
        }

        let is_indented = self.pool_indent.is_some_and(|of_pool| indent > of_pool);
        let Some(name) = self.name_in(row, is_indented) else {
            return false;
        };
        self.values.clear();
        self.values.extend(row[name.len()..].split_whitespace());

        if is_indented {
            self.add_device(name, true);
        } else if self.values.iter().all(|&value| value == "-") {
            self.is_in_idle_section = matches!(name, "cache" | "spare" | "spares");
        } else if self.is_a_pool(name) {
            self.pools
                .push(ListedPool::new(name, self.guid(), self.space()));
            self.pool_indent = Some(indent);
            self.is_in_idle_section = false;
        } else {
            self.add_device(name, false);
        }
        true
    }

    /// A name can hold spaces. It ends before the first value, unless a pool is known by a longer
    /// one, such as `tank 2`.
    fn name_in(&self, row: &'a str, is_indented: bool) -> Option<&'a str> {
        let mut candidates = row
            .match_indices(BLANKS)
            .map(|(index, _)| row.split_at(index))
            .filter(|(name, rest)| !name.ends_with(BLANKS) && starts_with_a_value(rest))
            .map(|(name, _)| name);

        let shortest = candidates.next()?;
        if is_indented {
            return Some(shortest);
        }
        let of_known_pool = candidates.rfind(|name| self.known_pools.contains(name));
        Some(of_known_pool.unwrap_or(shortest))
    }

    /// Pasted text can lose its indentation, so not every unindented row is a pool's.
    fn is_a_pool(&self, name: &str) -> bool {
        self.pools.is_empty() || self.known_pools.contains(name) || has_dedup_ratio(&self.values)
    }

    fn add_device(&mut self, name: &'a str, is_indented: bool) {
        if is_placeholder(name) {
            return;
        }
        let space = self.space();
        let Some(pool) = self.pools.last_mut() else {
            return;
        };

        if self.is_in_idle_section {
            pool.idle_rows.push(ListedRow { name, space });
            return;
        }
        // Unindented, it is a device only if a vdev's row has shown that the list has them.
        if is_indented || !pool.rows.is_empty() || group_kind(name).is_some() {
            pool.rows.push(ListedRow { name, space });
        }
    }

    /// Only a heading tells it from a size.
    fn guid(&self) -> Option<Guid> {
        let titles = self.heading.as_ref()?;
        let index = titles.iter().position(|&title| title == "GUID")?;
        Guid::parse(self.values.get(index)?)
    }

    fn space(&self) -> Space {
        match &self.heading {
            Some(titles) => space_by_heading(titles, &self.values),
            None => space_by_position(&self.values),
        }
    }
}

fn titles_after_name(row: &str) -> Option<Vec<&str>> {
    // The quick test spares each row's long name from being scanned.
    let mut words = row.starts_with("NAME").then(|| row.split_whitespace())?;
    (words.next() == Some("NAME")).then(|| words.collect())
}

fn starts_with_a_value(text: &str) -> bool {
    let first_word = text.split_whitespace().next();
    first_word.is_some_and(|word| word == "-" || parse_amount(word).is_some() || is_state(word))
}

fn is_state(word: &str) -> bool {
    State::from_known_word(word).is_some()
}

/// `1.00x` or `1.00` after the three sizes, which only a pool's row has.
fn has_dedup_ratio(values: &[&str]) -> bool {
    values.iter().skip(3).any(|value| {
        value.contains(['.', ','])
            && value.ends_with(|last: char| last == 'x' || last.is_ascii_digit())
    })
}

fn space_by_heading(titles: &[&str], values: &[&str]) -> Space {
    let value_under = |wanted: &[&str]| {
        let index = titles.iter().position(|title| wanted.contains(title))?;
        values.get(index).copied()
    };
    let size = value_under(&["SIZE"]);

    Space {
        size: size.and_then(parse_amount),
        allocated: value_under(&["ALLOC", "USED"]).and_then(parse_amount),
        fragmentation: value_under(&["FRAG"]).and_then(parse_percentage),
        is_rounded: size.is_some_and(is_rounded),
    }
}

/// Every release begins with size, allocated and free. `-o` can begin with anything, so the
/// three are believed only if they add up.
fn space_by_position(values: &[&str]) -> Space {
    let mut amounts = values.iter().map(|value| parse_amount(value));
    let size = amounts.next().flatten();
    let allocated = amounts.next().flatten();
    let free = amounts.next().flatten();
    let is_rounded = values.first().is_some_and(|size| is_rounded(size));

    let (Some(size), Some(allocated), Some(free)) = (size, allocated, free) else {
        // A leaf has a size and nothing more.
        return Space {
            size: size.filter(|_| allocated.is_none()),
            is_rounded,
            ..Space::default()
        };
    };
    if (allocated as f64 + free as f64 - size as f64).abs() > SUM_TOLERANCE * size as f64 {
        return Space::default();
    }

    Space {
        size: Some(size),
        allocated: Some(allocated),
        fragmentation: fragmentation_by_position(values),
        is_rounded,
    }
}

/// How many values come before the state tells which release's columns they are.
fn fragmentation_by_position(values: &[&str]) -> Option<f64> {
    let state_index = values.iter().position(|value| is_state(value))?;

    match values[..state_index] {
        // From 0.8 on, which added CKPOINT.
        [
            _size,
            _allocated,
            _free,
            _checkpoint,
            _expandable,
            fragmentation,
            _full,
            _dedup,
        ] => parse_percentage(fragmentation),
        // 0.6.4 to 0.7 print EXPANDSZ and then FRAG, which have also stood the other way round.
        [_size, _allocated, _free, first, second, _full, _dedup] => {
            parse_percentage(second).or_else(|| parse_percentage(first))
        }
        // Up to 0.6.3 there is no FRAG.
        _ => None,
    }
}

/// `zpool list -j`, where a pool and each of its vdevs has an object of properties:
///
/// ```text
/// {"pools": {"tank": {
///     "properties": {"size": {"value": "4T"}, "allocated": {"value": "1T"}, …},
///     "vdevs": {"mirror-0": {"properties": …, "vdevs": …}, "spares": {"sdd": …}}
/// }}}
/// ```
pub fn json(document: &Value) -> Result<Vec<ListedPool<'_>>, ParseError> {
    let Some(pools) = document["pools"].as_object() else {
        let cause = "the JSON has no `pools`; expected `zpool list -j`";
        return Err(ParseError::new(cause));
    };
    Ok(pools
        .iter()
        .map(|(key, fields)| json_pool(key, fields))
        .collect())
}

fn json_pool<'a>(key: &'a str, fields: &'a Value) -> ListedPool<'a> {
    let name = fields["name"].as_str().unwrap_or(key);
    let guid = json_guid(&fields["pool_guid"]);
    let mut pool = ListedPool::new(name, guid, json_space(fields));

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
            let space = json_space(fields);
            rows.push(ListedRow { name, space });
        }
        gather_rows(fields, rows);
    }
}

fn json_space(fields: &Value) -> Space {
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
