//! Which slots hold a full copy.
//!
//! The state words do not tell: a vdev is ONLINE while a drive of it is still being filled, and
//! DEGRADED when a spare has long made it whole. So `judge` counts from the leaves, and `correct`
//! then mends that count where the status as a whole contradicts it. `table` holds the result.

mod correct;
mod judge;
mod table;

pub use table::{Slot, VdevSlots};

use super::content::Content;
use super::notes::PoolNote;
use crate::facts::topology::Pool;
use correct::Corrector;
use judge::ResilverSigns;

/// The slots of each of the pool's vdevs, with a note on each guess.
///
/// `afr` gives the rate of the pool's n-th leaf. Where there is a choice, the sound drives are the
/// ones counted out, so that a guess errs towards more risk.
pub fn resolve(
    pool: &Pool,
    afr: impl Fn(usize) -> f64,
    notes: &mut Vec<PoolNote>,
) -> Vec<VdevSlots> {
    let signs = ResilverSigns::of(pool);
    let corrector = Corrector {
        pool,
        signs,
        afr: &afr,
    };

    let mut resolved = Vec::with_capacity(pool.vdevs.len());
    let mut first_leaf = 0;
    let mut shows_target = signs.has_marks;
    for vdev in &pool.vdevs {
        let mut slots = judge::slots_of(pool, vdev, signs, first_leaf);
        first_leaf += slots.contents.len();
        shows_target |= slots.contents.contains(&Content::Resilvering);

        notes.extend(corrector.weigh_doubts(vdev, &mut slots));
        notes.extend(corrector.account_for_degraded(vdev, &mut slots));
        resolved.push(slots);
    }

    if pool.is_resilvering() && !shows_target {
        let charged_to = corrector.charge_weakest_vdev(&mut resolved, Content::Resilvering);
        notes.push(PoolNote::ResilverWithoutTarget { charged_to });
    }
    if pool.degraded_since_read {
        let charged_to = corrector.charge_weakest_vdev(&mut resolved, Content::Missing);
        notes.push(PoolNote::DegradedSinceRead { charged_to });
    }
    resolved
}
