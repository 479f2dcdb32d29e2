//! Whether `smartctl` is there, and new enough.

use super::setup::Setup;
use crate::facts::drive::SmartctlVersion;
use crate::facts::finding::{Check, Finding};
use crate::facts::units::Hours;
use crate::host::command;
use crate::read::config::Config;
use crate::read::smart;
use std::path::Path;

pub fn check(setup: &Setup) -> Vec<Finding> {
    if setup.reads_a_capture() {
        return Vec::new();
    }
    vec![of_this_machine(&setup.config)]
}

fn of_this_machine(config: &Config) -> Finding {
    if !config.smart.enabled {
        let text = "SMART is turned off, so no drive's age or health counts.";
        return Finding::warning(Check::Smartctl, text)
            .mend("Take `enabled = false` out of [smart], unless the disks are virtual.");
    }
    let Some(path) = command::find("smartctl", config.smart.path.as_deref()) else {
        let text = "It was not found, so a failing drive is rated as a sound one.";
        return Finding::problem(Check::Smartctl, text)
            .mend("Install smartmontools, or set smart.path.");
    };

    let program = path.display();
    let Some(version) = version_of(&path, config.zpool.timeout) else {
        let text = format!("{program} does not tell its version.");
        return Finding::problem(Check::Smartctl, text)
            .mend("Install smartmontools again, or correct smart.path.");
    };
    if version < SmartctlVersion::KNOWS_SCSI_POWER {
        let text = format!("{program} is {version}, which cannot spare a sleeping SAS disk.");
        return Finding::warning(Check::Smartctl, text).mend(
            "Upgrade smartmontools to 7.2 or later. Until then, idle SAS disks are not read.",
        );
    }
    Finding::ok(Check::Smartctl, format!("{program} is {version}."))
}

fn version_of(smartctl: &Path, timeout: Hours) -> Option<SmartctlVersion> {
    let mut command = command::in_fixed_environment(smartctl);
    let done = command::run("smartctl version", command.arg("--version"), &[], timeout).ok()?;
    done.stdout.lines().find_map(smart::version)
}
