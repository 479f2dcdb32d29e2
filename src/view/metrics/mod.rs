//! The report as Prometheus text. It is built anew each time, so what has gone leaves no series.
//! An unknown figure has no series either: it is never zero.
//!
//! Each subject has a file that lists its metrics. `encode` and `direct` make the text.

mod daemon;
mod direct;
mod drives;
mod encode;
mod monitor;
mod pools;
mod risk;
mod scans;
mod value;
mod vdevs;

pub use daemon::{DaemonStatus, ReceiverStatus};

use crate::assess::report::Report;

pub fn render(report: &Report, daemon: Option<&DaemonStatus>) -> String {
    let mut out = String::new();
    monitor::write(&mut out, report);
    risk::write(&mut out, report);
    pools::write(&mut out, report);
    scans::write(&mut out, report);
    vdevs::write(&mut out, report);
    drives::write(&mut out, report);
    if let Some(daemon) = daemon {
        daemon::write(&mut out, daemon);
    }
    out
}
