//! A receiver that is a mail address.

use super::undelivered::Undelivered;
use super::{settings, smtp};
use crate::read::config::{Receiver, is_address};
use crate::view::message::form::mail::{self, Envelope};
use crate::view::message::letter::Letter;
use jiff::Timestamp;
use std::process;

pub fn send(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    let host = mail::domain(&letter.sender.host);
    let envelope = Envelope {
        host: &host,
        from: &from_address(receiver, &host)?,
        to: receiver.recipients(),
    };

    let text = mail::text(letter, &envelope, Timestamp::now(), process::id());
    smtp::submit(receiver, &envelope, &text)
}

fn from_address(receiver: &Receiver, host: &str) -> Result<String, Undelivered> {
    Ok(match (&receiver.from, settings::user(receiver)?) {
        (Some(from), _) => from.clone(),
        // A provider takes mail only from the address that logs in.
        (None, Some(user)) if user.contains('@') && is_address(&user) => user,
        (None, _) => format!("zpool-risk@{host}"),
    })
}
