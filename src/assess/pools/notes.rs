//! What a pool's figures do not show, or show only by a guess.

use super::drives::PoolDrives;
use super::known_bad::{self, FlawedDrives};
use crate::facts::topology::permits::{self, Bar};
use crate::facts::topology::{Activity, Kind, Node, Phase, Pool, Scan, State};

#[derive(Debug)]
pub enum PoolNote {
    /// What the reader of `zpool`'s output had to say.
    OfReader(String),

    /// Counted as unavailable.
    UnknownPoolState(State),
    /// Counted as failed.
    UnknownState {
        device: String,
        state: State,
    },
    /// Counted as having no redundancy.
    UnknownKind {
        vdev: String,
    },
    /// Counted as one group.
    FailureDomains {
        vdev: String,
    },

    Removing {
        done: Option<f64>,
    },
    Expanding {
        done: Option<f64>,
    },
    ScrubPaused,
    ResilverCanceled,
    ResilverMetErrors,

    CheckpointBarsRepairs,
    RemovalBarsSpares,
    SpareAgentStopped,
    SpareTooSmall {
        spare: String,
    },

    /// One entry for each flaw that some of its drives have.
    KnownFlaws(Vec<FlawedDrives>),
    SmrDrives(Vec<String>),

    /// More slots are marked as resilvering than the vdev, which works, can be missing.
    TooManyMarks {
        vdev: String,
    },
    /// Nothing shows whether a spare is filled yet.
    SpareMayBeFilling {
        vdev: String,
    },
    /// The vdev is DEGRADED, and none of its devices is.
    DegradedWithoutCause {
        vdev: String,
    },
    /// `charged_to` is the vdev in which a slot is counted as missing, if any can spare one.
    ResilverWithoutTarget {
        charged_to: Option<String>,
    },
    DegradedSinceRead {
        charged_to: Option<String>,
    },

    OutOfReach,
    /// Leaves of one vdev that fail together. Unless it `is_certain`, only their names say so.
    SharedDrive {
        vdev: String,
        leaves: Vec<String>,
        is_certain: bool,
    },
}

/// The notes that follow from the status alone.
pub fn of_status(pool: &Pool) -> Vec<PoolNote> {
    let mut notes: Vec<PoolNote> = pool.notes.iter().cloned().map(PoolNote::OfReader).collect();

    if !pool.state.is_known() {
        notes.push(PoolNote::UnknownPoolState(pool.state.clone()));
    }
    for node in pool.vdevs.iter().flat_map(|vdev| vdev.node.walk()) {
        note_what_is_not_understood(node, &mut notes);
    }
    notes.extend(pool.scans.iter().filter_map(of_scan));
    note_why_spares_would_stay_idle(pool, &mut notes);
    notes
}

/// The notes on the drives' models and firmware.
pub fn of_drives(drives: &PoolDrives) -> Vec<PoolNote> {
    let mut notes = Vec::new();

    let flawed = known_bad::flawed_drives(drives);
    if !flawed.is_empty() {
        notes.push(PoolNote::KnownFlaws(flawed));
    }
    let smr = known_bad::smr_drives(drives);
    if !smr.is_empty() {
        notes.push(PoolNote::SmrDrives(smr));
    }
    notes
}

fn note_what_is_not_understood(node: &Node, notes: &mut Vec<PoolNote>) {
    if !node.state.is_known() {
        notes.push(PoolNote::UnknownState {
            device: node.name.clone(),
            state: node.state.clone(),
        });
    }

    let name = || node.name.clone();
    match node.kind {
        Kind::Unknown => notes.push(PoolNote::UnknownKind { vdev: name() }),
        Kind::Draid(draid) if draid.has_failure_domains => {
            notes.push(PoolNote::FailureDomains { vdev: name() });
        }
        _ => {}
    }
}

fn of_scan(scan: &Scan) -> Option<PoolNote> {
    let done = scan.done;
    let has_met_errors = scan.errors > Some(0);
    match (scan.activity, scan.phase) {
        (Activity::Removal, Phase::Running) => Some(PoolNote::Removing { done }),
        (Activity::Expansion, Phase::Running | Phase::Paused) => Some(PoolNote::Expanding { done }),
        (Activity::Scrub, Phase::Paused) => Some(PoolNote::ScrubPaused),
        (Activity::Resilver, Phase::Canceled) => Some(PoolNote::ResilverCanceled),
        (Activity::Resilver, Phase::Finished) if has_met_errors => {
            Some(PoolNote::ResilverMetErrors)
        }
        _ => None,
    }
}

fn note_why_spares_would_stay_idle(pool: &Pool, notes: &mut Vec<PoolNote>) {
    let free_spares = || {
        pool.spares
            .iter()
            .filter(|spare| spare.state == State::Avail)
    };
    let has_free_spares = free_spares().next().is_some();

    match permits::bar(pool) {
        Some(Bar::Checkpoint(_)) => notes.push(PoolNote::CheckpointBarsRepairs),
        Some(Bar::Removal) if has_free_spares => notes.push(PoolNote::RemovalBarsSpares),
        _ => {}
    }
    if has_free_spares && pool.spare_agent_is_stopped {
        notes.push(PoolNote::SpareAgentStopped);
    }

    for spare in free_spares() {
        if !pool
            .vdevs
            .iter()
            .any(|vdev| permits::spare_fits(spare, vdev))
        {
            let spare = spare.command_name().to_owned();
            notes.push(PoolNote::SpareTooSmall { spare });
        }
    }
}
