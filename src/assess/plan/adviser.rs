//! Turns a chosen step into advice: which name to give ZFS, how to fill the drive, what to try
//! first.

use super::advice::{
    Advice, Ailment, Alternative, Attach, Effect, Filling, Handle, Preparation, Replace, Spare,
    Stage, Target, Task,
};
use super::situation::Device;
use super::step::{Placed, Replacement, Step};
use crate::assess::pools::Presence;
use crate::facts::device_name::{short, whole_disk};
use crate::facts::topology::permits::{self, Fill};
use crate::facts::topology::{Class, Kind, Node, Pool, State, Vdev};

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

/// It must be given the steps in their order, since one step's resilver bears on the next.
pub struct Adviser<'a> {
    pool: &'a Pool,
    /// The resilver that runs once the steps so far are done.
    running: Option<Fill>,
}

impl<'a> Adviser<'a> {
    pub fn new(pool: &'a Pool) -> Self {
        Self {
            pool,
            running: permits::running_fill(pool),
        }
    }

    pub fn advise(&mut self, placed: &Placed, stage: Stage, effect: Option<Effect>) -> Advice {
        let vdev = placed.vdev.map(|index| &self.pool.vdevs[index]);
        Advice {
            pool: self.pool.name.clone(),
            vdev: vdev.map(|vdev| vdev.node.name.clone()),
            stage,
            task: self.task(&placed.step),
            effect,
        }
    }

    fn task(&mut self, step: &Step) -> Task {
        match *step {
            Step::RuleOutOtherHosts => Task::RuleOutOtherHosts,
            Step::Reconnect => Task::Reconnect(self.pool.concern()),
            Step::BringOnline(device) => self.bring_online(device),
            Step::ImportById(device) => self.import_by_id(device),
            Step::Lift(bar) => Task::Lift(bar),
            Step::Detach(device, why) => Task::Detach(self.target(device), why),
            Step::Replace(replacement) => Task::Replace(Box::new(self.replace(replacement))),
            Step::RemoveLog(vdev) => Task::RemoveLog(vdev.node.name.clone()),
            Step::RemoveCache(cache) => Task::RemoveCache(self.target(cache), ailment(cache)),
            Step::RenewSpare(spare) => Task::RenewSpare(self.target(spare), spare_ailment(spare)),
            Step::UpdateFirmware { fault, ref devices } => Task::UpdateFirmware {
                fault: fault.clone(),
                tags: devices.iter().copied().map(tag).collect(),
            },
            Step::RestoreFiles => Task::RestoreFiles,
            Step::Scrub(why) => Task::Scrub(why),
            Step::ClearErrors(ref devices) => {
                Task::ClearErrors(devices.iter().map(|&device| self.target(device)).collect())
            }
            Step::ClearSharedErrors => Task::ClearSharedErrors,
            Step::AwaitResilver => Task::AwaitResilver,
            Step::AwaitScrub => Task::AwaitScrub,
            Step::StartSpareAgent => Task::StartSpareAgent,
            Step::AddSpare => Task::AddSpare,
            Step::Attach { vdev, beside } => Task::Attach(self.attach(vdev, beside.node)),
        }
    }

    fn bring_online(&mut self, device: Device) -> Task {
        // A drive that comes back catches up by a healing resilver.
        self.running.get_or_insert(Fill::Healing);
        Task::BringOnline {
            device: self.target(device),
            was_taken_offline: device.node.state == State::Offline,
        }
    }

    fn import_by_id(&self, device: Device) -> Task {
        let old_name = device.node.was.as_ref().unwrap_or(&device.node.name);
        Task::ImportById {
            device: self.target(device),
            old_name: old_name.clone(),
            is_boot_pool: self.is_boot_pool(),
        }
    }

    fn replace(&mut self, replacement: Replacement) -> Replace {
        let Replacement {
            vdev,
            old,
            why,
            spare,
        } = replacement;
        let is_onto_distributed_spare = spare.is_some_and(Device::is_distributed_spare);

        Replace {
            old: self.target(old),
            handle_by_then: self.handle(self.as_it_will_be_called(old.node)),
            why,
            afr: old.report.afr(),
            is_smr: old.report.drive.smr,
            spare: spare.map(joining_spare),
            filling: self.start_filling(vdev, is_onto_distributed_spare),
            alternative: alternative(vdev, old),
            preparation: self.preparation(old.node).filter(|_| spare.is_none()),
        }
    }

    fn attach(&mut self, vdev: &Vdev, beside: &Node) -> Attach {
        let is_bare_disk = vdev.node.kind == Kind::Leaf;
        let name = if is_bare_disk {
            short(beside.command_name())
        } else {
            &vdev.node.name
        };

        Attach {
            vdev: name.to_owned(),
            is_bare_disk,
            beside: self.handle(beside),
            filling: self.start_filling(vdev, false),
            preparation: self.preparation(beside),
        }
    }

    fn start_filling(&mut self, vdev: &Vdev, is_onto_distributed_spare: bool) -> Filling {
        let permitted = permits::permitted_fill(vdev, self.running, is_onto_distributed_spare);
        self.running = permitted.or(Some(Fill::Healing));
        match permitted {
            Some(Fill::Healing) => Filling::Healing,
            Some(Fill::Sequential) => Filling::Sequential,
            None => Filling::AfterRebuild,
        }
    }

    fn target(&self, device: Device) -> Target {
        Target {
            tag: tag(device),
            place: device.report.drive.place.clone(),
            handle: self.handle(device.node),
        }
    }

    /// After disks were renamed, a dead leaf and a working one can have one name, and ZFS takes the
    /// first.
    fn handle(&self, leaf: &Node) -> Handle {
        let is_namesake = |other: &Node| {
            other.name == leaf.name && other.state.is_present() != leaf.state.is_present()
        };
        let mut in_vdevs = self.pool.vdevs.iter().flat_map(|vdev| vdev.node.leaves());
        if in_vdevs.any(is_namesake) {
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

fn tag(device: Device) -> String {
    device.report.tag().to_owned()
}

fn ailment(device: Device) -> Ailment {
    if device.node.state.is_present() {
        Ailment::Sick
    } else {
        Ailment::Dead
    }
}

fn spare_ailment(spare: Device) -> Ailment {
    match ailment(spare) {
        Ailment::Sick if spare.report.drive.smr => Ailment::Smr,
        other => other,
    }
}

fn alternative(vdev: &Vdev, old: Device) -> Option<Alternative> {
    let is_gone = matches!(
        old.node.state,
        State::Removed | State::Unavail | State::Offline
    );
    let is_connected = old.report.leaf.presence == Presence::Present;

    if old.node.faulted_by_hand {
        Some(Alternative::ClearFault)
    } else if vdev.class == Class::Log && vdev.node.kind == Kind::Leaf {
        Some(Alternative::RemoveLog)
    } else if is_gone && !is_connected && old.node.errors.total() == 0 {
        Some(Alternative::Reseat)
    } else {
        None
    }
}

fn joining_spare(spare: Device) -> Spare {
    Spare {
        tag: tag(spare),
        name: name_for_joining(spare.node).to_owned(),
        is_smr: spare.report.drive.smr,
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
