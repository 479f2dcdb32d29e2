//! Whose fault ZFS's error counts are: one drive's, or that of something that several drives share.

use crate::facts::topology::{Kind, Node, Pool, State};
use serde::Serialize;
use std::collections::HashMap;

/// Two drives' counts are as good as equal within this ratio.
const PAIR_WITHIN: f64 = 1.25;
/// Three drives seldom sicken at once, so their counts need only be of one size.
const TRIO_WITHIN: f64 = 3.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ErrorCause {
    Drive,
    /// A cable, a controller, the power or the memory.
    Shared,
}

/// The likely cause for each working leaf that ZFS has counted errors on or marked DEGRADED, by name.
pub fn error_causes(pool: &Pool) -> HashMap<&str, ErrorCause> {
    let mut erring: Vec<&Node> = pool.leaves().filter(|leaf| is_erring(leaf)).collect();
    // A spare can stand in two slots.
    erring.sort_by_key(|leaf| (kinds_of_error(leaf), leaf.errors.total(), &leaf.name));
    erring.dedup_by_key(|leaf| &leaf.name);

    // The drives that a suspended pool could not reach all fail their I/O, and say nothing by it.
    let default = if pool.state.is_working() {
        ErrorCause::Drive
    } else {
        ErrorCause::Shared
    };
    let mut causes: HashMap<&str, ErrorCause> = erring
        .iter()
        .map(|leaf| (leaf.name.as_str(), default))
        .collect();

    for same_kinds in erring.chunk_by(|one, other| kinds_of_error(one) == kinds_of_error(other)) {
        let pairs = same_kinds
            .windows(2)
            .filter(|pair| are_within(pair, PAIR_WITHIN));
        let trios = same_kinds
            .windows(3)
            .filter(|trio| are_within(trio, TRIO_WITHIN));
        causes.extend(
            pairs
                .chain(trios)
                .flatten()
                .map(|leaf| (leaf.name.as_str(), ErrorCause::Shared)),
        );
    }
    causes
}

/// Errors that ZFS counted on a group and could pin on none of its devices.
pub fn unplaced_errors(pool: &Pool) -> u64 {
    // I/O to a device that has gone is counted on its group.
    let is_blameless = |device: &Node| device.state.is_working() && device.errors.total() == 0;
    let groups = pool
        .vdevs
        .iter()
        .flat_map(|vdev| vdev.node.walk())
        .filter(|node| node.kind != Kind::Leaf);
    groups
        .filter(|group| group.errors.total() > 0 && group.walk().skip(1).all(is_blameless))
        .fold(0, |sum, group| sum.saturating_add(group.errors.total()))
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
