//! The lines of a status, and the `key: value` with which some of them begin an entry.

use crate::facts::parse_error::ParseError;
use nom::branch::alt;
use nom::bytes::complete::take_while_m_n;
use nom::character::complete::{char, space0, space1};
use nom::combinator::eof;
use nom::sequence::delimited;
use nom::{IResult, Parser};

/// Twenty times a status that lists 100,000 damaged files.
const MAX_LINES: usize = 2_000_000;
/// ZFS's longest is `checkpoint`. Many more letters before a colon are a sentence.
const MAX_KEY_CHARS: usize = 24;
const TAB_WIDTH: usize = 8;

/// A line that is not blank, and its number.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub number: usize,
    pub text: &'a str,
}

impl<'a> Line<'a> {
    /// The value, if this line begins the entry `key`.
    pub fn value_of(&self, key: &str) -> Option<&'a str> {
        let header = header(self.text)?;
        (header.key == key).then_some(header.value)
    }

    /// The column at which its text starts on a terminal.
    pub fn indent(&self) -> usize {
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

    pub fn error(&self, cause: impl Into<String>) -> ParseError {
        ParseError::at(self.number, cause)
    }
}

pub fn split(text: &str) -> Result<Vec<Line<'_>>, ParseError> {
    let lines: Vec<Line> = (1..)
        .zip(text.lines())
        .map(|(number, text)| Line { number, text })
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
pub struct Header<'a> {
    pub key: &'a str,
    pub value: &'a str,
}

/// `  scan: scrub repaired 0B…`, or `config:` with no value.
pub fn header(line: &str) -> Option<Header<'_>> {
    let (value, key) = key_and_colon(line).ok()?;
    Some(Header {
        key,
        value: value.trim_end(),
    })
}

fn key_and_colon(input: &str) -> IResult<&str, &str> {
    let is_of_key = |character| matches!(character, 'a'..='z' | ' ' | '_' | '-');
    let key = take_while_m_n(1, MAX_KEY_CHARS, is_of_key);
    delimited(space0, key, (char(':'), alt((space1, eof)))).parse(input)
}
