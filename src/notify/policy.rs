//! How one receiver wants to be told: what Alertmanager calls a route.

use crate::facts::alert::{Alert, Severity};
use crate::facts::units::Hours;
use crate::read::config::{Receiver, ReceiverKind};

const DEFAULT_REMIND: Hours = Hours::DAY;
/// Long enough to see a drive that only blinked fail again, and too short to keep anyone waiting.
const DEFAULT_SETTLE: Hours = Hours::from_seconds(30.0);
const DEFAULT_SETTLE_FLAPPING: Hours = Hours(1.0);

#[derive(Debug, Clone, Copy)]
pub struct Policy {
    /// Whether one message tells of all a pool's alerts, as opposed to one message for each.
    pub gathers: bool,
    /// Whether it is an Alertmanager, which repeats an alert to people until it is told of its end.
    /// So there an alert that is silenced has to end.
    pub ends_silenced_alerts: bool,
    pub min_severity: Severity,
    /// How often critical trouble is told again. Zero for never.
    pub remind: Hours,
    /// How long trouble must stay away to count as over.
    pub settle: Hours,
    /// The same, for trouble that has come back before. `None` if that makes no difference.
    pub settle_flapping: Option<Hours>,
}

impl Policy {
    pub fn of(receiver: &Receiver) -> Self {
        // A program hears of each change as it comes, and does its own waiting.
        let for_a_program = Self {
            gathers: false,
            ends_silenced_alerts: receiver.kind == ReceiverKind::Alertmanager,
            min_severity: receiver.min_severity.unwrap_or(Severity::Warning),
            remind: Hours::ZERO,
            settle: Hours::ZERO,
            settle_flapping: None,
        };
        if !receiver.gathers() {
            return for_a_program;
        }
        Self {
            gathers: true,
            remind: receiver.remind.unwrap_or(DEFAULT_REMIND),
            settle: receiver.settle.unwrap_or(DEFAULT_SETTLE),
            settle_flapping: Some(receiver.settle_flapping.unwrap_or(DEFAULT_SETTLE_FLAPPING)),
            ..for_a_program
        }
    }

    pub fn wants(&self, alert: &Alert) -> bool {
        alert.severity >= self.min_severity
    }
}
