//! How each mirror has grown and shrunk, which one reading cannot show.
//!
//! After `zpool detach` or `split`, ZFS calls a pool healthy that has just lost its redundancy. And
//! during `zpool attach`, the new drive looks like an old one that is catching up. Only the reading
//! before tells these apart, so the memory keeps each mirror's members. A bare disk counts as a mirror
//! of one, since those commands turn each into the other. No other kind of vdev can change its parity.

use crate::facts::alert::{Cause, NamedDrive};
use crate::facts::topology::{Kind, Node, Pool, ResilverMark, State, Vdev};
use crate::facts::units::Hours;
use serde::{Deserialize, Serialize};

/// The careful way to replace a drive is to attach the new one, scrub, and then detach the old.
/// For this long after its resilver, a new drive is taken to have come for that.
const SETTLES_AFTER: Hours = Hours::from_days(7.0);
/// Someone chose to give the redundancy up, and need not be nagged about it.
const REDUCTION_LAPSES_AFTER: Hours = Hours::DAY;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Mirror {
    name: String,
    pub is_vital: bool,
    members: Vec<MirrorSide>,
    /// It stays after it has lapsed, until the copies are back.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reduction: Option<Reduction>,
}

/// One slot, as last seen.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct MirrorSide {
    /// Several while a spare or a replacement is at work.
    drives: Vec<NamedDrive>,
    is_working: bool,
    tenure: Tenure,
}

/// From the longest in the mirror to the newest.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Tenure {
    Settled,
    /// It was attached, and has held a full copy since then.
    FullSince(Hours),
    /// It was attached, and has yet to hold one.
    Filling,
}

/// Drives have left a mirror, and none has taken their place.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Reduction {
    /// The mirror's name then. With one drive left it has none.
    pub vdev: String,
    pub copies_before: usize,
    pub drives: Vec<NamedDrive>,
    at: Hours,
}

impl Reduction {
    pub fn has_lapsed(&self, now: Hours) -> bool {
        now - self.at >= REDUCTION_LAPSES_AFTER
    }
}

/// The mirrors as they are now. Each of `vdevs` comes with whether each of its slots is whole.
pub fn follow(earlier: &[Mirror], vdevs: &[(&Vdev, Vec<bool>)], now: Hours) -> Vec<Mirror> {
    let records = pair_up(earlier, vdevs.iter().map(|(vdev, _)| *vdev));

    let mut mirrors = Vec::new();
    for ((vdev, are_whole), record) in vdevs.iter().zip(records) {
        match record {
            Some(record) => mirrors.push(record.followed_by(vdev, are_whole, now)),
            None if can_be_a_mirror(vdev) => mirrors.push(Mirror::first_seen(vdev)),
            None => {}
        }
    }
    mirrors
}

/// ZFS marks the target of a resilver only once it has written to it. Until then some slot has to be
/// guessed, which can show a sound mirror as degraded. A drive that was just attached needs no guess.
pub fn mark_newcomers(pool: &mut Pool, earlier: &[Mirror]) {
    let shows_a_target =
        |node: &Node| node.mark.is_some() || matches!(node.kind, Kind::Replacing | Kind::Spare);
    let mut nodes = pool.vdevs.iter().flat_map(|vdev| vdev.node.walk());
    if !pool.is_resilvering() || pool.state != State::Online || nodes.any(shows_a_target) {
        return;
    }
    drop(nodes);

    let records = pair_up(earlier, pool.vdevs.iter());
    for (vdev, record) in pool.vdevs.iter_mut().zip(records) {
        let Some(record) = record else { continue };
        let (matched, _) = record.match_slots(vdev);
        for (slot, member) in vdev.node.children.iter_mut().zip(matched) {
            if member.is_none_or(|member| member.tenure == Tenure::Filling) {
                slot.mark = Some(ResilverMark::Resilvering);
            }
        }
    }
}

fn can_be_a_mirror(vdev: &Vdev) -> bool {
    matches!(
        vdev.node.kind,
        Kind::Mirror | Kind::Leaf | Kind::Replacing | Kind::Spare
    )
}

/// Each vdev's record. Positions shift when a vdev is removed, and a mirror loses its name with its
/// second drive, so it goes by the mirror's number where there is one, and else by the drives.
fn pair_up<'record, 'vdev>(
    records: &'record [Mirror],
    vdevs: impl Iterator<Item = &'vdev Vdev>,
) -> Vec<Option<&'record Mirror>> {
    let vdevs: Vec<&Vdev> = vdevs.collect();
    let mut unpaired: Vec<&Mirror> = records.iter().collect();
    let mut paired = vec![None; vdevs.len()];

    let has_same_name = |record: &Mirror, vdev: &Vdev| {
        let is_unique = vdev.node.kind == Kind::Mirror && vdev.number().is_some();
        is_unique && record.name == vdev.node.name
    };
    let shares_a_leaf = |record: &Mirror, vdev: &Vdev| record.has(&vdev.node, is_same_leaf);
    let shares_a_drive = |record: &Mirror, vdev: &Vdev| record.has(&vdev.node, NamedDrive::is);

    for is_same in [has_same_name, shares_a_leaf, shares_a_drive] {
        for (vdev, found) in vdevs.iter().zip(&mut paired) {
            if found.is_none() && can_be_a_mirror(vdev) {
                *found = take_first(&mut unpaired, |record| {
                    record.is_vital == vdev.class.is_vital() && is_same(record, vdev)
                });
            }
        }
    }
    paired
}

fn take_first<T>(items: &mut Vec<T>, is_wanted: impl Fn(&T) -> bool) -> Option<T> {
    let index = items.iter().position(is_wanted)?;
    Some(items.remove(index))
}

type Sameness = fn(&NamedDrive, &NamedDrive) -> bool;

/// Two partitions of one drive have one serial.
fn is_same_leaf(one: &NamedDrive, other: &NamedDrive) -> bool {
    one.leaf == other.leaf && one.is(other)
}

fn drives_in(node: &Node) -> impl Iterator<Item = NamedDrive> {
    node.leaves().map(|leaf| {
        NamedDrive {
            leaf: leaf.lasting_name().to_owned(),
            serial: leaf.identity.serial.clone(),
            // Only a person takes a drive out of a mirror.
            cause: Cause::Offlined,
            is_being_repaired: false,
        }
    })
}

impl MirrorSide {
    fn new(slot: &Node, tenure: Tenure) -> Self {
        Self {
            drives: drives_in(slot).collect(),
            is_working: slot.leaves().any(|leaf| leaf.state.is_working()),
            tenure,
        }
    }

    fn has(&self, node: &Node, is_same: Sameness) -> bool {
        drives_in(node).any(|drive| self.drives.iter().any(|own| is_same(own, &drive)))
    }
}

impl Mirror {
    fn first_seen(vdev: &Vdev) -> Self {
        let slots = vdev.slots().iter();
        Self {
            name: vdev.node.name.clone(),
            is_vital: vdev.class.is_vital(),
            members: slots
                .map(|it| MirrorSide::new(it, Tenure::Settled))
                .collect(),
            reduction: None,
        }
    }

    /// How many slots it has that have ever been full.
    pub fn copies(&self) -> usize {
        let members = self.members.iter();
        members.filter(|it| it.tenure != Tenure::Filling).count()
    }

    /// Whether the leaf was attached to give one more copy, and has yet to hold it.
    pub fn is_adding(&self, leaf: &Node) -> bool {
        let mut filling = self
            .members
            .iter()
            .filter(|it| it.tenure == Tenure::Filling);
        filling.any(|member| member.has(leaf, is_same_leaf))
    }

    /// Whether `zpool split` could have taken the leaf from here.
    pub fn has_or_had(&self, leaf: &Node) -> bool {
        let mut left = self.reduction.iter().flat_map(|it| &it.drives);
        self.has(leaf, is_same_leaf)
            || left.any(|it| drives_in(leaf).any(|own| is_same_leaf(&own, it)))
    }

    /// Moves its times to a clock that is `shift` ahead.
    pub fn shift(&mut self, shift: Hours) {
        for member in &mut self.members {
            if let Tenure::FullSince(time) = &mut member.tenure {
                *time = *time + shift;
            }
        }
        if let Some(reduction) = &mut self.reduction {
            reduction.at = reduction.at + shift;
        }
    }

    fn has(&self, node: &Node, is_same: Sameness) -> bool {
        self.members.iter().any(|member| member.has(node, is_same))
    }

    /// The member that each of the vdev's slots was, and the members that are gone.
    fn match_slots(&self, vdev: &Vdev) -> (Vec<Option<&MirrorSide>>, Vec<&MirrorSide>) {
        let mut gone: Vec<&MirrorSide> = self.members.iter().collect();
        let mut matched = vec![None; vdev.slots().len()];

        for is_same in [is_same_leaf, NamedDrive::is] {
            for (slot, found) in vdev.slots().iter().zip(&mut matched) {
                if found.is_none() {
                    *found = take_first(&mut gone, |member| member.has(slot, is_same));
                }
            }
        }
        // One gone and one new is a replacement between two readings, or a new name after a boot.
        for found in matched.iter_mut().filter(|found| found.is_none()) {
            *found = gone.pop();
        }
        (matched, gone)
    }

    fn followed_by(&self, vdev: &Vdev, are_whole: &[bool], now: Hours) -> Self {
        let (matched, gone) = self.match_slots(vdev);
        let mut next = Self {
            name: vdev.node.name.clone(),
            is_vital: self.is_vital,
            members: Vec::new(),
            reduction: self.reduction.clone(),
        };

        for ((slot, member), &is_whole) in vdev.slots().iter().zip(matched).zip(are_whole) {
            let tenure = match member.map_or(Tenure::Filling, |member| member.tenure) {
                Tenure::Filling if is_whole => Tenure::FullSince(now),
                Tenure::FullSince(time) if now - time >= SETTLES_AFTER => Tenure::Settled,
                unchanged => unchanged,
            };
            next.members.push(MirrorSide::new(slot, tenure));
        }
        for member in gone {
            if !next.can_do_without(member) {
                next.reduce(member, self, now);
            }
        }
        next.end_reduction_if_made_good(now);
        next
    }

    /// Whether the member never held a copy, or a newer one has come for its place, and now gets it.
    fn can_do_without(&mut self, gone: &MirrorSide) -> bool {
        // The alerts on a dead drive end with its going, and that must not pass for a repair.
        if !gone.is_working && self.members.len() == 1 {
            return false;
        }
        if gone.tenure == Tenure::Filling {
            return true;
        }
        let successor = self.members.iter_mut().find(|it| it.tenure > gone.tenure);
        successor.map(|it| it.tenure = gone.tenure).is_some()
    }

    fn reduce(&mut self, gone: &MirrorSide, before: &Self, now: Hours) {
        self.reduction.take_if(|earlier| earlier.has_lapsed(now));
        let copies_before = before.copies().max(self.copies() + 1);
        let reduction = self.reduction.get_or_insert(Reduction {
            vdev: before.name.clone(),
            copies_before,
            drives: Vec::new(),
            at: now,
        });

        reduction.at = now;
        for drive in &gone.drives {
            if !reduction.drives.contains(drive) {
                reduction.drives.push(drive.clone());
            }
        }
    }

    fn end_reduction_if_made_good(&mut self, now: Hours) {
        let copies = self.copies();
        let ended = self.reduction.take_if(|it| copies >= it.copies_before);
        if ended.is_some_and(|reduction| !reduction.has_lapsed(now)) {
            // The new drives came to fill the gap, and not to replace the others.
            for member in &mut self.members {
                if member.tenure != Tenure::Filling {
                    member.tenure = Tenure::Settled;
                }
            }
        }
    }
}
