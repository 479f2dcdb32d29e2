//! The kinds of receiver, and the keys that each takes.

use serde::Deserialize;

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

impl ReceiverKind {
    /// As the config spells it.
    pub(super) fn word(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// Whether programs read it, which want each alert on its own.
    pub(super) fn is_for_programs(self) -> bool {
        matches!(
            self,
            Self::Alertmanager | Self::Command | Self::Heartbeat | Self::Webhook
        )
    }

    pub(super) fn needed_keys(self) -> &'static [&'static str] {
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

    /// Of the keys that not every kind takes, whether this kind takes `key`.
    pub(super) fn takes(self, key: &str) -> bool {
        match key {
            "min_severity" | "status_url" => self != Self::Heartbeat,
            "gather" => !matches!(self, Self::Heartbeat | Self::Alertmanager),
            _ => self.needed_keys().contains(&key) || self.optional_keys().contains(&key),
        }
    }
}
