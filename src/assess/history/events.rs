//! The list of events, and what gives way when it is full.

use super::days::day_of;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// These two bound the file, and still hold years of a usual pool's life.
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

impl Event {
    pub(super) fn rewrite(&mut self, text: String) {
        self.text = bounded(text);
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Events {
    list: Vec<Event>,
    /// Whether an event was added since the list was last settled.
    #[serde(skip)]
    has_news: bool,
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

    /// The latest that fits.
    pub fn find(
        &mut self,
        time: Timestamp,
        kind: EventKind,
        drive: Option<&str>,
    ) -> Option<&mut Event> {
        self.list.iter_mut().rfind(|event| {
            event.time == time && event.kind == kind && event.drive.as_deref() == drive
        })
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

    /// Puts the list in order and within its bound, and says whether any event was added.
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
