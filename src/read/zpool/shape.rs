//! The shape that a pool's tree must have, whether it came as text or as JSON.
//!
//! A status can be cut off, or printed with `-e` or `-g`, and still parse. These checks refuse a
//! tree that ZFS could not have made, so that no figure is worked out from half a vdev. The limits
//! are above any real machine, and keep damaged input from exhausting the memory or the stack. A row
//! costs far more once it is assessed and rendered than as text, so they hold for the whole status.

use super::fields::{group_kind, is_guid, is_placeholder};
use crate::facts::parse_error::ParseError;
use crate::facts::quoting::quoted;
use crate::facts::topology::{Class, Kind, Node, Pool, PoolReading, Vdev};

/// A large server has dozens.
pub const MAX_POOLS: usize = 1_500;
/// ZFS allows 255.
const MAX_POOL_NAME_CHARS: usize = 256;
/// In all pools together. 10,000 drives in mirrors of two have 15,000.
pub const MAX_ROWS: usize = 16_000;
/// In all pools together. Each has figures of its own, and costs about twice what another row does.
const MAX_VDEVS: usize = 10_000;
/// For the names of all rows together. Each row counts those of its pool and its groups too, as
/// its metrics repeat them. 10,000 drives by their longest ids come to 1.1 million.
const MAX_BYTES_OF_NAMES: usize = 1_500_000;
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

/// Collects `readings`, and stops as soon as they are past a limit.
pub fn within_limits(
    readings: impl Iterator<Item = PoolReading>,
) -> Result<Vec<PoolReading>, ParseError> {
    let mut size = Size::default();
    let mut collected = Vec::new();

    for reading in readings {
        if let Ok(pool) = &reading {
            size.add_pool(pool);
        }
        collected.push(reading);

        let limit = if collected.len() > MAX_POOLS {
            format!("{MAX_POOLS} pools")
        } else if size.rows > MAX_ROWS {
            format!("{MAX_ROWS} rows in all pools together")
        } else if size.vdevs > MAX_VDEVS {
            format!("{MAX_VDEVS} top-level vdevs in all pools together")
        } else if size.remarks > MAX_ROWS {
            format!("{MAX_ROWS} scans and unknown lines in all pools together")
        } else if size.bytes_of_names > MAX_BYTES_OF_NAMES {
            format!("{MAX_BYTES_OF_NAMES} bytes of names")
        } else {
            continue;
        };
        return Err(ParseError::new(format!("more than the limit of {limit}")));
    }
    Ok(collected)
}

#[derive(Default)]
struct Size {
    rows: usize,
    vdevs: usize,
    remarks: usize,
    bytes_of_names: usize,
}

impl Size {
    fn add_pool(&mut self, pool: &Pool) {
        self.vdevs += pool.vdevs.len();
        self.remarks += pool.scans.len() + pool.notes.len();
        let vdevs = pool.vdevs.iter().map(|vdev| &vdev.node);
        for node in vdevs.chain(&pool.cache).chain(&pool.spares) {
            self.add_node(node, bytes_shown(&pool.name));
        }
    }

    fn add_node(&mut self, node: &Node, bytes_above: usize) {
        let path_bytes = bytes_above + bytes_shown(&node.name);
        // These are only held, and not shown a dozen times as a name is.
        let other_bytes = node.other_names.iter().map(String::len).sum::<usize>() / 10;
        self.rows += 1;
        self.bytes_of_names +=
            path_bytes + node.was.as_deref().map_or(0, bytes_shown) + other_bytes;
        for child in &node.children {
            self.add_node(child, path_bytes);
        }
    }
}

/// The most room that `name` takes in a page, a label or a command, where some bytes are escaped.
fn bytes_shown(name: &str) -> usize {
    const LONGEST_ESCAPE: usize = "&quot;".len();
    let is_escaped = |byte: &u8| byte.is_ascii_control() || b"\"'<>&\\".contains(byte);
    name.len() + LONGEST_ESCAPE * name.bytes().filter(is_escaped).count()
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
