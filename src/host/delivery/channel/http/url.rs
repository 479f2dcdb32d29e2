//! The parts of a receiver's URL: `scheme://user:password@host/path?query#fragment`.
//!
//! It is split by hand, since a password may hold what a URL may not. That is sent as a header.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use percent_encoding::percent_decode_str;
use ureq::http::Uri;

pub struct Url<'a> {
    /// In lower case.
    pub scheme: String,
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

    pub fn is_valid(&self) -> bool {
        let Ok(uri) = format!("http://{}{}", self.host, self.tail).parse::<Uri>() else {
            return false;
        };
        let has_host = uri.host().is_some_and(|host| !host.is_empty());
        has_host && matches!(self.scheme.as_str(), "http" | "https")
    }

    /// Without its credentials and query.
    pub(super) fn address(&self) -> String {
        let path = self.tail.split(['?', '#']).next().unwrap_or_default();
        format!("{}://{}{path}", self.scheme, self.host)
    }

    /// Each `name=value`.
    pub(super) fn query(&self) -> Vec<String> {
        let before_fragment = self.tail.split('#').next().unwrap_or_default();
        let (_, query) = before_fragment.split_once('?').unwrap_or_default();
        let pairs = query.split('&').filter(|pair| !pair.is_empty());
        pairs.map(str::to_owned).collect()
    }

    /// Its credentials, as the value of an `Authorization` header.
    pub(super) fn basic_authorization(&self) -> Option<String> {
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
