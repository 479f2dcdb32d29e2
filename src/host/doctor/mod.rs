//! `zpool-risk doctor`: whether this machine is set up so that a failing pool would be seen and told.

mod daemon;
mod drives;
mod host;
mod pools;
mod receivers;
mod schedules;
mod seen;
mod state_folder;
mod tools;

use crate::facts::finding::{Check, Finding};
use crate::facts::units::Hours;
use crate::host::command;
use crate::host::files;
use crate::host::source::Asking;
use crate::read::config::Config;
use crate::view::words::duration;
use daemon::Daemon;
use host::Host;
use seen::Seen;
use std::path::PathBuf;
use std::sync::{Arc, mpsc};

/// For a check that only reads files, which may be on a pool that hangs.
const TIME_FOR_FILES: Hours = Hours::from_seconds(5.0);

pub struct Options {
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
    options: Options,
    config: Config,
    host: Host,
}

pub fn examine(options: Options) -> Vec<Finding> {
    let (config, mut findings) = read_config(options.config_path.clone());
    let options = Options {
        from: options.from.or(config.serve.from.clone()),
        ..options
    };
    let setup = Arc::new(Setup {
        host: Host::at(&config.zpool.system_root),
        options,
        config,
    });

    let daemon = Arc::new(Daemon::ask(&setup));
    findings.extend(daemon.findings(&setup));

    // The daemon's readings were taken with the rights that matter, and reading them disturbs no drive.
    let asking = match daemon.seen() {
        _ if setup.options.may_wake_drives => Asking::All,
        Some(_) => Asking::Nobody,
        None => Asking::ThoseThatCannotWake,
    };
    let own_look = tools::look(&setup, asking);
    findings.extend(own_look.findings);
    let by_daemon = daemon
        .seen()
        .filter(|_| asking == Asking::Nobody || own_look.seen.is_none());
    let seen = by_daemon.cloned().or(own_look.seen).map(Arc::new);

    findings.extend(in_time(
        Check::Smartctl,
        setup.config.zpool.timeout + TIME_FOR_FILES,
        &setup,
        tools::smartctl,
    ));
    if let Some(seen) = seen {
        findings.extend(drives::smart(&setup, &seen));
        findings.extend(drives::places(&setup, &seen));
        findings.extend(of_pools(&setup, &seen, own_look.spare_agent_is_stopped));
    }

    let of_daemon = daemon.clone();
    let check_state = move |setup: &Setup| state_folder::check(setup, &of_daemon);
    findings.extend(in_time(Check::State, TIME_FOR_FILES, &setup, check_state));
    findings.extend(receivers::check(&setup, &daemon));

    command::stop_all();
    findings
}

fn of_pools(setup: &Arc<Setup>, seen: &Arc<Seen>, spare_agent_is_stopped: bool) -> Vec<Finding> {
    let with_seen = |check: Check, examine: fn(&Setup, &Seen) -> Vec<Finding>| {
        let seen = seen.clone();
        in_time(check, TIME_FOR_FILES, setup, move |setup| {
            examine(setup, &seen)
        })
    };
    let mut findings = vec![pools::spare_agent(setup, seen, spare_agent_is_stopped)];
    findings.extend(with_seen(Check::Scrubs, pools::scrubs));
    findings.extend(with_seen(Check::SelfTests, pools::self_tests));
    findings
}

/// A config that cannot be read is a finding, and the other checks go on with the defaults.
fn read_config(path: Option<PathBuf>) -> (Config, Vec<Finding>) {
    let Some(path) = path else {
        return (
            Config::default(),
            vec![Finding::ok(
                Check::Config,
                "There is none, so the defaults apply.",
            )],
        );
    };
    let name = path.display().to_string();
    let outcome = within(TIME_FOR_FILES, move || files::load_config(&path));
    match outcome.unwrap_or_else(|| Err(anyhow::anyhow!("{name}: reading it hangs"))) {
        Ok(config) => {
            let mut findings = vec![Finding::ok(Check::Config, format!("{name} is valid."))];
            let doubt = |warning| {
                Finding::warning(Check::Config, warning).mend("Correct it, if it is not meant.")
            };
            findings.extend(config.warnings().into_iter().map(doubt));
            (config, findings)
        }
        Err(fault) => {
            let is_denied = fault.downcast_ref().is_some_and(host::is_denied);
            let mend = if is_denied {
                "Run doctor as root."
            } else {
                "Correct it: the daemon does not start with it."
            };
            let text = format!("{fault:#}. The other checks use the defaults.");
            (
                Config::default(),
                vec![Finding::problem(Check::Config, text).mend(mend)],
            )
        }
    }
}

/// `None` if `work` has not ended by then. Its thread is left behind, as one that waits for a disk cannot be stopped.
fn within<T: Send + 'static>(limit: Hours, work: impl FnOnce() -> T + Send + 'static) -> Option<T> {
    let (done, outcome) = mpsc::channel();
    std::thread::Builder::new()
        .spawn(move || drop(done.send(work())))
        .ok()?;
    outcome.recv_timeout(limit.duration()).ok()
}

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
    Finding::problem(
        check,
        format!("The check was given up after {}.", duration(limit)),
    )
    .mend("Look for a suspended pool, a dead network mount or a hung disk.")
    .command("dmesg | tail")
}
