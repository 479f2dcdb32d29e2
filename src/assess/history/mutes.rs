//! When each mute was set and when it ended, which explains why nobody heard of the events between.

use super::detail::EventDetail;
use super::events::EventLog;
use crate::facts::mute::Mute;

/// `seen` are the mutes at the last reading.
pub fn note(seen: &mut Vec<Mute>, in_force: &[Mute], log: &mut EventLog) {
    // A pool can be renamed under its mute.
    let is_same = |one: &Mute, other: &Mute| one.since == other.since && one.drive == other.drive;
    let is_renewal = |old: &Mute, new: &Mute| old.pool == new.pool && old.drive == new.drive;

    for old in seen.iter() {
        let goes_on = |new| is_same(old, new) || is_renewal(old, new);
        if !in_force.iter().any(goes_on) {
            let ended = EventDetail::MuteEnded(old);
            let time = log.now.min(super::whole_second(old.until));
            log.about(Some(&old.pool)).add_at(time, &ended);
        }
    }
    for new in in_force {
        if !seen.iter().any(|old| is_same(old, new)) {
            log.about(Some(&new.pool)).add(&EventDetail::Muted(new));
        }
    }
    in_force.clone_into(seen);
}
