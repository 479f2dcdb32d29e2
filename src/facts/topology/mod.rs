//! What `zpool` says exists: pools, their vdevs and their leaves.

mod complaint;
pub mod permits;
mod roles;
mod scan;

pub use complaint::{Complaint, Concern};
pub use roles::SlotRoles;
pub use scan::{Activity, Phase, Scan};

use crate::facts::device_name::{is_freebsd_disk, short, whole_disk};
use crate::facts::parse_error::ParseError;
use jiff::SignedDuration;
use serde::{Serialize, Serializer};

/// ZFS's state word for a pool, vdev or leaf.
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
        match word {
            // JSON output can have the kernel's words in place of the table's.
            "ONLINE" | "HEALTHY" => Self::Online,
            "UNAVAIL" | "CANT_OPEN" => Self::Unavail,
            "OFFLINE" | "CLOSED" => Self::Offline,
            "DEGRADED" => Self::Degraded,
            "FAULTED" => Self::Faulted,
            "REMOVED" => Self::Removed,
            "SUSPENDED" => Self::Suspended,
            "AVAIL" => Self::Avail,
            "INUSE" => Self::InUse,
            other => Self::Unknown(other.chars().take(32).collect()),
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

impl Serialize for State {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.word())
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Class {
    Data,
    Special,
    Dedup,
    Log,
}

impl Class {
    /// Whether the pool is lost with a vdev of this class.
    pub fn is_vital(self) -> bool {
        self != Self::Log
    }

    pub fn word(self) -> &'static str {
        match self {
            Self::Data => "data",
            Self::Special => "special",
            Self::Dedup => "dedup",
            Self::Log => "log",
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

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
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

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Space {
    pub size: Option<u64>,
    pub allocated: Option<u64>,
    /// From 0 to 1.
    pub fragmentation: Option<f64>,
    /// Whether the size was printed like `7.28T`.
    pub is_rounded: bool,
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
        let (mut first, mut stack) = (Some(self), Vec::new());
        std::iter::from_fn(move || {
            let node = first.take().or_else(|| stack.pop())?;
            stack.extend(node.children.iter().rev());
            Some(node)
        })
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
            .unwrap_or_default();
        let suffix = suffix.trim_end_matches(".eli");
        // The full path of a whole disk ends in its first partition, except on FreeBSD, where ZFS makes none.
        let may_be_whole = name.starts_with("/dev/")
            && !is_freebsd_disk(name)
            && matches!(suffix, "1" | "p1" | "-part1" | "s0");
        !suffix.is_empty() && !may_be_whole
    }

    /// For a distributed spare, `draid2-0-1`, the number of the dRAID vdev that it is part of.
    pub fn distributed_spare_of(&self) -> Option<usize> {
        let mut parts = self
            .name
            .strip_prefix("draid")?
            .split('-')
            .map(str::parse::<usize>);
        match (parts.next()?, parts.next()?, parts.next()?) {
            (Ok(_parity), Ok(vdev), Ok(_spare)) => Some(vdev),
            _ => None,
        }
    }
}

/// A top-level vdev.
#[derive(Debug, Clone, PartialEq)]
pub struct Vdev {
    pub class: Class,
    pub node: Node,
}

impl Vdev {
    /// Its direct children. A bare disk, even one being replaced, is its own only slot.
    pub fn slots(&self) -> &[Node] {
        match self.node.kind {
            Kind::Leaf | Kind::Replacing | Kind::Spare => std::slice::from_ref(&self.node),
            _ => &self.node.children,
        }
    }

    /// How many missing slots it survives.
    pub fn parity(&self) -> usize {
        match self.node.kind {
            Kind::Mirror => self.node.children.len().saturating_sub(1),
            Kind::Raidz { parity } | Kind::Draid(Draid { parity, .. }) => parity,
            Kind::Leaf | Kind::Replacing | Kind::Spare | Kind::Unknown => 0,
        }
    }

    /// How many slots' worth of space ZFS counts in its size and allocation.
    pub fn counted_slots(&self) -> usize {
        match self.node.kind {
            Kind::Raidz { .. } => self.slots().len(),
            Kind::Draid(draid) => self.slots().len().saturating_sub(draid.spares).max(1),
            _ => 1,
        }
    }

    /// The N of `raidz2-N`.
    pub fn number(&self) -> Option<usize> {
        self.node.name.rsplit_once('-')?.1.parse().ok()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Checkpoint {
    Kept,
    BeingDiscarded,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Pool {
    pub name: String,
    pub state: State,
    pub vdevs: Vec<Vdev>,
    pub cache: Vec<Node>,
    pub spares: Vec<Node>,
    pub scans: Vec<Scan>,
    pub space: Space,
    pub permanent_errors: Option<u64>,
    pub checkpoint: Option<Checkpoint>,
    pub complaint: Option<Complaint>,
    /// Whether a resilver ended so shortly before the reading that ZFS may not have tidied up yet.
    pub has_just_resilvered: bool,
    /// Whether ZED or zfsd is known not to be running.
    pub spare_agent_is_stopped: bool,
    /// Whether a disk that the pool does not use carries its label. `None` if that is not known.
    pub has_stray_label: Option<bool>,
    /// Whether nothing shows that the output went on to the end of this pool.
    pub may_be_incomplete: bool,
    /// Whether the kernel says that the pool has degraded since this table was read.
    pub degraded_since_read: bool,
    pub notes: Vec<String>,
}

impl Pool {
    pub fn new(name: &str, state: State) -> Self {
        Self {
            name: name.to_owned(),
            state,
            vdevs: Vec::new(),
            cache: Vec::new(),
            spares: Vec::new(),
            scans: Vec::new(),
            space: Space::default(),
            permanent_errors: None,
            checkpoint: None,
            complaint: None,
            has_just_resilvered: false,
            spare_agent_is_stopped: false,
            has_stray_label: None,
            may_be_incomplete: false,
            degraded_since_read: false,
            notes: Vec::new(),
        }
    }

    /// Every leaf in printed order: those of the vdevs, then cache devices, then spares.
    pub fn leaves(&self) -> impl Iterator<Item = &Node> {
        let roots = self.vdevs.iter().map(|vdev| &vdev.node);
        roots
            .chain(&self.cache)
            .chain(&self.spares)
            .flat_map(Node::leaves)
    }

    pub fn scans_of(&self, activity: Activity, phase: Phase) -> impl Iterator<Item = &Scan> {
        self.scans
            .iter()
            .filter(move |scan| scan.activity == activity && scan.phase == phase)
    }

    pub fn concern(&self) -> Option<Concern> {
        self.complaint.as_ref().map(|complaint| complaint.concern)
    }

    pub fn is_resilvering(&self) -> bool {
        self.scans_of(Activity::Resilver, Phase::Running)
            .next()
            .is_some()
    }

    /// Whether the last scrub or resilver met blocks that it could not read, or some are on record.
    pub fn has_unreadable_blocks(&self) -> bool {
        let has_met_errors = |scan: &Scan| scan.phase == Phase::Finished && scan.errors > Some(0);
        self.permanent_errors > Some(0) || self.scans.iter().any(has_met_errors)
    }

    pub fn shift_times(&mut self, by: SignedDuration) {
        for scan in &mut self.scans {
            scan.time = scan.time.and_then(|time| time.checked_add(by).ok());
        }
    }
}

/// A pool whose part of the output cannot be trusted.
#[derive(Debug, Clone, PartialEq)]
pub struct UnreadablePool {
    pub name: String,
    pub state: Option<State>,
    pub error: ParseError,
}

pub type PoolReading = Result<Pool, UnreadablePool>;

pub fn pool_name(reading: &PoolReading) -> &str {
    match reading {
        Ok(pool) => &pool.name,
        Err(unreadable) => &unreadable.name,
    }
}
