//! The text of each event in the history. It is stored, so a change here shows only in new events.

use super::rate::main_reason;
use super::{known_bad, mute};
use crate::assess::history::{
    CountGrowth, Direction, DriveChange, DriveChangeKind, DriveCounter, DriveGroup, EventDetail,
    RateMove, RiskCause, RiskMove, ScanEvent,
};
use crate::facts::topology::{Scan, State};
use crate::facts::units::{Afr, Probability};
use crate::view::numbers::{afr, bytes, count, duration, grouped, odds, some_of};

/// An event's text is cut at a few lines, so only the first drives of a list are named.
const MOST_NAMED_IN_EVENT: usize = 4;
const MOST_NAMED_IN_CAUSE: usize = 3;

pub fn event(detail: &EventDetail) -> String {
    match detail {
        EventDetail::Began { pool, state } => {
            let state = state.word();
            format!("The history of {pool} begins, with the pool {state}.")
        }
        EventDetail::Renamed { from, to } => format!("{from} is now known as {to}."),
        EventDetail::PoolState { pool, from, to } => {
            format!("{pool} went from {from} to {}.", to.word())
        }
        EventDetail::DataErrors(errors) => {
            format!("ZFS lists {}.", count(*errors as f64, "permanent error"))
        }
        EventDetail::Drive(drive) => drive_change(drive.tag, drive.change),
        EventDetail::ManyDrives { kind, tags } => many_drives(*kind, tags),
        EventDetail::CountsGrew { drive, growths } => {
            let growths: Vec<String> = growths.iter().map(growth).collect();
            format!("Counts grew on {}: {}.", drive.tag(), growths.join(", "))
        }
        EventDetail::Scan(event, scan) => scan_event(*event, scan),
        EventDetail::AlertFired(alert) => {
            format!("Alert ({}): {}.", alert.severity.word(), alert.summary)
        }
        EventDetail::AlertResolved { summary } => format!("Alert over: {summary}."),
        EventDetail::RiskMoved(moved) => risk_move(moved),
        EventDetail::Muted(set) => mute::sentence(set),
        EventDetail::MuteEnded(ended) => format!("The mute of {} ended.", mute::subject(ended)),
    }
}

pub fn counter(counter: DriveCounter) -> &'static str {
    match counter {
        DriveCounter::Reallocated => "reallocated sectors",
        DriveCounter::Uncorrectable => "uncorrectable errors",
        DriveCounter::Timeouts => "command timeouts",
        DriveCounter::Pending => "pending sectors",
        DriveCounter::OfflineUncorrectable => "offline-uncorrectable sectors",
        DriveCounter::ReadErrors => "read errors",
        DriveCounter::WriteErrors => "write errors",
        DriveCounter::ChecksumErrors => "checksum errors",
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

fn name_of(group: DriveGroup<'_>) -> &str {
    match group {
        DriveGroup::Vdev(name) => name,
        DriveGroup::Spares => "the spares",
        DriveGroup::Cache => "the cache",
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
fn clause(cause: &RiskCause, direction: Direction) -> String {
    let drives = |ids: &[&str]| list(ids, MOST_NAMED_IN_CAUSE);
    match cause {
        RiskCause::DataOutOfReach => "the pool's data went out of reach".into(),
        RiskCause::DataInReach => "the pool's data is in reach again".into(),
        RiskCause::DroppedOut(lost) => format!("{} dropped out", drives(lost)),
        RiskCause::TakenOffline(lost) => format!("someone took {} offline", drives(lost)),
        RiskCause::Restored(gained) => format!("redundancy is restored on {}", drives(gained)),
        RiskCause::Swapped { gained, lost } => {
            format!("{} took the place of {}", drives(gained), drives(lost))
        }
        RiskCause::LeftPool(lost) => format!("{} left the pool", drives(lost)),
        RiskCause::JoinedPool(gained) => format!("{} joined the pool", drives(gained)),
        RiskCause::ResilverBegan => "a resilver began".into(),
        RiskCause::ResilverStopped => "a resilver stopped before its end".into(),
        RiskCause::VdevsAdded(added) => format!("the pool gained {}", count(*added as f64, "vdev")),
        RiskCause::Firmware(deadline) => known_bad::deadline(deadline),
        RiskCause::Rate { largest, others } => rate_move(*largest, *others, direction),
        RiskCause::NoSpareFree => "no hot spare is free any more".into(),
        RiskCause::SpareReady => "a hot spare is now ready".into(),
        RiskCause::ResilverSlowed => "the resilver has slowed".into(),
        RiskCause::ResilverNearerEnd => "the resilver is nearer its end".into(),
        RiskCause::UnreplacedForLonger => "a missing drive has gone unreplaced for longer".into(),
        RiskCause::RepairSooner => "the repair is expected sooner".into(),
        RiskCause::RepairTime { from, to } => format!(
            "a repair would now take {}, and not {}",
            duration(*to),
            duration(*from)
        ),
        RiskCause::Unexplained => {
            "of no one drive: the settings, the drives' ages or the rate tables changed".into()
        }
    }
}

fn rate_move(
    RateMove { drive, from, to }: RateMove,
    others: usize,
    direction: Direction,
) -> String {
    let mut clause = format!(
        "the annual failure rate of {} went from {} to {}",
        drive.tag(),
        afr(Afr(from.into())),
        afr(Afr(to.into()))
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
