//! A pool's condition in one sentence.

use super::{Content, ScanKind};
use crate::assess::report::PoolReport;
use crate::facts::topology::State;
use crate::view::wording::verdict::device_fault;
use crate::view::words::{count, odds};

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
    let deadline = pool
        .firmware_deadline()
        .map(|deadline| format!(" Unless updated, {}.", deadline.worded));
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
        Some(device_fault(fault))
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
