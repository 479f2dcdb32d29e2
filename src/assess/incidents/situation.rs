//! What is wrong with one pool, or with the monitor, at one reading.

use super::concern::{Concern, is_outage};
use crate::assess::alerts::{Notification, Tracker};
use crate::assess::memory::Memory;
use crate::assess::pools::{Content, FaultKind};
use crate::assess::report::{PoolReport, Report};
use crate::facts::alert::{Alert, AlertName, Severity};
use crate::facts::units::Probability;
use crate::read::config::Receiver;
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// Past this many drives or slots, one more is no news.
const HIGHEST_COUNT: u32 = 64;

/// The pools and their alerts, as of the last reading.
#[derive(Clone, Copy)]
pub struct Reading<'a> {
    pub report: &'a Report,
    pub memory: &'a Memory,
    pub tracker: &'a Tracker,
}

/// What the alert's story is about: a pool's name, or the empty string for the monitor.
pub fn subject_of(alert: &Alert) -> &str {
    alert.pool.as_deref().unwrap_or_default()
}

/// One subject, as it concerns one receiver.
pub struct Situation<'a> {
    /// `None` for the monitor.
    pub pool: Option<&'a str>,
    pub report: Option<&'a PoolReport>,
    /// Whether the reading can show that something is over.
    pub is_in_sight: bool,
    /// The firing alerts that the receiver wants, the most severe first.
    pub alerts: Vec<Notification>,
    /// Those that are under its `min_severity`.
    pub lesser_alerts: Vec<Notification>,
}

impl<'a> Situation<'a> {
    pub fn new(subject: &'a str, reading: Reading<'a>, receiver: &Receiver) -> Self {
        let report = reading.report.assessed().find(|pool| pool.name == subject);
        let is_forgotten =
            reading.report.collectors.zpool.success && !reading.memory.pools.contains_key(subject);
        let is_in_sight = match report {
            Some(pool) => !pool.stale && !pool.may_be_incomplete,
            None => subject.is_empty() || is_forgotten,
        };

        Self {
            report,
            is_in_sight,
            ..Self::of_alerts(subject, reading.tracker, receiver)
        }
    }

    /// As far as the alerts tell, for when there is no reading yet.
    pub fn of_alerts(subject: &'a str, tracker: &Tracker, receiver: &Receiver) -> Self {
        let mut firing = tracker.current();
        firing.retain(|firing| subject_of(&firing.alert) == subject);
        firing.sort_by_key(|firing| (Reverse(firing.alert.severity), firing.alert.name));

        let (alerts, lesser_alerts) = firing
            .into_iter()
            .partition(|firing| receiver.wants(firing.alert.severity));
        Self {
            pool: Some(subject).filter(|name| !name.is_empty()),
            report: None,
            is_in_sight: false,
            alerts,
            lesser_alerts,
        }
    }

    /// The alerts that the receiver wants, the most severe first.
    pub fn firing(&self) -> impl Iterator<Item = &Alert> {
        self.alerts.iter().map(|firing| &firing.alert)
    }

    pub fn has_outage(&self) -> bool {
        self.firing().any(|alert| is_outage(alert.name))
    }

    pub fn is_critical(&self) -> bool {
        self.firing()
            .any(|alert| alert.severity == Severity::Critical)
    }

    pub fn is_healthy(&self) -> bool {
        self.report.is_some_and(|pool| pool.healthy)
    }

    pub fn has_all_copies(&self) -> bool {
        let Some(pool) = self.report else {
            return false;
        };
        !pool.unavailable && pool.vdevs.iter().all(|vdev| vdev.missing == 0)
    }

    pub fn is_resilvering(&self) -> bool {
        let slots = self.short_slots();
        slots.values().any(|&content| content != Content::Missing)
    }

    /// Whether the alert can begin in the course of a repair without anything having got worse.
    pub fn is_aftermath(&self, name: AlertName) -> bool {
        match name {
            AlertName::ZpoolSpareIdle | AlertName::ZpoolYearlyRiskHigh => true,
            AlertName::ZpoolDeviceFailed => self.report.is_none_or(has_only_faults_behind_spares),
            _ => false,
        }
    }

    /// The chance of loss within 30 days.
    pub fn odds(&self) -> Option<Probability> {
        self.report.map(|pool| pool.figures.loss_probability.month)
    }

    /// All that is known to be wrong. Slots are among it only when in sight.
    pub fn concerns(&self) -> Vec<Concern> {
        let mut concerns = Vec::new();
        for alert in self.firing() {
            concerns.push(Concern::Alert(alert.name, Severity::Warning));
            if alert.severity == Severity::Critical {
                concerns.push(Concern::Alert(alert.name, Severity::Critical));
            }
            if !alert.name.worsens_tenfold() {
                let reached = (alert.value as u32).min(HIGHEST_COUNT);
                concerns.extend((2..=reached).map(|count| Concern::Count(alert.name, count)));
            }
            for drive in &alert.drives {
                concerns.push(Concern::Drive(alert.name, drive.tag().to_owned()));
            }
        }

        if self.is_in_sight && self.has_outage() {
            for (slot, content) in self.short_slots() {
                if content == Content::Missing {
                    concerns.push(Concern::Empty(slot.clone()));
                }
                concerns.push(Concern::Slot(slot));
            }
        }
        concerns
    }

    /// The probability or number of errors that `concern` rests on, if it has one.
    pub fn figure(&self, concern: &Concern) -> Option<f64> {
        let name = concern.alert().filter(|name| name.worsens_tenfold())?;
        let alert = self.firing().find(|alert| alert.name == name)?;
        Some(alert.value)
    }

    /// The slots without a full copy, as `VDEV/SLOT`, each with the best that any of its drives holds.
    fn short_slots(&self) -> BTreeMap<String, Content> {
        let mut slots = BTreeMap::new();
        let Some(pool) = self.report else {
            return slots;
        };

        for vdev in pool.vdevs.iter().filter(|vdev| vdev.missing > 0) {
            for drive in vdev.leaves() {
                let (Some(slot), Some(content)) = (drive.slot, drive.content) else {
                    continue;
                };
                let name = format!("{}/{slot}", vdev.id);
                let best = slots.entry(name).or_insert(content);
                *best = content.min(*best);
            }
        }
        slots.retain(|_, content| *content != Content::Full);
        slots
    }
}

fn has_only_faults_behind_spares(pool: &PoolReport) -> bool {
    pool.device_faults.iter().all(|fault| {
        matches!(
            fault.kind,
            FaultKind::DeadBehindSpare | FaultKind::SpareLeftInUse
        )
    })
}
