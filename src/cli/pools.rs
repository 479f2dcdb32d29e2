//! The commands that read pools.

use super::args::{self, ReportFormat};
use super::{print, print_or_save};
use crate::assess::alerts::Tracker;
use crate::assess::inventory::Inventory;
use crate::assess::memory::Memory;
use crate::assess::report::{Report, assess};
use crate::daemon;
use crate::host::source::{Capture, Live, Source, anonymize};
use crate::host::state_folder;
use crate::read::config::Config;
use crate::read::raw::{Failure, Origin, Raw};
use crate::view::message::Sender;
use crate::view::wording::alert::standing_alerts;
use crate::view::{self, metrics, nagios, terminal};
use anyhow::{Result, bail, ensure};
use jiff::Timestamp;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;
use tracing::{info, warn};

/// How long a refresh waits for SMART. Slower drives show at the next one.
const SMART_PATIENCE: Duration = Duration::from_millis(1500);

fn open(
    source: &args::From,
    config: &Config,
    patience: Option<Duration>,
) -> Result<Source, Failure> {
    match &source.from {
        _ if source.demo => Ok(Source::Demo),
        Some(path) => Source::from_path(path),
        None => Live::new(config, patience).map(Source::Live),
    }
}

pub fn serve(mut it: args::Serve, config: Config, config_path: Option<PathBuf>) -> Result<()> {
    it.source.from = it.source.from.or(config.serve.from.clone());
    let source = open(&it.source, &config, Some(SMART_PATIENCE))?;
    let args::Serve {
        listen,
        interval,
        state_dir,
        web_config,
        ..
    } = it;
    daemon::serve(
        source,
        config,
        daemon::Options {
            config: config_path,
            listen,
            interval,
            state_dir,
            web_config,
        },
    )
}

fn assess_once(input: &args::Check, pulled: &[String], config: &Config) -> Result<Report> {
    let mut source = open(&input.source, config, None)?;
    let (outcome, now) = (source.read(config), Timestamp::now());
    let mut state = input
        .state_dir
        .as_deref()
        .map(state_folder::read)
        .transpose()?
        .flatten()
        .unwrap_or(state_folder::State::new(now));
    state.catch_up(now);
    let memory = &state.memory;
    let mut inventory = match outcome {
        Ok(raw) => {
            let mut inventory = Inventory::read(&raw, config, memory, now)?;
            // Output that someone saved by hand is judged as of its time.
            if raw.origin == Origin::Capture
                && (raw.is_own_capture || config.capture.max_age.is_some())
            {
                inventory.expire(config.capture.max_age());
            }
            inventory
        }
        Err(failure) if failure.kernel_states.is_empty() => return Err(failure.into()),
        Err(failure) => {
            let mut inventory = Inventory::empty(source.origin());
            inventory.fail(failure);
            inventory
        }
    };
    for name in pulled {
        ensure!(
            inventory.pull(name),
            "--fail: no drive is called {name:?}; give a name or serial from the report"
        );
    }
    let mut report = assess(&inventory, config, memory, now);
    report.alerts = standing_alerts(&report, config, memory, &Tracker::default());
    Ok(report)
}

pub fn report(it: &args::Report, config: &Config) -> Result<()> {
    let report = assess_once(&it.input, &it.fail, config)?;
    let faults: Vec<String> = report
        .unknown()
        .map(|pool| {
            format!(
                "pool {}{}: {}",
                pool.name,
                pool.state
                    .as_ref()
                    .map(|it| format!(" ({})", it.word()))
                    .unwrap_or_default(),
                pool.error
            )
        })
        .collect();
    let render = || match it.format {
        ReportFormat::Text => terminal::report(&report, it.explain),
        ReportFormat::Json => view::json::report(&report),
        ReportFormat::Prometheus => metrics::render(&report, None),
    };
    if report.assessed().next().is_none() && !faults.is_empty() {
        // The old file would go on saying ONLINE of a pool that the system now says otherwise of.
        let is_kernels_word = report.collected_at.is_none();
        if it.output.is_some() && (is_kernels_word || report.source == Origin::Live) {
            print_or_save(&render(), it.output.as_deref())?;
        }
        bail!("{}", faults[..faults.len().min(5)].join("; "));
    }
    faults.iter().for_each(|fault| warn!("{fault}"));
    print_or_save(&render(), it.output.as_deref())?;
    match report.collectors.zpool.error {
        Some(fault) if report.source == Origin::Live => bail!("the report is not whole: {fault}"),
        _ => Ok(()),
    }
}

pub fn check(it: &args::Check, config: &Config) -> Result<ExitCode> {
    let (status, line) = nagios::render(&assess_once(it, &[], config)?);
    print(&line)?;
    Ok(ExitCode::from(status as u8))
}

pub fn capture(it: &args::Capture, config: &Config) -> Result<()> {
    let mut source = open(&it.source(), config, None)?;
    let capture = Capture::open(&it.folder)?;
    if let Source::Live(live) = &source
        && !it.anonymize
    {
        capture.resume(live);
    }
    let raw = match source.read(config) {
        Ok(raw) => raw,
        Err(failure) => {
            capture.record_failure(&if it.anonymize {
                Failure::new("the pools could not be read")
            } else {
                failure.clone()
            })?;
            return Err(failure.into());
        }
    };
    raw.notes.iter().for_each(|note| warn!("{note}"));
    match &source {
        _ if it.anonymize => {
            let clean = anonymize(&raw, &Sender::this_host(false).host)?;
            if figures(&clean, raw.taken_at) != figures(&raw, raw.taken_at) {
                warn!(
                    "the anonymized capture gives other figures than the original; please say so in your report"
                );
            }
            info!(
                "Pool names and drive models are kept. Look through {} before you share it.",
                it.folder.display()
            );
            capture.write(&clean, None)
        }
        Source::Live(live) => capture.write(&raw, Some(live)),
        _ => capture.write(&raw, None),
    }
}

/// Each pool's figures under the default config, to compare.
fn figures(raw: &Raw, now: Timestamp) -> Option<Vec<String>> {
    let (config, memory) = (Config::default(), Memory::default());
    let report = assess(
        &Inventory::read(raw, &config, &memory, now).ok()?,
        &config,
        &memory,
        now,
    );
    Some(
        report
            .assessed()
            .map(|pool| view::json::figures(&pool.figures))
            .collect(),
    )
}

pub fn forget(pool: &str, state_dir: Option<PathBuf>, config: &Config) -> Result<()> {
    let folder = state_dir
        .or(config.serve.state_dir.clone())
        .unwrap_or(state_folder::USUAL_FOLDER.into());
    state_folder::request_forgetting(&folder, pool)?;
    info!("The daemon will forget {pool} at its next refresh, if the pool is gone.");
    Ok(())
}
