//! What can be told of a receiver without contacting it.

use super::{Undelivered, failed, secret, trusted_roots};
use crate::host::command;
use crate::read::config::{MailTls, Receiver, ReceiverKind};
use std::path::Path;
use ureq::http::Uri;

/// Whether its secrets can be read, its URL is one, its program is there, and there are certificates to trust.
pub fn check_readiness(receiver: &Receiver) -> Result<(), Undelivered> {
    let url = secret(&receiver.url, &receiver.url_file)?;
    let token = secret(&receiver.token, &receiver.token_file)?;
    let user = secret(&receiver.user, &receiver.user_file)?;
    let password = secret(&receiver.password, &receiver.password_file)?;
    for (key, value) in [
        ("url", &url),
        ("token", &token),
        ("user", &user),
        ("password", &password),
    ] {
        if value.as_ref().is_some_and(String::is_empty) {
            return Err(failed(format!("its {key} is empty")));
        }
    }

    if let Some(program) = receiver.command.first() {
        let program = command::find(&program.0, Some(Path::new(&program.0)));
        return program
            .map(drop)
            .ok_or_else(|| failed("its command's program was not found, or may not be run"));
    }

    let uses_tls = match &url {
        _ if receiver.kind == ReceiverKind::Email => receiver
            .mail_server()
            .is_some_and(|mail| mail.tls != MailTls::None),
        Some(url) => is_https(url)
            .ok_or_else(|| failed("its URL is not a valid one of http:// or https://"))?,
        None => true,
    };
    if uses_tls {
        trusted_roots(receiver).map(drop)
    } else {
        Ok(())
    }
}

fn is_https(url: &str) -> Option<bool> {
    let (scheme, rest) = url.split_once("://")?;
    // A password before the host may hold what a URL may not, since it is sent as a header.
    let authority = rest.split(['/', '?', '#']).next()?;
    let from_host = &rest[authority.rfind('@').map_or(0, |at| at + 1)..];
    format!("http://{from_host}")
        .parse::<Uri>()
        .ok()?
        .host()
        .filter(|host| !host.is_empty())?;

    match scheme.to_ascii_lowercase().as_str() {
        "https" => Some(true),
        "http" => Some(false),
        _ => None,
    }
}
