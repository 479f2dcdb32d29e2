//! A pool's leaves, and how far their names can be trusted.

use crate::facts::topology::{Node, Pool, PoolReading, State};

/// A leaf, with the name of its pool.
#[derive(Clone, Copy)]
pub struct PoolLeaf<'a> {
    pub pool: &'a str,
    pub node: &'a Node,
}

impl<'a> PoolLeaf<'a> {
    /// Those of all readable pools, in printed order.
    pub fn all_of(pools: &'a [PoolReading]) -> Vec<Self> {
        let mut leaves = Vec::new();
        for pool in pools.iter().flatten() {
            leaves.extend(pool.leaves().map(|node| Self {
                pool: &pool.name,
                node,
            }));
        }
        leaves
    }

    pub fn is_present(self) -> bool {
        self.node.state.is_present()
    }
}

/// Calls `change` on each leaf, in the order of [`Pool::leaves`].
pub fn change_each(pool: &mut Pool, change: &mut dyn FnMut(&mut Node)) {
    fn visit(node: &mut Node, change: &mut dyn FnMut(&mut Node)) {
        if node.children.is_empty() {
            change(node);
        }
        for child in &mut node.children {
            visit(child, change);
        }
    }

    let vdevs = pool.vdevs.iter_mut().map(|vdev| &mut vdev.node);
    for root in vdevs.chain(&mut pool.cache).chain(&mut pool.spares) {
        visit(root, change);
    }
}

/// Every name that ZFS gives for a leaf, the most trustworthy first.
pub fn names(leaf: &Node) -> impl Iterator<Item = &str> {
    std::iter::once(&leaf.name)
        .chain(&leaf.was)
        .chain(&leaf.other_names)
        .map(|name| name.strip_suffix("/old").unwrap_or(name))
}

/// Whether the device now at the leaf's path is the leaf. Names like `sdb` pass to other drives.
pub fn is_where_its_name_says(leaf: &Node) -> bool {
    let was_readable =
        matches!(leaf.state, State::Faulted | State::Offline) && !leaf.label_is_wrong;
    // ZFS adds `/old` to a leaf whose replacement has the same path.
    let is_replaced_in_place = leaf.name == "old" || leaf.name.ends_with("/old");

    leaf.was.is_none() && !is_replaced_in_place && (leaf.state.is_present() || was_readable)
}
