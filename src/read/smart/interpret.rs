//! From what smartctl states to what can be believed.

use super::quirks::Quirks;
use super::stated::Stated;
use super::{counts, hours, self_test, signs, wear};
use crate::facts::drive::{Media, SmartReading, is_virtual_model};

pub fn interpret(mut stated: Stated) -> SmartReading {
    // What follows depends on these two.
    stated.reading.media = media(&stated);
    stated.reading.temperature = temperature(&stated);

    let quirks = Quirks::of(&stated);
    let mut notes = Vec::new();
    let counts = counts::read(&stated, &quirks, &mut notes);
    let age = hours::read(&stated, &quirks, &mut notes);
    let counter_hours = age.map(|age| age.counter);

    let mut reading = SmartReading {
        defects: counts.defects,
        has_garbled_count: counts.is_garbled,
        power_on_hours: age.map(|age| age.total),
        counter_hours,
        wear: wear::read(&stated, &quirks, &mut notes),
        spare_used: spare_used(&stated),
        has_self_tests: !stated.self_tests.is_empty(),
        failed_self_test: self_test::uncleared_failure(&stated.self_tests, counter_hours),
        failing_attributes: signs::failing_attributes(&stated, &quirks, &mut notes),
        helium_loss: signs::helium_loss(&stated),
        is_smr: stated.reading.is_smr
            || stated
                .family
                .as_ref()
                .is_some_and(|family| family.contains("SMR")),
        notes,
        ..stated.reading
    };
    if !reading.has_data() {
        explain_silence(&mut reading, &stated.messages);
    }
    reading
}

fn media(stated: &Stated) -> Option<Media> {
    let model = stated.reading.model.as_deref().unwrap_or_default();
    match stated.rotation_rate {
        _ if stated.is_nvme => Some(Media::Nvme),
        _ if is_virtual_model(model) => None,
        Some(0.0) => Some(Media::Ssd),
        Some(_) => Some(Media::Hdd),
        None if model.contains("SSD") => Some(Media::Ssd),
        None => stated
            .attribute(3)
            .filter(|spin| spin.name == "Spin_Up_Time")
            .map(|_| Media::Hdd),
    }
}

fn temperature(stated: &Stated) -> Option<f64> {
    let from_attribute = || {
        Some(
            stated
                .attribute(194)
                .or(stated.attribute(190))?
                .raw_number()? as f64,
        )
    };
    // Virtual disks claim 0 °C.
    stated
        .reading
        .temperature
        .or_else(from_attribute)
        .filter(|&degrees| degrees > 0.0 && degrees < 150.0)
}

fn spare_used(stated: &Stated) -> Option<f64> {
    let left = stated.spare_percent?;
    let least = stated
        .spare_threshold_percent
        .filter(|&least| least < 100.0)?;
    // Emulated drives leave both at zero, and have no spare blocks to run out of.
    let is_kept = left > 0.0 || least > 0.0;
    is_kept.then(|| ((100.0 - left) / (100.0 - least)).max(0.0))
}

fn explain_silence(reading: &mut SmartReading, messages: &[String]) {
    let says_asleep =
        |message: &String| message.contains("Device is in ") && message.contains(" mode");
    reading.is_asleep = messages.iter().any(says_asleep);
    reading.notes.push(match messages.first() {
        _ if reading.is_asleep => super::ASLEEP.to_owned(),
        Some(message) => format!("smartctl read no SMART data: {message:.200}"),
        None => "smartctl read no SMART data, and gave no reason.".to_owned(),
    });
}
