//! What is known against the models and firmware of a pool's drives, whatever their health.

use super::drives::{Drive, DriveReport, FirmwareReport, PoolDrives};
use std::collections::{BTreeMap, BTreeSet};

/// What all drives with one model and firmware have in common.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Flaw {
    Firmware(FirmwareFlaw),
    /// In the words of smartctl's own database.
    SmartctlWarns(String),
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FirmwareFlaw {
    /// The firmware that has the fault. `None` if only the model is known to have it.
    pub bad_firmware: Option<String>,
    /// Completes "The drive …".
    pub effect: &'static str,
    pub fixed_in: Option<&'static str>,
    pub source: &'static str,
}

#[derive(Debug)]
pub struct FlawedDrives {
    pub flaw: Flaw,
    pub tags: Vec<String>,
}

impl FirmwareFlaw {
    pub fn new(fault: &FirmwareReport, firmware: Option<&str>) -> Self {
        Self {
            bad_firmware: firmware.filter(|_| fault.is_affected).map(str::to_owned),
            effect: fault.effect,
            fixed_in: fault.fixed_in,
            source: fault.source,
        }
    }
}

/// The drives that are present, by their flaw. A drive counts for its firmware's fault, or else
/// for smartctl's warning.
pub fn flawed_drives(drives: &PoolDrives) -> Vec<FlawedDrives> {
    let mut by_flaw: BTreeMap<Flaw, BTreeSet<&str>> = BTreeMap::new();
    for report in present(drives) {
        if let Some(flaw) = main_flaw(&report.drive) {
            by_flaw.entry(flaw).or_default().insert(report.tag());
        }
    }

    let groups = by_flaw.into_iter();
    groups
        .map(|(flaw, tags)| FlawedDrives {
            flaw,
            tags: owned(tags),
        })
        .collect()
}

/// The tags of the SMR drives that are present.
pub fn smr_drives(drives: &PoolDrives) -> Vec<String> {
    let smr = present(drives).filter(|report| report.drive.smr);
    owned(smr.map(DriveReport::tag).collect())
}

fn present(drives: &PoolDrives) -> impl Iterator<Item = &DriveReport> {
    drives.all().filter(|report| report.leaf.state.is_present())
}

fn main_flaw(drive: &Drive) -> Option<Flaw> {
    match &drive.firmware_fault {
        Some(fault) => Some(Flaw::Firmware(FirmwareFlaw::new(fault, drive.firmware()))),
        None => Some(Flaw::SmartctlWarns(drive.smartctl_warning()?.to_owned())),
    }
}

/// Tags are gathered in sets, since a drive can be several leaves, and a spare at work is listed
/// twice.
fn owned(tags: BTreeSet<&str>) -> Vec<String> {
    tags.into_iter().map(str::to_owned).collect()
}

#[cfg(test)]
mod tests;
