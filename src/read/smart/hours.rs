//! A drive's age, from the several clocks that it keeps.
//!
//! Its counter can stand still, wrap or be reset. Seagate's FARM log and the hours in the self-test
//! log survive that, so either can show that the drive is older than it says.

use super::quirks::Quirks;
use super::self_test;
use super::stated::{Stated, id};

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

pub fn read(stated: &Stated, quirks: &Quirks, notes: &mut Vec<String>) -> Option<Age> {
    let counter = counter(stated);
    if let Some(farm) = stated.farm_hours.filter(is_plausible)
        && Some(farm) > counter
    {
        return Some(by_farm_log(farm, counter.unwrap_or(farm), notes));
    }
    if let Some(counter) = counter {
        return Some(by_counter(stated, quirks, counter, notes));
    }

    let from_attribute = stated.raw_number(id::POWER_ON_HOURS);
    if let Some(absurd) = stated.statistics.hours.or(stated.hours).or(from_attribute) {
        notes.push(format!(
            "The drive claims {absurd} power-on hours, which cannot be, so its age is unknown."
        ));
    }
    None
}

fn is_plausible(hours: &u64) -> bool {
    *hours <= MOST_PLAUSIBLE_HOURS
}

fn counter(stated: &Stated) -> Option<u64> {
    let from_attribute = stated.raw_number(id::POWER_ON_HOURS).filter(is_plausible);
    let Some(from_statistics) = stated.statistics.hours.filter(is_plausible) else {
        return stated.hours.filter(is_plausible).or(from_attribute);
    };

    // Where the statistics and attribute 9 differ, the lower one has stood still or restarted.
    match from_attribute {
        Some(claim) if !is_in_ticks(claim, from_statistics) => Some(claim.max(from_statistics)),
        _ => Some(from_statistics),
    }
}

/// Whether `claim` is `hours` in a smaller unit.
fn is_in_ticks(claim: u64, hours: u64) -> bool {
    hours > 1 && TICKS_PER_HOUR.iter().any(|ticks| claim / ticks == hours)
}

fn by_farm_log(farm: u64, counter: u64, notes: &mut Vec<String>) -> Age {
    if farm > counter + CLOCK_SLACK_HOURS {
        notes.push(format!(
            "SMART says {counter} hours and Seagate's FARM log {farm}: \
             the counter was reset, and FARM is used."
        ));
    }
    Age {
        counter,
        total: farm,
    }
}

fn by_counter(stated: &Stated, quirks: &Quirks, counter: u64, notes: &mut Vec<String>) -> Age {
    let mut total = counter;
    if let Some(lost) = hours_before_a_restart(stated, quirks, counter) {
        total += lost;
        notes.push(format!(
            "A self-test ran at hour {lost} and the counter now says {counter}: \
             it has wrapped or been reset, and the two are added."
        ));
    }
    Age { counter, total }
}

/// The hour of the latest self-test, if that is well past the counter.
fn hours_before_a_restart(stated: &Stated, quirks: &Quirks, counter: u64) -> Option<u64> {
    let counts_hours = stated.attribute(id::POWER_ON_HOURS)?.name == "Power_On_Hours";
    if !counts_hours || self_test::is_damaged(&stated.self_tests) || quirks.has_own_log_clock() {
        return None;
    }

    let logged = stated.self_tests.iter().filter_map(|test| test.hour);
    let newest = logged.clone().next()?;
    let highest = logged.filter(is_plausible).max()?;
    // Old drives log in other units; a newest entry that fits the counter rules that out.
    let log_is_in_hours = stated.rotation_rate > Some(0.0) || newest <= counter;
    (log_is_in_hours && highest > counter + CLOCK_SLACK_HOURS).then_some(highest)
}
