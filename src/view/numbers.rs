//! Numbers as people say them.
//!
//! Estimates get two significant digits. A drive's rate is uncertain by several times either way,
//! so more would claim what is not known. The JSON and the metrics keep the full figures.

use crate::facts::units::{Afr, Hours, Probability};

/// `1,234,567`.
pub fn grouped(number: f64) -> String {
    let digits = (number.abs().round() as u64).to_string();
    let groups = digits
        .as_bytes()
        .rchunks(3)
        .rev()
        .map(String::from_utf8_lossy);
    groups.collect::<Vec<_>>().join(",")
}

/// `1 failure`, `2 failures`.
pub fn count(number: f64, noun: &str) -> String {
    format!(
        "{} {noun}{}",
        grouped(number),
        if number.round() == 1.0 { "" } else { "s" }
    )
}

fn two_digits(number: f64) -> f64 {
    let shift = 1 - number.log10().floor().clamp(-300.0, 300.0) as i32;
    // Dividing by an exact power of ten gives the float that prints shortest.
    let scale = 10f64.powi(shift.abs());
    if shift > 0 {
        (number * scale).round() / scale
    } else {
        (number / scale).round() * scale
    }
}

/// To two significant digits: `0.053`, `7.1`, `2,400`, `3.2 million`, `4.1e18`.
pub fn rough(number: f64) -> String {
    let number = two_digits(number);
    let named = [(1e12, "trillion"), (1e9, "billion"), (1e6, "million")];
    match named.into_iter().find(|&(scale, _)| number >= scale) {
        _ if number >= 1e15 || (number > 0.0 && number < 1e-4) => format!("{number:.1e}"),
        Some((scale, name)) => format!("{} {name}", rough(number / scale)),
        None if number >= 10.0 => grouped(number),
        None => number.to_string(),
    }
}

/// Past these, what the model leaves out decides, so people are told nothing finer of a real pool.
pub const FINEST_ODDS: Probability = Probability(1e-6);
const LONGEST_MTTDL_YEARS: f64 = 1e6;
pub const UNDER_FINEST_ODDS: &str = "under 1 in a million";

fn is_too_fine(probability: Probability) -> bool {
    Probability::NEVER < probability && probability < FINEST_ODDS
}

/// `1 in 2,400`, or `under 1 in a million`.
pub fn odds(probability: Probability) -> String {
    if is_too_fine(probability) {
        UNDER_FINEST_ODDS.to_owned()
    } else {
        precise_odds(probability)
    }
}

/// `2,400 years`, or `over a million years`.
pub fn mttdl(time: Hours) -> String {
    if time.years() > LONGEST_MTTDL_YEARS {
        "over a million years".to_owned()
    } else {
        duration(time)
    }
}

/// `1 in 32 million`, for the calculator, which compares layouts on paper.
///
/// Only 1 is "certain" and only 0 is "none": rounding must not make either of a chance that is
/// near.
pub fn precise_odds(probability: Probability) -> String {
    match probability.0 {
        1.0.. => "certain".to_owned(),
        0.995.. => "over 99%".to_owned(),
        likely @ 0.5.. => format!("{:.0}%", likely * 100.0),
        chance @ 1e-300.. => format!("1 in {}", rough(1.0 / chance)),
        // Much finer, and its inverse is infinite.
        chance if chance > 0.0 => "under 1 in 1e300".to_owned(),
        _ => "none".to_owned(),
    }
}

/// With no comma, since `1,500%` is one and a half percent in much of the world, and is not read back.
pub fn percent(share: f64) -> String {
    format!("{}%", rough(share * 100.0).replace(',', ""))
}

pub fn afr(afr: Afr) -> String {
    percent(afr.0)
}

pub fn duration(time: Hours) -> String {
    let (amount, unit) = match time.0 {
        _ if time.years() >= 1.0 => (time.years(), "year"),
        48.0.. => (time.days(), "day"),
        1.0.. => (time.0, "hour"),
        _ if time.seconds() >= 90.0 => ((time.0 * 60.0).round(), "minute"),
        _ => (time.seconds().round(), "second"),
    };
    let amount = rough(amount);
    let plural = if amount == "1" { "" } else { "s" };
    format!("{amount} {unit}{plural}")
}

/// In the powers of 1024 that ZFS uses.
pub fn bytes(bytes: u64) -> String {
    let power = bytes.max(1).ilog(1024);
    let unit = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"][power as usize];
    format!(
        "{:.*} {unit}",
        usize::from(power > 0),
        bytes as f64 / 1024f64.powi(power as i32)
    )
}

/// `a, b, c and 4 more`.
pub fn some_of(mut names: Vec<String>, most: usize) -> String {
    if names.len() > most {
        let more = names.split_off(most).len();
        names.push(format!("{more} more"));
    }
    match names.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => names.concat(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::config::{Config, quantity};
    use crate::testing::seeded_cases;
    use proptest::prelude::*;

    /// Two digits are out by a twentieth at most.
    fn is_close(read: f64, meant: f64) -> bool {
        (read - meant).abs() <= 0.0501 * meant
    }

    /// As a flag or the form reads it, which the config must agree with, in quotes and without.
    fn read_back(said: &str) -> f64 {
        let read = quantity::probability(said).unwrap();
        for value in [said.to_owned(), format!("'{said}'")] {
            let config = Config::parse(&format!("alerts.warning = {value}")).unwrap();
            assert_eq!(config.alerts.warning, Some(read), "{value}");
        }
        read.0
    }

    fn chances() -> impl Strategy<Value = f64> {
        let power = prop_oneof![-7.0..0.0, -16.0..0.0, -300.0..0.0];
        prop_oneof![
            4 => power.prop_map(|power| 10f64.powf(power)),
            2 => 0.0..1.0,
            1 => (0..20i32).prop_map(|power| 10f64.powi(-power)),
            1 => prop::sample::select(vec![0.0, 0.5, 0.995]),
        ]
    }

    proptest! {
        #![proptest_config(seeded_cases(500))]

        #[test]
        fn every_chance_that_is_said_reads_back(chance in chances()) {
            for said in [precise_odds(Probability(chance)), percent(chance)] {
                prop_assert!(is_close(read_back(&said), chance), "{said}");
            }
            let said = odds(Probability(chance));
            let bounded = if chance > 0.0 { chance.max(FINEST_ODDS.0) } else { 0.0 };
            prop_assert!(is_close(read_back(&said), bounded), "{said}");
        }

        #[test]
        fn every_rate_that_is_said_reads_back(power in prop_oneof![-6.0..3.0, Just(-6.0), Just(3.0)]) {
            let rate = 10f64.powf(power);
            let said = afr(Afr(rate));
            prop_assert!(is_close(quantity::afr(&said).unwrap().afr.0, rate), "{said}");
        }
    }

    #[test]
    fn the_finest_chance_is_still_a_number() {
        assert!(read_back(&precise_odds(Probability(1e-320))) > 0.0);
    }

    #[test]
    fn odds_have_two_digits_and_never_round_to_certain_or_none() {
        for (chance, said) in [
            (4.21e-4, "1 in 2,400"),
            (0.3, "1 in 3.3"),
            (3.1e-8, "1 in 32 million"),
            (1.001e-6, "1 in 1 million"),
            (2e-30, "1 in 5.0e29"),
            (0.9999, "over 99%"),
            (1.0, "certain"),
        ] {
            assert_eq!(precise_odds(Probability(chance)), said);
        }
    }

    #[test]
    fn nothing_of_a_real_pool_is_told_past_a_million() {
        let said = [1e-6, 9.9e-7, 1e-30, 0.0].map(|chance| odds(Probability(chance)));
        assert_eq!(
            said,
            [
                "1 in 1 million",
                "under 1 in a million",
                "under 1 in a million",
                "none"
            ]
        );
        assert_eq!(
            [9e5, 5.3e8].map(|years| mttdl(Hours::YEAR * years)),
            ["900,000 years", "over a million years"]
        );
    }

    #[test]
    fn durations_take_the_unit_that_fits() {
        assert_eq!(
            [0.01, 0.5, 20.0, 92.0, 8760.0].map(|hours| duration(Hours(hours))),
            ["36 seconds", "30 minutes", "20 hours", "3.8 days", "1 year"]
        );
    }
}
