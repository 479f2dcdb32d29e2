//! A capture with its serials, WWNs, UUIDs, and host and file names replaced, each always alike.
//!
//! `secrets` finds what must go, and `replacer` gives each a stand-in and swaps it in any text.
//! `json` and `plain` clean a tool's output in either form, where more than such words can tell.

mod json;
mod plain;
mod replacer;
mod secrets;

use crate::facts::place::{Bay, Slot, Wiring};
use crate::read::raw::{Output, Raw, SmartOutput};
use crate::read::text::{find_json, parse_json};
use json::Keys;
use replacer::Replacer;
use secrets::Secrets;

/// `host` is this machine's name.
pub fn anonymize(raw: &Raw, host: &str) -> Result<Raw, regex::Error> {
    let replacer = &mut Replacer::new(Secrets::of(raw, host))?;
    let mut clean = raw.clone();

    clean.status = clean_output(&raw.status, Keys::All, replacer);
    if let Some(list) = &mut clean.list {
        *list = clean_output(list, Keys::All, replacer);
    }
    if let Some(lsblk) = &mut clean.lsblk {
        *lsblk = clean_output(lsblk, Keys::OF_LSBLK, replacer);
    }

    clean.links = raw
        .links
        .iter()
        .map(|(name, target)| (replacer.text(name), replacer.text(target)))
        .collect();
    clean.wiring = clean_wiring(&raw.wiring, replacer).into();
    if let Some(error) = &mut clean.broke_off {
        error.text = replacer.text(&error.text);
    }
    // Notes quote paths on this machine, and change no figure.
    clean.notes.clear();

    for smart in &mut clean.smart {
        *smart = clean_smart(smart, replacer);
    }
    Ok(clean)
}

fn clean_output(output: &Output, keys: Keys, replacer: &mut Replacer) -> Output {
    let text = if find_json(&output.text).is_some() {
        // JSON that cannot be parsed cannot be cleaned either.
        let value = parse_json(&output.text).unwrap_or_default();
        format!("{:#}\n", json::clean(value, keys, replacer))
    } else {
        plain::clean(&output.text, replacer)
    };
    Output::new(&output.name, text)
}

fn clean_smart(smart: &SmartOutput, replacer: &mut Replacer) -> SmartOutput {
    let mut problem = smart.problem.clone();
    if let Some(note) = &mut problem {
        note.text = replacer.text(&note.text);
    }
    let output = clean_output(&smart.output, Keys::All, replacer);
    let label = replacer.text(&smart.label);
    SmartOutput {
        problem,
        ..SmartOutput::new(output, &label, smart.taken_at)
    }
}

fn clean_wiring(wiring: &Wiring, replacer: &mut Replacer) -> Wiring {
    let mut clean = Wiring::default();
    for (disk, bay) in &wiring.bays {
        let bay = clean_bay(bay, replacer);
        clean.bays.insert(replacer.text(disk), bay);
    }

    for (slot, file) in &wiring.lights {
        // After a comma, a slot's folder can have the serial of a drive that is long gone.
        let file = match file.split_once(',') {
            Some((folder, _)) => format!("{folder}/locate"),
            None => file.clone(),
        };
        clean
            .lights
            .insert(replacer.text(slot), replacer.text(&file));
    }
    clean
}

fn clean_bay(bay: &Bay, replacer: &mut Replacer) -> Bay {
    let slot = bay.slot.as_ref().map(|slot| Slot {
        enclosure: replacer.text(&slot.enclosure),
        name: replacer.optional_text(&slot.name),
        ..slot.clone()
    });
    Bay {
        slot,
        alias: replacer.optional_text(&bay.alias),
        ports: bay.ports.iter().map(|port| replacer.text(port)).collect(),
    }
}
