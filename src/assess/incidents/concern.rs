//! The smallest pieces of trouble that a reader can be told of.

use crate::facts::alert::{AlertName, Severity};
use serde::{Deserialize, Serialize};

/// One thing that is wrong. A reader is told when one appears. The state file stores it.
///
/// A level is a concern of its own, on top of those below it: a critical alert on three slots is
/// `Alert` twice and `Count` twice. So whatever gets worse shows as a concern that was not there.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Concern {
    /// The alert fires with at least this severity.
    Alert(AlertName, Severity),
    /// The alert is about at least this many drives, slots or vdevs.
    Count(AlertName, u32),
    /// The alert is about this drive, by its serial or else its leaf.
    Drive(AlertName, String),
    /// The slot holds no full copy.
    Slot(String),
    /// Nothing is filling the slot, either.
    Empty(String),
}

impl Concern {
    /// `None` for a slot.
    pub fn alert(&self) -> Option<AlertName> {
        match *self {
            Self::Alert(name, _) | Self::Count(name, _) | Self::Drive(name, _) => Some(name),
            Self::Slot(_) | Self::Empty(_) => None,
        }
    }

    pub fn is_outage(&self) -> bool {
        self.alert().is_none_or(is_outage)
    }

    pub fn is_critical(&self) -> bool {
        matches!(self, Self::Alert(_, Severity::Critical))
    }
}

/// Whether the alert is one of the several that a lost drive raises.
pub fn is_outage(name: AlertName) -> bool {
    matches!(
        name,
        AlertName::ZpoolUnavailable
            | AlertName::ZpoolNoRedundancy
            | AlertName::ZpoolLossRisk
            | AlertName::ZpoolSlotMissing
            | AlertName::ZpoolSpareIdle
    )
}
