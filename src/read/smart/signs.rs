//! Attributes that are at their threshold, and helium that is leaking.

use super::fields::bounded;
use super::quirks::{Quirks, helium_threshold};
use super::stated::{Attribute, Stated, id};
use crate::facts::drive::{Concern, FailingAttribute, HeliumLoss, Media};

const TEMPERATURE_IDS: [u16; 2] = [id::AIRFLOW_TEMPERATURE, id::TEMPERATURE];
/// No drive is too hot below this. One that says so has its scale upside down.
const COOLEST_OVERHEATING_CELSIUS: f64 = 40.0;
/// The values at which makers start an attribute.
const AS_NEW: [u64; 3] = [100, 200, 253];
/// ATA has room for 30.
const MOST_ATTRIBUTES: usize = 30;

pub fn failing_attributes(
    stated: &Stated,
    quirks: &Quirks,
    notes: &mut Vec<String>,
) -> Vec<FailingAttribute> {
    let mut failing = Vec::new();
    let flagged = stated
        .attributes
        .iter()
        .filter(|attribute| attribute.is_failing_now);
    for attribute in flagged.take(MOST_ATTRIBUTES) {
        let name = bounded(&attribute.name);
        if has_senseless_threshold(stated, attribute) {
            let id = attribute.id;
            notes.push(format!(
                "SMART {id} ({name}) is at a threshold that makes no sense, so it is not counted."
            ));
            continue;
        }
        failing.push(FailingAttribute {
            id: attribute.id,
            name,
            concern: concern(stated, quirks, attribute),
            is_prefailure: attribute.is_prefailure,
        });
    }
    failing
}

fn has_senseless_threshold(stated: &Stated, attribute: &Attribute) -> bool {
    if TEMPERATURE_IDS.contains(&attribute.id) {
        let temperature = stated.reading.temperature;
        return temperature.is_some_and(|degrees| degrees < COOLEST_OVERHEATING_CELSIUS);
    }
    // A threshold at the starting value has failed since the drive was new.
    let is_as_new = attribute
        .normalized
        .is_some_and(|value| AS_NEW.contains(&value));
    is_as_new && attribute.normalized == attribute.threshold
}

fn concern(stated: &Stated, quirks: &Quirks, attribute: &Attribute) -> Concern {
    let mut wear_gauges = quirks.wear_attributes(stated);
    if TEMPERATURE_IDS.contains(&attribute.id) {
        Concern::Heat
    } else if stated.is_sata_flash() && wear_gauges.any(|(gauge, _)| gauge.id == attribute.id) {
        Concern::Endurance
    } else {
        Concern::Fault
    }
}

/// The worst, where a disk has several gauges.
pub fn helium_loss(stated: &Stated) -> Option<HeliumLoss> {
    if stated.reading.media != Some(Media::Hdd) {
        return None;
    }
    let losses = stated.attributes.iter().filter_map(helium_lost_by);
    losses.max_by(|one, other| one.share().total_cmp(&other.share()))
}

fn helium_lost_by(attribute: &Attribute) -> Option<HeliumLoss> {
    let level = attribute.normalized.filter(|&level| level < 100)?;
    let threshold = helium_threshold(attribute)?;
    Some(HeliumLoss { level, threshold })
}
