//! Drives that stop at a fixed power-on hour, laid over a vdev's chance of random failures.

use super::slots::{Content, Slot};
use super::vdev::VdevParts;
use super::{ByHorizon, DriveReport, Figures};
use crate::facts::correlation::Estimate;
use crate::facts::units::{Hours, Probability};
use crate::model::loss::{Member, Return, VdevModel};

/// Drives whose hours are this close count as stopping at once, however quickly one could be replaced.
const TOGETHER: Hours = Hours::MONTH;

/// A time at which one or more of a vdev's drives stop.
struct Outage {
    first: Hours,
    last: Hours,
}

/// When each of a vdev's drives stops, if it does.
pub struct Deadlines<'a> {
    parts: &'a VdevParts<'a>,
    /// In the order of the model's members.
    members: Vec<Option<Hours>>,
    /// In the order of the model's returns: a drive that is being filled can have the fault too.
    returns: Vec<Option<Hours>>,
}

fn hours_left(drive: &DriveReport) -> Option<Hours> {
    drive.drive.firmware_fault.as_ref()?.hours_left
}

impl<'a> Deadlines<'a> {
    /// `None` if no drive of the vdev has one, as is nearly always so.
    pub fn of(parts: &'a VdevParts) -> Option<Self> {
        parts.drives.iter().find_map(hours_left)?;

        let of_leaf = |leaf: usize| hours_left(&parts.drives[leaf]);
        let of_newcomer = |slot: &Slot| {
            slot.leaves
                .clone()
                .filter(|&leaf| parts.slots.contents[leaf] != Content::Missing)
                .find_map(of_leaf)
        };
        Some(Self {
            parts,
            members: parts
                .holders
                .iter()
                .map(|holder| of_leaf(holder.leaves[0]))
                .collect(),
            returns: parts.missing_slots().map(of_newcomer).collect(),
        })
    }

    /// `random` is `model`'s own chance of loss.
    fn added_to(&self, random: ByHorizon, model: &VdevModel) -> ByHorizon {
        let with = |random: Probability, horizon| {
            Probability::any([random, self.loss_within(model, horizon)])
        };
        ByHorizon {
            day: with(random.day, Hours::DAY),
            month: with(random.month, Hours::MONTH),
            year: with(random.year, Hours::YEAR),
        }
    }

    /// Keeps the pool's other figures from promising more than this vdev's deadlines allow.
    pub fn bound(&self, figures: &mut Figures, model: &VdevModel) {
        if let Some(time) = self.certain_loss_after(model) {
            figures.mttdl_hours = figures.mttdl_hours.min(time);
        }
        // Once restored, it no longer misses the slots that it misses now.
        let returns = model
            .returns
            .iter()
            .map(|slot| Return {
                after: Hours::ZERO,
                ..*slot
            })
            .collect();
        if let Some(time) = self.certain_loss_after(&VdevModel {
            returns,
            ..model.clone()
        }) {
            figures.restored_mttdl_hours = figures.restored_mttdl_hours.min(time);
        }
        if let Some(end) = figures.whole_in {
            let during = self.loss_within(model, end);
            figures.incident_loss_probability =
                Probability::any([figures.incident_loss_probability, during]);
        }
        let unrepaired = &mut figures.unrepaired_annual_loss_probability;
        unrepaired.0 = unrepaired
            .0
            .max(self.loses_unrepaired_within(model, Hours::YEAR).0);
    }

    /// The chance of loss during the outages that begin within `horizon`.
    fn loss_within(&self, model: &VdevModel, horizon: Hours) -> Probability {
        let loss_in = |outage: &Outage| match self.model_during(outage, model) {
            Some(weakened) => {
                weakened.loss_within((horizon - outage.first).min(self.length_of(outage)))
            }
            None => Probability::CERTAIN,
        };
        Probability::any(self.outages_within(horizon).iter().map(loss_in))
    }

    /// When more drives have stopped at once than the vdev can lose.
    fn certain_loss_after(&self, model: &VdevModel) -> Option<Hours> {
        let is_fatal = |outage: &Outage| self.model_during(outage, model).is_none();
        self.times()
            .into_iter()
            .find(|&time| self.outages_within(time).last().is_some_and(is_fatal))
    }

    /// The chance of loss if no drive is ever replaced, so that it does not matter how far apart they stop.
    fn loses_unrepaired_within(&self, model: &VdevModel, horizon: Hours) -> Probability {
        let mut left = model.clone();
        left.members.clear();
        for (member, stops) in model.members.iter().zip(&self.members) {
            if stops.is_none_or(|time| time > horizon) {
                left.members.push(*member);
            } else if let Some(spare_slots) = left.spare_slots.checked_sub(member.slots) {
                left.spare_slots = spare_slots;
            } else {
                return Probability::CERTAIN;
            }
        }
        left.unrepaired_loss(horizon)
    }

    fn times(&self) -> Vec<Hours> {
        let mut times: Vec<Hours> = self
            .members
            .iter()
            .chain(&self.returns)
            .flatten()
            .copied()
            .collect();
        times.sort_by(|one, other| one.0.total_cmp(&other.0));
        times
    }

    fn outages_within(&self, horizon: Hours) -> Vec<Outage> {
        let mut outages: Vec<Outage> = Vec::new();
        for time in self.times().into_iter().filter(|&time| time <= horizon) {
            match outages.last_mut() {
                Some(outage) if time - outage.last <= TOGETHER.max(self.repair()) => {
                    outage.last = time
                }
                _ => outages.push(Outage {
                    first: time,
                    last: time,
                }),
            }
        }
        outages
    }

    /// No spare is relied on, since it was probably bought with the others.
    fn repair(&self) -> Hours {
        self.parts.repairs.mttr(false)
    }

    fn length_of(&self, outage: &Outage) -> Hours {
        outage.last - outage.first + self.repair()
    }

    /// The vdev from the start of `outage` on, or `None` if that loses it.
    fn model_during(&self, outage: &Outage, model: &VdevModel) -> Option<VdevModel> {
        let stops = |deadline: &Option<Hours>| {
            deadline.is_some_and(|time| outage.first <= time && time <= outage.last)
        };
        let replacement = Return {
            after: self.length_of(outage),
            rates: self.parts.new_drive.outlook(Estimate::Best),
        };
        // A drive that stops by its own clock says nothing about the others, and brings no burst.
        let mut during = VdevModel {
            members: Vec::new(),
            returns: Vec::new(),
            burst_left: 0.0,
            ..model.clone()
        };

        for (member, deadline) in model.members.iter().zip(&self.members) {
            if stops(deadline) {
                during
                    .returns
                    .extend(std::iter::repeat_n(replacement, member.slots));
            } else {
                during.members.push(*member);
            }
        }
        for (slot, deadline) in model.returns.iter().zip(&self.returns) {
            if stops(deadline) {
                during.returns.push(replacement);
            } else if slot.after > outage.first {
                during.returns.push(Return {
                    after: slot.after - outage.first,
                    ..*slot
                });
            } else {
                during.members.push(Member {
                    rates: slot.rates,
                    slots: 1,
                });
            }
        }

        during.spare_slots =
            (model.spare_slots + model.returns.len()).checked_sub(during.returns.len())?;
        Some(during)
    }
}

/// `model`'s chance of loss, `random`, with the deadlines of the vdev's drives.
pub fn with_deadlines(random: ByHorizon, parts: &VdevParts, model: &VdevModel) -> ByHorizon {
    Deadlines::of(parts).map_or(random, |deadlines| deadlines.added_to(random, model))
}
