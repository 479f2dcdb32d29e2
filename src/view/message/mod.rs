//! The messages that receivers get.
//!
//! A [`Message`] is worded by [`compose`] for a turn in a pool's story, or by [`single_alert`] for a
//! change in one alert. When it is sent, it gains its sender and link as a [`letter`], and takes the
//! [`form`] of its channel.

pub mod compose;
pub mod form;
pub mod letter;
pub mod single_alert;

use crate::assess::incidents::turn::Step;
use crate::facts::alert::{AlertName, Severity};
use crate::facts::quoting::printable;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// Leaves a blank line.
const PARAGRAPH_BREAK: &str = "\n\n";

/// Who is speaking.
#[derive(Debug, Clone)]
pub struct Sender {
    pub host: String,
    pub is_demo: bool,
}

impl Sender {
    /// A summary on one line, marked if it is made up.
    fn summary(&self, summary: &str) -> String {
        let mark = if self.is_demo { "[demo] " } else { "" };
        format!("{mark}{}", printable(summary))
    }
}

/// One message, before it takes a channel's form. The state file stores those that are gathered.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Message {
    pub step: Step,
    pub severity: Severity,
    /// The alert that it is mainly about.
    pub alert: AlertName,
    /// All that it covers and that still fire.
    pub alerts: Vec<AlertName>,
    pub pool: Option<String>,
    pub since: Timestamp,
    pub summary: String,
    /// For programs, in place of the paragraphs.
    pub description: Option<String>,
    pub paragraphs: Vec<Paragraph>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Paragraph {
    Prose(String),
    /// For the reader to paste, so it is never cut short.
    Command(String),
}

impl Paragraph {
    fn text(&self) -> &str {
        let (Self::Prose(text) | Self::Command(text)) = self;
        text
    }

    fn on_one_line(&self) -> Self {
        match self {
            Self::Prose(text) => Self::Prose(printable(text).into()),
            Self::Command(text) => Self::Command(printable(text).into()),
        }
    }
}

fn plain_text(paragraphs: &[Paragraph]) -> String {
    let texts: Vec<&str> = paragraphs.iter().map(Paragraph::text).collect();
    texts.join(PARAGRAPH_BREAK)
}
