//! What a state of format 1 leaves to be done.
//!
//! Those releases queued finished messages in an `outbox`. It is read once, at the first start after
//! the upgrade: the notifier learns what each receiver was told, so that nothing is repeated, and the
//! messages that still waited are sent as they are, before any other.

use crate::assess::alerts::{Firing, Tracker};
use crate::facts::alert::{AlertName, Severity};
use crate::facts::units::{Hours, Probability};
use crate::notify::{Change, Notification, Notifier};
use crate::read::config::{Receiver, ReceiverKind};
use crate::view::message::{Message, Sender, single_alert};
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, VecDeque};

/// The messages that still wait, by [`Receiver::id`]. The state file stores them, and nothing adds to them.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Inherited(BTreeMap<String, VecDeque<Message>>);

impl Inherited {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn count_for(&self, receiver: &Receiver) -> usize {
        self.0.get(&receiver.id).map_or(0, VecDeque::len)
    }

    pub(super) fn oldest(&self, receiver: &Receiver) -> Option<&Message> {
        self.0.get(&receiver.id)?.front()
    }

    pub(super) fn remove_oldest(&mut self, receiver: &Receiver) {
        if let Some(messages) = self.0.get_mut(&receiver.id) {
            messages.pop_front();
        }
        self.0.retain(|_, messages| !messages.is_empty());
    }

    /// Drops the messages of receivers that are gone, or that no longer take any.
    pub fn configure(&mut self, receivers: &[Receiver]) {
        let takes_messages = |id: &String, receiver: &Receiver| {
            let kind = receiver.kind;
            receiver.id == *id
                && !matches!(kind, ReceiverKind::Alertmanager | ReceiverKind::Heartbeat)
        };
        self.0.retain(|id, messages| {
            !messages.is_empty() && receivers.iter().any(|it| takes_messages(id, it))
        });
    }
}

/// A receiver is in one of the two, by its name.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default)]
pub struct Outbox {
    /// Those that heard of each alert. In release 0.1, all did.
    queues: BTreeMap<String, Vec<Queued<AlertChange>>>,
    /// Those that gathered.
    readers: BTreeMap<String, Gathering>,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
struct Queued<T> {
    notification: T,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
struct AlertChange {
    change: Change,
    #[serde(flatten)]
    firing: Firing,
    /// The severity that it had before, if that differs.
    was: Option<Severity>,
}

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default)]
struct Gathering {
    /// By the pool's name, or the empty name for the monitor.
    stories: BTreeMap<String, Story>,
    queue: Vec<Queued<Message>>,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
struct Story {
    #[serde(default)]
    marks: Vec<StoryMark>,
    /// `None` after the all-clear.
    incident: Option<OpenStory>,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
struct StoryMark {
    concern: Marked,
    is_told_gone: bool,
}

/// The other marks were for slots and drives, which the alerts' words name too.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(untagged)]
enum Marked {
    Alert { alert: (AlertName, Severity) },
    Other(IgnoredAny),
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
struct OpenStory {
    lead: Firing,
    last_told: Hours,
    odds_told: Option<Probability>,
}

/// What the migration works on.
pub struct Heir<'a> {
    pub notifier: &'a mut Notifier,
    pub tracker: &'a Tracker,
    pub sender: &'a Sender,
    pub clock: Hours,
}

impl Outbox {
    pub fn migrate(mut self, receivers: &[Receiver], mut heir: Heir) -> Inherited {
        let mut inherited = Inherited::default();
        for receiver in receivers {
            let mut messages = VecDeque::new();
            if let Some(queue) = self.queues.remove(&receiver.name) {
                messages.extend(heir.take_queue(receiver, queue));
            }
            if let Some(gathering) = self.readers.remove(&receiver.name) {
                for (subject, story) in gathering.stories {
                    heir.take_story(receiver, &subject, story);
                }
                messages.extend(gathering.queue.into_iter().map(|it| it.notification));
            }
            inherited.0.insert(receiver.id.clone(), messages);
        }
        inherited.configure(receivers);
        inherited
    }
}

impl Heir<'_> {
    /// Gives the messages that are to be sent as they are.
    fn take_queue(&mut self, receiver: &Receiver, queue: Vec<Queued<AlertChange>>) -> Vec<Message> {
        let mut told: Vec<Firing> = self.tracker.firing().cloned().collect();
        told.retain(|firing| receiver.wants(firing.alert.severity));
        self.notifier.inherit(receiver, &told, self.clock, None);

        let changes = queue.into_iter().map(|queued| queued.notification);
        if !receiver.gathers() && receiver.kind != ReceiverKind::Alertmanager {
            return changes
                .map(|it| it.message(receiver, self.sender))
                .collect();
        }
        // These take no message for each alert, so the notifier makes up for what they have missed.
        for AlertChange { change, firing, .. } in changes {
            self.notifier.inherit_untold(receiver, &firing, change);
        }
        Vec::new()
    }

    fn take_story(&mut self, receiver: &Receiver, subject: &str, story: Story) {
        let Some(open) = story.incident else {
            return;
        };
        let was_told = |firing: &&Firing| {
            let alert = &firing.alert;
            let marked = Marked::Alert {
                alert: (alert.name, alert.severity),
            };
            let mut marks = story.marks.iter();
            alert.pool.as_deref().unwrap_or_default() == subject
                && marks.any(|mark| mark.concern == marked && !mark.is_told_gone)
        };

        // The lead may have ended since, and then its end is still to be told.
        let mut told = vec![open.lead];
        told.extend(self.tracker.firing().filter(was_told).cloned());
        self.notifier
            .inherit(receiver, &told, open.last_told, open.odds_told);
    }
}

impl AlertChange {
    /// To a receiver of critical alerts only, one that has eased is over.
    fn message(self, receiver: &Receiver, sender: &Sender) -> Message {
        let alert = self.firing.alert.clone();
        let Some(was) = self.was.filter(|_| !receiver.wants(alert.severity)) else {
            let notification = Notification::of_one(self.change, self.firing);
            return single_alert::message(&notification, None, sender);
        };

        let notification = Notification {
            severity: was,
            ..Notification::of_one(Change::Resolved, self.firing)
        };
        single_alert::message(&notification, Some(&alert), sender)
    }
}
