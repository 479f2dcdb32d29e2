//! One HTTP request to a receiver, and what its answer means.

use super::{DEFAULT_TIMEOUT, Undelivered, failed, secret, token, trusted_roots};
use crate::read::config::Receiver;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use jiff::Timestamp;
use jiff::fmt::rfc2822::DateTimeParser;
use percent_encoding::percent_decode_str;
use serde_json::Value;
use std::io::Read;
use std::time::Duration;
use ureq::http::{HeaderMap, Response, StatusCode, Uri};
use ureq::tls::{Certificate, TlsConfig};
use ureq::{Agent, Body, Proxy};

/// Enough for an error's explanation, and for a service's echo of a message.
const MAX_ANSWER_BYTES: u64 = 32 << 10;
/// A longer `Retry-After` is more likely a mistake.
const LONGEST_WAIT: Duration = Duration::from_secs(24 * 3600);
/// Discord and Pushover ban clients that keep repeating a refused request.
const WAIT_AFTER_REFUSAL: Duration = Duration::from_secs(3600);

pub struct Request<'a> {
    receiver: &'a Receiver,
    /// Without its user, password and query.
    address: String,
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
        let url =
            secret(&receiver.url, &receiver.url_file)?.unwrap_or_else(|| default_url.to_owned());
        let (scheme, rest) = url.split_once("://").ok_or_else(malformed)?;
        let (authority, rest) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
        let (credentials, host) = authority.rsplit_once('@').unwrap_or(("", authority));
        let rest = rest.split('#').next().unwrap_or_default();
        let (path, query) = rest.split_once('?').unwrap_or((rest, ""));

        Ok(Self {
            receiver,
            address: format!("{}://{host}{path}", scheme.to_ascii_lowercase()),
            query: query
                .split('&')
                .filter(|pair| !pair.is_empty())
                .map(str::to_owned)
                .collect(),
            authorization: (!credentials.is_empty()).then(|| basic_authorization(credentials)),
            headers: Vec::new(),
        })
    }

    /// Adds `path` to a base URL. One that has it already stays as it is.
    pub fn at(mut self, path: &str) -> Self {
        let base = self.address.trim_end_matches('/');
        self.address = if base.ends_with(path) {
            base.to_owned()
        } else {
            format!("{base}{path}")
        };
        self
    }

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

    /// With the receiver's token, if it has one.
    pub fn with_bearer(mut self) -> Result<Self, Undelivered> {
        self.authorization = token(self.receiver)?
            .map(|token| format!("Bearer {token}"))
            .or(self.authorization);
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
        let separator = if self.query.is_empty() { "" } else { "?" };
        let uri: Uri = format!("{}{separator}{}", self.address, self.query.join("&"))
            .parse()
            .or(Err(malformed()))?;
        let agent = agent(self.receiver, &uri)?;

        let mut request = ureq::http::Request::builder().method(method).uri(uri);
        let authorization = self.authorization.map(|value| ("Authorization", value));
        for (name, value) in self.headers.into_iter().chain(authorization) {
            request = request.header(name, value);
        }
        let request = request.body(body).or(Err(malformed()))?;
        agent
            .run(request)
            .map(Answer::read)
            .map_err(without_secrets)
    }
}

fn malformed() -> Undelivered {
    failed("its URL or token is malformed")
}

/// From a URL's `user:password`.
fn basic_authorization(credentials: &str) -> String {
    let mut decoded: Vec<u8> = percent_decode_str(credentials).collect();
    if !credentials.contains(':') {
        decoded.push(b':');
    }
    format!("Basic {}", STANDARD.encode(decoded))
}

/// The proxy that the environment names for this URL's scheme. ureq's own choice ignores the scheme.
fn proxy(uri: &Uri) -> Result<Option<Proxy>, Undelivered> {
    let of_scheme = format!("{}_proxy", uri.scheme_str().unwrap_or_default());
    let names = [
        of_scheme.clone(),
        of_scheme.to_uppercase(),
        "all_proxy".into(),
        "ALL_PROXY".into(),
    ];
    let is_exempt = Proxy::try_from_env().is_some_and(|proxy| proxy.is_no_proxy(uri));

    let setting = names.iter().find_map(|name| {
        Some((
            name,
            std::env::var(name).ok().filter(|url| !url.is_empty())?,
        ))
    });
    match setting {
        Some((name, url)) if !is_exempt => Proxy::new(&url)
            .map(Some)
            .or(Err(failed(format!("{name} is malformed")))),
        _ => Ok(None),
    }
}

fn agent(receiver: &Receiver, uri: &Uri) -> Result<Agent, Undelivered> {
    let proxy = proxy(uri)?;
    let uses_tls = proxy
        .iter()
        .map(Proxy::uri)
        .chain([uri])
        .any(|hop| hop.scheme_str() == Some("https"));
    let roots = if uses_tls {
        trusted_roots(receiver)?
    } else {
        Vec::new()
    };
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(crate::host::tls::provider())
        .root_certs(
            roots
                .iter()
                .map(|root| Certificate::from_der(root).to_owned())
                .into(),
        );

    let config = Agent::config_builder()
        .proxy(proxy)
        .tls_config(tls.build())
        .timeout_global(Some(receiver.timeout.unwrap_or(DEFAULT_TIMEOUT).duration()))
        // A redirect would turn the POST into a GET, and the alert into nothing.
        .max_redirects(0)
        .http_status_as_error(false)
        .user_agent(concat!("zpool-risk/", env!("CARGO_PKG_VERSION")))
        .input_buffer_size(16 << 10)
        .output_buffer_size(16 << 10);
    Ok(config.build().new_agent())
}

fn without_secrets(error: ureq::Error) -> Undelivered {
    match error {
        ureq::Error::Timeout(_) => failed("it gave no answer in time"),
        ureq::Error::HostNotFound => failed("its host was not found"),
        ureq::Error::ConnectProxyFailed(_) => failed("the proxy refused to connect to it"),
        ureq::Error::Io(error) => failed(error.to_string()),
        ureq::Error::Rustls(error) => failed(error.to_string()),
        ureq::Error::BadUri(_) | ureq::Error::Http(_) => malformed(),
        _ => failed("the exchange was not valid HTTP"),
    }
}

pub struct Answer {
    status: StatusCode,
    headers: HeaderMap,
    /// `null` unless the body is JSON.
    pub json: Value,
}

impl Answer {
    fn read(response: Response<Body>) -> Self {
        let (head, body) = response.into_parts();
        let json =
            serde_json::from_reader(body.into_reader().take(MAX_ANSWER_BYTES)).unwrap_or_default();
        Self {
            status: head.status,
            headers: head.headers,
            json,
        }
    }

    fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// From `Retry-After`, as seconds or a date, or from where Discord and Telegram put it in the body.
    fn requested_wait(&self) -> Option<Duration> {
        let date = |name| {
            DateTimeParser::new()
                .parse_timestamp(self.header(name)?)
                .ok()
        };
        let until_date = || {
            Some(date("retry-after")?.duration_since(date("date").unwrap_or_else(Timestamp::now)))
        };
        let requests = [
            self.header("retry-after")
                .and_then(|seconds| seconds.parse().ok()),
            until_date().map(|time| time.as_secs_f64()),
            self.json["retry_after"].as_f64(),
            self.json["parameters"]["retry_after"].as_f64(),
        ];

        let seconds = requests
            .into_iter()
            .flatten()
            .filter(|seconds: &f64| *seconds >= 0.0)
            .reduce(f64::max)?;
        Some(Duration::from_secs_f64(
            seconds.min(LONGEST_WAIT.as_secs_f64()),
        ))
    }

    pub fn accepted(&self) -> Result<(), Undelivered> {
        if self.status.is_success() {
            return Ok(());
        }
        Err(Undelivered {
            cause: format!("it answered {}", self.status),
            is_final: matches!(
                self.status,
                StatusCode::PAYLOAD_TOO_LARGE | StatusCode::UNPROCESSABLE_ENTITY
            ),
            wait: self.requested_wait().unwrap_or_default(),
        })
    }

    /// For a public service, whose refusal means a wrong setting or a spent quota until someone acts.
    /// `explanation` is where in its JSON it says why; `secrets` are kept out of that.
    pub fn accepted_by_service(
        &self,
        explanation: &str,
        secrets: &[&str],
    ) -> Result<(), Undelivered> {
        let Err(mut undelivered) = self.accepted() else {
            return Ok(());
        };
        if let Some(why) = self.json.pointer(explanation).and_then(Value::as_str) {
            let secrets = secrets.iter().filter(|secret| !secret.is_empty());
            let why = secrets.fold(why.to_owned(), |why, secret| {
                why.replace(secret, "(secret)")
            });
            undelivered.cause = format!("{}: {why:.200}", undelivered.cause);
        }

        let may_pass = matches!(
            self.status,
            StatusCode::REQUEST_TIMEOUT | StatusCode::TOO_MANY_REQUESTS
        );
        if self.status.is_client_error() && !may_pass && !undelivered.is_final {
            undelivered.wait = undelivered.wait.max(WAIT_AFTER_REFUSAL);
        }
        Err(undelivered)
    }

    /// As above, for a service whose 429 means that the month's quota is spent.
    pub fn accepted_within_quota(
        &self,
        explanation: &str,
        secrets: &[&str],
    ) -> Result<(), Undelivered> {
        self.accepted_by_service(explanation, secrets)
            .map_err(|undelivered| match self.status {
                StatusCode::TOO_MANY_REQUESTS if self.requested_wait().is_none() => Undelivered {
                    wait: WAIT_AFTER_REFUSAL,
                    ..undelivered
                },
                _ => undelivered,
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    fn answer(status: u16, headers: &[(&'static str, &str)], json: Value) -> Answer {
        let headers = headers
            .iter()
            .map(|&(name, value)| (name.parse().unwrap(), value.parse().unwrap()))
            .collect();
        Answer {
            status: status.try_into().unwrap(),
            headers,
            json,
        }
    }

    #[test]
    fn the_wait_is_read_wherever_a_service_puts_it() {
        let dates = [
            ("date", "Sun, 20 Dec 2026 06:00:00 GMT"),
            ("retry-after", "Sun, 20 Dec 2026 06:02:00 GMT"),
        ];
        for (headers, json, seconds) in [
            (&[("retry-after", "65")][..], Value::Null, 65.0),
            (&dates, Value::Null, 120.0),
            (&[], json!({ "retry_after": 64.5 }), 64.5),
            (&[], json!({ "parameters": { "retry_after": 9 } }), 9.0),
            (&[("retry-after", "inf")], Value::Null, 86_400.0),
            (&[("retry-after", "NaN")], json!({ "retry_after": -1 }), 0.0),
            (&[("retry-after", "soon")], json!([]), 0.0),
        ] {
            assert_eq!(
                answer(429, headers, json)
                    .accepted()
                    .unwrap_err()
                    .wait
                    .as_secs_f64(),
                seconds
            );
        }
    }

    #[test]
    fn a_refusal_is_explained_and_not_repeated_soon() {
        let refusal = answer(400, &[], json!({ "errors": ["s3cret is invalid"] }));
        let undelivered = refusal
            .accepted_by_service("/errors/0", &["s3cret"])
            .unwrap_err();
        assert_eq!(
            undelivered.to_string(),
            "it answered 400 Bad Request: (secret) is invalid"
        );
        assert_eq!(
            (undelivered.wait, undelivered.is_final),
            (WAIT_AFTER_REFUSAL, false)
        );

        let limited = answer(429, &[], Value::Null);
        assert_eq!(
            limited.accepted_by_service("", &[]).unwrap_err().wait,
            Duration::ZERO
        );
        assert_eq!(
            limited.accepted_within_quota("", &[]).unwrap_err().wait,
            WAIT_AFTER_REFUSAL
        );
    }
}
