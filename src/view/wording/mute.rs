//! The words for a mute, which the report, the page, the history and the commands share.

use crate::facts::alert::{Alert, Silence};
use crate::facts::mute::Mute;
use crate::facts::quoting::printable;

/// `tank`, or `Z30A in tank`.
pub fn subject(mute: &Mute) -> String {
    let subject = match &mute.drive {
        Some(drive) => format!("{drive} in {}", mute.pool),
        None => mute.pool.clone(),
    };
    printable(&subject).into()
}

/// `tank is muted until 2026-12-27 09:30 UTC (new disks).`
pub fn sentence(mute: &Mute) -> String {
    let until = mute.until.strftime("%Y-%m-%d %H:%M UTC");
    let subject = subject(mute);
    match &mute.reason {
        Some(reason) => format!("{subject} is muted until {until} ({}).", printable(reason)),
        None => format!("{subject} is muted until {until}."),
    }
}

/// What follows an alert's summary.
pub fn mark(alert: &Alert) -> &'static str {
    match alert.silence {
        Some(Silence::Muted) => " (muted)",
        _ => "",
    }
}
