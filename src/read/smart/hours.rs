//! A drive's age, from the several clocks that it keeps.

use super::quirks::Quirks;
use super::self_test;
use super::stated::Stated;

/// 23 years. Beyond that the counter is in some other unit, or has an offset.
const MOST_PLAUSIBLE_HOURS: u64 = 200_000;
/// How far a log's clock may run ahead of the hour counter before it shows a restart.
const CLOCK_SLACK_HOURS: u64 = 1000;
/// Minutes and half-minutes, which attribute 9 counts on some drives that smartctl does not know.
const TICKS_PER_HOUR: [u64; 2] = [60, 120];

#[derive(Clone, Copy)]
pub struct Age {
    /// What the drive's own counter says.
    pub counter: u64,
    /// With the hours that the counter has lost.
    pub total: u64,
}

fn is_plausible(hours: &u64) -> bool {
    *hours <= MOST_PLAUSIBLE_HOURS
}

pub fn read(stated: &Stated, quirks: &Quirks, notes: &mut Vec<String>) -> Option<Age> {
    let from_attribute = stated
        .attribute(9)
        .and_then(|attribute| attribute.raw_number());
    let counter = counter(stated, from_attribute);

    if let Some(farm) = stated
        .farm_hours
        .filter(is_plausible)
        .filter(|&farm| Some(farm) > counter)
    {
        if let Some(counter) = counter.filter(|counter| farm > counter + CLOCK_SLACK_HOURS) {
            notes.push(format!(
                "SMART says {counter} hours and Seagate's FARM log {farm}: the counter was reset, and FARM is used."
            ));
        }
        return Some(Age {
            counter: counter.unwrap_or(farm),
            total: farm,
        });
    }

    let Some(counter) = counter else {
        if let Some(absurd) = stated.statistics.hours.or(stated.hours).or(from_attribute) {
            notes.push(format!(
                "The drive claims {absurd} power-on hours, which cannot be, so its age is unknown."
            ));
        }
        return None;
    };

    let lost = hours_before_a_restart(stated, quirks, counter);
    if let Some(lost) = lost {
        notes.push(format!(
            "A self-test ran at hour {lost} and the counter now says {counter}: \
             it has wrapped or been reset, and the two are added."
        ));
    }
    Some(Age {
        counter,
        total: counter + lost.unwrap_or(0),
    })
}

/// Where the statistics and attribute 9 differ, the lower one has stood still or restarted.
fn counter(stated: &Stated, from_attribute: Option<u64>) -> Option<u64> {
    let Some(statistics) = stated.statistics.hours.filter(is_plausible) else {
        return [stated.hours, from_attribute]
            .into_iter()
            .flatten()
            .find(is_plausible);
    };
    let is_in_ticks = |claim: &u64| {
        statistics > 1
            && TICKS_PER_HOUR
                .iter()
                .any(|ticks| claim / ticks == statistics)
    };
    let attribute = from_attribute
        .filter(is_plausible)
        .filter(|claim| !is_in_ticks(claim));
    Some(statistics.max(attribute.unwrap_or(0)))
}

fn hours_before_a_restart(stated: &Stated, quirks: &Quirks, counter: u64) -> Option<u64> {
    let counts_hours = stated
        .attribute(9)
        .is_some_and(|attribute| attribute.name == "Power_On_Hours");
    if !counts_hours || self_test::is_damaged(&stated.self_tests) || quirks.has_own_log_clock() {
        return None;
    }
    let logged = || stated.self_tests.iter().filter_map(|test| test.hour);
    // Old drives log in other units; a newest entry that fits the counter rules that out.
    let log_is_in_hours = stated.rotation_rate > Some(0.0) || logged().next()? <= counter;
    logged()
        .filter(is_plausible)
        .max()
        .filter(|&latest| log_is_in_hours && latest > counter + CLOCK_SLACK_HOURS)
}
