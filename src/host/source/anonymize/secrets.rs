//! Finding the words that could tell whose machine a capture is from, and giving each a stand-in.
//!
//! A serial is spelled in many ways: in a leaf's name, by lsblk and by smartctl, cut short or in
//! another case. Drives are matched by it, so all spellings must still agree once they are replaced.

use crate::facts::device_name::{Spelled, kernel_disk, normal_wwn, spelled, whole_disk};
use crate::read::raw::{Raw, SmartOutput};
use crate::read::text::parse_json;
use crate::read::zpool::{self, Moment};
use regex::{Captures, Match, Regex, RegexBuilder};
use serde_json::Value;
use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};

/// Names that the formats use themselves, and that tell nothing of anyone.
const COMMON_NAMES: [&str; 16] = [
    "cache", "log", "logs", "spare", "spares", "special", "dedup", "mirror", "old", "pool", "data",
    "disk", "part", "dev", "root", "zfs",
];
/// Of names that the system makes up.
const COMMON_PREFIXES: [&str; 4] = ["pci-", "draid", "gptid/", "dm-"];
/// A shorter one, such as `A1`, tells nothing.
const SHORTEST_NAME: usize = 3;

/// A shorter one would be found in much that is no serial.
const SHORTEST_SERIAL: usize = 4;
const UUID: &str = "[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}";
/// Such as the address of an enclosure or an expander.
const LONG_HEX: &str = "0x[0-9a-f]{16,}";
/// Linux names an NVMe drive that has no WWN by its maker's number and its serial in hex.
const NVME_ID: &str = r"nvme\.[0-9a-f]{4}-[0-9a-f]{8,}";
const MATCHES_NOTHING: &str = r"\b\B";
/// The pattern lists every drive, so a large machine is past the default.
const MAX_PATTERN_BYTES: usize = 1 << 28;

#[derive(Default)]
pub struct Secrets {
    serials: BTreeSet<String>,
    wwns: BTreeSet<String>,
    /// Chosen by a person: hosts, files, labels, volume groups.
    names: BTreeSet<String>,
}

impl Secrets {
    pub fn of(raw: &Raw, host: &str) -> Self {
        let mut secrets = Self::default();

        secrets.add_leaves(raw);
        // Rows that cannot be parsed, or that only the list has, name drives too.
        secrets.add_drives_named_in(&raw.status.text);
        if let Some(list) = &raw.list {
            secrets.add_drives_named_in(&list.text);
        }

        if let Some(lsblk) = &raw.lsblk
            && let Ok(devices) = parse_json(&lsblk.text)
        {
            secrets.add_block_device(&devices);
        }
        for smart in &raw.smart {
            secrets.add_smart(smart);
        }
        for bay in raw.wiring.bays.values() {
            if let Some(alias) = &bay.alias {
                secrets.add_name(&format!("/dev/disk/by-vdev/{alias}"));
            }
        }

        secrets.add_name(host);
        if let Some((without_domain, _)) = host.split_once('.') {
            secrets.add_name(without_domain);
        }
        secrets
    }

    fn add_leaves(&mut self, raw: &Raw) {
        let moment = Moment {
            time: raw.taken_at,
            zone: raw.zone.clone(),
        };
        let Ok(pools) = zpool::parse_status(&raw.status.text, &moment) else {
            return;
        };
        for pool in pools.iter().flatten() {
            for name in pool.leaves().flat_map(|leaf| leaf.names()) {
                self.add_name(name);
            }
        }
    }

    fn add_drives_named_in(&mut self, text: &str) {
        for word in text.split([' ', '\t', '\n', '"']) {
            if spelled(word) != Spelled::default() {
                self.add_name(word);
            }
        }
    }

    /// `device` is lsblk's whole answer, or one device in it with those below.
    fn add_block_device(&mut self, device: &Value) {
        for key in ["name", "partlabel"] {
            if let Some(name) = device[key].as_str() {
                self.add_name(name);
            }
        }

        if let Some(wwn) = device["wwn"].as_str() {
            self.wwns.extend(normal_wwn(wwn.trim()));
        }
        if let Some(serial) = device["serial"].as_str().map(str::trim) {
            match normal_wwn(serial) {
                Some(wwn) => self.wwns.insert(wwn),
                None => self.serials.insert(serial.to_owned()),
            };
        }

        for key in ["blockdevices", "children"] {
            for child in device[key].as_array().into_iter().flatten() {
                self.add_block_device(child);
            }
        }
    }

    fn add_smart(&mut self, smart: &SmartOutput) {
        let Ok(reading) = smart.reading() else {
            return;
        };
        if let Some(serial) = &reading.serial {
            // The second is how udev spells it.
            self.serials
                .extend([serial.clone(), serial.replace(' ', "_")]);
        }
        self.wwns.extend(reading.wwn.clone());
    }

    /// Adds the serial or WWN that a name spells out, or else the name, if a person chose it.
    fn add_name(&mut self, name: &str) {
        let spelling = spelled(name);
        let disk = whole_disk(name);
        if spelling == Spelled::default() && kernel_disk(name).is_none() && is_telling(disk) {
            self.names.insert(disk.to_owned());
        }
        self.serials.extend(spelling.serial);
        self.wwns.extend(spelling.wwn);
    }
}

fn is_telling(name: &str) -> bool {
    let is_common =
        COMMON_NAMES.contains(&name) || COMMON_PREFIXES.iter().any(|start| name.starts_with(start));
    let is_hex = name
        .bytes()
        .all(|byte| byte.is_ascii_hexdigit() || byte == b'-');
    name.len() >= SHORTEST_NAME && !is_common && !is_hex
}

/// Swaps each secret for its stand-in, in any text.
pub struct Replacer {
    /// Finds any secret, in a group called `hex`, `serial` or `name`.
    pattern: Regex,
    /// By the original in lower case. Hex gets its stand-in when it is first met.
    stand_ins: HashMap<String, String>,
}

impl Replacer {
    pub fn new(secrets: Secrets) -> Result<Self, regex::Error> {
        let mut serials = Vec::from_iter(secrets.serials);
        serials.retain(|serial| serial.len() >= SHORTEST_SERIAL);
        serials.sort_by_key(String::len);

        let mut stand_ins = stand_ins_for_serials(&serials);
        for (number, name) in secrets.names.iter().enumerate() {
            let directory = if name.starts_with('/') { "/" } else { "" };
            stand_ins
                .entry(name.to_ascii_lowercase())
                .or_insert(format!("{directory}anon{number}x"));
        }

        let pattern = format!(
            "(?i-u)(?<hex>{wwns}|{UUID}|{LONG_HEX}|{NVME_ID})|(?<serial>{serials})|(?<name>{names})",
            wwns = any_of(&secrets.wwns),
            serials = any_of(&serials),
            names = any_of(&secrets.names),
        );
        let pattern = RegexBuilder::new(&pattern)
            .size_limit(MAX_PATTERN_BYTES)
            .build()?;
        Ok(Self { pattern, stand_ins })
    }

    pub fn text(&mut self, text: &str) -> String {
        let pattern = self.pattern.clone();
        pattern
            .replace_all(text, |found: &Captures| self.stand_in(found, text))
            .into_owned()
    }

    pub fn optional_text(&mut self, text: &Option<String>) -> Option<String> {
        text.as_ref().map(|text| self.text(text))
    }

    /// Hex of the same shape, which ends in a number of its own: `0x5aaaaaaaaa00000c`.
    pub fn hex(&mut self, original: &str) -> String {
        let (prefix, digits) = match original.strip_prefix("0x") {
            Some(digits) => ("0x", digits),
            None => ("", original),
        };
        let number = self.stand_ins.len();
        let stand_in = self
            .stand_ins
            .entry(digits.to_ascii_lowercase())
            .or_insert_with(|| numbered_hex(digits, number));
        format!("{prefix}{stand_in}")
    }

    fn stand_in(&mut self, found: &Captures, text: &str) -> String {
        let secret = found.get_match();
        if found.name("hex").is_some() {
            return self.hex(secret.as_str());
        }

        // A name or a number can be part of a longer word by chance, which a serial cannot.
        let is_number = secret.as_str().bytes().all(|byte| byte.is_ascii_digit());
        if (found.name("name").is_some() || is_number) && is_inside_a_word(secret, text) {
            return secret.as_str().to_owned();
        }

        let stand_in = self.stand_ins.get(&secret.as_str().to_ascii_lowercase());
        stand_in.cloned().unwrap_or_default()
    }
}

/// Some buses cut a serial short, and the two must still match afterwards. So one that contains
/// another gets a stand-in that contains the other's. `serials` has the shortest first.
fn stand_ins_for_serials(serials: &[String]) -> HashMap<String, String> {
    let mut stand_ins: HashMap<String, String> = HashMap::new();
    for (number, serial) in serials.iter().enumerate() {
        let spelling = serial.replace(' ', "_");
        let contained = serials[..number]
            .iter()
            .rfind(|earlier| spelling.contains(&earlier.replace(' ', "_")));

        let stand_in = match contained {
            None => format!("ANON{number:05}"),
            Some(part) if part.len() < serial.len() => {
                format!("{}X{number}", stand_ins[&part.to_ascii_lowercase()])
            }
            Some(respelled) => stand_ins[&respelled.to_ascii_lowercase()].clone(),
        };
        stand_ins.insert(serial.to_ascii_lowercase(), stand_in);
    }
    stand_ins
}

/// It begins with 5, as a drive's WWN does, and keeps a UUID's dashes.
fn numbered_hex(original: &str, number: usize) -> String {
    let number = format!("{number:06x}");
    let mut filler: String = original
        .chars()
        .skip(1)
        .map(|digit| if digit == '-' { '-' } else { 'a' })
        .collect();
    filler.truncate(filler.len().saturating_sub(number.len()));
    format!("5{filler}{number}")
}

fn is_inside_a_word(found: Match, text: &str) -> bool {
    let before = text[..found.start()].chars().next_back();
    let after = text[found.end()..].chars().next();
    [before, after]
        .iter()
        .flatten()
        .any(char::is_ascii_alphanumeric)
}

/// A pattern for any of `words`. The longest are tried first, so that none is replaced in part.
fn any_of<'a>(words: impl IntoIterator<Item = &'a String>) -> String {
    let mut words = Vec::from_iter(words);
    words.sort_by_key(|word| Reverse(word.len()));

    let mut choices: Vec<String> = words.into_iter().map(|word| literal(word)).collect();
    choices.push(MATCHES_NOTHING.to_owned());
    choices.join("|")
}

/// The regex crate is built without Unicode's tables, so only ASCII can match in either case.
fn literal(word: &str) -> String {
    let mut pattern = String::new();
    for character in regex::escape(word).chars() {
        if character.is_ascii() {
            pattern.push(character);
        } else {
            pattern += &format!("(?u-i:{character})");
        }
    }
    pattern
}
