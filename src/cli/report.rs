//! The `report`, `check` and `summary` commands, which assess the pools once.
//!
//! They take the same steps as one refresh of the daemon, but only read its state, and send
//! nothing.

use super::args::{CheckArgs, ReportArgs, ReportFormat};
use super::io::{open_source, print, print_or_save};
use crate::assess::alerts::Tracker;
use crate::assess::inventory::Inventory;
use crate::assess::learn;
use crate::assess::report::{Report, assess};
use crate::facts::topology::UnreadablePool;
use crate::host::hostname;
use crate::host::state_directory::{self, DaemonState};
use crate::read::config::Config;
use crate::read::raw::{Failure, Origin, Raw};
use crate::view::message::letter::Letter;
use crate::view::message::{Sender, summary};
use crate::view::wording::alert::active_alerts;
use crate::view::wording::notes::collector_error;
use crate::view::{json, metrics, nagios, terminal};
use anyhow::{Result, bail, ensure};
use jiff::Timestamp;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use tracing::warn;

/// So that the error stays a line that can be read.
const MOST_FAULTS_TOLD: usize = 5;

/// Prints the report. It fails if no pool could be assessed, so that a script does not take silence
/// for health.
pub fn run(arguments: &ReportArgs, config: &Config) -> Result<()> {
    let report = assess_once(&arguments.input, &arguments.fail, config)?;
    let mut faults: Vec<String> = report.unknown().map(fault_of).collect();
    let is_live = report.source == Origin::Live;

    if report.assessed().next().is_none() && !faults.is_empty() {
        // The old file would go on saying ONLINE of a pool that the system now says otherwise of.
        let is_from_kernel = report.collected_at.is_none();
        if arguments.output.is_some() && (is_from_kernel || is_live) {
            show(&report, arguments)?;
        }
        faults.truncate(MOST_FAULTS_TOLD);
        bail!("{}", faults.join("; "));
    }

    for fault in faults {
        warn!("{fault}");
    }
    show(&report, arguments)?;
    if is_live && let Some(error) = &report.collectors.zpool.error {
        bail!("the report is not whole: {}", collector_error(error));
    }
    Ok(())
}

/// Prints one line, and gives Nagios's exit code.
pub fn check(arguments: &CheckArgs, config: &Config) -> Result<ExitCode> {
    let (status, line) = nagios::render(&assess_once(arguments, &[], config)?);
    print(&line)?;
    Ok(ExitCode::from(status as u8))
}

/// Prints the weekly summary. Like the report, it fails if no pool could be assessed.
pub fn summary(mut input: CheckArgs, config: &Config) -> Result<()> {
    if input.state_dir.is_none() && input.source.is_live() {
        input.state_dir = readable_state_dir(config);
    }
    let report = assess_once(&input, &[], config)?;
    let memory = remembered(input.state_dir.as_deref(), report.generated_at)?.memory;

    let letter = Letter {
        message: &summary::message(&report, &memory, &[]),
        sender: &Sender {
            host: hostname(),
            is_demo: input.source.demo,
        },
        link: None,
    };
    print(&format!("{}\n\n{}", letter.title(), letter.body()))?;

    let has_read_none = report.assessed().next().is_none() && report.unknown().next().is_some();
    ensure!(!has_read_none, "no pool can be read");
    Ok(())
}

/// The daemon's own, without which an earlier scrub is not known.
fn readable_state_dir(config: &Config) -> Option<PathBuf> {
    let configured = config.serve.state_dir.clone();
    let directory = configured.unwrap_or(state_directory::USUAL_DIRECTORY.into());
    if !directory.exists() {
        return None;
    }
    let state = state_directory::read(&directory)
        .inspect_err(|fault| warn!("{fault:#}; what the daemon remembers is left out"));
    state.ok().map(|_| directory)
}

fn fault_of(pool: &UnreadablePool) -> String {
    match &pool.state {
        Some(state) => format!("pool {} ({}): {}", pool.name, state.word(), pool.error),
        None => format!("pool {}: {}", pool.name, pool.error),
    }
}

fn show(report: &Report, arguments: &ReportArgs) -> Result<()> {
    let text = match arguments.format {
        ReportFormat::Text => terminal::report(report, arguments.explain),
        ReportFormat::Json => json::report(report),
        ReportFormat::Prometheus => metrics::render(report, None),
    };
    print_or_save(&text, arguments.output.as_deref())
}

/// `pulled` names the drives to judge the pools without.
fn assess_once(input: &CheckArgs, pulled: &[String], config: &Config) -> Result<Report> {
    let mut source = open_source(&input.source, config, None)?;
    let collected = source.read(config);
    let now = Timestamp::now();
    let mut state = remembered(input.state_dir.as_deref(), now)?;

    let mut inventory = match collected {
        Ok(raw) => inventory_of(&raw, config, &mut state, now)?,
        Err(failure) => from_kernel_states(failure, source.origin())?,
    };
    let DaemonState {
        memory, mut mutes, ..
    } = state;
    for name in pulled {
        ensure!(
            inventory.pull(name),
            "--fail: no drive is called {name:?}; give a name or serial from the report"
        );
    }

    let mut report = assess(&inventory, config, &memory, now);
    // With an empty tracker: nothing is firing yet, so no alert is held on by its past.
    let mut tracker = Tracker::default();
    let active = active_alerts(&report, config, &memory, &tracker);
    tracker.update(active, |_| true, now);
    mutes.silence(&mut tracker, &report, config, memory.clock);
    report.alerts = tracker.alerts();
    report.mutes = mutes.list();
    Ok(report)
}

/// What the daemon with this state directory has observed.
fn remembered(directory: Option<&Path>, now: Timestamp) -> Result<DaemonState> {
    let saved = match directory {
        Some(directory) => state_directory::read(directory)?,
        None => None,
    };
    let mut state = saved.unwrap_or_else(|| DaemonState::new(now));
    state.catch_up(now);
    Ok(state)
}

fn inventory_of(
    raw: &Raw,
    config: &Config,
    state: &mut DaemonState,
    now: Timestamp,
) -> Result<Inventory, Failure> {
    let mut inventory = Inventory::read(raw, config, &state.memory, now)?;

    // The daemon may not have seen a rename yet.
    let renames = learn::renames(&state.memory, &inventory);
    if !renames.is_empty() {
        state.rename_pools(&renames);
        inventory = Inventory::read(raw, config, &state.memory, now)?;
    }

    // Output that someone saved by hand is judged as of its time.
    let should_be_fresh = raw.is_own_capture || config.capture.max_age.is_some();
    if raw.origin == Origin::Capture && should_be_fresh {
        inventory.expire(config.capture.max_age());
    }
    Ok(inventory)
}

/// Without a status there is still something to report, if the kernel tells the pools' states.
fn from_kernel_states(failure: Failure, origin: Origin) -> Result<Inventory, Failure> {
    if failure.kernel_states.is_empty() {
        return Err(failure);
    }
    let mut inventory = Inventory::empty(origin);
    inventory.fail(failure);
    Ok(inventory)
}
