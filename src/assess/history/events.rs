//! The list of events: how one is added, and what gives way when the list is full.
//!
//! The list is bounded, since it is kept in memory and written whole. Dropping the oldest would let
//! one night with a loose cable wash out years, so the events that will be least missed go first.

use super::detail::{Direction, DriveChangeKind, EventDetail, ScanEvent};
use super::series::day_of;
use crate::facts::topology::Renames;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// These two bound the file, and still hold years of a usual pool's life.
pub const MOST_EVENTS: usize = 1000;
const LONGEST_TEXT_BYTES: usize = 280;
/// A day with more events than this, as from a loose cable, is thinned before any other day loses one.
const CROWDED_DAY: usize = 40;

/// The names are stored, and are in the public JSON.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EventKind {
    Began,
    PoolState,
    DriveLost,
    DriveBack,
    DriveReplaced,
    DriveAdded,
    DriveRemoved,
    CountsGrew,
    DataErrors,
    ResilverBegan,
    ResilverFinished,
    /// It found nothing wrong.
    ScrubFinished,
    ScrubFoundErrors,
    ScrubCanceled,
    AlertFired,
    AlertResolved,
    RiskRose,
    RiskFell,
    Muted,
    MuteEnded,
}

impl EventKind {
    fn of(detail: &EventDetail) -> Self {
        match detail {
            EventDetail::Began { .. } => Self::Began,
            EventDetail::PoolState { .. } | EventDetail::Renamed { .. } => Self::PoolState,
            EventDetail::DataErrors(_) => Self::DataErrors,
            EventDetail::Drive(drive) => Self::of_drive_change(drive.change.kind()),
            EventDetail::ManyDrives { kind, .. } => Self::of_drive_change(*kind),
            EventDetail::CountsGrew { .. } => Self::CountsGrew,
            EventDetail::Scan(event, _) => Self::of_scan(*event),
            EventDetail::AlertFired(_) => Self::AlertFired,
            EventDetail::AlertResolved { .. } => Self::AlertResolved,
            EventDetail::Muted(_) => Self::Muted,
            EventDetail::MuteEnded(_) => Self::MuteEnded,
            EventDetail::RiskMoved(moved) => match moved.direction {
                Direction::Rose => Self::RiskRose,
                Direction::Fell => Self::RiskFell,
            },
        }
    }

    fn of_drive_change(kind: DriveChangeKind) -> Self {
        match kind {
            DriveChangeKind::Lost => Self::DriveLost,
            DriveChangeKind::Back => Self::DriveBack,
            DriveChangeKind::Replaced => Self::DriveReplaced,
            DriveChangeKind::Added => Self::DriveAdded,
            DriveChangeKind::Removed => Self::DriveRemoved,
        }
    }

    pub(super) fn of_scan(event: ScanEvent) -> Self {
        match event {
            ScanEvent::ResilverBegan => Self::ResilverBegan,
            ScanEvent::ResilverFinished => Self::ResilverFinished,
            ScanEvent::ScrubFinished => Self::ScrubFinished,
            ScanEvent::ScrubFoundErrors => Self::ScrubFoundErrors,
            ScanEvent::ScrubCanceled => Self::ScrubCanceled,
        }
    }

    /// Whether it is part of a pool's usual life, or repeats what another event says.
    pub fn is_routine(self) -> bool {
        matches!(
            self,
            Self::ScrubFinished | Self::PoolState | Self::AlertFired | Self::AlertResolved
        )
    }

    /// Whether it takes two readings of a pool to see it.
    pub(super) fn is_change(self) -> bool {
        matches!(
            self,
            Self::PoolState
                | Self::DriveLost
                | Self::DriveBack
                | Self::DriveReplaced
                | Self::DriveAdded
                | Self::DriveRemoved
                | Self::CountsGrew
                | Self::RiskRose
                | Self::RiskFell
        )
    }

    /// Whether it gives way first when the list is full.
    fn is_expendable(self) -> bool {
        self.is_routine() || self == Self::CountsGrew
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Event {
    pub time: Timestamp,
    pub kind: EventKind,
    /// `None` for an alert about the monitor as a whole.
    pub pool: Option<Box<str>>,
    /// The `id` of the drive, if it is about one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub drive: Option<Box<str>>,
    pub text: Box<str>,
    /// Where the risk moved to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub risk: Option<f32>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Events {
    list: Vec<Event>,
    /// Whether an event was added since the list was last settled.
    #[serde(skip)]
    has_news: bool,
}

impl Events {
    pub fn all(&self) -> &[Event] {
        &self.list
    }

    pub fn add(
        &mut self,
        time: Timestamp,
        kind: EventKind,
        pool: Option<&str>,
        text: String,
    ) -> &mut Event {
        let event = Event {
            time,
            kind,
            pool: pool.map(Box::from),
            drive: None,
            text: bounded(text),
            risk: None,
        };
        let index = self.list.len();
        self.list.push(event);
        self.has_news = true;
        &mut self.list[index]
    }

    /// Takes in the `saved` events. Of its own it keeps, and gives, those that are neither among them
    /// nor `superseded`.
    pub fn join(&mut self, saved: Self, superseded: impl Fn(&Event) -> bool) -> Vec<Event> {
        let mut own = std::mem::replace(self, saved).list;
        own.retain(|event| !superseded(event) && !self.list.contains(event));
        self.list.extend_from_slice(&own);
        self.settle();
        own
    }

    pub fn rename_pools(&mut self, renames: &Renames) {
        for pool in self.list.iter_mut().filter_map(|event| event.pool.as_mut()) {
            if let Some(new) = renames.0.get(&**pool) {
                *pool = new.as_str().into();
            }
        }
    }

    pub fn forget_pool(&mut self, pool: &str) {
        self.list
            .retain(|event| event.pool.as_deref() != Some(pool));
    }

    /// Puts the list in order and within its bound, and says whether any event was added. A scan is
    /// logged at the time that ZFS gives for it, so events are not added in order.
    pub fn settle(&mut self) -> bool {
        self.list.sort_by_key(|event| event.time);
        while self.list.len() > MOST_EVENTS {
            self.list.remove(self.least_missed());
        }
        self.list.shrink_to_fit();
        std::mem::take(&mut self.has_news)
    }

    /// The index of the event to drop next.
    fn least_missed(&self) -> usize {
        self.middle_of_crowded_day()
            .or_else(|| self.oldest_expendable())
            .unwrap_or(0)
    }

    fn middle_of_crowded_day(&self) -> Option<usize> {
        let is_same_day = |one: &Event, next: &Event| day_of(one.time) == day_of(next.time);

        let mut start = 0;
        for day in self.list.chunk_by(is_same_day) {
            if day.len() > CROWDED_DAY {
                return Some(start + day.len() / 2);
            }
            start += day.len();
        }
        None
    }

    fn oldest_expendable(&self) -> Option<usize> {
        // The newer half is left whole, so that recent alerts and scrubs are never missing.
        let older = &self.list[..self.list.len() / 2];
        older.iter().position(|event| event.kind.is_expendable())
    }
}

/// Gives an event its text. The views have the words, so the caller hands this in.
pub type Wording = fn(&EventDetail) -> String;

/// Adds the events of one reading.
pub struct EventLog<'a> {
    events: &'a mut Events,
    wording: Wording,
    /// `None` for the monitor as a whole.
    pool: Option<&'a str>,
    pub now: Timestamp,
}

impl<'a> EventLog<'a> {
    pub fn new(events: &'a mut Events, wording: Wording, now: Timestamp) -> Self {
        Self {
            events,
            wording,
            pool: None,
            now,
        }
    }

    /// The same log, with its events filed under `pool`.
    pub fn about<'b>(&'b mut self, pool: Option<&'b str>) -> EventLog<'b> {
        EventLog {
            events: self.events,
            wording: self.wording,
            pool,
            now: self.now,
        }
    }

    pub fn add(&mut self, detail: &EventDetail) {
        self.add_at(self.now, detail);
    }

    pub fn add_at(&mut self, time: Timestamp, detail: &EventDetail) {
        let text = (self.wording)(detail);
        let event = self
            .events
            .add(time, EventKind::of(detail), self.pool, text);

        event.drive = drive_of(detail).map(Box::from);
        if let EventDetail::RiskMoved(moved) = detail {
            event.risk = Some(moved.to);
        }
    }

    /// Rewrites the event of that time, kind and drive, or adds it.
    pub fn amend(&mut self, time: Timestamp, detail: &EventDetail) {
        let kind = EventKind::of(detail);
        let drive = drive_of(detail);
        let earlier = self.events.list.iter_mut().rfind(|event| {
            event.time == time && event.kind == kind && event.drive.as_deref() == drive
        });
        match earlier {
            Some(event) => event.text = bounded((self.wording)(detail)),
            None => self.add_at(time, detail),
        }
    }
}

/// The `id` of the drive, if the event is about one.
fn drive_of<'a>(detail: &EventDetail<'a>) -> Option<&'a str> {
    match *detail {
        EventDetail::Drive(drive) => Some(drive.id),
        EventDetail::CountsGrew { drive, .. } => Some(&drive.id),
        _ => None,
    }
}

fn bounded(mut text: String) -> Box<str> {
    if text.len() > LONGEST_TEXT_BYTES {
        let end = (0..=LONGEST_TEXT_BYTES).rfind(|&end| text.is_char_boundary(end));
        text.truncate(end.unwrap_or(0));
        text.push('…');
    }
    text.into()
}
