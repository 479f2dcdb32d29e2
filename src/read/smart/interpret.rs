//! From what smartctl states to what can be believed.
//!
//! Makers use SMART's fields as they please. Taken as they stand, the figures would condemn healthy
//! drives and make some centuries old. A figure that cannot be true becomes unknown, never zero, so
//! that it neither raises an alert nor passes for health.

use super::fields::bounded;
use super::quirks::{Quirks, helium_threshold};
use super::stated::{Attribute, Stated, id};
use super::{counts, self_test, usage};
use crate::facts::drive::{
    DriveConcern, FailingAttribute, HeliumLoss, Media, SmartReading, is_virtual_model,
};
use crate::facts::smart_note::SmartNote;

/// No working drive is this hot.
const IMPOSSIBLE_CELSIUS: f64 = 150.0;

const TEMPERATURE_IDS: [u16; 2] = [id::AIRFLOW_TEMPERATURE, id::TEMPERATURE];
/// No drive is too hot below this. One that says so has its scale upside down.
const COOLEST_OVERHEATING_CELSIUS: f64 = 40.0;
/// The values at which makers start an attribute.
const AS_NEW: [u64; 3] = [100, 200, 253];
/// ATA has room for 30.
const MOST_ATTRIBUTES: usize = 30;

pub fn interpret(mut stated: Stated) -> SmartReading {
    // What follows depends on these two.
    stated.reading.media = media(&stated);
    stated.reading.temperature = temperature(&stated);

    let quirks = Quirks::of(&stated);
    let mut notes = Vec::new();
    let counts = counts::read(&stated, &quirks, &mut notes);
    let age = usage::power_on_hours(&stated, &quirks, &mut notes);
    let counter_hours = age.map(|age| age.counter);
    let family = stated.family.as_deref().unwrap_or_default();
    let is_of_smr_family = family.contains("SMR");

    let mut reading = SmartReading {
        defects: counts.defects,
        has_attributes: !stated.attributes.is_empty(),
        has_garbled_count: counts.is_garbled,
        power_on_hours: age.map(|age| age.total),
        counter_hours,
        wear: usage::wear(&stated, &quirks, &mut notes),
        spare_used: usage::spare_used(&stated),
        has_self_tests: !stated.self_tests.is_empty(),
        failed_self_test: self_test::uncleared_failure(&stated.self_tests, counter_hours),
        failing_attributes: failing_attributes(&stated, &quirks, &mut notes),
        helium_loss: helium_loss(&stated),
        is_smr: stated.reading.is_smr || is_of_smr_family,
        notes: notes.into_iter().map(SmartNote::remark).collect(),
        ..stated.reading
    };
    if !reading.has_data() {
        explain_silence(&mut reading, &stated.messages);
    }
    reading
}

/// `None` where the drive does not tell. A virtual disk claims a rotation rate, whatever is behind
/// it.
fn media(stated: &Stated) -> Option<Media> {
    if stated.is_nvme {
        return Some(Media::Nvme);
    }
    let model = stated.reading.model.as_deref().unwrap_or_default();
    if is_virtual_model(model) {
        return None;
    }

    match stated.rotation_rate {
        Some(0.0) => Some(Media::Ssd),
        Some(_) => Some(Media::Hdd),
        None if model.contains("SSD") => Some(Media::Ssd),
        None => {
            let spins_up = stated.attribute(id::SPIN_UP_TIME)?.name == "Spin_Up_Time";
            spins_up.then_some(Media::Hdd)
        }
    }
}

fn temperature(stated: &Stated) -> Option<f64> {
    let degrees = match stated.reading.temperature {
        Some(degrees) => degrees,
        None => {
            let airflow = stated.attribute(id::AIRFLOW_TEMPERATURE);
            let sensor = stated.attribute(id::TEMPERATURE).or(airflow)?;
            sensor.raw_number()? as f64
        }
    };
    // Virtual disks claim 0 °C.
    (degrees > 0.0 && degrees < IMPOSSIBLE_CELSIUS).then_some(degrees)
}

fn explain_silence(reading: &mut SmartReading, messages: &[String]) {
    // As in "Device is in STANDBY mode, exit(2)".
    reading.is_asleep = messages
        .iter()
        .any(|message| message.contains("Device is in ") && message.contains(" mode"));

    let note = if reading.is_asleep {
        SmartNote::asleep()
    } else if let Some(message) = messages.first() {
        SmartNote::of_failed_poll(format!("smartctl read no SMART data: {message:.200}"))
    } else {
        SmartNote::of_failed_poll("smartctl read no SMART data, and gave no reason.".into())
    };
    reading.notes.push(note);
}

/// The attributes that are at their threshold now.
fn failing_attributes(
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

fn concern(stated: &Stated, quirks: &Quirks, attribute: &Attribute) -> DriveConcern {
    let mut wear_gauges = quirks.wear_attributes(stated);
    if TEMPERATURE_IDS.contains(&attribute.id) {
        DriveConcern::Heat
    } else if stated.is_sata_flash() && wear_gauges.any(|(gauge, _)| gauge.id == attribute.id) {
        DriveConcern::Endurance
    } else {
        DriveConcern::Fault
    }
}

/// The worst, where a disk has several gauges.
fn helium_loss(stated: &Stated) -> Option<HeliumLoss> {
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
