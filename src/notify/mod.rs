//! What each receiver must hear, and has been told.
//!
//! As in Alertmanager, nothing is queued. What is due to a receiver is what it must know now, less
//! what it has confirmed, and a message is composed only when it is sent. A queue has to be capped,
//! and a cap drops news; here a backlog is no longer than the list of incidents, and never out of date.
//!
//! | module | holds |
//! |---|---|
//! | `mute` | which alerts are to cause no message for now |
//! | `situation` | what is wrong with a pool now |
//! | `incident` | how that has come and gone, for all receivers |
//! | `notified` | what one receiver knows of it |
//! | `policy` | how that receiver wants to be told |
//! | `due` | the difference, which is a [`Notification`] |
//! | `summary` | when the weekly summary is due |
//!
//! The daemon calls [`Notifier::observe`] at each refresh, [`Notifier::send`] when a receiver is
//! free, and [`Notifier::confirm`] once it has answered. The state file stores the `Notifier`.

mod due;
mod incident;
mod mute;
mod notified;
mod policy;
mod situation;
mod summary;

pub use due::{Change, Missed, Notification};
pub use mute::{Mutes, Target, Terms};
pub use situation::{Present, Situation};

use crate::assess::alerts::Firing;
use crate::facts::alert::{AlertName, Severity};
use crate::facts::topology::Renames;
use crate::facts::units::{Hours, Probability};
use crate::read::config::{Receiver, ReceiverKind};
use due::Comparison;
use incident::Incident;
use notified::{LastMessage, Notified, Picture};
use policy::Policy;
use serde::{Deserialize, Serialize};
use situation::subject_of;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use summary::SummaryLog;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Notifier {
    /// By the pool's name, and under the empty name for the monitor.
    incidents: BTreeMap<String, Incident>,
    /// By [`Receiver::id`].
    logs: BTreeMap<String, ReceiverLog>,
    /// Each pool's chance of loss within 30 days at the last reading, to set bad news against.
    odds: BTreeMap<String, Probability>,
    /// How often pools have changed their labels in this run.
    #[serde(skip)]
    relabellings: u64,
}

/// What one receiver knows.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct ReceiverLog {
    /// As `incidents`.
    pools: BTreeMap<String, Notified>,
    #[serde(skip_serializing_if = "Option::is_none")]
    summary: Option<SummaryLog>,
    /// The groups that were due at the last look, the most urgent first. It only saves looking
    /// through all pools for each message.
    #[serde(skip)]
    due: VecDeque<Group>,
}

/// The alerts that one message is about.
#[derive(Debug, Clone, PartialEq)]
struct Group {
    subject: String,
    /// `None` if they are gathered.
    only: Option<AlertName>,
}

/// A message on its way.
pub struct Outgoing<'a> {
    pub notification: Notification,
    pub situation: Situation<'a>,
    pub receipt: Receipt,
}

/// What a receiver will know if it confirms a message.
#[derive(Debug)]
pub struct Receipt {
    group: Group,
    picture: Picture,
    /// The news that the message covers.
    covered: Vec<Firing>,
    /// The notifier's, since after another the group's subject may be a different pool.
    relabellings: u64,
}

impl Notifier {
    /// Takes in the config's receivers. One that is new knows nothing, and so is told all that fires.
    pub fn configure(&mut self, receivers: &[Receiver]) {
        let mut earlier = std::mem::take(&mut self.logs);
        for receiver in receivers
            .iter()
            .filter(|it| it.kind != ReceiverKind::Heartbeat)
        {
            let log = earlier.remove(&receiver.id).unwrap_or_default();
            self.logs.insert(receiver.id.clone(), log);
        }
    }

    /// For a state that may be older than the last message. All that fires is then told again.
    pub fn doubt_everything(&mut self) {
        for notified in self
            .logs
            .values_mut()
            .flat_map(|log| log.pools.values_mut())
        {
            notified.picture.doubt(|_| true);
        }
    }

    /// Takes in the notifier of a state that turned up late, so that what its receivers were told
    /// gets an end, and what they were not is still told. It was saved at `saved_at` on this one's
    /// clock, which is `shift` ahead of its own.
    pub fn join(&mut self, mut other: Self, saved_at: Hours, shift: Hours) {
        other.doubt_everything();
        for (id, log) in &mut self.logs {
            for notified in log.pools.values_mut() {
                let last_message = notified.picture.last_message;
                if last_message.is_none_or(|last| last.sent_at < saved_at) {
                    // The other may have sent something since.
                    notified.picture.doubt(|_| true);
                }
            }
            let earlier_log = other.logs.remove(id).unwrap_or_default();
            for (subject, earlier) in earlier_log.pools {
                log.pools.entry(subject).or_default().join(earlier, shift);
            }
            log.summary = SummaryLog::join(log.summary, earlier_log.summary);
        }
    }

    /// What a receiver knows of a pool, it knows under any name. [`observe`](Self::observe) must follow.
    pub fn rename_pools(&mut self, renames: &Renames) {
        self.relabellings += 1;
        renames.apply_to_keys(&mut self.incidents);
        renames.apply_to_keys(&mut self.odds);
        for log in self.logs.values_mut() {
            log.due.clear();
            for (label, notified) in &mut log.pools {
                if renames.0.contains_key(label) {
                    notified.rename(renames);
                }
            }
            renames.apply_to_keys(&mut log.pools);
        }
    }

    /// Takes in a refresh, or only that time has passed. Gives whether anything changed that a
    /// restart should know.
    pub fn observe(&mut self, present: Present, receivers: &[Receiver]) -> bool {
        let mut subjects: BTreeSet<String> = self.incidents.keys().cloned().collect();
        subjects.extend(self.logs.values().flat_map(|log| log.pools.keys().cloned()));
        let firing = present.tracker.firing();
        subjects.extend(firing.map(|firing| subject_of(&firing.alert).to_owned()));

        let mut listeners = Vec::new();
        for (id, log) in &mut self.logs {
            if let Some(receiver) = receivers.iter().find(|receiver| receiver.id == *id) {
                listeners.push((log, Policy::of(receiver)));
            }
        }
        let policies: Vec<Policy> = listeners.iter().map(|(_, policy)| *policy).collect();

        let mut has_changed = false;
        let mut due = vec![Vec::new(); listeners.len()];
        for subject in subjects {
            let situation = Situation::of(&subject, present);
            let earlier = self.incidents.remove(&subject).unwrap_or_default();
            let mut incident = earlier.clone();
            incident.observe(&situation, &policies);
            has_changed |= incident != earlier;

            let last_odds = self.odds.get(&subject).copied();
            for ((log, policy), due) in listeners.iter_mut().zip(&mut due) {
                let mut notified = log.pools.remove(&subject).unwrap_or_default();
                let before = notified.clone();
                if !earlier.is_empty() {
                    // As things stood until now, since a return hides how long it was away.
                    notified.let_lapse(&earlier, &situation, policy);
                }
                notified.recognize_inherited_drives(&incident, &situation);
                note_news(&mut notified, &situation, &incident, policy, last_odds);
                due.extend(due_groups(
                    &subject, &notified, &situation, &incident, policy,
                ));

                has_changed |= notified != before;
                if !notified.is_empty() {
                    log.pools.insert(subject.clone(), notified);
                }
            }
            if !incident.is_empty() {
                self.incidents.insert(subject, incident);
            }
        }

        for ((log, _), mut due) in listeners.into_iter().zip(due) {
            due.sort_by_key(|(urgency, _)| Reverse(*urgency));
            log.due = due.into_iter().map(|(_, group)| group).collect();
        }
        self.note_odds(present);
        has_changed
    }

    fn note_odds(&mut self, present: Present) {
        self.odds
            .retain(|pool, _| present.memory.pools.contains_key(pool));
        for pool in present.report.assessed().filter(|pool| !pool.stale) {
            let odds = pool.figures.loss_probability.month;
            self.odds.insert(pool.name.clone(), odds);
        }
    }

    /// How many messages the receiver has yet to confirm.
    pub fn backlog(&self, receiver: &Receiver) -> usize {
        let log = self.logs.get(&receiver.id);
        log.map_or(0, |log| log.due.len())
    }

    /// The receiver's most urgent message. From here on it may have seen it, and until
    /// [`confirm`](Self::confirm) the message stays due.
    ///
    /// After `failures` in a row the others take turns with it, in case the fault is with that one.
    pub fn send<'a>(
        &mut self,
        receiver: &Receiver,
        present: Present<'a>,
        failures: usize,
    ) -> Option<Outgoing<'a>> {
        let log = self.logs.get_mut(&receiver.id)?;
        while let Some(turn) = failures.checked_rem(log.due.len()) {
            let group = log.due[turn].clone();
            if let Some(outgoing) =
                log.send(group, receiver, &self.incidents, self.relabellings, present)
            {
                return Some(outgoing);
            }
            log.due.remove(turn);
        }
        None
    }

    /// As [`send`](Self::send), for a receiver that takes all its news at once.
    pub fn send_all<'a>(&mut self, receiver: &Receiver, present: Present<'a>) -> Vec<Outgoing<'a>> {
        let Some(log) = self.logs.get_mut(&receiver.id) else {
            return Vec::new();
        };
        let groups = log.due.clone().into_iter();
        groups
            .filter_map(|group| {
                log.send(group, receiver, &self.incidents, self.relabellings, present)
            })
            .collect()
    }

    /// Takes in that the receiver has the message. What has happened since it was sent stays due.
    pub fn confirm(&mut self, receiver: &Receiver, receipt: Receipt, present: Present) {
        let Some(log) = self.logs.get_mut(&receiver.id) else {
            return;
        };
        let Receipt {
            group,
            picture,
            covered,
            relabellings,
        } = receipt;
        if relabellings != self.relabellings {
            return;
        }
        let Some(notified) = log.pools.get_mut(&group.subject) else {
            return;
        };

        notified.picture.take_group(picture, group.only);
        notified
            .unconfirmed
            .retain(|_, news| !covered.contains(news));

        let situation = Situation::of(&group.subject, present);
        let no_incident = Incident::default();
        let incident = self.incidents.get(&group.subject).unwrap_or(&no_incident);
        let policy = Policy::of(receiver);
        notified.let_lapse(incident, &situation, &policy);

        let comparison = Comparison {
            only: group.only,
            situation: &situation,
            incident,
            notified,
            policy: &policy,
        };
        let is_still_due = comparison.due().is_some();
        log.due.retain(|other| *other != group);
        if is_still_due {
            log.due.push_front(group);
        }
    }

    /// Takes in what an earlier release has told a receiver of one pool: `alerts`, and when it last did.
    pub fn inherit(
        &mut self,
        receiver: &Receiver,
        alerts: &[Firing],
        told_at: Hours,
        odds: Option<Probability>,
    ) {
        for firing in alerts {
            let Some(notified) = self.notified_mut(receiver, firing) else {
                return;
            };
            notified.picture.show(firing, &Incident::default(), true);
            notified.picture.last_message.get_or_insert(LastMessage {
                lead: firing.alert.name,
                since: firing.since,
                sent_at: told_at,
                odds,
            });

            let alert = &firing.alert;
            let words = notified.inherited_words.get_or_insert_default();
            *words += &format!(" {} {}", alert.summary, alert.description);
        }
    }

    /// Takes in a change in an alert that an earlier release had yet to deliver.
    pub fn inherit_untold(&mut self, receiver: &Receiver, firing: &Firing, change: Change) {
        let Some(notified) = self.notified_mut(receiver, firing) else {
            return;
        };
        notified.picture.show(firing, &Incident::default(), false);
        if change.is_bad() {
            notified.note_unconfirmed(firing);
        }
    }

    fn notified_mut(&mut self, receiver: &Receiver, about: &Firing) -> Option<&mut Notified> {
        let log = self.logs.get_mut(&receiver.id)?;
        let subject = subject_of(&about.alert).to_owned();
        Some(log.pools.entry(subject).or_default())
    }
}

impl ReceiverLog {
    fn send<'a>(
        &mut self,
        group: Group,
        receiver: &Receiver,
        incidents: &BTreeMap<String, Incident>,
        relabellings: u64,
        present: Present<'a>,
    ) -> Option<Outgoing<'a>> {
        let notified = self.pools.get_mut(&group.subject)?;
        let situation = Situation::of(&group.subject, present);
        let no_incident = Incident::default();
        let comparison = Comparison {
            only: group.only,
            situation: &situation,
            incident: incidents.get(&group.subject).unwrap_or(&no_incident),
            notified,
            policy: &Policy::of(receiver),
        };
        let notification = comparison.due()?;
        let picture = comparison.picture_after(&notification);

        let mut covered: Vec<Firing> = notified.unconfirmed.values().cloned().collect();
        covered.retain(|news| group.only.is_none_or(|only| only == news.alert.name));
        notified.picture.blur_with(&picture);
        Some(Outgoing {
            notification,
            situation,
            receipt: Receipt {
                group,
                picture,
                covered,
                relabellings,
            },
        })
    }
}

/// One for each group in which a receiver hears of the pool.
fn comparisons<'a>(
    notified: &'a Notified,
    situation: &'a Situation,
    incident: &'a Incident,
    policy: &'a Policy,
) -> impl Iterator<Item = Comparison<'a>> {
    let groups: BTreeSet<Option<AlertName>> = if policy.gathers {
        [None].into()
    } else {
        let told = notified
            .picture
            .alerts
            .iter()
            .chain(notified.unconfirmed.values());
        let alerts = situation.alerts.iter().copied().chain(told);
        alerts.map(|firing| Some(firing.alert.name)).collect()
    };
    groups.into_iter().map(move |only| Comparison {
        only,
        situation,
        incident,
        notified,
        policy,
    })
}

/// Keeps each piece of bad news until it is confirmed, in case it ends before it can be sent.
fn note_news(
    notified: &mut Notified,
    situation: &Situation,
    incident: &Incident,
    policy: &Policy,
    last_odds: Option<Probability>,
) {
    let mut news: Vec<Firing> = Vec::new();
    let mut missed = BTreeSet::new();
    for comparison in comparisons(notified, situation, incident, policy) {
        news.extend(comparison.news().into_iter().cloned());
        missed.extend(comparison.missed().iter().map(|firing| firing.alert.name));
    }

    let is_news = |name: &AlertName| news.iter().any(|firing| firing.alert.name == *name);
    notified
        .unconfirmed
        .retain(|name, _| missed.contains(name) || is_news(name));
    if notified.unconfirmed.is_empty() && !news.is_empty() {
        notified.odds_before = last_odds;
    }
    for firing in &news {
        notified.note_unconfirmed(firing);
    }
}

/// Bad news goes before good, and the graver first.
type Urgency = (bool, Severity);

fn due_groups(
    subject: &str,
    notified: &Notified,
    situation: &Situation,
    incident: &Incident,
    policy: &Policy,
) -> Vec<(Urgency, Group)> {
    let mut due = Vec::new();
    for comparison in comparisons(notified, situation, incident, policy) {
        if let Some(notification) = comparison.due() {
            let urgency = (notification.change.is_bad(), notification.severity);
            let group = Group {
                subject: subject.to_owned(),
                only: comparison.only,
            };
            due.push((urgency, group));
        }
    }
    due
}

/// Stores a map as a list of pairs, since a key in JSON can only be a string.
mod pairs {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};
    use std::collections::BTreeMap;

    pub fn serialize<K: Serialize, V: Serialize, S: Serializer>(
        map: &BTreeMap<K, V>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(map)
    }

    pub fn deserialize<'de, K, V, D>(deserializer: D) -> Result<BTreeMap<K, V>, D::Error>
    where
        K: Deserialize<'de> + Ord,
        V: Deserialize<'de>,
        D: Deserializer<'de>,
    {
        let pairs: Vec<(K, V)> = Vec::deserialize(deserializer)?;
        Ok(pairs.into_iter().collect())
    }
}

#[cfg(test)]
mod tests;
