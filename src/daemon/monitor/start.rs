//! Making a monitor that goes on from what the last run saved.

use super::saver::Saver;
use super::schedule::Schedule;
use super::{DEFAULT_INTERVAL, Event, Monitor};
use crate::assess::history::{History, Recorder};
use crate::assess::inventory::Inventory;
use crate::assess::report::{Report, assess};
use crate::daemon::Options;
use crate::daemon::snapshot::Snapshot;
use crate::host::delivery::Dispatcher;
use crate::host::hostname;
use crate::host::source::demo::past::replay;
use crate::host::source::{Source, demo};
use crate::host::state_directory::{DaemonState, Saved, Store};
use crate::read::config::Config;
use crate::read::raw::Origin;
use crate::view::message::Sender;
use crate::view::metrics::DaemonStatus;
use crate::view::wording;
use anyhow::Result;
use jiff::Timestamp;
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::time::Instant;
use tokio::sync::watch;
use tracing::warn;

impl Monitor {
    pub fn new(
        source: Source,
        config: Config,
        options: &Options,
        events: mpsc::Sender<Event>,
    ) -> Result<Self> {
        let config = Arc::new(config);
        let is_demo = source.origin() == Origin::Demo;
        let (store, saved) = open_store(options, &config, is_demo, events.clone())?;

        let mut state = saved
            .state
            .unwrap_or_else(|| DaemonState::new(Timestamp::now()));
        state.catch_up(Timestamp::now());
        let history = history_so_far(saved.history, &state, &config, is_demo);
        let recorder = Recorder::new(history, wording::history::event);
        let mut dispatcher = Dispatcher::new(Sender {
            host: hostname(),
            is_demo,
        });
        dispatcher.configure(&config.notify);
        state.configure_receivers(&config.notify, dispatcher.sender());

        let inventory = Inventory::empty(source.origin());
        let report = Arc::new(first_report(&inventory, &config, &state));
        let status = DaemonStatus {
            config_is_loaded: true,
            ..DaemonStatus::default()
        };
        let first_snapshot = Snapshot::new(
            report.clone(),
            recorder.history().clone(),
            config.clone(),
            &status,
            DEFAULT_INTERVAL,
        );

        let mut monitor = Self {
            config,
            interval_option: options.interval,
            schedule: Schedule::new(source),
            kernel_watch: None,
            last_tick: Instant::now(),
            zfs_awaited_since: None,
            publish_at: None,
            inventory,
            report,
            state,
            recorder,
            status,
            saver: Saver::new(store),
            dispatcher,
            snapshots: watch::Sender::new(Arc::new(first_snapshot)),
            events,
        };
        monitor.watch_kernel();
        Ok(monitor)
    }
}

fn open_store(
    options: &Options,
    config: &Config,
    is_demo: bool,
    events: mpsc::Sender<Event>,
) -> Result<(Option<Store>, Saved)> {
    let from_systemd = std::env::var_os("STATE_DIRECTORY").map(PathBuf::from);
    let configured = config.serve.state_dir.clone().or(from_systemd);
    // Made-up pools must not get into a real state.
    let folder = options
        .state_dir
        .clone()
        .or(configured.filter(|_| !is_demo));

    let Some(folder) = folder else {
        if !is_demo {
            warn!(
                "there is no --state-dir, so a restart forgets the drives' history \
                 and repeats notifications"
            );
        }
        return Ok((None, Saved::default()));
    };
    let report_back = move |event| drop(events.send(Event::Store(event)));
    let (store, saved) = Store::open(&folder, report_back)?;
    Ok((Some(store), saved))
}

fn history_so_far(
    saved: Option<History>,
    state: &DaemonState,
    config: &Config,
    is_demo: bool,
) -> History {
    if is_demo {
        return replay(demo::past::readings(Timestamp::now()), config);
    }
    saved.unwrap_or_else(|| History::from_remembered(&state.memory, Timestamp::now()))
}

/// Until the first collection ends no pool is known, but the saved alerts still stand.
fn first_report(inventory: &Inventory, config: &Config, state: &DaemonState) -> Report {
    let mut report = assess(inventory, config, &state.memory, Timestamp::now());
    report.alerts = state.alerts.alerts();
    report
}
