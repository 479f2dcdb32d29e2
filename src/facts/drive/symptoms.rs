//! What a drive can report of itself, besides its defect counts.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SelfTestKind {
    Short,
    Extended,
    Conveyance,
    /// Selective, or a maker's own.
    Other,
}

/// The newest failed self-test that no later one has cleared.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FailedSelfTest {
    pub kind: SelfTestKind,
    /// In smartctl's words.
    pub status: String,
    /// In power-on hours.
    pub hours_ago: Option<u64>,
    /// How many logged failures are uncleared, with this one.
    pub failures: usize,
}

/// What a drive complains of, from the mildest to the gravest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Concern {
    Heat,
    /// It has written all that it was rated for.
    Endurance,
    Fault,
}

/// An ATA attribute that is at or under its maker's threshold now.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FailingAttribute {
    pub id: u16,
    pub name: String,
    pub concern: Concern,
    /// Whether the maker takes it to foretell failure, and not only to show age.
    pub is_prefailure: bool,
}

/// A helium level that has fallen from 100.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct HeliumLoss {
    pub level: u64,
    pub threshold: u64,
}

impl HeliumLoss {
    const FULL: u64 = 100;

    /// How far it has fallen, where 1 is the maker's threshold.
    pub fn share(self) -> f64 {
        let fallen = Self::FULL.saturating_sub(self.level);
        let allowed = Self::FULL.saturating_sub(self.threshold).max(1);
        fallen as f64 / allowed as f64
    }
}
