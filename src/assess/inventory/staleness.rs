//! Old figures standing in for new ones, and marked as old.

use super::{Inventory, PoolInventory};
use crate::facts::topology::{Pool, State};
use crate::facts::units::Hours;
use crate::read::raw::Failure;
use std::collections::HashMap;

impl Inventory {
    pub fn grow_older(&mut self, by: Hours) {
        self.pools
            .iter_mut()
            .for_each(|pool| pool.age = pool.age + by);
        self.taken = self.taken.map(|(time, age)| (time, age + by));
    }

    /// Marks everything stale if the status is older than `max_age`.
    pub fn expire(&mut self, max_age: Hours) {
        if let Some((_, age)) = self.taken.filter(|&(_, age)| age > max_age) {
            let age = crate::view::words::duration(age);
            self.fail(Failure::new(format!(
                "the capture has not been renewed for {age}"
            )));
        }
    }

    /// Keeps the old figures, marked stale, with what the kernel says of each pool now.
    pub fn fail(&mut self, failure: Failure) {
        self.pools.iter_mut().for_each(|pool| pool.is_stale = true);
        for (name, state) in failure.kernel_states {
            match self
                .pools
                .iter_mut()
                .find(|pool| pool.name() == name)
                .map(|pool| &mut pool.reading)
            {
                Some(Ok(pool)) => take_state(pool, state),
                Some(Err(unreadable)) => unreadable.state = Some(state),
                None => self.pools.push(PoolInventory::unreadable(
                    name,
                    Some(state),
                    &failure.message,
                )),
            }
        }
        self.zpool.success = false;
        self.zpool.error = Some(failure.message);
    }

    /// Takes over from the inventory before, whose figures stand in for pools that came out damaged.
    pub fn succeed(&mut self, previous: Self) {
        if let (Some((time, age)), Some((earlier, earlier_age))) = (self.taken, previous.taken)
            && time == earlier
        {
            // The same capture again: it ages even if the clock was set back.
            self.grow_older((earlier_age - age).max(Hours::ZERO));
        }
        let mut earlier: HashMap<String, PoolInventory> = previous
            .pools
            .into_iter()
            .map(|pool| (pool.name().to_owned(), pool))
            .collect();
        for current in &mut self.pools {
            let Some(mut old) = earlier.remove(current.name()) else {
                continue;
            };
            let Ok(old_pool) = &mut old.reading else {
                continue;
            };
            let state = match &current.reading {
                Err(unreadable) => unreadable.state.clone(),
                Ok(pool) if pool.may_be_incomplete && current.drives.len() < old.drives.len() => {
                    Some(pool.state.clone())
                }
                Ok(_) => continue,
            };
            state
                .into_iter()
                .for_each(|state| take_state(old_pool, state));
            *current = PoolInventory {
                is_stale: true,
                ..old
            };
            self.zpool
                .error
                .get_or_insert_with(|| format!("pool {}: its status is cut short", current.name()));
            (self.zpool.success, self.zpool.last_success) = (false, None);
        }
        if !self.zpool.success {
            // Output that broke off says nothing of the pools after the break.
            let mut unseen: Vec<PoolInventory> = earlier
                .into_values()
                .filter(|pool| pool.reading.is_ok())
                .collect();
            unseen.sort_by(|a, b| a.name().cmp(b.name()));
            self.pools
                .extend(unseen.into_iter().map(|pool| PoolInventory {
                    is_stale: true,
                    ..pool
                }));
        }
        self.zpool.last_success = self.zpool.last_success.or(previous.zpool.last_success);
        self.smart.last_success = self.smart.last_success.or(previous.smart.last_success);
    }
}

/// Puts a newer state word on an older table.
fn take_state(pool: &mut Pool, state: State) {
    pool.degraded_since_read = state == State::Degraded
        && pool
            .vdevs
            .iter()
            .all(|vdev| vdev.node.state == State::Online);
    pool.state = state;
}
