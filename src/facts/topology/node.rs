//! One row of the table in `zpool status`: a leaf, or a group of other rows.

use super::space::Space;
use super::state::State;
use crate::facts::device_name::{is_freebsd_disk, short, whole_disk};
use std::{mem, slice};

/// What a row of the table is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Leaf,
    Mirror,
    Raidz {
        parity: usize,
    },
    Draid(Draid),
    Replacing,
    Spare,
    /// It has children, and a name that this release does not know.
    Unknown,
}

/// What a name like `draid2:4d:12c:2s-0` says.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Draid {
    pub parity: usize,
    /// Data drives in each redundancy group.
    pub data: Option<usize>,
    pub children: Option<usize>,
    pub spares: usize,
    pub has_failure_domains: bool,
}

/// What a resilver has noted beside a leaf.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    Resilvering,
    AwaitingResilver,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct ErrorCounts {
    pub read: Option<u64>,
    pub write: Option<u64>,
    pub checksum: Option<u64>,
}

impl ErrorCounts {
    /// The read, write and checksum errors that are known.
    pub fn by_kind(self) -> [u64; 3] {
        [self.read, self.write, self.checksum].map(Option::unwrap_or_default)
    }

    pub fn total(self) -> u64 {
        self.by_kind().into_iter().fold(0, u64::saturating_add)
    }
}

/// A row of the table, with the rows beneath it.
#[derive(Debug, Clone, PartialEq)]
pub struct Node {
    pub name: String,
    /// What plain `zpool status` calls it, if `name` is the full path that `-P` gives.
    pub printed_name: Option<String>,
    pub kind: Kind,
    pub state: State,
    pub errors: ErrorCounts,
    pub mark: Option<Mark>,
    /// Where an absent leaf used to be. Another drive may be there now.
    pub was: Option<String>,
    /// Whether what is at this leaf's path lacks its label, and so may be another drive.
    pub label_is_wrong: bool,
    /// Whether `zpool offline -f` is why it is FAULTED.
    pub faulted_by_hand: bool,
    /// Its path and device id, which JSON output gives beside the name.
    pub other_names: Vec<String>,
    pub space: Space,
    /// The size of the disk that it has to itself, by lsblk or SMART.
    pub disk_size: Option<u64>,
    pub children: Vec<Node>,
}

impl Node {
    pub fn new(name: &str, state: State) -> Self {
        Self {
            name: name.to_owned(),
            printed_name: None,
            kind: Kind::Leaf,
            state,
            errors: ErrorCounts::default(),
            mark: None,
            was: None,
            label_is_wrong: false,
            faulted_by_hand: false,
            other_names: Vec::new(),
            space: Space::default(),
            disk_size: None,
            children: Vec::new(),
        }
    }

    /// This node and all beneath it, in printed order.
    pub fn walk(&self) -> impl Iterator<Item = &Node> {
        Walk {
            siblings: slice::from_ref(self).iter(),
            unfinished: Vec::new(),
        }
    }

    pub fn leaves(&self) -> impl Iterator<Item = &Node> {
        self.walk().filter(|node| node.kind == Kind::Leaf)
    }

    pub fn size(&self) -> Option<u64> {
        self.space.size.or(self.disk_size)
    }

    /// The name by which `zpool`'s commands know it.
    pub fn command_name(&self) -> &str {
        self.printed_name.as_deref().unwrap_or(&self.name)
    }

    /// Whether someone gave ZFS a partition, as opposed to a whole disk that ZFS then partitioned.
    pub fn is_on_a_partition(&self) -> bool {
        let name = self.was.as_deref().unwrap_or(self.command_name());
        let suffix = short(name)
            .strip_prefix(whole_disk(name))
            .unwrap_or_default()
            .trim_end_matches(".eli");

        // The full path of a whole disk ends in its first partition, except on FreeBSD, where ZFS makes none.
        let may_be_whole = name.starts_with("/dev/")
            && !is_freebsd_disk(name)
            && matches!(suffix, "1" | "p1" | "-part1" | "s0");
        !suffix.is_empty() && !may_be_whole
    }

    /// For a distributed spare, `draid2-0-1`, the number of the dRAID vdev that it is part of.
    pub fn distributed_spare_of(&self) -> Option<usize> {
        let after_kind = self.name.strip_prefix("draid")?;
        let mut numbers = after_kind.split('-').map(str::parse::<usize>);

        match (numbers.next()?, numbers.next()?, numbers.next()?) {
            (Ok(_parity), Ok(vdev), Ok(_spare)) => Some(vdev),
            _ => None,
        }
    }
}

/// A depth-first walk. It allocates only where groups are nested, which few vdevs have.
struct Walk<'a> {
    /// The nodes that are left at the current level.
    siblings: slice::Iter<'a, Node>,
    /// The same for each level above that has any.
    unfinished: Vec<slice::Iter<'a, Node>>,
}

impl<'a> Iterator for Walk<'a> {
    type Item = &'a Node;

    fn next(&mut self) -> Option<&'a Node> {
        if self.siblings.as_slice().is_empty() {
            self.siblings = self.unfinished.pop()?;
        }
        let node = self.siblings.next()?;

        if !node.children.is_empty() {
            let later_siblings = mem::replace(&mut self.siblings, node.children.iter());
            if !later_siblings.as_slice().is_empty() {
                self.unfinished.push(later_siblings);
            }
        }
        Some(node)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn node<const N: usize>(name: &str, children: [Node; N]) -> Node {
        Node {
            children: children.into(),
            ..Node::new(name, State::Online)
        }
    }

    #[test]
    fn a_walk_is_in_printed_order() {
        let inner = node("3", [node("4", []), node("5", [])]);
        let first = node("2", [inner, node("6", [node("7", [])])]);
        let root = node("1", [first, node("8", []), node("9", [node("10", [])])]);

        let names: Vec<&str> = root.walk().map(|node| node.name.as_str()).collect();
        assert_eq!(names.join(" "), "1 2 3 4 5 6 7 8 9 10");
    }
}
