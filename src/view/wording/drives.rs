//! Drives, named so that a person can find them.

use crate::assess::pools::DriveReport;
use crate::assess::report::PoolReport;
use crate::facts::device_name::short;
use crate::view::wording;
use crate::view::words::some_of;

/// `Z30A (top left, port ata-3 on 00:17.0)`.
pub fn tag_and_place(drive: &DriveReport) -> String {
    match drive
        .drive
        .place
        .as_ref()
        .filter(|place| place.text() != drive.tag())
    {
        Some(place) => format!("{} ({})", drive.tag(), wording::place::in_full(place)),
        None => drive.tag().to_owned(),
    }
}

/// The drives that the missing slots of the pool have lost, by serial where it is known.
pub fn lost_drives(pool: &PoolReport) -> Option<String> {
    let mut lost = Vec::new();
    for vdev in &pool.vdevs {
        for it in vdev
            .gaps
            .iter()
            .filter_map(|gap| vdev.drives.get(gap.lost_drive?))
        {
            let known_as = it
                .drive
                .serial
                .as_ref()
                .map_or(it.tag().to_owned(), |serial| format!("serial {serial}"));
            let place = it
                .drive
                .place
                .as_ref()
                .map(|place| format!("; {}", wording::place::in_full(place)))
                .unwrap_or_default();
            lost.push(format!(
                "{known_as} ({} in {}{place})",
                it.leaf.state.word(),
                short(&vdev.name)
            ));
        }
    }
    (!lost.is_empty()).then(|| some_of(lost, 6))
}
