//! Whether each drive can be read, and found when it fails.
//!
//! A drive without SMART is rated as a sound one, so its pool looks safer than it may be. The remedy
//! depends on why there is none, and a drive that merely sleeps needs none.

use super::diagnostics::{Diagnostics, DriveFacts, LastPoll};
use super::{MOST_NAMED, Setup};
use crate::assess::pools::SmartStatus;
use crate::facts::drive::SmartctlVersion;
use crate::facts::finding::{Check, Finding, Status};
use crate::facts::place::{Bay, Wiring};
use crate::facts::units::Hours;
use crate::host::command;
use crate::host::source::wiring;
use crate::read::config::Config;
use crate::read::raw::Origin;
use crate::read::smart;
use crate::view::numbers::{count, some_of};
use std::collections::{BTreeMap, HashSet};
use std::path::Path;

/// More than one, since a poll that is due takes time.
const MISSED_AFTER_INTERVALS: f64 = 2.0;
/// The bays of a large chassis. Nobody labels more by hand.
const MOST_LABELS_OFFERED: usize = 24;

/// Whether `smartctl` is there, and new enough. A capture needs none here.
pub fn check_smartctl(setup: &Setup) -> Vec<Finding> {
    if setup.reads_a_capture() {
        return Vec::new();
    }
    vec![installed_smartctl(&setup.config)]
}

fn installed_smartctl(config: &Config) -> Finding {
    if !config.smart.enabled {
        let text = "SMART is turned off, so no drive's age or health counts.";
        return Finding::warning(Check::Smartctl, text)
            .remedy("Take `enabled = false` out of [smart], unless the disks are virtual.");
    }
    let Some(path) = command::find("smartctl", config.smart.path.as_deref()) else {
        let text = "It was not found, so a failing drive is rated as a sound one.";
        return Finding::problem(Check::Smartctl, text)
            .remedy("Install smartmontools, or set smart.path.");
    };

    let program = path.display();
    let Some(version) = version_of(&path, config.zpool.timeout) else {
        let text = format!("{program} does not tell its version.");
        return Finding::problem(Check::Smartctl, text)
            .remedy("Install smartmontools again, or correct smart.path.");
    };
    if version < SmartctlVersion::KNOWS_SCSI_POWER {
        let text = format!("{program} is {version}, which cannot spare a sleeping SAS disk.");
        return Finding::warning(Check::Smartctl, text).remedy(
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

/// What has come of asking a drive, in the order in which the findings are shown.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum SmartOutcome {
    Denied,
    Silent,
    /// Its last reading is still fresh, but the polls since have failed.
    FallenSilent,
    Stale,
    Virtual,
    NotAsked,
    Asleep,
    Read,
}

impl SmartOutcome {
    fn of(drive: &DriveFacts, poll_interval: Hours) -> Self {
        let is_overdue = drive.smart_age > Some(poll_interval * MISSED_AFTER_INTERVALS);
        match (drive.smart, &drive.last_poll) {
            // First, since an earlier reading can still stand, but would never be renewed.
            (_, LastPoll::Denied) => Self::Denied,
            // Unless a poll has failed, it is the capture that is old, or the machine was off.
            (SmartStatus::Fresh, LastPoll::Failed { .. }) if is_overdue => Self::FallenSilent,
            (SmartStatus::Fresh, _) => Self::Read,
            (SmartStatus::Stale, _) => Self::Stale,
            (SmartStatus::None, LastPoll::NotAsked) => Self::NotAsked,
            (SmartStatus::None, LastPoll::Asleep) => Self::Asleep,
            (SmartStatus::None, _) if drive.is_virtual => Self::Virtual,
            (SmartStatus::None, _) => Self::Silent,
        }
    }
}

/// Whether each drive gives SMART. Drives with the same trouble share one finding.
pub fn check_smart(setup: &Setup, diagnostics: &Diagnostics) -> Vec<Finding> {
    // Then the check of smartctl has said why no drive is read.
    let is_explained = !setup.config.smart.enabled
        || (diagnostics.lacks_smartctl && is_own_reading(setup, diagnostics));
    let mut findings = if is_explained {
        Vec::new()
    } else {
        by_outcome(setup, diagnostics)
    };

    for note in &diagnostics.unused_settings {
        let unused = Finding::warning(Check::Drives, note);
        findings.push(unused.remedy("Correct its name, or take it out."));
    }
    findings
}

fn by_outcome(setup: &Setup, diagnostics: &Diagnostics) -> Vec<Finding> {
    let mut groups: BTreeMap<SmartOutcome, Vec<&DriveFacts>> = BTreeMap::new();
    for drive in &diagnostics.drives {
        let outcome = SmartOutcome::of(drive, setup.config.smart.interval);
        groups.entry(outcome).or_default().push(drive);
    }

    let mut findings = Vec::new();
    if groups.contains_key(&SmartOutcome::Read) && !groups.contains_key(&SmartOutcome::Denied) {
        let text = format!("{} may read SMART.", who_reads(setup, diagnostics));
        findings.push(Finding::ok(Check::Permissions, text));
    }
    for (outcome, drives) in groups {
        findings.push(of_group(outcome, &drives, setup, diagnostics));
    }
    findings
}

/// `drives` is not empty.
fn of_group(
    outcome: SmartOutcome,
    drives: &[&DriveFacts],
    setup: &Setup,
    diagnostics: &Diagnostics,
) -> Finding {
    let counted = count(drives.len() as f64, "drive");
    let tags = drives.iter().map(|drive| drive.tag.clone()).collect();
    // Such as `2 drives (Z30A and Z30B)`.
    let named = format!("{counted} ({})", some_of(tags, MOST_NAMED));

    match outcome {
        SmartOutcome::Denied => denied(&named, setup, diagnostics),
        SmartOutcome::Silent => silent(&format!("There is no SMART from {named}"), drives[0]),
        SmartOutcome::FallenSilent => {
            silent(&format!("No new SMART has come from {named}"), drives[0])
        }
        SmartOutcome::Stale => stale(&named),
        SmartOutcome::Virtual => virtual_disks(&named),
        SmartOutcome::NotAsked => not_asked(&named),
        SmartOutcome::Asleep => asleep(&named),
        SmartOutcome::Read => Finding::ok(Check::Drives, format!("SMART is read from {counted}.")),
    }
}

/// Whether it was doctor itself that ran smartctl.
fn is_own_reading(setup: &Setup, diagnostics: &Diagnostics) -> bool {
    !diagnostics.is_from_daemon && !setup.reads_a_capture()
}

fn who_reads(setup: &Setup, diagnostics: &Diagnostics) -> &'static str {
    if is_own_reading(setup, diagnostics) {
        "This user"
    } else if diagnostics.is_from_daemon && diagnostics.origin == Origin::Live {
        "The daemon"
    } else {
        "What writes the capture"
    }
}

fn denied(named: &str, setup: &Setup, diagnostics: &Diagnostics) -> Finding {
    let text = format!(
        "{} may not read SMART from {named}.",
        who_reads(setup, diagnostics)
    );
    // That an ordinary user is refused says nothing of the daemon, which has rights of its own.
    if is_own_reading(setup, diagnostics) && !rustix::process::geteuid().is_root() {
        return Finding::unknown(Check::Permissions, text)
            .remedy("Run doctor as root, or while the daemon runs.");
    }
    Finding::problem(Check::Permissions, text).remedy(
        "It needs the group disk, CAP_SYS_RAWIO and CAP_SYS_ADMIN, which zpool-risk.service \
         gives. For a RAID controller or a container, have root write a capture, as \
         zpool-risk-unprivileged.service does.",
    )
}

fn silent(lead: &str, example: &DriveFacts) -> Finding {
    let cause = match &example.last_poll {
        LastPoll::Failed { cause } => cause,
        _ => "no cause is known.",
    };
    let text = format!("{lead}. {}: {cause}", example.tag);
    Finding::warning(Check::Drives, text)
        .remedy(
            "Behind a RAID controller or a USB bridge, set smart_device and smart_type under \
             [drives.NAME]. If a drive has no SMART, give its model and age there. \
             This shows what smartctl can reach:",
        )
        .command("smartctl --scan")
}

fn stale(named: &str) -> Finding {
    Finding::warning(Check::Drives, format!("SMART has grown old for {named}."))
        .remedy("A drive that always sleeps is never read: scrub its pool, and run this meanwhile.")
        .command("zpool-risk doctor --wake")
}

fn virtual_disks(named: &str) -> Finding {
    let text = format!("There is no SMART from {named}, being virtual.");
    Finding::warning(Check::Drives, text).remedy(
        "Pass the controller through, or give each real drive's model and age under [drives.NAME].",
    )
}

fn not_asked(named: &str) -> Finding {
    let text = format!("Asking could wake {named}, so it was not done.");
    Finding::unknown(Check::Drives, text)
        .remedy("Start the daemon, whose readings doctor then uses, or allow it:")
        .command("zpool-risk doctor --wake")
}

fn asleep(named: &str) -> Finding {
    let text = format!("Sleep was left undisturbed for {named}.");
    Finding::unknown(Check::Drives, text).remedy("Run doctor again while the pool is in use.")
}

/// Whether a person could find each drive in the machine.
pub fn check_places(setup: &Setup, diagnostics: &Diagnostics) -> Vec<Finding> {
    let drives = Vec::from_iter(&diagnostics.drives);
    let mut unlabelled = drives.clone();
    unlabelled.retain(|drive| !drive.has_named_place);

    let mut findings = Vec::new();
    if !unlabelled.is_empty() {
        findings.push(offer_labels(&unlabelled));
    } else if !drives.is_empty() {
        let text = "Every drive has a slot, an alias or a label.";
        findings.push(Finding::ok(Check::Places, text));
    }
    if !setup.reads_a_capture() {
        findings.extend(idle_labels(&setup.config, &drives));
    }
    findings
}

/// Gives lines for `[places]` to fill in. Each is keyed by the port where there is one, since that
/// stays true when the drive is swapped, and otherwise by the serial.
fn offer_labels(drives: &[&DriveFacts]) -> Finding {
    let with_ports = drives
        .iter()
        .filter_map(|drive| drive.port.as_deref())
        .count();
    let status = if with_ports == drives.len() {
        Status::Ok
    } else {
        Status::Unknown
    };
    let known = if with_ports == 0 {
        "No place is known"
    } else {
        "At most a port is known"
    };
    let text = format!("{known} for {}.", count(drives.len() as f64, "drive"));
    let mut finding = Finding::new(Check::Places, status, text);

    for drive in drives.iter().take(MOST_LABELS_OFFERED) {
        if let Some(key) = drive.port.as_deref().or(drive.serial.as_deref()) {
            finding = finding.command(format!("{key:?} = \"\"  # {}", drive.tag));
        }
    }
    let remedy = if finding.commands.is_empty() {
        "Name the pool's disks after their bays, or make sure that their serials can be read."
    } else {
        "To be told \"top left\" when one fails, fill these in under [places] in the config:"
    };
    finding.remedy(remedy)
}

/// The labels in the config that are for nothing in this machine.
fn idle_labels(config: &Config, drives: &[&DriveFacts]) -> Option<Finding> {
    let known = known_keys(&wiring::read(&config.zpool.system_root), drives);
    let keys = config.places.keys();
    let idle: Vec<String> = keys.filter(|key| !known.contains(*key)).cloned().collect();
    if idle.is_empty() {
        return None;
    }

    let text = format!("No drive is at {} of [places].", some_of(idle, MOST_NAMED));
    Some(Finding::unknown(Check::Places, text).remedy(
        "That is right for an empty bay. \
         Otherwise correct it: adding a PCI card can renumber ports.",
    ))
}

/// All that a label can be given to: bays in use, slots, enclosures and serials.
fn known_keys(wiring: &Wiring, drives: &[&DriveFacts]) -> HashSet<String> {
    let mut known: HashSet<String> = wiring.bays.values().flat_map(Bay::keys).collect();
    for slot in wiring.lights.keys() {
        let enclosure = slot.split('/').next().unwrap_or_default();
        known.extend([slot.clone(), enclosure.to_owned()]);
    }
    known.extend(drives.iter().filter_map(|drive| drive.serial.clone()));
    known
}
