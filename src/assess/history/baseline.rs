//! Why a pool's risk moved.
//!
//! The model gives a figure and no reasons, and the reading that gave the last figure is gone. So
//! what the figure rested on is kept as a [`Baseline`]. When the risk has doubled or halved, the
//! parts that moved the same way are named as its causes.
//!
//! Say that a mirror's risk goes from 1 in 300,000 to 1 in 100,000. Between the two baselines one
//! drive's rate went from 2% to 7%, and a spare was added. The rate is named. The spare is not,
//! since it pushed the other way. The model is not asked again, so a cause is what moved with the
//! risk, and no measure of its part in that.

use super::detail::{Direction, RateMove, RiskCause, RiskMove};
use super::series::rounded;
use crate::assess::pools::{Content, Leaf};
use crate::assess::report::PoolReport;
use crate::facts::topology::State;
use crate::facts::units::Hours;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A move of the risk by this many times, either way, is an event.
const LOGGED_MOVE: f32 = 2.0;
/// A rate or a time that has moved by less is not named as a cause.
const NOTABLE_MOVE: f32 = 1.2;
/// More would not fit in one sentence.
const MOST_CAUSES: usize = 2;

/// What a pool's risk rested on at one reading. All of it is about the vdevs that the pool needs.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Baseline {
    /// The chance of loss within 30 days.
    pub risk: f32,
    is_unavailable: bool,
    vdevs: usize,
    /// The slots that lack a full copy.
    missing: usize,
    /// How many of the missing slots are being filled.
    filling: usize,
    spares: usize,
    /// Of the vdev that is slowest to repair.
    repair_hours: f32,
    whole_in_hours: Option<f32>,
    /// By id, the rate of each drive that holds a full copy.
    rates: BTreeMap<String, f32>,
}

impl Baseline {
    pub fn of(pool: &PoolReport) -> Self {
        let gaps = pool.vital_vdevs().flat_map(|vdev| vdev.missing_slots());
        let repair_hours = pool.vital_vdevs().map(|vdev| vdev.mttr_hours.0);
        let rates = vital_drives(pool)
            .filter(|drive| drive.content == Some(Content::Full))
            .map(|drive| (drive.id.clone(), rounded(drive.drive.rating.afr.0)));

        Self {
            risk: rounded(pool.figures.loss_probability.month.0),
            is_unavailable: pool.unavailable,
            vdevs: pool.vital_vdevs().count(),
            missing: pool.missing,
            filling: gaps.filter(|gap| gap.content != Content::Missing).count(),
            spares: pool.spares_available,
            repair_hours: rounded(repair_hours.fold(0.0, f64::max)),
            whole_in_hours: pool.figures.whole_in.map(|time| rounded(time.0)),
            rates: rates.collect(),
        }
    }

    /// The missing slots that nothing is filling.
    fn unfilled(&self) -> usize {
        self.missing.saturating_sub(self.filling)
    }

    /// The ids of the drives that hold a full copy here, and do not in `other`.
    fn holders_not_in(&self, other: &Self) -> Vec<&str> {
        self.rates
            .keys()
            .map(String::as_str)
            .filter(|id| !other.rates.contains_key(*id))
            .collect()
    }
}

fn vital_drives(pool: &PoolReport) -> impl Iterator<Item = &Leaf> {
    pool.vital_vdevs().flat_map(|vdev| vdev.leaves())
}

/// `None` unless the risk has moved by two times or more. `after` is the baseline of `pool`.
pub fn risk_move<'a>(
    before: &'a Baseline,
    after: &'a Baseline,
    pool: &'a PoolReport,
) -> Option<RiskMove<'a>> {
    let direction = if after.risk > before.risk {
        Direction::Rose
    } else {
        Direction::Fell
    };
    let comparison = RiskComparison {
        before,
        after,
        pool,
        direction,
    };
    if comparison.factor(before.risk, after.risk) < LOGGED_MOVE {
        return None;
    }

    Some(RiskMove {
        direction,
        from: before.risk,
        to: after.risk,
        causes: comparison.causes(),
    })
}

/// Each method that gives a cause does so if its part has changed in the way that the risk did.
struct RiskComparison<'a> {
    before: &'a Baseline,
    after: &'a Baseline,
    pool: &'a PoolReport,
    direction: Direction,
}

impl<'a> RiskComparison<'a> {
    fn rose(&self) -> bool {
        self.direction == Direction::Rose
    }

    /// How many times a value has moved in the risk's direction.
    fn factor(&self, before: f32, after: f32) -> f32 {
        match self.direction {
            Direction::Rose => after / before,
            Direction::Fell => before / after,
        }
    }

    fn is_notable(&self, before: f32, after: f32) -> bool {
        self.factor(before, after) >= NOTABLE_MOVE
    }

    fn causes(&self) -> Vec<RiskCause<'a>> {
        if let Some(cause) = self.reach() {
            return vec![cause];
        }

        // Only the first two that apply are named, so their order here is their precedence.
        let plain_changes = [
            self.copies(),
            self.filling(),
            self.vdevs(),
            self.firmware(),
            self.rates(),
            self.spares(),
        ];
        let mut causes: Vec<RiskCause> = plain_changes.into_iter().flatten().collect();
        causes.truncate(MOST_CAUSES);

        // The times move with most of those changes, so they are named only when nothing else is.
        if causes.is_empty() {
            let time = self.wait().or_else(|| self.repair_time());
            causes.push(time.unwrap_or(RiskCause::Unexplained));
        }
        causes
    }

    /// When the data goes out of reach or comes back, nothing else is worth naming.
    fn reach(&self) -> Option<RiskCause<'a>> {
        if self.before.is_unavailable == self.after.is_unavailable {
            None
        } else if self.after.is_unavailable {
            Some(RiskCause::DataOutOfReach)
        } else {
            Some(RiskCause::DataInReach)
        }
    }

    /// Drives that stopped, or began, to hold a full copy.
    fn copies(&self) -> Option<RiskCause<'a>> {
        let Self { before, after, .. } = *self;
        let lost = before.holders_not_in(after);
        let gained = after.holders_not_in(before);
        let has_lost = !lost.is_empty();
        let has_gained = !gained.is_empty();

        if has_lost && self.rose() && after.missing > before.missing {
            let drives = vital_drives(self.pool).filter(|it| it.node.state == State::Offline);
            let offline: Vec<&str> = drives.map(|drive| drive.id.as_str()).collect();
            Some(if lost.iter().all(|id| offline.contains(id)) {
                RiskCause::TakenOffline(lost)
            } else {
                RiskCause::DroppedOut(lost)
            })
        } else if has_gained && !self.rose() && after.missing < before.missing {
            Some(RiskCause::Restored(gained))
        } else if has_lost && has_gained {
            Some(RiskCause::Swapped { gained, lost })
        } else if has_lost && (self.rose() || after.vdevs < before.vdevs) {
            Some(RiskCause::LeftPool(lost))
        } else if has_gained && after.vdevs == before.vdevs && after.missing == before.missing {
            Some(RiskCause::JoinedPool(gained))
        } else {
            None
        }
    }

    fn filling(&self) -> Option<RiskCause<'a>> {
        let Self { before, after, .. } = *self;
        let has_begun = after.filling > before.filling;
        let has_stopped = after.filling < before.filling && after.unfilled() > before.unfilled();

        match self.direction {
            Direction::Rose => has_stopped.then_some(RiskCause::ResilverStopped),
            Direction::Fell => has_begun.then_some(RiskCause::ResilverBegan),
        }
    }

    fn vdevs(&self) -> Option<RiskCause<'a>> {
        let added = self.after.vdevs.saturating_sub(self.before.vdevs);
        (self.rose() && added > 0).then_some(RiskCause::VdevsAdded(added))
    }

    /// A deadline moves the 30-day risk only once it is within those days.
    fn firmware(&self) -> Option<RiskCause<'a>> {
        let deadline = self.pool.firmware_deadline()?;
        let is_near = deadline.hours_left? <= Hours::MONTH;
        (self.rose() && is_near).then_some(RiskCause::Firmware(deadline))
    }

    fn rates(&self) -> Option<RiskCause<'a>> {
        let moves: Vec<RateMove> = vital_drives(self.pool)
            .filter_map(|drive| self.rate_move(drive))
            .collect();
        let size = |moved: &RateMove| (moved.to - moved.from).abs();
        let largest = *moves
            .iter()
            .max_by(|one, other| size(one).total_cmp(&size(other)))?;

        Some(RiskCause::Rate {
            largest,
            others: moves.len() - 1,
        })
    }

    fn rate_move(&self, drive: &'a Leaf) -> Option<RateMove<'a>> {
        let from = *self.before.rates.get(&drive.id)?;
        let to = *self.after.rates.get(&drive.id)?;
        self.is_notable(from, to)
            .then_some(RateMove { drive, from, to })
    }

    fn spares(&self) -> Option<RiskCause<'a>> {
        let had_spare = self.before.spares > 0;
        let has_spare = self.after.spares > 0;

        match self.direction {
            Direction::Rose => (had_spare && !has_spare).then_some(RiskCause::NoSpareFree),
            Direction::Fell => (has_spare && !had_spare).then_some(RiskCause::SpareReady),
        }
    }

    /// How long the pool is expected to stay degraded.
    fn wait(&self) -> Option<RiskCause<'a>> {
        if !self.is_notable(self.before.whole_in_hours?, self.after.whole_in_hours?) {
            return None;
        }

        let is_resilvering = self.after.filling > 0;
        Some(match self.direction {
            Direction::Rose if is_resilvering => RiskCause::ResilverSlowed,
            Direction::Rose => RiskCause::UnreplacedForLonger,
            Direction::Fell if is_resilvering => RiskCause::ResilverNearerEnd,
            Direction::Fell => RiskCause::RepairSooner,
        })
    }

    fn repair_time(&self) -> Option<RiskCause<'a>> {
        let from = self.before.repair_hours;
        let to = self.after.repair_hours;
        self.is_notable(from, to).then_some(RiskCause::RepairTime {
            from: Hours(from.into()),
            to: Hours(to.into()),
        })
    }
}
