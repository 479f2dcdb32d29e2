//! Resilvers and scrubs, at the times that ZFS gives for them.

use super::events::{EventKind, PoolLog};
use crate::facts::topology::{Activity, Phase, Scan};
use crate::view::words;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Hash, Serialize, Deserialize)]
pub struct SeenScan {
    kind: EventKind,
    time: Option<Timestamp>,
}

impl SeenScan {
    /// `None` for what is not worth an event, such as a scrub that has yet to end.
    pub fn of(scan: &Scan) -> Option<Self> {
        let found_errors = scan.errors > Some(0) || scan.written_bytes > Some(0);
        let kind = match (scan.activity, scan.phase) {
            (Activity::Resilver, Phase::Running) => EventKind::ResilverBegan,
            (Activity::Resilver, Phase::Finished) => EventKind::ResilverFinished,
            (Activity::Scrub, Phase::Finished) if found_errors => EventKind::ScrubFoundErrors,
            (Activity::Scrub, Phase::Finished) => EventKind::ScrubFinished,
            (Activity::Scrub, Phase::Canceled) => EventKind::ScrubCanceled,
            _ => return None,
        };
        Some(Self {
            kind,
            time: scan.time.map(super::whole_second),
        })
    }
}

/// A scan from before the history began is told only if ZFS says when it was.
pub fn first_sight(scans: &[Scan]) -> Vec<SeenScan> {
    scans
        .iter()
        .filter_map(SeenScan::of)
        .filter(|scan| scan.time.is_none())
        .collect()
}

pub fn note(seen: &mut Vec<SeenScan>, scans: &[Scan], log: &mut PoolLog) {
    let earlier = std::mem::take(seen);

    for scan in scans {
        let Some(sighting) = SeenScan::of(scan) else {
            continue;
        };
        if !earlier.contains(&sighting) && !seen.contains(&sighting) {
            let time = sighting.time.map_or(log.now, |time| time.min(log.now));
            log.add(sighting.kind, sentence(sighting.kind, scan)).time = time;
        }
        seen.push(sighting);
    }
}

fn sentence(kind: EventKind, scan: &Scan) -> String {
    let took = scan
        .took
        .map(|time| format!(" in {}", words::duration(time)))
        .unwrap_or_default();
    let written = scan.written_bytes.map(words::bytes);
    let errors = scan
        .errors
        .map(|errors| format!(", with {}", words::count(errors as f64, "error")))
        .unwrap_or_default();

    match (kind, written) {
        (EventKind::ResilverBegan, _) => "A resilver began.".to_owned(),
        (EventKind::ResilverFinished, Some(written)) => {
            format!("A resilver wrote {written}{took}{errors}.")
        }
        (EventKind::ResilverFinished, None) => format!("A resilver finished{took}{errors}."),
        (EventKind::ScrubFoundErrors, Some(written)) => {
            format!("A scrub repaired {written}{took}{errors}.")
        }
        (EventKind::ScrubCanceled, _) => "A scrub was canceled.".to_owned(),
        _ => format!("A scrub finished{took}{errors}."),
    }
}
