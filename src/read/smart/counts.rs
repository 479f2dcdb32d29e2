//! The five defect counts, which makers pack, repurpose and let underflow.

use super::quirks::Quirks;
use super::stated::{Attribute, Stated, leading_number};
use crate::facts::drive::Defects;

const LOW_WORD: u64 = 0xffff;
/// The sickest drives that still answer count a few million.
const MOST_PLAUSIBLE_COUNT: u64 = 1 << 24;
/// The sectors in a flash block are a multiple of this.
const SECTORS_IN_A_SMALL_BLOCK: u64 = 2048;

pub struct Counts {
    pub defects: Defects,
    /// Whether a count is there but makes no sense.
    pub is_garbled: bool,
}

enum Count {
    Known(u64),
    Impossible(u64),
}

pub fn read(stated: &Stated, quirks: &Quirks, notes: &mut Vec<String>) -> Counts {
    let mut is_garbled = false;
    let mut believe = |label: &str, count: Count| match count {
        Count::Known(count) => Some(count),
        Count::Impossible(claim) => {
            is_garbled = true;
            notes.push(format!(
                "{label} claims {claim}, which cannot be a count, so it is unknown."
            ));
            None
        }
    };

    let mut defects = stated.reading.defects;
    if !stated.attributes.is_empty() {
        let counts = [5, 187, 188, 197, 198].map(|id| {
            let count = from_attributes(stated, quirks, id)?;
            believe(&format!("SMART {id}"), count)
        });
        defects = Defects::from_counts(counts);
    } else if let Some(claim) = defects
        .uncorrectable
        .filter(|&errors| stated.is_nvme && errors > u32::MAX.into())
    {
        defects.uncorrectable = believe("The media error counter", Count::Impossible(claim));
    }
    Counts {
        defects,
        is_garbled,
    }
}

fn from_attributes(stated: &Stated, quirks: &Quirks, id: u16) -> Option<Count> {
    let attribute = stated.attribute(quirks.source_of_count(id)?)?;
    if attribute.name.starts_with("Bogus") {
        return None;
    }
    if id == 188 {
        return timeouts(stated, attribute).map(Count::Known);
    }
    if stated.is_sata_flash() {
        flash_count(stated, attribute)
    } else {
        disk_count(attribute)
    }
}

fn timeouts(stated: &Stated, attribute: &Attribute) -> Option<u64> {
    if stated.is_sata_flash() && !attribute.name.contains("Timeout") {
        return None;
    }
    // Seagate's three counters print high word first, and the last is the total.
    let total = match attribute.raw.split_whitespace().collect::<Vec<_>>()[..] {
        [_, _, total] if !attribute.raw.contains('(') => total,
        _ => &attribute.raw,
    };
    Some(leading_number(total)? & LOW_WORD)
}

fn disk_count(attribute: &Attribute) -> Option<Count> {
    let raw = attribute.raw_number()?;
    let is_packed = attribute.id == 187 || raw > u32::MAX.into();
    Some(match raw {
        _ if is_packed => Count::Known(raw & LOW_WORD),
        ..MOST_PLAUSIBLE_COUNT => Count::Known(raw),
        _ => Count::Impossible(raw),
    })
}

fn flash_count(stated: &Stated, attribute: &Attribute) -> Option<Count> {
    let usual_name = match attribute.id {
        187 | 198 => "Unc",
        197 => "Pend",
        _ => "",
    };
    let raw = attribute
        .raw_number()
        .filter(|_| attribute.name.contains(usual_name))?;
    if attribute.id == 5
        && let Some(blocks) = blocks_behind_sectors(stated, raw)
    {
        return Some(Count::Known(blocks));
    }

    let by_statistics = stated
        .statistics
        .uncorrectable
        .filter(|_| attribute.id == 187);
    // An error rate is normalized to as much as 120. A count's value only ever falls from 100.
    let is_rate = attribute.normalized > Some(100);
    let is_believable = match raw {
        ..=LOW_WORD => true,
        _ if by_statistics == Some(raw) => true,
        _ => raw < MOST_PLAUSIBLE_COUNT && !is_rate,
    };
    Some(if is_believable {
        Count::Known(raw)
    } else {
        Count::Impossible(raw)
    })
}

/// The blocks that were retired, if `reallocated` is plainly the sectors in them.
fn blocks_behind_sectors(stated: &Stated, reallocated: u64) -> Option<u64> {
    let events = stated.attribute(196)?.raw_number()?;
    let is_whole_blocks = reallocated.is_multiple_of(SECTORS_IN_A_SMALL_BLOCK);
    (is_whole_blocks && events > 0 && events <= reallocated / 512).then_some(events)
}
