//! The metrics of each drive.

use super::encode::{Interleaved, Labelled, once};
use super::{count, flag};
use crate::assess::pools::{DriveReport, Report, SmartStatus};
use crate::facts::device_name::short;
use crate::facts::drive::{Defects, Media};

/// Drives are written this many at a time, so that they stay in the processor's cache across their families.
const BATCH: usize = 64;

pub fn write(out: &mut String, report: &Report) {
    let all: Vec<_> = (report.assessed())
        .flat_map(|pool| {
            pool.drives()
                .map(|(vdev, it)| (it, [pool.name.as_str(), vdev, it.leaf.id.as_str()]))
        })
        .collect();
    let mut families = Interleaved::default();
    for batch in all.chunks(BATCH) {
        families.start_over();
        write_batch(&mut families, batch);
    }
    // With room for the daemon's own metrics, which follow.
    out.reserve(families.texts.iter().map(String::len).sum::<usize>() + 4096);
    out.extend(families.texts);
}

fn write_batch(out: &mut Interleaved, batch: &[(&DriveReport, [&str; 3])]) {
    let all = || batch.iter().copied();
    let slots = all().map(|(leaf, _)| leaf.drive.place.as_ref()?.bay.slot.as_ref());
    let slots: Vec<(&str, String)> = slots
        .map(|slot| {
            slot.map(|slot| (&*slot.enclosure, slot.number.to_string()))
                .unwrap_or_default()
        })
        .collect();
    let info = all()
        .zip(&slots)
        .map(|((it, [pool, vdev, id]), (enclosure, slot))| {
            let drive = &it.drive;
            let smart = match drive.smart {
                SmartStatus::Fresh => "fresh",
                SmartStatus::Stale => "stale",
                SmartStatus::None => "none",
            };
            let [model, serial] =
                [&drive.model, &drive.serial].map(|text| text.as_deref().unwrap_or(""));
            let media = drive.media.map_or("", Media::word);
            let place = drive.place.as_ref().map_or("", |place| place.text());
            (
                1.0,
                [
                    pool,
                    vdev,
                    id,
                    short(&drive.name),
                    model,
                    serial,
                    media,
                    smart,
                    place,
                    enclosure,
                    slot,
                ],
            )
        });
    once(
        out.next_family(),
        "drive_info",
        "What each drive is.",
        [
            "pool",
            "vdev",
            "drive",
            "name",
            "model",
            "serial",
            "media",
            "smart",
            "place",
            "enclosure",
            "slot",
        ],
        info,
    );
    let states = all().map(|(it, [pool, vdev, id])| (1.0, [pool, vdev, id, it.leaf.state.word()]));
    once(
        out.next_family(),
        "drive_state",
        "1, with the leaf's state as a label.",
        ["pool", "vdev", "drive", "state"],
        states,
    );

    let mut drives: Labelled<&DriveReport> = Labelled::new(["pool", "vdev", "drive"], all());
    drives.family(
        out.next_family(),
        "drive_annual_failure_rate",
        "Failures per drive-year expected over the next 90 days.",
        |it| Some(it.drive.rating.afr.0),
    );
    drives.family(
        out.next_family(),
        "drive_age_seconds",
        "Power-on time.",
        |it| Some(count(it.drive.power_on_hours)? * 3600.0),
    );
    drives.family(
        out.next_family(),
        "drive_read_errors_total",
        "ZFS's read errors since the last import or clear.",
        |it| count(it.leaf.errors.read),
    );
    drives.family(
        out.next_family(),
        "drive_write_errors_total",
        "ZFS's write errors since the last import or clear.",
        |it| count(it.leaf.errors.write),
    );
    drives.family(
        out.next_family(),
        "drive_checksum_errors_total",
        "ZFS's checksum errors since the last import or clear.",
        |it| count(it.leaf.errors.checksum),
    );
    drives.family(
        out.next_family(),
        "drive_smart_passed",
        "1 if the drive's self-assessment passed.",
        |it| it.drive.smart_passed.map(flag),
    );
    drives.family(
        out.next_family(),
        "drive_smart_age_seconds",
        "How old the SMART reading was at the last refresh.",
        |it| it.drive.smart_age.map(|age| age.seconds().round()),
    );
    for (at, (name, attribute)) in Defects::NAMES
        .into_iter()
        .zip([5, 187, 188, 197, 198])
        .enumerate()
    {
        let help = format!("SMART attribute {attribute}, or its SAS or NVMe counterpart.");
        drives.family(
            out.next_family(),
            &format!("drive_smart_{name}"),
            &help,
            |it| count(it.drive.defects.counts()[at]),
        );
    }
    drives.family(
        out.next_family(),
        "drive_wear_ratio",
        "The share of rated endurance that is used.",
        |it| it.drive.wear,
    );
    drives.family(
        out.next_family(),
        "drive_smr",
        "1 for a drive that is known to be drive-managed SMR.",
        |leaf| leaf.drive.smr.then_some(1.0),
    );
    drives.family(
        out.next_family(),
        "drive_firmware_deadline_seconds",
        "Power-on time left until a known firmware fault stops the drive; 0 if it can at any time.",
        |leaf| {
            let fault = leaf
                .drive
                .firmware_fault
                .as_ref()
                .filter(|_| leaf.leaf.state.is_present())?;
            fault
                .hours_left
                .map(|left| left.seconds().round())
                .or(fault.is_overdue.then_some(0.0))
        },
    );
    drives.family(
        out.next_family(),
        "drive_temperature_celsius",
        "Temperature at the last SMART reading.",
        |it| it.drive.temperature_celsius,
    );
}
