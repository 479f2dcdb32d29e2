//! A pool as one reading found it, and its top-level vdevs.
//!
//! A pool stripes its data over its vdevs, so it is lost with any one of them but a log. All the
//! redundancy is within a vdev, across its slots.

use super::identity::Guid;
use super::node::{Draid, Kind, Node, Space, State};
use super::scan::{Activity, Phase, Scan};
use crate::facts::parse_error::ParseError;
use jiff::SignedDuration;

#[derive(Debug, Clone, PartialEq)]
pub struct Pool {
    pub name: String,
    pub guid: Option<Guid>,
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
    /// What was odd about the output that it was read from.
    pub notes: Vec<String>,
}

impl Pool {
    pub fn new(name: &str, state: State) -> Self {
        Self {
            name: name.to_owned(),
            guid: None,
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

    /// Records that a part of the pool may not have been read, with the `note` that says why.
    pub fn flag_as_incomplete(&mut self, note: impl Into<String>) {
        self.may_be_incomplete = true;
        self.notes.push(note.into());
    }

    /// Every leaf in printed order: those of the vdevs, then cache devices, then spares.
    pub fn leaves(&self) -> impl Iterator<Item = &Node> {
        let roots = self.vdevs.iter().map(|vdev| &vdev.node);
        roots
            .chain(&self.cache)
            .chain(&self.spares)
            .flat_map(Node::leaves)
    }

    pub fn leaves_mut(&mut self) -> impl Iterator<Item = &mut Node> {
        self.roots_mut().flat_map(Node::leaves_mut)
    }

    /// The top row of each vdev, then the cache devices, then the spares.
    pub fn roots_mut(&mut self) -> impl Iterator<Item = &mut Node> {
        let vdevs = self.vdevs.iter_mut().map(|vdev| &mut vdev.node);
        vdevs.chain(&mut self.cache).chain(&mut self.spares)
    }

    /// The leaves that hold the pool's data or logs, with any spare that is at work there.
    pub fn leaves_in_vdevs(&self) -> impl Iterator<Item = &Node> {
        self.vdevs.iter().flat_map(|vdev| vdev.node.leaves())
    }

    pub fn scans_of(&self, activity: Activity, phase: Phase) -> impl Iterator<Item = &Scan> {
        self.scans
            .iter()
            .filter(move |scan| scan.activity == activity && scan.phase == phase)
    }

    pub fn concern(&self) -> Option<PoolConcern> {
        self.complaint.as_ref().map(|complaint| complaint.concern)
    }

    pub fn running(&self, activity: Activity) -> Option<&Scan> {
        self.scans_of(activity, Phase::Running).next()
    }

    pub fn is_resilvering(&self) -> bool {
        self.running(Activity::Resilver).is_some()
    }

    /// Whether the last scrub or resilver met blocks that it could not read, or some are on record.
    pub fn has_unreadable_blocks(&self) -> bool {
        let has_met_errors = |scan: &Scan| scan.phase == Phase::Finished && scan.errors > Some(0);
        self.permanent_errors > Some(0) || self.scans.iter().any(has_met_errors)
    }

    /// Moves the times of its scans by `offset`, which keeps the demo's saved output of the
    /// present.
    pub fn shift_times(&mut self, offset: SignedDuration) {
        for scan in &mut self.scans {
            scan.time = scan.time.and_then(|time| time.checked_add(offset).ok());
        }
    }
}

/// A pool whose part of the output cannot be trusted. It keeps its place in every list, so that
/// nobody takes it for gone, or for well.
#[derive(Debug, Clone, PartialEq)]
pub struct UnreadablePool {
    pub name: String,
    pub state: Option<State>,
    pub error: ParseError,
}

impl UnreadablePool {
    /// Whether its state, which may be all that is known of it, says that it is out of reach.
    pub fn is_unavailable(&self) -> bool {
        self.state.as_ref().is_some_and(|state| !state.is_working())
    }
}

pub type PoolReading = Result<Pool, UnreadablePool>;

pub fn pool_name(reading: &PoolReading) -> &str {
    match reading {
        Ok(pool) => &pool.name,
        Err(unreadable) => &unreadable.name,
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
    ///
    /// A raidz's figures include its parity, and a mirror's are those of one copy. So 24 TB
    /// allocated is 4 TB a slot on a raidz that is six wide, and 24 TB a slot on a mirror.
    pub fn counted_slots(&self) -> usize {
        match self.node.kind {
            Kind::Raidz { .. } => self.slots().len(),
            Kind::Draid(draid) => self.slots().len().saturating_sub(draid.spares).max(1),
            _ => 1,
        }
    }

    /// The N of `raidz2-N`.
    pub fn number(&self) -> Option<usize> {
        let (_, number) = self.node.name.rsplit_once('-')?;
        number.parse().ok()
    }
}

/// What the pool keeps on a vdev.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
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

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Checkpoint {
    Kept,
    BeingDiscarded,
}

/// What ZFS itself holds against a pool: the `status:` entry that makes `zpool status -x` list it.
#[derive(Debug, Clone, PartialEq)]
pub struct Complaint {
    pub concern: PoolConcern,
    /// ZFS's own words, followed by the action that it suggests.
    pub text: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PoolConcern {
    /// Faulted, missing, erring or resilvering devices, which the table shows in more detail.
    Devices,
    /// I/O is suspended, since too many devices have gone.
    Suspended,
    /// I/O is suspended, since the writes that keep other hosts out have failed.
    SuspendedByMultihost,
    /// The intent log cannot be read, and the pool waits for a decision.
    UnreadableLog,
    /// A sequential rebuild verifies no checksums, and no scrub has done so since.
    UnverifiedRebuild,
    /// Anything that the table cannot show, such as errata or a wrong host id.
    Other,
}

impl PoolConcern {
    pub fn is_suspension(self) -> bool {
        matches!(self, Self::Suspended | Self::SuspendedByMultihost)
    }
}
