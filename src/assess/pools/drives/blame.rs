//! Whose fault ZFS's error counts are: one drive's, or that of something that several drives share.

use crate::facts::topology::{Kind, Node, Pool, State};
use std::collections::HashMap;

/// Two drives' counts are as good as equal within this ratio.
const PAIR_WITHIN: f64 = 1.25;
/// Three drives seldom sicken at once, so their counts need only be of one size.
const TRIO_WITHIN: f64 = 3.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ErrorCause {
    Drive,
    /// A cable, a controller, the power or the memory.
    Shared,
}

/// The likely cause for each working leaf that ZFS has counted errors on or marked DEGRADED, by
/// name.
///
/// Drives that have the same kinds of error, about as often, are taken to share a cause.
pub fn error_causes(pool: &Pool) -> HashMap<&str, ErrorCause> {
    let mut erring: Vec<&Node> = pool.leaves().filter(|leaf| is_erring(leaf)).collect();
    erring.sort_by_key(|leaf| (kinds_of_error(leaf), leaf.errors.total(), &leaf.name));
    // A spare can stand in two slots.
    erring.dedup_by_key(|leaf| &leaf.name);

    // The drives that a suspended pool could not reach all fail their I/O, and say nothing by it.
    let usual_cause = if pool.state.is_working() {
        ErrorCause::Drive
    } else {
        ErrorCause::Shared
    };
    let mut causes = HashMap::new();
    for leaf in &erring {
        causes.insert(leaf.name.as_str(), usual_cause);
    }

    for same_kinds in erring.chunk_by(|one, other| kinds_of_error(one) == kinds_of_error(other)) {
        let pairs = same_kinds
            .windows(2)
            .filter(|pair| are_within(pair, PAIR_WITHIN));
        let trios = same_kinds
            .windows(3)
            .filter(|trio| are_within(trio, TRIO_WITHIN));
        for leaf in pairs.chain(trios).flatten() {
            causes.insert(leaf.name.as_str(), ErrorCause::Shared);
        }
    }
    causes
}

/// Errors that ZFS counted on a group and could pin on none of its devices.
pub fn unplaced_errors(pool: &Pool) -> u64 {
    let mut errors: u64 = 0;
    for node in pool.vdevs.iter().flat_map(|vdev| vdev.node.walk()) {
        let is_erring_group = node.kind != Kind::Leaf && node.errors.total() > 0;
        if is_erring_group && node.walk().skip(1).all(is_blameless) {
            errors = errors.saturating_add(node.errors.total());
        }
    }
    errors
}

/// A device that has gone is not blameless, since I/O to it is counted on its group.
fn is_blameless(device: &Node) -> bool {
    device.state.is_working() && device.errors.total() == 0
}

fn is_erring(leaf: &Node) -> bool {
    // Solaris 11 calls a drive DEGRADED while it is being filled.
    let is_marked_degraded = leaf.state == State::Degraded && leaf.mark.is_none();
    leaf.state.is_working() && (leaf.errors.total() > 0 || is_marked_degraded)
}

fn kinds_of_error(leaf: &Node) -> [bool; 3] {
    leaf.errors.by_kind().map(|count| count > 0)
}

/// `leaves` ascend by their counts.
fn are_within(leaves: &[&Node], ratio: f64) -> bool {
    let count = |leaf: &Node| leaf.errors.total() as f64;
    count(leaves[leaves.len() - 1]) <= ratio * count(leaves[0])
}
