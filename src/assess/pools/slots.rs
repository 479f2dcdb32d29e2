//! Which slots hold a full copy. The state words do not tell, so this counts from the leaves.

use crate::facts::quoting::quoted;
use crate::facts::topology::{Activity, Kind, Mark, Node, Phase, Pool, State, Vdev};
use serde::Serialize;
use std::ops::Range;

/// What a leaf holds, or the best that any leaf of a slot does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Content {
    Full,
    Resilvering,
    AwaitingResilver,
    Missing,
}

#[derive(Debug, Clone)]
pub struct Slot {
    pub content: Content,
    /// Its leaves, among those of its vdev.
    pub leaves: Range<usize>,
    /// Some slot is known to be missing, and this one was chosen to stand for it.
    pub is_guess: bool,
}

pub struct VdevSlots {
    /// One for each leaf.
    pub contents: Vec<Content>,
    pub slots: Vec<Slot>,
}

impl VdevSlots {
    /// The number of the slot that `leaf` is in.
    pub fn slot_of(&self, leaf: usize) -> usize {
        self.slots.partition_point(|slot| slot.leaves.end <= leaf)
    }

    /// Whether a slot is empty with nothing filling it.
    pub fn is_untended(&self) -> bool {
        self.slots
            .iter()
            .any(|slot| slot.content == Content::Missing)
    }

    pub fn missing(&self) -> usize {
        self.slots
            .iter()
            .filter(|slot| slot.content != Content::Full)
            .count()
    }
}

/// What the pool's scans say, as it bears on one vdev.
struct Context {
    resilvering: bool,
    /// The last resilver was canceled or met errors, so ZFS does not hold a new drive to be complete.
    is_unfinished: bool,
    /// Some leaf in the pool is marked as being written to.
    scan_has_written: bool,
    rebuilding: bool,
    has_replacing: bool,
    marks_are_noise: bool,
}

/// Where a leaf stands in its slot.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Plain,
    Original,
    Replacement,
    Spare { beside_replacing: bool },
}

/// What a leaf holds, and whether only a mark or a doubt says that it is not a full copy.
fn judge(leaf: &Node, role: Role, context: &Context) -> (Content, bool) {
    let is_distributed = leaf.distributed_spare_of().is_some();
    let marked = match leaf.mark {
        Some(Mark::AwaitingResilver) => Content::AwaitingResilver,
        _ => Content::Resilvering,
    };
    match role {
        _ if !leaf.state.is_working() => (Content::Missing, false),
        Role::Replacement if context.resilvering => (marked, false),
        Role::Replacement if context.is_unfinished => (Content::Missing, false),
        _ if !context.resilvering => (Content::Full, false),
        _ if leaf.mark == Some(Mark::AwaitingResilver) => (marked, true),
        // A distributed spare is written to by any resilver of its vdev.
        Role::Spare { beside_replacing } if is_distributed => {
            let fills_another = beside_replacing || (context.has_replacing && !context.rebuilding);
            let is_elsewhere =
                leaf.mark.is_none() && context.scan_has_written && !context.rebuilding;
            if fills_another || is_elsewhere {
                (Content::Full, false)
            } else {
                (marked, true)
            }
        }
        Role::Spare { beside_replacing }
            if leaf.mark.is_none() && (beside_replacing || context.scan_has_written) =>
        {
            (Content::Full, false)
        }
        Role::Spare { .. } => (marked, true),
        _ if leaf.mark.is_none() || context.marks_are_noise => (Content::Full, false),
        _ => (marked, true),
    }
}

fn judge_tree(node: &Node, role: Role, context: &Context, verdicts: &mut Vec<(Content, bool)>) {
    if node.kind == Kind::Leaf {
        return verdicts.push(judge(node, role, context));
    }
    let first = verdicts.len();
    let beside_replacing = node
        .children
        .iter()
        .any(|child| child.kind == Kind::Replacing);
    for (index, child) in node.children.iter().enumerate() {
        let role = match node.kind {
            Kind::Replacing if index > 0 => Role::Replacement,
            Kind::Spare if index > 0 => Role::Spare { beside_replacing },
            _ if role == Role::Plain => Role::Original,
            _ => role,
        };
        judge_tree(child, role, context, verdicts);
    }
    // A group of unknown kind may need every one of its leaves.
    let needs_all = !matches!(node.kind, Kind::Replacing | Kind::Spare | Kind::Mirror);
    if !node.state.is_working()
        || (needs_all
            && verdicts[first..]
                .iter()
                .any(|&(content, _)| content != Content::Full))
    {
        verdicts[first..].fill((Content::Missing, false));
    }
}

fn context(pool: &Pool, vdev: &Vdev, resilvering: bool, scan_has_written: bool) -> Context {
    let of_phase = |phase| pool.scans_of(Activity::Resilver, phase);
    let rebuilding =
        of_phase(Phase::Running).any(|scan| scan.rebuilding.as_ref() == Some(&vdev.node.name));
    let has_replacing = vdev.node.walk().any(|node| node.kind == Kind::Replacing);
    let spares = vdev.node.walk().filter(|node| node.kind == Kind::Spare);
    let fills_spare = spares
        .flat_map(|slot| slot.children.iter().skip(1))
        .any(|spare| rebuilding || spare.mark.is_some());
    let was_canceled = of_phase(Phase::Canceled).any(|scan| {
        scan.rebuilding
            .as_ref()
            .is_none_or(|name| *name == vdev.node.name)
    });
    Context {
        resilvering,
        is_unfinished: was_canceled || (has_replacing && pool.has_unreadable_blocks()),
        scan_has_written,
        rebuilding,
        has_replacing,
        marks_are_noise: matches!(vdev.node.kind, Kind::Draid(_)) && (has_replacing || fills_spare),
    }
}

/// The slots of each of the pool's vdevs. `afr` gives the rate of the pool's n-th leaf: where
/// there is a choice, the sound drives are the ones counted out.
pub fn resolve(pool: &Pool, afr: impl Fn(usize) -> f64, notes: &mut Vec<String>) -> Vec<VdevSlots> {
    let marks = || {
        pool.vdevs
            .iter()
            .flat_map(|vdev| vdev.node.leaves())
            .filter_map(|leaf| leaf.mark)
    };
    let scan_is_running = pool
        .scans_of(Activity::Resilver, Phase::Running)
        .next()
        .is_some();
    let scan_is_unknown = pool.scans.is_empty() && pool.may_be_incomplete;
    let resilvering = scan_is_running || scan_is_unknown || marks().next().is_some();
    let scan_has_written = marks().any(|mark| mark == Mark::Resilvering);
    let mut shows_target = marks().next().is_some();

    let (mut resolved, mut rates, mut first_leaf) = (Vec::new(), Vec::new(), 0);
    for vdev in &pool.vdevs {
        let context = context(pool, vdev, resilvering, scan_has_written);
        let (mut verdicts, mut slots) = (Vec::new(), Vec::new());
        for node in vdev.slots() {
            let first = verdicts.len();
            judge_tree(node, Role::Plain, &context, &mut verdicts);
            let content = verdicts[first..]
                .iter()
                .map(|&(content, _)| content)
                .min()
                .unwrap_or(Content::Missing);
            slots.push(Slot {
                content,
                leaves: first..verdicts.len(),
                is_guess: false,
            });
        }
        shows_target |= verdicts
            .iter()
            .any(|&(content, _)| content == Content::Resilvering);
        let leaf_rates: Vec<f64> = (0..verdicts.len())
            .map(|leaf| afr(first_leaf + leaf))
            .collect();
        first_leaf += verdicts.len();
        let mut it = VdevSlots {
            contents: verdicts.iter().map(|&(content, _)| content).collect(),
            slots,
        };
        let name = quoted(&vdev.node.name);

        let doubtful = (0..verdicts.len())
            .filter(|&leaf| verdicts[leaf].1)
            .collect();
        if vdev.node.state.is_working() && keep_alive(&mut it, vdev.parity(), doubtful, &leaf_rates)
        {
            notes.push(format!("More of {name} is marked as resilvering than can be missing while it works; it is taken to have no tolerance left."));
        } else if !scan_has_written && verdicts.contains(&(Content::Resilvering, true)) {
            notes.push(format!(
                "Nothing shows whether the spare in {name} is filled yet, so it is counted as resilvering."
            ));
        }
        let is_explained = it.missing() > 0
            || vdev
                .node
                .walk()
                .skip(1)
                .any(|node| node.state != State::Online);
        let is_degraded = vdev.node.state == State::Degraded && vdev.node.kind != Kind::Leaf;
        if is_degraded && !is_explained && !resilvering && vdev.parity() > 0 {
            guess_missing(&mut it, &leaf_rates, Content::Missing);
            notes.push(format!(
                "{name} is DEGRADED though no device of it is, so one slot is counted as missing."
            ));
        }
        resolved.push(it);
        rates.push(leaf_rates);
    }

    let unshown = [
        (
            scan_is_running && !shows_target,
            Content::Resilvering,
            "A resilver is running and nothing shows its target",
        ),
        (
            pool.degraded_since_read,
            Content::Missing,
            "The pool has become DEGRADED since its vdevs were last read",
        ),
    ];
    for (_, content, why) in unshown.into_iter().filter(|&(applies, ..)| applies) {
        let outcome = match weakest_redundant(pool, &resolved) {
            Some(index) => {
                guess_missing(&mut resolved[index], &rates[index], content);
                format!(
                    "so one slot of {} is counted as missing",
                    quoted(&pool.vdevs[index].node.name)
                )
            }
            None => "and no vdev has tolerance left".to_owned(),
        };
        notes.push(format!("{why}, {outcome}."));
    }
    resolved
}

/// A vdev that works has enough full copies, whatever the marks say. Whether any had to give way.
fn keep_alive(
    vdev: &mut VdevSlots,
    parity: usize,
    mut doubtful: Vec<usize>,
    rates: &[f64],
) -> bool {
    let mut excess = vdev.missing().saturating_sub(parity);
    let before = excess;
    doubtful.sort_by(|&a, &b| rates[b].total_cmp(&rates[a]));
    for leaf in doubtful {
        let place = vdev.slot_of(leaf);
        if excess > 0 && vdev.slots[place].content != Content::Full {
            (vdev.slots[place].content, vdev.contents[leaf]) = (Content::Full, Content::Full);
            excess -= 1;
        }
    }
    excess < before
}

fn guess_missing(vdev: &mut VdevSlots, rates: &[f64], content: Content) {
    let whole = vdev
        .slots
        .iter_mut()
        .filter(|slot| slot.content == Content::Full);
    if let Some(slot) = whole.min_by(|a, b| rates[a.leaves.start].total_cmp(&rates[b.leaves.start]))
    {
        (slot.content, slot.is_guess) = (content, true);
    }
}

/// Of the vdevs that can spare a slot: the one named as being rebuilt, else the weakest.
fn weakest_redundant(pool: &Pool, resolved: &[VdevSlots]) -> Option<usize> {
    let rebuilt: Vec<&String> = pool
        .scans_of(Activity::Resilver, Phase::Running)
        .filter_map(|scan| scan.rebuilding.as_ref())
        .collect();
    let rank = |index: usize| {
        let vdev = &pool.vdevs[index];
        let tolerance = vdev
            .parity()
            .checked_sub(resolved[index].missing())
            .filter(|&left| left > 0)?;
        let is_named = rebuilt.contains(&&vdev.node.name);
        (is_named || vdev.class.is_vital()).then_some((
            !is_named,
            tolerance,
            usize::MAX - vdev.slots().len(),
            index,
        ))
    };
    (0..pool.vdevs.len())
        .filter_map(rank)
        .min()
        .map(|(.., index)| index)
}
