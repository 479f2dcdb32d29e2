//! What one reader has been told of one pool, and so what is news. The state file stores it.
//!
//! Bad news is told at once, and good news once it has lasted. So the last message never shows a
//! pool as safer than it is, however often a drive comes and goes.

use crate::assess::alerts::Notification;
use crate::assess::incidents::situation::{Concern, Situation, is_outage};
use crate::facts::alert::{AlertName, Severity};
use crate::facts::units::{Hours, Probability};
use crate::read::config::Receiver;
use crate::view::message::Step;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// Trouble that returns within this time is the same trouble.
const MEMORY: Hours = Hours::DAY;

/// A receiver's sense of time.
#[derive(Clone, Copy)]
pub struct Pace {
    /// Zero for never.
    remind: Hours,
    settle: Hours,
    settle_flapping: Hours,
}

impl Pace {
    pub fn of(receiver: &Receiver) -> Self {
        Self {
            remind: receiver.remind.unwrap_or(Hours::DAY),
            settle: receiver.settle.unwrap_or(Hours::from_seconds(30.0)),
            settle_flapping: receiver.settle_flapping.unwrap_or(Hours(1.0)),
        }
    }
}

/// A concern that the reader knows of.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Mark {
    concern: Concern,
    /// The worst figure that they have been told of.
    figure: Option<f64>,
    absent_since: Option<Hours>,
    /// Whether a message has shown it gone, so that its return must be told.
    is_told_gone: bool,
    returns: u32,
    /// The longest that it has stayed away, from its second absence on.
    longest_absence: Hours,
}

impl Mark {
    fn new(concern: Concern, figure: Option<f64>) -> Self {
        Self {
            concern,
            figure,
            absent_since: None,
            is_told_gone: false,
            returns: 0,
            longest_absence: Hours::ZERO,
        }
    }

    /// How long it must stay away to count as over.
    fn proof(&self, pace: Pace) -> Hours {
        match self.returns {
            0 => pace.settle,
            _ => pace
                .settle_flapping
                .max(pace.settle)
                .max((self.longest_absence * 2.0).min(MEMORY)),
        }
    }

    fn is_over(&self, pace: Pace, clock: Hours) -> bool {
        self.absent_since
            .is_some_and(|since| clock - since >= self.proof(pace))
    }

    /// Whether a message may show it gone. One that flaps is not believed at once.
    fn seems_gone(&self, pace: Pace, clock: Hours) -> bool {
        self.absent_since.is_some() && (self.returns == 0 || self.is_over(pace, clock))
    }

    /// Takes in that it holds now, and gives what of that is news.
    fn holds(&mut self, figure: Option<f64>, pace: Pace, clock: Hours) -> Option<Step> {
        let was_over = self.is_told_gone || self.is_over(pace, clock);
        if let Some(since) = self.absent_since.take() {
            if self.returns > 0 {
                self.longest_absence = self.longest_absence.max(clock - since);
            }
            self.returns += 1;
            self.is_told_gone = false;
        }

        let has_grown = figure
            .zip(self.figure)
            .is_some_and(|(now, told)| now >= told * AlertName::WORSE_BY);
        if was_over || has_grown {
            self.figure = figure;
        }
        if was_over {
            Some(Step::Again)
        } else {
            has_grown.then_some(Step::Worse)
        }
    }
}

/// The part of a story from its bad news to its all-clear.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Incident {
    /// The alert that the reader takes to be the chief trouble.
    pub lead: Notification,
    pub since: Timestamp,
    last_told: Hours,
    odds_told: Option<Probability>,
    pub has_outage: bool,
    is_critical: bool,
}

/// A reason for a message.
pub struct Turn {
    pub step: Step,
    /// As it stood before good news, and as it stands after any other.
    pub incident: Incident,
    pub odds_before: Option<Probability>,
    /// How often the trouble has come back.
    pub returns: u32,
    /// How long it must now stay away before the all-clear.
    pub proof: Hours,
}

struct News {
    concern: Concern,
    step: Step,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Story {
    marks: Vec<Mark>,
    incident: Option<Incident>,
    /// The reader was told alert by alert, so the slots that are missing at first sight are no news.
    is_adopted: bool,
}

impl Story {
    /// For a reader who knows the situation from one message for each alert.
    pub fn adopt(situation: &Situation, clock: Hours) -> Self {
        let mark = |concern: Concern| Mark::new(concern.clone(), situation.figure(&concern));
        Self {
            marks: situation.concerns().into_iter().map(mark).collect(),
            incident: situation
                .alerts
                .first()
                .map(|lead| Incident::new(lead, situation, clock)),
            is_adopted: true,
        }
    }

    pub fn is_open(&self) -> bool {
        self.incident.is_some()
    }

    pub fn is_forgotten(&self) -> bool {
        self.marks.is_empty() && !self.is_open()
    }

    /// `last_odds` are those of the reading before this one.
    pub fn advance(
        &mut self,
        situation: &Situation,
        last_odds: Option<Probability>,
        pace: Pace,
        clock: Hours,
    ) -> Option<Turn> {
        self.marks
            .retain(|mark| !mark.is_over(pace, clock - MEMORY));
        let concerns = situation.concerns();
        self.note_absences(&concerns, situation, clock);
        let news = self.note_presences(concerns, situation, pace, clock);

        let (step, odds_before) = match self.bad_news(&news, situation, clock) {
            Some(step) => (step, last_odds),
            None => {
                let step = self
                    .good_news(situation, pace, clock)
                    .or_else(|| self.reminder(situation, pace, clock))?;
                (step, self.incident.as_ref()?.odds_told)
            }
        };

        let flapping = self.decisive_marks().filter(|mark| !mark.is_told_gone);
        let turn = Turn {
            step,
            incident: self.incident.clone()?,
            odds_before,
            returns: flapping.clone().map(|mark| mark.returns).max().unwrap_or(0),
            proof: flapping
                .map(|mark| mark.proof(pace))
                .fold(Hours::ZERO, Hours::max),
        };
        self.note_told(step, situation, pace, clock);
        Some(turn)
    }

    /// The risk can cross its threshold back and forth with a resilver's pace, and that is no flap.
    /// So it decides nothing where the missing slots can.
    fn decisive_marks(&self) -> impl Iterator<Item = &Mark> + Clone {
        let knows_slots = self
            .marks
            .iter()
            .any(|mark| mark.concern.alert() == Some(AlertName::ZpoolSlotMissing));
        self.marks.iter().filter(move |mark| {
            !knows_slots || mark.concern.alert() != Some(AlertName::ZpoolLossRisk)
        })
    }

    fn knows(&self, concern: &Concern) -> bool {
        self.marks.iter().any(|mark| mark.concern == *concern)
    }

    fn note_absences(&mut self, concerns: &[Concern], situation: &Situation, clock: Hours) {
        for mark in &mut self.marks {
            // An alert that is out of sight goes on firing, so its absence can be trusted.
            let can_tell = situation.is_in_sight || mark.concern.alert().is_some();
            if can_tell && !concerns.contains(&mark.concern) {
                mark.absent_since.get_or_insert(clock);
            }
        }
    }

    fn note_presences(
        &mut self,
        concerns: Vec<Concern>,
        situation: &Situation,
        pace: Pace,
        clock: Hours,
    ) -> Vec<News> {
        if concerns
            .iter()
            .any(|concern| matches!(concern, Concern::Slot(_)) && !self.knows(concern))
        {
            // Another drive raises the same alerts again, and that is no flap.
            self.marks
                .retain(|mark| mark.concern.alert().is_none() || !mark.seems_gone(pace, clock));
        }

        let awaits_good_news = self.awaits_good_news(situation);
        let mut news = Vec::new();
        for concern in concerns {
            let figure = situation.figure(&concern);
            let step = match self.marks.iter_mut().find(|mark| mark.concern == concern) {
                Some(mark) => mark.holds(figure, pace, clock),
                None if awaits_good_news && !concern.is_critical() => None,
                None => {
                    self.marks.push(Mark::new(concern.clone(), figure));
                    Some(Step::Firing)
                }
            };
            news.extend(
                step.filter(|_| !self.goes_without_saying(&concern, situation))
                    .map(|step| News { concern, step }),
            );
        }

        self.is_adopted &= !situation.is_in_sight;
        news
    }

    /// Whether the pool has just got its copies back. A warning that comes to light with that, such as
    /// the errors of the drive that returned, can wait for the message that is about to go out.
    fn awaits_good_news(&self, situation: &Situation) -> bool {
        let is_steady = self.decisive_marks().all(|mark| mark.returns == 0);
        self.has_outage() && situation.is_in_sight && situation.has_all_copies() && is_steady
    }

    fn has_outage(&self) -> bool {
        self.incident
            .as_ref()
            .is_some_and(|incident| incident.has_outage)
    }

    fn goes_without_saying(&self, concern: &Concern, situation: &Situation) -> bool {
        self.has_outage()
            && concern
                .alert()
                .map_or(self.is_adopted, |name| situation.is_aftermath(name))
    }

    fn bad_news(&mut self, news: &[News], situation: &Situation, clock: Hours) -> Option<Step> {
        let is_about = |news: &News, name: AlertName| match news.concern.is_outage() {
            true => is_outage(name),
            false => news.concern.alert() == Some(name),
        };
        let is_of_outage = news.iter().any(|news| news.concern.is_outage());
        let lead = situation
            .alerts
            .iter()
            .find(|firing| news.iter().any(|news| is_about(news, firing.alert.name)))?;

        let goes_on = self.incident.as_ref().filter(|incident| {
            incident.has_outage
                || (!is_of_outage
                    && incident.lead.alert.name == lead.alert.name
                    && !is_new(news, lead))
        });
        let step = match goes_on {
            _ if news.iter().all(|news| news.step == Step::Again) => Step::Again,
            Some(_) => Step::Worse,
            None => Step::Firing,
        };

        let since = goes_on.map_or(lead.since, |incident| incident.since);
        let earlier = self.incident.take();
        let mut incident = Incident {
            since,
            ..Incident::new(lead, situation, clock)
        };
        incident.has_outage |= earlier.as_ref().is_some_and(|earlier| earlier.has_outage);
        incident.is_critical |= earlier.is_some_and(|earlier| earlier.is_critical);
        self.incident = Some(incident);
        Some(step)
    }

    fn good_news(&self, situation: &Situation, pace: Pace, clock: Hours) -> Option<Step> {
        let incident = self.incident.as_ref().filter(|_| situation.is_in_sight)?;
        let are_over = |is_meant: fn(&Concern) -> bool| {
            self.decisive_marks()
                .filter(|mark| is_meant(&mark.concern))
                .all(|mark| mark.is_over(pace, clock))
        };
        let is_being_filled = |mark: &Mark| {
            matches!(mark.concern, Concern::Empty(_))
                && !mark.is_told_gone
                && mark.seems_gone(pace, clock)
        };

        if situation.alerts.is_empty() {
            are_over(|_| true).then_some(Step::Resolved)
        } else if are_over(Concern::is_outage) {
            let has_eased =
                incident.has_outage || (incident.is_critical && are_over(Concern::is_critical));
            has_eased.then_some(Step::Eased)
        } else {
            let has_begun = situation.has_outage() && situation.is_resilvering();
            (has_begun && self.marks.iter().any(is_being_filled)).then_some(Step::Repairing)
        }
    }

    fn reminder(&self, situation: &Situation, pace: Pace, clock: Hours) -> Option<Step> {
        let silence = clock - self.incident.as_ref()?.last_told;
        (situation.is_critical() && pace.remind > Hours::ZERO && silence >= pace.remind)
            .then_some(Step::Reminder)
    }

    /// A message shows the whole situation, whatever its reason.
    fn note_told(&mut self, step: Step, situation: &Situation, pace: Pace, clock: Hours) {
        for concern in situation.concerns() {
            if !self.knows(&concern) {
                self.marks.push(Mark::new(concern, None));
            }
        }
        for mark in &mut self.marks {
            mark.is_told_gone |= mark.seems_gone(pace, clock);
            if let Some(figure) = situation.figure(&mark.concern) {
                // Until a flapping drive is steady, its worst figure is the one to beat.
                let worst = mark.figure.filter(|_| mark.returns > 0).unwrap_or_default();
                mark.figure = Some(figure.max(worst));
            }
        }

        let Some(incident) = &mut self.incident else {
            return;
        };
        incident.last_told = clock;
        incident.odds_told = situation.odds();
        match step {
            Step::Resolved => self.incident = None,
            Step::Eased => {
                incident.lead = situation.alerts.first().unwrap_or(&incident.lead).clone();
                incident.has_outage = false;
                incident.is_critical = situation.is_critical();
            }
            _ => {}
        }
    }
}

/// Whether the news is that this alert has begun.
fn is_new(news: &[News], firing: &Notification) -> bool {
    let begun = Concern::Alert(firing.alert.name, Severity::Warning);
    news.iter()
        .any(|news| news.step == Step::Firing && news.concern == begun)
}

impl Incident {
    fn new(lead: &Notification, situation: &Situation, clock: Hours) -> Self {
        Self {
            lead: lead.clone(),
            since: lead.since,
            last_told: clock,
            odds_told: situation.odds(),
            has_outage: situation.has_outage(),
            is_critical: situation.is_critical(),
        }
    }
}

impl Turn {
    /// For what a reader was still to be told alert by alert, of which `lead` is the gravest.
    pub fn overdue(step: Step, lead: &Notification, situation: &Situation) -> Self {
        let incident = Incident::new(lead, situation, Hours::ZERO);
        Self {
            step,
            incident,
            odds_before: None,
            returns: 0,
            proof: Hours::ZERO,
        }
    }
}
