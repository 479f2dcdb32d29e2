//! One refresh: from what the tools printed to a published snapshot.

use super::Monitor;
use crate::assess::alerts::{self, Transition};
use crate::assess::inventory::Inventory;
use crate::assess::learn;
use crate::assess::report::{Report, assess};
use crate::daemon::snapshot::Snapshot;
use crate::facts::alert::{Alert, AlertName, Severity};
use crate::read::raw::{Failure, Origin, Raw};
use crate::view::wording;
use crate::view::wording::alert::with_disabled;
use jiff::Timestamp;
use std::sync::Arc;
use std::time::Duration;
use tracing::{error, info, warn};

/// Blindness is alerted on once it has lasted this many intervals.
const BLIND_INTERVALS: f64 = 2.0;
/// ZED puts a spare to work about a second after a drive fails, and people should hear of both at once.
const WAIT_FOR_SPARE: Duration = Duration::from_secs(2);
/// A disk that is pulled fails its I/O for a few seconds before ZFS takes it to be gone. A message on
/// those errors would say to keep it online.
const WAIT_FOR_REMOVAL: Duration = Duration::from_secs(6);
const LOOK_AGAIN_EVERY: Duration = Duration::from_secs(1);

impl Monitor {
    /// `collected` is what another thread has read from the source, or why there is nothing. A
    /// failure takes the same path, so that the old figures are marked stale and alerted on.
    /// With `None`, the pools are judged again as they were last read.
    pub(super) fn refresh(&mut self, collected: Option<Result<Raw, Failure>>) {
        if let Some(collected) = collected {
            let was_failing = self.inventory.zpool.error.is_some();
            match collected.and_then(|raw| self.read_inventory(&raw)) {
                Ok(inventory) => {
                    self.replace_inventory(inventory);
                    self.learn();
                }
                Err(failure) => self.inventory.fail(failure),
            }
            self.count_collection(was_failing);
        }

        self.take_up_forgetting();

        let now = Timestamp::now();
        let mut report = assess(&self.inventory, &self.config, &self.state.memory, now);
        report.alerts = self.update_alerts(&report, now);
        report.mutes = self.state.mutes.list();
        self.record_history(&report, now);
        self.report = Arc::new(report);

        self.find_due_messages();
        self.publish();
    }

    /// If pools have changed their names, it is read again, so that each recalls its own past.
    fn read_inventory(&mut self, raw: &Raw) -> Result<Inventory, Failure> {
        let now = Timestamp::now();
        let inventory = Inventory::read(raw, &self.config, &self.state.memory, now)?;
        let renames = learn::renames(&self.state.memory, &inventory);
        if renames.is_empty() {
            return Ok(inventory);
        }

        for (from, to) in &renames.0 {
            info!("the pool {from} is now known as {to}");
        }
        self.state.rename_pools(&renames);
        self.recorder.rename_pools(&renames, now);
        // Their old tables must not stand in for another pool's.
        self.inventory
            .pools
            .retain(|it| !renames.touches(it.name()));
        self.saver.has_news = true;
        Inventory::read(raw, &self.config, &self.state.memory, now)
    }

    fn replace_inventory(&mut self, inventory: Inventory) {
        for note in &inventory.notes {
            if !self.inventory.notes.contains(note) {
                warn!("{}", wording::notes::inventory_note(note));
            }
        }

        let previous = std::mem::replace(&mut self.inventory, inventory);
        self.inventory.succeed(previous);
        if self.inventory.origin == Origin::Capture {
            self.inventory.expire(self.config.capture.max_age());
        }
    }

    fn learn(&mut self) {
        if !self.is_demo() {
            self.saver.has_news |=
                learn::observe(&mut self.state.memory, &self.inventory, &self.config);
        }
    }

    /// Tells the log, the heartbeat and the metrics how the collection went.
    fn count_collection(&mut self, was_failing: bool) {
        match &self.inventory.zpool.error {
            Some(fault) if !was_failing => {
                let cause = wording::notes::collector_error(fault);
                error!("the figures are stale or missing: {cause}");
            }
            None if was_failing => info!("the pools can be read again"),
            _ => {}
        }
        if self.inventory.zpool.success {
            self.dispatcher.note_good_reading();
        }
        self.status.refreshes += 1;
    }

    /// Gives the alerts that are then firing.
    fn update_alerts(&mut self, report: &Report, now: Timestamp) -> Vec<Alert> {
        let active = with_disabled(report, &self.config, &self.state.memory, &self.state.alerts);
        if !self.awaits_zfs(&active) {
            self.track(active, report, now);
        }
        self.apply_mutes(report);
        self.state.alerts.alerts()
    }

    /// Whether a drive has just begun to fail, and ZFS is about to say more of it. If so, the next
    /// collection is brought forward.
    fn awaits_zfs(&mut self, active: &[Alert]) -> bool {
        // What the first collection finds can be of any age.
        let may_be_fresh = self.inventory.origin == Origin::Live && self.status.refreshes > 1;
        let since = self
            .zfs_awaited_since
            .unwrap_or(self.schedule.collection_began());

        let is_awaited = may_be_fresh && since.elapsed() < self.patience_for(active);
        self.zfs_awaited_since = is_awaited.then_some(since);
        if is_awaited {
            self.schedule.collect_again_within(LOOK_AGAIN_EVERY);
        }
        is_awaited
    }

    fn patience_for(&self, active: &[Alert]) -> Duration {
        let earlier = |alert: &Alert| self.state.alerts.get(alert.name, alert.pool.as_deref());
        let is_news = |alert: &&Alert| {
            earlier(alert).is_none_or(|earlier| {
                alert.severity > earlier.severity || alert.has_a_drive_beyond(earlier)
            })
        };
        let news: Vec<&Alert> = active.iter().filter(is_news).collect();

        let is_newly_idle =
            |it: &&Alert| it.name == AlertName::ZpoolSpareIdle && earlier(it).is_none();
        let is_urgent = |it: &&Alert| it.severity == Severity::Critical || it.name.is_outage();
        let has_new_errors = news
            .iter()
            .any(|it| it.name == AlertName::ZpoolDeviceErrors);
        if news.iter().any(is_newly_idle) {
            WAIT_FOR_SPARE
        } else if has_new_errors && !news.iter().any(is_urgent) {
            WAIT_FOR_REMOVAL
        } else {
            Duration::ZERO
        }
    }

    /// Raises and resolves alerts, and puts each change into the log.
    fn track(&mut self, mut active: Vec<Alert>, report: &Report, now: Timestamp) {
        let usual_grace = self.interval() * BLIND_INTERVALS;
        let grace = self.config.alerts.blind_after.unwrap_or(usual_grace);
        let memory = &self.state.memory;
        let tracker = &mut self.state.alerts;
        tracker.delay_blindness(&mut active, memory.clock, grace);

        let smart_is_pending = self.inventory.smart_is_pending;
        let can_resolve =
            |alert: &Alert| alerts::can_resolve(alert, report, memory, smart_is_pending);
        let transitions = tracker.update(active, can_resolve, now);

        transitions.iter().for_each(log);
        self.saver.has_news |= !transitions.is_empty();
    }

    fn record_history(&mut self, report: &Report, now: Timestamp) {
        if !self.is_demo() {
            self.saver.has_news |= self.recorder.note(report, &self.inventory, now);
        }
    }

    /// Works out what each receiver has yet to hear, which the loop then delivers. Gives whether
    /// anything has moved on.
    pub(super) fn find_due_messages(&mut self) -> bool {
        if self.status.refreshes == 0 || self.zfs_awaited_since.is_some() {
            return false;
        }

        let ledger = self.state.ledger(&self.report);
        let has_changed = ledger.notifier.observe(ledger.present, &self.config.notify);
        self.saver.has_news |= has_changed;

        // Until the drives have answered, a summary would rate them all as if they were sound.
        if !self.inventory.smart_is_pending || !self.inventory.zpool.success {
            let (receivers, zone) = (&self.config.notify, self.dispatcher.zone());
            let notifier = &mut self.state.notifier;
            self.saver.has_news |= notifier.schedule_summaries(receivers, Timestamp::now(), zone);
        }
        has_changed
    }

    pub(super) fn publish(&mut self) {
        let state = &self.state;
        let backlog = |it: &_| state.notifier.backlog(it) + state.inherited.count_for(it);
        self.status.receivers = self.dispatcher.statuses(&self.config.notify, backlog);
        self.publish_at = None;

        let snapshot = Snapshot::new(
            self.report.clone(),
            self.recorder.history().clone(),
            self.config.clone(),
            &self.status,
            self.interval(),
        );
        self.snapshots.send_replace(Arc::new(snapshot));
    }
}

fn log(transition: &Transition) {
    match transition {
        Transition::Fires(alert) if alert.is_enabled() => {
            warn!(
                "{} ({}): {}",
                alert.name,
                alert.severity.word(),
                alert.summary
            );
        }
        Transition::Resolved(alert) if alert.is_enabled() => {
            info!("{} is resolved: {}", alert.name, alert.summary);
        }
        _ => {}
    }
}
