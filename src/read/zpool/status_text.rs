//! `zpool status` as text: the entries around each pool's table.

use super::fields::amount;
use super::{MAX_POOLS, complaint, scan, table};
use crate::facts::parse_error::ParseError;
use crate::facts::quoting::quoted;
use crate::facts::topology::{Checkpoint, Pool, PoolReading, State, UnreadablePool};
use crate::read::text::is_prompt;
use jiff::tz::TimeZone;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_while_m_n};
use nom::character::complete::{char, space0, space1};
use nom::combinator::{eof, rest};
use nom::sequence::{preceded, separated_pair, terminated};
use nom::{IResult, Parser};

/// Real scan entries are under 300 bytes, and a pool has one for each dRAID vdev at most.
const MAX_SCAN_BYTES: usize = 1000;
const MAX_SCANS: usize = 1000;
const MAX_LINES: usize = 2_000_000;

const IMPORT_LISTING: &str = "this is from `zpool import`, which lists pools that are not imported and shows no \
    errors or scans; import the pool, and give the output of `zpool status`";

/// A line that is not blank, and its number.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub number: usize,
    pub text: &'a str,
}

/// `  scan: scrub repaired…` as its key and value.
pub fn header(line: &str) -> Option<(&str, &str)> {
    let key = take_while_m_n(1, 24, |c: char| {
        c.is_ascii_lowercase() || matches!(c, ' ' | '_' | '-')
    });
    let entry = separated_pair(key, (char(':'), alt((space1, eof))), rest);
    let parsed: IResult<&str, (&str, &str)> = preceded(space0, entry).parse(line);
    parsed.ok().map(|(_, (key, value))| (key, value.trim_end()))
}

fn pool_header(line: &Line) -> Option<String> {
    let name = line.text.trim_start().strip_prefix("pool:")?;
    Some(name.trim().chars().take(256).collect())
}

pub fn parse(text: &str, zone: &TimeZone) -> Result<Vec<PoolReading>, ParseError> {
    let numbered = text
        .lines()
        .zip(1..)
        .map(|(text, number)| Line { number, text });
    let lines: Vec<Line> = numbered
        .filter(|line| !line.text.trim().is_empty())
        .take(MAX_LINES + 1)
        .collect();
    if lines.len() > MAX_LINES {
        return Err(ParseError::new(format!(
            "more than the limit of {MAX_LINES} lines"
        )));
    }
    let mut sections = lines
        .chunk_by(|_, next| pool_header(next).is_none())
        .peekable();
    let preamble = sections
        .next_if(|lines| pool_header(&lines[0]).is_none())
        .unwrap_or_default();
    if let Some(line) = preamble.iter().find(|line| asks_for_errors_only(line.text)) {
        let cause = "`zpool status -e` hides healthy vdevs; run it without -e";
        return Err(ParseError::at(line.number, cause));
    }
    // A table pasted without the entries above it.
    let headless = preamble
        .iter()
        .any(|line| table::is_heading(line.text))
        .then_some(preamble);
    let pools: Vec<PoolReading> = (headless.into_iter().chain(sections))
        .take(MAX_POOLS + 1)
        .map(|section| read_section(section, zone))
        .collect();
    if pools.is_empty() {
        explain_no_pools(preamble).map(|()| pools)
    } else {
        Ok(pools)
    }
}

fn asks_for_errors_only(line: &str) -> bool {
    let flags = line
        .split_once("zpool status")
        .map_or("", |(_, flags)| flags);
    let mut flags = flags
        .split_whitespace()
        .take_while(|word| word.starts_with('-'));
    flags.any(|flag| !flag.starts_with("--") && flag.contains('e'))
}

fn explain_no_pools(lines: &[Line]) -> Result<(), ParseError> {
    if lines
        .iter()
        .any(|line| line.text.trim() == "no pools available")
    {
        return Ok(());
    }
    let Some(line) = lines.iter().find(|line| !is_prompt(line.text)) else {
        return Err(ParseError::new(
            "it is empty; expected the output of `zpool status`",
        ));
    };
    let cause = if line.text.trim() == "no pools available to import" {
        IMPORT_LISTING.to_owned()
    } else if line.text.trim_end().ends_with(" healthy") {
        "`zpool status -x` shows no vdevs for healthy pools; run it without -x".to_owned()
    } else {
        format!(
            "expected `pool: NAME` from `zpool status`, found {}",
            quoted(line.text)
        )
    };
    Err(ParseError::at(line.number, cause))
}

fn read_section(lines: &[Line], zone: &TimeZone) -> PoolReading {
    let name = pool_header(&lines[0]).unwrap_or_default();
    let heading = lines.iter().position(|line| table::is_heading(line.text));
    let (above, from_heading) = lines.split_at(heading.unwrap_or(lines.len()));
    let stated = above.iter().find_map(|line| match header(line.text)? {
        ("state", word) => Some(State::from_word(word)),
        _ => None,
    });
    let mut pool = Pool::new(&name, stated.clone().unwrap_or(State::Online));
    let id_line = above
        .iter()
        .find(|line| matches!(header(line.text), Some(("id", _))));
    let outcome = match (heading, id_line) {
        (Some(_), _) => table::read(from_heading, stated.is_some(), &mut pool),
        (None, Some(line)) => Err(ParseError::at(line.number, IMPORT_LISTING)),
        (None, None) => Err(ParseError::at(
            lines[lines.len() - 1].number,
            "no table headed `NAME STATE` follows: the output is cut short, or not from `zpool status`",
        )),
    };
    let below = match outcome {
        Ok(below) => below,
        Err(error) => {
            let name = if pool.name.is_empty() {
                "(unnamed)".to_owned()
            } else {
                pool.name
            };
            // A cut can fall inside the state word.
            return Err(UnreadablePool {
                name,
                state: stated.filter(State::is_known),
                error,
            });
        }
    };
    read_entries(above, zone, &mut pool);
    pool.permanent_errors = permanent_errors(below);
    if name.is_empty() {
        pool.may_be_incomplete = true;
        pool.notes.push(
            "The output begins at the table, so it may be incomplete: a resilver would not show."
                .into(),
        );
    } else if pool.permanent_errors.is_none() && pool.state.is_working() {
        pool.may_be_incomplete = true;
        pool.notes
            .push("The output lacks its closing `errors:` line, so it may be incomplete: vdevs may be cut off.".into());
    }
    Ok(pool)
}

fn read_entries(lines: &[Line], zone: &TimeZone, pool: &mut Pool) {
    let mut status = String::new();
    let mut action = String::new();

    for entry in lines
        .chunk_by(|_, next| header(next.text).is_none())
        .take(MAX_SCANS)
    {
        let Some((key, first_line)) = header(entry[0].text) else {
            continue;
        };
        let text = || joined(first_line, &entry[1..]);
        match key {
            "scan" | "scrub" | "remove" | "expand" => read_scan(key, &text(), zone, pool),
            "checkpoint" if first_line.starts_with("discarding") => {
                pool.checkpoint = Some(Checkpoint::BeingDiscarded)
            }
            "checkpoint" => pool.checkpoint = Some(Checkpoint::Kept),
            "status" => status = text(),
            "action" => action = text(),
            _ => {}
        }
    }
    complaint::apply(&status, &action, pool);
}

/// An entry's words, with one space between each two.
fn joined(first_line: &str, more: &[Line]) -> String {
    let lines = std::iter::once(first_line).chain(more.iter().map(|line| line.text));
    let spaced = lines
        .flat_map(str::split_whitespace)
        .flat_map(|word| [' '].into_iter().chain(word.chars()));
    spaced.skip(1).take(MAX_SCAN_BYTES).collect()
}

fn read_scan(key: &str, text: &str, zone: &TimeZone, pool: &mut Pool) {
    match scan::parse(key, text, zone) {
        Some(scan) => pool.scans.push(scan),
        None if text.starts_with(scan::NONE_REQUESTED) => {}
        None => pool
            .notes
            .push(format!("The scan {} is not understood.", quoted(text))),
    }
}

/// A path, or `DATASET:<0xN>` where there is none. Both can end as a prompt does.
fn names_a_damaged_file(line: &str) -> bool {
    let is_certain = line.starts_with('/') || line.contains(":<0x");
    is_certain || !(is_prompt(line) || line.starts_with("DATASET "))
}

fn permanent_errors(lines: &[Line]) -> Option<u64> {
    let mut list_is_unavailable = false;
    for (index, line) in lines.iter().enumerate() {
        let Some(("errors", text)) = header(line.text) else {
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
                .filter(|line| names_a_damaged_file(line.text.trim()));
            return Some(files.count().max(1) as u64);
        }
        // This goes to standard error, so it can land beside the pool's own line.
        list_is_unavailable |= text.starts_with("List of errors unavailable");
    }
    // ZFS only asks for the list when there is something on it.
    list_is_unavailable.then_some(1)
}
