//! One vdev's risk: its slots, drives and repair times, made into a model and solved.
//!
//! The [model](crate::model::loss) knows nothing of ZFS. It has members, which are the drives that
//! can fail, and returns, which are the missing slots and when each is back. A member is a physical
//! drive and not a leaf, or a mirror of two partitions of one disk would pass for redundant.
//!
//! The model is solved for the best estimate when the report is made, and kept. The pool's figures
//! and the plan ask it further questions, and find its members and returns by position:
//! [`VdevReport::holders`] and [`VdevReport::missing_slots`] give the drives and slots in the same
//! order.

use super::Assessor;
use super::deadline::Deadlines;
use super::leaf::{Content, Leaf, LeafRater};
use super::notes::PoolNote;
use super::repair_time::{PoolRepairs, VdevRepairs, free_spares};
use super::scan::ScanReport;
use super::slots::{self, Slot};
use crate::assess::memory::slot_key;
use crate::facts::correlation::{AssumedCorrelation, Estimate};
use crate::facts::device_name::{controller, is_partition, whole_disk};
use crate::facts::drive::{Media, Physical};
use crate::facts::topology::permits::{self, SpareNeeds};
use crate::facts::topology::{Class, Kind, Pool, State, Vdev};
use crate::facts::units::{Hours, Probability};
use crate::model::drive_rate::Rating;
use crate::model::loss::{Member, Return, VdevModel};
use std::collections::{HashMap, HashSet};
use std::{iter, mem};

const BITS_PER_BYTE: f64 = 8.0;

/// A certain loss has an infinite hazard, of which no share could be taken. This outweighs any
/// other.
const GREATEST_HAZARD: f64 = 1e3;

/// One top-level vdev, with its slots and its risk.
#[derive(Debug)]
pub struct VdevReport {
    pub name: String,
    /// Its `vdev` label in the metrics: unique in the pool, and the same after a reboot.
    pub id: String,
    pub class: Class,
    pub kind: Kind,
    pub state: State,
    pub parity: usize,
    /// How many slots it has, and how many of them lack a full copy.
    pub width: usize,
    pub missing: usize,
    /// How many more drives it is sure to survive the loss of. Negative if it has lost too many.
    pub fault_tolerance: i64,
    pub loss_probability: ByHorizon,
    /// The same by random failures alone, without its drives' firmware deadlines.
    pub random_loss: ByHorizon,
    /// Its part of the pool's yearly risk.
    pub risk_share: Option<f64>,
    pub size_bytes: Option<u64>,
    pub allocated_bytes: Option<u64>,
    pub resilver_hours: Hours,
    /// How long a later failure takes to repair.
    pub mttr_hours: Hours,
    pub failing_together: AssumedCorrelation,
    pub slots: Vec<Slot>,
    /// `None` if it is lost.
    pub model: Option<VdevModel>,
    pub repairs: VdevRepairs,
    /// The rate of a drive that would be bought for it.
    pub new_drive: Rating,
    spare_needs: SpareNeeds,
}

/// The chance of loss within a day, 30 days and a year.
#[derive(Debug, Clone, Copy)]
pub struct ByHorizon {
    pub day: Probability,
    pub month: Probability,
    pub year: Probability,
}

impl ByHorizon {
    pub const CERTAIN: Self = Self {
        day: Probability::CERTAIN,
        month: Probability::CERTAIN,
        year: Probability::CERTAIN,
    };

    pub fn of(model: &VdevModel) -> Self {
        let curve = model.loss_curve([Hours::DAY, Hours::MONTH, Hours::YEAR]);
        Self {
            day: curve[0],
            month: curve[1],
            year: curve[2],
        }
    }

    /// The chance of at least one of these independent losses.
    pub fn any(losses: &[Self]) -> Self {
        Self {
            day: Probability::any(losses.iter().map(|loss| loss.day)),
            month: Probability::any(losses.iter().map(|loss| loss.month)),
            year: Probability::any(losses.iter().map(|loss| loss.year)),
        }
    }

    /// Each chance with its `horizon` label in the metrics.
    pub fn labelled(&self) -> [(&'static str, Probability); 3] {
        [("1d", self.day), ("30d", self.month), ("1y", self.year)]
    }
}

impl Assessor<'_> {
    /// Each of the pool's vdevs with its slots, their drives rated. Any guess goes into `notes`.
    pub fn slots<'pool>(
        &self,
        pool: &'pool Pool,
        rater: &mut LeafRater,
        notes: &mut Vec<PoolNote>,
    ) -> Vec<(&'pool Vdev, Vec<Slot>)> {
        let record = self.memory.pools.get(&pool.name);
        let missing_for = |vdev: usize, slot: usize| {
            let since = record?.missing_since.get(&slot_key(vdev, slot))?;
            Some(self.memory.clock - *since)
        };

        let counted = slots::resolve(pool, |leaf| rater.afr(leaf), notes);
        let mut vdevs = Vec::with_capacity(counted.len());
        for (index, (vdev, slots)) in counted.into_iter().enumerate() {
            let rated = slots.into_iter().enumerate().map(|(number, slot)| {
                // With no record of it, a slot has only just gone.
                let time = missing_for(index, number).unwrap_or(Hours::ZERO);
                slot.rated(number, time, rater)
            });
            vdevs.push((vdev, rated.collect()));
        }
        vdevs
    }

    /// Works out the risk of each of the pool's `vdevs`.
    pub fn vdevs(
        &self,
        pool: &Pool,
        vdevs: Vec<(&Vdev, Vec<Slot>)>,
        spares: &[Leaf],
        scan: &ScanReport,
    ) -> Vec<VdevReport> {
        // Spares that have left a slot missing are not relied on for the next.
        let has_untended_slot = vdevs.iter().any(|(vdev, slots)| {
            vdev.class.is_vital() && slots.iter().any(|slot| slot.content == Content::Missing)
        });
        let spares_step_in = permits::spares_step_in(pool) && !has_untended_slot;
        let repairs = PoolRepairs::new(self, pool, spares, scan);

        let mut ids = HashSet::new();
        let mut reports = Vec::with_capacity(vdevs.len());
        for (index, (vdev, slots)) in vdevs.into_iter().enumerate() {
            let media = slowest_media(&slots);
            let spare_needs = SpareNeeds::of(vdev);
            let repairs = repairs.of_vdev(vdev, media, spare_needs, &slots);
            let missing = slots::missing(&slots);

            // It counts as lost until `solve` has found otherwise.
            let mut report = VdevReport {
                name: vdev.node.name.clone(),
                id: unique_id(vdev, &slots, index, &mut ids),
                class: vdev.class,
                kind: vdev.node.kind,
                state: vdev.node.state.clone(),
                parity: vdev.parity(),
                width: slots.len(),
                missing,
                fault_tolerance: vdev.parity() as i64 - missing as i64,
                loss_probability: ByHorizon::CERTAIN,
                random_loss: ByHorizon::CERTAIN,
                risk_share: None,
                size_bytes: vdev.node.space.size,
                allocated_bytes: vdev.node.space.allocated,
                resilver_hours: repairs.fill.resilver,
                mttr_hours: repairs.mttr(spares_step_in),
                failing_together: self.config.correlation(media),
                slots,
                model: None,
                repairs,
                new_drive: self.new_drive(media),
                spare_needs,
            };
            report.solve();
            reports.push(report);
        }
        reports
    }
}

/// A vdev is as slow as its slowest known medium. With none known, it is taken to be of disks.
fn slowest_media(slots: &[Slot]) -> Media {
    for media in [Media::Hdd, Media::Ssd, Media::Nvme] {
        let mut leaves = slots.iter().flat_map(|slot| &slot.leaves);
        if leaves.any(|leaf| leaf.drive.media == Some(media)) {
            return media;
        }
    }
    Media::Hdd
}

/// A bare disk goes by its drive's id, since its own name can change at boot.
fn unique_id(vdev: &Vdev, slots: &[Slot], index: usize, taken: &mut HashSet<String>) -> String {
    let mut id = match slots.first().and_then(Slot::lone_leaf) {
        Some(disk) if vdev.node.kind == Kind::Leaf => disk.id.clone(),
        _ => vdev.node.name.clone(),
    };
    while !taken.insert(id.clone()) {
        id += &format!("#{index}");
    }
    id
}

impl VdevReport {
    /// Fills in the model and the chances of loss. A lost vdev keeps the certain loss that it began
    /// with.
    fn solve(&mut self) {
        let Some(model) = self.model_at(Estimate::Best) else {
            return;
        };
        self.random_loss = ByHorizon::of(&model);
        self.loss_probability = self.with_deadlines(self.random_loss, &model);
        if let Some(tolerance) = self.tolerance_with_shared_drives(&model) {
            self.fault_tolerance = tolerance as i64;
        }
        self.model = Some(model);
    }

    /// Its chance of loss at one `estimate` of the rates and the correlation.
    pub(super) fn loss_at(&self, estimate: Estimate) -> ByHorizon {
        match self.model_at(estimate) {
            Some(model) => self.with_deadlines(ByHorizon::of(&model), &model),
            None => ByHorizon::CERTAIN,
        }
    }

    /// `None` if it is lost.
    fn model_at(&self, estimate: Estimate) -> Option<VdevModel> {
        let spare_slots = self.parity.checked_sub(self.missing)?;
        if !self.state.is_working() {
            return None;
        }

        let members = self.holders().into_iter().map(|holder| Member {
            rates: holder.leaf.drive.rating.outlook(estimate),
            slots: holder.slots(),
        });
        let returns = self.missing_slots().map(|slot| {
            // It comes back with the drive that is being filled, or else with a new one.
            let incoming = slot.incoming_leaf().map(|leaf| &leaf.drive.rating);
            Return {
                after: self.repairs.until_whole(slot),
                rates: incoming.unwrap_or(&self.new_drive).outlook(estimate),
            }
        });

        Some(VdevModel {
            members: members.collect(),
            spare_slots,
            returns: returns.collect(),
            swap: None,
            mttr: self.mttr_hours,
            correlation: self.failing_together.at(estimate),
            burst_left: self.burst_left(),
        })
    }

    /// A burst runs down as the slot is filled. It goes by the status alone, and not by a clock, so
    /// that a one-off report and a restarted daemon agree with one that watched it all.
    fn burst_left(&self) -> f64 {
        let shares_left = self.missing_slots().map(|slot| match slot.content {
            Content::Resilvering => self.repairs.share_left,
            _ => 1.0,
        });
        shares_left.fold(0.0, f64::max)
    }

    /// Adds the deadlines of its drives to `random`, which is `model`'s own chance of loss.
    fn with_deadlines(&self, random: ByHorizon, model: &VdevModel) -> ByHorizon {
        let Some(deadlines) = self.deadlines() else {
            return random;
        };

        let either = |by_chance, horizon| {
            Probability::any([by_chance, deadlines.loss_within(model, horizon)])
        };
        ByHorizon {
            day: either(random.day, Hours::DAY),
            month: either(random.month, Hours::MONTH),
            year: either(random.year, Hours::YEAR),
        }
    }

    /// `None` if no drive of it has one, as is nearly always so.
    pub(super) fn deadlines(&self) -> Option<Deadlines<'_>> {
        let hours_left = |leaf: &Leaf| leaf.drive.firmware_fault.as_ref()?.hours_left;
        if self.leaves().all(|leaf| hours_left(leaf).is_none()) {
            return None;
        }

        let members = self
            .holders()
            .into_iter()
            .map(|holder| hours_left(holder.leaf));
        let returns = self.missing_slots().map(|slot| {
            let leaves = slot.leaves.iter();
            leaves
                .filter(|leaf| leaf.content != Some(Content::Missing))
                .find_map(hours_left)
        });
        Some(Deadlines {
            members: members.collect(),
            returns: returns.collect(),
            // No spare is relied on, since it was probably bought with the others.
            repair_time: self.repairs.by_hand(),
            new_drive: &self.new_drive,
        })
    }

    /// `None` if no slots share a drive. Those that only their names put on one raise the risk, and
    /// leave this count alone.
    fn tolerance_with_shared_drives(&self, model: &VdevModel) -> Option<usize> {
        let holders = self.holders();
        if !holders.iter().any(Holder::is_shared) {
            return None;
        }

        let mut certain = model.clone();
        certain.members.clear();
        for (member, holder) in model.members.iter().zip(&holders) {
            if holder.is_certain {
                certain.members.push(*member);
            }
        }
        Some(certain.tolerance())
    }

    /// The chance that the present incident costs blocks. `None` if sizes are unknown.
    ///
    /// That takes a time with no redundancy, and an unreadable bit among those that the resilver
    /// must then read.
    pub(super) fn damage(
        &self,
        model: &VdevModel,
        unreadable_bit: Probability,
    ) -> Option<Probability> {
        if self.missing == 0 {
            return Some(Probability::NEVER);
        }

        let bits_per_slot = BITS_PER_BYTE * self.bytes_per_slot()?;
        let bits_read = bits_per_slot * self.slots_read() as f64 * self.share_to_read(model);
        let meets_a_bad_bit = Probability::from_hazard(bits_read * unreadable_bit.0);
        let has_no_redundancy = model.chance_of_no_redundancy();
        Some(Probability(meets_a_bad_bit.0 * has_no_redundancy.0))
    }

    /// Where the allocation is unknown, the smallest drive is taken to be full.
    ///
    /// That can only overstate what a resilver has to read.
    fn bytes_per_slot(&self) -> Option<f64> {
        self.repairs.bytes_per_slot.or_else(|| {
            let leaves = self.leaves();
            let smallest = leaves.filter_map(|leaf| leaf.drive.capacity_bytes).min()?;
            Some(smallest as f64)
        })
    }

    /// How many slots' worth of data it takes to rebuild one.
    fn slots_read(&self) -> usize {
        let data_slots = self.width - self.parity;
        match self.kind {
            Kind::Draid(draid) => draid.data.unwrap_or(data_slots),
            _ => data_slots,
        }
    }

    /// All of the data, unless the resilver that has to do without redundancy is under way.
    fn share_to_read(&self, model: &VdevModel) -> f64 {
        let mut missing = self.missing_slots();
        let is_last_resilver = missing.all(|slot| slot.content == Content::Resilvering);
        if is_last_resilver && model.tolerance() == 0 {
            self.repairs.share_left
        } else {
            1.0
        }
    }

    /// Whether it is one disk, even if a spare or a replacement has joined that.
    pub fn is_bare_disk(&self) -> bool {
        matches!(self.kind, Kind::Leaf | Kind::Replacing | Kind::Spare)
    }

    pub fn leaves(&self) -> impl Iterator<Item = &Leaf> + Clone {
        self.slots.iter().flat_map(|slot| &slot.leaves)
    }

    /// The slots that lack a full copy, whether or not one is on its way. They are the model's
    /// returns, in this order.
    pub fn missing_slots(&self) -> impl Iterator<Item = &Slot> {
        self.slots.iter().filter(|slot| !slot.is_whole())
    }

    /// The drives that its missing slots have lost, as far as they are known.
    pub fn lost_drives(&self) -> impl Iterator<Item = &Leaf> {
        let is_lost = |leaf: &&Leaf| !leaf.node.state.is_working();
        self.missing_slots()
            .filter_map(move |slot| slot.leaves.iter().find(is_lost))
    }

    /// Whether it has an empty slot for which ZED would call a spare.
    pub fn calls_for_a_spare(&self) -> bool {
        let has_failed =
            |leaf: &Leaf| !leaf.node.state.is_working() && permits::calls_for_a_spare(&leaf.node);
        self.missing_slots()
            .any(|slot| slot.leaves.iter().all(has_failed))
    }

    /// Those of the pool's `spares` that are free and fit it, in the order of their use.
    pub fn free_spares<'a>(&self, spares: &'a [Leaf]) -> impl Iterator<Item = &'a Leaf> + use<'a> {
        free_spares(spares, self.spare_needs)
    }

    /// The physical drives that hold its whole slots. They are the model's members, in this order.
    pub fn holders(&self) -> Vec<Holder<'_>> {
        let mut holders: Vec<Holder> = Vec::with_capacity(self.width);
        let mut by_drive = HashMap::new();

        for slot in self.slots.iter().filter(|slot| slot.is_whole()) {
            let copies = || slot.leaves_holding(Content::Full);
            let soundest = copies().min_by(|one, other| one.afr().0.total_cmp(&other.afr().0));
            let Some(leaf) = soundest else {
                continue;
            };
            let key = DriveKey::of(leaf, slot);

            // A slot with a second copy is not lost with this drive, so it stands alone.
            let next = holders.len();
            let index = match key {
                Some(key) if copies().count() == 1 => *by_drive.entry(key).or_insert(next),
                _ => next,
            };
            match holders.get_mut(index) {
                Some(holder) => holder.add(leaf),
                None => holders.push(Holder {
                    leaf,
                    other_leaves: Vec::new(),
                    is_certain: !matches!(key, Some(DriveKey::ByName(_))),
                }),
            }
        }
        holders
    }

    pub fn notes_on_shared_drives(&self) -> impl Iterator<Item = PoolNote> {
        let shared = self.holders().into_iter().filter(Holder::is_shared);
        shared.map(|holder| PoolNote::SharedDrive {
            vdev: self.name.clone(),
            leaves: holder.leaves().map(|leaf| leaf.node.name.clone()).collect(),
            is_certain: holder.is_certain,
        })
    }

    /// What it adds to the pool's risk: hazards, unlike probabilities, add up.
    fn yearly_hazard(&self) -> Option<f64> {
        let hazard = self.loss_probability.year.hazard();
        let counts = self.class.is_vital() && self.model.is_some();
        counts.then(|| hazard.clamp(f64::MIN_POSITIVE, GREATEST_HAZARD))
    }

    /// Splits its share of the risk among its drives, and each drive's evenly among its leaves.
    fn share_among_leaves(&mut self) {
        let Some(model) = &self.model else {
            return;
        };

        let mut by_id = HashMap::new();
        for (holder, drive_share) in self.holders().iter().zip(model.shares()) {
            let leaf_share = self
                .risk_share
                .map(|share| share * drive_share / holder.slots() as f64);
            for leaf in holder.leaves() {
                by_id.insert(leaf.id.clone(), (leaf_share, holder.is_shared()));
            }
        }

        for leaf in self.slots.iter_mut().flat_map(|slot| &mut slot.leaves) {
            if let Some(&(share, is_shared)) = by_id.get(&leaf.id) {
                leaf.risk_share = share;
                leaf.shares_drive = is_shared;
            }
        }
    }
}

/// A physical drive, by the leaves through which it holds whole slots of a vdev.
///
/// Most hold one. Two partitions of a disk, or one spare in two slots, fail together.
pub struct Holder<'a> {
    /// The leaf with the highest rate, which is taken for the drive's.
    pub leaf: &'a Leaf,
    other_leaves: Vec<&'a Leaf>,
    /// Whether more than their names says that the leaves are on one drive.
    is_certain: bool,
}

impl<'a> Holder<'a> {
    fn leaves(&self) -> impl Iterator<Item = &'a Leaf> {
        iter::once(self.leaf).chain(self.other_leaves.iter().copied())
    }

    /// How many slots are lost with it.
    fn slots(&self) -> usize {
        1 + self.other_leaves.len()
    }

    fn is_shared(&self) -> bool {
        !self.other_leaves.is_empty()
    }

    fn add(&mut self, mut leaf: &'a Leaf) {
        if leaf.afr() > self.leaf.afr() {
            mem::swap(&mut self.leaf, &mut leaf);
        }
        self.other_leaves.insert(0, leaf);
    }
}

/// Equal for the leaves of one drive.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum DriveKey<'a> {
    Certain(Physical<'a>),
    /// The disk that a partition's name points to.
    ByName(&'a str),
}

impl<'a> DriveKey<'a> {
    /// `None` if nothing suggests that `leaf`, which is in `slot`, shares its drive.
    fn of(leaf: &'a Leaf, slot: &Slot) -> Option<Self> {
        if let Some(physical) = leaf.node.identity.physical() {
            return Some(Self::Certain(physical));
        }

        let name = &leaf.node.name;
        // ZFS has been known to put one spare into two slots.
        if slot.leaves.len() > 1 && leaf.is_hot_spare {
            return Some(Self::Certain(Physical::Named(name)));
        }
        is_partition(name).then(|| Self::ByName(controller(whole_disk(name))))
    }
}

/// The vdevs that `pool` needs, each with its model, or `None` if its data is out of reach.
pub fn vital_models<'a>(
    pool: &Pool,
    vdevs: &'a [VdevReport],
) -> Option<Vec<(&'a VdevReport, &'a VdevModel)>> {
    if !pool.state.is_working() {
        return None;
    }
    // One lost vdev is enough to lose the pool.
    let vital = vdevs.iter().filter(|vdev| vdev.class.is_vital());
    vital
        .map(|vdev| Some((vdev, vdev.model.as_ref()?)))
        .collect()
}

/// Gives each vdev and leaf its part of the pool's yearly risk. A pool that `is_unavailable` has no
/// risk left to share out.
pub fn share_out_risk(vdevs: &mut [VdevReport], is_unavailable: bool) {
    let pool_hazard: f64 = vdevs.iter().filter_map(VdevReport::yearly_hazard).sum();
    for vdev in vdevs {
        let hazard = vdev.yearly_hazard().filter(|_| !is_unavailable);
        vdev.risk_share = hazard.map(|hazard| hazard / pool_hazard);
        vdev.share_among_leaves();
    }
}
