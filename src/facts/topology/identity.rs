//! What tells one pool from another. A pool is its GUID, and its name is a label that can change.

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt;
use std::num::NonZeroU64;

/// It outlasts an export, a rename and a move to another host. Only `zpool reguid` changes it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Guid(NonZeroU64);

impl Guid {
    /// ZFS prints it in decimal, and gives `0` or `-` where it knows none.
    pub fn parse(text: &str) -> Option<Self> {
        text.trim().parse().ok().map(Self)
    }
}

impl fmt::Display for Guid {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(out)
    }
}

/// By the pool's name.
pub type Guids = BTreeMap<String, Guid>;

/// Labels that change, from old to new. All change at once, so two pools can swap theirs.
#[derive(Debug, Default, PartialEq)]
pub struct Renames(pub BTreeMap<String, String>);

impl Renames {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether the label passes from one pool to another, or to or from none.
    pub fn touches(&self, label: &str) -> bool {
        self.0.iter().any(|(old, new)| old == label || new == label)
    }

    pub fn apply(&self, label: &mut String) {
        if let Some(new) = self.0.get(label) {
            label.clone_from(new);
        }
    }

    pub fn apply_to_keys<T>(&self, map: &mut BTreeMap<String, T>) {
        let moves = self.0.iter();
        let moved: Vec<(String, T)> = moves
            .filter_map(|(old, new)| Some((new.clone(), map.remove(old)?)))
            .collect();
        map.extend(moved);
    }
}
