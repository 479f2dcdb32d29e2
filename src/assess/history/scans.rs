//! Resilvers and scrubs, at the times that ZFS gives for them.

use super::days::whole_second;
use super::events::EventKind;
use super::happening::{Happening, ScanEvent};
use super::log::Log;
use crate::facts::topology::{Activity, Phase, Scan};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Hash, Serialize, Deserialize)]
pub struct SeenScan {
    kind: EventKind,
    time: Option<Timestamp>,
}

impl SeenScan {
    pub fn of(scan: &Scan) -> Option<Self> {
        event_of(scan).map(|event| Self::new(event, scan))
    }

    fn new(event: ScanEvent, scan: &Scan) -> Self {
        Self {
            kind: event.kind(),
            time: scan.time.map(whole_second),
        }
    }
}

/// `None` for what is not worth an event, such as a scrub that has yet to end.
fn event_of(scan: &Scan) -> Option<ScanEvent> {
    let found_errors = scan.errors > Some(0) || scan.written_bytes > Some(0);
    match (scan.activity, scan.phase) {
        (Activity::Resilver, Phase::Running) => Some(ScanEvent::ResilverBegan),
        (Activity::Resilver, Phase::Finished) => Some(ScanEvent::ResilverFinished),
        (Activity::Scrub, Phase::Finished) if found_errors => Some(ScanEvent::ScrubFoundErrors),
        (Activity::Scrub, Phase::Finished) => Some(ScanEvent::ScrubFinished),
        (Activity::Scrub, Phase::Canceled) => Some(ScanEvent::ScrubCanceled),
        _ => None,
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

pub fn note(seen: &mut Vec<SeenScan>, scans: &[Scan], log: &mut Log) {
    let earlier = std::mem::take(seen);

    for scan in scans {
        let Some(event) = event_of(scan) else {
            continue;
        };
        let sighting = SeenScan::new(event, scan);
        if !earlier.contains(&sighting) && !seen.contains(&sighting) {
            let time = sighting.time.map_or(log.now, |time| time.min(log.now));
            log.add_at(time, &Happening::Scan(event, scan));
        }
        seen.push(sighting);
    }
}
