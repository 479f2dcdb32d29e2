//! `report --fail`: the pools as they would be without a drive.

use super::{Identity, Inventory, Physical, leaves};
use crate::facts::topology::{Node, Pool, State};

impl Inventory {
    /// Shows the drive called `name` as pulled, in every pool that it is in. `false` if there is none.
    pub fn pull(&mut self, name: &str) -> bool {
        let marks = self.leaves_on_drive(name);
        let is_found = marks.iter().flatten().any(|&is_pulled| is_pulled);

        let pools = self.pools.iter_mut().flat_map(|entry| &mut entry.reading);
        for (pool, is_pulled) in pools.zip(marks) {
            remove_leaves(pool, &is_pulled);
        }

        self.pulled.push(name.to_owned());
        is_found
    }

    /// For each leaf of each readable pool, whether it has that name or shares a drive with one that has.
    fn leaves_on_drive(&self, name: &str) -> Vec<Vec<bool>> {
        let named_drives: Vec<Physical> = self
            .readable()
            .flat_map(|(pool, entry)| pool.leaves().zip(&entry.drives))
            .filter(|(leaf, drive)| answers_to(name, leaf, drive))
            .filter_map(|(_, drive)| drive.physical())
            .collect();
        let is_pulled = |(leaf, drive): (&Node, &Identity)| {
            let physical = drive.physical();
            answers_to(name, leaf, drive) || physical.is_some_and(|own| named_drives.contains(&own))
        };

        self.readable()
            .map(|(pool, entry)| pool.leaves().zip(&entry.drives).map(is_pulled).collect())
            .collect()
    }
}

fn answers_to(name: &str, leaf: &Node, drive: &Identity) -> bool {
    drive.aliases(leaf).any(|alias| alias == name)
}

fn remove_leaves(pool: &mut Pool, is_pulled: &[bool]) {
    // The cache devices and spares come last, and the pool is whole without them.
    let leaves_in_vdevs = is_pulled.len() - pool.cache.len() - pool.spares.len();
    if pool.state == State::Online && is_pulled[..leaves_in_vdevs].contains(&true) {
        pool.state = State::Degraded;
    }

    let mut is_pulled = is_pulled.iter();
    leaves::change_each(pool, &mut |leaf| {
        if is_pulled.next() == Some(&true) {
            leaf.state = State::Removed;
        }
    });
}
