//! What the report keeps of each vdev.

use super::parts::VdevParts;
use super::risk::{AssessedVdev, VdevRisk};
use crate::assess::pools::content::Content;
use crate::assess::pools::drives::DriveReport;
use crate::assess::pools::horizon::ByHorizon;
use crate::facts::correlation::AssumedCorrelation;
use crate::facts::topology::{Class, Kind, Node, State, permits};
use crate::facts::units::Hours;
use crate::model::loss::VdevModel;
use std::collections::HashSet;

/// A certain loss has an infinite hazard, of which no share could be taken. This outweighs any
/// other.
const GREATEST_HAZARD: f64 = 1e3;

#[derive(Debug)]
pub struct VdevReport {
    pub name: String,
    /// Its `vdev` label in the metrics: unique in the pool, and the same after a reboot.
    pub id: String,
    pub class: Class,
    /// Its `kind` label in the metrics and the JSON.
    pub kind: &'static str,
    pub state: State,
    pub parity: usize,
    /// How many slots it has, and how many of them lack a full copy.
    pub width: usize,
    pub missing: usize,
    /// How many more drives it is sure to survive the loss of. Negative if it has lost too many.
    pub fault_tolerance: i64,
    pub loss_probability: ByHorizon,
    /// Its part of the pool's yearly risk.
    pub risk_share: Option<f64>,
    pub size_bytes: Option<u64>,
    pub allocated_bytes: Option<u64>,
    pub resilver_hours: Hours,
    pub mttr_hours: Hours,
    pub failing_together: AssumedCorrelation,
    pub drives: Vec<DriveReport>,
    /// `None` if it is lost.
    pub model: Option<VdevModel>,
    pub gaps: Vec<Gap>,
}

/// A slot that is missing.
#[derive(Debug, Clone)]
pub struct Gap {
    pub content: Content,
    /// Among the vdev's drives, the one that was lost, if it is known.
    pub lost_drive: Option<usize>,
    /// Among the pool's spares, a free one that could step in.
    pub idle_spare: Option<usize>,
}

impl VdevReport {
    /// The drives that its missing slots have lost.
    pub fn lost_drives(&self) -> impl Iterator<Item = &DriveReport> {
        self.gaps
            .iter()
            .filter_map(|gap| self.drives.get(gap.lost_drive?))
    }
}

/// The reports of all the vdevs of a pool. One that `is_unavailable` has no risk left to share out.
pub fn vdev_reports(vdevs: Vec<AssessedVdev>, is_unavailable: bool) -> Vec<VdevReport> {
    let pool_hazard: f64 = vdevs.iter().filter_map(yearly_hazard).sum();
    let mut ids = HashSet::with_capacity(vdevs.len());

    let mut reports = Vec::with_capacity(vdevs.len());
    for (index, vdev) in vdevs.into_iter().enumerate() {
        let id = unique_id(&vdev.parts, index, &mut ids);
        let hazard = yearly_hazard(&vdev).filter(|_| !is_unavailable);
        reports.push(report(vdev, id, hazard.map(|hazard| hazard / pool_hazard)));
    }
    reports
}

/// What a vdev adds to the pool's risk: hazards, unlike probabilities, add up.
fn yearly_hazard(vdev: &AssessedVdev) -> Option<f64> {
    let hazard = vdev.risk.as_ref()?.loss.year.hazard();
    let is_vital = vdev.parts.vdev.class.is_vital();
    is_vital.then(|| hazard.clamp(f64::MIN_POSITIVE, GREATEST_HAZARD))
}

/// A bare disk goes by its drive's label, since its own name can change at boot.
fn unique_id(parts: &VdevParts, index: usize, taken: &mut HashSet<String>) -> String {
    let node = &parts.vdev.node;
    let mut id = match node.kind {
        Kind::Leaf => parts.drives[0].leaf.id.clone(),
        _ => node.name.clone(),
    };
    while !taken.insert(id.clone()) {
        id += &format!("#{index}");
    }
    id
}

fn report(vdev: AssessedVdev, id: String, risk_share: Option<f64>) -> VdevReport {
    let AssessedVdev { mut parts, risk } = vdev;
    tell_leaves_their_slots(&mut parts);
    if let Some(risk) = &risk {
        share_among_leaves(&mut parts, &risk.model, risk_share);
    }

    let node = &parts.vdev.node;
    VdevReport {
        name: node.name.clone(),
        id,
        class: parts.vdev.class,
        kind: kind_label(node.kind),
        state: node.state.clone(),
        parity: parts.vdev.parity(),
        width: parts.slots.slots.len(),
        missing: parts.slots.missing(),
        fault_tolerance: fault_tolerance(&parts, risk.as_ref()),
        loss_probability: risk.as_ref().map_or(ByHorizon::CERTAIN, |risk| risk.loss),
        risk_share,
        size_bytes: node.space.size,
        allocated_bytes: node.space.allocated,
        resilver_hours: parts.repairs.fill.resilver,
        mttr_hours: parts.mttr,
        failing_together: parts.correlation,
        gaps: gaps(&parts),
        drives: parts.drives,
        model: risk.map(|risk| risk.model),
    }
}

fn tell_leaves_their_slots(parts: &mut VdevParts) {
    for (number, slot) in parts.slots.slots.iter().enumerate() {
        for index in slot.leaves.clone() {
            let leaf = &mut parts.drives[index].leaf;
            leaf.slot = Some(number);
            leaf.content = Some(parts.slots.contents[index]);
        }
    }
}

/// Splits the vdev's share of the risk among its drives, and each drive's evenly among its leaves.
fn share_among_leaves(parts: &mut VdevParts, model: &VdevModel, vdev_share: Option<f64>) {
    for (holder, drive_share) in parts.holders.iter().zip(model.shares()) {
        let leaf_share = vdev_share.map(|share| share * drive_share / holder.slots() as f64);
        for index in holder.leaves() {
            let leaf = &mut parts.drives[index].leaf;
            leaf.shares_drive = holder.is_shared();
            leaf.risk_share = leaf_share;
        }
    }
}

fn kind_label(kind: Kind) -> &'static str {
    match kind {
        Kind::Leaf | Kind::Replacing | Kind::Spare => "disk",
        Kind::Mirror => "mirror",
        Kind::Raidz { .. } => "raidz",
        Kind::Draid(_) => "draid",
        Kind::Unknown => "unknown",
    }
}

/// Parity less the missing slots, and less again where slots are certain to share a drive.
fn fault_tolerance(parts: &VdevParts, risk: Option<&VdevRisk>) -> i64 {
    let has_shared_drives = parts.holders.iter().any(|holder| holder.is_shared());
    let Some(risk) = risk.filter(|_| has_shared_drives) else {
        return parts.vdev.parity() as i64 - parts.slots.missing() as i64;
    };

    let mut certain = risk.model.clone();
    certain.members.clear();
    for (member, holder) in risk.model.members.iter().zip(&parts.holders) {
        if holder.is_certain {
            certain.members.push(*member);
        }
    }
    certain.tolerance() as i64
}

fn gaps(parts: &VdevParts) -> Vec<Gap> {
    let mut free_spares = parts.repairs.spares.iter().copied();
    let is_lost = |&leaf: &usize| !parts.drives[leaf].leaf.state.is_working();

    let mut gaps = Vec::new();
    for (slot, node) in parts.slots.slots.iter().zip(parts.vdev.slots()) {
        if slot.is_whole() {
            continue;
        }
        let wants_a_spare = slot.content == Content::Missing && calls_for_a_spare(node);
        gaps.push(Gap {
            content: slot.content,
            lost_drive: slot.leaves.clone().find(is_lost),
            idle_spare: if wants_a_spare {
                free_spares.next()
            } else {
                None
            },
        });
    }
    gaps
}

fn calls_for_a_spare(slot: &Node) -> bool {
    slot.leaves()
        .all(|leaf| !leaf.state.is_working() && permits::calls_for_a_spare(leaf))
}
