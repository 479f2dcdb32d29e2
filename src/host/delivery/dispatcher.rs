//! What each receiver is sent next. Each attempt has a thread of its own, so a dead receiver delays no other.

use super::channel::{Delivery, Undelivered, deliver};
use super::line::{Line, heartbeat_interval};
use super::outbox::{Outbox, concerns_receiver};
use crate::assess::alerts::Tracker;
use crate::facts::units::Hours;
use crate::read::config::{Receiver, ReceiverKind};
use crate::view::message::{Message, Sender};
use crate::view::metrics::ReceiverStatus;
use std::collections::BTreeMap;
use std::thread;
use std::time::{Duration, Instant};

/// Alertmanager forgets its alerts when it restarts.
const RESEND_EVERY: Duration = Duration::from_secs(60);
/// Below the number of any queued item.
const NOTHING_QUEUED: u64 = 0;

/// What one attempt carries.
struct Batch {
    delivery: Delivery,
    /// The number of the last queued item in it.
    through: u64,
}

/// How an attempt ended.
pub struct Attempt {
    receiver: String,
    /// As in its batch.
    through: u64,
    outcome: Result<(), Undelivered>,
}

/// The attempts that are under way or waiting for their turn.
pub struct Dispatcher {
    sender: Sender,
    /// By the receiver's name.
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
            line.configure(receiver);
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
            if let Some(batch) = batch {
                line.is_busy = start(batch, receiver.clone(), self.sender.clone(), done.clone());
            }
        }
        self.has_pulse = false;
    }

    fn next_batch(&self, outbox: &Outbox, receiver: &Receiver, tracker: &Tracker) -> Option<Batch> {
        let line = self.lines.get(&receiver.name)?;
        if !line.is_free() {
            return None;
        }

        match receiver.kind {
            ReceiverKind::Heartbeat => self.heartbeat(receiver, line),
            ReceiverKind::Alertmanager => all_alerts(outbox, receiver, tracker, line),
            _ => self.oldest_message(outbox, receiver),
        }
    }

    fn heartbeat(&self, receiver: &Receiver, line: &Line) -> Option<Batch> {
        let is_due = self.has_pulse && line.has_been_silent_for(heartbeat_interval(receiver));
        is_due.then_some(Batch {
            delivery: Delivery::Heartbeat,
            through: NOTHING_QUEUED,
        })
    }

    fn oldest_message(&self, outbox: &Outbox, receiver: &Receiver) -> Option<Batch> {
        if receiver.gathers() {
            let queued = outbox.messages_for(&receiver.name).next()?;
            return Some(Batch {
                delivery: Delivery::Message(queued.notification.clone()),
                through: queued.number,
            });
        }

        let queued = outbox.alerts_for(&receiver.name).next()?;
        let message = Message::of_alert(&queued.notification, &self.sender, receiver);
        Some(Batch {
            delivery: Delivery::Message(message),
            through: queued.number,
        })
    }

    /// Takes in how an attempt ended, and gives whether the outbox has changed.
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

        match &attempt.outcome {
            Ok(()) => {
                let sent = outbox.remove_through(name, attempt.through);
                line.note_success(name, sent);
                sent > 0
            }
            Err(undelivered) => {
                let mut dropped = outbox.remove_obsolete(name, tracker, clock);
                if undelivered.is_final {
                    dropped += outbox.remove_through(name, attempt.through);
                }
                line.note_failure(name, undelivered, dropped);
                dropped > 0
            }
        }
    }

    pub fn is_busy(&self) -> bool {
        self.lines.values().any(|line| line.is_busy)
    }

    /// When a retry is next due.
    pub fn next_retry(&self) -> Option<Instant> {
        self.lines.values().filter_map(Line::next_retry).min()
    }

    pub fn statuses(&self, outbox: &Outbox) -> Vec<ReceiverStatus> {
        self.lines
            .iter()
            .map(|(name, line)| ReceiverStatus {
                name: name.clone(),
                queued: outbox.numbers_for(name).len(),
                ..line.status.clone()
            })
            .collect()
    }
}

/// For Alertmanager: all the changes that are queued, and after them all that is firing.
fn all_alerts(
    outbox: &Outbox,
    receiver: &Receiver,
    tracker: &Tracker,
    line: &Line,
) -> Option<Batch> {
    let mut alerts = Vec::new();
    let mut through = NOTHING_QUEUED;
    for queued in outbox.alerts_for(&receiver.name) {
        alerts.push(queued.notification.clone());
        through = queued.number;
    }

    if through != NOTHING_QUEUED || line.has_been_silent_for(RESEND_EVERY) {
        let firing = tracker.current().into_iter();
        alerts.extend(firing.filter(|firing| concerns_receiver(firing, receiver)));
    }
    (!alerts.is_empty()).then_some(Batch {
        delivery: Delivery::Alerts(alerts),
        through,
    })
}

/// Gives whether a thread could be had for it.
fn start(
    batch: Batch,
    receiver: Receiver,
    sender: Sender,
    done: impl Fn(Attempt) + Send + 'static,
) -> bool {
    let attempt = move || {
        let outcome = deliver(&receiver, &sender, &batch.delivery);
        done(Attempt {
            receiver: receiver.name,
            through: batch.through,
            outcome,
        });
    };
    let builder = thread::Builder::new().name("notify".into());
    builder.spawn(attempt).is_ok()
}
