//! One pool's part of the history, and its comparison with a new reading.
//!
//! Nothing tells the daemon of an event. It finds them by comparing each reading with the one
//! before, so what begins and ends between two readings is missed.

use super::baseline::{Baseline, risk_move};
use super::detail::{EventDetail, ScanEvent};
use super::drives::{self, SeenDrive};
use super::events::{EventKind, EventLog};
use super::series::{DailyRisk, day_of, whole_second};
use crate::assess::report::PoolReport;
use crate::facts::topology::{Activity, Phase, Scan};
use jiff::Timestamp;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PoolHistory {
    pub days: DailyRisk,
    seen: SeenPool,
}

/// The last reading. It is saved with the events that it gave, so whatever a crash keeps from the
/// disk is found again by the next reading, and nothing is logged twice.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct SeenPool {
    state: String,
    /// As last logged, or fewer if some have been repaired since.
    permanent_errors: u64,
    drives: Vec<SeenDrive>,
    scans: Vec<SeenScan>,
    #[serde(rename = "footing")]
    baseline: Baseline,
    /// As of the last event about the risk, so that a slow drift is logged too.
    #[serde(rename = "told_footing")]
    logged_baseline: Baseline,
}

impl PoolHistory {
    pub(super) fn begin(pool: &PoolReport, scans: &[Scan], log: &mut EventLog) -> Self {
        log.add(&EventDetail::Began {
            pool: &pool.name,
            state: &pool.state,
        });

        let baseline = Baseline::of(pool);
        Self {
            days: DailyRisk::default(),
            seen: SeenPool {
                state: pool.state.word().to_owned(),
                permanent_errors: 0,
                drives: drives::first_reading(pool),
                scans: undated_scans(scans),
                logged_baseline: baseline.clone(),
                baseline,
            },
        }
    }

    pub(super) fn note(&mut self, pool: &PoolReport, scans: &[Scan], log: &mut EventLog) {
        let seen = &mut self.seen;
        drives::note(&mut seen.drives, pool, log);
        seen.note_scans(scans, log);
        seen.note_state(pool, log);
        seen.note_data_errors(pool, log);
        seen.note_risk(pool, log);

        self.days.note(day_of(log.now), seen.baseline.risk);
    }

    /// Adds what was recorded while this was out of reach.
    ///
    /// Unless that `has_seen_change`, the next reading is still compared with this one's last, which
    /// logs what happened while no daemon ran. Otherwise that would log the same change twice.
    pub(super) fn continue_with(&mut self, later: Self, has_seen_change: bool) {
        for day in later.days.days() {
            self.days.note(day.date, day.risk.0 as f32);
        }
        if has_seen_change {
            self.seen = later.seen;
        } else {
            // These are logged at first sight.
            self.seen.scans = later.seen.scans;
            self.seen.permanent_errors = later.seen.permanent_errors;
        }
    }

    pub(super) fn hold_risk_until(&mut self, until: Date) {
        let days = std::iter::successors(self.days.last_day(), |day| day.tomorrow().ok());
        for day in days.take_while(|&day| day <= until) {
            self.days.note(day, self.seen.baseline.risk);
        }
    }

    /// The drives that it had at its last reading.
    pub(super) fn drive_ids(&self) -> impl Iterator<Item = &str> {
        self.seen.drives.iter().map(|drive| drive.id.as_str())
    }
}

impl SeenPool {
    /// ZFS shows a scan until the next one begins, so one that was seen is not logged again.
    fn note_scans(&mut self, scans: &[Scan], log: &mut EventLog) {
        let earlier = std::mem::take(&mut self.scans);

        for scan in scans {
            let Some(event) = scan_event(scan) else {
                continue;
            };
            let seen = SeenScan::new(event, scan);
            if !earlier.contains(&seen) && !self.scans.contains(&seen) {
                let time = seen.time.map_or(log.now, |time| time.min(log.now));
                log.add_at(time, &EventDetail::Scan(event, scan));
            }
            self.scans.push(seen);
        }
    }

    fn note_state(&mut self, pool: &PoolReport, log: &mut EventLog) {
        if self.state != pool.state.word() {
            log.add(&EventDetail::PoolState {
                pool: &pool.name,
                from: &self.state,
                to: &pool.state,
            });
            self.state = pool.state.word().to_owned();
        }
    }

    fn note_data_errors(&mut self, pool: &PoolReport, log: &mut EventLog) {
        let errors = pool.permanent_errors.unwrap_or(self.permanent_errors);

        // A scrub can find more at every refresh, so only each doubling is logged.
        if errors > 0 && errors >= self.permanent_errors.saturating_mul(2) {
            log.add(&EventDetail::DataErrors(errors));
            self.permanent_errors = errors;
        } else {
            self.permanent_errors = self.permanent_errors.min(errors);
        }
    }

    /// The risk is held against two baselines. The last reading's shows a jump, and gives its
    /// causes most sharply. That of the last event shows a drift: a risk that rises by a tenth each
    /// day never doubles between readings, but has doubled after eight days.
    fn note_risk(&mut self, pool: &PoolReport, log: &mut EventLog) {
        let baseline = Baseline::of(pool);

        let jump = risk_move(&self.baseline, &baseline, pool);
        let jump_or_drift = jump.or_else(|| risk_move(&self.logged_baseline, &baseline, pool));
        if let Some(moved) = jump_or_drift {
            log.add(&EventDetail::RiskMoved(moved));
            self.logged_baseline = baseline.clone();
        }
        self.baseline = baseline;
    }
}

/// A resilver or scrub that has had its event.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct SeenScan {
    kind: EventKind,
    time: Option<Timestamp>,
}

impl SeenScan {
    fn new(event: ScanEvent, scan: &Scan) -> Self {
        Self {
            kind: EventKind::of_scan(event),
            time: scan.time.map(whole_second),
        }
    }
}

/// `None` for what is not worth an event, such as a scrub that has yet to end.
fn scan_event(scan: &Scan) -> Option<ScanEvent> {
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

/// A scan from before the history began is logged only if ZFS says when it was. The others are
/// taken as seen, or they would be dated today.
fn undated_scans(scans: &[Scan]) -> Vec<SeenScan> {
    scans
        .iter()
        .filter(|scan| scan.time.is_none())
        .filter_map(|scan| Some(SeenScan::new(scan_event(scan)?, scan)))
        .collect()
}
