//! Serving one connection, for as long as its client keeps talking and is still let in.

use super::routes::Site;
use super::web_config::WebConfig;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::time::Instant;
use tracing::warn;

const FIRST_REQUEST_WITHIN: Duration = Duration::from_secs(10);
/// Covers reading the answer too. It keeps the connection of a one-minute scrape open.
const NEXT_REQUEST_WITHIN: Duration = Duration::from_secs(75);
const MAX_REQUEST_BYTES: usize = 16 << 10;
/// Anyone who can connect can be refused, and must not be able to fill the log.
const MOST_REFUSALS_LOGGED: u32 = 10;
const REFUSAL_PERIOD: Duration = Duration::from_secs(60);

/// What all connections share.
pub struct Server {
    site: Site,
    web: watch::Receiver<Arc<WebConfig>>,
    refusals: Mutex<Refusals>,
}

impl Server {
    pub fn new(site: Site, web: watch::Receiver<Arc<WebConfig>>) -> Self {
        Self {
            site,
            web,
            refusals: Mutex::new(Refusals::none_yet()),
        }
    }

    pub async fn serve(self: Arc<Self>, stream: TcpStream, peer: SocketAddr, lease: Lease) {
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
pub struct Lease(Arc<Mutex<Term>>);

struct Term {
    last_heard: Instant,
    ends: Instant,
}

impl Term {
    fn from_now(allowed_silence: Duration) -> Self {
        let now = Instant::now();
        Self {
            last_heard: now,
            ends: now + allowed_silence,
        }
    }
}

impl Lease {
    pub fn new() -> Self {
        Self(Arc::new(Mutex::new(Term::from_now(FIRST_REQUEST_WITHIN))))
    }

    pub fn last_heard(&self) -> Instant {
        lock(&self.0).last_heard
    }

    fn renew(&self) {
        *lock(&self.0) = Term::from_now(NEXT_REQUEST_WITHIN);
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
