//! The steps for drives whose model or firmware is known to be bad.

use super::advice::WhyReplace;
use super::situation::{Device, Situation};
use super::step::{Placed, Step};
use crate::assess::pools::{FirmwareReport, VdevParts};
use crate::facts::topology::{Kind, State};
use crate::facts::units::Hours;
use std::collections::HashSet;

/// A drive whose firmware fault is near.
struct Due<'a> {
    device: Device<'a>,
    fault: &'a FirmwareReport,
}

/// One step for each fault whose hour is near, with its drives, the soonest first.
pub fn firmware_updates<'a>(situation: &Situation<'a>) -> Vec<Step<'a>> {
    let mut due = due_drives(situation);
    let mut steps = Vec::new();

    // A fault is known by its source.
    while let Some(&Due { fault, .. }) = due.first() {
        let alike = due.extract_if(.., |drive| drive.fault.source == fault.source);
        let devices = alike.map(|drive| drive.device).collect();
        steps.push(Step::UpdateFirmware { fault, devices });
    }
    steps
}

/// Each drive once, the soonest first. One that is past its hour is due now.
fn due_drives<'a>(situation: &Situation<'a>) -> Vec<Due<'a>> {
    let mut due = Vec::new();
    for device in situation.devices_in_use().chain(situation.spares()) {
        if let Some(fault) = device.report.near_firmware_fault() {
            due.push(Due { device, fault });
        }
    }

    let hours_left = |drive: &Due| drive.fault.hours_left.unwrap_or(Hours::ZERO).0;
    due.sort_by(|one, other| hours_left(one).total_cmp(&hours_left(other)));

    let mut seen = HashSet::new();
    due.retain(|drive| seen.insert(drive.device.report.tag()));
    due
}

/// A CMR drive for each idle SMR spare, and for one SMR drive in a vdev: the next shows once that
/// is done. Drives that `earlier` steps deal with are left to those.
pub fn smr_replacements<'a>(situation: &Situation<'a>, earlier: &[Placed]) -> Vec<Placed<'a>> {
    let mut steps = Vec::new();
    for spare in situation.spares() {
        if spare.node.state == State::Avail && is_smr_left(spare, earlier) {
            steps.push(Placed::in_pool(Step::RenewSpare(spare)));
        }
    }

    for (index, parts) in situation.vdevs.iter().enumerate() {
        if let Some(old) = first_smr_left(parts, earlier) {
            let step = Step::replace_with_new(parts.vdev, old, WhyReplace::Smr);
            steps.push(Placed::in_vdev(step, index));
            break;
        }
    }
    steps
}

/// Among the drives that have a slot to themselves.
fn first_smr_left<'a>(parts: &'a VdevParts, earlier: &[Placed]) -> Option<Device<'a>> {
    if !parts.drives.iter().any(|report| report.drive.smr) {
        return None;
    }

    let slots = parts.vdev.slots().iter().enumerate();
    slots
        .filter(|(_, slot)| slot.kind == Kind::Leaf)
        .map(|(number, leaf)| Device::in_slot(parts, number, leaf))
        .find(|&device| is_smr_left(device, earlier))
}

fn is_smr_left(device: Device, earlier: &[Placed]) -> bool {
    device.report.drive.smr
        && device.node.state.is_present()
        && !earlier.iter().any(|placed| placed.step.involves(device))
}
