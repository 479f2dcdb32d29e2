//! One row of the table in `zpool status`: a leaf, or a group of other rows.
//!
//! One type serves every depth, since ZFS nests groups: a `replacing` can stand in a `spare` in a
//! `raidz2`. What the rows mean for redundancy is worked out later, in `assess::pools::slots`.

use crate::facts::device_name::{is_freebsd_disk, short, whole_disk};
use crate::facts::drive::Identity;
use std::iter;

/// A row of the table, with the rows beneath it.
#[derive(Debug, Clone, PartialEq)]
pub struct Node {
    pub name: String,
    /// What plain `zpool status` calls it, if `name` is the full path that `-P` gives.
    pub printed_name: Option<String>,
    pub kind: Kind,
    pub state: State,
    pub errors: ErrorCounts,
    pub mark: Option<ResilverMark>,
    /// Where an absent leaf used to be. Another drive may be there now.
    pub was: Option<String>,
    /// Whether what is at this leaf's path lacks its label, and so may be another drive.
    pub label_is_wrong: bool,
    /// Whether `zpool offline -f` is why it is FAULTED.
    pub faulted_by_hand: bool,
    /// Its path and device id, which JSON output gives beside the name.
    pub other_names: Vec<String>,
    pub space: Space,
    /// The drive behind a leaf. The parsers leave it empty, and the inventory fills it in.
    pub identity: Identity,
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
            identity: Identity::default(),
            children: Vec::new(),
        }
    }

    /// This node and all beneath it, in printed order.
    pub fn walk(&self) -> impl Iterator<Item = &Node> {
        let mut pending = vec![self];
        iter::from_fn(move || {
            let node = pending.pop()?;
            pending.extend(node.children.iter().rev());
            Some(node)
        })
    }

    pub fn leaves(&self) -> impl Iterator<Item = &Node> {
        self.walk().filter(|node| node.kind == Kind::Leaf)
    }

    pub fn leaves_mut(&mut self) -> impl Iterator<Item = &mut Node> {
        let mut pending = vec![self];
        iter::from_fn(move || {
            loop {
                let node = pending.pop()?;
                if node.kind == Kind::Leaf {
                    return Some(node);
                }
                pending.extend(node.children.iter_mut().rev());
            }
        })
    }

    /// By ZFS, or else that of the drive if the leaf has it to itself.
    pub fn size(&self) -> Option<u64> {
        let of_whole_drive = || self.identity.capacity.filter(|_| !self.is_on_a_partition());
        self.space.size.or_else(of_whole_drive)
    }

    /// Every name that ZFS gives for a leaf, the most trustworthy first.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        iter::once(&self.name)
            .chain(&self.was)
            .chain(&self.other_names)
            .map(|name| name.strip_suffix("/old").unwrap_or(name))
    }

    /// The name that it had when it last worked. ZFS lists an absent leaf by its GUID.
    pub fn last_name(&self) -> &str {
        self.was.as_deref().unwrap_or(&self.name)
    }

    /// The name that it keeps through a failure, and through a replacement in place, which adds `/old`.
    pub fn lasting_name(&self) -> &str {
        let name = self.last_name();
        name.strip_suffix("/old").unwrap_or(name)
    }

    /// Whether the device now at the leaf's path is the leaf. Names like `sdb` pass to other drives.
    pub fn is_where_its_name_says(&self) -> bool {
        // A leaf that was faulted or taken offline is taken to be still at its path, unless the
        // label there says otherwise. One that is REMOVED or UNAVAIL may have given its name up.
        let was_readable =
            matches!(self.state, State::Faulted | State::Offline) && !self.label_is_wrong;
        // ZFS adds `/old` to a leaf whose replacement has the same path.
        let is_replaced_in_place = self.name == "old" || self.name.ends_with("/old");

        self.was.is_none() && !is_replaced_in_place && (self.state.is_present() || was_readable)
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

impl Kind {
    /// What the metrics and the JSON call a top-level vdev of this kind.
    pub fn word(self) -> &'static str {
        match self {
            Self::Leaf | Self::Replacing | Self::Spare => "disk",
            Self::Mirror => "mirror",
            Self::Raidz { .. } => "raidz",
            Self::Draid(_) => "draid",
            Self::Unknown => "unknown",
        }
    }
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

/// An unknown word is shown to people, and can be any text at all.
const MAX_WORD_CHARS: usize = 32;

/// The state of a pool, vdev or leaf.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum State {
    Online,
    Degraded,
    Faulted,
    Offline,
    Removed,
    Unavail,
    Suspended,
    /// A spare that is free.
    Avail,
    /// A spare at work.
    InUse,
    Unknown(String),
}

impl State {
    /// The states that a pool can be in.
    pub const OF_POOLS: [Self; 7] = [
        Self::Online,
        Self::Degraded,
        Self::Faulted,
        Self::Offline,
        Self::Removed,
        Self::Unavail,
        Self::Suspended,
    ];

    pub fn from_word(word: &str) -> Self {
        Self::from_known_word(word)
            .unwrap_or_else(|| Self::Unknown(word.chars().take(MAX_WORD_CHARS).collect()))
    }

    pub fn from_known_word(word: &str) -> Option<Self> {
        match word {
            // JSON output can have the kernel's words in place of the table's.
            "ONLINE" | "HEALTHY" => Some(Self::Online),
            "UNAVAIL" | "CANT_OPEN" => Some(Self::Unavail),
            "OFFLINE" | "CLOSED" => Some(Self::Offline),
            "DEGRADED" => Some(Self::Degraded),
            "FAULTED" => Some(Self::Faulted),
            "REMOVED" => Some(Self::Removed),
            "SUSPENDED" => Some(Self::Suspended),
            "AVAIL" => Some(Self::Avail),
            "INUSE" => Some(Self::InUse),
            _ => None,
        }
    }

    pub fn word(&self) -> &str {
        match self {
            Self::Online => "ONLINE",
            Self::Degraded => "DEGRADED",
            Self::Faulted => "FAULTED",
            Self::Offline => "OFFLINE",
            Self::Removed => "REMOVED",
            Self::Unavail => "UNAVAIL",
            Self::Suspended => "SUSPENDED",
            Self::Avail => "AVAIL",
            Self::InUse => "INUSE",
            Self::Unknown(word) => word,
        }
    }

    /// Whether ZFS can read from it.
    pub fn is_working(&self) -> bool {
        matches!(self, Self::Online | Self::Degraded)
    }

    /// Whether it is working in a vdev, or is a spare that could.
    pub fn is_present(&self) -> bool {
        self.is_working() || matches!(self, Self::Avail | Self::InUse)
    }

    pub fn is_known(&self) -> bool {
        !matches!(self, Self::Unknown(_))
    }
}

/// What a resilver has noted beside a leaf.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ResilverMark {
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

/// Sizes are in bytes.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Space {
    pub size: Option<u64>,
    pub allocated: Option<u64>,
    /// From 0 to 1.
    pub fragmentation: Option<f64>,
    /// Whether the size was printed like `7.28T`.
    pub is_rounded: bool,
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
