//! The wordings of the `scan:`, `scrub:`, `remove:` and `expand:` entries.

use super::fields::{amount, decimal, duration, parse_date};
use crate::facts::topology::{Activity, Phase, Scan};
use crate::facts::units::Hours;
use jiff::tz::TimeZone;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_until};
use nom::character::complete::char;
use nom::combinator::opt;
use nom::sequence::{delimited, preceded, terminated};
use nom::{Parser, error::Error};

pub const NONE_REQUESTED: &str = "none requested";
/// ZFS subtracts what is done from the total, and a negative rest wraps round to centuries.
const LONGEST_REAL_ESTIMATE: Hours = Hours::from_days(3650.0);

/// What `parser` makes of `text` from the first word at which it matches.
fn find<'a, T>(
    text: &'a str,
    mut parser: impl Parser<&'a str, Output = T, Error = Error<&'a str>>,
) -> Option<T> {
    let mut starts = std::iter::once(0).chain(text.match_indices(' ').map(|(at, _)| at + 1));
    starts.find_map(|start| parser.parse(&text[start..]).ok().map(|(_, found)| found))
}

/// Reads one entry, its lines joined by single spaces. `None` if it tells of nothing we know.
pub fn parse(header: &str, text: &str, zone: &TimeZone) -> Option<Scan> {
    let activity = match header {
        _ if text.starts_with(NONE_REQUESTED) => return None,
        "remove" => Activity::Removal,
        "expand" => Activity::Expansion,
        _ if text.starts_with("resilver") => Activity::Resilver,
        _ if text.starts_with("error scrub") || text.starts_with("scrubbed") => {
            Activity::ErrorScrub
        }
        _ if text.split(' ').take(2).any(|word| word == "scrub") => Activity::Scrub,
        _ => return None,
    };
    let says = |phrases: &[&str]| phrases.iter().any(|phrase| text.contains(phrase));
    let phase = if says(&["paused"]) && activity != Activity::Resilver {
        Phase::Paused
    } else if says(&["in progress", "% done"]) {
        Phase::Running
    } else if says(&["canceled", "cancelled", "stopped"]) {
        Phase::Canceled
    } else if says(&[" in ", "completed"]) {
        Phase::Finished
    } else {
        // Work that is not said to be over is not taken to be.
        Phase::Running
    };

    let mut scan = Scan::new(activity, phase);
    if activity == Activity::Resilver {
        let verb = (tag("resilver"), opt(tag("ed")), tag(" ("));
        scan.rebuilding = find(text, preceded(verb, take_until(")"))).map(str::to_owned);
    }
    let date = text
        .split_once(" since ")
        .or_else(|| text.split_once(" on "));
    scan.time = date.and_then(|(_, date)| parse_date(date, zone));
    if phase == Phase::Finished {
        read_outcome(text, &mut scan);
    } else {
        read_progress(text, &mut scan);
    }
    Some(scan)
}

fn read_outcome(text: &str, scan: &mut Scan) {
    scan.took = find(text, preceded(alt((tag("in "), tag("after "))), duration));
    scan.written_bytes = find(text, terminated(amount, tag(" in ")));
    scan.errors = find(text, delimited(tag("with "), amount, tag(" error")));
}

fn read_progress(text: &str, scan: &mut Scan) {
    let rate = || delimited(tag("at "), amount, tag("/s"));
    let of_total = || preceded(tag("/ "), amount);
    scan.done = find(text, terminated(decimal, tag("% done"))).map(|done| (done / 100.0).min(1.0));
    let estimate = find(text, terminated(duration, tag(" to go")));
    scan.time_left = estimate.filter(|&left| !scan.has_overrun() && left < LONGEST_REAL_ESTIMATE);
    scan.total_bytes = find(text, terminated(of_total(), tag(" issued")))
        .or_else(|| find(text, terminated(amount, tag(" total"))))
        .or_else(|| find(text, alt((preceded(tag("out of "), amount), of_total()))));
    scan.scanned_bytes = find(
        text,
        terminated(amount, (opt((char(' '), of_total())), tag(" scanned"))),
    );
    scan.written_bytes = find(
        text,
        terminated(amount, alt((tag(" resilvered"), tag(" repaired")))),
    );
    // Since 0.8 the scanning rate is only that of the inventory which runs ahead of the work.
    let work = text.split_once("issued").map_or(text, |(_, after)| after);
    scan.bytes_per_second = find(work, rate()).map(|rate| rate as f64);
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
