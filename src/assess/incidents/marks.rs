//! The concerns that a reader knows of, and how each has come and gone. The state file stores them.

use super::concern::{Concern, is_outage};
use super::pace::Pace;
use super::situation::Situation;
use super::turn::{Flapping, Step};
use crate::facts::alert::AlertName;
use crate::facts::units::Hours;
use serde::{Deserialize, Serialize};

/// Trouble that returns within this time is the same trouble.
const SAME_TROUBLE_WITHIN: Hours = Hours::DAY;

/// A concern that the reader knows of.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Mark {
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
    /// Takes in that it holds now, and gives what of that is news.
    pub fn note_present(&mut self, figure: Option<f64>, pace: Pace, clock: Hours) -> Option<Step> {
        let was_over = self.is_told_gone || self.is_over(pace, clock);
        if let Some(since) = self.absent_since.take() {
            self.note_return(clock - since);
        }

        let step = if was_over {
            Step::Again
        } else if self.has_grown_to(figure) {
            Step::Worse
        } else {
            return None;
        };
        self.figure = figure;
        Some(step)
    }

    fn note_return(&mut self, absence: Hours) {
        if self.has_flapped() {
            self.longest_absence = self.longest_absence.max(absence);
        }
        self.returns += 1;
        self.is_told_gone = false;
    }

    fn note_told(&mut self, figure: Option<f64>, pace: Pace, clock: Hours) {
        self.is_told_gone |= self.seems_gone(pace, clock);

        if let Some(figure) = figure {
            // Until a flapping drive is steady, its worst figure is the one to beat.
            let worst = self.figure.filter(|_| self.has_flapped());
            self.figure = Some(figure.max(worst.unwrap_or_default()));
        }
    }

    /// Any message says how many drives are missing, however little their return is believed. Slots
    /// are left out, or two drives that flap by turns would each make the other news.
    fn note_outage_shown(&mut self) {
        let is_outage_alert = self.concern.alert().is_some_and(is_outage);
        self.is_told_gone |= is_outage_alert && self.absent_since.is_some();
    }

    fn has_grown_to(&self, figure: Option<f64>) -> bool {
        match (self.figure, figure) {
            (Some(told), Some(now)) => now >= told * AlertName::WORSE_BY,
            _ => false,
        }
    }

    fn has_flapped(&self) -> bool {
        self.returns > 0
    }

    /// How long it must stay away to count as over.
    fn proof(&self, pace: Pace) -> Hours {
        if !self.has_flapped() {
            return pace.settle;
        }
        let beyond_its_habit = (self.longest_absence * 2.0).min(SAME_TROUBLE_WITHIN);
        pace.settle_flapping.max(pace.settle).max(beyond_its_habit)
    }

    fn is_over(&self, pace: Pace, clock: Hours) -> bool {
        self.absent_since
            .is_some_and(|since| clock - since >= self.proof(pace))
    }

    /// Whether a message may show it gone. One that flaps is not believed at once.
    fn seems_gone(&self, pace: Pace, clock: Hours) -> bool {
        if self.has_flapped() {
            self.is_over(pace, clock)
        } else {
            self.absent_since.is_some()
        }
    }

    fn is_of(&self, name: AlertName) -> bool {
        self.concern.alert() == Some(name)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Marks(Vec<Mark>);

impl Marks {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn knows(&self, concern: &Concern) -> bool {
        self.0.iter().any(|mark| mark.concern == *concern)
    }

    pub fn get_mut(&mut self, concern: &Concern) -> Option<&mut Mark> {
        self.0.iter_mut().find(|mark| mark.concern == *concern)
    }

    pub fn add(&mut self, concern: Concern, figure: Option<f64>) {
        self.0.push(Mark {
            concern,
            figure,
            absent_since: None,
            is_told_gone: false,
            returns: 0,
            longest_absence: Hours::ZERO,
        });
    }

    /// Forgets what has been over for so long that its return would be new trouble.
    pub fn forget_old(&mut self, pace: Pace, clock: Hours) {
        self.0
            .retain(|mark| !mark.is_over(pace, clock - SAME_TROUBLE_WITHIN));
    }

    /// Forgets the alerts that have ended, and keeps the slots.
    pub fn forget_ended_alerts(&mut self, pace: Pace, clock: Hours) {
        self.0
            .retain(|mark| mark.concern.alert().is_none() || !mark.seems_gone(pace, clock));
    }

    /// Takes in which marks are not among the `present` concerns.
    pub fn note_absences(&mut self, present: &[Concern], situation: &Situation, clock: Hours) {
        for mark in &mut self.0 {
            // An alert that is out of sight goes on firing, so its absence can be trusted.
            let can_tell = situation.is_in_sight || mark.concern.alert().is_some();
            if can_tell && !present.contains(&mark.concern) {
                mark.absent_since.get_or_insert(clock);
            }
        }
    }

    /// Takes in that a message has shown the whole situation.
    pub fn note_told(&mut self, situation: &Situation, pace: Pace, clock: Hours) {
        for concern in situation.concerns() {
            if !self.knows(&concern) {
                self.add(concern, None);
            }
        }

        // A pool that is out of reach sheds some alerts, and looks no better for it.
        let is_in_reach = situation.report.is_some_and(|pool| !pool.unavailable);
        for mark in &mut self.0 {
            mark.note_told(situation.figure(&mark.concern), pace, clock);
            if is_in_reach {
                mark.note_outage_shown();
            }
        }
    }

    /// Whether all of one kind have stayed away for long enough.
    pub fn are_over(&self, is_meant: fn(&Concern) -> bool, pace: Pace, clock: Hours) -> bool {
        self.decisive()
            .filter(|mark| is_meant(&mark.concern))
            .all(|mark| mark.is_over(pace, clock))
    }

    /// Whether a slot that the reader takes to be empty is so no longer.
    pub fn has_untold_filling(&self, pace: Pace, clock: Hours) -> bool {
        self.0
            .iter()
            .filter(|mark| matches!(mark.concern, Concern::Empty(_)))
            .any(|mark| !mark.is_told_gone && mark.seems_gone(pace, clock))
    }

    pub fn has_flapped(&self) -> bool {
        self.decisive().any(Mark::has_flapped)
    }

    /// The worst among the marks that no message has shown gone.
    pub fn flapping(&self, pace: Pace) -> Flapping {
        let mut worst = Flapping::NONE;
        for mark in self.decisive().filter(|mark| !mark.is_told_gone) {
            worst.returns = worst.returns.max(mark.returns);
            worst.proof = worst.proof.max(mark.proof(pace));
        }
        worst
    }

    /// The risk can cross its threshold back and forth with a resilver's pace, and that is no flap.
    /// So it decides nothing where the missing slots can.
    fn decisive(&self) -> impl Iterator<Item = &Mark> {
        let marks = &self.0;
        let knows_slots = marks
            .iter()
            .any(|mark| mark.is_of(AlertName::ZpoolSlotMissing));
        marks
            .iter()
            .filter(move |mark| !(knows_slots && mark.is_of(AlertName::ZpoolLossRisk)))
    }
}
