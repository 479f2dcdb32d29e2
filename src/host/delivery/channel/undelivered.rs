//! Why an attempt failed, and what that means for the next.

use std::io::{self, ErrorKind};
use std::time::Duration;

#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct Undelivered {
    pub(super) cause: String,
    /// The receiver refuses this very message, so trying again is no use.
    pub is_final: bool,
    /// The least time that it wants before the next attempt.
    pub wait: Duration,
}

/// A failure that may pass. `cause` speaks of the receiver as "it".
pub fn failed(cause: impl Into<String>) -> Undelivered {
    Undelivered {
        cause: cause.into(),
        is_final: false,
        wait: Duration::ZERO,
    }
}

pub fn timed_out() -> Undelivered {
    failed("it gave no answer in time")
}

pub fn host_not_found() -> Undelivered {
    failed("its host was not found")
}

impl Undelivered {
    pub(super) fn waiting_at_least(mut self, wait: Duration) -> Self {
        self.wait = self.wait.max(wait);
        self
    }
}

impl From<io::Error> for Undelivered {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::TimedOut | ErrorKind::WouldBlock => timed_out(),
            _ => failed(error.to_string()),
        }
    }
}
