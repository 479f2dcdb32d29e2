//! The picture of a pool: a tile for each drive, framed by vdev.

use crate::assess::pools::{Leaf, SmartStatus, VdevReport};
use crate::assess::report::PoolReport;
use crate::facts::place::Place;
use crate::facts::topology::State;
use crate::view::wording::drives;

/// The upper ends of the AFR bands by which drives are shaded.
const SHADES: [f64; 3] = [0.02, 0.1, 0.5];
/// A pool with more drives than this gets smaller tiles.
const MANY_DRIVES: usize = 10;
/// As many characters as fit a tile.
const NAME_LENGTH: usize = 8;

pub fn are_many(pool: &PoolReport) -> bool {
    pool.drives().count() > MANY_DRIVES
}

/// A pool that was built without redundancy is told so in words, and not framed in red for ever.
pub fn is_exposed(pool: &PoolReport, vdev: &VdevReport) -> bool {
    let was_meant_to_be_redundant =
        vdev.missing > 0 || pool.vital_vdevs().any(|other| other.parity > 0);
    let is_last_copy = vdev.fault_tolerance <= 0 && was_meant_to_be_redundant;
    vdev.class.is_vital() && (is_last_copy || pool.unavailable)
}

/// A class of the style sheet.
pub fn shade(member: &Leaf) -> String {
    if !member.node.state.is_present() {
        return "gone".to_owned();
    }
    let afr = member.drive.rating.afr.0;
    let band = SHADES.iter().filter(|&&top| afr > top).count();
    format!("band{band}")
}

/// The end of the drive's tag, which is the part that differs from its neighbours'.
pub fn name(member: &Leaf) -> String {
    let tag = member.tag();
    match tag.char_indices().rev().nth(NAME_LENGTH - 1) {
        // An ellipsis for one or two characters would save nothing.
        Some((start, _)) if start > 2 => format!("…{}", &tag[start..]),
        _ => tag.to_owned(),
    }
}

/// The enclosure or controller that all of a group's placed drives share, to be said once. It may be empty.
pub fn shared_place<'a>(members: impl Iterator<Item = &'a Leaf>) -> String {
    let mut sockets = members
        .filter_map(|member| member.drive.place.as_deref())
        .map(Place::socket);
    let Some(first) = sockets.next().flatten() else {
        return String::new();
    };
    let is_shared = sockets.all(|other| other.is_some_and(|other| other.holder == first.holder));
    match &first.holder {
        Some(holder) if is_shared => format!("{}s {holder}", first.kind),
        _ => String::new(),
    }
}

/// The drive's place, less what its group has said as `shared`.
pub fn place(member: &Leaf, shared: &str) -> Option<String> {
    let place = member.drive.place.as_deref()?;
    let text = match place.socket() {
        Some(socket) if !shared.is_empty() => &socket.name,
        _ => drives::brief_place(place),
    };
    Some(format!("{}{text}", drives::place_caveat(place)))
}

/// What a tile says besides the rate. A sound drive has nothing.
pub fn flags(member: &Leaf) -> Vec<&str> {
    let Leaf { node, drive, .. } = member;
    let state = drives::leaf_state(member);
    if !node.state.is_present() {
        return vec![state];
    }

    let has_unusual_state = state != State::Online.word() && node.state != State::Avail;
    let firmware_fault = drive.firmware_fault.as_ref();
    let has_bad_firmware = firmware_fault.is_some_and(|fault| fault.is_affected);
    let flags = [
        has_unusual_state.then_some(state),
        member.error_cause.is_some().then_some("errors"),
        drive.rating.is_acknowledged().then_some("acknowledged"),
        drive.smr.then_some("SMR"),
        has_bad_firmware.then_some("bad firmware"),
        (drive.smart == SmartStatus::None).then_some("no SMART"),
        (drive.smart == SmartStatus::Stale).then_some("old SMART"),
    ];
    flags.into_iter().flatten().collect()
}
