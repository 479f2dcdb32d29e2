//! Who is who in a slot that a spare or a replacement has joined.

use super::node::{Kind, Node};

/// The leaves of one slot, however its `spare` and `replacing` groups are nested.
pub struct SlotRoles<'a> {
    /// The drive that had the slot first.
    pub original: &'a Node,
    /// New drives that are to take the slot for good.
    pub replacements: Vec<&'a Node>,
    /// Hot spares that stand in.
    pub spares: Vec<&'a Node>,
}

impl<'a> SlotRoles<'a> {
    /// `None` for a slot of a shape that ZFS is not known to make.
    pub fn of(slot: &'a Node) -> Option<Self> {
        let mut roles = Self {
            original: slot.leaves().next()?,
            replacements: Vec::new(),
            spares: Vec::new(),
        };

        for group in slot.walk().filter(|node| node.kind != Kind::Leaf) {
            // A group's first child is the one that the others came for.
            let newcomers = group
                .children
                .iter()
                .skip(1)
                .filter_map(|child| child.leaves().next());
            match group.kind {
                Kind::Replacing => roles.replacements.extend(newcomers),
                Kind::Spare => roles.spares.extend(newcomers),
                _ => return None,
            }
        }
        Some(roles)
    }
}
