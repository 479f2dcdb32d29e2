//! How each thing that is wrong with a pool has come and gone. All receivers share this.
//!
//! A drive on a loose cable fails and returns all day. Telling each turn would get us switched off,
//! so trouble that has come back must stay away for longer before it counts as over. That hold
//! belongs to the drive: it ends when the drive leaves the pool, and delays no news of another.

use super::pairs;
use super::policy::Policy;
use super::situation::Situation;
use crate::assess::report::PoolReport;
use crate::facts::alert::{Alert, AlertName, Cause, NamedDrive, Severity, Silence};
use crate::facts::device_name::short;
use crate::facts::units::Hours;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashSet};

/// Trouble that returns within this time of being over is the same trouble.
const SAME_TROUBLE_WITHIN: Hours = Hours::DAY;

/// The smallest piece of trouble that a receiver can know of, or not.
///
/// An alert is several of these, so that whatever gets worse shows as one that was not there.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Symptom {
    pub alert: AlertName,
    pub aspect: Aspect,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Aspect {
    Fires,
    Critical,
    /// The alert is about this drive, by its serial or else its leaf.
    Drive(String),
    /// Nothing is filling that drive's slot, either.
    Unrepaired(String),
}

impl Symptom {
    pub fn new(alert: AlertName, aspect: Aspect) -> Self {
        Self { alert, aspect }
    }
}

/// How one symptom has come and gone.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Course {
    /// `None` while it is present.
    absent_since: Option<Hours>,
    has_returned: bool,
    /// Its returns that were nobody's doing.
    flaps: u32,
    /// The longest that it has stayed away between two flaps.
    longest_absence: Hours,
    /// Whether it last began by a person's act.
    is_planned: bool,
}

impl Course {
    fn note_present(&mut self, is_planned: bool, clock: Hours) {
        let Some(since) = self.absent_since.take() else {
            return;
        };
        self.has_returned = true;
        if !is_planned && !self.is_planned {
            if self.flaps > 0 {
                self.longest_absence = self.longest_absence.max(clock - since);
            }
            self.flaps = self.flaps.saturating_add(1);
        }
        self.is_planned = is_planned;
    }

    /// How long it must stay away to count as over.
    fn proof(&self, policy: &Policy) -> Hours {
        match policy.settle_flapping {
            Some(settle_flapping) if self.flaps > 0 => {
                let beyond_its_habit = (self.longest_absence * 2.0).min(SAME_TROUBLE_WITHIN);
                settle_flapping.max(policy.settle).max(beyond_its_habit)
            }
            _ => policy.settle,
        }
    }

    fn has_been_absent_for(&self, time: Hours, clock: Hours) -> bool {
        self.absent_since.is_some_and(|since| clock - since >= time)
    }

    fn is_over(&self, policy: &Policy, clock: Hours) -> bool {
        self.has_been_absent_for(self.proof(policy), clock)
    }
}

/// How the trouble in a message has come and gone.
#[derive(Debug, Clone, Copy, Default)]
pub struct Flapping {
    pub returns: u32,
    /// How long it must now stay away before the all-clear.
    pub proof: Hours,
    /// Whether it is a drive that drops out, and not some other alert that wavers.
    pub is_of_a_drive: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Incident {
    #[serde(with = "pairs")]
    symptoms: BTreeMap<Symptom, Course>,
}

impl Incident {
    pub fn is_empty(&self) -> bool {
        self.symptoms.is_empty()
    }

    /// The alert, broken down, each part with the drive that it is about.
    pub fn symptoms_of<'a>(&self, alert: &'a Alert) -> Vec<(Symptom, Option<&'a NamedDrive>)> {
        let mut aspects = vec![(Aspect::Fires, None)];
        if alert.severity == Severity::Critical {
            aspects.push((Aspect::Critical, None));
        }
        for drive in &alert.drives {
            let key = self.key_of(alert.name, drive);
            if alert.name.is_outage() && !drive.is_being_repaired {
                aspects.push((Aspect::Unrepaired(key.clone()), Some(drive)));
            }
            aspects.push((Aspect::Drive(key), Some(drive)));
        }

        let of_alert = |(aspect, drive)| (Symptom::new(alert.name, aspect), drive);
        aspects.into_iter().map(of_alert).collect()
    }

    /// A drive that was first known by its leaf stays so, or learning its serial would be news.
    fn key_of(&self, alert: AlertName, drive: &NamedDrive) -> String {
        let leaf = short(&drive.leaf).to_owned();
        if self.is_present(&Symptom::new(alert, Aspect::Drive(leaf.clone()))) {
            leaf
        } else {
            drive.tag().to_owned()
        }
    }

    /// Takes in one reading. What is over for each of `policies` since a day is forgotten.
    pub fn observe(&mut self, situation: &Situation, policies: &[Policy]) {
        let clock = situation.clock;
        self.symptoms.retain(|_, course| {
            let is_old = |policy| course.is_over(policy, clock - SAME_TROUBLE_WITHIN);
            !course.has_been_absent_for(SAME_TROUBLE_WITHIN, clock) || !policies.iter().all(is_old)
        });

        let mut present = BTreeMap::new();
        for firing in &situation.alerts {
            for (symptom, drive) in self.symptoms_of(&firing.alert) {
                let is_planned = firing.alert.silence == Some(Silence::Routine)
                    || drive.is_some_and(|drive| drive.cause == Cause::Offlined);
                present.insert(symptom, is_planned);
            }
        }

        for (symptom, course) in &mut self.symptoms {
            match present.remove(symptom) {
                Some(is_planned) => course.note_present(is_planned, clock),
                None => drop(course.absent_since.get_or_insert(clock)),
            }
        }
        for (symptom, is_planned) in present {
            let course = Course {
                is_planned,
                ..Course::default()
            };
            self.symptoms.insert(symptom, course);
        }

        if let Some(pool) = situation.report.filter(|_| situation.is_fresh) {
            self.release_drives_that_left(pool);
        }
    }

    /// A drive that has been replaced cannot fail again.
    fn release_drives_that_left(&mut self, pool: &PoolReport) {
        let mut members = HashSet::new();
        for (_, drive) in pool.drives() {
            let drive = drive.named();
            members.extend([drive.tag().to_owned(), short(&drive.leaf).to_owned()]);
        }

        for (symptom, course) in &mut self.symptoms {
            if let Aspect::Drive(key) | Aspect::Unrepaired(key) = &symptom.aspect
                && !members.contains(key)
            {
                course.flaps = 0;
            }
        }
    }

    pub fn is_present(&self, symptom: &Symptom) -> bool {
        let course = self.symptoms.get(symptom);
        course.is_some_and(|course| course.absent_since.is_none())
    }

    pub fn has_returned(&self, symptom: &Symptom) -> bool {
        let course = self.symptoms.get(symptom);
        course.is_some_and(|course| course.has_returned)
    }

    pub fn has_flapped(&self, symptom: &Symptom) -> bool {
        let course = self.symptoms.get(symptom);
        course.is_some_and(|course| course.flaps > 0)
    }

    /// Whether it has stayed away for as long as trouble that has never come back must.
    pub fn has_settled(&self, symptom: &Symptom, policy: &Policy, clock: Hours) -> bool {
        let course = self.symptoms.get(symptom);
        course.is_none_or(|course| course.has_been_absent_for(policy.settle, clock))
    }

    /// An alert is over as soon as the drives behind it are, whatever it did meanwhile: the risk can
    /// cross its threshold back and forth with a resilver's pace, and that is no flap.
    pub fn is_over(&self, symptom: &Symptom, policy: &Policy, clock: Hours) -> bool {
        let Some(course) = self.symptoms.get(symptom) else {
            return true;
        };
        if course.is_over(policy, clock) {
            return true;
        }

        let mut drives = self.drives_behind(symptom.alert).peekable();
        course.has_been_absent_for(policy.settle, clock)
            && drives.peek().is_some()
            && drives.all(|drive| drive.is_over(policy, clock))
    }

    /// The courses of the drives that raise the alert. Those of an outage are the missing ones.
    fn drives_behind(&self, alert: AlertName) -> impl Iterator<Item = &Course> {
        let alert = if alert.is_outage() {
            AlertName::ZpoolSlotMissing
        } else {
            alert
        };
        let first = Symptom::new(alert, Aspect::Drive(String::new()));
        let past_last = Symptom::new(alert, Aspect::Unrepaired(String::new()));
        self.symptoms
            .range(first..past_last)
            .map(|(_, drive)| drive)
    }

    /// The worst among `symptoms`. Where drives raise an alert, only they can be said to flap.
    pub fn flapping<'a>(
        &self,
        symptoms: impl Iterator<Item = &'a Symptom>,
        policy: &Policy,
    ) -> Flapping {
        let mut worst = Flapping::default();
        for symptom in symptoms {
            let is_drive = matches!(symptom.aspect, Aspect::Drive(_));
            let counts = if self.drives_behind(symptom.alert).next().is_some() {
                is_drive && !symptom.alert.follows_from_an_outage()
            } else {
                symptom.aspect == Aspect::Fires
            };

            if let Some(course) = self.symptoms.get(symptom)
                && counts
                && course.flaps > worst.returns
            {
                worst = Flapping {
                    returns: course.flaps,
                    proof: course.proof(policy),
                    is_of_a_drive: is_drive && symptom.alert.is_outage(),
                };
            }
        }
        worst
    }
}
