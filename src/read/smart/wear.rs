//! How much of its rated endurance a flash drive has used.

use super::fields::leading_number;
use super::quirks::{Quirks, WearScale};
use super::stated::{Attribute, Stated};
use crate::facts::drive::Media;

/// The figure is one byte. Some SATA drives give its top value for "not kept".
const TOP_PERCENT: u64 = 255;
/// A normalized value stops at 1 or 0, however far the wear goes on.
const SATURATED_PERCENT: u64 = 99;
/// Two gauges that are further apart than this are not measuring the same thing.
const MOST_DISAGREEMENT: u64 = 30;

pub fn read(stated: &Stated, quirks: &Quirks, notes: &mut Vec<String>) -> Option<f64> {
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
