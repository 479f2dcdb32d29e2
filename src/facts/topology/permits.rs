//! What ZFS lets happen to a pool. Both the repair times and the advice ask here.
//!
//! The rules are those of `spa_vdev_attach` and of ZED's retire agent in OpenZFS 2.1 to 2.4.

use super::node::{Kind, Node};
use super::pool::{Checkpoint, Pool};
use super::scan::Activity;
use super::state::State;
use super::vdev::{Class, Vdev};

/// No vdev can use more spares at once than its parity, and a wider mirror is rare.
const MOST_SPARES_FOR_A_VDEV: usize = 4;
/// Without `-p`, ZFS rounds each of the two sizes that are compared to three digits.
const ROUNDING_ALLOWANCE: f64 = 0.99;

/// Why ZFS refuses every `zpool replace` and `zpool attach`, and so every spare.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Bar {
    /// It bars `zpool detach` and `zpool remove` too.
    Checkpoint(Checkpoint),
    Removal,
}

pub fn bar(pool: &Pool) -> Option<Bar> {
    match pool.checkpoint {
        Some(checkpoint) => Some(Bar::Checkpoint(checkpoint)),
        None => pool.running(Activity::Removal).map(|_| Bar::Removal),
    }
}

/// Whether a free spare takes a failed drive's place with nobody's help.
pub fn spares_step_in(pool: &Pool) -> bool {
    bar(pool).is_none() && !pool.spare_agent_is_stopped
}

/// ZED calls no spare for a drive that someone took offline.
pub fn calls_for_a_spare(lost: &Node) -> bool {
    lost.state != State::Offline
}

/// Logs never take a spare, and no release lets one into a special or dedup vdev.
pub fn takes_spares(vdev: &Vdev) -> bool {
    vdev.class == Class::Data
}

/// Whether `spare`, were it free, could take a slot of `vdev`.
pub fn spare_fits(spare: &Node, vdev: &Vdev) -> bool {
    match spare.distributed_spare_of() {
        Some(owner) => matches!(vdev.node.kind, Kind::Draid(_)) && vdev.number() == Some(owner),
        None => takes_spares(vdev) && !is_too_small(spare, vdev),
    }
}

/// The indices of the pool's free spares that fit `vdev`, in the order of their use.
pub fn free_spares<'a>(pool: &'a Pool, vdev: &'a Vdev) -> impl Iterator<Item = usize> + 'a {
    let is_distributed = |spare: &Node| spare.distributed_spare_of().is_some();
    let all = pool.spares.iter().enumerate();
    let distributed = all.clone().filter(move |(_, spare)| is_distributed(spare));
    let dedicated = all.filter(move |(_, spare)| !is_distributed(spare));

    distributed
        .chain(dedicated)
        .filter(|(_, spare)| spare.state == State::Avail && spare_fits(spare, vdev))
        .map(|(index, _)| index)
}

/// The free spares that `vdev` could have at work at one time.
pub fn usable_spares(pool: &Pool, vdev: &Vdev) -> Vec<usize> {
    free_spares(pool, vdev)
        .take(MOST_SPARES_FOR_A_VDEV)
        .collect()
}

fn is_too_small(spare: &Node, vdev: &Vdev) -> bool {
    let (Some(size), Some(needed)) = (spare.size(), bytes_needed_in_a_slot(vdev)) else {
        return false;
    };

    let is_exact =
        !spare.space.is_rounded && vdev.node.space.size.is_some() && !vdev.node.space.is_rounded;
    let allowance = if is_exact { 1.0 } else { ROUNDING_ALLOWANCE };
    (size as f64) < allowance * needed as f64
}

/// A new drive must hold a slot's share of the vdev, which can be less than the old drive's size.
fn bytes_needed_in_a_slot(vdev: &Vdev) -> Option<u64> {
    match vdev.node.space.size {
        Some(size) => Some(size / vdev.counted_slots().max(1) as u64),
        None => vdev.node.leaves().filter_map(Node::size).min(),
    }
}

/// The two ways to fill a new drive. A pool runs only one of them at a time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fill {
    /// The usual resilver, which follows the blocks' pointers.
    Healing,
    /// The rebuild of `-s`, which copies the allocated space in order.
    Sequential,
}

pub fn running_fill(pool: &Pool) -> Option<Fill> {
    match pool.running(Activity::Resilver)?.rebuilding {
        Some(_) => Some(Fill::Sequential),
        None => Some(Fill::Healing),
    }
}

/// How a new drive of `vdev` must be filled beside `running`. `None` if it has to wait for that to end.
pub fn permitted_fill(
    vdev: &Vdev,
    running: Option<Fill>,
    onto_distributed_spare: bool,
) -> Option<Fill> {
    match running {
        Some(Fill::Sequential) if matches!(vdev.node.kind, Kind::Raidz { .. }) => None,
        Some(fill) => Some(fill),
        None if onto_distributed_spare => Some(Fill::Sequential),
        None => Some(Fill::Healing),
    }
}

/// The leaves beside which `zpool attach` can add a copy: a bare disk, or a mirror's direct children.
pub fn attachable_leaves(vdev: &Vdev) -> impl Iterator<Item = &Node> {
    let takes_copies = matches!(vdev.node.kind, Kind::Leaf | Kind::Mirror);
    vdev.slots()
        .iter()
        .filter(move |slot| takes_copies && slot.kind == Kind::Leaf && slot.state.is_working())
}
