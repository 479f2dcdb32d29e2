//! What an alert is. The config names alerts, and the state file stores them.

use serde::{Deserialize, Serialize};

/// The same names stand in the Prometheus rules and in `docs/runbook.md`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[allow(
    clippy::enum_variant_names,
    reason = "alert names share one namespace in Alertmanager"
)]
pub enum AlertName {
    ZpoolUnavailable,
    ZpoolNoRedundancy,
    ZpoolLossRisk,
    ZpoolPermanentErrors,
    ZpoolFirmwareDeadline,
    ZpoolSlotMissing,
    ZpoolSpareIdle,
    ZpoolDeviceFailed,
    ZpoolDeviceErrors,
    ZpoolUnhealthy,
    ZpoolResilverStalled,
    ZpoolDriveLikelyToFail,
    ZpoolYearlyRiskHigh,
    ZpoolScrubOverdue,
    ZpoolNearlyFull,
    ZpoolSmartUnread,
    ZpoolMonitorBlind,
    ZpoolVanished,
    /// Sent by `test-notify` only.
    ZpoolRiskTest,
}

impl AlertName {
    /// Whether it says that something is not known, as opposed to known to be bad.
    pub fn is_blindness(self) -> bool {
        matches!(self, Self::ZpoolMonitorBlind | Self::ZpoolVanished)
    }
}

impl std::fmt::Display for AlertName {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        std::fmt::Debug::fmt(self, formatter)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Warning,
    Critical,
}

impl Severity {
    pub fn word(self) -> &'static str {
        match self {
            Self::Warning => "warning",
            Self::Critical => "critical",
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Alert {
    pub name: AlertName,
    /// `None` when it is about the monitor as a whole.
    pub pool: Option<String>,
    pub severity: Severity,
    pub summary: String,
    /// The odds, the drives concerned, and what to do.
    pub description: String,
    /// The figure that it rests on: a probability, or a count.
    pub value: f64,
    /// The drives that it is about, if each has a threshold of its own to cross. A state from
    /// release 0.1 has none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub drives: Vec<NamedDrive>,
}

impl Alert {
    pub fn names(&self, drive: &NamedDrive) -> bool {
        self.drives.iter().any(|named| named.is(drive))
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct NamedDrive {
    pub leaf: String,
    pub serial: Option<String>,
}

impl NamedDrive {
    /// A leaf's name can change at a boot, and its serial can be unknown until SMART is read.
    fn is(&self, other: &Self) -> bool {
        match (&self.serial, &other.serial) {
            (Some(serial), Some(others)) => serial == others,
            _ => self.leaf == other.leaf,
        }
    }

    pub fn tag(&self) -> &str {
        self.serial.as_deref().unwrap_or(&self.leaf)
    }
}

pub fn most_severe_first(alerts: &mut [Alert]) {
    alerts.sort_by_key(|alert| (std::cmp::Reverse(alert.severity), alert.name));
}
