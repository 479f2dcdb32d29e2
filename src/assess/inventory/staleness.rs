//! Old figures standing in for new ones, and marked as old.
//!
//! `zpool` is likeliest to hang or break off when a pool is in trouble. To drop the pool then would
//! end its alerts, and to show it as it was would pass for good news.

use super::{CollectorError, Inventory, PoolInventory};
use crate::facts::topology::{Pool, State};
use crate::facts::units::Hours;
use crate::read::raw::Failure;
use std::collections::BTreeMap;

/// The pools of the inventory before, by name.
type EarlierPools = BTreeMap<String, PoolInventory>;

impl Inventory {
    pub fn grow_older(&mut self, by: Hours) {
        for pool in &mut self.pools {
            pool.age = pool.age + by;
        }
        if let Some(taken) = &mut self.taken {
            taken.age = taken.age + by;
        }
    }

    /// Marks everything stale if the status is older than `max_age`, or may be for all that its
    /// date tells.
    pub fn expire(&mut self, max_age: Hours) {
        let Some(taken) = self.taken else {
            return;
        };
        if taken.is_from_future {
            self.mark_stale(CollectorError::CaptureFromFuture { date: taken.time });
        } else if taken.age > max_age {
            self.mark_stale(CollectorError::CaptureNotRenewed { age: taken.age });
        }
    }

    /// Keeps the old figures, marked stale, with what the kernel says of each pool now.
    pub fn fail(&mut self, failure: Failure) {
        self.mark_stale(CollectorError::OfSource(failure.error.clone()));

        let cause = failure.to_string();
        for (name, state) in failure.kernel_states {
            let Some(entry) = self.pools.iter_mut().find(|entry| entry.name() == name) else {
                let new_pool = PoolInventory::unreadable(name, Some(state), &cause);
                self.pools.push(new_pool);
                continue;
            };
            match &mut entry.reading {
                Ok(pool) => take_state(pool, state),
                Err(unreadable) => unreadable.state = Some(state),
            }
        }
    }

    fn mark_stale(&mut self, error: CollectorError) {
        for pool in &mut self.pools {
            pool.is_stale = true;
        }
        self.zpool.success = false;
        self.zpool.error = Some(error);
    }

    /// Takes over from the inventory before, whose figures stand in for pools that came out damaged.
    pub fn succeed(&mut self, previous: Self) {
        if let (Some(taken), Some(earlier)) = (&mut self.taken, previous.taken)
            && taken.time == earlier.time
        {
            // The same capture again. If the clock was set back, its age is still known, and grows.
            taken.is_from_future &= earlier.is_from_future;
            let lost_age = (earlier.age - taken.age).max(Hours::ZERO);
            self.grow_older(lost_age);
        }

        let mut earlier_pools = EarlierPools::new();
        for pool in previous.pools {
            earlier_pools.insert(pool.name().to_owned(), pool);
        }
        self.replace_damaged_pools(&mut earlier_pools);
        // Output that broke off says nothing of the pools after the break.
        if !self.zpool.success {
            self.keep_unseen_pools(earlier_pools);
        }

        self.zpool.last_success = self.zpool.last_success.or(previous.zpool.last_success);
        self.smart.last_success = self.smart.last_success.or(previous.smart.last_success);
    }

    /// Leaves in `earlier_pools` only those that this inventory does not have.
    fn replace_damaged_pools(&mut self, earlier_pools: &mut EarlierPools) {
        for current in &mut self.pools {
            let earlier = earlier_pools.remove(current.name());
            let Some(stand_in) = earlier.and_then(|earlier| stand_in(earlier, current)) else {
                continue;
            };
            *current = stand_in;

            let pool = current.name().to_owned();
            self.zpool
                .error
                .get_or_insert(CollectorError::PoolCutShort { pool });
            self.zpool.success = false;
            self.zpool.last_success = None;
        }
    }

    fn keep_unseen_pools(&mut self, unseen: EarlierPools) {
        for mut pool in unseen.into_values() {
            if pool.reading.is_ok() {
                pool.is_stale = true;
                self.pools.push(pool);
            }
        }
    }
}

/// `earlier`, marked stale, if it is readable and `current` is unreadable or cut short.
fn stand_in(mut earlier: PoolInventory, current: &PoolInventory) -> Option<PoolInventory> {
    let earlier_pool = earlier.reading.as_mut().ok()?;
    let has_fewer_leaves = |pool: &Pool| pool.leaves().count() < earlier_pool.leaves().count();
    let state_now = match &current.reading {
        Err(unreadable) => unreadable.state.as_ref(),
        Ok(pool) if pool.may_be_incomplete && has_fewer_leaves(pool) => Some(&pool.state),
        Ok(_) => return None,
    };

    if let Some(state) = state_now {
        take_state(earlier_pool, state.clone());
    }
    earlier.is_stale = true;
    Some(earlier)
}

/// Puts a newer state word on an older table.
fn take_state(pool: &mut Pool, state: State) {
    let table_is_healthy = pool
        .vdevs
        .iter()
        .all(|vdev| vdev.node.state == State::Online);
    pool.degraded_since_read = state == State::Degraded && table_is_healthy;
    pool.state = state;
}
