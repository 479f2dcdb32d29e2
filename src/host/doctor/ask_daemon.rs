//! Asking the running daemon for its metrics and its report, over HTTP.

use super::diagnostics::{Diagnostics, ROUTE};
use super::time_limit::within;
use crate::facts::units::Hours;
use std::io::{self, BufReader, ErrorKind};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpStream, ToSocketAddrs};
use ureq::http::{Response, StatusCode};
use ureq::{Agent, Body, BodyWithConfig};

const TIME_TO_ANSWER: Hours = Hours::from_seconds(5.0);
/// Connecting, the metrics and the report.
const STEPS: f64 = 3.0;
/// The metrics of 10,000 drives are under half of it.
const MAX_ANSWER_BYTES: u64 = 64 << 20;

/// What was met at the daemon's address.
pub enum Daemon {
    /// With the cause.
    Refused(String),
    Silent,
    /// Something answers, but not as the daemon does in plain HTTP.
    Foreign,
    WantsPassword,
    Open {
        metrics: String,
        /// `None` if it gave none in this release's format.
        report: Option<Diagnostics>,
    },
}

impl Daemon {
    pub fn ask(listen: &str) -> Self {
        let listen = listen.to_owned();
        let ask = move || match connect(&listen) {
            Ok(address) => ask_at(address),
            Err(error) => Self::Refused(error.to_string()),
        };
        within(TIME_TO_ANSWER * STEPS, ask).unwrap_or(Self::Silent)
    }

    /// Its report, even if that is of the demo or of no pool.
    pub fn report(&self) -> Option<&Diagnostics> {
        match self {
            Self::Open { report, .. } => report.as_ref(),
            _ => None,
        }
    }

    /// What it knows of this machine's pools, if anything.
    pub fn seen(&self) -> Option<&Diagnostics> {
        self.report()
            .filter(|seen| !seen.is_demo() && seen.readable_pools().next().is_some())
    }

    fn metrics(&self) -> Option<&str> {
        match self {
            Self::Open { metrics, .. } => Some(metrics),
            _ => None,
        }
    }

    /// `series` is without the common prefix, and with its labels.
    pub fn metric(&self, series: &str) -> Option<f64> {
        let start = format!("zpool_risk_{series} ");
        self.metrics()?
            .lines()
            .find_map(|line| line.strip_prefix(&start)?.parse().ok())
    }

    pub fn version(&self) -> Option<&str> {
        let (_, rest) = self
            .metrics()?
            .split_once("zpool_risk_build_info{version=\"")?;
        rest.split('"').next()
    }
}

/// Where a daemon that listens on `listen` is reached from this machine.
fn reachable(listen: &str) -> io::Result<SocketAddr> {
    let with_host = match listen.strip_prefix(':') {
        Some(port) if !port.contains(':') => format!("127.0.0.1:{port}"),
        _ => listen.to_owned(),
    };
    let mut address = with_host
        .to_socket_addrs()?
        .next()
        .ok_or(ErrorKind::AddrNotAvailable)?;

    if address.ip().is_unspecified() {
        address.set_ip(match address {
            SocketAddr::V4(_) => Ipv4Addr::LOCALHOST.into(),
            SocketAddr::V6(_) => Ipv6Addr::LOCALHOST.into(),
        });
    }
    Ok(address)
}

/// Gives the address at which something took a connection.
fn connect(listen: &str) -> io::Result<SocketAddr> {
    let address = reachable(listen)?;
    TcpStream::connect_timeout(&address, TIME_TO_ANSWER.duration())?;
    Ok(address)
}

fn ask_at(address: SocketAddr) -> Daemon {
    let agent = Agent::config_builder()
        .proxy(None)
        .max_redirects(0)
        .http_status_as_error(false)
        .timeout_global(Some(TIME_TO_ANSWER.duration()))
        .build()
        .new_agent();
    let get = |path: &str| agent.get(format!("http://{address}{path}")).call();

    let metrics = match get("/metrics") {
        Ok(response) if wants_password(&response) => return Daemon::WantsPassword,
        Ok(response) => body_of(response).read_to_string().unwrap_or_default(),
        Err(ureq::Error::Timeout(_)) => return Daemon::Silent,
        Err(_) => return Daemon::Foreign,
    };
    if !metrics.contains("zpool_risk_build_info{") {
        return Daemon::Foreign;
    }

    let report = get(ROUTE).ok().and_then(read_report);
    Daemon::Open { metrics, report }
}

fn body_of(response: Response<Body>) -> BodyWithConfig<'static> {
    let body = response.into_body();
    body.into_with_config().limit(MAX_ANSWER_BYTES)
}

fn read_report(response: Response<Body>) -> Option<Diagnostics> {
    let json = BufReader::new(body_of(response).reader());
    Some(Diagnostics {
        is_from_daemon: true,
        ..serde_json::from_reader(json).ok()?
    })
}

fn wants_password(response: &Response<Body>) -> bool {
    let challenge = response
        .headers()
        .get("www-authenticate")
        .and_then(|value| value.to_str().ok());
    response.status() == StatusCode::UNAUTHORIZED
        && challenge.is_some_and(|text| text.contains("zpool-risk"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_daemon_on_every_address_is_sought_on_loopback() {
        for (listen, address) in [
            (":9", "127.0.0.1:9"),
            ("0.0.0.0:9", "127.0.0.1:9"),
            ("[::]:9", "[::1]:9"),
        ] {
            assert_eq!(reachable(listen).unwrap().to_string(), address);
        }
    }
}
