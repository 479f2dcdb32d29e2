//! The `key: value` entries around a pool's table. One runs on until the next begins:
//!
//! ```text
//!   scan: resilver in progress since Sat Dec 19 08:00:00 2026
//!         1T resilvered, 50.00% done, 05:30:00 to go
//! checkpoint: created Fri Dec 18 21:04:10 2026, consumes 1.2G
//! ```

use super::line::{Line, header};
use super::scan;
use crate::facts::quoting::quoted;
use crate::facts::topology::{Checkpoint, Pool};
use crate::read::text::is_prompt;
use crate::read::zpool::complaint;
use crate::read::zpool::fields::{amount, on_one_line};
use jiff::tz::TimeZone;
use nom::Parser;
use nom::bytes::complete::tag;
use nom::sequence::terminated;

/// Real scan entries have under 300.
const MAX_ENTRY_CHARS: usize = 1000;
/// A pool has a handful, and at most one more for each dRAID vdev.
const MAX_ENTRIES: usize = 1000;

/// Gives `pool` its scans, its checkpoint and ZFS's complaint. Other entries are passed over.
pub fn read_above_table(lines: &[Line], zone: &TimeZone, pool: &mut Pool) {
    let mut status = String::new();
    let mut action = String::new();

    let entries = lines.chunk_by(|_, next| header(next.text).is_none());
    for entry in entries.take(MAX_ENTRIES) {
        let Some(first) = header(entry[0].text) else {
            continue;
        };
        let text = || whole_text(first.value, &entry[1..]);
        match first.key {
            "scan" | "scrub" | "remove" | "expand" => read_scan(first.key, &text(), zone, pool),
            "checkpoint" => pool.checkpoint = Some(checkpoint(first.value)),
            "status" => status = text(),
            "action" => action = text(),
            _ => {}
        }
    }
    complaint::apply(&status, &action, pool);
}

fn whole_text(first_value: &str, more_lines: &[Line]) -> String {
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
pub fn permanent_errors(lines: &[Line]) -> Option<u64> {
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
            let files = lines[index + 1..].iter().copied().filter(is_damaged_file);
            return Some(files.count().max(1) as u64);
        }
        // This goes to standard error, so it can land beside the pool's own line.
        list_is_unavailable |= text.starts_with("List of errors unavailable");
    }

    // ZFS only asks for the list when there is something on it.
    list_is_unavailable.then_some(1)
}

/// A path, or `DATASET:<0xN>` where there is none. Both can end as a prompt does.
fn is_damaged_file(line: &Line) -> bool {
    let text = line.text.trim();
    let is_certain = text.starts_with('/') || text.contains(":<0x");
    is_certain || !(is_prompt(text) || text.starts_with("DATASET "))
}
