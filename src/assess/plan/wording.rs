//! Each step as a sentence and a command.

use super::Situation;
use super::effect::Effect;
use super::step::{Device, Replacement, Step, WhyDetach, WhyReplace, WhyScrub};
use crate::assess::plan::Action;
use crate::assess::pools::{Presence, ScanKind};
use crate::facts::device_name::{is_freebsd_disk, short, whole_disk};
use crate::facts::quoting::shell_word;
use crate::facts::topology::permits::Bar;
use crate::facts::topology::{Checkpoint, Class, Concern, Kind, Node, Pool, State, Vdev};
use crate::read::known::FirmwareReport;
use crate::view::words::{self, FINEST_ODDS, odds, rough, some_of};

/// What the reader fills in.
const NEW_DISK: &str = "NEW-DISK";
/// What installers call the pool that the machine boots from.
const BOOT_POOLS: [&str; 8] = [
    "rpool",
    "bpool",
    "zroot",
    "boot",
    "boot-pool",
    "bootpool",
    "freenas-boot",
    "syspool",
];
/// Beyond this many, one command clears the whole pool.
const MOST_DEVICES_CLEARED_BY_NAME: usize = 3;

/// How a new drive's command starts its resilver.
#[derive(Clone, Copy, PartialEq)]
pub enum Filling {
    Healing,
    Sequential,
    /// It must wait for a sequential rebuild to end.
    AfterRebuild,
}

pub struct Said {
    pub action: Action,
    pub summary: String,
    pub command: String,
}

/// A step's words, before its effect is put in.
struct Draft {
    action: Action,
    /// What to do, with no full stop.
    lead: String,
    /// Whole sentences that follow it.
    remarks: Vec<String>,
    command: String,
}

impl Draft {
    fn new(action: Action, lead: impl Into<String>, command: String) -> Self {
        Self {
            action,
            lead: lead.into(),
            remarks: Vec::new(),
            command,
        }
    }

    fn remark(mut self, sentence: impl Into<String>) -> Self {
        self.remarks.push(sentence.into());
        self
    }
}

pub fn say(step: &Step, situation: &Situation, filling: Filling, effect: Option<Effect>) -> Said {
    let speaker = Speaker {
        pool: situation.pool,
        name: shell_word(&situation.pool.name).into_owned(),
        filling,
    };
    let draft = speaker.draft(step, situation.scan.kind);
    let first_sentence = format!("{}{}.", draft.lead, effect.map(gain).unwrap_or_default());
    let summary = [first_sentence]
        .into_iter()
        .chain(whereabouts(step))
        .chain(draft.remarks)
        .collect::<Vec<_>>()
        .join(" ");
    Said {
        action: draft.action,
        summary,
        command: draft.command,
    }
}

fn gain(effect: Effect) -> String {
    match effect.improvement() {
        _ if effect.before.year < FINEST_ODDS => String::new(),
        _ if effect.then.year < FINEST_ODDS => {
            format!(": the yearly risk falls to {}", odds(effect.then.year))
        }
        times @ 2.0.. => format!(": the yearly risk falls {} times", rough(times)),
        // Where another vdev bears most of the risk, a small figure would argue against a needed repair.
        times @ 1.05.. => format!(": the yearly risk falls by {:.0}%", 100.0 - 100.0 / times),
        _ => String::new(),
    }
}

fn whereabouts(step: &Step) -> Option<String> {
    let place = step.place_to_visit()?;
    // A step that brings a spare in names two drives, and "its" could be taken for the spare's.
    let whose = match step {
        Step::Replace(Replacement {
            spare: Some(_),
            old,
            ..
        }) => format!("{}'s", old.report.tag()),
        Step::Replace(Replacement {
            why: WhyReplace::BehindSpare,
            ..
        }) => "The dead drive's".to_owned(),
        _ => "Its".to_owned(),
    };
    let known = if place.is_remembered {
        "last known "
    } else {
        ""
    };
    Some(format!("{whose} {known}place is {}.", place.text()))
}

struct Speaker<'a> {
    pool: &'a Pool,
    /// The pool's name, quoted for a shell.
    name: String,
    filling: Filling,
}

impl Speaker<'_> {
    fn draft(&self, step: &Step, scan: ScanKind) -> Draft {
        let pool = &self.name;
        match step {
            Step::RuleOutOtherHosts => self.rule_out_other_hosts(),
            Step::Reconnect => self.reconnect(),
            Step::BringOnline(device) => self.bring_online(*device),
            Step::ImportById(device) => self.import_by_id(*device),
            Step::Lift(bar) => self.lift(*bar),
            Step::Detach(device, why) => self.detach(*device, *why),
            Step::Replace(replacement) => self.replace(replacement),
            Step::RemoveLog(vdev) => {
                let lead = format!("Remove the dead log {}", vdev.node.name);
                Draft::new(
                    Action::Remove,
                    lead,
                    format!("zpool remove {pool} {}", shell_word(&vdev.node.name)),
                )
                .remark("The pool keeps its log on its data vdevs until you add another.")
            }
            Step::RemoveCache(device) => {
                let lead = format!(
                    "Remove the {} cache device {}",
                    condition(*device),
                    device.report.tag()
                );
                Draft::new(Action::Remove, lead, self.on_device("remove", device.node)).remark(
                    format!(
                        "No data is lost, and `zpool add {pool} cache {NEW_DISK}` adds another."
                    ),
                )
            }
            Step::UpdateFirmware { fault, devices } => update_firmware(fault, devices),
            Step::RenewSpare(spare) => {
                let tag = spare.report.tag();
                let lead = if spare.report.drive.smr && spare.node.state.is_present() {
                    format!("Swap the SMR spare {tag} for a CMR one")
                } else {
                    format!("Swap the {} spare {tag} for a new one", condition(*spare))
                };
                let command = format!(
                    "{} && zpool add {pool} spare {NEW_DISK}",
                    self.on_device("remove", spare.node)
                );
                Draft::new(Action::ReplaceSpare, lead, command)
            }
            Step::RestoreFiles => {
                let lead =
                    "Restore the damaged files from a backup, or delete them and their snapshots";
                Draft::new(
                    Action::RestoreFiles,
                    lead,
                    format!("zpool status -v {pool}"),
                )
            }
            Step::Scrub(why) => self.scrub(*why),
            Step::ClearErrors(devices) => self.clear_errors(devices),
            Step::AwaitScan => {
                let lead = match scan {
                    ScanKind::Resilver => "Let the resilver finish, and pull no drive meanwhile",
                    _ => "Let the scrub finish, and see what it finds",
                };
                Draft::new(Action::Wait, lead, format!("zpool status {pool}"))
            }
            Step::StartSpareAgent => self.start_spare_agent(),
            Step::AddSpare => Draft::new(
                Action::AddSpare,
                "Add a hot spare",
                format!("zpool add {pool} spare {NEW_DISK}"),
            ),
            Step::Attach { vdev, beside } => self.attach(vdev, *beside),
        }
    }

    fn on_device(&self, verb: &str, leaf: &Node) -> String {
        let name = if self.has_a_namesake(leaf) {
            "GUID"
        } else {
            leaf.command_name()
        };
        format!("zpool {verb} {} {}", self.name, shell_word(name))
    }

    /// After disks were renamed, a dead leaf and a working one can have one name, and ZFS takes the first.
    fn has_a_namesake(&self, leaf: &Node) -> bool {
        let in_vdevs = self.pool.vdevs.iter().flat_map(|vdev| vdev.node.leaves());
        let mut namesakes = in_vdevs.filter(|other| other.name == leaf.name);
        namesakes.any(|other| other.state.is_present() != leaf.state.is_present())
    }

    /// `verb` is `replace` or `attach`.
    fn fill(&self, verb: &str, leaf: &Node, new: &str) -> String {
        match self.filling {
            Filling::Healing => format!("{} {new}", self.on_device(verb, leaf)),
            Filling::Sequential => format!("{} {new}", self.on_device(&format!("{verb} -s"), leaf)),
            Filling::AfterRebuild => {
                format!(
                    "zpool wait -t resilver {} && {} {new}",
                    self.name,
                    self.on_device(verb, leaf)
                )
            }
        }
    }

    fn is_boot_pool(&self) -> bool {
        BOOT_POOLS.contains(&self.pool.name.as_str())
    }

    fn rule_out_other_hosts(&self) -> Draft {
        let lead = "First make sure that no other host has imported the pool, as two hosts writing to it destroy it";
        Draft::new(Action::RuleOutOtherHosts, lead, "zpool list".into())
            .remark("Run this on every machine that can reach its disks.")
    }

    fn reconnect(&self) -> Draft {
        let lead = "Check the cables, power and controller, and bring the missing drives back before replacing any";
        let draft = Draft::new(
            Action::Reconnect,
            lead,
            format!("zpool clear {}", self.name),
        );
        match self.pool.concern() {
            Some(Concern::SuspendedByMultihost) => draft.remark("If ZFS refuses this, reboot and import the pool."),
            Some(Concern::UnreadableLog) => draft.remark(
                "Bring the log device online first if you can: without it, this discards the last seconds of writes.",
            ),
            // OpenZFS 2.1 holds on to the device that vanished, and cannot open the one that came back.
            Some(Concern::Suspended) => draft.remark("If they are back and ZFS still gives an I/O error, reboot."),
            _ => draft,
        }
    }

    fn bring_online(&self, device: Device) -> Draft {
        let lead = format!("Bring {} back online", device.report.tag());
        let draft = Draft::new(Action::Online, lead, self.on_device("online", device.node));
        match device.node.state {
            State::Offline => {
                draft.remark("If it was taken offline to be swapped, use `zpool replace` instead.")
            }
            _ => draft.remark("The disk is connected again, and ZFS has not taken it back."),
        }
    }

    fn import_by_id(&self, device: Device) -> Draft {
        let pool = &self.name;
        let old_name = device.node.was.as_deref().unwrap_or(&device.node.name);
        let lead = format!(
            "Import the pool by id, as the disk that was {} seems only to have a new name",
            short(old_name)
        );
        let folder = if is_freebsd_disk(old_name) {
            "/dev/diskid"
        } else {
            "/dev/disk/by-id"
        };
        let downtime = if self.is_boot_pool() {
            "A pool that the machine runs from needs a rescue system for this."
        } else {
            "The pool is away meanwhile, so stop what uses it."
        };
        Draft::new(
            Action::ImportById,
            lead,
            format!("zpool export {pool} && zpool import -d {folder} {pool}"),
        )
        .remark(downtime)
        .remark("Replace the disk only if it is still missing afterwards.")
    }

    fn lift(&self, bar: Bar) -> Draft {
        let pool = &self.name;
        match bar {
            Bar::Checkpoint(Checkpoint::Kept) => {
                let lead = "Discard the checkpoint, which bars every replace, attach and spare";
                Draft::new(Action::DiscardCheckpoint, lead, format!("zpool checkpoint -d -w {pool}"))
                    .remark("The present data stays, but the pool can never again be rewound to the checkpoint.")
            }
            Bar::Checkpoint(Checkpoint::BeingDiscarded) => {
                let lead = "Wait until the checkpoint is discarded, as it bars every replace, attach and spare";
                Draft::new(Action::Wait, lead, format!("zpool wait -t discard {pool}"))
            }
            Bar::Removal => {
                let lead =
                    "Stop the removal of the vdev, which bars every replace, attach and spare";
                Draft::new(Action::CancelRemoval, lead, format!("zpool remove -s {pool}"))
                    .remark("No data is lost, and the removal can be begun again. If it is nearly done, let it finish.")
            }
        }
    }

    fn detach(&self, device: Device, why: WhyDetach) -> Draft {
        let drive = device.report.tag();
        let lead = match why {
            WhyDetach::DeadReplacement => {
                format!("Detach the replacement {drive}, which has itself failed")
            }
            WhyDetach::DeadSpare => format!("Detach the spare {drive}, which has itself failed"),
            WhyDetach::Replaced => format!("Detach {drive}, to finish its replacement"),
            WhyDetach::SpareNotNeeded => {
                format!("Free the spare {drive}, as the drive that it stood in for works")
            }
        };
        Draft::new(Action::Detach, lead, self.on_device("detach", device.node))
    }

    fn replace(&self, replacement: &Replacement) -> Draft {
        let Replacement {
            old, why, spare, ..
        } = *replacement;
        let drive = old.report.tag();
        let (action, lead) = match (why, spare) {
            (WhyReplace::Missing, Some(spare)) => (
                Action::ReplaceMissing,
                format!(
                    "Replace the missing {drive} with the spare {} now",
                    spare.report.tag()
                ),
            ),
            (WhyReplace::Missing, None) => (
                Action::ReplaceMissing,
                format!("Replace the missing {drive} now"),
            ),
            (WhyReplace::BehindSpare, _) => (
                Action::ReplaceMissing,
                format!("Replace the dead {drive}, which frees the spare that stands in for it"),
            ),
            (WhyReplace::Unfinished, _) => (
                Action::ReplaceAgeing,
                format!("Replace {drive} with another new disk"),
            ),
            (WhyReplace::Smr, _) => (
                Action::ReplaceSmr,
                format!("Replace the SMR drive {drive} with a CMR one, when you can"),
            ),
            (WhyReplace::Sick | WhyReplace::Ageing, _) => {
                let afr = words::afr(old.report.drive.rating.afr);
                (
                    Action::ReplaceAgeing,
                    format!("Replace {drive} (AFR {afr}), keeping it online until that is done"),
                )
            }
        };

        let new = spare.map_or(NEW_DISK.into(), |spare| {
            shell_word(name_for_joining(spare.node))
        });
        let mut draft = Draft::new(
            action,
            lead,
            self.fill("replace", as_it_will_be_called(old.node, self.pool), &new),
        );
        draft
            .remarks
            .extend(smr_remark(replacement).map(str::to_owned));
        draft.remarks.extend(self.alternative_to(replacement));
        draft
            .remarks
            .extend(self.preparation(old.node).filter(|_| spare.is_none()));
        if self.has_a_namesake(old.node) {
            draft
                .remarks
                .push("Two devices have its name, so take its GUID from `zpool status -g`.".into());
        }
        draft
    }

    /// What an admin would try, or rule out, before spending a disk.
    fn alternative_to(&self, replacement: &Replacement) -> Option<String> {
        let old = replacement.old;
        let is_gone = matches!(
            old.node.state,
            State::Removed | State::Unavail | State::Offline
        );
        if old.node.faulted_by_hand {
            Some(format!(
                "It was faulted by hand; if it is sound, `{}` brings it back.",
                self.on_device("clear", old.node)
            ))
        } else if replacement.vdev.class == Class::Log && replacement.vdev.node.kind == Kind::Leaf {
            Some(format!(
                "To do without a separate log, run `{}`.",
                self.on_device("remove", old.node)
            ))
        } else if is_gone
            && old.node.errors.total() == 0
            && old.report.leaf.presence != Presence::Present
        {
            Some("If it has only come loose, reseat it and use `zpool online`.".into())
        } else {
            None
        }
    }

    /// What a new disk needs before it can stand where `leaf` does.
    fn preparation(&self, leaf: &Node) -> Option<String> {
        const PARTITION: &str = "It is a partition, so give the new disk the same partition table and use that partition";
        // Boot pools are often named by partition ids, which do not show that they are partitions.
        if self.is_boot_pool() {
            Some(format!(
                "{PARTITION}. Then install the boot loader on the new disk, or the machine cannot boot from it."
            ))
        } else if leaf.is_on_a_partition() {
            Some(format!(
                "{PARTITION}. If the machine boots from these disks, install the boot loader too."
            ))
        } else {
            None
        }
    }

    fn attach(&self, vdev: &Vdev, beside: Device) -> Draft {
        let lead = match vdev.node.kind {
            Kind::Leaf => format!(
                "Attach a second disk to {}, to make it a mirror",
                short(beside.node.command_name())
            ),
            _ => format!("Attach another disk to {}", vdev.node.name),
        };
        let mut draft = Draft::new(
            Action::Attach,
            lead,
            self.fill("attach", beside.node, NEW_DISK),
        );
        draft.remarks.extend(self.preparation(beside.node));
        draft
    }

    fn scrub(&self, why: WhyScrub) -> Draft {
        let draft =
            |lead: &str| Draft::new(Action::Scrub, lead, format!("zpool scrub {}", self.name));
        match why {
            WhyScrub::PermanentErrors => draft("Scrub the pool, to see which of the errors are real").remark(
                "Errors that were met while drives were away, or in files that are gone, clear after one or two.",
            ),
            WhyScrub::StuckReplacement => draft("Scrub the pool, to finish the replacement")
                .remark("ZFS lets the old drive go once a pass meets no errors."),
            WhyScrub::UnverifiedRebuild => draft("Scrub the pool, as a sequential rebuild verifies no checksums"),
            WhyScrub::Overdue => draft("Scrub the pool, so that bad sectors are found while they can be repaired"),
        }
    }

    fn clear_errors(&self, devices: &[Device]) -> Draft {
        let pool = &self.name;
        let clears: Vec<String> = match devices.len() {
            1..=MOST_DEVICES_CLEARED_BY_NAME => devices
                .iter()
                .map(|device| self.on_device("clear", device.node))
                .collect(),
            _ => vec![format!("zpool clear {pool}")],
        };
        let command = format!("{} && zpool scrub {pool}", clears.join(" && "));

        if devices.is_empty() {
            let lead = "Check what the drives share (cables, controller, power and memory), then clear the errors and scrub";
            return Draft::new(Action::ClearErrors, lead, command)
                .remark("Replacing drives would not help.");
        }
        let drives = some_of(
            devices
                .iter()
                .map(|device| crate::view::wording::drives::tag_and_place(device.report))
                .collect(),
            4,
        );
        Draft::new(
            Action::ClearErrors,
            format!("Check the cable of {drives}, then clear the errors and scrub"),
            command,
        )
        .remark("Replace a drive whose errors come back.")
    }

    fn start_spare_agent(&self) -> Draft {
        let (agent, command) = if cfg!(target_os = "freebsd") {
            ("zfsd", "sysrc zfsd_enable=YES && service zfsd start")
        } else {
            ("ZED", "systemctl enable --now zfs-zed")
        };
        Draft::new(
            Action::StartZed,
            format!("Start {agent}, without which no spare steps in"),
            command.into(),
        )
    }
}

fn update_firmware(fault: &FirmwareReport, devices: &[Device]) -> Draft {
    let drives = some_of(
        devices
            .iter()
            .map(|device| device.report.tag().to_owned())
            .collect(),
        4,
    );
    let fixed = fault
        .fixed_in
        .map(|fixed| format!(" to {fixed} or later"))
        .unwrap_or_default();
    let when = fault
        .date()
        .map(|date| format!(" before {date}"))
        .unwrap_or_default();
    let lead = format!("Update the firmware of {drives}{fixed}{when}");
    Draft::new(Action::UpdateFirmware, lead, "smartctl -i DISK".into())
        .remark(format!("Otherwise each {} ({}).", fault.effect, fault.source))
        .remark("Back up first, and use the maker's tool on one drive at a time. The command shows a drive's firmware.")
}

fn smr_remark(replacement: &Replacement) -> Option<&'static str> {
    match replacement.spare {
        Some(spare) => spare
            .report
            .drive
            .smr
            .then_some("The spare is SMR, so its resilver will be slow."),
        None if replacement.why == WhyReplace::Smr => {
            Some("A resilver onto SMR can take many times longer, or fail, so add no more of them.")
        }
        None => replacement
            .old
            .report
            .drive
            .smr
            .then_some("It is an SMR drive; buy a CMR one."),
    }
}

fn condition(device: Device) -> &'static str {
    if device.node.state.is_present() {
        "sick"
    } else {
        "dead"
    }
}

/// Given a whole disk's first partition, ZFS would keep the spare under that name, or refuse it as reserved.
fn name_for_joining(spare: &Node) -> &str {
    let disk = whole_disk(&spare.name);
    let is_path_of_a_partition = spare.printed_name.is_none()
        && spare.name.starts_with("/dev/")
        && disk != short(&spare.name);
    if is_path_of_a_partition && !spare.is_on_a_partition() {
        disk
    } else {
        spare.command_name()
    }
}

/// A drive that is replaced in its own bay is `NAME/old` only until its replacement is detached.
fn as_it_will_be_called<'a>(leaf: &'a Node, pool: &'a Pool) -> &'a Node {
    let successor = leaf
        .name
        .strip_suffix("/old")
        .and_then(|name| pool.leaves().find(|other| other.name == name));
    successor.unwrap_or(leaf)
}
