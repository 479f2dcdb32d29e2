//! Accepting and serving connections, so that no crowd of slow or idle clients can keep a scrape
//! out.
//!
//! A limit on connections alone would let idle ones fill it. So each holds a [`Lease`] that only a
//! request renews, and at the limit the quietest makes way for the newcomer. What is answered is up
//! to `routes`.

use super::routes::Site;
use super::web_config::WebConfig;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use std::convert::Infallible;
use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::watch;
use tokio::task::JoinHandle;
use tokio::time::Instant;
use tracing::warn;

/// One more takes the place of the one that has been silent longest, so a newcomer is always served.
const MOST_CONNECTIONS: usize = 128;
/// Deep, so that a burst of connections does not make a scrape wait for its SYN to be resent.
const BACKLOG: u32 = 1024;
/// So that an error that lasts does not keep a core busy.
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(5);

const FIRST_REQUEST_WITHIN: Duration = Duration::from_secs(10);
/// Covers reading the answer too. It keeps the connection of a one-minute scrape open.
const NEXT_REQUEST_WITHIN: Duration = Duration::from_secs(75);
const MAX_REQUEST_BYTES: usize = 16 << 10;
/// Anyone who can connect can be refused, and must not be able to fill the log.
const MOST_REFUSALS_LOGGED: u32 = 10;
const REFUSAL_PERIOD: Duration = Duration::from_secs(60);

/// `:PORT` is every address, as for Prometheus's exporters.
pub fn bind(address: &str) -> io::Result<TcpListener> {
    if let Some(port) = address.strip_prefix(':').filter(|port| !port.contains(':')) {
        let port = port
            .parse()
            .map_err(|_| io::Error::other("the port is not from 0 to 65535"))?;
        return bind_everywhere(port);
    }

    let address = address
        .to_socket_addrs()?
        .next()
        .ok_or(io::ErrorKind::AddrNotAvailable)?;
    let socket = match address {
        SocketAddr::V4(_) => TcpSocket::new_v4()?,
        SocketAddr::V6(_) => TcpSocket::new_v6()?,
    };
    listen(socket, address)
}

fn bind_everywhere(port: u16) -> io::Result<TcpListener> {
    let on_both = TcpSocket::new_v6().and_then(|socket| {
        // FreeBSD's default is IPv6 alone, and Linux's can be.
        socket2::SockRef::from(&socket).set_only_v6(false)?;
        listen(socket, (Ipv6Addr::UNSPECIFIED, port).into())
    });

    match on_both {
        // The system has no IPv6.
        Err(error) if error.kind() != io::ErrorKind::AddrInUse => {
            listen(TcpSocket::new_v4()?, (Ipv4Addr::UNSPECIFIED, port).into())
        }
        outcome => outcome,
    }
}

fn listen(socket: TcpSocket, address: SocketAddr) -> io::Result<TcpListener> {
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

struct OpenConnection {
    lease: Lease,
    task: JoinHandle<()>,
}

/// Serves connections until the runtime ends.
pub async fn accept(socket: TcpListener, site: Site, web: watch::Receiver<Arc<WebConfig>>) {
    let server = Arc::new(Server::new(site, web));
    let mut open: Vec<OpenConnection> = Vec::new();

    loop {
        let accepted = socket.accept().await;
        open.retain(|connection| !connection.task.is_finished());
        // An error here usually means that the descriptors have run out.
        if open.len() >= MOST_CONNECTIONS || accepted.is_err() {
            close_quietest(&mut open);
        }
        let Ok((stream, peer)) = accepted else {
            tokio::time::sleep(PAUSE_AFTER_ERROR).await;
            continue;
        };

        let lease = Lease::new();
        let task = tokio::spawn(server.clone().serve(stream, peer, lease.clone()));
        open.push(OpenConnection { lease, task });

        if open.len() >= MOST_CONNECTIONS / 2 {
            // Gives each newcomer its turn before the next one is let in.
            tokio::task::yield_now().await;
        }
    }
}

fn close_quietest(open: &mut Vec<OpenConnection>) {
    let quietest = (0..open.len()).min_by_key(|&index| open[index].lease.last_heard());
    if let Some(index) = quietest {
        open.swap_remove(index).task.abort();
    }
}

/// What all connections share.
struct Server {
    site: Site,
    web: watch::Receiver<Arc<WebConfig>>,
    refusals: Mutex<Refusals>,
}

impl Server {
    fn new(site: Site, web: watch::Receiver<Arc<WebConfig>>) -> Self {
        Self {
            site,
            web,
            refusals: Mutex::new(Refusals::none_yet()),
        }
    }

    /// Serves one connection, for as long as its client keeps talking and is still let in.
    async fn serve(self: Arc<Self>, stream: TcpStream, peer: SocketAddr, lease: Lease) {
        let _ = stream.set_nodelay(true);
        let mut reloads = self.web.clone();
        let web = reloads.borrow_and_update().clone();

        let access_changed = async {
            while reloads.changed().await.is_ok() && reloads.borrow().is_open() && web.is_open() {}
        };
        tokio::select! {
            () = self.greet_and_converse(stream, peer, &lease, &web) => {}
            () = lease.expiry() => {}
            // A client that was let in under the old rules must knock again.
            () = access_changed => {}
        }
    }

    async fn greet_and_converse(
        &self,
        stream: TcpStream,
        peer: SocketAddr,
        lease: &Lease,
        web: &Arc<WebConfig>,
    ) {
        let Some(tls) = &web.tls else {
            return self.converse(stream, lease, web).await;
        };

        // Boxed, since TLS would otherwise make every connection's task large.
        let over_tls = Box::pin(async {
            match tls.accept(stream).await {
                Ok(stream) => self.converse(stream, lease, web).await,
                Err(error) => lock(&self.refusals).log(peer, &error),
            }
        });
        over_tls.await;
    }

    async fn converse(
        &self,
        stream: impl AsyncRead + AsyncWrite + Unpin,
        lease: &Lease,
        web: &Arc<WebConfig>,
    ) {
        let service = service_fn(|request| {
            lease.renew();
            async move { Ok::<_, Infallible>(self.site.answer(request, web).await) }
        });

        let mut builder = http1::Builder::new();
        builder
            .max_buf_size(MAX_REQUEST_BYTES)
            // The lease sees to that.
            .header_read_timeout(None)
            .half_close(true);
        let stream = TokioIo::new(stream);
        let _ = builder.serve_connection(stream, service).await;
    }
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A connection's right to stay open, which each request renews.
#[derive(Clone)]
struct Lease(Arc<Mutex<LeaseTerm>>);

struct LeaseTerm {
    last_heard: Instant,
    ends: Instant,
}

impl LeaseTerm {
    fn from_now(allowed_silence: Duration) -> Self {
        let now = Instant::now();
        Self {
            last_heard: now,
            ends: now + allowed_silence,
        }
    }
}

impl Lease {
    fn new() -> Self {
        Self(Arc::new(Mutex::new(LeaseTerm::from_now(
            FIRST_REQUEST_WITHIN,
        ))))
    }

    fn last_heard(&self) -> Instant {
        lock(&self.0).last_heard
    }

    fn renew(&self) {
        *lock(&self.0) = LeaseTerm::from_now(NEXT_REQUEST_WITHIN);
    }

    async fn expiry(&self) {
        loop {
            let ends = lock(&self.0).ends;
            if Instant::now() >= ends {
                return;
            }
            tokio::time::sleep_until(ends).await;
        }
    }
}

/// The refused client certificates of this minute.
struct Refusals {
    since: Instant,
    count: u32,
}

impl Refusals {
    fn none_yet() -> Self {
        Self {
            since: Instant::now(),
            count: 0,
        }
    }

    /// Any other failure of a handshake is passed over.
    fn log(&mut self, peer: SocketAddr, error: &io::Error) {
        use rustls::Error::{InvalidCertificate, NoCertificatesPresented};
        let cause = error.get_ref().and_then(|cause| cause.downcast_ref());
        let Some(cause @ (InvalidCertificate(_) | NoCertificatesPresented)) = cause else {
            return;
        };

        if self.since.elapsed() >= REFUSAL_PERIOD {
            *self = Self::none_yet();
        }
        self.count = self.count.saturating_add(1);

        let client = peer.ip().to_canonical();
        let ending = match self.count {
            ..MOST_REFUSALS_LOGGED => "",
            MOST_REFUSALS_LOGGED => "; no more are logged this minute",
            _ => return,
        };
        warn!("the client at {client} is refused: {cause}{ending}");
    }
}
