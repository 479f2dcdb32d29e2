//! Alerts on single devices, and on whatever else makes `zpool status -x` list a pool.

use super::condition::{Condition, DeviceErrors, Trouble, Unhealthy, named};
use super::judge::PoolJudge;
use crate::assess::pools::{DriveReport, ErrorCause, ScanKind};
use crate::facts::alert::Severity::{Critical, Warning};
use crate::facts::alert::{Alert, AlertName};
use crate::facts::topology::Concern;
use crate::facts::units::Hours;

/// With less than this left, a firmware update can no longer wait for a planned stop.
const URGENT_DEADLINE: Hours = Hours::MONTH;

/// Each of these says, in more detail, why ZFS calls a pool unhealthy.
const EXPLANATIONS: [AlertName; 5] = [
    AlertName::ZpoolUnavailable,
    AlertName::ZpoolSlotMissing,
    AlertName::ZpoolDeviceFailed,
    AlertName::ZpoolDeviceErrors,
    AlertName::ZpoolPermanentErrors,
];

pub fn failed_devices<'a>(judge: &PoolJudge<'a>) -> Option<Condition<'a>> {
    let faults = &judge.pool.device_faults;
    if faults.is_empty() {
        return None;
    }

    let trouble = Trouble::DevicesFailed(faults);
    Some(judge.raise(Warning, trouble).with_count(faults.len()))
}

pub fn device_errors<'a>(judge: &PoolJudge<'a>) -> Option<Condition<'a>> {
    let pool = judge.pool;
    let (shared, own): (Vec<&DriveReport>, Vec<&DriveReport>) = pool
        .erring_drives()
        .partition(|drive| drive.leaf.error_cause == Some(ErrorCause::Shared));
    let erring = shared.len() + own.len();
    if pool.unavailable || (erring == 0 && pool.unplaced_errors == 0) {
        return None;
    }

    let trouble = Trouble::DeviceErrors(DeviceErrors {
        own,
        shared,
        unplaced: pool.unplaced_errors,
    });
    Some(judge.raise(Warning, trouble).with_count(erring.max(1)))
}

pub fn drives_likely_to_fail<'a>(judge: &PoolJudge<'a>) -> Option<Condition<'a>> {
    const NAME: AlertName = AlertName::ZpoolDriveLikelyToFail;
    let threshold = judge.config.alerts.likely_to_fail().0;
    let level = judge.level(NAME, Warning, threshold);
    let all_drives = judge.pool.drives().map(|(_, drive)| drive);
    let candidates: Vec<&DriveReport> = all_drives
        .filter(|drive| drive.leaf.state.is_present() && afr(drive) >= level)
        .collect();

    let is_held = |drive: &DriveReport| {
        let earlier = judge.earlier(NAME);
        earlier.is_some_and(|alert| has_crossed(drive, alert, &candidates))
    };
    let mut drives = candidates.clone();
    drives.retain(|drive| afr(drive) >= threshold || is_held(drive));
    let worst = *drives
        .iter()
        .max_by(|one, other| afr(one).total_cmp(&afr(other)))?;

    let count = drives.len();
    let trouble = Trouble::DrivesLikelyToFail { drives, worst };
    Some(judge.raise(Warning, trouble).with_count(count))
}

/// Whether `drive` is among those that raised `alert`. Any other must not hold it, or its own
/// crossing would go untold. An alert that names no drives is taken to be about the worst of `all`.
fn has_crossed(drive: &DriveReport, alert: &Alert, all: &[&DriveReport]) -> bool {
    if !alert.drives.is_empty() {
        return alert.names(&named(drive));
    }
    let as_bad = all.iter().filter(|other| afr(other) >= afr(drive));
    as_bad.count() as f64 <= alert.value
}

fn afr(drive: &DriveReport) -> f64 {
    drive.drive.rating.afr.0
}

/// Drives that will stop at a fixed power-on hour.
pub fn firmware_deadline<'a>(judge: &PoolJudge<'a>) -> Option<Condition<'a>> {
    let deadline = judge.pool.firmware_deadline()?;
    let severity = match deadline.hours_left {
        Some(left) if left <= URGENT_DEADLINE => Critical,
        _ => Warning,
    };

    let count = deadline.drives;
    let trouble = Trouble::FirmwareDeadline(deadline);
    Some(judge.raise(severity, trouble).with_count(count))
}

/// Keeps us from ever being quieter than `zpool status -x`. `raised` are the pool's other alerts.
pub fn otherwise_unhealthy<'a>(
    judge: &PoolJudge<'a>,
    raised: &[Condition],
) -> Option<Condition<'a>> {
    let pool = judge.pool;
    let is_explained = raised
        .iter()
        .any(|condition| EXPLANATIONS.contains(&condition.name()));
    // ZFS gives only its gravest complaint, so one that was raised may now be hidden behind another.
    let stands_alone =
        pool.concern == Some(Concern::Other) || judge.is_firing(AlertName::ZpoolUnhealthy);
    if pool.healthy || (is_explained && !stands_alone) {
        return None;
    }

    let is_resilvering = pool.scan.kind == ScanKind::Resilver;
    let why = match pool.concern {
        Some(Concern::UnverifiedRebuild) => Unhealthy::UnverifiedRebuild,
        Some(Concern::Devices) | None if is_resilvering => Unhealthy::Resilvering,
        _ => Unhealthy::Other,
    };
    Some(judge.raise(Warning, Trouble::Unhealthy(why)))
}
