//! Drives that were lost, came back, or took one another's place.

use super::counts::SeenCounts;
use super::events::{EventKind, PoolLog};
use crate::assess::memory::slot_key;
use crate::assess::pools::{Content, DriveReport};
use crate::assess::report::PoolReport;
use crate::facts::device_name::short;
use crate::facts::topology::State;
use crate::view::words;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;

const SPARES: &str = "spares";
const CACHE: &str = "cache";
/// More changes of one kind than this in one reading, as when a shelf loses power, are one event.
const MOST_TOLD_SINGLY: usize = 4;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SeenDrive {
    pub id: String,
    tag: String,
    /// `VDEV/SLOT` by number, `spares` or `cache`.
    seat: String,
    has_serial: bool,
    works: bool,
    counts: SeenCounts,
}

/// A drive of the present reading.
struct Seated<'a> {
    drive: &'a DriveReport,
    seat: String,
    /// Its vdev, for a sentence.
    group: &'a str,
}

struct Change {
    kind: EventKind,
    id: String,
    tag: String,
    text: String,
}

fn seated(pool: &PoolReport) -> Vec<Seated<'_>> {
    let mut all = Vec::new();
    for (number, vdev) in pool.vdevs.iter().enumerate() {
        let group = if vdev.kind == "disk" {
            &pool.name
        } else {
            short(&vdev.name)
        };
        let seat = |drive: &DriveReport| slot_key(number, drive.leaf.slot.unwrap_or(0));
        all.extend(vdev.drives.iter().map(|drive| Seated {
            drive,
            seat: seat(drive),
            group,
        }));
    }

    let idle_spares = pool
        .spares
        .iter()
        .filter(|spare| spare.leaf.state != State::InUse);
    all.extend(idle_spares.map(|drive| Seated {
        drive,
        seat: SPARES.into(),
        group: "the spares",
    }));
    all.extend(pool.cache.iter().map(|drive| Seated {
        drive,
        seat: CACHE.into(),
        group: "the cache",
    }));
    all
}

impl Seated<'_> {
    fn works(&self) -> bool {
        self.drive.leaf.state.is_present()
    }

    fn is_in_vdev(&self) -> bool {
        self.seat != SPARES && self.seat != CACHE
    }

    fn remembered(&self, counts: SeenCounts) -> SeenDrive {
        SeenDrive {
            id: self.drive.leaf.id.clone(),
            tag: self.drive.tag().to_owned(),
            seat: self.seat.clone(),
            has_serial: self.drive.drive.serial.is_some(),
            works: self.works(),
            counts,
        }
    }

    /// Names change at a reboot, and a dead drive may lose its own. Only a serial or a resilver proves a swap.
    fn may_be(&self, earlier: &SeenDrive) -> bool {
        let is_filling = matches!(
            self.drive.leaf.content,
            Some(Content::Resilvering | Content::AwaitingResilver)
        );
        let serials_differ = earlier.has_serial && self.drive.drive.serial.is_some();
        !is_filling && !serials_differ
    }

    fn change(&self, kind: EventKind, text: String) -> Change {
        Change {
            kind,
            id: self.drive.leaf.id.clone(),
            tag: self.drive.tag().to_owned(),
            text,
        }
    }

    fn change_since(&self, earlier: &SeenDrive, predecessor: Option<&str>) -> Option<Change> {
        let (tag, group, state) = (self.drive.tag(), self.group, &self.drive.leaf.state);
        let place = self
            .drive
            .drive
            .place
            .as_ref()
            .map(|place| format!(" ({})", place.text()))
            .unwrap_or_default();
        let (kind, text) = match (earlier.works, self.works()) {
            (true, false) if *state == State::Offline => (
                EventKind::DriveLost,
                format!("{}{place} was taken offline in {group}.", earlier.tag),
            ),
            (true, false) => (
                EventKind::DriveLost,
                format!(
                    "{}{place} was lost from {group}: {}.",
                    earlier.tag,
                    state.word()
                ),
            ),
            (false, true) => (EventKind::DriveBack, format!("{tag} is back in {group}.")),
            _ if earlier.seat == SPARES && self.is_in_vdev() => {
                let other = predecessor.unwrap_or("a drive");
                (
                    EventKind::DriveReplaced,
                    format!("The spare {tag} stepped in for {other} in {group}."),
                )
            }
            _ if earlier.seat != SPARES && self.seat == SPARES => (
                EventKind::DriveBack,
                format!("{tag} is a free spare again."),
            ),
            _ => return None,
        };
        Some(self.change(kind, text))
    }

    fn arrival(&self, predecessor: Option<&str>) -> Change {
        let (tag, group) = (self.drive.tag(), self.group);
        match predecessor {
            Some(other) => self.change(
                EventKind::DriveReplaced,
                format!("{tag} replaces {other} in {group}."),
            ),
            None => self.change(
                EventKind::DriveAdded,
                format!("{tag} was added to {group}."),
            ),
        }
    }
}

pub fn first_sight(pool: &PoolReport) -> Vec<SeenDrive> {
    seated(pool)
        .iter()
        .map(|seated| seated.remembered(SeenCounts::first(seated.drive)))
        .collect()
}

/// For each present drive, its place among the earlier ones: by its id, or else by its seat.
fn pair_up(present: &[Seated], earlier: &[SeenDrive]) -> Vec<Option<usize>> {
    let mut unpaired: HashMap<&str, usize> = earlier
        .iter()
        .enumerate()
        .map(|(place, drive)| (drive.id.as_str(), place))
        .collect();
    let mut pairs: Vec<Option<usize>> = vec![None; present.len()];

    // A reboot can deal `sda` and `sdb` out anew. While the layout stands, the seat is surer than such a name.
    if present
        .iter()
        .map(|seated| &seated.seat)
        .eq(earlier.iter().map(|drive| &drive.seat))
    {
        for (place, (seated, drive)) in present.iter().zip(earlier).enumerate() {
            if !drive.has_serial && seated.may_be(drive) {
                pairs[place] = unpaired.remove(drive.id.as_str());
            }
        }
    }
    for (seated, pair) in present
        .iter()
        .zip(&mut pairs)
        .filter(|(_, pair)| pair.is_none())
    {
        *pair = unpaired.remove(seated.drive.leaf.id.as_str());
    }

    let mut left_over: Vec<usize> = unpaired.into_values().collect();
    left_over.sort_unstable();
    for (seated, pair) in present
        .iter()
        .zip(&mut pairs)
        .filter(|(_, pair)| pair.is_none())
    {
        let fits =
            |&place: &usize| earlier[place].seat == seated.seat && seated.may_be(&earlier[place]);
        *pair = left_over
            .iter()
            .position(fits)
            .map(|found| left_over.remove(found));
    }
    pairs
}

pub fn note(seen: &mut Vec<SeenDrive>, pool: &PoolReport, log: &mut PoolLog) {
    let earlier = std::mem::take(seen);
    let present = seated(pool);
    let pairs = pair_up(&present, &earlier);
    // The first of a seat is the drive that the others stand in for.
    let holders: HashMap<&str, &str> = earlier
        .iter()
        .rev()
        .map(|drive| (&*drive.seat, &*drive.tag))
        .collect();

    let mut changes = Vec::new();
    let mut has_left = vec![true; earlier.len()];
    for (seated, pair) in present.iter().zip(pairs) {
        let predecessor = holders
            .get(seated.seat.as_str())
            .copied()
            .filter(|_| seated.is_in_vdev());
        let Some(place) = pair else {
            changes.push(seated.arrival(predecessor));
            seen.push(seated.remembered(SeenCounts::first(seated.drive)));
            continue;
        };

        has_left[place] = false;
        changes.extend(seated.change_since(&earlier[place], predecessor));
        let mut counts = earlier[place].counts.clone();
        counts.note(seated.drive, log);
        seen.push(seated.remembered(counts));
    }

    for (SeenDrive { id, tag, .. }, _) in earlier
        .iter()
        .zip(has_left)
        .filter(|&(_, has_left)| has_left)
    {
        let text = format!("{tag} left the pool.");
        changes.push(Change {
            kind: EventKind::DriveRemoved,
            id: id.clone(),
            tag: tag.clone(),
            text,
        });
    }
    tell(&changes, log);
}

fn tell(changes: &[Change], log: &mut PoolLog) {
    let kinds = [
        (EventKind::DriveLost, "were lost"),
        (EventKind::DriveBack, "came back"),
        (EventKind::DriveReplaced, "took others' places"),
        (EventKind::DriveAdded, "were added"),
        (EventKind::DriveRemoved, "left the pool"),
    ];

    for (kind, verb) in kinds {
        let alike: Vec<&Change> = changes
            .iter()
            .filter(|change| change.kind == kind)
            .collect();
        if alike.len() > MOST_TOLD_SINGLY {
            let tags = words::some_of(
                alike.iter().map(|change| change.tag.clone()).collect(),
                MOST_TOLD_SINGLY,
            );
            log.add(
                kind,
                format!("{} drives {verb} at once: {tags}.", alike.len()),
            );
            continue;
        }
        for change in alike {
            log.add(kind, change.text.clone()).drive = Some(change.id.as_str().into());
        }
    }
}
