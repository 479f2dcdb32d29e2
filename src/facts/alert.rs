//! What an alert is. The config names alerts, and the state file stores them.

use super::device_name::short;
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
    ZpoolRedundancyReduced,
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
    /// It never fires. The weekly summary goes under this name.
    ZpoolRiskSummary,
}

impl AlertName {
    /// Whether it is one of the several that a lost drive raises.
    pub fn is_outage(self) -> bool {
        self.follows_from_an_outage()
            || matches!(
                self,
                Self::ZpoolUnavailable | Self::ZpoolNoRedundancy | Self::ZpoolSlotMissing
            )
    }

    /// Whether it comes and goes in the course of one outage.
    pub fn follows_from_an_outage(self) -> bool {
        matches!(self, Self::ZpoolLossRisk | Self::ZpoolSpareIdle)
    }

    /// Whether its value is a probability or a count of errors. Any other counts drives, slots or vdevs.
    pub fn worsens_tenfold(self) -> bool {
        matches!(
            self,
            Self::ZpoolLossRisk | Self::ZpoolYearlyRiskHigh | Self::ZpoolPermanentErrors
        )
    }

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
    /// The drives that it is about, so that one taking another's place is news. Earlier releases
    /// stored few or none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub drives: Vec<NamedDrive>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub silence: Option<Silence>,
}

impl Alert {
    pub fn names(&self, drive: &NamedDrive) -> bool {
        self.drives.iter().any(|named| named.is(drive))
    }

    pub fn has_a_drive_beyond(&self, earlier: &Self) -> bool {
        self.drives.iter().any(|drive| !earlier.names(drive))
    }

    pub fn is_enabled(&self) -> bool {
        self.silence != Some(Silence::Disabled)
    }

    /// Whether its value is so far above an `earlier` one that people should hear of it again.
    pub fn has_grown_since(&self, earlier: f64) -> bool {
        if self.name.worsens_tenfold() {
            self.value >= earlier * 10.0
        } else {
            self.value > earlier
        }
    }
}

/// Why an alert that fires sends no message.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Silence {
    /// It is work that costs no redundancy. The report shows it, since `zpool status -x` does.
    Routine,
    Muted,
    /// By the config. No view shows it, but the daemon goes on watching it: a receiver that was told
    /// of it must hear that it is over when it is, and not before.
    Disabled,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct NamedDrive {
    pub leaf: String,
    pub serial: Option<String>,
    #[serde(default)]
    pub cause: Cause,
    /// Whether a resilver is filling its slot.
    #[serde(default)]
    pub is_being_repaired: bool,
}

/// Why an alert is about a drive.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Cause {
    #[default]
    Fault,
    /// Someone ran `zpool offline`, `detach` or `split`.
    Offlined,
    /// It works, and is being resilvered or stands in for another.
    Repair,
}

impl NamedDrive {
    /// A leaf's name can change at a boot, and its serial can be unknown until SMART is read.
    pub fn is(&self, other: &Self) -> bool {
        match (&self.serial, &other.serial) {
            (Some(serial), Some(others)) => serial == others,
            _ => self.leaf == other.leaf,
        }
    }

    pub fn tag(&self) -> &str {
        self.serial.as_deref().unwrap_or(short(&self.leaf))
    }
}

pub fn most_severe_first(alerts: &mut [Alert]) {
    alerts.sort_by_key(|alert| (std::cmp::Reverse(alert.severity), alert.name));
}
