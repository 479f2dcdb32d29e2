//! Alertmanager's API v2.

use super::Undelivered;
use super::http::Request;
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

pub fn send(
    receiver: &Receiver,
    sender: &Sender,
    notifications: &[Notification],
) -> Result<(), Undelivered> {
    let body = alerts(receiver, sender, notifications, Timestamp::now());
    Request::to(receiver)?
        .at("/api/v2/alerts")
        .with_bearer()?
        .post_json(&body)?
        .accepted()
}

/// Of notifications with the same labels, the last stands.
fn alerts(
    receiver: &Receiver,
    sender: &Sender,
    notifications: &[Notification],
    now: Timestamp,
) -> Value {
    let mut alerts = BTreeMap::new();
    let mut put = |notification: &Notification, severity: Severity, is_over: bool| {
        let Notification { alert, since, .. } = notification;
        let lifetime = match alert.name {
            _ if is_over => -MOST_SKEW,
            AlertName::ZpoolRiskTest => TEST_LIFETIME,
            _ => ALERT_LIFETIME,
        };
        let end = now.checked_add(lifetime).unwrap_or(now);

        let mut entry = json!({
            "labels": { "alertname": alert.name, "severity": severity, "instance": sender.host },
            "annotations": { "summary": sender.summary(&alert.summary), "description": alert.description },
            "startsAt": now.min(end).min(*since),
            "endsAt": end,
        });
        if let Some(pool) = &alert.pool {
            entry["labels"]["pool"] = pool.as_str().into();
        }
        if let Some(link) = &receiver.status_url {
            entry["generatorURL"] = link.as_str().into();
        }
        // The gravest first, so that an alert is there before those that it inhibits.
        alerts.insert((Reverse(severity), alert.name, alert.pool.clone()), entry);
    };

    for notification in notifications {
        // Severity is a label, so to Alertmanager the old one is another alert.
        if let Some(was) = notification.was.filter(|&was| receiver.wants(was)) {
            put(notification, was, true);
        }
        if receiver.wants(notification.alert.severity) {
            put(
                notification,
                notification.alert.severity,
                notification.change == Change::Resolved,
            );
        }
    }
    alerts.into_values().collect()
}
