//! A pool's condition, in a few sentences.

use super::{known_bad, next_failures};
use crate::assess::pools::{DeviceFault, FaultKind};
use crate::assess::report::{Copies, OtherTrouble, PoolReport, UnknownPool, Verdict};
use crate::facts::device_name::short;
use crate::view::numbers::{count, odds, percent};

/// It begins with the pool's name: `tank is whole and can survive 2 failures: the chance of …`.
pub fn of_pool(pool: &PoolReport) -> String {
    const OUT_OF_REACH: &str = "its data is out of reach now";
    let name = &pool.name;
    match pool.verdict() {
        Verdict::Down => format!("{name} is {}: {OUT_OF_REACH}.", pool.state.word()),
        Verdict::HasLostAVdev => format!("{name} has lost a vdev: {OUT_OF_REACH}."),
        Verdict::Working { copies, trouble } => of_working_pool(pool, copies, trouble),
    }
}

pub fn of_unknown_pool(pool: &UnknownPool) -> String {
    const UNREAD: &str = "cannot be read, so its risk is unknown";
    let name = &pool.name;
    match &pool.state {
        Some(state) => format!("{name} is {} and {UNREAD}.", state.word()),
        None => format!("{name} {UNREAD}."),
    }
}

fn of_working_pool(pool: &PoolReport, copies: Copies, trouble: Option<OtherTrouble>) -> String {
    let mut sentences = vec![format!(
        "{} {} {}: the chance of losing it is {} within 30 days.",
        pool.name,
        condition(copies),
        margin(pool),
        odds(pool.figures.loss_probability.month)
    )];

    if let Some(trouble) = trouble {
        sentences.push(format!("But {}.", other_trouble(trouble)));
    }
    if let Some(deadline) = pool.firmware_deadline() {
        let clause = known_bad::deadline(&deadline);
        sentences.push(format!("Unless updated, {clause}."));
    }
    if let Some(errors @ 1..) = pool.permanent_errors {
        let errors = count(errors as f64, "permanent error");
        sentences.push(format!("It has {errors}."));
    }
    sentences.join(" ")
}

fn condition(copies: Copies) -> String {
    match copies {
        Copies::Whole => "is whole".into(),
        Copies::LookWhole => "looks whole, as far as its status goes,".into(),
        Copies::AllThere => "has all its copies".into(),
        Copies::Resilvering(slots) => format!("is resilvering {}", count(slots as f64, "drive")),
        Copies::Missing(slots) => format!("is missing {}", count(slots as f64, "drive")),
    }
}

fn margin(pool: &PoolReport) -> String {
    let is_degraded = pool.missing > 0;
    let failure = if is_degraded {
        "more failure"
    } else {
        "failure"
    };
    match pool.fault_tolerance {
        ..=0 if is_degraded => "and has no redundancy left".into(),
        ..=0 => "but one failure can lose it".into(),
        tolerance => format!("and can survive {}", count(tolerance as f64, failure)),
    }
}

fn other_trouble(trouble: OtherTrouble) -> String {
    match trouble {
        OtherTrouble::Device(fault) => device_fault(fault),
        OtherTrouble::LogLacksADevice => "its log is missing a device".into(),
        OtherTrouble::ErringDrives(drives) => {
            let drives = count(drives as f64, "drive");
            format!("ZFS has counted errors on {drives}")
        }
        OtherTrouble::Resilvering => "it is resilvering".into(),
        OtherTrouble::Other => "ZFS does not call it healthy".into(),
    }
}

/// A clause with no full stop, which can begin with a drive's name.
pub fn device_fault(fault: &DeviceFault) -> String {
    let drive = &fault.drive;
    let state = fault.state.word();
    match fault.kind {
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
    next_failures::sentence(&chances, pool.missing > 0)
}

/// What the next failures would do, and where the risk lies.
pub fn weak_points(pool: &PoolReport) -> Option<String> {
    let drive = pool.riskiest_drive()?;
    let vdev = pool.weakest_vdev.as_ref()?;
    Some(format!(
        "{} The weakest vdev is {}, and no drive bears more of the risk than {}, with {}.",
        next_failures(pool),
        short(vdev),
        drive.tag,
        percent(drive.share)
    ))
}
