//! An alert that stands, as data.

use crate::assess::inventory::CollectorStatus;
use crate::assess::pools::{DeviceFault, DriveReport, VdevReport};
use crate::assess::report::{FirmwareDeadline, PoolReport, UnknownPool};
use crate::facts::alert::{AlertName, NamedDrive, Severity};
use crate::facts::units::{Hours, Probability};

pub struct Condition<'a> {
    pub grounds: Grounds<'a>,
    pub severity: Severity,
    /// The figure whose growth is news: a probability or a count, and 1 if there is neither.
    pub value: f64,
}

impl<'a> Condition<'a> {
    pub(super) fn new(severity: Severity, grounds: Grounds<'a>) -> Self {
        Self {
            grounds,
            severity,
            value: 1.0,
        }
    }

    pub(super) fn with_value(self, value: f64) -> Self {
        Self { value, ..self }
    }

    pub(super) fn with_count(self, count: usize) -> Self {
        self.with_value(count as f64)
    }

    pub fn name(&self) -> AlertName {
        match &self.grounds {
            Grounds::Pool(_, trouble) => trouble.name(),
            Grounds::Blind(blindness) => blindness.name(),
        }
    }

    /// `None` when it is about the monitor as a whole.
    pub fn pool(&self) -> Option<&'a str> {
        match &self.grounds {
            Grounds::Pool(pool, _) => Some(&pool.name),
            Grounds::Blind(blindness) => blindness.pool(),
        }
    }

    pub fn drives(&self) -> Vec<NamedDrive> {
        let Grounds::Pool(_, Trouble::DrivesLikelyToFail { drives, .. }) = &self.grounds else {
            return Vec::new();
        };
        drives.iter().map(|sick| named(sick)).collect()
    }
}

pub(super) fn named(member: &DriveReport) -> NamedDrive {
    NamedDrive {
        leaf: member.drive.name.clone(),
        serial: member.drive.serial.clone(),
    }
}

/// The facts that an alert rests on.
pub enum Grounds<'a> {
    Pool(&'a PoolReport, Trouble<'a>),
    Blind(Blindness<'a>),
}

/// What is wrong with a pool that could be read.
pub enum Trouble<'a> {
    Unavailable,
    /// The vdevs that had redundancy, and that one more failure would lose.
    NoRedundancy(Vec<&'a VdevReport>),
    /// Within 30 days.
    LossRisk(Probability),
    YearlyRiskHigh(Probability),
    SlotsMissing(usize),
    /// The spare that could fill a missing slot.
    SpareIdle(&'a DriveReport),
    DevicesFailed(&'a [DeviceFault]),
    DeviceErrors(DeviceErrors<'a>),
    DrivesLikelyToFail {
        drives: Vec<&'a DriveReport>,
        worst: &'a DriveReport,
    },
    FirmwareDeadline(FirmwareDeadline),
    Unhealthy(Unhealthy),
    PermanentErrors(u64),
    /// For how long it has not moved.
    ResilverStalled(Hours),
    /// For how long there has been none.
    ScrubOverdue(Hours),
    NearlyFull {
        /// The share of the space that is allocated.
        fullness: f64,
        free_bytes: u64,
    },
}

impl Trouble<'_> {
    fn name(&self) -> AlertName {
        match self {
            Self::Unavailable => AlertName::ZpoolUnavailable,
            Self::NoRedundancy(_) => AlertName::ZpoolNoRedundancy,
            Self::LossRisk(_) => AlertName::ZpoolLossRisk,
            Self::YearlyRiskHigh(_) => AlertName::ZpoolYearlyRiskHigh,
            Self::SlotsMissing(_) => AlertName::ZpoolSlotMissing,
            Self::SpareIdle(_) => AlertName::ZpoolSpareIdle,
            Self::DevicesFailed(_) => AlertName::ZpoolDeviceFailed,
            Self::DeviceErrors(_) => AlertName::ZpoolDeviceErrors,
            Self::DrivesLikelyToFail { .. } => AlertName::ZpoolDriveLikelyToFail,
            Self::FirmwareDeadline(_) => AlertName::ZpoolFirmwareDeadline,
            Self::Unhealthy(_) => AlertName::ZpoolUnhealthy,
            Self::PermanentErrors(_) => AlertName::ZpoolPermanentErrors,
            Self::ResilverStalled(_) => AlertName::ZpoolResilverStalled,
            Self::ScrubOverdue(_) => AlertName::ZpoolScrubOverdue,
            Self::NearlyFull { .. } => AlertName::ZpoolNearlyFull,
        }
    }
}

/// The errors that ZFS has counted, by what they point to.
pub struct DeviceErrors<'a> {
    /// The drives whose errors are their own.
    pub own: Vec<&'a DriveReport>,
    /// The drives that err alike, which points to something that they share.
    pub shared: Vec<&'a DriveReport>,
    /// Counted on a vdev, and on none of its devices.
    pub unplaced: u64,
}

/// Why `zpool status -x` lists a pool, where no other alert says.
#[derive(Clone, Copy)]
pub enum Unhealthy {
    UnverifiedRebuild,
    Resilvering,
    Other,
}

/// What cannot be seen.
pub enum Blindness<'a> {
    /// Its table cannot be read, and its state says that it is out of reach.
    UnreadableAndUnavailable(&'a UnknownPool),
    /// `zpool` fails or hangs.
    PoolsUnread(&'a CollectorStatus),
    SmartOutdated {
        smart: &'a CollectorStatus,
        age: Hours,
    },
    /// No drive has ever given SMART. This is the first that should have.
    SmartNeverRead(&'a DriveReport),
    /// The name of a pool that was seen before.
    Vanished(&'a str),
}

impl<'a> Blindness<'a> {
    fn name(&self) -> AlertName {
        match self {
            Self::UnreadableAndUnavailable(_) => AlertName::ZpoolUnavailable,
            Self::PoolsUnread(_) | Self::SmartOutdated { .. } => AlertName::ZpoolMonitorBlind,
            Self::SmartNeverRead(_) => AlertName::ZpoolSmartUnread,
            Self::Vanished(_) => AlertName::ZpoolVanished,
        }
    }

    fn pool(&self) -> Option<&'a str> {
        match *self {
            Self::UnreadableAndUnavailable(pool) => Some(&pool.name),
            Self::Vanished(name) => Some(name),
            Self::PoolsUnread(_) | Self::SmartOutdated { .. } | Self::SmartNeverRead(_) => None,
        }
    }
}
