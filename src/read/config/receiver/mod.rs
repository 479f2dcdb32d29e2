//! A `[[notify]]` table: somewhere to send alerts.
//!
//! One struct has the keys of every kind. `kind` says which of them each kind takes, `mail` what
//! those of email mean, and `check` refuses a table that cannot work.

mod check;
mod kind;
mod mail;
mod weekly;

pub use check::check_and_name;
pub use kind::ReceiverKind;
pub use mail::{MailServer, MailTls, is_address};
pub use weekly::WeeklyTime;

use super::field;
use crate::facts::alert::Severity;
use crate::facts::units::Hours;
use ring::digest::{SHA256, digest};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::path::PathBuf;

/// Enough to tell a few dozen receivers apart, and too few to single out a secret from among guesses.
const DIGEST_BYTES: usize = 4;

/// Text that must not reach a log, a metric or the page.
#[derive(Clone, Deserialize)]
pub struct Secret(pub String);

impl fmt::Debug for Secret {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("(secret)")
    }
}

/// A Telegram chat: its number, or a channel's `@name`.
#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(
    untagged,
    expecting = "expected a chat's number, or a channel's \"@name\""
)]
pub enum Chat {
    Number(i64),
    Name(String),
}

#[derive(Debug, Clone, Deserialize)]
#[serde(untagged, expecting = "expected an address, or a list of them")]
enum Addresses {
    One(String),
    Several(Vec<String>),
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Receiver {
    pub kind: ReceiverKind,
    /// In logs and metrics. By default its kind, numbered from the second on.
    #[serde(default)]
    pub name: String,
    /// What the state knows it by: the name that it was given, or else its destination. A default name
    /// would not do, since it passes to the next receiver when one is removed.
    #[serde(skip)]
    pub id: String,
    pub min_severity: Option<Severity>,
    #[serde(default, deserialize_with = "field::period")]
    pub timeout: Option<Hours>,
    pub status_url: Option<String>,

    gather: Option<bool>,
    #[serde(default, deserialize_with = "field::duration")]
    pub remind: Option<Hours>,
    #[serde(default, deserialize_with = "field::duration")]
    pub settle: Option<Hours>,
    #[serde(default, deserialize_with = "field::duration")]
    pub settle_flapping: Option<Hours>,
    #[serde(default, deserialize_with = "weekly::deserialize")]
    pub summary: Option<WeeklyTime>,

    pub url: Option<Secret>,
    pub url_file: Option<PathBuf>,
    pub token: Option<Secret>,
    pub token_file: Option<PathBuf>,
    pub user: Option<Secret>,
    pub user_file: Option<PathBuf>,
    pub password: Option<Secret>,
    pub password_file: Option<PathBuf>,
    pub ca_file: Option<PathBuf>,

    #[serde(default)]
    pub command: Vec<Secret>,
    pub chat_id: Option<Chat>,
    pub thread_id: Option<i64>,
    pub server: Option<String>,
    pub tls: Option<MailTls>,
    pub from: Option<String>,
    to: Option<Addresses>,
    #[serde(default, deserialize_with = "field::period")]
    pub interval: Option<Hours>,
}

impl Receiver {
    /// Whether it gets one message for all that happens to a pool, and not one for each alert.
    pub fn gathers(&self) -> bool {
        self.gather.unwrap_or(!self.kind.is_for_programs())
    }

    pub fn wants(&self, severity: Severity) -> bool {
        Some(severity) >= self.min_severity
    }

    pub fn recipients(&self) -> &[String] {
        match &self.to {
            Some(Addresses::One(address)) => std::slice::from_ref(address),
            Some(Addresses::Several(addresses)) => addresses,
            None => &[],
        }
    }

    /// `None` if `server` is malformed.
    pub fn mail_server(&self) -> Option<MailServer<'_>> {
        MailServer::new(self.server.as_deref().unwrap_or("localhost"), self.tls)
    }

    /// Its kind, and a digest of the keys that say where its messages go, most of which are secret.
    fn destination(&self) -> String {
        let secrets = self.url.iter().chain(&self.user).chain(&self.command);
        let files = self.url_file.iter().chain(&self.user_file);
        let mut parts: Vec<String> = secrets.map(|secret| secret.0.clone()).collect();
        parts.extend(files.map(|path| path.to_string_lossy().into_owned()));
        parts.extend(self.recipients().iter().cloned());
        parts.extend(self.thread_id.map(|thread| thread.to_string()));
        parts.extend(self.chat_id.as_ref().map(|chat| match chat {
            Chat::Number(number) => number.to_string(),
            Chat::Name(name) => name.clone(),
        }));
        // One Gotify server has an application for each token.
        if self.kind == ReceiverKind::Gotify {
            parts.extend(self.token.as_ref().map(|token| token.0.clone()));
            parts.extend(
                self.token_file
                    .as_ref()
                    .map(|path| path.to_string_lossy().into_owned()),
            );
        }

        let digest = digest(&SHA256, parts.join("\0").as_bytes());
        let start = digest.as_ref().iter().take(DIGEST_BYTES);
        let hex: String = start.map(|byte| format!("{byte:02x}")).collect();
        format!("{}@{hex}", self.kind.word())
    }

    /// Each file that it names.
    pub fn paths(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        [
            &mut self.url_file,
            &mut self.token_file,
            &mut self.user_file,
            &mut self.password_file,
            &mut self.ca_file,
        ]
        .into_iter()
        .flatten()
    }
}

#[cfg(test)]
mod tests;
