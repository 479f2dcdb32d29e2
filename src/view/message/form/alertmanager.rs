//! Alerts for Alertmanager's API v2.

use crate::assess::alerts::{Change, Notification};
use crate::facts::alert::{AlertName, Severity};
use crate::read::config::Receiver;
use crate::view::message::Sender;
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// Alertmanager ends an alert that is not renewed. A day keeps a dead daemon from looking like good news.
const ALERT_LIFETIME: SignedDuration = SignedDuration::from_hours(24);
/// Longer than Alertmanager's usual waits before it notifies.
const TEST_LIFETIME: SignedDuration = SignedDuration::from_mins(10);
/// An end that is still ahead on Alertmanager's clock counts as a renewal, and the later of two
/// renewals stands. So an end is dated back by as much as this clock may be ahead.
const MOST_SKEW: SignedDuration = SignedDuration::from_mins(15);

/// Of notifications with the same labels, the last stands.
pub fn body(
    notifications: &[Notification],
    sender: &Sender,
    receiver: &Receiver,
    now: Timestamp,
) -> Value {
    let mut by_labels = BTreeMap::new();
    for entry in notifications.iter().flat_map(Entry::all_of) {
        if receiver.wants(entry.severity) {
            let alert = &entry.notification.alert;
            // The gravest first, so that an alert is there before those that it inhibits.
            let labels = (Reverse(entry.severity), alert.name, &alert.pool);
            by_labels.insert(labels, entry.json(sender, receiver, now));
        }
    }
    by_labels.into_values().collect()
}

/// One alert as Alertmanager sees it.
struct Entry<'a> {
    notification: &'a Notification,
    severity: Severity,
    is_over: bool,
}

impl<'a> Entry<'a> {
    /// Severity is a label, so a change of it ends one entry and begins another.
    fn all_of(notification: &'a Notification) -> impl Iterator<Item = Self> {
        let former = notification.was.map(|severity| Self {
            notification,
            severity,
            is_over: true,
        });
        let current = Self {
            notification,
            severity: notification.alert.severity,
            is_over: notification.change == Change::Resolved,
        };
        former.into_iter().chain([current])
    }

    fn json(&self, sender: &Sender, receiver: &Receiver, now: Timestamp) -> Value {
        let Notification { alert, since, .. } = self.notification;
        let end = now.checked_add(self.lifetime()).unwrap_or(now);

        let mut entry = json!({
            "labels": {
                "alertname": alert.name,
                "severity": self.severity,
                "instance": sender.host,
            },
            "annotations": {
                "summary": sender.summary(&alert.summary),
                "description": alert.description,
            },
            "startsAt": now.min(end).min(*since),
            "endsAt": end,
        });
        if let Some(pool) = &alert.pool {
            entry["labels"]["pool"] = pool.as_str().into();
        }
        if let Some(link) = &receiver.status_url {
            entry["generatorURL"] = link.as_str().into();
        }
        entry
    }

    fn lifetime(&self) -> SignedDuration {
        if self.is_over {
            -MOST_SKEW
        } else if self.notification.alert.name == AlertName::ZpoolRiskTest {
            TEST_LIFETIME
        } else {
            ALERT_LIFETIME
        }
    }
}
