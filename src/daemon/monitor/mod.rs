//! The loop that turns collections of the tools' output into snapshots and alerts.
//!
//! It never touches a device, a disk or a socket itself: whatever can hang runs on another thread
//! and reports back as an [`Event`], so old figures are always marked stale in time.
//!
//! Begin with `refresh`, which follows one collection to a published snapshot. `schedule` says when
//! to collect and when a collection has hung, and `saver` when to save. `start` picks up where the
//! last run left off, `requests` obeys the commands, and this file waits for events and hands them round.

mod refresh;
mod requests;
mod saver;
mod schedule;
mod start;

use super::kernel_watch::Watch;
use super::snapshot::Snapshot;
use crate::assess::history::{History, Recorder};
use crate::assess::inventory::Inventory;
use crate::assess::report::Report;
use crate::facts::units::Hours;
use crate::host::delivery::{Attempt, Dispatcher};
use crate::host::source::{KernelStates, Source};
use crate::host::state_directory::requests::Request;
use crate::host::state_directory::{DaemonState, StoreEvent};
use crate::read::config::Config;
use crate::read::raw::{Failure, Origin, Raw};
use crate::view::metrics::DaemonStatus;
use jiff::Timestamp;
use requests::Requests;
use saver::Saver;
use schedule::{Due, Pace, Schedule};
use sd_notify::NotifyState;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};
use tokio::sync::watch;
use tracing::{info, warn};

const DEFAULT_INTERVAL: Hours = Hours::from_seconds(30.0);
/// So that reminders, which no timer is set for, are not late by more.
const LONGEST_SLEEP: Duration = Duration::from_secs(10);
/// A snapshot renders every pool, so one for each message of a burst would cost their square.
const PUBLISH_IN_A_BURST_EVERY: Duration = Duration::from_secs(1);
const FINISH_DELIVERIES_WITHIN: Duration = Duration::from_secs(2);
/// Ample for a disk that works, and short enough not to hold up a shutdown.
const FINISH_LAST_SAVE_WITHIN: Duration = Duration::from_secs(3);

pub enum Event {
    KernelChanged(KernelStates),
    Collected(Box<Collection>),
    Attempted(Attempt),
    Store(StoreEvent),
    Requested(Vec<Request>),
    /// `None` if the new config is bad.
    Reloaded(Option<Box<Config>>),
    Stop,
}

/// What a collecting thread hands back.
pub struct Collection {
    source: Source,
    outcome: Result<Raw, Failure>,
}

pub struct Monitor {
    config: Arc<Config>,
    /// `--interval`, which no reload changes.
    interval_option: Option<Hours>,

    // When things are done.
    schedule: Schedule,
    kernel_watch: Option<Watch>,
    last_tick: Instant,
    /// While it lasts, the alerts stay as they were.
    zfs_awaited_since: Option<Instant>,

    // What is known.
    inventory: Inventory,
    report: Arc<Report>,
    state: DaemonState,
    recorder: Recorder,
    status: DaemonStatus,
    requests: Requests,

    // The ways out.
    saver: Saver,
    dispatcher: Dispatcher,
    snapshots: watch::Sender<Arc<Snapshot>>,
    /// When the outcome of a delivery is shown at the latest, if none is under way before.
    publish_at: Option<Instant>,
    /// For other threads to report back on.
    events: mpsc::Sender<Event>,
}

impl Monitor {
    pub fn snapshots(&self) -> watch::Receiver<Arc<Snapshot>> {
        self.snapshots.subscribe()
    }

    pub fn run(mut self, inbox: &mpsc::Receiver<Event>) {
        let watchdog = sd_notify::watchdog_enabled();
        let longest_sleep = watchdog.map_or(LONGEST_SLEEP, |limit| limit / 3);

        loop {
            if watchdog.is_some() {
                let _ = sd_notify::notify(&[NotifyState::Watchdog]);
            }
            self.start_due_work();

            let event = inbox.recv_timeout(self.time_until_due().min(longest_sleep));
            self.tick();
            match event {
                Ok(Event::Stop) => return self.stop(inbox),
                Ok(event) => self.handle(event),
                Err(_) => self.handle_silence(),
            }
        }
    }

    fn interval(&self) -> Hours {
        self.interval_option
            .or(self.config.serve.interval)
            .unwrap_or(DEFAULT_INTERVAL)
    }

    fn pace(&self) -> Pace {
        Pace::new(self.interval(), &self.config, self.inventory.origin)
    }

    fn is_demo(&self) -> bool {
        self.inventory.origin == Origin::Demo
    }

    fn time_until_due(&self) -> Duration {
        let others = [
            self.dispatcher.next_retry(),
            self.publish_at,
            self.next_judgement(),
            Some(self.next_save()),
        ];
        let due = others
            .into_iter()
            .flatten()
            .fold(self.schedule.next_due(), Instant::min);
        due.saturating_duration_since(Instant::now())
    }

    /// Ages all that is known by the monotonic clock, which nobody can set.
    fn tick(&mut self) {
        let now = Instant::now();
        let elapsed = Hours::from(now - self.last_tick);
        self.last_tick = now;

        self.state.memory.clock = self.state.memory.clock + elapsed;
        self.inventory.grow_older(elapsed);
    }

    fn start_due_work(&mut self) {
        let now = Instant::now();
        if let Some(stoppage) = self.schedule.take_unanswered_stoppage(now) {
            self.refresh(Some(Err(stoppage)));
        }
        match self.schedule.take_due(now, self.pace()) {
            Some(Due::Collect(source)) => self.collect(source),
            Some(Due::TellOfHang(hang)) => self.refresh(Some(Err(hang))),
            None => {}
        }
        if self.next_judgement().is_some_and(|time| now >= time) {
            self.refresh(None);
        }

        if self.next_save() <= Instant::now() {
            self.save();
        }
        self.start_deliveries();
        if self
            .publish_at
            .is_some_and(|time| now >= time || !self.dispatcher.is_busy())
        {
            self.publish();
        }
    }

    fn collect(&self, mut source: Source) {
        let config = self.config.clone();
        let events = self.events.clone();
        std::thread::spawn(move || {
            let outcome = source.read(&config);
            let _ = events.send(Event::Collected(Box::new(Collection { source, outcome })));
        });
    }

    fn next_save(&self) -> Instant {
        self.saver.next_due(self.status.state_is_saved)
    }

    fn save(&mut self) {
        self.state.saved_at = Timestamp::now();
        let history = self.real_history();
        self.saver.save(&self.state, history);
    }

    /// A made-up past must not take the place of a real one.
    fn real_history(&self) -> Option<Arc<History>> {
        (!self.is_demo()).then(|| self.recorder.history().clone())
    }

    fn start_deliveries(&mut self) {
        let events = self.events.clone();
        self.dispatcher.dispatch(
            &self.config.notify,
            self.state.ledger(&self.report),
            move |attempt| drop(events.send(Event::Attempted(attempt))),
        );
    }

    fn handle(&mut self, event: Event) {
        match event {
            Event::KernelChanged(states) => self.schedule.note_kernel_change(states),
            Event::Collected(collection) => self.end_collection(*collection),
            Event::Attempted(attempt) => self.end_delivery(attempt),
            Event::Store(StoreEvent::Saved(is_saved)) => self.end_save(is_saved),
            Event::Store(StoreEvent::Found) => drop(self.take_up_found()),
            Event::Requested(requests) => self.receive_requests(requests),
            Event::Reloaded(config) => self.end_reload(config),
            Event::Stop => {}
        }
    }

    /// Time alone can make good news certain, or a reminder due.
    fn handle_silence(&mut self) {
        if !self.schedule.is_collecting() && self.find_due_messages() {
            self.publish();
        }
    }

    fn end_collection(&mut self, Collection { source, outcome }: Collection) {
        self.schedule.end_collection(source, self.pace());
        self.saver.look();
        if !self.schedule.is_overtaken() {
            self.refresh(Some(outcome));
        }
    }

    fn end_delivery(&mut self, attempt: Attempt) {
        let ledger = self.state.ledger(&self.report);
        self.saver.has_news |= self
            .dispatcher
            .conclude(attempt, &self.config.notify, ledger);
        self.publish_at
            .get_or_insert(Instant::now() + PUBLISH_IN_A_BURST_EVERY);
    }

    fn end_save(&mut self, is_saved: bool) {
        if self.status.state_is_saved != Some(is_saved) {
            self.status.state_is_saved = Some(is_saved);
            self.publish();
        }
    }

    fn end_reload(&mut self, config: Option<Box<Config>>) {
        self.status.config_is_loaded = config.is_some();
        if let Some(config) = config {
            self.reconfigure(*config);
        }
        self.publish();
    }

    fn reconfigure(&mut self, config: Config) {
        let new = &config.serve;
        let old = &self.config.serve;
        if new.listen != old.listen || new.state_dir != old.state_dir || new.from != old.from {
            warn!("a change to serve.listen, serve.state_dir or serve.from needs a restart");
        }
        for warning in config.warnings() {
            warn!("{warning}");
        }
        info!("the config is reloaded");

        self.config = Arc::new(config);
        self.dispatcher.configure(&self.config.notify);
        self.state
            .configure_receivers(&self.config.notify, self.dispatcher.sender());
        self.watch_kernel();
        self.schedule.note_change();
        self.saver.has_news = true;
    }

    fn watch_kernel(&mut self) {
        if self.inventory.origin != Origin::Live || !cfg!(target_os = "linux") {
            return;
        }
        let events = self.events.clone();
        let on_change = move |states| drop(events.send(Event::KernelChanged(states)));
        self.kernel_watch = Watch::start(&self.config.zpool.kstat_dir, on_change)
            .inspect_err(|error| warn!("a fault will be seen only at the next refresh: {error}"))
            .ok();
    }

    /// Lets deliveries end, so that the next start does not repeat them.
    fn stop(mut self, inbox: &mpsc::Receiver<Event>) {
        let deadline = Instant::now() + FINISH_DELIVERIES_WITHIN;
        let time_left = || deadline.saturating_duration_since(Instant::now());
        while self.dispatcher.is_busy()
            && let Ok(event) = inbox.recv_timeout(time_left())
        {
            self.handle(event);
        }

        let deadline = Instant::now() + FINISH_LAST_SAVE_WITHIN;
        loop {
            self.state.saved_at = Timestamp::now();
            self.saver
                .save_last(&self.state, self.real_history(), deadline);
            // That save was given up if another state had taken this one's place.
            if Instant::now() >= deadline || !self.take_up_found() {
                return;
            }
        }
    }
}
