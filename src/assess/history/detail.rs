//! Everything that can happen between two readings, as data.
//!
//! This is the contract between the comparisons, which find these, and `view::wording::history`,
//! which has a sentence for each. None of it is stored: only the sentence is, so these types can
//! change without a new format on disk.

use crate::assess::pools::Leaf;
use crate::assess::report::FirmwareDeadline;
use crate::facts::alert::Alert;
use crate::facts::mute::Mute;
use crate::facts::place::Place;
use crate::facts::topology::{Scan, State};
use crate::facts::units::Hours;

/// What an event is about, before it is put into words.
pub enum EventDetail<'a> {
    /// The pool is seen for the first time.
    Began {
        pool: &'a str,
        state: &'a State,
    },
    /// The pool is filed under another label from now on.
    Renamed {
        from: &'a str,
        to: &'a str,
    },
    /// Its state word was `from`.
    PoolState {
        pool: &'a str,
        from: &'a str,
        to: &'a State,
    },
    /// ZFS lists this many permanent errors.
    DataErrors(u64),
    Drive(ChangedDrive<'a>),
    /// Too many drives changed alike to log each.
    ManyDrives {
        kind: DriveChangeKind,
        tags: Vec<&'a str>,
    },
    CountsGrew {
        drive: &'a Leaf,
        growths: Vec<CountGrowth>,
    },
    Scan(ScanEvent, &'a Scan),
    /// It began, or changed its severity.
    AlertFired(&'a Alert),
    AlertResolved {
        summary: &'a str,
    },
    RiskMoved(RiskMove<'a>),
    Muted(&'a Mute),
    /// It ran out, or was lifted.
    MuteEnded(&'a Mute),
}

#[derive(Clone, Copy)]
pub struct ChangedDrive<'a> {
    pub id: &'a str,
    /// What people call it.
    pub tag: &'a str,
    pub change: DriveChange<'a>,
}

/// A `predecessor` is the tag of the drive that was first in the slot.
#[derive(Clone, Copy)]
pub enum DriveChange<'a> {
    Lost {
        group: DriveGroup<'a>,
        /// The tag that it had while it worked, since a dead drive may lose its name.
        earlier_tag: &'a str,
        place: Option<&'a Place>,
        state: &'a State,
    },
    Back(DriveGroup<'a>),
    SpareFreed,
    SpareSteppedIn {
        group: DriveGroup<'a>,
        predecessor: Option<&'a str>,
    },
    Replaces {
        group: DriveGroup<'a>,
        predecessor: &'a str,
    },
    Added(DriveGroup<'a>),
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
pub enum DriveGroup<'a> {
    /// By its name. A bare disk's vdev has the pool's.
    Vdev(&'a str),
    Spares,
    Cache,
}

/// Changes of one kind can be logged as one event.
#[derive(Clone, Copy, PartialEq)]
pub enum DriveChangeKind {
    Lost,
    Back,
    Replaced,
    Added,
    Removed,
}

impl DriveChangeKind {
    /// In the order in which one reading's changes are logged.
    pub(super) const ALL: [Self; 5] = [
        Self::Lost,
        Self::Back,
        Self::Replaced,
        Self::Added,
        Self::Removed,
    ];
}

pub struct CountGrowth {
    pub counter: DriveCounter,
    pub from: u64,
    pub to: u64,
}

/// One of a drive's counts of trouble.
#[derive(Clone, Copy)]
pub enum DriveCounter {
    Reallocated,
    Uncorrectable,
    Timeouts,
    Pending,
    OfflineUncorrectable,
    ReadErrors,
    WriteErrors,
    ChecksumErrors,
}

impl DriveCounter {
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

/// A move of the chance of loss within 30 days.
pub struct RiskMove<'a> {
    pub direction: Direction,
    pub from: f32,
    pub to: f32,
    /// One or two.
    pub causes: Vec<RiskCause<'a>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Rose,
    Fell,
}

/// Something that changed in the way that the risk did. Lists are of drives' ids.
pub enum RiskCause<'a> {
    DataOutOfReach,
    DataInReach,
    DroppedOut(Vec<&'a str>),
    TakenOffline(Vec<&'a str>),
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
        largest: RateMove<'a>,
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

/// A move of one drive's annual failure rate.
#[derive(Clone, Copy)]
pub struct RateMove<'a> {
    pub drive: &'a Leaf,
    pub from: f32,
    pub to: f32,
}
