//! The loop that turns collections into snapshots and alerts.
//!
//! It never touches a device, a disk or a socket itself: whatever can hang runs on another thread
//! and reports back as an event, so old figures are always marked stale in time.

use super::Options;
use super::kernel_watch::{KernelStates, Watch};
use super::snapshot::Snapshot;
use crate::assess::alerts::{self, Change};
use crate::assess::history::{History, Recorder};
use crate::assess::incidents::situation::Reading;
use crate::assess::inventory::Inventory;
use crate::assess::learn;
use crate::assess::report::{Report, assess};
use crate::facts::alert::{Alert, AlertName};
use crate::facts::units::Hours;
use crate::host::delivery::{Attempt, Dispatcher};
use crate::host::replay::replay;
use crate::host::source::{Source, demo_past};
use crate::host::state_folder::{Saved, State, Store, StoreEvent};
use crate::read::config::Config;
use crate::read::raw::{Failure, Origin, Raw};
use crate::view::message::Sender;
use crate::view::metrics::DaemonStatus;
use jiff::Timestamp;
use sd_notify::NotifyState;
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};
use tokio::sync::watch;
use tracing::{error, info, warn};

const DEFAULT_INTERVAL: Hours = Hours::from_seconds(30.0);
/// Unless something happens, only exposure has changed, and an hour of that can be spared.
const SAVE_EVERY: Duration = Duration::from_secs(3600);
const RETRY_SAVE_EVERY: Duration = Duration::from_secs(10);
/// Blindness is alerted on once it has lasted this many intervals.
const BLIND_INTERVALS: f64 = 2.0;
const LONGEST_SLEEP: Duration = Duration::from_secs(10);
const FINISH_DELIVERIES_WITHIN: Duration = Duration::from_secs(2);
/// ZED puts a spare to work about a second after a drive fails, and people should hear of both at once.
const WAIT_FOR_SPARE: Duration = Duration::from_secs(2);
const LOOK_FOR_SPARE_EVERY: Duration = Duration::from_secs(1);
/// When the kernel says that a pool has stopped, `zpool` is likely to hang, and gets only this long.
const WAIT_FOR_STOPPED_POOL: Duration = Duration::from_secs(2);

pub enum Event {
    KernelChanged(KernelStates),
    Collected(Box<(Source, Result<Raw, Failure>)>),
    Attempted(Attempt),
    Store(StoreEvent),
    /// `None` if the new config is bad.
    Reloaded(Option<Box<Config>>),
    Stop,
}

/// The kernel's word that a pool has stopped working, which no reading has caught up with.
struct Stoppage {
    states: KernelStates,
    tell_at: Instant,
}

pub struct Monitor {
    config: Arc<Config>,
    interval_option: Option<Hours>,
    /// `None` while a collection has it.
    source: Option<Source>,
    collection_began: Instant,
    next_collection: Instant,
    /// Whether something has changed since the last collection began.
    is_outdated: bool,
    kernel_watch: Option<Watch>,
    stoppage: Option<Stoppage>,
    /// While it lasts, the alerts stay as they were.
    spare_awaited_since: Option<Instant>,
    inventory: Inventory,
    state: State,
    recorder: Recorder,
    store: Option<Store>,
    is_unsaved: bool,
    last_save: Instant,
    last_tick: Instant,
    dispatcher: Dispatcher,
    status: DaemonStatus,
    report: Arc<Report>,
    events: mpsc::Sender<Event>,
    snapshots: watch::Sender<Arc<Snapshot>>,
}

impl Monitor {
    pub fn new(
        source: Source,
        config: Config,
        options: &Options,
        events: mpsc::Sender<Event>,
    ) -> anyhow::Result<(Self, watch::Receiver<Arc<Snapshot>>)> {
        let is_demo = source.origin() == Origin::Demo;
        let from_systemd = std::env::var_os("STATE_DIRECTORY").map(PathBuf::from);
        // Made-up pools must not get into a real state.
        let folder = options.state_dir.clone().or(config
            .serve
            .state_dir
            .clone()
            .or(from_systemd)
            .filter(|_| !is_demo));
        let to_self = events.clone();
        let opened = folder
            .map(|folder| {
                Store::open(&folder, move |event| {
                    drop(to_self.send(Event::Store(event)))
                })
            })
            .transpose()?;
        if opened.is_none() && !is_demo {
            warn!(
                "there is no --state-dir, so a restart forgets the drives' history and repeats notifications"
            );
        }
        let (store, saved) = opened.unzip();
        let saved: Saved = saved.unwrap_or_default();
        let mut state = saved.state.unwrap_or_else(|| State::new(Timestamp::now()));
        state.catch_up(Timestamp::now());
        let recorder = Recorder::new(match saved.history {
            _ if is_demo => replay(demo_past::readings(Timestamp::now()), &config),
            Some(history) => history,
            None => History::from_remembered(&state.memory, Timestamp::now()),
        });
        let mut dispatcher = Dispatcher::new(Sender::this_host(is_demo));
        dispatcher.configure(
            &mut state.outbox,
            &config.notify,
            &state.alerts,
            state.memory.clock,
        );

        let (inventory, config) = (Inventory::empty(source.origin()), Arc::new(config));
        let report = Arc::new(Report {
            alerts: state.alerts.alerts(),
            ..assess(&inventory, &config, &state.memory, Timestamp::now())
        });
        let status = DaemonStatus {
            config_is_loaded: true,
            ..DaemonStatus::default()
        };
        let first = Snapshot::new(
            report.clone(),
            recorder.history().clone(),
            config.clone(),
            &status,
            DEFAULT_INTERVAL,
        );
        let (snapshots, receiver) = watch::channel(Arc::new(first));
        let now = Instant::now();
        let mut monitor = Self {
            config,
            interval_option: options.interval,
            source: Some(source),
            collection_began: now,
            next_collection: now,
            is_outdated: false,
            kernel_watch: None,
            stoppage: None,
            spare_awaited_since: None,
            inventory,
            state,
            recorder,
            store,
            is_unsaved: true,
            last_save: now,
            last_tick: now,
            dispatcher,
            status,
            report,
            events,
            snapshots,
        };
        monitor.watch_kernel();
        Ok((monitor, receiver))
    }

    fn watch_kernel(&mut self) {
        if self.inventory.origin == Origin::Live && cfg!(target_os = "linux") {
            let events = self.events.clone();
            let on_change = move |states| drop(events.send(Event::KernelChanged(states)));
            self.kernel_watch = Watch::start(&self.config.zpool.kstat_dir, on_change)
                .inspect_err(|error| {
                    warn!("a fault will be seen only at the next refresh: {error}")
                })
                .ok();
        }
    }

    fn interval(&self) -> Hours {
        self.interval_option
            .or(self.config.serve.interval)
            .unwrap_or(DEFAULT_INTERVAL)
    }

    pub fn run(mut self, inbox: &mpsc::Receiver<Event>) {
        let watchdog = sd_notify::watchdog_enabled();
        loop {
            if watchdog.is_some() {
                let _ = sd_notify::notify(&[NotifyState::Watchdog]);
            }
            self.start_due_work();
            let sleep = self
                .time_until_due()
                .min(watchdog.map_or(LONGEST_SLEEP, |limit| limit / 3));
            let event = inbox.recv_timeout(sleep);
            self.tick();
            match event {
                Ok(Event::Stop) => return self.stop(inbox),
                Ok(event) => self.handle(event),
                // Time alone can make good news certain, or a reminder due.
                Err(_) if self.source.is_some() && self.gather() => self.publish(),
                Err(_) => {}
            }
        }
    }

    fn time_until_due(&self) -> Duration {
        let others = [
            self.dispatcher.next_retry(),
            self.stoppage.as_ref().map(|stoppage| stoppage.tell_at),
        ];
        others
            .into_iter()
            .flatten()
            .fold(self.next_collection, Instant::min)
            .saturating_duration_since(Instant::now())
    }

    fn tick(&mut self) {
        let now = Instant::now();
        let elapsed = Hours::from(now - std::mem::replace(&mut self.last_tick, now));
        self.state.memory.clock = self.state.memory.clock + elapsed;
        self.inventory.grow_older(elapsed);
    }

    fn start_due_work(&mut self) {
        let now = Instant::now();
        if let Some(Stoppage { states, .. }) =
            self.stoppage.take_if(|stoppage| now >= stoppage.tell_at)
        {
            let failure = Failure::new(
                "the kernel says that a pool has stopped, and `zpool` has not answered",
            );
            self.take_in(Err(Failure {
                kernel_states: states,
                ..failure
            }));
        }
        if now >= self.next_collection || (self.is_outdated && self.source.is_some()) {
            self.next_collection = now + self.interval().duration().min(self.patience());
            match self.source.take() {
                Some(source) => self.collect(source),
                None if now - self.collection_began >= self.patience() => {
                    self.take_in(Err(Failure::new(
                        "reading the pools has hung, and is still being waited for",
                    )));
                }
                None => {}
            }
        }
        let is_save_due = match self.status.state_is_saved {
            Some(false) => self.last_save.elapsed() >= RETRY_SAVE_EVERY,
            _ => self.last_save.elapsed() >= SAVE_EVERY,
        };
        if self.is_unsaved || is_save_due {
            self.save();
        }
        let events = self.events.clone();
        let done = move |attempt| drop(events.send(Event::Attempted(attempt)));
        self.dispatcher.dispatch(
            &mut self.state.outbox,
            &self.config.notify,
            &self.state.alerts,
            done,
        );
    }

    /// How long a collection may take. A live one runs up to four commands, and waits a little for SMART.
    fn patience(&self) -> Duration {
        let timeout = self.config.zpool.timeout.duration();
        if self.inventory.origin == Origin::Live {
            timeout * 3 + Duration::from_secs(3)
        } else {
            timeout
        }
    }

    fn collect(&mut self, mut source: Source) {
        let (config, events) = (self.config.clone(), self.events.clone());
        self.collection_began = Instant::now();
        self.is_outdated = false;
        std::thread::spawn(move || {
            let outcome = source.read(&config);
            drop(events.send(Event::Collected(Box::new((source, outcome)))));
        });
    }

    fn handle(&mut self, event: Event) {
        match event {
            Event::KernelChanged(states) => {
                self.is_outdated = true;
                let has_stopped = states
                    .iter()
                    .any(|(_, state)| state.is_known() && !state.is_working());
                self.stoppage = has_stopped.then(|| Stoppage {
                    states,
                    tell_at: Instant::now() + WAIT_FOR_STOPPED_POOL,
                });
            }
            Event::Collected(collected) => {
                let (source, outcome) = *collected;
                self.source = Some(source);
                self.next_collection = self.collection_began + self.interval().duration();
                self.store.iter().for_each(Store::look_for_requests);
                self.stoppage.take_if(|_| !self.is_outdated);
                self.take_in(outcome);
            }
            Event::Attempted(attempt) => {
                let State {
                    outbox,
                    alerts,
                    memory,
                    ..
                } = &mut self.state;
                self.is_unsaved |= self
                    .dispatcher
                    .conclude(outbox, attempt, alerts, memory.clock);
                self.publish();
            }
            Event::Store(StoreEvent::Saved(is_saved)) => {
                if self.status.state_is_saved.replace(is_saved) != Some(is_saved) {
                    self.publish();
                }
            }
            Event::Store(StoreEvent::Forget(pool)) => {
                if !self.inventory.pools.iter().any(|it| it.name() == pool)
                    && self.state.memory.pools.remove(&pool).is_some()
                {
                    info!("the pool {pool} is forgotten");
                    self.is_unsaved = true;
                    self.judge();
                }
            }
            Event::Reloaded(config) => {
                self.status.config_is_loaded = config.is_some();
                config
                    .into_iter()
                    .for_each(|config| self.reconfigure(*config));
                self.publish();
            }
            Event::Stop => {}
        }
    }

    fn reconfigure(&mut self, config: Config) {
        let (new, old) = (&config.serve, &self.config.serve);
        if (&new.listen, &new.state_dir, &new.from) != (&old.listen, &old.state_dir, &old.from) {
            warn!("a change to serve.listen, serve.state_dir or serve.from needs a restart");
        }
        config
            .warnings()
            .iter()
            .for_each(|warning| warn!("{warning}"));
        info!("the config is reloaded");
        self.config = Arc::new(config);
        self.dispatcher.configure(
            &mut self.state.outbox,
            &self.config.notify,
            &self.state.alerts,
            self.state.memory.clock,
        );
        self.watch_kernel();
        self.is_outdated = true;
        self.is_unsaved = true;
    }

    fn take_in(&mut self, outcome: Result<Raw, Failure>) {
        let earlier_error = self.inventory.zpool.error.clone();
        match outcome.and_then(|raw| {
            Inventory::read(&raw, &self.config, &self.state.memory, Timestamp::now())
        }) {
            Ok(inventory) => {
                inventory
                    .notes
                    .iter()
                    .filter(|note| !self.inventory.notes.contains(note))
                    .for_each(|note| warn!("{note}"));
                let previous = std::mem::replace(&mut self.inventory, inventory);
                self.inventory.succeed(previous);
                if self.inventory.origin == Origin::Capture {
                    self.inventory.expire(self.config.capture.max_age());
                }
                if self.inventory.origin != Origin::Demo {
                    self.is_unsaved |=
                        learn::observe(&mut self.state.memory, &self.inventory, &self.config);
                }
            }
            Err(failure) => self.inventory.fail(failure),
        }
        match (&earlier_error, &self.inventory.zpool.error) {
            (None, Some(fault)) => error!("the figures are stale or missing: {fault}"),
            (Some(_), None) => info!("the pools can be read again"),
            _ => {}
        }
        if self.inventory.zpool.success {
            self.dispatcher.note_good_reading();
        }
        self.status.refreshes += 1;
        self.judge();
    }

    fn judge(&mut self) {
        let now = Timestamp::now();
        let mut report = assess(&self.inventory, &self.config, &self.state.memory, now);
        let conditions = alerts::conditions(
            &report,
            &self.config,
            &self.state.memory,
            &self.state.alerts,
        );
        if !self.awaits_spare(&conditions) {
            self.track(conditions, &report, now);
        }

        report.alerts = self.state.alerts.alerts();
        if self.inventory.origin != Origin::Demo {
            self.is_unsaved |= self.recorder.note(&report, &self.inventory, now);
        }
        self.report = Arc::new(report);
        self.gather();
        self.publish();
    }

    /// Whether a drive has just failed beside a spare, which ZED may yet put to work.
    fn awaits_spare(&mut self, conditions: &[Alert]) -> bool {
        let is_newly_idle = |alert: &Alert| {
            alert.name == AlertName::ZpoolSpareIdle
                && self
                    .state
                    .alerts
                    .severity(alert.name, alert.pool.as_deref())
                    .is_none()
        };
        let may_be_fresh = self.inventory.origin == Origin::Live && self.status.refreshes > 1;
        let since = self
            .spare_awaited_since
            .take()
            .unwrap_or(self.collection_began);
        let is_awaited = may_be_fresh
            && since.elapsed() < WAIT_FOR_SPARE
            && conditions.iter().any(is_newly_idle);

        if is_awaited {
            self.spare_awaited_since = Some(since);
            self.next_collection = self
                .next_collection
                .min(self.collection_began + LOOK_FOR_SPARE_EVERY);
        }
        is_awaited
    }

    fn track(&mut self, mut conditions: Vec<Alert>, report: &Report, now: Timestamp) {
        let grace = self
            .config
            .alerts
            .blind_after
            .unwrap_or(self.interval() * BLIND_INTERVALS);
        let State {
            memory,
            alerts,
            outbox,
            ..
        } = &mut self.state;
        alerts.delay_blindness(&mut conditions, memory.clock, grace);
        let is_in_sight = |it: &Alert| {
            alerts::is_in_sight(
                it,
                report,
                &self.config,
                memory,
                self.inventory.smart_is_pending,
            )
        };
        let notifications = alerts.update(conditions, is_in_sight, now);
        for it in &notifications {
            match it.change {
                Change::Resolved => info!("{} is resolved: {}", it.alert.name, it.alert.summary),
                _ => warn!(
                    "{} ({}): {}",
                    it.alert.name,
                    it.alert.severity.word(),
                    it.alert.summary
                ),
            }
        }
        outbox.enqueue(&self.config.notify, &notifications, memory.clock);
        self.is_unsaved |= !notifications.is_empty();
    }

    /// Whether any reader's story has moved on.
    fn gather(&mut self) -> bool {
        if self.status.refreshes == 0 || self.spare_awaited_since.is_some() {
            return false;
        }

        let State {
            memory,
            alerts,
            outbox,
            ..
        } = &mut self.state;
        let has_changed = outbox.gather(
            &self.config.notify,
            Reading {
                report: &self.report,
                memory,
                tracker: alerts,
            },
        );
        self.is_unsaved |= has_changed;
        has_changed
    }

    fn publish(&mut self) {
        self.status.receivers = self.dispatcher.statuses(&self.state.outbox);
        let history = self.recorder.history().clone();
        let snapshot = Snapshot::new(
            self.report.clone(),
            history,
            self.config.clone(),
            &self.status,
            self.interval(),
        );
        self.snapshots.send_replace(Arc::new(snapshot));
    }

    fn save(&mut self) {
        (self.state.saved_at, self.is_unsaved, self.last_save) =
            (Timestamp::now(), false, Instant::now());
        // A made-up past must not take the place of a real one.
        let history =
            Some(self.recorder.history()).filter(|_| self.inventory.origin != Origin::Demo);
        self.store
            .iter()
            .for_each(|store| store.save(&self.state, history));
    }

    /// Lets deliveries end, so that the next start does not repeat them.
    fn stop(mut self, inbox: &mpsc::Receiver<Event>) {
        let deadline = Instant::now() + FINISH_DELIVERIES_WITHIN;
        while self.dispatcher.is_busy()
            && let Ok(event) =
                inbox.recv_timeout(deadline.saturating_duration_since(Instant::now()))
        {
            self.handle(event);
        }
        self.save();
        self.store.take().into_iter().for_each(Store::close);
    }
}
