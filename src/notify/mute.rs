//! Which firing alerts are muted.
//!
//! A silence in Alertmanager matches labels, so one for a degraded pool also hides its next failure.
//! A mute here covers drives. An alert is muted only while every drive that it names is covered, so
//! any other drive's joining it is told at once.
//!
//! | a mute of | covers |
//! |---|---|
//! | a drive | that drive in any alert, and once it is out, the drives that take over from it |
//! | a pool | what fired when it was set, drives that are taken offline or resilvered, and an export |
//!
//! Nothing is muted on a pool that has stopped working, nor is an alert about the monitor itself.

use crate::assess::alerts::Tracker;
use crate::assess::memory::Memory;
use crate::assess::pools::Leaf;
use crate::assess::report::{PoolReport, Report};
use crate::facts::alert::{Alert, AlertName, Cause, NamedDrive, Severity, Silence};
use crate::facts::device_name::short;
use crate::facts::mute::Mute;
use crate::facts::topology::PoolConcern;
use crate::facts::topology::Renames;
use crate::facts::units::Hours;
use crate::read::config::Config;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use std::collections::HashSet;

/// The mutes in force. The state file stores them.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Mutes(Vec<ActiveMute>);

/// A pool, or one of its drives.
#[derive(Debug, Clone, PartialEq)]
pub struct Target {
    pub pool: String,
    pub drive: Option<NamedDrive>,
}

/// How long a mute lasts, and why it was set.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Terms {
    pub since: Timestamp,
    pub until: Timestamp,
    pub reason: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct ActiveMute {
    mute: Mute,
    /// Its end on the memory's clock, so that setting the system's clock back cannot prolong it.
    ends_at: Hours,
    /// The drives that are covered in any alert: the muted one, or those that are out of a muted pool.
    drives: Vec<Followed>,
    known: Vec<KnownAlert>,
}

/// A drive, for as long as it can be told from its successor.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Followed {
    drive: NamedDrive,
    /// Whether a replacement has been seen under its leaf's name, as after `zpool replace tank sdb`.
    has_namesake: bool,
}

/// An alert that is muted for as long as it gets no worse than this.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct KnownAlert {
    name: AlertName,
    severity: Severity,
    value: f64,
    drives: Vec<NamedDrive>,
}

/// One pool's alerts, and its reading if there is one.
struct MutedPool<'a> {
    report: Option<&'a PoolReport>,
    alerts: Vec<&'a Alert>,
}

impl Target {
    /// What a person means by `name`: a pool, or else a drive, once for each leaf that is on it.
    pub fn find(name: &str, report: &Report, memory: &Memory, tracker: &Tracker) -> Vec<Self> {
        let is_pool = memory.pools.contains_key(name)
            || report.assessed().any(|pool| pool.name == name)
            || report.unknown().any(|pool| pool.name == name);
        if is_pool {
            let pool = name.to_owned();
            return vec![Self { pool, drive: None }];
        }

        let mut found: Vec<Self> = Vec::new();
        let mut add = |pool: &str, drive: NamedDrive| {
            let is_same = |other: &Self| {
                other.pool == pool && other.drive.as_ref().is_some_and(|it| it.is(&drive))
            };
            if !found.iter().any(is_same) {
                let (pool, drive) = (pool.to_owned(), Some(drive));
                found.push(Self { pool, drive });
            }
        };
        for pool in report.assessed() {
            for (_, leaf) in pool.drives().filter(|(_, leaf)| is_called(leaf, name)) {
                add(&pool.name, leaf.named());
            }
        }
        // An alert can name a drive that has left its pool, or whose pool cannot be read.
        for alert in tracker.firing().map(|firing| &firing.alert) {
            for drive in alert.drives.iter().filter(|drive| drive.tag() == name) {
                if let Some(pool) = &alert.pool {
                    add(pool, drive.clone());
                }
            }
        }
        found
    }
}

fn is_called(leaf: &Leaf, name: &str) -> bool {
    leaf.tag() == name || leaf.named().tag() == name || leaf.node.is_called(name)
}

impl Mutes {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn list(&self) -> Vec<Mute> {
        self.0.iter().map(|entry| entry.mute.clone()).collect()
    }

    /// Sets a mute, in the place of any on the same target. `firing` is what fired when it was asked
    /// for, and `ends_at` is on the memory's clock.
    pub fn set(&mut self, target: Target, terms: Terms, ends_at: Hours, firing: &[Alert]) -> Mute {
        let tag = target.drive.as_ref().map(NamedDrive::tag);
        self.0.retain(|entry| {
            let is_listed_alike =
                entry.mute.pool == target.pool && entry.mute.drive.as_deref() == tag;
            !is_listed_alike && !entry.is_of(&target)
        });
        let mute = Mute {
            pool: target.pool,
            drive: tag.map(str::to_owned),
            since: terms.since,
            until: terms.until,
            reason: terms.reason,
        };
        let pool = MutedPool::of(&mute.pool, None, firing.iter());

        let (drives, known) = match &target.drive {
            Some(drive) => (vec![Followed::new(drive)], Vec::new()),
            None => {
                let known = pool.alerts.iter().copied().map(KnownAlert::of);
                (Vec::new(), known.collect())
            }
        };
        let mut entry = ActiveMute {
            mute: mute.clone(),
            ends_at,
            drives,
            known,
        };
        if entry.is_of_pool() {
            pool.drives_out().for_each(|drive| entry.follow(drive));
        }
        self.0.push(entry);
        mute
    }

    /// Ends the mutes of `targets` and those that are listed as `name`, and gives them.
    pub fn lift(&mut self, name: &str, targets: &[Target]) -> Vec<Mute> {
        let is_meant = |entry: &mut ActiveMute| {
            let has_the_leaf = |it: &Followed| short(&it.drive.leaf) == short(name);
            entry.mute.target() == name
                || targets.iter().any(|target| entry.is_of(target))
                || (targets.is_empty()
                    && !entry.is_of_pool()
                    && entry.drives.iter().any(has_the_leaf))
        };
        let lifted = self.0.extract_if(.., is_meant);
        lifted.map(|entry| entry.mute).collect()
    }

    pub fn rename_pools(&mut self, renames: &Renames) {
        for entry in &mut self.0 {
            renames.apply(&mut entry.mute.pool);
        }
    }

    /// Drops the mutes of a pool that is gone for good, so that another of its name inherits none.
    pub fn forget_pool(&mut self, name: &str) {
        self.0.retain(|entry| entry.mute.pool != name);
    }

    /// Takes in the mutes of a state that turned up late, whose clock is behind by `shift`.
    pub fn join(&mut self, saved: Self, shift: Hours) {
        for mut entry in saved.0 {
            let is_renewed = |own: &ActiveMute| {
                own.mute.pool == entry.mute.pool && own.mute.drive == entry.mute.drive
            };
            if !self.0.iter().any(is_renewed) {
                entry.ends_at = entry.ends_at + shift;
                self.0.push(entry);
            }
        }
    }

    /// How long it is until the first one ends. Zero if one has.
    pub fn time_left(&self, clock: Hours, now: Timestamp) -> Option<Hours> {
        let times = self.0.iter().map(|entry| entry.time_left(clock, now));
        times.reduce(Hours::min)
    }

    /// Drops those that have ended, by either clock.
    pub fn expire(&mut self, clock: Hours, now: Timestamp) {
        self.0
            .retain(|entry| entry.time_left(clock, now) > Hours::ZERO);
    }

    /// Takes in a reading, and sets why each of the tracker's alerts is to send no message. Gives
    /// whether the mutes have changed.
    pub fn silence(
        &mut self,
        tracker: &mut Tracker,
        report: &Report,
        config: &Config,
        clock: Hours,
    ) -> bool {
        let before = self.clone();
        self.expire(clock, report.generated_at);

        let names: HashSet<String> = self.0.iter().map(|it| it.mute.pool.clone()).collect();
        let mut muted: HashSet<(&str, AlertName)> = HashSet::new();
        for name in &names {
            let reading = report.assessed().find(|pool| pool.name == *name);
            let pool = MutedPool::of(name, reading, tracker.firing().map(|it| &it.alert));
            let of_pool = self.0.iter_mut().filter(|entry| entry.mute.pool == *name);
            let alerts = muted_alerts(&mut of_pool.collect::<Vec<_>>(), &pool);
            muted.extend(alerts.into_iter().map(|alert| (name.as_str(), alert)));
        }

        tracker.silence(|alert| {
            let pool = alert.pool.as_deref();
            let is_muted = pool.is_some_and(|pool| muted.contains(&(pool, alert.name)));
            let muted = is_muted.then_some(Silence::Muted);
            config.silence_of(alert).or(muted)
        });
        *self != before
    }
}

/// What one pool's mutes cover between them.
fn muted_alerts(entries: &mut [&mut ActiveMute], pool: &MutedPool) -> Vec<AlertName> {
    for entry in entries.iter_mut() {
        entry.observe(pool);
    }
    if pool.get(AlertName::ZpoolUnavailable).is_some() {
        return Vec::new();
    }

    let is_covered = |alert: &&Alert| {
        let is_covered = |drive| entries.iter().any(|it| it.covers(drive, alert, pool));
        if alert.drives.is_empty() {
            entries.iter().any(|entry| entry.covers_whole(alert, pool))
        } else {
            alert.drives.iter().all(is_covered)
        }
    };
    let covered = pool.alerts.iter().copied().filter(is_covered);
    let mut muted: Vec<AlertName> = covered.map(|alert| alert.name).collect();

    // This alert names no drives, and leaps whenever a copy is missing.
    if let Some(yearly) = pool.get(AlertName::ZpoolYearlyRiskHigh)
        && !muted.contains(&yearly.name)
    {
        let lacks_a_copy = muted.iter().any(|&name| costs_a_copy(name));
        let mut explaining = entries.iter_mut();
        if let Some(entry) = explaining.find(|it| lacks_a_copy || it.explains_yearly_risk(pool)) {
            // Or the end of the work would bring it up again as news.
            if entry.known(yearly).is_none() {
                entry.known.push(KnownAlert::of(yearly));
            }
            muted.push(yearly.name);
        }
    }
    muted
}

fn costs_a_copy(alert: AlertName) -> bool {
    matches!(
        alert,
        AlertName::ZpoolSlotMissing | AlertName::ZpoolRedundancyReduced
    )
}

impl ActiveMute {
    fn is_of_pool(&self) -> bool {
        self.mute.drive.is_none()
    }

    fn is_of(&self, target: &Target) -> bool {
        self.mute.pool == target.pool
            && match &target.drive {
                Some(drive) => !self.is_of_pool() && self.follows(drive),
                None => self.is_of_pool(),
            }
    }

    fn time_left(&self, clock: Hours, now: Timestamp) -> Hours {
        let by_the_wall = Hours::between(now, self.mute.until);
        by_the_wall.min(self.ends_at - clock).max(Hours::ZERO)
    }

    fn follows(&self, drive: &NamedDrive) -> bool {
        self.drives.iter().any(|followed| followed.drive.is(drive))
    }

    fn follow(&mut self, drive: &NamedDrive) {
        if !self.follows(drive) {
            self.drives.push(Followed::new(drive));
        }
    }

    fn known(&self, alert: &Alert) -> Option<&KnownAlert> {
        self.known.iter().find(|known| known.name == alert.name)
    }

    /// Lets go of what is over, so that its return is told.
    fn observe(&mut self, pool: &MutedPool) {
        self.known.retain_mut(|known| {
            let alert = pool.get(known.name);
            let alert = alert.filter(|alert| alert.silence != Some(Silence::Routine));
            alert.inspect(|alert| known.shrink_to(alert)).is_some()
        });

        if self.is_of_pool() {
            self.drives
                .retain(|followed| pool.drives_out().any(|out| out.is(&followed.drive)));
            // Once it is pulled, ZFS may call it REMOVED or UNAVAIL. But if it cannot be told from a
            // drive that has failed, following it would cover that one too.
            let has_failed = |drive: &NamedDrive| {
                let mut out = pool.drives_out();
                out.any(|it| it.cause == Cause::Fault && it.is(drive))
            };
            let offlined = pool.drives_out().filter(|drive| !has_failed(drive));
            offlined.for_each(|drive| self.follow(drive));
        }
        if let Some(report) = pool.report {
            for followed in &mut self.drives {
                followed.observe(report);
            }
        }
    }

    fn covers(&self, drive: &NamedDrive, alert: &Alert, pool: &MutedPool) -> bool {
        let is_planned = match drive.cause {
            Cause::Fault => false,
            Cause::Offlined => self.is_of_pool(),
            Cause::Repair => self.expects_a_repair(pool),
        };
        let was_known = self.known(alert).is_some_and(|known| {
            alert.severity <= known.severity && known.drives.iter().any(|it| it.is(drive))
        });
        is_planned || was_known || self.follows(drive)
    }

    /// For an alert that names no drives.
    fn covers_whole(&self, alert: &Alert, pool: &MutedPool) -> bool {
        let concern = pool.report.and_then(|report| report.concern);
        let is_planned = match alert.name {
            AlertName::ZpoolVanished => self.is_of_pool(),
            // A sequential resilver is not over until the scrub that follows it.
            AlertName::ZpoolUnhealthy => {
                concern == Some(PoolConcern::UnverifiedRebuild) && self.expects_a_repair(pool)
            }
            _ => false,
        };
        is_planned
            || self
                .known(alert)
                .is_some_and(|known| known.is_as_bad_as(alert))
    }

    fn expects_a_repair(&self, pool: &MutedPool) -> bool {
        let is_at_work = |followed: &Followed| {
            let mut leaves = pool.report.into_iter().flat_map(PoolReport::drives);
            !followed.has_namesake
                && leaves
                    .any(|(_, it)| it.node.state.is_present() && it.named().is(&followed.drive))
        };
        self.is_of_pool() || !self.drives.iter().any(is_at_work)
    }

    /// Whether the risk would be under its threshold, were the muted drive as sound as the worst of the
    /// others in its vdev. A loss there takes several drives, so it goes roughly with each one's rate.
    fn explains_yearly_risk(&self, pool: &MutedPool) -> bool {
        let Some(report) = pool.report.filter(|_| !self.is_of_pool()) else {
            return false;
        };
        let mut vdevs = report.vdevs.iter();
        let Some(weakest) = vdevs.find(|it| Some(&it.name) == report.weakest_vdev.as_ref()) else {
            return false;
        };

        let worst_rate = |is_muted: bool| {
            let leaves = weakest.leaves();
            let chosen = leaves.filter(|leaf| self.follows(&leaf.named()) == is_muted);
            chosen.map(|leaf| leaf.afr().0).reduce(f64::max)
        };
        let (Some(own), Some(others)) = (worst_rate(true), worst_rate(false)) else {
            return false;
        };
        let risk = report.figures.loss_probability.year.0;
        own > others && risk * others / own < report.thresholds.yearly_risk.0
    }
}

impl Followed {
    fn new(drive: &NamedDrive) -> Self {
        Self {
            drive: drive.clone(),
            has_namesake: false,
        }
    }

    /// Once a namesake has taken over or failed, only a serial can show that this drive is meant.
    fn observe(&mut self, pool: &PoolReport) {
        let has_the_name = |leaf: &&Leaf| leaf.named().leaf == self.drive.leaf;
        let leaves = pool.drives().map(|(_, leaf)| leaf);
        let named: Vec<&Leaf> = leaves.filter(has_the_name).collect();

        // ZFS prints a replacement after the drive that it replaces.
        if let [_, .., newest] = named[..]
            && newest.node.state.is_working()
        {
            self.has_namesake = true;
        } else if self.has_namesake {
            self.drive.leaf.clear();
        }
    }
}

impl KnownAlert {
    fn of(alert: &Alert) -> Self {
        Self {
            name: alert.name,
            severity: alert.severity,
            value: alert.value,
            drives: alert.drives.clone(),
        }
    }

    fn shrink_to(&mut self, alert: &Alert) {
        self.severity = self.severity.min(alert.severity);
        if alert.name == AlertName::ZpoolPermanentErrors {
            self.value = self.value.min(alert.value);
        }
        self.drives.retain(|known| {
            let mut drives = alert.drives.iter();
            drives.any(|drive| drive.is(known) && drive.cause == known.cause)
        });
    }

    fn is_as_bad_as(&self, alert: &Alert) -> bool {
        let has_grown = match alert.name {
            AlertName::ZpoolPermanentErrors => alert.value > self.value,
            _ => alert.has_grown_since(self.value),
        };
        alert.severity <= self.severity && !has_grown
    }
}

impl<'a> MutedPool<'a> {
    fn of(
        name: &str,
        report: Option<&'a PoolReport>,
        firing: impl Iterator<Item = &'a Alert>,
    ) -> Self {
        let alerts = firing.filter(|alert| alert.pool.as_deref() == Some(name));
        Self {
            report,
            alerts: alerts.collect(),
        }
    }

    fn get(&self, name: AlertName) -> Option<&'a Alert> {
        self.alerts.iter().copied().find(|alert| alert.name == name)
    }

    /// The drives that do not work, as the alerts have them. One can come up several times.
    fn drives_out(&self) -> impl Iterator<Item = &'a NamedDrive> {
        let is_of_loss =
            |it: &&Alert| it.name.is_outage() || it.name == AlertName::ZpoolDeviceFailed;
        let alerts = self.alerts.iter().copied().filter(is_of_loss);
        let drives = alerts.flat_map(|alert| &alert.drives);
        drives.filter(|drive| drive.cause != Cause::Repair)
    }
}
