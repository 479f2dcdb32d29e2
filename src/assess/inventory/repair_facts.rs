//! What the machine adds to `zpool`'s account of how a pool could be repaired.

use super::Identity;
use crate::facts::device_name::{controller, short, whole_disk};
use crate::facts::topology::{Node, Pool};
use crate::read::raw::Raw;
use crate::read::text::parse_json;
use serde_json::Value;
use std::collections::HashSet;

/// `drives` has one entry for each of the pool's leaves.
pub fn add(pool: &mut Pool, drives: &[Identity], raw: &Raw) {
    pool.spare_agent_is_stopped = raw.spare_agent_is_stopped;
    if pool.leaves().any(|leaf| !leaf.state.is_present()) {
        pool.has_stray_label = raw
            .lsblk
            .as_ref()
            .and_then(|lsblk| has_stray_label(pool, drives, &lsblk.text));
    }
    if !pool.spares.is_empty() {
        add_disk_sizes(pool, drives);
    }
}

fn add_disk_sizes(pool: &mut Pool, drives: &[Identity]) {
    fn visit(node: &mut Node, drives: &mut std::slice::Iter<Identity>) {
        if node.children.is_empty() {
            let capacity = drives.next().and_then(|drive| drive.capacity);
            node.disk_size = capacity.filter(|_| !node.is_on_a_partition());
        }
        node.children
            .iter_mut()
            .for_each(|child| visit(child, drives));
    }

    let mut drives = drives.iter();
    let vdevs = pool.vdevs.iter_mut().map(|vdev| &mut vdev.node);
    vdevs
        .chain(&mut pool.cache)
        .chain(&mut pool.spares)
        .for_each(|node| visit(node, &mut drives));
}

/// Whether a disk that the pool does not use carries its label. `None` if lsblk shows no such labels.
fn has_stray_label(pool: &Pool, drives: &[Identity], lsblk: &str) -> Option<bool> {
    let document: Value = parse_json(lsblk).ok()?;
    let disks = document["blockdevices"]
        .as_array()?
        .iter()
        .filter(|disk| carries_label(disk, &pool.name));
    let labelled: Vec<&str> = disks
        .filter_map(|disk| disk["kname"].as_str().or(disk["name"].as_str()))
        .collect();

    let in_use = pool
        .leaves()
        .zip(drives)
        .filter(|(leaf, _)| leaf.state.is_present());
    let in_use: HashSet<&str> = in_use
        .map(|(leaf, drive)| controller(drive.disk.as_deref().unwrap_or(whole_disk(&leaf.name))))
        .collect();
    let is_stray = |disk: &&str| !in_use.contains(controller(short(disk)));
    (!labelled.is_empty()).then(|| labelled.iter().any(is_stray))
}

fn carries_label(device: &Value, pool: &str) -> bool {
    let mut parts = device["children"].as_array().into_iter().flatten();
    (device["fstype"] == "zfs_member" && device["label"] == pool)
        || parts.any(|part| carries_label(part, pool))
}
