//! One attempt at one receiver. No error from here holds a URL, a token or a command's arguments.
//!
//! The `services` are reached over `http` and judged by their `answer`, `mail` goes over `smtp`, and
//! a command is run here. Each takes what it needs from the receiver's `settings`, and fails with an
//! [`Undelivered`].

mod answer;
mod http;
mod mail;
mod services;
mod settings;
mod smtp;

pub use settings::check_readiness;

use crate::host::{command, hostname};
use crate::notify::{Change, Notification};
use crate::read::config::{Receiver, ReceiverKind, Secret};
use crate::view::message::form::alertmanager::Entry;
use crate::view::message::form::program::{environment, standard_input};
use crate::view::message::letter::Letter;
use crate::view::message::single_alert;
use crate::view::message::{Message, Sender};
use jiff::Timestamp;
use settings::DEFAULT_TIMEOUT;
use std::process::Command;
use std::time::Duration;

/// After a refusal that lasts until someone acts. Mail servers, Discord and Pushover ban a client
/// that insists.
const WAIT_AFTER_REFUSAL: Duration = Duration::from_secs(3600);

pub enum Delivery {
    Message(Message),
    /// For Alertmanager, which takes many at once.
    Alerts(Vec<Entry>),
    Heartbeat,
}

pub fn deliver(
    receiver: &Receiver,
    sender: &Sender,
    delivery: &Delivery,
) -> Result<(), Undelivered> {
    match delivery {
        Delivery::Heartbeat => services::heartbeat(receiver),
        Delivery::Alerts(entries) => services::alertmanager(receiver, sender, entries),
        Delivery::Message(message) => {
            let letter = Letter {
                message,
                sender,
                link: receiver.status_url.as_deref(),
            };
            send(receiver, &letter)
        }
    }
}

fn send(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    match receiver.kind {
        ReceiverKind::Command => run_command(receiver, letter),
        ReceiverKind::Email => mail::send(receiver, letter),
        ReceiverKind::Discord => services::discord(receiver, letter),
        ReceiverKind::Telegram => services::telegram(receiver, letter),
        ReceiverKind::Ntfy => services::ntfy(receiver, letter),
        ReceiverKind::Gotify => services::gotify(receiver, letter),
        ReceiverKind::Pushover => services::pushover(receiver, letter),
        ReceiverKind::Webhook => services::webhook(receiver, letter),
        ReceiverKind::Alertmanager | ReceiverKind::Heartbeat => Err(failed("it takes no messages")),
    }
}

/// What `zpool-risk test-notify` does for each receiver.
pub fn send_test(receiver: &Receiver) -> Result<(), Undelivered> {
    let sender = Sender {
        host: hostname(),
        is_demo: false,
    };
    let test = single_alert::test_alert(receiver, Timestamp::now());

    let delivery = match receiver.kind {
        ReceiverKind::Heartbeat => Delivery::Heartbeat,
        ReceiverKind::Alertmanager => Delivery::Alerts(vec![Entry::firing(test)]),
        _ => {
            let notification = Notification::of_one(Change::Firing, test);
            Delivery::Message(single_alert::message(&notification, None, &sender))
        }
    };
    deliver(receiver, &sender, &delivery)
}

fn run_command(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    let Some(mut command) = command_for(receiver, letter) else {
        return Ok(());
    };
    let name = format!("{} {}", job(letter), receiver.name);
    let input = standard_input(letter);
    let timeout = receiver.timeout.unwrap_or(DEFAULT_TIMEOUT);

    match command::run(&name, &mut command, input.as_bytes(), timeout) {
        Ok(done) if done.status.success() => Ok(()),
        // What it printed may quote its arguments.
        Ok(done) => Err(failed(format!("its command failed ({})", done.status))),
        Err(error) => Err(failed(format!("its command {error}"))),
    }
}

/// A summary can be under way beside an alert, and one that is stuck must not stand in its way.
fn job(letter: &Letter) -> &'static str {
    match letter.message.change {
        Change::Summary => "summary",
        _ => "notify",
    }
}

fn command_for(receiver: &Receiver, letter: &Letter) -> Option<Command> {
    let (Secret(program), arguments) = receiver.command.split_first()?;
    let mut command = Command::new(program);
    for Secret(argument) in arguments {
        // Only a whole argument is replaced: inside a script, the title could become code.
        if argument == "{title}" {
            command.arg(letter.title());
        } else {
            command.arg(argument);
        }
    }

    // Only the daemon speaks to systemd.
    command.env_remove("NOTIFY_SOCKET");
    command.envs(environment(letter));
    Some(command)
}

/// Why an attempt failed, and what that means for the next.
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct Undelivered {
    cause: String,
    /// The receiver refuses this very message, so trying again is no use.
    pub is_final: bool,
    /// The least time that it wants before the next attempt.
    pub wait: Duration,
}

/// A failure that may pass. `cause` speaks of the receiver as "it".
fn failed(cause: impl Into<String>) -> Undelivered {
    Undelivered {
        cause: cause.into(),
        is_final: false,
        wait: Duration::ZERO,
    }
}

fn timed_out() -> Undelivered {
    failed("it gave no answer in time")
}

fn host_not_found() -> Undelivered {
    failed("its host was not found")
}

impl Undelivered {
    fn waiting_at_least(mut self, wait: Duration) -> Self {
        self.wait = self.wait.max(wait);
        self
    }
}
