//! Whether the daemon runs, and what it says of itself.

use super::seen::Seen;
use super::{Setup, within};
use crate::facts::finding::{Check, Finding};
use crate::facts::units::Hours;
use crate::read::config::DEFAULT_LISTEN;
use std::io::BufReader;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpStream, ToSocketAddrs};
use std::sync::Arc;
use ureq::http::{Response, StatusCode};

const TIME_TO_ANSWER: Hours = Hours::from_seconds(5.0);
/// The metrics of 10,000 drives are under half of it.
const MAX_ANSWER_BYTES: u64 = 64 << 20;
const UNITS: [&str; 2] = ["zpool-risk-unprivileged", "zpool-risk"];

pub struct Daemon {
    address: String,
    answer: Answer,
}

enum Answer {
    Refused(String),
    Silent,
    /// Something answers, but not as the daemon does in plain HTTP.
    Foreign,
    WantsPassword,
    Open {
        metrics: String,
        seen: Option<Seen>,
    },
}

impl Daemon {
    pub fn ask(setup: &Arc<Setup>) -> Self {
        let configured = setup
            .options
            .listen
            .as_ref()
            .or(setup.config.serve.listen.as_ref());
        let address = configured.map_or(DEFAULT_LISTEN, String::as_str).to_owned();

        let asked = address.clone();
        let answer = within(TIME_TO_ANSWER * 3.0, move || ask(&asked)).unwrap_or(Answer::Silent);
        Self { address, answer }
    }

    /// What it knows of this machine's pools, if anything.
    pub fn seen(&self) -> Option<&Seen> {
        let Answer::Open { seen, .. } = &self.answer else {
            return None;
        };
        seen.as_ref()
            .filter(|seen| seen.source != "demo" && seen.readable_pools().next().is_some())
    }

    pub fn has_told_its_metrics(&self) -> bool {
        matches!(self.answer, Answer::Open { .. })
    }

    /// `series` is without the common prefix, and with its labels.
    pub fn metric(&self, series: &str) -> Option<f64> {
        let Answer::Open { metrics, .. } = &self.answer else {
            return None;
        };
        let start = format!("zpool_risk_{series} ");
        metrics
            .lines()
            .find_map(|line| line.strip_prefix(&start)?.parse().ok())
    }

    pub fn findings(&self, setup: &Setup) -> Vec<Finding> {
        let address = &self.address;
        let finding = match &self.answer {
            Answer::Open { metrics, seen } => return self.of_running(setup, metrics, seen.as_ref()),
            Answer::Refused(cause) => {
                let text = format!("Nothing answers at {address} ({cause}), so no alert would be sent.");
                let mut finding = Finding::problem(Check::Daemon, text)
                    .mend("Start `zpool-risk serve`, or give doctor the --listen that it has.");
                finding.commands.extend(setup.host.enable(unit(setup)));
                finding
            }
            Answer::Silent => Finding::problem(Check::Daemon, format!("What listens at {address} gives no answer."))
                .mend("Restart the daemon, or give it a port of its own with serve.listen."),
            Answer::WantsPassword => {
                Finding::ok(Check::Daemon, format!("It runs at {address}. It wants a password, so no more was asked."))
            }
            Answer::Foreign if setup.config.serve.web_config.is_some() => Finding::unknown(
                Check::Daemon,
                format!("Something listens at {address}, probably the daemon with TLS."),
            )
            .mend("Open its status page to be sure."),
            Answer::Foreign => Finding::problem(
                Check::Daemon,
                format!("What listens at {address} does not answer as the daemon does."),
            )
            .mend("Give the daemon a port of its own with serve.listen; if it has TLS, set serve.web_config."),
        };
        vec![finding]
    }

    fn of_running(&self, setup: &Setup, metrics: &str, seen: Option<&Seen>) -> Vec<Finding> {
        let service = |finding: Finding, verb: &str| match setup.host.has_systemd() {
            true => finding.command(format!("systemctl {verb} {}", unit(setup))),
            false => finding,
        };
        let mut findings = vec![Finding::ok(
            Check::Daemon,
            format!("It runs at {}.", self.address),
        )];

        if seen.is_some_and(|seen| seen.source == "demo") {
            let finding = Finding::problem(
                Check::Daemon,
                "It shows the demo, and watches no real pool.",
            );
            findings.push(finding.mend("Start it without --demo."));
        }
        if let Some(error) = seen.and_then(|seen| seen.collectors.zpool.error.as_ref()) {
            let finding =
                Finding::problem(Check::Daemon, format!("It cannot read the pools: {error}."));
            findings.push(service(
                finding.mend("If doctor can, look at the daemon's rights and its log."),
                "status",
            ));
        }
        if self.metric("config_reload_success") == Some(0.0) {
            let finding = Finding::problem(
                Check::Daemon,
                "Its last reload failed, so an older config is in force.",
            );
            findings.push(service(
                finding.mend("Correct the config, and reload it."),
                "reload",
            ));
        }

        let version = metrics
            .split_once("zpool_risk_build_info{version=\"")
            .and_then(|(_, rest)| rest.split('"').next());
        if let Some(version) = version.filter(|&version| version != env!("CARGO_PKG_VERSION")) {
            let text = format!(
                "It is version {version:.40}, and this is {}.",
                env!("CARGO_PKG_VERSION")
            );
            findings.push(service(
                Finding::warning(Check::Daemon, text).mend("Restart it."),
                "restart",
            ));
        }
        if is_installed(setup) && !UNITS.iter().any(|unit| is_enabled(setup, unit)) {
            let finding = Finding::warning(
                Check::Daemon,
                "Its service is not enabled, so a reboot would end it.",
            );
            findings.push(service(finding.mend("Enable it."), "enable"));
        }
        findings
    }
}

fn is_installed(setup: &Setup) -> bool {
    let folders = [
        "/etc/systemd/system",
        "/usr/lib/systemd/system",
        "/lib/systemd/system",
    ];
    setup.host.has_systemd()
        && folders
            .iter()
            .any(|folder| setup.host.has(&format!("{folder}/zpool-risk.service")))
}

fn is_enabled(setup: &Setup, unit: &str) -> bool {
    setup.host.has(&format!(
        "/etc/systemd/system/multi-user.target.wants/{unit}.service"
    ))
}

fn unit(setup: &Setup) -> &'static str {
    UNITS
        .into_iter()
        .find(|unit| is_enabled(setup, unit))
        .unwrap_or("zpool-risk")
}

/// Where a daemon that listens on `listen` is reached from this machine.
fn reachable(listen: &str) -> std::io::Result<SocketAddr> {
    let has_no_host = listen
        .strip_prefix(':')
        .is_some_and(|port| !port.contains(':'));
    let with_host = if has_no_host {
        format!("127.0.0.1{listen}")
    } else {
        listen.to_owned()
    };
    let mut address = with_host
        .to_socket_addrs()?
        .next()
        .ok_or(std::io::ErrorKind::AddrNotAvailable)?;
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    Ok(address)
}

fn ask(listen: &str) -> Answer {
    let connects =
        |address| TcpStream::connect_timeout(&address, TIME_TO_ANSWER.duration()).map(|_| address);
    let address = match reachable(listen).and_then(connects) {
        Ok(address) => address,
        Err(error) => return Answer::Refused(error.to_string()),
    };

    let agent = ureq::Agent::config_builder()
        .proxy(None)
        .max_redirects(0)
        .http_status_as_error(false);
    let agent = agent
        .timeout_global(Some(TIME_TO_ANSWER.duration()))
        .build()
        .new_agent();
    let get = |path: &str| agent.get(format!("http://{address}{path}")).call();
    let response = match get("/metrics") {
        Ok(response) if wants_password(&response) => return Answer::WantsPassword,
        Ok(response) => response,
        Err(ureq::Error::Timeout(_)) => return Answer::Silent,
        Err(_) => return Answer::Foreign,
    };

    let body = |response: Response<ureq::Body>| {
        response
            .into_body()
            .into_with_config()
            .limit(MAX_ANSWER_BYTES)
    };
    let metrics = body(response).read_to_string().unwrap_or_default();
    if !metrics.contains("zpool_risk_build_info{") {
        return Answer::Foreign;
    }
    let report = get("/api/v1/report")
        .ok()
        .map(|response| BufReader::new(body(response).reader()));
    let seen = report.and_then(|report| serde_json::from_reader(report).ok());
    Answer::Open {
        metrics,
        seen: seen.map(|seen| Seen {
            is_by_daemon: true,
            ..seen
        }),
    }
}

fn wants_password(response: &Response<ureq::Body>) -> bool {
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
