//! The text forms of `zpool status`, `zpool list` and smartctl, line by line.
//!
//! Saved output can be cut short anywhere, and have anything pasted around it. So no line is copied
//! because it could not be understood: it is left blank, or has its words replaced. Lines keep their
//! numbers, since an error in the report points at one.

use super::stand_ins::{StandIns, change_words, is_amount};
use crate::facts::device_name::normal_wwn;
use crate::facts::topology::State;
use crate::read::smart::{self, LineKind};
use crate::read::text::is_prompt;
use crate::read::zpool::{is_damaged_file, pool_named_by};

/// The entries of a status that are read, and that hold only ZFS's own sentences.
const PROSE_ENTRIES: [&str; 8] = [
    "state",
    "status",
    "action",
    "scan",
    "scrub",
    "remove",
    "expand",
    "checkpoint",
];
/// Of the lines that may say why smartctl read nothing, those that are its own begin so.
const MESSAGE_STARTS: [&str; 5] = ["Device is in ", "Smartctl", "/dev/", "Read ", "SMART "];

/// What a line that begins no entry is part of.
#[derive(Clone, Copy, PartialEq)]
enum StatusPart {
    /// The table, or whatever is around a pool.
    Rows,
    Prose,
    /// Such as a pool's `comment:`.
    UnreadEntry,
    DamagedFiles,
}

pub fn status(text: &str, stand_ins: &mut StandIns) -> String {
    let mut clean: Vec<String> = Vec::new();
    let mut part = StatusPart::Rows;
    // An entry's further lines are known to be ZFS's only once more of that pool follows them.
    let mut unconfirmed: Vec<(usize, &str)> = Vec::new();

    for (index, line) in text.lines().enumerate() {
        let key = entry_key(line);
        let starts_table = key == Some("config") || line.split_whitespace().next() == Some("NAME");
        if pool_named_by(line).is_some() {
            unconfirmed.clear();
            part = StatusPart::Rows;
            clean.push(stand_ins.name(line));
            continue;
        }
        if key.is_some() || starts_table {
            for (index, line) in unconfirmed.drain(..) {
                clean[index] = stand_ins.prose(line);
            }
        }

        let clean_line;
        (part, clean_line) = match (part, key) {
            (StatusPart::DamagedFiles, _) if !line.trim().is_empty() && is_damaged_file(line) => {
                (part, format!("        /file{index}"))
            }
            (StatusPart::DamagedFiles, _) => (part, String::new()),
            (_, Some("config")) => (StatusPart::Rows, "config:".to_owned()),
            (_, Some("errors")) if line.contains("have been detected") => (
                StatusPart::DamagedFiles,
                stand_ins.prose(before_prompt(line)),
            ),
            (_, Some("errors")) => (StatusPart::Rows, stand_ins.prose(before_prompt(line))),
            (_, Some(key)) if PROSE_ENTRIES.contains(&key) => {
                (StatusPart::Prose, stand_ins.prose(before_prompt(line)))
            }
            // A message on standard error can land in the middle of the table.
            (StatusPart::Rows, Some(_)) => (part, String::new()),
            (_, Some(_)) => (StatusPart::UnreadEntry, String::new()),
            _ if starts_table || part == StatusPart::Rows => {
                (StatusPart::Rows, status_row(line, stand_ins))
            }
            (_, None) => {
                if part == StatusPart::Prose && !is_foreign(line) {
                    unconfirmed.push((index, line));
                }
                (part, String::new())
            }
        };
        clean.push(clean_line);
    }
    clean.join("\n") + "\n"
}

/// The `scan` of `  scan: none requested`.
fn entry_key(line: &str) -> Option<&str> {
    let (key, value) = line.trim_start().split_once(':')?;
    let is_of_key = |byte: u8| byte.is_ascii_lowercase() || b" _-".contains(&byte);
    let is_one = key.bytes().all(is_of_key) && (value.is_empty() || value.starts_with([' ', '\t']));
    is_one.then_some(key)
}

fn status_row(line: &str, stand_ins: &mut StandIns) -> String {
    let state_index = line.split_whitespace().position(is_state);
    if state_index.is_none() && is_foreign(line) {
        return String::new();
    }

    // Only the three error counts: a column that `-c` adds can be a serial of digits.
    let counts = state_index.map_or(0..0, |state| state + 1..state + 4);
    change_words(line, |index, word| {
        if counts.contains(&index) && is_amount(word) {
            return word.to_owned();
        }
        stand_ins.name(word)
    })
}

pub fn list(text: &str, stand_ins: &mut StandIns) -> String {
    let mut clean = String::new();
    for line in text.lines() {
        if !is_foreign(line) || line.split_whitespace().any(is_state) {
            clean += &change_words(line, |index, word| {
                if index > 0 && is_amount(word) {
                    return word.to_owned();
                }
                stand_ins.name(word)
            });
        }
        clean.push('\n');
    }
    clean
}

/// Only what the reader takes from it is kept.
pub fn smart(text: &str, stand_ins: &mut StandIns) -> String {
    let mut warning = smart::warning_lines(text.lines()).peekable();
    let mut clean = String::new();

    for (line, kind) in smart::line_kinds(text) {
        let is_of_warning = warning.next_if_eq(&line.trim()).is_some();
        let line = before_prompt(line);
        let (key, value) = line.split_once(':').unwrap_or((line, ""));

        if let Some(version) = smart::version(line.trim()) {
            // The rest has the name of the kernel's build.
            clean += &format!("smartctl {version}");
        } else if is_of_warning && !is_foreign(line) {
            clean += &stand_ins.prose(line);
        } else {
            clean += &match kind {
                LineKind::Serial => format!("{key}: {}", stand_ins.serial(value)),
                LineKind::Wwn => match normal_wwn(value.trim()) {
                    Some(wwn) => format!("{key}: {}", stand_ins.identifier(&wwn)),
                    None => String::new(),
                },
                LineKind::Figure => stand_ins.stated(line),
                LineKind::Message if MESSAGE_STARTS.iter().any(|it| line.starts_with(it)) => {
                    stand_ins.prose(line)
                }
                LineKind::Message | LineKind::Unread => String::new(),
            };
        }
        clean.push('\n');
    }
    clean
}

fn is_state(word: &str) -> bool {
    State::from_known_word(word).is_some()
}

/// Whether `line` may be a shell's. It errs on the side of yes, as [`is_prompt`] cannot.
fn is_foreign(line: &str) -> bool {
    let first = line.split_whitespace().next().unwrap_or_default();
    let is_bare_prompt = first.ends_with(['%', '#', '$']) && !is_amount(first);
    is_prompt(line) || is_bare_prompt || line.contains('@')
}

/// Where output is cut short in the middle of a line, the next prompt follows on that line.
fn before_prompt(line: &str) -> &str {
    match line.split_once('@') {
        Some((before, _)) => before.rsplit_once(' ').map_or("", |(words, _user)| words),
        None => line,
    }
}
