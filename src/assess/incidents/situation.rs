//! What is wrong with one pool, or with the monitor, at one reading.

use crate::assess::alerts::{Notification, Tracker};
use crate::assess::memory::Memory;
use crate::assess::pools::{Content, FaultKind};
use crate::assess::report::{PoolReport, Report};
use crate::facts::alert::{AlertName, Severity};
use crate::facts::units::Probability;
use crate::read::config::Receiver;
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// Past this many drives or slots, one more is no news.
const HIGHEST_COUNT: u32 = 64;

/// One thing that is wrong. A reader is told when one appears. The state file stores it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Concern {
    /// The alert fires with at least this severity.
    Alert(AlertName, Severity),
    /// The alert is about at least this many drives, slots or vdevs.
    Count(AlertName, u32),
    /// The slot holds no full copy.
    Slot(String),
    /// Nothing is filling the slot, either.
    Empty(String),
}

/// Whether the alert is one of the several that a lost drive raises.
pub fn is_outage(name: AlertName) -> bool {
    use AlertName::{
        ZpoolLossRisk, ZpoolNoRedundancy, ZpoolSlotMissing, ZpoolSpareIdle, ZpoolUnavailable,
    };
    matches!(
        name,
        ZpoolUnavailable | ZpoolNoRedundancy | ZpoolLossRisk | ZpoolSlotMissing | ZpoolSpareIdle
    )
}

impl Concern {
    pub fn alert(&self) -> Option<AlertName> {
        match *self {
            Self::Alert(name, _) | Self::Count(name, _) => Some(name),
            Self::Slot(_) | Self::Empty(_) => None,
        }
    }

    pub fn is_outage(&self) -> bool {
        self.alert().is_none_or(is_outage)
    }

    pub fn is_critical(&self) -> bool {
        matches!(self, Self::Alert(_, Severity::Critical))
    }
}

/// The pools and their alerts, as of the last reading.
#[derive(Clone, Copy)]
pub struct Reading<'a> {
    pub report: &'a Report,
    pub memory: &'a Memory,
    pub tracker: &'a Tracker,
}

/// What a story is about: a pool's name, or the empty string for the monitor.
pub fn subject(notification: &Notification) -> &str {
    notification.alert.pool.as_deref().unwrap_or_default()
}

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
    /// As far as the alerts tell.
    pub fn of_alerts(about: &'a str, tracker: &Tracker, receiver: &Receiver) -> Self {
        let mut firing = tracker.current();
        firing.retain(|notification| subject(notification) == about);
        firing.sort_by_key(|notification| {
            (
                Reverse(notification.alert.severity),
                notification.alert.name,
            )
        });

        let (alerts, lesser_alerts) = firing
            .into_iter()
            .partition(|firing| receiver.wants(firing.alert.severity));
        let pool = Some(about).filter(|name| !name.is_empty());
        Self {
            pool,
            report: None,
            is_in_sight: false,
            alerts,
            lesser_alerts,
        }
    }

    pub fn new(about: &'a str, reading: Reading<'a>, receiver: &Receiver) -> Self {
        let report = reading.report.assessed().find(|pool| pool.name == about);
        let is_forgotten =
            reading.report.collectors.zpool.success && !reading.memory.pools.contains_key(about);
        let is_in_sight = match report {
            Some(pool) => !pool.stale && !pool.may_be_incomplete,
            None => about.is_empty() || is_forgotten,
        };
        Self {
            report,
            is_in_sight,
            ..Self::of_alerts(about, reading.tracker, receiver)
        }
    }

    pub fn has_outage(&self) -> bool {
        self.alerts
            .iter()
            .any(|firing| is_outage(firing.alert.name))
    }

    pub fn is_critical(&self) -> bool {
        self.alerts
            .iter()
            .any(|firing| firing.alert.severity == Severity::Critical)
    }

    pub fn has_all_copies(&self) -> bool {
        self.report.is_some_and(|pool| {
            !pool.unavailable && pool.vdevs.iter().all(|vdev| vdev.missing == 0)
        })
    }

    pub fn is_resilvering(&self) -> bool {
        self.short_slots()
            .values()
            .any(|&content| content != Content::Missing)
    }

    /// Whether the alert can begin in the course of a repair without anything having got worse.
    pub fn is_aftermath(&self, name: AlertName) -> bool {
        let mut faults = self.report.into_iter().flat_map(|pool| &pool.device_faults);
        match name {
            AlertName::ZpoolSpareIdle | AlertName::ZpoolYearlyRiskHigh => true,
            AlertName::ZpoolDeviceFailed => faults.all(|fault| {
                matches!(
                    fault.kind,
                    FaultKind::DeadBehindSpare | FaultKind::SpareLeftInUse
                )
            }),
            _ => false,
        }
    }

    /// The chance of loss within 30 days.
    pub fn odds(&self) -> Option<Probability> {
        self.report.map(|pool| pool.figures.loss_probability.month)
    }

    /// The slots without a full copy, each with the best that it holds.
    fn short_slots(&self) -> BTreeMap<String, Content> {
        let mut slots = BTreeMap::new();
        let vdevs = self.report.into_iter().flat_map(|pool| &pool.vdevs);
        for vdev in vdevs.filter(|vdev| vdev.missing > 0) {
            for (slot, content) in vdev
                .drives
                .iter()
                .filter_map(|drive| drive.leaf.slot.zip(drive.leaf.content))
            {
                let best = slots
                    .entry(format!("{}/{slot}", vdev.id))
                    .or_insert(content);
                *best = content.min(*best);
            }
        }
        slots.retain(|_, content| *content != Content::Full);
        slots
    }

    /// All that is known to be wrong. Slots are among it only when in sight.
    pub fn concerns(&self) -> Vec<Concern> {
        let mut concerns = Vec::new();
        for Notification { alert, .. } in &self.alerts {
            let severities = [Severity::Warning, Severity::Critical].into_iter();
            let reached = severities.filter(|&severity| severity <= alert.severity);
            concerns.extend(reached.map(|severity| Concern::Alert(alert.name, severity)));

            if !alert.name.worsens_tenfold() {
                let count = (alert.value as u32).min(HIGHEST_COUNT);
                concerns.extend((2..=count).map(|count| Concern::Count(alert.name, count)));
            }
        }

        if self.is_in_sight && self.has_outage() {
            for (slot, content) in self.short_slots() {
                concerns
                    .extend((content == Content::Missing).then(|| Concern::Empty(slot.clone())));
                concerns.push(Concern::Slot(slot));
            }
        }
        concerns
    }

    /// The probability or number of errors that `concern` rests on, if it has one.
    pub fn figure(&self, concern: &Concern) -> Option<f64> {
        let name = concern.alert().filter(|name| name.worsens_tenfold())?;
        self.alerts
            .iter()
            .find(|firing| firing.alert.name == name)
            .map(|firing| firing.alert.value)
    }
}
