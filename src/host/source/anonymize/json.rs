//! Cleaning the JSON that `zpool`, lsblk or smartctl printed, field by field.

use super::replacer::Replacer;
use crate::read::smart;
use serde_json::{Map, Value, json};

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
pub enum Keys {
    All,
    Only(&'static [&'static str]),
}

impl Keys {
    pub const OF_LSBLK: Self = Self::Only(&[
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

pub fn clean(value: Value, keys: Keys, replacer: &mut Replacer) -> Value {
    match value {
        Value::String(text) => replacer.text(&text).into(),
        Value::Array(items) => items
            .into_iter()
            .map(|item| clean(item, keys, replacer))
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
            "seagate_farm_log" => clean(value, Keys::OF_FARM, replacer),
            "wwn" if value.is_object() => clean_wwn(&value, replacer),
            "eui64" => clean_eui(&value, replacer),
            _ => clean(value, keys, replacer),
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
