//! How long repairs take, as `docs/model.md` defines it.

use super::DriveReport;
use super::slots::Content;
use crate::facts::drive::Media;
use crate::facts::topology::{Activity, Kind, Phase, Pool, Scan, Vdev, permits};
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
/// In ServeTheHome's test of 2020, a raidz resilver took 230 hours onto an SMR disk and under 17 onto CMR ones.
const SMR_SLOW_DOWN: f64 = 13.0;
/// A resilver that has passed its total is taken to have this share left: it is not over, and nothing says when.
const SHARE_LEFT_IN_AN_OVERRUN: f64 = 0.1;

fn default_speed(media: Media) -> f64 {
    match media {
        Media::Hdd => 100e6,
        Media::Ssd => 300e6,
        Media::Nvme => 800e6,
    }
}

/// Bytes a second in the pool's last healing resilver, if it was big enough to tell.
pub fn last_resilver_speed(pool: &Pool) -> Option<f64> {
    let scan = pool
        .scans_of(Activity::Resilver, Phase::Finished)
        .find(|scan| scan.rebuilding.is_none())?;
    let bytes = scan.written_bytes.filter(|&bytes| bytes >= TELLING_BYTES)?;
    Some(bytes as f64 / scan.took?.max(SHORTEST_RESILVER).seconds())
}

pub fn running_resilver<'a>(pool: &'a Pool, vdev: &Vdev) -> Option<&'a Scan> {
    let running = || pool.scans_of(Activity::Resilver, Phase::Running);
    running()
        .find(|scan| scan.rebuilding.as_ref() == Some(&vdev.node.name))
        .or_else(|| running().next())
}

/// What a pool's vdevs share in working out their repair times.
pub struct Repairs<'a> {
    pub pool: &'a Pool,
    pub model: &'a Model,
    /// One for each of the pool's spares.
    pub spares: &'a [DriveReport],
    pub measured_speed: Option<f64>,
    /// The slots of the data vdevs whose space ZFS counts.
    pub counted_slots: usize,
    /// How long the running resilver has stood still.
    pub stalled: Hours,
}

/// The repair times of one vdev.
pub struct VdevRepairs {
    pub bytes_per_slot: Option<f64>,
    /// Onto a whole new drive.
    pub resilver: Hours,
    /// Onto a whole SMR drive.
    onto_smr: Hours,
    /// Onto a distributed spare.
    pub rebuild: Hours,
    /// Onto the free spare that fits, if there is one.
    onto_free_spare: Option<Hours>,
    /// The same if every spare were free and sound.
    onto_any_spare: Option<Hours>,
    /// Among the pool's spares, those that are free and fit this vdev.
    pub spares: Vec<usize>,
    /// What the running resilver has left: its share, and its time.
    pub share_left: f64,
    time_left: Hours,
    replace: Hours,
}

impl Repairs<'_> {
    /// `drives` and `contents` have an entry for each of the vdev's leaves.
    pub fn of(
        &self,
        vdev: &Vdev,
        media: Media,
        drives: &[DriveReport],
        contents: &[Content],
    ) -> VdevRepairs {
        let of_pool = |bytes: u64| bytes as f64 / self.counted_slots.max(1) as f64;
        let own = vdev
            .node
            .space
            .allocated
            .map(|bytes| bytes as f64 / vdev.counted_slots() as f64);
        let bytes_per_slot = own.or(self.pool.space.allocated.map(of_pool));
        let scan = running_resilver(self.pool, vdev);
        // The last resilver may have been of a flash vdev, so it never promises more than twice a disk's usual speed.
        let speed = self.measured_speed.map_or(default_speed(media), |speed| {
            speed.min(2.0 * default_speed(media))
        });
        let time_for = |speed: f64, slow_down: f64| {
            let time =
                |bytes: f64| Hours::from_seconds(slow_down * bytes / speed).max(SHORTEST_RESILVER);
            let by_scan = || {
                self.pool
                    .scans
                    .iter()
                    .find_map(|scan| scan.total_bytes)
                    .map(of_pool)
                    .map(time)
            };
            let guess = || {
                by_scan()
                    .unwrap_or_default()
                    .max(DEFAULT_RESILVER * slow_down)
            };
            self.model
                .resilver_time
                .or(bytes_per_slot.map(time))
                .unwrap_or_else(guess)
        };
        let resilver = time_for(speed, 1.0);
        // The measured speed may itself have been an SMR drive's.
        let onto_smr = time_for(default_speed(Media::Hdd), SMR_SLOW_DOWN).max(resilver);
        // A distributed spare lies on every child, and so is as slow as the slowest.
        let has_smr = drives
            .iter()
            .any(|leaf| leaf.drive.smr && leaf.leaf.state.is_present());
        let distributed = time_for(
            default_speed(media) * DISTRIBUTED_SPEED_UP,
            if has_smr { SMR_SLOW_DOWN } else { 1.0 },
        );

        let spares = permits::usable_spares(self.pool, vdev);
        let onto = |place: usize| match self.pool.spares[place].distributed_spare_of() {
            Some(_) => distributed,
            None if self.spares[place].drive.smr => onto_smr,
            None => resilver,
        };
        let fitting = (0..self.spares.len())
            .filter(|&place| permits::spare_fits(&self.pool.spares[place], vdev));
        let is_filling_smr = drives
            .iter()
            .zip(contents)
            .any(|(leaf, &content)| leaf.drive.smr && content == Content::Resilvering);
        let is_rebuild = scan.is_some_and(|scan| scan.rebuilding.is_some())
            && matches!(vdev.node.kind, Kind::Draid(_));
        let share_left = match scan {
            Some(scan) if scan.has_overrun() => SHARE_LEFT_IN_AN_OVERRUN,
            _ => 1.0 - scan.and_then(|scan| scan.done).unwrap_or(0.0),
        };
        let healing = if is_filling_smr { onto_smr } else { resilver };
        let planned = if is_rebuild { distributed } else { healing } * share_left;
        let time_left = match scan.filter(|scan| scan.done >= Some(SETTLED_PROGRESS)) {
            // An SMR drive is quick until its cache is full, so ZFS's estimate earns trust only as the work gets done.
            Some(Scan {
                time_left: Some(estimate),
                ..
            }) if is_filling_smr && self.model.resilver_time.is_none() => {
                (*estimate * (1.0 - share_left) + planned * share_left).max(*estimate)
            }
            Some(Scan {
                time_left: Some(estimate),
                ..
            }) => *estimate,
            // ZFS withholds its estimate when a resilver crawls, which is no reason for hope.
            Some(scan) if self.model.resilver_time.is_none() => scan
                .time_left_at_this_pace()
                .unwrap_or_default()
                .max(planned),
            _ => planned,
        };
        VdevRepairs {
            bytes_per_slot,
            resilver,
            onto_smr,
            rebuild: distributed,
            onto_free_spare: spares.first().copied().map(onto),
            onto_any_spare: fitting.map(onto).reduce(Hours::min),
            spares,
            share_left,
            time_left: time_left.max(self.stalled).max(Hours::from_seconds(1.0)),
            replace: self.model.replace_time,
        }
    }
}

impl VdevRepairs {
    /// A healing resilver onto the whole of `target`, or onto a new CMR drive.
    pub fn resilver_onto(&self, target: Option<&DriveReport>) -> Hours {
        if target.is_some_and(|target| target.drive.smr) {
            self.onto_smr
        } else {
            self.resilver
        }
    }

    /// When a slot comes back that has been missing for `missing_for`. `waiting` is the drive that awaits a resilver.
    pub fn back_in(
        &self,
        content: Content,
        missing_for: Hours,
        waiting: Option<&DriveReport>,
    ) -> Hours {
        match content {
            Content::Full => Hours::ZERO,
            Content::Resilvering => self.time_left,
            Content::AwaitingResilver => self.time_left + self.resilver_onto(waiting),
            Content::Missing => self.replace.max(missing_for) + self.resilver,
        }
    }

    /// How long a later failure takes.
    pub fn mttr(&self, spares_step_in: bool) -> Hours {
        self.onto_free_spare
            .filter(|_| spares_step_in)
            .unwrap_or(self.replace + self.resilver)
    }

    pub fn mttr_with_all_spares_free(&self, spares_step_in: bool) -> Hours {
        self.onto_any_spare
            .filter(|_| spares_step_in)
            .unwrap_or(self.replace + self.resilver)
    }

    /// Whether the pool has a spare for this vdev, free or not.
    pub fn has_a_spare(&self) -> bool {
        self.onto_any_spare.is_some()
    }
}
