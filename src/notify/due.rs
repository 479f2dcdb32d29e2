//! What is due to a receiver: what it must know now, less what it has confirmed.
//!
//! Bad news is due at once, and good news once it has lasted. So the last message never shows a
//! pool as safer than it is, however often a drive comes and goes.

use super::incident::{Aspect, Flapping, Incident, Symptom};
use super::notified::{LastMessage, Notified, Picture};
use super::policy::Policy;
use super::situation::Situation;
use crate::assess::alerts::Firing;
use crate::facts::alert::{AlertName, Cause, NamedDrive, Severity, Silence};
use crate::facts::units::{Hours, Probability};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// Why a message is sent. Webhooks get these words.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Change {
    /// Trouble has begun.
    Firing,
    Worse,
    /// Some of the trouble is over, and some is not.
    Eased,
    /// Nothing fires that the receiver wants to hear of.
    Resolved,
    /// Trouble that was over is back. Only gathered messages have this reason and the next two.
    Again,
    /// A resilver has begun to fill a missing slot.
    Repairing,
    /// Something is still critical.
    Reminder,
    /// It is the weekly summary, and no change at all.
    Summary,
}

impl Change {
    pub fn is_bad(self) -> bool {
        matches!(self, Self::Firing | Self::Worse | Self::Again)
    }
}

/// A message that is due, as data. `view::message` puts it into words.
pub struct Notification {
    pub change: Change,
    /// The gravest that the receiver should take the pool to be, or for an all-clear, that it was.
    pub severity: Severity,
    /// The alert that it is mainly about: as it fires now or, if it has ended, as it was told.
    pub lead: Firing,
    pub since: Timestamp,
    /// The alerts that it shows as firing, the most severe first.
    pub shown: Vec<AlertName>,
    /// What the receiver takes to fire and does not, or not at that severity. The gravest first.
    pub ended: Vec<Firing>,
    /// What came and went before the receiver confirmed it. The gravest first.
    pub missed: Vec<Missed>,
    /// Whether the receiver had confirmed nothing of the incident that it missed.
    pub is_first_word: bool,
    /// Whether the receiver takes a drive to be lost.
    pub had_outage: bool,
    /// Whether the lead is about a copy that the pool has since given up.
    pub is_given_up: bool,
    pub odds_before: Option<Probability>,
    pub flapping: Flapping,
}

/// Trouble that is over, and that the receiver never confirmed.
pub struct Missed {
    /// With only those drives that it is no longer about.
    pub firing: Firing,
    /// Whether the alert goes on for other drives, so that only these drives' part in it is over.
    pub goes_on: bool,
}

impl Notification {
    /// A change in one alert that has no past: a test, or what an earlier release had queued.
    pub fn of_one(change: Change, lead: Firing) -> Self {
        let still_fires = change != Change::Resolved;
        Self {
            change,
            severity: lead.alert.severity,
            since: lead.since,
            shown: still_fires.then_some(lead.alert.name).into_iter().collect(),
            lead,
            ended: Vec::new(),
            missed: Vec::new(),
            is_first_word: false,
            had_outage: false,
            is_given_up: false,
            odds_before: None,
            flapping: Flapping::default(),
        }
    }
}

/// Sets one group of alerts beside what one receiver knows of them.
pub struct Comparison<'a> {
    /// The one alert of the group, or `None` if the pool's alerts are gathered.
    pub only: Option<AlertName>,
    pub situation: &'a Situation<'a>,
    pub incident: &'a Incident,
    pub notified: &'a Notified,
    pub policy: &'a Policy,
}

impl<'a> Comparison<'a> {
    pub fn due(&self) -> Option<Notification> {
        let (change, lead) = self
            .bad_news()
            .or_else(|| self.good_news())
            .or_else(|| self.reminder())?;
        Some(self.notification(change, lead))
    }

    fn is_in_group(&self, name: AlertName) -> bool {
        self.only.is_none_or(|only| only == name)
    }

    /// The alerts that a message would show, the most severe first. A muted one causes no message,
    /// but one that goes out anyway must not pass over it.
    fn shown(&self) -> impl Iterator<Item = &'a Firing> {
        self.situation.alerts.iter().copied().filter(|firing| {
            let alert = &firing.alert;
            let is_visible = match alert.silence {
                None => true,
                Some(Silence::Muted) => !self.policy.ends_silenced_alerts,
                Some(Silence::Routine | Silence::Disabled) => false,
            };
            is_visible && self.is_in_group(alert.name) && self.policy.wants(alert)
        })
    }

    /// The alerts that can cause a message.
    fn audible(&self) -> impl Iterator<Item = &'a Firing> {
        self.shown().filter(|it| it.alert.silence.is_none())
    }

    /// All that the receiver may take to be present.
    fn believed(&self) -> impl Iterator<Item = &'a Symptom> {
        let symptoms = self.notified.picture.beliefs.keys();
        symptoms.filter(|symptom| self.is_in_group(symptom.alert))
    }

    fn is_sure_of_any(&self, is_meant: impl Fn(&Symptom) -> bool) -> bool {
        let picture = &self.notified.picture;
        picture.is_sure_of_any(|symptom| self.is_in_group(symptom.alert) && is_meant(symptom))
    }

    fn knows_of_an_outage(&self) -> bool {
        self.is_sure_of_any(|symptom| symptom.alert.is_outage())
    }

    fn is_over(&self, symptom: &Symptom) -> bool {
        let clock = self.situation.clock;
        self.incident.is_over(symptom, self.policy, clock)
    }

    fn has_settled(&self, symptom: &Symptom) -> bool {
        let clock = self.situation.clock;
        self.incident.has_settled(symptom, self.policy, clock)
    }

    // Bad news.

    /// The alerts of which the receiver has yet to hear something, the most severe first.
    pub fn news(&self) -> Vec<&'a Firing> {
        let mut news: Vec<&Firing> = self.audible().collect();
        news.retain(|firing| self.has_grown(firing) || !self.unknown_in(firing).is_empty());

        let is_all_warnings = news.iter().all(|it| it.alert.severity < Severity::Critical);
        if is_all_warnings && self.awaits_the_end_of_an_outage() {
            news.clear();
        }
        news
    }

    fn has_grown(&self, firing: &Firing) -> bool {
        let fires = Symptom::new(firing.alert.name, Aspect::Fires);
        let belief = self.notified.picture.beliefs.get(&fires);
        belief.is_some_and(|told| told.is_sure && firing.alert.has_grown_since(told.value))
    }

    /// The alert's symptoms that the receiver is not sure of, and cannot infer.
    fn unknown_in(&self, firing: &Firing) -> Vec<Symptom> {
        if self.is_aftermath(firing) {
            return Vec::new();
        }

        let mut unknown = Vec::new();
        for (symptom, drive) in self.incident.symptoms_of(&firing.alert) {
            let is_a_repair = drive.is_some_and(|drive| drive.cause == Cause::Repair);
            // A program is told that a slot is missing, and not how its repair goes.
            let is_detail = matches!(symptom.aspect, Aspect::Unrepaired(_)) && !self.policy.gathers;
            if !is_a_repair && !is_detail && !self.notified.picture.is_sure_of(&symptom) {
                unknown.push(symptom);
            }
        }
        unknown
    }

    /// Whether the alert only follows from an outage that the receiver knows of.
    fn is_aftermath(&self, firing: &Firing) -> bool {
        if !self.policy.gathers || !self.knows_of_an_outage() {
            return false;
        }

        let is_known = |drive: &NamedDrive| {
            let lost = Aspect::Drive(drive.tag().to_owned());
            drive.cause == Cause::Repair
                || self.is_sure_of_any(|known| known.alert.is_outage() && known.aspect == lost)
        };
        match firing.alert.name {
            AlertName::ZpoolSpareIdle | AlertName::ZpoolYearlyRiskHigh => true,
            AlertName::ZpoolDeviceFailed => firing.alert.drives.iter().all(is_known),
            _ => false,
        }
    }

    /// Whether the pool has just got its copies back. A warning that comes to light with that, such
    /// as the errors of the drive that returned, can wait for the message that is about to go out.
    fn awaits_the_end_of_an_outage(&self) -> bool {
        let situation = self.situation;
        let mut of_outage = self.believed().filter(|it| it.alert.is_outage()).peekable();
        let is_held = |symptom| self.has_settled(symptom) && !self.is_over(symptom);

        self.policy.gathers
            && situation.is_fresh
            && situation.has_all_copies()
            && !situation.has_outage()
            && of_outage.peek().is_some()
            && !of_outage.any(is_held)
            && self.flapping_among(self.believed()).returns == 0
    }

    fn bad_news(&self) -> Option<(Change, &'a Firing)> {
        let news = self.news();
        // A risk that has only grown is the effect of the other news, if there is any.
        let mut with_new_symptoms = news.iter().filter(|it| !self.unknown_in(it).is_empty());
        let gravest = *with_new_symptoms.next().or(news.first())?;

        // The alerts of an outage are one piece of news, which the gravest of them leads.
        let is_of_outage = |firing: &&Firing| firing.alert.name.is_outage();
        let lead = match self.audible().find(is_of_outage) {
            Some(of_outage) if is_of_outage(&gravest) => of_outage,
            _ => gravest,
        };

        let change = if self.policy.gathers && news.iter().all(|it| self.is_a_return(it)) {
            Change::Again
        } else if self.continues(lead, &news) {
            Change::Worse
        } else {
            Change::Firing
        };
        Some((change, lead))
    }

    fn is_a_return(&self, firing: &Firing) -> bool {
        let unknown = self.unknown_in(firing);
        !unknown.is_empty() && unknown.iter().all(|it| self.incident.has_returned(it))
    }

    /// Whether `news` makes a known incident worse, as opposed to opening another. All that happens
    /// during an outage, or while something is critical, is part of it.
    fn continues(&self, lead: &Firing, news: &[&Firing]) -> bool {
        let is_known = |firing: &Firing| {
            let fires = Symptom::new(firing.alert.name, Aspect::Fires);
            self.notified.picture.is_sure_of(&fires)
        };
        let begins_an_outage = news.iter().any(|it| it.alert.name.is_outage());

        self.knows_of_an_outage()
            || self.is_sure_of_any(|symptom| symptom.aspect == Aspect::Critical)
            || (is_known(lead) && !begins_an_outage)
    }

    // Good news.

    fn good_news(&self) -> Option<(Change, &'a Firing)> {
        let situation = self.situation;
        // A pool that is out of reach sheds some alerts, and looks no better for it.
        if self.policy.gathers && (!situation.is_fresh || situation.is_unavailable()) {
            return None;
        }
        if let Some(lead) = self.outage_whose_repair_has_begun() {
            return Some((Change::Repairing, lead));
        }

        // What ends within moments of one another is told together.
        let is_unsettled = |it: &Symptom| !self.incident.is_present(it) && !self.has_settled(it);
        let has_an_end = self.believed().any(|it| self.is_a_notable_end(it));
        let is_told_now = has_an_end && !self.believed().any(is_unsettled);
        if !is_told_now && !self.has_missed_what_is_over() && !self.must_withdraw() {
            return None;
        }

        match self.shown().next() {
            Some(gravest) => Some((Change::Eased, gravest)),
            None => Some((Change::Resolved, self.what_is_resolved()?)),
        }
    }

    fn outage_whose_repair_has_begun(&self) -> Option<&'a Firing> {
        let has_begun = |symptom: &Symptom| {
            let Aspect::Unrepaired(drive) = &symptom.aspect else {
                return false;
            };
            let lost = Symptom::new(symptom.alert, Aspect::Drive(drive.clone()));
            // A drive that flaps begins a resilver at each return.
            let is_believable = !self.incident.has_flapped(symptom) || self.is_over(symptom);
            self.incident.is_present(&lost) && !self.incident.is_present(symptom) && is_believable
        };
        if !self.policy.gathers || !self.believed().any(has_begun) {
            return None;
        }
        self.audible().find(|it| it.alert.name.is_outage())
    }

    /// Whether the symptom is over, and that leaves the last message untrue.
    fn is_a_notable_end(&self, symptom: &Symptom) -> bool {
        let is_notable = match symptom.aspect {
            Aspect::Unrepaired(_) => false,
            Aspect::Drive(_) if !self.policy.gathers => false,
            _ => !self.is_overshadowed(symptom),
        };
        is_notable && self.is_over(symptom)
    }

    /// The risk falls and a spare is taken in the course of any repair. That is no news while the
    /// outage lasts, unless the pool is then no longer critical.
    fn is_overshadowed(&self, symptom: &Symptom) -> bool {
        let overshadows = |other: &Symptom| {
            let is_as_grave =
                symptom.aspect != Aspect::Critical || other.aspect == Aspect::Critical;
            other.alert.is_outage()
                && !other.alert.follows_from_an_outage()
                && is_as_grave
                && !self.is_over(other)
        };
        symptom.alert.follows_from_an_outage() && self.believed().any(overshadows)
    }

    fn must_withdraw(&self) -> bool {
        self.policy.ends_silenced_alerts
            && self.believed().next().is_some()
            && self.shown().next().is_none()
    }

    /// The alerts that were news, were never confirmed, and are now over or less grave.
    pub fn missed(&self) -> Vec<&'a Firing> {
        let mut missed: Vec<&Firing> = self.notified.unconfirmed.values().collect();
        missed.retain(|it| self.is_in_group(it.alert.name) && !self.gone_from(it).is_empty());
        missed.sort_by_key(|firing| std::cmp::Reverse(firing.alert.severity));
        missed
    }

    fn gone_from(&self, firing: &Firing) -> Vec<Symptom> {
        let symptoms = self.incident.symptoms_of(&firing.alert).into_iter();
        symptoms
            .map(|(symptom, _)| symptom)
            .filter(|symptom| !matches!(symptom.aspect, Aspect::Unrepaired(_)))
            .filter(|symptom| !self.incident.is_present(symptom))
            .collect()
    }

    fn part_that_is_over(&self, missed: &Firing) -> Missed {
        let mut firing = missed.clone();
        let now = self.situation.get(missed.alert.name).map(|now| &now.alert);
        let as_grave = now.filter(|now| now.severity >= missed.alert.severity);
        if let Some(now) = as_grave {
            firing.alert.drives.retain(|drive| !now.names(drive));
        }
        Missed {
            firing,
            goes_on: as_grave.is_some(),
        }
    }

    /// This does not wait for a flapping drive to be steady, since nobody knows of that drive yet.
    fn has_missed_what_is_over(&self) -> bool {
        let has_settled = |it: &&Firing| self.gone_from(it).iter().all(|it| self.has_settled(it));
        self.missed().iter().any(has_settled)
    }

    /// What the receiver takes to fire and does not, or not at that severity. The gravest first.
    fn ended(&self) -> Vec<&'a Firing> {
        let goes_on = |told: &Firing| match self.situation.get(told.alert.name) {
            _ if self.must_withdraw() => false,
            Some(now) => now.alert.severity == told.alert.severity,
            None => false,
        };
        let mut ended: Vec<&Firing> = self.notified.picture.alerts.iter().collect();
        ended.retain(|told| self.is_in_group(told.alert.name) && !goes_on(told));
        ended.sort_by_key(|told| (std::cmp::Reverse(told.alert.severity), told.alert.name));
        ended
    }

    /// `None` if all that the receiver knows of still fires, though it is silenced.
    fn what_is_resolved(&self) -> Option<&'a Firing> {
        let mut candidates = self.ended();
        candidates.extend(self.missed());

        let last_message = self.notified.picture.last_message;
        let last_lead = last_message.map(|message| message.lead);
        let as_last_told = candidates
            .iter()
            .find(|it| Some(it.alert.name) == last_lead);
        as_last_told.or(candidates.first()).copied()
    }

    fn reminder(&self) -> Option<(Change, &'a Firing)> {
        let gravest = self.audible().next()?;
        let silence = self.situation.clock - self.notified.picture.last_message?.sent_at;
        let is_due = self.policy.remind > Hours::ZERO && silence >= self.policy.remind;
        (is_due && gravest.alert.severity == Severity::Critical)
            .then_some((Change::Reminder, gravest))
    }

    // The message, and what it leaves the receiver knowing.

    fn notification(&self, change: Change, lead: &Firing) -> Notification {
        let last_message = self.notified.picture.last_message;
        let goes_on = match change {
            Change::Firing => false,
            Change::Again => self.is_sure_of_any(|_| true),
            _ => true,
        };
        let since = match last_message {
            Some(last) if goes_on && self.policy.gathers => last.since,
            _ => lead.since,
        };
        // Bad news is set against the moment before, and any other against the last message.
        let odds_before = if change.is_bad() {
            self.notified.odds_before
        } else {
            last_message.and_then(|last| last.odds)
        };

        let present = self
            .shown()
            .flat_map(|it| self.incident.symptoms_of(&it.alert));
        let present: Vec<Symptom> = present.map(|(symptom, _)| symptom).collect();
        let missed = self.missed();
        let gravest = self.shown().next().or(missed.first().copied());
        Notification {
            change,
            severity: gravest.unwrap_or(lead).alert.severity,
            lead: lead.clone(),
            since,
            shown: self.shown().map(|firing| firing.alert.name).collect(),
            ended: self.ended().into_iter().cloned().collect(),
            is_first_word: last_message.is_none() && !missed.is_empty(),
            missed: missed
                .into_iter()
                .map(|it| self.part_that_is_over(it))
                .collect(),
            is_given_up: self.situation.has_given_up(&lead.alert),
            had_outage: self.believed().any(|symptom| symptom.alert.is_outage()),
            odds_before,
            flapping: self.flapping_among(self.believed().chain(&present)),
        }
    }

    fn flapping_among<'s>(&self, symptoms: impl Iterator<Item = &'s Symptom>) -> Flapping {
        self.incident.flapping(symptoms, self.policy)
    }

    /// A message shows its whole group, whatever its reason.
    pub fn picture_after(&self, notification: &Notification) -> Picture {
        // An alert that flaps is not taken back at each gap, or each return would be a message. But
        // any message says which drives are missing, so the return of an outage must be told.
        let is_held = |symptom: &Symptom| {
            notification.change != Change::Resolved
                && !symptom.alert.is_outage()
                && !self.incident.is_present(symptom)
                && self.incident.has_flapped(symptom)
                && !self.is_over(symptom)
        };

        let mut picture = self.notified.picture.clone();
        let Picture {
            beliefs, alerts, ..
        } = &mut picture;
        beliefs.retain(|symptom, _| !self.is_in_group(symptom.alert) || is_held(symptom));
        alerts.retain(|told| beliefs.contains_key(&Symptom::new(told.alert.name, Aspect::Fires)));

        for firing in self.shown() {
            picture.show(firing, self.incident, firing.alert.silence.is_none());
        }
        picture.last_message = (!picture.beliefs.is_empty()).then_some(LastMessage {
            lead: notification.lead.alert.name,
            since: notification.since,
            sent_at: self.situation.clock,
            odds: self.situation.odds(),
        });
        picture
    }
}
