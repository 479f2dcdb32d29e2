//! The alerts that are firing, and since when. The state file stores it.
//!
//! The rules see one reading. This keeps an alert firing while nothing can show that it is over.
//! Who has been told of what is no business of this file: see `notify`.

use crate::facts::alert::{Alert, AlertName, Severity, Silence, most_severe_first};
use crate::facts::topology::Renames;
use crate::facts::units::Hours;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Firing {
    pub alert: Alert,
    pub since: Timestamp,
}

impl Firing {
    fn is(&self, name: AlertName, pool: Option<&str>) -> bool {
        self.alert.name == name && self.alert.pool.as_deref() == pool
    }

    fn would_ease_to(&self, now: &Alert) -> bool {
        let has_count_fallen = !now.name.worsens_tenfold() && now.value < self.alert.value;
        now.severity < self.alert.severity
            || (now.severity == self.alert.severity && has_count_fallen)
    }

    fn differs_from(&self, now: &Alert) -> bool {
        let has_another_drive = now.has_a_drive_beyond(&self.alert);
        // An earlier release stored most alerts without their drives.
        now.severity != self.alert.severity || (has_another_drive && !self.alert.drives.is_empty())
    }
}

/// A line for the log.
#[derive(Debug, PartialEq)]
pub enum Transition {
    /// It has begun, changed its severity or gained a drive.
    Fires(Alert),
    Resolved(Alert),
}

/// An alert on what cannot be seen, which has not yet lasted long enough to fire.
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

    /// In no particular order, and with those that the config disables.
    pub fn firing(&self) -> impl Iterator<Item = &Firing> {
        self.firing.iter()
    }

    /// Takes in the alerts of a state that turned up late. The next update ends those that are over.
    pub fn join(&mut self, other: Self) {
        for firing in other.firing {
            if self
                .get(firing.alert.name, firing.alert.pool.as_deref())
                .is_none()
            {
                self.firing.push(firing);
            }
        }
    }

    pub fn rename_pools(&mut self, renames: &Renames) {
        let firing = self.firing.iter_mut().map(|it| &mut it.alert.pool);
        let pending = self.pending.iter_mut().map(|it| &mut it.pool);
        for pool in firing.chain(pending).flatten() {
            renames.apply(pool);
        }
    }

    /// The alerts for the report, the most severe first.
    pub fn alerts(&self) -> Vec<Alert> {
        let mut alerts: Vec<Alert> = self.firing().map(|it| it.alert.clone()).collect();
        alerts.retain(Alert::is_enabled);
        most_severe_first(&mut alerts);
        alerts
    }

    /// Sets why each alert is to send no message. The config and the mutes can change while an
    /// alert's pool cannot be read.
    pub fn silence(&mut self, reason: impl Fn(&Alert) -> Option<Silence>) {
        for firing in &mut self.firing {
            firing.alert.silence = reason(&firing.alert);
        }
    }

    /// Drops from `active` what cannot be seen until that has lasted `grace`: one slow `zpool` wakes
    /// nobody. The warning that SMART is outdated has waited days already.
    pub fn delay_blindness(&mut self, active: &mut Vec<Alert>, clock: Hours, grace: Hours) {
        let earlier = std::mem::take(&mut self.pending);
        active.retain(|alert| {
            let fires_as = self
                .get(alert.name, alert.pool.as_deref())
                .map(|it| it.severity);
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

    /// Takes in the alerts that are `active` now. One ends or eases only if `can_resolve` says that
    /// what it is about can be seen.
    pub fn update(
        &mut self,
        active: Vec<Alert>,
        can_resolve: impl Fn(&Alert) -> bool,
        now: Timestamp,
    ) -> Vec<Transition> {
        let mut earlier = std::mem::take(&mut self.firing);
        let mut transitions = Vec::new();

        for alert in active {
            let Some(mut firing) = take_same(&mut earlier, &alert) else {
                transitions.push(Transition::Fires(alert.clone()));
                self.firing.push(Firing { alert, since: now });
                continue;
            };
            if !firing.would_ease_to(&alert) || can_resolve(&firing.alert) {
                if firing.differs_from(&alert) {
                    transitions.push(Transition::Fires(alert.clone()));
                }
                firing.alert = alert;
            }
            self.firing.push(firing);
        }

        for inactive in earlier {
            if can_resolve(&inactive.alert) {
                transitions.push(Transition::Resolved(inactive.alert));
            } else {
                self.firing.push(inactive);
            }
        }
        transitions
    }
}

/// Takes out the one with the name and the pool of `alert`.
fn take_same(firing: &mut Vec<Firing>, alert: &Alert) -> Option<Firing> {
    let index = firing
        .iter()
        .position(|firing| firing.is(alert.name, alert.pool.as_deref()))?;
    Some(firing.swap_remove(index))
}
