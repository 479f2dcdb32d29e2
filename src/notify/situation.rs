//! What is wrong now with one pool, or with the monitor itself: what a receiver must know.

use crate::assess::alerts::{Firing, Tracker};
use crate::assess::memory::Memory;
use crate::assess::report::{PoolReport, Report};
use crate::facts::alert::{Alert, AlertName};
use crate::facts::units::{Hours, Probability};
use std::cmp::Reverse;

/// The subject of the alerts that are about no pool. No pool can have this name.
const THE_MONITOR: &str = "";

/// The pools and their alerts, as of the last refresh.
#[derive(Clone, Copy)]
pub struct Present<'a> {
    pub report: &'a Report,
    pub memory: &'a Memory,
    pub tracker: &'a Tracker,
}

/// Under which name an alert's incident is filed.
pub fn subject_of(alert: &Alert) -> &str {
    alert.pool.as_deref().unwrap_or(THE_MONITOR)
}

pub struct Situation<'a> {
    /// `None` for the monitor.
    pub pool: Option<String>,
    /// `None` for the monitor, and for a pool that is gone or cannot be read.
    pub report: Option<&'a PoolReport>,
    /// Whether the reading can show that something is over.
    pub is_fresh: bool,
    /// The most severe first, with those that are silenced.
    pub alerts: Vec<&'a Firing>,
    pub clock: Hours,
}

impl<'a> Situation<'a> {
    pub(super) fn of(subject: &str, present: Present<'a>) -> Self {
        let report = present.report.assessed().find(|pool| pool.name == subject);
        let is_forgotten =
            present.report.collectors.zpool.success && !present.memory.pools.contains_key(subject);
        let is_fresh = match report {
            Some(pool) => !pool.stale && !pool.may_be_incomplete,
            None => subject == THE_MONITOR || is_forgotten,
        };

        let mut alerts: Vec<&Firing> = present.tracker.firing().collect();
        alerts.retain(|firing| subject_of(&firing.alert) == subject);
        alerts.sort_by_key(|firing| (Reverse(firing.alert.severity), firing.alert.name));

        Self {
            pool: (subject != THE_MONITOR).then(|| subject.to_owned()),
            report,
            is_fresh,
            alerts,
            clock: present.memory.clock,
        }
    }

    pub fn get(&self, name: AlertName) -> Option<&'a Firing> {
        let mut alerts = self.alerts.iter().copied();
        alerts.find(|firing| firing.alert.name == name)
    }

    pub fn has_outage(&self) -> bool {
        let mut alerts = self.alerts.iter();
        alerts.any(|firing| firing.alert.name.is_outage())
    }

    pub fn is_healthy(&self) -> bool {
        self.report.is_some_and(|pool| pool.healthy)
    }

    pub fn is_unavailable(&self) -> bool {
        self.report.is_some_and(|pool| pool.unavailable)
    }

    /// Detaching a dead drive leaves no slot missing, and is no repair.
    pub fn has_all_copies(&self) -> bool {
        let has_every_slot = |pool: &PoolReport| {
            !pool.unavailable
                && pool.vdevs.iter().all(|vdev| vdev.missing == 0)
                && pool.newly_reduced_mirrors().next().is_none()
        };
        self.report.is_some_and(has_every_slot)
    }

    /// Whether an alert that has ended was about a copy that the pool has given up, and still lacks.
    pub fn has_given_up(&self, ended: &Alert) -> bool {
        let is_about_copies = ended.name.is_outage()
            || matches!(
                ended.name,
                AlertName::ZpoolRedundancyReduced | AlertName::ZpoolDeviceFailed
            );
        let mirrors = self.report.iter().flat_map(|pool| &pool.reduced_mirrors);
        let mut left = mirrors.flat_map(|mirror| &mirror.reduction.drives);
        is_about_copies && left.any(|drive| ended.names(drive))
    }

    /// The chance of loss within 30 days.
    pub fn odds(&self) -> Option<Probability> {
        self.report.map(|pool| pool.figures.loss_probability.month)
    }
}
