//! The small pieces of `zpool` output: counts, sizes, durations, dates and vdev names.

use crate::facts::topology::{Draid, Kind};
use crate::facts::units::Hours;
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use nom::branch::alt;
use nom::bytes::complete::tag;
use nom::character::complete::{char, digit1, one_of, space0, u16 as small, u32 as whole};
use nom::combinator::{all_consuming, map_opt, opt, recognize, value};
use nom::sequence::{preceded, terminated};
use nom::{IResult, Parser};

/// A number with a decimal point or comma.
pub fn decimal(input: &str) -> IResult<&str, f64> {
    let number = recognize((digit1, opt((one_of(".,"), digit1))));
    map_opt(number, |text: &str| text.replace(',', ".").parse().ok()).parse(input)
}

/// A count or size, exact or in ZFS's powers of 1024: `17`, `4.11K`, `0B`.
pub fn amount(input: &str) -> IResult<&str, u64> {
    const SUFFIXES: &str = "BKMGTPE";
    // Whole numbers go first: a float would round the large ones.
    let (rest, digits) = digit1(input)?;
    if rest.is_empty()
        && let Ok(exact) = digits.parse()
    {
        return Ok((rest, exact));
    }
    let (rest, (number, suffix)) = (decimal, opt(one_of(SUFFIXES))).parse(input)?;
    let power = suffix.and_then(|suffix| SUFFIXES.find(suffix)).unwrap_or(0);
    Ok((rest, (number * 1024f64.powi(power as i32)).round() as u64))
}

pub fn parse_amount(word: &str) -> Option<u64> {
    all_consuming(amount)
        .parse(word)
        .ok()
        .map(|(_, amount)| amount)
}

/// Whether a size is given like `7.28T`, and not to the byte.
pub fn is_rounded(size: &str) -> bool {
    size.ends_with(['K', 'M', 'G', 'T', 'P', 'E'])
}

/// `12%` or `12`, as a share of one.
pub fn parse_percentage(word: &str) -> Option<f64> {
    let (_, percent) = all_consuming(terminated(decimal, opt(char('%'))))
        .parse(word)
        .ok()?;
    (percent <= 100.0).then_some(percent / 100.0)
}

/// `3 days 19:15:21`, `00:15:42`, `14h7m` or Solaris 11's `1d2h` and `3m20s`.
pub fn duration(input: &str) -> IResult<&str, Hours> {
    let days = opt(terminated(
        whole,
        (alt((tag(" days"), tag(" day"))), space0),
    ));
    let clock = (
        days,
        whole,
        preceded(char(':'), whole),
        preceded(char(':'), whole),
    )
        .map(|(days, hours, minutes, seconds)| [days, Some(hours), Some(minutes), Some(seconds)]);
    let unit = |letter| opt(terminated(whole, char(letter)));
    let letters = (unit('d'), unit('h'), unit('m'), unit('s')).map(<[Option<u32>; 4]>::from);
    map_opt(alt((clock, letters)), |parts| {
        let scaled = parts.into_iter().zip([86400.0, 3600.0, 60.0, 1.0]);
        let seconds = scaled.filter_map(|(part, scale)| Some(f64::from(part?) * scale));
        seconds
            .reduce(|sum, part| sum + part)
            .map(Hours::from_seconds)
    })
    .parse(input)
}

/// Reads `Sun Feb  4 20:54:25 2024` at the start of `text`, with or without a zone before the year.
pub fn parse_date(text: &str, zone: &TimeZone) -> Option<Timestamp> {
    let words: Vec<&str> = text.split_whitespace().take(6).collect();
    let [_weekday, month, day, time, rest @ ..] = words.as_slice() else {
        return None;
    };
    let mut rest = rest.iter().map(|word| word.trim_end_matches(','));
    let year =
        rest.find(|word| word.len() == 4 && word.bytes().all(|byte| byte.is_ascii_digit()))?;
    let civil = DateTime::strptime("%b %d %T %Y", format!("{month} {day} {time} {year}")).ok()?;
    let zone = if words.contains(&"UTC") {
        &TimeZone::UTC
    } else {
        zone
    };
    zone.to_timestamp(civil).ok()
}

/// The kind of group that `name` names, if it names one that we know.
pub fn group_kind(name: &str) -> Option<Kind> {
    let level = || opt(one_of("123")).map(|level| level.map_or(1, |digit| digit as usize - 48));
    let option = |letter| {
        opt(preceded(
            char(':'),
            terminated(small.map(usize::from), char(letter)),
        ))
    };
    let draid = (level(), option('d'), option('c'), option('w'), option('s')).map(
        |(parity, data, children, width, spares)| {
            Kind::Draid(Draid {
                parity,
                data,
                children: width.or(children),
                spares: spares.unwrap_or(0),
                has_failure_domains: width.is_some(),
            })
        },
    );
    let kind = alt((
        value(Kind::Mirror, tag("mirror")),
        value(Kind::Replacing, tag("replacing")),
        value(Kind::Spare, tag("spare")),
        preceded(tag("raidz"), level()).map(|parity| Kind::Raidz { parity }),
        preceded(tag("draid"), draid),
    ));
    let parsed: IResult<&str, Kind> =
        all_consuming(terminated(kind, opt((char('-'), digit1)))).parse(name);
    parsed.ok().map(|(_, kind)| kind)
}

/// Whether `name` stands for a vdev that was removed and holds nothing.
pub fn is_placeholder(name: &str) -> bool {
    let stem = name
        .trim_end_matches(|c: char| c.is_ascii_digit())
        .trim_end_matches('-');
    matches!(stem, "indirect" | "hole")
}

/// Whether `name` is a vdev's 64-bit GUID. One in 10^10 has fewer than ten digits.
pub fn is_guid(name: &str) -> bool {
    name.len() >= 10 && name.bytes().all(|byte| byte.is_ascii_digit())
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
