//! Gathers the parts of each of a pool's vdevs.

use super::holders::holders;
use super::parts::VdevParts;
use super::repair::{PoolRepairs, VdevRepairs};
use super::risk::AssessedVdev;
use crate::assess::inventory::Identity;
use crate::assess::memory::{PoolRecord, slot_key};
use crate::assess::pools::assessor::Assessor;
use crate::assess::pools::content::Content;
use crate::assess::pools::drives::DriveReport;
use crate::assess::pools::scan::ScanReport;
use crate::assess::pools::slots::VdevSlots;
use crate::facts::drive::Media;
use crate::facts::topology::{Pool, Vdev, permits};
use crate::facts::units::Hours;

/// What the vdevs of one pool have in common.
pub struct VdevBuilder<'a, 'config> {
    assessor: &'a Assessor<'config>,
    pool: &'a Pool,
    record: Option<&'a PoolRecord>,
    repairs: PoolRepairs<'a>,
    /// Whether a free spare can be counted on at the next failure.
    spares_step_in: bool,
}

impl<'a, 'config> VdevBuilder<'a, 'config> {
    pub fn new(
        assessor: &'a Assessor<'config>,
        pool: &'a Pool,
        slots: &[VdevSlots],
        spares: &'a [DriveReport],
        scan: &ScanReport,
    ) -> Self {
        // Spares that have left a slot missing are not relied on for the next.
        let mut vdevs = pool.vdevs.iter().zip(slots);
        let has_untended_slot =
            vdevs.any(|(vdev, slots)| vdev.class.is_vital() && slots.is_untended());

        Self {
            assessor,
            pool,
            record: assessor.memory.pools.get(&pool.name),
            repairs: PoolRepairs::new(assessor, pool, spares, scan),
            spares_step_in: permits::spares_step_in(pool) && !has_untended_slot,
        }
    }

    /// `slots` has an entry for each vdev, and `drives` and `identities` one for each leaf.
    pub fn assess_all<'pool>(
        &self,
        vdevs: &'pool [Vdev],
        slots: Vec<VdevSlots>,
        drives: Vec<DriveReport>,
        identities: &[Identity],
    ) -> Vec<AssessedVdev<'pool>> {
        let mut drives = drives.into_iter();
        let mut assessed = Vec::with_capacity(vdevs.len());

        for (index, (vdev, slots)) in vdevs.iter().zip(slots).enumerate() {
            let leaves = slots.leaves_in_pool();
            let own_drives = drives.by_ref().take(leaves.len()).collect();
            let parts = self.parts(vdev, index, slots, own_drives, &identities[leaves]);
            assessed.push(AssessedVdev::of(parts));
        }
        assessed
    }

    fn parts<'pool>(
        &self,
        vdev: &'pool Vdev,
        index: usize,
        slots: VdevSlots,
        drives: Vec<DriveReport>,
        identities: &[Identity],
    ) -> VdevParts<'pool> {
        let media = slowest_media(&drives);
        let repairs = self.repairs.of_vdev(vdev, media, &drives, &slots.contents);

        VdevParts {
            vdev,
            holders: holders(&slots, &drives, identities, &self.pool.spares),
            back_in: self.return_times(index, &slots, &drives, &repairs),
            mttr: repairs.mttr(self.spares_step_in),
            new_drive: self.assessor.new_drive(media),
            correlation: self.assessor.config.correlation(media),
            slots,
            drives,
            repairs,
        }
    }

    /// For each missing slot of the vdev at `index`, how long until it is back.
    fn return_times(
        &self,
        index: usize,
        slots: &VdevSlots,
        drives: &[DriveReport],
        repairs: &VdevRepairs,
    ) -> Vec<Hours> {
        let mut times = Vec::new();
        for (number, slot) in slots.slots.iter().enumerate() {
            times.push(match slot.content {
                Content::Full => continue,
                Content::Resilvering => repairs.time_left,
                Content::AwaitingResilver => {
                    let waiting = slots.leaves_holding(slot, Content::AwaitingResilver).next();
                    repairs.time_left + repairs.fill.onto(waiting.map(|leaf| &drives[leaf]))
                }
                Content::Missing => repairs.replacement_after(self.missing_for(index, number)),
            });
        }
        times
    }

    /// How long the daemon has seen a slot missing.
    fn missing_for(&self, vdev: usize, slot: usize) -> Hours {
        let Some(record) = self.record else {
            return Hours::ZERO;
        };
        match record.missing_since.get(&slot_key(vdev, slot)) {
            Some(&since) => self.assessor.memory.clock - since,
            None => Hours::ZERO,
        }
    }
}

/// A vdev is as slow as its slowest known medium. With none known, it is taken to be of disks.
fn slowest_media(drives: &[DriveReport]) -> Media {
    for media in [Media::Hdd, Media::Ssd, Media::Nvme] {
        if drives.iter().any(|leaf| leaf.drive.media == Some(media)) {
            return media;
        }
    }
    Media::Hdd
}
