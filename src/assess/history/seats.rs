//! Where in a pool each drive sits, and which drive of the last reading it is.

use super::counts::SeenCounts;
use super::happening::Group;
use crate::assess::memory::slot_key;
use crate::assess::pools::{Content, DriveReport};
use crate::assess::report::PoolReport;
use crate::facts::device_name::short;
use crate::facts::topology::State;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;

const SPARES: &str = "spares";
const CACHE: &str = "cache";

/// A drive of the last reading.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SeenDrive {
    pub id: String,
    pub tag: String,
    /// `VDEV/SLOT` by number, `spares` or `cache`.
    pub seat: String,
    has_serial: bool,
    pub works: bool,
    pub counts: SeenCounts,
}

impl SeenDrive {
    pub fn was_free_spare(&self) -> bool {
        self.seat == SPARES
    }
}

/// A drive of the present reading.
pub struct Seated<'a> {
    pub drive: &'a DriveReport,
    pub seat: String,
    pub group: Group<'a>,
}

impl<'a> Seated<'a> {
    /// Each drive once: a spare at work sits in its vdev.
    pub fn all_of(pool: &'a PoolReport) -> Vec<Self> {
        let mut all = Vec::new();
        let mut add = |drive, seat, group| all.push(Self { drive, seat, group });

        for (vdev_index, vdev) in pool.vdevs.iter().enumerate() {
            let is_bare_disk = vdev.kind == "disk";
            let name = if is_bare_disk {
                &pool.name
            } else {
                short(&vdev.name)
            };
            for drive in &vdev.drives {
                let seat = slot_key(vdev_index, drive.leaf.slot.unwrap_or(0));
                add(drive, seat, Group::Vdev(name));
            }
        }
        for spare in &pool.spares {
            if spare.leaf.state != State::InUse {
                add(spare, SPARES.to_owned(), Group::Spares);
            }
        }
        for drive in &pool.cache {
            add(drive, CACHE.to_owned(), Group::Cache);
        }
        all
    }

    pub fn works(&self) -> bool {
        self.drive.leaf.state.is_present()
    }

    pub fn is_in_vdev(&self) -> bool {
        matches!(self.group, Group::Vdev(_))
    }

    pub fn to_seen(&self, counts: SeenCounts) -> SeenDrive {
        SeenDrive {
            id: self.drive.leaf.id.clone(),
            tag: self.drive.tag().to_owned(),
            seat: self.seat.clone(),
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
            self.drive.leaf.content,
            Some(Content::Resilvering | Content::AwaitingResilver)
        );
        let both_have_serials = earlier.has_serial && self.has_own_serial();
        !is_filling && !both_have_serials
    }
}

/// For each present drive, its position among the earlier ones. `None` for a newcomer.
pub fn pair_up(present: &[Seated], earlier: &[SeenDrive]) -> Vec<Option<usize>> {
    let ids = earlier.iter().map(|drive| drive.id.as_str());
    let mut pairing = Pairing {
        present,
        earlier,
        pairs: vec![None; present.len()],
        unpaired: ids.zip(0..).collect(),
    };

    pairing.by_position();
    pairing.by_id();
    pairing.by_seat();
    pairing.pairs
}

struct Pairing<'a> {
    present: &'a [Seated<'a>],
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
        let seats = self.present.iter().map(|seated| &seated.seat);
        let earlier_seats = self.earlier.iter().map(|drive| &drive.seat);
        if !seats.eq(earlier_seats) {
            return;
        }

        for (position, (seated, earlier)) in self.present.iter().zip(self.earlier).enumerate() {
            if !earlier.has_serial && seated.may_be(earlier) {
                self.pairs[position] = self.unpaired.remove(earlier.id.as_str());
            }
        }
    }

    fn by_id(&mut self) {
        for (seated, pair) in self.present.iter().zip(&mut self.pairs) {
            if pair.is_none() {
                *pair = self.unpaired.remove(seated.drive.leaf.id.as_str());
            }
        }
    }

    fn by_seat(&mut self) {
        let mut left_over: Vec<usize> = self.unpaired.values().copied().collect();
        left_over.sort_unstable();

        for (seated, pair) in self.present.iter().zip(&mut self.pairs) {
            if pair.is_some() {
                continue;
            }
            let fitting = left_over.iter().position(|&position| {
                let earlier = &self.earlier[position];
                earlier.seat == seated.seat && seated.may_be(earlier)
            });
            *pair = fitting.map(|found| left_over.remove(found));
        }
    }
}
