//! The `summary` key: whether a receiver gets the weekly summary, and on which day and at what time.

use jiff::civil::{Time, Weekday};
use serde::de::{self, Deserializer, Visitor};
use std::fmt;

const EXPECTED: &str = "true, false, or a day and a time such as \"Sunday 18:00\"";
/// `Sun`. Two letters would do for a program, but are nobody's spelling.
const SHORTEST_DAY: usize = 3;

/// A time of the week, on the machine's own clock.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct WeeklyTime {
    pub day: Weekday,
    pub time: Time,
}

impl Default for WeeklyTime {
    /// The distributions scrub on a Sunday, so this has the result.
    fn default() -> Self {
        Self {
            day: Weekday::Monday,
            time: Time::constant(9, 0, 0, 0),
        }
    }
}

impl WeeklyTime {
    /// `Sunday 18:30`, `sun 18` or `Sunday`.
    fn parse(text: &str) -> Option<Self> {
        let words: Vec<&str> = text.split_whitespace().collect();
        let (day, time) = match words[..] {
            [day] => (day, Self::default().time),
            [day, time] => (day, time_of_day(time)?),
            _ => return None,
        };
        Some(Self {
            day: weekday(day)?,
            time,
        })
    }
}

fn weekday(word: &str) -> Option<Weekday> {
    let start = word.to_lowercase();
    let is_meant = |day: &Weekday| format!("{day:?}").to_lowercase().starts_with(&start);
    let mut days = Weekday::Monday.cycle_forward().take(7);
    days.find(is_meant).filter(|_| start.len() >= SHORTEST_DAY)
}

fn time_of_day(word: &str) -> Option<Time> {
    let (hour, minute) = word.split_once(':').unwrap_or((word, "00"));
    if minute.len() != 2 {
        return None;
    }
    Time::new(hour.parse().ok()?, minute.parse().ok()?, 0, 0).ok()
}

pub fn deserialize<'de, D: Deserializer<'de>>(source: D) -> Result<Option<WeeklyTime>, D::Error> {
    source.deserialize_any(SwitchOrTime)
}

struct SwitchOrTime;

impl Visitor<'_> for SwitchOrTime {
    type Value = Option<WeeklyTime>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(EXPECTED)
    }

    fn visit_bool<E: de::Error>(self, is_on: bool) -> Result<Self::Value, E> {
        Ok(is_on.then(WeeklyTime::default))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
        // A bare word, as in `summary = true`, may have been put in quotes for us.
        if let Ok(is_on) = text.parse() {
            return self.visit_bool(is_on);
        }
        let time = WeeklyTime::parse(text);
        time.map(Some)
            .ok_or_else(|| E::custom(format!("`summary` takes {EXPECTED}")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::config::Config;

    fn summary(keys: &str) -> Result<Option<(Weekday, i8, i8)>, String> {
        let config = Config::parse(&format!("[[notify]]\nurl = 'u'\n{keys}"));
        let when = config.map_err(|error| error.to_string())?.notify[0].summary;
        Ok(when.map(|it| (it.day, it.time.hour(), it.time.minute())))
    }

    #[test]
    fn it_is_off_unless_asked_for_and_takes_a_day_and_a_time() {
        for (key, expected) in [
            ("", None),
            ("summary = false", None),
            ("summary = true", Some((Weekday::Monday, 9, 0))),
            ("summary = 'Sunday 18:30'", Some((Weekday::Sunday, 18, 30))),
            ("summary = 'thurs 7'", Some((Weekday::Thursday, 7, 0))),
            ("summary = 'SAT'", Some((Weekday::Saturday, 9, 0))),
        ] {
            assert_eq!(summary(&format!("kind = 'ntfy'\n{key}")), Ok(expected));
        }
    }

    #[test]
    fn what_is_no_time_of_the_week_is_refused_with_an_example() {
        for value in [
            "''",
            "'s 9'",
            "'9:00'",
            "'Sun 24:00'",
            "'Sun 9:5'",
            "'Sun 9 pm'",
            "7",
        ] {
            let error = summary(&format!("kind = 'ntfy'\nsummary = {value}")).unwrap_err();
            assert!(error.contains("Sunday 18:00"), "{error}");
        }
    }

    #[test]
    fn only_a_receiver_that_gathers_takes_it() {
        let error = summary("kind = 'webhook'\nsummary = true").unwrap_err();
        assert!(error.contains("only if it gathers"), "{error}");
        assert!(summary("kind = 'webhook'\nsummary = true\ngather = true").is_ok());
    }
}
