//! `zpool status` as text. Each pool has a block like this, and a file reads each part of it:
//!
//! ```text
//!   pool: tank                                  this file
//!  state: DEGRADED
//! status: One or more devices are faulted…      entries
//!   scan: resilver in progress since…           entries, and scan for the wording
//! config:
//!
//!     NAME        STATE     READ WRITE CKSUM    table, with row for each line
//!     tank        DEGRADED     0     0     0    and tree for their nesting
//!       mirror-0  DEGRADED     0     0     0
//!         sda     ONLINE       0     0     0
//!         sdb     FAULTED      3   112     0  too many errors
//!
//! errors: No known data errors                  entries
//! ```
//!
//! The text may have been pasted, so prompts can surround it, and either end can be cut off.

mod entries;
mod line;
mod row;
mod scan;
mod table;
mod tree;

use super::limits::{MAX_POOLS, bounded_pool_name};
use crate::facts::parse_error::ParseError;
use crate::facts::quoting::quoted;
use crate::facts::topology::{Pool, PoolReading, State, UnreadablePool};
use crate::read::text::is_prompt;
use jiff::tz::TimeZone;
use line::Line;

const IMPORT_LISTING: &str = "this is from `zpool import`, which lists pools that are not \
    imported and shows no errors or scans; import the pool, and give the output of `zpool status`";
const NO_TABLE: &str =
    "no table headed `NAME STATE` follows: the output is cut short, or not from `zpool status`";
const START_IS_MISSING: &str =
    "The output begins at the table, so it may be incomplete: a resilver would not show.";
const END_IS_MISSING: &str =
    "The output lacks its closing `errors:` line, so it may be incomplete: vdevs may be cut off.";

pub fn parse(text: &str, zone: &TimeZone) -> Result<Vec<PoolReading>, ParseError> {
    let lines = line::split(text)?;
    let first_pool = lines.iter().position(|line| stated_name(line).is_some());
    let (preamble, from_first_pool) = lines.split_at(first_pool.unwrap_or(lines.len()));

    if let Some(command) = preamble.iter().find(|line| asks_for_errors_only(line.text)) {
        return Err(command.error("`zpool status -e` hides healthy vdevs; run it without -e"));
    }

    // A table can be pasted without the entries above it.
    let nameless_block = preamble.iter().any(table::is_heading).then_some(preamble);
    let named_blocks = from_first_pool.chunk_by(|_, next| stated_name(next).is_none());
    let readings: Vec<PoolReading> = nameless_block
        .into_iter()
        .chain(named_blocks)
        .take(MAX_POOLS + 1)
        .map(|block| read_block(block, zone))
        .collect();

    let says_there_are_none = |line: &Line| line.text.trim() == "no pools available";
    if readings.is_empty() && !preamble.iter().any(says_there_are_none) {
        return Err(why_no_pools(preamble));
    }
    Ok(readings)
}

/// The name in `  pool: tank`.
fn stated_name<'a>(line: &Line<'a>) -> Option<&'a str> {
    line.text.trim_start().strip_prefix("pool:").map(str::trim)
}

/// Whether `line` is a command like `$ zpool status -ve`.
fn asks_for_errors_only(line: &str) -> bool {
    let Some((_, arguments)) = line.split_once("zpool status") else {
        return false;
    };
    arguments
        .split_whitespace()
        .take_while(|word| word.starts_with('-'))
        .any(|flags| !flags.starts_with("--") && flags.contains('e'))
}

fn why_no_pools(lines: &[Line]) -> ParseError {
    let Some(first) = lines.iter().find(|line| !is_prompt(line.text)) else {
        return ParseError::new("it is empty; expected the output of `zpool status`");
    };

    if first.text.trim() == "no pools available to import" {
        first.error(IMPORT_LISTING)
    } else if first.text.trim_end().ends_with(" healthy") {
        first.error("`zpool status -x` shows no vdevs for healthy pools; run it without -x")
    } else {
        let found = quoted(first.text);
        first.error(format!(
            "expected `pool: NAME` from `zpool status`, found {found}"
        ))
    }
}

/// Reads the lines of one pool, of which there is at least one.
fn read_block(lines: &[Line], zone: &TimeZone) -> PoolReading {
    let heading_index = lines.iter().position(table::is_heading);
    let (above_table, from_heading) = lines.split_at(heading_index.unwrap_or(lines.len()));

    let name = bounded_pool_name(stated_name(&lines[0]).unwrap_or_default());
    let state_word = above_table.iter().find_map(|line| line.value_of("state"));
    let stated_state = state_word.map(State::from_word);
    let mut pool = Pool::new(&name, stated_state.clone().unwrap_or(State::Online));

    let outcome = match from_heading.split_first() {
        Some((heading, rest)) => table::read(heading, rest, stated_state.is_some(), &mut pool),
        None => Err(why_no_table(lines)),
    };
    let below_table = match outcome {
        Ok(below_table) => below_table,
        Err(error) => return Err(unreadable(pool.name, stated_state, error)),
    };

    entries::read_above_table(above_table, zone, &mut pool);
    pool.permanent_errors = entries::permanent_errors(below_table);

    if name.is_empty() {
        pool.flag_as_incomplete(START_IS_MISSING);
    } else if pool.permanent_errors.is_none() && pool.state.is_working() {
        pool.flag_as_incomplete(END_IS_MISSING);
    }
    Ok(pool)
}

fn why_no_table(lines: &[Line]) -> ParseError {
    match lines.iter().find(|line| line.value_of("id").is_some()) {
        Some(id_line) => id_line.error(IMPORT_LISTING),
        None => lines[lines.len() - 1].error(NO_TABLE),
    }
}

fn unreadable(mut name: String, stated_state: Option<State>, error: ParseError) -> UnreadablePool {
    if name.is_empty() {
        name.push_str("(unnamed)");
    }
    UnreadablePool {
        name,
        // A cut can fall inside the state word.
        state: stated_state.filter(State::is_known),
        error,
    }
}
