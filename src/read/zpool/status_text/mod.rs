//! `zpool status` as text. Each pool has a block of `key: value` entries around a table:
//!
//! ```text
//!   pool: tank
//!  state: DEGRADED
//! status: One or more devices are faulted…
//!   scan: resilver in progress since…           worded as `scan` expects
//! config:
//!
//!     NAME        STATE     READ WRITE CKSUM    read by `table`
//!     tank        DEGRADED     0     0     0
//!       mirror-0  DEGRADED     0     0     0
//!         sda     ONLINE       0     0     0
//!         sdb     FAULTED      3   112     0  too many errors
//!
//! errors: No known data errors
//! ```
//!
//! The text may have been pasted, so prompts can surround it, and either end can be cut off. Blank
//! lines mean nothing here, since a paste can lose them.

mod scan;
mod table;

use super::complaint;
use super::fields::{amount, on_one_line};
use super::shape::{bounded_pool_name, within_limits};
use crate::facts::parse_error::ParseError;
use crate::facts::quoting::quoted;
use crate::facts::topology::{Checkpoint, Pool, PoolReading, State, UnreadablePool};
use crate::read::text::is_prompt;
use jiff::tz::TimeZone;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_while_m_n};
use nom::character::complete::{char, space0, space1};
use nom::combinator::eof;
use nom::sequence::{delimited, terminated};
use nom::{IResult, Parser};

const IMPORT_LISTING: &str = "this is from `zpool import`, which lists pools that are not \
    imported and shows no errors or scans; import the pool, and give the output of `zpool status`";
const NO_TABLE: &str =
    "no table headed `NAME STATE` follows: the output is cut short, or not from `zpool status`";
const START_IS_MISSING: &str =
    "The output begins at the table, so it may be incomplete: a resilver would not show.";
const END_IS_MISSING: &str =
    "The output lacks its closing `errors:` line, so it may be incomplete: vdevs may be cut off.";

/// Real scan entries have under 300.
const MAX_ENTRY_CHARS: usize = 1000;
/// A pool has a handful, and at most one more for each dRAID vdev.
const MAX_ENTRIES: usize = 1000;

/// Twenty times a status that lists 100,000 damaged files.
const MAX_LINES: usize = 2_000_000;
/// ZFS's longest is `checkpoint`. Many more letters before a colon are a sentence.
const MAX_KEY_CHARS: usize = 24;
const TAB_WIDTH: usize = 8;

pub fn parse(text: &str, zone: &TimeZone) -> Result<Vec<PoolReading>, ParseError> {
    let lines = numbered_lines(text)?;
    let first_pool = lines.iter().position(|line| stated_name(line).is_some());
    let (preamble, from_first_pool) = lines.split_at(first_pool.unwrap_or(lines.len()));

    if let Some(command) = preamble.iter().find(|line| asks_for_errors_only(line.text)) {
        return Err(command.error("`zpool status -e` hides healthy vdevs; run it without -e"));
    }

    // A table can be pasted without the entries above it.
    let nameless_block = preamble.iter().any(table::is_heading).then_some(preamble);
    let named_blocks = from_first_pool.chunk_by(|_, next| stated_name(next).is_none());
    let blocks = nameless_block.into_iter().chain(named_blocks);
    let readings = within_limits(blocks.map(|block| read_block(block, zone)))?;

    let says_there_are_none = |line: &NumberedLine| line.text.trim() == "no pools available";
    if readings.is_empty() && !preamble.iter().any(says_there_are_none) {
        return Err(why_no_pools(preamble));
    }
    Ok(readings)
}

fn stated_name<'a>(line: &NumberedLine<'a>) -> Option<&'a str> {
    pool_named_by(line.text)
}

/// The name in `  pool: tank`. A damaged file of a pool that is called `pool` begins alike, as
/// `pool:<0x1>` or `pool:/file`.
pub fn pool_named_by(line: &str) -> Option<&str> {
    let name = line.trim_start().strip_prefix("pool:")?;
    (!name.starts_with(['<', '/'])).then(|| name.trim())
}

/// Whether `line` is a command like `$ zpool status -ve`. What is left of a pool under `-e` can
/// look like a whole, smaller pool, so a pasted command may be the only sign.
fn asks_for_errors_only(line: &str) -> bool {
    let Some((_, arguments)) = line.split_once("zpool status") else {
        return false;
    };
    arguments
        .split_whitespace()
        .take_while(|word| word.starts_with('-'))
        .any(|flags| !flags.starts_with("--") && flags.contains('e'))
}

fn why_no_pools(lines: &[NumberedLine]) -> ParseError {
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
fn read_block(lines: &[NumberedLine], zone: &TimeZone) -> PoolReading {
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

    read_entries(above_table, zone, &mut pool);
    pool.permanent_errors = permanent_errors(below_table);

    // A pool that is not working may print no `errors:` line, so there its absence is no sign of a
    // cut.
    if name.is_empty() {
        pool.flag_as_incomplete(START_IS_MISSING);
    } else if pool.permanent_errors.is_none() && pool.state.is_working() {
        pool.flag_as_incomplete(END_IS_MISSING);
    }
    Ok(pool)
}

/// The listing of `zpool import` looks much like a status, but only it has an `id:` entry.
fn why_no_table(lines: &[NumberedLine]) -> ParseError {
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

/// The `key: value` entries around a pool's table. One runs on until the next begins:
///
/// ```text
///   scan: resilver in progress since Sat Dec 19 08:00:00 2026
///         1T resilvered, 50.00% done, 05:30:00 to go
/// checkpoint: created Fri Dec 18 21:04:10 2026, consumes 1.2G
/// ```
///
/// Gives `pool` its scans, its checkpoint and ZFS's complaint. Other entries are passed over.
fn read_entries(lines: &[NumberedLine], zone: &TimeZone, pool: &mut Pool) {
    let mut status = String::new();
    let mut action = String::new();

    let entries = lines.chunk_by(|_, next| entry_start(next.text).is_none());
    for entry in entries.take(MAX_ENTRIES) {
        let Some(first) = entry_start(entry[0].text) else {
            continue;
        };
        let text = || whole_text(first.value, &entry[1..]);
        match first.key {
            // `scrub:` is what old Solaris calls `scan:`. `remove:` came with 0.8, and `expand:`
            // with 2.3.
            "scan" | "scrub" | "remove" | "expand" => read_scan(first.key, &text(), zone, pool),
            "checkpoint" => pool.checkpoint = Some(checkpoint(first.value)),
            "status" => status = text(),
            "action" => action = text(),
            _ => {}
        }
    }
    complaint::apply(&status, &action, pool);
}

fn whole_text(first_value: &str, more_lines: &[NumberedLine]) -> String {
    let more_text = more_lines.iter().map(|line| line.text);
    on_one_line(
        std::iter::once(first_value).chain(more_text),
        MAX_ENTRY_CHARS,
    )
}

fn read_scan(key: &str, text: &str, zone: &TimeZone, pool: &mut Pool) {
    if let Some(scan) = scan::parse(key, text, zone) {
        pool.scans.push(scan);
    } else if !text.starts_with(scan::NONE_REQUESTED) {
        let note = format!("The scan {} is not understood.", quoted(text));
        pool.notes.push(note);
    }
}

fn checkpoint(text: &str) -> Checkpoint {
    if text.starts_with("discarding") {
        Checkpoint::BeingDiscarded
    } else {
        Checkpoint::Kept
    }
}

/// The count of the `errors:` entry among `lines`, which takes one of these forms:
///
/// ```text
/// errors: No known data errors
/// errors: 12 data errors, use '-v' for a list
/// errors: List of errors unavailable: permission denied
/// errors: Permanent errors have been detected in the following files:
///         /tank/films/1.mkv
///         tank/vm-1:<0x1>
/// ```
fn permanent_errors(lines: &[NumberedLine]) -> Option<u64> {
    let mut list_is_unavailable = false;

    for (index, line) in lines.iter().enumerate() {
        let Some(text) = line.value_of("errors") else {
            continue;
        };
        if text.starts_with("No known data errors") {
            return Some(0);
        }
        if let Ok((_, count)) = terminated(amount, tag(" data error")).parse(text) {
            return Some(count);
        }
        if text.contains("have been detected") {
            let files = lines[index + 1..]
                .iter()
                .filter(|line| is_damaged_file(line.text));
            return Some(files.count().max(1) as u64);
        }
        // This goes to standard error, so it can land beside the pool's own line.
        list_is_unavailable |= text.starts_with("List of errors unavailable");
    }

    // ZFS only asks for the list when there is something on it.
    list_is_unavailable.then_some(1)
}

/// A path, or `DATASET:<0xN>` where there is none. Both can end as a prompt does.
pub fn is_damaged_file(line: &str) -> bool {
    let text = line.trim();
    let is_certain = text.starts_with('/') || text.contains(":<0x");
    is_certain || !(is_prompt(text) || text.starts_with("DATASET "))
}

/// A line that is not blank, and its number in the input, for errors to point at.
#[derive(Clone, Copy)]
struct NumberedLine<'a> {
    number: usize,
    text: &'a str,
}

impl<'a> NumberedLine<'a> {
    /// The value, if this line begins the entry `key`.
    fn value_of(&self, key: &str) -> Option<&'a str> {
        let start = entry_start(self.text)?;
        (start.key == key).then_some(start.value)
    }

    /// The column at which its text starts on a terminal. ZFS indents with a tab and then spaces,
    /// and copying from a terminal can turn the tab into spaces too.
    fn indent(&self) -> usize {
        let mut column = 0;
        for byte in self.text.bytes() {
            match byte {
                b' ' => column += 1,
                b'\t' => column += TAB_WIDTH - column % TAB_WIDTH,
                _ => break,
            }
        }
        column
    }

    fn error(&self, cause: impl Into<String>) -> ParseError {
        ParseError::at(self.number, cause)
    }
}

fn numbered_lines(text: &str) -> Result<Vec<NumberedLine<'_>>, ParseError> {
    let lines: Vec<NumberedLine> = (1..)
        .zip(text.lines())
        .map(|(number, text)| NumberedLine { number, text })
        .filter(|line| !line.text.trim().is_empty())
        .take(MAX_LINES + 1)
        .collect();

    if lines.len() > MAX_LINES {
        let cause = format!("more than the limit of {MAX_LINES} lines");
        return Err(ParseError::new(cause));
    }
    Ok(lines)
}

/// The first line of an entry.
struct EntryStart<'a> {
    key: &'a str,
    value: &'a str,
}

/// `  scan: scrub repaired 0B…`, or `config:` with no value.
fn entry_start(line: &str) -> Option<EntryStart<'_>> {
    let (value, key) = key_and_colon(line).ok()?;
    Some(EntryStart {
        key,
        value: value.trim_end(),
    })
}

fn key_and_colon(input: &str) -> IResult<&str, &str> {
    let is_of_key = |character| matches!(character, 'a'..='z' | ' ' | '_' | '-');
    let key = take_while_m_n(1, MAX_KEY_CHARS, is_of_key);
    delimited(space0, key, (char(':'), alt((space1, eof)))).parse(input)
}
