//! Whether each drive gives SMART.

use super::diagnostics::{Diagnostics, Drive, Poll};
use super::setup::Setup;
use crate::assess::pools::SmartStatus;
use crate::facts::finding::{Check, Finding};
use crate::facts::units::Hours;
use crate::read::raw::Origin;
use crate::view::numbers::{count, some_of};
use std::collections::BTreeMap;

const MOST_NAMED: usize = 6;
/// More than one, since a poll that is due takes time.
const MISSED_AFTER_INTERVALS: f64 = 2.0;

/// In the order in which they are told.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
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

impl Outcome {
    fn of(drive: &Drive, poll_interval: Hours) -> Self {
        let is_overdue = drive.smart_age > Some(poll_interval * MISSED_AFTER_INTERVALS);
        match (drive.smart, &drive.last_poll) {
            // First, since an earlier reading can still stand, but would never be renewed.
            (_, Poll::Denied) => Self::Denied,
            // Unless a poll has failed, it is the capture that is old, or the machine was off.
            (SmartStatus::Fresh, Poll::Failed { .. }) if is_overdue => Self::FallenSilent,
            (SmartStatus::Fresh, _) => Self::Read,
            (SmartStatus::Stale, _) => Self::Stale,
            (SmartStatus::None, Poll::NotAsked) => Self::NotAsked,
            (SmartStatus::None, Poll::Asleep) => Self::Asleep,
            (SmartStatus::None, _) if drive.is_virtual => Self::Virtual,
            (SmartStatus::None, _) => Self::Silent,
        }
    }
}

pub fn check(setup: &Setup, seen: &Diagnostics) -> Vec<Finding> {
    // Then the check of smartctl has said why no drive is read.
    let is_explained =
        !setup.config.smart.enabled || (seen.lacks_smartctl && is_own_look(setup, seen));
    let mut findings = if is_explained {
        Vec::new()
    } else {
        by_outcome(setup, seen)
    };

    for note in &seen.unused_settings {
        let unused = Finding::warning(Check::Drives, note);
        findings.push(unused.mend("Correct its name, or take it out."));
    }
    findings
}

fn by_outcome(setup: &Setup, seen: &Diagnostics) -> Vec<Finding> {
    let mut groups: BTreeMap<Outcome, Vec<&Drive>> = BTreeMap::new();
    for drive in &seen.drives {
        let outcome = Outcome::of(drive, setup.config.smart.interval);
        groups.entry(outcome).or_default().push(drive);
    }

    let mut findings = Vec::new();
    if groups.contains_key(&Outcome::Read) && !groups.contains_key(&Outcome::Denied) {
        let text = format!("{} may read SMART.", reader(setup, seen));
        findings.push(Finding::ok(Check::Permissions, text));
    }
    for (outcome, drives) in groups {
        findings.push(of_group(outcome, &drives, setup, seen));
    }
    findings
}

/// `drives` is not empty.
fn of_group(outcome: Outcome, drives: &[&Drive], setup: &Setup, seen: &Diagnostics) -> Finding {
    let counted = count(drives.len() as f64, "drive");
    let tags = drives.iter().map(|drive| drive.tag.clone()).collect();
    // Such as `2 drives (Z30A and Z30B)`.
    let named = format!("{counted} ({})", some_of(tags, MOST_NAMED));

    match outcome {
        Outcome::Denied => denied(&named, setup, seen),
        Outcome::Silent => silent(&format!("There is no SMART from {named}"), drives[0]),
        Outcome::FallenSilent => silent(&format!("No new SMART has come from {named}"), drives[0]),
        Outcome::Stale => stale(&named),
        Outcome::Virtual => virtual_disks(&named),
        Outcome::NotAsked => not_asked(&named),
        Outcome::Asleep => asleep(&named),
        Outcome::Read => Finding::ok(Check::Drives, format!("SMART is read from {counted}.")),
    }
}

/// Whether it was doctor itself that ran smartctl.
fn is_own_look(setup: &Setup, seen: &Diagnostics) -> bool {
    !seen.is_from_daemon && !setup.reads_a_capture()
}

fn reader(setup: &Setup, seen: &Diagnostics) -> &'static str {
    if is_own_look(setup, seen) {
        "This user"
    } else if seen.is_from_daemon && seen.origin == Origin::Live {
        "The daemon"
    } else {
        "What writes the capture"
    }
}

fn denied(named: &str, setup: &Setup, seen: &Diagnostics) -> Finding {
    let text = format!("{} may not read SMART from {named}.", reader(setup, seen));
    if is_own_look(setup, seen) && !rustix::process::geteuid().is_root() {
        return Finding::unknown(Check::Permissions, text)
            .mend("Run doctor as root, or while the daemon runs.");
    }
    Finding::problem(Check::Permissions, text).mend(
        "It needs the group disk, CAP_SYS_RAWIO and CAP_SYS_ADMIN, which zpool-risk.service \
         gives. For a RAID controller or a container, have root write a capture, as \
         zpool-risk-unprivileged.service does.",
    )
}

fn silent(lead: &str, example: &Drive) -> Finding {
    let cause = match &example.last_poll {
        Poll::Failed { cause } => cause,
        _ => "no cause is known.",
    };
    let text = format!("{lead}. {}: {cause}", example.tag);
    Finding::warning(Check::Drives, text)
        .mend(
            "Behind a RAID controller or a USB bridge, set smart_device and smart_type under \
             [drives.NAME]. If a drive has no SMART, give its model and age there. \
             This shows what smartctl can reach:",
        )
        .command("smartctl --scan")
}

fn stale(named: &str) -> Finding {
    Finding::warning(Check::Drives, format!("SMART has grown old for {named}."))
        .mend("A drive that always sleeps is never read: scrub its pool, and run this meanwhile.")
        .command("zpool-risk doctor --wake")
}

fn virtual_disks(named: &str) -> Finding {
    let text = format!("There is no SMART from {named}, being virtual.");
    Finding::warning(Check::Drives, text).mend(
        "Pass the controller through, or give each real drive's model and age under [drives.NAME].",
    )
}

fn not_asked(named: &str) -> Finding {
    let text = format!("Asking could wake {named}, so it was not done.");
    Finding::unknown(Check::Drives, text)
        .mend("Start the daemon, whose readings doctor then uses, or allow it:")
        .command("zpool-risk doctor --wake")
}

fn asleep(named: &str) -> Finding {
    let text = format!("Sleep was left undisturbed for {named}.");
    Finding::unknown(Check::Drives, text).mend("Run doctor again while the pool is in use.")
}
