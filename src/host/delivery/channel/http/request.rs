//! Building one request to a receiver, and sending it.

use super::agent::agent;
use super::answer::Answer;
use super::url::Url;
use crate::host::delivery::channel::settings;
use crate::host::delivery::channel::undelivered::{Undelivered, failed, host_not_found, timed_out};
use crate::read::config::Receiver;
use serde_json::Value;
use ureq::http::Uri;

pub struct Request<'a> {
    receiver: &'a Receiver,
    /// Without its user, password and query.
    address: String,
    /// Each `name=value`.
    query: Vec<String>,
    authorization: Option<String>,
    headers: Vec<(&'static str, String)>,
}

impl<'a> Request<'a> {
    pub fn to(receiver: &'a Receiver) -> Result<Self, Undelivered> {
        Self::to_service(receiver, "")
    }

    /// To the receiver's URL if it has one, and else to `default_url`.
    pub fn to_service(receiver: &'a Receiver, default_url: &str) -> Result<Self, Undelivered> {
        let own_url = settings::url(receiver)?;
        let url = Url::split(own_url.as_deref().unwrap_or(default_url)).ok_or_else(malformed)?;

        Ok(Self {
            receiver,
            address: url.address(),
            query: url.query(),
            authorization: url.basic_authorization(),
            headers: Vec::new(),
        })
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
        Ok(Answer::read(response))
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
