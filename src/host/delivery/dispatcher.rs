//! When each receiver is tried, and with what.
//!
//! Each attempt has a thread of its own, so a dead receiver delays no other. A receiver has one
//! attempt at a time, so its messages arrive in order. Its weekly summary has a lane of its own, so
//! one that hangs or is refused delays no alert.

use super::channel::{Delivery, Undelivered, deliver};
use super::inherited::Inherited;
use crate::facts::units::Hours;
use crate::notify::{Notifier, Present, Receipt};
use crate::read::config::{Receiver, ReceiverKind};
use crate::view::message::form::alertmanager;
use crate::view::message::{Message, Sender, summary};
use crate::view::metrics::ReceiverStatus;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use std::collections::BTreeMap;
use std::thread;
use std::time::{Duration, Instant};
use tracing::{error, info, warn};

/// Alertmanager forgets its alerts when it restarts.
const RESEND_EVERY: Duration = Duration::from_secs(60);
/// The wait after a failure begins with this, and doubles each time up to the next.
const FIRST_RETRY: Duration = Duration::from_secs(1);
const SLOWEST_RETRY: Duration = Duration::from_secs(300);
/// Healthchecks records up to five pings a minute, and Uptime Kuma expects one by default.
const DEFAULT_HEARTBEAT_INTERVAL: Hours = Hours::from_seconds(20.0);

/// What says which messages are due, and learns which have arrived.
pub struct Ledger<'a> {
    pub notifier: &'a mut Notifier,
    pub inherited: &'a mut Inherited,
    pub present: Present<'a>,
}

/// What an attempt settles if it succeeds.
enum Carried {
    /// None for a heartbeat, and for alerts that are only renewed.
    News(Vec<Receipt>),
    /// The oldest message that an earlier release had queued.
    Inherited,
    /// With the time at which it was written.
    Summary(Timestamp),
}

/// How an attempt ended.
pub struct Attempt {
    receiver_id: String,
    carried: Carried,
    outcome: Result<(), Undelivered>,
}

pub struct Dispatcher {
    sender: Sender,
    /// By [`Receiver::id`].
    attempts: BTreeMap<String, Attempts>,
    /// Whether the pools have been read since the last dispatch.
    has_pulse: bool,
    /// Read once, since the file that has it may be on a disk that hangs.
    zone: TimeZone,
}

impl Dispatcher {
    pub fn new(sender: Sender) -> Self {
        Self {
            sender,
            attempts: BTreeMap::new(),
            has_pulse: false,
            zone: TimeZone::system(),
        }
    }

    pub fn sender(&self) -> &Sender {
        &self.sender
    }

    pub fn zone(&self) -> &TimeZone {
        &self.zone
    }

    /// Takes in the config's receivers, and lets each be tried at once.
    pub fn configure(&mut self, receivers: &[Receiver]) {
        let is_configured = |id: &String| receivers.iter().any(|receiver| receiver.id == *id);
        self.attempts
            .retain(|id, attempts| attempts.is_busy() || is_configured(id));
        for receiver in receivers {
            let attempts = self.attempts.entry(receiver.id.clone()).or_default();
            attempts.news.not_before = None;
            attempts.summary.not_before = None;
        }
    }

    /// Takes in that every pool has just been read. Nothing else makes a heartbeat.
    pub fn note_good_reading(&mut self) {
        self.has_pulse = !self.sender.is_demo;
    }

    /// Starts the attempts that are due, each on a thread that ends by calling `done`.
    pub fn dispatch(
        &mut self,
        receivers: &[Receiver],
        mut ledger: Ledger,
        done: impl Fn(Attempt) + Clone + Send + 'static,
    ) {
        for receiver in receivers {
            let Some((delivery, carried)) = self.next_for(receiver, &mut ledger) else {
                continue;
            };

            let attempts = self.attempts.entry(receiver.id.clone()).or_default();
            let lane = attempts.lane_of(&carried);
            let (receiver, sender, done) = (receiver.clone(), self.sender.clone(), done.clone());
            let attempt = move || {
                let outcome = deliver(&receiver, &sender, &delivery);
                done(Attempt {
                    receiver_id: receiver.id,
                    carried,
                    outcome,
                });
            };
            // If no thread can be had, the message is still due at the next turn.
            let thread = thread::Builder::new().name("notify".into());
            lane.is_busy = thread.spawn(attempt).is_ok();
        }
        self.has_pulse = false;
    }

    fn next_for(&self, receiver: &Receiver, ledger: &mut Ledger) -> Option<(Delivery, Carried)> {
        let attempts = self.attempts.get(&receiver.id)?;
        if !attempts.news.is_free() {
            return None;
        }
        let news = self.news_for(receiver, &attempts.news, ledger);
        if news.is_some() || !attempts.summary.is_free() {
            return news;
        }

        let Ledger {
            notifier, present, ..
        } = ledger;
        notifier.is_summary_due(receiver).then(|| {
            let settling = notifier.settling_pools(receiver, *present);
            let message = summary::message(present.report, present.memory, &settling);
            (
                Delivery::Message(message),
                Carried::Summary(Timestamp::now()),
            )
        })
    }

    fn news_for(
        &self,
        receiver: &Receiver,
        lane: &Lane,
        ledger: &mut Ledger,
    ) -> Option<(Delivery, Carried)> {
        if let Some(message) = ledger.inherited.oldest(receiver) {
            return Some((Delivery::Message(message.clone()), Carried::Inherited));
        }

        match receiver.kind {
            ReceiverKind::Heartbeat => {
                let is_due = lane.has_been_silent_for(heartbeat_interval(receiver));
                (self.has_pulse && is_due).then(|| (Delivery::Heartbeat, Carried::News(Vec::new())))
            }
            ReceiverKind::Alertmanager => {
                let news = ledger.notifier.send_all(receiver, ledger.present);
                if news.is_empty() && !lane.has_been_silent_for(RESEND_EVERY) {
                    return None;
                }
                let entries = alertmanager::entries(&news, ledger.present.tracker, receiver);
                let receipts: Vec<Receipt> = news.into_iter().map(|it| it.receipt).collect();
                let has_something = !entries.is_empty() || !receipts.is_empty();
                has_something.then_some((Delivery::Alerts(entries), Carried::News(receipts)))
            }
            _ => {
                let outgoing =
                    ledger
                        .notifier
                        .send(receiver, ledger.present, lane.failures_in_a_row)?;
                let message = Message::of(&outgoing, receiver, &self.sender);
                let receipts = vec![outgoing.receipt];
                Some((Delivery::Message(message), Carried::News(receipts)))
            }
        }
    }

    /// Takes in how an attempt ended, and gives whether a receiver has come to know something.
    pub fn conclude(&mut self, attempt: Attempt, receivers: &[Receiver], ledger: Ledger) -> bool {
        let Some(receiver) = receivers.iter().find(|it| it.id == attempt.receiver_id) else {
            self.attempts.remove(&attempt.receiver_id);
            return false;
        };
        let attempts = self.attempts.entry(attempt.receiver_id).or_default();
        let messages = match &attempt.carried {
            Carried::News(receipts) => receipts.len() as u64,
            Carried::Inherited | Carried::Summary(_) => 1,
        };

        match &attempt.outcome {
            Ok(()) => {
                attempts.lane_of(&attempt.carried).note_success();
                attempts.note_success(receiver, messages);
            }
            Err(undelivered) => {
                attempts
                    .lane_of(&attempt.carried)
                    .note_failure(receiver, undelivered);
                attempts.note_failure(receiver, undelivered);
                if !undelivered.is_final {
                    return false;
                }
                // It would stand in the way of all the others for ever.
                error!("a message to {} is dropped: {undelivered}", receiver.name);
                attempts.status.dropped += messages;
            }
        }

        match attempt.carried {
            Carried::Inherited => ledger.inherited.remove_oldest(receiver),
            Carried::Summary(written_at) => ledger.notifier.confirm_summary(receiver, written_at),
            Carried::News(receipts) => {
                for receipt in receipts {
                    ledger.notifier.confirm(receiver, receipt, ledger.present);
                }
            }
        }
        messages > 0
    }

    pub fn is_busy(&self) -> bool {
        self.attempts.values().any(Attempts::is_busy)
    }

    /// When a retry is next due.
    pub fn next_retry(&self) -> Option<Instant> {
        self.attempts
            .values()
            .flat_map(|attempts| [&attempts.news, &attempts.summary])
            .filter_map(Lane::next_retry)
            .min()
    }

    /// `backlog` gives how many messages a receiver has yet to confirm.
    pub fn statuses(
        &self,
        receivers: &[Receiver],
        backlog: impl Fn(&Receiver) -> usize,
    ) -> Vec<ReceiverStatus> {
        let mut statuses = Vec::new();
        for receiver in receivers {
            if let Some(attempts) = self.attempts.get(&receiver.id) {
                statuses.push(ReceiverStatus {
                    name: receiver.name.clone(),
                    queued: backlog(receiver),
                    ..attempts.status.clone()
                });
            }
        }
        statuses.sort_by(|one, other| one.name.cmp(&other.name));
        statuses
    }
}

fn heartbeat_interval(receiver: &Receiver) -> Duration {
    let interval = receiver.interval.unwrap_or(DEFAULT_HEARTBEAT_INTERVAL);
    interval.duration()
}

/// How one receiver's attempts have gone.
#[derive(Default)]
struct Attempts {
    status: ReceiverStatus,
    news: Lane,
    summary: Lane,
}

impl Attempts {
    fn lane_of(&mut self, carried: &Carried) -> &mut Lane {
        match carried {
            Carried::Summary(_) => &mut self.summary,
            _ => &mut self.news,
        }
    }

    fn is_busy(&self) -> bool {
        self.news.is_busy || self.summary.is_busy
    }

    fn is_down(&self) -> bool {
        self.status.is_up == Some(false)
    }

    fn note_success(&mut self, receiver: &Receiver, messages: u64) {
        if self.is_down() {
            info!("the receiver {} works again", receiver.name);
        }
        self.status.is_up = Some(true);
        self.status.sent += messages;
    }

    fn note_failure(&mut self, receiver: &Receiver, undelivered: &Undelivered) {
        if !self.is_down() {
            warn!("the receiver {} fails: {undelivered}", receiver.name);
        }
        self.status.is_up = Some(false);
        self.status.failed += 1;
    }
}

/// Attempts that follow one another, and when the next may begin.
#[derive(Default)]
struct Lane {
    is_busy: bool,
    /// `None` if there is no need to wait.
    not_before: Option<Instant>,
    backoff: Duration,
    failures_in_a_row: usize,
    last_sent: Option<Instant>,
}

impl Lane {
    fn is_free(&self) -> bool {
        !self.is_busy && self.next_retry().is_none()
    }

    /// `None` unless it has to wait.
    fn next_retry(&self) -> Option<Instant> {
        self.not_before.filter(|&time| time > Instant::now())
    }

    fn has_been_silent_for(&self, time: Duration) -> bool {
        self.last_sent.is_none_or(|sent| sent.elapsed() >= time)
    }

    fn note_success(&mut self) {
        self.is_busy = false;
        self.backoff = Duration::ZERO;
        self.failures_in_a_row = 0;
        self.not_before = None;
        self.last_sent = Some(Instant::now());
    }

    fn note_failure(&mut self, receiver: &Receiver, undelivered: &Undelivered) {
        self.is_busy = false;
        self.failures_in_a_row += 1;

        let longest = match receiver.kind {
            // A longer silence would be taken for death.
            ReceiverKind::Heartbeat => heartbeat_interval(receiver),
            _ => SLOWEST_RETRY,
        };
        self.backoff = (self.backoff * 2).max(FIRST_RETRY).min(longest);
        self.not_before = Some(Instant::now() + self.backoff.max(undelivered.wait));
    }
}
