//! What a reader must know before believing any figure.

use crate::assess::report::Report;
use crate::facts::units::Hours;
use crate::read::raw::Origin;
use crate::view::numbers::duration;
use crate::view::wording::inventory::collector_error;

pub const DEMO_BANNER: &str = "DEMO: a made-up NAS, not this machine.";
pub const CAVEAT: &str = "These figures count drive failures only, and serve to rank and to alert. \
    Controllers, power, most firmware, fire and mistakes are left out, \
    and beyond double parity they dominate. Redundancy is not a backup.";

/// A younger capture is as good as the live system.
const CAPTURE_AGE_WORTH_TELLING: Hours = Hours(0.25);

pub struct Banner {
    pub text: String,
    pub is_alarming: bool,
}

impl Banner {
    fn calm(text: String) -> Self {
        Self {
            text,
            is_alarming: false,
        }
    }

    fn alarming(text: String) -> Self {
        Self {
            text,
            is_alarming: true,
        }
    }
}

pub fn banners(report: &Report) -> Vec<Banner> {
    let mut banners = Vec::new();
    if report.source == Origin::Demo {
        banners.push(Banner::calm(DEMO_BANNER.to_owned()));
    }
    if !report.what_if_failed.is_empty() {
        let drives = report.what_if_failed.join(" and ");
        banners.push(Banner::alarming(format!(
            "WHAT IF: shown as if {drives} were pulled."
        )));
    }
    banners.extend(freshness(report));
    banners
}

fn freshness(report: &Report) -> Option<Banner> {
    let collector = &report.collectors.zpool;
    let error = collector.error.as_ref().map(collector_error);
    let cause = error.as_deref().unwrap_or("Nothing has been read yet");

    let stale_pools = report.assessed().filter(|pool| pool.stale);
    if let Some(oldest) = stale_pools.map(|pool| pool.age).reduce(Hours::max) {
        let age = duration(oldest);
        return Some(Banner::alarming(format!(
            "STALE: these figures are {age} old, and things may be worse now. Cause: {cause}."
        )));
    }

    // A pool that cannot be read gives the cause in its own place.
    if !collector.success && report.unknown().next().is_none() {
        return Some(Banner::alarming(format!("BLIND: {cause}.")));
    }

    let age = report.age?;
    let is_old_capture = report.source == Origin::Capture && age > CAPTURE_AGE_WORTH_TELLING;
    is_old_capture.then(|| Banner::calm(format!("From a capture that is {} old.", duration(age))))
}
