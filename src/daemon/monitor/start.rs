//! Going on from what the last run saved: at the start, or whenever that turns up.

use super::requests::Requests;
use super::saver::Saver;
use super::schedule::Schedule;
use super::{DEFAULT_INTERVAL, Event, Monitor};
use crate::assess::history::{History, Recorder};
use crate::assess::inventory::Inventory;
use crate::assess::learn;
use crate::assess::report::{Report, assess};
use crate::daemon::Options;
use crate::daemon::snapshot::Snapshot;
use crate::daemon::web_config::WebConfig;
use crate::host::delivery::Dispatcher;
use crate::host::hostname;
use crate::host::source::demo::past::replay;
use crate::host::source::{Source, demo};
use crate::host::state_directory::requests::Watch;
use crate::host::state_directory::{DaemonState, Store};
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
use tracing::{info, warn};

impl Monitor {
    pub fn new(
        source: Source,
        config: Config,
        options: &Options,
        web: watch::Receiver<Arc<WebConfig>>,
        events: mpsc::Sender<Event>,
    ) -> Result<Self> {
        let config = Arc::new(config);
        let is_demo = source.origin() == Origin::Demo;
        let (store, watch) = open_store(options, &config, is_demo, events.clone())?.unzip();
        let mut saver = Saver::new(store, web);
        let saved = saver.take_found().unwrap_or_default();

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
        if saved.is_in_doubt {
            info!("the last run may not have saved all that it told, so what fires is told again");
            state.notifier.doubt_everything();
        }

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
            requests: Requests::new(watch),
            saver,
            dispatcher,
            snapshots: watch::Sender::new(Arc::new(first_snapshot)),
            events,
        };
        monitor.watch_kernel();
        Ok(monitor)
    }

    /// Joins to what this run knows whatever has turned up in the state directory, as when a hang ends
    /// or a file system is mounted there. Gives whether the directory had changed at all.
    pub(super) fn take_up_found(&mut self) -> bool {
        let Some(saved) = self.saver.take_found() else {
            return false;
        };
        // They may be from before a pool was renamed.
        let renames = saved.state.as_ref();
        let renames = renames.map(|state| learn::renames(&state.memory, &self.inventory));
        let renames = renames.unwrap_or_default();

        if let Some(mut history) = saved.history.filter(|_| !self.is_demo()) {
            history.rename_pools(&renames);
            info!("a saved history has turned up, and is joined with this run's");
            self.recorder.join(history);
            self.publish();
        }

        if let Some(mut state) = saved.state {
            info!("a saved state has turned up, and is joined with this run's");
            state.configure_receivers(&self.config.notify, self.dispatcher.sender());
            state.rename_pools(&renames);
            self.state.join(state, Timestamp::now());
            // Its alerts may be long over, and must be judged before anyone hears of them.
            if self.status.refreshes > 0 {
                self.refresh(None);
            }
            self.schedule.note_change();
        }
        true
    }
}

fn open_store(
    options: &Options,
    config: &Config,
    is_demo: bool,
    events: mpsc::Sender<Event>,
) -> Result<Option<(Store, Watch)>> {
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
        return Ok(None);
    };
    let for_requests = events.clone();
    let store = Store::open(&folder, move |event| drop(events.send(Event::Store(event))))?;
    let hand_over = move |requests| drop(for_requests.send(Event::Requested(requests)));
    Ok(Some((store, Watch::start(folder, hand_over)?)))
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
    report.mutes = state.mutes.list();
    report
}
