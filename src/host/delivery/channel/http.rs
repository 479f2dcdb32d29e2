//! One HTTP request to a receiver: its URL, its credentials, and the client that sends it.

use super::answer::Answer;
use super::settings::{self, DEFAULT_TIMEOUT, Url, trusted_roots};
use super::{Undelivered, failed, host_not_found, timed_out};
use crate::host::tls;
use crate::read::config::Receiver;
use rustls::pki_types::CertificateDer;
use serde_json::Value;
use std::env;
use ureq::http::Uri;
use ureq::tls::{Certificate, TlsConfig};
use ureq::{Agent, Proxy};

/// Messages and answers are small, and ureq's own size would add to the daemon's memory.
const BUFFER_BYTES: usize = 16 << 10;

pub struct Request<'a> {
    receiver: &'a Receiver,
    address: String,
    /// Each `name=value`.
    query: Vec<String>,
    authorization: Option<String>,
    headers: Vec<(&'static str, String)>,
    /// What an error must not quote, should the answer echo it.
    secrets: Vec<String>,
}

impl<'a> Request<'a> {
    pub fn to(receiver: &'a Receiver) -> Result<Self, Undelivered> {
        Self::to_service(receiver, "")
    }

    /// To the receiver's URL if it has one, and else to `default_url`.
    pub fn to_service(receiver: &'a Receiver, default_url: &str) -> Result<Self, Undelivered> {
        let own_url = settings::url(receiver)?;
        let url = Url::split(own_url.as_deref().unwrap_or(default_url)).ok_or_else(malformed)?;

        let mut secrets = vec![url.last_segment().to_owned()];
        secrets.extend(settings::token(receiver)?);
        secrets.extend(settings::user(receiver)?);
        secrets.retain(|secret| !secret.is_empty());

        Ok(Self {
            receiver,
            secrets,
            address: url.address(),
            query: url.query(),
            authorization: url.basic_authorization(),
            headers: Vec::new(),
        })
    }

    /// The URL without its user, password and query.
    pub fn address(&self) -> &str {
        &self.address
    }

    /// Adds `path` to a base URL. One that has it already stays as it is.
    pub fn with_path(mut self, path: &str) -> Self {
        let base = self.address.trim_end_matches('/');
        let base = base.strip_suffix(path).unwrap_or(base);
        self.address = format!("{base}{path}");
        self
    }

    /// In place of any value that the URL gives to `name`.
    pub fn with_query(mut self, name: &str, value: &str) -> Self {
        self.query
            .retain(|pair| pair.split('=').next() != Some(name));
        self.query.push(format!("{name}={value}"));
        self
    }

    pub fn with_header(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.headers.push((name, value.into()));
        self
    }

    /// With the receiver's token, if it has one, in place of the URL's user and password.
    pub fn with_bearer(mut self) -> Result<Self, Undelivered> {
        if let Some(token) = settings::token(self.receiver)? {
            self.authorization = Some(format!("Bearer {token}"));
        }
        Ok(self)
    }

    pub fn get(self) -> Result<Answer, Undelivered> {
        self.send("GET", ())
    }

    pub fn post(self, content_type: &str, body: String) -> Result<Answer, Undelivered> {
        self.with_header("Content-Type", content_type)
            .send("POST", body)
    }

    pub fn post_json(self, body: &Value) -> Result<Answer, Undelivered> {
        self.post("application/json", body.to_string())
    }

    fn send(self, method: &str, body: impl ureq::AsSendBody) -> Result<Answer, Undelivered> {
        let uri = self.uri()?;
        let agent = agent(self.receiver, &uri)?;

        let mut builder = ureq::http::Request::builder().method(method).uri(uri);
        for (name, value) in self.headers {
            builder = builder.header(name, value);
        }
        if let Some(authorization) = self.authorization {
            builder = builder.header("Authorization", authorization);
        }
        let request = builder.body(body).map_err(|_| malformed())?;

        let response = agent.run(request).map_err(without_secrets)?;
        Ok(Answer::read(response, self.secrets))
    }

    fn uri(&self) -> Result<Uri, Undelivered> {
        let separator = if self.query.is_empty() { "" } else { "?" };
        let text = format!("{}{separator}{}", self.address, self.query.join("&"));
        text.parse().map_err(|_| malformed())
    }
}

fn malformed() -> Undelivered {
    failed("its URL or token is malformed")
}

/// Some of ureq's own messages quote the URL.
fn without_secrets(error: ureq::Error) -> Undelivered {
    match error {
        ureq::Error::Timeout(_) => timed_out(),
        ureq::Error::HostNotFound => host_not_found(),
        ureq::Error::ConnectProxyFailed(_) => failed("the proxy refused to connect to it"),
        ureq::Error::Io(error) => failed(error.to_string()),
        ureq::Error::Rustls(error) => failed(error.to_string()),
        ureq::Error::BadUri(_) | ureq::Error::Http(_) => malformed(),
        _ => failed("the exchange was not valid HTTP"),
    }
}

/// A client for this request alone, with its proxy, the certificates that it trusts, and its limits.
fn agent(receiver: &Receiver, uri: &Uri) -> Result<Agent, Undelivered> {
    let proxy = proxy(uri)?;
    let uses_tls = is_https(uri) || proxy.as_ref().map(Proxy::uri).is_some_and(is_https);
    let roots = if uses_tls {
        trusted_roots(receiver)?
    } else {
        Vec::new()
    };
    let timeout = receiver.timeout.unwrap_or(DEFAULT_TIMEOUT);

    let config = Agent::config_builder()
        .proxy(proxy)
        .tls_config(tls_config(&roots))
        .timeout_global(Some(timeout.duration()))
        // A redirect would turn the POST into a GET, and the alert into nothing.
        .max_redirects(0)
        .http_status_as_error(false)
        .user_agent(concat!("zpool-risk/", env!("CARGO_PKG_VERSION")))
        .input_buffer_size(BUFFER_BYTES)
        .output_buffer_size(BUFFER_BYTES);
    Ok(config.build().new_agent())
}

fn is_https(uri: &Uri) -> bool {
    uri.scheme_str() == Some("https")
}

fn tls_config(roots: &[CertificateDer]) -> TlsConfig {
    let roots = roots
        .iter()
        .map(|root| Certificate::from_der(root).to_owned());
    TlsConfig::builder()
        .unversioned_rustls_crypto_provider(tls::provider())
        .root_certs(roots.into())
        .build()
}

/// The proxy that the environment names for this URL's scheme. ureq's own choice ignores the scheme.
fn proxy(uri: &Uri) -> Result<Option<Proxy>, Undelivered> {
    if Proxy::try_from_env().is_some_and(|proxy| proxy.is_no_proxy(uri)) {
        return Ok(None);
    }

    let of_scheme = format!("{}_proxy", uri.scheme_str().unwrap_or_default());
    let in_capitals = of_scheme.to_uppercase();
    for name in [&of_scheme, &in_capitals, "all_proxy", "ALL_PROXY"] {
        let url = env::var(name).unwrap_or_default();
        if !url.is_empty() {
            let proxy = Proxy::new(&url).map_err(|_| failed(format!("{name} is malformed")))?;
            return Ok(Some(proxy));
        }
    }
    Ok(None)
}
