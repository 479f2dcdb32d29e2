//! What happened to a pool's drives: lost, back, replaced, or with counts of trouble that grew.
//!
//! The hard part is to tell which drive of the last reading each present one is. Ids alone would
//! log a swap for every drive that a reboot renamed, and slots alone would miss a real swap. So the
//! two readings are paired first, in [`pair_up`], and only then compared.

use super::detail::{
    ChangedDrive, CountGrowth, DriveChange, DriveChangeKind, DriveCounter, DriveGroup, EventDetail,
};
use super::events::EventLog;
use super::series::day_of;
use crate::assess::memory::slot_key;
use crate::assess::pools::{Content, Leaf};
use crate::assess::report::PoolReport;
use crate::facts::device_name::short;
use crate::facts::topology::{ErrorCounts, State};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;

/// More changes of one kind than this in one reading, as when a shelf loses power, are one event.
const MOST_LOGGED_SINGLY: usize = 4;

/// What stands for the slot of a drive that is in no vdev.
const SPARES: &str = "spares";
const CACHE: &str = "cache";

/// A drive of the last reading.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SeenDrive {
    pub id: String,
    tag: String,
    /// `VDEV/SLOT` by number, `spares` or `cache`.
    #[serde(rename = "seat")]
    slot: String,
    has_serial: bool,
    works: bool,
    counts: SeenCounts,
}

impl SeenDrive {
    fn was_free_spare(&self) -> bool {
        self.slot == SPARES
    }
}

/// A drive of the present reading.
struct PresentDrive<'a> {
    drive: &'a Leaf,
    slot: String,
    group: DriveGroup<'a>,
}

impl<'a> PresentDrive<'a> {
    /// Each drive once: a spare at work sits in its vdev.
    fn all_of(pool: &'a PoolReport) -> Vec<Self> {
        let mut all = Vec::new();
        let mut add = |drive, slot, group| all.push(Self { drive, slot, group });

        for (vdev_index, vdev) in pool.vdevs.iter().enumerate() {
            let is_bare_disk = vdev.is_bare_disk();
            let name = if is_bare_disk {
                &pool.name
            } else {
                short(&vdev.name)
            };
            for drive in vdev.leaves() {
                let slot = slot_key(vdev_index, drive.slot.unwrap_or(0));
                add(drive, slot, DriveGroup::Vdev(name));
            }
        }
        for spare in &pool.spares {
            if spare.node.state != State::InUse {
                add(spare, SPARES.to_owned(), DriveGroup::Spares);
            }
        }
        for drive in &pool.cache {
            add(drive, CACHE.to_owned(), DriveGroup::Cache);
        }
        all
    }

    fn works(&self) -> bool {
        self.drive.node.state.is_present()
    }

    fn is_in_vdev(&self) -> bool {
        matches!(self.group, DriveGroup::Vdev(_))
    }

    fn to_seen(&self, counts: SeenCounts) -> SeenDrive {
        SeenDrive {
            id: self.drive.id.clone(),
            tag: self.drive.tag().to_owned(),
            slot: self.slot.clone(),
            has_serial: self.has_own_serial(),
            works: self.works(),
            counts,
        }
    }

    fn has_own_serial(&self) -> bool {
        let drive = &self.drive.drive;
        drive.serial.is_some() && !drive.is_known_only_by_bridge
    }

    /// Whether it may be `earlier` under another id. Names change at a reboot, and a dead drive may
    /// lose its own, so only a serial or a resilver proves a swap.
    fn may_be(&self, earlier: &SeenDrive) -> bool {
        let is_filling = matches!(
            self.drive.content,
            Some(Content::Resilvering | Content::AwaitingResilver)
        );
        let both_have_serials = earlier.has_serial && self.has_own_serial();
        !is_filling && !both_have_serials
    }
}

/// The drives that a pool has when it is first seen are no news.
pub fn first_reading(pool: &PoolReport) -> Vec<SeenDrive> {
    PresentDrive::all_of(pool)
        .iter()
        .map(|current| current.to_seen(SeenCounts::first(current.drive)))
        .collect()
}

/// Logs how the drives of `pool` differ from those `seen`, and then takes them as seen.
pub fn note(seen: &mut Vec<SeenDrive>, pool: &PoolReport, log: &mut EventLog) {
    let earlier = std::mem::take(seen);
    let present = PresentDrive::all_of(pool);
    let pairs = pair_up(&present, &earlier);

    for (current, pair) in present.iter().zip(&pairs) {
        let counts = match *pair {
            Some(position) => {
                let mut counts = earlier[position].counts.clone();
                counts.note(current.drive, log);
                counts
            }
            None => SeenCounts::first(current.drive),
        };
        seen.push(current.to_seen(counts));
    }

    let mut changed = changes_of_present(&present, &earlier, &pairs);
    changed.extend(departures(&earlier, &pairs));
    for kind in DriveChangeKind::ALL {
        log_changes(kind, &changed, log);
    }
}

fn changes_of_present<'a>(
    present: &[PresentDrive<'a>],
    earlier: &'a [SeenDrive],
    pairs: &[Option<usize>],
) -> Vec<ChangedDrive<'a>> {
    // The first drive of a slot is the one that the others stand in for.
    let mut holders: HashMap<&str, &str> = HashMap::new();
    for drive in earlier {
        holders.entry(&drive.slot).or_insert(&drive.tag);
    }

    let mut changed = Vec::new();
    for (current, pair) in present.iter().zip(pairs) {
        let holder = holders.get(current.slot.as_str()).copied();
        let predecessor = holder.filter(|_| current.is_in_vdev());
        let change = match *pair {
            Some(position) => change_since(&earlier[position], current, predecessor),
            None => Some(arrival(current.group, predecessor)),
        };
        changed.extend(change.map(|change| ChangedDrive {
            id: &current.drive.id,
            tag: current.drive.tag(),
            change,
        }));
    }
    changed
}

fn change_since<'a>(
    earlier: &'a SeenDrive,
    current: &PresentDrive<'a>,
    predecessor: Option<&'a str>,
) -> Option<DriveChange<'a>> {
    let PresentDrive { drive, group, .. } = *current;

    if earlier.works && !current.works() {
        Some(DriveChange::Lost {
            group,
            earlier_tag: &earlier.tag,
            place: drive.drive.place.as_deref(),
            state: &drive.node.state,
        })
    } else if !earlier.works && current.works() {
        Some(DriveChange::Back(group))
    } else if earlier.was_free_spare() && current.is_in_vdev() {
        Some(DriveChange::SpareSteppedIn { group, predecessor })
    } else if !earlier.was_free_spare() && group == DriveGroup::Spares {
        Some(DriveChange::SpareFreed)
    } else {
        None
    }
}

fn arrival<'a>(group: DriveGroup<'a>, predecessor: Option<&'a str>) -> DriveChange<'a> {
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
fn log_changes(kind: DriveChangeKind, changed: &[ChangedDrive], log: &mut EventLog) {
    let alike = changed.iter().filter(|drive| drive.change.kind() == kind);

    if alike.clone().count() > MOST_LOGGED_SINGLY {
        let tags = alike.map(|drive| drive.tag).collect();
        log.add(&EventDetail::ManyDrives { kind, tags });
    } else {
        for &drive in alike {
            log.add(&EventDetail::Drive(drive));
        }
    }
}

/// For each present drive, its position among the earlier ones. `None` for a newcomer.
///
/// Each pass takes only the drives that those before it left. If `sda` and `sdb`, with no serials,
/// trade names at a boot, the first pairs them as they stand. A drive with a serial is found by the
/// second, wherever it has moved. One that has died and lost its serial is found by the third.
fn pair_up(present: &[PresentDrive], earlier: &[SeenDrive]) -> Vec<Option<usize>> {
    let ids = earlier.iter().map(|drive| drive.id.as_str());
    let mut pairing = Pairing {
        present,
        earlier,
        pairs: vec![None; present.len()],
        unpaired: ids.zip(0..).collect(),
    };

    pairing.by_position();
    pairing.by_id();
    pairing.by_slot();
    pairing.pairs
}

struct Pairing<'a> {
    present: &'a [PresentDrive<'a>],
    earlier: &'a [SeenDrive],
    /// One for each present drive.
    pairs: Vec<Option<usize>>,
    /// By id, the position of each earlier drive that is not yet paired.
    unpaired: HashMap<&'a str, usize>,
}

impl Pairing<'_> {
    /// A reboot can deal `sda` and `sdb` out anew. While the layout stands, a drive's position is
    /// surer than such a name.
    fn by_position(&mut self) {
        let slots = self.present.iter().map(|current| &current.slot);
        let earlier_slots = self.earlier.iter().map(|drive| &drive.slot);
        if !slots.eq(earlier_slots) {
            return;
        }

        for (position, (current, earlier)) in self.present.iter().zip(self.earlier).enumerate() {
            if !earlier.has_serial && current.may_be(earlier) {
                self.pairs[position] = self.unpaired.remove(earlier.id.as_str());
            }
        }
    }

    fn by_id(&mut self) {
        for (current, pair) in self.present.iter().zip(&mut self.pairs) {
            if pair.is_none() {
                *pair = self.unpaired.remove(current.drive.id.as_str());
            }
        }
    }

    /// A drive whose id has changed is still the one in that slot, unless a swap is proven.
    fn by_slot(&mut self) {
        let mut left_over: Vec<usize> = self.unpaired.values().copied().collect();
        left_over.sort_unstable();

        for (current, pair) in self.present.iter().zip(&mut self.pairs) {
            if pair.is_some() {
                continue;
            }
            let fitting = left_over.iter().position(|&position| {
                let earlier = &self.earlier[position];
                earlier.slot == current.slot && current.may_be(earlier)
            });
            *pair = fitting.map(|found| left_over.remove(found));
        }
    }
}

/// Those of [`DriveCounter::OF_SMART`], and then those of [`DriveCounter::OF_ZFS`].
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Counts([Option<u64>; 8]);

impl Counts {
    fn of(drive: &Leaf) -> Self {
        let [reallocated, uncorrectable, timeouts, pending, offline] = drive.drive.defects.counts();
        let ErrorCounts {
            read,
            write,
            checksum,
        } = drive.node.errors;
        Self([
            reallocated,
            uncorrectable,
            timeouts,
            pending,
            offline,
            read,
            write,
            checksum,
        ])
    }

    /// Each count, or where it is unknown, that of `fallback`.
    fn or(self, fallback: Self) -> Self {
        Self(std::array::from_fn(|index| {
            self.0[index].or(fallback.0[index])
        }))
    }

    fn has_fallen_since(self, earlier: Self) -> bool {
        self.0.iter().zip(&earlier.0).any(|(now, then)| now < then)
    }

    fn growths_since(self, earlier: Self) -> Vec<CountGrowth> {
        let counters = DriveCounter::OF_SMART
            .into_iter()
            .chain(DriveCounter::OF_ZFS);

        let mut growths = Vec::new();
        for (index, counter) in counters.enumerate() {
            if let (Some(from), Some(to)) = (earlier.0[index], self.0[index])
                && to > from
            {
                growths.push(CountGrowth { counter, from, to });
            }
        }
        growths
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct SeenCounts {
    /// Each count as it was last known.
    counts: Counts,
    #[serde(rename = "spell", default, skip_serializing_if = "Option::is_none")]
    open_event: Option<OpenEvent>,
}

/// A dying drive's counts grow at every refresh, so one event is rewritten for the rest of its day.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct OpenEvent {
    /// The time of that event.
    since: Timestamp,
    /// The counts before it.
    from: Counts,
}

impl SeenCounts {
    fn first(drive: &Leaf) -> Self {
        Self {
            counts: Counts::of(drive),
            open_event: None,
        }
    }

    fn note(&mut self, drive: &Leaf, log: &mut EventLog) {
        let earlier = self.counts;
        // A count that cannot be read has not fallen, so the last known one stands.
        self.counts = Counts::of(drive).or(earlier);

        // `zpool clear` closes the event, and so does midnight.
        let was_cleared = self.counts.has_fallen_since(earlier);
        self.open_event
            .take_if(|open_event| was_cleared || day_of(open_event.since) != day_of(log.now));
        if self.counts.growths_since(earlier).is_empty() {
            return;
        }

        let open_event = self.open_event.get_or_insert(OpenEvent {
            since: log.now,
            from: earlier,
        });
        // A count that was first read while the event was open has grown from that reading.
        open_event.from = open_event.from.or(earlier);

        let growths = self.counts.growths_since(open_event.from);
        log.amend(
            open_event.since,
            &EventDetail::CountsGrew { drive, growths },
        );
    }
}
