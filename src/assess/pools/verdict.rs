//! A pool's condition in one sentence.

use super::{Content, DeviceFault, FaultKind, PoolReport, ScanKind, VdevReport};
use crate::facts::device_name::short;
use crate::facts::topology::State;
use crate::facts::units::Hours;
use crate::view::wording;
use crate::view::words::{count, odds, percent, some_of};
use std::collections::BTreeSet;

/// Never true of a pool that `zpool status -x` lists.
pub fn is_healthy(pool: &PoolReport) -> bool {
    let zfs_is_content = pool.state == State::Online
        && pool.concern.is_none()
        && pool.scan.kind != ScanKind::Resilver;
    let vdevs_are_well = pool
        .vdevs
        .iter()
        .all(|vdev| vdev.state == State::Online && vdev.missing == 0);
    let devices_are_well = pool.device_faults.is_empty()
        && pool
            .drives()
            .all(|(_, drive)| drive.leaf.state.is_present() && drive.leaf.error_cause.is_none());
    let data_is_sound = pool.unplaced_errors == 0 && pool.permanent_errors.unwrap_or(0) == 0;
    zfs_is_content && vdevs_are_well && devices_are_well && data_is_sound
}

pub fn sentence(pool: &PoolReport) -> String {
    let name = &pool.name;
    if pool.unavailable {
        let state = if pool.state.is_working() {
            "has lost a vdev".to_owned()
        } else {
            format!("is {}", pool.state.word())
        };
        return format!("{name} {state}: its data is out of reach now.");
    }
    let gaps = || pool.vital_vdevs().flat_map(|vdev| &vdev.gaps);
    let condition = match pool.missing {
        0 if pool.may_be_incomplete => "looks whole, as far as its status goes,".to_owned(),
        0 if pool.healthy => "is whole".to_owned(),
        0 => "has all its copies".to_owned(),
        slots if gaps().all(|gap| gap.content != Content::Missing) => {
            format!("is resilvering {}", count(slots as f64, "drive"))
        }
        slots => format!("is missing {}", count(slots as f64, "drive")),
    };
    let more = if pool.missing > 0 { "more " } else { "" };
    let margin = match pool.fault_tolerance {
        ..=0 if pool.missing > 0 => "has no redundancy left".to_owned(),
        ..=0 => "one failure can lose it".to_owned(),
        drives => format!(
            "can survive {}",
            count(drives as f64, &format!("{more}failure"))
        ),
    };
    let joint = if pool.missing == 0 && pool.fault_tolerance <= 0 {
        "but"
    } else {
        "and"
    };
    let errors = match pool.permanent_errors {
        Some(errors @ 1..) => format!(" It has {}.", count(errors as f64, "permanent error")),
        _ => String::new(),
    };
    let trouble = other_trouble(pool)
        .map(|trouble| format!(" But {trouble}."))
        .unwrap_or_default();
    let deadline =
        firmware_deadline(pool).map(|deadline| format!(" Unless updated, {}.", deadline.clause));
    let trouble = trouble + &deadline.unwrap_or_default();
    let odds = odds(pool.figures.loss_probability.month);
    format!(
        "{name} {condition} {joint} {margin}: the chance of losing it is {odds} within 30 days.{trouble}{errors}"
    )
}

/// The chief thing that is wrong and that the count of missing drives does not show.
fn other_trouble(pool: &PoolReport) -> Option<String> {
    if pool.healthy || pool.missing > 0 {
        return None;
    }
    let erring = pool.erring_drives().count();
    if let Some(fault) = pool.device_faults.first() {
        Some(describe_fault(fault))
    } else if pool.vdevs.iter().any(|vdev| vdev.missing > 0) {
        Some("its log is missing a device".into())
    } else if erring > 0 {
        Some(format!(
            "ZFS has counted errors on {}",
            count(erring as f64, "drive")
        ))
    } else if pool.scan.kind == ScanKind::Resilver {
        Some("it is resilvering".into())
    } else {
        pool.permanent_errors
            .is_none_or(|errors| errors == 0)
            .then(|| "ZFS does not call it healthy".into())
    }
}

/// The pool's drives that are near the hour at which their firmware stops them.
pub struct FirmwareDeadline {
    pub drives: usize,
    /// Until the first that has yet to reach it.
    pub hours_left: Option<Hours>,
    /// With no full stop.
    pub clause: String,
}

pub fn firmware_deadline(pool: &PoolReport) -> Option<FirmwareDeadline> {
    let near = || {
        pool.drives()
            .filter_map(|(_, drive)| Some((drive.tag(), drive.near_firmware_fault()?)))
    };
    let dated = || near().filter_map(|(tag, fault)| Some((tag, fault.hours_left?, fault.date()?)));
    let distinct = |tags: BTreeSet<&str>| some_of(tags.into_iter().map(str::to_owned).collect(), 4);
    let all: BTreeSet<&str> = near().map(|(tag, _)| tag).collect();

    let soonest = dated().min_by(|(_, one, _), (_, other, _)| one.0.total_cmp(&other.0));
    let clause = match &soonest {
        Some((_, _, date)) => {
            let tags: BTreeSet<&str> = dated().map(|(tag, _, _)| tag).collect();
            let when = if tags.len() > 1 { "from" } else { "on" };
            format!(
                "a firmware fault will stop {} {when} {date}",
                distinct(tags)
            )
        }
        None if all.is_empty() => return None,
        None => format!(
            "a firmware fault can hang {} at any time",
            distinct(all.clone())
        ),
    };
    Some(FirmwareDeadline {
        drives: all.len(),
        hours_left: soonest.map(|(_, left, _)| left),
        clause,
    })
}

/// A clause with no full stop, which can begin with a drive's name.
pub fn describe_fault(fault: &DeviceFault) -> String {
    let DeviceFault { kind, drive, state } = fault;
    match kind {
        FaultKind::DeadBehindSpare => format!("{drive} is {state}, and a spare stands in for it"),
        FaultKind::SpareLeftInUse => {
            format!("the spare {drive} is in use beside a drive that works")
        }
        FaultKind::DeadSpare => format!("the spare {drive} is {state}"),
        FaultKind::DeadCache => format!("the cache device {drive} is {state}"),
        FaultKind::DeadReplacement => format!("the replacement {drive} is {state}"),
        FaultKind::StuckReplacement => format!("the replacement of {drive} is stuck"),
    }
}

/// Whole sentences on what the next failures would do.
pub fn next_failures(pool: &PoolReport) -> String {
    let chances: Vec<_> = pool.figures.loss_given_failures.values().copied().collect();
    super::next_failures::sentence(&chances, pool.missing > 0)
}

/// Where the risk lies, and what the next failures would do.
pub fn weak_points(pool: &PoolReport) -> Option<String> {
    let shares = pool
        .drives()
        .filter_map(|(_, it)| Some((it.leaf.risk_share?, it.tag())));
    let (share, drive) = shares.max_by(|a, b| a.0.total_cmp(&b.0))?;
    let (vdev, share, next) = (
        short(pool.weakest_vdev.as_ref()?),
        percent(share),
        next_failures(pool),
    );
    Some(format!(
        "{next} The weakest vdev is {vdev}, and no drive bears more of the risk than {drive}, with {share}."
    ))
}

/// The drives that the missing slots of `vdevs` have lost, by serial where it is known.
pub fn lost_drives<'a>(vdevs: impl Iterator<Item = &'a VdevReport>) -> Option<String> {
    let mut lost = Vec::new();
    for vdev in vdevs {
        for it in vdev
            .gaps
            .iter()
            .filter_map(|gap| vdev.drives.get(gap.lost_drive?))
        {
            let known_as = it
                .drive
                .serial
                .as_ref()
                .map_or(it.tag().to_owned(), |serial| format!("serial {serial}"));
            let place = it
                .drive
                .place
                .as_ref()
                .map(|place| format!("; {}", wording::place::in_full(place)))
                .unwrap_or_default();
            lost.push(format!(
                "{known_as} ({} in {}{place})",
                it.leaf.state.word(),
                short(&vdev.name)
            ));
        }
    }
    (!lost.is_empty()).then(|| some_of(lost, 6))
}
