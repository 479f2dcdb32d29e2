//! smartctl's classic text, for ATA, SCSI and NVMe, in any locale's digit grouping.
//!
//! Pasted output may lack any section or heading, so each line is recognised by its own shape: as
//! one of the tables' `rows`, as a `keyed` value, or as a message. Other lines are passed over.

mod keyed;
mod rows;

use super::stated::Stated;
use super::warning::warning;
use crate::facts::drive::SmartctlVersion;
use crate::facts::parse_error::ParseError;
use crate::facts::quoting::quoted;
use crate::read::text::is_prompt;
use keyed::KeyedValues;
use rows::SelfTestRow;

/// A line with one of these may say why nothing could be read.
const SIGNS_OF_A_MESSAGE: [&str; 7] = [
    "Device is in ",
    "failed",
    "Unknown USB",
    "UNRECOGNIZED",
    "Unable to",
    "navailable",
    "Disabled",
];
/// The cause is among the first few.
const MOST_MESSAGES: usize = 8;

pub fn parse(text: &str) -> Result<Stated<'_>, ParseError> {
    let mut reader = Reader::default();
    for (line, number) in numbered_lines(text) {
        if let Some(version) = version(line) {
            reader.banner(version, number)?;
        } else {
            reader.line(line);
        }
    }
    if !reader.has_met_smartctl() {
        return Err(not_smartctl(text));
    }

    let mut stated = reader.stated;
    stated.reading.warning = warning(text.lines());
    Ok(stated)
}

/// Trimmed, and without the blank ones.
fn numbered_lines(text: &str) -> impl Iterator<Item = (&str, usize)> {
    let lines = text.lines().map(str::trim).zip(1..);
    lines.filter(|(line, _)| !line.is_empty())
}

fn not_smartctl(text: &str) -> ParseError {
    match numbered_lines(text).find(|(line, _)| !is_prompt(line)) {
        Some((line, number)) => {
            let found = quoted(line);
            ParseError::at(
                number,
                format!("expected the output of smartctl, found {found}"),
            )
        }
        None => ParseError::new("it is empty; expected the output of smartctl"),
    }
}

/// The major and minor number in a banner: `smartctl 7.4 2023-08-01 r5530 [x86_64-linux]`.
pub fn version(line: &str) -> Option<SmartctlVersion> {
    let rest = line.strip_prefix("smartctl ")?.trim_start_matches("pre-");
    let number = rest.split(' ').next()?;
    let (major, minor) = number.split_once(['.', ','])?;
    Some(SmartctlVersion::new(
        major.parse().ok()?,
        minor.parse().ok()?,
    ))
}

#[derive(Default)]
struct Reader<'a> {
    stated: Stated<'a>,
    keyed: KeyedValues<'a>,
    /// Whether there was a message that only smartctl would give.
    has_own_message: bool,
    /// Of the last self-test row that was taken.
    self_test_number: Option<u64>,
}

impl<'a> Reader<'a> {
    fn banner(&mut self, version: SmartctlVersion, line_number: usize) -> Result<(), ParseError> {
        if self.stated.reading.smartctl_version.is_some() {
            let cause = "a second run of smartctl begins here; give each drive its own file";
            return Err(ParseError::at(line_number, cause));
        }
        self.stated.reading.smartctl_version = Some(version);
        Ok(())
    }

    fn line(&mut self, line: &'a str) {
        let words = rows::words(line);
        if line.contains("Field Access Reliability Metrics") {
            self.keyed.in_farm_log = true;
        } else if let Some(attribute) = rows::attribute(line, &words) {
            self.stated.attributes.push(attribute);
        } else if let Some(row) = rows::self_test(line, &words) {
            self.self_test(row);
        } else {
            let is_figure = rows::read_figure(&mut self.stated, &words)
                || self.keyed.read(&mut self.stated, line);
            if !is_figure {
                self.possible_message(line);
            }
        }
    }

    fn self_test(&mut self, SelfTestRow { number, test }: SelfTestRow) {
        // A second log repeats the first one's tests.
        if Some(number) > self.self_test_number {
            self.self_test_number = Some(number);
            self.stated.self_tests.push(test);
        }
    }

    fn possible_message(&mut self, line: &str) {
        let is_message = SIGNS_OF_A_MESSAGE.iter().any(|sign| line.contains(sign));
        if is_message && self.stated.messages.len() < MOST_MESSAGES {
            self.has_own_message |=
                line.starts_with("Device is in ") || line.starts_with("Smartctl");
            self.stated.messages.push(line.to_owned());
        }
    }

    fn has_met_smartctl(&self) -> bool {
        let reading = &self.stated.reading;
        reading.smartctl_version.is_some()
            || self.has_own_message
            || reading.model.is_some()
            || reading.has_data()
            || !self.stated.attributes.is_empty()
    }
}
