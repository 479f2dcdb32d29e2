//! What the machine adds to `zpool`'s account of how a pool could be repaired.

use super::identity::Identity;
use super::leaves;
use crate::facts::device_name::{controller, short, whole_disk};
use crate::facts::topology::Pool;
use crate::read::lsblk::BlockDevice;
use crate::read::raw::Raw;
use std::collections::HashSet;

/// `drives` has one entry for each of the pool's leaves.
pub fn add(pool: &mut Pool, drives: &[Identity], raw: &Raw, devices: &[BlockDevice]) {
    pool.spare_agent_is_stopped = raw.spare_agent_is_stopped;
    if pool.leaves().any(|leaf| !leaf.state.is_present()) {
        pool.has_stray_label = has_stray_label(pool, drives, devices);
    }
    // The sizes serve only to tell whether a spare fits.
    if !pool.spares.is_empty() {
        add_disk_sizes(pool, drives);
    }
}

/// Whether a disk that the pool does not use carries its label. `None` if lsblk shows no such labels.
fn has_stray_label(pool: &Pool, drives: &[Identity], devices: &[BlockDevice]) -> Option<bool> {
    let labelled: Vec<&str> = devices
        .iter()
        .filter(|device| device.carries_label_of(&pool.name))
        .filter_map(|device| device.kernel_name.as_deref())
        .map(|name| controller(short(name)))
        .collect();
    if labelled.is_empty() {
        return None;
    }

    let mut in_use = HashSet::with_capacity(drives.len());
    for (leaf, drive) in pool.leaves().zip(drives) {
        if leaf.state.is_present() {
            let disk = drive.disk.as_deref();
            in_use.insert(controller(disk.unwrap_or_else(|| whole_disk(&leaf.name))));
        }
    }
    Some(labelled.iter().any(|disk| !in_use.contains(disk)))
}

fn add_disk_sizes(pool: &mut Pool, drives: &[Identity]) {
    let mut drives = drives.iter();
    leaves::change_each(pool, &mut |leaf| {
        let capacity = drives.next().and_then(|drive| drive.capacity);
        leaf.disk_size = capacity.filter(|_| !leaf.is_on_a_partition());
    });
}
