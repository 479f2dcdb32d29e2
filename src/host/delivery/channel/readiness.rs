//! What can be told of a receiver without contacting it.

use super::http::Url;
use super::settings;
use super::undelivered::{Undelivered, failed};
use crate::host::command;
use crate::read::config::{MailTls, Receiver, ReceiverKind, Secret};
use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

/// Why a receiver could not be sent to.
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct Unready {
    cause: Undelivered,
    /// Whether this user may not read a file that it needs, as the daemon's user still might.
    pub is_denied: bool,
}

impl Unready {
    /// For a setting that was to be read from `file`.
    fn of_file(cause: Undelivered, file: &Option<PathBuf>) -> Self {
        let error = file.as_ref().and_then(|path| File::open(path).err());
        let is_denied = error.is_some_and(|error| error.kind() == ErrorKind::PermissionDenied);
        Self { cause, is_denied }
    }
}

impl From<Undelivered> for Unready {
    fn from(cause: Undelivered) -> Self {
        Self::of_file(cause, &None)
    }
}

/// Whether its secrets can be read, its URL is one, its program is there, and there are certificates to trust.
pub fn check_readiness(receiver: &Receiver) -> Result<(), Unready> {
    check_secrets(receiver)?;

    if let Some(Secret(program)) = receiver.command.first() {
        check_program(program)?;
    } else if uses_tls(receiver)? {
        settings::trusted_roots(receiver)
            .map_err(|cause| Unready::of_file(cause, &receiver.ca_file))?;
    }
    Ok(())
}

fn check_secrets(receiver: &Receiver) -> Result<(), Unready> {
    let secrets = [
        ("url", settings::url(receiver), &receiver.url_file),
        ("token", settings::token(receiver), &receiver.token_file),
        ("user", settings::user(receiver), &receiver.user_file),
        (
            "password",
            settings::password(receiver),
            &receiver.password_file,
        ),
    ];
    let mut first_empty = None;
    for (key, value, file) in secrets {
        let value = value.map_err(|cause| Unready::of_file(cause, file))?;
        if value.as_deref() == Some("") {
            first_empty.get_or_insert(key);
        }
    }
    match first_empty {
        Some(key) => Err(failed(format!("its {key} is empty")).into()),
        None => Ok(()),
    }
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
