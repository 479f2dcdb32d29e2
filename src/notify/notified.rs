//! What one receiver knows of one pool: Alertmanager's notification log.
//!
//! Knowledge has two grades, because a delivery that fails may still have arrived. Only what a
//! receiver has confirmed spares it bad news. Whatever it may have seen earns it the good news.
//! So in doubt, a thing is repeated.

use super::incident::{Aspect, Incident, Symptom};
use super::pairs;
use super::policy::Policy;
use super::situation::Situation;
use crate::assess::alerts::Firing;
use crate::facts::alert::{AlertName, Silence};
use crate::facts::topology::Renames;
use crate::facts::units::{Hours, Probability};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A receiver's belief that a symptom is present.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Belief {
    /// Whether it confirmed a message that showed the symptom, and nothing since has cast doubt on that.
    pub is_sure: bool,
    /// The alert's value in that message.
    pub value: f64,
}

/// The picture that a receiver has from its messages.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Picture {
    #[serde(with = "pairs")]
    pub beliefs: BTreeMap<Symptom, Belief>,
    /// The alerts behind those, as they were worded, so that their end can be told. One that may
    /// have been shown with either severity stands twice.
    pub alerts: Vec<Firing>,
    pub last_message: Option<LastMessage>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct LastMessage {
    pub lead: AlertName,
    /// When the incident began.
    pub since: Timestamp,
    pub sent_at: Hours,
    pub odds: Option<Probability>,
}

impl Picture {
    pub fn is_sure_of(&self, symptom: &Symptom) -> bool {
        let belief = self.beliefs.get(symptom);
        belief.is_some_and(|belief| belief.is_sure)
    }

    pub fn is_sure_of_any(&self, is_meant: impl Fn(&Symptom) -> bool) -> bool {
        let mut beliefs = self.beliefs.iter();
        beliefs.any(|(symptom, belief)| belief.is_sure && is_meant(symptom))
    }

    /// Takes in that the alert was shown, as it is now.
    pub fn show(&mut self, firing: &Firing, incident: &Incident, is_sure: bool) {
        let alert = &firing.alert;
        for (symptom, _) in incident.symptoms_of(alert) {
            let value = alert.value;
            self.beliefs.insert(symptom, Belief { is_sure, value });
        }
        self.alerts.retain(|shown| shown.alert.name != alert.name);
        self.alerts.push(firing.clone());
    }

    /// Makes this the picture of a receiver that may or may not have got to `other`.
    pub fn blur_with(&mut self, other: &Self) {
        for (symptom, belief) in &mut self.beliefs {
            belief.is_sure &= other.is_sure_of(symptom);
            if let Some(others) = other.beliefs.get(symptom) {
                belief.value = belief.value.min(others.value);
            }
        }
        for (symptom, belief) in &other.beliefs {
            self.beliefs.entry(symptom.clone()).or_insert(Belief {
                is_sure: false,
                ..*belief
            });
        }

        self.add_alerts(&other.alerts);
    }

    fn add_alerts(&mut self, alerts: &[Firing]) {
        let labels = |firing: &Firing| (firing.alert.name, firing.alert.severity);
        for firing in alerts {
            if !self.alerts.iter().any(|own| labels(own) == labels(firing)) {
                self.alerts.push(firing.clone());
            }
        }
    }

    /// Takes from `other` all about one alert, or with `None` about the whole pool.
    pub fn take_group(&mut self, mut other: Self, only: Option<AlertName>) {
        if let Some(only) = only {
            other.beliefs.retain(|symptom, _| symptom.alert == only);
            other.alerts.retain(|told| told.alert.name == only);
            self.beliefs.retain(|symptom, _| symptom.alert != only);
            self.alerts.retain(|told| told.alert.name != only);
            other.beliefs.append(&mut self.beliefs);
            other.alerts.append(&mut self.alerts);
        }
        *self = other;
    }

    pub fn doubt(&mut self, is_meant: impl Fn(&Symptom) -> bool) {
        for (symptom, belief) in &mut self.beliefs {
            belief.is_sure &= !is_meant(symptom);
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Notified {
    pub picture: Picture,
    /// Each alert that was news and has not been confirmed, at its worst. If it ends first, this is
    /// all that is left of it. With one for each name, no outage of a receiver can make it long.
    pub unconfirmed: BTreeMap<AlertName, Firing>,
    /// The chance of loss just before that news.
    pub odds_before: Option<Probability>,
    /// The words of the alerts that an earlier release sent. It did not store their drives, so a
    /// drive that is named here is taken to be known. Dropped at the first fresh reading.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inherited_words: Option<String>,
}

impl Notified {
    pub fn is_empty(&self) -> bool {
        self.picture.beliefs.is_empty() && self.unconfirmed.is_empty()
    }

    /// Adds what only `other` holds, whose clock is `shift` behind.
    pub fn join(&mut self, other: Self, shift: Hours) {
        let picture = &mut self.picture;
        for (symptom, belief) in other.picture.beliefs {
            picture.beliefs.entry(symptom).or_insert(belief);
        }
        picture.add_alerts(&other.picture.alerts);
        let shifted = |last: LastMessage| LastMessage {
            sent_at: last.sent_at + shift,
            ..last
        };
        picture.last_message = picture
            .last_message
            .or(other.picture.last_message.map(shifted));

        for firing in other.unconfirmed.values() {
            self.note_unconfirmed(firing);
        }
        self.odds_before = self.odds_before.or(other.odds_before);
    }

    /// Whoever brings a pool back takes it to be well, told or not. And a mute lets people forget.
    /// So what is over or silenced must be told anew if it is there again.
    pub fn let_lapse(&mut self, incident: &Incident, situation: &Situation, policy: &Policy) {
        if policy.gathers {
            self.drop_accepted_reduction(situation);
        }
        self.picture.doubt(|symptom| {
            let silence = situation.get(symptom.alert).and_then(|it| it.alert.silence);
            matches!(silence, Some(Silence::Muted | Silence::Disabled))
                || incident.is_over(symptom, policy, situation.clock)
        });
    }

    /// That alert ends after a day with nothing changed, which is no news to a person.
    fn drop_accepted_reduction(&mut self, situation: &Situation) {
        let name = AlertName::ZpoolRedundancyReduced;
        let mut told = self.picture.alerts.iter().map(|told| &told.alert);
        let is_accepted = told.any(|it| it.name == name && situation.has_given_up(it));
        if is_accepted && situation.get(name).is_none() {
            self.picture.beliefs.retain(|it, _| it.alert != name);
            self.picture.alerts.retain(|it| it.alert.name != name);
        }
    }

    /// For the log of a pool that is among `renames`.
    pub fn rename(&mut self, renames: &Renames) {
        let alerts = self.picture.alerts.iter_mut();
        for firing in alerts.chain(self.unconfirmed.values_mut()) {
            firing
                .alert
                .pool
                .iter_mut()
                .for_each(|it| renames.apply(it));
        }
        // If it is still gone, that was told of a name which is now another pool's.
        self.picture
            .doubt(|it| it.alert == AlertName::ZpoolVanished);
    }

    pub fn recognize_inherited_drives(&mut self, incident: &Incident, situation: &Situation) {
        let Some(words) = self.inherited_words.take_if(|_| situation.is_fresh) else {
            return;
        };
        for firing in &situation.alerts {
            let fires = Symptom::new(firing.alert.name, Aspect::Fires);
            let Some(&belief) = self.picture.beliefs.get(&fires) else {
                continue;
            };
            for (symptom, drive) in incident.symptoms_of(&firing.alert) {
                if drive.is_some_and(|drive| has_word(&words, drive.tag())) {
                    self.picture.beliefs.insert(symptom, belief);
                }
            }
        }
    }

    pub fn note_unconfirmed(&mut self, firing: &Firing) {
        let Some(earlier) = self.unconfirmed.get_mut(&firing.alert.name) else {
            self.unconfirmed.insert(firing.alert.name, firing.clone());
            return;
        };

        // Its odds change at every refresh, and that must not look like other news.
        let mut drives = earlier.alert.drives.clone();
        let joined = firing.alert.drives.iter();
        drives.extend(joined.filter(|new| !earlier.alert.names(new)).cloned());
        let has_grown = firing.alert.has_grown_since(earlier.alert.value);
        if firing.alert.severity > earlier.alert.severity
            || (firing.alert.severity == earlier.alert.severity && has_grown)
        {
            earlier.alert = firing.alert.clone();
        }
        earlier.alert.drives = drives;
    }
}

fn has_word(text: &str, word: &str) -> bool {
    let is_break = |character: char| character.is_whitespace() || "(),;".contains(character);
    text.split(is_break)
        .any(|found| found.trim_end_matches(['.', ':']) == word)
}
