//! Each step of a plan in words: what to do and what it gains, where the drive is, and what else
//! to know. `command` has the same step as something to paste.

mod command;

pub use command::command;

use crate::assess::plan::{
    Advice, Ailment, Alternative, Attach, Effect, Handle, Preparation, Replace, Target, Task,
    WhyDetach, WhyReplace, WhyScrub,
};
use crate::assess::pools::FirmwareReport;
use crate::facts::device_name::short;
use crate::facts::topology::permits::Bar;
use crate::facts::topology::{Checkpoint, PoolConcern};
use crate::view::numbers::{self, FINEST_ODDS, odds, rough, some_of};
use crate::view::wording::drives::{MOST_NAMED, some_drives, with_place};
use crate::view::wording::known_bad::due_date;
use command::{SPARE_AGENT, ZpoolCommands};

/// The step as one paragraph: `Add a hot spare: the yearly risk falls by 30%.`, then where its
/// drive is, and then any remarks.
pub fn summary(advice: &Advice) -> String {
    let draft = draft(advice);
    let gain = advice.effect.and_then(gain);

    let mut sentences = vec![match gain {
        Some(gain) => format!("{}: the yearly risk falls {gain}.", draft.lead),
        None => format!("{}.", draft.lead),
    }];
    sentences.extend(whereabouts(advice));
    sentences.extend(draft.remarks);
    sentences.join(" ")
}

/// Completes "the yearly risk falls".
///
/// People are told no odds under one in a million, and so no gain past that either.
fn gain(effect: Effect) -> Option<String> {
    if effect.before.year < FINEST_ODDS {
        return None;
    }
    if effect.then.year < FINEST_ODDS {
        return Some(format!("to {}", odds(effect.then.year)));
    }

    match effect.improvement() {
        times @ 2.0.. => Some(format!("{} times", rough(times))),
        times @ 1.05.. => Some(format!("by {:.0}%", 100.0 - 100.0 / times)),
        // Where another vdev bears most of the risk, a small figure would argue against a needed
        // repair.
        _ => None,
    }
}

fn whereabouts(advice: &Advice) -> Option<String> {
    let place = advice.place_to_visit()?;

    // A step that brings a spare in names two drives, and "its" could be taken for the spare's.
    let whose = match &advice.task {
        Task::Replace(replace) if replace.spare.is_some() => &format!("{}'s", replace.old.tag),
        Task::Replace(replace) if replace.why == WhyReplace::BehindSpare => "The dead drive's",
        _ => "Its",
    };
    let known = if place.is_remembered {
        "last known "
    } else {
        ""
    };
    Some(format!("{whose} {known}place is {}.", place.text()))
}

/// A step's words, before its effect and its drive's place are put in.
struct Draft {
    /// What to do, with no full stop.
    lead: String,
    /// Whole sentences that follow it.
    remarks: Vec<String>,
}

impl Draft {
    fn new(lead: impl Into<String>) -> Self {
        Self {
            lead: lead.into(),
            remarks: Vec::new(),
        }
    }

    fn remark(mut self, sentence: impl Into<String>) -> Self {
        self.remarks.push(sentence.into());
        self
    }
}

fn draft(advice: &Advice) -> Draft {
    let zpool = ZpoolCommands::of(advice);
    match &advice.task {
        Task::RuleOutOtherHosts => rule_out_other_hosts(),
        Task::Reconnect(concern) => reconnect(*concern),
        Task::BringOnline {
            device,
            was_taken_offline,
        } => bring_online(device, *was_taken_offline),
        Task::ImportById {
            old_name,
            is_boot_pool,
            ..
        } => import_by_id(old_name, *is_boot_pool),
        Task::Lift(bar) => lift(*bar),
        Task::Detach(device, why) => detach(&device.tag, *why),
        Task::Replace(replacement) => replace(replacement, &zpool),
        Task::RemoveLog(vdev) => remove_log(vdev),
        Task::RemoveCache(cache, ailment) => remove_cache(&cache.tag, *ailment, &zpool),
        Task::RenewSpare(spare, ailment) => renew_spare(&spare.tag, *ailment),
        Task::UpdateFirmware { fault, tags } => update_firmware(fault, tags),
        Task::RestoreFiles => Draft::new(
            "Restore the damaged files from a backup, or delete them and their snapshots",
        ),
        Task::Scrub(why) => scrub(*why),
        Task::ClearErrors(devices) => clear_errors(devices),
        Task::ClearSharedErrors => clear_shared_errors(),
        Task::AwaitResilver => Draft::new("Let the resilver finish, and pull no drive meanwhile"),
        Task::AwaitScrub => Draft::new("Let the scrub finish, and see what it finds"),
        Task::StartSpareAgent => Draft::new(format!(
            "Start {SPARE_AGENT}, without which no spare steps in"
        )),
        Task::AddSpare => Draft::new("Add a hot spare"),
        Task::Attach(attachment) => attach(attachment),
    }
}

fn rule_out_other_hosts() -> Draft {
    let lead = "First make sure that no other host has imported the pool, \
                as two hosts writing to it destroy it";
    Draft::new(lead).remark("Run this on every machine that can reach its disks.")
}

fn reconnect(concern: Option<PoolConcern>) -> Draft {
    let draft = Draft::new(
        "Check the cables, power and controller, \
         and bring the missing drives back before replacing any",
    );
    let remark = match concern {
        Some(PoolConcern::SuspendedByMultihost) => {
            "If ZFS refuses this, reboot and import the pool."
        }
        Some(PoolConcern::UnreadableLog) => {
            "Bring the log device online first if you can: \
             without it, this discards the last seconds of writes."
        }
        // OpenZFS 2.1 holds on to the device that vanished, and cannot open the one that came back.
        Some(PoolConcern::Suspended) => {
            "If they are back and ZFS still gives an I/O error, reboot."
        }
        _ => return draft,
    };
    draft.remark(remark)
}

fn bring_online(device: &Target, was_taken_offline: bool) -> Draft {
    let remark = if was_taken_offline {
        "If it was taken offline to be swapped, use `zpool replace` instead."
    } else {
        "The disk is connected again, and ZFS has not taken it back."
    };
    Draft::new(format!("Bring {} back online", device.tag)).remark(remark)
}

fn import_by_id(old_name: &str, is_boot_pool: bool) -> Draft {
    let old_name = short(old_name);
    let lead = format!(
        "Import the pool by id, as the disk that was {old_name} seems only to have a new name"
    );
    let downtime = if is_boot_pool {
        "A pool that the machine runs from needs a rescue system for this."
    } else {
        "The pool is away meanwhile, so stop what uses it."
    };
    Draft::new(lead)
        .remark(downtime)
        .remark("Replace the disk only if it is still missing afterwards.")
}

fn lift(bar: Bar) -> Draft {
    const BARS: &str = "bars every replace, attach and spare";
    match bar {
        Bar::Checkpoint(Checkpoint::Kept) => {
            let cost = "The present data stays, \
                        but the pool can never again be rewound to the checkpoint.";
            Draft::new(format!("Discard the checkpoint, which {BARS}")).remark(cost)
        }
        Bar::Checkpoint(Checkpoint::BeingDiscarded) => Draft::new(format!(
            "Wait until the checkpoint is discarded, as it {BARS}"
        )),
        Bar::Removal => Draft::new(format!("Stop the removal of the vdev, which {BARS}"))
            .remark("No data is lost, and the removal can be begun again.")
            .remark("If it is nearly done, let it finish."),
    }
}

fn detach(drive: &str, why: WhyDetach) -> Draft {
    Draft::new(match why {
        WhyDetach::DeadReplacement => {
            format!("Detach the replacement {drive}, which has itself failed")
        }
        WhyDetach::DeadSpare => format!("Detach the spare {drive}, which has itself failed"),
        WhyDetach::Replaced => format!("Detach {drive}, to finish its replacement"),
        WhyDetach::SpareNotNeeded => {
            format!("Free the spare {drive}, as the drive that it stood in for works")
        }
    })
}

fn replace(replace: &Replace, zpool: &ZpoolCommands) -> Draft {
    let mut draft = Draft::new(replacement_lead(replace));
    let old = &replace.old.handle;

    if let Some(remark) = smr_remark(replace) {
        draft = draft.remark(remark);
    }
    if let Some(other_way) = replace.alternative {
        draft = draft.remark(alternative(other_way, old, zpool));
    }
    if let Some(needs) = replace.preparation {
        draft = draft.remark(preparation(needs));
    }
    if *old == Handle::Guid {
        draft = draft.remark("Two devices have its name, so take its GUID from `zpool status -g`.");
    }
    draft
}

fn replacement_lead(replace: &Replace) -> String {
    let drive = &replace.old.tag;
    match replace.why {
        WhyReplace::Missing => match &replace.spare {
            Some(spare) => format!(
                "Replace the missing {drive} with the spare {} now",
                spare.tag
            ),
            None => format!("Replace the missing {drive} now"),
        },
        WhyReplace::BehindSpare => {
            format!("Replace the dead {drive}, which frees the spare that stands in for it")
        }
        WhyReplace::Unfinished => format!("Replace {drive} with another new disk"),
        WhyReplace::Smr => format!("Replace the SMR drive {drive} with a CMR one, when you can"),
        WhyReplace::Sick | WhyReplace::Ageing => {
            let afr = numbers::afr(replace.afr);
            format!("Replace {drive} (AFR {afr}), keeping it online until that is done")
        }
    }
}

fn smr_remark(replace: &Replace) -> Option<&'static str> {
    if let Some(spare) = &replace.spare {
        let remark = "The spare is SMR, so its resilver will be slow.";
        spare.is_smr.then_some(remark)
    } else if replace.why == WhyReplace::Smr {
        Some("A resilver onto SMR can take many times longer, or fail, so add no more of them.")
    } else {
        let remark = "It is an SMR drive; buy a CMR one.";
        replace.is_smr.then_some(remark)
    }
}

fn alternative(alternative: Alternative, old: &Handle, zpool: &ZpoolCommands) -> String {
    match alternative {
        Alternative::ClearFault => {
            let clear = zpool.on_device("clear", old);
            format!("It was faulted by hand; if it is sound, `{clear}` brings it back.")
        }
        Alternative::RemoveLog => {
            let remove = zpool.on_device("remove", old);
            format!("To do without a separate log, run `{remove}`.")
        }
        Alternative::PutBack => {
            "It was taken offline; if it is to stay, put it back and use `zpool online`.".into()
        }
        Alternative::Reseat => {
            "If it has only come loose, reseat it and use `zpool online`.".into()
        }
    }
}

fn preparation(preparation: Preparation) -> String {
    let boot_loader = match preparation {
        Preparation::PartitionTable => {
            "If the machine boots from these disks, install the boot loader too."
        }
        Preparation::PartitionTableAndBootLoader => {
            "Then install the boot loader on the new disk, or the machine cannot boot from it."
        }
    };
    format!(
        "It is a partition, so give the new disk the same partition table and use that partition. \
         {boot_loader}"
    )
}

fn remove_log(vdev: &str) -> Draft {
    Draft::new(format!("Remove the dead log {vdev}"))
        .remark("The pool keeps its log on its data vdevs until you add another.")
}

fn remove_cache(drive: &str, ailment: Ailment, zpool: &ZpoolCommands) -> Draft {
    let ailing = adjective(ailment);
    let add = zpool.add("cache");
    Draft::new(format!("Remove the {ailing} cache device {drive}"))
        .remark(format!("No data is lost, and `{add}` adds another."))
}

fn renew_spare(drive: &str, ailment: Ailment) -> Draft {
    let ailing = adjective(ailment);
    let better = if ailment == Ailment::Smr {
        "CMR"
    } else {
        "new"
    };
    Draft::new(format!(
        "Swap the {ailing} spare {drive} for a {better} one"
    ))
}

fn adjective(ailment: Ailment) -> &'static str {
    match ailment {
        Ailment::Dead => "dead",
        Ailment::Sick => "sick",
        Ailment::Smr => "SMR",
    }
}

fn update_firmware(fault: &FirmwareReport, tags: &[String]) -> Draft {
    let mut lead = format!("Update the firmware of {}", some_drives(tags));
    if let Some(fixed) = fault.fixed_in {
        lead += &format!(" to {fixed} or later");
    }
    if let Some(date) = due_date(fault) {
        lead += &format!(" before {date}");
    }

    let FirmwareReport { effect, source, .. } = fault;
    Draft::new(lead)
        .remark(format!("Otherwise each {effect} ({source})."))
        .remark("Back up first, and use the maker's tool on one drive at a time.")
        .remark("The command shows a drive's firmware.")
}

fn scrub(why: WhyScrub) -> Draft {
    match why {
        WhyScrub::PermanentErrors => {
            let remark = "Errors that were met while drives were away, or in files that are gone, \
                          clear after one or two.";
            Draft::new("Scrub the pool, to see which of the errors are real").remark(remark)
        }
        WhyScrub::StuckReplacement => Draft::new("Scrub the pool, to finish the replacement")
            .remark("ZFS lets the old drive go once a pass meets no errors."),
        WhyScrub::UnverifiedRebuild => {
            Draft::new("Scrub the pool, as a sequential rebuild verifies no checksums")
        }
        WhyScrub::Overdue => {
            Draft::new("Scrub the pool, so that bad sectors are found while they can be repaired")
        }
    }
}

fn clear_errors(devices: &[Target]) -> Draft {
    let named = devices
        .iter()
        .map(|device| with_place(&device.tag, device.place.as_deref()));
    let drives = some_of(named.collect(), MOST_NAMED);
    let lead = format!("Check the cable of {drives}, then clear the errors and scrub");
    Draft::new(lead).remark("Replace a drive whose errors come back.")
}

fn clear_shared_errors() -> Draft {
    let lead = "Check what the drives share (cables, controller, power and memory), \
                then clear the errors and scrub";
    Draft::new(lead).remark("Replacing drives would not help.")
}

fn attach(attach: &Attach) -> Draft {
    let vdev = &attach.vdev;
    let lead = if attach.is_bare_disk {
        format!("Attach a second disk to {vdev}, to make it a mirror")
    } else {
        format!("Attach another disk to {vdev}")
    };
    Draft {
        lead,
        remarks: attach.preparation.map(preparation).into_iter().collect(),
    }
}
