//! The steps of an exchange with a mail server.

use super::reply::{Class, Reply};
use crate::host::delivery::channel::settings::trusted_roots;
use crate::host::delivery::channel::undelivered::{Undelivered, failed};
use crate::host::tls;
use crate::read::config::Receiver;
use crate::view::message::form::mail::Envelope;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use rustls::pki_types::ServerName;
use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};
use std::io::{BufReader, Read, Write};
use std::sync::Arc;
use std::time::Duration;
use tracing::warn;

/// Servers block an address that keeps trying a wrong password.
const WAIT_AFTER_REFUSED_LOGIN: Duration = Duration::from_secs(3600);

/// A socket, with or without TLS on it.
trait Stream: Read + Write {}
impl<T: Read + Write> Stream for T {}

pub struct Session {
    stream: BufReader<Box<dyn Stream>>,
    /// What the server offers, as lines such as `AUTH PLAIN LOGIN`.
    extensions: Vec<String>,
}

impl Session {
    pub fn new(stream: impl Read + Write + 'static) -> Self {
        Self {
            stream: BufReader::new(Box::new(stream)),
            extensions: Vec::new(),
        }
    }

    /// What was buffered or offered before is dropped, so that no plain text passes for encrypted.
    pub fn encrypt(self, receiver: &Receiver, server_host: &str) -> Result<Self, Undelivered> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(trusted_roots(receiver)?);
        let name = ServerName::try_from(server_host.to_owned())
            .map_err(|_| failed("its server is malformed"))?;

        let connection = tls_client(roots, name).map_err(|error| failed(error.to_string()))?;
        let plain = self.stream.into_inner();
        Ok(Self::new(StreamOwned::new(connection, plain)))
    }

    pub fn await_welcome(&mut self) -> Result<(), Undelivered> {
        Reply::read(&mut self.stream)?.require(Class::Success, "the connection")
    }

    /// Greets the server, and learns its extensions. An old one knows only HELO.
    pub fn hello(&mut self, own_host: &str) -> Result<(), Undelivered> {
        let mut reply = self.say(&format!("EHLO {own_host}"))?;
        if reply.class() == Class::Refusal {
            reply = self.say(&format!("HELO {own_host}"))?;
        }
        reply.require(Class::Success, "the greeting")?;

        // The first line is the server's name.
        self.extensions = reply.lines.into_iter().skip(1).collect();
        Ok(())
    }

    pub fn ask_for_tls(&mut self) -> Result<(), Undelivered> {
        if self.extension("STARTTLS").is_none() {
            return Err(failed(
                "its server does not offer STARTTLS, so nothing was sent; see the key `tls`",
            ));
        }
        self.say("STARTTLS")?.require(Class::Success, "STARTTLS")
    }

    pub fn log_in(&mut self, user: &str, password: &str) -> Result<(), Undelivered> {
        for line in self.login_lines(user, password)? {
            let reply = self.say(&line)?;
            match reply.class() {
                Class::Success => return Ok(()),
                Class::SendMore => {}
                Class::Refusal | Class::Other => return Err(refused_login(&reply)),
            }
        }
        Err(failed(
            "its server asked for more than a user and a password",
        ))
    }

    /// What to say, by the first mechanism that the server offers of the two that are known here.
    fn login_lines(&self, user: &str, password: &str) -> Result<Vec<String>, Undelivered> {
        let mechanisms = self.extension("AUTH").unwrap_or_default();
        let offers = |mechanism: &str| mechanisms.iter().any(|offered| offered == mechanism);

        if offers("PLAIN") {
            let credentials = STANDARD.encode(format!("\0{user}\0{password}"));
            Ok(vec![format!("AUTH PLAIN {credentials}")])
        } else if offers("LOGIN") {
            Ok(vec![
                "AUTH LOGIN".to_owned(),
                STANDARD.encode(user),
                STANDARD.encode(password),
            ])
        } else {
            Err(failed(
                "its server offers neither AUTH PLAIN nor AUTH LOGIN",
            ))
        }
    }

    /// One bad address must not keep the mail from the others.
    pub fn address(&mut self, envelope: &Envelope) -> Result<(), Undelivered> {
        let reply = self.say(&format!("MAIL FROM:<{}>", envelope.from))?;
        reply.require(Class::Success, "the sender")?;

        let mut refusals = Vec::new();
        for recipient in envelope.to {
            let reply = self.say(&format!("RCPT TO:<{recipient}>"))?;
            if let Err(refusal) = reply.require(Class::Success, recipient) {
                refusals.push(refusal);
            }
        }

        if refusals.len() == envelope.to.len() {
            let last = refusals.pop();
            return Err(last.unwrap_or_else(|| failed("it has no recipient")));
        }
        for refusal in refusals {
            warn!("a mail misses one recipient: {refusal}");
        }
        Ok(())
    }

    pub fn transfer(&mut self, mail: &str) -> Result<(), Undelivered> {
        self.say("DATA")?.require(Class::SendMore, "the mail")?;

        // A lone dot ends the mail, so a line's leading dot is doubled.
        let reply = self.say(&format!("{}.", mail.replace("\r\n.", "\r\n..")))?;
        let outcome = reply.require(Class::Success, "the mail");
        outcome.map_err(|refusal| Undelivered {
            is_final: reply.class() == Class::Refusal,
            ..refusal
        })
    }

    /// The mail is taken by now, whatever becomes of this.
    pub fn quit(mut self) {
        let _ = self.say("QUIT");
    }

    fn say(&mut self, line: &str) -> Result<Reply, Undelivered> {
        let stream = self.stream.get_mut();
        stream.write_all(format!("{line}\r\n").as_bytes())?;
        stream.flush()?;
        Reply::read(&mut self.stream)
    }

    /// The parameters of an extension, in capitals, if the server offers it.
    fn extension(&self, name: &str) -> Option<Vec<String>> {
        self.extensions.iter().find_map(|line| {
            let mut words = line.split([' ', '=']).map(str::to_ascii_uppercase);
            (words.next()? == name).then(|| words.collect())
        })
    }
}

fn tls_client(
    roots: RootCertStore,
    server: ServerName<'static>,
) -> Result<ClientConnection, rustls::Error> {
    let config = ClientConfig::builder_with_provider(tls::provider())
        .with_safe_default_protocol_versions()?
        .with_root_certificates(roots)
        .with_no_client_auth();
    ClientConnection::new(Arc::new(config), server)
}

/// The server's words are left out, since they may quote the password.
fn refused_login(reply: &Reply) -> Undelivered {
    let code = reply.code;
    let refusal = failed(format!("its server refused the user or password ({code})"));
    match reply.class() {
        Class::Refusal => refusal.waiting_at_least(WAIT_AFTER_REFUSED_LOGIN),
        _ => refusal,
    }
}
