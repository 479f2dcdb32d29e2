//! Devices that need a person though no slot may be missing for it.
//!
//! A pool whose spare has stepped in has all its copies, and its figures are as good as ever. Going
//! by those alone, nobody would hear of the dead drive, or that the spare is used up.

use super::leaf::Leaf;
use super::slots::Slot;
use super::vdev::VdevReport;
use crate::facts::alert::{Cause, NamedDrive};
use crate::facts::topology::{Pool, State};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FaultKind {
    /// A drive is dead, and a spare stands in for it.
    DeadBehindSpare,
    /// A spare stands in for a drive that works.
    SpareLeftInUse,
    DeadSpare,
    DeadCache,
    DeadReplacement,
    /// No resilver runs, and ZFS has not let the old drive go.
    StuckReplacement,
}

#[derive(Debug, Clone)]
pub struct DeviceFault {
    pub kind: FaultKind,
    /// Its serial, or failing that its name.
    pub drive: String,
    pub state: State,
    pub named: NamedDrive,
}

impl DeviceFault {
    fn new(kind: FaultKind, device: &Leaf) -> Self {
        let mut named = device.named();
        if kind == FaultKind::SpareLeftInUse {
            named.cause = Cause::Repair;
        }
        Self {
            kind,
            named,
            drive: device.tag().to_owned(),
            state: device.node.state.clone(),
        }
    }
}

/// The faults of the slots, then of the cache, then of the spares. The pool's verdict names the
/// first.
pub fn find(
    pool: &Pool,
    vdevs: &[VdevReport],
    cache: &[Leaf],
    spares: &[Leaf],
) -> Vec<DeviceFault> {
    let mut faults = Vec::new();

    for slot in vdevs.iter().flat_map(|vdev| &vdev.slots) {
        faults.extend(in_slot(pool, slot));
    }

    for device in cache {
        if !device.node.state.is_present() {
            faults.push(DeviceFault::new(FaultKind::DeadCache, device));
        }
    }

    // A spare that died at work has been found in its slot.
    for spare in spares {
        if !spare.node.state.is_present() && !is_in_a_vdev(pool, &spare.drive.name) {
            faults.push(DeviceFault::new(FaultKind::DeadSpare, spare));
        }
    }
    faults
}

/// Only a slot that a spare or a replacement has joined can have any.
fn in_slot(pool: &Pool, slot: &Slot) -> Vec<DeviceFault> {
    let Some(original) = slot.original() else {
        return Vec::new();
    };
    let is_dead = |leaf: &&Leaf| !leaf.node.state.is_working();

    let mut faults = Vec::new();
    if let Some(spare) = slot.working_spare() {
        faults.push(if is_dead(&original) {
            DeviceFault::new(FaultKind::DeadBehindSpare, original)
        } else {
            DeviceFault::new(FaultKind::SpareLeftInUse, spare)
        });
    }
    for spare in slot.spares().filter(is_dead) {
        faults.push(DeviceFault::new(FaultKind::DeadSpare, spare));
    }
    for replacement in slot.replacements().filter(is_dead) {
        faults.push(DeviceFault::new(FaultKind::DeadReplacement, replacement));
    }
    if is_stuck(pool, slot) {
        faults.push(DeviceFault::new(FaultKind::StuckReplacement, original));
    }
    faults
}

/// It goes by name, which is how an entry in the list of spares is found at work.
pub fn is_in_a_vdev(pool: &Pool, name: &str) -> bool {
    pool.leaves_in_vdevs().any(|leaf| leaf.name == name)
}

/// Whether a replacement that works is left waiting, with nothing that would finish it.
pub fn is_stuck(pool: &Pool, slot: &Slot) -> bool {
    // ZFS detaches the old drive a moment after the resilver ends, and a status can fall between.
    let is_being_tidied_up = || pool.has_just_resilvered && !pool.has_unreadable_blocks();
    let is_waiting = |new: &Leaf| new.node.state.is_working() && new.node.mark.is_none();
    slot.replacements().any(is_waiting) && !pool.is_resilvering() && !is_being_tidied_up()
}
