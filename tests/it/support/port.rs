//! A port for a server that cannot safely pick its own.

use socket2::{Domain, Socket, Type};
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

/// A port that is free on both IPv4 and IPv6, and that the kernel gives to nobody else.
///
/// It is bound and not listening, so a server that sets `SO_REUSEADDR` can still bind it by number.
pub struct ReservedPort(Socket);

impl ReservedPort {
    pub fn new() -> Self {
        Self::on(Ipv6Addr::UNSPECIFIED.into())
            .or_else(|_| Self::on(Ipv4Addr::LOCALHOST.into()))
            .unwrap()
    }

    fn on(host: IpAddr) -> io::Result<Self> {
        let any_port = SocketAddr::new(host, 0);
        let socket = Socket::new(Domain::for_address(any_port), Type::STREAM, None)?;
        if host.is_ipv6() {
            socket.set_only_v6(false)?;
        }
        socket.set_reuse_address(true)?;
        socket.bind(&any_port.into())?;
        Ok(Self(socket))
    }

    pub fn number(&self) -> u16 {
        self.0.local_addr().unwrap().as_socket().unwrap().port()
    }
}
