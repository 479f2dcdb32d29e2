//! The counts of damage that a drive keeps.

use serde::{Deserialize, Serialize};

/// The SMART counts that foretell failure, as ATA's attributes 5, 187, 188, 197 and 198.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Defects {
    /// On SAS, the grown defect list.
    pub reallocated: Option<u64>,
    /// On SAS, uncorrected errors; on NVMe, media errors.
    pub uncorrectable: Option<u64>,
    pub timeouts: Option<u64>,
    pub pending: Option<u64>,
    pub offline_uncorrectable: Option<u64>,
}

impl Defects {
    /// In the order of the fields, which is that of the model's weights.
    pub fn counts(self) -> [Option<u64>; 5] {
        [
            self.reallocated,
            self.uncorrectable,
            self.timeouts,
            self.pending,
            self.offline_uncorrectable,
        ]
    }

    pub fn from_counts(counts: [Option<u64>; 5]) -> Self {
        let [
            reallocated,
            uncorrectable,
            timeouts,
            pending,
            offline_uncorrectable,
        ] = counts;
        Self {
            reallocated,
            uncorrectable,
            timeouts,
            pending,
            offline_uncorrectable,
        }
    }

    /// With `other`'s count wherever this has none.
    pub fn or(self, other: Self) -> Self {
        let (own, others) = (self.counts(), other.counts());
        Self::from_counts(std::array::from_fn(|index| own[index].or(others[index])))
    }

    /// Without the counts that are zero.
    pub fn above_zero(self) -> Self {
        Self::from_counts(self.counts().map(|count| count.filter(|&count| count > 0)))
    }

    /// Whether the medium has more damage than in `earlier`. Timeouts are often the cable's.
    pub fn has_grown_since(self, earlier: Self) -> bool {
        let has_grown = |now: Option<u64>, then: Option<u64>| then.is_some() && now > then;

        has_grown(self.reallocated, earlier.reallocated)
            || has_grown(self.uncorrectable, earlier.uncorrectable)
            || has_grown(self.pending, earlier.pending)
            || has_grown(self.offline_uncorrectable, earlier.offline_uncorrectable)
    }
}
