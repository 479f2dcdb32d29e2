//! What a plan is made from, and how a step is put together.
//!
//! The other files choose the steps. This one gives each the details that make its command right
//! as typed: which name ZFS knows the device by, what a new disk needs first, and what to try
//! before spending one.

use super::advice::{
    Ailment, Alternative, Attach, Effect, Filling, Handle, Preparation, Replace, Spare, Target,
    Task, WhyDetach, WhyReplace,
};
use crate::assess::pools::{Leaf, Presence, ScanReport, VdevReport};
use crate::facts::device_name::{short, whole_disk};
use crate::facts::topology::{Class, Kind, Node, Pool, State};
use crate::read::config::Config;
use std::collections::HashSet;

/// What installers call the pool that the machine boots from.
///
/// `zpool status` does not say which pool that is. A new disk for it needs a boot loader, or the
/// machine may not start once the old disk is gone.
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

/// A step that may go into the plan, with the parts of the pool that it is about. By those it is
/// ranked, measured, and kept from clashing with other steps.
pub struct Proposal<'a> {
    pub task: Task,
    pub vdev: Option<&'a VdevReport>,
    /// The device that it is chiefly about.
    pub leaf: Option<&'a Leaf>,
    /// The hot spare that it puts to work.
    pub spare: Option<&'a Leaf>,
    pub effect: Option<Effect>,
}

impl<'a> Proposal<'a> {
    pub fn new(task: Task) -> Self {
        Self {
            task,
            vdev: None,
            leaf: None,
            spare: None,
            effect: None,
        }
    }

    pub fn about(leaf: &'a Leaf, task: Task) -> Self {
        Self {
            leaf: Some(leaf),
            ..Self::new(task)
        }
    }

    pub fn in_vdev(self, vdev: &'a VdevReport) -> Self {
        Self {
            vdev: Some(vdev),
            ..self
        }
    }

    pub fn with_effect(self, effect: Effect) -> Self {
        Self {
            effect: Some(effect),
            ..self
        }
    }

    /// Whether it ends the checkpoint or removal that bars repairs.
    pub fn lifts_the_bar(&self) -> bool {
        matches!(self.task, Task::Lift(_))
    }

    /// The drive that it replaces for being sick.
    pub fn sick_drive(&self) -> Option<&'a Leaf> {
        match &self.task {
            Task::Replace(replace) if replace.why == WhyReplace::Sick => self.leaf,
            _ => None,
        }
    }

    /// Whether it is about `leaf`, or puts it to work as a spare. It goes by name, since a spare at
    /// work is listed twice.
    pub fn involves(&self, leaf: &Leaf) -> bool {
        let mut own = self.leaf.iter().chain(&self.spare);
        // An attach names a drive only to say where the new one goes.
        !matches!(self.task, Task::Attach(_)) && own.any(|own| own.node.name == leaf.node.name)
    }
}

/// Makes the plan for one assessed pool. Each kind of step has its methods in its own file.
pub struct Planner<'a> {
    pub(super) pool: &'a Pool,
    pub(super) vdevs: &'a [VdevReport],
    pub(super) cache: &'a [Leaf],
    pub(super) spares: &'a [Leaf],
    pub(super) scan: &'a ScanReport,
    pub(super) config: &'a Config,
    /// The name of each leaf in the vdevs, and whether that leaf is present.
    names_in_vdevs: HashSet<(&'a str, bool)>,
}

impl<'a> Planner<'a> {
    pub fn new(
        pool: &'a Pool,
        vdevs: &'a [VdevReport],
        cache: &'a [Leaf],
        spares: &'a [Leaf],
        scan: &'a ScanReport,
        config: &'a Config,
    ) -> Self {
        let names_in_vdevs = pool
            .leaves_in_vdevs()
            .map(|leaf| (leaf.name.as_str(), leaf.state.is_present()))
            .collect();
        Self {
            pool,
            vdevs,
            cache,
            spares,
            scan,
            config,
            names_in_vdevs,
        }
    }

    /// The devices of the vdevs and of the cache: all but the list of spares.
    pub(super) fn leaves_in_use(&self) -> impl Iterator<Item = &'a Leaf> + use<'a> {
        self.vdevs
            .iter()
            .flat_map(VdevReport::leaves)
            .chain(self.cache)
    }

    /// Whether it works, and is likely enough to fail that it should be replaced. One whose defects
    /// are acknowledged is left to the improvements, which weigh what a new drive would gain.
    pub(super) fn is_sick(&self, leaf: &Leaf) -> bool {
        leaf.node.state.is_present() && leaf.afr_for_alerts() >= self.config.alerts.likely_to_fail()
    }

    pub(super) fn bring_online(&self, leaf: &'a Leaf) -> Proposal<'a> {
        let task = Task::BringOnline {
            device: self.target(leaf),
            was_taken_offline: leaf.node.state == State::Offline,
        };
        Proposal::about(leaf, task)
    }

    pub(super) fn import_by_id(&self, leaf: &'a Leaf) -> Proposal<'a> {
        let task = Task::ImportById {
            device: self.target(leaf),
            old_name: leaf.node.last_name().to_owned(),
            is_boot_pool: self.is_boot_pool(),
        };
        Proposal::about(leaf, task)
    }

    pub(super) fn detach(&self, leaf: &'a Leaf, why: WhyDetach) -> Proposal<'a> {
        Proposal::about(leaf, Task::Detach(self.target(leaf), why))
    }

    pub(super) fn remove_cache(&self, cache: &'a Leaf) -> Proposal<'a> {
        Proposal::about(cache, Task::RemoveCache(self.target(cache), ailment(cache)))
    }

    pub(super) fn renew_spare(&self, spare: &'a Leaf) -> Proposal<'a> {
        let ailment = match ailment(spare) {
            Ailment::Sick if spare.drive.smr => Ailment::Smr,
            other => other,
        };
        Proposal::about(spare, Task::RenewSpare(self.target(spare), ailment))
    }

    /// Replaces `old` with `spare`, or with none by a drive that is yet to be bought.
    pub(super) fn replace(
        &self,
        vdev: &'a VdevReport,
        old: &'a Leaf,
        why: WhyReplace,
        spare: Option<&'a Leaf>,
    ) -> Proposal<'a> {
        let replace = Replace {
            old: self.target(old),
            handle_by_then: self.handle(self.as_it_will_be_called(&old.node)),
            why,
            afr: old.afr(),
            is_smr: old.drive.smr,
            spare: spare.map(joining_spare),
            // It depends on the steps before, so it is settled once the plan is in order.
            filling: Filling::Healing,
            alternative: alternative(vdev, old),
            preparation: self.preparation(&old.node).filter(|_| spare.is_none()),
        };
        Proposal {
            spare,
            ..Proposal::about(old, Task::Replace(Box::new(replace))).in_vdev(vdev)
        }
    }

    pub(super) fn attach(&self, vdev: &'a VdevReport, beside: &'a Leaf) -> Proposal<'a> {
        let is_bare_disk = vdev.kind == Kind::Leaf;
        let name = if is_bare_disk {
            short(beside.node.command_name())
        } else {
            &vdev.name
        };

        let attach = Attach {
            vdev: name.to_owned(),
            is_bare_disk,
            beside: self.handle(&beside.node),
            filling: Filling::Healing,
            preparation: self.preparation(&beside.node),
        };
        Proposal::about(beside, Task::Attach(attach)).in_vdev(vdev)
    }

    pub(super) fn target(&self, leaf: &Leaf) -> Target {
        Target {
            tag: leaf.tag().to_owned(),
            place: leaf.drive.place.clone(),
            handle: self.handle(&leaf.node),
        }
    }

    /// After disks were renamed, a dead leaf and a working one can have one name, and ZFS takes the
    /// first.
    fn handle(&self, leaf: &Node) -> Handle {
        let namesake = (leaf.name.as_str(), !leaf.state.is_present());
        if self.names_in_vdevs.contains(&namesake) {
            Handle::Guid
        } else {
            Handle::Name(leaf.command_name().to_owned())
        }
    }

    /// A drive that is replaced in its own bay is `NAME/old` only until its replacement is
    /// detached.
    fn as_it_will_be_called(&self, leaf: &'a Node) -> &'a Node {
        let Some(name) = leaf.name.strip_suffix("/old") else {
            return leaf;
        };
        self.pool
            .leaves()
            .find(|other| other.name == name)
            .unwrap_or(leaf)
    }

    fn preparation(&self, leaf: &Node) -> Option<Preparation> {
        // Boot pools are often named by partition ids, which do not show that they are partitions.
        if self.is_boot_pool() {
            return Some(Preparation::PartitionTableAndBootLoader);
        }
        leaf.is_on_a_partition()
            .then_some(Preparation::PartitionTable)
    }

    fn is_boot_pool(&self) -> bool {
        BOOT_POOLS.contains(&self.pool.name.as_str())
    }
}

fn ailment(device: &Leaf) -> Ailment {
    if device.node.state.is_present() {
        Ailment::Sick
    } else {
        Ailment::Dead
    }
}

/// What might save the disk that would replace `old`.
fn alternative(vdev: &VdevReport, old: &Leaf) -> Option<Alternative> {
    let is_gone = matches!(
        old.node.state,
        State::Removed | State::Unavail | State::Offline
    );
    let is_connected = old.presence == Presence::Present;

    if old.node.faulted_by_hand {
        Some(Alternative::ClearFault)
    } else if vdev.class == Class::Log && vdev.kind == Kind::Leaf {
        Some(Alternative::RemoveLog)
    } else if is_gone && !is_connected && old.node.errors.total() == 0 {
        Some(match old.node.state {
            State::Offline => Alternative::PutBack,
            _ => Alternative::Reseat,
        })
    } else {
        None
    }
}

fn joining_spare(spare: &Leaf) -> Spare {
    Spare {
        tag: spare.tag().to_owned(),
        name: name_for_joining(&spare.node).to_owned(),
        is_smr: spare.drive.smr,
    }
}

/// Given a whole disk's first partition, ZFS would keep the spare under that name, or refuse it as
/// reserved.
fn name_for_joining(spare: &Node) -> &str {
    let disk = whole_disk(&spare.name);
    let is_full_path = spare.printed_name.is_none() && spare.name.starts_with("/dev/");
    let ends_in_a_partition = disk != short(&spare.name);

    if is_full_path && ends_in_a_partition && !spare.is_on_a_partition() {
        disk
    } else {
        spare.command_name()
    }
}
