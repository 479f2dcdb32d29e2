//! A receiver's settings as they stand at an attempt, and what can be told of them without one.
//!
//! Files are read each time, so that a secret can be changed without a reload.

use super::{Undelivered, failed};
use crate::facts::units::Hours;
use crate::host::{command, files};
use crate::read::config::{MailTls, Receiver, ReceiverKind, Secret, redact};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use percent_encoding::percent_decode_str;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use std::fmt::Display;
use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use ureq::http::Uri;

/// For an HTTP request or a command. Mail has its own.
pub const DEFAULT_TIMEOUT: Hours = Hours::from_seconds(10.0);

pub fn url(receiver: &Receiver) -> Result<Option<String>, Undelivered> {
    secret("url", &receiver.url, &receiver.url_file)
}

pub fn token(receiver: &Receiver) -> Result<Option<String>, Undelivered> {
    secret("token", &receiver.token, &receiver.token_file)
}

pub fn user(receiver: &Receiver) -> Result<Option<String>, Undelivered> {
    secret("user", &receiver.user, &receiver.user_file)
}

pub fn password(receiver: &Receiver) -> Result<Option<String>, Undelivered> {
    secret("password", &receiver.password, &receiver.password_file)
}

fn secret(
    key: &str,
    inline: &Option<Secret>,
    file: &Option<PathBuf>,
) -> Result<Option<String>, Undelivered> {
    let text = match (file, inline) {
        (Some(path), _) => files::read_text(path).map_err(|error| {
            let file = redact::unread_file(key, path, error.kind());
            failed(format!("{file}: {error}"))
        })?,
        (None, Some(Secret(text))) => text.clone(),
        (None, None) => return Ok(None),
    };
    Ok(Some(text.trim().to_owned()))
}

/// The certificates of its `ca_file`, or else the system's.
pub fn trusted_roots(receiver: &Receiver) -> Result<Vec<CertificateDer<'static>>, Undelivered> {
    let roots: Vec<CertificateDer> = match &receiver.ca_file {
        Some(path) => CertificateDer::pem_file_iter(path)
            .and_then(Iterator::collect)
            .map_err(|error| unreadable(path, error))?,
        None => rustls_native_certs::load_native_certs().certs,
    };

    if roots.is_empty() {
        return Err(failed(
            "no certificates to trust were found; install ca-certificates, or set ca_file",
        ));
    }
    Ok(roots)
}

fn unreadable(path: &Path, error: impl Display) -> Undelivered {
    failed(format!("{}: {error}", path.display()))
}

/// The parts of a receiver's URL: `scheme://user:password@host/path?query#fragment`.
///
/// It is split by hand, since a password may hold what a URL may not. That is sent as a header.
pub struct Url<'a> {
    /// In lower case.
    scheme: String,
    /// `user:password`, or empty.
    credentials: &'a str,
    /// With its port.
    host: &'a str,
    /// All after the host.
    tail: &'a str,
}

impl<'a> Url<'a> {
    /// `None` if it has no scheme.
    pub fn split(text: &'a str) -> Option<Self> {
        let (scheme, rest) = text.split_once("://")?;
        let end_of_host = rest.find(['/', '?', '#']).unwrap_or(rest.len());
        let (authority, tail) = rest.split_at(end_of_host);
        let (credentials, host) = authority.rsplit_once('@').unwrap_or(("", authority));

        Some(Self {
            scheme: scheme.to_ascii_lowercase(),
            credentials,
            host,
            tail,
        })
    }

    fn is_valid(&self) -> bool {
        let Ok(uri) = format!("http://{}{}", self.host, self.tail).parse::<Uri>() else {
            return false;
        };
        let has_host = uri.host().is_some_and(|host| !host.is_empty());
        has_host && matches!(self.scheme.as_str(), "http" | "https")
    }

    /// Without its credentials and query.
    pub fn address(&self) -> String {
        format!("{}://{}{}", self.scheme, self.host, self.path())
    }

    fn path(&self) -> &str {
        self.tail.split(['?', '#']).next().unwrap_or_default()
    }

    /// Where a topic, a check or a webhook has its secret.
    pub fn last_segment(&self) -> &str {
        let mut segments = self.path().rsplit('/');
        segments.find(|it| !it.is_empty()).unwrap_or_default()
    }

    /// Each `name=value`.
    pub fn query(&self) -> Vec<String> {
        let before_fragment = self.tail.split('#').next().unwrap_or_default();
        let (_, query) = before_fragment.split_once('?').unwrap_or_default();
        let pairs = query.split('&').filter(|pair| !pair.is_empty());
        pairs.map(str::to_owned).collect()
    }

    /// Its credentials, as the value of an `Authorization` header.
    pub fn basic_authorization(&self) -> Option<String> {
        if self.credentials.is_empty() {
            return None;
        }

        let mut decoded: Vec<u8> = percent_decode_str(self.credentials).collect();
        if !self.credentials.contains(':') {
            decoded.push(b':');
        }
        Some(format!("Basic {}", STANDARD.encode(decoded)))
    }
}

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
        trusted_roots(receiver).map_err(|cause| Unready::of_file(cause, &receiver.ca_file))?;
    }
    Ok(())
}

fn check_secrets(receiver: &Receiver) -> Result<(), Unready> {
    let secrets = [
        ("url", url(receiver), &receiver.url_file),
        ("token", token(receiver), &receiver.token_file),
        ("user", user(receiver), &receiver.user_file),
        ("password", password(receiver), &receiver.password_file),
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
    let Some(text) = url(receiver)? else {
        return Ok(true);
    };
    match Url::split(&text).filter(Url::is_valid) {
        Some(url) => Ok(url.scheme == "https"),
        None => Err(failed("its URL is not a valid one of http:// or https://")),
    }
}
