//! How long a receiver waits before it believes good news, or repeats bad news.

use crate::facts::units::Hours;
use crate::read::config::Receiver;

const DEFAULT_REMIND: Hours = Hours::DAY;
/// Long enough to see a drive that only blinked fail again, and too short to keep anyone waiting.
const DEFAULT_SETTLE: Hours = Hours::from_seconds(30.0);
const DEFAULT_SETTLE_FLAPPING: Hours = Hours(1.0);

#[derive(Clone, Copy)]
pub struct Pace {
    /// How often critical trouble is told again. Zero for never.
    pub(super) remind: Hours,
    /// How long trouble must stay away to count as over.
    pub(super) settle: Hours,
    /// The same, for trouble that has come back before.
    pub(super) settle_flapping: Hours,
}

impl Pace {
    pub fn of(receiver: &Receiver) -> Self {
        Self {
            remind: receiver.remind.unwrap_or(DEFAULT_REMIND),
            settle: receiver.settle.unwrap_or(DEFAULT_SETTLE),
            settle_flapping: receiver.settle_flapping.unwrap_or(DEFAULT_SETTLE_FLAPPING),
        }
    }
}
