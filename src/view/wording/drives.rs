//! Drives, named so that a person can find them.

use super::place;
use crate::assess::pools::{DriveReport, VdevReport};
use crate::assess::report::PoolReport;
use crate::facts::device_name::short;
use crate::facts::place::Place;
use crate::view::numbers::some_of;

/// A sentence that names more drives than this is no longer read.
pub(super) const MOST_NAMED: usize = 4;
/// Each lost drive is one to go and find, so more of those are named.
const MOST_LOST_NAMED: usize = 6;

/// `Z30A, Z30B, Z30C, Z30D and 4 more`.
pub(super) fn some_drives(tags: &[String]) -> String {
    some_of(tags.to_vec(), MOST_NAMED)
}

/// `Z30A (top left, port ata-3 on 00:17.0)`.
pub fn tag_and_place(report: &DriveReport) -> String {
    with_place(report.tag(), report.drive.place.as_deref())
}

pub(super) fn with_place(tag: &str, place: Option<&Place>) -> String {
    match place {
        Some(place) if place.text() != tag => format!("{tag} ({})", place::in_full(place)),
        _ => tag.to_owned(),
    }
}

/// The drives that the pool's missing slots have lost:
/// `serial Z30A (FAULTED in raidz2-0; top left)`.
pub fn lost_drives(pool: &PoolReport) -> Option<String> {
    let mut lost = Vec::new();
    for vdev in &pool.vdevs {
        lost.extend(vdev.lost_drives().map(|report| lost_drive(report, vdev)));
    }
    (!lost.is_empty()).then(|| some_of(lost, MOST_LOST_NAMED))
}

fn lost_drive(report: &DriveReport, vdev: &VdevReport) -> String {
    let mut details = format!("{} in {}", report.leaf.state.word(), short(&vdev.name));
    if let Some(place) = &report.drive.place {
        details += &format!("; {}", place::in_full(place));
    }

    match &report.drive.serial {
        Some(serial) => format!("serial {serial} ({details})"),
        None => format!("{} ({details})", report.tag()),
    }
}
