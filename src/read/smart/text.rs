//! smartctl's classic text, for ATA, SCSI and NVMe, in any locale's digit grouping.
//!
//! It is all that releases before 7.0 print, and what people paste. A paste may lack any section or
//! heading, so each line is recognised by its own shape: as a row of some table, as a `Key: value`,
//! or as a message. Other lines are passed over.

use super::fields::{bounded, grouped_number, leading_number, meaningful, warning};
use super::self_test::SelfTest;
use super::stated::{Attribute, Stated};
use crate::facts::device_name::normal_wwn;
use crate::facts::drive::{SmartReading, SmartctlVersion};
use crate::facts::parse_error::ParseError;
use crate::facts::quoting::quoted;
use crate::read::text::is_prompt;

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

/// No row has more.
const MOST_WORDS: usize = 24;

/// How a self-test's status can begin, and the words of its description cannot.
const STATUS_STARTS: [&str; 8] = [
    "Completed",
    "Aborted",
    "Interrupted",
    "Fatal",
    "Failed",
    "Self",
    "Unknown",
    "Reserved(",
];

pub fn parse(text: &str) -> Result<Stated<'_>, ParseError> {
    let mut parser = TextParser::default();
    for (line, number) in numbered_lines(text) {
        if let Some(version) = version(line) {
            parser.read_banner(version, number)?;
        } else {
            parser.read_line(line);
        }
    }
    if !parser.has_met_smartctl() {
        return Err(not_smartctl(text));
    }

    let mut stated = parser.stated;
    stated.reading.warning = warning(text.lines());
    Ok(stated)
}

/// What a line is taken for.
#[derive(Clone, Copy)]
pub enum LineKind {
    Serial,
    Wwn,
    /// Any other thing that it states of the drive, such as its model or an attribute.
    Figure,
    /// It may say why nothing could be read.
    Message,
    /// Also the banner and the warning, which [`version`] and `warning_lines` find.
    Unread,
}

/// Each line of `text`, with what [`parse`] takes it for.
pub fn line_kinds(text: &str) -> impl Iterator<Item = (&str, LineKind)> {
    let mut parser = TextParser::default();
    text.lines()
        .map(move |line| (line, parser.read_line(line.trim())))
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

/// What is stated so far, and what earlier lines have said that bears on later ones.
#[derive(Default)]
struct TextParser<'a> {
    stated: Stated<'a>,
    /// Seagate's FARM log, from 7.4 on, repeats keys of the sections above it.
    in_farm_log: bool,
    /// SCSI gives the model on two lines, of which this is the first.
    vendor: &'a str,
    /// Whether there was a message that only smartctl would give.
    has_own_message: bool,
    /// Of the last self-test row that was taken.
    self_test_number: Option<u64>,
}

impl<'a> TextParser<'a> {
    /// Two runs in one file would mix two drives' figures in one reading.
    fn read_banner(
        &mut self,
        version: SmartctlVersion,
        line_number: usize,
    ) -> Result<(), ParseError> {
        if self.stated.reading.smartctl_version.is_some() {
            let cause = "a second run of smartctl begins here; give each drive its own file";
            return Err(ParseError::at(line_number, cause));
        }
        self.stated.reading.smartctl_version = Some(version);
        Ok(())
    }

    fn read_line(&mut self, line: &'a str) -> LineKind {
        let words = words_of(line);
        if line.contains("Field Access Reliability Metrics") {
            self.in_farm_log = true;
        } else if let Some(attribute) = attribute_row(line, &words) {
            self.stated.attributes.push(attribute);
        } else if let Some(row) = self_test_row(line, &words) {
            self.add_self_test(row);
        } else if !read_figure(&mut self.stated, &words) {
            return self
                .read_keyed(line)
                .unwrap_or_else(|| self.keep_if_message(line));
        }
        LineKind::Figure
    }

    /// Reads a line such as `Device Model:     ST4000DM000-1F2168`. `None` if it is not one.
    fn read_keyed(&mut self, line: &'a str) -> Option<LineKind> {
        let (key, value) = line.split_once(':')?;
        let key = key.trim().to_ascii_lowercase();
        let value = value.trim();

        let reading = &mut self.stated.reading;
        match key.as_str() {
            // This is in SCSI's error log, which comes after its FARM log.
            "pending defect count" => reading.defects.pending = leading_number(value),
            "power on hours" | "power on hour" if self.in_farm_log => {
                self.stated.farm_hours = grouped_number(value);
            }
            _ if self.in_farm_log => return Some(LineKind::Unread),
            "serial number" => {
                reading.serial = meaningful(value);
                return Some(LineKind::Serial);
            }
            "lu wwn device id" | "logical unit id" | "namespace 1 ieee eui-64" => {
                reading.wwn = normal_wwn(value);
                return Some(LineKind::Wwn);
            }
            _ if self.read_identity(&key, value) || read_health(&mut self.stated, &key, value) => {}
            _ => return None,
        }
        Some(LineKind::Figure)
    }

    fn read_identity(&mut self, key: &str, value: &'a str) -> bool {
        let reading = &mut self.stated.reading;
        match key {
            "model family" => self.stated.family = meaningful(value),
            "device model" => reading.model = meaningful(value),
            "model number" => {
                reading.model = meaningful(value);
                self.stated.is_nvme = true;
            }
            "vendor" => self.vendor = value,
            "product" => {
                reading.model = meaningful(&format!("{} {value}", self.vendor));
                reading.is_scsi = true;
            }
            "firmware version" | "revision" => reading.firmware = meaningful(value),
            "user capacity" | "total nvm capacity" | "namespace 1 size/capacity" => {
                reading.capacity = reading.capacity.or(grouped_number(value));
            }
            "rotation rate" if value.starts_with("Solid") => self.stated.rotation_rate = Some(0.0),
            "rotation rate" => self.stated.rotation_rate = figure(value),
            "zoned device" => reading.is_smr = value.starts_with("Device managed"),
            _ => return false,
        }
        true
    }

    fn add_self_test(&mut self, SelfTestRow { number, test }: SelfTestRow) {
        // A second log repeats the first one's tests.
        if Some(number) > self.self_test_number {
            self.self_test_number = Some(number);
            self.stated.self_tests.push(test);
        }
    }

    fn keep_if_message(&mut self, line: &str) -> LineKind {
        let is_message = SIGNS_OF_A_MESSAGE.iter().any(|sign| line.contains(sign));
        if !is_message || self.stated.messages.len() >= MOST_MESSAGES {
            return LineKind::Unread;
        }
        self.has_own_message |= line.starts_with("Device is in ") || line.starts_with("Smartctl");
        self.stated.messages.push(line.to_owned());
        LineKind::Message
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

fn read_health(stated: &mut Stated, key: &str, value: &str) -> bool {
    let reading = &mut stated.reading;
    match key {
        "smart overall-health self-assessment test result" => reading.passed = has_passed(value),
        "smart health status" => read_scsi_status(reading, value),
        "critical warning" => {
            reading.critical_warning = leading_number(value).and_then(|bits| bits.try_into().ok());
            stated.is_nvme = true;
        }
        "elements in grown defect list" => reading.defects.reallocated = grouped_number(value),
        "media and data integrity errors" => reading.defects.uncorrectable = grouped_number(value),
        "temperature" | "current drive temperature" | "current temperature" => {
            reading.temperature = figure(value);
        }
        "power on hours" => stated.hours = grouped_number(value),
        "percentage used"
        | "percentage used endurance indicator"
        | "ss media used endurance indicator" => stated.percent_used = figure(value),
        "available spare" => stated.spare_percent = figure(value),
        "available spare threshold" => stated.spare_threshold_percent = figure(value),
        _ => return false,
    }
    true
}

fn figure(value: &str) -> Option<f64> {
    grouped_number(value).map(|number| number as f64)
}

fn has_passed(result: &str) -> Option<bool> {
    if result.starts_with("PASSED") {
        Some(true)
    } else if result.starts_with("FAILED") {
        Some(false)
    } else {
        None
    }
}

/// `OK`, or such as `Warning - specified temperature exceeded [asc=b, ascq=1]`.
fn read_scsi_status(reading: &mut SmartReading, status: &str) {
    let is_ok = status == "OK";
    let words = status
        .split_once('[')
        .map_or(status, |(words, _codes)| words);
    reading.passed = Some(is_ok);
    reading.health_message = (!is_ok).then(|| bounded(words));
}

fn words_of(line: &str) -> Vec<&str> {
    line.split_whitespace().take(MOST_WORDS).collect()
}

/// A row of the attribute table, in the layout of `-a` or the brief one of `-x`.
///
/// ```text
/// ID# ATTRIBUTE_NAME        FLAG   VALUE WORST THRESH TYPE     UPDATED WHEN_FAILED RAW_VALUE
///   5 Reallocated_Sector_Ct 0x0033 100   100   010    Pre-fail Always  -           138 (0 26)
///
/// ID# ATTRIBUTE_NAME        FLAGS  VALUE WORST THRESH FAIL RAW_VALUE
///   5 Reallocated_Sector_Ct PO--CK 100   100   010    -    138 (0 26)
/// ```
fn attribute_row<'a>(line: &'a str, words: &[&'a str]) -> Option<Attribute<'a>> {
    let &[
        id,
        name,
        flags,
        normalized,
        _worst,
        threshold,
        next_column,
        ..,
    ] = words
    else {
        return None;
    };
    let id = id.parse().ok().filter(|id| (1..=255).contains(id))?;
    let columns_before_raw = columns_before_raw(flags)?;
    let when_failed = words.get(columns_before_raw - 1)?;

    // The raw value can have spaces of its own.
    let mut raw = line;
    for _ in 0..columns_before_raw {
        let (_column, rest) = raw.split_once(char::is_whitespace)?;
        raw = rest.trim_start();
    }

    Some(Attribute {
        id,
        name: name.into(),
        normalized: normalized.parse().ok(),
        threshold: threshold.parse().ok(),
        is_prefailure: flags.starts_with('P') || next_column == "Pre-fail",
        is_failing_now: when_failed.ends_with("NOW"),
        raw: raw.into(),
    })
}

/// The flags' spelling tells the two layouts apart.
fn columns_before_raw(flags: &str) -> Option<usize> {
    if flags.len() == 6 && flags.starts_with("0x") {
        Some(9)
    } else if flags.len() >= 6 && flags.chars().all(|letter| "POSRCK-+".contains(letter)) {
        Some(7)
    } else {
        None
    }
}

struct SelfTestRow {
    /// It counts up from the newest test.
    number: u64,
    test: SelfTest,
}

/// A row of any protocol's self-test log.
fn self_test_row(line: &str, words: &[&str]) -> Option<SelfTestRow> {
    match line.strip_prefix('#') {
        Some(row) => ata_or_scsi_self_test(row),
        None => nvme_self_test(words),
    }
}

/// ```text
/// # 1  Extended offline  Completed: read failure  90%  29990  7
/// # 3  Background long   Failed in segment -->    3    800    4711 [0x3 0x11 0x0]
/// ```
fn ata_or_scsi_self_test(row: &str) -> Option<SelfTestRow> {
    let has_sense_data = row.contains('[');
    let columns = words_of(row.split('[').next()?);
    let (number, rest) = columns.split_first()?;
    let test = match rest {
        [text @ .., left, hour, _lba] if left.ends_with('%') => {
            worded_test(text, leading_number(left), hour)
        }
        [text @ .., _segment, hour, _lba] if has_sense_data => worded_test(text, None, hour),
        _ => None,
    };
    Some(SelfTestRow {
        number: number.parse().ok()?,
        test: test?,
    })
}

/// ```text
/// Num  Test_Description  Status                      Power_on_Hours  Failing_LBA  NSID Seg SCT Code
///  1   Extended          Completed: failed segments  800             4711         1    7   0x2 0x81
/// ```
fn nvme_self_test(words: &[&str]) -> Option<SelfTestRow> {
    let [number, text @ .., hour, _, _, _, _, _] = words else {
        return None;
    };
    if !matches!(text, ["Short" | "Extended" | "Vendor", ..]) {
        return None;
    }
    Some(SelfTestRow {
        number: number.parse().ok()?,
        test: worded_test(text, None, hour)?,
    })
}

/// `text` is the test's description and then its status, with only spaces between them.
fn worded_test(text: &[&str], percent_left: Option<u64>, hour: &str) -> Option<SelfTest> {
    let starts_status = |word: &str| STATUS_STARTS.iter().any(|start| word.starts_with(start));
    let status_index = (1..text.len()).find(|&index| starts_status(text[index]))?;
    let description = text[..status_index].join(" ");
    let status = text[status_index..].join(" ");
    let hour = leading_number(hour);
    Some(SelfTest::new(&description, &status, percent_left, hour))
}

/// Reads a line that states one thing. Gives whether it was such a line.
fn read_figure(stated: &mut Stated, words: &[&str]) -> bool {
    let statistics = &mut stated.statistics;
    match *words {
        // ATA's device statistics: page, offset, size, value. Before 6.5 the page was in decimal.
        ["0x01" | "1", "0x010", _, value, ..] => statistics.hours = leading_number(value),
        ["0x04" | "4", "0x008", _, value, ..] => statistics.uncorrectable = leading_number(value),
        ["0x07" | "7", "0x008", _, value, ..] => statistics.percent_used = leading_number(value),

        // SCSI's error counter log, whose last column is the uncorrected errors.
        ["read:" | "write:" | "verify:", _, _, _, _, _, _, errors] => {
            let total = stated.reading.defects.uncorrectable.get_or_insert(0);
            *total = total.saturating_add(leading_number(errors).unwrap_or(0));
        }

        [
            "Accumulated",
            "power",
            "on",
            "time,",
            "hours:minutes",
            time,
            ..,
        ]
        | ["number", "of", "hours", "powered", "up", "=", time] => {
            stated.hours = stated.hours.or(leading_number(time));
        }
        ["Device", "managed", "zoned", "block", "capable"] => stated.reading.is_smr = true,
        _ => return false,
    }
    true
}
