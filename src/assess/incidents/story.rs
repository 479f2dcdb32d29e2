//! What one reader has been told of one pool, and so what is news. The state file stores it.
//!
//! Bad news is told at once, and good news once it has lasted. So the last message never shows a
//! pool as safer than it is, however often a drive comes and goes.

use super::concern::{Concern, is_outage};
use super::marks::Marks;
use super::pace::Pace;
use super::situation::Situation;
use super::turn::{Incident, Step, Turn};
use crate::facts::alert::{AlertName, Severity};
use crate::facts::units::{Hours, Probability};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Story {
    marks: Marks,
    /// `None` after the all-clear. The marks stay for a while, to recognize trouble that returns.
    incident: Option<Incident>,
    /// The reader was told alert by alert, so the slots and drives of the first sight are no news.
    is_adopted: bool,
}

/// A concern that has begun, grown or come back.
struct BadNews {
    concern: Concern,
    step: Step,
}

impl BadNews {
    /// All the alerts of an outage count as one.
    fn is_about(&self, name: AlertName) -> bool {
        if self.concern.is_outage() {
            is_outage(name)
        } else {
            self.concern.alert() == Some(name)
        }
    }

    fn is_beginning_of(&self, name: AlertName) -> bool {
        self.step == Step::Firing && self.concern == Concern::Alert(name, Severity::Warning)
    }
}

impl Story {
    /// For a reader who knows the situation from one message for each alert.
    pub fn adopt(situation: &Situation, clock: Hours) -> Self {
        let mut marks = Marks::default();
        for concern in situation.concerns() {
            let figure = situation.figure(&concern);
            marks.add(concern, figure);
        }

        let gravest = situation.alerts.first();
        Self {
            marks,
            incident: gravest.map(|lead| Incident::new(lead, situation, clock)),
            is_adopted: true,
        }
    }

    pub fn is_open(&self) -> bool {
        self.incident.is_some()
    }

    pub fn is_forgotten(&self) -> bool {
        self.marks.is_empty() && !self.is_open()
    }

    /// Takes in one reading, and gives the reason for a message if there is one. The reader then
    /// counts as told. `last_odds` are those of the reading before this one.
    pub fn advance(
        &mut self,
        situation: &Situation,
        last_odds: Option<Probability>,
        pace: Pace,
        clock: Hours,
    ) -> Option<Turn> {
        let news = self.update_marks(situation, pace, clock);
        let bad_step = self.open_or_worsen(&news, situation, clock);
        let step = bad_step
            .or_else(|| self.good_news(situation, pace, clock))
            .or_else(|| self.reminder(situation, pace, clock))?;

        let incident = self.incident.clone()?;
        // Bad news is set against the moment before, and any other against the last message.
        let odds_before = if bad_step.is_some() {
            last_odds
        } else {
            incident.odds_told
        };
        let turn = Turn {
            step,
            incident,
            odds_before,
            flapping: self.marks.flapping(pace),
        };

        self.note_told(step, situation, pace, clock);
        Some(turn)
    }

    /// Brings the marks up to date, and gives what the reader must hear of at once.
    fn update_marks(&mut self, situation: &Situation, pace: Pace, clock: Hours) -> Vec<BadNews> {
        let concerns = situation.concerns();
        self.marks.forget_old(pace, clock);
        self.marks.note_absences(&concerns, situation, clock);
        if self.has_new_slot(&concerns) {
            // Another drive raises the same alerts again, and that is no flap.
            self.marks.forget_ended_alerts(pace, clock);
        }

        let awaits_good_news = self.awaits_good_news(situation);
        let mut news = Vec::new();
        for concern in concerns {
            let figure = situation.figure(&concern);
            let step = match self.marks.get_mut(&concern) {
                Some(mark) => mark.note_present(figure, pace, clock),
                None if awaits_good_news && !concern.is_critical() => None,
                None => {
                    self.marks.add(concern.clone(), figure);
                    Some(Step::Firing)
                }
            };
            if let Some(step) = step
                && !self.goes_without_saying(&concern, situation)
            {
                news.push(BadNews { concern, step });
            }
        }

        if situation.is_in_sight {
            self.is_adopted = false;
        }
        news
    }

    fn has_new_slot(&self, concerns: &[Concern]) -> bool {
        concerns
            .iter()
            .any(|concern| matches!(concern, Concern::Slot(_)) && !self.marks.knows(concern))
    }

    /// Whether the pool has just got its copies back. A warning that comes to light with that, such as
    /// the errors of the drive that returned, can wait for the message that is about to go out.
    fn awaits_good_news(&self, situation: &Situation) -> bool {
        self.has_outage()
            && situation.is_in_sight
            && situation.has_all_copies()
            && !situation.has_outage()
            && !self.marks.has_flapped()
    }

    fn has_outage(&self) -> bool {
        let incident = self.incident.as_ref();
        incident.is_some_and(|incident| incident.has_outage)
    }

    /// Whether the reader learns nothing from `concern`, as it follows from what they know.
    fn goes_without_saying(&self, concern: &Concern, situation: &Situation) -> bool {
        if matches!(concern, Concern::Drive(..)) {
            return self.is_adopted;
        }
        if !self.has_outage() {
            return false;
        }
        match concern.alert() {
            Some(name) => situation.is_aftermath(name),
            None => self.is_adopted,
        }
    }

    /// Makes the gravest alert that has news the incident's lead. `None` if none has.
    fn open_or_worsen(
        &mut self,
        news: &[BadNews],
        situation: &Situation,
        clock: Hours,
    ) -> Option<Step> {
        let has_news = |name: AlertName| news.iter().any(|item| item.is_about(name));
        let mut firing = situation.alerts.iter();
        let lead = firing.find(|firing| has_news(firing.alert.name))?;

        let mut incident = Incident::new(lead, situation, clock);
        let mut step = Step::Firing;
        if let Some(earlier) = &self.incident {
            incident.has_outage |= earlier.has_outage;
            incident.is_critical |= earlier.is_critical;
            if continues(earlier, lead.alert.name, news) {
                incident.since = earlier.since;
                step = Step::Worse;
            }
        }
        self.incident = Some(incident);

        let is_all_known = news.iter().all(|item| item.step == Step::Again);
        Some(if is_all_known { Step::Again } else { step })
    }

    fn good_news(&self, situation: &Situation, pace: Pace, clock: Hours) -> Option<Step> {
        let incident = self.incident.as_ref()?;
        if !situation.is_in_sight {
            return None;
        }
        let are_over = |is_meant| self.marks.are_over(is_meant, pace, clock);

        if situation.alerts.is_empty() {
            are_over(|_| true).then_some(Step::Resolved)
        } else if are_over(Concern::is_outage) {
            let is_no_longer_critical = incident.is_critical && are_over(Concern::is_critical);
            (incident.has_outage || is_no_longer_critical).then_some(Step::Eased)
        } else {
            let has_repair_begun = situation.has_outage()
                && situation.is_resilvering()
                && self.marks.has_untold_filling(pace, clock);
            has_repair_begun.then_some(Step::Repairing)
        }
    }

    fn reminder(&self, situation: &Situation, pace: Pace, clock: Hours) -> Option<Step> {
        let silence = clock - self.incident.as_ref()?.last_told;
        let is_due = pace.remind > Hours::ZERO && silence >= pace.remind;
        (is_due && situation.is_critical()).then_some(Step::Reminder)
    }

    /// A message shows the whole situation, whatever its reason.
    fn note_told(&mut self, step: Step, situation: &Situation, pace: Pace, clock: Hours) {
        self.marks.note_told(situation, pace, clock);

        let Some(incident) = &mut self.incident else {
            return;
        };
        incident.last_told = clock;
        incident.odds_told = situation.odds();
        match step {
            Step::Resolved => self.incident = None,
            Step::Eased => incident.ease(situation),
            _ => {}
        }
    }
}

/// Whether `news` makes the `earlier` incident worse, as opposed to opening another. All that happens
/// during an outage is part of it; any other incident goes on only while its own lead grows.
fn continues(earlier: &Incident, lead: AlertName, news: &[BadNews]) -> bool {
    let begins_something = |item: &BadNews| item.concern.is_outage() || item.is_beginning_of(lead);
    earlier.has_outage || (earlier.lead.alert.name == lead && !news.iter().any(begins_something))
}
