//! What each receiver has been told, and has yet to be. The state file stores it.

use crate::assess::alerts::{Change, Notification, Tracker};
use crate::assess::incidents::situation::{Reading, Situation, subject};
use crate::assess::incidents::story::{Pace, Story, Turn};
use crate::facts::units::{Hours, Probability};
use crate::read::config::{Receiver, ReceiverKind};
use crate::view::message::compose::compose;
use crate::view::message::{Message, Step};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet, VecDeque};

const MOST_QUEUED: usize = 200;
/// After this long, news of trouble that is over is given up on.
const GIVE_UP_AFTER: Hours = Hours::DAY;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Queued<T> {
    pub number: u64,
    queued: Hours,
    pub notification: T,
}

/// A receiver that gathers.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Reader {
    /// By subject.
    stories: BTreeMap<String, Story>,
    queue: VecDeque<Queued<Message>>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Outbox {
    last_number: u64,
    /// Of the receivers that hear of each alert.
    queues: BTreeMap<String, VecDeque<Queued<Notification>>>,
    readers: BTreeMap<String, Reader>,
    /// Each pool's chance of loss within 30 days, at the last reading.
    odds: BTreeMap<String, Probability>,
}

pub fn concerns_receiver(notification: &Notification, receiver: &Receiver) -> bool {
    receiver.wants(notification.alert.severity)
        || notification.was.is_some_and(|was| receiver.wants(was))
}

fn hears_each_alert(receiver: &Receiver) -> bool {
    !receiver.gathers() && receiver.kind != ReceiverKind::Heartbeat
}

fn push<T>(queue: &mut VecDeque<Queued<T>>, notification: T, last_number: &mut u64, clock: Hours) {
    *last_number += 1;
    queue.push_back(Queued {
        number: *last_number,
        queued: clock,
        notification,
    });
}

/// Gives how many were removed.
fn retain<T>(
    queue: Option<&mut VecDeque<Queued<T>>>,
    keep: impl FnMut(&Queued<T>) -> bool,
) -> usize {
    let Some(queue) = queue else { return 0 };
    let before = queue.len();
    queue.retain(keep);
    before - queue.len()
}

impl Outbox {
    /// Takes in the config's receivers. One that is new is told of all that is firing.
    pub(super) fn configure(&mut self, receivers: &[Receiver], tracker: &Tracker, clock: Hours) {
        for receiver in receivers {
            if receiver.gathers() && !self.readers.contains_key(&receiver.name) {
                self.begin_gathering(receiver, tracker, clock);
            } else if hears_each_alert(receiver) && !self.queues.contains_key(&receiver.name) {
                self.enqueue(std::slice::from_ref(receiver), &tracker.current(), clock);
            }
        }

        let named = |name: &String| receivers.iter().find(|receiver| receiver.name == *name);
        self.queues
            .retain(|name, _| named(name).is_some_and(hears_each_alert));
        self.readers
            .retain(|name, _| named(name).is_some_and(Receiver::gathers));
    }

    /// A receiver that heard of each alert until now is not told again, and gets what it was still owed.
    fn begin_gathering(&mut self, receiver: &Receiver, tracker: &Tracker, clock: Hours) {
        let reader = self.readers.entry(receiver.name.clone()).or_default();
        let Some(queue) = self.queues.remove(&receiver.name) else {
            return;
        };
        let owed: Vec<Notification> = queue
            .into_iter()
            .map(|queued| queued.notification)
            .collect();
        let firing = tracker.current();

        for about in firing
            .iter()
            .chain(&owed)
            .map(subject)
            .collect::<BTreeSet<_>>()
        {
            let situation = Situation::of_alerts(about, tracker, receiver);
            reader
                .stories
                .insert(about.to_owned(), Story::adopt(&situation, clock));

            let owed: Vec<&Notification> =
                owed.iter().filter(|owed| subject(owed) == about).collect();
            if let Some(turn) = overdue_turn(&owed, &situation) {
                push(
                    &mut reader.queue,
                    compose(&turn, &situation),
                    &mut self.last_number,
                    clock,
                );
            }
        }
    }

    /// For the receivers that hear of each alert.
    pub fn enqueue(
        &mut self,
        receivers: &[Receiver],
        notifications: &[Notification],
        clock: Hours,
    ) {
        for receiver in receivers
            .iter()
            .filter(|receiver| hears_each_alert(receiver))
        {
            let queue = self.queues.entry(receiver.name.clone()).or_default();
            for notification in notifications
                .iter()
                .filter(|notification| concerns_receiver(notification, receiver))
            {
                push(queue, notification.clone(), &mut self.last_number, clock);
            }
        }
    }

    /// Moves each story on, for the receivers that gather. Gives whether any has changed.
    pub fn gather(&mut self, receivers: &[Receiver], reading: Reading) -> bool {
        let clock = reading.memory.clock;
        let troubled: BTreeSet<String> = reading
            .tracker
            .current()
            .iter()
            .map(subject)
            .map(str::to_owned)
            .collect();
        let mut has_changed = false;

        for receiver in receivers {
            let Some(Reader { stories, queue }) = self.readers.get_mut(&receiver.name) else {
                continue;
            };
            let before = stories.clone();
            for about in &troubled {
                stories.entry(about.clone()).or_default();
            }

            for (about, story) in stories.iter_mut() {
                let situation = Situation::new(about, reading, receiver);
                let last_odds = self.odds.get(about).copied();
                if let Some(turn) = story.advance(&situation, last_odds, Pace::of(receiver), clock)
                {
                    let message = compose(&turn, &situation);
                    let is_outdated = |older: &Message| {
                        older.step == Step::Reminder && older.pool == message.pool
                    };
                    queue.retain(|queued| !is_outdated(&queued.notification));
                    push(queue, message, &mut self.last_number, clock);
                }
            }
            stories.retain(|_, story| !story.is_forgotten());
            has_changed |= *stories != before;
        }

        self.note_odds(reading);
        has_changed
    }

    fn note_odds(&mut self, reading: Reading) {
        self.odds
            .retain(|pool, _| reading.memory.pools.contains_key(pool));
        for pool in reading.report.assessed().filter(|pool| !pool.stale) {
            self.odds
                .insert(pool.name.clone(), pool.figures.loss_probability.month);
        }
    }

    pub(super) fn alerts_for(&self, name: &str) -> impl Iterator<Item = &Queued<Notification>> {
        self.queues.get(name).into_iter().flatten()
    }

    pub(super) fn messages_for(&self, name: &str) -> impl Iterator<Item = &Queued<Message>> {
        self.readers
            .get(name)
            .into_iter()
            .flat_map(|reader| &reader.queue)
    }

    /// Oldest first.
    pub(super) fn numbers_for(&self, name: &str) -> Vec<u64> {
        let of_alerts = self.alerts_for(name).map(|queued| queued.number);
        of_alerts
            .chain(self.messages_for(name).map(|queued| queued.number))
            .collect()
    }

    /// This and the next two give how many they removed.
    pub(super) fn remove_through(&mut self, name: &str, number: u64) -> usize {
        let messages = self.readers.get_mut(name).map(|reader| &mut reader.queue);
        retain(messages, |queued| queued.number > number)
            + retain(self.queues.get_mut(name), |queued| queued.number > number)
    }

    pub(super) fn remove_excess(&mut self, name: &str) -> usize {
        let newest_excess = self.numbers_for(name).into_iter().nth_back(MOST_QUEUED);
        newest_excess.map_or(0, |number| self.remove_through(name, number))
    }

    pub(super) fn remove_obsolete(&mut self, name: &str, tracker: &Tracker, clock: Hours) -> usize {
        let alerts = retain(self.queues.get_mut(name), |queued| {
            let Notification { alert, change, .. } = &queued.notification;
            let stands = *change != Change::Resolved
                && tracker
                    .severity(alert.name, alert.pool.as_deref())
                    .is_some();
            stands || clock - queued.queued < GIVE_UP_AFTER
        });

        let Some(Reader { stories, queue }) = self.readers.get_mut(name) else {
            return alerts;
        };
        retain(Some(queue), |queued| {
            let Message { pool, step, .. } = &queued.notification;
            let story = stories.get(pool.as_deref().unwrap_or_default());
            let stands = *step != Step::Resolved && story.is_some_and(Story::is_open);
            stands || clock - queued.queued < GIVE_UP_AFTER
        })
    }
}

/// The one message that takes the place of `owed`, which are all about one subject.
fn overdue_turn(owed: &[&Notification], situation: &Situation) -> Option<Turn> {
    let last = owed.last()?;
    let is_owed_bad_news = |firing: &&Notification| {
        let is_bad = |change| matches!(change, Change::Firing | Change::Worse);
        owed.iter()
            .any(|owed| owed.alert.name == firing.alert.name && is_bad(owed.change))
    };

    Some(match situation.alerts.iter().find(is_owed_bad_news) {
        Some(lead) => Turn::overdue(Step::Firing, lead, situation),
        None if situation.alerts.is_empty() => Turn::overdue(Step::Resolved, last, situation),
        None => Turn::overdue(Step::Eased, last, situation),
    })
}
