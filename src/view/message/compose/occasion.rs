//! What a gathered message is about.

use crate::assess::incidents::concern::is_outage;
use crate::assess::incidents::situation::Situation;
use crate::assess::incidents::turn::{Step, Turn};
use crate::facts::alert::{Alert, AlertName};

pub struct Occasion<'a> {
    pub turn: &'a Turn,
    pub situation: &'a Situation<'a>,
    /// The alert that the message is mainly about.
    pub lead: &'a Alert,
}

impl<'a> Occasion<'a> {
    pub fn new(turn: &'a Turn, situation: &'a Situation) -> Self {
        // Bad news has just set the incident's lead, and an all-clear has no other.
        let current = match turn.step {
            Step::Repairing => situation.firing().find(|alert| is_outage(alert.name)),
            Step::Eased | Step::Reminder => situation.firing().next(),
            Step::Firing | Step::Worse | Step::Again | Step::Resolved => None,
        };
        Self {
            turn,
            situation,
            lead: current.unwrap_or(&turn.incident.lead.alert),
        }
    }

    pub fn is_about_failed_drives(&self) -> bool {
        is_outage(self.lead.name) || self.lead.name == AlertName::ZpoolDeviceFailed
    }

    /// Whether the reader took a drive to be lost, and every slot is full again.
    pub fn is_restored(&self) -> bool {
        self.turn.incident.has_outage && self.situation.has_all_copies()
    }
}
