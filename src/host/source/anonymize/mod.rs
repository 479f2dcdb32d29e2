//! A capture that is fit for a bug report: its serials, WWNs, UUIDs, and host and file names are
//! replaced, each always alike, so that it still gives the same figures.
//!
//! `secrets` finds those words and swaps them in any text. Here each tool's output is cleaned of what
//! no swap would catch: lists of damaged files, identifiers given as numbers, and fields never read.

mod secrets;

use crate::facts::device_name::normal_wwn;
use crate::facts::place::{Bay, EnclosureSlot, Wiring};
use crate::read::raw::{Output, Raw, SmartOutput};
use crate::read::smart;
use crate::read::text::{find_json, is_prompt, parse_json};
use secrets::{Replacer, Secrets};
use serde_json::{Map, Value, json};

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
        format!("{:#}\n", clean_json(value, keys, replacer))
    } else {
        clean_text(&output.text, replacer)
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
        // After a comma, a slot's directory can have the serial of a drive that is long gone.
        let file = match file.split_once(',') {
            Some((directory, _)) => format!("{directory}/locate"),
            None => file.clone(),
        };
        clean
            .lights
            .insert(replacer.text(slot), replacer.text(&file));
    }
    clean
}

fn clean_bay(bay: &Bay, replacer: &mut Replacer) -> Bay {
    let slot = bay.slot.as_ref().map(|slot| EnclosureSlot {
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

fn clean_text(text: &str, replacer: &mut Replacer) -> String {
    let mut clean = String::new();
    // From "Permanent errors have been detected in the following files:" to the next pool.
    let mut lists_files = false;

    for (number, line) in text.lines().enumerate() {
        if line.trim_start().starts_with("pool:") {
            lists_files = false;
        }

        let is_left_blank = line.trim().is_empty() || (is_prompt(line) && !line.contains('%'));
        let names_a_file = lists_files && !line.trim_start().starts_with("DATASET ");
        if !is_left_blank {
            clean += &if names_a_file {
                format!("        /file{number}")
            } else {
                clean_line(line, replacer)
            };
        }
        clean.push('\n');

        if line.contains("have been detected") {
            lists_files = true;
        }
    }
    clean
}

fn clean_line(line: &str, replacer: &mut Replacer) -> String {
    // smartctl puts spaces into these: `LU WWN Device Id: 5 000c50 0a1b2c3d4`.
    if let Some((key, value)) = line.split_once(':')
        && (key.contains("WWN") || key.contains("EUI"))
        && let Some(wwn) = normal_wwn(value.trim())
    {
        return format!("{key}: {}", replacer.hex(&wwn));
    }
    replacer.text(line)
}

/// They name files or the machine, and are not read.
const DROPPED_KEYS: [&str; 5] = [
    "errlist",
    "argv",
    "altroot",
    "phys_path",
    "nvme_subsystem_nqn",
];

/// Which keys are kept, at any depth.
#[derive(Clone, Copy)]
enum Keys {
    All,
    Only(&'static [&'static str]),
}

impl Keys {
    const OF_LSBLK: Self = Self::Only(&[
        "blockdevices",
        "children",
        "name",
        "kname",
        "path",
        "type",
        "size",
        "rota",
        "tran",
        "model",
        "serial",
        "wwn",
        "partuuid",
        "partlabel",
        "fstype",
    ]);
    /// The rest of the FARM log names the drive in several ways.
    const OF_FARM: Self = Self::Only(&[
        "page_1_drive_information",
        "drive_information",
        "poh",
        "power_on_hour",
    ]);

    fn keep(self, key: &str) -> bool {
        match self {
            Self::All => !DROPPED_KEYS.contains(&key),
            Self::Only(kept) => kept.contains(&key),
        }
    }
}

fn clean_json(value: Value, keys: Keys, replacer: &mut Replacer) -> Value {
    match value {
        Value::String(text) => replacer.text(&text).into(),
        Value::Array(items) => items
            .into_iter()
            .map(|item| clean_json(item, keys, replacer))
            .collect(),
        Value::Object(fields) => clean_object(fields, keys, replacer).into(),
        other => other,
    }
}

fn clean_object(
    fields: Map<String, Value>,
    keys: Keys,
    replacer: &mut Replacer,
) -> Map<String, Value> {
    let mut kept = Map::new();
    for (key, value) in fields.into_iter().filter(|(key, _)| keys.keep(key)) {
        let value = match key.as_str() {
            "output" => warning_in(&value, replacer),
            "seagate_farm_log" => clean_json(value, Keys::OF_FARM, replacer),
            "wwn" if value.is_object() => clean_wwn(&value, replacer),
            "eui64" => clean_eui(&value, replacer),
            _ => clean_json(value, keys, replacer),
        };

        // Vdevs are keyed by their names.
        let is_a_name = value.get("name").is_some() && key != "device";
        kept.insert(if is_a_name { replacer.text(&key) } else { key }, value);
    }
    kept
}

/// smartctl's text names the drive in every way, and only its warning is read.
fn warning_in(output: &Value, replacer: &mut Replacer) -> Value {
    let lines = output.as_array().into_iter().flatten();
    smart::warning_lines(lines.filter_map(Value::as_str))
        .map(|line| replacer.text(line))
        .collect()
}

/// smartctl gives a WWN as numbers of 4, 24 and 36 bits.
fn clean_wwn(wwn: &Value, replacer: &mut Replacer) -> Value {
    let [naa, oui, id] = ["naa", "oui", "id"].map(|part| wwn[part].as_u64().unwrap_or(0));
    let bits = stand_in_bits(&format!("{naa:x}{oui:06x}{id:09x}"), replacer);
    json!({ "naa": bits >> 60, "oui": (bits >> 36) & 0xff_ffff, "id": bits & 0xf_ffff_ffff })
}

/// It gives an NVMe namespace's EUI-64 as numbers of 24 and 40 bits.
fn clean_eui(eui: &Value, replacer: &mut Replacer) -> Value {
    let [oui, id] = ["oui", "ext_id"].map(|part| eui[part].as_u64().unwrap_or(0));
    let bits = stand_in_bits(&format!("{oui:06x}{id:010x}"), replacer);
    json!({ "oui": bits >> 40, "ext_id": bits & 0xff_ffff_ffff })
}

fn stand_in_bits(hex: &str, replacer: &mut Replacer) -> u64 {
    u64::from_str_radix(&replacer.hex(hex), 16).unwrap_or(0)
}
