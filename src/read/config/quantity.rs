//! Durations, probabilities, rates and sizes as people type them.

use crate::facts::quoting::quoted;
use crate::facts::units::{Afr, HOURS_PER_YEAR, Hours, Probability};
use serde::de::{self, Deserializer, Visitor};
use std::fmt;

fn number(text: &str) -> Result<f64, String> {
    let text = text.trim();
    if let Some((whole, fraction)) = text.split_once(',')
        && fraction.len() == 3
        && whole != "0"
    {
        return Err(format!(
            "the comma in {} could mark decimals or thousands; use a point, or none",
            quoted(text)
        ));
    }
    let parsed = text
        .replace(',', ".")
        .replace(['_', ' '], "")
        .parse::<f64>()
        .ok();
    parsed
        .filter(|number| number.is_finite() && *number >= 0.0)
        .ok_or_else(|| format!("{} is not a number from 0 up", quoted(text)))
}

/// Splits `1.5e3 h 20m` into its first number, that number's unit, and the rest.
fn split_quantity(text: &str) -> (&str, &str, &str) {
    let is_exponent = |at: usize| {
        text[at..].starts_with(['e', 'E'])
            && text[at + 1..].starts_with(|c: char| c.is_ascii_digit() || "+-".contains(c))
    };
    let unit_start = text
        .char_indices()
        .find(|&(at, c)| c.is_alphabetic() && !is_exponent(at));
    let (number, rest) = text.split_at(unit_start.map_or(text.len(), |(at, _)| at));
    let (unit, rest) = rest.split_at(
        rest.find(|c: char| !c.is_alphabetic())
            .unwrap_or(rest.len()),
    );
    (number, unit, rest.trim())
}

/// `3d`, `72 h`, `1.5 years`, `1h 30m`.
pub fn duration(text: &str) -> Result<Hours, String> {
    let expected = || {
        format!(
            "{} is not a duration; write it like 30s, 72h or 3d",
            quoted(text)
        )
    };
    let (mut total, mut rest) = (0.0, text.trim());
    loop {
        let (amount, unit, after) = split_quantity(rest);
        if amount.trim().is_empty() {
            return Err(expected());
        }
        let amount = number(amount)?;
        total += amount
            * match unit.to_lowercase().as_str() {
                "" if amount == 0.0 => 0.0,
                "ms" => 0.001 / 3600.0,
                "s" | "sec" | "secs" | "second" | "seconds" => 1.0 / 3600.0,
                "m" | "min" | "mins" | "minute" | "minutes" => 1.0 / 60.0,
                "h" | "hr" | "hrs" | "hour" | "hours" => 1.0,
                "d" | "day" | "days" => 24.0,
                "w" | "week" | "weeks" => 168.0,
                "mo" | "month" | "months" => Hours::MONTH.0,
                "y" | "yr" | "yrs" | "year" | "years" => HOURS_PER_YEAR,
                _ => return Err(expected()),
            };
        if after.is_empty() {
            return if total <= 1e10 {
                Ok(Hours(total))
            } else {
                Err(format!("{} is over a million years", quoted(text)))
            };
        }
        rest = after;
    }
}

/// How often to do something, or how long to wait for it.
pub fn period(text: &str) -> Result<Hours, String> {
    let period = duration(text)?;
    if period.seconds() < 0.00099 || period > Hours::YEAR {
        return Err(format!("{} is not from 1ms to a year", quoted(text)));
    }
    Ok(period)
}

fn share(text: &str) -> Result<f64, String> {
    let text = text.trim();
    if let Some((part, whole)) = text.split_once(" in ").or_else(|| text.split_once('/')) {
        return Ok(number(part)? / number(&whole.replace(",000", "000"))?);
    }
    text.strip_suffix('%')
        .map_or_else(|| number(text), |percent| Ok(number(percent)? / 100.0))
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
        (self.lacks_percent_sign && value >= 1.0).then(|| {
            format!(
                "{name} = {value} means {}% a year, and is used as that. For {value}%, write \"{value}%\" or {}.",
                value * 100.0,
                value / 100.0
            )
        })
    }
}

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

pub fn correlation(text: &str) -> Result<f64, String> {
    Some(number(text)?)
        .filter(|factor| (1.0..=1000.0).contains(factor))
        .ok_or_else(|| format!("{} is not from 1 to 1000", quoted(text)))
}

/// `8TB`, `3.6 TiB`, `150MB/s`. A bare `T` is decimal, as on a drive's label.
pub fn size(text: &str) -> Result<f64, String> {
    let (amount, unit, rest) = split_quantity(text.trim().trim_end_matches("/s"));
    let unit = unit.to_ascii_uppercase();
    let power = unit.chars().next().and_then(|prefix| "BKMGTP".find(prefix));
    let base: f64 = match (power, unit.get(1..), rest) {
        (Some(_), Some("" | "B"), "") => 1000.0,
        (Some(_), Some("IB"), "") => 1024.0,
        _ => {
            return Err(format!(
                "{} is not a size; write it like 8TB, 3.6TiB or 150MB/s",
                quoted(text)
            ));
        }
    };
    let bytes = number(amount)? * base.powi(power.unwrap_or(0) as i32);
    if (1.0..=1e18).contains(&bytes) {
        Ok(bytes)
    } else {
        Err(format!("{} is not from 1 byte to 1000 PB", quoted(text)))
    }
}

/// Takes a TOML string or number as its text.
struct Typed<T>(fn(&str) -> Result<T, String>);

impl<T> Visitor<'_> for Typed<T> {
    type Value = T;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a number, or a quantity such as \"72h\" or \"2%\"")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
        self.0(text).map_err(E::custom)
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<T, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<T, E> {
        self.visit_str(&number.to_string())
    }
}

/// The parsers above, for `deserialize_with` on a field that is a `T` or an `Option<T>`.
pub mod field {
    use super::{Deserializer, Hours, Probability, Typed, TypedAfr};

    macro_rules! deserializers {
        ($($name:ident: $type:ty),*) => {$(
            pub fn $name<'de, D: Deserializer<'de>, T: From<$type>>(source: D) -> Result<T, D::Error> {
                source.deserialize_any(Typed(super::$name)).map(T::from)
            }
        )*};
    }

    deserializers!(duration: Hours, period: Hours, probability: Probability, afr: TypedAfr, correlation: f64);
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
    fn sizes_are_decimal_unless_they_say_otherwise() {
        assert_eq!(
            [size("8TB"), size("8 t"), size("1KiB"), size("150MB/s")],
            [8e12, 8e12, 1024.0, 150e6].map(Ok)
        );
        assert!(size("8").is_err());
    }
}
