//! Whether the daemon runs, and what it says of itself over HTTP.
//!
//! Its version and its counters are read from the metrics, whose names every release keeps. So those
//! checks still work on a daemon that was not restarted after an upgrade, whose diagnostics may not.

use super::diagnostics::{DIAGNOSTICS_ROUTE, Diagnostics};
use super::machine::Machine;
use super::{Setup, within};
use crate::facts::finding::{Check, Finding};
use crate::facts::units::Hours;
use std::io::{self, BufReader, ErrorKind};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpStream, ToSocketAddrs};
use ureq::http::{Response, StatusCode};
use ureq::{Agent, Body, BodyWithConfig};

const VERSION: &str = env!("CARGO_PKG_VERSION");
/// The shipped services. Commands name the first of them that is enabled.
const UNITS: [&str; 2] = ["zpool-risk-unprivileged", "zpool-risk"];
const UNIT_DIRECTORIES: [&str; 3] = [
    "/etc/systemd/system",
    "/usr/lib/systemd/system",
    "/lib/systemd/system",
];

const TIME_TO_ANSWER: Hours = Hours::from_seconds(5.0);
/// Connecting, the metrics and the diagnostics.
const STEPS: f64 = 3.0;
/// The metrics of 10,000 drives are under half of it.
const MAX_ANSWER_BYTES: u64 = 64 << 20;

pub fn check(setup: &Setup, daemon: &Daemon) -> Vec<Finding> {
    let address = setup.listen_address();
    let mut findings = vec![match daemon {
        Daemon::Open { .. } => Finding::ok(Check::Daemon, format!("It runs at {address}.")),
        Daemon::WantsPassword => Finding::ok(
            Check::Daemon,
            format!("It runs at {address}. It wants a password, so no more was asked."),
        ),
        Daemon::Refused(cause) => not_running(address, cause, &setup.machine),
        Daemon::Silent => silent(address),
        Daemon::Foreign => foreign(address, setup),
    }];

    if matches!(daemon, Daemon::Open { .. }) {
        let faults = [
            shows_the_demo(daemon),
            cannot_read_pools(daemon, &setup.machine),
            failed_to_reload(daemon, &setup.machine),
            is_another_version(daemon, &setup.machine),
            would_end_at_reboot(&setup.machine),
        ];
        findings.extend(faults.into_iter().flatten());
    }
    findings
}

fn not_running(address: &str, cause: &str, machine: &Machine) -> Finding {
    let text = format!("Nothing answers at {address} ({cause}), so no alert would be sent.");
    let mut finding = Finding::problem(Check::Daemon, text)
        .remedy("Start `zpool-risk serve`, or give doctor the --listen that it has.");
    finding.commands.extend(machine.enable(unit(machine)));
    finding
}

fn silent(address: &str) -> Finding {
    let text = format!("What listens at {address} gives no answer.");
    Finding::problem(Check::Daemon, text)
        .remedy("Restart the daemon, or give it a port of its own with serve.listen.")
}

fn foreign(address: &str, setup: &Setup) -> Finding {
    if setup.config.serve.web_config.is_some() {
        let text = format!("Something listens at {address}, probably the daemon with TLS.");
        return Finding::unknown(Check::Daemon, text).remedy("Open its status page to be sure.");
    }
    let text = format!("What listens at {address} does not answer as the daemon does.");
    Finding::problem(Check::Daemon, text).remedy(
        "Give the daemon a port of its own with serve.listen; if it has TLS, set serve.web_config.",
    )
}

fn shows_the_demo(daemon: &Daemon) -> Option<Finding> {
    daemon
        .diagnostics()
        .is_some_and(Diagnostics::is_demo)
        .then(|| {
            let text = "It shows the demo, and watches no real pool.";
            Finding::problem(Check::Daemon, text).remedy("Start it without --demo.")
        })
}

fn cannot_read_pools(daemon: &Daemon, machine: &Machine) -> Option<Finding> {
    let error = daemon.diagnostics()?.zpool_error.as_ref()?;
    let finding = Finding::problem(Check::Daemon, format!("It cannot read the pools: {error}."))
        .remedy("If doctor can, look at the daemon's rights and its log.");
    Some(with_systemctl(finding, "status", machine))
}

fn failed_to_reload(daemon: &Daemon, machine: &Machine) -> Option<Finding> {
    if daemon.metric("config_reload_success") != Some(0.0) {
        return None;
    }
    let text = "Its last reload failed, so an older config is in force.";
    let finding =
        Finding::problem(Check::Daemon, text).remedy("Correct the config, and reload it.");
    Some(with_systemctl(finding, "reload", machine))
}

fn is_another_version(daemon: &Daemon, machine: &Machine) -> Option<Finding> {
    const UNHEARD: &str =
        "What it sees cannot be read, so the other checks show what this user sees.";

    let other_version = daemon.version().filter(|&version| version != VERSION);
    let text = match (other_version, daemon.diagnostics()) {
        (None, Some(_)) => return None,
        (Some(version), Some(_)) => format!("It is version {version:.40}, and this is {VERSION}."),
        (Some(version), None) => {
            format!("It is version {version:.40}, and this is {VERSION}. {UNHEARD}")
        }
        (None, None) => format!("It may be another build of {VERSION}. {UNHEARD}"),
    };
    let finding = Finding::warning(Check::Daemon, text).remedy("Restart it.");
    Some(with_systemctl(finding, "restart", machine))
}

fn would_end_at_reboot(machine: &Machine) -> Option<Finding> {
    if !is_installed(machine) || enabled_unit(machine).is_some() {
        return None;
    }
    let text = "Its service is not enabled, so a reboot would end it.";
    let finding = Finding::warning(Check::Daemon, text).remedy("Enable it.");
    Some(with_systemctl(finding, "enable", machine))
}

fn with_systemctl(finding: Finding, verb: &str, machine: &Machine) -> Finding {
    if !machine.has_systemd() {
        return finding;
    }
    finding.command(format!("systemctl {verb} {}", unit(machine)))
}

fn is_installed(machine: &Machine) -> bool {
    let has_unit = |directory: &&str| machine.has(&format!("{directory}/zpool-risk.service"));
    machine.has_systemd() && UNIT_DIRECTORIES.iter().any(has_unit)
}

fn enabled_unit(machine: &Machine) -> Option<&'static str> {
    const ENABLED: &str = "/etc/systemd/system/multi-user.target.wants";
    UNITS
        .into_iter()
        .find(|unit| machine.has(&format!("{ENABLED}/{unit}.service")))
}

fn unit(machine: &Machine) -> &'static str {
    enabled_unit(machine).unwrap_or("zpool-risk")
}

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
        diagnostics: Option<Diagnostics>,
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

    /// What it gave, even if that is of the demo or of no pool.
    fn diagnostics(&self) -> Option<&Diagnostics> {
        match self {
            Self::Open { diagnostics, .. } => diagnostics.as_ref(),
            _ => None,
        }
    }

    /// What it knows of this machine's pools, if anything.
    pub fn real_diagnostics(&self) -> Option<&Diagnostics> {
        self.diagnostics().filter(|diagnostics| {
            !diagnostics.is_demo() && diagnostics.readable_pools().next().is_some()
        })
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

    fn version(&self) -> Option<&str> {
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

/// It goes by no proxy and follows no redirect, since the question is what answers at this very
/// address.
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

    let diagnostics = get(DIAGNOSTICS_ROUTE).ok().and_then(read_diagnostics);
    Daemon::Open {
        metrics,
        diagnostics,
    }
}

fn body_of(response: Response<Body>) -> BodyWithConfig<'static> {
    let body = response.into_body();
    body.into_with_config().limit(MAX_ANSWER_BYTES)
}

fn read_diagnostics(response: Response<Body>) -> Option<Diagnostics> {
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
