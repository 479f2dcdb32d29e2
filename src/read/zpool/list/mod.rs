//! `zpool list`, which adds sizes to the pools of a status.
//!
//! The text of a status has no sizes, and the time that a resilver will take depends on them. The
//! two commands run at different moments and may spell a device differently, so `parse` only takes
//! down the list's rows, and this file matches them with a pool's nodes.

mod parse;

use super::fields::group_kind;
use super::shape::{MAX_POOLS, bounded_pool_name};
use crate::facts::device_name::short;
use crate::facts::parse_error::ParseError;
use crate::facts::topology::{Guid, Kind, Node, Pool, PoolReading, Space, State, pool_name};
use crate::read::text::{find_json, parse_json};
use std::collections::{HashMap, HashSet};

/// How the path of a whole disk's first partition ends, on which ZFS keeps its data.
const FIRST_PARTITION_ENDINGS: [&str; 3] = ["-part1", "p1", "1"];

/// What `zpool list` says of one pool, whichever form it came in.
struct ListedPool<'a> {
    name: &'a str,
    guid: Option<Guid>,
    space: Space,
    /// With `-v`, the rows of the vdevs and their devices.
    rows: Vec<ListedRow<'a>>,
    /// With `-v`, the rows of the cache devices and spares.
    idle_rows: Vec<ListedRow<'a>>,
}

impl<'a> ListedPool<'a> {
    fn new(name: &'a str, guid: Option<Guid>, space: Space) -> Self {
        Self {
            name,
            guid,
            space,
            rows: Vec::new(),
            idle_rows: Vec::new(),
        }
    }
}

struct ListedRow<'a> {
    name: &'a str,
    space: Space,
}

/// Adds the sizes in `output` to `pools`, and gives the names of listed pools that they lack.
pub fn apply(output: &str, pools: &mut [PoolReading]) -> Result<Vec<String>, ParseError> {
    if find_json(output).is_some() {
        let document = parse_json(output)?;
        return add_to_pools(&parse::json(&document)?, pools);
    }

    let known_pools = pools.iter().map(pool_name).collect();
    let listed_pools = parse::text(output, &known_pools)?;
    add_to_pools(&listed_pools, pools)
}

fn add_to_pools(
    listed_pools: &[ListedPool],
    pools: &mut [PoolReading],
) -> Result<Vec<String>, ParseError> {
    if listed_pools.len() > MAX_POOLS {
        let cause = format!("more than the limit of {MAX_POOLS} pools");
        return Err(ParseError::new(cause));
    }

    let mut unmatched: HashMap<&str, &ListedPool> = listed_pools
        .iter()
        .map(|listed| (listed.name, listed))
        .collect();

    for reading in pools {
        if let (Some(listed), Ok(pool)) = (unmatched.remove(pool_name(reading)), reading) {
            add_to_pool(listed, pool);
        }
    }

    // In the list's order, and each name once.
    let lacking = listed_pools
        .iter()
        .filter(|listed| unmatched.remove(listed.name).is_some());
    Ok(lacking
        .map(|listed| bounded_pool_name(listed.name))
        .collect())
}

fn add_to_pool(listed: &ListedPool, pool: &mut Pool) {
    pool.guid = pool.guid.or(listed.guid);
    merge_space(&mut pool.space, listed.space);

    let rows = RowsByName::new(&listed.rows);
    for vdev in &mut pool.vdevs {
        rows.add_to(&mut vdev.node);
    }
    add_sizes_by_order(listed, pool);

    // Not every release heads its cache devices and spares with a row of their own.
    let idle_rows = RowsByName::new(&listed.idle_rows);
    for device in pool.cache.iter_mut().chain(&mut pool.spares) {
        rows.add_to(device);
        idle_rows.add_to(device);
    }

    flag_unshown_devices(listed, pool);
}

/// The list is preferred, but what only the status gave is kept.
fn merge_space(space: &mut Space, listed: Space) {
    if listed.size.is_some() {
        space.size = listed.size;
        space.is_rounded = listed.is_rounded;
    }
    space.allocated = listed.allocated.or(space.allocated);
    space.fragmentation = listed.fragmentation.or(space.fragmentation);
}

/// The first row that has some name.
#[derive(Clone, Copy)]
struct NamedRow<'a> {
    row: &'a ListedRow<'a>,
    /// Whether the name stands twice, like the unnumbered `mirror` of old releases.
    is_ambiguous: bool,
}

/// Rows by their short names.
struct RowsByName<'a>(HashMap<&'a str, NamedRow<'a>>);

impl<'a> RowsByName<'a> {
    fn new(rows: &'a [ListedRow<'a>]) -> Self {
        let mut by_name: HashMap<&str, NamedRow> = HashMap::with_capacity(rows.len());
        for row in rows {
            by_name
                .entry(short(row.name))
                .and_modify(|earlier| earlier.is_ambiguous = true)
                .or_insert(NamedRow {
                    row,
                    is_ambiguous: false,
                });
        }
        Self(by_name)
    }

    /// Gives `node`, and all beneath it, what their rows say.
    fn add_to(&self, node: &mut Node) {
        if self.0.is_empty() {
            return;
        }

        if let Some(NamedRow { row, is_ambiguous }) = self.find(short(&node.name)) {
            if !is_ambiguous {
                merge_space(&mut node.space, row.space);
            }
            // The status ran with `-P` and the list without, so this is the name that the owner
            // knows.
            if node.name.starts_with("/dev/") && !row.name.starts_with('/') {
                node.printed_name = Some(row.name.to_owned());
            }
        }
        for child in &mut node.children {
            self.add_to(child);
        }
    }

    /// Either command may have been run with `-P`, which shows a whole disk as its first partition.
    fn find(&self, name: &str) -> Option<NamedRow<'a>> {
        self.get(name)
            .or_else(|| self.find_disk_of(name))
            .or_else(|| self.find_first_partition_of(name))
    }

    fn find_disk_of(&self, partition: &str) -> Option<NamedRow<'a>> {
        FIRST_PARTITION_ENDINGS.iter().find_map(|ending| {
            let disk = partition.strip_suffix(ending)?;
            self.get(disk).filter(|_| can_follow(disk, ending))
        })
    }

    fn find_first_partition_of(&self, disk: &str) -> Option<NamedRow<'a>> {
        FIRST_PARTITION_ENDINGS
            .iter()
            .filter(|ending| can_follow(disk, ending))
            .filter_map(|ending| self.get(&[disk, ending].concat()))
            .find(|found| found.row.name.starts_with("/dev/"))
    }

    fn get(&self, name: &str) -> Option<NamedRow<'a>> {
        self.0.get(name).copied()
    }
}

/// `sda1` is a partition of `sda`, but `da11` is none of `da1`.
fn can_follow(disk: &str, ending: &str) -> bool {
    ending != "1" || disk.ends_with(char::is_alphabetic)
}

/// Old releases call every mirror `mirror`, so its name finds no one row. Only top-level vdevs have
/// allocated space, so those rows can be matched by their order.
fn add_sizes_by_order(listed: &ListedPool, pool: &mut Pool) {
    let vdev_rows = listed
        .rows
        .iter()
        .filter(|row| row.space.allocated.is_some());
    if vdev_rows.clone().count() != pool.vdevs.len() {
        return;
    }

    for (vdev, row) in pool.vdevs.iter_mut().zip(vdev_rows) {
        if vdev.node.space.allocated.is_none() {
            merge_space(&mut vdev.node.space, row.space);
        }
    }
}

/// A list with more devices than the status shows that the status was cut short.
fn flag_unshown_devices(listed: &ListedPool, pool: &mut Pool) {
    let idle_names = idle_names(pool);
    let listed_leaves = listed
        .rows
        .iter()
        .filter(|row| group_kind(row.name).is_none() && !idle_names.contains(short(row.name)))
        .count();

    // In the list, a group of an unknown kind cannot be told from a leaf.
    let shown_leaves = pool
        .vdevs
        .iter()
        .flat_map(|vdev| vdev.node.walk())
        .filter(|node| matches!(node.kind, Kind::Leaf | Kind::Unknown))
        .count();

    if listed_leaves > shown_leaves {
        pool.flag_as_incomplete(format!(
            "`zpool list` shows {listed_leaves} devices and `zpool status` only {shown_leaves}, \
            so the status may be incomplete."
        ));
    }
}

/// The short names of the cache devices, and of the spares that are not at work.
fn idle_names(pool: &Pool) -> HashSet<&str> {
    pool.cache
        .iter()
        .chain(&pool.spares)
        .filter(|node| node.state != State::InUse)
        .flat_map(|node| [short(&node.name), short(node.command_name())])
        .collect()
}
