//! How long repairs take, as `docs/model.md` defines it.
//!
//! A vdev is lost only if failures overlap, so its risk grows with the time that a slot stays
//! empty: the wait for a person or a spare, and then the resilver. A time in the config is taken as
//! it is. Otherwise what was measured on this pool wins over what is usual for the medium.
//!
//! Take a mirror of disks with 4 TB allocated, and the defaults. A resilver at 100 MB/s takes 11
//! hours and a person takes 72, so:
//!
//! ```text
//! a slot that has just gone missing     is back in  72 + 11 hours
//! one that has been missing for 200     is back in 200 + 11
//! a later failure                       takes       72 + 11, or 11 if a spare would step in
//! ```
//!
//! [`PoolRepairs`] gathers what a pool's vdevs share, and makes each vdev's [`VdevRepairs`]. The
//! model takes two things from that: when each missing slot is back, and the MTTR of later
//! failures.

use super::Assessor;
use super::leaf::{Content, Leaf};
use super::scan::ScanReport;
use super::slots::Slot;
use crate::facts::drive::Media;
use crate::facts::topology::permits::SpareNeeds;
use crate::facts::topology::{Activity, Class, Kind, Phase, Pool, Scan, State, Vdev};
use crate::facts::units::Hours;
use crate::model::loss::DISTRIBUTED_SPEED_UP;
use crate::read::config::Model;

/// With no sizes to go by.
const DEFAULT_RESILVER: Hours = Hours::DAY;
/// Even an empty vdev takes a few transaction groups, and ZED a moment to act.
const SHORTEST_RESILVER: Hours = Hours::from_seconds(60.0);
/// A resilver that wrote less measured its own start-up, not the drives.
const TELLING_BYTES: u64 = 10 << 30;
/// ZFS's estimates are wild until this much is done.
const SETTLED_PROGRESS: f64 = 0.01;
/// In ServeTheHome's test of 2020, a raidz resilver took 230 hours onto an SMR disk and under 17
/// onto CMR ones.
const SMR_SLOW_DOWN: f64 = 13.0;
/// A resilver that has passed its total is taken to have this share left: it is not over, and
/// nothing says when.
const SHARE_LEFT_IN_AN_OVERRUN: f64 = 0.1;
/// The last resilver may have been of a flash vdev, so its speed is believed only up to this many
/// times the usual one.
const MOST_TIMES_USUAL_SPEED: f64 = 2.0;
/// A resilver that still runs is not over, even if ZFS says that no time is left.
const LEAST_TIME_LEFT: Hours = Hours::from_seconds(1.0);

/// Bytes a second that a resilver writes, where none has been measured.
fn usual_speed(media: Media) -> f64 {
    match media {
        Media::Hdd => 100e6,
        Media::Ssd => 300e6,
        Media::Nvme => 800e6,
    }
}

/// Bytes a second in the pool's last healing resilver, if it was big enough to tell.
pub fn last_resilver_speed(pool: &Pool) -> Option<f64> {
    let mut finished = pool.scans_of(Activity::Resilver, Phase::Finished);
    let scan = finished.find(|scan| scan.rebuilding.is_none())?;
    let bytes = scan.written_bytes.filter(|&bytes| bytes >= TELLING_BYTES)?;
    Some(bytes as f64 / scan.took?.max(SHORTEST_RESILVER).seconds())
}

/// Those of a pool's `spares` that are free and meet a vdev's `needs`, in the order of their use.
pub fn free_spares(spares: &[Leaf], needs: SpareNeeds) -> impl Iterator<Item = &Leaf> {
    let distributed = spares.iter().filter(|spare| spare.is_distributed_spare());
    let dedicated = spares.iter().filter(|spare| !spare.is_distributed_spare());
    distributed
        .chain(dedicated)
        .filter(move |spare| spare.node.state == State::Avail && needs.are_met_by(&spare.node))
}

/// How long it takes to fill one whole slot of a vdev.
#[derive(Debug, Clone, Copy)]
pub struct FillTimes {
    /// Onto a new drive.
    pub resilver: Hours,
    onto_smr: Hours,
    /// Onto a distributed spare.
    pub rebuild: Hours,
}

impl FillTimes {
    /// A healing resilver onto `target`, or onto a new CMR drive.
    pub fn onto(&self, target: Option<&Leaf>) -> Hours {
        match target {
            Some(target) if target.drive.smr => self.onto_smr,
            _ => self.resilver,
        }
    }

    fn onto_spare(&self, spare: &Leaf) -> Hours {
        if spare.is_distributed_spare() {
            self.rebuild
        } else {
            self.onto(Some(spare))
        }
    }
}

/// The repair times of one vdev.
#[derive(Debug)]
pub struct VdevRepairs {
    pub bytes_per_slot: Option<f64>,
    pub fill: FillTimes,
    /// Onto the free spare that would be used first.
    onto_free_spare: Option<Hours>,
    /// Onto the quickest spare that fits, were every spare free and sound.
    onto_any_spare: Option<Hours>,
    /// What the running resilver has left: its share, and its time.
    pub share_left: f64,
    time_left: Hours,
    /// How long a person takes to put a new drive in.
    replace: Hours,
}

impl VdevRepairs {
    /// How long it is until `slot` has a full copy.
    pub fn until_whole(&self, slot: &Slot) -> Hours {
        match slot.content {
            Content::Full => Hours::ZERO,
            Content::Resilvering => self.time_left,
            Content::AwaitingResilver => self.time_left + self.fill.onto(slot.incoming_leaf()),
            // Whoever has left it for longer than usual is taken to leave it as long again.
            Content::Missing => self.replace.max(slot.missing_for) + self.fill.resilver,
        }
    }

    /// How long a later failure takes to repair.
    pub fn mttr(&self, spares_step_in: bool) -> Hours {
        let by_spare = self.onto_free_spare.filter(|_| spares_step_in);
        by_spare.unwrap_or(self.by_hand())
    }

    /// The same once the plan's repairs have freed the spares that are at work.
    pub fn mttr_with_all_spares_free(&self, spares_step_in: bool) -> Hours {
        let by_spare = self.onto_any_spare.filter(|_| spares_step_in);
        by_spare.unwrap_or(self.by_hand())
    }

    /// How long a repair takes with no spare.
    pub fn by_hand(&self) -> Hours {
        self.replace + self.fill.resilver
    }

    /// Whether the pool has a spare for this vdev, free or not.
    pub fn has_a_spare(&self) -> bool {
        self.onto_any_spare.is_some()
    }
}

/// What a pool's vdevs share in working out their repair times.
pub struct PoolRepairs<'a> {
    pool: &'a Pool,
    settings: &'a Model,
    spares: &'a [Leaf],
    /// Bytes a second in the last resilver.
    measured_speed: Option<f64>,
    /// How long the running resilver has stood still.
    stalled: Hours,
    /// The slots of the data vdevs whose space ZFS counts.
    counted_slots: usize,
}

impl<'a> PoolRepairs<'a> {
    pub fn new(
        assessor: &'a Assessor,
        pool: &'a Pool,
        spares: &'a [Leaf],
        scan: &ScanReport,
    ) -> Self {
        let record = assessor.memory.pools.get(&pool.name);
        let remembered_speed = record.and_then(|record| record.resilver_speed);
        let data_vdevs = pool.vdevs.iter().filter(|vdev| vdev.class == Class::Data);

        Self {
            pool,
            settings: &assessor.config.model,
            spares,
            measured_speed: last_resilver_speed(pool).or(remembered_speed),
            stalled: scan.stalled.unwrap_or_default(),
            counted_slots: data_vdevs.map(Vdev::counted_slots).sum(),
        }
    }

    /// `media` is the vdev's slowest, and `needs` is what a spare must meet to serve it.
    pub fn of_vdev(
        &self,
        vdev: &Vdev,
        media: Media,
        needs: SpareNeeds,
        slots: &[Slot],
    ) -> VdevRepairs {
        let bytes_per_slot = self.bytes_per_slot(vdev);
        let fill = self.fill_times(bytes_per_slot, media, slots);

        let fitting_spares = self
            .spares
            .iter()
            .filter(|spare| needs.are_met_by(&spare.node));
        let time_onto = |spare| fill.onto_spare(spare);

        let running = RunningResilver::of(self.pool, vdev, slots);
        let time_left = running.time_left(fill, self.settings.resilver_time.is_some());

        VdevRepairs {
            bytes_per_slot,
            fill,
            onto_free_spare: free_spares(self.spares, needs).next().map(time_onto),
            onto_any_spare: fitting_spares.map(time_onto).reduce(Hours::min),
            share_left: running.share_left(),
            // A resilver that has stood still for a day is taken to need at least another.
            time_left: time_left.max(self.stalled).max(LEAST_TIME_LEFT),
            replace: self.settings.replace_time,
        }
    }

    /// From the vdev's own allocation, or else from the pool's.
    fn bytes_per_slot(&self, vdev: &Vdev) -> Option<f64> {
        match vdev.node.space.allocated {
            Some(bytes) => Some(bytes as f64 / vdev.counted_slots() as f64),
            None => Some(self.spread_over_slots(self.pool.space.allocated?)),
        }
    }

    fn spread_over_slots(&self, pool_bytes: u64) -> f64 {
        pool_bytes as f64 / self.counted_slots.max(1) as f64
    }

    fn fill_times(&self, bytes: Option<f64>, media: Media, slots: &[Slot]) -> FillTimes {
        let usual = usual_speed(media);
        let measured = self
            .measured_speed
            .map(|speed| speed.min(MOST_TIMES_USUAL_SPEED * usual));
        let resilver = self.fill_time(bytes, measured.unwrap_or(usual), 1.0);

        // The measured speed may itself have been an SMR drive's, so it is not slowed down again.
        let onto_smr = self.fill_time(bytes, usual_speed(Media::Hdd), SMR_SLOW_DOWN);

        // A distributed spare lies on every child, and so is as slow as the slowest.
        let has_smr = slots
            .iter()
            .flat_map(|slot| &slot.leaves)
            .any(|child| child.drive.smr && child.node.state.is_present());
        let slow_down = if has_smr { SMR_SLOW_DOWN } else { 1.0 };

        FillTimes {
            resilver,
            onto_smr: onto_smr.max(resilver),
            rebuild: self.fill_time(bytes, usual * DISTRIBUTED_SPEED_UP, slow_down),
        }
    }

    /// The time in the config, or else that of the slot's `bytes`, or else a guess.
    fn fill_time(&self, bytes: Option<f64>, speed: f64, slow_down: f64) -> Hours {
        let time_for =
            |bytes: f64| Hours::from_seconds(slow_down * bytes / speed).max(SHORTEST_RESILVER);
        if let Some(time) = self.settings.resilver_time.or(bytes.map(time_for)) {
            return time;
        }

        // A scan's total can show that the default is too short.
        let scan_total = self.pool.scans.iter().find_map(|scan| scan.total_bytes);
        let by_scan = scan_total.map(|total| time_for(self.spread_over_slots(total)));
        by_scan
            .unwrap_or_default()
            .max(DEFAULT_RESILVER * slow_down)
    }
}

/// The resilver that bears on one vdev. With no `scan` to go by, it is taken to have just begun.
struct RunningResilver<'a> {
    scan: Option<&'a Scan>,
    /// Whether it is a sequential rebuild of a dRAID.
    is_distributed: bool,
    is_onto_smr: bool,
}

impl<'a> RunningResilver<'a> {
    fn of(pool: &'a Pool, vdev: &Vdev, slots: &[Slot]) -> Self {
        let running = || pool.scans_of(Activity::Resilver, Phase::Running);
        let own = running().find(|scan| scan.rebuilding.as_ref() == Some(&vdev.node.name));
        let scan = own.or_else(|| running().next());

        let is_sequential = scan.is_some_and(|scan| scan.rebuilding.is_some());
        let mut leaves = slots
            .iter()
            .flat_map(|slot| slot.leaves_holding(Content::Resilvering));
        Self {
            scan,
            is_distributed: is_sequential && matches!(vdev.node.kind, Kind::Draid(_)),
            is_onto_smr: leaves.any(|leaf| leaf.drive.smr),
        }
    }

    fn share_left(&self) -> f64 {
        match self.scan {
            Some(scan) if scan.has_overrun() => SHARE_LEFT_IN_AN_OVERRUN,
            Some(scan) => 1.0 - scan.done.unwrap_or(0.0),
            None => 1.0,
        }
    }

    /// `is_time_given` says that `fill` comes from the config, which no guess of ours overrules.
    fn time_left(&self, fill: FillTimes, is_time_given: bool) -> Hours {
        let share_left = self.share_left();
        let planned = self.whole_time(fill) * share_left;
        let Some(scan) = self.scan.filter(|scan| scan.done >= Some(SETTLED_PROGRESS)) else {
            return planned;
        };

        match scan.time_left {
            // An SMR drive is quick until its cache is full, so ZFS's estimate earns trust only as
            // the work gets done.
            Some(estimate) if self.is_onto_smr && !is_time_given => {
                let blend = estimate * (1.0 - share_left) + planned * share_left;
                blend.max(estimate)
            }
            Some(estimate) => estimate,
            None if is_time_given => planned,
            // ZFS withholds its estimate when a resilver crawls, which is no reason for hope.
            None => scan
                .time_left_at_this_pace()
                .unwrap_or_default()
                .max(planned),
        }
    }

    /// How long this kind of resilver takes from start to end.
    fn whole_time(&self, fill: FillTimes) -> Hours {
        if self.is_distributed {
            fill.rebuild
        } else if self.is_onto_smr {
            fill.onto_smr
        } else {
            fill.resilver
        }
    }
}
