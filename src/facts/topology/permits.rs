//! What ZFS lets happen to a pool. Both the repair times and the advice ask here.
//!
//! The rules are those of `spa_vdev_attach` and of ZED's retire agent in OpenZFS 2.1 to 2.4.
//!
//! With one set of rules, the figures never count on a spare that the plan knows ZFS to refuse.

use super::node::{Kind, Node, State};
use super::pool::{Checkpoint, Class, Pool, Vdev};
use super::scan::Activity;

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
pub fn takes_spares(class: Class) -> bool {
    class == Class::Data
}

/// What one vdev asks of a spare.
#[derive(Debug, Clone, Copy)]
pub struct SpareNeeds {
    class: Class,
    /// The number of a dRAID vdev, which its own distributed spares have in their names.
    draid_number: Option<usize>,
    /// A new drive must hold a slot's share of the vdev, which can be less than the old drive's size.
    bytes: Option<u64>,
    is_exact: bool,
}

impl SpareNeeds {
    pub fn of(vdev: &Vdev) -> Self {
        let node = &vdev.node;
        let bytes = match node.space.size {
            Some(size) => Some(size / vdev.counted_slots().max(1) as u64),
            None => node.leaves().filter_map(Node::size).min(),
        };
        Self {
            class: vdev.class,
            draid_number: vdev
                .number()
                .filter(|_| matches!(node.kind, Kind::Draid(_))),
            bytes,
            is_exact: node.space.size.is_some() && !node.space.is_rounded,
        }
    }

    /// Whether `spare`, were it free, could take a slot of the vdev.
    pub fn are_met_by(&self, spare: &Node) -> bool {
        match spare.distributed_spare_of() {
            Some(owner) => self.draid_number == Some(owner),
            None => takes_spares(self.class) && !self.is_too_small(spare),
        }
    }

    /// A spare is taken to fit where either size is unknown.
    fn is_too_small(&self, spare: &Node) -> bool {
        let (Some(size), Some(needed)) = (spare.size(), self.bytes) else {
            return false;
        };
        let is_exact = self.is_exact && !spare.space.is_rounded;
        let allowance = if is_exact { 1.0 } else { ROUNDING_ALLOWANCE };
        (size as f64) < allowance * needed as f64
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
    vdev: Kind,
    running: Option<Fill>,
    onto_distributed_spare: bool,
) -> Option<Fill> {
    match running {
        Some(Fill::Sequential) if matches!(vdev, Kind::Raidz { .. }) => None,
        Some(fill) => Some(fill),
        None if onto_distributed_spare => Some(Fill::Sequential),
        None => Some(Fill::Healing),
    }
}

/// Whether `zpool attach` can add a copy to a vdev of this kind, beside a leaf that has a slot to
/// itself.
pub fn takes_copies(vdev: Kind) -> bool {
    matches!(vdev, Kind::Leaf | Kind::Mirror)
}
