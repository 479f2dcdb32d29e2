//! All that the report says of one pool, and the steps by which it is found.

use crate::assess::inventory::PoolInventory;
use crate::assess::mirrors::{Mirror, Reduction};
use crate::assess::plan::{Advice, Planner};
use crate::assess::pools::{
    Assessor, DeviceFault, Figures, Leaf, LeafRater, PoolNote, ScanKind, ScanReport, Thresholds,
    VdevReport, faults, notes, share_out_risk, unplaced_errors, vital_models,
};
use crate::facts::topology::{Pool, PoolConcern, State};
use crate::facts::units::Hours;
use crate::read::config::Config;

#[derive(Debug)]
pub struct PoolReport {
    pub name: String,
    pub state: State,
    /// Whether it was read too long ago to trust, and how long ago that is.
    pub stale: bool,
    pub age: Hours,
    /// Whether nothing shows that its status went on to the end.
    pub may_be_incomplete: bool,
    /// Whether its data is out of reach now.
    pub unavailable: bool,
    /// Whether ZFS has no complaint, and every device of every class is well.
    pub healthy: bool,
    /// ZFS's own `status:` and `action:`, if they are why `zpool status -x` lists the pool.
    pub zfs_status: Option<String>,
    pub concern: Option<PoolConcern>,
    pub device_faults: Vec<DeviceFault>,
    /// Errors that ZFS counted on a vdev and could pin on none of its devices.
    pub unplaced_errors: u64,
    /// The least tolerance of the vdevs that the pool cannot do without, and their missing slots.
    pub fault_tolerance: i64,
    pub missing: usize,
    /// Of the missing slots of all vdevs, those that were attached to give one more copy.
    pub slots_being_added: usize,
    pub reduced_mirrors: Vec<ReducedMirror>,
    /// Whether it could be only the half that `zpool split` shows for an instant.
    pub may_be_passing: bool,
    pub spares_available: usize,
    pub scan: ScanReport,
    pub notes: Vec<PoolNote>,
    pub figures: Figures,
    pub thresholds: Thresholds,
    /// The vital vdev with the highest yearly risk.
    pub weakest_vdev: Option<String>,
    /// The plan, in order.
    pub advice: Vec<Advice>,
    /// Hardware that would lower a risk that is already low.
    pub more_advice: Vec<Advice>,
    pub permanent_errors: Option<u64>,
    pub size_bytes: Option<u64>,
    pub allocated_bytes: Option<u64>,
    pub fragmentation: Option<f64>,
    pub vdevs: Vec<VdevReport>,
    pub cache: Vec<Leaf>,
    /// All the hot spares. One at work is among its vdev's drives too.
    pub spares: Vec<Leaf>,
}

/// A mirror that has fewer copies than it had before a `zpool detach` or `split`.
#[derive(Debug)]
pub struct ReducedMirror {
    pub reduction: Reduction,
    pub copies: usize,
    pub is_vital: bool,
    /// Whether that is so long ago that it is taken to be the pool's layout.
    pub has_lapsed: bool,
}

impl ReducedMirror {
    fn of(mirror: &Mirror, now: Hours) -> Option<Self> {
        let reduction = mirror.reduction.clone()?;
        Some(Self {
            has_lapsed: reduction.has_lapsed(now),
            reduction,
            copies: mirror.copies(),
            is_vital: mirror.is_vital,
        })
    }
}

impl PoolReport {
    /// The whole assessment of `pool`, which is that of `entry`.
    pub(super) fn of(
        pool: &Pool,
        entry: &PoolInventory,
        assessor: &Assessor,
        config: &Config,
    ) -> Self {
        let scan = assessor.scan(pool, entry.age);

        // The rater hands out ids as it goes, so leaves are rated in printed order: vdevs, cache,
        // spares. The vdevs are solved after that, since their repair times depend on the spares.
        let mut rater = LeafRater::new(assessor, pool);
        let mut guesses = Vec::new();
        let slots = assessor.slots(pool, &mut rater, &mut guesses);
        let cache: Vec<Leaf> = pool.cache.iter().map(|node| rater.leaf(node)).collect();
        let spares: Vec<Leaf> = pool.spares.iter().map(|node| rater.spare(node)).collect();
        let mut vdevs = assessor.vdevs(pool, slots, &spares, &scan);

        let models = vital_models(pool, &vdevs);
        let is_unavailable = models.is_none();
        let figures = match models {
            Some(models) => Figures::of(&models, config.model.unrecoverable_read_rate),
            None => Figures::of_lost_pool(),
        };
        share_out_risk(&mut vdevs, is_unavailable);

        let plan = Planner::new(pool, &vdevs, &cache, &spares, &scan, config)
            .plan(figures.loss_probability);

        let in_vdevs = vdevs.iter().flat_map(VdevReport::leaves);
        let mut notes = notes::of_status(pool);
        notes.extend(notes::of_drives(in_vdevs.chain(&cache).chain(&spares)));
        notes.extend(guesses);
        notes.extend(is_unavailable.then_some(PoolNote::OutOfReach));
        notes.extend(vdevs.iter().flat_map(VdevReport::notes_on_shared_drives));

        let tolerances = vital(&vdevs).map(|vdev| vdev.fault_tolerance);
        let free_spares = pool
            .spares
            .iter()
            .filter(|spare| spare.state == State::Avail);

        let now = assessor.memory.clock;
        let record = assessor.memory.pools.get(&pool.name);
        let mirrors = assessor.memory.mirrors_of(&pool.name);
        let reduced = mirrors.iter().filter_map(|it| ReducedMirror::of(it, now));

        let mut report = Self {
            name: pool.name.clone(),
            state: pool.state.clone(),
            stale: entry.is_stale,
            age: entry.age,
            may_be_incomplete: pool.may_be_incomplete,
            unavailable: is_unavailable,
            healthy: false,
            zfs_status: pool.complaint.as_ref().map(|said| said.text.clone()),
            concern: pool.concern(),
            device_faults: faults::find(pool, &vdevs, &cache, &spares),
            unplaced_errors: unplaced_errors(pool),
            fault_tolerance: tolerances.min().unwrap_or(0),
            missing: vital(&vdevs).map(|vdev| vdev.missing).sum(),
            slots_being_added: slots_being_added(&vdevs, mirrors),
            reduced_mirrors: reduced.collect(),
            may_be_passing: record.is_some_and(|record| record.may_be_passing(now)),
            spares_available: free_spares.count(),
            scan,
            notes,
            figures,
            thresholds: Thresholds::of_pool(&pool.name, &vdevs, config),
            weakest_vdev: weakest(&vdevs).map(|vdev| vdev.name.clone()),
            advice: plan.advice,
            more_advice: plan.more_advice,
            permanent_errors: pool.permanent_errors,
            size_bytes: pool.space.size,
            allocated_bytes: pool.space.allocated,
            fragmentation: pool.space.fragmentation,
            vdevs,
            cache,
            spares,
        };
        // It is judged from the finished report.
        report.healthy = report.is_all_well();
        report
    }

    /// Never true of a pool that `zpool status -x` lists.
    fn is_all_well(&self) -> bool {
        let zfs_is_content = self.state == State::Online
            && self.concern.is_none()
            && self.scan.kind != ScanKind::Resilver;
        let data_is_sound = self.unplaced_errors == 0 && self.permanent_errors.unwrap_or(0) == 0;

        zfs_is_content
            && data_is_sound
            && self.device_faults.is_empty()
            && self.vdevs.iter().all(is_well_vdev)
            && self.drives().all(|(_, drive)| is_well_drive(drive))
    }

    /// Each drive once, with the label of its vdev.
    pub fn drives(&self) -> impl Iterator<Item = (&str, &Leaf)> {
        let in_vdevs = self.vdevs.iter().flat_map(|vdev| {
            let label = vdev.id.as_str();
            vdev.leaves().map(move |drive| (label, drive))
        });
        let idle_spares = self
            .spares
            .iter()
            .filter(|spare| spare.node.state != State::InUse);
        in_vdevs
            .chain(self.cache.iter().map(|drive| ("cache", drive)))
            .chain(idle_spares.map(|drive| ("spares", drive)))
    }

    /// The working drives that ZFS has counted errors on, or marked DEGRADED.
    pub fn erring_drives(&self) -> impl Iterator<Item = &Leaf> {
        let drives = self.drives().map(|(_, drive)| drive);
        drives.filter(|drive| drive.error_cause.is_some())
    }

    /// A free spare that could take an empty slot, and has not.
    pub fn idle_spare(&self) -> Option<&Leaf> {
        let mut in_need = self.vdevs.iter().filter(|vdev| vdev.calls_for_a_spare());
        in_need.find_map(|vdev| vdev.free_spares(&self.spares).next())
    }

    pub fn newly_reduced_mirrors(&self) -> impl Iterator<Item = &ReducedMirror> {
        self.reduced_mirrors.iter().filter(|it| !it.has_lapsed)
    }

    /// The share of its space that is allocated.
    pub fn fullness(&self) -> Option<f64> {
        let size = self.size_bytes.filter(|&size| size > 0)?;
        Some(self.allocated_bytes? as f64 / size as f64)
    }

    /// The vdevs that it cannot do without: all but the logs.
    pub fn vital_vdevs(&self) -> impl Iterator<Item = &VdevReport> + Clone {
        vital(&self.vdevs)
    }
}

fn vital(vdevs: &[VdevReport]) -> impl DoubleEndedIterator<Item = &VdevReport> + Clone {
    vdevs.iter().filter(|vdev| vdev.class.is_vital())
}

fn slots_being_added(vdevs: &[VdevReport], mirrors: &[Mirror]) -> usize {
    let gaps = vdevs.iter().flat_map(VdevReport::missing_slots);
    gaps.filter_map(|slot| slot.incoming_leaf())
        .filter(|leaf| mirrors.iter().any(|mirror| mirror.is_adding(&leaf.node)))
        .count()
}

/// Of equals it is the first, which is why the search runs backwards.
fn weakest(vdevs: &[VdevReport]) -> Option<&VdevReport> {
    let risk = |vdev: &VdevReport| vdev.loss_probability.year.0;
    vital(vdevs)
        .rev()
        .max_by(|one, other| risk(one).total_cmp(&risk(other)))
}

fn is_well_vdev(vdev: &VdevReport) -> bool {
    vdev.state == State::Online && vdev.missing == 0
}

fn is_well_drive(drive: &Leaf) -> bool {
    drive.node.state.is_present() && drive.error_cause.is_none()
}
