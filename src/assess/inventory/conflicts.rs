//! Leaves that lead to one disk or one SMART reading, and cannot all be on that drive.

use super::identity::{Identity, Physical};
use super::locate::spells_anything;
use super::notes::IdentityNote;
use crate::facts::device_name::{is_partition, kernel_disk, short, spelled};
use crate::facts::topology::Node;

/// A leaf, with the drive that it leads to.
pub struct Claim<'a> {
    pub leaf: &'a Node,
    pub identity: Identity,
    /// The number of its SMART reading.
    pub reading: Option<usize>,
}

/// Takes the disk or the reading from each leaf whose claim to it is in doubt.
pub fn settle(claims: &mut [Claim]) {
    let mut groups = sharing(claims, |claim| claim.identity.physical());
    groups.extend(sharing(claims, |claim| {
        claim.reading.map(Physical::OfReading)
    }));

    for rivals in groups {
        settle_group(claims, &rivals);
    }
}

/// The positions of each group of two or more claims that have one drive.
fn sharing<'a>(
    claims: &'a [Claim<'a>],
    drive_of: fn(&'a Claim<'a>) -> Option<Physical<'a>>,
) -> Vec<Vec<usize>> {
    let mut by_drive: Vec<(Physical, usize)> = claims
        .iter()
        .enumerate()
        .filter_map(|(position, claim)| Some((drive_of(claim)?, position)))
        .collect();
    by_drive.sort_unstable();

    by_drive
        .chunk_by(|(drive, _), (next_drive, _)| drive == next_drive)
        .filter(|group| group.len() > 1)
        .map(|group| group.iter().map(|&(_, position)| position).collect())
        .collect()
}

fn settle_group(claims: &mut [Claim], rivals: &[usize]) {
    let present: Vec<&Claim> = rivals
        .iter()
        .map(|&position| &claims[position])
        .filter(|claim| claim.leaf.state.is_present())
        .collect();
    let Some(holder) = present.first().map(|claim| claim.leaf) else {
        return;
    };
    let is_disputed = cannot_share_a_drive(&present);

    for &position in rivals {
        let claim = &mut claims[position];
        if name_has_passed_on(claim.leaf, holder) {
            claim.identity = Identity::default();
            claim.reading = None;
        } else if is_disputed {
            claim.identity.notes.push(IdentityNote::ReadingDisputed);
            claim.reading = None;
        }
    }
}

/// Partitions can share a drive. Whole disks cannot, unless lsblk says that they are one.
fn cannot_share_a_drive(present: &[&Claim]) -> bool {
    let [first, ..] = present else {
        return false;
    };
    // A spare at work is listed twice under one name.
    if present
        .iter()
        .all(|claim| claim.leaf.name == first.leaf.name)
    {
        return false;
    }

    present.iter().any(|claim| match claim.identity.physical() {
        Some(drive) => Some(drive) != first.identity.physical(),
        None => is_whole_drive(claim.leaf),
    })
}

/// Whether `leaf` is a lost `sdb` or the like, and that name now belongs to `holder`'s drive.
fn name_has_passed_on(leaf: &Node, holder: &Node) -> bool {
    !leaf.state.is_present() && kernel_disk(&leaf.name).is_some() && !are_neighbours(leaf, holder)
}

/// Whether the names alone show two partitions, as `sdb1` and `sdb2` do. A name by id could be
/// another for the very same `sdb1`.
fn are_neighbours(leaf: &Node, other: &Node) -> bool {
    let is_kernels_partition = |name: &str| kernel_disk(name).is_some() && is_partition(name);
    is_kernels_partition(&leaf.name)
        && is_kernels_partition(&other.name)
        && short(&leaf.name) != short(&other.name)
}

/// Only a kernel name or a name by id can show it.
fn is_whole_drive(leaf: &Node) -> bool {
    let name = &leaf.name;
    !is_partition(name) && (kernel_disk(name).is_some() || spells_anything(&spelled(name)))
}
