//! The JSON of `zpool`, lsblk and smartctl, key by key.
//!
//! A key that is not known is left out, since a later release may put anything under it.

use super::stand_ins::StandIns;
use crate::facts::device_name::normal_wwn;
use crate::read::smart;
use serde_json::{Map, Value, json};

/// Gives a member's key and value as they may be shared, or `None` to leave it out.
pub type Rule = fn(String, Value, &mut StandIns) -> Option<(String, Value)>;

/// Applies `rule` to each member of an object, or of each object in a list.
pub fn clean(value: Value, rule: Rule, stand_ins: &mut StandIns) -> Value {
    match value {
        Value::Object(members) => {
            let members = members.into_iter();
            let kept = members.filter_map(|(key, value)| rule(key, value, stand_ins));
            Map::from_iter(kept).into()
        }
        Value::Array(items) => {
            let items = items.into_iter();
            items.map(|item| clean(item, rule, stand_ins)).collect()
        }
        Value::String(text) => stand_ins.name(&text).into(),
        figure => figure,
    }
}

fn is_among(key: &str, keys: &str) -> bool {
    keys.split(' ').any(|known| known == key)
}

/// The objects of `zpool status -j` and `zpool list -j` that are not keyed by a pool or a vdev.
const ZPOOL_OBJECTS: &str = "output_version pools vdevs properties l2cache \
    scan_stats rebuild_stats removal_stats raidz_expand_stats checkpoint_stats";
const ZPOOL_PROPERTIES: &str = "size allocated free fragmentation";
const ZPOOL_NAMES: &str = "name path devid was parent guid pool_guid";
/// ZFS's own words, dates and figures.
const ZPOOL_PROSE: &str = "command vers_major vers_minor state status action vdev_type class aux \
    read_errors write_errors checksum_errors slow_ios error_count \
    total_space alloc_space phys_space scan_processed resilver_deferred \
    function start_time end_time pass_start scrub_pause scrub_spent_paused errors \
    to_examine examined skipped processed issued issued_bytes_per_scan \
    to_scan scanned rebuilt to_copy copied to_reflow reflowed";

pub fn of_zpool(key: String, value: Value, stand_ins: &mut StandIns) -> Option<(String, Value)> {
    // A property. A pool's comment is one too.
    if let Some(figure) = value.get("value") {
        return is_among(&key, ZPOOL_PROPERTIES).then(|| (key, json!({ "value": figure })));
    }

    let value = match value {
        Value::Object(_) if is_among(&key, ZPOOL_OBJECTS) => clean(value, of_zpool, stand_ins),
        Value::Object(_) => return Some((stand_ins.name(&key), clean(value, of_zpool, stand_ins))),
        Value::String(name) if is_among(&key, ZPOOL_NAMES) => stand_ins.name(&name).into(),
        Value::Number(guid) if is_among(&key, ZPOOL_NAMES) => {
            let stand_in = stand_ins.identifier(&guid.to_string());
            stand_in.parse::<u64>().ok()?.into()
        }
        Value::String(text) if is_among(&key, ZPOOL_PROSE) => stand_ins.prose(&text).into(),
        Value::Number(_) if is_among(&key, ZPOOL_PROSE) => value,
        _ => return None,
    };
    Some((key, value))
}

pub fn of_lsblk(key: String, value: Value, stand_ins: &mut StandIns) -> Option<(String, Value)> {
    let value = match (key.as_str(), value) {
        ("serial", Value::String(serial)) => stand_ins.serial(&serial).into(),
        ("model", Value::String(model)) => stand_ins.stated(&model).into(),
        ("type" | "size" | "rota" | "tran" | "fstype", value) => value,
        (
            "blockdevices" | "children" | "name" | "kname" | "wwn" | "partuuid" | "partlabel"
            | "label",
            value,
        ) => clean(value, of_lsblk, stand_ins),
        _ => return None,
    };
    Some((key, value))
}

pub fn of_smartctl(key: String, value: Value, stand_ins: &mut StandIns) -> Option<(String, Value)> {
    let value = match (key.as_str(), value) {
        (key, _) if !smart::reads_key(key) => return None,
        ("serial_number", value) => stand_ins.serial(value.as_str()?).into(),
        ("logical_unit_id", value) => stand_ins.name(value.as_str()?).into(),
        ("wwn", wwn) => clean_wwn(&wwn, stand_ins),
        ("eui64", eui) => clean_eui(&eui, stand_ins),
        ("device", device) => clean(device, of_smartctl_device, stand_ins),
        ("messages", messages) => {
            let texts = messages.as_array()?.iter();
            let texts = texts.filter_map(|message| message["string"].as_str());
            texts
                .map(|text| json!({ "string": stand_ins.prose(text) }))
                .collect()
        }
        // smartctl's text names the drive in every way, and only its warning is read.
        ("output", lines) => {
            let lines = lines.as_array()?.iter().filter_map(Value::as_str);
            smart::warning_lines(lines)
                .map(|line| stand_ins.prose(line))
                .collect()
        }
        (_, Value::String(text)) => stand_ins.stated(&text).into(),
        (_, value) => clean(value, of_smartctl, stand_ins),
    };
    Some((key, value))
}

fn of_smartctl_device(
    key: String,
    value: Value,
    stand_ins: &mut StandIns,
) -> Option<(String, Value)> {
    match key.as_str() {
        "name" => Some((key, stand_ins.name(value.as_str()?).into())),
        "type" | "protocol" => Some((key, value)),
        _ => None,
    }
}

/// smartctl gives a WWN as numbers of 4, 24 and 36 bits.
fn clean_wwn(wwn: &Value, stand_ins: &mut StandIns) -> Value {
    let [naa, oui, id] = ["naa", "oui", "id"].map(|part| wwn[part].as_u64().unwrap_or(0));
    let bits = stand_in_bits(&format!("{naa:x}{oui:06x}{id:09x}"), stand_ins);
    json!({ "naa": bits >> 60, "oui": (bits >> 36) & 0xff_ffff, "id": bits & 0xf_ffff_ffff })
}

/// It gives an NVMe namespace's EUI-64 as numbers of 24 and 40 bits.
fn clean_eui(eui: &Value, stand_ins: &mut StandIns) -> Value {
    let [oui, id] = ["oui", "ext_id"].map(|part| eui[part].as_u64().unwrap_or(0));
    let bits = stand_in_bits(&format!("{oui:06x}{id:010x}"), stand_ins);
    json!({ "oui": bits >> 40, "ext_id": bits & 0xff_ffff_ffff })
}

/// All zeros mean that the drive has none, and stay.
fn stand_in_bits(hex: &str, stand_ins: &mut StandIns) -> u64 {
    let stand_in = normal_wwn(hex).map(|wwn| stand_ins.identifier(&wwn));
    stand_in
        .and_then(|hex| u64::from_str_radix(&hex, 16).ok())
        .unwrap_or(0)
}
