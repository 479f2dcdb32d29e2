//! What an alert is. The config names alerts, and the state file stores them.

use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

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
    /// The leaves that it is about, if each has a threshold of its own to cross.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub leaves: BTreeSet<String>,
}

impl Alert {
    /// One that names no leaves, as in a state from an earlier release, may be about any.
    pub fn covers(&self, leaf: &str) -> bool {
        self.leaves.is_empty() || self.leaves.contains(leaf)
    }
}

pub fn most_severe_first(alerts: &mut [Alert]) {
    alerts.sort_by_key(|alert| (std::cmp::Reverse(alert.severity), alert.name));
}
