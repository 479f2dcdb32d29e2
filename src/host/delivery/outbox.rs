//! What each receiver has been told, and has yet to be. The state file stores it.

use super::queue::{Counter, Queue, Queued};
use super::reader::Reader;
use crate::assess::alerts::{Change, Notification, Tracker};
use crate::assess::incidents::situation::Reading;
use crate::facts::units::{Hours, Probability};
use crate::read::config::{Receiver, ReceiverKind};
use crate::view::message::Message;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// For each receiver, so that a dead one cannot make the state grow without end.
const MOST_QUEUED: usize = 200;

/// A receiver is in `queues` or in `readers`, by its name. A heartbeat is in neither.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Outbox {
    last_number: Counter,
    /// Of the receivers that hear of each alert.
    queues: BTreeMap<String, Queue<Notification>>,
    /// The receivers that gather.
    readers: BTreeMap<String, Reader>,
    /// Each pool's chance of loss within 30 days, at the last reading.
    odds: BTreeMap<String, Probability>,
}

impl Outbox {
    /// Takes in the config's receivers. One that is new is told of all that is firing.
    pub(super) fn configure(&mut self, receivers: &[Receiver], tracker: &Tracker, clock: Hours) {
        for receiver in receivers {
            if receiver.gathers() && !self.readers.contains_key(&receiver.name) {
                self.add_reader(receiver, tracker, clock);
            } else if hears_each_alert(receiver) && !self.queues.contains_key(&receiver.name) {
                self.enqueue_for(receiver, &tracker.current(), clock);
            }
        }

        let named = |name: &String| receivers.iter().find(|receiver| receiver.name == *name);
        self.queues
            .retain(|name, _| named(name).is_some_and(hears_each_alert));
        self.readers
            .retain(|name, _| named(name).is_some_and(Receiver::gathers));
    }

    fn add_reader(&mut self, receiver: &Receiver, tracker: &Tracker, clock: Hours) {
        let reader = match self.queues.remove(&receiver.name) {
            Some(owed) => Reader::adopt(receiver, &owed, tracker, &mut self.last_number, clock),
            None => Reader::default(),
        };
        self.readers.insert(receiver.name.clone(), reader);
    }

    /// For the receivers that hear of each alert.
    pub fn enqueue(
        &mut self,
        receivers: &[Receiver],
        notifications: &[Notification],
        clock: Hours,
    ) {
        for receiver in receivers {
            if hears_each_alert(receiver) {
                self.enqueue_for(receiver, notifications, clock);
            }
        }
    }

    fn enqueue_for(&mut self, receiver: &Receiver, notifications: &[Notification], clock: Hours) {
        let queue = self.queues.entry(receiver.name.clone()).or_default();
        for notification in notifications {
            if concerns_receiver(notification, receiver) {
                queue.push(self.last_number.next_number(), notification.clone(), clock);
            }
        }
    }

    /// Moves each story on, for the receivers that gather. Gives whether any has changed.
    pub fn gather(&mut self, receivers: &[Receiver], reading: Reading) -> bool {
        let mut has_changed = false;
        for receiver in receivers {
            if let Some(reader) = self.readers.get_mut(&receiver.name) {
                has_changed |= reader.gather(receiver, reading, &self.odds, &mut self.last_number);
            }
        }

        self.note_odds(reading);
        has_changed
    }

    fn note_odds(&mut self, reading: Reading) {
        self.odds
            .retain(|pool, _| reading.memory.pools.contains_key(pool));
        for pool in reading.report.assessed().filter(|pool| !pool.stale) {
            let odds = pool.figures.loss_probability.month;
            self.odds.insert(pool.name.clone(), odds);
        }
    }

    pub(super) fn alerts_for(&self, name: &str) -> impl Iterator<Item = &Queued<Notification>> {
        self.queues.get(name).into_iter().flat_map(Queue::iter)
    }

    pub(super) fn messages_for(&self, name: &str) -> impl Iterator<Item = &Queued<Message>> {
        let reader = self.readers.get(name);
        reader.into_iter().flat_map(|reader| reader.queue.iter())
    }

    /// Oldest first.
    pub(super) fn numbers_for(&self, name: &str) -> Vec<u64> {
        let of_alerts = self.alerts_for(name).map(|queued| queued.number);
        let of_messages = self.messages_for(name).map(|queued| queued.number);
        of_alerts.chain(of_messages).collect()
    }

    /// This and the next two give how many they removed.
    pub(super) fn remove_through(&mut self, name: &str, number: u64) -> usize {
        let mut removed = 0;
        if let Some(queue) = self.queues.get_mut(name) {
            removed += queue.remove_through(number);
        }
        if let Some(reader) = self.readers.get_mut(name) {
            removed += reader.queue.remove_through(number);
        }
        removed
    }

    pub(super) fn remove_excess(&mut self, name: &str) -> usize {
        let newest_excess = self.numbers_for(name).into_iter().nth_back(MOST_QUEUED);
        newest_excess.map_or(0, |number| self.remove_through(name, number))
    }

    pub(super) fn remove_obsolete(&mut self, name: &str, tracker: &Tracker, clock: Hours) -> usize {
        if let Some(reader) = self.readers.get_mut(name) {
            return reader.remove_obsolete(clock);
        }

        let stands = |notification: &Notification| {
            notification.change != Change::Resolved && tracker.is_firing(&notification.alert)
        };
        let queue = self.queues.get_mut(name);
        queue.map_or(0, |queue| queue.remove_obsolete(stands, clock))
    }
}

/// Whether the alert is, or was until now, severe enough for the receiver.
pub fn concerns_receiver(notification: &Notification, receiver: &Receiver) -> bool {
    receiver.wants(notification.alert.severity)
        || notification.was.is_some_and(|was| receiver.wants(was))
}

fn hears_each_alert(receiver: &Receiver) -> bool {
    !receiver.gathers() && receiver.kind != ReceiverKind::Heartbeat
}
