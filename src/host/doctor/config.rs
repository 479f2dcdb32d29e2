//! Whether the config can be read.

use super::host::is_denied;
use super::time_limit::{TIME_FOR_FILES, within};
use crate::facts::finding::{Check, Finding};
use crate::host::files;
use crate::read::config::Config;
use anyhow::anyhow;
use std::path::PathBuf;

/// A config that cannot be read is a finding, and the other checks go on with the defaults.
pub fn read(path: Option<PathBuf>) -> (Config, Vec<Finding>) {
    let Some(path) = path else {
        let finding = Finding::ok(Check::Config, "There is none, so the defaults apply.");
        return (Config::default(), vec![finding]);
    };

    let name = path.display().to_string();
    let outcome = within(TIME_FOR_FILES, move || files::load_config(&path))
        .unwrap_or_else(|| Err(anyhow!("{name}: reading it hangs")));
    let config = match outcome {
        Ok(config) => config,
        Err(fault) => return (Config::default(), vec![unreadable(&fault)]),
    };

    let mut findings = vec![Finding::ok(Check::Config, format!("{name} is valid."))];
    for warning in config.warnings() {
        let doubt = Finding::warning(Check::Config, warning);
        findings.push(doubt.mend("Correct it, if it is not meant."));
    }
    (config, findings)
}

fn unreadable(fault: &anyhow::Error) -> Finding {
    let text = format!("{fault:#}. The other checks use the defaults.");
    let mend = if fault.downcast_ref().is_some_and(is_denied) {
        "Run doctor as root."
    } else {
        "Correct it: the daemon does not start with it."
    };
    Finding::problem(Check::Config, text).mend(mend)
}
