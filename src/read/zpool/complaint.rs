//! The `status:` and `action:` entries, which are ZFS's own verdict on a pool.
//!
//! ```text
//! status: One or more devices are faulted in response to IO failures.
//! action: Make sure the affected devices are connected, then run 'zpool clear'.
//! ```
//!
//! ZFS gives these only as English sentences, in its JSON too. This is the one place that matches
//! their wording; all later code goes by the [`PoolConcern`]. A sentence that is not known is kept as a
//! complaint, never dropped.

use super::fields::on_one_line;
use crate::facts::topology::{Complaint, Pool, PoolConcern, State};

/// Longer than any that ZFS prints, short of a list of features.
const MAX_TEXT_CHARS: usize = 700;

/// `zpool status -x` passes over a pool of which nothing but this is said.
const HARMLESS: [&str; 6] = [
    "legacy on-disk format",
    "older on-disk format",
    "features are not enabled",
    "feature flags are not enabled",
    "compatibility list specified",
    "despite not being requested",
];

/// The first phrase that the text holds decides.
const CONCERNS: [(&str, PoolConcern); 9] = [
    ("multihost writes", PoolConcern::SuspendedByMultihost),
    ("in response to IO failures", PoolConcern::Suspended),
    ("in response to I/O failures", PoolConcern::Suspended),
    ("intent log", PoolConcern::UnreadableLog),
    ("sequentially resilvered", PoolConcern::UnverifiedRebuild),
    ("non-native block size", PoolConcern::Other),
    ("One or more device", PoolConcern::Devices),
    ("One or more failure domains", PoolConcern::Devices),
    ("The pool metadata is", PoolConcern::Devices),
];

/// Gives `pool` the complaint that `status` makes, if it makes one.
pub fn apply(status: &str, action: &str, pool: &mut Pool) {
    let status = on_one_line([status], MAX_TEXT_CHARS);
    if status.is_empty() || HARMLESS.iter().any(|phrase| status.contains(phrase)) {
        return;
    }

    let known = CONCERNS.iter().find(|(phrase, _)| status.contains(phrase));
    let concern = known.map_or(PoolConcern::Other, |&(_, concern)| concern);
    if concern.is_suspension() && pool.state.is_working() {
        // Before 0.7.10 there was no such state word.
        let word = pool.state.word();
        pool.notes.push(format!(
            "ZFS calls it {word}, but its status text says that I/O is suspended."
        ));
        pool.state = State::Suspended;
    }

    pool.complaint = Some(Complaint {
        concern,
        text: on_one_line([&status, action], MAX_TEXT_CHARS),
    });
}
