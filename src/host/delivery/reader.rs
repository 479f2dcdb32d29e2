//! A receiver that gathers: its stories, and the messages that they have given. The state file stores it.

use super::queue::{Counter, Queue};
use crate::assess::alerts::{Notification, Tracker};
use crate::assess::incidents::pace::Pace;
use crate::assess::incidents::situation::{Reading, Situation, subject_of};
use crate::assess::incidents::story::Story;
use crate::assess::incidents::turn::{Step, Turn};
use crate::facts::units::{Hours, Probability};
use crate::read::config::Receiver;
use crate::view::message::Message;
use crate::view::message::compose::compose;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Reader {
    /// By subject.
    stories: BTreeMap<String, Story>,
    pub queue: Queue<Message>,
}

impl Reader {
    /// For a receiver that heard of each alert until now. It is not told again what it knows, and
    /// gets one message for each subject of which it was still `owed` some.
    pub fn adopt(
        receiver: &Receiver,
        owed: &Queue<Notification>,
        tracker: &Tracker,
        counter: &mut Counter,
        clock: Hours,
    ) -> Self {
        let owed_alerts = owed.iter().map(|queued| &queued.notification.alert);
        let subjects: BTreeSet<&str> = tracker.iter().chain(owed_alerts).map(subject_of).collect();

        let mut reader = Self::default();
        for subject in subjects {
            let situation = Situation::of_alerts(subject, tracker, receiver);
            let story = Story::adopt(&situation, clock);
            reader.stories.insert(subject.to_owned(), story);

            let owed_of_subject: Vec<&Notification> = owed
                .iter()
                .map(|queued| &queued.notification)
                .filter(|notification| subject_of(&notification.alert) == subject)
                .collect();
            if let Some(turn) = Turn::overdue(&owed_of_subject, &situation) {
                let message = compose(&turn, &situation);
                reader.queue.push(counter.next_number(), message, clock);
            }
        }
        reader
    }

    /// Moves each story on, and queues the messages that come of it. Gives whether any has changed.
    pub fn gather(
        &mut self,
        receiver: &Receiver,
        reading: Reading,
        last_odds: &BTreeMap<String, Probability>,
        counter: &mut Counter,
    ) -> bool {
        let before = self.stories.clone();
        for subject in reading.tracker.iter().map(subject_of) {
            self.stories.entry(subject.to_owned()).or_default();
        }

        let pace = Pace::of(receiver);
        let clock = reading.memory.clock;
        for (subject, story) in &mut self.stories {
            let situation = Situation::new(subject, reading, receiver);
            let odds = last_odds.get(subject).copied();
            if let Some(turn) = story.advance(&situation, odds, pace, clock) {
                let message = compose(&turn, &situation);
                self.queue
                    .remove_if(|older| is_outdated_by(&older.notification, &message));
                self.queue.push(counter.next_number(), message, clock);
            }
        }

        self.stories.retain(|_, story| !story.is_forgotten());
        self.stories != before
    }

    /// Gives how many messages it removed.
    pub fn remove_obsolete(&mut self, clock: Hours) -> usize {
        let stands = |message: &Message| {
            let subject = message.pool.as_deref().unwrap_or_default();
            let is_open = self.stories.get(subject).is_some_and(Story::is_open);
            is_open && message.step != Step::Resolved
        };
        self.queue.remove_obsolete(stands, clock)
    }
}

/// A reminder that is still waiting adds nothing to a newer message on the same pool.
fn is_outdated_by(older: &Message, newer: &Message) -> bool {
    older.step == Step::Reminder && older.pool == newer.pool
}
