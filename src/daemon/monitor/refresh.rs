//! One refresh: from what the tools printed to a published snapshot.

use super::Monitor;
use crate::assess::alerts::{self, Change, Notification};
use crate::assess::incidents::situation::Reading;
use crate::assess::inventory::Inventory;
use crate::assess::learn;
use crate::assess::report::{Report, assess};
use crate::daemon::snapshot::Snapshot;
use crate::facts::alert::{Alert, AlertName};
use crate::read::raw::{Failure, Origin, Raw};
use crate::view::wording;
use crate::view::wording::alert::active_alerts;
use jiff::Timestamp;
use std::sync::Arc;
use std::time::Duration;
use tracing::{error, info, warn};

/// Blindness is alerted on once it has lasted this many intervals.
const BLIND_INTERVALS: f64 = 2.0;
/// ZED puts a spare to work about a second after a drive fails, and people should hear of both at once.
const WAIT_FOR_SPARE: Duration = Duration::from_secs(2);
const LOOK_FOR_SPARE_EVERY: Duration = Duration::from_secs(1);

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

        let now = Timestamp::now();
        let mut report = assess(&self.inventory, &self.config, &self.state.memory, now);
        report.alerts = self.update_alerts(&report, now);
        self.record_history(&report, now);
        self.report = Arc::new(report);

        self.queue_messages();
        self.publish();
    }

    fn read_inventory(&self, raw: &Raw) -> Result<Inventory, Failure> {
        Inventory::read(raw, &self.config, &self.state.memory, Timestamp::now())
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

    /// Gives the alerts that are then in force.
    fn update_alerts(&mut self, report: &Report, now: Timestamp) -> Vec<Alert> {
        let standing = active_alerts(report, &self.config, &self.state.memory, &self.state.alerts);
        if !self.awaits_spare(&standing) {
            self.track(standing, report, now);
        }
        self.state.alerts.alerts()
    }

    /// Whether a drive has just failed beside a spare, which ZED may yet put to work. If so, the
    /// next collection is brought forward.
    fn awaits_spare(&mut self, standing: &[Alert]) -> bool {
        let tracker = &self.state.alerts;
        let is_newly_idle = |alert: &Alert| {
            alert.name == AlertName::ZpoolSpareIdle
                && tracker
                    .severity(alert.name, alert.pool.as_deref())
                    .is_none()
        };
        // What the first collection finds can be of any age.
        let may_be_fresh = self.inventory.origin == Origin::Live && self.status.refreshes > 1;
        let since = self
            .spare_awaited_since
            .unwrap_or(self.schedule.collection_began());

        let is_awaited =
            may_be_fresh && since.elapsed() < WAIT_FOR_SPARE && standing.iter().any(is_newly_idle);
        self.spare_awaited_since = is_awaited.then_some(since);
        if is_awaited {
            self.schedule.collect_again_within(LOOK_FOR_SPARE_EVERY);
        }
        is_awaited
    }

    /// Raises and resolves alerts, and puts each change into the log and the outbox.
    fn track(&mut self, mut standing: Vec<Alert>, report: &Report, now: Timestamp) {
        let config = &self.config;
        let usual_grace = self.interval() * BLIND_INTERVALS;
        let grace = config.alerts.blind_after.unwrap_or(usual_grace);
        let memory = &self.state.memory;
        let tracker = &mut self.state.alerts;
        tracker.delay_blindness(&mut standing, memory.clock, grace);

        let smart_is_pending = self.inventory.smart_is_pending;
        let can_resolve =
            |alert: &Alert| alerts::can_resolve(alert, report, config, memory, smart_is_pending);
        let notifications = tracker.update(standing, can_resolve, now);

        notifications.iter().for_each(log);
        let outbox = &mut self.state.outbox;
        outbox.enqueue(&config.notify, &notifications, memory.clock);
        self.saver.has_news |= !notifications.is_empty();
    }

    fn record_history(&mut self, report: &Report, now: Timestamp) {
        if !self.is_demo() {
            self.saver.has_news |= self.recorder.note(report, &self.inventory, now);
        }
    }

    /// Puts what people should hear into the outbox, which the loop saves and then delivers from.
    /// Gives whether any receiver's story has moved on.
    pub(super) fn queue_messages(&mut self) -> bool {
        if self.status.refreshes == 0 || self.spare_awaited_since.is_some() {
            return false;
        }

        let reading = Reading {
            report: &self.report,
            memory: &self.state.memory,
            tracker: &self.state.alerts,
        };
        let has_changed = self.state.outbox.gather(&self.config.notify, reading);
        self.saver.has_news |= has_changed;
        has_changed
    }

    pub(super) fn publish(&mut self) {
        self.status.receivers = self.dispatcher.statuses(&self.state.outbox);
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

fn log(notification: &Notification) {
    let Alert {
        name,
        severity,
        summary,
        ..
    } = &notification.alert;
    match notification.change {
        Change::Resolved => info!("{name} is resolved: {summary}"),
        _ => warn!("{name} ({}): {summary}", severity.word()),
    }
}
