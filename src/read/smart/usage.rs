//! How much use a drive has had: its power-on hours, and for flash its wear and spare blocks.
//!
//! A drive has several gauges for each, and they can disagree. Counters restart and saturate, which
//! makes a drive look newer than it is, so of two believable figures that are far apart the higher
//! is taken.

use super::fields::leading_number;
use super::quirks::{Quirks, WearScale};
use super::self_test;
use super::stated::{Attribute, Stated, id};
use crate::facts::drive::Media;

/// 23 years. Beyond that the counter is in some other unit, or has an offset. smartctl itself lets
/// up to 0xffffff through.
const MOST_PLAUSIBLE_HOURS: u64 = 200_000;
/// How far a log's clock may run ahead of the hour counter before it shows a restart.
const CLOCK_SLACK_HOURS: u64 = 1000;
/// Minutes and half-minutes, which attribute 9 counts on some drives that smartctl does not know.
const TICKS_PER_HOUR: [u64; 2] = [60, 120];

/// The figure is one byte. Some SATA drives give its top value for "not kept".
const TOP_PERCENT: u64 = 255;
/// A normalized value stops at 1 or 0, however far the wear goes on.
const SATURATED_PERCENT: u64 = 99;
/// Two gauges that are further apart than this are not measuring the same thing.
const MOST_DISAGREEMENT: u64 = 30;

#[derive(Clone, Copy)]
pub struct PowerOnHours {
    /// What the drive's own counter says.
    pub counter: u64,
    /// With the hours that the counter has lost.
    pub total: u64,
}

/// A drive's age, from the several clocks that it keeps.
///
/// Its counter can stand still, wrap or be reset. Seagate's FARM log and the hours in the self-test
/// log survive that, so either can show that the drive is older than it says.
pub fn power_on_hours(
    stated: &Stated,
    quirks: &Quirks,
    notes: &mut Vec<String>,
) -> Option<PowerOnHours> {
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

fn by_farm_log(farm: u64, counter: u64, notes: &mut Vec<String>) -> PowerOnHours {
    if farm > counter + CLOCK_SLACK_HOURS {
        notes.push(format!(
            "SMART says {counter} hours and Seagate's FARM log {farm}: \
             the counter was reset, and FARM is used."
        ));
    }
    PowerOnHours {
        counter,
        total: farm,
    }
}

fn by_counter(
    stated: &Stated,
    quirks: &Quirks,
    counter: u64,
    notes: &mut Vec<String>,
) -> PowerOnHours {
    let mut total = counter;
    if let Some(lost) = hours_before_a_restart(stated, quirks, counter) {
        total += lost;
        notes.push(format!(
            "A self-test ran at hour {lost} and the counter now says {counter}: \
             it has wrapped or been reset, and the two are added."
        ));
    }
    PowerOnHours { counter, total }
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

/// How much of its rated endurance a flash drive has used.
pub fn wear(stated: &Stated, quirks: &Quirks, notes: &mut Vec<String>) -> Option<f64> {
    if stated.reading.media == Some(Media::Hdd) {
        return None;
    }
    let percent = match stated.percent_used {
        Some(percent) => percent,
        None => sata_percent(stated, quirks, notes)? as f64,
    };
    Some(percent.clamp(0.0, TOP_PERCENT as f64) / 100.0)
}

/// The standard figure in the device statistics is preferred to the maker's own attribute.
fn sata_percent(stated: &Stated, quirks: &Quirks, notes: &mut Vec<String>) -> Option<u64> {
    let by_attribute = quirks
        .wear_attributes(stated)
        .find_map(|(attribute, scale)| percent_used(stated, attribute, scale));
    let is_kept = |&percent: &u64| percent < TOP_PERCENT || by_attribute >= Some(SATURATED_PERCENT);

    match (stated.statistics.percent_used.filter(is_kept), by_attribute) {
        (Some(standard), Some(own)) if own.saturating_sub(standard) > MOST_DISAGREEMENT => {
            notes.push(format!(
                "Its statistics put its wear at {standard}% and its attributes at {own}%. The higher is used."
            ));
            Some(own)
        }
        (None, None) if stated.is_sata_flash() && !stated.attributes.is_empty() => {
            notes.push(
                "It gives no figure of wear whose meaning is sure, so its wear is unknown.".into(),
            );
            None
        }
        (standard, own) => standard.or(own),
    }
}

fn percent_used(stated: &Stated, attribute: &Attribute, scale: WearScale) -> Option<u64> {
    let by_value = || 100u64.checked_sub(attribute.normalized?);
    let raw = attribute.raw_number();
    match scale {
        WearScale::ValueLeft => by_value(),
        // A value of 0 is as often an attribute that is not kept.
        WearScale::FallenValueLeft => by_value().filter(|used| (1..100).contains(used)),
        WearScale::ValueFrom200 => {
            200u64.checked_sub(attribute.normalized.filter(|&value| value >= 100)?)
        }
        WearScale::RawLeft => 100u64.checked_sub(raw?),
        WearScale::RawUsed => raw.filter(|&used| used <= TOP_PERCENT),
        WearScale::WrappingValue => match raw {
            Some(used) if has_gone_past_100(attribute, used) => Some(used),
            _ => by_value(),
        },
        WearScale::MiddleWordUsed => middle_word(&attribute.raw).map(|word| word >> 8),
        WearScale::ShareOfNext => {
            let rated = stated.raw_number(attribute.id + 1)?;
            raw?.checked_mul(100)?.checked_div(rated)
        }
    }
}

/// Whether `raw` is the life used, which the normalized value has followed below zero or stopped short of.
fn has_gone_past_100(attribute: &Attribute, raw: u64) -> bool {
    let follows = |value: u64| value <= 1 || value.saturating_add(raw) % 256 == 100;
    (100..1000).contains(&raw) && attribute.normalized.is_some_and(follows)
}

/// smartctl prints the three words apart, or as one number. Older drives fill in only the last.
fn middle_word(raw: &str) -> Option<u64> {
    let words: Vec<u64> = raw
        .split_whitespace()
        .map(leading_number)
        .collect::<Option<_>>()?;
    let [high, middle, low] = match words[..] {
        [high, middle, low] => [high, middle, low],
        [packed] => [32, 16, 0].map(|shift| (packed >> shift) & 0xffff),
        _ => return None,
    };
    let is_older_drive = high == 0 && middle == 0;
    Some(if is_older_drive { low } else { middle })
}

/// How far the spare blocks have fallen from 100%, where 1 is the maker's threshold.
pub fn spare_used(stated: &Stated) -> Option<f64> {
    let left = stated.spare_percent?;
    let threshold = stated.spare_threshold_percent?;
    // Emulated drives leave both at zero, and have no spare blocks to run out of.
    let is_kept = left > 0.0 || threshold > 0.0;
    (is_kept && threshold < 100.0).then(|| ((100.0 - left) / (100.0 - threshold)).max(0.0))
}
