//! A drive's SMART and ZFS counts, and their growth.

use super::days::day_of;
use super::happening::{CountGrowth, Counter, Happening};
use super::log::Log;
use crate::assess::pools::DriveReport;
use crate::facts::topology::ErrorCounts;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// Those of [`Counter::OF_SMART`], and then those of [`Counter::OF_ZFS`].
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Counts(pub [Option<u64>; 8]);

impl Counts {
    pub fn of(drive: &DriveReport) -> Self {
        let [reallocated, uncorrectable, timeouts, pending, offline] = drive.drive.defects.counts();
        let ErrorCounts {
            read,
            write,
            checksum,
        } = drive.leaf.errors;
        Self([
            reallocated,
            uncorrectable,
            timeouts,
            pending,
            offline,
            read,
            write,
            checksum,
        ])
    }

    /// Each count, or where it is unknown, that of `fallback`.
    fn or(self, fallback: Self) -> Self {
        Self(std::array::from_fn(|index| {
            self.0[index].or(fallback.0[index])
        }))
    }

    fn has_fallen_since(self, earlier: Self) -> bool {
        self.0.iter().zip(&earlier.0).any(|(now, then)| now < then)
    }

    fn growths_since(self, earlier: Self) -> Vec<CountGrowth> {
        let counters = Counter::OF_SMART.into_iter().chain(Counter::OF_ZFS);

        let mut growths = Vec::new();
        for (index, counter) in counters.enumerate() {
            if let (Some(from), Some(to)) = (earlier.0[index], self.0[index])
                && to > from
            {
                growths.push(CountGrowth { counter, from, to });
            }
        }
        growths
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SeenCounts {
    /// Each count as it was last known.
    counts: Counts,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    spell: Option<Box<Spell>>,
}

/// A dying drive's counts grow at every refresh, so one event is rewritten for the rest of its day.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Spell {
    /// The time of that event.
    since: Timestamp,
    from: Counts,
}

impl SeenCounts {
    pub fn first(drive: &DriveReport) -> Self {
        Self {
            counts: Counts::of(drive),
            spell: None,
        }
    }

    pub fn note(&mut self, drive: &DriveReport, log: &mut Log) {
        let earlier = self.counts;
        self.counts = Counts::of(drive).or(earlier);

        // `zpool clear` ends a spell, and so does midnight.
        let was_cleared = self.counts.has_fallen_since(earlier);
        self.spell
            .take_if(|spell| was_cleared || day_of(spell.since) != day_of(log.now));
        if self.counts.growths_since(earlier).is_empty() {
            return;
        }

        let spell = self.spell.get_or_insert_with(|| {
            Box::new(Spell {
                since: log.now,
                from: earlier,
            })
        });
        // A count that was first read during the spell has grown from that reading.
        spell.from = spell.from.or(earlier);

        let growths = self.counts.growths_since(spell.from);
        log.amend(spell.since, &Happening::CountsGrew { drive, growths });
    }
}
