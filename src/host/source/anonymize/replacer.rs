//! Giving each secret a stand-in, and swapping it in wherever the secret is written.

use super::secrets::Secrets;
use regex::{Captures, Match, Regex, RegexBuilder};
use std::cmp::Reverse;
use std::collections::HashMap;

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
            let folder = if name.starts_with('/') { "/" } else { "" };
            stand_ins
                .entry(name.to_ascii_lowercase())
                .or_insert(format!("{folder}anon{number}x"));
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
