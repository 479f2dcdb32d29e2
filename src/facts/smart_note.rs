//! A note on a drive's SMART: a sentence for people, and a kind for the code to decide on.
//!
//! A drive that sleeps, one that may not be opened and one whose hour counter has wrapped all get
//! a note, and only one of them has a fault. Whoever makes the note knows which it is, and says so.

use serde::{Deserialize, Serialize};
use std::fmt;

const ASLEEP: &str = "The drive is asleep, and was left so.";
const IDLE: &str = "The disk is idle and was left so: before 7.2, smartctl wakes a SAS disk that \
    is asleep. Upgrade smartmontools.";
const NOT_ASKED: &str = "It was not asked for SMART.";
const LOGS_UNREAD: &str = "Its logs could not be read.";

/// States and captures store only the text, from which [`SmartNote::from_stored`] finds the kind.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub struct SmartNote {
    pub kind: SmartNoteKind,
    pub text: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SmartNoteKind {
    /// How a figure was arrived at. The drive did answer.
    Remark,
    /// It gave its health and attributes, but not its logs.
    LogsUnread,
    /// smartctl found it in standby, and left it so.
    Asleep,
    /// It does no I/O and may be in standby, which this smartctl would not respect.
    Idle,
    /// `doctor` passed it over.
    NotAsked,
    /// The system did not let smartctl reach it.
    Denied,
    /// The poll gave no data, for any other reason.
    NoData,
}

impl SmartNote {
    pub fn new(kind: SmartNoteKind, text: impl Into<String>) -> Self {
        let text = text.into();
        Self { kind, text }
    }

    pub fn remark(text: impl Into<String>) -> Self {
        Self::new(SmartNoteKind::Remark, text)
    }

    pub fn asleep() -> Self {
        Self::new(SmartNoteKind::Asleep, ASLEEP)
    }

    pub fn idle() -> Self {
        Self::new(SmartNoteKind::Idle, IDLE)
    }

    pub fn not_asked() -> Self {
        Self::new(SmartNoteKind::NotAsked, NOT_ASKED)
    }

    /// `cause` is why the second poll, which asked for the logs, gave nothing.
    pub fn logs_unread(cause: Option<Self>) -> Self {
        let kind = match &cause {
            Some(cause) if cause.kind == SmartNoteKind::Denied => SmartNoteKind::Denied,
            _ => SmartNoteKind::LogsUnread,
        };
        let cause = cause.map(String::from).unwrap_or_default();
        Self::new(kind, format!("{LOGS_UNREAD} {cause}"))
    }

    /// A poll that failed. `text` quotes smartctl, which tells a refusal only by `strerror`'s words.
    pub fn of_failed_poll(text: String) -> Self {
        let kind = if quotes_a_refusal(&text) {
            SmartNoteKind::Denied
        } else {
            SmartNoteKind::NoData
        };
        Self { kind, text }
    }

    /// Gives a stored sentence its kind back, or `otherwise` if it is none that has its own.
    ///
    /// The sentences compared here are in files that releases have written. Whoever rewords one
    /// must keep the old wording here too.
    pub fn from_stored(text: String, otherwise: SmartNoteKind) -> Self {
        let kind = match text.as_str() {
            ASLEEP => SmartNoteKind::Asleep,
            IDLE => SmartNoteKind::Idle,
            NOT_ASKED => SmartNoteKind::NotAsked,
            _ if quotes_a_refusal(&text) => SmartNoteKind::Denied,
            _ if text.starts_with(LOGS_UNREAD) => SmartNoteKind::LogsUnread,
            _ => otherwise,
        };
        Self { kind, text }
    }

    /// Whether it tells of no fault, but of a drive that was left alone so as not to wake it.
    pub fn is_left_asleep(&self) -> bool {
        matches!(self.kind, SmartNoteKind::Asleep | SmartNoteKind::Idle)
    }
}

/// `EACCES` is from opening the device, and `EPERM` from a command that needs a capability.
fn quotes_a_refusal(text: &str) -> bool {
    text.contains("Permission denied") || text.contains("Operation not permitted")
}

/// For a note that was stored with a reading, and so comes from a drive that answered.
impl From<String> for SmartNote {
    fn from(text: String) -> Self {
        Self::from_stored(text, SmartNoteKind::Remark)
    }
}

impl From<SmartNote> for String {
    fn from(note: SmartNote) -> Self {
        note.text
    }
}

impl fmt::Display for SmartNote {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.text)
    }
}

#[cfg(test)]
mod tests {
    use super::SmartNoteKind::*;
    use super::*;

    #[test]
    fn the_sentences_that_releases_have_stored_keep_their_kinds_and_their_form() {
        for (text, kind) in [
            ("The drive is asleep, and was left so.", Asleep),
            (
                "The disk is idle and was left so: before 7.2, smartctl wakes a SAS disk that is \
                 asleep. Upgrade smartmontools.",
                Idle,
            ),
            ("It was not asked for SMART.", NotAsked),
            ("Its logs could not be read. smartctl failed.", LogsUnread),
            ("smartctl read no SMART data: Permission denied", Denied),
            (
                "Its logs could not be read. Operation not permitted",
                Denied,
            ),
            ("The drive claims 999999 power-on hours.", Remark),
        ] {
            let stored = serde_json::Value::from(text);
            let note: SmartNote = serde_json::from_value(stored.clone()).unwrap();
            assert_eq!(note, SmartNote::new(kind, text));
            assert_eq!(serde_json::to_value(note).unwrap(), stored);
        }
    }

    #[test]
    fn the_problem_of_a_poll_comes_back_from_a_capture_as_it_was() {
        let denied = SmartNote::of_failed_poll("sda: Permission denied".into());
        for note in [
            SmartNote::asleep(),
            SmartNote::idle(),
            SmartNote::not_asked(),
            SmartNote::logs_unread(Some(SmartNote::asleep())),
            SmartNote::logs_unread(Some(denied.clone())),
            SmartNote::of_failed_poll("smartctl failed.".into()),
            denied,
        ] {
            assert_eq!(SmartNote::from_stored(note.text.clone(), NoData), note);
        }
    }
}
