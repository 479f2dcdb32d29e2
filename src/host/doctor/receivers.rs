//! Whether an alert would reach anyone. No receiver is contacted unless that is asked for.
//!
//! Doctor usually runs as root and the daemon does not, so a receiver that works here can still fail
//! there. The rights of the service's user, and the daemon's own counts of deliveries, tell of that.

use super::daemon::Daemon;
use super::machine::{Machine, SERVICE_USER};
use super::{Setup, TIME_FOR_FILES, in_time};
use crate::facts::finding::{Check, Finding};
use crate::facts::quoting::shell_word;
use crate::facts::units::Hours;
use crate::host::delivery::{check_readiness, send_test};
use crate::read::config::{Receiver, ReceiverKind};
use crate::view::numbers::count;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Arc;

/// The longest that any kind of receiver waits by default.
const USUAL_TIMEOUT: Hours = Hours::from_seconds(30.0);
const READABLE_BY_ALL: u32 = 0o004;
const SEND_TEST: &str = "zpool-risk doctor --send-test";

pub fn check(setup: &Arc<Setup>, daemon: &Arc<Daemon>) -> Vec<Finding> {
    let receivers = &setup.config.notify;
    let mut findings = Vec::new();

    let takes_alerts = |receiver: &Receiver| receiver.kind != ReceiverKind::Heartbeat;
    if !receivers.iter().any(takes_alerts) {
        let text = "None takes alerts, so nobody is told when a drive fails.";
        let remedy =
            "Add a [[notify]] table to the config, unless Prometheus alerts on the metrics.";
        findings.push(Finding::warning(Check::Receivers, text).remedy(remedy));
    }

    for (index, receiver) in receivers.iter().enumerate() {
        let mut limit = TIME_FOR_FILES;
        if setup.options.sends_tests {
            limit = limit + receiver.timeout.unwrap_or(USUAL_TIMEOUT);
        }
        let daemon = daemon.clone();
        let examine = move |setup: &Setup| of_receiver(&setup.config.notify[index], setup, &daemon);
        findings.extend(in_time(Check::Receivers, limit, setup, examine));
    }
    findings
}

fn of_receiver(receiver: &Receiver, setup: &Setup, daemon: &Daemon) -> Vec<Finding> {
    let name = &receiver.name;
    if let Err(fault) = check_readiness(receiver) {
        return vec![unready(name, &fault.to_string(), fault.is_denied)];
    }

    let secrets = [
        &receiver.url_file,
        &receiver.token_file,
        &receiver.user_file,
        &receiver.password_file,
    ];
    let mut findings = Vec::new();
    for file in secrets.into_iter().flatten() {
        findings.extend(rights(name, file, &setup.machine));
    }
    findings.extend(deliveries(name, daemon));

    if setup.options.sends_tests {
        findings.push(test(receiver));
    } else if findings.is_empty() {
        findings.push(untested(name));
    }
    findings
}

fn unready(receiver: &str, fault: &str, is_denied: bool) -> Finding {
    let text = format!("{receiver}: {fault}.");
    if is_denied && !rustix::process::geteuid().is_root() {
        return Finding::unknown(Check::Receivers, text).remedy("Run doctor as root.");
    }
    Finding::problem(Check::Receivers, text)
        .remedy("Correct its [[notify]] table, or what that names.")
}

fn test(receiver: &Receiver) -> Finding {
    let name = &receiver.name;
    let Err(fault) = send_test(receiver) else {
        return Finding::ok(Check::Receivers, format!("{name} took a test message."));
    };
    let text = format!("{name} did not get the test: {fault}.");
    Finding::problem(Check::Receivers, text)
        .remedy("Check its address, its token and the way to it.")
}

fn untested(receiver: &str) -> Finding {
    let text = format!("{receiver} is set up. Nothing was sent to it.");
    Finding::ok(Check::Receivers, text)
        .remedy("To see that a message arrives:")
        .command(SEND_TEST)
}

/// Root can read a secret that the service cannot, so a test as root proves too much.
fn rights(receiver: &str, secret: &Path, machine: &Machine) -> Option<Finding> {
    let user = machine.service_user();
    if let Some(barrier) = user.as_ref().and_then(|user| user.is_kept_from(secret)) {
        return Some(out_of_reach(receiver, secret, &barrier));
    }
    if secret.metadata().ok()?.mode() & READABLE_BY_ALL == 0 {
        return None;
    }

    let command = match user {
        Some(_) => share_with_service(secret),
        None => format!("chmod o-rwx {}", shell_word(&secret.to_string_lossy())),
    };
    let text = format!("{receiver}: every user may read {}.", secret.display());
    let finding = Finding::warning(Check::Receivers, text);
    Some(finding.remedy("Keep it to the daemon.").command(command))
}

/// `barrier` is the secret itself, or a directory above it.
fn out_of_reach(receiver: &str, secret: &Path, barrier: &Path) -> Finding {
    let file = secret.display();
    let text = format!("{receiver}: the service's user {SERVICE_USER} may not read {file}.");
    let finding = Finding::problem(Check::Receivers, text);

    if barrier.is_dir() {
        let directory = barrier.display();
        let remedy = format!("It may not enter {directory}. Move the file beside the config.");
        return finding.remedy(remedy);
    }
    finding
        .remedy("Let its group read it.")
        .command(share_with_service(secret))
}

fn share_with_service(secret: &Path) -> String {
    let path = secret.to_string_lossy();
    let word = shell_word(&path);
    format!("chgrp {SERVICE_USER} {word} && chmod g+rX,o-rwx {word}")
}

/// What the running daemon has met with.
fn deliveries(receiver: &str, daemon: &Daemon) -> Option<Finding> {
    let Daemon::Open { .. } = daemon else {
        return None;
    };
    let counted =
        |what: &str| daemon.metric(&format!("notifications_{what}{{receiver={receiver:?}}}"));
    let Some(queued) = counted("queued") else {
        let text = format!("{receiver} is not in the config that the daemon has.");
        return Some(Finding::problem(Check::Receivers, text).remedy("Reload the daemon."));
    };

    let [sent, failed, dropped] =
        ["sent_total", "failed_total", "dropped_total"].map(|what| counted(what).unwrap_or(0.0));
    // Failures alone may be long past. They count while a message waits, or if none ever got
    // through.
    let finding = if failed > 0.0 && (queued > 0.0 || sent == 0.0) {
        let attempts = count(failed, "failed attempt");
        let text = format!("{receiver}: the daemon is not getting through, after {attempts}.");
        Finding::problem(Check::Receivers, text)
    } else if dropped > 0.0 {
        let messages = count(dropped, "message");
        let text = format!("{receiver}: the daemon gave up on {messages}.");
        Finding::warning(Check::Receivers, text)
    } else {
        return None;
    };

    let remedy = "The daemon's log has the cause, and so does this:";
    Some(finding.remedy(remedy).command(SEND_TEST))
}
