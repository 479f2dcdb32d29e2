//! CSV files as spreadsheets save them, read a row at a time in constant memory.
//!
//! A [`Sheet`] finds the heading and the rows of data in the bytes that `source` unpacks. `number`
//! reads its counts, and `text_mark` guards the fields that we write.

mod number;
mod source;
mod text_mark;

pub use text_mark::{mark_as_text, without_text_mark};

use crate::facts::parse_error::ParseError;
use crate::facts::quoting::quoted;
use crate::read::text::{self, is_prompt};
use csv::ByteRecord;
use source::RowLimit;
use std::io::Read;

const DELIMITERS: [u8; 4] = *b",;\t|";
/// Room for a title and some notes. A `\r\n` counts as two.
const LINES_TO_FIND_HEADING: usize = 100;

pub struct Sheet<'a> {
    reader: csv::Reader<RowLimit<'a>>,
    /// Each as [`column_name`] spells it.
    heading: Vec<String>,
    row: ByteRecord,
    delimiter: u8,
}

impl<'a> Sheet<'a> {
    /// Opens `source`, gzipped or not, at the first row that names all the `required` columns.
    pub fn open(source: impl Read + 'a, required: &[&str]) -> Result<Self, ParseError> {
        let stream = source::unpack(source).map_err(|error| ParseError::new(error.to_string()))?;
        let delimiter =
            find_delimiter(&stream.start, required).ok_or_else(|| no_heading(required))?;

        let reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(delimiter)
            .from_reader(RowLimit::new(stream.whole));
        let mut sheet = Self {
            reader,
            heading: Vec::new(),
            row: ByteRecord::new(),
            delimiter,
        };
        sheet.read_heading(required)?;
        Ok(sheet)
    }

    fn read_heading(&mut self, required: &[&str]) -> Result<(), ParseError> {
        while !has_all(&self.heading, required) {
            if !self.read_record()? {
                return Err(no_heading(required));
            }
            self.heading = self.row.iter().map(column_name).collect();
        }

        // A spreadsheet pads each row to the width of the widest.
        while self.heading.last().is_some_and(String::is_empty) {
            self.heading.pop();
        }
        Ok(())
    }

    fn read_record(&mut self) -> Result<bool, ParseError> {
        self.reader.get_mut().start_row();
        let line = self.reader.position().line() as usize;
        let outcome = self.reader.read_byte_record(&mut self.row);
        outcome.map_err(|error| ParseError::at(line, error.to_string()))
    }

    /// Moves to the next row of data; `false` at the end.
    pub fn advance(&mut self) -> Result<bool, ParseError> {
        while self.read_record()? {
            if self.row.iter().all(is_blank) || self.is_at_an_aside() || self.is_at_a_heading() {
                continue;
            }
            if !self.row.iter().skip(self.heading.len()).all(is_blank) {
                return Err(self.error(
                    "more fields than the heading has; put quotes around a number with commas in it",
                ));
            }
            return Ok(true);
        }
        Ok(false)
    }

    /// A comment, a prompt, or a code fence, which decodes to nothing.
    fn is_at_an_aside(&self) -> bool {
        let first = self.text(Some(0));
        let is_alone = self.row.len() == 1;
        first.starts_with('#') || (is_alone && (first.is_empty() || is_prompt(&first)))
    }

    /// Files that were joined together repeat it.
    fn is_at_a_heading(&self) -> bool {
        let mut columns = self.row.iter().zip(&self.heading);
        columns.all(|(field, name)| column_name(field) == *name)
    }

    pub fn column(&self, wanted: &str) -> Option<usize> {
        self.heading.iter().position(|name| name == wanted)
    }

    /// The field of the current row; empty where there is none.
    pub fn text(&self, column: Option<usize>) -> String {
        let field = column
            .and_then(|column| self.row.get(column))
            .unwrap_or_default();
        text::decode(field).trim().to_owned()
    }

    /// A count, whose digits may be grouped. `48.0` is 48.
    pub fn count(&self, column: Option<usize>) -> Result<f64, ParseError> {
        let text = self.text(column);
        number::count(&text, self.delimiter).map_err(|fault| {
            let name = column.and_then(|column| self.heading.get(column));
            let name = name.map_or("", String::as_str);
            self.error(format!("{name} is {}, {fault}", quoted(&text)))
        })
    }

    /// An error at the current row.
    pub fn error(&self, cause: impl Into<String>) -> ParseError {
        ParseError {
            line: self.row.position().map(|position| position.line() as usize),
            cause: cause.into(),
        }
    }
}

/// The delimiter that splits some line of `start` into the `required` names.
fn find_delimiter(start: &[u8], required: &[&str]) -> Option<u8> {
    for delimiter in DELIMITERS {
        let lines = start.split(|byte| b"\r\n".contains(byte));
        for line in lines.take(LINES_TO_FIND_HEADING) {
            let fields = line.split(|&byte| byte == delimiter);
            let names: Vec<String> = fields.map(column_name).collect();
            if has_all(&names, required) {
                return Some(delimiter);
            }
        }
    }
    None
}

/// `Drive days` and `drive-days` as `drive_days`.
fn column_name(field: &[u8]) -> String {
    text::decode(field)
        .trim()
        .trim_matches('"')
        .to_ascii_lowercase()
        .replace([' ', '-'], "_")
}

fn has_all(names: &[String], required: &[&str]) -> bool {
    required
        .iter()
        .all(|wanted| names.iter().any(|name| name == wanted))
}

fn is_blank(field: &[u8]) -> bool {
    field.trim_ascii().is_empty()
}

fn no_heading(required: &[&str]) -> ParseError {
    let names = required.join(", ");
    let cause = format!(
        "found no heading with the columns {names}, separated by commas, semicolons or tabs"
    );
    ParseError::at(1, cause)
}

#[cfg(test)]
mod tests;
