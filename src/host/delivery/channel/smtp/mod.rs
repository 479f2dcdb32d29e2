//! Handing one mail to a server: SMTP (RFC 5321) with STARTTLS (3207) and AUTH (4954).
//!
//! This file has the order of the exchange. A `session` has each of its steps, which is a line that
//! is written to the `socket` and a `reply` that is read from it.

mod reply;
mod session;
mod socket;

use super::settings;
use super::undelivered::{Undelivered, failed};
use crate::facts::units::Hours;
use crate::read::config::{MailTls, Receiver};
use crate::view::message::form::mail::Envelope;
use session::Session;
use socket::Socket;
use std::time::Instant;

/// For the whole exchange. Some servers keep a client waiting for several seconds on purpose.
const DEFAULT_TIMEOUT: Hours = Hours::from_seconds(30.0);

pub fn submit(receiver: &Receiver, envelope: &Envelope, mail: &str) -> Result<(), Undelivered> {
    let mut session = open(receiver, envelope.host)?;

    let user = settings::user(receiver)?;
    let password = settings::password(receiver)?;
    if let (Some(user), Some(password)) = (user, password) {
        session.log_in(&user, &password)?;
    }

    session.address(envelope)?;
    session.transfer(mail)?;
    session.quit();
    Ok(())
}

/// A session that is greeted, and as encrypted as the receiver asks for.
fn open(receiver: &Receiver, own_host: &str) -> Result<Session, Undelivered> {
    let server = receiver
        .mail_server()
        .ok_or_else(|| failed("its server is malformed"))?;
    let deadline = Instant::now() + receiver.timeout.unwrap_or(DEFAULT_TIMEOUT).duration();

    let mut session = Session::new(Socket::connect(&server, deadline)?);
    if server.tls == MailTls::Tls {
        session = session.encrypt(receiver, server.host)?;
    }
    session.await_welcome()?;
    session.hello(own_host)?;

    if server.tls == MailTls::Starttls {
        session.ask_for_tls()?;
        session = session.encrypt(receiver, server.host)?;
        session.hello(own_host)?;
    }
    Ok(session)
}
