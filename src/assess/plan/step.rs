//! The steps that a plan is chosen from. They borrow from the pool, since most are never shown.

use super::advice::{WhyDetach, WhyReplace, WhyScrub};
use super::situation::Device;
use crate::assess::pools::FirmwareReport;
use crate::facts::topology::Vdev;
use crate::facts::topology::permits::Bar;

/// Each becomes the [`Task`](super::advice::Task) of the same name, which says what it means.
pub enum Step<'a> {
    RuleOutOtherHosts,
    Reconnect,
    BringOnline(Device<'a>),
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
    ClearErrors(Vec<Device<'a>>),
    ClearSharedErrors,
    AwaitResilver,
    AwaitScrub,
    StartSpareAgent,
    AddSpare,
    Attach {
        vdev: &'a Vdev,
        beside: Device<'a>,
    },
}

#[derive(Clone, Copy)]
pub struct Replacement<'a> {
    pub vdev: &'a Vdev,
    pub old: Device<'a>,
    pub why: WhyReplace,
    /// With none, it takes a new drive.
    pub spare: Option<Device<'a>>,
}

/// A step, with the index of its vdev and the number of its slot if it has them.
pub struct Placed<'a> {
    pub step: Step<'a>,
    pub vdev: Option<usize>,
    pub slot: Option<usize>,
}

/// The order of a plan: first what costs nothing and restores most.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    RegainPool,
    RegainDrive,
    FindRenamedDrives,
    LiftBar,
    DetachDead,
    FillEmptySlot,
    ReplaceCoveredDrive,
    DetachOrUpdate,
    ReplaceWorkingDrive,
    MendIdleDevice,
    RestoreFiles,
    CheckData,
    Improve,
}

impl<'a> Placed<'a> {
    pub fn in_pool(step: Step<'a>) -> Self {
        Self {
            step,
            vdev: None,
            slot: None,
        }
    }

    pub fn in_vdev(step: Step<'a>, vdev: usize) -> Self {
        Self {
            step,
            vdev: Some(vdev),
            slot: None,
        }
    }

    pub fn in_slot(step: Step<'a>, vdev: usize, slot: usize) -> Self {
        Self {
            step,
            vdev: Some(vdev),
            slot: Some(slot),
        }
    }
}

/// Whether one of `steps` ends the checkpoint or removal that bars repairs.
pub fn lifts_the_bar(steps: &[Placed]) -> bool {
    steps
        .iter()
        .any(|placed| matches!(placed.step, Step::Lift(_)))
}

impl<'a> Step<'a> {
    /// Replaces `old` with a drive that is yet to be bought.
    pub fn replace_with_new(vdev: &'a Vdev, old: Device<'a>, why: WhyReplace) -> Self {
        Self::Replace(Replacement {
            vdev,
            old,
            why,
            spare: None,
        })
    }

    pub fn rank(&self) -> Rank {
        match self {
            Self::RuleOutOtherHosts | Self::Reconnect => Rank::RegainPool,
            Self::BringOnline(_) => Rank::RegainDrive,
            Self::ImportById(_) => Rank::FindRenamedDrives,
            Self::Lift(_) => Rank::LiftBar,
            Self::Detach(_, WhyDetach::DeadReplacement | WhyDetach::DeadSpare) => Rank::DetachDead,
            Self::RemoveLog(_) => Rank::FillEmptySlot,
            Self::Replace(replacement) => match replacement.why {
                WhyReplace::Missing => Rank::FillEmptySlot,
                WhyReplace::BehindSpare | WhyReplace::Unfinished => Rank::ReplaceCoveredDrive,
                WhyReplace::Sick | WhyReplace::Ageing | WhyReplace::Smr => {
                    Rank::ReplaceWorkingDrive
                }
            },
            Self::Detach(..) | Self::UpdateFirmware { .. } => Rank::DetachOrUpdate,
            Self::RenewSpare(_) | Self::RemoveCache(_) => Rank::MendIdleDevice,
            Self::RestoreFiles => Rank::RestoreFiles,
            Self::ClearErrors(_)
            | Self::ClearSharedErrors
            | Self::Scrub(_)
            | Self::AwaitResilver
            | Self::AwaitScrub => Rank::CheckData,
            Self::StartSpareAgent | Self::AddSpare | Self::Attach { .. } => Rank::Improve,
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

    /// Whether it is an improvement that takes no hardware.
    pub fn costs_nothing(&self) -> bool {
        matches!(self, Self::Lift(_) | Self::StartSpareAgent)
    }

    /// The drive that it replaces for being sick.
    pub fn sick_drive(&self) -> Option<Device<'a>> {
        match self {
            Self::Replace(replacement) if replacement.why == WhyReplace::Sick => {
                Some(replacement.old)
            }
            _ => None,
        }
    }

    /// Whether it is about `device`, or puts it to work as a spare.
    pub fn involves(&self, device: Device) -> bool {
        let is_same = |other: &Device| other.node.name == device.node.name;
        match self {
            Self::BringOnline(subject)
            | Self::ImportById(subject)
            | Self::Detach(subject, _)
            | Self::RemoveCache(subject)
            | Self::RenewSpare(subject) => is_same(subject),
            Self::Replace(Replacement { old, spare, .. }) => {
                is_same(old) || spare.as_ref().is_some_and(is_same)
            }
            Self::UpdateFirmware { devices, .. } => devices.first().is_some_and(is_same),
            _ => false,
        }
    }
}
