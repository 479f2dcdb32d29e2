//! Checks that a tree of rows, from text or JSON, has the shape of a vdev.

use super::fields::{group_kind, is_guid, is_placeholder};
use crate::facts::quoting::quoted;
use crate::facts::topology::{Class, Kind, Node, Pool, Vdev};

/// Real pools go five deep: root, vdev, spare, replacing, leaf.
pub const MAX_DEPTH: usize = 12;
/// ZFS allows 255 children in a raidz or dRAID group.
const MAX_WIDTH: usize = 4096;
pub const MAX_ROWS: usize = 100_000;
pub const MAX_NAME_BYTES: usize = 4096;

const HIDDEN_ROWS: &str = "the table is cut short, or `zpool status -e` hid its healthy rows";

/// Adds `node` to the pool as a top-level vdev, or says why it cannot be one.
pub fn add_vdev(pool: &mut Pool, class: Class, mut node: Node) -> Result<(), String> {
    if node.children.is_empty() && is_placeholder(&node.name) {
        return Ok(());
    }
    // Further down, a childless `spare-1` can be someone's name for a drive.
    if let Some(kind) = group_kind(&node.name).filter(|_| node.children.is_empty()) {
        node.kind = kind;
    }
    assign_kinds(&mut node)?;
    let vdev = Vdev { class, node };
    let (width, parity) = (vdev.slots().len(), vdev.parity());
    let least = match vdev.node.kind {
        Kind::Mirror => 2,
        Kind::Draid(draid) => draid.children.unwrap_or(0).max(parity + 1),
        _ => parity + 1,
    };
    let name = quoted(&vdev.node.name);
    if width < least {
        return Err(format!(
            "{name} shows {width} of at least {least} devices: {HIDDEN_ROWS}"
        ));
    }
    if width > MAX_WIDTH {
        return Err(format!(
            "{name} is wider than the limit of {MAX_WIDTH} devices"
        ));
    }
    pool.vdevs.push(vdev);
    Ok(())
}

fn assign_kinds(node: &mut Node) -> Result<(), String> {
    if node.children.is_empty() && node.kind != Kind::Leaf {
        return Err(format!(
            "{} has no devices: {HIDDEN_ROWS}",
            quoted(&node.name)
        ));
    }
    if node.children.is_empty() || node.kind != Kind::Leaf {
        return node.children.iter_mut().try_for_each(assign_kinds);
    }
    if is_guid(&node.name) {
        let cause =
            "vdevs are named by GUID, which hides their kind; run `zpool status` without -g";
        return Err(cause.to_owned());
    }
    node.kind = group_kind(&node.name).unwrap_or(Kind::Unknown);
    node.children.iter_mut().try_for_each(assign_kinds)
}

pub fn check_pool(pool: &Pool) -> Result<(), String> {
    if pool.vdevs.iter().any(|vdev| vdev.class == Class::Data) {
        return Ok(());
    }
    Err(format!("it shows no data vdev: {HIDDEN_ROWS}"))
}

/// The class of a section that we do not know: the safe guess is that the pool needs it.
pub fn unknown_class(pool: &mut Pool, label: &str) -> Class {
    pool.notes.push(format!(
        "The vdev class {} is unknown, and is counted as data.",
        quoted(label)
    ));
    Class::Data
}
