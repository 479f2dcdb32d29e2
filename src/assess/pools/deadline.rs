//! Drives that stop at a fixed power-on hour, laid over a vdev's chance of random failures.
//!
//! Deadlines that are close together make one outage. If more slots stop in an outage than the vdev
//! can lose, loss is certain. Otherwise the vdev is degraded until they are replaced, and that adds
//! the risk of one more repair.
//!
//! Such a fault cannot be put as a rate, since drives that were bought together reach the hour
//! together. A mirror of two with ten days left has its usual chance of loss within a day, and
//! certain loss within 30 days.

use crate::facts::correlation::Estimate;
use crate::facts::units::{Hours, Probability};
use crate::model::drive_rate::Rating;
use crate::model::loss::{Member, Return, VdevModel};
use std::iter;

/// Drives whose hours are this close count as stopping at once, however quickly one could be
/// replaced.
const TOGETHER: Hours = Hours::MONTH;

/// The times from now at which the first and the last of some drives stop.
struct Outage {
    first: Hours,
    last: Hours,
}

impl Outage {
    fn includes(&self, deadline: Option<Hours>) -> bool {
        deadline.is_some_and(|time| self.first <= time && time <= self.last)
    }
}

/// When each of a vdev's drives stops, if it does.
pub struct Deadlines<'a> {
    /// In the order of the model's members.
    pub members: Vec<Option<Hours>>,
    /// In the order of the model's returns: a drive that is being filled can have the fault too.
    pub returns: Vec<Option<Hours>>,
    /// How long it takes to replace a drive that has stopped.
    pub repair_time: Hours,
    /// What replaces it.
    pub new_drive: &'a Rating,
}

impl Deadlines<'_> {
    /// The chance of loss during the outages that begin within `horizon`.
    pub fn loss_within(&self, model: &VdevModel, horizon: Hours) -> Probability {
        let outages = self.outages_within(horizon);
        Probability::any(
            outages
                .iter()
                .map(|outage| self.loss_during(outage, model, horizon)),
        )
    }

    /// When more drives have stopped at once than the vdev can lose.
    pub fn certain_loss_after(&self, model: &VdevModel) -> Option<Hours> {
        let is_fatal = |outage: &Outage| self.model_during(outage, model).is_none();
        let mut times = self.times().into_iter();
        times.find(|&time| self.outages_within(time).last().is_some_and(is_fatal))
    }

    /// The same if the slots that are missing now were back already.
    pub fn certain_loss_once_restored(&self, model: &VdevModel) -> Option<Hours> {
        let mut restored = model.clone();
        for slot in &mut restored.returns {
            slot.after = Hours::ZERO;
        }
        self.certain_loss_after(&restored)
    }

    /// The chance of loss if no drive is ever replaced, so that it does not matter how far apart
    /// they stop.
    pub fn unrepaired_loss(&self, model: &VdevModel, horizon: Hours) -> Probability {
        let mut survivors = model.clone();
        survivors.members.clear();

        for (member, deadline) in model.members.iter().zip(&self.members) {
            if deadline.is_none_or(|time| time > horizon) {
                survivors.members.push(*member);
            } else if let Some(spare_slots) = survivors.spare_slots.checked_sub(member.slots) {
                survivors.spare_slots = spare_slots;
            } else {
                return Probability::CERTAIN;
            }
        }
        survivors.unrepaired_loss(horizon)
    }

    /// Every deadline, the soonest first.
    fn times(&self) -> Vec<Hours> {
        let deadlines = self.members.iter().chain(&self.returns);
        let mut times: Vec<Hours> = deadlines.flatten().copied().collect();
        times.sort_by(|one, other| one.0.total_cmp(&other.0));
        times
    }

    fn outages_within(&self, horizon: Hours) -> Vec<Outage> {
        // A drive that stops before the one before it has been replaced is in the same outage.
        let longest_pause = TOGETHER.max(self.repair_time);

        let mut outages: Vec<Outage> = Vec::new();
        for time in self.times().into_iter().filter(|&time| time <= horizon) {
            match outages.last_mut() {
                Some(outage) if time - outage.last <= longest_pause => outage.last = time,
                _ => outages.push(Outage {
                    first: time,
                    last: time,
                }),
            }
        }
        outages
    }

    /// From the first drive's stop until the last has been replaced.
    fn length_of(&self, outage: &Outage) -> Hours {
        outage.last - outage.first + self.repair_time
    }

    fn loss_during(&self, outage: &Outage, model: &VdevModel, horizon: Hours) -> Probability {
        let exposure = (horizon - outage.first).min(self.length_of(outage));
        match self.model_during(outage, model) {
            Some(weakened) => weakened.loss_within(exposure),
            None => Probability::CERTAIN,
        }
    }

    /// The vdev from the start of `outage` on, or `None` if that loses it.
    ///
    /// The drives that stop become missing slots, and a slot that is back by then becomes a member.
    fn model_during(&self, outage: &Outage, model: &VdevModel) -> Option<VdevModel> {
        let replacement = Return {
            after: self.length_of(outage),
            rates: self.new_drive.outlook(Estimate::Best),
        };
        let mut members = Vec::new();
        let mut returns = Vec::new();

        for (member, &deadline) in model.members.iter().zip(&self.members) {
            if outage.includes(deadline) {
                returns.extend(iter::repeat_n(replacement, member.slots));
            } else {
                members.push(*member);
            }
        }
        for (&Return { after, rates }, &deadline) in model.returns.iter().zip(&self.returns) {
            if outage.includes(deadline) {
                returns.push(replacement);
            } else if after > outage.first {
                let after = after - outage.first;
                returns.push(Return { after, rates });
            } else {
                members.push(Member { rates, slots: 1 });
            }
        }

        let parity = model.spare_slots + model.returns.len();
        Some(VdevModel {
            spare_slots: parity.checked_sub(returns.len())?,
            members,
            returns,
            // A drive that stops by its own clock says nothing of the others, and brings no burst.
            burst_left: 0.0,
            ..*model
        })
    }
}
