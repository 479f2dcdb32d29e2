//! `zpool-risk doctor`: whether this machine is set up so that a failing pool would be seen and told.
//!
//! A monitor that is set up wrongly looks just like one with nothing to report. [`examine`] runs the
//! checks in the order in which they are shown. They draw on the config, the files of the `machine`,
//! the running `daemon`, and the `diagnostics` of the pools.
//!
//! Doctor is run when something is already wrong, so whatever can hang has a time limit. Unless it is
//! asked to, it wakes no drive and sends no message.

mod cron;
mod daemon;
mod diagnostics;
mod drives;
mod machine;
mod pools;
mod receivers;
mod scrubs;
mod self_tests;
mod state;

pub use diagnostics::{DIAGNOSTICS_ROUTE, Diagnostics};

use crate::facts::finding::{Check, Finding};
use crate::facts::units::Hours;
use crate::host::source::PollScope;
use crate::host::{command, files};
use crate::read::config::{Config, DEFAULT_LISTEN};
use crate::view::numbers::duration;
use anyhow::anyhow;
use daemon::Daemon;
use machine::{Machine, is_denied};
use std::path::PathBuf;
use std::sync::{Arc, mpsc};

/// For a check that only reads files, which may be on a pool that hangs.
const TIME_FOR_FILES: Hours = Hours::from_seconds(5.0);
/// Of pools or drives in one finding.
const MOST_NAMED: usize = 6;

/// What the command line gives.
pub struct DoctorOptions {
    pub config_path: Option<PathBuf>,
    /// The capture that stands in for the live system.
    pub from: Option<PathBuf>,
    pub listen: Option<String>,
    pub state_dir: Option<PathBuf>,
    pub may_wake_drives: bool,
    pub sends_tests: bool,
}

/// What all the checks share.
struct Setup {
    /// Where none was given, the config's setting is in its place.
    options: DoctorOptions,
    config: Config,
    machine: Machine,
}

impl Setup {
    fn new(given: DoctorOptions, config: Config) -> Self {
        let options = DoctorOptions {
            from: given.from.or(config.serve.from.clone()),
            listen: given.listen.or(config.serve.listen.clone()),
            state_dir: given.state_dir.or(config.serve.state_dir.clone()),
            ..given
        };
        Self {
            machine: Machine::at(&config.zpool.system_root),
            options,
            config,
        }
    }

    /// If so, this may be a container, whose files say nothing of the NAS.
    fn reads_a_capture(&self) -> bool {
        self.options.from.is_some()
    }

    fn listen_address(&self) -> &str {
        self.options.listen.as_deref().unwrap_or(DEFAULT_LISTEN)
    }
}

/// Runs every check. It cannot fail: whatever goes wrong in one is a finding, and the rest go on.
pub fn examine(options: DoctorOptions) -> Vec<Finding> {
    let (config, mut findings) = read_config(options.config_path.clone());
    let setup = Arc::new(Setup::new(options, config));

    let daemon = Arc::new(Daemon::ask(setup.listen_address()));
    findings.extend(daemon::check(&setup, &daemon));

    let scope = drives_to_ask(&setup, &daemon);
    let (of_zpool, own) = pools::check_zpool(&setup, scope);
    findings.extend(of_zpool);

    let limit = setup.config.zpool.timeout + TIME_FOR_FILES;
    findings.extend(in_time(
        Check::Smartctl,
        limit,
        &setup,
        drives::check_smartctl,
    ));

    if let Some(diagnostics) = best_diagnostics(own, scope, &daemon) {
        findings.extend(check_pools(&setup, diagnostics));
    }

    let shared = daemon.clone();
    let check_state = move |setup: &Setup| state::check(setup, &shared);
    findings.extend(in_time(Check::State, TIME_FOR_FILES, &setup, check_state));
    findings.extend(receivers::check(&setup, &daemon));

    // A check that was given up may have left a child running.
    command::stop_all();
    findings
}

fn drives_to_ask(setup: &Setup, daemon: &Daemon) -> PollScope {
    if setup.options.may_wake_drives {
        PollScope::All
    } else if daemon.real_diagnostics().is_some() {
        // Its readings were taken with the rights that matter, and using them disturbs no drive.
        PollScope::Nobody
    } else {
        PollScope::ThoseThatCannotWake
    }
}

/// Doctor's own reading is the better one only if it has asked the drives.
fn best_diagnostics(
    own: Option<Diagnostics>,
    scope: PollScope,
    daemon: &Daemon,
) -> Option<Diagnostics> {
    let has_asked_drives = own.is_some() && scope != PollScope::Nobody;
    match daemon.real_diagnostics() {
        Some(of_daemon) if !has_asked_drives => Some(Diagnostics {
            spare_agent_is_stopped: own.is_some_and(|own| own.spare_agent_is_stopped),
            ..of_daemon.clone()
        }),
        _ => own,
    }
}

/// The checks that need to know the pools and their drives.
fn check_pools(setup: &Arc<Setup>, diagnostics: Diagnostics) -> Vec<Finding> {
    let mut findings = drives::check_smart(setup, &diagnostics);
    findings.extend(drives::check_places(setup, &diagnostics));
    findings.push(pools::check_spare_agent(setup, &diagnostics));

    let diagnostics = Arc::new(diagnostics);
    let shared = diagnostics.clone();
    let check_scrubs = move |setup: &Setup| scrubs::check(setup, &shared);
    findings.extend(in_time(Check::Scrubs, TIME_FOR_FILES, setup, check_scrubs));

    let check_tests = move |setup: &Setup| Vec::from_iter(self_tests::check(setup, &diagnostics));
    findings.extend(in_time(
        Check::SelfTests,
        TIME_FOR_FILES,
        setup,
        check_tests,
    ));
    findings
}

/// A config that cannot be read is a finding, and the other checks go on with the defaults.
fn read_config(path: Option<PathBuf>) -> (Config, Vec<Finding>) {
    let Some(path) = path else {
        let finding = Finding::ok(Check::Config, "There is none, so the defaults apply.");
        return (Config::default(), vec![finding]);
    };

    let name = path.display().to_string();
    let outcome = within(TIME_FOR_FILES, move || files::load_config(&path))
        .unwrap_or_else(|| Err(anyhow!("{name}: reading it hangs")));
    let config = match outcome {
        Ok(config) => config,
        Err(fault) => return (Config::default(), vec![unreadable_config(&fault)]),
    };

    let mut findings = vec![Finding::ok(Check::Config, format!("{name} is valid."))];
    for warning in config.warnings() {
        let doubt = Finding::warning(Check::Config, warning);
        findings.push(doubt.remedy("Correct it, if it is not meant."));
    }
    (config, findings)
}

fn unreadable_config(fault: &anyhow::Error) -> Finding {
    let text = format!("{fault:#}. The other checks use the defaults.");
    let remedy = if fault.downcast_ref().is_some_and(is_denied) {
        "Run doctor as root."
    } else {
        "Correct it: the daemon does not start with it."
    };
    Finding::problem(Check::Config, text).remedy(remedy)
}

/// `None` if `work` has not ended by then. Its thread is left behind, as one that waits for a disk
/// cannot be stopped.
fn within<T: Send + 'static>(limit: Hours, work: impl FnOnce() -> T + Send + 'static) -> Option<T> {
    let (done, outcome) = mpsc::channel();
    std::thread::Builder::new()
        .spawn(move || drop(done.send(work())))
        .ok()?;
    outcome.recv_timeout(limit.duration()).ok()
}

/// What `examine` finds, or else that it was given up.
fn in_time(
    check: Check,
    limit: Hours,
    setup: &Arc<Setup>,
    examine: impl FnOnce(&Setup) -> Vec<Finding> + Send + 'static,
) -> Vec<Finding> {
    let setup = setup.clone();
    within(limit, move || examine(&setup)).unwrap_or_else(|| vec![gave_up(check, limit)])
}

fn gave_up(check: Check, limit: Hours) -> Finding {
    let text = format!("The check was given up after {}.", duration(limit));
    Finding::problem(check, text)
        .remedy("Look for a suspended pool, a dead network mount or a hung disk.")
        .command("dmesg | tail")
}
