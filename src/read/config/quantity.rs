//! Durations, probabilities, rates and sizes as people type them.
//!
//! The config, the flags and the calculator's form all use these. What could be read in two ways is
//! refused, or draws a warning, since a threshold that is out by a hundred times looks like any
//! other.

use crate::facts::quoting::quoted;
use crate::facts::units::{Afr, HOURS_PER_YEAR, Hours, Probability};

/// A little over a million years.
const LONGEST_DURATION: Hours = Hours(1e10);
/// A millisecond, less what it may lose to rounding as hours.
const SHORTEST_PERIOD_SECONDS: f64 = 0.00099;

/// What goes between groups of digits, and can never mark decimals.
const DIGIT_SPACERS: [char; 4] = [' ', '_', '\'', '’'];
const SCALES: [(&str, f64); 5] = [
    ("hundred", 1e2),
    ("thousand", 1e3),
    ("million", 1e6),
    ("billion", 1e9),
    ("trillion", 1e12),
];
/// How a figure that was rounded off begins. It is read as its bound.
const BOUNDS: [&str; 4] = ["under ", "over ", "<", ">"];

/// `1.5`, `1,5`, `1e-4`, `10 000`, `1,500,000`. It refuses `1,500`, which is one and a half in much
/// of the world.
fn number(text: &str) -> Result<f64, String> {
    let digits = text.trim().replace(DIGIT_SPACERS, "");
    let plain = match without_thousands(&digits, ',').or_else(|| without_thousands(&digits, '.')) {
        Some(plain) if digits.matches([',', '.']).count() > 1 => plain,
        Some(_) if digits.contains(',') => return Err(in_two_ways(text, "comma")),
        _ => digits,
    };

    match plain.replace(',', ".").parse::<f64>() {
        Ok(number) if number.is_finite() && number >= 0.0 => Ok(number),
        _ => Err(format!("{} is not a number from 0 up", quoted(text))),
    }
}

/// `digits` without each `mark`, if those stand where they would between thousands.
fn without_thousands(digits: &str, mark: char) -> Option<String> {
    let decimal_mark = if mark == ',' { '.' } else { ',' };
    let (whole, fraction) = digits.split_at(digits.find(decimal_mark).unwrap_or(digits.len()));
    let (first, others) = whole.split_once(mark)?;

    let is_group = |group: &str| group.len() == 3 && group.bytes().all(|it| it.is_ascii_digit());
    let is_grouped =
        !first.is_empty() && !first.starts_with('0') && others.split(mark).all(is_group);
    is_grouped.then(|| whole.replace(mark, "") + fraction)
}

fn in_two_ways(text: &str, mark: &str) -> String {
    let thousands = text.trim().replace([',', '.'], "");
    format!(
        "the {mark} in {} could mark decimals or thousands; write {} for thousands, \
        or add a 0 at the end for decimals",
        quoted(text),
        quoted(&thousands)
    )
}

/// The first number of some text, and its unit: in `1.5e3 h 20m`, they are `1.5e3 ` and `h`.
struct AmountWithUnit<'a> {
    amount: &'a str,
    unit: &'a str,
    rest: &'a str,
}

impl<'a> AmountWithUnit<'a> {
    fn first_of(text: &'a str) -> Self {
        let unit_start = text
            .match_indices(char::is_alphabetic)
            .map(|(index, _)| index)
            .find(|&index| !starts_with_exponent(&text[index..]));
        let (amount, from_unit) = text.split_at(unit_start.unwrap_or(text.len()));

        let rest = from_unit.trim_start_matches(char::is_alphabetic);
        Self {
            amount,
            unit: &from_unit[..from_unit.len() - rest.len()],
            rest: rest.trim(),
        }
    }
}

fn starts_with_exponent(text: &str) -> bool {
    matches!(
        text.as_bytes(),
        [b'e' | b'E', b'0'..=b'9' | b'+' | b'-', ..]
    )
}

/// `3d`, `72 h`, `1.5 years`, `1h 30m`. Only `0` needs no unit.
pub fn duration(text: &str) -> Result<Hours, String> {
    let not_a_duration = || {
        let text = quoted(text);
        format!("{text} is not a duration; write it like 30s, 72h or 3d")
    };

    let mut total = Hours::ZERO;
    let mut rest = text.trim();
    loop {
        let term = AmountWithUnit::first_of(rest);
        if term.amount.trim().is_empty() {
            return Err(not_a_duration());
        }

        let amount = number(term.amount)?;
        if amount != 0.0 || !term.unit.is_empty() {
            let unit = unit_of_time(term.unit).ok_or_else(not_a_duration)?;
            total = total + unit * amount;
        }

        rest = term.rest;
        if rest.is_empty() {
            break;
        }
    }

    if total > LONGEST_DURATION {
        return Err(format!("{} is over a million years", quoted(text)));
    }
    Ok(total)
}

fn unit_of_time(name: &str) -> Option<Hours> {
    let hours = match name.to_lowercase().as_str() {
        "ms" => 0.001 / 3600.0,
        "s" | "sec" | "secs" | "second" | "seconds" => 1.0 / 3600.0,
        "m" | "min" | "mins" | "minute" | "minutes" => 1.0 / 60.0,
        "h" | "hr" | "hrs" | "hour" | "hours" => 1.0,
        "d" | "day" | "days" => 24.0,
        "w" | "week" | "weeks" => 168.0,
        "mo" | "month" | "months" => Hours::MONTH.0,
        "y" | "yr" | "yrs" | "year" | "years" => HOURS_PER_YEAR,
        _ => return None,
    };
    Some(Hours(hours))
}

/// How often to do something, or how long to wait for it.
pub fn period(text: &str) -> Result<Hours, String> {
    let period = duration(text)?;
    if period.seconds() < SHORTEST_PERIOD_SECONDS || period > Hours::YEAR {
        return Err(format!("{} is not from 1ms to a year", quoted(text)));
    }
    Ok(period)
}

/// `0.02`, `2%`, `1 in 50`, `1/50`, and each way in which `view::numbers` says a chance.
fn share(text: &str) -> Result<f64, String> {
    let words = text.to_lowercase();
    let words = words.split_whitespace().collect::<Vec<_>>().join(" ");
    let figure = BOUNDS.iter().find_map(|bound| words.strip_prefix(bound));
    let figure = figure.unwrap_or(&words).trim();

    if let Some((part, whole)) = figure.split_once(" in ").or_else(|| figure.split_once('/')) {
        return Ok(count(part)? / count(whole)?);
    }
    if let Some(percent) = figure.strip_suffix('%') {
        return Ok(number(percent)? / 100.0);
    }
    match figure {
        "certain" => Ok(1.0),
        "none" => Ok(0.0),
        _ if !figure.contains(|character: char| character.is_ascii_digit()) => Err(format!(
            "{} is not a share; write it like 0.02, 2% or 1 in 50",
            quoted(text)
        )),
        _ => number(figure),
    }
}

/// Either side of `1 in 3,300`: also `3.3`, `1.5 million`, `a million` and `one`.
fn count(text: &str) -> Result<f64, String> {
    let text = text.trim();
    for (name, scale) in SCALES {
        if let Some(amount) = text.strip_suffix(name) {
            return Ok(scale * spelled_number(amount)?);
        }
    }

    // Odds are never given to three decimals, and are printed with this comma. Those who write
    // `3.300` mostly mean the same, but a thousandfold error is too much to risk on a guess.
    match (without_thousands(text, ','), without_thousands(text, '.')) {
        (Some(plain), _) => number(&plain),
        (_, Some(_)) if text.matches([',', '.']).count() == 1 => Err(in_two_ways(text, "point")),
        _ => spelled_number(text),
    }
}

fn spelled_number(text: &str) -> Result<f64, String> {
    match text.trim() {
        "a" | "one" => Ok(1.0),
        digits => number(digits),
    }
}

/// `1e-4`, `0.01%`, `1 in 10000`.
pub fn probability(text: &str) -> Result<Probability, String> {
    match share(text)? {
        chance @ ..=1.0 => Ok(Probability(chance)),
        _ => Err(format!(
            "{} is not a probability from 0 to 1; a percentage needs its % sign",
            quoted(text)
        )),
    }
}

/// An AFR, and whether it may have been meant as a percentage.
#[derive(Debug, Clone, Copy)]
pub struct TypedAfr {
    pub afr: Afr,
    lacks_percent_sign: bool,
}

impl TypedAfr {
    /// A rate can exceed 100%, so the value stands: reading it as less could hide a real risk.
    pub fn warning(self, name: &str) -> Option<String> {
        let value = self.afr.0;
        if !self.lacks_percent_sign || value < 1.0 {
            return None;
        }

        let as_read = value * 100.0;
        let as_likely_meant = value / 100.0;
        Some(format!(
            "{name} = {value} means {as_read}% a year, and is used as that. \
            For {value}%, write \"{value}%\" or {as_likely_meant}."
        ))
    }
}

/// `2%` or `0.02`.
pub fn afr(text: &str) -> Result<TypedAfr, String> {
    match share(text)? {
        rate @ 1e-6..=1000.0 => Ok(TypedAfr {
            afr: Afr(rate),
            lacks_percent_sign: !text.contains('%'),
        }),
        _ => Err(format!(
            "{} is not an AFR from 0.0001% to 100000%; no drive's is zero",
            quoted(text)
        )),
    }
}

/// How many times likelier drives are to fail during a repair.
pub fn correlation(text: &str) -> Result<f64, String> {
    match number(text)? {
        factor @ 1.0..=1000.0 => Ok(factor),
        _ => Err(format!("{} is not from 1 to 1000", quoted(text))),
    }
}

/// `8TB`, `3.6 TiB`, `150MB/s`, in bytes.
pub fn size(text: &str) -> Result<f64, String> {
    let term = AmountWithUnit::first_of(text.trim().trim_end_matches("/s"));
    let Some(unit) = unit_of_size(term.unit).filter(|_| term.rest.is_empty()) else {
        let text = quoted(text);
        return Err(format!(
            "{text} is not a size; write it like 8TB, 3.6TiB or 150MB/s"
        ));
    };

    match number(term.amount)? * unit {
        bytes @ 1.0..=1e18 => Ok(bytes),
        _ => Err(format!("{} is not from 1 byte to 1000 PB", quoted(text))),
    }
}

/// A bare `T` is decimal, as on a drive's label.
fn unit_of_size(name: &str) -> Option<f64> {
    const PREFIXES_BY_POWER: &str = "BKMGTP";

    let name = name.to_ascii_uppercase();
    let (prefix, ending) = name.split_at_checked(1)?;
    let power = PREFIXES_BY_POWER.find(prefix)?;
    let base: f64 = match ending {
        "" | "B" => 1000.0,
        "IB" => 1024.0,
        _ => return None,
    };
    Some(base.powi(power as i32))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_are_read_as_people_type_them() {
        for text in [
            "3d", "72 h", "72H", " 3 days ", "2d 24h", "1,5d36h", "7.2e1h", "4320min",
        ] {
            assert!((duration(text).unwrap().0 - 72.0).abs() < 1e-9, "{text}");
        }
        for text in ["72", "", "h", "-3d", "3 parsecs", "1e400h"] {
            assert!(duration(text).is_err(), "{text}");
        }
        assert!(
            duration("35,000 h")
                .unwrap_err()
                .contains("decimals or thousands")
        );
    }

    #[test]
    fn probabilities_are_read_as_people_type_them() {
        for text in ["1e-4", "0.01%", "0,01 %", "1 in 10,000", "1/10000"] {
            assert!(
                (probability(text).unwrap().0 - 1e-4).abs() < 1e-18,
                "{text}"
            );
        }
        for text in ["1.5", "nan", "1 in 0", "0/0"] {
            assert!(probability(text).is_err(), "{text}");
        }
    }

    #[test]
    fn odds_are_read_with_separators_and_in_words() {
        for (text, one_in) in [
            ("1 in 1,500,000", 1.5e6),
            ("1 in 1.500.000", 1.5e6),
            ("1 in 1 500 000", 1.5e6),
            ("1/1'500'000", 1.5e6),
            ("1 in 1.5 million", 1.5e6),
            ("1  IN 1,5 Million", 1.5e6),
            ("1 in 3,300", 3300.0),
            ("1 in 3,300.5", 3300.5),
            ("1 in 3,3", 3.3),
            ("1 in 3.3000", 3.3),
            ("one in a thousand", 1e3),
            ("under 1 in a million", 1e6),
            ("<1%", 100.0),
        ] {
            let chance = probability(text).unwrap().0;
            assert!((chance * one_in - 1.0).abs() < 1e-12, "{text}");
        }
    }

    #[test]
    fn odds_that_could_be_read_in_two_ways_are_refused() {
        for text in ["1 in 3.300", "1 in 1,500 million", "1,500%"] {
            let refusal = probability(text).unwrap_err();
            assert!(refusal.contains("decimals or thousands"), "{refusal}");
        }
        for text in [
            "1 in 1,50,000",
            "1 in 1,500,00",
            "1 in million",
            "1 in 2m",
            "1:50",
        ] {
            assert!(probability(text).is_err(), "{text}");
        }
    }

    #[test]
    fn sizes_are_decimal_unless_they_say_otherwise() {
        assert_eq!(
            [size("8TB"), size("8 t"), size("1KiB"), size("150MB/s")],
            [8e12, 8e12, 1024.0, 150e6].map(Ok)
        );
        assert!(size("8").is_err());
    }
}
