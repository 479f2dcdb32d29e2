//! Devices that need a person though no slot may be missing for it.

use super::DriveReport;
use super::vdev::VdevParts;
use crate::facts::topology::{Kind, Node, Pool, SlotRoles};
use serde::Serialize;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum FaultKind {
    DeadBehindSpare,
    /// A spare stands in for a drive that works.
    SpareLeftInUse,
    DeadSpare,
    DeadCache,
    DeadReplacement,
    /// No resilver runs, and ZFS has not let the old drive go.
    StuckReplacement,
}

#[derive(Debug, Clone, Serialize)]
pub struct DeviceFault {
    pub kind: FaultKind,
    /// Its serial, or failing that its name.
    pub drive: String,
    pub state: String,
}

impl DeviceFault {
    fn new(kind: FaultKind, device: &DriveReport) -> Self {
        Self {
            kind,
            drive: device.tag().to_owned(),
            state: device.leaf.state.word().to_owned(),
        }
    }
}

pub fn find(
    pool: &Pool,
    vdevs: &[VdevParts],
    cache: &[DriveReport],
    spares: &[DriveReport],
) -> Vec<DeviceFault> {
    let mut faults = Vec::new();
    for parts in vdevs {
        let joined_slots = parts
            .vdev
            .slots()
            .iter()
            .enumerate()
            .filter(|(_, slot)| slot.kind != Kind::Leaf);
        for (number, slot) in joined_slots {
            let of_slot = SlotRoles::of(slot)
                .map(|roles| in_slot(pool, &roles))
                .unwrap_or_default();
            let with_drive =
                |(kind, leaf)| DeviceFault::new(kind, &parts.drives[parts.place_of(number, leaf)]);
            faults.extend(of_slot.into_iter().map(with_drive));
        }
    }

    let is_dead = |device: &&DriveReport| !device.leaf.state.is_present();
    faults.extend(
        cache
            .iter()
            .filter(is_dead)
            .map(|device| DeviceFault::new(FaultKind::DeadCache, device)),
    );
    let idle_spares = spares
        .iter()
        .filter(is_dead)
        .filter(|spare| !is_in_a_vdev(pool, &spare.drive.name));
    faults.extend(idle_spares.map(|spare| DeviceFault::new(FaultKind::DeadSpare, spare)));
    faults
}

pub fn is_in_a_vdev(pool: &Pool, name: &str) -> bool {
    pool.vdevs
        .iter()
        .flat_map(|vdev| vdev.node.leaves())
        .any(|leaf| leaf.name == name)
}

/// Whether a replacement that works is left waiting, with nothing that would finish it.
pub fn is_stuck(pool: &Pool, roles: &SlotRoles) -> bool {
    let is_being_tidied_up = pool.has_just_resilvered && !pool.has_unreadable_blocks();
    let is_waiting = |new: &&Node| new.state.is_working() && new.mark.is_none();
    roles.replacements.iter().any(is_waiting) && !pool.is_resilvering() && !is_being_tidied_up
}

fn in_slot<'a>(pool: &Pool, roles: &SlotRoles<'a>) -> Vec<(FaultKind, &'a Node)> {
    let mut faults = Vec::new();
    match roles.spares.iter().find(|spare| spare.state.is_working()) {
        Some(spare) if roles.original.state.is_working() => {
            faults.push((FaultKind::SpareLeftInUse, *spare))
        }
        Some(_) => faults.push((FaultKind::DeadBehindSpare, roles.original)),
        None => {}
    }

    let is_dead = |leaf: &&&Node| !leaf.state.is_working();
    faults.extend(
        roles
            .spares
            .iter()
            .filter(is_dead)
            .map(|spare| (FaultKind::DeadSpare, *spare)),
    );
    faults.extend(
        roles
            .replacements
            .iter()
            .filter(is_dead)
            .map(|new| (FaultKind::DeadReplacement, *new)),
    );
    if is_stuck(pool, roles) {
        faults.push((FaultKind::StuckReplacement, roles.original));
    }
    faults
}
