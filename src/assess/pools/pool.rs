//! The steps of assessing one pool.

use super::assessor::Assessor;
use super::drives::{DriveReport, PoolDrives, unplaced_errors};
use super::faults::{self, DeviceFault};
use super::figures::Figures;
use super::notes::{self, PoolNote};
use super::scan::ScanReport;
use super::slots;
use super::vdev::{AssessedVdev, VdevBuilder, VitalVdev};
use crate::assess::inventory::PoolInventory;
use crate::facts::topology::Pool;

/// A pool with its figures, and with the models that a plan needs to try its steps on.
pub struct AssessedPool<'a> {
    pub pool: &'a Pool,
    pub vdevs: Vec<AssessedVdev<'a>>,
    pub cache: Vec<DriveReport>,
    pub spares: Vec<DriveReport>,
    pub scan: ScanReport,
    /// Whether its data is out of reach now.
    pub is_unavailable: bool,
    pub figures: Figures,
    pub device_faults: Vec<DeviceFault>,
    /// Errors that ZFS counted on a vdev and could pin on none of its devices.
    pub unplaced_errors: u64,
    pub notes: Vec<PoolNote>,
}

impl Assessor<'_> {
    /// `inventory` is that of `pool`, and has the drive behind each of its leaves.
    pub fn pool<'a>(&self, pool: &'a Pool, inventory: &PoolInventory) -> AssessedPool<'a> {
        let mut notes = notes::of_status(pool);
        let scan = self.scan(pool, inventory.age);

        let drives = self.drives(pool, &inventory.drives);
        notes.extend(notes::of_drives(&drives));
        let PoolDrives {
            in_vdevs,
            cache,
            spares,
        } = drives;

        let afr_of_leaf = |leaf: usize| in_vdevs[leaf].afr().0;
        let slots = slots::resolve(pool, afr_of_leaf, &mut notes);

        let builder = VdevBuilder::new(self, pool, &slots, &spares, &scan);
        let vdevs = builder.assess_all(&pool.vdevs, slots, in_vdevs, &inventory.drives);

        let vital = vital_vdevs(pool, &vdevs);
        let is_unavailable = vital.is_none();
        let figures = match vital {
            Some(vital) => Figures::of(&vital, self.config.model.unrecoverable_read_rate),
            None => Figures::of_lost_pool(),
        };

        notes.extend(is_unavailable.then_some(PoolNote::OutOfReach));
        for vdev in &vdevs {
            notes.extend(vdev.parts.notes_on_shared_drives());
        }

        AssessedPool {
            device_faults: faults::find(pool, &vdevs, &cache, &spares),
            unplaced_errors: unplaced_errors(pool),
            pool,
            vdevs,
            cache,
            spares,
            scan,
            is_unavailable,
            figures,
            notes,
        }
    }
}

impl AssessedPool<'_> {
    /// The vdevs that the pool needs, or `None` if its data is out of reach.
    pub fn vital_vdevs(&self) -> Option<Vec<VitalVdev<'_>>> {
        vital_vdevs(self.pool, &self.vdevs)
    }
}

fn vital_vdevs<'a>(pool: &Pool, vdevs: &'a [AssessedVdev]) -> Option<Vec<VitalVdev<'a>>> {
    if !pool.state.is_working() {
        return None;
    }

    let mut vital = Vec::with_capacity(vdevs.len());
    for (index, AssessedVdev { parts, risk }) in vdevs.iter().enumerate() {
        if parts.vdev.class.is_vital() {
            // One lost vdev is enough to lose the pool.
            let risk = risk.as_ref()?;
            vital.push(VitalVdev { index, parts, risk });
        }
    }
    Some(vital)
}
