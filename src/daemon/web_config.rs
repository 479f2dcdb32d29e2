//! The Prometheus exporter-toolkit's web config. A key that is not supported is refused, since
//! passing over it would leave the server more open than its admin believes.

use super::auth::Users;
use crate::facts::parse_error::ParseError;
use crate::host::hangs::Gate;
use crate::host::{files, tls};
use crate::read::config::redact;
use crate::read::text::larger_than;
use anyhow::{Context, Result, anyhow, bail, ensure};
use hyper::header::{HeaderMap, HeaderName, HeaderValue};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::server::danger::ClientCertVerifier;
use rustls::{RootCertStore, ServerConfig, SupportedProtocolVersion, version};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tokio_rustls::TlsAcceptor;

/// Room for some certificates and a thousand users.
const MAX_BYTES: usize = 256 << 10;

/// Those that the toolkit allows.
const SETTABLE_HEADERS: [&str; 5] = [
    "content-security-policy",
    "strict-transport-security",
    "x-content-type-options",
    "x-frame-options",
    "x-xss-protection",
];

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct File {
    tls_server_config: Option<Tls>,
    http_server_config: Option<Http>,
    basic_auth_users: Option<BTreeMap<String, String>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Http {
    http2: bool,
    headers: BTreeMap<String, String>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Tls {
    cert: Option<String>,
    cert_file: Option<PathBuf>,
    key: Option<String>,
    key_file: Option<PathBuf>,
    client_ca: Option<String>,
    client_ca_file: Option<PathBuf>,
    client_auth_type: ClientAuth,
    min_version: Option<TlsVersion>,
    max_version: Option<TlsVersion>,
}

#[derive(Default, PartialEq, Deserialize)]
enum ClientAuth {
    #[default]
    NoClientCert,
    VerifyClientCertIfGiven,
    RequireAndVerifyClientCert,
}

#[derive(Clone, Copy, PartialEq, PartialOrd, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
enum TlsVersion {
    Tls12,
    Tls13,
}

#[derive(Default)]
pub struct WebConfig {
    pub tls: Option<TlsAcceptor>,
    pub users: Users,
    pub headers: HeaderMap,
    /// Whether it is known to ask for neither a password nor a certificate.
    pub is_public: bool,
}

impl WebConfig {
    /// For a daemon that is given none.
    pub fn none() -> Self {
        Self {
            is_public: true,
            ..Self::default()
        }
    }

    pub fn load(path: &Path, gate: &Gate) -> Result<Self> {
        Self::read(path, gate).with_context(|| path.display().to_string())
    }

    /// Whether anyone who can connect is served.
    pub fn is_open(&self) -> bool {
        self.tls.is_none() && self.users.is_empty()
    }

    pub fn scheme(&self) -> &'static str {
        if self.tls.is_some() { "https" } else { "http" }
    }

    fn read(path: &Path, gate: &Gate) -> Result<Self> {
        let file = parse(&files::read_text_through(gate, path)?)?;
        let http = file.http_server_config.unwrap_or_default();
        ensure!(
            !http.http2,
            "http2 is not supported; leave it out, or set it to false"
        );
        let headers = checked_headers(http.headers)?;

        let directory = Directory {
            path: path.with_file_name(""),
            gate,
        };
        let client_auth = file
            .tls_server_config
            .as_ref()
            .map(|tls| &tls.client_auth_type);
        let needs_certificate = client_auth == Some(&ClientAuth::RequireAndVerifyClientCert);
        let tls = file.tls_server_config.map(|tls| tls.acceptor(&directory));
        let users = Users::new(file.basic_auth_users.unwrap_or_default())?;
        Ok(Self {
            tls: tls.transpose()?,
            is_public: users.is_empty() && !needs_certificate,
            users,
            headers,
        })
    }
}

fn parse(text: &str) -> Result<File> {
    ensure!(text.len() <= MAX_BYTES, larger_than(MAX_BYTES));

    // An empty file is YAML's null.
    let error = match serde_yaml_ng::from_str::<Option<File>>(text) {
        Ok(file) => return Ok(file.unwrap_or_default()),
        Err(error) => error,
    };

    // The message ends in the place, which is put first here, as in the other files' errors.
    let message = error.to_string();
    let (cause, _place) = message.rsplit_once(" at line ").unwrap_or((&message, ""));
    let is_of_wrong_type = cause.contains("invalid type: ");
    let mut cause = redact::without_values(cause);
    if is_of_wrong_type {
        cause += "; YAML needs a space after each colon";
    }
    let line = error.location().map(|place| place.line());
    bail!(ParseError { line, cause })
}

fn checked_headers(given: BTreeMap<String, String>) -> Result<HeaderMap> {
    let mut headers = HeaderMap::new();
    for (name, value) in given {
        ensure!(
            SETTABLE_HEADERS.contains(&name.to_lowercase().as_str()),
            "the header {:?} cannot be set",
            redact::up_to_value(&name)
        );
        headers.insert(HeaderName::try_from(name)?, HeaderValue::try_from(value)?);
    }
    Ok(headers)
}

/// That of the web config, to which its paths are relative.
struct Directory<'a> {
    path: PathBuf,
    gate: &'a Gate,
}

impl Tls {
    fn acceptor(self, directory: &Directory) -> Result<TlsAcceptor> {
        let builder = ServerConfig::builder_with_provider(tls::provider())
            .with_protocol_versions(&self.versions()?)?
            .with_client_cert_verifier(self.client_verifier(directory)?);

        let chain: Vec<CertificateDer> = pem("cert", &self.cert, &self.cert_file, directory)?;
        let mut keys: Vec<PrivateKeyDer> = pem("key", &self.key, &self.key_file, directory)?;
        let config = builder.with_single_cert(chain, keys.swap_remove(0))?;
        Ok(Arc::new(config).into())
    }

    fn versions(&self) -> Result<Vec<&'static SupportedProtocolVersion>> {
        let oldest = self.min_version.unwrap_or(TlsVersion::Tls12);
        let newest = self.max_version.unwrap_or(TlsVersion::Tls13);
        ensure!(oldest <= newest, "min_version is above max_version");

        let mut versions = Vec::new();
        if oldest == TlsVersion::Tls12 {
            versions.push(&version::TLS12);
        }
        if newest == TlsVersion::Tls13 {
            versions.push(&version::TLS13);
        }
        Ok(versions)
    }

    fn client_verifier(&self, directory: &Directory) -> Result<Arc<dyn ClientCertVerifier>> {
        if self.client_auth_type == ClientAuth::NoClientCert {
            ensure!(
                self.client_ca.is_none() && self.client_ca_file.is_none(),
                "a client CA needs a client_auth_type that verifies"
            );
            return Ok(WebPkiClientVerifier::no_client_auth());
        }

        let mut roots = RootCertStore::empty();
        for root in pem(
            "client_ca",
            &self.client_ca,
            &self.client_ca_file,
            directory,
        )? {
            roots.add(root)?;
        }
        let mut verifier =
            WebPkiClientVerifier::builder_with_provider(Arc::new(roots), tls::provider());
        if self.client_auth_type == ClientAuth::VerifyClientCertIfGiven {
            verifier = verifier.allow_unauthenticated();
        }
        Ok(verifier.build()?)
    }
}

/// The items, at least one, of a PEM text that is given in place as `key` or in a file.
fn pem<T: PemObject>(
    key: &str,
    inline: &Option<String>,
    file: &Option<PathBuf>,
    directory: &Directory,
) -> Result<Vec<T>> {
    let (name, text) = match (inline, file) {
        (Some(text), None) => (key.to_owned(), text.clone()),
        (None, Some(file)) => {
            let path = directory.path.join(file);
            let text = files::read_text_through(directory.gate, &path).map_err(|error| {
                anyhow!("{}: {error}", redact::unread_file(key, &path, error.kind()))
            });
            (path.display().to_string(), text?)
        }
        _ => bail!("tls_server_config needs one of {key} and {key}_file"),
    };

    // The parser's errors can quote the key.
    let items: Option<Vec<T>> = T::pem_slice_iter(text.as_bytes()).map(Result::ok).collect();
    items
        .filter(|items| !items.is_empty())
        .with_context(|| format!("{name} does not hold a {key} in PEM form"))
}
