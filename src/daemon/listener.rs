//! Accepting connections, so that no crowd of slow or idle clients can keep a scrape out.

use super::routes::Site;
use super::web_config::WebConfig;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use std::convert::Infallible;
use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::watch;
use tokio::task::JoinHandle;
use tokio::time::Instant;
use tracing::warn;

/// One more takes the place of the one that has been silent longest, so a newcomer is always served.
const MOST_CONNECTIONS: usize = 128;
const FIRST_REQUEST_WITHIN: Duration = Duration::from_secs(10);
/// Covers reading the answer too. It keeps the connection of a one-minute scrape open.
const NEXT_REQUEST_WITHIN: Duration = Duration::from_secs(75);
const MAX_REQUEST_BYTES: usize = 16 << 10;
/// Anyone who can connect can be refused, and must not be able to fill the log.
const MOST_REFUSALS_LOGGED: u32 = 10;
const REFUSAL_PERIOD: Duration = Duration::from_secs(60);

/// When a connection was last heard from, and how long it may then stay silent.
#[derive(Clone)]
struct Lease(Arc<Mutex<(Instant, Duration)>>);

impl Lease {
    fn get(&self) -> (Instant, Duration) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn renew(&self) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) =
            (Instant::now(), NEXT_REQUEST_WITHIN);
    }

    async fn expiry(&self) {
        loop {
            let (heard, allowed) = self.get();
            if heard.elapsed() >= allowed {
                return;
            }
            tokio::time::sleep_until(heard + allowed).await;
        }
    }
}

/// The refused client certificates of this minute.
struct Refusals {
    since: Instant,
    count: u32,
}

impl Refusals {
    fn log(&mut self, peer: SocketAddr, error: &io::Error) {
        use rustls::Error::{InvalidCertificate, NoCertificatesPresented};
        let cause = error.get_ref().and_then(|cause| cause.downcast_ref());
        let Some(cause @ (InvalidCertificate(_) | NoCertificatesPresented)) = cause else {
            return;
        };

        if self.since.elapsed() >= REFUSAL_PERIOD {
            *self = Self {
                since: Instant::now(),
                count: 0,
            };
        }
        self.count = self.count.saturating_add(1);
        if self.count <= MOST_REFUSALS_LOGGED {
            let more = if self.count == MOST_REFUSALS_LOGGED {
                "; no more are logged this minute"
            } else {
                ""
            };
            warn!(
                "the client at {} is refused: {cause}{more}",
                peer.ip().to_canonical()
            );
        }
    }
}

/// What all connections share.
struct Server {
    site: Site,
    refusals: Mutex<Refusals>,
}

/// `:PORT` is every address, as for Prometheus's exporters.
pub fn bind(address: &str) -> io::Result<TcpListener> {
    if let Some(port) = address.strip_prefix(':').filter(|port| !port.contains(':')) {
        return bind_everywhere(
            port.parse()
                .map_err(|_| io::Error::other("the port is not from 0 to 65535"))?,
        );
    }

    let address = address
        .to_socket_addrs()?
        .next()
        .ok_or(io::ErrorKind::AddrNotAvailable)?;
    listen(
        if address.is_ipv4() {
            TcpSocket::new_v4()
        } else {
            TcpSocket::new_v6()
        }?,
        address,
    )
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
    // Deep, so that a burst of connections does not make a scrape wait for its SYN to be resent.
    socket.listen(1024)
}

pub async fn accept(socket: TcpListener, site: Site, web: watch::Receiver<Arc<WebConfig>>) {
    let server = Arc::new(Server {
        site,
        refusals: Mutex::new(Refusals {
            since: Instant::now(),
            count: 0,
        }),
    });
    let mut open: Vec<(Lease, JoinHandle<()>)> = Vec::new();
    loop {
        let accepted = socket.accept().await;
        open.retain(|(_, task)| !task.is_finished());
        // An error here usually means that the descriptors have run out.
        if open.len() >= MOST_CONNECTIONS || accepted.is_err() {
            let quietest = (0..open.len()).min_by_key(|&index| open[index].0.get().0);
            quietest
                .into_iter()
                .for_each(|index| open.swap_remove(index).1.abort());
        }
        let Ok((stream, peer)) = accepted else {
            tokio::time::sleep(Duration::from_millis(5)).await;
            continue;
        };
        let lease = Lease(Arc::new(Mutex::new((Instant::now(), FIRST_REQUEST_WITHIN))));
        open.push((
            lease.clone(),
            tokio::spawn(connection(stream, peer, lease, server.clone(), web.clone())),
        ));
        if open.len() >= MOST_CONNECTIONS / 2 {
            // Gives each newcomer its turn before the next one is let in.
            tokio::task::yield_now().await;
        }
    }
}

async fn connection(
    stream: TcpStream,
    peer: SocketAddr,
    lease: Lease,
    server: Arc<Server>,
    mut web: watch::Receiver<Arc<WebConfig>>,
) {
    let _ = stream.set_nodelay(true);
    let config = web.borrow_and_update().clone();
    let log_refusal = |error| {
        server
            .refusals
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .log(peer, &error)
    };
    let converse = async {
        match &config.tls {
            None => converse(stream, &lease, &server.site, &config).await,
            // Boxed, since TLS would otherwise make every connection's task large.
            Some(tls) => {
                Box::pin(async {
                    let stream = tls.accept(stream).await.map_err(log_refusal).ok()?;
                    converse(stream, &lease, &server.site, &config).await
                })
                .await
            }
        }
    };
    let access_changed = async {
        while web.changed().await.is_ok() && web.borrow().is_open() && config.is_open() {}
    };
    tokio::select! {
        _ = converse => {}
        () = lease.expiry() => {}
        // A client that was let in under the old rules must knock again.
        () = access_changed => {}
    }
}

async fn converse(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    lease: &Lease,
    site: &Site,
    web: &Arc<WebConfig>,
) -> Option<()> {
    let service = service_fn(|request| {
        lease.renew();
        async move { Ok::<_, Infallible>(site.answer(request, web).await) }
    });
    let mut builder = http1::Builder::new();
    builder
        .max_buf_size(MAX_REQUEST_BYTES)
        .header_read_timeout(None)
        .half_close(true);
    builder
        .serve_connection(TokioIo::new(stream), service)
        .await
        .ok()
}
