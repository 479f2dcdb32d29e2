//! smartctl's output, as JSON or as text, into a reading.
//!
//! There are two steps. `json` or `text` takes down what is `stated`, in one shape for every
//! protocol. Then `interpret` decides what can be believed: of the defect `counts`, the drive's
//! `usage` and its `self_test` log. What a maker does in its own way is in the `quirks`.
//! `docs/reading-drives.md` explains the rules.

mod counts;
mod fields;
mod interpret;
mod json;
mod quirks;
mod self_test;
mod stated;
mod text;
mod usage;

pub use fields::warning_lines;
pub use json::reads_key;
pub use quirks::{has_fragile_self_test_log, is_harmed_by_polling};
pub use text::{LineKind, line_kinds, version};

use crate::facts::drive::SmartReading;
use crate::facts::parse_error::ParseError;
use crate::read::text::{find_json, larger_than};

/// `smartctl -x` with long logs is under 200 KiB.
pub const MAX_BYTES: usize = 4 << 20;

/// Output in which smartctl could read nothing gives a reading with a note, not an error.
pub fn parse(output: &str) -> Result<SmartReading, ParseError> {
    if output.len() > MAX_BYTES {
        return Err(ParseError::new(larger_than(MAX_BYTES)));
    }
    let stated = match find_json(output) {
        Some(_) => json::parse(output)?,
        None => text::parse(output)?,
    };
    Ok(interpret::interpret(stated))
}

#[cfg(test)]
mod tests;
