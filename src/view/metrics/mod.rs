//! The report as Prometheus text.
//!
//! It is built anew from each report, so what has gone leaves no series. An unknown figure has no
//! series either: it is never zero. Users' rules and dashboards rest on the names and labels, and a
//! golden scrape holds them in place.
//!
//! The metrics of the monitor itself are here. The rest are in `pools` and `drives`.
//!
//! Each `write_` function lists its [`Subjects`] once, with their labels, and then writes one
//! metric after another from them.

mod drives;
mod encode;
mod pools;

use crate::assess::report::Report;
use crate::facts::alert::Silence;
use crate::facts::units::Hours;
use crate::read::raw::Origin;
use encode::{Subjects, flag, timestamp, whole_seconds};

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
    /// `None` without a state directory.
    pub state_is_saved: Option<bool>,
    pub receivers: Vec<ReceiverStatus>,
}

/// `daemon` is `None` for a command that reports once and ends.
pub fn render(report: &Report, daemon: Option<&DaemonStatus>) -> String {
    let mut out = String::new();
    write_source(&mut out, report);
    write_collectors(&mut out, report);
    write_alerts(&mut out, report);
    write_mutes(&mut out, report);
    write_models(&mut out, report);
    pools::write(&mut out, report);
    drives::write(&mut out, report);
    if let Some(daemon) = daemon {
        write_daemon(&mut out, daemon);
        write_receivers(&mut out, &daemon.receivers);
    }
    out
}

/// These let a dashboard tell made-up figures from real ones.
fn write_source(out: &mut String, report: &Report) {
    let source = match report.source {
        Origin::Live => "live",
        Origin::Capture => "capture",
        Origin::Demo => "demo",
    };
    let mut build = Subjects::new();
    build.add(
        &[("version", env!("CARGO_PKG_VERSION")), ("source", source)],
        (),
    );
    build.write(
        out,
        "build_info",
        "The version, and where the data comes from.",
        |()| 1.0,
    );

    let mut pulled = Subjects::new();
    for drive in &report.what_if_failed {
        pulled.add(&[("drive", drive)], ());
    }
    pulled.write(
        out,
        "what_if_info",
        "A drive that --fail pretends to be pulled.",
        |()| 1.0,
    );
}

fn write_collectors(out: &mut String, report: &Report) {
    let mut collectors = Subjects::new();
    collectors.add(&[("collector", "zpool")], &report.collectors.zpool);
    collectors.add(&[("collector", "smart")], &report.collectors.smart);

    collectors.write(
        out,
        "collector_success",
        "Whether the last collection was whole and fresh.",
        |collector| flag(collector.success),
    );
    collectors.write(
        out,
        "collector_last_success_timestamp_seconds",
        "When the last good data was taken.",
        |collector| timestamp(collector.last_success),
    );
}

fn write_alerts(out: &mut String, report: &Report) {
    let mut alerts = Subjects::new();
    for alert in &report.alerts {
        let name = alert.name.to_string();
        let labels = [
            ("alert", name.as_str()),
            ("pool", alert.pool.as_deref().unwrap_or("")),
            ("severity", alert.severity.word()),
        ];
        alerts.add(&labels, alert.silence);
    }
    alerts.write(
        out,
        "alert_firing",
        "1 for each alert that is firing.",
        |_| 1.0,
    );
    alerts.write(
        out,
        "alert_muted",
        "1 for each firing alert that is to page nobody: a mute covers it, or it is routine work.",
        |silence| matches!(silence, Some(Silence::Muted | Silence::Routine)).then_some(1.0),
    );
}

fn write_mutes(out: &mut String, report: &Report) {
    let mut mutes = Subjects::new();
    for mute in &report.mutes {
        let drive = mute.drive.as_deref().unwrap_or("");
        mutes.add(&[("pool", &mute.pool), ("drive", drive)], mute.until);
    }
    mutes.write(
        out,
        "mute_end_timestamp_seconds",
        "When each mute ends. That of a whole pool has no drive.",
        |&until| timestamp(Some(until)),
    );
}

fn write_models(out: &mut String, report: &Report) {
    let mut models = Subjects::new();
    for (model, observed) in &report.observed.0 {
        models.add(&[("model", model)], observed);
    }

    models.write(
        out,
        "model_exposure_seconds",
        "How long this host has seen drives of the model work.",
        |observed| whole_seconds(Hours::from_days(observed.drive_days)),
    );
    models.write(
        out,
        "model_failures",
        "Failures of the model on this host. A drive that comes back is taken off.",
        |observed| observed.failures,
    );
}

fn write_daemon(out: &mut String, status: &DaemonStatus) {
    let mut daemon = Subjects::new();
    daemon.add(&[], status);

    daemon.write(
        out,
        "refreshes_total",
        "Collections that have ended, well or not.",
        |daemon| daemon.refreshes as f64,
    );
    daemon.write(
        out,
        "config_reload_success",
        "0 if the last reload failed, and the old config is in force.",
        |daemon| flag(daemon.config_is_loaded),
    );
    daemon.write(
        out,
        "state_write_success",
        "0 if the state cannot be saved.",
        |daemon| daemon.state_is_saved.map(flag),
    );
}

fn write_receivers(out: &mut String, statuses: &[ReceiverStatus]) {
    let mut receivers = Subjects::new();
    for status in statuses {
        receivers.add(&[("receiver", &status.name)], status);
    }

    receivers.write(
        out,
        "receiver_up",
        "Whether the last delivery worked.",
        |receiver| receiver.is_up.map(flag),
    );
    receivers.write(
        out,
        "notifications_queued",
        "Notifications waiting for delivery.",
        |receiver| receiver.queued as f64,
    );
    receivers.write(
        out,
        "notifications_sent_total",
        "Notifications delivered.",
        |receiver| receiver.sent as f64,
    );
    receivers.write(
        out,
        "notifications_failed_total",
        "Attempts that failed.",
        |receiver| receiver.failed as f64,
    );
    receivers.write(
        out,
        "notifications_dropped_total",
        "Notifications given up on.",
        |receiver| receiver.dropped as f64,
    );
}
