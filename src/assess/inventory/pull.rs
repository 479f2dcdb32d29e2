//! `report --fail`: the pools as they would be without a drive.

use super::{Identity, Inventory, PoolInventory};
use crate::facts::topology::{Node, State};

impl Inventory {
    /// Shows the drive called `name` as pulled, in every pool that it is in. `false` if there is none.
    pub fn pull(&mut self, name: &str) -> bool {
        fn remove(node: &mut Node, is_pulled: &mut dyn Iterator<Item = bool>) {
            if node.children.is_empty() && is_pulled.next() == Some(true) {
                node.state = State::Removed;
            }
            node.children
                .iter_mut()
                .for_each(|child| remove(child, is_pulled));
        }

        let is_named =
            |leaf: &Node, drive: &Identity| drive.aliases(leaf).any(|alias| alias == name);
        let leaves = self
            .readable()
            .flat_map(|(pool, pool_inventory)| pool.leaves().zip(&pool_inventory.drives));
        let named: Vec<Option<String>> = leaves
            .filter(|(leaf, drive)| is_named(leaf, drive))
            .map(|(_, drive)| drive.physical.clone())
            .collect();
        for PoolInventory {
            reading, drives, ..
        } in &mut self.pools
        {
            let Ok(pool) = reading else { continue };
            let is_on_it =
                |drive: &Identity| drive.physical.is_some() && named.contains(&drive.physical);
            let pulled: Vec<bool> = pool
                .leaves()
                .zip(&*drives)
                .map(|(leaf, drive)| is_named(leaf, drive) || is_on_it(drive))
                .collect();
            let in_vdevs = pulled.len() - pool.cache.len() - pool.spares.len();
            if pool.state == State::Online && pulled[..in_vdevs].contains(&true) {
                pool.state = State::Degraded;
            }
            let mut pulled = pulled.into_iter();
            let vdevs = pool.vdevs.iter_mut().map(|vdev| &mut vdev.node);
            vdevs
                .chain(&mut pool.cache)
                .chain(&mut pool.spares)
                .for_each(|node| remove(node, &mut pulled));
        }
        self.pulled.push(name.to_owned());
        !named.is_empty()
    }
}
