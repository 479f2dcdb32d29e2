//! smartctl's classic text, for ATA, SCSI and NVMe, in any locale's digit grouping.

use super::self_test::SelfTest;
use super::stated::{Attribute, Stated, bounded, leading_number, meaningful};
use crate::facts::device_name::normal_wwn;
use crate::facts::parse_error::ParseError;
use crate::facts::quoting::quoted;
use crate::read::text::is_prompt;

const WARNING_MARK: &str = "==> WARNING:";
/// The longest in smartctl's drive database has eight.
const MOST_WARNING_LINES: usize = 10;

#[derive(Default)]
struct Reader<'a> {
    stated: Stated<'a>,
    is_smartctl: bool,
    vendor: &'a str,
    /// The FARM log repeats keys of the sections above it.
    in_farm_log: bool,
    /// Of the last self-test row that was taken.
    self_test_number: Option<u64>,
}

pub fn parse(text: &str) -> Result<Stated<'_>, ParseError> {
    let mut reader = Reader::default();
    let lines = || {
        text.lines()
            .map(str::trim)
            .zip(1..)
            .filter(|(line, _)| !line.is_empty())
    };
    let mut banners = lines().filter(|(line, _)| version(line).is_some()).skip(1);
    if let Some((_, number)) = banners.next() {
        return Err(ParseError::at(
            number,
            "a second run of smartctl begins here; give each drive its own file",
        ));
    }
    lines().for_each(|(line, _)| reader.line(line));
    let mut stated = reader.stated;
    stated.reading.warning = warning(text.lines());
    if reader.is_smartctl
        || stated.reading.model.is_some()
        || stated.reading.has_data()
        || !stated.attributes.is_empty()
    {
        return Ok(stated);
    }
    Err(match lines().find(|(line, _)| !is_prompt(line)) {
        Some((line, number)) => ParseError::at(
            number,
            format!("expected the output of smartctl, found {}", quoted(line)),
        ),
        None => ParseError::new("it is empty; expected the output of smartctl"),
    })
}

/// The lines in which smartctl passes on its drive database's warning.
pub fn warning_lines<'a>(lines: impl Iterator<Item = &'a str>) -> impl Iterator<Item = &'a str> {
    let from_the_mark = lines
        .map(str::trim)
        .skip_while(|line| !line.starts_with(WARNING_MARK));
    // Pasted output can have lost the blank line that ends it.
    let is_part = |line: &&str| {
        !line.is_empty() && !line.starts_with("SMART support is") && !line.starts_with("===")
    };
    from_the_mark.take_while(is_part).take(MOST_WARNING_LINES)
}

pub fn warning<'a>(lines: impl Iterator<Item = &'a str>) -> Option<String> {
    let joined = warning_lines(lines).collect::<Vec<_>>().join(" ");
    Some(format!(
        "{:.600}",
        joined.strip_prefix(WARNING_MARK)?.trim()
    ))
}

pub fn version(line: &str) -> Option<(u32, u32)> {
    let number = line
        .strip_prefix("smartctl ")?
        .trim_start_matches("pre-")
        .split(' ')
        .next()?;
    let (major, minor) = number.split_once(['.', ','])?;
    major.parse().ok().zip(minor.parse().ok())
}

/// A whole number with its digits grouped by commas, points, spaces or apostrophes.
fn grouped_number(text: &str) -> Option<u64> {
    let number = text.split(['[', '%', '(']).next()?;
    let digits: String = number
        .chars()
        .take_while(|c| !c.is_ascii_alphabetic())
        .filter(char::is_ascii_digit)
        .collect();
    digits.parse().ok()
}

impl<'a> Reader<'a> {
    fn line(&mut self, line: &'a str) {
        let words: Vec<&str> = line.split_whitespace().take(24).collect();
        if let Some(version) = version(line) {
            self.is_smartctl = true;
            self.stated.reading.smartctl_version = Some(version);
        } else if line.contains("Field Access Reliability Metrics") {
            self.in_farm_log = true;
        } else if let Some(attribute) = attribute(line, &words) {
            self.stated.attributes.push(attribute);
        } else if let Some((number, test)) = self_test(line, &words) {
            // A second log repeats the first one's tests.
            if Some(number) > self.self_test_number {
                self.self_test_number = Some(number);
                self.stated.self_tests.push(test);
            }
        } else if !self.table_row(&words) && !self.keyed_value(line) {
            let signs = [
                "Device is in ",
                "failed",
                "Unknown USB",
                "UNRECOGNIZED",
                "Unable to",
                "navailable",
                "Disabled",
            ];
            if signs.iter().any(|sign| line.contains(sign)) && self.stated.messages.len() < 8 {
                self.is_smartctl |=
                    line.starts_with("Device is in ") || line.starts_with("Smartctl");
                self.stated.messages.push(line.to_owned());
            }
        }
    }

    fn table_row(&mut self, words: &[&str]) -> bool {
        let stated = &mut self.stated;
        match *words {
            // Device statistics: page, offset, size, value. Before 6.5 the page was in decimal.
            ["0x01" | "1", "0x010", _, hours, ..] => {
                stated.statistics.hours = leading_number(hours)
            }
            ["0x04" | "4", "0x008", _, errors, ..] => {
                stated.statistics.uncorrectable = leading_number(errors)
            }
            ["0x07" | "7", "0x008", _, used, ..] => {
                stated.statistics.percent_used = leading_number(used)
            }
            ["Device", "managed", "zoned", "block", "capable"] => stated.reading.is_smr = true,
            [
                "read:" | "write:" | "verify:",
                _,
                _,
                _,
                _,
                _,
                _,
                uncorrected,
            ] => {
                let total = &mut stated.reading.defects.uncorrectable;
                *total = Some(
                    total
                        .unwrap_or(0)
                        .saturating_add(leading_number(uncorrected).unwrap_or(0)),
                );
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
                stated.hours = stated.hours.or(leading_number(time))
            }
            _ => return false,
        }
        true
    }

    fn keyed_value(&mut self, line: &'a str) -> bool {
        let Some((key, value)) = line.split_once(':') else {
            return false;
        };
        let (stated, value) = (&mut self.stated, value.trim());
        let reading = &mut stated.reading;
        let number = || grouped_number(value).map(|number| number as f64);
        match key.trim().to_ascii_lowercase().as_str() {
            "power on hours" | "power on hour" if self.in_farm_log => {
                stated.farm_hours = grouped_number(value)
            }
            // SCSI's error log comes after its FARM log.
            "pending defect count" => reading.defects.pending = leading_number(value),
            _ if self.in_farm_log => {}
            "model family" => stated.family = meaningful(value),
            "firmware version" | "revision" => reading.firmware = meaningful(value),
            "zoned device" => reading.is_smr = value.starts_with("Device managed"),
            "device model" => reading.model = meaningful(value),
            "model number" => (reading.model, stated.is_nvme) = (meaningful(value), true),
            "vendor" => self.vendor = value,
            "product" => {
                (reading.model, reading.is_scsi) =
                    (meaningful(&format!("{} {value}", self.vendor)), true)
            }
            "serial number" => reading.serial = meaningful(value),
            "lu wwn device id" | "logical unit id" | "namespace 1 ieee eui-64" => {
                reading.wwn = normal_wwn(value)
            }
            "user capacity" | "total nvm capacity" | "namespace 1 size/capacity" => {
                reading.capacity = reading.capacity.or(grouped_number(value));
            }
            "rotation rate" if value.starts_with("Solid") => stated.rotation_rate = Some(0.0),
            "rotation rate" => stated.rotation_rate = number(),
            "smart overall-health self-assessment test result" => {
                reading.passed = [("PASSED", true), ("FAILED", false)]
                    .into_iter()
                    .find_map(|(word, passed)| value.starts_with(word).then_some(passed));
            }
            "smart health status" => {
                reading.passed = Some(value == "OK");
                reading.health_message = value
                    .split('[')
                    .next()
                    .filter(|_| value != "OK")
                    .map(bounded);
            }
            "elements in grown defect list" => reading.defects.reallocated = grouped_number(value),
            "media and data integrity errors" => {
                reading.defects.uncorrectable = grouped_number(value)
            }
            "critical warning" => {
                reading.critical_warning =
                    leading_number(value).and_then(|bits| bits.try_into().ok());
                stated.is_nvme = true;
            }
            "temperature" | "current drive temperature" | "current temperature" => {
                reading.temperature = number()
            }
            "power on hours" => stated.hours = grouped_number(value),
            "percentage used"
            | "percentage used endurance indicator"
            | "ss media used endurance indicator" => {
                stated.percent_used = number();
            }
            "available spare" => stated.spare_percent = number(),
            "available spare threshold" => stated.spare_threshold_percent = number(),
            _ => return false,
        }
        true
    }
}

/// A row of the attribute table, in the layout of `-a` or the brief one of `-x`.
fn attribute<'a>(line: &'a str, words: &[&'a str]) -> Option<Attribute<'a>> {
    let &[id, name, flags, normalized, _worst, threshold, ..] = words else {
        return None;
    };
    let id = id.parse().ok().filter(|id| (1..=255).contains(id))?;
    let columns_before_raw = match flags.as_bytes() {
        [b'0', b'x', _, _, _, _] => 9,
        letters
            if letters.len() >= 6 && letters.iter().all(|letter| b"POSRCK-+".contains(letter)) =>
        {
            7
        }
        _ => return None,
    };
    let skip_word = |rest: &'a str, _| Some(rest.split_once(char::is_whitespace)?.1.trim_start());
    let raw = (0..columns_before_raw).try_fold(line, skip_word)?;
    Some(Attribute {
        id,
        name: name.into(),
        normalized: normalized.parse().ok(),
        threshold: threshold.parse().ok(),
        is_prefailure: flags.starts_with('P') || words.get(6) == Some(&"Pre-fail"),
        is_failing_now: words.get(columns_before_raw - 1)?.ends_with("NOW"),
        raw: raw.into(),
    })
}

/// A row of any protocol's self-test log, with its number.
fn self_test(line: &str, words: &[&str]) -> Option<(u64, SelfTest)> {
    let Some(row) = line.strip_prefix('#') else {
        return nvme_self_test(words);
    };
    let (columns, sense_data) = row
        .split_once('[')
        .map_or((row, None), |(columns, sense)| (columns, Some(sense)));
    let words: Vec<&str> = columns.split_whitespace().take(24).collect();
    let (number, rest) = words.split_first()?;
    let test = match rest {
        [text @ .., left, hour, _lba] if left.ends_with('%') => {
            worded_test(text, leading_number(left), hour)
        }
        [text @ .., _segment, hour, _lba] if sense_data.is_some() => worded_test(text, None, hour),
        _ => None,
    };
    number.parse().ok().zip(test)
}

fn nvme_self_test(words: &[&str]) -> Option<(u64, SelfTest)> {
    let [
        number,
        text @ ..,
        hour,
        _lba,
        _namespace,
        _segment,
        _status_type,
        _status_code,
    ] = words
    else {
        return None;
    };
    let number = number
        .parse()
        .ok()
        .filter(|_| matches!(text.first(), Some(&("Short" | "Extended" | "Vendor"))))?;
    Some((number, worded_test(text, None, hour)?))
}

/// `text` is the test's description and then its status, with only spaces between them.
fn worded_test(text: &[&str], percent_left: Option<u64>, hour: &str) -> Option<SelfTest> {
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

    let is_status = |word: &&str| STATUS_STARTS.iter().any(|start| word.starts_with(start));
    let (description, status) = text.split_at(1 + text.iter().skip(1).position(is_status)?);
    Some(SelfTest::new(
        &description.join(" "),
        &status.join(" "),
        percent_left,
        leading_number(hour),
    ))
}
