//! What is kept of one drive's polls, and when the next is due.

use super::ask::{Answer, Manner};
use crate::facts::drive::SmartReading;
use crate::facts::finding::smart_note::{SmartNote, SmartNoteKind};
use crate::facts::units::Hours;
use crate::read::config::Config;
use crate::read::raw::{Output, Parsed, SmartOutput};
use jiff::Timestamp;
use serde::{Deserialize, Deserializer, Serialize};
use std::sync::{Arc, OnceLock};

/// A drive that gave no reading is asked again this soon. Asking one that sleeps does not wake it.
const RETRY_AFTER: Hours = Hours(0.5);

/// One drive's polls. A capture stores it, so that the next capture need not poll again.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Polled {
    pub(super) fingerprint: String,
    pub(super) manner: Manner,
    polled_at: Option<Timestamp>,
    /// When `text` was printed.
    pub read_at: Option<Timestamp>,
    #[serde(deserialize_with = "stored_problem")]
    pub problem: Option<SmartNote>,
    has_data: bool,
    /// The last output with data, or failing that the last output.
    #[serde(skip)]
    pub text: Arc<str>,
    #[serde(skip)]
    parsed: Parsed,
    #[serde(skip)]
    pub(super) is_queued: bool,
}

/// A problem that is of no other kind is still a poll that failed, never a mere remark.
fn stored_problem<'de, D: Deserializer<'de>>(stored: D) -> Result<Option<SmartNote>, D::Error> {
    let text = Option::<String>::deserialize(stored)?;
    Ok(text.map(|text| SmartNote::from_stored(text, SmartNoteKind::NoData)))
}

impl Polled {
    pub(super) fn never(fingerprint: String) -> Self {
        Self {
            fingerprint,
            ..Self::default()
        }
    }

    pub(super) fn awaits_first_poll(&self) -> bool {
        self.polled_at.is_none()
    }

    pub(super) fn is_due(&self, now: Timestamp, config: &Config) -> bool {
        // One that gave all but its logs is awake, and asking it often would keep it so.
        let gave_a_reading = self.has_data && self.read_at == self.polled_at;
        let interval = if self.problem.is_some() && !gave_a_reading {
            config.smart.interval.min(RETRY_AFTER)
        } else {
            config.smart.interval
        };

        // Either way round, so that a clock set back cannot put the next poll off.
        self.polled_at
            .is_none_or(|time| now.duration_since(time).unsigned_abs() >= interval.duration())
    }

    pub(super) fn output(&self, label: &str) -> SmartOutput {
        SmartOutput {
            output: Output::new(format!("smartctl's output for {label}"), self.text.clone()),
            label: label.to_owned(),
            taken_at: self.read_at,
            problem: self.problem.clone(),
            parsed: self.parsed.clone(),
        }
    }

    /// An answer without data does not take the place of one with data.
    pub(super) fn record(&mut self, manner: Manner, answer: Result<Answer, SmartNote>) {
        self.manner = manner;
        self.is_queued = false;
        self.polled_at = Some(Timestamp::now());
        self.problem = match answer {
            Ok(answer) if answer.reading.has_data() || !self.has_data => self.keep(answer),
            Ok(mut silent) => silent.reading.notes.pop(),
            Err(problem) => Some(problem),
        };
    }

    /// Takes `answer` for the drive's reading, and gives what is wrong with it.
    fn keep(&mut self, answer: Answer) -> Option<SmartNote> {
        let reading = SmartReading {
            taken_at: self.polled_at,
            ..answer.reading
        };
        let says_nothing = !reading.has_data() && reading.model.is_none();
        let silence = reading.notes.last().filter(|_| says_nothing).cloned();

        self.text = answer.text.into();
        self.read_at = self.polled_at;
        self.has_data = reading.has_data();
        self.parsed = Arc::new(OnceLock::from(Ok(Arc::new(reading))));
        answer.shortfall.or(silence)
    }
}
