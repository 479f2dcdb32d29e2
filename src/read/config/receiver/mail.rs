//! The mail server and the addresses of a receiver of the kind `email`.

use serde::Deserialize;
use std::net::IpAddr;

const RELAY_PORT: u16 = 25;
const TLS_PORT: u16 = 465;
const SUBMISSION_PORT: u16 = 587;
/// SMTP's limit of 256, less the angle brackets.
const LONGEST_ADDRESS: usize = 254;

/// How mail is encrypted on its way to the server.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum MailTls {
    Starttls,
    Tls,
    None,
}

/// Where mail is handed in.
#[derive(Debug, PartialEq)]
pub struct MailServer<'a> {
    pub host: &'a str,
    pub port: u16,
    pub tls: MailTls,
}

impl<'a> MailServer<'a> {
    /// Either of the port and the encryption implies the other. `None` if `server` is malformed.
    pub(super) fn new(server: &'a str, tls: Option<MailTls>) -> Option<Self> {
        let (host, port) = host_and_port(server)?;

        let tls = tls.unwrap_or(if port == Some(TLS_PORT) {
            MailTls::Tls
        } else if is_local(host) {
            MailTls::None
        } else {
            MailTls::Starttls
        });
        let port = port.unwrap_or(match tls {
            MailTls::Starttls => SUBMISSION_PORT,
            MailTls::Tls => TLS_PORT,
            MailTls::None => RELAY_PORT,
        });
        Some(Self { host, port, tls })
    }

    /// Whether what is sent to it would cross a network unencrypted.
    pub(super) fn can_be_overheard(&self) -> bool {
        self.tls == MailTls::None && !is_local(self.host)
    }
}

fn is_local(host: &str) -> bool {
    host == "localhost"
        || host
            .parse()
            .is_ok_and(|address: IpAddr| address.is_loopback())
}

/// Splits `host`, `host:port` or `[address]:port`.
fn host_and_port(server: &str) -> Option<(&str, Option<u16>)> {
    let (host, rest) = match server.strip_prefix('[') {
        Some(bracketed) => bracketed.split_once(']')?,
        None => server.split_at(server.find(':').unwrap_or(server.len())),
    };
    let port = match rest {
        "" => None,
        _ => Some(rest.strip_prefix(':')?.parse().ok()?),
    };

    let is_of_host = |byte: u8| byte.is_ascii_alphanumeric() || b"-._:".contains(&byte);
    (!host.is_empty() && host.bytes().all(is_of_host)).then_some((host, port))
}

/// Whether `text` can stand in SMTP's `<…>` and in a header as it is.
pub fn is_address(text: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_graphic() && !b"<>(),;:\\\"[]@".contains(&byte);
    let is_sound = |part: &str| !part.is_empty() && part.bytes().all(is_plain);
    text.len() <= LONGEST_ADDRESS && text.splitn(2, '@').all(is_sound)
}
