//! The messages that receivers get.
//!
//! A [`Message`] is worded by `gathered` for all that is wrong with a pool, or by [`single_alert`]
//! for one alert. It then gains its sender and link as a [`letter`], and takes the [`form`] of its
//! channel.

pub mod form;
mod gathered;
pub mod letter;
pub mod single_alert;
pub mod summary;

use crate::facts::alert::{Alert, AlertName, Severity};
use crate::facts::quoting::{printable, shell_word};
use crate::notify::{Change, Missed, Outgoing};
use crate::read::config::Receiver;
use crate::view::numbers::some_of;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// Leaves a blank line.
const PARAGRAPH_BREAK: &str = "\n\n";
/// Of the drives in trouble that is over, the rest are only counted.
const MOST_NAMED: usize = 4;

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

/// One message, before it takes a channel's form. Earlier releases stored these in the state.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Message {
    #[serde(rename = "step")]
    pub change: Change,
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
    pub fn of(outgoing: &Outgoing, receiver: &Receiver, sender: &Sender) -> Self {
        let Outgoing {
            notification,
            situation,
            ..
        } = outgoing;
        let now = |name: &AlertName| situation.get(*name).map(|firing| &firing.alert);

        let mut message = if receiver.gathers() {
            gathered::message(notification, situation)
        } else {
            single_alert::message(notification, now(&notification.lead.alert.name), sender)
        };

        let mut audible: Vec<&Alert> = notification.shown.iter().filter_map(now).collect();
        audible.retain(|alert| alert.silence.is_none());
        if let Some(command) = mute_command(&audible).filter(|_| !situation.is_unavailable()) {
            let hint = format!("To mute this: `{command}`");
            message.paragraphs.push(Paragraph::Prose(hint));
        }
        message
    }
}

/// The narrowest mute that would quiet all of one pool's `alerts`. `None` if none would.
fn mute_command(alerts: &[&Alert]) -> Option<String> {
    let first = alerts.first()?;
    if alerts
        .iter()
        .any(|it| it.name == AlertName::ZpoolUnavailable)
    {
        return None;
    }

    let pool = first.pool.as_deref()?;
    let is_all_about = |drive| {
        alerts
            .iter()
            .all(|it| it.drives.len() == 1 && it.names(drive))
    };
    let target = match first.drives.first() {
        Some(drive) if is_all_about(drive) => drive.tag(),
        _ => pool,
    };
    Some(format!(
        "sudo zpool-risk mute {} --for 7d",
        shell_word(target)
    ))
}

/// How an alert has ended, to stand before its summary. Giving a copy up is no repair.
fn how_it_ended(name: AlertName, is_given_up: bool) -> &'static str {
    match name {
        _ if !is_given_up => "This is over",
        AlertName::ZpoolRedundancyReduced => "This is still so, and now taken as meant",
        _ => "This ended with a detach, and not a repair",
    }
}

/// Trouble that ended before the receiver had a message on it, in brief.
fn came_and_went(missed: &[Missed]) -> Option<String> {
    // An outage raises several alerts. The gravest comes first, and speaks for them.
    let is_outage = |missed: &&Missed| missed.firing.alert.name.is_outage();
    let others = missed.iter().filter(|missed| !is_outage(missed));

    let mut clauses = Vec::new();
    for Missed { firing, goes_on } in missed.iter().find(is_outage).into_iter().chain(others) {
        let alert = &firing.alert;
        let mut details = vec![alert.severity.word().to_owned()];
        if !alert.drives.is_empty() {
            let tags = alert.drives.iter().map(|drive| drive.tag().to_owned());
            details.push(some_of(tags.collect(), MOST_NAMED));
        }
        details.push(format!(
            "from {}",
            firing.since.strftime("%Y-%m-%d %H:%M UTC")
        ));

        let what = if *goes_on {
            "the same trouble in another place"
        } else {
            &alert.summary
        };
        clauses.push(format!("{what} ({})", details.join("; ")));
    }
    (!clauses.is_empty()).then(|| {
        format!(
            "This came and went before it could be sent: {}.",
            clauses.join("; ")
        )
    })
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
