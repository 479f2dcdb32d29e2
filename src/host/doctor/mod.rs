//! `zpool-risk doctor`: whether this machine is set up so that a failing pool would be seen and told.
//!
//! [`examine`] runs the checks in the order in which they are shown, and each has the file of its
//! name. They draw on the `setup`, the machine's files (`host`, `schedules`), the running daemon
//! (`ask_daemon`), and what was `seen` of the pools. Whatever can hang runs under a `time_limit`.

mod ask_daemon;
mod config;
mod daemon;
mod diagnostics;
mod drives;
mod host;
mod places;
mod receivers;
mod schedules;
mod scrubs;
mod self_tests;
mod setup;
mod smartctl;
mod spare_agent;
mod state_folder;
mod time_limit;
mod zpool;

pub use diagnostics::{Diagnostics, ROUTE as DIAGNOSTICS_ROUTE};
pub use setup::Options;

use crate::facts::finding::{Check, Finding};
use crate::host::command;
use crate::host::source::Asking;
use ask_daemon::Daemon;
use setup::Setup;
use std::sync::Arc;
use time_limit::{TIME_FOR_FILES, in_time};

pub fn examine(options: Options) -> Vec<Finding> {
    let (config, mut findings) = config::read(options.config_path.clone());
    let setup = Arc::new(Setup::new(options, config));

    let daemon = Arc::new(Daemon::ask(setup.listen_address()));
    findings.extend(daemon::check(&setup, &daemon));

    let asking = drives_to_ask(&setup, &daemon);
    let own_look = zpool::look(&setup, asking);
    findings.extend(own_look.findings);

    let limit = setup.config.zpool.timeout + TIME_FOR_FILES;
    findings.extend(in_time(Check::Smartctl, limit, &setup, smartctl::check));

    let seen = match own_look.seen {
        Some(seen) if asking != Asking::Nobody => Some(seen),
        _ => daemon.seen().cloned().or(own_look.seen),
    };
    if let Some(seen) = seen {
        findings.extend(check_pools(&setup, seen, own_look.spare_agent_is_stopped));
    }

    let shared = daemon.clone();
    let check_state = move |setup: &Setup| state_folder::check(setup, &shared);
    findings.extend(in_time(Check::State, TIME_FOR_FILES, &setup, check_state));
    findings.extend(receivers::check(&setup, &daemon));

    command::stop_all();
    findings
}

fn drives_to_ask(setup: &Setup, daemon: &Daemon) -> Asking {
    if setup.options.may_wake_drives {
        Asking::All
    } else if daemon.seen().is_some() {
        // Its readings were taken with the rights that matter, and using them disturbs no drive.
        Asking::Nobody
    } else {
        Asking::ThoseThatCannotWake
    }
}

/// The checks that need to know the pools and their drives.
fn check_pools(
    setup: &Arc<Setup>,
    seen: Diagnostics,
    spare_agent_is_stopped: bool,
) -> Vec<Finding> {
    let mut findings = drives::check(setup, &seen);
    findings.extend(places::check(setup, &seen));
    findings.push(spare_agent::check(setup, &seen, spare_agent_is_stopped));

    let seen = Arc::new(seen);
    let shared = seen.clone();
    let check_scrubs = move |setup: &Setup| scrubs::check(setup, &shared);
    findings.extend(in_time(Check::Scrubs, TIME_FOR_FILES, setup, check_scrubs));

    let check_tests = move |setup: &Setup| Vec::from_iter(self_tests::check(setup, &seen));
    findings.extend(in_time(
        Check::SelfTests,
        TIME_FOR_FILES,
        setup,
        check_tests,
    ));
    findings
}
