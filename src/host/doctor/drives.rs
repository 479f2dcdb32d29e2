//! Whether each drive gives SMART, and whether a person could find it.

use super::Setup;
use super::seen::{Drive, Seen};
use crate::facts::finding::{Check, Finding, Status};
use crate::facts::place::{Bay, Wiring};
use crate::host::source::{NOT_ASKED, wiring};
use crate::read::smart;
use crate::view::words::{count, some_of};
use std::collections::{BTreeMap, HashSet};

const MOST_NAMED: usize = 6;
const MOST_LABELS_OFFERED: usize = 24;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    Denied,
    Silent,
    Stale,
    Virtual,
    NotAsked,
    Asleep,
    Read,
}

fn outcome(drive: &Drive) -> Outcome {
    let says = |words: &str| drive.notes.iter().any(|note| note.contains(words));
    match drive.smart.as_str() {
        // An earlier reading can still stand, but would never be renewed.
        _ if says("Permission denied") || says("Operation not permitted") => Outcome::Denied,
        "fresh" => Outcome::Read,
        "stale" => Outcome::Stale,
        _ if says(NOT_ASKED) => Outcome::NotAsked,
        _ if drive.notes.iter().any(|note| smart::is_left_asleep(note)) => Outcome::Asleep,
        _ if drive.is_virtual() => Outcome::Virtual,
        _ => Outcome::Silent,
    }
}

/// `2 drives (Z30A and Z30B)`.
fn named(drives: &[&Drive]) -> String {
    let tags = some_of(
        drives.iter().map(|drive| drive.tag().to_owned()).collect(),
        MOST_NAMED,
    );
    format!("{} ({tags})", count(drives.len() as f64, "drive"))
}

pub fn smart(setup: &Setup, seen: &Seen) -> Vec<Finding> {
    let mut findings = Vec::new();
    // The check of smartctl has said why no drive is read.
    let lacks_smartctl = seen
        .notes
        .iter()
        .any(|note| note.starts_with("smartctl was not found"));
    if setup.config.smart.enabled
        && (!lacks_smartctl || seen.is_by_daemon || setup.options.from.is_some())
    {
        let mut groups: BTreeMap<Outcome, Vec<&Drive>> = BTreeMap::new();
        for drive in seen.drives() {
            groups.entry(outcome(drive)).or_default().push(drive);
        }
        if groups.contains_key(&Outcome::Read) && !groups.contains_key(&Outcome::Denied) {
            findings.push(Finding::ok(
                Check::Permissions,
                format!("{} may read SMART.", reader(setup, seen)),
            ));
        }
        findings.extend(
            groups
                .iter()
                .map(|(&outcome, drives)| of_group(outcome, drives, setup, seen)),
        );
    }

    let unused = seen
        .notes
        .iter()
        .filter(|note| note.ends_with("applies to no drive."));
    findings.extend(unused.map(|note| {
        Finding::warning(Check::Drives, note).mend("Correct its name, or take it out.")
    }));
    findings
}

fn reader(setup: &Setup, seen: &Seen) -> &'static str {
    match &setup.options.from {
        _ if seen.is_by_daemon && seen.source == "live" => "The daemon",
        None if !seen.is_by_daemon => "This user",
        _ => "What writes the capture",
    }
}

fn of_group(outcome: Outcome, drives: &[&Drive], setup: &Setup, seen: &Seen) -> Finding {
    let named = named(drives);
    match outcome {
        Outcome::Read => {
            Finding::ok(Check::Drives, format!("SMART is read from {}.", count(drives.len() as f64, "drive")))
        }
        Outcome::Denied => denied(&named, setup, seen),
        Outcome::Silent => {
            let cause = drives[0].notes.last().map_or("", String::as_str);
            Finding::warning(Check::Drives, format!("There is no SMART from {named}. {}: {cause}", drives[0].tag()))
                .mend(
                    "Behind a RAID controller or a USB bridge, set smart_device and smart_type under [drives.NAME]. \
                 If a drive has no SMART, give its model and age there. This shows what smartctl can reach:",
                )
                .command("smartctl --scan")
        }
        Outcome::Stale => Finding::warning(Check::Drives, format!("SMART has grown old for {named}."))
            .mend("A drive that always sleeps is never read: scrub its pool, and run this meanwhile.")
            .command("zpool-risk doctor --wake"),
        Outcome::Virtual => Finding::warning(Check::Drives, format!("There is no SMART from {named}, being virtual."))
            .mend("Pass the controller through, or give each real drive's model and age under [drives.NAME]."),
        Outcome::NotAsked => Finding::unknown(Check::Drives, format!("Asking could wake {named}, so it was not done."))
            .mend("Start the daemon, whose readings doctor then uses, or allow it:")
            .command("zpool-risk doctor --wake"),
        Outcome::Asleep => Finding::unknown(Check::Drives, format!("Sleep was left undisturbed for {named}."))
            .mend("Run doctor again while the pool is in use."),
    }
}

fn denied(named: &str, setup: &Setup, seen: &Seen) -> Finding {
    let text = format!("{} may not read SMART from {named}.", reader(setup, seen));
    let is_own_look = !seen.is_by_daemon && setup.options.from.is_none();
    if is_own_look && !rustix::process::geteuid().is_root() {
        return Finding::unknown(Check::Permissions, text)
            .mend("Run doctor as root, or while the daemon runs.");
    }
    Finding::problem(Check::Permissions, text).mend(
        "It needs the group disk, CAP_SYS_RAWIO and CAP_SYS_ADMIN, which zpool-risk.service gives. \
         For a RAID controller or a container, have root write a capture, as zpool-risk-unprivileged.service does.",
    )
}

pub fn places(setup: &Setup, seen: &Seen) -> Vec<Finding> {
    let drives = seen.drives();
    let is_easily_found = |drive: &&Drive| {
        drive.place.as_ref().is_some_and(|place| {
            place.label.is_some() || place.slot.is_some() || place.alias.is_some()
        })
    };
    let unlabelled: Vec<&Drive> = drives
        .iter()
        .copied()
        .filter(|drive| !is_easily_found(drive))
        .collect();

    let mut findings = Vec::new();
    if !unlabelled.is_empty() {
        findings.push(offer_labels(&unlabelled));
    } else if !drives.is_empty() {
        findings.push(Finding::ok(
            Check::Places,
            "Every drive has a slot, an alias or a label.",
        ));
    }
    if setup.options.from.is_none() {
        findings.extend(idle_labels(
            setup,
            &wiring::read(&setup.config.zpool.system_root),
            &drives,
        ));
    }
    findings
}

fn offer_labels(drives: &[&Drive]) -> Finding {
    let port = |drive: &Drive| drive.place.as_ref().and_then(|place| place.port.clone());
    let with_ports = drives.iter().filter(|drive| port(drive).is_some()).count();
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
    let mut finding = Finding::new(Check::Places, status, text).mend(
        "To be told \"top left\" when one fails, fill these in under [places] in the config:",
    );
    for drive in drives.iter().take(MOST_LABELS_OFFERED) {
        let key = port(drive).or(drive.serial.clone());
        finding
            .commands
            .extend(key.map(|key| format!("{key:?} = \"\"  # {}", drive.tag())));
    }
    if finding.commands.is_empty() {
        finding.mend = Some(
            "Name the pool's disks after their bays, or make sure that their serials can be read."
                .into(),
        );
    }
    finding
}

fn idle_labels(setup: &Setup, wiring: &Wiring, drives: &[&Drive]) -> Option<Finding> {
    let mut known: HashSet<String> = wiring.bays.values().flat_map(Bay::keys).collect();
    for slot in wiring.lights.keys() {
        known.extend([
            slot.clone(),
            slot.split('/').next().unwrap_or_default().to_owned(),
        ]);
    }
    known.extend(drives.iter().filter_map(|drive| drive.serial.clone()));

    let idle: Vec<String> = setup
        .config
        .places
        .keys()
        .filter(|key| !known.contains(*key))
        .cloned()
        .collect();
    (!idle.is_empty()).then(|| {
        Finding::unknown(Check::Places, format!("No drive is at {} of [places].", some_of(idle, MOST_NAMED)))
            .mend("That is right for an empty bay. Otherwise correct it: adding a PCI card can renumber ports.")
    })
}
