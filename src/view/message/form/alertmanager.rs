//! Alerts for Alertmanager's API v2.
//!
//! It knows an alert by its labels, and severity is one of them. So a change of severity ends one
//! alert and begins another.

use crate::assess::alerts::{Firing, Tracker};
use crate::facts::alert::{AlertName, Severity};
use crate::notify::Outgoing;
use crate::read::config::Receiver;
use crate::view::message::{Sender, came_and_went, mute_command};
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};
use std::cmp::Reverse;
use std::slice;

/// Alertmanager ends an alert that is not renewed. A day keeps a dead daemon from looking like good news.
const ALERT_LIFETIME: SignedDuration = SignedDuration::from_hours(24);
/// Longer than Alertmanager's usual waits before it notifies.
const BRIEF_LIFETIME: SignedDuration = SignedDuration::from_mins(10);
/// An end that is still ahead on Alertmanager's clock counts as a renewal, and the later of two
/// renewals stands. So an end is dated back by as much as this clock may be ahead.
const MOST_SKEW: SignedDuration = SignedDuration::from_mins(15);

/// One alert as Alertmanager sees it.
pub struct Entry {
    firing: Firing,
    status: EntryStatus,
}

#[derive(Clone, Copy, PartialEq)]
enum EntryStatus {
    Firing,
    Ended,
    /// It fires, and is muted or disabled. Only its end keeps Alertmanager from repeating it.
    Withdrawn,
    /// It came and went untold. Alertmanager passes on no alert that is over when it arrives, so this
    /// one fires briefly, under a label of its own.
    Missed,
}

/// All that fires, and what `news` says has ended. The gravest come first, so that an alert is there
/// before those that it inhibits.
pub fn entries(news: &[Outgoing], tracker: &Tracker, receiver: &Receiver) -> Vec<Entry> {
    let mut entries = Vec::new();
    for firing in tracker.firing() {
        if firing.alert.silence.is_none() && receiver.wants(firing.alert.severity) {
            entries.push(Entry::firing(firing.clone()));
        }
    }

    for outgoing in news {
        for told in &outgoing.notification.ended {
            let now = outgoing.situation.get(told.alert.name);
            let status = match now.and_then(|now| now.alert.silence) {
                Some(_) => EntryStatus::Withdrawn,
                None => EntryStatus::Ended,
            };
            let firing = told.clone();
            entries.push(Entry { firing, status });
        }
        for missed in &outgoing.notification.missed {
            let mut firing = missed.firing.clone();
            firing.alert.summary = came_and_went(slice::from_ref(missed)).unwrap_or_default();
            // It is no reason to wake anyone.
            firing.alert.severity = receiver.min_severity.unwrap_or(Severity::Warning);
            let status = EntryStatus::Missed;
            entries.push(Entry { firing, status });
        }
    }

    entries.sort_by_key(|Entry { firing, .. }| {
        let alert = &firing.alert;
        (Reverse(alert.severity), alert.name, alert.pool.clone())
    });
    entries
}

pub fn body(entries: &[Entry], sender: &Sender, receiver: &Receiver, now: Timestamp) -> Value {
    let json = |entry: &Entry| entry.json(sender, receiver, now);
    entries.iter().map(json).collect()
}

impl Entry {
    pub fn firing(firing: Firing) -> Self {
        let status = EntryStatus::Firing;
        Self { firing, status }
    }

    fn json(&self, sender: &Sender, receiver: &Receiver, now: Timestamp) -> Value {
        let Firing { alert, since } = &self.firing;
        let end = now.checked_add(self.lifetime()).unwrap_or(now);
        let summary = match self.status {
            EntryStatus::Withdrawn => {
                format!("Silenced in zpool-risk, and not over: {}", alert.summary)
            }
            _ => alert.summary.clone(),
        };

        let mut entry = json!({
            "labels": {
                "alertname": alert.name,
                "severity": alert.severity,
                "instance": sender.host,
            },
            "annotations": {
                "summary": sender.summary(&summary),
                "description": alert.description,
            },
            "startsAt": now.min(end).min(*since),
            "endsAt": end,
        });
        if let Some(pool) = &alert.pool {
            entry["labels"]["pool"] = pool.as_str().into();
        }
        if self.status == EntryStatus::Missed {
            entry["labels"]["missed"] = "true".into();
        }
        if let Some(command) = mute_command(&[alert]).filter(|_| self.status == EntryStatus::Firing)
        {
            entry["annotations"]["mute"] = command.into();
        }
        if let Some(link) = &receiver.status_url {
            entry["generatorURL"] = link.as_str().into();
        }
        entry
    }

    fn lifetime(&self) -> SignedDuration {
        match self.status {
            EntryStatus::Ended | EntryStatus::Withdrawn => -MOST_SKEW,
            EntryStatus::Missed => BRIEF_LIFETIME,
            EntryStatus::Firing if self.firing.alert.name == AlertName::ZpoolRiskTest => {
                BRIEF_LIFETIME
            }
            EntryStatus::Firing => ALERT_LIFETIME,
        }
    }
}
