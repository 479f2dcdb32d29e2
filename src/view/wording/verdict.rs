//! A pool's condition in a few sentences, and what the next failures would do to it.
//!
//! The verdict is all that many people read. So whatever a good figure would hide, such as a
//! firmware deadline or permanent errors, is said in it too.

use super::known_bad;
use crate::assess::pools::{DeviceFault, FaultKind};
use crate::assess::report::{Copies, OtherTrouble, PoolReport, Verdict};
use crate::facts::device_name::short;
use crate::facts::topology::UnreadablePool;
use crate::facts::units::Probability;
use crate::view::numbers::{count, odds, percent};

/// Closer than this to 0 or 1 is rounding.
const ROUNDING: f64 = 1e-12;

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

pub fn of_unknown_pool(pool: &UnreadablePool) -> String {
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
    outcomes(&chances, pool.missing > 0)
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

/// `chances` are those of losing the pool to 1, 2, 3… failures with no repair between.
///
/// For 0, 0 and 1, as of a whole raidz2, it says that the pool survives any two failures, and is
/// lost if three come.
fn outcomes(chances: &[Probability], is_degraded: bool) -> String {
    let more = if is_degraded { " more" } else { "" };
    let survived = chances
        .iter()
        .take_while(|chance| chance.0 < ROUNDING)
        .count();

    let mut sentences = Vec::new();
    if survived > 0 {
        let noun = if survived == 1 { "failure" } else { "failures" };
        sentences.push(format!(
            "It survives any {}{more} {noun}.",
            spelled(survived)
        ));
    }

    // Two steps past the safe ones are as many as anybody plans for.
    for (count, &chance) in (1..).zip(chances).skip(survived).take(2) {
        let is_certain = chance.0 > 1.0 - ROUNDING;
        let outcome = if is_certain {
            "it is lost".to_owned()
        } else {
            format!("the chance of losing it is {}", likelihood(chance))
        };
        let condition = match count {
            1 => format!("one{more} drive fails"),
            _ if count > survived + 1 && survived > 0 => format!("{} do", spelled(count)),
            _ => format!("{}{more} fail before a repair", spelled(count)),
        };

        sentences.push(format!("If {condition}, {outcome}."));
        if is_certain {
            break;
        }
    }
    sentences.join(" ")
}

fn spelled(count: usize) -> String {
    let word = ["no", "one", "two", "three"].get(count);
    word.map_or_else(|| count.to_string(), |word| (*word).to_owned())
}

/// "30%" is read faster than "1 in 3.3".
fn likelihood(chance: Probability) -> String {
    if (0.1..0.5).contains(&chance.0) {
        percent(chance.0)
    } else {
        odds(chance)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_shape_of_pool_gets_plain_sentences() {
        let said =
            |chances: [f64; 3], is_degraded| outcomes(&chances.map(Probability), is_degraded);

        assert_eq!(
            said([0.0, 0.82, 1.0], true),
            "It survives any one more failure. If two more fail before a repair, the chance of losing it is 82%. \
             If three do, it is lost."
        );
        assert_eq!(
            said([0.0, 1.0, 1.0], false),
            "It survives any one failure. If two fail before a repair, it is lost."
        );
        assert_eq!(said([0.0; 3], false), "It survives any three failures.");
        assert_eq!(said([1.0; 3], true), "If one more drive fails, it is lost.");
        assert_eq!(
            said([0.2, 0.999, 1.0], true),
            "If one more drive fails, the chance of losing it is 20%. \
             If two more fail before a repair, the chance of losing it is over 99%."
        );
    }
}
