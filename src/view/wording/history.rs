//! The text of each event in the history. It is stored, so a change here shows only in new events.

use super::known_bad;
use super::rate::main_reason;
use crate::assess::history::{
    Cause, CountGrowth, Counter, Direction, DriveChange, DriveChangeKind, Group, Happening,
    RiskMove, ScanEvent,
};
use crate::assess::pools::DriveReport;
use crate::facts::topology::{Scan, State};
use crate::facts::units::{Afr, Probability};
use crate::view::numbers::{afr, bytes, count, duration, grouped, odds, some_of};

/// An event's text is cut at a few lines, so only the first drives of a list are named.
const MOST_NAMED_IN_EVENT: usize = 4;
const MOST_NAMED_IN_CAUSE: usize = 3;

pub fn event(happening: &Happening) -> String {
    match happening {
        Happening::Began { pool, state } => {
            let state = state.word();
            format!("The history of {pool} begins, with the pool {state}.")
        }
        Happening::PoolState { pool, from, to } => {
            format!("{pool} went from {from} to {}.", to.word())
        }
        Happening::DataErrors(errors) => {
            format!("ZFS lists {}.", count(*errors as f64, "permanent error"))
        }
        Happening::Drive { tag, change, .. } => drive_change(tag, *change),
        Happening::ManyDrives { kind, tags } => many_drives(*kind, tags),
        Happening::CountsGrew { drive, growths } => {
            let growths: Vec<String> = growths.iter().map(growth).collect();
            format!("Counts grew on {}: {}.", drive.tag(), growths.join(", "))
        }
        Happening::Scan(event, scan) => scan_event(*event, scan),
        Happening::AlertFired(alert) => {
            format!("Alert ({}): {}.", alert.severity.word(), alert.summary)
        }
        Happening::AlertResolved { summary } => format!("Alert over: {summary}."),
        Happening::RiskMoved(moved) => risk_move(moved),
    }
}

pub fn counter(counter: Counter) -> &'static str {
    match counter {
        Counter::Reallocated => "reallocated sectors",
        Counter::Uncorrectable => "uncorrectable errors",
        Counter::Timeouts => "command timeouts",
        Counter::Pending => "pending sectors",
        Counter::OfflineUncorrectable => "offline-uncorrectable sectors",
        Counter::ReadErrors => "read errors",
        Counter::WriteErrors => "write errors",
        Counter::ChecksumErrors => "checksum errors",
    }
}

fn growth(growth: &CountGrowth) -> String {
    let from = grouped(growth.from as f64);
    let to = grouped(growth.to as f64);
    format!("{} from {from} to {to}", counter(growth.counter))
}

fn drive_change(tag: &str, change: DriveChange) -> String {
    match change {
        DriveChange::Lost {
            group,
            earlier_tag,
            place,
            state,
        } => {
            let drive = match place {
                Some(place) => format!("{earlier_tag} ({})", place.text()),
                None => earlier_tag.to_owned(),
            };
            match state {
                State::Offline => format!("{drive} was taken offline in {}.", name_of(group)),
                _ => format!(
                    "{drive} was lost from {}: {}.",
                    name_of(group),
                    state.word()
                ),
            }
        }
        DriveChange::Back(group) => format!("{tag} is back in {}.", name_of(group)),
        DriveChange::SpareFreed => format!("{tag} is a free spare again."),
        DriveChange::SpareSteppedIn { group, predecessor } => format!(
            "The spare {tag} stepped in for {} in {}.",
            predecessor.unwrap_or("a drive"),
            name_of(group)
        ),
        DriveChange::Replaces { group, predecessor } => {
            format!("{tag} replaces {predecessor} in {}.", name_of(group))
        }
        DriveChange::Added(group) => format!("{tag} was added to {}.", name_of(group)),
        DriveChange::Left => format!("{tag} left the pool."),
    }
}

fn name_of(group: Group<'_>) -> &str {
    match group {
        Group::Vdev(name) => name,
        Group::Spares => "the spares",
        Group::Cache => "the cache",
    }
}

fn many_drives(kind: DriveChangeKind, tags: &[&str]) -> String {
    let verb = match kind {
        DriveChangeKind::Lost => "were lost",
        DriveChangeKind::Back => "came back",
        DriveChangeKind::Replaced => "took others' places",
        DriveChangeKind::Added => "were added",
        DriveChangeKind::Removed => "left the pool",
    };
    let named = list(tags, MOST_NAMED_IN_EVENT);
    format!("{} drives {verb} at once: {named}.", tags.len())
}

fn list(names: &[&str], most: usize) -> String {
    some_of(names.iter().map(|&name| name.to_owned()).collect(), most)
}

fn scan_event(event: ScanEvent, scan: &Scan) -> String {
    let mut sentence = match (event, scan.written_bytes.map(bytes)) {
        (ScanEvent::ResilverBegan, _) => return "A resilver began.".to_owned(),
        (ScanEvent::ScrubCanceled, _) => return "A scrub was canceled.".to_owned(),
        (ScanEvent::ResilverFinished, Some(written)) => format!("A resilver wrote {written}"),
        (ScanEvent::ResilverFinished, None) => "A resilver finished".to_owned(),
        (ScanEvent::ScrubFoundErrors, Some(written)) => format!("A scrub repaired {written}"),
        (ScanEvent::ScrubFoundErrors | ScanEvent::ScrubFinished, _) => {
            "A scrub finished".to_owned()
        }
    };

    if let Some(took) = scan.took {
        sentence += &format!(" in {}", duration(took));
    }
    if let Some(errors) = scan.errors {
        sentence += &format!(", with {}", count(errors as f64, "error"));
    }
    sentence + "."
}

fn risk_move(moved: &RiskMove) -> String {
    let verb = match moved.direction {
        Direction::Rose => "rose",
        Direction::Fell => "fell",
    };
    let from = odds(Probability(moved.from.into()));
    let to = odds(Probability(moved.to.into()));
    let clauses: Vec<String> = moved
        .causes
        .iter()
        .map(|cause| clause(cause, moved.direction))
        .collect();
    let causes = clauses.join(", and ");

    // Both can be under the finest odds that people are told.
    if from == to {
        format!("The risk {verb}, and is still {to}, because {causes}.")
    } else {
        format!("The risk {verb} from {from} to {to}, because {causes}.")
    }
}

/// What follows "because".
fn clause(cause: &Cause, direction: Direction) -> String {
    let drives = |ids: &[&str]| list(ids, MOST_NAMED_IN_CAUSE);
    match cause {
        Cause::DataOutOfReach => "the pool's data went out of reach".into(),
        Cause::DataInReach => "the pool's data is in reach again".into(),
        Cause::DroppedOut(lost) => format!("{} dropped out", drives(lost)),
        Cause::Restored(gained) => format!("redundancy is restored on {}", drives(gained)),
        Cause::Swapped { gained, lost } => {
            format!("{} took the place of {}", drives(gained), drives(lost))
        }
        Cause::LeftPool(lost) => format!("{} left the pool", drives(lost)),
        Cause::JoinedPool(gained) => format!("{} joined the pool", drives(gained)),
        Cause::ResilverBegan => "a resilver began".into(),
        Cause::ResilverStopped => "a resilver stopped before its end".into(),
        Cause::VdevsAdded(added) => format!("the pool gained {}", count(*added as f64, "vdev")),
        Cause::Firmware(deadline) => known_bad::deadline(deadline),
        Cause::Rate {
            drive,
            from,
            to,
            others,
        } => rate_move(drive, *from, *to, *others, direction),
        Cause::NoSpareFree => "no hot spare is free any more".into(),
        Cause::SpareReady => "a hot spare is now ready".into(),
        Cause::ResilverSlowed => "the resilver has slowed".into(),
        Cause::ResilverNearerEnd => "the resilver is nearer its end".into(),
        Cause::UnreplacedForLonger => "a missing drive has gone unreplaced for longer".into(),
        Cause::RepairSooner => "the repair is expected sooner".into(),
        Cause::RepairTime { from, to } => format!(
            "a repair would now take {}, and not {}",
            duration(*to),
            duration(*from)
        ),
        Cause::Unexplained => {
            "of no one drive: the settings, the drives' ages or the rate tables changed".into()
        }
    }
}

fn rate_move(
    drive: &DriveReport,
    from: Afr,
    to: Afr,
    others: usize,
    direction: Direction,
) -> String {
    let mut clause = format!(
        "the annual failure rate of {} went from {} to {}",
        drive.tag(),
        afr(from),
        afr(to)
    );
    if direction == Direction::Rose {
        clause += &format!(" ({})", main_reason(&drive.drive.rating));
    }
    if others > 0 {
        let others = count(others as f64, "more drive");
        clause += &format!(", with {others} moving the same way");
    }
    clause
}
