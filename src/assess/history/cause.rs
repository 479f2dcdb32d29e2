//! Why a pool's risk moved, from what the figure rested on before and after.

use super::footing::{Footing, vital_drives};
use super::happening::{Cause, Direction, RiskMove};
use crate::assess::pools::DriveReport;
use crate::assess::report::PoolReport;
use crate::facts::units::{Afr, Hours};

/// A move of the risk by this many times, either way, is an event.
const TOLD_MOVE: f32 = 2.0;
/// A rate or a time that has moved by less is not named as a cause.
const NOTABLE_MOVE: f32 = 1.2;
/// More would not fit in one sentence.
const MOST_CAUSES: usize = 2;

/// `None` unless the risk has moved by two times or more. `after` is the footing of `pool`.
pub fn of_move<'a>(
    before: &'a Footing,
    after: &'a Footing,
    pool: &'a PoolReport,
) -> Option<RiskMove<'a>> {
    let direction = if after.risk > before.risk {
        Direction::Rose
    } else {
        Direction::Fell
    };
    let comparison = Comparison {
        before,
        after,
        pool,
        direction,
    };
    if comparison.factor(before.risk, after.risk) < TOLD_MOVE {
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
struct Comparison<'a> {
    before: &'a Footing,
    after: &'a Footing,
    pool: &'a PoolReport,
    direction: Direction,
}

struct RateMove<'a> {
    drive: &'a DriveReport,
    from: f32,
    to: f32,
}

impl RateMove<'_> {
    fn size(&self) -> f32 {
        (self.to - self.from).abs()
    }
}

impl<'a> Comparison<'a> {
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

    fn causes(&self) -> Vec<Cause<'a>> {
        if let Some(cause) = self.reach() {
            return vec![cause];
        }

        let plain_changes = [
            self.copies(),
            self.filling(),
            self.vdevs(),
            self.firmware(),
            self.rates(),
            self.spares(),
        ];
        let mut causes: Vec<Cause> = plain_changes.into_iter().flatten().collect();
        causes.truncate(MOST_CAUSES);

        // The times move with most of those changes, so they are named only when nothing else is.
        if causes.is_empty() {
            let time = self.wait().or_else(|| self.repair_time());
            causes.push(time.unwrap_or(Cause::Unexplained));
        }
        causes
    }

    fn reach(&self) -> Option<Cause<'a>> {
        if self.before.is_unavailable == self.after.is_unavailable {
            None
        } else if self.after.is_unavailable {
            Some(Cause::DataOutOfReach)
        } else {
            Some(Cause::DataInReach)
        }
    }

    /// Drives that stopped, or began, to hold a full copy.
    fn copies(&self) -> Option<Cause<'a>> {
        let Self { before, after, .. } = *self;
        let lost = before.holders_not_in(after);
        let gained = after.holders_not_in(before);
        let has_lost = !lost.is_empty();
        let has_gained = !gained.is_empty();

        if has_lost && self.rose() && after.missing > before.missing {
            Some(Cause::DroppedOut(lost))
        } else if has_gained && !self.rose() && after.missing < before.missing {
            Some(Cause::Restored(gained))
        } else if has_lost && has_gained {
            Some(Cause::Swapped { gained, lost })
        } else if has_lost && (self.rose() || after.vdevs < before.vdevs) {
            Some(Cause::LeftPool(lost))
        } else if has_gained && after.vdevs == before.vdevs && after.missing == before.missing {
            Some(Cause::JoinedPool(gained))
        } else {
            None
        }
    }

    fn filling(&self) -> Option<Cause<'a>> {
        let Self { before, after, .. } = *self;
        let has_begun = after.filling > before.filling;
        let has_stopped = after.filling < before.filling && after.untended() > before.untended();

        match self.direction {
            Direction::Rose => has_stopped.then_some(Cause::ResilverStopped),
            Direction::Fell => has_begun.then_some(Cause::ResilverBegan),
        }
    }

    fn vdevs(&self) -> Option<Cause<'a>> {
        let added = self.after.vdevs.saturating_sub(self.before.vdevs);
        (self.rose() && added > 0).then_some(Cause::VdevsAdded(added))
    }

    /// A deadline moves the 30-day risk only once it is within those days.
    fn firmware(&self) -> Option<Cause<'a>> {
        let deadline = self.pool.firmware_deadline()?;
        let is_near = deadline.hours_left? <= Hours::MONTH;
        (self.rose() && is_near).then_some(Cause::Firmware(deadline))
    }

    fn rates(&self) -> Option<Cause<'a>> {
        let moves: Vec<RateMove> = vital_drives(self.pool)
            .filter_map(|drive| self.rate_move(drive))
            .collect();
        let largest = moves
            .iter()
            .max_by(|one, other| one.size().total_cmp(&other.size()))?;

        Some(Cause::Rate {
            drive: largest.drive,
            from: Afr(largest.from.into()),
            to: Afr(largest.to.into()),
            others: moves.len() - 1,
        })
    }

    fn rate_move(&self, drive: &'a DriveReport) -> Option<RateMove<'a>> {
        let from = *self.before.rates.get(&drive.leaf.id)?;
        let to = *self.after.rates.get(&drive.leaf.id)?;
        self.is_notable(from, to)
            .then_some(RateMove { drive, from, to })
    }

    fn spares(&self) -> Option<Cause<'a>> {
        let had_spare = self.before.spares > 0;
        let has_spare = self.after.spares > 0;

        match self.direction {
            Direction::Rose => (had_spare && !has_spare).then_some(Cause::NoSpareFree),
            Direction::Fell => (has_spare && !had_spare).then_some(Cause::SpareReady),
        }
    }

    /// How long the pool is expected to stay degraded.
    fn wait(&self) -> Option<Cause<'a>> {
        if !self.is_notable(self.before.whole_in_hours?, self.after.whole_in_hours?) {
            return None;
        }

        let is_resilvering = self.after.filling > 0;
        Some(match self.direction {
            Direction::Rose if is_resilvering => Cause::ResilverSlowed,
            Direction::Rose => Cause::UnreplacedForLonger,
            Direction::Fell if is_resilvering => Cause::ResilverNearerEnd,
            Direction::Fell => Cause::RepairSooner,
        })
    }

    fn repair_time(&self) -> Option<Cause<'a>> {
        let from = self.before.repair_hours;
        let to = self.after.repair_hours;
        self.is_notable(from, to).then_some(Cause::RepairTime {
            from: Hours(from.into()),
            to: Hours(to.into()),
        })
    }
}
