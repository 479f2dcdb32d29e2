//! A drive in words: which one it is, where it is, and its state and age.
//!
//! Whoever reads these may be about to pull a disk from a degraded pool, and the wrong one can lose
//! it. So a drive is named with its place where that is known, and a place that is only remembered
//! says so.

use crate::assess::pools::{Content, Drive, Leaf, VdevReport};
use crate::assess::report::PoolReport;
use crate::facts::device_name::short;
use crate::facts::place::Place;
use crate::facts::topology::State;
use crate::facts::units::Hours;
use crate::view::numbers::{duration, some_of};

/// A sentence that names more drives than this is no longer read.
pub(super) const MOST_NAMED: usize = 4;
/// Each lost drive is one to go and find, so more of those are named.
const MOST_LOST_NAMED: usize = 6;

/// `Z30A, Z30B, Z30C, Z30D and 4 more`.
pub(super) fn some_drives(tags: &[String]) -> String {
    some_of(tags.to_vec(), MOST_NAMED)
}

/// `Z30A (top left, port ata-3 on 00:17.0)`.
pub fn tag_and_place(report: &Leaf) -> String {
    with_place(report.tag(), report.drive.place.as_deref())
}

pub(super) fn with_place(tag: &str, place: Option<&Place>) -> String {
    match place {
        Some(place) if place.text() != tag => format!("{tag} ({})", full_place(place)),
        _ => tag.to_owned(),
    }
}

/// The drives that the pool's missing slots have lost:
/// `Lost: serial Z30A (FAULTED in raidz2-0; top left).`.
pub fn lost_drives(pool: &PoolReport) -> Option<String> {
    let mut lost = Vec::new();
    for vdev in &pool.vdevs {
        lost.extend(vdev.lost_drives().map(|report| lost_drive(report, vdev)));
    }

    let mut leaves = pool.vdevs.iter().flat_map(VdevReport::lost_drives);
    let is_by_hand = leaves.all(|leaf| leaf.node.state == State::Offline);
    let lead_in = if is_by_hand { "Taken offline" } else { "Lost" };
    (!lost.is_empty()).then(|| format!("{lead_in}: {}.", some_of(lost, MOST_LOST_NAMED)))
}

fn lost_drive(report: &Leaf, vdev: &VdevReport) -> String {
    let mut details = format!("{} in {}", report.node.state.word(), short(&vdev.name));
    if let Some(place) = &report.drive.place {
        details += &format!("; {}", full_place(place));
    }

    match &report.drive.serial {
        Some(serial) => format!("serial {serial} ({details})"),
        None => format!("{} ({details})", report.tag()),
    }
}

/// All that helps to find the drive: `last seen: top left, port ata-3 on 00:17.0`.
pub fn full_place(place: &Place) -> String {
    [place_caveat(place), place.text()].concat()
}

/// The most telling part alone, without the caveat: `top left`.
pub fn brief_place(place: &Place) -> &str {
    let given_name = place.label.as_deref().or(place.bay.alias.as_deref());
    given_name.unwrap_or(place.text())
}

/// What goes before a place whose drive the system no longer shows.
pub fn place_caveat(place: &Place) -> &'static str {
    if place.is_remembered {
        "last seen: "
    } else {
        ""
    }
}

/// The leaf's state word, unless what it holds says more.
pub fn leaf_state(member: &Leaf) -> &str {
    match member.content {
        Some(Content::Resilvering) => "resilvering",
        Some(Content::AwaitingResilver) => "awaiting resilver",
        _ => member.node.state.word(),
    }
}

pub fn age(drive: &Drive) -> String {
    match drive.power_on_hours {
        None => "unknown".to_owned(),
        Some(0) => "new".to_owned(),
        Some(hours) => duration(Hours(hours as f64)),
    }
}
