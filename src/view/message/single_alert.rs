//! The message about one alert, for a receiver that does not gather, and for a test.

use super::{Message, Paragraph, Sender, came_and_went, how_it_ended};
use crate::assess::alerts::Firing;
use crate::facts::alert::{Alert, AlertName, Severity};
use crate::notify::{Change, Notification};
use crate::read::config::Receiver;
use jiff::Timestamp;

/// `now` is the alert as it fires now. It can fire and be resolved, to a receiver of critical alerts only.
pub fn message(notification: &Notification, now: Option<&Alert>, sender: &Sender) -> Message {
    let alert = now.unwrap_or(&notification.lead.alert);
    let summary = sender.summary(&alert.summary);
    let missed = came_and_went(&notification.missed);

    let description = alert.description.clone();
    let mut texts = match (notification.change, now) {
        (Change::Resolved, None) if missed.is_some() && !notification.is_given_up => Vec::new(),
        (Change::Resolved, None) => {
            let ending = how_it_ended(alert.name, notification.is_given_up);
            vec![format!("{ending}: {summary}.")]
        }
        (Change::Resolved, Some(_)) => {
            vec![
                format!("This is now only a warning: {summary}."),
                description,
            ]
        }
        _ => vec![format!("{summary}."), description],
    };
    texts.extend(missed.clone());

    let mut description = vec![alert.description.clone()];
    description.extend(missed);
    Message {
        change: notification.change,
        severity: notification.severity,
        alert: alert.name,
        alerts: notification.shown.clone(),
        pool: alert.pool.clone(),
        since: notification.since,
        summary: alert.summary.clone(),
        description: Some(description.join(" ")),
        paragraphs: texts.into_iter().map(Paragraph::Prose).collect(),
    }
}

/// What `zpool-risk test-notify` sends: the mildest alert that the receiver takes.
pub fn test_alert(receiver: &Receiver, now: Timestamp) -> Firing {
    let alert = Alert {
        name: AlertName::ZpoolRiskTest,
        pool: None,
        severity: receiver.min_severity.unwrap_or(Severity::Warning),
        summary: "This is a test of zpool-risk's notifications".into(),
        description: "Nothing is wrong. Real alerts will reach you this way.".into(),
        value: 0.0,
        drives: Vec::new(),
        silence: None,
    };
    Firing { alert, since: now }
}
