//! Accepting connections, so that no crowd of slow or idle clients can keep a scrape out.

use super::connection::{Lease, Server};
use super::routes::Site;
use super::web_config::WebConfig;
use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};
use std::sync::Arc;
use std::time::Duration;
use tokio::net::{TcpListener, TcpSocket};
use tokio::sync::watch;
use tokio::task::JoinHandle;

/// One more takes the place of the one that has been silent longest, so a newcomer is always served.
const MOST_CONNECTIONS: usize = 128;
/// Deep, so that a burst of connections does not make a scrape wait for its SYN to be resent.
const BACKLOG: u32 = 1024;
/// So that an error that lasts does not keep a core busy.
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(5);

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
