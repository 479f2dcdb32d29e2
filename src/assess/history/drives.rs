//! Drives that were lost, came back, or took one another's place.

use super::counts::SeenCounts;
use super::happening::{DriveChange, DriveChangeKind, Group, Happening};
use super::log::Log;
use super::seats::{Seated, SeenDrive, pair_up};
use crate::assess::report::PoolReport;
use std::collections::HashMap;

/// More changes of one kind than this in one reading, as when a shelf loses power, are one event.
const MOST_TOLD_SINGLY: usize = 4;

struct ChangedDrive<'a> {
    id: &'a str,
    tag: &'a str,
    change: DriveChange<'a>,
}

pub fn first_sight(pool: &PoolReport) -> Vec<SeenDrive> {
    Seated::all_of(pool)
        .iter()
        .map(|seated| seated.to_seen(SeenCounts::first(seated.drive)))
        .collect()
}

pub fn note(seen: &mut Vec<SeenDrive>, pool: &PoolReport, log: &mut Log) {
    let earlier = std::mem::take(seen);
    let present = Seated::all_of(pool);
    let pairs = pair_up(&present, &earlier);

    for (seated, pair) in present.iter().zip(&pairs) {
        let counts = match *pair {
            Some(position) => {
                let mut counts = earlier[position].counts.clone();
                counts.note(seated.drive, log);
                counts
            }
            None => SeenCounts::first(seated.drive),
        };
        seen.push(seated.to_seen(counts));
    }

    let mut changed = changes_of_present(&present, &earlier, &pairs);
    changed.extend(departures(&earlier, &pairs));
    for kind in DriveChangeKind::ALL {
        tell(kind, &changed, log);
    }
}

fn changes_of_present<'a>(
    present: &[Seated<'a>],
    earlier: &'a [SeenDrive],
    pairs: &[Option<usize>],
) -> Vec<ChangedDrive<'a>> {
    // The first drive of a seat is the one that the others stand in for.
    let mut holders: HashMap<&str, &str> = HashMap::new();
    for drive in earlier {
        holders.entry(&drive.seat).or_insert(&drive.tag);
    }

    let mut changed = Vec::new();
    for (seated, pair) in present.iter().zip(pairs) {
        let holder = holders.get(seated.seat.as_str()).copied();
        let predecessor = holder.filter(|_| seated.is_in_vdev());
        let change = match *pair {
            Some(position) => change_since(&earlier[position], seated, predecessor),
            None => Some(arrival(seated.group, predecessor)),
        };
        changed.extend(change.map(|change| ChangedDrive {
            id: &seated.drive.leaf.id,
            tag: seated.drive.tag(),
            change,
        }));
    }
    changed
}

fn change_since<'a>(
    earlier: &'a SeenDrive,
    seated: &Seated<'a>,
    predecessor: Option<&'a str>,
) -> Option<DriveChange<'a>> {
    let Seated { drive, group, .. } = *seated;

    if earlier.works && !seated.works() {
        Some(DriveChange::Lost {
            group,
            earlier_tag: &earlier.tag,
            place: drive.drive.place.as_deref(),
            state: &drive.leaf.state,
        })
    } else if !earlier.works && seated.works() {
        Some(DriveChange::Back(group))
    } else if earlier.was_free_spare() && seated.is_in_vdev() {
        Some(DriveChange::SpareSteppedIn { group, predecessor })
    } else if !earlier.was_free_spare() && group == Group::Spares {
        Some(DriveChange::SpareFreed)
    } else {
        None
    }
}

fn arrival<'a>(group: Group<'a>, predecessor: Option<&'a str>) -> DriveChange<'a> {
    match predecessor {
        Some(predecessor) => DriveChange::Replaces { group, predecessor },
        None => DriveChange::Added(group),
    }
}

/// The earlier drives that no present one is paired with.
fn departures<'a>(earlier: &'a [SeenDrive], pairs: &[Option<usize>]) -> Vec<ChangedDrive<'a>> {
    let mut has_left = vec![true; earlier.len()];
    for &position in pairs.iter().flatten() {
        has_left[position] = false;
    }

    earlier
        .iter()
        .zip(has_left)
        .filter(|&(_, has_left)| has_left)
        .map(|(drive, _)| ChangedDrive {
            id: &drive.id,
            tag: &drive.tag,
            change: DriveChange::Left,
        })
        .collect()
}

/// Logs the changes of one kind.
fn tell(kind: DriveChangeKind, changed: &[ChangedDrive], log: &mut Log) {
    let alike = changed.iter().filter(|drive| drive.change.kind() == kind);

    if alike.clone().count() > MOST_TOLD_SINGLY {
        let tags = alike.map(|drive| drive.tag).collect();
        log.add(&Happening::ManyDrives { kind, tags });
    } else {
        for &ChangedDrive { id, tag, change } in alike {
            log.add(&Happening::Drive { id, tag, change });
        }
    }
}
