//! The steps of a plan, as data.

use crate::assess::pools::DriveReport;
use crate::assess::pools::vdev::VdevParts;
use crate::facts::place::Place;
use crate::facts::topology::permits::Bar;
use crate::facts::topology::{Node, Vdev};
use crate::read::known::FirmwareReport;

/// A leaf, and the drive that it is on.
#[derive(Clone, Copy)]
pub struct Device<'a> {
    pub node: &'a Node,
    pub report: &'a DriveReport,
}

impl<'a> Device<'a> {
    pub fn in_slot(parts: &'a VdevParts, slot: usize, node: &'a Node) -> Self {
        Self {
            node,
            report: &parts.drives[parts.place_of(slot, node)],
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum WhyReplace {
    /// Its slot is empty.
    Missing,
    /// It is dead, and a spare has its slot.
    BehindSpare,
    /// Its earlier replacement died.
    Unfinished,
    Sick,
    /// It is sound, but much likelier to fail than a new drive.
    Ageing,
    /// It is sound, but slow to resilver onto.
    Smr,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WhyDetach {
    DeadReplacement,
    DeadSpare,
    /// Its replacement is complete.
    Replaced,
    /// It is a spare, and the drive that it stood in for works.
    SpareNotNeeded,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WhyScrub {
    PermanentErrors,
    StuckReplacement,
    UnverifiedRebuild,
    Overdue,
}

#[derive(Clone, Copy)]
pub struct Replacement<'a> {
    pub vdev: &'a Vdev,
    pub old: Device<'a>,
    pub why: WhyReplace,
    /// With none, it takes a new drive.
    pub spare: Option<Device<'a>>,
}

#[derive(Clone)]
pub enum Step<'a> {
    RuleOutOtherHosts,
    Reconnect,
    BringOnline(Device<'a>),
    /// The drive seems to be here under another name.
    ImportById(Device<'a>),
    Lift(Bar),
    Detach(Device<'a>, WhyDetach),
    Replace(Replacement<'a>),
    RemoveLog(&'a Vdev),
    RemoveCache(Device<'a>),
    RenewSpare(Device<'a>),
    /// `fault` is that of the first of `devices`, which is due soonest.
    UpdateFirmware {
        fault: &'a FirmwareReport,
        devices: Vec<Device<'a>>,
    },
    RestoreFiles,
    Scrub(WhyScrub),
    /// Of these devices; with none, of the whole pool.
    ClearErrors(Vec<Device<'a>>),
    AwaitScan,
    StartSpareAgent,
    AddSpare,
    Attach {
        vdev: &'a Vdev,
        beside: Device<'a>,
    },
}

impl<'a> Step<'a> {
    /// Where it comes in a plan: first what costs nothing and restores most.
    pub fn rank(&self) -> u8 {
        match self {
            Self::RuleOutOtherHosts | Self::Reconnect => 0,
            Self::BringOnline(_) => 1,
            Self::ImportById(_) => 2,
            Self::Lift(_) => 3,
            Self::Detach(_, WhyDetach::DeadReplacement | WhyDetach::DeadSpare) => 4,
            Self::Replace(Replacement {
                why: WhyReplace::Missing,
                ..
            })
            | Self::RemoveLog(_) => 5,
            Self::Replace(Replacement {
                why: WhyReplace::BehindSpare | WhyReplace::Unfinished,
                ..
            }) => 6,
            Self::Detach(..) | Self::UpdateFirmware { .. } => 7,
            Self::Replace(_) => 8,
            Self::RenewSpare(_) | Self::RemoveCache(_) => 9,
            Self::RestoreFiles => 10,
            Self::ClearErrors(_) | Self::Scrub(_) | Self::AwaitScan => 11,
            Self::StartSpareAgent | Self::AddSpare | Self::Attach { .. } => 12,
        }
    }

    pub fn is_barred_by(&self, bar: Bar) -> bool {
        match self {
            Self::Replace(_)
            | Self::Attach { .. }
            | Self::AddSpare
            | Self::RemoveLog(_)
            | Self::RenewSpare(_) => true,
            Self::Detach(..) | Self::RemoveCache(_) => bar != Bar::Removal,
            _ => false,
        }
    }

    /// Where the drive is that the step leaves to be pulled.
    pub fn place_to_visit(&self) -> Option<&'a Place> {
        let device = match self {
            Self::Replace(_) | Self::RenewSpare(_) | Self::RemoveCache(_) => self.device()?,
            Self::Detach(device, why) if *why != WhyDetach::SpareNotNeeded => *device,
            _ => return None,
        };
        device.report.drive.place.as_deref()
    }

    pub fn device(&self) -> Option<Device<'a>> {
        match self {
            Self::BringOnline(device)
            | Self::ImportById(device)
            | Self::Detach(device, _)
            | Self::RemoveCache(device)
            | Self::RenewSpare(device) => Some(*device),
            Self::Replace(replacement) => Some(replacement.old),
            Self::UpdateFirmware { devices, .. } => devices.first().copied(),
            _ => None,
        }
    }
}
