//! The alerts that are firing, and the changes that are worth a message. The state file stores it.

use crate::facts::alert::{Alert, AlertName, Severity, most_severe_first};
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

impl Change {
    pub fn is_bad(self) -> bool {
        matches!(self, Self::Firing | Self::Worse)
    }
}

/// A change in one alert.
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

impl Firing {
    fn begin(alert: Alert, now: Timestamp) -> Self {
        Self {
            told: alert.value,
            alert,
            since: now,
        }
    }

    fn is(&self, name: AlertName, pool: Option<&str>) -> bool {
        self.alert.name == name && self.alert.pool.as_deref() == pool
    }

    fn notification(&self, change: Change) -> Notification {
        Notification {
            change,
            alert: self.alert.clone(),
            since: self.since,
            was: None,
        }
    }

    /// Takes in the alert as it stands now, and gives the change if that is worth a message.
    fn update(&mut self, alert: Alert) -> Option<Notification> {
        let was = self.alert.severity;
        let severity = alert.severity;
        let has_grown = self.has_grown_to(alert.value) || self.is_joined_by_a_drive(&alert);
        // Once a count has fallen, its rising again is news.
        if !alert.name.worsens_tenfold() {
            self.told = self.told.min(alert.value);
        }
        self.alert = alert;

        let change = if severity < was {
            Change::Eased
        } else if severity > was || has_grown {
            Change::Worse
        } else {
            return None;
        };
        self.told = self.alert.value;
        Some(Notification {
            was: (was != severity).then_some(was),
            ..self.notification(change)
        })
    }

    fn has_grown_to(&self, value: f64) -> bool {
        if self.alert.name.worsens_tenfold() {
            value >= self.told * AlertName::WORSE_BY
        } else {
            value > self.told
        }
    }

    fn is_joined_by_a_drive(&self, now: &Alert) -> bool {
        let is_new = |drive| !self.alert.names(drive);
        !self.alert.drives.is_empty() && now.drives.iter().any(is_new)
    }

    fn would_ease_to(&self, now: &Alert) -> bool {
        let has_count_fallen = !now.name.worsens_tenfold() && now.value < self.alert.value;
        now.severity < self.alert.severity
            || (now.severity == self.alert.severity && has_count_fallen)
    }
}

/// Blindness that has not yet lasted long enough to fire.
#[derive(Debug, Clone, PartialEq)]
struct Pending {
    name: AlertName,
    pool: Option<String>,
    since: Hours,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Tracker {
    firing: Vec<Firing>,
    #[serde(skip)]
    pending: Vec<Pending>,
}

impl Tracker {
    /// `None` unless that alert is firing.
    pub fn get(&self, name: AlertName, pool: Option<&str>) -> Option<&Alert> {
        let firing = self.firing.iter().find(|firing| firing.is(name, pool))?;
        Some(&firing.alert)
    }

    pub fn severity(&self, name: AlertName, pool: Option<&str>) -> Option<Severity> {
        Some(self.get(name, pool)?.severity)
    }

    /// Whether an alert of the same name fires for the same pool.
    pub fn is_firing(&self, alert: &Alert) -> bool {
        self.severity(alert.name, alert.pool.as_deref()).is_some()
    }

    /// The firing alerts, in no particular order.
    pub fn iter(&self) -> impl Iterator<Item = &Alert> {
        self.firing.iter().map(|firing| &firing.alert)
    }

    /// The firing alerts, the most severe first.
    pub fn alerts(&self) -> Vec<Alert> {
        let mut alerts: Vec<Alert> = self.iter().cloned().collect();
        most_severe_first(&mut alerts);
        alerts
    }

    /// Every firing alert, as if it had just begun.
    pub fn current(&self) -> Vec<Notification> {
        self.firing
            .iter()
            .map(|firing| firing.notification(Change::Firing))
            .collect()
    }

    /// Drops blindness from `standing` until it has lasted `grace`: one slow `zpool` wakes nobody.
    /// The warning that SMART is outdated has waited days already.
    pub fn delay_blindness(&mut self, standing: &mut Vec<Alert>, clock: Hours, grace: Hours) {
        let earlier = std::mem::take(&mut self.pending);
        standing.retain(|alert| {
            let fires_as = self.severity(alert.name, alert.pool.as_deref());
            let is_sudden = alert.name.is_blindness() && alert.severity == Severity::Critical;
            if !is_sudden || fires_as == Some(Severity::Critical) {
                return true;
            }

            let since = earlier
                .iter()
                .find(|pending| pending.name == alert.name && pending.pool == alert.pool)
                .map_or(clock, |pending| pending.since);
            self.pending.push(Pending {
                name: alert.name,
                pool: alert.pool.clone(),
                since,
            });
            clock - since >= grace
        });
    }

    /// Takes in the alerts that stand now, and gives the changes. An alert ends or eases only if
    /// `can_resolve` says that what it is about can be seen.
    pub fn update(
        &mut self,
        standing: Vec<Alert>,
        can_resolve: impl Fn(&Alert) -> bool,
        now: Timestamp,
    ) -> Vec<Notification> {
        let mut earlier = std::mem::take(&mut self.firing);
        let mut notifications = Vec::new();

        for alert in standing {
            if let Some(mut firing) = take_same(&mut earlier, &alert) {
                if !firing.would_ease_to(&alert) || can_resolve(&firing.alert) {
                    notifications.extend(firing.update(alert));
                }
                self.firing.push(firing);
            } else {
                let firing = Firing::begin(alert, now);
                notifications.push(firing.notification(Change::Firing));
                self.firing.push(firing);
            }
        }

        for no_longer_standing in earlier {
            if can_resolve(&no_longer_standing.alert) {
                notifications.push(no_longer_standing.notification(Change::Resolved));
            } else {
                self.firing.push(no_longer_standing);
            }
        }
        notifications
    }
}

/// Takes out the one with the name and the pool of `alert`.
fn take_same(firing: &mut Vec<Firing>, alert: &Alert) -> Option<Firing> {
    let index = firing
        .iter()
        .position(|firing| firing.is(alert.name, alert.pool.as_deref()))?;
    Some(firing.swap_remove(index))
}
