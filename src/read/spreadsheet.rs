//! CSV files as spreadsheets save them, read a row at a time in constant memory.
//!
//! A table of failure rates may have a title above its heading, and the delimiter and digit
//! grouping of any locale. A number that could be read in two ways is refused, since the wrong one
//! would put a rate out by a factor of a thousand.

use crate::facts::parse_error::ParseError;
use crate::facts::quoting::quoted;
use crate::read::text::{self, is_prompt, utf16_flavour};
use csv::ByteRecord;
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;
use std::io::{self, Cursor, Read};

const DELIMITERS: [u8; 4] = *b",;\t|";
/// Room for a title and some notes. A `\r\n` counts as two.
const LINES_TO_FIND_HEADING: usize = 100;

/// Backblaze's rows, with 197 columns, are under 2 KiB.
const MAX_ROW_BYTES: usize = 1 << 20;
/// The heading must be within this much of the start.
const PREVIEW_BYTES: u64 = 64 << 10;
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

const NOT_A_NUMBER: &str = "not a number";
const OUT_OF_RANGE: &str = "not a number from 0 up";
const AMBIGUOUS: &str = "which could be a decimal or thousands; write it without separators";

/// Either can mark decimals or thousands, by the locale.
const SEPARATORS: [char; 2] = [',', '.'];
/// These only ever group digits.
const DIGIT_GROUPERS: [char; 4] = [' ', '\'', '’', '_'];
/// Over any 64-bit count, and far from where a sum could overflow.
const COUNT_LIMIT: f64 = 1e20;

/// A spreadsheet takes a field that begins with one of these for a formula. Our own reader takes
/// one that begins with `#` for a comment.
const ACTIVE_STARTS: [char; 7] = ['=', '+', '-', '@', '\t', '\r', '#'];

/// A cursor over the rows of data under a heading. Columns are found by name, since Backblaze has
/// added and moved them over the years.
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
        let stream = unpack(source).map_err(|error| ParseError::new(error.to_string()))?;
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
        parse_count(&text, self.delimiter).map_err(|fault| {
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

/// A stream whose start can be looked at before it is read.
struct Previewed<'a> {
    start: Vec<u8>,
    /// With the start.
    whole: Box<dyn Read + 'a>,
}

impl<'a> Previewed<'a> {
    fn new(mut source: impl Read + 'a) -> io::Result<Self> {
        let mut start = Vec::new();
        source
            .by_ref()
            .take(PREVIEW_BYTES)
            .read_to_end(&mut start)?;

        let whole = Box::new(Cursor::new(start.clone()).chain(source));
        Ok(Self { start, whole })
    }
}

/// Unzips `source` if it is gzipped, and turns UTF-16 into UTF-8. Other bytes pass as they are.
fn unpack<'a>(source: impl Read + 'a) -> io::Result<Previewed<'a>> {
    let mut stream = Previewed::new(source)?;
    if stream.start.starts_with(&GZIP_MAGIC) {
        stream = Previewed::new(MultiGzDecoder::new(stream.whole))?;
    }

    let decoder = DecodeReaderBytesBuilder::new()
        .encoding(utf16_flavour(&stream.start))
        .utf8_passthru(true)
        .strip_bom(true)
        .build(stream.whole);
    Previewed::new(decoder)
}

/// Stops an unclosed quote from swallowing the whole file.
struct RowLimit<'a> {
    source: Box<dyn Read + 'a>,
    bytes_left: usize,
}

impl<'a> RowLimit<'a> {
    fn new(source: Box<dyn Read + 'a>) -> Self {
        Self {
            source,
            bytes_left: MAX_ROW_BYTES,
        }
    }

    fn start_row(&mut self) {
        self.bytes_left = MAX_ROW_BYTES;
    }
}

impl Read for RowLimit<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        if count > self.bytes_left {
            let cause = "a row is longer than the limit of 1 MiB; is a quote left open?";
            return Err(io::Error::other(cause));
        }
        self.bytes_left -= count;
        Ok(count)
    }
}

/// `48`, `48.0`, `1 234 567`, `1,234,567` or `1.234.567,0`, from a file with that `delimiter`.
/// The error is worded to follow `NAME is VALUE,`.
fn parse_count(text: &str, delimiter: u8) -> Result<f64, &'static str> {
    let plain = with_plain_marks(text.replace(DIGIT_GROUPERS, ""), delimiter)?;
    match plain.parse() {
        Ok(count @ 0.0..COUNT_LIMIT) => Ok(count),
        _ => Err(OUT_OF_RANGE),
    }
}

/// `text` with no marks for thousands, and a point for decimals.
fn with_plain_marks(text: String, delimiter: u8) -> Result<String, &'static str> {
    let Some((head, tail)) = text.rsplit_once(SEPARATORS) else {
        return Ok(text);
    };
    let marks: Vec<char> = text
        .chars()
        .filter(|character| SEPARATORS.contains(character))
        .collect();
    let may_end_in_thousands = tail.len() == 3;

    match marks[..] {
        // Where commas separate the fields, they do not mark decimals.
        [','] if may_end_in_thousands && delimiter == b',' => Ok(text.replace(',', "")),
        // 1.234
        [_] if may_end_in_thousands && head.len() <= 3 && head != "0" => Err(AMBIGUOUS),
        // 1.234.567
        [first, .., last] if first == last && may_end_in_thousands => Ok(text.replace(first, "")),
        [first, .., last] if first == last => Err(NOT_A_NUMBER),
        // 48.0 and 1.234,5
        _ => Ok(format!("{}.{tail}", head.replace(SEPARATORS, ""))),
    }
}

fn needs_mark(text: &str) -> bool {
    text.trim_start_matches('\'').starts_with(ACTIVE_STARTS)
}

/// Outside text as a field that we write, with the `'` that keeps a spreadsheet from running it as
/// a formula.
pub fn mark_as_text(text: &str) -> String {
    if needs_mark(text) {
        format!("'{text}")
    } else {
        text.to_owned()
    }
}

/// Undoes [`mark_as_text`].
pub fn without_text_mark(field: &str) -> &str {
    field
        .strip_prefix('\'')
        .filter(|text| needs_mark(text))
        .unwrap_or(field)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::facts::rate_table::RateTable;

    fn days(csv: &str) -> Result<f64, ParseError> {
        let mut sheet = Sheet::open(csv.as_bytes(), &["model", "drive_days"])?;
        assert!(sheet.advance()?);
        sheet.count(sheet.column("drive_days"))
    }

    #[test]
    fn numbers_are_read_as_spreadsheets_write_them() {
        for csv in [
            "model,drive_days\nX,1234567",
            "My drives\n\nModel;Drive days\r\n;\r\nX;1.234.567,0\r\n",
            "\u{feff}model\tdrive-days\nX\t1\u{a0}234\u{a0}567\n",
            "```\nmodel,drive_days\nX,\"1,234,567\"\n```\n",
        ] {
            assert_eq!(days(csv), Ok(1234567.0), "{csv}");
        }
    }

    #[test]
    fn ambiguous_numbers_are_refused_with_their_line() {
        let error = days("model;drive_days\nX;1.234").unwrap_err().to_string();
        assert!(
            error.starts_with("line 2: drive_days is \"1.234\""),
            "{error}"
        );
        assert!(
            days("model,drive_days\nX,1,234")
                .unwrap_err()
                .cause
                .contains("more fields")
        );
    }

    #[test]
    fn a_model_that_looks_like_a_formula_is_written_as_text_and_reads_back_the_same() {
        let models = [
            "=1+1",
            "@SUM(A1)",
            "+1",
            "-1",
            "ATA =2",
            "#5",
            "'=3",
            "'PLAIN",
            "A=B",
            "\"=\"\"A\"\",1\"",
        ];
        let daily: String = models.iter().map(|model| format!("0,{model}\n")).collect();
        let mut table = RateTable::default();
        table
            .read_daily(format!("failure,model\n{daily}").as_bytes())
            .unwrap();
        assert_eq!(table.0.len(), models.len());

        let written = table.to_csv().unwrap();
        for row in csv::Reader::from_reader(&written[..]).records() {
            assert!(!row.unwrap()[0].starts_with(['=', '@', '+', '-']));
        }
        let mut read_back = RateTable::default();
        read_back.read(&written[..]).unwrap();
        assert_eq!(read_back, table);
    }

    #[test]
    fn an_open_quote_cannot_swallow_the_file() {
        let endless = "model,drive_days\n\"X".as_bytes().chain(io::repeat(b'x'));
        let error = Sheet::open(endless, &["model"])
            .unwrap()
            .advance()
            .unwrap_err();
        assert!(error.cause.contains("1 MiB"));
    }
}
