//! A session with a mail server (RFC 5321), and what its refusals mean.
//!
//! lettre speaks the protocol, and the steps are taken here one by one, since its own transport
//! cannot write to a bare `root` or wait longer at the end. Its async connection is used because a
//! timeout on the blocking one is for each read, which a server that drips would never reach.

use super::settings::{self, trusted_roots};
use super::{Undelivered, WAIT_AFTER_REFUSAL, failed, host_not_found, timed_out};
use crate::facts::quoting::printable;
use crate::read::config::{MailServer, MailTls, Receiver};
use lettre::transport::smtp::Error;
use lettre::transport::smtp::authentication::{Credentials, Mechanism};
use lettre::transport::smtp::client::{
    AsyncSmtpConnection, Certificate, CertificateStore, TlsParameters,
};
use lettre::transport::smtp::extension::ClientId;
use lettre::transport::smtp::response::{Response, Severity};
use rustls::RootCertStore;
use socket2::{Domain, Socket, Type};
use std::error::Error as _;
use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::time::Duration;
use tokio::time::timeout;

/// For each reply. Some servers keep a client waiting for several seconds on purpose.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);
/// RFC 5321, 4.5.3.2.6. The server has the mail by then, so to give up early sends it twice.
const TIMEOUT_AFTER_MAIL: Duration = Duration::from_secs(600);
/// Nothing depends on that reply.
const TIMEOUT_AFTER_QUIT: Duration = Duration::from_secs(1);
const MECHANISMS: [Mechanism; 2] = [Mechanism::Plain, Mechanism::Login];
/// A name that ends in one of these is known to no DNS server outside the house.
const PRIVATE_DOMAINS: [&str; 7] = [
    "local",
    "localdomain",
    "localhost",
    "lan",
    "home",
    "internal",
    "arpa",
];

/// What a server says of one recipient.
pub enum RecipientReply {
    Accepted,
    /// For now, as by greylisting or for a full mailbox.
    Deferred(Undelivered),
    Refused(Undelivered),
}

pub struct Session {
    connection: AsyncSmtpConnection,
    /// For each reply.
    timeout: Duration,
}

impl Session {
    /// A session that is greeted, as encrypted as the receiver asks for, and logged in.
    pub async fn open(receiver: &Receiver, own_host: &str) -> Result<Self, Undelivered> {
        let server = receiver
            .mail_server()
            .ok_or_else(|| failed("its server is malformed"))?;
        let timeout = receiver.timeout.map_or(DEFAULT_TIMEOUT, |it| it.duration());
        let tls_if = |wanted| {
            let tls = (server.tls == wanted).then(|| tls_parameters(receiver, server.host));
            tls.transpose()
        };

        let (connection, own_name) =
            connect(&server, tls_if(MailTls::Tls)?, own_host, timeout).await?;
        let mut session = Self {
            connection,
            timeout,
        };
        if let Some(tls) = tls_if(MailTls::Starttls)? {
            session.start_tls(tls, &own_name).await?;
        }
        if let Some((user, password)) = settings::user(receiver)?.zip(settings::password(receiver)?)
        {
            session.log_in(&Credentials::new(user, password)).await?;
        }
        Ok(session)
    }

    async fn start_tls(
        &mut self,
        tls: TlsParameters,
        own_name: &ClientId,
    ) -> Result<(), Undelivered> {
        if !self.connection.can_starttls() {
            return Err(failed(
                "its server does not offer STARTTLS, so nothing was sent; see the key `tls`",
            ));
        }
        // STARTTLS, the handshake, and EHLO again.
        let limit = self.timeout.saturating_mul(3);
        let outcome = within(limit, self.connection.starttls(tls, own_name)).await?;
        outcome.map_err(|refusal| refusal.of("STARTTLS"))
    }

    async fn log_in(&mut self, credentials: &Credentials) -> Result<(), Undelivered> {
        let offers = self.connection.server_info();
        if offers.get_auth_mechanism(&MECHANISMS).is_none() {
            return Err(failed(
                "its server offers neither AUTH PLAIN nor AUTH LOGIN",
            ));
        }
        // LOGIN takes three replies.
        let limit = self.timeout.saturating_mul(3);
        match within(limit, self.connection.auth(&MECHANISMS, credentials)).await? {
            Ok(reply) => require(&reply, Severity::PositiveCompletion),
            Err(refusal) => Err(refusal.of_login()),
        }
    }

    pub async fn begin(&mut self, from: &str) -> Result<(), Undelivered> {
        let reply = self.say(&format!("MAIL FROM:<{from}>")).await?;
        let reply = reply.map_err(|refusal| refusal.of("the sender"))?;
        require(&reply, Severity::PositiveCompletion)
    }

    pub async fn offer(&mut self, recipient: &str) -> Result<RecipientReply, Undelivered> {
        let refusal = match self.say(&format!("RCPT TO:<{recipient}>")).await? {
            Ok(reply) => {
                require(&reply, Severity::PositiveCompletion)?;
                return Ok(RecipientReply::Accepted);
            }
            Err(refusal) => refusal,
        };

        match refusal.code {
            // The server is closing the connection.
            421 => Err(refusal.of("the mail")),
            // Old servers say 552 for too many recipients (RFC 5321, 4.5.3.1.10).
            400..500 | 552 => Ok(RecipientReply::Deferred(refusal.of(recipient))),
            _ => Ok(RecipientReply::Refused(refusal.of(recipient))),
        }
    }

    /// Sends `mail` to the recipients that were accepted.
    pub async fn transfer(&mut self, mail: &str) -> Result<(), Undelivered> {
        let reply = self.say("DATA").await?;
        let reply = reply.map_err(|refusal| refusal.of("the mail"))?;
        require(&reply, Severity::PositiveIntermediate)?;

        let limit = self.timeout.max(TIMEOUT_AFTER_MAIL);
        match within(limit, self.connection.message(mail.as_bytes())).await? {
            Ok(reply) => require(&reply, Severity::PositiveCompletion),
            Err(refusal) => Err(Undelivered {
                is_final: refusal.is_of_content(),
                ..refusal.of("the mail")
            }),
        }
    }

    /// What was sent stays sent, whatever becomes of this.
    pub async fn quit(mut self) {
        let _ = timeout(TIMEOUT_AFTER_QUIT, self.connection.abort()).await;
    }

    async fn say(&mut self, line: &str) -> Result<Result<Response, Refusal>, Undelivered> {
        within(self.timeout, self.connection.command(format!("{line}\r\n"))).await
    }
}

/// To the first of the server's addresses that can be reached. Also gives the name that it was told.
async fn connect(
    server: &MailServer<'_>,
    tls: Option<TlsParameters>,
    own_host: &str,
    limit: Duration,
) -> Result<(AsyncSmtpConnection, ClientId), Undelivered> {
    let addresses = (server.host, server.port).to_socket_addrs();
    let mut last_failure = host_not_found();
    for address in addresses.map_err(|_| host_not_found())? {
        let own_address = own_address_towards(address).unwrap_or(Ipv4Addr::LOCALHOST.into());
        let name = own_name(own_host, own_address);

        let greeting =
            AsyncSmtpConnection::connect_tokio1(address, Some(limit), &name, tls.clone(), None);
        // The welcome, and the reply to EHLO.
        match timeout(limit.saturating_mul(2), greeting).await {
            Ok(Ok(connection)) => return Ok((connection, name)),
            Ok(Err(error)) if is_unreachable(&error) => last_failure = broken(&error),
            Ok(Err(error)) => {
                let refusal = Refusal::in_error(&error);
                return Err(refusal.map_or_else(|| broken(&error), |it| it.of("the connection")));
            }
            Err(_) => last_failure = timed_out(),
        }
    }
    Err(last_failure)
}

/// The address that a connection to `server` would come from. Connecting a UDP socket sends nothing.
fn own_address_towards(server: SocketAddr) -> Option<IpAddr> {
    let socket = Socket::new(Domain::for_address(server), Type::DGRAM, None).ok()?;
    socket.connect(&server.into()).ok()?;
    Some(socket.local_addr().ok()?.as_socket()?.ip())
}

/// For EHLO: a fully qualified name, or else the address (RFC 5321, 4.1.4). Strict servers refuse
/// both `nas` and `nas.local`.
fn own_name(host: &str, address: IpAddr) -> ClientId {
    let is_label = |label: &str| {
        (1..64).contains(&label.len()) && !label.starts_with('-') && !label.ends_with('-')
    };
    let is_public = |top: &str| {
        top.starts_with(|first: char| first.is_ascii_alphabetic())
            && !PRIVATE_DOMAINS.contains(&top.to_ascii_lowercase().as_str())
    };
    let is_qualified = host.rsplit_once('.').is_some_and(|(_, top)| is_public(top));

    match address.to_canonical() {
        _ if is_qualified && host.split('.').all(is_label) => ClientId::Domain(host.to_owned()),
        IpAddr::V4(address) => ClientId::Ipv4(address),
        IpAddr::V6(address) => ClientId::Ipv6(address),
    }
}

fn tls_parameters(receiver: &Receiver, host: &str) -> Result<TlsParameters, Undelivered> {
    let mut builder =
        TlsParameters::builder(host.to_owned()).certificate_store(CertificateStore::None);
    for root in trusted_roots(receiver)? {
        // lettre would fail on one odd certificate among the system's.
        if RootCertStore::empty().add(root.clone()).is_ok() {
            let root = Certificate::from_der(root.to_vec()).map_err(|error| broken(&error))?;
            builder = builder.add_root_certificate(root);
        }
    }
    builder.build().map_err(|error| broken(&error))
}

/// Takes one step. The inner error leaves the session usable, and the outer one does not.
async fn within<T>(
    limit: Duration,
    step: impl Future<Output = Result<T, Error>>,
) -> Result<Result<T, Refusal>, Undelivered> {
    match timeout(limit, step).await.map_err(|_| timed_out())? {
        Ok(reply) => Ok(Ok(reply)),
        Err(error) => Refusal::in_error(&error)
            .map(Err)
            .ok_or_else(|| broken(&error)),
    }
}

/// lettre takes 2xx and 3xx alike for a success.
fn require(reply: &Response, severity: Severity) -> Result<(), Undelivered> {
    if reply.code().severity == severity {
        return Ok(());
    }
    Err(failed(format!(
        "its server replied {} out of turn",
        reply.code()
    )))
}

fn io_error(error: &Error) -> Option<&io::Error> {
    error.source()?.downcast_ref()
}

/// Whether the network failed, so that another address may do better. A bad certificate is no such case.
fn is_unreachable(error: &Error) -> bool {
    io_error(error)
        .is_some_and(|it| it.raw_os_error().is_some() || it.kind() == ErrorKind::TimedOut)
}

/// A failure other than a refusal.
fn broken(error: &Error) -> Undelivered {
    match io_error(error) {
        Some(error) if error.kind() == ErrorKind::TimedOut => timed_out(),
        Some(error) => failed(error.to_string()),
        // lettre's words for this quote the server's, which after a login may hold the password.
        None if error.is_response() => {
            failed("its server broke off, or the exchange was not valid SMTP; see the key `tls`")
        }
        None => failed(error.to_string()),
    }
}

/// A 4xx or 5xx reply.
struct Refusal {
    code: u16,
    text: String,
}

impl Refusal {
    fn in_error(error: &Error) -> Option<Self> {
        Some(Self {
            code: error.status()?.into(),
            text: error.source().map(ToString::to_string).unwrap_or_default(),
        })
    }

    fn is_permanent(&self) -> bool {
        self.code >= 500
    }

    /// The class, subject and detail of RFC 3463, with which most servers begin the text.
    fn enhanced_code(&self) -> Option<[u16; 3]> {
        let numbers = self.text.split(' ').next()?.split('.');
        let numbers: Option<Vec<u16>> = numbers.map(|number| number.parse().ok()).collect();
        numbers?.try_into().ok()
    }

    fn of(&self, what: &str) -> Undelivered {
        let verb = if self.is_permanent() {
            "refused"
        } else {
            "deferred"
        };
        let (code, text) = (self.code, printable(&self.text));
        failed(format!("its server {verb} {what}: {code} {text:.200}"))
    }

    /// The server's words are left out, since they may quote the password.
    fn of_login(&self) -> Undelivered {
        let cause = match (self.code, self.enhanced_code()) {
            (400..500, _) => "cannot check the login now",
            (_, Some([5, 7, 30])) => {
                "takes no password, right or wrong: Microsoft 365 has ended basic authentication \
                 for SMTP and wants OAuth, so send through a relay or another provider"
            }
            (_, Some([5, 7, 139])) => {
                "refused the login: Microsoft says this for a wrong password, and also when SMTP \
                 AUTH or basic authentication is turned off for the account"
            }
            (534, _) => "wants an app password, or a stronger kind of login",
            (530 | 538, _) => "takes a login only over TLS; see the key `tls`",
            (535, _) => "refused the user or password",
            _ => "refused the login",
        };

        let codes = match self.enhanced_code() {
            Some([class, subject, detail]) => format!("{} {class}.{subject}.{detail}", self.code),
            None => self.code.to_string(),
        };
        let refusal = failed(format!("its server {cause} ({codes})"));
        if self.is_permanent() {
            refusal.waiting_at_least(WAIT_AFTER_REFUSAL)
        } else {
            refusal
        }
    }

    /// Whether, as the reply to a mail, it refuses that very one. Providers also wait until then to
    /// say that a quota is spent or a sender not allowed, and such mail must outlast the repair.
    fn is_of_content(&self) -> bool {
        let blames_content = match self.enhanced_code() {
            // Its form, or its size.
            Some([_, 6, _] | [_, 2, 3] | [_, 3, 4]) => true,
            // What filters say.
            Some([_, 7, 0 | 1]) | None => true,
            Some(_) => false,
        };
        self.is_permanent() && blames_content
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(reply: &str) -> Refusal {
        let (code, text) = reply.split_once(' ').unwrap();
        Refusal {
            code: code.parse().unwrap(),
            text: text.to_owned(),
        }
    }

    #[test]
    fn the_greeting_is_a_public_name_or_else_the_address() {
        let name = |host, address: &str| own_name(host, address.parse().unwrap()).to_string();
        assert_eq!(name("nas.example.org", "192.0.2.1"), "nas.example.org");
        assert_eq!(name("nas", "2001:db8::1"), "[IPv6:2001:db8::1]");
        for host in [
            "nas",
            "truenas.Local",
            "nas.",
            "a..org",
            "-a.org",
            "10.0.0.1",
        ] {
            assert_eq!(name(host, "::ffff:192.0.2.1"), "[192.0.2.1]", "{host}");
        }
    }

    #[test]
    fn a_mail_is_given_up_only_for_its_content() {
        for (reply, is_final) in [
            ("552 5.3.4 Message too big", true),
            ("554 5.6.0 Malformed header", true),
            ("550 5.7.1 Looks like spam", true),
            ("554 Rejected", true),
            ("451 4.7.1 Greylisted", false),
            ("550 5.4.5 Daily sending quota exceeded", false),
            ("554 5.2.252 SendAsDenied", false),
            ("550 5.7.26 The sender is unauthenticated", false),
        ] {
            assert_eq!(refusal(reply).is_of_content(), is_final, "{reply}");
        }
    }

    #[test]
    fn a_failed_login_is_put_down_to_its_own_cause() {
        for (reply, cause, waits) in [
            (
                "535 5.7.8 s3cret is wrong",
                "user or password (535 5.7.8)",
                true,
            ),
            ("550 5.7.30 s3cret", "wants OAuth", true),
            ("535 5.7.139 s3cret", "turned off", true),
            ("534 5.7.9 s3cret", "app password", true),
            ("538 s3cret", "only over TLS", true),
            ("454 4.7.0 s3cret", "cannot check the login now", false),
        ] {
            let failure = refusal(reply).of_login();
            assert!(failure.cause.contains(cause), "{failure}");
            assert!(!failure.cause.contains("s3cret") && !failure.is_final);
            assert_eq!(failure.wait == WAIT_AFTER_REFUSAL, waits, "{failure}");
        }
    }
}
