//! A capture with its serials, WWNs, UUIDs, and host and file names replaced, each always alike.

use crate::assess::inventory::names;
use crate::facts::device_name::{Spelled, kernel_disk, normal_wwn, spelled, whole_disk};
use crate::facts::place::{Bay, Slot, Wiring};
use crate::read::raw::{Output, Raw, SmartOutput};
use crate::read::smart;
use crate::read::text::{find_json, is_prompt, parse_json};
use crate::read::zpool;
use regex::{Captures, Regex, RegexBuilder};
use serde_json::Value;
use std::collections::{BTreeSet, HashMap};

/// Names that the formats use themselves, and that tell nothing of anyone.
const COMMON_NAMES: [&str; 16] = [
    "cache", "log", "logs", "spare", "spares", "special", "dedup", "mirror", "old", "pool", "data",
    "disk", "part", "dev", "root", "zfs",
];
const LSBLK_KEYS: [&str; 15] = [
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
];
/// What is kept of the FARM log, which names the drive in several ways.
const FARM_KEYS: [&str; 4] = [
    "page_1_drive_information",
    "drive_information",
    "poh",
    "power_on_hour",
];

#[derive(Default)]
struct Secrets {
    serials: BTreeSet<String>,
    wwns: BTreeSet<String>,
    /// Chosen by a person: hosts, files, labels, volume groups.
    names: BTreeSet<String>,
}

impl Secrets {
    fn add_name(&mut self, name: &str) {
        let (spelling, disk) = (spelled(name), whole_disk(name));
        let is_telling = spelling == Spelled::default()
            && kernel_disk(name).is_none()
            && disk.len() >= 3
            && !COMMON_NAMES.contains(&disk)
            && !["pci-", "draid", "gptid/", "dm-"]
                .iter()
                .any(|start| disk.starts_with(start))
            && !disk.chars().all(|c| c.is_ascii_hexdigit() || c == '-');
        self.names.extend(is_telling.then(|| disk.to_owned()));
        self.serials.extend(spelling.serial);
        self.wwns.extend(spelling.wwn);
    }

    fn add_block_device(&mut self, device: &Value) {
        ["name", "partlabel"]
            .into_iter()
            .filter_map(|key| device[key].as_str())
            .for_each(|name| self.add_name(name));
        let [serial, wwn] = ["serial", "wwn"].map(|key| device[key].as_str().map(str::trim));
        self.wwns
            .extend([serial, wwn].into_iter().flatten().filter_map(normal_wwn));
        self.serials.extend(
            serial
                .filter(|serial| normal_wwn(serial).is_none())
                .map(str::to_owned),
        );
        let below = ["blockdevices", "children"]
            .into_iter()
            .filter_map(|key| device[key].as_array());
        below
            .flatten()
            .for_each(|child| self.add_block_device(child));
    }

    fn of(raw: &Raw, host: &str) -> Self {
        let mut secrets = Self::default();
        let moment = zpool::Moment {
            time: raw.taken_at,
            zone: raw.zone.clone(),
        };
        for pool in zpool::parse_status(&raw.status.text, &moment)
            .into_iter()
            .flatten()
            .flatten()
        {
            pool.leaves()
                .flat_map(names)
                .for_each(|name| secrets.add_name(name));
        }
        // Rows that cannot be parsed, or that only the list has, name drives too.
        let words = [&raw.status]
            .into_iter()
            .chain(&raw.list)
            .flat_map(|output| output.text.split([' ', '\t', '\n', '"']));
        words
            .filter(|word| spelled(word) != Spelled::default())
            .for_each(|word| secrets.add_name(word));
        raw.lsblk
            .iter()
            .filter_map(|lsblk| parse_json(&lsblk.text).ok())
            .for_each(|lsblk| secrets.add_block_device(&lsblk));
        for it in &raw.smart {
            let reading = it.reading().as_deref().cloned().unwrap_or_default();
            secrets.serials.extend(
                reading
                    .serial
                    .iter()
                    .flat_map(|serial| [serial.clone(), serial.replace(' ', "_")]),
            );
            secrets.wwns.extend(reading.wwn);
        }
        for alias in raw
            .wiring
            .bays
            .values()
            .filter_map(|bay| bay.alias.as_ref())
        {
            secrets.add_name(&format!("/dev/disk/by-vdev/{alias}"));
        }
        [host, host.split('.').next().unwrap_or(host)]
            .into_iter()
            .for_each(|name| secrets.add_name(name));
        secrets
    }
}

struct Replacer {
    pattern: Regex,
    /// By the original in lower case.
    stand_ins: HashMap<String, String>,
}

impl Replacer {
    fn new(secrets: Secrets) -> Result<Self, regex::Error> {
        let mut stand_ins: HashMap<String, String> = HashMap::new();
        let mut serials: Vec<String> = secrets
            .serials
            .into_iter()
            .filter(|serial| serial.len() >= 4)
            .collect();
        serials.sort_by_key(String::len);
        for (number, serial) in serials.iter().enumerate() {
            // Some buses cut a serial short, and the two must still match afterwards.
            let within = serials[..number].iter().rfind(|shorter| {
                serial
                    .replace(' ', "_")
                    .contains(&shorter.replace(' ', "_"))
            });
            let stand_in = within.map_or(format!("ANON{number:05}"), |shorter| {
                stand_ins[&shorter.to_ascii_lowercase()].clone()
                    + &if shorter.len() < serial.len() {
                        format!("X{number}")
                    } else {
                        String::new()
                    }
            });
            stand_ins.insert(serial.to_ascii_lowercase(), stand_in);
        }
        for (number, name) in secrets.names.iter().enumerate() {
            let folder = if name.starts_with('/') { "/" } else { "" };
            stand_ins
                .entry(name.to_ascii_lowercase())
                .or_insert(format!("{folder}anon{number}x"));
        }
        let any_of = |mut words: Vec<&String>| {
            words.sort_by_key(|word| std::cmp::Reverse(word.len()));
            let literal = |word: &&String| {
                regex::escape(word)
                    .chars()
                    .map(|c| {
                        if c.is_ascii() {
                            c.to_string()
                        } else {
                            format!("(?u-i:{c})")
                        }
                    })
                    .collect()
            };
            words
                .iter()
                .map(literal)
                .chain([r"\b\B".to_owned()])
                .collect::<Vec<String>>()
                .join("|")
        };
        let (wwns, serials, names) = (
            any_of(secrets.wwns.iter().collect()),
            any_of(serials.iter().collect()),
            any_of(secrets.names.iter().collect()),
        );
        let uuid = "[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}";
        let pattern = format!(
            r"(?i-u)(?<hex>{wwns}|{uuid}|0x[0-9a-f]{{16,}})|(?<serial>{serials})|(?<name>{names})"
        );
        Ok(Self {
            pattern: RegexBuilder::new(&pattern).size_limit(1 << 28).build()?,
            stand_ins,
        })
    }

    /// Hex of the same shape, which ends in a number of its own.
    fn hex(&mut self, original: &str) -> String {
        let (prefix, digits) = original
            .strip_prefix("0x")
            .map_or(("", original), |digits| ("0x", digits));
        let number = format!("{:06x}", self.stand_ins.len());
        let stand_in = self
            .stand_ins
            .entry(digits.to_ascii_lowercase())
            .or_insert_with(|| {
                let blank: String = digits
                    .chars()
                    .skip(1)
                    .map(|c| if c == '-' { c } else { 'a' })
                    .collect();
                format!(
                    "5{}{number}",
                    &blank[..blank.len().saturating_sub(number.len())]
                )
            });
        format!("{prefix}{stand_in}")
    }

    fn text(&mut self, text: &str) -> String {
        let pattern = self.pattern.clone();
        let replace = |found: &Captures| {
            let all = found.get_match();
            let joins =
                |neighbour: Option<char>| neighbour.is_some_and(|c| c.is_ascii_alphanumeric());
            let (joins_before, joins_after) = (
                joins(text[..all.start()].chars().next_back()),
                joins(text[all.end()..].chars().next()),
            );
            let is_number = all.as_str().bytes().all(|byte| byte.is_ascii_digit());
            match () {
                () if found.name("hex").is_some() => self.hex(all.as_str()),
                () if (found.name("name").is_some() || is_number)
                    && (joins_before || joins_after) =>
                {
                    all.as_str().to_owned()
                }
                () => self
                    .stand_ins
                    .get(&all.as_str().to_ascii_lowercase())
                    .cloned()
                    .unwrap_or_default(),
            }
        };
        pattern.replace_all(text, replace).into_owned()
    }

    /// `keys` says which keys to keep; without it, all are.
    fn json(&mut self, value: Value, keys: Option<&[&str]>) -> Value {
        match value {
            Value::String(text) => self.text(&text).into(),
            Value::Array(items) => items
                .into_iter()
                .map(|item| self.json(item, keys))
                .collect(),
            Value::Object(fields) => {
                let kept = fields
                    .into_iter()
                    .filter(|(key, _)| keys.is_none_or(|keys| keys.contains(&key.as_str())));
                kept.filter_map(|(key, value)| self.field(key, value, keys))
                    .collect()
            }
            other => other,
        }
    }

    fn field(
        &mut self,
        key: String,
        value: Value,
        keys: Option<&[&str]>,
    ) -> Option<(String, Value)> {
        let number = |name: &str| value[name].as_u64().unwrap_or(0);
        let mut wwn = |hex: String| u64::from_str_radix(&self.hex(&hex), 16).unwrap_or(0);
        let value = match key.as_str() {
            // smartctl's text names the drive in every way, and only its warning is read.
            "output" => {
                let lines = value
                    .as_array()
                    .into_iter()
                    .flatten()
                    .filter_map(Value::as_str);
                smart::warning_lines(lines)
                    .map(|line| self.text(line))
                    .collect()
            }
            "errlist" | "argv" | "altroot" | "phys_path" | "nvme_subsystem_nqn" => return None,
            "seagate_farm_log" => self.json(value, Some(&FARM_KEYS)),
            "wwn" if value.is_object() => {
                let wwn = wwn(format!(
                    "{:x}{:06x}{:09x}",
                    number("naa"),
                    number("oui"),
                    number("id")
                ));
                serde_json::json!({ "naa": wwn >> 60, "oui": (wwn >> 36) & 0xff_ffff, "id": wwn & 0xf_ffff_ffff })
            }
            "eui64" => {
                let eui = wwn(format!("{:06x}{:010x}", number("oui"), number("ext_id")));
                serde_json::json!({ "oui": eui >> 40, "ext_id": eui & 0xff_ffff_ffff })
            }
            _ => self.json(value, keys),
        };
        // Vdevs are keyed by their names.
        Some((
            if value.get("name").is_some() && key != "device" {
                self.text(&key)
            } else {
                key
            },
            value,
        ))
    }

    fn wiring(&mut self, wiring: &Wiring) -> Wiring {
        let mut clean = Wiring::default();
        for (disk, bay) in &wiring.bays {
            let slot = bay.slot.as_ref().map(|slot| Slot {
                enclosure: self.text(&slot.enclosure),
                name: slot.name.as_ref().map(|name| self.text(name)),
                ..slot.clone()
            });
            let alias = bay.alias.as_ref().map(|alias| self.text(alias));
            let ports = bay.ports.iter().map(|port| self.text(port)).collect();
            clean
                .bays
                .insert(self.text(disk), Bay { slot, alias, ports });
        }

        for (slot, file) in &wiring.lights {
            // After a comma, a slot's folder can have the serial of a drive that is long gone.
            let file = file
                .split_once(',')
                .map_or(file.clone(), |(folder, _)| format!("{folder}/locate"));
            clean.lights.insert(self.text(slot), self.text(&file));
        }
        clean
    }

    fn output(&mut self, output: &Output, keys: Option<&[&str]>) -> Output {
        if find_json(&output.text).is_some() {
            // JSON that cannot be parsed cannot be cleaned either.
            let value = parse_json(&output.text).unwrap_or_default();
            return Output::new(&output.name, format!("{:#}\n", self.json(value, keys)));
        }
        let (mut lists_files, mut text) = (false, String::new());
        for (number, line) in output.text.lines().enumerate() {
            lists_files &= !line.trim_start().starts_with("pool:");
            let spaced_wwn = line
                .split_once(':')
                .and_then(|(key, value)| Some((key, normal_wwn(value.trim())?)));
            text += &match spaced_wwn {
                _ if line.trim().is_empty() || (is_prompt(line) && !line.contains('%')) => {
                    String::new()
                }
                _ if lists_files && !line.trim_start().starts_with("DATASET ") => {
                    format!("        /file{number}")
                }
                Some((key, wwn)) if key.contains("WWN") || key.contains("EUI") => {
                    format!("{key}: {}", self.hex(&wwn))
                }
                _ => self.text(line),
            };
            text.push('\n');
            lists_files |= line.contains("have been detected");
        }
        Output::new(&output.name, text)
    }
}

/// `host` is this machine's name.
pub fn anonymize(raw: &Raw, host: &str) -> Result<Raw, regex::Error> {
    let mut replacer = Replacer::new(Secrets::of(raw, host))?;
    let mut clean = raw.clone();
    clean.status = replacer.output(&raw.status, None);
    clean.list = raw.list.as_ref().map(|list| replacer.output(list, None));
    clean.lsblk = raw
        .lsblk
        .as_ref()
        .map(|lsblk| replacer.output(lsblk, Some(&LSBLK_KEYS)));
    clean.links = raw
        .links
        .iter()
        .map(|(name, target)| (replacer.text(name), replacer.text(target)))
        .collect();
    clean.wiring = replacer.wiring(&raw.wiring).into();
    clean.broke_off = raw.broke_off.as_ref().map(|cause| replacer.text(cause));
    // Notes quote paths on this machine, and change no figure.
    clean.notes.clear();
    for it in &mut clean.smart {
        let problem = it.problem.as_ref().map(|problem| replacer.text(problem));
        let (output, label) = (replacer.output(&it.output, None), replacer.text(&it.label));
        *it = SmartOutput {
            problem,
            ..SmartOutput::new(output, &label, it.taken_at)
        };
    }
    Ok(clean)
}
