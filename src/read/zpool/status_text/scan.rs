//! The wordings of the `scan:`, `scrub:`, `remove:` and `expand:` entries.
//!
//! Each release orders and words them differently, so there is no grammar for a whole entry.
//! Each figure is looked for on its own, by the words beside it.

use crate::facts::topology::{Activity, Phase, Scan};
use crate::facts::units::Hours;
use crate::read::zpool::fields::{amount, decimal, duration, parse_date};
use jiff::tz::TimeZone;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_until};
use nom::character::complete::char;
use nom::combinator::opt;
use nom::error::Error;
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};

pub const NONE_REQUESTED: &str = "none requested";
/// ZFS subtracts what is done from the total, and a negative rest wraps round to centuries. 0.8 has
/// printed `101.32% done, 158831 days 07:42:27 to go`.
const LONGEST_REAL_ESTIMATE: Hours = Hours::from_days(3650.0);

/// Reads one entry, its lines joined by single spaces. `None` if it tells of nothing we know.
pub fn parse(key: &str, text: &str, zone: &TimeZone) -> Option<Scan> {
    if text.starts_with(NONE_REQUESTED) {
        return None;
    }
    let activity = activity(key, text)?;
    let mut scan = Scan::new(activity, phase(activity, text));

    if activity == Activity::Resilver {
        scan.rebuilding = find(text, rebuilt_vdev).map(str::to_owned);
    }
    let date = text
        .split_once(" since ")
        .or_else(|| text.split_once(" on "));
    scan.time = date.and_then(|(_, date)| parse_date(date, zone));

    if scan.phase == Phase::Finished {
        read_outcome(text, &mut scan);
    } else {
        read_progress(text, &mut scan);
    }
    Some(scan)
}

fn activity(key: &str, text: &str) -> Option<Activity> {
    if key == "remove" {
        Some(Activity::Removal)
    } else if key == "expand" {
        Some(Activity::Expansion)
    } else if text.starts_with("resilver") {
        Some(Activity::Resilver)
    } else if text.starts_with("error scrub") || text.starts_with("scrubbed") {
        // From 2.2 on. It reads only the blocks known to be bad, so it must not pass for a scrub.
        Some(Activity::ErrorScrub)
    } else if text.split(' ').take(2).any(|word| word == "scrub") {
        Some(Activity::Scrub)
    } else {
        None
    }
}

fn phase(activity: Activity, text: &str) -> Phase {
    let says_any = |phrases: &[&str]| phrases.iter().any(|phrase| text.contains(phrase));

    if says_any(&["paused"]) && activity != Activity::Resilver {
        Phase::Paused
    } else if says_any(&["in progress", "% done"]) {
        Phase::Running
    } else if says_any(&["canceled", "cancelled", "stopped"]) {
        Phase::Canceled
    } else if says_any(&[" in ", "completed"]) {
        Phase::Finished
    } else {
        // Work that is not said to be over is not taken to be.
        Phase::Running
    }
}

/// The vdev that a sequential rebuild names, from 2.0 on: `resilver (mirror-0)`, `resilvered
/// (mirror-0)`.
fn rebuilt_vdev(input: &str) -> IResult<&str, &str> {
    let verb = (tag("resilver"), opt(tag("ed")), tag(" ("));
    preceded(verb, take_until(")")).parse(input)
}

/// ```text
/// resilvered 2G in 01:00:00 with 3 errors on DATE
/// scrub completed after 0h1m with 0 errors on DATE
/// ```
fn read_outcome(text: &str, scan: &mut Scan) {
    scan.took = find(text, preceded(alt((tag("in "), tag("after "))), duration));
    scan.written_bytes = amount_before(" in ", text);
    scan.errors = find(text, delimited(tag("with "), amount, tag(" error")));
}

/// The wordings of 2.2 and later, of 0.8 to 2.1, and of 0.7 and earlier; and the line that follows:
///
/// ```text
/// 3T / 4T scanned at 9G/s, 2T / 4T issued at 100M/s
/// 3T scanned at 9G/s, 2T issued at 100M/s, 4T total
/// 3T scanned out of 4T at 100M/s, 5h30m to go
///
/// 1T resilvered, 50.00% done, 05:30:00 to go
/// ```
fn read_progress(text: &str, scan: &mut Scan) {
    let percent = find(text, terminated(decimal, tag("% done")));
    scan.done = percent.map(|percent| (percent / 100.0).min(1.0));

    let estimate = find(text, terminated(duration, tag(" to go")));
    scan.time_left = estimate.filter(|&left| !scan.has_overrun() && left < LONGEST_REAL_ESTIMATE);

    scan.total_bytes = find(text, terminated(of_total, tag(" issued")))
        .or_else(|| amount_before(" total", text))
        .or_else(|| find(text, alt((preceded(tag("out of "), amount), of_total))));

    let scanned = (opt((char(' '), of_total)), tag(" scanned"));
    scan.scanned_bytes = find(text, terminated(amount, scanned));

    let written = alt((tag(" resilvered"), tag(" repaired")));
    scan.written_bytes = find(text, terminated(amount, written));

    // Since 0.8 the scanning rate is only that of the inventory which runs ahead of the work.
    let of_the_work = text.split_once("issued").map_or(text, |(_, after)| after);
    let rate = find(of_the_work, delimited(tag("at "), amount, tag("/s")));
    scan.bytes_per_second = rate.map(|bytes| bytes as f64);
}

/// The `/ 4T` of `3T / 4T`.
fn of_total(input: &str) -> IResult<&str, u64> {
    preceded(tag("/ "), amount).parse(input)
}

fn amount_before(words: &str, text: &str) -> Option<u64> {
    find(text, terminated(amount, tag(words)))
}

/// What `parser` makes of `text` from the first word at which it matches.
fn find<'a, T>(
    text: &'a str,
    mut parser: impl Parser<&'a str, Output = T, Error = Error<&'a str>>,
) -> Option<T> {
    let after_spaces = text.match_indices(' ').map(|(space, _)| space + 1);
    std::iter::once(0)
        .chain(after_spaces)
        .find_map(|word_start| parser.parse(&text[word_start..]).ok())
        .map(|(_, found)| found)
}

#[cfg(test)]
mod tests {
    use super::*;

    const DATE: &str = "Sat Dec 19 08:00:00 2026";

    fn read(text: &str) -> Scan {
        parse("scan", &text.replace("DATE", DATE), &TimeZone::UTC).unwrap()
    }

    #[test]
    fn every_wording_has_its_activity_and_phase() {
        use {Activity::*, Phase::*};
        for (text, expected) in [
            (
                "scrub repaired 0B in 00:01:00 with 0 errors on DATE",
                (Scrub, Finished),
            ),
            (
                "thorough scrub repaired 0B in 00:01:00 with 0 errors on DATE",
                (Scrub, Finished),
            ),
            (
                "scrub completed after 0h1m with 0 errors on DATE",
                (Scrub, Finished),
            ),
            (
                "scrub stopped after 0h1m with 0 errors on DATE",
                (Scrub, Canceled),
            ),
            (
                "scrub paused since DATE scrub started on DATE 0B repaired, 1% done",
                (Scrub, Paused),
            ),
            (
                "scrub in progress for 0h1m, 5.00% done, 1h0m to go",
                (Scrub, Running),
            ),
            (
                "error scrub in progress since DATE 1.00% done",
                (ErrorScrub, Running),
            ),
            (
                "scrubbed 3 error blocks in 0 days 00:00:01 on DATE",
                (ErrorScrub, Finished),
            ),
            (
                "resilver completed with 0 errors on DATE",
                (Resilver, Finished),
            ),
            ("resilver (mirror-0) canceled on DATE", (Resilver, Canceled)),
            ("resilver of a kind not invented yet", (Resilver, Running)),
        ] {
            let scan = read(text);
            assert_eq!((scan.activity, scan.phase), expected, "{text}");
        }
        assert_eq!(parse("scan", "none requested", &TimeZone::UTC), None);
    }

    #[test]
    fn progress_is_the_same_in_each_releases_words() {
        for progress in [
            "3T / 4T scanned at 9G/s, 2T / 4T issued at 100M/s 1T resilvered, 50.00% done, 05:30:00 to go",
            "3T scanned at 9G/s, 2T issued at 100M/s, 4T total 1T resilvered, 50,00% done, 0 days 05:30:00 to go",
            "3T scanned out of 4T at 100M/s, 5h30m to go 1T resilvered, 50.00% done",
        ] {
            let scan = read(&format!("resilver in progress since DATE {progress}"));
            assert_eq!(
                (scan.done, scan.time_left),
                (Some(0.5), Some(Hours(5.5))),
                "{progress}"
            );
            assert_eq!(
                (scan.total_bytes, scan.scanned_bytes),
                (Some(4 << 40), Some(3 << 40))
            );
            assert_eq!(scan.bytes_per_second, Some(104857600.0));
        }
    }

    #[test]
    fn a_finished_rebuild_names_its_vdev_size_and_time() {
        let scan =
            read("resilvered (draid2:4d:12c:2s-0) 2G in 1 days 01:00:00 with 3 errors on DATE");
        assert_eq!(scan.rebuilding.as_deref(), Some("draid2:4d:12c:2s-0"));
        assert_eq!(
            (scan.written_bytes, scan.took),
            (Some(2 << 30), Some(Hours(25.0)))
        );
        assert_eq!(scan.errors, Some(3));
        assert_eq!(scan.time.unwrap().to_string(), "2026-12-19T08:00:00Z");
    }
}
