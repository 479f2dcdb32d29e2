//! Giving each word that could tell whose machine this is a stand-in, always the same one.
//!
//! Secrets cannot be listed, since a name can come from anywhere. What is harmless can: the words of
//! which systems build device names, short numbers, and the names of pools. All else is replaced.
//! That is done word by word, so that names which were equal, or a disk and its partition, still are.
//!
//! A serial is the exception. It can hold punctuation, and is spelled in many ways: in a leaf's name,
//! by lsblk and by smartctl, cut short or in another case. Drives are matched by it, so all serials
//! are gathered first, and each is replaced whole.

use crate::facts::device_name::{kernel_disk, normal_wwn, short, spelled};
use regex::{Captures, Regex};
use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::LazyLock;

/// In any case, and with any short number after them.
const SYSTEM_WORDS: &str = "\
    dev disk dsk rdsk mapper private var run path vdev uuid partuuid partlabel label gpt gptid diskid \
    part eli nop name crypt luks lvm mpath loop zvol wwn eui ata sata scsi sas nvme usb usbv virtio pci \
    pcie platform iscsi phy lun port bus megaraid cciss aacraid areca sat \
    sys class enclosure slot slots bay locate attention \
    mirror raidz draid replacing spare spares indirect hole log logs cache special dedup old \
    state read write cksum slow size alloc used free ckpoint expandsz frag cap health altroot \
    online degraded faulted offline unavail removed suspended avail inuse split unknown \
    was resilvering resilvered awaiting resilver repairing corrupted data invalid external device fault \
    too many errors cannot open currently use insufficient replicas missing experienced failures \
    trimming untrimmed trim unsupported initializing uninitialized block configured native non \
    allocating removing pool pools available all are healthy zpool status list zfs";

/// A shorter one tells nothing, and would be found in much that is no serial.
const SHORTEST_SERIAL: usize = 4;
/// No reader takes a longer one.
const LONGEST_SERIAL: usize = 128;
/// From this many digits on, a word is a GUID, a WWN or the like, and keeps its shape.
const SHORTEST_IDENTIFIER: usize = 10;
/// Such as `nvme10n1p12`.
const LONGEST_SYSTEM_WORD: usize = 13;

fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("the pattern is a constant")
}

/// A UUID, an IPv4 address, or a run of digits and of the letters of any script.
static WORD: LazyLock<Regex> = LazyLock::new(|| {
    pattern(concat!(
        r"[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}",
        r"|[0-9]{1,3}(?:\.[0-9]{1,3}){3}",
        r"|[^\x00-/:-@\[-`{-\x7f]+",
    ))
});
/// `c0t5000CCA260000010d0s0`, which has a WWN in its middle.
static SOLARIS_DISK: LazyLock<Regex> =
    LazyLock::new(|| pattern("^(c[0-9]{1,3}t)([0-9A-Fa-f]{10,})(d[0-9]{1,3}(?:[ps][0-9]{1,2})?)$"));
/// `4096`, `1.20T`, `7%`, `1.00x`.
static AMOUNT: LazyLock<Regex> =
    LazyLock::new(|| pattern("^[0-9]{1,17}(?:[.,][0-9]{1,2})?[BKMGTPE%x]?$"));
/// A word of English, a flag, an amount, a rate or a time, with the punctuation around it.
static PROSE_WORD: LazyLock<Regex> = LazyLock::new(|| {
    pattern(concat!(
        r#"^[('"`-]*(?:[A-Za-z]+(?:['_-][A-Za-z]+)*(?:\([0-9a-z]\))?|I/O"#,
        r"|[0-9]+(?:[.,:][0-9]+)?(?::[0-9]+)?(?:[BKMGTPE%](?:/s)?|h[0-9]+m)?)",
        r#"[)'"`.,:;!]*$"#,
    ))
});

pub fn is_amount(word: &str) -> bool {
    AMOUNT.is_match(word)
}

pub struct StandIns {
    system_words: HashSet<&'static str>,
    pool_words: HashSet<String>,
    /// This machine's name without its domain, which can pass for a word of English.
    host: String,
    /// By [`spelling`].
    serials: HashMap<String, String>,
    /// So that a text is searched once for each length, and not once for each drive.
    serial_lengths: BTreeSet<usize>,
    /// Each gets its stand-in when it is first met.
    words: HashMap<String, String>,
}

impl StandIns {
    pub fn new(mut serials: Vec<String>, pools: &[String], host: &str) -> Self {
        let pool_words = pools.iter().flat_map(|pool| WORD.find_iter(pool));
        let mut stand_ins = Self {
            system_words: SYSTEM_WORDS.split(' ').collect(),
            pool_words: pool_words.map(|word| word.as_str().to_owned()).collect(),
            host: host.split('.').next().unwrap_or_default().to_owned(),
            serials: HashMap::new(),
            serial_lengths: BTreeSet::new(),
            words: HashMap::new(),
        };

        // The shortest first, so that each can be found in those that contain it.
        serials.sort_by_key(String::len);
        for serial in &serials {
            stand_ins.serial(serial);
        }
        stand_ins
    }

    /// Some buses cut a serial short, and the two must still match afterwards. So one that contains
    /// another gets a stand-in that contains the other's.
    pub fn serial(&mut self, serial: &str) -> String {
        let serial = serial.trim();
        let is_blank = serial.bytes().all(|byte| b"0 ".contains(&byte));
        let is_taken_out = serial.eq_ignore_ascii_case("redacted") || serial.starts_with('[');
        if serial.len() < SHORTEST_SERIAL || is_blank {
            return serial.to_owned();
        }
        if is_taken_out {
            return "[none]".to_owned();
        }
        // udev gives a SAS drive's WWN as its serial.
        if let Some(wwn) = normal_wwn(serial) {
            return self.identifier(&wwn);
        }
        if serial.len() > LONGEST_SERIAL {
            return self.word(serial);
        }

        let key = spelling(serial);
        if let Some(known) = self.serials.get(&key) {
            return known.clone();
        }
        let number = self.serials.len();
        let parts = (0..key.len()).filter_map(|start| self.serial_at(&key, start));
        let stand_in = match parts.max_by_key(|&(length, _)| length) {
            Some((_, part)) => format!("{part}X{number}X"),
            None => format!("ANON{number:05}"),
        };
        self.serial_lengths.insert(key.len());
        self.serials.insert(key, stand_in.clone());
        stand_in
    }

    /// The length and the stand-in of the longest serial that begins at `start`.
    fn serial_at(&self, spelling: &str, start: usize) -> Option<(usize, &str)> {
        self.serial_lengths.iter().rev().find_map(|&length| {
            let stand_in = self.serials.get(spelling.get(start..start + length)?)?;
            Some((length, stand_in.as_str()))
        })
    }

    /// `text` with its serials replaced, and `change` applied to what is between them.
    fn around_serials(&mut self, text: &str, change: impl Fn(&mut Self, &str) -> String) -> String {
        let spelling = spelling(text);
        let mut clean = String::new();
        let (mut done, mut start) = (0, 0);

        while start < text.len() {
            match self.serial_at(&spelling, start) {
                Some((length, stand_in)) if !is_by_chance(text, start, start + length) => {
                    let stand_in = stand_in.to_owned();
                    clean += &change(self, &text[done..start]);
                    clean += &stand_in;
                    start += length;
                    done = start;
                }
                _ => start += 1,
            }
        }
        clean + &change(self, &text[done..])
    }

    /// For what a drive says of itself, such as its model. Only its serials are replaced.
    pub fn stated(&mut self, text: &str) -> String {
        self.around_serials(text, |_, between| between.to_owned())
    }

    /// For a device's name or path, and for any text whose origin is not known.
    pub fn name(&mut self, name: &str) -> String {
        let spelled = spelled(name);
        if let Some(serial) = &spelled.serial {
            self.serial(serial);
        }

        // The drive is rated by the model in its name.
        let is_by_id = short(name) == name.trim_start_matches("/dev/disk/by-id/");
        if spelled.model.is_some() && is_by_id && !name.contains(' ') {
            let swapped = self.stated(name);
            return match spelled.serial {
                Some(serial) => swapped.replace(&serial, &self.serial(&serial)),
                None => swapped,
            };
        }

        let is_port = name.contains("pci-") || name.starts_with("0000:");
        self.around_serials(name, |stand_ins, between| {
            let clean = |found: &Captures| stand_ins.part_of_name(&found[0], is_port);
            WORD.replace_all(between, clean).into_owned()
        })
    }

    fn part_of_name(&mut self, word: &str, is_port: bool) -> String {
        let is_address = is_port && word.len() <= 4 && is_hex(word);
        if is_address || self.is_harmless(word) {
            return word.to_owned();
        }
        if let Some(disk) = SOLARIS_DISK.captures(word) {
            return format!("{}{}{}", &disk[1], self.identifier(&disk[2]), &disk[3]);
        }
        if let Some(stand_in) = self.prefixed_identifier(word) {
            return stand_in;
        }

        // `zpool` may name a disk `mpatha`, and with `-P` its partition `mpatha1` or `mpathap1`.
        let stem = word.trim_end_matches(|character: char| character.is_ascii_digit());
        let stem = match word.len() - stem.len() {
            1 | 2 => stem.strip_suffix('p').unwrap_or(stem),
            _ => word,
        };
        let stand_in = self.prefixed_identifier(stem);
        stand_in.unwrap_or_else(|| self.word(stem)) + &word[stem.len()..]
    }

    fn is_harmless(&self, word: &str) -> bool {
        let stem = word.trim_end_matches(|character: char| character.is_ascii_digit());
        let has_digit = word.bytes().any(|byte| byte.is_ascii_digit());
        // `A1`, `by`, `12c`
        let is_tiny = word.is_ascii() && word.len() <= 2 + usize::from(has_digit);
        let is_systems = word.len() - stem.len() <= 3
            && word.len() <= LONGEST_SYSTEM_WORD
            && (self
                .system_words
                .contains(stem.to_ascii_lowercase().as_str())
                || kernel_disk(word).is_some());
        is_tiny || is_systems || self.pool_words.contains(word)
    }

    /// `0x5000…`, an expander's `exp0x5000…`, multipath's `35000…`, a UUID or a GUID.
    fn prefixed_identifier(&mut self, word: &str) -> Option<String> {
        let of_multipath = word
            .strip_prefix('3')
            .filter(|wwn| matches!(wwn.len(), 16 | 32));
        let of_address = || word.trim_start_matches("exp").strip_prefix("0x");
        let digits = of_multipath.or_else(of_address).unwrap_or(word);

        let is_one = digits.len() >= SHORTEST_IDENTIFIER && digits.split('-').all(is_hex);
        let prefix = &word[..word.len() - digits.len()];
        is_one.then(|| prefix.to_owned() + &self.identifier(digits))
    }

    /// Digits of the same shape, which end in a number of their own: `5aaaaaaaaa000012`.
    pub fn identifier(&mut self, digits: &str) -> String {
        let number = format!("{:06}", self.words.len());
        let make = || {
            // A GUID must stay a number, and fit in 64 bits. A drive's WWN begins with 5.
            let is_number = digits.bytes().all(|byte| byte.is_ascii_digit());
            let first = if is_number && digits.len() > 16 {
                '1'
            } else {
                '5'
            };
            let filler = if is_number { '0' } else { 'a' };

            let middle = digits
                .chars()
                .take(digits.len().saturating_sub(number.len()));
            let middle = middle
                .skip(1)
                .map(|digit| if digit == '-' { '-' } else { filler });
            format!("{first}{}{number}", String::from_iter(middle))
        };
        let known = self.words.entry(digits.to_ascii_lowercase());
        known.or_insert_with(make).clone()
    }

    fn word(&mut self, word: &str) -> String {
        let number = self.words.len();
        let known = self.words.entry(word.to_owned());
        known.or_insert_with(|| format!("anon{number}x")).clone()
    }

    /// For a sentence that is known to be `zpool`'s or smartctl's own. Its words and figures stay.
    pub fn prose(&mut self, text: &str) -> String {
        let words: Vec<&str> = text.split_whitespace().collect();
        let mut names_a_device = false;

        change_words(text, |index, word| {
            // `Evacuation of NAME in progress`, `Removal of NAME canceled`
            names_a_device = match words[..=index] {
                [.., "Evacuation" | "Removal", "of", first] => first != "vdev",
                [.., "in" | "canceled"] => false,
                _ => names_a_device,
            };
            // `must be exported from NAME (hostid=1f)`
            let names_a_host = words
                .get(index + 1)
                .is_some_and(|next| next.starts_with("(hostid"))
                || word
                    .trim_matches(['\'', '.', ',', ':'])
                    .eq_ignore_ascii_case(&self.host);

            if names_a_device || names_a_host || !PROSE_WORD.is_match(word) {
                self.name(word)
            } else {
                self.stated(word)
            }
        })
    }
}

/// `text` with each word changed, given its index, and its blanks as they were.
pub fn change_words(text: &str, mut change: impl FnMut(usize, &str) -> String) -> String {
    let mut changed = String::new();
    let mut rest = text;
    for (index, word) in text.split_whitespace().enumerate() {
        let blanks = rest.len() - rest.trim_start().len();
        changed += &rest[..blanks];
        changed += &change(index, word);
        rest = &rest[blanks + word.len()..];
    }
    changed + rest
}

/// As udev spells a serial, and in lower case. Each byte keeps its place.
fn spelling(text: &str) -> String {
    text.to_ascii_lowercase().replace(' ', "_")
}

/// A number or a very short serial can be part of a longer word by chance, which others cannot.
fn is_by_chance(text: &str, start: usize, end: usize) -> bool {
    let found = &text[start..end];
    let is_common = found.len() == SHORTEST_SERIAL || found.bytes().all(|it| it.is_ascii_digit());
    let is_of_word = |character: char| character.is_ascii_alphanumeric();
    is_common && (text[..start].ends_with(is_of_word) || text[end..].starts_with(is_of_word))
}

fn is_hex(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}
