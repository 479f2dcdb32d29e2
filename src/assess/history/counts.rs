//! A drive's SMART and ZFS counts, and their growth.

use super::events::{EventKind, PoolLog};
use super::{Trend, day_of};
use crate::assess::pools::DriveReport;
use crate::view::words;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

const ZFS_LABELS: [&str; 3] = ["read errors", "write errors", "checksum errors"];

/// The five defect counts, and then ZFS's three.
pub type Counts = [Option<u64>; 8];

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SeenCounts {
    /// Each count as it was last known.
    counts: Counts,
    /// A dying drive's counts grow at every refresh, so one event is rewritten for the rest of its day.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    spell: Option<Box<Spell>>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Spell {
    since: Timestamp,
    from: Counts,
}

pub fn of(drive: &DriveReport) -> Counts {
    let [reallocated, uncorrectable, timeouts, pending, offline] = drive.drive.defects.counts();
    let errors = drive.leaf.errors;
    [
        reallocated,
        uncorrectable,
        timeouts,
        pending,
        offline,
        errors.read,
        errors.write,
        errors.checksum,
    ]
}

impl SeenCounts {
    pub fn first(drive: &DriveReport) -> Self {
        Self {
            counts: of(drive),
            spell: None,
        }
    }

    pub fn note(&mut self, drive: &DriveReport, log: &mut PoolLog) {
        let (earlier, read) = (self.counts, of(drive));
        self.counts = std::array::from_fn(|place| read[place].or(earlier[place]));

        let was_cleared = earlier
            .iter()
            .zip(&self.counts)
            .any(|(then, now)| now < then);
        self.spell
            .take_if(|spell| was_cleared || day_of(spell.since) != day_of(log.now));
        if growth(&earlier, &self.counts).is_empty() {
            return;
        }

        let spell = self.spell.get_or_insert_with(|| {
            Box::new(Spell {
                since: log.now,
                from: earlier,
            })
        });
        // A count that was first read during the spell has grown from that reading.
        spell.from = std::array::from_fn(|place| spell.from[place].or(earlier[place]));
        let text = format!(
            "Counts grew on {}: {}.",
            drive.tag(),
            growth(&spell.from, &self.counts).join(", ")
        );
        log.amend(spell.since, EventKind::CountsGrew, &drive.leaf.id, text);
    }
}

fn growth(earlier: &Counts, later: &Counts) -> Vec<String> {
    let labels = Trend::LABELS.into_iter().chain(ZFS_LABELS);
    let grown = |(label, (then, now)): (&str, (&Option<u64>, &Option<u64>))| {
        let (then, now) = then.zip(*now).filter(|(then, now)| now > then)?;
        Some(format!(
            "{label} from {} to {}",
            words::grouped(then as f64),
            words::grouped(now as f64)
        ))
    };
    labels
        .zip(earlier.iter().zip(later))
        .filter_map(grown)
        .collect()
}
