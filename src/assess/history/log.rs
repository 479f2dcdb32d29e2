//! Turns what happened into stored events.

use super::events::Events;
use super::happening::Happening;
use jiff::Timestamp;

/// Gives an event its text. The views have the words, so the caller hands this in.
pub type Wording = fn(&Happening) -> String;

/// Adds the events of one reading.
pub struct Log<'a> {
    events: &'a mut Events,
    wording: Wording,
    /// `None` for the monitor as a whole.
    pool: Option<&'a str>,
    pub now: Timestamp,
}

impl<'a> Log<'a> {
    pub fn new(events: &'a mut Events, wording: Wording, now: Timestamp) -> Self {
        Self {
            events,
            wording,
            pool: None,
            now,
        }
    }

    /// The same log, with its events filed under `pool`.
    pub fn about<'b>(&'b mut self, pool: Option<&'b str>) -> Log<'b> {
        Log {
            events: self.events,
            wording: self.wording,
            pool,
            now: self.now,
        }
    }

    pub fn add(&mut self, happening: &Happening) {
        self.add_at(self.now, happening);
    }

    pub fn add_at(&mut self, time: Timestamp, happening: &Happening) {
        let text = (self.wording)(happening);
        let event = self.events.add(time, happening.kind(), self.pool, text);

        event.drive = happening.drive().map(Box::from);
        if let Happening::RiskMoved(moved) = happening {
            event.risk = Some(moved.to);
        }
    }

    /// Rewrites the event of that time, kind and drive, or adds it.
    pub fn amend(&mut self, time: Timestamp, happening: &Happening) {
        match self.events.find(time, happening.kind(), happening.drive()) {
            Some(event) => event.rewrite((self.wording)(happening)),
            None => self.add_at(time, happening),
        }
    }
}
