//! Whether an alert would reach anyone. No receiver is contacted unless that is asked for.

use super::daemon::Daemon;
use super::host::SERVICE_USER;
use super::{Setup, TIME_FOR_FILES, in_time};
use crate::facts::finding::{Check, Finding};
use crate::facts::quoting::shell_word;
use crate::facts::units::Hours;
use crate::host::delivery::{check_readiness, send_test};
use crate::read::config::{Receiver, ReceiverKind};
use crate::view::words::count;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Arc;

/// The longest that any kind of receiver waits by default.
const USUAL_TIMEOUT: Hours = Hours::from_seconds(30.0);

pub fn check(setup: &Arc<Setup>, daemon: &Arc<Daemon>) -> Vec<Finding> {
    let mut findings = Vec::new();
    if setup
        .config
        .notify
        .iter()
        .all(|receiver| receiver.kind == ReceiverKind::Heartbeat)
    {
        let finding = Finding::warning(
            Check::Receivers,
            "None takes alerts, so nobody is told when a drive fails.",
        );
        findings.push(finding.mend(
            "Add a [[notify]] table to the config, unless Prometheus alerts on the metrics.",
        ));
    }

    for (index, receiver) in setup.config.notify.iter().enumerate() {
        let sending = if setup.options.sends_tests {
            receiver.timeout.unwrap_or(USUAL_TIMEOUT)
        } else {
            Hours::ZERO
        };
        let daemon = daemon.clone();
        let examine = move |setup: &Setup| of_receiver(&setup.config.notify[index], setup, &daemon);
        findings.extend(in_time(
            Check::Receivers,
            TIME_FOR_FILES + sending,
            setup,
            examine,
        ));
    }
    findings
}

fn of_receiver(receiver: &Receiver, setup: &Setup, daemon: &Daemon) -> Vec<Finding> {
    let name = &receiver.name;
    if let Err(fault) = check_readiness(receiver) {
        let is_denied = fault.to_string().contains("Permission denied")
            && !rustix::process::geteuid().is_root();
        let text = format!("{name}: {fault}.");
        return vec![match is_denied {
            true => Finding::unknown(Check::Receivers, text).mend("Run doctor as root."),
            false => Finding::problem(Check::Receivers, text)
                .mend("Correct its [[notify]] table, or what that names."),
        }];
    }

    let secrets = [
        &receiver.url_file,
        &receiver.token_file,
        &receiver.user_file,
        &receiver.password_file,
    ];
    let mut findings: Vec<Finding> = secrets
        .into_iter()
        .flatten()
        .filter_map(|file| rights(name, file, setup))
        .collect();
    findings.extend(deliveries(name, daemon));

    if setup.options.sends_tests {
        findings.push(match send_test(receiver) {
            Ok(()) => Finding::ok(Check::Receivers, format!("{name} took a test message.")),
            Err(fault) => Finding::problem(
                Check::Receivers,
                format!("{name} did not get the test: {fault}."),
            )
            .mend("Check its address, its token and the way to it."),
        });
    } else if findings.is_empty() {
        let finding = Finding::ok(
            Check::Receivers,
            format!("{name} is set up. Nothing was sent to it."),
        );
        findings.push(
            finding
                .mend("To see that a message arrives:")
                .command("zpool-risk doctor --send-test"),
        );
    }
    findings
}

/// Root can read a secret that the service cannot, so a test as root proves too much.
fn rights(receiver: &str, file: &Path, setup: &Setup) -> Option<Finding> {
    let word = |path: &Path| shell_word(&path.to_string_lossy()).into_owned();
    let user = setup.host.service_user();
    let share_with_service = |path: &Path| {
        format!(
            "chgrp {SERVICE_USER} {0} && chmod g+rX,o-rwx {0}",
            word(path)
        )
    };

    if let Some(barrier) = user.as_ref().and_then(|user| user.is_kept_from(file)) {
        let text = format!(
            "{receiver}: the service's user {SERVICE_USER} may not read {}.",
            file.display()
        );
        let finding = Finding::problem(Check::Receivers, text);
        return Some(match barrier.is_dir() {
            true => finding.mend(format!(
                "It may not enter {}. Move the file beside the config.",
                barrier.display()
            )),
            false => finding
                .mend("Let its group read it.")
                .command(share_with_service(file)),
        });
    }

    let is_public = file.metadata().is_ok_and(|file| file.mode() & 0o004 != 0);
    is_public.then(|| {
        let command = if user.is_some() {
            share_with_service(file)
        } else {
            format!("chmod o-rwx {}", word(file))
        };
        Finding::warning(
            Check::Receivers,
            format!("{receiver}: every user may read {}.", file.display()),
        )
        .mend("Keep it to the daemon.")
        .command(command)
    })
}

/// What the running daemon has met with.
fn deliveries(receiver: &str, daemon: &Daemon) -> Option<Finding> {
    let counted =
        |what: &str| daemon.metric(&format!("notifications_{what}{{receiver={receiver:?}}}"));
    let Some(queued) = counted("queued") else {
        let text = format!("{receiver} is not in the config that the daemon has.");
        return daemon
            .has_told_its_metrics()
            .then(|| Finding::problem(Check::Receivers, text).mend("Reload the daemon."));
    };

    let [sent, failed, dropped] =
        ["sent_total", "failed_total", "dropped_total"].map(|what| counted(what).unwrap_or(0.0));
    let finding = if failed > 0.0 && (queued > 0.0 || sent == 0.0) {
        let text = format!(
            "{receiver}: the daemon is not getting through, after {}.",
            count(failed, "failed attempt")
        );
        Finding::problem(Check::Receivers, text)
    } else if dropped > 0.0 {
        Finding::warning(
            Check::Receivers,
            format!(
                "{receiver}: the daemon gave up on {}.",
                count(dropped, "message")
            ),
        )
    } else {
        return None;
    };
    Some(
        finding
            .mend("The daemon's log has the cause, and so does this:")
            .command("zpool-risk doctor --send-test"),
    )
}
