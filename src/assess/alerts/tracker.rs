//! The alerts that are firing, and the changes that are worth a message. The state file stores it.

use crate::facts::alert::{Alert, AlertName, Severity};
use crate::facts::units::Hours;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

impl AlertName {
    /// A probability, or a count of errors, must grow this many times to be told again.
    pub const WORSE_BY: f64 = 10.0;

    /// Whether its value is one of those. Any other counts drives, slots or vdevs.
    pub fn worsens_tenfold(self) -> bool {
        matches!(
            self,
            Self::ZpoolLossRisk | Self::ZpoolYearlyRiskHigh | Self::ZpoolPermanentErrors
        )
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Change {
    Firing,
    Worse,
    /// From critical to warning.
    Eased,
    Resolved,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Notification {
    pub change: Change,
    pub alert: Alert,
    pub since: Timestamp,
    /// The severity that it had before, if that differs.
    pub was: Option<Severity>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Firing {
    alert: Alert,
    since: Timestamp,
    /// The worst value that people have been told of.
    told: f64,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Tracker {
    firing: Vec<Firing>,
    /// Blindness that has not yet lasted long enough, with when it began.
    #[serde(skip)]
    pending: Vec<(AlertName, Option<String>, Hours)>,
}

fn is(alert: &Alert, name: AlertName, pool: Option<&str>) -> bool {
    alert.name == name && alert.pool.as_deref() == pool
}

impl Firing {
    fn tell(&self, change: Change, was: Option<Severity>) -> Notification {
        Notification {
            change,
            alert: self.alert.clone(),
            since: self.since,
            was,
        }
    }

    fn update(&mut self, alert: Alert) -> Option<Notification> {
        let was = self.alert.severity;
        let has_grown = match alert.name.worsens_tenfold() {
            true => alert.value >= self.told * AlertName::WORSE_BY,
            false => alert.value > self.told,
        };
        // Once a count of slots or vdevs has fallen, its rising again is news.
        if matches!(
            alert.name,
            AlertName::ZpoolSlotMissing | AlertName::ZpoolNoRedundancy
        ) {
            self.told = self.told.min(alert.value);
        }
        self.alert = alert;
        let change = match self.alert.severity {
            now if now < was => Change::Eased,
            now if now > was || has_grown => Change::Worse,
            _ => return None,
        };
        self.told = self.alert.value;
        Some(self.tell(change, (was != self.alert.severity).then_some(was)))
    }
}

impl Tracker {
    pub fn severity(&self, name: AlertName, pool: Option<&str>) -> Option<Severity> {
        self.firing
            .iter()
            .find(|it| is(&it.alert, name, pool))
            .map(|it| it.alert.severity)
    }

    pub fn alerts(&self) -> Vec<Alert> {
        let mut alerts: Vec<Alert> = self.firing.iter().map(|it| it.alert.clone()).collect();
        crate::facts::alert::most_severe_first(&mut alerts);
        alerts
    }

    /// Every firing alert, as if it had just begun.
    pub fn current(&self) -> Vec<Notification> {
        self.firing
            .iter()
            .map(|it| it.tell(Change::Firing, None))
            .collect()
    }

    /// Drops blindness from `conditions` until it has lasted `grace`: one slow `zpool` wakes nobody.
    pub fn delay_blindness(&mut self, conditions: &mut Vec<Alert>, clock: Hours, grace: Hours) {
        let earlier = std::mem::take(&mut self.pending);
        conditions.retain(|alert| {
            if !alert.name.is_blindness()
                || self.severity(alert.name, alert.pool.as_deref()).is_some()
            {
                return true;
            }
            let began = earlier
                .iter()
                .find(|(name, pool, _)| is(alert, *name, pool.as_deref()));
            let began = began.map_or(clock, |&(.., began)| began);
            self.pending.push((alert.name, alert.pool.clone(), began));
            clock - began >= grace
        });
    }

    /// Takes in the conditions that hold now. An alert ends or eases only if `is_in_sight` says
    /// that what it is about can be seen.
    pub fn update(
        &mut self,
        conditions: Vec<Alert>,
        is_in_sight: impl Fn(&Alert) -> bool,
        now: Timestamp,
    ) -> Vec<Notification> {
        let mut earlier = std::mem::take(&mut self.firing);
        let mut notifications = Vec::new();
        for alert in conditions {
            let known = earlier
                .iter()
                .position(|it| is(&it.alert, alert.name, alert.pool.as_deref()));
            match known.map(|index| earlier.swap_remove(index)) {
                Some(it) if alert.severity < it.alert.severity && !is_in_sight(&it.alert) => {
                    self.firing.push(it)
                }
                Some(mut it) => {
                    notifications.extend(it.update(alert));
                    self.firing.push(it);
                }
                None => {
                    let it = Firing {
                        told: alert.value,
                        alert,
                        since: now,
                    };
                    notifications.push(it.tell(Change::Firing, None));
                    self.firing.push(it);
                }
            }
        }
        for it in earlier {
            if is_in_sight(&it.alert) {
                notifications.push(it.tell(Change::Resolved, None));
            } else {
                self.firing.push(it);
            }
        }
        notifications
    }
}
