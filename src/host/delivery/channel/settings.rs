//! A receiver's settings as they stand at an attempt.
//!
//! Files are read each time, so that a secret can be changed without a reload.

use super::undelivered::{Undelivered, failed};
use crate::facts::units::Hours;
use crate::host::files;
use crate::read::config::{Receiver, Secret};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use std::fmt::Display;
use std::path::{Path, PathBuf};

/// For an HTTP request or a command. Mail has its own.
pub const DEFAULT_TIMEOUT: Hours = Hours::from_seconds(10.0);

pub fn url(receiver: &Receiver) -> Result<Option<String>, Undelivered> {
    secret(&receiver.url, &receiver.url_file)
}

pub fn token(receiver: &Receiver) -> Result<Option<String>, Undelivered> {
    secret(&receiver.token, &receiver.token_file)
}

pub fn user(receiver: &Receiver) -> Result<Option<String>, Undelivered> {
    secret(&receiver.user, &receiver.user_file)
}

pub fn password(receiver: &Receiver) -> Result<Option<String>, Undelivered> {
    secret(&receiver.password, &receiver.password_file)
}

fn secret(inline: &Option<Secret>, file: &Option<PathBuf>) -> Result<Option<String>, Undelivered> {
    let text = match (file, inline) {
        (Some(path), _) => files::read_text(path).map_err(|error| unreadable(path, error))?,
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
