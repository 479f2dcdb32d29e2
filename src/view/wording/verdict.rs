//! A pool's condition, in a few sentences.

use crate::assess::pools::{DeviceFault, FaultKind};
use crate::assess::report::{PoolReport, UnknownPool};
use crate::facts::device_name::short;
use crate::view::words::percent;

pub fn of_pool(pool: &PoolReport) -> String {
    pool.worded_verdict.clone()
}

pub fn of_unknown_pool(pool: &UnknownPool) -> String {
    pool.worded_verdict.clone()
}

/// A clause with no full stop, which can begin with a drive's name.
pub fn device_fault(fault: &DeviceFault) -> String {
    let DeviceFault { kind, drive, state } = fault;
    match kind {
        FaultKind::DeadBehindSpare => format!("{drive} is {state}, and a spare stands in for it"),
        FaultKind::SpareLeftInUse => {
            format!("the spare {drive} is in use beside a drive that works")
        }
        FaultKind::DeadSpare => format!("the spare {drive} is {state}"),
        FaultKind::DeadCache => format!("the cache device {drive} is {state}"),
        FaultKind::DeadReplacement => format!("the replacement {drive} is {state}"),
        FaultKind::StuckReplacement => format!("the replacement of {drive} is stuck"),
    }
}

/// Whole sentences on what the next failures would do.
pub fn next_failures(pool: &PoolReport) -> String {
    let chances: Vec<_> = pool.figures.loss_given_failures.values().copied().collect();
    super::next_failures::sentence(&chances, pool.missing > 0)
}

/// Where the risk lies, and what the next failures would do.
pub fn weak_points(pool: &PoolReport) -> Option<String> {
    let shares = pool
        .drives()
        .filter_map(|(_, it)| Some((it.leaf.risk_share?, it.tag())));
    let (share, drive) = shares.max_by(|a, b| a.0.total_cmp(&b.0))?;
    let (vdev, share, next) = (
        short(pool.weakest_vdev.as_ref()?),
        percent(share),
        next_failures(pool),
    );
    Some(format!(
        "{next} The weakest vdev is {vdev}, and no drive bears more of the risk than {drive}, with {share}."
    ))
}
