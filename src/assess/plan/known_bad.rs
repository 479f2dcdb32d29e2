//! The steps for drives whose model or firmware is known to be bad.

use super::step::{Device, Replacement, Step, WhyReplace};
use super::{Placed, Situation};
use crate::assess::pools::DriveReport;
use crate::facts::topology::{Kind, State};
use crate::facts::units::Hours;
use crate::read::known::FirmwareReport;
use std::collections::HashSet;

/// One step for each fault whose hour is near, with its drives, the soonest first.
pub fn firmware_updates<'a>(situation: &'a Situation) -> Vec<Step<'a>> {
    let in_vdevs = situation.vdevs.iter().flat_map(|parts| &parts.drives);
    let reports = in_vdevs.chain(situation.cache).chain(situation.spares);
    let near = |(node, report): (_, &'a DriveReport)| {
        Some((Device { node, report }, report.near_firmware_fault()?))
    };
    let mut due: Vec<(Device, &FirmwareReport)> = situation
        .pool
        .leaves()
        .zip(reports)
        .filter_map(near)
        .collect();
    let hours_left = |fault: &FirmwareReport| fault.hours_left.unwrap_or(Hours::ZERO).0;
    due.sort_by(|(_, one), (_, other)| hours_left(one).total_cmp(&hours_left(other)));

    let mut seen = HashSet::new();
    due.retain(|(device, _)| seen.insert(device.report.tag()));

    let mut by_fault: Vec<(&FirmwareReport, Vec<Device>)> = Vec::new();
    for (device, fault) in due {
        match by_fault
            .iter_mut()
            .find(|(known, _)| known.source == fault.source)
        {
            Some((_, devices)) => devices.push(device),
            None => by_fault.push((fault, vec![device])),
        }
    }
    by_fault
        .into_iter()
        .map(|(fault, devices)| Step::UpdateFirmware { fault, devices })
        .collect()
}

/// A CMR drive for each idle SMR spare, and for one SMR drive in a vdev: the next shows once that is done.
pub fn smr_replacements<'a>(situation: &'a Situation, earlier: &[&Placed]) -> Vec<Placed<'a>> {
    let is_taken = |device: &Device, step: &Step| match step {
        Step::Replace(Replacement {
            spare: Some(spare), ..
        }) if spare.node.name == device.node.name => true,
        _ => step
            .device()
            .is_some_and(|other| other.node.name == device.node.name),
    };
    let is_left = |device: &Device| {
        device.report.drive.smr
            && device.node.state.is_present()
            && !earlier.iter().any(|placed| is_taken(device, &placed.step))
    };

    let spares = situation
        .pool
        .spares
        .iter()
        .zip(situation.spares)
        .map(|(node, report)| Device { node, report });
    let idle_spares = spares.filter(|spare| spare.node.state == State::Avail && is_left(spare));

    let with_smr = situation
        .vdevs
        .iter()
        .enumerate()
        .filter(|(_, parts)| parts.drives.iter().any(|leaf| leaf.drive.smr));
    let mut in_vdevs = with_smr.filter_map(|(place, parts)| {
        let plain_slots = parts
            .vdev
            .slots()
            .iter()
            .enumerate()
            .filter(|(_, slot)| slot.kind == Kind::Leaf);
        let old = plain_slots
            .map(|(number, node)| Device::in_slot(parts, number, node))
            .find(is_left)?;
        let step = Step::Replace(Replacement {
            vdev: parts.vdev,
            old,
            why: WhyReplace::Smr,
            spare: None,
        });
        Some(Placed {
            step,
            vdev: Some(place),
            slot: None,
        })
    });
    idle_spares
        .map(Step::RenewSpare)
        .map(Placed::in_pool)
        .chain(in_vdevs.next())
        .collect()
}
