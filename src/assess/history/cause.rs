//! Why a pool's risk moved, from what the figure rested on before and after.

use super::days::rounded;
use super::events::EventKind;
use crate::assess::pools::{Content, DriveReport};
use crate::assess::report::PoolReport;
use crate::facts::units::{Afr, Hours, Probability};
use crate::view::wording;
use crate::view::wording::rate::main_reason;
use crate::view::words;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A move of the risk by this many times, either way, is an event.
const TOLD_MOVE: f32 = 2.0;
/// A rate or a time that has moved by less is not named as a cause.
const NOTABLE_MOVE: f32 = 1.2;
const MOST_CAUSES: usize = 2;
const MOST_NAMED: usize = 3;

/// What a pool's risk rests on.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Footing {
    /// The chance of loss within 30 days.
    pub risk: f32,
    is_unavailable: bool,
    vdevs: usize,
    missing: usize,
    /// How many of the missing slots are being filled.
    filling: usize,
    spares: usize,
    repair_hours: f32,
    whole_in_hours: Option<f32>,
    /// By id, the rate of each drive that holds a full copy of something that the pool needs.
    rates: BTreeMap<String, f32>,
}

pub struct Move {
    pub kind: EventKind,
    pub text: String,
}

fn vital_drives(pool: &PoolReport) -> impl Iterator<Item = &DriveReport> {
    pool.vital_vdevs().flat_map(|vdev| &vdev.drives)
}

impl Footing {
    pub fn of(pool: &PoolReport) -> Self {
        let gaps = pool.vital_vdevs().flat_map(|vdev| &vdev.gaps);
        let holders = vital_drives(pool).filter(|drive| drive.leaf.content == Some(Content::Full));
        Self {
            risk: rounded(pool.figures.loss_probability.month.0),
            is_unavailable: pool.unavailable,
            vdevs: pool.vital_vdevs().count(),
            missing: pool.missing,
            filling: gaps.filter(|gap| gap.content != Content::Missing).count(),
            spares: pool.spares_available,
            repair_hours: rounded(
                pool.vital_vdevs()
                    .map(|vdev| vdev.mttr_hours.0)
                    .fold(0.0, f64::max),
            ),
            whole_in_hours: pool.figures.whole_in.map(|time| rounded(time.0)),
            rates: holders
                .map(|drive| (drive.leaf.id.clone(), rounded(drive.drive.rating.afr.0)))
                .collect(),
        }
    }
}

/// `None` unless the risk has moved by two times or more.
pub fn of_move(before: &Footing, after: &Footing, pool: &PoolReport) -> Option<Move> {
    let rose = after.risk > before.risk;
    let comparison = Comparison {
        before,
        after,
        pool,
        rose,
    };
    if comparison.factor(before.risk, after.risk) < TOLD_MOVE {
        return None;
    }

    let (kind, verb) = if rose {
        (EventKind::RiskRose, "rose")
    } else {
        (EventKind::RiskFell, "fell")
    };
    let [from, to] = [before, after].map(|footing| words::odds(Probability(footing.risk.into())));
    let cause = comparison.cause();
    let text = if from == to {
        format!("The risk {verb}, and is still {to}, because {cause}.")
    } else {
        format!("The risk {verb} from {from} to {to}, because {cause}.")
    };
    Some(Move { kind, text })
}

/// Each method gives a clause if its part has changed in the way that the risk did.
struct Comparison<'a> {
    before: &'a Footing,
    after: &'a Footing,
    pool: &'a PoolReport,
    rose: bool,
}

impl Comparison<'_> {
    /// How many times a value has moved in the risk's direction.
    fn factor(&self, before: f32, after: f32) -> f32 {
        if self.rose {
            after / before
        } else {
            before / after
        }
    }

    fn cause(&self) -> String {
        match (self.before.is_unavailable, self.after.is_unavailable) {
            (false, true) => return "the pool's data went out of reach".to_owned(),
            (true, false) => return "the pool's data is in reach again".to_owned(),
            _ => {}
        }

        let plain = [
            self.copies(),
            self.filling(),
            self.vdevs(),
            self.firmware(),
            self.rates(),
            self.spares(),
        ];
        let causes: Vec<String> = plain.into_iter().flatten().take(MOST_CAUSES).collect();
        if !causes.is_empty() {
            return causes.join(", and ");
        }

        let unexplained = || {
            "of no one drive: the settings, the drives' ages or the rate tables changed".to_owned()
        };
        self.wait()
            .or_else(|| self.repair_time())
            .unwrap_or_else(unexplained)
    }

    /// Drives that stopped, or began, to hold a full copy.
    fn copies(&self) -> Option<String> {
        let only_in = |one: &Footing, other: &Footing| -> Vec<String> {
            one.rates
                .keys()
                .filter(|id| !other.rates.contains_key(*id))
                .cloned()
                .collect()
        };
        let (lost, gained) = (
            only_in(self.before, self.after),
            only_in(self.after, self.before),
        );
        let counts = (lost.len(), gained.len());
        let [lost, gained] = [lost, gained].map(|ids| words::some_of(ids, MOST_NAMED));

        match counts {
            (1.., _) if self.rose && self.after.missing > self.before.missing => {
                Some(format!("{lost} dropped out"))
            }
            (_, 1..) if !self.rose && self.after.missing < self.before.missing => {
                Some(format!("redundancy is restored on {gained}"))
            }
            (1.., 1..) => Some(format!("{gained} took the place of {lost}")),
            (1.., 0) if self.rose || self.after.vdevs < self.before.vdevs => {
                Some(format!("{lost} left the pool"))
            }
            (0, 1..)
                if self.after.vdevs == self.before.vdevs
                    && self.after.missing == self.before.missing =>
            {
                Some(format!("{gained} joined the pool"))
            }
            _ => None,
        }
    }

    fn filling(&self) -> Option<String> {
        let untended = |footing: &Footing| footing.missing.saturating_sub(footing.filling);
        let (before, after) = (self.before, self.after);
        if !self.rose && after.filling > before.filling {
            return Some("a resilver began".to_owned());
        }
        let has_stopped = after.filling < before.filling && untended(after) > untended(before);
        (self.rose && has_stopped).then(|| "a resilver stopped before its end".to_owned())
    }

    fn vdevs(&self) -> Option<String> {
        let added = self.after.vdevs.saturating_sub(self.before.vdevs);
        (self.rose && added > 0)
            .then(|| format!("the pool gained {}", words::count(added as f64, "vdev")))
    }

    fn firmware(&self) -> Option<String> {
        let deadline = self.pool.firmware_deadline().filter(|_| self.rose)?;
        deadline
            .hours_left
            .is_some_and(|left| left <= Hours::MONTH)
            .then_some(wording::known_bad::deadline(&deadline))
    }

    /// The drive whose rate moved most.
    fn rates(&self) -> Option<String> {
        let rates_of = |drive: &DriveReport| {
            let id = &drive.leaf.id;
            Some([*self.before.rates.get(id)?, *self.after.rates.get(id)?])
        };
        let moved: Vec<(&DriveReport, [f32; 2])> = vital_drives(self.pool)
            .filter_map(|drive| Some((drive, rates_of(drive)?)))
            .filter(|&(_, [before, after])| self.factor(before, after) >= NOTABLE_MOVE)
            .collect();
        let size = |[before, after]: [f32; 2]| (after - before).abs();
        let &(drive, rates) = moved
            .iter()
            .max_by(|one, other| size(one.1).total_cmp(&size(other.1)))?;

        let [from, to] = rates.map(|rate| words::afr(Afr(rate.into())));
        let reason = if self.rose {
            format!(" ({})", main_reason(&drive.drive.rating))
        } else {
            String::new()
        };
        let others = match moved.len() - 1 {
            0 => String::new(),
            others => format!(
                ", with {} moving the same way",
                words::count(others as f64, "more drive")
            ),
        };
        Some(format!(
            "the annual failure rate of {} went from {from} to {to}{reason}{others}",
            drive.tag()
        ))
    }

    fn spares(&self) -> Option<String> {
        match (self.before.spares, self.after.spares) {
            (1.., 0) if self.rose => Some("no hot spare is free any more".to_owned()),
            (0, 1..) if !self.rose => Some("a hot spare is now ready".to_owned()),
            _ => None,
        }
    }

    /// How long the pool is expected to stay degraded.
    fn wait(&self) -> Option<String> {
        let (before, after) = self.before.whole_in_hours.zip(self.after.whole_in_hours)?;
        let clause = match (self.rose, self.after.filling > 0) {
            (true, true) => "the resilver has slowed",
            (true, false) => "a missing drive has gone unreplaced for longer",
            (false, true) => "the resilver is nearer its end",
            (false, false) => "the repair is expected sooner",
        };
        (self.factor(before, after) >= NOTABLE_MOVE).then(|| clause.to_owned())
    }

    fn repair_time(&self) -> Option<String> {
        let (before, after) = (self.before.repair_hours, self.after.repair_hours);
        let [from, to] = [before, after].map(|hours| words::duration(Hours(hours.into())));
        (self.factor(before, after) >= NOTABLE_MOVE)
            .then(|| format!("a repair would now take {to}, and not {from}"))
    }
}
