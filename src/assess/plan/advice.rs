//! The steps of a finished plan, with every fact that their words and commands need.
//!
//! They own those facts, so a view can word a step without the pool at hand.

use crate::assess::pools::{ByHorizon, FirmwareReport};
use crate::facts::place::Place;
use crate::facts::topology::permits::Bar;
use crate::facts::topology::{Checkpoint, PoolConcern};
use crate::facts::units::Afr;
use std::sync::Arc;

/// One step, for a person to check and carry out. Nothing here runs it.
#[derive(Debug)]
pub struct Advice {
    pub pool: String,
    pub vdev: Option<String>,
    pub stage: Stage,
    pub task: Task,
    /// If this alone is done now; for an improvement, once the pool is repaired. `None` where the
    /// model has no figure for it.
    pub effect: Option<Effect>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Stage {
    /// It puts right something that is wrong.
    Repair,
    /// It lowers the risk of the repaired pool.
    Improve,
}

/// The pool's risk without a step, and with it.
#[derive(Debug, Clone, Copy)]
pub struct Effect {
    pub before: ByHorizon,
    pub then: ByHorizon,
}

impl Effect {
    /// How many times lower the yearly risk is afterwards.
    pub fn improvement(self) -> f64 {
        self.before.year.0 / self.then.year.0.max(f64::MIN_POSITIVE)
    }
}

/// What a step does. [`Advice::action`] gives its coarser, released kind.
#[derive(Debug)]
pub enum Task {
    /// Make sure that no other host has imported the pool.
    RuleOutOtherHosts,
    /// Bring back the drives of a pool that is out of reach, for the reason that ZFS gives.
    Reconnect(Option<PoolConcern>),
    BringOnline {
        device: Target,
        was_taken_offline: bool,
    },
    /// The drive seems to be here under another name than `old_name`.
    ImportById {
        device: Target,
        old_name: String,
        is_boot_pool: bool,
    },
    /// End the checkpoint or removal that bars repairs.
    Lift(Bar),
    Detach(Target, WhyDetach),
    Replace(Box<Replace>),
    /// Remove the log mirror of this name, which has lost every copy.
    RemoveLog(String),
    RemoveCache(Target, Ailment),
    /// Swap an idle spare for a new one.
    RenewSpare(Target, Ailment),
    /// `fault` is that of the first of `tags`, which is due soonest.
    UpdateFirmware {
        fault: FirmwareReport,
        tags: Vec<String>,
    },
    RestoreFiles,
    Scrub(WhyScrub),
    /// Check these drives, whose errors are their own, then clear the counts and scrub.
    ClearErrors(Vec<Target>),
    /// The same for errors that have one cause in the whole pool.
    ClearSharedErrors,
    AwaitResilver,
    AwaitScrub,
    /// Start ZED or zfsd.
    StartSpareAgent,
    AddSpare,
    Attach(Attach),
}

/// A device that a step is about.
#[derive(Debug)]
pub struct Target {
    /// What a person knows it by.
    pub tag: String,
    pub place: Option<Arc<Place>>,
    pub handle: Handle,
}

/// What `zpool` knows a device by.
#[derive(Debug, PartialEq)]
pub enum Handle {
    Name(String),
    /// Another device has its name, so a person must look up its GUID.
    Guid,
}

#[derive(Debug)]
pub struct Replace {
    pub old: Target,
    /// What it is called once the steps before this one are done.
    pub handle_by_then: Handle,
    pub why: WhyReplace,
    pub afr: Afr,
    pub is_smr: bool,
    /// With none, it takes a new drive.
    pub spare: Option<Spare>,
    pub filling: Filling,
    pub alternative: Option<Alternative>,
    pub preparation: Option<Preparation>,
}

/// A hot spare that a step puts to work.
#[derive(Debug)]
pub struct Spare {
    pub tag: String,
    /// What to give `zpool replace`.
    pub name: String,
    pub is_smr: bool,
}

/// One more copy for a mirror or a bare disk.
#[derive(Debug)]
pub struct Attach {
    /// The name of the mirror or the disk.
    pub vdev: String,
    pub is_bare_disk: bool,
    pub beside: Handle,
    pub filling: Filling,
    pub preparation: Option<Preparation>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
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

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum WhyDetach {
    DeadReplacement,
    DeadSpare,
    /// Its replacement is complete.
    Replaced,
    /// It is a spare, and the drive that it stood in for works.
    SpareNotNeeded,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum WhyScrub {
    PermanentErrors,
    StuckReplacement,
    UnverifiedRebuild,
    Overdue,
}

/// What is wrong with a spare or a cache device.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ailment {
    Dead,
    Sick,
    Smr,
}

/// How a new drive's command starts its resilver.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Filling {
    Healing,
    Sequential,
    /// It must wait for a sequential rebuild to end.
    AfterRebuild,
}

/// What an admin would try, or rule out, before spending a disk.
#[derive(Debug, Clone, Copy)]
pub enum Alternative {
    /// It was faulted by hand, and may be sound.
    ClearFault,
    /// It is a lone log, which the pool can do without.
    RemoveLog,
    /// It vanished with no errors, and may only have come loose.
    Reseat,
    /// Someone took it offline and out, perhaps only for a while.
    PutBack,
}

/// What a new disk needs before it can stand where the old one does.
#[derive(Debug, Clone, Copy)]
pub enum Preparation {
    PartitionTable,
    PartitionTableAndBootLoader,
}

/// The kind of a step, as scripts and alerts tell them apart.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Action {
    RuleOutOtherHosts,
    Reconnect,
    Online,
    ImportById,
    DiscardCheckpoint,
    CancelRemoval,
    Detach,
    ReplaceMissing,
    ReplaceAgeing,
    ReplaceSpare,
    ReplaceSmr,
    UpdateFirmware,
    Remove,
    RestoreFiles,
    ClearErrors,
    Scrub,
    Wait,
    StartZed,
    AddSpare,
    Attach,
}

impl Advice {
    pub fn action(&self) -> Action {
        match &self.task {
            Task::RuleOutOtherHosts => Action::RuleOutOtherHosts,
            Task::Reconnect(_) => Action::Reconnect,
            Task::BringOnline { .. } => Action::Online,
            Task::ImportById { .. } => Action::ImportById,
            Task::Lift(Bar::Checkpoint(Checkpoint::Kept)) => Action::DiscardCheckpoint,
            Task::Lift(Bar::Checkpoint(Checkpoint::BeingDiscarded)) => Action::Wait,
            Task::Lift(Bar::Removal) => Action::CancelRemoval,
            Task::Detach(..) => Action::Detach,
            Task::Replace(replace) => match replace.why {
                WhyReplace::Missing | WhyReplace::BehindSpare => Action::ReplaceMissing,
                WhyReplace::Unfinished | WhyReplace::Sick | WhyReplace::Ageing => {
                    Action::ReplaceAgeing
                }
                WhyReplace::Smr => Action::ReplaceSmr,
            },
            Task::RemoveLog(_) | Task::RemoveCache(..) => Action::Remove,
            Task::RenewSpare(..) => Action::ReplaceSpare,
            Task::UpdateFirmware { .. } => Action::UpdateFirmware,
            Task::RestoreFiles => Action::RestoreFiles,
            Task::Scrub(_) => Action::Scrub,
            Task::ClearErrors(_) | Task::ClearSharedErrors => Action::ClearErrors,
            Task::AwaitResilver | Task::AwaitScrub => Action::Wait,
            Task::StartSpareAgent => Action::StartZed,
            Task::AddSpare => Action::AddSpare,
            Task::Attach(_) => Action::Attach,
        }
    }

    /// The tag of the drive that it is chiefly about.
    pub fn drive(&self) -> Option<&str> {
        match &self.task {
            Task::BringOnline { device, .. }
            | Task::ImportById { device, .. }
            | Task::Detach(device, _)
            | Task::RemoveCache(device, _)
            | Task::RenewSpare(device, _) => Some(&device.tag),
            Task::Replace(replace) => Some(&replace.old.tag),
            Task::UpdateFirmware { tags, .. } => tags.first().map(String::as_str),
            _ => None,
        }
    }

    /// Where the drive is that the step leaves to be pulled.
    pub fn place_to_visit(&self) -> Option<&Place> {
        let pulled = match &self.task {
            Task::Replace(replace) => &replace.old,
            Task::RenewSpare(device, _) | Task::RemoveCache(device, _) => device,
            Task::Detach(device, why) if *why != WhyDetach::SpareNotNeeded => device,
            _ => return None,
        };
        pulled.place.as_deref()
    }

    /// It lights the slot of that drive.
    pub fn locate_command(&self) -> Option<&str> {
        self.place_to_visit()?.locate_command.as_deref()
    }
}
