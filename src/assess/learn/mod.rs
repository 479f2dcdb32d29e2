//! Adds what one [`Inventory`] shows to the [`Memory`], so that later readings can be rated by it.
//!
//! `pools` and `drives` bring the two kinds of record up to date, and `prune` drops old ones.

mod drives;
mod pools;
mod prune;

use crate::assess::inventory::{Inventory, PoolInventory};
use crate::assess::memory::Memory;
use crate::facts::topology::Pool;
use crate::read::config::Config;
use std::collections::HashSet;

/// What an inventory shows to be on the machine.
struct InSight<'a> {
    /// The name of every pool, even one that is stale or unreadable.
    pools: HashSet<&'a str>,
    /// The key of every drive of a fresh pool, working or not.
    drives: HashSet<&'a str>,
}

/// Returns whether something happened that is worth saving at once.
pub fn observe(memory: &mut Memory, inventory: &Inventory, config: &Config) -> bool {
    let mut in_sight = InSight {
        pools: inventory.pools.iter().map(PoolInventory::name).collect(),
        drives: HashSet::new(),
    };

    let mut is_news = pools::observe(memory, inventory);
    is_news |= drives::observe(memory, inventory, &mut in_sight.drives);
    is_news |= drives::observe_absent(memory, inventory, &in_sight);

    // Only a whole status shows that something is gone.
    if inventory.zpool.success {
        prune::prune(memory, &in_sight, config);
    }
    is_news
}

/// Nothing is learnt from stale figures.
fn fresh_pools(inventory: &Inventory) -> impl Iterator<Item = (&Pool, &PoolInventory)> {
    inventory.readable().filter(|(_, entry)| !entry.is_stale)
}

#[cfg(test)]
mod gap_tests;
#[cfg(test)]
mod tests;
