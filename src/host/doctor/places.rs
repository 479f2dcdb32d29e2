//! Whether a person could find each drive in the machine.

use super::diagnostics::{Diagnostics, Drive};
use super::setup::Setup;
use crate::facts::finding::{Check, Finding, Status};
use crate::facts::place::{Bay, Wiring};
use crate::host::source::wiring;
use crate::read::config::Config;
use crate::view::numbers::{count, some_of};
use std::collections::HashSet;

const MOST_NAMED: usize = 6;
/// The bays of a large chassis. Nobody labels more by hand.
const MOST_LABELS_OFFERED: usize = 24;

pub fn check(setup: &Setup, seen: &Diagnostics) -> Vec<Finding> {
    let drives = Vec::from_iter(&seen.drives);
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

fn offer_labels(drives: &[&Drive]) -> Finding {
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
    let mend = if finding.commands.is_empty() {
        "Name the pool's disks after their bays, or make sure that their serials can be read."
    } else {
        "To be told \"top left\" when one fails, fill these in under [places] in the config:"
    };
    finding.mend(mend)
}

/// The labels in the config that are for nothing in this machine.
fn idle_labels(config: &Config, drives: &[&Drive]) -> Option<Finding> {
    let known = known_keys(&wiring::read(&config.zpool.system_root), drives);
    let keys = config.places.keys();
    let idle: Vec<String> = keys.filter(|key| !known.contains(*key)).cloned().collect();
    if idle.is_empty() {
        return None;
    }

    let text = format!("No drive is at {} of [places].", some_of(idle, MOST_NAMED));
    Some(Finding::unknown(Check::Places, text).mend(
        "That is right for an empty bay. \
         Otherwise correct it: adding a PCI card can renumber ports.",
    ))
}

/// All that a label can be given to: bays in use, slots, enclosures and serials.
fn known_keys(wiring: &Wiring, drives: &[&Drive]) -> HashSet<String> {
    let mut known: HashSet<String> = wiring.bays.values().flat_map(Bay::keys).collect();
    for slot in wiring.lights.keys() {
        let enclosure = slot.split('/').next().unwrap_or_default();
        known.extend([slot.clone(), enclosure.to_owned()]);
    }
    known.extend(drives.iter().filter_map(|drive| drive.serial.clone()));
    known
}
