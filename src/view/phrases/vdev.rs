//! The line above a vdev's drives.

use crate::assess::pools::VdevReport;
use crate::assess::report::PoolReport;
use crate::facts::topology::Class;
use crate::view::numbers::count;

pub fn vdev_title(vdev: &VdevReport) -> String {
    let name = if vdev.kind == "disk" {
        "bare disk"
    } else {
        &vdev.name
    };
    if vdev.class == Class::Data {
        name.to_owned()
    } else {
        format!("{name} ({})", vdev.class.word())
    }
}

pub fn vdev_condition(pool: &PoolReport, vdev: &VdevReport) -> String {
    let margin = margin(pool, vdev);
    if vdev.missing == 0 {
        return margin;
    }
    format!("{} of {} missing, {margin}", vdev.missing, vdev.width)
}

fn margin(pool: &PoolReport, vdev: &VdevReport) -> String {
    if vdev.model.is_none() {
        "lost".to_owned()
    } else if pool.unavailable {
        // A suspended pool can show every leaf ONLINE.
        "out of reach".to_owned()
    } else if !vdev.class.is_vital() {
        "the pool outlives it".to_owned()
    } else if vdev.fault_tolerance == 0 {
        "no redundancy".to_owned()
    } else {
        format!("survives {}", count(vdev.fault_tolerance as f64, "failure"))
    }
}
