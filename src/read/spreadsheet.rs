//! CSV files as spreadsheets save them, read a row at a time in constant memory.

use crate::facts::parse_error::ParseError;
use crate::facts::quoting::quoted;
use crate::read::text::{self, is_prompt};
use csv::ByteRecord;
use encoding_rs_io::DecodeReaderBytesBuilder;
use std::io::{self, Cursor, Read};

/// Backblaze's rows, with 197 columns, are under 2 KiB.
const MAX_ROW_BYTES: usize = 1 << 20;
/// The heading must be within this much of the start.
const SNIFFED_BYTES: u64 = 64 << 10;

/// A spreadsheet takes a field that begins with one of these for a formula, and [`Sheet`] one with `#` for a comment.
const ACTIVE_STARTS: [char; 7] = ['=', '+', '-', '@', '\t', '\r', '#'];

fn needs_mark(text: &str) -> bool {
    text.trim_start_matches('\'').starts_with(ACTIVE_STARTS)
}

/// Outside text as a field, with the `'` that marks text where it needs one.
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

/// Stops an unclosed quote from swallowing the whole file.
struct RowLimit<R> {
    source: R,
    left: usize,
}

impl<R: Read> Read for RowLimit<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        self.left = (self.left.checked_sub(count)).ok_or_else(|| {
            io::Error::other("a row is longer than the limit of 1 MiB; is a quote left open?")
        })?;
        Ok(count)
    }
}

pub struct Sheet<'a> {
    reader: csv::Reader<RowLimit<Box<dyn Read + 'a>>>,
    heading: Vec<String>,
    row: ByteRecord,
    delimiter: u8,
}

fn with_start<'a>(mut source: impl Read + 'a) -> io::Result<(Vec<u8>, Box<dyn Read + 'a>)> {
    let mut start = Vec::new();
    source
        .by_ref()
        .take(SNIFFED_BYTES)
        .read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(source))))
}

fn column_name(field: &[u8]) -> String {
    text::decode(field)
        .trim()
        .trim_matches('"')
        .to_ascii_lowercase()
        .replace([' ', '-'], "_")
}

impl<'a> Sheet<'a> {
    /// Opens `source`, gzipped or not, at the first row that names all the `required` columns.
    pub fn open(source: impl Read + 'a, required: &[&str]) -> Result<Self, ParseError> {
        let decoded = || {
            let (mut start, mut source) = with_start(source)?;
            if start.starts_with(&[0x1f, 0x8b]) {
                (start, source) = with_start(flate2::read::MultiGzDecoder::new(source))?;
            }
            let mut decoder = DecodeReaderBytesBuilder::new();
            decoder
                .encoding(text::utf16_flavour(&start))
                .utf8_passthru(true)
                .strip_bom(true);
            with_start(decoder.build(source))
        };
        let (start, source) = decoded().map_err(|error| ParseError::new(error.to_string()))?;
        let is_heading = |names: &[String]| {
            required
                .iter()
                .all(|want| names.iter().any(|name| name == want))
        };
        let splits_heading = |delimiter: &u8| {
            let mut lines = start.split(|byte| b"\r\n".contains(byte)).take(100);
            lines.any(|line| {
                is_heading(
                    &line
                        .split(|byte| byte == delimiter)
                        .map(column_name)
                        .collect::<Vec<_>>(),
                )
            })
        };
        let no_heading = || {
            let names = required.join(", ");
            ParseError::at(
                1,
                format!(
                    "found no heading with the columns {names}, separated by commas, semicolons or tabs"
                ),
            )
        };
        let delimiter = b",;\t|"
            .iter()
            .copied()
            .find(splits_heading)
            .ok_or_else(no_heading)?;
        let reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(delimiter)
            .from_reader(RowLimit {
                source,
                left: MAX_ROW_BYTES,
            });
        let mut sheet = Self {
            reader,
            heading: Vec::new(),
            row: ByteRecord::new(),
            delimiter,
        };
        while !is_heading(&sheet.heading) {
            if !sheet.read_record()? {
                return Err(no_heading());
            }
            sheet.heading = sheet.row.iter().map(column_name).collect();
        }
        while sheet.heading.pop_if(|name| name.is_empty()).is_some() {}
        Ok(sheet)
    }

    pub fn column(&self, name: &str) -> Option<usize> {
        self.heading.iter().position(|it| it == name)
    }

    fn read_record(&mut self) -> Result<bool, ParseError> {
        self.reader.get_mut().left = MAX_ROW_BYTES;
        let line = self.reader.position().line() as usize;
        let outcome = self.reader.read_byte_record(&mut self.row);
        outcome.map_err(|error| ParseError::at(line, error.to_string()))
    }

    /// Moves to the next row of data; `false` at the end.
    pub fn advance(&mut self) -> Result<bool, ParseError> {
        while self.read_record()? {
            let first = self.text(Some(0));
            let is_blank = self.row.iter().all(|field| field.trim_ascii().is_empty());
            let is_aside = first.starts_with('#')
                || (self.row.len() == 1 && (first.is_empty() || is_prompt(&first)));
            let repeats_heading = self
                .row
                .iter()
                .zip(&self.heading)
                .all(|(field, name)| column_name(field) == *name);
            if is_blank || is_aside || repeats_heading {
                continue;
            }
            if self
                .row
                .iter()
                .skip(self.heading.len())
                .any(|field| !field.trim_ascii().is_empty())
            {
                return Err(
                    self.error("more fields than the heading has; put quotes around a number with commas in it")
                );
            }
            return Ok(true);
        }
        Ok(false)
    }

    pub fn error(&self, cause: impl Into<String>) -> ParseError {
        ParseError {
            line: self.row.position().map(|at| at.line() as usize),
            cause: cause.into(),
        }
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
        let name = column
            .and_then(|column| self.heading.get(column))
            .map_or("", String::as_str);
        let refuse = |why: &str| self.error(format!("{name} is {}, {why}", quoted(&text)));
        let bare = text.replace([' ', '\'', '’', '_'], "");
        let marks: Vec<char> = bare.chars().filter(|c| matches!(c, ',' | '.')).collect();
        let (head, tail) = bare.rsplit_once([',', '.']).unwrap_or((&bare, ""));
        let plain = match marks[..] {
            [] => bare.clone(),
            [','] if tail.len() == 3 && self.delimiter == b',' => bare.replace(',', ""),
            [_] if tail.len() == 3 && head.len() <= 3 && head != "0" => {
                return Err(refuse(
                    "which could be a decimal or thousands; write it without separators",
                ));
            }
            [first, .., last] if first == last && tail.len() == 3 => bare.replace(first, ""),
            [first, .., last] if first == last => return Err(refuse("not a number")),
            _ => format!("{}.{tail}", head.replace([',', '.'], "")),
        };
        let count = plain
            .parse()
            .ok()
            .filter(|count: &f64| (0.0..1e20).contains(count));
        count.ok_or_else(|| refuse("not a number from 0 up"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
        let mut table = crate::facts::rate_table::RateTable::default();
        table
            .read_daily(format!("failure,model\n{daily}").as_bytes())
            .unwrap();
        assert_eq!(table.0.len(), models.len());

        let written = table.to_csv().unwrap();
        for row in csv::Reader::from_reader(&written[..]).records() {
            assert!(!row.unwrap()[0].starts_with(['=', '@', '+', '-']));
        }
        let mut read_back = crate::facts::rate_table::RateTable::default();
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
