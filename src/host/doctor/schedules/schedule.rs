//! What every kind of schedule has in common.

use crate::facts::finding::{Check, Finding};
use crate::host::doctor::host::Host;

/// The mend where only a capture can be seen.
pub const ON_THE_NAS: &str = "Run doctor on the NAS itself.";

/// Something that is set to start a job.
#[derive(Debug, Clone, PartialEq)]
pub struct Schedule {
    /// Its file or unit.
    pub source: String,
    /// The service that it depends on, if that is known not to run.
    pub stopped_service: Option<&'static str>,
}

/// `lead` says what a schedule would do, if only its `service` ran.
pub fn service_is_stopped(check: Check, lead: &str, service: &str, host: &Host) -> Finding {
    let mut finding = Finding::warning(check, format!("{lead}, but {service} does not run."))
        .mend(format!("Install {service} if need be, and start it."));

    // Debian's `smartd` is an alias, which systemd refuses to enable.
    let is_debians = service == "smartd" && host.has("/lib/systemd/system/smartmontools.service");
    let unit = if is_debians { "smartmontools" } else { service };
    finding.commands.extend(host.enable(unit));
    finding
}

/// The lines of a file, without comments and blank ones.
pub fn settings(text: &str) -> impl Iterator<Item = &str> {
    text.lines()
        .map(|line| line.split('#').next().unwrap_or_default().trim())
        .filter(|line| !line.is_empty())
}
