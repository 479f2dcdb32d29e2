//! Goes through a pool's leaves, and gives each a label, a presence and a rated drive.

use super::blame::error_causes;
use super::report::{DriveReport, Leaf, Presence};
use crate::assess::inventory::Identity;
use crate::assess::pools::assessor::Assessor;
use crate::facts::device_name::{Spelled, short, spelled};
use crate::facts::drive::is_virtual_model;
use crate::facts::topology::{Node, Pool, State};
use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

/// How FreeBSD names SATA and NVMe drives. Its `da` can be anything, virtual disks too.
const FREEBSD_DRIVES: [&str; 3] = ["ada", "nda", "nvd"];

/// A report for each of a pool's leaves, in their printed order.
pub struct PoolDrives {
    pub in_vdevs: Vec<DriveReport>,
    pub cache: Vec<DriveReport>,
    pub spares: Vec<DriveReport>,
}

impl PoolDrives {
    pub fn all(&self) -> impl Iterator<Item = &DriveReport> {
        self.in_vdevs.iter().chain(&self.cache).chain(&self.spares)
    }
}

impl Assessor<'_> {
    /// `identities` has one for each of the pool's leaves.
    pub(in crate::assess::pools) fn drives(
        &self,
        pool: &Pool,
        identities: &[Identity],
    ) -> PoolDrives {
        let error_causes = error_causes(pool);
        let can_tell_presence = can_tell_presence(pool, identities);
        let first_spare = identities.len() - pool.spares.len();
        let mut labels = Labels::with_capacity(identities.len());

        let mut reports = Vec::with_capacity(identities.len());
        for (index, (node, identity)) in pool.leaves().zip(identities).enumerate() {
            let stem = label_stem(node, identity);
            // A spare at work already has its label, in its vdev.
            let is_repeat = index >= first_spare && node.state == State::InUse;
            let id = if is_repeat {
                stem.to_owned()
            } else {
                labels.take(stem)
            };

            // A dead leaf can have the name of an erring one.
            let error_cause = error_causes.get(node.name.as_str()).copied();
            let error_cause = error_cause.filter(|_| node.state.is_working());

            let leaf = Leaf {
                id,
                state: node.state.clone(),
                was: node.was.clone(),
                errors: node.errors,
                error_cause,
                printed_name: node.printed_name.clone(),
                presence: presence(node, identity, can_tell_presence),
                is_physical: is_physical(identity),
                // Its vdev fills these in.
                slot: None,
                content: None,
                risk_share: None,
                shares_drive: false,
            };
            let drive = self.drive(node, identity, error_cause);
            reports.push(DriveReport { drive, leaf });
        }

        let spares = reports.split_off(reports.len() - pool.spares.len());
        let cache = reports.split_off(reports.len() - pool.cache.len());
        PoolDrives {
            in_vdevs: reports,
            cache,
            spares,
        }
    }
}

/// Hands out labels that are unique in the pool: `Z30A`, and then `Z30A#2`.
struct Labels<'a> {
    taken: HashSet<Cow<'a, str>>,
    /// For each stem that has come up twice, the last number tried.
    numbers: HashMap<&'a str, usize>,
}

impl<'a> Labels<'a> {
    fn with_capacity(leaves: usize) -> Self {
        Self {
            taken: HashSet::with_capacity(leaves),
            numbers: HashMap::new(),
        }
    }

    fn take(&mut self, stem: &'a str) -> String {
        let mut label = Cow::Borrowed(stem);
        while !self.taken.insert(label.clone()) {
            let number = self.numbers.entry(stem).or_insert(1);
            *number += 1;
            label = format!("{stem}#{number}").into();
        }
        label.into_owned()
    }
}

/// The serial or WWN, which no reboot changes, or failing that the leaf's name.
fn label_stem<'a>(leaf: &'a Node, identity: &'a Identity) -> &'a str {
    match identity.key() {
        Some(key) => key,
        None => short(last_name(leaf)),
    }
}

fn last_name(leaf: &Node) -> &str {
    leaf.was.as_deref().unwrap_or(&leaf.name)
}

fn is_named_by_id(leaf: &Node) -> bool {
    spelled(last_name(leaf)) != Spelled::default()
}

/// Whether a leaf is lost, and the machine's disks were listed so that it can be looked for.
///
/// A drive that is named by id has a kernel name only if lsblk or a link has given it one.
fn can_tell_presence(pool: &Pool, identities: &[Identity]) -> bool {
    let has_lost_a_leaf = pool.leaves().any(|leaf| !leaf.state.is_present());
    let mut leaves = pool.leaves().zip(identities);
    has_lost_a_leaf
        && leaves.any(|(leaf, identity)| identity.disk.is_some() && is_named_by_id(leaf))
}

/// Only a name that spells out its drive can show that the drive is here, or that it is not.
fn presence(leaf: &Node, identity: &Identity, can_tell_presence: bool) -> Presence {
    if leaf.state.is_present() {
        Presence::Present
    } else if !can_tell_presence || !is_named_by_id(leaf) {
        Presence::Unknown
    } else if identity.disk.is_some() {
        Presence::Present
    } else {
        Presence::Absent
    }
}

fn is_physical(identity: &Identity) -> bool {
    match (&identity.model, &identity.disk) {
        (Some(model), _) => !is_virtual_model(model),
        (None, Some(disk)) => FREEBSD_DRIVES.iter().any(|prefix| disk.starts_with(prefix)),
        (None, None) => false,
    }
}
