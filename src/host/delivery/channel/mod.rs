//! One attempt at one receiver. No error from here holds a URL, a token or a command's arguments.

mod alertmanager;
mod chat;
mod fit;
mod http;
mod mail;
mod program;
mod push;
mod readiness;
mod smtp;

pub use readiness::check_readiness;

use crate::assess::alerts::{Change, Notification};
use crate::facts::alert::{Alert, AlertName, Severity};
use crate::facts::units::Hours;
use crate::host::files;
use crate::read::config::{Receiver, ReceiverKind, Secret};
use crate::view::message::{Letter, Message, Sender};
use http::Request;
use jiff::Timestamp;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use std::path::PathBuf;
use std::time::Duration;

const DEFAULT_TIMEOUT: Hours = Hours::from_seconds(10.0);

pub enum Delivery {
    Message(Message),
    /// For Alertmanager, which takes many at once.
    Alerts(Vec<Notification>),
    Heartbeat,
}

#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct Undelivered {
    cause: String,
    /// The receiver refuses this very message, so trying again is no use.
    pub is_final: bool,
    /// The least time that it wants before the next attempt.
    pub wait: Duration,
}

fn failed(cause: impl Into<String>) -> Undelivered {
    Undelivered {
        cause: cause.into(),
        is_final: false,
        wait: Duration::ZERO,
    }
}

pub fn deliver(
    receiver: &Receiver,
    sender: &Sender,
    delivery: &Delivery,
) -> Result<(), Undelivered> {
    match delivery {
        Delivery::Heartbeat => Request::to(receiver)?.with_bearer()?.get()?.accepted(),
        Delivery::Alerts(notifications) => alertmanager::send(receiver, sender, notifications),
        Delivery::Message(message) => send(
            receiver,
            &Letter {
                message,
                sender,
                link: receiver.status_url.as_deref(),
            },
        ),
    }
}

fn send(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    match receiver.kind {
        ReceiverKind::Command => program::run(receiver, letter),
        ReceiverKind::Email => mail::send(receiver, letter),
        ReceiverKind::Discord => chat::discord(receiver, letter),
        ReceiverKind::Telegram => chat::telegram(receiver, letter),
        ReceiverKind::Ntfy => push::ntfy(receiver, letter),
        ReceiverKind::Gotify => push::gotify(receiver, letter),
        ReceiverKind::Pushover => push::pushover(receiver, letter),
        ReceiverKind::Webhook => Request::to(receiver)?
            .with_bearer()?
            .post_json(&letter.fields())?
            .accepted(),
        ReceiverKind::Alertmanager | ReceiverKind::Heartbeat => Err(failed("it takes no messages")),
    }
}

/// What `zpool-risk test-notify` sends.
pub fn send_test(receiver: &Receiver) -> Result<(), Undelivered> {
    let sender = Sender::this_host(false);
    let alert = Alert {
        name: AlertName::ZpoolRiskTest,
        pool: None,
        severity: receiver.min_severity.unwrap_or(Severity::Warning),
        summary: "This is a test of zpool-risk's notifications".into(),
        description: "Nothing is wrong. Real alerts will reach you this way.".into(),
        value: 0.0,
    };
    let test = Notification {
        change: Change::Firing,
        alert,
        since: Timestamp::now(),
        was: None,
    };

    let delivery = match receiver.kind {
        ReceiverKind::Heartbeat => Delivery::Heartbeat,
        ReceiverKind::Alertmanager => Delivery::Alerts(vec![test]),
        _ => Delivery::Message(Message::of_alert(&test, &sender, receiver)),
    };
    deliver(receiver, &sender, &delivery)
}

/// Files are read at each attempt, so that a secret can be changed without a reload.
fn secret(inline: &Option<Secret>, file: &Option<PathBuf>) -> Result<Option<String>, Undelivered> {
    let read = |path: &PathBuf| {
        files::read_text(path).map_err(|error| failed(format!("{}: {error}", path.display())))
    };
    let text = file
        .as_ref()
        .map(read)
        .transpose()?
        .or(inline.as_ref().map(|secret| secret.0.clone()));
    Ok(text.map(|text| text.trim().to_owned()))
}

fn token(receiver: &Receiver) -> Result<Option<String>, Undelivered> {
    secret(&receiver.token, &receiver.token_file)
}

fn trusted_roots(receiver: &Receiver) -> Result<Vec<CertificateDer<'static>>, Undelivered> {
    let roots: Vec<CertificateDer> = match &receiver.ca_file {
        Some(path) => (CertificateDer::pem_file_iter(path).and_then(Iterator::collect))
            .map_err(|error| failed(format!("{}: {error}", path.display())))?,
        None => rustls_native_certs::load_native_certs().certs,
    };
    if roots.is_empty() {
        return Err(failed(
            "no certificates to trust were found; install ca-certificates, or set ca_file",
        ));
    }
    Ok(roots)
}
