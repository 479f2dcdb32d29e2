//! A leaf with its rated drive, and what only the pool as a whole can say of it.
//!
//! That is its id, which must be unique; whether a lost leaf's drive is still connected, which
//! decides between `zpool online` and a new disk; and whose fault its errors are, which takes a
//! look at the other leaves' errors.

use super::Assessor;
use super::drive::{Drive, ErrorCause, FirmwareReport};
use crate::facts::alert::{Cause, NamedDrive};
use crate::facts::device_name::{Spelled, short, spelled};
use crate::facts::drive::{Identity, is_virtual_model};
use crate::facts::topology::{Kind, Node, Pool, State};
use crate::facts::units::Afr;
use std::collections::{HashMap, HashSet};

/// How FreeBSD names SATA and NVMe drives. Its `da` can be anything, virtual disks too.
const FREEBSD_DRIVES: [&str; 3] = ["ada", "nda", "nvd"];

/// Two drives' counts are as good as equal within this ratio.
const PAIR_WITHIN: f64 = 1.25;

/// Three drives seldom sicken at once, so their counts need only be of one size.
const TRIO_WITHIN: f64 = 3.0;

/// A leaf of a pool, and the drive that it is on.
#[derive(Debug)]
pub struct Leaf {
    /// Its row in `zpool status`.
    pub node: Node,
    pub drive: Drive,
    /// Its `drive` label in the metrics. It is unique in the pool, except that the list of spares
    /// repeats one that is at work.
    pub id: String,
    /// Its slot in the vdev, counted from 0, why it is there, and what it holds. A cache device and
    /// an entry in the list of spares have none of these.
    pub slot: Option<usize>,
    pub role: Option<Role>,
    pub content: Option<Content>,
    /// For a spare or a replacement, which of its slot's groups it joined, in their printed order.
    pub(super) group: Option<usize>,
    /// `None` unless it works, and ZFS has counted errors on it or marked it DEGRADED.
    pub error_cause: Option<ErrorCause>,
    pub presence: Presence,
    /// Whether it is known to be a real drive, which should have SMART.
    pub is_physical: bool,
    /// Whether the pool lists its name among the spares.
    pub is_hot_spare: bool,
    /// Its part of the pool's yearly risk.
    pub risk_share: Option<f64>,
    /// Whether another slot of its vdev is on the same drive.
    pub shares_drive: bool,
}

impl Leaf {
    pub fn is_distributed_spare(&self) -> bool {
        self.node.distributed_spare_of().is_some()
    }

    /// As alerts remember it.
    pub fn named(&self) -> NamedDrive {
        NamedDrive {
            leaf: self.node.lasting_name().to_owned(),
            serial: self.drive.serial.clone(),
            cause: match self.node.state {
                State::Offline => Cause::Offlined,
                _ => Cause::Fault,
            },
            is_being_repaired: false,
        }
    }

    pub fn afr(&self) -> Afr {
        self.drive.rating.afr
    }

    /// Without the defects that are acknowledged.
    pub fn afr_for_alerts(&self) -> Afr {
        self.drive.rating.for_alerts().afr
    }

    /// The fault of a working drive whose hour is within a year, or past.
    pub fn near_firmware_fault(&self) -> Option<&FirmwareReport> {
        let fault = self.drive.firmware_fault.as_deref()?;
        (fault.is_near && self.node.state.is_present()).then_some(fault)
    }

    /// What to look for on the drive's label, or failing that the name that it last had.
    pub fn tag(&self) -> &str {
        if let Some(serial) = &self.drive.serial {
            return serial;
        }
        let last_name = self.node.was.as_ref().or(self.node.printed_name.as_ref());
        short(last_name.unwrap_or(&self.drive.name))
    }
}

/// Why a leaf is in its slot.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// It had the slot first.
    Original,
    /// It is to take the slot for good.
    Replacement,
    /// It stands in.
    Spare,
}

/// What a leaf or a slot holds, from best to worst. A slot holds the best that any of its leaves does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Content {
    Full,
    Resilvering,
    /// Its turn comes when the running resilver has ended.
    AwaitingResilver,
    /// Nothing is filling it.
    Missing,
}

/// Whether a leaf's drive is connected to the machine.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Presence {
    Present,
    Absent,
    Unknown,
}

/// Makes the [`Leaf`] of each of one pool's leaves. It must be given them in printed order, or two
/// partitions of a drive could swap ids, and with them their series in the metrics.
pub struct LeafRater<'a, 'config> {
    assessor: &'a Assessor<'config>,
    error_causes: HashMap<&'a str, ErrorCause>,
    spare_names: HashSet<&'a str>,
    can_tell_presence: bool,
    taken_ids: HashSet<String>,
    /// For each stem of an id that has come up twice, the last number tried.
    id_numbers: HashMap<String, usize>,
}

impl<'a, 'config> LeafRater<'a, 'config> {
    pub fn new(assessor: &'a Assessor<'config>, pool: &'a Pool) -> Self {
        Self {
            assessor,
            error_causes: error_causes(pool),
            spare_names: pool
                .spares
                .iter()
                .map(|spare| spare.name.as_str())
                .collect(),
            can_tell_presence: can_tell_presence(pool),
            taken_ids: HashSet::new(),
            id_numbers: HashMap::new(),
        }
    }

    /// A leaf's rate alone, for the guesses that are made in counting slots. It takes no id.
    pub fn afr(&self, node: &Node) -> f64 {
        self.assessor
            .drive(node, self.error_cause(node))
            .rating
            .afr
            .0
    }

    /// It has no slot yet, and no share of the risk.
    pub fn leaf(&mut self, node: &Node) -> Leaf {
        let id = self.unique_id(id_stem(node));
        self.leaf_with_id(node, id)
    }

    /// For an entry in the list of spares. One that is at work already has its id, in its vdev.
    pub fn spare(&mut self, node: &Node) -> Leaf {
        if node.state == State::InUse {
            self.leaf_with_id(node, id_stem(node).to_owned())
        } else {
            self.leaf(node)
        }
    }

    fn leaf_with_id(&self, node: &Node, id: String) -> Leaf {
        let error_cause = self.error_cause(node);
        Leaf {
            node: node.clone(),
            drive: self.assessor.drive(node, error_cause),
            id,
            slot: None,
            role: None,
            group: None,
            content: None,
            error_cause,
            presence: presence(node, self.can_tell_presence),
            is_physical: is_physical(&node.identity),
            is_hot_spare: self.spare_names.contains(node.name.as_str()),
            risk_share: None,
            shares_drive: false,
        }
    }

    fn error_cause(&self, node: &Node) -> Option<ErrorCause> {
        let cause = self.error_causes.get(node.name.as_str()).copied();
        // A dead leaf can have the name of an erring one.
        cause.filter(|_| node.state.is_working())
    }

    /// `Z30A`, and then `Z30A#2`.
    fn unique_id(&mut self, stem: &str) -> String {
        let mut id = stem.to_owned();
        while !self.taken_ids.insert(id.clone()) {
            let number = self.id_numbers.entry(stem.to_owned()).or_insert(1);
            *number += 1;
            id = format!("{stem}#{number}");
        }
        id
    }
}

/// The serial or WWN, which no reboot changes, or failing that the leaf's name.
fn id_stem(leaf: &Node) -> &str {
    match leaf.identity.key() {
        Some(key) => key,
        None => short(leaf.last_name()),
    }
}

fn is_named_by_id(leaf: &Node) -> bool {
    spelled(leaf.last_name()) != Spelled::default()
}

/// Whether a leaf is lost, and the machine's disks were listed so that it can be looked for.
///
/// A drive that is named by id has a kernel name only if lsblk or a link has given it one.
fn can_tell_presence(pool: &Pool) -> bool {
    let has_lost_a_leaf = pool.leaves().any(|leaf| !leaf.state.is_present());
    has_lost_a_leaf
        && pool
            .leaves()
            .any(|leaf| leaf.identity.disk.is_some() && is_named_by_id(leaf))
}

/// Only a name that spells out its drive can show that the drive is here, or that it is not.
fn presence(leaf: &Node, can_tell_presence: bool) -> Presence {
    if leaf.state.is_present() {
        Presence::Present
    } else if !can_tell_presence || !is_named_by_id(leaf) {
        Presence::Unknown
    } else if leaf.identity.disk.is_some() {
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

/// The likely cause for each working leaf that ZFS has counted errors on or marked DEGRADED, by
/// name.
///
/// Drives that have the same kinds of error, about as often, are taken to share a cause.
///
/// Checksum counts of 100 and 110 on two drives point to a cable or a controller. Counts of 3 and
/// 400 are each drive's own. To blame the drives for a shared fault would raise all their rates,
/// and have sound disks replaced.
fn error_causes(pool: &Pool) -> HashMap<&str, ErrorCause> {
    let mut erring: Vec<&Node> = pool.leaves().filter(|leaf| is_erring(leaf)).collect();
    // Sorted so, leaves with like errors are neighbours, and need not be compared pair by pair.
    erring.sort_by_key(|leaf| (kinds_of_error(leaf), leaf.errors.total(), &leaf.name));
    // A spare can stand in two slots.
    erring.dedup_by_key(|leaf| &leaf.name);

    // The drives that a suspended pool could not reach all fail their I/O, and say nothing by it.
    let usual_cause = if pool.state.is_working() {
        ErrorCause::Drive
    } else {
        ErrorCause::Shared
    };
    let mut causes = HashMap::new();
    for leaf in &erring {
        causes.insert(leaf.name.as_str(), usual_cause);
    }

    for same_kinds in erring.chunk_by(|one, other| kinds_of_error(one) == kinds_of_error(other)) {
        let pairs = same_kinds
            .windows(2)
            .filter(|pair| are_within(pair, PAIR_WITHIN));
        let trios = same_kinds
            .windows(3)
            .filter(|trio| are_within(trio, TRIO_WITHIN));
        for leaf in pairs.chain(trios).flatten() {
            causes.insert(leaf.name.as_str(), ErrorCause::Shared);
        }
    }
    causes
}

/// Errors that ZFS counted on a group and could pin on none of its devices.
pub fn unplaced_errors(pool: &Pool) -> u64 {
    let mut errors: u64 = 0;
    for node in pool.vdevs.iter().flat_map(|vdev| vdev.node.walk()) {
        let is_erring_group = node.kind != Kind::Leaf && node.errors.total() > 0;
        if is_erring_group && node.walk().skip(1).all(is_blameless) {
            errors = errors.saturating_add(node.errors.total());
        }
    }
    errors
}

/// A device that has gone is not blameless, since I/O to it is counted on its group.
fn is_blameless(device: &Node) -> bool {
    device.state.is_working() && device.errors.total() == 0
}

fn is_erring(leaf: &Node) -> bool {
    // Solaris 11 calls a drive DEGRADED while it is being filled.
    let is_marked_degraded = leaf.state == State::Degraded && leaf.mark.is_none();
    leaf.state.is_working() && (leaf.errors.total() > 0 || is_marked_degraded)
}

fn kinds_of_error(leaf: &Node) -> [bool; 3] {
    leaf.errors.by_kind().map(|count| count > 0)
}

/// `leaves` ascend by their counts.
fn are_within(leaves: &[&Node], ratio: f64) -> bool {
    let count = |leaf: &Node| leaf.errors.total() as f64;
    count(leaves[leaves.len() - 1]) <= ratio * count(leaves[0])
}
