//! Each thing that can happen between two readings, as data. `view::wording::history` words them.

use super::events::EventKind;
use crate::assess::pools::DriveReport;
use crate::assess::report::FirmwareDeadline;
use crate::facts::alert::Alert;
use crate::facts::place::Place;
use crate::facts::topology::{Scan, State};
use crate::facts::units::{Afr, Hours};

pub enum Happening<'a> {
    /// The pool is seen for the first time.
    Began {
        pool: &'a str,
        state: &'a State,
    },
    /// Its state word was `from`.
    PoolState {
        pool: &'a str,
        from: &'a str,
        to: &'a State,
    },
    /// ZFS lists this many permanent errors.
    DataErrors(u64),
    Drive {
        id: &'a str,
        tag: &'a str,
        change: DriveChange<'a>,
    },
    /// Too many drives changed alike to tell of each.
    ManyDrives {
        kind: DriveChangeKind,
        tags: Vec<&'a str>,
    },
    CountsGrew {
        drive: &'a DriveReport,
        growths: Vec<CountGrowth>,
    },
    Scan(ScanEvent, &'a Scan),
    /// It began, or changed its severity.
    AlertFired(&'a Alert),
    AlertResolved {
        summary: &'a str,
    },
    RiskMoved(RiskMove<'a>),
}

impl Happening<'_> {
    pub(super) fn kind(&self) -> EventKind {
        match self {
            Self::Began { .. } => EventKind::Began,
            Self::PoolState { .. } => EventKind::PoolState,
            Self::DataErrors(_) => EventKind::DataErrors,
            Self::Drive { change, .. } => change.kind().event_kind(),
            Self::ManyDrives { kind, .. } => kind.event_kind(),
            Self::CountsGrew { .. } => EventKind::CountsGrew,
            Self::Scan(event, _) => event.kind(),
            Self::AlertFired(_) => EventKind::AlertFired,
            Self::AlertResolved { .. } => EventKind::AlertResolved,
            Self::RiskMoved(moved) => match moved.direction {
                Direction::Rose => EventKind::RiskRose,
                Direction::Fell => EventKind::RiskFell,
            },
        }
    }

    /// The `id` of the drive, if it is about one.
    pub(super) fn drive(&self) -> Option<&str> {
        match self {
            Self::Drive { id, .. } => Some(id),
            Self::CountsGrew { drive, .. } => Some(&drive.leaf.id),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
pub enum DriveChange<'a> {
    Lost {
        group: Group<'a>,
        /// The tag that it had while it worked, since a dead drive may lose its name.
        earlier_tag: &'a str,
        place: Option<&'a Place>,
        state: &'a State,
    },
    Back(Group<'a>),
    SpareFreed,
    SpareSteppedIn {
        group: Group<'a>,
        predecessor: Option<&'a str>,
    },
    Replaces {
        group: Group<'a>,
        predecessor: &'a str,
    },
    Added(Group<'a>),
    Left,
}

impl DriveChange<'_> {
    pub(super) fn kind(&self) -> DriveChangeKind {
        match self {
            Self::Lost { .. } => DriveChangeKind::Lost,
            Self::Back(_) | Self::SpareFreed => DriveChangeKind::Back,
            Self::SpareSteppedIn { .. } | Self::Replaces { .. } => DriveChangeKind::Replaced,
            Self::Added(_) => DriveChangeKind::Added,
            Self::Left => DriveChangeKind::Removed,
        }
    }
}

/// The part of a pool that a drive is in.
#[derive(Clone, Copy, PartialEq)]
pub enum Group<'a> {
    /// By its name. A bare disk's vdev has the pool's.
    Vdev(&'a str),
    Spares,
    Cache,
}

#[derive(Clone, Copy, PartialEq)]
pub enum DriveChangeKind {
    Lost,
    Back,
    Replaced,
    Added,
    Removed,
}

impl DriveChangeKind {
    /// In the order in which one reading's changes are told.
    pub(super) const ALL: [Self; 5] = [
        Self::Lost,
        Self::Back,
        Self::Replaced,
        Self::Added,
        Self::Removed,
    ];

    fn event_kind(self) -> EventKind {
        match self {
            Self::Lost => EventKind::DriveLost,
            Self::Back => EventKind::DriveBack,
            Self::Replaced => EventKind::DriveReplaced,
            Self::Added => EventKind::DriveAdded,
            Self::Removed => EventKind::DriveRemoved,
        }
    }
}

pub struct CountGrowth {
    pub counter: Counter,
    pub from: u64,
    pub to: u64,
}

/// One of a drive's counts of trouble.
#[derive(Clone, Copy)]
pub enum Counter {
    Reallocated,
    Uncorrectable,
    Timeouts,
    Pending,
    OfflineUncorrectable,
    ReadErrors,
    WriteErrors,
    ChecksumErrors,
}

impl Counter {
    /// SMART's, in the order of `Defects::counts`.
    pub const OF_SMART: [Self; 5] = [
        Self::Reallocated,
        Self::Uncorrectable,
        Self::Timeouts,
        Self::Pending,
        Self::OfflineUncorrectable,
    ];
    pub(super) const OF_ZFS: [Self; 3] =
        [Self::ReadErrors, Self::WriteErrors, Self::ChecksumErrors];
}

#[derive(Clone, Copy)]
pub enum ScanEvent {
    ResilverBegan,
    ResilverFinished,
    ScrubFinished,
    ScrubFoundErrors,
    ScrubCanceled,
}

impl ScanEvent {
    pub(super) fn kind(self) -> EventKind {
        match self {
            Self::ResilverBegan => EventKind::ResilverBegan,
            Self::ResilverFinished => EventKind::ResilverFinished,
            Self::ScrubFinished => EventKind::ScrubFinished,
            Self::ScrubFoundErrors => EventKind::ScrubFoundErrors,
            Self::ScrubCanceled => EventKind::ScrubCanceled,
        }
    }
}

/// A move of the chance of loss within 30 days.
pub struct RiskMove<'a> {
    pub direction: Direction,
    pub from: f32,
    pub to: f32,
    /// One or two.
    pub causes: Vec<Cause<'a>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Rose,
    Fell,
}

/// Something that changed in the way that the risk did. Lists are of drives' ids.
pub enum Cause<'a> {
    DataOutOfReach,
    DataInReach,
    DroppedOut(Vec<&'a str>),
    Restored(Vec<&'a str>),
    Swapped {
        gained: Vec<&'a str>,
        lost: Vec<&'a str>,
    },
    LeftPool(Vec<&'a str>),
    JoinedPool(Vec<&'a str>),
    ResilverBegan,
    ResilverStopped,
    VdevsAdded(usize),
    Firmware(FirmwareDeadline),
    /// The drive whose rate moved most, and how many others moved the same way.
    Rate {
        drive: &'a DriveReport,
        from: Afr,
        to: Afr,
        others: usize,
    },
    NoSpareFree,
    SpareReady,
    ResilverSlowed,
    ResilverNearerEnd,
    UnreplacedForLonger,
    RepairSooner,
    RepairTime {
        from: Hours,
        to: Hours,
    },
    /// Nothing that the history keeps track of has changed enough.
    Unexplained,
}
