//! A capture that is fit for a bug report: it tells nothing of whose machine it is from, and still
//! gives the same figures.
//!
//! It is built from what is known to be harmless, and never by searching for secrets, which misses
//! each kind that nobody thought of. `text` and `json` keep those parts of each tool's output that
//! are read, and `stand_ins` replaces the names in them.

mod json;
mod stand_ins;
mod text;

use crate::facts::device_name::spelled;
use crate::facts::place::{Bay, EnclosureSlot, Wiring};
use crate::facts::smart_note::{SmartNote, SmartNoteKind};
use crate::facts::topology::{Guids, pool_name};
use crate::read::lsblk;
use crate::read::raw::{Output, Raw, SmartOutput, StatusError};
use crate::read::text::{find_json, parse_json};
use crate::read::zpool::{self, Moment};
use stand_ins::StandIns;

/// `host` is this machine's name.
pub fn anonymize(raw: &Raw, host: &str) -> Raw {
    let stand_ins = &mut StandIns::new(serials(raw), &pools(raw), host);
    let status = Output::new(
        &raw.status.name,
        zpool::without_damaged_files(&raw.status.text),
    );
    let (list, lsblk) = (raw.list.as_ref(), raw.lsblk.as_ref());
    let links = raw.links.iter();
    let smart = raw.smart.iter();

    // Every field is named, so that a new one cannot slip through as it is.
    Raw {
        origin: raw.origin,
        taken_at: raw.taken_at,
        zone: raw.zone.clone(),
        is_own_capture: raw.is_own_capture,
        status: clean_output(&status, json::of_zpool, text::status, stand_ins),
        broke_off: raw
            .broke_off
            .as_ref()
            .map(|error| StatusError::new(error.kind, "`zpool status` broke off")),
        list: list.map(|list| clean_output(list, json::of_zpool, text::list, stand_ins)),
        // No figure rests on them, and a stand-in would have to be the same in the next capture.
        guids: Guids::new(),
        lsblk: lsblk.map(|it| clean_output(it, json::of_lsblk, |_, _| String::new(), stand_ins)),
        links: links
            .map(|(name, target)| (stand_ins.name(name), stand_ins.name(target)))
            .collect(),
        wiring: clean_wiring(&raw.wiring, stand_ins).into(),
        smart: smart.map(|smart| clean_smart(smart, stand_ins)).collect(),
        smart_is_pending: raw.smart_is_pending,
        spare_agent_is_stopped: raw.spare_agent_is_stopped,
        // They quote paths on this machine, and change no figure.
        notes: Vec::new(),
    }
}

/// One that is missed here is still replaced, but may no longer match its other spellings.
fn serials(raw: &Raw) -> Vec<String> {
    let tables = std::iter::once(&raw.status).chain(&raw.list);
    let words = tables.flat_map(|table| table.text.split([' ', '\t', '\n', '"']));
    let of_leaves = words.filter_map(|word| spelled(word).serial);

    let devices = raw.lsblk.iter().flat_map(|it| lsblk::parse(&it.text));
    let of_lsblk = devices.flatten().filter_map(|device| device.disk?.serial);

    let readings = raw.smart.iter().flat_map(SmartOutput::reading);
    let of_smart = readings.filter_map(|reading| reading.serial.clone());

    of_leaves.chain(of_lsblk).chain(of_smart).collect()
}

fn pools(raw: &Raw) -> Vec<String> {
    let moment = Moment {
        time: raw.taken_at,
        zone: raw.zone.clone(),
    };
    let pools = zpool::parse_status(&raw.status.text, &moment).unwrap_or_default();
    // A name with other characters than ZFS allows has run on into something else, such as a prompt.
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"_-.: ".contains(&byte);
    let names = pools.iter().map(pool_name);
    let allowed = names.filter(|name| name.bytes().all(is_allowed));
    allowed.map(str::to_owned).collect()
}

fn clean_output(
    output: &Output,
    of_json: json::Rule,
    of_text: fn(&str, &mut StandIns) -> String,
    stand_ins: &mut StandIns,
) -> Output {
    let text = if find_json(&output.text).is_some() {
        // JSON that cannot be parsed cannot be cleaned either.
        let value = parse_json(&output.text).unwrap_or_default();
        format!("{:#}\n", json::clean(value, of_json, stand_ins))
    } else {
        of_text(&output.text, stand_ins)
    };
    Output::new(&output.name, text)
}

fn clean_smart(smart: &SmartOutput, stand_ins: &mut StandIns) -> SmartOutput {
    let output = clean_output(&smart.output, json::of_smartctl, text::smart, stand_ins);
    let label = stand_ins.name(&smart.label);
    SmartOutput {
        problem: smart.problem.as_ref().map(|note| bare_problem(note.kind)),
        ..SmartOutput::new(output, &label, smart.taken_at)
    }
}

/// A problem's text quotes whatever was on standard error, so only its kind is kept.
fn bare_problem(kind: SmartNoteKind) -> SmartNote {
    match kind {
        SmartNoteKind::Asleep => SmartNote::asleep(),
        SmartNoteKind::Idle => SmartNote::idle(),
        SmartNoteKind::NotAsked => SmartNote::not_asked(),
        SmartNoteKind::LogsUnread => SmartNote::logs_unread(None),
        SmartNoteKind::Denied => SmartNote::new(kind, "smartctl failed: Permission denied"),
        SmartNoteKind::NoData | SmartNoteKind::Remark => {
            SmartNote::new(kind, "smartctl gave no data.")
        }
    }
}

fn clean_wiring(wiring: &Wiring, stand_ins: &mut StandIns) -> Wiring {
    let mut clean = Wiring::default();
    for (disk, bay) in &wiring.bays {
        let bay = clean_bay(bay, stand_ins);
        clean.bays.insert(stand_ins.name(disk), bay);
    }
    for (slot, file) in &wiring.lights {
        // After a comma, a slot's directory has the serial of a drive, which may be long gone.
        let file = match file.split_once(',') {
            Some((directory, _)) => stand_ins.name(directory) + "/locate",
            None => stand_ins.name(file),
        };
        clean.lights.insert(stand_ins.name(slot), file);
    }
    clean
}

fn clean_bay(bay: &Bay, stand_ins: &mut StandIns) -> Bay {
    let slot = bay.slot.as_ref().map(|slot| EnclosureSlot {
        enclosure: stand_ins.name(&slot.enclosure),
        model: slot.model.as_ref().map(|model| stand_ins.stated(model)),
        number: slot.number,
        name: slot.name.as_ref().map(|name| stand_ins.name(name)),
    });
    Bay {
        slot,
        alias: bay.alias.as_ref().map(|alias| stand_ins.name(alias)),
        ports: bay.ports.iter().map(|port| stand_ins.name(port)).collect(),
    }
}

#[cfg(test)]
mod tests;
