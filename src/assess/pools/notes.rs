//! What a pool's figures do not show, or show only by a guess.
//!
//! A figure that rests on a guess looks just like one that does not, so each guess leaves a note.
//! They are data, and `view` has the sentences.

use super::drive::{Drive, FirmwareReport};
use super::leaf::Leaf;
use crate::facts::topology::permits::{self, Bar, SpareNeeds};
use crate::facts::topology::{Activity, Kind, Node, Phase, Pool, Scan, State};
use std::collections::{BTreeMap, BTreeSet};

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

    let needs: Vec<SpareNeeds> = pool.vdevs.iter().map(SpareNeeds::of).collect();
    for spare in free_spares() {
        if !needs.iter().any(|needs| needs.are_met_by(spare)) {
            let spare = spare.command_name().to_owned();
            notes.push(PoolNote::SpareTooSmall { spare });
        }
    }
}

/// The notes on the models and firmware of the drives that are present, whatever their health.
pub fn of_drives<'a>(leaves: impl Iterator<Item = &'a Leaf>) -> Vec<PoolNote> {
    let present: Vec<&Leaf> = leaves.filter(|leaf| leaf.node.state.is_present()).collect();
    let mut notes = Vec::new();

    let flawed = flawed_drives(&present);
    if !flawed.is_empty() {
        notes.push(PoolNote::KnownFlaws(flawed));
    }
    let smr = present.iter().filter(|leaf| leaf.drive.smr);
    let smr = owned(smr.map(|leaf| leaf.tag()).collect());
    if !smr.is_empty() {
        notes.push(PoolNote::SmrDrives(smr));
    }
    notes
}

/// What all drives with one model and firmware have in common.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Flaw {
    Firmware(FirmwareFlaw),
    /// In the words of smartctl's own database.
    SmartctlWarns(String),
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FirmwareFlaw {
    /// The firmware that has the fault. `None` if only the model is known to have it.
    pub bad_firmware: Option<String>,
    /// Completes "The drive …".
    pub effect: &'static str,
    pub fixed_in: Option<&'static str>,
    pub source: &'static str,
}

#[derive(Debug)]
pub struct FlawedDrives {
    pub flaw: Flaw,
    pub tags: Vec<String>,
}

impl FirmwareFlaw {
    pub fn new(fault: &FirmwareReport, firmware: Option<&str>) -> Self {
        Self {
            bad_firmware: firmware.filter(|_| fault.is_affected).map(str::to_owned),
            effect: fault.effect,
            fixed_in: fault.fixed_in,
            source: fault.source,
        }
    }
}

/// The drives by their flaw. A drive counts for its firmware's fault, or else
/// for smartctl's warning.
fn flawed_drives(leaves: &[&Leaf]) -> Vec<FlawedDrives> {
    let mut by_flaw: BTreeMap<Flaw, BTreeSet<&str>> = BTreeMap::new();
    for leaf in leaves {
        if let Some(flaw) = main_flaw(&leaf.drive) {
            by_flaw.entry(flaw).or_default().insert(leaf.tag());
        }
    }

    let groups = by_flaw.into_iter();
    groups
        .map(|(flaw, tags)| FlawedDrives {
            flaw,
            tags: owned(tags),
        })
        .collect()
}

fn main_flaw(drive: &Drive) -> Option<Flaw> {
    match &drive.firmware_fault {
        Some(fault) => Some(Flaw::Firmware(FirmwareFlaw::new(fault, drive.firmware()))),
        None => Some(Flaw::SmartctlWarns(drive.smartctl_warning()?.to_owned())),
    }
}

/// Tags are gathered in sets, since a drive can be several leaves, and a spare at work is listed
/// twice.
fn owned(tags: BTreeSet<&str>) -> Vec<String> {
    tags.into_iter().map(str::to_owned).collect()
}
