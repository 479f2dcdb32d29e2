//! The metrics of each drive.

use super::direct;
use super::encode::Measure;
use super::value::{count, flag, whole_seconds};
use crate::assess::pools::DriveReport;
use crate::assess::report::{PoolReport, Report};
use crate::facts::device_name::short;
use crate::facts::drive::Media;
use std::ops::Range;

/// Enough that the text seldom has to be moved as it grows.
const USUAL_BYTES_PER_DRIVE: usize = 1600;

const MEASURES: &[Measure<DriveReport>] = &[
    Measure {
        name: "drive_annual_failure_rate",
        help: "Failures per drive-year expected over the next 90 days.",
        value: |member| Some(member.drive.rating.afr.0),
    },
    Measure {
        name: "drive_age_seconds",
        help: "Power-on time.",
        value: |member| Some(count(member.drive.power_on_hours)? * 3600.0),
    },
    Measure {
        name: "drive_read_errors_total",
        help: "ZFS's read errors since the last import or clear.",
        value: |member| count(member.leaf.errors.read),
    },
    Measure {
        name: "drive_write_errors_total",
        help: "ZFS's write errors since the last import or clear.",
        value: |member| count(member.leaf.errors.write),
    },
    Measure {
        name: "drive_checksum_errors_total",
        help: "ZFS's checksum errors since the last import or clear.",
        value: |member| count(member.leaf.errors.checksum),
    },
    Measure {
        name: "drive_smart_passed",
        help: "1 if the drive's self-assessment passed.",
        value: |member| member.drive.smart_passed.map(flag),
    },
    Measure {
        name: "drive_smart_age_seconds",
        help: "How old the SMART reading was at the last refresh.",
        value: |member| member.drive.smart_age.map(whole_seconds),
    },
    Measure {
        name: "drive_smart_reallocated",
        help: "SMART attribute 5, or its SAS or NVMe counterpart.",
        value: |member| count(member.drive.defects.reallocated),
    },
    Measure {
        name: "drive_smart_uncorrectable",
        help: "SMART attribute 187, or its SAS or NVMe counterpart.",
        value: |member| count(member.drive.defects.uncorrectable),
    },
    Measure {
        name: "drive_smart_timeouts",
        help: "SMART attribute 188, or its SAS or NVMe counterpart.",
        value: |member| count(member.drive.defects.timeouts),
    },
    Measure {
        name: "drive_smart_pending",
        help: "SMART attribute 197, or its SAS or NVMe counterpart.",
        value: |member| count(member.drive.defects.pending),
    },
    Measure {
        name: "drive_smart_offline_uncorrectable",
        help: "SMART attribute 198, or its SAS or NVMe counterpart.",
        value: |member| count(member.drive.defects.offline_uncorrectable),
    },
    Measure {
        name: "drive_wear_ratio",
        help: "The share of rated endurance that is used.",
        value: |member| member.drive.wear,
    },
    Measure {
        name: "drive_smr",
        help: "1 for a drive that is known to be drive-managed SMR.",
        value: |member| member.drive.smr.then_some(1.0),
    },
    Measure {
        name: "drive_firmware_deadline_seconds",
        help: "Power-on time left until a known firmware fault stops the drive; 0 if it can at any time.",
        value: seconds_to_firmware_fault,
    },
    Measure {
        name: "drive_temperature_celsius",
        help: "Temperature at the last SMART reading.",
        value: |member| member.drive.temperature_celsius,
    },
];

fn seconds_to_firmware_fault(member: &DriveReport) -> Option<f64> {
    if !member.leaf.state.is_present() {
        return None;
    }
    let fault = member.drive.firmware_fault.as_ref()?;
    fault
        .hours_left
        .map(whole_seconds)
        .or(fault.is_overdue.then_some(0.0))
}

/// One family's sample for one drive.
struct Sample {
    /// Among all drives.
    drive: usize,
    value: f64,
}

/// What the families after the first need. A large pool's reports do not fit the processor's cache,
/// so each is read once for this, and not once for each family.
#[derive(Default)]
struct Columns<'a> {
    /// For each drive, the labels that all its samples have, as a part of `label_text`.
    labels: Vec<Range<usize>>,
    label_text: String,
    states: Vec<&'a str>,
    /// In the order of [`MEASURES`].
    samples: [Vec<Sample>; MEASURES.len()],
}

impl<'a> Columns<'a> {
    fn labels(&self, drive: usize) -> &str {
        &self.label_text[self.labels[drive].clone()]
    }

    fn add(&mut self, labels: &str, member: &'a DriveReport) {
        let drive = self.labels.len();
        let start = self.label_text.len();
        self.label_text.push_str(labels);
        self.labels.push(start..self.label_text.len());
        self.states.push(member.leaf.state.word());

        for (measure, samples) in MEASURES.iter().zip(&mut self.samples) {
            if let Some(value) = (measure.value)(member) {
                samples.push(Sample { drive, value });
            }
        }
    }
}

pub fn write(out: &mut String, report: &Report) {
    let drives = report.assessed().flat_map(PoolReport::drives).count();
    if drives == 0 {
        return;
    }
    out.reserve(drives * USUAL_BYTES_PER_DRIVE);

    let columns = write_info(out, report);
    write_states(out, &columns);
    for (measure, samples) in MEASURES.iter().zip(&columns.samples) {
        if !samples.is_empty() {
            direct::header(out, measure.name, measure.help);
        }
        for sample in samples {
            let labels = columns.labels(sample.drive);
            direct::sample(out, measure.name, labels, &[], sample.value);
        }
    }
}

/// Writes the first family, and on the way gathers what the others need.
fn write_info<'a>(out: &mut String, report: &'a Report) -> Columns<'a> {
    const NAME: &str = "drive_info";
    direct::header(out, NAME, "What each drive is.");

    let mut columns = Columns::default();
    let mut labels = String::new();
    for pool in report.assessed() {
        for (vdev, member) in pool.drives() {
            let identifying = [
                ("pool", &*pool.name),
                ("vdev", vdev),
                ("drive", &member.leaf.id),
            ];
            labels.clear();
            direct::add_labels(&mut labels, &identifying);
            columns.add(&labels, member);

            add_info_labels(&mut labels, member);
            direct::sample(out, NAME, &labels, &[], 1.0);
        }
    }
    columns
}

fn add_info_labels(labels: &mut String, member: &DriveReport) {
    let drive = &member.drive;
    let place = drive.place.as_deref();
    let slot = place.and_then(|place| place.bay.slot.as_ref());
    let slot_number = slot.map(|slot| slot.number.to_string());

    direct::add_labels(
        labels,
        &[
            ("name", short(&drive.name)),
            ("model", drive.model.as_deref().unwrap_or("")),
            ("serial", drive.serial.as_deref().unwrap_or("")),
            ("media", drive.media.map_or("", Media::word)),
            ("smart", drive.smart.word()),
            ("place", place.map_or("", |place| place.text())),
            ("enclosure", slot.map_or("", |slot| &slot.enclosure)),
            ("slot", slot_number.as_deref().unwrap_or("")),
        ],
    );
}

fn write_states(out: &mut String, columns: &Columns) {
    const NAME: &str = "drive_state";
    direct::header(out, NAME, "1, with the leaf's state as a label.");
    for (drive, state) in columns.states.iter().enumerate() {
        direct::sample(out, NAME, columns.labels(drive), &[("state", state)], 1.0);
    }
}
