//! The list of events, and what gives way when it is full.

use super::day_of;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

pub const MOST_EVENTS: usize = 1000;
const LONGEST_TEXT_BYTES: usize = 280;
/// A day with more events than this, as from a loose cable, is thinned before any other day loses one.
const CROWDED_DAY: usize = 40;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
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
}

impl EventKind {
    /// Whether it is part of a pool's usual life, or repeats what another event says.
    pub fn is_routine(self) -> bool {
        matches!(
            self,
            Self::ScrubFinished | Self::PoolState | Self::AlertFired | Self::AlertResolved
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
    #[serde(skip)]
    has_news: bool,
}

/// Adds the events of one reading of one pool.
pub struct PoolLog<'a> {
    events: &'a mut Events,
    pool: &'a str,
    pub now: Timestamp,
}

fn bounded(mut text: String) -> Box<str> {
    if text.len() > LONGEST_TEXT_BYTES {
        let end = (0..=LONGEST_TEXT_BYTES).rfind(|&end| text.is_char_boundary(end));
        text.truncate(end.unwrap_or(0));
        text.push('…');
    }
    text.into()
}

impl Events {
    pub fn all(&self) -> &[Event] {
        &self.list
    }

    pub fn of_pool<'a>(&'a mut self, pool: &'a str, now: Timestamp) -> PoolLog<'a> {
        PoolLog {
            events: self,
            pool,
            now,
        }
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
        let place = self.list.len();
        self.list.push(event);
        self.has_news = true;
        &mut self.list[place]
    }

    /// Puts the list in order and within its bound, and says whether any event was added.
    pub fn settle(&mut self) -> bool {
        self.list.sort_by_key(|event| event.time);
        while self.list.len() > MOST_EVENTS {
            self.list.remove(self.least_missed());
        }
        self.list.shrink_to_fit();
        std::mem::take(&mut self.has_news)
    }

    fn least_missed(&self) -> usize {
        let mut start = 0;
        for day in self
            .list
            .chunk_by(|one, next| day_of(one.time) == day_of(next.time))
        {
            if day.len() > CROWDED_DAY {
                return start + day.len() / 2;
            }
            start += day.len();
        }

        // The newer half is left whole, so that recent alerts and scrubs are never missing.
        let older = &self.list[..self.list.len() / 2];
        older
            .iter()
            .position(|event| event.kind.is_expendable())
            .unwrap_or(0)
    }
}

impl PoolLog<'_> {
    pub fn add(&mut self, kind: EventKind, text: String) -> &mut Event {
        self.events.add(self.now, kind, Some(self.pool), text)
    }

    /// Rewrites the drive's event of that kind and time, or adds it.
    pub fn amend(&mut self, time: Timestamp, kind: EventKind, drive: &str, text: String) {
        let is_it = |event: &&mut Event| {
            event.time == time && event.kind == kind && event.drive.as_deref() == Some(drive)
        };
        match self.events.list.iter_mut().rfind(is_it) {
            Some(event) => event.text = bounded(text),
            None => self.events.add(time, kind, Some(self.pool), text).drive = Some(drive.into()),
        }
    }
}
