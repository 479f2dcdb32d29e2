//! When each receiver is tried. Each has a thread of its own for that, so a dead one delays no other.

use super::channel::{Delivery, Undelivered, deliver};
use super::outbox::{Outbox, concerns_receiver};
use crate::assess::alerts::Tracker;
use crate::facts::units::Hours;
use crate::read::config::{Receiver, ReceiverKind};
use crate::view::message::{Message, Sender};
use crate::view::metrics::ReceiverStatus;
use std::collections::BTreeMap;
use std::time::{Duration, Instant};
use tracing::{info, warn};

const FIRST_RETRY: Duration = Duration::from_secs(1);
const SLOWEST_RETRY: Duration = Duration::from_secs(300);
/// Alertmanager forgets its alerts when it restarts.
const RESEND_EVERY: Duration = Duration::from_secs(60);
/// Healthchecks records up to five pings a minute, and Uptime Kuma expects one by default.
const HEARTBEAT_INTERVAL: Hours = Hours::from_seconds(20.0);

fn heartbeat_interval(receiver: &Receiver) -> Duration {
    receiver.interval.unwrap_or(HEARTBEAT_INTERVAL).duration()
}

/// How an attempt ended.
pub struct Attempt {
    receiver: String,
    /// The number of the last queued item in it, or zero.
    through: u64,
    outcome: Result<(), Undelivered>,
}

struct Batch {
    delivery: Delivery,
    through: u64,
}

/// The connection to one receiver.
#[derive(Default)]
struct Line {
    status: ReceiverStatus,
    is_busy: bool,
    /// `None` if there is no need to wait.
    not_before: Option<Instant>,
    backoff: Duration,
    longest_backoff: Duration,
    last_sent: Option<Instant>,
}

impl Line {
    fn is_free(&self) -> bool {
        !self.is_busy && self.not_before <= Some(Instant::now())
    }

    fn has_been_silent_for(&self, time: Duration) -> bool {
        self.last_sent.is_none_or(|sent| sent.elapsed() >= time)
    }

    fn succeed(&mut self, name: &str, sent: usize) {
        if self.status.is_up == Some(false) {
            info!("the receiver {name} works again");
        }
        self.status.sent += sent as u64;
        self.backoff = Duration::ZERO;
        self.not_before = None;
        self.last_sent = Some(Instant::now());
    }

    fn fail(&mut self, name: &str, undelivered: &Undelivered, dropped: usize) {
        if self.status.is_up != Some(false) {
            warn!("the receiver {name} fails: {undelivered}");
        }
        self.status.failed += 1;
        self.status.dropped += dropped as u64;
        self.backoff = (self.backoff * 2)
            .max(FIRST_RETRY)
            .min(self.longest_backoff);
        self.not_before = Some(Instant::now() + self.backoff.max(undelivered.wait));
    }
}

/// The attempts that are under way or waiting for their turn.
pub struct Dispatcher {
    sender: Sender,
    lines: BTreeMap<String, Line>,
    /// Whether the pools have been read since the last dispatch.
    has_pulse: bool,
}

impl Dispatcher {
    pub fn new(sender: Sender) -> Self {
        Self {
            sender,
            lines: BTreeMap::new(),
            has_pulse: false,
        }
    }

    /// Takes in the config's receivers, and lets each be tried at once.
    pub fn configure(
        &mut self,
        outbox: &mut Outbox,
        receivers: &[Receiver],
        tracker: &Tracker,
        clock: Hours,
    ) {
        outbox.configure(receivers, tracker, clock);
        self.lines
            .retain(|name, _| receivers.iter().any(|receiver| receiver.name == *name));
        for receiver in receivers {
            let line = self.lines.entry(receiver.name.clone()).or_default();
            line.not_before = None;
            line.longest_backoff = match receiver.kind {
                // A longer silence would be taken for death.
                ReceiverKind::Heartbeat => heartbeat_interval(receiver),
                _ => SLOWEST_RETRY,
            };
        }
    }

    /// Takes in that every pool has just been read. Nothing else makes a heartbeat.
    pub fn note_good_reading(&mut self) {
        self.has_pulse = !self.sender.is_demo;
    }

    /// Starts the attempts that are due, each on a thread that ends by calling `done`.
    pub fn dispatch(
        &mut self,
        outbox: &mut Outbox,
        receivers: &[Receiver],
        tracker: &Tracker,
        done: impl Fn(Attempt) + Clone + Send + 'static,
    ) {
        for receiver in receivers {
            let excess = outbox.remove_excess(&receiver.name);
            let batch = self.next_batch(outbox, receiver, tracker);
            let Some(line) = self.lines.get_mut(&receiver.name) else {
                continue;
            };
            line.status.dropped += excess as u64;
            let Some(Batch { delivery, through }) = batch else {
                continue;
            };

            let receiver = receiver.clone();
            let sender = self.sender.clone();
            let done = done.clone();
            let attempt = move || {
                let outcome = deliver(&receiver, &sender, &delivery);
                done(Attempt {
                    receiver: receiver.name,
                    through,
                    outcome,
                });
            };
            line.is_busy = std::thread::Builder::new()
                .name("notify".into())
                .spawn(attempt)
                .is_ok();
        }
        self.has_pulse = false;
    }

    fn next_batch(&self, outbox: &Outbox, receiver: &Receiver, tracker: &Tracker) -> Option<Batch> {
        let name = &receiver.name;
        let line = self.lines.get(name).filter(|line| line.is_free())?;
        match receiver.kind {
            ReceiverKind::Heartbeat => {
                let is_due =
                    self.has_pulse && line.has_been_silent_for(heartbeat_interval(receiver));
                is_due.then_some(Batch {
                    delivery: Delivery::Heartbeat,
                    through: 0,
                })
            }
            ReceiverKind::Alertmanager => {
                let through = outbox
                    .alerts_for(name)
                    .last()
                    .map_or(0, |queued| queued.number);
                let mut alerts: Vec<_> = outbox
                    .alerts_for(name)
                    .map(|queued| queued.notification.clone())
                    .collect();
                if through > 0 || line.has_been_silent_for(RESEND_EVERY) {
                    alerts.extend(
                        tracker
                            .current()
                            .into_iter()
                            .filter(|firing| concerns_receiver(firing, receiver)),
                    );
                }
                (!alerts.is_empty()).then_some(Batch {
                    delivery: Delivery::Alerts(alerts),
                    through,
                })
            }
            _ if receiver.gathers() => {
                let queued = outbox.messages_for(name).next()?;
                Some(Batch {
                    delivery: Delivery::Message(queued.notification.clone()),
                    through: queued.number,
                })
            }
            _ => {
                let queued = outbox.alerts_for(name).next()?;
                let message = Message::of_alert(&queued.notification, &self.sender, receiver);
                Some(Batch {
                    delivery: Delivery::Message(message),
                    through: queued.number,
                })
            }
        }
    }

    /// Whether the outbox has changed.
    pub fn conclude(
        &mut self,
        outbox: &mut Outbox,
        attempt: Attempt,
        tracker: &Tracker,
        clock: Hours,
    ) -> bool {
        let name = &attempt.receiver;
        let Some(line) = self.lines.get_mut(name) else {
            return false;
        };

        let removed = match &attempt.outcome {
            Ok(()) => {
                let sent = outbox.remove_through(name, attempt.through);
                line.succeed(name, sent);
                sent
            }
            Err(undelivered) => {
                let rejected = if undelivered.is_final {
                    outbox.remove_through(name, attempt.through)
                } else {
                    0
                };
                let dropped = rejected + outbox.remove_obsolete(name, tracker, clock);
                line.fail(name, undelivered, dropped);
                dropped
            }
        };
        line.is_busy = false;
        line.status.is_up = Some(attempt.outcome.is_ok());
        removed > 0
    }

    pub fn is_busy(&self) -> bool {
        self.lines.values().any(|line| line.is_busy)
    }

    /// When a retry is next due.
    pub fn next_retry(&self) -> Option<Instant> {
        self.lines
            .values()
            .filter_map(|line| line.not_before)
            .filter(|&time| time > Instant::now())
            .min()
    }

    pub fn statuses(&self, outbox: &Outbox) -> Vec<ReceiverStatus> {
        let status = |(name, line): (&String, &Line)| ReceiverStatus {
            name: name.clone(),
            queued: outbox.numbers_for(name).len(),
            ..line.status.clone()
        };
        self.lines.iter().map(status).collect()
    }
}
