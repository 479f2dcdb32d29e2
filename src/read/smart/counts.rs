//! The five defect counts, which makers pack, repurpose and let underflow.
//!
//! These weigh most in a disk's rate. Read as plain numbers, Seagate's one command timeout is
//! 4,295,032,833, and a pending count that has gone below zero is billions of bad sectors.

use super::fields::leading_number;
use super::quirks::Quirks;
use super::stated::{Attribute, Stated, id};
use crate::facts::drive::Defects;

/// A raw value has three words of 16 bits. Where several are used, the count is in the lowest.
const LOW_WORD: u64 = 0xffff;
/// The sickest drives that still answer count a few million.
const MOST_PLAUSIBLE_COUNT: u64 = 1 << 24;
/// The sectors in a flash block are a multiple of this.
const SECTORS_IN_A_SMALL_BLOCK: u64 = 2048;
/// With fewer sectors than this for each reallocation event, they are not whole blocks.
const FEWEST_SECTORS_IN_AN_EVENT: u64 = 512;

/// In the order of [`Defects::from_counts`].
const COUNT_IDS: [u16; 5] = [
    id::REALLOCATED,
    id::UNCORRECTABLE,
    id::TIMEOUTS,
    id::PENDING,
    id::OFFLINE_UNCORRECTABLE,
];

pub struct BelievedCounts {
    pub defects: Defects,
    /// Whether a count is there but makes no sense.
    pub is_garbled: bool,
}

enum RawCount {
    Known(u64),
    Impossible(u64),
}

pub fn read(stated: &Stated, quirks: &Quirks, notes: &mut Vec<String>) -> BelievedCounts {
    if stated.attributes.is_empty() {
        read_scsi_or_nvme(stated, notes)
    } else {
        read_ata(stated, quirks, notes)
    }
}

/// Their counts have one meaning, and stand as they are stated.
fn read_scsi_or_nvme(stated: &Stated, notes: &mut Vec<String>) -> BelievedCounts {
    let mut defects = stated.reading.defects;
    let impossible = defects
        .uncorrectable
        .take_if(|errors| stated.is_nvme && *errors > u32::MAX.into());
    if let Some(claim) = impossible {
        notes.push(not_a_count("The media error counter", claim));
    }
    BelievedCounts {
        defects,
        is_garbled: impossible.is_some(),
    }
}

fn read_ata(stated: &Stated, quirks: &Quirks, notes: &mut Vec<String>) -> BelievedCounts {
    let mut counts = [None; 5];
    let mut is_garbled = false;
    for (count, id) in counts.iter_mut().zip(COUNT_IDS) {
        match ata_count(stated, quirks, id) {
            Some(RawCount::Known(number)) => *count = Some(number),
            Some(RawCount::Impossible(claim)) => {
                is_garbled = true;
                notes.push(not_a_count(&format!("SMART {id}"), claim));
            }
            None => {}
        }
    }
    BelievedCounts {
        defects: Defects::from_counts(counts),
        is_garbled,
    }
}

fn not_a_count(counter: &str, claim: u64) -> String {
    format!("{counter} claims {claim}, which cannot be a count, so it is unknown.")
}

/// The count that most drives keep in the attribute `usual_id`.
fn ata_count(stated: &Stated, quirks: &Quirks, usual_id: u16) -> Option<RawCount> {
    let attribute = stated.attribute(quirks.source_of_count(usual_id)?)?;
    // smartctl's drive database names an attribute so when it knows it to be wrong.
    if attribute.name.starts_with("Bogus") {
        return None;
    }

    if usual_id == id::TIMEOUTS {
        timeouts(stated, attribute).map(RawCount::Known)
    } else if stated.is_sata_flash() {
        flash_count(stated, attribute)
    } else {
        disk_count(attribute)
    }
}

fn timeouts(stated: &Stated, attribute: &Attribute) -> Option<u64> {
    if stated.is_sata_flash() && !attribute.name.contains("Timeout") {
        return None;
    }
    // Seagate's three counters print high word first, as `8 9 42`, and the last is the total.
    let words: Vec<&str> = attribute.raw.split_whitespace().collect();
    let total = match words[..] {
        [_, _, total] if !attribute.raw.contains('(') => total,
        _ => &attribute.raw,
    };
    Some(leading_number(total)? & LOW_WORD)
}

fn disk_count(attribute: &Attribute) -> Option<RawCount> {
    let raw = attribute.raw_number()?;
    let is_packed = attribute.id == id::UNCORRECTABLE || raw > u32::MAX.into();
    let count = if is_packed {
        RawCount::Known(raw & LOW_WORD)
    } else if raw < MOST_PLAUSIBLE_COUNT {
        RawCount::Known(raw)
    } else {
        RawCount::Impossible(raw)
    };
    Some(count)
}

fn flash_count(stated: &Stated, attribute: &Attribute) -> Option<RawCount> {
    if is_repurposed(attribute) {
        return None;
    }
    let raw = attribute.raw_number()?;
    if attribute.id == id::REALLOCATED
        && let Some(blocks) = blocks_behind_sectors(stated, raw)
    {
        return Some(RawCount::Known(blocks));
    }

    let statistics_agree =
        attribute.id == id::UNCORRECTABLE && stated.statistics.uncorrectable == Some(raw);
    // An error rate is normalized to as much as 120. A count's value only ever falls from 100.
    let is_rate = attribute.normalized > Some(100);
    let is_believable =
        raw <= LOW_WORD || statistics_agree || (raw < MOST_PLAUSIBLE_COUNT && !is_rate);
    Some(if is_believable {
        RawCount::Known(raw)
    } else {
        RawCount::Impossible(raw)
    })
}

/// Whether its name shows that a flash drive keeps something else in it.
fn is_repurposed(attribute: &Attribute) -> bool {
    match attribute.id {
        id::UNCORRECTABLE | id::OFFLINE_UNCORRECTABLE => !attribute.name.contains("Unc"),
        id::PENDING => !attribute.name.contains("Pend"),
        _ => false,
    }
}

/// The blocks that were retired, if `reallocated` is plainly the sectors in them.
fn blocks_behind_sectors(stated: &Stated, reallocated: u64) -> Option<u64> {
    let events = stated.raw_number(id::REALLOCATION_EVENTS)?;
    let is_whole_blocks = reallocated.is_multiple_of(SECTORS_IN_A_SMALL_BLOCK);
    let most_events = reallocated / FEWEST_SECTORS_IN_AN_EVENT;
    (is_whole_blocks && (1..=most_events).contains(&events)).then_some(events)
}
