//! Adding what `zpool list` says of a pool to what `zpool status` said.

use super::fields::group_kind;
use crate::facts::device_name::short;
use crate::facts::topology::{Kind, Node, Pool, Space, State};
use std::collections::{HashMap, HashSet};

/// How the path of a whole disk's first partition ends, on which ZFS keeps its data.
const FIRST_PARTITION: [&str; 3] = ["-part1", "p1", "1"];

/// One pool's part of `zpool list`.
pub struct Listed {
    pub name: String,
    pub space: Space,
    /// With `-v`, the rows of the vdevs and their devices.
    pub rows: Vec<(String, Space)>,
    /// With `-v`, the rows of the cache devices and spares.
    pub idle_rows: Vec<(String, Space)>,
}

pub fn add_to_pool(listed: &Listed, pool: &mut Pool) {
    merge(&mut pool.space, listed.space);

    let rows = RowsByName::new(&listed.rows);
    pool.vdevs
        .iter_mut()
        .for_each(|vdev| rows.add_to(&mut vdev.node));
    add_sizes_by_order(listed, pool);

    // Not every release heads its cache devices and spares with a row of their own.
    let idle_rows = RowsByName::new(&listed.idle_rows);
    for device in pool.cache.iter_mut().chain(&mut pool.spares) {
        rows.add_to(device);
        idle_rows.add_to(device);
    }
    flag_unshown_devices(listed, pool);
}

fn merge(space: &mut Space, listed: Space) {
    if listed.size.is_some() {
        space.size = listed.size;
        space.is_rounded = listed.is_rounded;
    }
    space.allocated = listed.allocated.or(space.allocated);
    space.fragmentation = listed.fragmentation.or(space.fragmentation);
}

struct Row<'a> {
    name: &'a str,
    /// `None` for a name that stands twice, like the unnumbered `mirror` of old releases.
    space: Option<Space>,
}

struct RowsByName<'a>(HashMap<&'a str, Row<'a>>);

impl<'a> RowsByName<'a> {
    fn new(rows: &'a [(String, Space)]) -> Self {
        let mut by_name: HashMap<&str, Row> = HashMap::new();
        for (name, space) in rows {
            let row = Row {
                name,
                space: Some(*space),
            };
            by_name
                .entry(short(name))
                .and_modify(|known| known.space = None)
                .or_insert(row);
        }
        Self(by_name)
    }

    /// Either command may have been run with `-P`, which shows a whole disk as its first partition.
    fn find(&self, name: &str) -> Option<&Row<'a>> {
        let name = short(name);
        // `sda1` is a partition of `sda`, but `da11` is none of `da1`.
        let can_follow =
            |disk: &str, ending: &str| ending != "1" || disk.ends_with(char::is_alphabetic);
        let as_whole_disk = |ending: &&str| {
            self.0.get(
                name.strip_suffix(ending)
                    .filter(|disk| can_follow(disk, ending))?,
            )
        };
        let as_partition = |ending: &&str| {
            let row = self.0.get(format!("{name}{ending}").as_str());
            row.filter(|row| row.name.starts_with("/dev/") && can_follow(name, ending))
        };
        self.0
            .get(name)
            .or_else(|| FIRST_PARTITION.iter().find_map(as_whole_disk))
            .or_else(|| FIRST_PARTITION.iter().find_map(as_partition))
    }

    fn add_to(&self, node: &mut Node) {
        if let Some(row) = self.find(&node.name) {
            if let Some(space) = row.space {
                merge(&mut node.space, space);
            }
            if node.name.starts_with("/dev/") && !row.name.starts_with('/') {
                node.printed_name = Some(row.name.to_owned());
            }
        }
        node.children
            .iter_mut()
            .for_each(|child| self.add_to(child));
    }
}

/// Only top-level vdevs have allocated space, so unnumbered ones can be matched by their order.
fn add_sizes_by_order(listed: &Listed, pool: &mut Pool) {
    let spaces = listed.rows.iter().map(|&(_, space)| space);
    let of_vdevs: Vec<Space> = spaces.filter(|space| space.allocated.is_some()).collect();
    if of_vdevs.len() != pool.vdevs.len() {
        return;
    }
    for (vdev, space) in pool.vdevs.iter_mut().zip(of_vdevs) {
        if vdev.node.space.allocated.is_none() {
            merge(&mut vdev.node.space, space);
        }
    }
}

fn flag_unshown_devices(listed: &Listed, pool: &mut Pool) {
    let idle = pool
        .cache
        .iter()
        .chain(&pool.spares)
        .filter(|node| node.state != State::InUse);
    let idle: HashSet<&str> = idle
        .flat_map(|node| [short(&node.name), short(node.command_name())])
        .collect();
    let is_leaf = |name: &str| group_kind(name).is_none() && !idle.contains(short(name));
    let listed_leaves = listed.rows.iter().filter(|(name, _)| is_leaf(name)).count();

    let nodes = pool.vdevs.iter().flat_map(|vdev| vdev.node.walk());
    let leaves = nodes
        .filter(|node| matches!(node.kind, Kind::Leaf | Kind::Unknown))
        .count();
    if listed_leaves > leaves {
        pool.may_be_incomplete = true;
        pool.notes.push(format!(
            "`zpool list` shows {listed_leaves} devices and `zpool status` only {leaves}, so the status may be incomplete."
        ));
    }
}
