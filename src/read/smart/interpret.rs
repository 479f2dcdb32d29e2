//! From what smartctl states to what can be believed.

use super::quirks::Quirks;
use super::stated::{Stated, id};
use super::{counts, hours, self_test, signs, wear};
use crate::facts::drive::{Media, SmartReading, is_virtual_model};
use crate::facts::finding::smart_note::SmartNote;

/// No working drive is this hot.
const IMPOSSIBLE_CELSIUS: f64 = 150.0;

pub fn interpret(mut stated: Stated) -> SmartReading {
    // What follows depends on these two.
    stated.reading.media = media(&stated);
    stated.reading.temperature = temperature(&stated);

    let quirks = Quirks::of(&stated);
    let mut notes = Vec::new();
    let counts = counts::read(&stated, &quirks, &mut notes);
    let age = hours::read(&stated, &quirks, &mut notes);
    let counter_hours = age.map(|age| age.counter);
    let family = stated.family.as_deref().unwrap_or_default();
    let is_of_smr_family = family.contains("SMR");

    let mut reading = SmartReading {
        defects: counts.defects,
        has_attributes: !stated.attributes.is_empty(),
        has_garbled_count: counts.is_garbled,
        power_on_hours: age.map(|age| age.total),
        counter_hours,
        wear: wear::read(&stated, &quirks, &mut notes),
        spare_used: spare_used(&stated),
        has_self_tests: !stated.self_tests.is_empty(),
        failed_self_test: self_test::uncleared_failure(&stated.self_tests, counter_hours),
        failing_attributes: signs::failing_attributes(&stated, &quirks, &mut notes),
        helium_loss: signs::helium_loss(&stated),
        is_smr: stated.reading.is_smr || is_of_smr_family,
        notes: notes.into_iter().map(SmartNote::remark).collect(),
        ..stated.reading
    };
    if !reading.has_data() {
        explain_silence(&mut reading, &stated.messages);
    }
    reading
}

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

/// How far the spare blocks have fallen from 100%, where 1 is the maker's threshold.
fn spare_used(stated: &Stated) -> Option<f64> {
    let left = stated.spare_percent?;
    let threshold = stated.spare_threshold_percent?;
    // Emulated drives leave both at zero, and have no spare blocks to run out of.
    let is_kept = left > 0.0 || threshold > 0.0;
    (is_kept && threshold < 100.0).then(|| ((100.0 - left) / (100.0 - threshold)).max(0.0))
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
