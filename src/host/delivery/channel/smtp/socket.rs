//! A connection that stops working at a deadline, however slowly the server drips.

use crate::host::delivery::channel::undelivered::{Undelivered, host_not_found};
use crate::read::config::MailServer;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

pub struct Socket {
    stream: TcpStream,
    deadline: Instant,
}

impl Socket {
    pub fn connect(server: &MailServer, deadline: Instant) -> Result<Self, Undelivered> {
        let addresses: Vec<SocketAddr> = (server.host, server.port)
            .to_socket_addrs()
            .map_err(|_| host_not_found())?
            .collect();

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
        let time_left = time_until(self.deadline)?;
        self.stream.set_read_timeout(Some(time_left))?;
        self.stream.read(buffer)
    }
}

impl Write for Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let time_left = time_until(self.deadline)?;
        self.stream.set_write_timeout(Some(time_left))?;
        self.stream.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream.flush()
    }
}

fn time_until(deadline: Instant) -> io::Result<Duration> {
    let time_left = deadline.saturating_duration_since(Instant::now());
    if time_left.is_zero() {
        return Err(ErrorKind::TimedOut.into());
    }
    Ok(time_left)
}
