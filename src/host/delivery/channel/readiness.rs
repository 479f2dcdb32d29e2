//! What can be told of a receiver without contacting it.

use super::http::Url;
use super::settings;
use super::undelivered::{Undelivered, failed};
use crate::host::command;
use crate::read::config::{MailTls, Receiver, ReceiverKind, Secret};
use std::path::Path;

/// Whether its secrets can be read, its URL is one, its program is there, and there are certificates to trust.
pub fn check_readiness(receiver: &Receiver) -> Result<(), Undelivered> {
    check_secrets(receiver)?;

    if let Some(Secret(program)) = receiver.command.first() {
        check_program(program)?;
    } else if uses_tls(receiver)? {
        settings::trusted_roots(receiver)?;
    }
    Ok(())
}

fn check_secrets(receiver: &Receiver) -> Result<(), Undelivered> {
    let secrets = [
        ("url", settings::url(receiver)?),
        ("token", settings::token(receiver)?),
        ("user", settings::user(receiver)?),
        ("password", settings::password(receiver)?),
    ];
    for (key, value) in secrets {
        if value.as_deref() == Some("") {
            return Err(failed(format!("its {key} is empty")));
        }
    }
    Ok(())
}

fn check_program(program: &str) -> Result<(), Undelivered> {
    match command::find(program, Some(Path::new(program))) {
        Some(_) => Ok(()),
        None => Err(failed(
            "its command's program was not found, or may not be run",
        )),
    }
}

fn uses_tls(receiver: &Receiver) -> Result<bool, Undelivered> {
    if receiver.kind == ReceiverKind::Email {
        let server = receiver.mail_server();
        return Ok(server.is_some_and(|server| server.tls != MailTls::None));
    }

    // Without a URL it goes to a public service.
    let Some(text) = settings::url(receiver)? else {
        return Ok(true);
    };
    match Url::split(&text).filter(Url::is_valid) {
        Some(url) => Ok(url.scheme == "https"),
        None => Err(failed("its URL is not a valid one of http:// or https://")),
    }
}
