//! A pool as one reading found it.

use super::complaint::{Complaint, Concern};
use super::node::Node;
use super::scan::{Activity, Phase, Scan};
use super::space::Space;
use super::state::State;
use super::vdev::Vdev;
use crate::facts::parse_error::ParseError;
use jiff::SignedDuration;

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
    /// What was odd about the output that it was read from.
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

    pub fn scans_of(&self, activity: Activity, phase: Phase) -> impl Iterator<Item = &Scan> {
        self.scans
            .iter()
            .filter(move |scan| scan.activity == activity && scan.phase == phase)
    }

    pub fn concern(&self) -> Option<Concern> {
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

    pub fn shift_times(&mut self, offset: SignedDuration) {
        for scan in &mut self.scans {
            scan.time = scan.time.and_then(|time| time.checked_add(offset).ok());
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
