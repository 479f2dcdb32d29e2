//! The metrics that only a running daemon has.

use super::encode::{Labelled, Measure, write_measures};
use super::value::flag;

/// How one receiver of notifications is doing.
#[derive(Debug, Clone, Default)]
pub struct ReceiverStatus {
    pub name: String,
    /// `None` until something has been sent.
    pub is_up: Option<bool>,
    pub sent: u64,
    pub failed: u64,
    pub dropped: u64,
    pub queued: usize,
}

/// What only a running daemon knows.
#[derive(Debug, Clone, Default)]
pub struct DaemonStatus {
    pub refreshes: u64,
    pub config_is_loaded: bool,
    /// `None` without a state folder.
    pub state_is_saved: Option<bool>,
    pub receivers: Vec<ReceiverStatus>,
}

const OF_THE_DAEMON: &[Measure<DaemonStatus>] = &[
    Measure {
        name: "refreshes_total",
        help: "Collections that have ended, well or not.",
        value: |daemon| Some(daemon.refreshes as f64),
    },
    Measure {
        name: "config_reload_success",
        help: "0 if the last reload failed, and the old config is in force.",
        value: |daemon| Some(flag(daemon.config_is_loaded)),
    },
    Measure {
        name: "state_write_success",
        help: "0 if the state cannot be saved.",
        value: |daemon| daemon.state_is_saved.map(flag),
    },
];

const OF_RECEIVERS: &[Measure<ReceiverStatus>] = &[
    Measure {
        name: "receiver_up",
        help: "Whether the last delivery worked.",
        value: |receiver| receiver.is_up.map(flag),
    },
    Measure {
        name: "notifications_queued",
        help: "Notifications waiting for delivery.",
        value: |receiver| Some(receiver.queued as f64),
    },
    Measure {
        name: "notifications_sent_total",
        help: "Notifications delivered.",
        value: |receiver| Some(receiver.sent as f64),
    },
    Measure {
        name: "notifications_failed_total",
        help: "Attempts that failed.",
        value: |receiver| Some(receiver.failed as f64),
    },
    Measure {
        name: "notifications_dropped_total",
        help: "Notifications given up on.",
        value: |receiver| Some(receiver.dropped as f64),
    },
];

pub fn write(out: &mut String, daemon: &DaemonStatus) {
    let unlabelled = Labelled {
        thing: daemon,
        labels: Vec::new(),
    };
    write_measures(out, OF_THE_DAEMON, &[unlabelled]);

    let mut receivers = Vec::new();
    for receiver in &daemon.receivers {
        receivers.push(Labelled {
            thing: receiver,
            labels: vec![("receiver", &receiver.name)],
        });
    }
    write_measures(out, OF_RECEIVERS, &receivers);
}
