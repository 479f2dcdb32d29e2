//! What doctor needs to know of the pools and drives, whether it read them itself or the daemon
//! did.
//!
//! The daemon reads with the rights that matter and has asked the drives already, so its view is
//! the better one. It serves [`Diagnostics`] at [`DIAGNOSTICS_ROUTE`], apart from the public
//! report, which has only sentences where doctor needs kinds. The format is private to one release,
//! and is read strictly: a field that fell back on a default would pass for "nothing is wrong".

use crate::assess::inventory::InventoryNote;
use crate::assess::pools::{self, DriveNote, Leaf, ScanKind, SmartStatus, VdevReport};
use crate::assess::report::{PoolEntry, PoolReport, Report, ReportNote};
use crate::facts::device_name::short;
use crate::facts::drive::IdentityNote;
use crate::facts::drive::is_virtual_model;
use crate::facts::smart_note::SmartNoteKind;
use crate::facts::units::Hours;
use crate::read::raw::{Origin, SourceNote};
use crate::view::wording::notes;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use std::collections::HashSet;

pub const DIAGNOSTICS_ROUTE: &str = "/-/doctor";

// `Option::deserialize` makes a key required, which serde would otherwise take for `None`.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Diagnostics {
    #[serde(skip)]
    pub(super) is_from_daemon: bool,
    pub(super) origin: Origin,
    #[serde(deserialize_with = "Option::deserialize")]
    pub(super) zpool_error: Option<String>,
    pub(super) lacks_smartctl: bool,
    /// Always as doctor found it, since a report does not say.
    #[serde(skip)]
    pub(super) spare_agent_is_stopped: bool,
    /// A sentence for each `[drives.NAME]` that no drive answers to.
    pub(super) unused_settings: Vec<String>,
    pub(super) pools: Vec<PoolFacts>,
    /// Each drive that is in the machine, once.
    pub(super) drives: Vec<DriveFacts>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PoolFacts {
    pub name: String,
    pub is_healthy: bool,
    pub has_spares: bool,
    /// `None` if the pool's table could not be read.
    #[serde(deserialize_with = "Option::deserialize")]
    pub scrubs: Option<ScrubFacts>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ScrubFacts {
    pub is_running: bool,
    #[serde(deserialize_with = "Option::deserialize")]
    pub last_finished: Option<Timestamp>,
    /// The least time that is known to have passed without one.
    #[serde(deserialize_with = "Option::deserialize")]
    pub none_for: Option<Hours>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DriveFacts {
    pub tag: String,
    #[serde(deserialize_with = "Option::deserialize")]
    pub serial: Option<String>,
    pub is_virtual: bool,
    pub smart: SmartStatus,
    #[serde(deserialize_with = "Option::deserialize")]
    pub smart_age: Option<Hours>,
    pub last_poll: LastPoll,
    /// Whether it has a label, a slot or an alias, by which a person could find it.
    pub has_named_place: bool,
    #[serde(deserialize_with = "Option::deserialize")]
    pub port: Option<String>,
}

/// How a drive's latest poll went. Where several apply, the last in this order is told.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum LastPoll {
    /// Nothing says that it failed.
    Succeeded,
    Failed {
        cause: String,
    },
    Asleep,
    NotAsked,
    Denied,
}

impl Diagnostics {
    pub fn of(report: &Report) -> Self {
        let mut lacks_smartctl = false;
        let mut unused_settings = Vec::new();
        for note in &report.notes {
            match note {
                ReportNote::OfInventory(InventoryNote::OfSource(SourceNote::NoSmartctl)) => {
                    lacks_smartctl = true;
                }
                ReportNote::OfInventory(note @ InventoryNote::SettingsUnused { .. }) => {
                    unused_settings.push(notes::inventory_note(note));
                }
                _ => {}
            }
        }

        let zpool_error = report.collectors.zpool.error.as_ref();
        Self {
            is_from_daemon: false,
            origin: report.source,
            zpool_error: zpool_error.map(notes::collector_error),
            lacks_smartctl,
            spare_agent_is_stopped: false,
            unused_settings,
            pools: report.pools.iter().map(PoolFacts::of).collect(),
            drives: drives_of(report),
        }
    }

    pub(super) fn is_demo(&self) -> bool {
        self.origin == Origin::Demo
    }

    /// The name and the scrubs of each pool whose table could be read.
    pub(super) fn readable_pools(&self) -> impl Iterator<Item = (&str, &ScrubFacts)> {
        let pools = self.pools.iter();
        pools.filter_map(|pool| Some((pool.name.as_str(), pool.scrubs.as_ref()?)))
    }
}

impl PoolFacts {
    fn of(entry: &PoolEntry) -> Self {
        match entry {
            PoolEntry::Assessed(pool) => Self {
                name: pool.name.clone(),
                is_healthy: pool.healthy,
                has_spares: !pool.spares.is_empty(),
                scrubs: Some(ScrubFacts {
                    is_running: pool.scan.kind == ScanKind::Scrub,
                    last_finished: pool.scan.last_scrub,
                    none_for: pool.scan.unscrubbed,
                }),
            },
            PoolEntry::Unknown(pool) => Self {
                name: pool.name.clone(),
                is_healthy: false,
                has_spares: false,
                scrubs: None,
            },
        }
    }
}

/// Two leaves can be partitions of one drive, and a spare at work is listed twice.
fn drives_of(report: &Report) -> Vec<DriveFacts> {
    let mut tags = HashSet::new();
    let leaves = report.assessed().flat_map(leaves_of);
    leaves
        .filter(|leaf| is_a_present_drive(leaf) && tags.insert(leaf.drive.tag()))
        .map(|leaf| DriveFacts::of(&leaf.drive))
        .collect()
}

fn leaves_of(pool: &PoolReport) -> impl Iterator<Item = &Leaf> {
    let in_vdevs = pool.vdevs.iter().flat_map(VdevReport::leaves);
    in_vdevs.chain(&pool.cache).chain(&pool.spares)
}

/// A file or a distributed spare is no drive.
fn is_a_present_drive(report: &Leaf) -> bool {
    let name = &report.drive.name;
    let is_a_file = name.starts_with('/') && short(name) == name;
    report.node.state.is_present() && !is_a_file && !name.starts_with("draid")
}

impl DriveFacts {
    fn of(drive: &pools::Drive) -> Self {
        let place = drive.place.as_deref();
        let polls = drive.notes.iter().map(LastPoll::told_by);
        Self {
            tag: drive.tag().to_owned(),
            serial: drive.serial.clone(),
            is_virtual: is_virtual(drive),
            smart: drive.smart,
            smart_age: drive.smart_age,
            last_poll: polls.max().unwrap_or(LastPoll::Succeeded),
            has_named_place: place.is_some_and(|place| {
                place.label.is_some() || place.bay.slot.is_some() || place.bay.alias.is_some()
            }),
            port: place.and_then(|place| place.bay.ports.first().cloned()),
        }
    }
}

fn is_virtual(drive: &pools::Drive) -> bool {
    const PARAVIRTUAL: [&str; 4] = ["vd", "xvd", "virtio-", "vtbd"];
    match &drive.model {
        Some(model) => is_virtual_model(model),
        None => PARAVIRTUAL
            .iter()
            .any(|start| short(&drive.name).starts_with(start)),
    }
}

impl LastPoll {
    /// Most notes are remarks on a drive that answered, and say nothing against it.
    fn told_by(note: &DriveNote) -> Self {
        let failed = || Self::Failed {
            cause: notes::drive_note(note),
        };
        let Some(of_smart) = note.of_smart() else {
            return match note {
                DriveNote::NoSmart | DriveNote::OfInventory(IdentityNote::ReadingDisputed) => {
                    failed()
                }
                _ => Self::Succeeded,
            };
        };
        match of_smart.kind {
            SmartNoteKind::Remark | SmartNoteKind::LogsUnread => Self::Succeeded,
            SmartNoteKind::NoData => failed(),
            SmartNoteKind::Asleep | SmartNoteKind::Idle => Self::Asleep,
            SmartNoteKind::NotAsked => Self::NotAsked,
            SmartNoteKind::Denied => Self::Denied,
        }
    }
}
