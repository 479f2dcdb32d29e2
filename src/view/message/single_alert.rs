//! The message about one alert, for a receiver that does not gather, and for a test.

use super::{Message, Paragraph, Sender};
use crate::assess::alerts::{Change, Notification};
use crate::assess::incidents::turn::Step;
use crate::facts::alert::{Alert, AlertName, Severity};
use crate::read::config::Receiver;
use jiff::Timestamp;

impl Message {
    /// To a receiver of critical alerts only, one that eases is over.
    pub fn of_alert(notification: &Notification, sender: &Sender, receiver: &Receiver) -> Self {
        let alert = &notification.alert;
        let (step, severity) = match notification.was {
            Some(was) if !receiver.wants(alert.severity) => (Step::Resolved, was),
            _ => (step_of(notification.change), alert.severity),
        };
        let still_firing = (step != Step::Resolved).then_some(alert.name);

        Self {
            step,
            severity,
            alert: alert.name,
            alerts: still_firing.into_iter().collect(),
            pool: alert.pool.clone(),
            since: notification.since,
            summary: alert.summary.clone(),
            description: Some(alert.description.clone()),
            paragraphs: paragraphs(notification, step, sender),
        }
    }
}

fn step_of(change: Change) -> Step {
    match change {
        Change::Firing => Step::Firing,
        Change::Worse => Step::Worse,
        Change::Eased => Step::Eased,
        Change::Resolved => Step::Resolved,
    }
}

fn paragraphs(notification: &Notification, step: Step, sender: &Sender) -> Vec<Paragraph> {
    let summary = sender.summary(&notification.alert.summary);
    if notification.change == Change::Resolved {
        return vec![Paragraph::Prose(format!("This is over: {summary}."))];
    }

    let opening = match step {
        Step::Resolved => format!("This is now only a warning: {summary}."),
        _ => format!("{summary}."),
    };
    vec![
        Paragraph::Prose(opening),
        Paragraph::Prose(notification.alert.description.clone()),
    ]
}

/// What `zpool-risk test-notify` sends: the mildest alert that the receiver takes.
pub fn test_notification(receiver: &Receiver, now: Timestamp) -> Notification {
    let alert = Alert {
        name: AlertName::ZpoolRiskTest,
        pool: None,
        severity: receiver.min_severity.unwrap_or(Severity::Warning),
        summary: "This is a test of zpool-risk's notifications".into(),
        description: "Nothing is wrong. Real alerts will reach you this way.".into(),
        value: 0.0,
        drives: Vec::new(),
    };
    Notification {
        change: Change::Firing,
        alert,
        since: now,
        was: None,
    }
}
