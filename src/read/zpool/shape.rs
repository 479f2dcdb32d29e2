//! The shape that a pool's tree must have, whether it came as text or as JSON.
//!
//! A status can be cut off, or printed with `-e` or `-g`, and still parse. These checks refuse a
//! tree that ZFS could not have made, so that no figure is worked out from half a vdev. The limits
//! are far above any real pool, and keep damaged input from exhausting the memory or the stack.

use super::fields::{group_kind, is_guid, is_placeholder};
use crate::facts::quoting::quoted;
use crate::facts::topology::{Class, Kind, Node, Pool, Vdev};

/// A large server has dozens.
pub const MAX_POOLS: usize = 10_000;
/// ZFS allows 255.
const MAX_POOL_NAME_CHARS: usize = 256;
/// In one pool. The largest have a few thousand drives.
pub const MAX_ROWS: usize = 100_000;
/// Real pools go five deep: root, vdev, spare, replacing, leaf.
pub const MAX_DEPTH: usize = 12;
/// ZFS allows 255 children in a raidz or dRAID group.
const MAX_WIDTH: usize = 4096;
/// A device's name is a path, and this is Linux's longest.
pub const MAX_NAME_BYTES: usize = 4096;

const HIDDEN_ROWS: &str = "the table is cut short, or `zpool status -e` hid its healthy rows";
const NAMED_BY_GUID: &str =
    "vdevs are named by GUID, which hides their kind; run `zpool status` without -g";

pub fn bounded_pool_name(name: &str) -> String {
    name.chars().take(MAX_POOL_NAME_CHARS).collect()
}

/// The parts into which a status sorts a pool's devices.
#[derive(Clone, Copy, PartialEq)]
pub enum Section {
    Vdevs(Class),
    Cache,
    Spares,
}

impl Section {
    pub fn holds_vdevs(self) -> bool {
        matches!(self, Self::Vdevs(_))
    }
}

/// Adds `node` to the pool as a top-level vdev, or says why it cannot be one.
pub fn add_vdev(pool: &mut Pool, class: Class, mut node: Node) -> Result<(), String> {
    if node.children.is_empty() {
        if is_placeholder(&node.name) {
            return Ok(());
        }
        // Only at the top: further down, a childless `spare-1` can be someone's name for a drive.
        node.kind = group_kind(&node.name).unwrap_or(node.kind);
    }
    assign_kinds(&mut node)?;

    let vdev = Vdev { class, node };
    check_width(&vdev)?;
    pool.vdevs.push(vdev);
    Ok(())
}

/// A node is a leaf until it is told otherwise. Each that has children gets the kind that it names.
fn assign_kinds(node: &mut Node) -> Result<(), String> {
    let has_children = !node.children.is_empty();
    let is_known_group = node.kind != Kind::Leaf;

    if is_known_group && !has_children {
        let name = quoted(&node.name);
        return Err(format!("{name} has no devices: {HIDDEN_ROWS}"));
    }
    if has_children && !is_known_group {
        if is_guid(&node.name) {
            return Err(NAMED_BY_GUID.to_owned());
        }
        node.kind = group_kind(&node.name).unwrap_or(Kind::Unknown);
    }
    node.children.iter_mut().try_for_each(assign_kinds)
}

/// A raidz2 that shows two devices has lost rows on the way here, since ZFS cannot make one.
fn check_width(vdev: &Vdev) -> Result<(), String> {
    let width = vdev.slots().len();
    let least = match vdev.node.kind {
        Kind::Mirror => 2,
        Kind::Draid(draid) => draid.children.unwrap_or(0).max(vdev.parity() + 1),
        _ => vdev.parity() + 1,
    };

    let fault = if width < least {
        format!("shows {width} of at least {least} devices: {HIDDEN_ROWS}")
    } else if width > MAX_WIDTH {
        format!("is wider than the limit of {MAX_WIDTH} devices")
    } else {
        return Ok(());
    };
    Err(format!("{} {fault}", quoted(&vdev.node.name)))
}

/// With no data vdev there would be nothing to lose, and the pool would seem perfectly safe.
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
