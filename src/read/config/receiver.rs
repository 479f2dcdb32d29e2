//! A `[[notify]]` table: somewhere to send alerts.

use super::quantity::field;
use crate::facts::alert::Severity;
use crate::facts::units::Hours;
use serde::Deserialize;
use std::collections::HashSet;
use std::fmt;
use std::path::PathBuf;

const MOST_RECEIVERS: usize = 32;
/// Pushover takes no longer link.
const LONGEST_LINK: usize = 512;

/// Text that must not reach a log, a metric or the page.
#[derive(Clone, Deserialize)]
pub struct Secret(pub String);

impl fmt::Debug for Secret {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("(secret)")
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ReceiverKind {
    Alertmanager,
    Webhook,
    Ntfy,
    Command,
    Email,
    Discord,
    Telegram,
    Gotify,
    Pushover,
    Heartbeat,
}

/// How mail is encrypted on its way to the server.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum MailTls {
    Starttls,
    Tls,
    None,
}

/// A Telegram chat: its number, or a channel's `@name`.
#[derive(Debug, Clone, Deserialize, serde::Serialize)]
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
    /// In logs, metrics and the state. By default its kind, numbered from the second on.
    #[serde(default)]
    pub name: String,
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

/// Where mail is handed in.
#[derive(Debug, PartialEq)]
pub struct MailServer<'a> {
    pub host: &'a str,
    pub port: u16,
    pub tls: MailTls,
}

impl MailServer<'_> {
    const RELAY_PORT: u16 = 25;
    const TLS_PORT: u16 = 465;
    const SUBMISSION_PORT: u16 = 587;

    fn is_local(host: &str) -> bool {
        host == "localhost"
            || host
                .parse()
                .is_ok_and(|address: std::net::IpAddr| address.is_loopback())
    }
}

/// Splits `host`, `host:port` or `[address]:port`.
fn host_and_port(server: &str) -> Option<(&str, Option<u16>)> {
    let (host, rest) = match server.strip_prefix('[') {
        Some(bracketed) => bracketed.split_once(']')?,
        None => server.split_at(server.find(':').unwrap_or(server.len())),
    };
    let port = match rest {
        "" => None,
        _ => Some(rest.strip_prefix(':')?.parse().ok()?),
    };

    let is_host = !host.is_empty()
        && host
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "-._:".contains(c));
    is_host.then_some((host, port))
}

/// Whether `text` can stand in SMTP's `<…>` and in a header as it is.
pub fn is_address(text: &str) -> bool {
    let is_plain = |c: char| c.is_ascii_graphic() && !"<>(),;:\\\"[]@".contains(c);
    text.len() <= 254
        && text
            .splitn(2, '@')
            .all(|part| !part.is_empty() && part.chars().all(is_plain))
}

fn is_link(text: &str) -> bool {
    let has_scheme = text.starts_with("http://") || text.starts_with("https://");
    has_scheme
        && text.len() <= LONGEST_LINK
        && text
            .chars()
            .all(|c| c.is_ascii_graphic() && !"<>\"".contains(c))
}

impl ReceiverKind {
    fn needed_keys(self) -> &'static [&'static str] {
        match self {
            Self::Command => &["command"],
            Self::Email => &["to"],
            Self::Telegram => &["token", "chat_id"],
            Self::Pushover => &["token", "user"],
            Self::Gotify => &["url", "token"],
            Self::Alertmanager | Self::Webhook | Self::Ntfy | Self::Discord | Self::Heartbeat => {
                &["url"]
            }
        }
    }

    fn optional_keys(self) -> &'static [&'static str] {
        match self {
            Self::Command | Self::Discord | Self::Gotify => &[],
            Self::Email => &["server", "tls", "from", "user", "password"],
            Self::Telegram => &["url", "thread_id"],
            Self::Pushover => &["url"],
            Self::Heartbeat => &["token", "interval"],
            Self::Alertmanager | Self::Webhook | Self::Ntfy => &["token"],
        }
    }

    fn takes(self, key: &str) -> bool {
        match key {
            "min_severity" | "status_url" => self != Self::Heartbeat,
            "gather" => !matches!(self, Self::Heartbeat | Self::Alertmanager),
            _ => self.needed_keys().contains(&key) || self.optional_keys().contains(&key),
        }
    }
}

impl Receiver {
    /// Whether it gets one message for all that happens to a pool, and not one for each alert.
    pub fn gathers(&self) -> bool {
        use ReceiverKind::{Alertmanager, Command, Heartbeat, Webhook};
        self.gather.unwrap_or(!matches!(
            self.kind,
            Alertmanager | Command | Heartbeat | Webhook
        ))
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
        let (host, port) = host_and_port(self.server.as_deref().unwrap_or("localhost"))?;
        let tls = self.tls.unwrap_or(match port {
            Some(MailServer::TLS_PORT) => MailTls::Tls,
            _ if MailServer::is_local(host) => MailTls::None,
            _ => MailTls::Starttls,
        });
        let port = port.unwrap_or(match tls {
            MailTls::Starttls => MailServer::SUBMISSION_PORT,
            MailTls::Tls => MailServer::TLS_PORT,
            MailTls::None => MailServer::RELAY_PORT,
        });
        Some(MailServer { host, port, tls })
    }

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

    /// The keys that only some kinds take, as far as they are set. `KEY_file` counts as `KEY`.
    fn given_keys(&self) -> Vec<&'static str> {
        let keys = [
            ("url", self.url.is_some()),
            ("url", self.url_file.is_some()),
            ("token", self.token.is_some()),
            ("token", self.token_file.is_some()),
            ("user", self.user.is_some()),
            ("user", self.user_file.is_some()),
            ("password", self.password.is_some()),
            ("password", self.password_file.is_some()),
            ("command", !self.command.is_empty()),
            ("chat_id", self.chat_id.is_some()),
            ("thread_id", self.thread_id.is_some()),
            ("server", self.server.is_some()),
            ("tls", self.tls.is_some()),
            ("from", self.from.is_some()),
            ("to", !self.recipients().is_empty()),
            ("interval", self.interval.is_some()),
            ("gather", self.gather.is_some()),
            ("min_severity", self.min_severity.is_some()),
            ("status_url", self.status_url.is_some()),
        ];
        keys.into_iter()
            .filter_map(|(key, is_given)| is_given.then_some(key))
            .collect()
    }

    fn check_keys(&self) -> Result<(), String> {
        let given = self.given_keys();
        if let Some(key) = given.iter().find(|key| !self.kind.takes(key)) {
            return Err(format!("takes no `{key}`"));
        }
        if let Some([key, _]) = given.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(format!("takes only one of `{key}` and `{key}_file`"));
        }
        if self.kind == ReceiverKind::Email
            && given.contains(&"user") != given.contains(&"password")
        {
            return Err("needs both `user` and a password, or neither".into());
        }

        match self
            .kind
            .needed_keys()
            .iter()
            .find(|key| !given.contains(key))
        {
            Some(&"command") => {
                Err("needs `command`, a list of a program and its arguments".into())
            }
            Some(key @ (&"url" | &"token" | &"user")) => {
                Err(format!("needs one of `{key}` and `{key}_file`"))
            }
            Some(key) => Err(format!("needs `{key}`")),
            None => Ok(()),
        }
    }

    fn check_mail(&self) -> Result<(), String> {
        let server = self
            .mail_server()
            .ok_or("has a `server` that is not HOST or HOST:PORT")?;
        let has_password = self.password.is_some() || self.password_file.is_some();
        if has_password && server.tls == MailTls::None && !MailServer::is_local(server.host) {
            return Err(
                "would send its password unencrypted; set `tls` to \"starttls\" or \"tls\"".into(),
            );
        }

        match self
            .recipients()
            .iter()
            .chain(&self.from)
            .find(|address| !is_address(address))
        {
            Some(address) => Err(format!(
                "has the address {address:?}; write it like name@example.org"
            )),
            None => Ok(()),
        }
    }

    fn check(&self) -> Result<(), String> {
        self.check_keys()?;
        if !self.gathers()
            && self
                .remind
                .or(self.settle)
                .or(self.settle_flapping)
                .is_some()
        {
            return Err("takes `remind`, `settle` and `settle_flapping` only if it gathers".into());
        }
        if self.status_url.as_deref().is_some_and(|url| !is_link(url)) {
            return Err(format!(
                "needs a `status_url` of http:// or https://, in up to {LONGEST_LINK} characters"
            ));
        }
        if self.kind == ReceiverKind::Email {
            self.check_mail()
        } else {
            Ok(())
        }
    }
}

pub fn check_and_name(receivers: &mut [Receiver]) -> Result<(), String> {
    if receivers.len() > MOST_RECEIVERS {
        return Err(format!(
            "more than the limit of {MOST_RECEIVERS} [[notify]] tables"
        ));
    }

    let mut names = HashSet::new();
    for receiver in receivers {
        if receiver.name.is_empty() {
            let kind = format!("{:?}", receiver.kind).to_lowercase();
            let mut numbered =
                std::iter::once(kind.clone()).chain((2..).map(|number| format!("{kind}-{number}")));
            receiver.name = numbered
                .find(|name| !names.contains(name))
                .unwrap_or(kind.clone());
        }

        let is_unique = names.insert(receiver.name.clone());
        let outcome = if is_unique {
            receiver.check()
        } else {
            Err("has the name of another".into())
        };
        outcome.map_err(|fault| format!("the [[notify]] receiver {:?} {fault}", receiver.name))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::config::Config;

    fn receiver(keys: &str) -> Result<Receiver, String> {
        let config = Config::parse(&format!("[[notify]]\n{}", keys.replace("; ", "\n")));
        config
            .map(|mut config| config.notify.remove(0))
            .map_err(|error| error.to_string())
    }

    #[test]
    fn mail_is_encrypted_unless_it_stays_on_this_machine() {
        for (keys, host, port, tls) in [
            ("", "localhost", 25, MailTls::None),
            ("server = '[::1]:2525'", "::1", 2525, MailTls::None),
            (
                "server = 'mail.example'",
                "mail.example",
                587,
                MailTls::Starttls,
            ),
            (
                "server = 'mail.example:25'",
                "mail.example",
                25,
                MailTls::Starttls,
            ),
            (
                "server = 'mail.example:465'",
                "mail.example",
                465,
                MailTls::Tls,
            ),
            (
                "server = 'mail.example'; tls = 'tls'",
                "mail.example",
                465,
                MailTls::Tls,
            ),
            (
                "server = 'mail.example'; tls = 'none'",
                "mail.example",
                25,
                MailTls::None,
            ),
        ] {
            let receiver = receiver(&format!("kind = 'email'; to = 'root'; {keys}")).unwrap();
            assert_eq!(receiver.mail_server(), Some(MailServer { host, port, tls }));
        }
    }

    #[test]
    fn a_table_that_cannot_work_is_refused_with_its_cause() {
        for (keys, cause) in [
            ("kind = 'telegram'; token = 't'", "needs `chat_id`"),
            (
                "kind = 'pushover'; token = 't'",
                "needs one of `user` and `user_file`",
            ),
            (
                "kind = 'discord'; url = 'u'; url_file = 'f'",
                "only one of `url` and `url_file`",
            ),
            ("kind = 'ntfy'; url = 'u'; to = 'root'", "takes no `to`"),
            (
                "kind = 'alertmanager'; url = 'u'; gather = true",
                "takes no `gather`",
            ),
            (
                "kind = 'webhook'; url = 'u'; remind = '1d'",
                "only if it gathers",
            ),
            (
                "kind = 'ntfy'; url = 'u'; status_url = 'nas:19134'",
                "http:// or https://",
            ),
            ("kind = 'email'; to = []", "needs `to`"),
            (
                "kind = 'email'; to = \"a@example.org\\r\\nBcc: b\"",
                "write it like",
            ),
            (
                "kind = 'email'; to = 'root'; server = 'smtp://mail.example'",
                "not HOST or HOST:PORT",
            ),
            (
                "kind = 'email'; to = 'root'; user = 'u'",
                "both `user` and a password",
            ),
            (
                "kind = 'email'; to = 'root'; server = 'mail.example'; tls = 'none'; user = 'u'; password = 'p'",
                "unencr",
            ),
        ] {
            let error = receiver(keys).unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
    }
}
