//! The metrics of each drive.
//!
//! What describes a drive, such as its name or slot, is a label of `drive_info` alone. Were it on
//! every metric, each of the drive's series would start anew whenever `sda` became `sdb`.

use super::encode::{Subjects, count, flag, whole_seconds};
use crate::assess::pools::Leaf;
use crate::assess::report::Report;
use crate::facts::device_name::short;
use crate::facts::drive::Media;

pub fn write(out: &mut String, report: &Report) {
    let mut descriptions = Subjects::new();
    let mut states = Subjects::new();
    let mut drives = Subjects::new();
    for pool in report.assessed() {
        for (vdev, member) in pool.drives() {
            let identity = [
                ("pool", pool.name.as_str()),
                ("vdev", vdev),
                ("drive", &member.id),
            ];
            let state = [("state", member.node.state.word())];
            add_description(&mut descriptions, &identity, member);
            states.add(&[&identity[..], &state].concat(), ());
            drives.add(&identity, member);
        }
    }

    descriptions.write(out, "drive_info", "What each drive is.", |()| 1.0);
    states.write(
        out,
        "drive_state",
        "1, with the leaf's state as a label.",
        |()| 1.0,
    );
    write_readings(out, &drives);
}

/// To Prometheus, a label with an empty value is one that is not there.
fn add_description(subjects: &mut Subjects<()>, identity: &[(&str, &str)], member: &Leaf) {
    let drive = &member.drive;
    let place = drive.place.as_deref();
    let slot = place.and_then(|place| place.bay.slot.as_ref());
    let slot_number = slot.map(|slot| slot.number.to_string());

    let description = [
        ("name", short(&drive.name)),
        ("model", drive.model.as_deref().unwrap_or("")),
        ("serial", drive.serial.as_deref().unwrap_or("")),
        ("media", drive.media.map_or("", Media::word)),
        ("smart", drive.smart.word()),
        ("place", place.map_or("", |place| place.text())),
        ("enclosure", slot.map_or("", |slot| &slot.enclosure)),
        ("slot", slot_number.as_deref().unwrap_or("")),
    ];
    subjects.add(&[identity, &description].concat(), ());
}

fn write_readings(out: &mut String, drives: &Subjects<&Leaf>) {
    drives.write(
        out,
        "drive_annual_failure_rate",
        "Failures per drive-year expected over the next 90 days.",
        |member| member.drive.rating.afr.0,
    );
    drives.write(
        out,
        "drive_unacknowledged_annual_failure_rate",
        "For a drive with acknowledged defects, its rate without them, which its alert goes by.",
        |member| Some(member.drive.rating.unacknowledged.as_ref()?.afr.0),
    );
    drives.write(out, "drive_age_seconds", "Power-on time.", |member| {
        Some(count(member.drive.power_on_hours)? * 3600.0)
    });
    drives.write(
        out,
        "drive_read_errors_total",
        "ZFS's read errors since the last import or clear.",
        |member| count(member.node.errors.read),
    );
    drives.write(
        out,
        "drive_write_errors_total",
        "ZFS's write errors since the last import or clear.",
        |member| count(member.node.errors.write),
    );
    drives.write(
        out,
        "drive_checksum_errors_total",
        "ZFS's checksum errors since the last import or clear.",
        |member| count(member.node.errors.checksum),
    );
    drives.write(
        out,
        "drive_smart_passed",
        "1 if the drive's self-assessment passed.",
        |member| member.drive.smart_passed.map(flag),
    );
    drives.write(
        out,
        "drive_smart_age_seconds",
        "How old the SMART reading was at the last refresh.",
        |member| member.drive.smart_age.map(whole_seconds),
    );
    drives.write(
        out,
        "drive_smart_reallocated",
        "SMART attribute 5, or its SAS or NVMe counterpart.",
        |member| count(member.drive.defects.reallocated),
    );
    drives.write(
        out,
        "drive_smart_uncorrectable",
        "SMART attribute 187, or its SAS or NVMe counterpart.",
        |member| count(member.drive.defects.uncorrectable),
    );
    drives.write(
        out,
        "drive_smart_timeouts",
        "SMART attribute 188, or its SAS or NVMe counterpart.",
        |member| count(member.drive.defects.timeouts),
    );
    drives.write(
        out,
        "drive_smart_pending",
        "SMART attribute 197, or its SAS or NVMe counterpart.",
        |member| count(member.drive.defects.pending),
    );
    drives.write(
        out,
        "drive_smart_offline_uncorrectable",
        "SMART attribute 198, or its SAS or NVMe counterpart.",
        |member| count(member.drive.defects.offline_uncorrectable),
    );
    drives.write(
        out,
        "drive_wear_ratio",
        "The share of rated endurance that is used.",
        |member| member.drive.wear,
    );
    drives.write(
        out,
        "drive_smr",
        "1 for a drive that is known to be drive-managed SMR.",
        |member| member.drive.smr.then_some(1.0),
    );
    drives.write(
        out,
        "drive_firmware_deadline_seconds",
        "Power-on time left until a known firmware fault stops the drive; 0 if it can at any time.",
        |member| seconds_to_firmware_fault(member),
    );
    drives.write(
        out,
        "drive_temperature_celsius",
        "Temperature at the last SMART reading.",
        |member| member.drive.temperature_celsius,
    );
}

/// A drive that has already stopped has no deadline.
fn seconds_to_firmware_fault(member: &Leaf) -> Option<f64> {
    if !member.node.state.is_present() {
        return None;
    }
    let fault = member.drive.firmware_fault.as_ref()?;
    fault
        .hours_left
        .map(whole_seconds)
        .or(fault.is_overdue.then_some(0.0))
}
