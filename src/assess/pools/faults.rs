//! Devices that need a person though no slot may be missing for it.

use super::drives::DriveReport;
use super::vdev::{AssessedVdev, VdevParts};
use crate::facts::topology::{Kind, Node, Pool, SlotRoles, State};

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
}

impl DeviceFault {
    fn new(kind: FaultKind, device: &DriveReport) -> Self {
        Self {
            kind,
            drive: device.tag().to_owned(),
            state: device.leaf.state.clone(),
        }
    }
}

pub(super) fn find(
    pool: &Pool,
    vdevs: &[AssessedVdev],
    cache: &[DriveReport],
    spares: &[DriveReport],
) -> Vec<DeviceFault> {
    let mut faults = Vec::new();

    for AssessedVdev { parts, .. } in vdevs {
        for (number, slot) in parts.vdev.slots().iter().enumerate() {
            if slot.kind != Kind::Leaf
                && let Some(roles) = SlotRoles::of(slot)
            {
                faults.extend(in_slot(pool, parts, number, &roles));
            }
        }
    }

    for device in cache {
        if !device.leaf.state.is_present() {
            faults.push(DeviceFault::new(FaultKind::DeadCache, device));
        }
    }

    // A spare that died at work has been found in its slot.
    for spare in spares {
        if !spare.leaf.state.is_present() && !is_in_a_vdev(pool, &spare.drive.name) {
            faults.push(DeviceFault::new(FaultKind::DeadSpare, spare));
        }
    }
    faults
}

/// The faults of a slot that a spare or a replacement has joined.
fn in_slot(pool: &Pool, parts: &VdevParts, slot: usize, roles: &SlotRoles) -> Vec<DeviceFault> {
    let mut faults = Vec::new();
    let mut add = |kind, leaf: &Node| {
        faults.push(DeviceFault::new(
            kind,
            &parts.drives[parts.index_of(slot, leaf)],
        ));
    };

    if let Some(spare) = roles.spares.iter().find(|spare| spare.state.is_working()) {
        if roles.original.state.is_working() {
            add(FaultKind::SpareLeftInUse, spare);
        } else {
            add(FaultKind::DeadBehindSpare, roles.original);
        }
    }
    for spare in &roles.spares {
        if !spare.state.is_working() {
            add(FaultKind::DeadSpare, spare);
        }
    }
    for replacement in &roles.replacements {
        if !replacement.state.is_working() {
            add(FaultKind::DeadReplacement, replacement);
        }
    }
    if is_stuck(pool, roles) {
        add(FaultKind::StuckReplacement, roles.original);
    }
    faults
}

pub fn is_in_a_vdev(pool: &Pool, name: &str) -> bool {
    let mut leaves = pool.vdevs.iter().flat_map(|vdev| vdev.node.leaves());
    leaves.any(|leaf| leaf.name == name)
}

/// Whether a replacement that works is left waiting, with nothing that would finish it.
pub fn is_stuck(pool: &Pool, roles: &SlotRoles) -> bool {
    let is_being_tidied_up = pool.has_just_resilvered && !pool.has_unreadable_blocks();
    let is_waiting = |new: &&Node| new.state.is_working() && new.mark.is_none();
    roles.replacements.iter().any(is_waiting) && !pool.is_resilvering() && !is_being_tidied_up
}
