//! One message, before it takes a channel's form.

pub mod compose;

use crate::assess::alerts::{Change, Notification};
use crate::facts::alert::{AlertName, Severity};
use crate::facts::quoting::printable;
use crate::read::config::Receiver;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

/// Who is speaking.
#[derive(Debug, Clone)]
pub struct Sender {
    pub host: String,
    pub is_demo: bool,
}

impl Sender {
    pub fn this_host(is_demo: bool) -> Self {
        Self {
            host: rustix::system::uname()
                .nodename()
                .to_string_lossy()
                .into_owned(),
            is_demo,
        }
    }

    /// A summary on one line, marked if it is made up.
    pub fn summary(&self, summary: &str) -> String {
        format!(
            "{}{}",
            if self.is_demo { "[demo] " } else { "" },
            printable(summary)
        )
    }
}

/// Why a message is sent. Only gathered messages have the last three reasons.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Step {
    Firing,
    Worse,
    Eased,
    Resolved,
    Again,
    Repairing,
    Reminder,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Paragraph {
    Prose(String),
    /// For the reader to paste, so it is never cut short.
    Command(String),
}

impl Paragraph {
    pub fn text(&self) -> &str {
        let (Self::Prose(text) | Self::Command(text)) = self;
        text
    }
}

/// The state file stores those that are gathered.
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

impl Message {
    /// The message about one alert. To a receiver of critical alerts only, one that eases is over.
    pub fn of_alert(notification: &Notification, sender: &Sender, receiver: &Receiver) -> Self {
        let Notification {
            alert,
            change,
            since,
            was,
        } = notification;
        let summary = sender.summary(&alert.summary);
        let told_severity = was.filter(|_| !receiver.wants(alert.severity));
        let step = match change {
            _ if told_severity.is_some() => Step::Resolved,
            Change::Firing => Step::Firing,
            Change::Worse => Step::Worse,
            Change::Eased => Step::Eased,
            Change::Resolved => Step::Resolved,
        };
        let paragraphs = match (change, step) {
            (Change::Resolved, _) => vec![format!("This is over: {summary}.")],
            (_, Step::Resolved) => vec![
                format!("This is now only a warning: {summary}."),
                alert.description.clone(),
            ],
            _ => vec![format!("{summary}."), alert.description.clone()],
        };

        Self {
            step,
            severity: told_severity.unwrap_or(alert.severity),
            alert: alert.name,
            alerts: if step == Step::Resolved {
                Vec::new()
            } else {
                vec![alert.name]
            },
            pool: alert.pool.clone(),
            since: *since,
            summary: alert.summary.clone(),
            description: Some(alert.description.clone()),
            paragraphs: paragraphs.into_iter().map(Paragraph::Prose).collect(),
        }
    }
}

/// How loudly a message should arrive.
#[derive(Clone, Copy)]
pub enum Tone {
    Critical,
    Warning,
    Hopeful,
    AllClear,
}

/// A message with its sender and its link.
pub struct Letter<'a> {
    pub message: &'a Message,
    pub sender: &'a Sender,
    pub link: Option<&'a str>,
}

impl Letter<'_> {
    pub fn tone(&self) -> Tone {
        match (self.message.step, self.message.severity) {
            (Step::Resolved, _) => Tone::AllClear,
            (Step::Repairing | Step::Eased, _) => Tone::Hopeful,
            (_, Severity::Warning) => Tone::Warning,
            (_, Severity::Critical) => Tone::Critical,
        }
    }

    /// One line.
    pub fn title(&self) -> String {
        let severity = self.message.severity.word().to_uppercase();
        let lead = match self.message.step {
            Step::Firing => severity,
            Step::Worse => format!("{severity}, worse"),
            Step::Again => format!("{severity}, again"),
            Step::Repairing => format!("{severity}, repairing"),
            Step::Eased => format!("{severity}, easing"),
            Step::Reminder => format!("{severity}, reminder"),
            Step::Resolved => "RESOLVED".to_owned(),
        };
        format!(
            "[{lead}] {}: {}",
            printable(&self.sender.host),
            self.sender.summary(&self.message.summary)
        )
    }

    /// Each on one line, and without the link.
    pub fn paragraphs(&self) -> Vec<Paragraph> {
        let clean = |paragraph: &Paragraph| match paragraph {
            Paragraph::Prose(text) => Paragraph::Prose(printable(text).into()),
            Paragraph::Command(text) => Paragraph::Command(printable(text).into()),
        };
        self.message
            .paragraphs
            .iter()
            .map(clean)
            .chain([Paragraph::Prose(self.footer())])
            .collect()
    }

    /// The names are those of the runbook's sections.
    fn footer(&self) -> String {
        let Message {
            alert,
            alerts,
            since,
            ..
        } = self.message;
        let names = std::iter::once(alert).chain(alerts.iter().filter(|name| *name != alert));
        let names: Vec<String> = names.map(AlertName::to_string).collect();
        format!(
            "{} on {}, since {}",
            names.join(", "),
            printable(&self.sender.host),
            since.strftime("%Y-%m-%d %H:%M UTC")
        )
    }

    /// As plain text of any length.
    pub fn body(&self) -> String {
        let link = self
            .link
            .map(|link| format!("{link}\n"))
            .unwrap_or_default();
        format!("{}\n{link}", plain_text(&self.paragraphs()))
    }

    /// The fields of the webhook, and of a command's environment.
    pub fn fields(&self) -> Value {
        let message = self.message;
        json!({
            "schema": 1,
            "status": if message.step == Step::Resolved { "resolved" } else { "firing" },
            "change": message.step,
            "alert": message.alert,
            "alerts": message.alerts,
            "severity": message.severity,
            "pool": message.pool,
            "host": self.sender.host,
            "since": message.since,
            "title": self.title(),
            "summary": self.sender.summary(&message.summary),
            "description": message.description.clone().unwrap_or_else(|| plain_text(&message.paragraphs)),
            "url": self.link,
            // What Slack and Mattermost show.
            "text": escape_html(&format!("{}\n{}", self.title(), self.body())),
        })
    }
}

pub fn plain_text(paragraphs: &[Paragraph]) -> String {
    paragraphs
        .iter()
        .map(Paragraph::text)
        .collect::<Vec<_>>()
        .join("\n\n")
}

pub fn escape_html(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}
