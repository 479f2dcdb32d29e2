//! The small pieces of `zpool` output: counts, sizes, durations, dates and vdev names.
//!
//! A function that gives an `IResult` is a nom parser, and reads the start of its input.

use crate::facts::topology::{Draid, Guid, Kind};
use crate::facts::units::Hours;
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use nom::branch::alt;
use nom::bytes::complete::tag;
use nom::character::complete::{self, char, digit1, one_of, space0};
use nom::combinator::{all_consuming, consumed, map_opt, opt, recognize, value, verify};
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};
use serde_json::Value;

/// `50.25`, or `50,25` as some locales print it.
pub fn decimal(input: &str) -> IResult<&str, f64> {
    let number = recognize((digit1, opt((one_of(".,"), digit1))));
    map_opt(number, |text: &str| {
        let with_point = text.parse().ok();
        with_point.or_else(|| text.replace(',', ".").parse().ok())
    })
    .parse(input)
}

/// A count or size, exact or in ZFS's powers of 1024: `17`, `4.11K`, `0B`.
pub fn amount(input: &str) -> IResult<&str, u64> {
    const SUFFIXES_BY_POWER: &str = "BKMGTPE";

    // Whole numbers go first: a float would round the large ones.
    let (rest, digits) = digit1(input)?;
    if rest.is_empty()
        && let Ok(exact) = digits.parse()
    {
        return Ok((rest, exact));
    }

    let (rest, (number, suffix)) = (decimal, opt(one_of(SUFFIXES_BY_POWER))).parse(input)?;
    let power = suffix.and_then(|suffix| SUFFIXES_BY_POWER.find(suffix));
    let scale = 1024f64.powi(power.unwrap_or(0) as i32);
    Ok((rest, (number * scale).round() as u64))
}

/// A word that is an [`amount`] and nothing more.
pub fn parse_amount(word: &str) -> Option<u64> {
    let (_, amount) = all_consuming(amount).parse(word).ok()?;
    Some(amount)
}

/// `"4.11K"`, `"4209"` with `-p`, or `4209` with `--json-int`.
pub fn json_amount(value: &Value) -> Option<u64> {
    value.as_u64().or_else(|| parse_amount(value.as_str()?))
}

/// Whether a size is given like `7.28T`, and not to the byte.
pub fn is_rounded(size: &str) -> bool {
    size.ends_with(['K', 'M', 'G', 'T', 'P', 'E'])
}

/// Digits in a string, or with `--json-int` a number.
pub fn json_guid(value: &Value) -> Option<Guid> {
    match value {
        Value::String(digits) => Guid::parse(digits),
        number => Guid::parse(&number.as_u64()?.to_string()),
    }
}

/// `12%` or `12`, as a share of one.
pub fn parse_percentage(word: &str) -> Option<f64> {
    let percentage = terminated(decimal, opt(char('%')));
    let (_, percent) = all_consuming(percentage).parse(word).ok()?;
    (percent <= 100.0).then_some(percent / 100.0)
}

/// A length of time, in any release's form.
pub fn duration(input: &str) -> IResult<&str, Hours> {
    alt((clock_duration, lettered_duration)).parse(input)
}

/// `3 days 19:15:21` or `00:15:42`, from 0.8 on.
fn clock_duration(input: &str) -> IResult<&str, Hours> {
    let day_word = alt((tag(" days"), tag(" day")));
    let (rest, days) = opt(terminated(complete::u32, (day_word, space0))).parse(input)?;
    let (rest, hours) = terminated(complete::u32, char(':')).parse(rest)?;
    let (rest, minutes) = terminated(complete::u32, char(':')).parse(rest)?;
    let (rest, seconds) = complete::u32(rest)?;
    Ok((rest, total_time(days.unwrap_or(0), hours, minutes, seconds)))
}

/// `14h7m` as up to 0.7, or Solaris 11's `1d2h` and `3m20s`.
fn lettered_duration(input: &str) -> IResult<&str, Hours> {
    let unit = |letter| opt(terminated(complete::u32, char(letter))).map(Option::unwrap_or_default);
    let units = (unit('d'), unit('h'), unit('m'), unit('s'));

    // Each unit is optional, but there must be one.
    let (rest, (_, (days, hours, minutes, seconds))) =
        verify(consumed(units), |(text, _): &(&str, _)| !text.is_empty()).parse(input)?;
    Ok((rest, total_time(days, hours, minutes, seconds)))
}

fn total_time(days: u32, hours: u32, minutes: u32, seconds: u32) -> Hours {
    let hours = f64::from(days) * 24.0 + f64::from(hours);
    let minutes = hours * 60.0 + f64::from(minutes);
    Hours::from_seconds(minutes * 60.0 + f64::from(seconds))
}

/// `Sun Feb  4 20:54:25 2024` at the start of `text`, with or without a zone before the year.
///
/// The JSON can have its dates in the language of the locale. Those give `None`, not a guess.
pub fn parse_date(text: &str, local_zone: &TimeZone) -> Option<Timestamp> {
    let words: Vec<&str> = text.split_whitespace().take(6).collect();
    let [_weekday, month, day, time, zone_and_year @ ..] = words.as_slice() else {
        return None;
    };
    let year = zone_and_year
        .iter()
        .map(|word| word.trim_end_matches(','))
        .find(|word| word.len() == 4 && is_all_digits(word))?;
    let civil = DateTime::strptime("%b %d %T %Y", format!("{month} {day} {time} {year}")).ok()?;

    let zone = if words.contains(&"UTC") {
        &TimeZone::UTC
    } else {
        local_zone
    };
    zone.to_timestamp(civil).ok()
}

/// The kind of group that `name` names, if it is one that we know: `mirror-0`, `raidz2-1`,
/// `draid2:4d:12c:2s-0`, `replacing-3`, `spare-3`. Old releases leave the number out.
pub fn group_kind(name: &str) -> Option<Kind> {
    let kind = alt((
        value(Kind::Mirror, tag("mirror")),
        value(Kind::Replacing, tag("replacing")),
        value(Kind::Spare, tag("spare")),
        preceded(tag("raidz"), parity).map(|parity| Kind::Raidz { parity }),
        preceded(tag("draid"), draid_layout).map(Kind::Draid),
    ));
    let number = opt((char('-'), digit1));

    let (_, kind) = all_consuming(terminated(kind, number)).parse(name).ok()?;
    Some(kind)
}

/// The `2` of `raidz2`. A plain `raidz` has a parity of one.
fn parity(input: &str) -> IResult<&str, usize> {
    let (rest, digit) = opt(one_of("123")).parse(input)?;
    let parity = digit.and_then(|digit| digit.to_digit(10)).unwrap_or(1);
    Ok((rest, parity as usize))
}

/// The `2:4d:12c:2s` after `draid`: parity, data drives, children and spares.
/// With failure domains, a `:24w` before the spares counts the children of them all.
fn draid_layout(input: &str) -> IResult<&str, Draid> {
    let count = |letter| opt(delimited(char(':'), complete::u16, char(letter)).map(usize::from));
    let (rest, (parity, data, children, width, spares)) =
        (parity, count('d'), count('c'), count('w'), count('s')).parse(input)?;

    let draid = Draid {
        parity,
        data,
        children: width.or(children),
        spares: spares.unwrap_or(0),
        has_failure_domains: width.is_some(),
    };
    Ok((rest, draid))
}

/// Whether `name` stands for a vdev that was removed and holds nothing: `indirect-1`, `hole`.
///
/// Removing a data vdev, from 0.8 on, leaves the first; removing a log leaves the second.
pub fn is_placeholder(name: &str) -> bool {
    let stem = name
        .trim_end_matches(|character: char| character.is_ascii_digit())
        .trim_end_matches('-');
    matches!(stem, "indirect" | "hole")
}

/// Whether `name` is a vdev's 64-bit GUID. One in 10^10 has fewer than ten digits.
///
/// ZFS shows it for a device that was missing at import, and for every vdev under `-g`.
pub fn is_guid(name: &str) -> bool {
    name.len() >= 10 && is_all_digits(name)
}

fn is_all_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The words of `lines` with one space between each two, cut to `most_chars`.
pub fn on_one_line<'a>(lines: impl IntoIterator<Item = &'a str>, most_chars: usize) -> String {
    lines
        .into_iter()
        .flat_map(str::split_whitespace)
        .flat_map(|word| std::iter::once(' ').chain(word.chars()))
        .skip(1)
        .take(most_chars)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_are_exact_or_in_powers_of_1024() {
        assert_eq!(parse_amount("4.11K"), Some(4209));
        assert_eq!(parse_amount("4,11K"), Some(4209));
        assert_eq!(parse_amount("0B"), Some(0));
        assert_eq!(parse_amount("9007199254740993"), Some(9007199254740993));
        assert_eq!(parse_amount("-"), None);
    }

    #[test]
    fn every_releases_durations_are_read() {
        let hours = |text| duration(text).unwrap().1.0;
        assert_eq!(hours("2 days 01:30:00"), 49.5);
        assert_eq!(hours("00:15:00"), 0.25);
        assert_eq!(hours("14h30m"), 14.5);
        assert_eq!(hours("1d2h"), 26.0);
        assert!(duration("soon").is_err());
    }

    #[test]
    fn dates_are_local_unless_they_say_utc() {
        let berlin = TimeZone::fixed(jiff::tz::offset(1));
        let read = |text| parse_date(text, &berlin).map(|time| time.to_string());
        assert_eq!(
            read("Sun Feb  4 20:54:25 2024").unwrap(),
            "2024-02-04T19:54:25Z"
        );
        assert_eq!(
            read("Sun Feb 4 20:54:25 UTC 2024").unwrap(),
            "2024-02-04T20:54:25Z"
        );
        assert_eq!(read("So 04 Feb 2024 20:54:25 CET"), None);
    }

    #[test]
    fn leaves_named_like_groups_are_not_groups() {
        assert_eq!(group_kind("raidz"), Some(Kind::Raidz { parity: 1 }));
        for leaf in ["draid2-0-1", "mirror-disk1", "spare1", "raidz4-0"] {
            assert_eq!(group_kind(leaf), None, "{leaf}");
        }
    }
}
