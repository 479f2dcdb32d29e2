//! Handing one mail to a server: SMTP (RFC 5321) with STARTTLS (3207) and AUTH (4954).

use super::{Undelivered, failed, secret, trusted_roots};
use crate::facts::units::Hours;
use crate::read::config::{MailServer, MailTls, Receiver};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use rustls::pki_types::ServerName;
use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::time::{Duration, Instant};
use tracing::warn;

/// For the whole exchange. Some servers keep a client waiting for several seconds on purpose.
const DEFAULT_TIMEOUT: Hours = Hours::from_seconds(30.0);
const MAX_REPLY_BYTES: u64 = 16 << 10;
/// Servers block an address that keeps trying a wrong password.
const WAIT_AFTER_REFUSED_LOGIN: Duration = Duration::from_secs(3600);

pub struct Envelope<'a> {
    /// This machine's name.
    pub host: &'a str,
    pub from: &'a str,
    pub to: &'a [String],
}

pub fn submit(receiver: &Receiver, envelope: &Envelope, mail: &str) -> Result<(), Undelivered> {
    let server = receiver
        .mail_server()
        .ok_or_else(|| failed("its server is malformed"))?;
    let deadline = Instant::now() + receiver.timeout.unwrap_or(DEFAULT_TIMEOUT).duration();
    let mut session = Session::new(Socket::connect(&server, deadline)?);

    if server.tls == MailTls::Tls {
        session = session.encrypt(receiver, &server)?;
    }
    session.read_reply()?.require(2, "the connection")?;
    let mut extensions = session.hello(envelope.host)?;

    if server.tls == MailTls::Starttls {
        if extensions.offer("STARTTLS").is_none() {
            return Err(failed(
                "its server does not offer STARTTLS, so nothing was sent; see the key `tls`",
            ));
        }
        session.say("STARTTLS")?.require(2, "STARTTLS")?;
        session = session.encrypt(receiver, &server)?;
        extensions = session.hello(envelope.host)?;
    }

    let user = secret(&receiver.user, &receiver.user_file)?;
    if let Some((user, password)) = user.zip(secret(&receiver.password, &receiver.password_file)?) {
        session.log_in(&extensions, &user, &password)?;
    }

    session.address(envelope)?;
    session.transfer(mail)?;
    // The mail is taken, whatever becomes of this.
    let _ = session.say("QUIT");
    Ok(())
}

impl From<io::Error> for Undelivered {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::TimedOut | ErrorKind::WouldBlock => failed("it gave no answer in time"),
            _ => failed(error.to_string()),
        }
    }
}

/// A connection that stops working at a deadline, however slowly the server drips.
struct Socket {
    stream: TcpStream,
    deadline: Instant,
}

fn time_until(deadline: Instant) -> io::Result<Duration> {
    deadline
        .checked_duration_since(Instant::now())
        .filter(|left| !left.is_zero())
        .ok_or(ErrorKind::TimedOut.into())
}

impl Socket {
    fn connect(server: &MailServer, deadline: Instant) -> Result<Self, Undelivered> {
        let addresses = (server.host, server.port)
            .to_socket_addrs()
            .or(Err(failed("its host was not found")))?;
        let addresses: Vec<_> = addresses.collect();

        let mut last_error = io::Error::from(ErrorKind::AddrNotAvailable);
        for (tried, address) in addresses.iter().enumerate() {
            // An address that never answers must leave time for the others.
            let share = time_until(deadline)? / (addresses.len() - tried) as u32;
            match TcpStream::connect_timeout(address, share) {
                Ok(stream) => return Ok(Self { stream, deadline }),
                Err(error) => last_error = error,
            }
        }
        Err(last_error.into())
    }
}

impl Read for Socket {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.stream
            .set_read_timeout(Some(time_until(self.deadline)?))?;
        self.stream.read(buffer)
    }
}

impl Write for Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream
            .set_write_timeout(Some(time_until(self.deadline)?))?;
        self.stream.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream.flush()
    }
}

struct Reply {
    code: u16,
    lines: Vec<String>,
}

impl Reply {
    /// 2 is success, 3 asks for more, 4 is a failure that may pass, and 5 one that will not.
    fn class(&self) -> u16 {
        self.code / 100
    }

    fn require(self, class: u16, what: &str) -> Result<Self, Undelivered> {
        if self.class() == class {
            return Ok(self);
        }
        Err(failed(format!(
            "its server refused {what}: {} {:.200}",
            self.code,
            self.lines.join(" ")
        )))
    }

    /// In the reply to EHLO, the parameters of an extension.
    fn offer(&self, extension: &str) -> Option<Vec<String>> {
        self.lines.iter().skip(1).find_map(|line| {
            let mut words = line.split([' ', '=']).map(str::to_ascii_uppercase);
            (words.next()? == extension).then(|| words.collect())
        })
    }
}

trait Stream: Read + Write {}
impl<T: Read + Write> Stream for T {}

struct Session(BufReader<Box<dyn Stream>>);

impl Session {
    fn new(stream: impl Stream + 'static) -> Self {
        Self(BufReader::new(Box::new(stream)))
    }

    /// What was buffered before is dropped, so that no plain text passes for encrypted.
    fn encrypt(self, receiver: &Receiver, server: &MailServer) -> Result<Self, Undelivered> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(trusted_roots(receiver)?);
        let name = ServerName::try_from(server.host.to_owned())
            .or(Err(failed("its server is malformed")))?;

        let connection = ClientConfig::builder_with_provider(crate::host::tls::provider())
            .with_safe_default_protocol_versions()
            .map(|config| config.with_root_certificates(roots).with_no_client_auth())
            .and_then(|config| ClientConnection::new(Arc::new(config), name))
            .map_err(|error| failed(error.to_string()))?;
        Ok(Self::new(StreamOwned::new(connection, self.0.into_inner())))
    }

    fn read_reply(&mut self) -> Result<Reply, Undelivered> {
        let mut source = (&mut self.0).take(MAX_REPLY_BYTES);
        let mut lines = Vec::new();
        loop {
            let mut line = Vec::new();
            source.read_until(b'\n', &mut line)?;
            if !line.ends_with(b"\n") {
                let is_endless = source.limit() == 0;
                return Err(failed(if is_endless {
                    "its server replies without end"
                } else {
                    "its server broke off"
                }));
            }

            let line = String::from_utf8_lossy(&line);
            let code = line.get(..3).and_then(|code| code.parse().ok());
            let code =
                code.ok_or_else(|| failed("the exchange was not valid SMTP; see the key `tls`"))?;
            lines.push(line.get(4..).unwrap_or_default().trim_end().to_owned());
            if line.get(3..4) != Some("-") {
                return Ok(Reply { code, lines });
            }
        }
    }

    fn say(&mut self, line: &str) -> Result<Reply, Undelivered> {
        let stream = self.0.get_mut();
        stream.write_all(format!("{line}\r\n").as_bytes())?;
        stream.flush()?;
        self.read_reply()
    }

    fn hello(&mut self, host: &str) -> Result<Reply, Undelivered> {
        match self.say(&format!("EHLO {host}"))? {
            unknown if unknown.class() == 5 => self
                .say(&format!("HELO {host}"))?
                .require(2, "the greeting"),
            reply => reply.require(2, "the greeting"),
        }
    }

    fn log_in(
        &mut self,
        extensions: &Reply,
        user: &str,
        password: &str,
    ) -> Result<(), Undelivered> {
        let mechanisms = extensions.offer("AUTH").unwrap_or_default();
        let offers = |mechanism: &str| mechanisms.iter().any(|offered| offered == mechanism);
        let lines = if offers("PLAIN") {
            vec![format!(
                "AUTH PLAIN {}",
                STANDARD.encode(format!("\0{user}\0{password}"))
            )]
        } else if offers("LOGIN") {
            vec![
                "AUTH LOGIN".to_owned(),
                STANDARD.encode(user),
                STANDARD.encode(password),
            ]
        } else {
            return Err(failed(
                "its server offers neither AUTH PLAIN nor AUTH LOGIN",
            ));
        };

        for line in lines {
            let reply = self.say(&line)?;
            if reply.class() == 2 {
                return Ok(());
            } else if reply.class() != 3 {
                // Its words are left out, since they may quote the password.
                let refusal = failed(format!(
                    "its server refused the user or password ({})",
                    reply.code
                ));
                let wait = if reply.class() == 5 {
                    WAIT_AFTER_REFUSED_LOGIN
                } else {
                    Duration::ZERO
                };
                return Err(Undelivered { wait, ..refusal });
            }
        }
        Err(failed(
            "its server asked for more than a user and a password",
        ))
    }

    /// One bad address must not keep the mail from the others.
    fn address(&mut self, envelope: &Envelope) -> Result<(), Undelivered> {
        self.say(&format!("MAIL FROM:<{}>", envelope.from))?
            .require(2, "the sender")?;

        let mut refusals = Vec::new();
        for recipient in envelope.to {
            refusals.extend(
                self.say(&format!("RCPT TO:<{recipient}>"))?
                    .require(2, recipient)
                    .err(),
            );
        }
        if refusals.len() == envelope.to.len() {
            return Err(refusals
                .pop()
                .unwrap_or_else(|| failed("it has no recipient")));
        }
        refusals
            .iter()
            .for_each(|refusal| warn!("a mail misses one recipient: {refusal}"));
        Ok(())
    }

    fn transfer(&mut self, mail: &str) -> Result<(), Undelivered> {
        self.say("DATA")?.require(3, "the mail")?;

        // A lone dot ends the mail, so a line's leading dot is doubled.
        let reply = self.say(&format!("{}.", mail.replace("\r\n.", "\r\n..")))?;
        let is_final = reply.class() == 5;
        reply
            .require(2, "the mail")
            .map(drop)
            .map_err(|refusal| Undelivered {
                is_final,
                ..refusal
            })
    }
}
