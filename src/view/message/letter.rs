//! A message that is ready to be sent, and the parts of it that every channel shows.

use super::{Message, Paragraph, Sender, plain_text};
use crate::facts::alert::Severity;
use crate::facts::quoting::printable;
use crate::notify::Change;

/// How loudly a message should arrive.
#[derive(Clone, Copy, PartialEq)]
pub enum Tone {
    Critical,
    Warning,
    Hopeful,
    AllClear,
    /// It makes no sound.
    Routine,
}

/// A message with its sender and its link.
pub struct Letter<'a> {
    pub message: &'a Message,
    pub sender: &'a Sender,
    /// To the status page.
    pub link: Option<&'a str>,
}

impl Letter<'_> {
    pub fn tone(&self) -> Tone {
        match (self.message.change, self.message.severity) {
            (Change::Summary, _) => Tone::Routine,
            (Change::Resolved, _) => Tone::AllClear,
            (Change::Repairing | Change::Eased, _) => Tone::Hopeful,
            (_, Severity::Warning) => Tone::Warning,
            (_, Severity::Critical) => Tone::Critical,
        }
    }

    /// `[CRITICAL, worse] nas: tank is unavailable`, on one line.
    pub fn title(&self) -> String {
        let severity = self.message.severity.word().to_uppercase();
        let tag = match self.message.change {
            Change::Firing => severity,
            Change::Worse => format!("{severity}, worse"),
            Change::Again => format!("{severity}, again"),
            Change::Repairing => format!("{severity}, repairing"),
            Change::Eased => format!("{severity}, easing"),
            Change::Reminder => format!("{severity}, reminder"),
            Change::Resolved => "RESOLVED".to_owned(),
            Change::Summary => "SUMMARY".to_owned(),
        };

        let host = printable(&self.sender.host);
        let summary = self.sender.summary(&self.message.summary);
        format!("[{tag}] {host}: {summary}")
    }

    /// Each on one line, with the footer and without the link.
    pub fn paragraphs(&self) -> Vec<Paragraph> {
        let paragraphs = self.message.paragraphs.iter().map(Paragraph::on_one_line);
        let footer = Paragraph::Prose(self.footer());
        paragraphs.chain([footer]).collect()
    }

    /// The paragraphs and the link, as plain text of any length.
    pub fn body(&self) -> String {
        let text = plain_text(&self.paragraphs());
        match self.link {
            Some(link) => format!("{text}\n{link}\n"),
            None => format!("{text}\n"),
        }
    }

    /// The alerts, by the names of the runbook's sections, and when the trouble began.
    fn footer(&self) -> String {
        let lead = self.message.alert;
        let others = self.message.alerts.iter().filter(|&&name| name != lead);
        let mut names = vec![lead.to_string()];
        names.extend(others.map(ToString::to_string));

        let host = printable(&self.sender.host);
        let since = self.message.since.strftime("%Y-%m-%d %H:%M UTC");
        match self.message.change {
            Change::Summary => format!("Weekly summary of {host}, as of {since}"),
            _ => format!("{} on {host}, since {since}", names.join(", ")),
        }
    }
}
