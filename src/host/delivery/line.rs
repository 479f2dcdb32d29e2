//! The line to one receiver: how its attempts have gone, and when it may be tried next.

use super::channel::Undelivered;
use crate::facts::units::Hours;
use crate::read::config::{Receiver, ReceiverKind};
use crate::view::metrics::ReceiverStatus;
use std::time::{Duration, Instant};
use tracing::{info, warn};

/// The wait after a failure begins with this, and doubles each time up to the next.
const FIRST_RETRY: Duration = Duration::from_secs(1);
const SLOWEST_RETRY: Duration = Duration::from_secs(300);
/// Healthchecks records up to five pings a minute, and Uptime Kuma expects one by default.
const DEFAULT_HEARTBEAT_INTERVAL: Hours = Hours::from_seconds(20.0);

pub fn heartbeat_interval(receiver: &Receiver) -> Duration {
    let interval = receiver.interval.unwrap_or(DEFAULT_HEARTBEAT_INTERVAL);
    interval.duration()
}

#[derive(Default)]
pub struct Line {
    pub status: ReceiverStatus,
    /// Whether an attempt is under way.
    pub is_busy: bool,
    /// `None` if there is no need to wait.
    not_before: Option<Instant>,
    backoff: Duration,
    longest_backoff: Duration,
    last_sent: Option<Instant>,
}

impl Line {
    /// Takes in the receiver's settings, and lets it be tried at once.
    pub fn configure(&mut self, receiver: &Receiver) {
        self.not_before = None;
        self.longest_backoff = match receiver.kind {
            // A longer silence would be taken for death.
            ReceiverKind::Heartbeat => heartbeat_interval(receiver),
            _ => SLOWEST_RETRY,
        };
    }

    pub fn is_free(&self) -> bool {
        !self.is_busy && self.next_retry().is_none()
    }

    /// `None` unless it has to wait.
    pub fn next_retry(&self) -> Option<Instant> {
        self.not_before.filter(|&time| time > Instant::now())
    }

    pub fn has_been_silent_for(&self, time: Duration) -> bool {
        self.last_sent.is_none_or(|sent| sent.elapsed() >= time)
    }

    pub fn note_success(&mut self, name: &str, sent: usize) {
        if self.is_down() {
            info!("the receiver {name} works again");
        }
        self.is_busy = false;
        self.status.is_up = Some(true);
        self.status.sent += sent as u64;

        self.backoff = Duration::ZERO;
        self.not_before = None;
        self.last_sent = Some(Instant::now());
    }

    pub fn note_failure(&mut self, name: &str, undelivered: &Undelivered, dropped: usize) {
        if !self.is_down() {
            warn!("the receiver {name} fails: {undelivered}");
        }
        self.is_busy = false;
        self.status.is_up = Some(false);
        self.status.failed += 1;
        self.status.dropped += dropped as u64;

        let doubled = (self.backoff * 2).max(FIRST_RETRY);
        self.backoff = doubled.min(self.longest_backoff);
        self.not_before = Some(Instant::now() + self.backoff.max(undelivered.wait));
    }

    fn is_down(&self) -> bool {
        self.status.is_up == Some(false)
    }
}
