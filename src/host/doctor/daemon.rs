//! Whether the daemon runs, and what it says of itself.

use super::ask_daemon::Daemon;
use super::diagnostics::Diagnostics;
use super::host::Host;
use super::setup::Setup;
use crate::facts::finding::{Check, Finding};

const VERSION: &str = env!("CARGO_PKG_VERSION");
const UNITS: [&str; 2] = ["zpool-risk-unprivileged", "zpool-risk"];
const UNIT_FOLDERS: [&str; 3] = [
    "/etc/systemd/system",
    "/usr/lib/systemd/system",
    "/lib/systemd/system",
];

pub fn check(setup: &Setup, daemon: &Daemon) -> Vec<Finding> {
    let address = setup.listen_address();
    let mut findings = vec![match daemon {
        Daemon::Open { .. } => Finding::ok(Check::Daemon, format!("It runs at {address}.")),
        Daemon::WantsPassword => Finding::ok(
            Check::Daemon,
            format!("It runs at {address}. It wants a password, so no more was asked."),
        ),
        Daemon::Refused(cause) => not_running(address, cause, &setup.host),
        Daemon::Silent => silent(address),
        Daemon::Foreign => foreign(address, setup),
    }];

    if matches!(daemon, Daemon::Open { .. }) {
        let faults = [
            shows_the_demo(daemon),
            cannot_read_pools(daemon, &setup.host),
            failed_to_reload(daemon, &setup.host),
            is_another_version(daemon, &setup.host),
            would_end_at_reboot(&setup.host),
        ];
        findings.extend(faults.into_iter().flatten());
    }
    findings
}

fn not_running(address: &str, cause: &str, host: &Host) -> Finding {
    let text = format!("Nothing answers at {address} ({cause}), so no alert would be sent.");
    let mut finding = Finding::problem(Check::Daemon, text)
        .mend("Start `zpool-risk serve`, or give doctor the --listen that it has.");
    finding.commands.extend(host.enable(unit(host)));
    finding
}

fn silent(address: &str) -> Finding {
    let text = format!("What listens at {address} gives no answer.");
    Finding::problem(Check::Daemon, text)
        .mend("Restart the daemon, or give it a port of its own with serve.listen.")
}

fn foreign(address: &str, setup: &Setup) -> Finding {
    if setup.config.serve.web_config.is_some() {
        let text = format!("Something listens at {address}, probably the daemon with TLS.");
        return Finding::unknown(Check::Daemon, text).mend("Open its status page to be sure.");
    }
    let text = format!("What listens at {address} does not answer as the daemon does.");
    Finding::problem(Check::Daemon, text).mend(
        "Give the daemon a port of its own with serve.listen; if it has TLS, set serve.web_config.",
    )
}

fn shows_the_demo(daemon: &Daemon) -> Option<Finding> {
    daemon.report().is_some_and(Diagnostics::is_demo).then(|| {
        let text = "It shows the demo, and watches no real pool.";
        Finding::problem(Check::Daemon, text).mend("Start it without --demo.")
    })
}

fn cannot_read_pools(daemon: &Daemon, host: &Host) -> Option<Finding> {
    let error = daemon.report()?.zpool_error.as_ref()?;
    let finding = Finding::problem(Check::Daemon, format!("It cannot read the pools: {error}."))
        .mend("If doctor can, look at the daemon's rights and its log.");
    Some(with_systemctl(finding, "status", host))
}

fn failed_to_reload(daemon: &Daemon, host: &Host) -> Option<Finding> {
    if daemon.metric("config_reload_success") != Some(0.0) {
        return None;
    }
    let text = "Its last reload failed, so an older config is in force.";
    let finding = Finding::problem(Check::Daemon, text).mend("Correct the config, and reload it.");
    Some(with_systemctl(finding, "reload", host))
}

fn is_another_version(daemon: &Daemon, host: &Host) -> Option<Finding> {
    const UNHEARD: &str =
        "What it sees cannot be read, so the other checks show what this user sees.";

    let other_version = daemon.version().filter(|&version| version != VERSION);
    let text = match (other_version, daemon.report()) {
        (None, Some(_)) => return None,
        (Some(version), Some(_)) => format!("It is version {version:.40}, and this is {VERSION}."),
        (Some(version), None) => {
            format!("It is version {version:.40}, and this is {VERSION}. {UNHEARD}")
        }
        (None, None) => format!("It may be another build of {VERSION}. {UNHEARD}"),
    };
    let finding = Finding::warning(Check::Daemon, text).mend("Restart it.");
    Some(with_systemctl(finding, "restart", host))
}

fn would_end_at_reboot(host: &Host) -> Option<Finding> {
    if !is_installed(host) || enabled_unit(host).is_some() {
        return None;
    }
    let text = "Its service is not enabled, so a reboot would end it.";
    let finding = Finding::warning(Check::Daemon, text).mend("Enable it.");
    Some(with_systemctl(finding, "enable", host))
}

fn with_systemctl(finding: Finding, verb: &str, host: &Host) -> Finding {
    if !host.has_systemd() {
        return finding;
    }
    finding.command(format!("systemctl {verb} {}", unit(host)))
}

fn is_installed(host: &Host) -> bool {
    let has_unit = |folder: &&str| host.has(&format!("{folder}/zpool-risk.service"));
    host.has_systemd() && UNIT_FOLDERS.iter().any(has_unit)
}

fn enabled_unit(host: &Host) -> Option<&'static str> {
    const ENABLED: &str = "/etc/systemd/system/multi-user.target.wants";
    UNITS
        .into_iter()
        .find(|unit| host.has(&format!("{ENABLED}/{unit}.service")))
}

fn unit(host: &Host) -> &'static str {
    enabled_unit(host).unwrap_or("zpool-risk")
}
