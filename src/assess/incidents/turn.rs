//! A turn in a story: the reason for a message, and what the message needs to know of the past.

use super::situation::Situation;
use crate::assess::alerts::Notification;
use crate::facts::units::{Hours, Probability};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// Why a message is sent. Only gathered messages have the last three reasons.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Step {
    /// Trouble has begun.
    Firing,
    Worse,
    /// The worst is over, and something lesser stands.
    Eased,
    /// Nothing stands that the receiver wants to hear of.
    Resolved,
    /// Trouble that was over is back.
    Again,
    /// A resilver has begun to fill a missing slot.
    Repairing,
    /// Something is still critical.
    Reminder,
}

/// The part of a story from its bad news to its all-clear. The state file stores it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Incident {
    /// The alert that the reader takes to be the chief trouble.
    pub lead: Notification,
    pub since: Timestamp,
    pub(super) last_told: Hours,
    pub(super) odds_told: Option<Probability>,
    /// Whether the reader takes a drive to be lost.
    pub has_outage: bool,
    /// Whether the reader takes something to be critical.
    pub(super) is_critical: bool,
}

impl Incident {
    pub(super) fn new(lead: &Notification, situation: &Situation, clock: Hours) -> Self {
        Self {
            lead: lead.clone(),
            since: lead.since,
            last_told: clock,
            odds_told: situation.odds(),
            has_outage: situation.has_outage(),
            is_critical: situation.is_critical(),
        }
    }

    /// Takes in that the reader has been told of the end of the worst.
    pub(super) fn ease(&mut self, situation: &Situation) {
        if let Some(gravest) = situation.alerts.first() {
            self.lead = gravest.clone();
        }
        self.has_outage = false;
        self.is_critical = situation.is_critical();
    }
}

/// A reason for a message.
pub struct Turn {
    pub step: Step,
    /// As it stood before good news, and as it stands after any other.
    pub incident: Incident,
    pub odds_before: Option<Probability>,
    pub flapping: Flapping,
}

/// How the trouble has come and gone.
pub struct Flapping {
    /// How often it has come back.
    pub returns: u32,
    /// How long it must now stay away before the all-clear.
    pub proof: Hours,
}

impl Flapping {
    pub(super) const NONE: Self = Self {
        returns: 0,
        proof: Hours::ZERO,
    };
}

impl Turn {
    /// The one turn that takes the place of `owed`: what a reader who heard of each alert until now
    /// was still to be told of this situation's subject.
    pub fn overdue(owed: &[&Notification], situation: &Situation) -> Option<Self> {
        let last_owed = *owed.last()?;
        let is_untold = |firing: &&Notification| {
            owed.iter()
                .any(|owed| owed.alert.name == firing.alert.name && owed.change.is_bad())
        };

        let (step, lead) = match situation.alerts.iter().find(is_untold) {
            Some(gravest_untold) => (Step::Firing, gravest_untold),
            None if situation.alerts.is_empty() => (Step::Resolved, last_owed),
            None => (Step::Eased, last_owed),
        };
        Some(Self {
            step,
            incident: Incident::new(lead, situation, Hours::ZERO),
            odds_before: None,
            flapping: Flapping::NONE,
        })
    }
}
