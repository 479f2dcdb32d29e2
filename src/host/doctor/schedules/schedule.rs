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

/// A drive as smartctl or smartd is told of it.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct DriveToTest {
    device: String,
    /// Such as `megaraid,3`. The drives behind one RAID controller differ only in this.
    address: Option<String>,
}

impl DriveToTest {
    /// `words` are smartctl's arguments, or an entry of smartd's config.
    pub fn among(words: &[&str]) -> Option<Self> {
        let device = words.iter().find(|word| word.contains("/dev/"))?;
        let address = words
            .windows(2)
            .find(|pair| pair[0] == "-d" && pair[1].contains(','));
        Some(Self {
            device: (*device).to_owned(),
            address: address.map(|pair| pair[1].to_owned()),
        })
    }
}
