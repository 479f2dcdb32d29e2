//! One attempt at one receiver. No error from here holds a URL, a token or a command's arguments.
//!
//! The `services` are reached over `http`, `mail` over `smtp`, and a `program` is run. Each takes
//! what it needs from the receiver's `settings`, and fails with an [`Undelivered`].

mod http;
mod mail;
mod program;
mod readiness;
mod services;
mod settings;
mod smtp;
mod undelivered;

pub use readiness::check_readiness;
pub use undelivered::Undelivered;

use crate::assess::alerts::Notification;
use crate::host::hostname;
use crate::read::config::{Receiver, ReceiverKind};
use crate::view::message::letter::Letter;
use crate::view::message::single_alert::test_notification;
use crate::view::message::{Message, Sender};
use jiff::Timestamp;
use undelivered::failed;

pub enum Delivery {
    Message(Message),
    /// For Alertmanager, which takes many at once.
    Alerts(Vec<Notification>),
    Heartbeat,
}

pub fn deliver(
    receiver: &Receiver,
    sender: &Sender,
    delivery: &Delivery,
) -> Result<(), Undelivered> {
    match delivery {
        Delivery::Heartbeat => services::heartbeat(receiver),
        Delivery::Alerts(notifications) => services::alertmanager(receiver, sender, notifications),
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
        ReceiverKind::Command => program::run(receiver, letter),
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
    let test = test_notification(receiver, Timestamp::now());

    let delivery = match receiver.kind {
        ReceiverKind::Heartbeat => Delivery::Heartbeat,
        ReceiverKind::Alertmanager => Delivery::Alerts(vec![test]),
        _ => Delivery::Message(Message::of_alert(&test, &sender, receiver)),
    };
    deliver(receiver, &sender, &delivery)
}
