//! Lines that are known by their words: the rows of smartctl's tables, and a few of SCSI's.

use crate::read::smart::fields::leading_number;
use crate::read::smart::self_test::SelfTest;
use crate::read::smart::stated::{Attribute, Stated};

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

pub fn words(line: &str) -> Vec<&str> {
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
pub fn attribute<'a>(line: &'a str, words: &[&'a str]) -> Option<Attribute<'a>> {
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

pub struct SelfTestRow {
    /// It counts up from the newest test.
    pub number: u64,
    pub test: SelfTest,
}

/// A row of any protocol's self-test log.
pub fn self_test(line: &str, words: &[&str]) -> Option<SelfTestRow> {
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
    let columns = words(row.split('[').next()?);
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
pub fn read_figure(stated: &mut Stated, words: &[&str]) -> bool {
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
