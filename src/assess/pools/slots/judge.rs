//! What each leaf holds, going by its state, its mark and its role in its slot.
//!
//! A slot is one leaf, or a small tree of them:
//!
//! ```text
//! spare-1          DEGRADED
//!   replacing-0    DEGRADED
//!     sdb          FAULTED                  the original: missing
//!     sdf          ONLINE   (resilvering)   its replacement: resilvering
//!   sde            ONLINE                   the spare: full, and so the slot is too
//! ```

use super::table::{Slot, VdevSlots};
use crate::assess::pools::content::Content;
use crate::facts::topology::{Activity, Kind, Mark, Node, Phase, Pool, Vdev};

/// What the pool as a whole shows of a resilver.
#[derive(Clone, Copy)]
pub struct ResilverSigns {
    /// A scan or a mark says that one runs, or the status was cut off before it could say.
    pub may_be_running: bool,
    /// Some leaf has a mark of either kind.
    pub has_marks: bool,
    /// Some leaf is marked as being written to.
    pub has_written: bool,
}

impl ResilverSigns {
    pub fn of(pool: &Pool) -> Self {
        let mut has_marks = false;
        let mut has_written = false;
        for leaf in pool.vdevs.iter().flat_map(|vdev| vdev.node.leaves()) {
            has_marks |= leaf.mark.is_some();
            has_written |= leaf.mark == Some(Mark::Resilvering);
        }

        let scan_is_unknown = pool.scans.is_empty() && pool.may_be_incomplete;
        Self {
            may_be_running: pool.is_resilvering() || scan_is_unknown || has_marks,
            has_marks,
            has_written,
        }
    }
}

/// The vdev's slots, taken at face value. `first_leaf` is where its leaves begin among the pool's.
pub fn slots_of(pool: &Pool, vdev: &Vdev, signs: ResilverSigns, first_leaf: usize) -> VdevSlots {
    let judge = Judge::new(pool, vdev, signs);

    let mut holdings = Vec::with_capacity(vdev.slots().len());
    let mut slots = Vec::with_capacity(vdev.slots().len());
    for node in vdev.slots() {
        let first = holdings.len();
        judge.tree(node, Role::Original, &mut holdings);

        let best = holdings[first..].iter().map(|leaf| leaf.content).min();
        slots.push(Slot {
            content: best.unwrap_or(Content::Missing),
            leaves: first..holdings.len(),
            is_guess: false,
        });
    }

    VdevSlots {
        slots,
        contents: holdings.iter().map(|leaf| leaf.content).collect(),
        doubtful: (0..holdings.len())
            .filter(|&leaf| holdings[leaf].is_doubtful)
            .collect(),
        first_leaf,
    }
}

/// Where a leaf stands in its slot.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Original,
    Replacement,
    /// `beside_replacing` says that the drive that it stands in for is being replaced.
    Spare {
        beside_replacing: bool,
    },
}

/// What one leaf holds.
#[derive(Clone, Copy)]
struct Holding {
    content: Content,
    /// Whether only a mark or a doubt says that it is not a full copy.
    is_doubtful: bool,
}

impl Holding {
    fn certain(content: Content) -> Self {
        Self {
            content,
            is_doubtful: false,
        }
    }

    fn doubtful(content: Content) -> Self {
        Self {
            content,
            is_doubtful: true,
        }
    }
}

/// Judges the leaves of one vdev.
struct Judge {
    signs: ResilverSigns,
    /// A sequential rebuild names this vdev.
    is_rebuilding: bool,
    has_replacing: bool,
    /// The last resilver was canceled or met errors, so ZFS does not hold a new drive complete.
    is_unfinished: bool,
    /// Filling one child of a dRAID writes to all the others, and so marks them too.
    marks_are_noise: bool,
}

impl Judge {
    fn new(pool: &Pool, vdev: &Vdev, signs: ResilverSigns) -> Self {
        let name = &vdev.node.name;
        let is_rebuilding = pool
            .scans_of(Activity::Resilver, Phase::Running)
            .any(|scan| scan.rebuilding.as_ref() == Some(name));
        let was_canceled = pool
            .scans_of(Activity::Resilver, Phase::Canceled)
            .any(|scan| scan.rebuilding.as_ref().is_none_or(|vdev| vdev == name));

        let has_replacing = vdev.node.walk().any(|node| node.kind == Kind::Replacing);
        let is_draid = matches!(vdev.node.kind, Kind::Draid(_));
        Self {
            signs,
            is_rebuilding,
            has_replacing,
            is_unfinished: was_canceled || (has_replacing && pool.has_unreadable_blocks()),
            marks_are_noise: is_draid && (has_replacing || is_filling_a_spare(vdev, is_rebuilding)),
        }
    }

    /// Adds a holding for each leaf at or under `node`.
    fn tree(&self, node: &Node, role: Role, holdings: &mut Vec<Holding>) {
        if node.kind == Kind::Leaf {
            holdings.push(self.leaf(node, role));
            return;
        }

        let first = holdings.len();
        let beside_replacing = node
            .children
            .iter()
            .any(|child| child.kind == Kind::Replacing);
        for (position, child) in node.children.iter().enumerate() {
            // A group's first child is the one that the others came for.
            let child_role = match node.kind {
                Kind::Replacing if position > 0 => Role::Replacement,
                Kind::Spare if position > 0 => Role::Spare { beside_replacing },
                _ => role,
            };
            self.tree(child, child_role, holdings);
        }

        let own = &mut holdings[first..];
        if is_lost_group(node, own) {
            own.fill(Holding::certain(Content::Missing));
        }
    }

    fn leaf(&self, leaf: &Node, role: Role) -> Holding {
        if !leaf.state.is_working() {
            return Holding::certain(Content::Missing);
        }

        let is_replacement = role == Role::Replacement;
        if !self.signs.may_be_running {
            let is_empty = is_replacement && self.is_unfinished;
            return Holding::certain(if is_empty {
                Content::Missing
            } else {
                Content::Full
            });
        }

        let is_waiting = leaf.mark == Some(Mark::AwaitingResilver);
        let unfilled = if is_waiting {
            Content::AwaitingResilver
        } else {
            Content::Resilvering
        };
        if is_replacement {
            // ZFS would have let the old drive go if the new one were complete.
            Holding::certain(unfilled)
        } else if is_waiting || self.may_be_the_target(leaf, role) {
            Holding::doubtful(unfilled)
        } else {
            Holding::certain(Content::Full)
        }
    }

    /// Whether the running resilver may be filling this original or spare. An original needs a mark
    /// for that. A spare is under suspicion until the resilver is seen to fill something else.
    fn may_be_the_target(&self, leaf: &Node, role: Role) -> bool {
        let is_marked = leaf.mark.is_some();
        let Role::Spare { beside_replacing } = role else {
            return is_marked && !self.marks_are_noise;
        };

        if leaf.distributed_spare_of().is_none() {
            let fills_another = beside_replacing || self.signs.has_written;
            return is_marked || !fills_another;
        }

        // Any resilver of its vdev writes to a distributed spare, so a mark on one proves less.
        if beside_replacing {
            return false;
        }
        let is_passed_over = !is_marked && self.signs.has_written;
        self.is_rebuilding || !(self.has_replacing || is_passed_over)
    }
}

fn is_filling_a_spare(vdev: &Vdev, is_rebuilding: bool) -> bool {
    let groups = vdev.node.walk().filter(|node| node.kind == Kind::Spare);
    let mut spares = groups.flat_map(|group| group.children.iter().skip(1));
    spares.any(|spare| is_rebuilding || spare.mark.is_some())
}

/// Whether a group within a slot gives no copy, whatever some of its `leaves` hold.
fn is_lost_group(group: &Node, leaves: &[Holding]) -> bool {
    // A group of unknown kind may need every one of its leaves.
    let needs_all = !matches!(group.kind, Kind::Replacing | Kind::Spare | Kind::Mirror);
    let has_all = leaves.iter().all(|leaf| leaf.content == Content::Full);
    !group.state.is_working() || (needs_all && !has_all)
}
