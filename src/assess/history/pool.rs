//! One pool's part of the history, and its comparison with a new reading.

use super::days::{DailyRisk, day_of};
use super::footing::Footing;
use super::happening::Happening;
use super::log::Log;
use super::scans::{self, SeenScan};
use super::seats::SeenDrive;
use super::{cause, drives};
use crate::assess::report::PoolReport;
use crate::facts::topology::Scan;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PoolHistory {
    pub days: DailyRisk,
    seen: SeenPool,
}

/// The last reading. It is saved with the events that it gave, so whatever a crash keeps from the
/// disk is found again by the next reading, and nothing is told twice.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct SeenPool {
    state: String,
    /// As last told, or fewer if some have been mended since.
    permanent_errors: u64,
    drives: Vec<SeenDrive>,
    scans: Vec<SeenScan>,
    footing: Footing,
    /// As of the last event about the risk, so that a slow drift is told too.
    told_footing: Footing,
}

impl PoolHistory {
    pub(super) fn begin(pool: &PoolReport, scans: &[Scan], log: &mut Log) -> Self {
        log.add(&Happening::Began {
            pool: &pool.name,
            state: &pool.state,
        });

        let footing = Footing::of(pool);
        Self {
            days: DailyRisk::default(),
            seen: SeenPool {
                state: pool.state.word().to_owned(),
                permanent_errors: 0,
                drives: drives::first_sight(pool),
                scans: scans::first_sight(scans),
                told_footing: footing.clone(),
                footing,
            },
        }
    }

    pub(super) fn note(&mut self, pool: &PoolReport, scans: &[Scan], log: &mut Log) {
        let seen = &mut self.seen;
        drives::note(&mut seen.drives, pool, log);
        scans::note(&mut seen.scans, scans, log);
        seen.note_state(pool, log);
        seen.note_data_errors(pool, log);
        seen.note_risk(pool, log);

        self.days.note(day_of(log.now), seen.footing.risk);
    }

    pub(super) fn hold_risk_until(&mut self, until: Date) {
        let days = std::iter::successors(self.days.last_day(), |day| day.tomorrow().ok());
        for day in days.take_while(|&day| day <= until) {
            self.days.note(day, self.seen.footing.risk);
        }
    }

    /// The drives that it had at its last reading.
    pub(super) fn drive_ids(&self) -> impl Iterator<Item = &str> {
        self.seen.drives.iter().map(|drive| drive.id.as_str())
    }
}

impl SeenPool {
    fn note_state(&mut self, pool: &PoolReport, log: &mut Log) {
        if self.state != pool.state.word() {
            log.add(&Happening::PoolState {
                pool: &pool.name,
                from: &self.state,
                to: &pool.state,
            });
            self.state = pool.state.word().to_owned();
        }
    }

    fn note_data_errors(&mut self, pool: &PoolReport, log: &mut Log) {
        let errors = pool.permanent_errors.unwrap_or(self.permanent_errors);

        // A scrub can find more at every refresh, so only each doubling is told.
        if errors > 0 && errors >= self.permanent_errors.saturating_mul(2) {
            log.add(&Happening::DataErrors(errors));
            self.permanent_errors = errors;
        } else {
            self.permanent_errors = self.permanent_errors.min(errors);
        }
    }

    fn note_risk(&mut self, pool: &PoolReport, log: &mut Log) {
        let footing = Footing::of(pool);

        let jump = cause::of_move(&self.footing, &footing, pool);
        let jump_or_drift = jump.or_else(|| cause::of_move(&self.told_footing, &footing, pool));
        if let Some(moved) = jump_or_drift {
            log.add(&Happening::RiskMoved(moved));
            self.told_footing = footing.clone();
        }
        self.footing = footing;
    }
}
