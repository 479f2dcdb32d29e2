//! Which slots hold a full copy.
//!
//! The state words do not tell: a vdev is ONLINE while a drive of it is still being filled, and
//! DEGRADED when a spare has long made it whole. So the slots are counted from their leaves, and
//! that count is then corrected where the status as a whole contradicts it.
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
//!
//! The count takes three passes:
//!
//! 1. `SlotCounter` takes each leaf at face value. Where only a mark or a suspicion says that a
//!    leaf is not full, it counts as unfilled, and as doubtful.
//! 2. `Corrector` holds each vdev's count against the vdev's own state. A raidz1 that works cannot
//!    lack two copies, so if two of its leaves are marked, one is counted back in.
//! 3. If the pool is known to lack a copy and no leaf shows where, as when a resilver runs with
//!    nothing marked, a slot of the weakest vdev is counted out. That slot is a guess.
//!
//! Each correction leaves a note. `docs/model.md` has the rules as a table.

use super::leaf::{Content, Leaf, LeafRater, Role};
use super::notes::PoolNote;
use crate::facts::topology::{Activity, Kind, Node, Phase, Pool, ResilverMark, State, Vdev};
use crate::facts::units::Hours;
use std::cmp::Reverse;

/// One share of a vdev's data, and the leaves that hold it or should.
///
/// Slots are counted before any drive is rated, and until then their leaves are [`Holding`]s.
#[derive(Debug)]
pub struct Slot<L = Leaf> {
    pub content: Content,
    /// In printed order, which has the original first.
    pub leaves: Vec<L>,
    shape: Shape,
    /// Some slot is known to be missing, and this one was chosen to stand for it.
    is_guess: bool,
    /// How long the daemon has seen it without a full copy.
    pub missing_for: Hours,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Shape {
    LoneLeaf,
    /// `spare` and `replacing` groups, however they are nested.
    Joined,
    /// ZFS is not known to make it, so nothing says who is who in it.
    Unknown,
}

impl Shape {
    fn of(slot: &Node) -> Self {
        let is_known =
            |node: &Node| matches!(node.kind, Kind::Leaf | Kind::Replacing | Kind::Spare);
        if slot.kind == Kind::Leaf {
            Self::LoneLeaf
        } else if slot.walk().all(is_known) {
            Self::Joined
        } else {
            Self::Unknown
        }
    }
}

/// What one leaf holds.
pub struct Holding<'a> {
    node: &'a Node,
    role: Role,
    /// It becomes [`Leaf::group`].
    group: Option<usize>,
    content: Content,
    /// Whether only a mark or a doubt says that it is not a full copy.
    is_doubtful: bool,
}

impl<L> Slot<L> {
    pub fn is_whole(&self) -> bool {
        self.content == Content::Full
    }
}

impl Slot<Holding<'_>> {
    /// The same with its drives rated. `number` is its position in its vdev.
    pub fn rated(self, number: usize, missing_for: Hours, rater: &mut LeafRater) -> Slot {
        let leaves = self.leaves.iter().map(|holding| Leaf {
            slot: Some(number),
            role: Some(holding.role),
            group: holding.group,
            content: Some(holding.content),
            ..rater.leaf(holding.node)
        });
        Slot {
            content: self.content,
            leaves: leaves.collect(),
            shape: self.shape,
            is_guess: self.is_guess,
            missing_for,
        }
    }
}

impl Slot {
    /// Its leaf, unless a spare or a replacement has joined that.
    pub fn lone_leaf(&self) -> Option<&Leaf> {
        self.leaves
            .first()
            .filter(|_| self.shape == Shape::LoneLeaf)
    }

    /// `None` in a slot of unknown shape, which has no replacements or spares either.
    pub fn original(&self) -> Option<&Leaf> {
        self.with_role(Role::Original).next()
    }

    pub fn replacements(&self) -> impl Iterator<Item = &Leaf> {
        self.with_role(Role::Replacement)
    }

    pub fn spares(&self) -> impl Iterator<Item = &Leaf> {
        self.with_role(Role::Spare)
    }

    pub fn working_spare(&self) -> Option<&Leaf> {
        self.spares().find(|spare| spare.node.state.is_working())
    }

    /// Those of an outer group come before those of a group within it, so that of two spares that
    /// are no longer needed, the outer is freed first.
    fn with_role(&self, role: Role) -> impl Iterator<Item = &Leaf> {
        let has_role = |leaf: &&Leaf| self.shape != Shape::Unknown && leaf.role == Some(role);
        let mut leaves: Vec<&Leaf> = self.leaves.iter().filter(has_role).collect();
        leaves.sort_by_key(|leaf| leaf.group);
        leaves.into_iter()
    }

    pub fn leaves_holding(&self, content: Content) -> impl Iterator<Item = &Leaf> {
        self.leaves
            .iter()
            .filter(move |leaf| leaf.content == Some(content))
    }

    /// For a slot that is not whole, the leaf that is being filled or waits its turn.
    pub fn incoming_leaf(&self) -> Option<&Leaf> {
        if self.content == Content::Missing {
            None
        } else if self.is_guess {
            self.leaves.first()
        } else {
            self.leaves_holding(self.content).next()
        }
    }
}

/// A vdev and its slots, before their drives are rated.
pub type CountedVdev<'a> = (&'a Vdev, Vec<Slot<Holding<'a>>>);

/// Each of the pool's vdevs with its slots, and in `notes` each guess that this took.
///
/// `afr` gives a leaf's rate. Where there is a choice, the sound drives are the ones counted out,
/// so that a guess errs towards more risk.
pub fn resolve<'a>(
    pool: &'a Pool,
    afr: impl Fn(&Node) -> f64,
    notes: &mut Vec<PoolNote>,
) -> Vec<CountedVdev<'a>> {
    let signs = ResilverSigns::of(pool);
    let corrector = Corrector {
        pool,
        signs,
        afr: &afr,
    };

    let mut vdevs = Vec::with_capacity(pool.vdevs.len());
    let mut shows_target = signs.has_marks;
    for vdev in &pool.vdevs {
        let counter = SlotCounter::new(pool, vdev, signs);
        let mut slots: Vec<_> = vdev.slots().iter().map(|node| counter.slot(node)).collect();
        let mut leaves = slots.iter().flat_map(|slot| &slot.leaves);
        shows_target |= leaves.any(|leaf| leaf.content == Content::Resilvering);

        notes.extend(corrector.weigh_doubts(vdev, &mut slots));
        notes.extend(corrector.account_for_degraded(vdev, &mut slots));
        vdevs.push((vdev, slots));
    }

    if pool.is_resilvering() && !shows_target {
        let charged_to = corrector.charge_weakest_vdev(&mut vdevs, Content::Resilvering);
        notes.push(PoolNote::ResilverWithoutTarget { charged_to });
    }
    // The table is an old one that shows no fault, and a newer state word says DEGRADED.
    if pool.degraded_since_read {
        let charged_to = corrector.charge_weakest_vdev(&mut vdevs, Content::Missing);
        notes.push(PoolNote::DegradedSinceRead { charged_to });
    }
    vdevs
}

/// How many of `slots` lack a full copy, whether or not one is on its way.
pub fn missing<L>(slots: &[Slot<L>]) -> usize {
    slots.iter().filter(|slot| !slot.is_whole()).count()
}

/// What the pool as a whole shows of a resilver.
#[derive(Clone, Copy)]
struct ResilverSigns {
    /// A scan or a mark says that one runs, or the status was cut off before it could say.
    may_be_running: bool,
    /// Some leaf has a mark of either kind.
    has_marks: bool,
    /// Some leaf is marked as being written to.
    has_written: bool,
}

impl ResilverSigns {
    fn of(pool: &Pool) -> Self {
        let mut has_marks = false;
        let mut has_written = false;
        for leaf in pool.leaves_in_vdevs() {
            has_marks |= leaf.mark.is_some();
            has_written |= leaf.mark == Some(ResilverMark::Resilvering);
        }

        let scan_is_unknown = pool.scans.is_empty() && pool.may_be_incomplete;
        Self {
            may_be_running: pool.is_resilvering() || scan_is_unknown || has_marks,
            has_marks,
            has_written,
        }
    }
}

/// Takes the leaves of one vdev at face value: by their states, their marks and their roles.
struct SlotCounter {
    signs: ResilverSigns,
    /// A sequential rebuild names this vdev.
    is_rebuilding: bool,
    has_replacing: bool,
    /// The last resilver was canceled or met errors, so ZFS does not hold a new drive complete.
    is_unfinished: bool,
    /// Filling one child of a dRAID writes to all the others, and so marks them too.
    marks_are_noise: bool,
}

impl SlotCounter {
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

    fn slot<'a>(&self, node: &'a Node) -> Slot<Holding<'a>> {
        let leaves = self.tree(node, Role::Original, false, &mut 0);
        let best = leaves.iter().map(|leaf| leaf.content).min();
        Slot {
            content: best.unwrap_or(Content::Missing),
            leaves,
            shape: Shape::of(node),
            is_guess: false,
            missing_for: Hours::ZERO,
        }
    }

    /// What each leaf at or under `node` holds. For a spare, `beside_replacing` says that the drive
    /// that it stands in for is being replaced. `groups` counts those that the slot has had so far.
    fn tree<'a>(
        &self,
        node: &'a Node,
        role: Role,
        beside_replacing: bool,
        groups: &mut usize,
    ) -> Vec<Holding<'a>> {
        if node.kind == Kind::Leaf {
            return vec![self.leaf(node, role, beside_replacing)];
        }
        *groups += 1;
        let group = *groups;

        let has_replacing = node
            .children
            .iter()
            .any(|child| child.kind == Kind::Replacing);
        let mut leaves = Vec::new();
        for (position, child) in node.children.iter().enumerate() {
            // A group's first child is the one that the others came for.
            let (role, beside_replacing) = match node.kind {
                Kind::Replacing if position > 0 => (Role::Replacement, false),
                Kind::Spare if position > 0 => (Role::Spare, has_replacing),
                _ => (role, beside_replacing),
            };
            let mut own = self.tree(child, role, beside_replacing, groups);
            if let Some(newcomer) = own.first_mut().filter(|_| position > 0) {
                newcomer.group = Some(group);
            }
            leaves.extend(own);
        }

        if is_lost_group(node, &leaves) {
            for leaf in &mut leaves {
                leaf.content = Content::Missing;
                leaf.is_doubtful = false;
            }
        }
        leaves
    }

    fn leaf<'a>(&self, leaf: &'a Node, role: Role, beside_replacing: bool) -> Holding<'a> {
        let certain = |content| Holding {
            node: leaf,
            group: None,
            role,
            content,
            is_doubtful: false,
        };
        if !leaf.state.is_working() {
            return certain(Content::Missing);
        }

        let is_replacement = role == Role::Replacement;
        // With no resilver, a leaf that works is full, unless the one that was to fill it ended
        // badly.
        if !self.signs.may_be_running {
            let is_empty = is_replacement && self.is_unfinished;
            return certain(if is_empty {
                Content::Missing
            } else {
                Content::Full
            });
        }

        let is_waiting = leaf.mark == Some(ResilverMark::AwaitingResilver);
        let unfilled = if is_waiting {
            Content::AwaitingResilver
        } else {
            Content::Resilvering
        };
        if is_replacement {
            // ZFS would have let the old drive go if the new one were complete.
            certain(unfilled)
        } else if is_waiting || self.may_be_the_target(leaf, role, beside_replacing) {
            Holding {
                is_doubtful: true,
                ..certain(unfilled)
            }
        } else {
            certain(Content::Full)
        }
    }

    /// Whether the running resilver may be filling this original or spare. An original needs a mark
    /// for that. A spare is under suspicion until the resilver is seen to fill something else.
    fn may_be_the_target(&self, leaf: &Node, role: Role, beside_replacing: bool) -> bool {
        let is_marked = leaf.mark.is_some();
        if role != Role::Spare {
            return is_marked && !self.marks_are_noise;
        }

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

/// Whether a spare at work in `vdev` is being filled, which would explain marks on other leaves.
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

/// Corrects the count of slots where the status as a whole contradicts its leaves.
struct Corrector<'a> {
    pool: &'a Pool,
    signs: ResilverSigns,
    afr: &'a dyn Fn(&Node) -> f64,
}

/// A vdev that could be missing a slot unseen. The least is the one to blame, or of equals the first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Suspect {
    /// No sequential rebuild names it.
    is_unnamed: bool,
    tolerance: usize,
    width: Reverse<usize>,
}

impl Corrector<'_> {
    /// Drops the doubts that cannot all be true, or else notes that a spare is in doubt.
    fn weigh_doubts(&self, vdev: &Vdev, slots: &mut [Slot<Holding>]) -> Option<PoolNote> {
        let name = || vdev.node.name.clone();
        if vdev.node.state.is_working() && self.keep_alive(vdev, slots) {
            return Some(PoolNote::TooManyMarks { vdev: name() });
        }

        // With no mark anywhere, only a spare can have been taken to be resilvering.
        let may_be_filling =
            |leaf: &Holding| leaf.is_doubtful && leaf.content == Content::Resilvering;
        let mut leaves = slots.iter().flat_map(|slot| &slot.leaves);
        let doubts_a_spare = !self.signs.has_written && leaves.any(may_be_filling);
        doubts_a_spare.then(|| PoolNote::SpareMayBeFilling { vdev: name() })
    }

    /// A vdev that works has enough full copies, whatever the marks say. So doubtful leaves are
    /// counted back in, the sickest first, until it has. Returns whether any was.
    fn keep_alive(&self, vdev: &Vdev, slots: &mut [Slot<Holding>]) -> bool {
        let excess = missing(slots).saturating_sub(vdev.parity());
        let sickest_first = |one: &Holding, other: &Holding| {
            (self.afr)(other.node).total_cmp(&(self.afr)(one.node))
        };

        let mut restored = Vec::new();
        for slot in slots.iter_mut().filter(|slot| !slot.is_whole()) {
            let doubtful = slot.leaves.iter_mut().filter(|leaf| leaf.is_doubtful);
            if let Some(leaf) = doubtful.min_by(|one, other| sickest_first(one, other)) {
                restored.push((&mut slot.content, leaf));
            }
        }
        restored.sort_by(|(_, one), (_, other)| sickest_first(one, other));
        restored.truncate(excess);

        for (slot_content, leaf) in &mut restored {
            **slot_content = Content::Full;
            leaf.content = Content::Full;
        }
        !restored.is_empty()
    }

    /// Counts a slot as missing if the vdev is DEGRADED and nothing under it says why.
    fn account_for_degraded(&self, vdev: &Vdev, slots: &mut [Slot<Holding>]) -> Option<PoolNote> {
        let node = &vdev.node;
        if node.state != State::Degraded || node.kind == Kind::Leaf || vdev.parity() == 0 {
            return None;
        }

        let has_ailing_device = node
            .walk()
            .skip(1)
            .any(|device| device.state != State::Online);
        if has_ailing_device || missing(slots) > 0 || self.signs.may_be_running {
            return None;
        }

        self.count_out_soundest(slots, Content::Missing);
        Some(PoolNote::DegradedWithoutCause {
            vdev: node.name.clone(),
        })
    }

    /// Gives `content` to a slot of the vdev where that hurts most, for a pool that is known to
    /// lack a copy somewhere. Returns the vdev's name, or `None` if no vdev can spare a slot.
    fn charge_weakest_vdev(&self, vdevs: &mut [CountedVdev], content: Content) -> Option<String> {
        let (_, vdev, slots) = vdevs
            .iter_mut()
            .filter_map(|(vdev, slots)| Some((self.suspect(vdev, slots)?, vdev, slots)))
            .min_by(|(one, ..), (other, ..)| one.cmp(other))?;

        self.count_out_soundest(slots, content);
        Some(vdev.node.name.clone())
    }

    /// `None` if the vdev has no slot to spare, since a guess must not show a working pool as lost.
    /// A log is passed over unless a rebuild names it: a slot counted out there would add no risk.
    fn suspect(&self, vdev: &Vdev, slots: &[Slot<Holding>]) -> Option<Suspect> {
        let tolerance = vdev.parity().saturating_sub(missing(slots));
        let mut resilvers = self.pool.scans_of(Activity::Resilver, Phase::Running);
        let is_named = resilvers.any(|scan| scan.rebuilding.as_ref() == Some(&vdev.node.name));

        let is_suspect = tolerance > 0 && (is_named || vdev.class.is_vital());
        is_suspect.then_some(Suspect {
            is_unnamed: !is_named,
            tolerance,
            width: Reverse(vdev.slots().len()),
        })
    }

    /// Gives `content` to the whole slot with the lowest rate. That leaves the sicker drives to
    /// hold the data, which is the worse case.
    fn count_out_soundest(&self, slots: &mut [Slot<Holding>], content: Content) {
        let soundest = slots
            .iter_mut()
            .filter(|slot| slot.is_whole())
            .filter_map(|slot| Some(((self.afr)(slot.leaves.first()?.node), slot)))
            .min_by(|(one, _), (other, _)| one.total_cmp(other));

        if let Some((_, slot)) = soundest {
            slot.content = content;
            slot.is_guess = true;
        }
    }
}
