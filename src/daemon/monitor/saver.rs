//! When the state is saved. The store does the writing, on a thread of its own.

use crate::assess::history::History;
use crate::daemon::web_config::WebConfig;
use crate::host::state_directory::{DaemonState, Readers, Save, Saved, Store};
use std::sync::Arc;
use std::time::{Duration, Instant};
use tokio::sync::watch;

/// Unless something happens, only exposure has changed, and an hour of that can be spared.
const SAVE_EVERY: Duration = Duration::from_secs(3600);
const RETRY_EVERY: Duration = Duration::from_secs(10);
/// Each save writes the whole state, so one for each message of a burst would cost their square.
const SAVE_IN_A_BURST_EVERY: Duration = Duration::from_secs(1);
/// But so many may follow the first at once, as when a fault is seen and then told.
const SPARE_SAVES: u32 = 3;

pub struct Saver {
    /// `None` without a state directory.
    store: Option<Store>,
    /// The history is as private as the page that shows it.
    web: watch::Receiver<Arc<WebConfig>>,
    last_save: Instant,
    /// When the saves so far would have ended, had each waited its turn.
    spent_until: Instant,
    /// Whether something has happened that a crash should not lose.
    pub has_news: bool,
}

impl Saver {
    /// The first save is due at once.
    pub fn new(store: Option<Store>, web: watch::Receiver<Arc<WebConfig>>) -> Self {
        Self {
            store,
            web,
            last_save: Instant::now(),
            spent_until: Instant::now(),
            has_news: true,
        }
    }

    pub fn next_due(&self, last_succeeded: Option<bool>) -> Instant {
        if self.has_news {
            let turn = self
                .spent_until
                .checked_sub(SAVE_IN_A_BURST_EVERY * SPARE_SAVES);
            return turn.unwrap_or(self.last_save);
        }
        match last_succeeded {
            Some(false) => self.last_save + RETRY_EVERY,
            Some(true) | None => self.last_save + SAVE_EVERY,
        }
    }

    pub fn save(&mut self, state: &DaemonState, history: Option<Arc<History>>) {
        self.has_news = false;
        self.last_save = Instant::now();
        self.spent_until = self.spent_until.max(self.last_save) + SAVE_IN_A_BURST_EVERY;
        if let Some(store) = &self.store {
            store.save(self.contents(state, history));
        }
    }

    /// For the stop. It waits until the save is done, or until `deadline`.
    pub fn save_last(&self, state: &DaemonState, history: Option<Arc<History>>, deadline: Instant) {
        if let Some(store) = &self.store {
            store.save_last(self.contents(state, history), deadline);
        }
    }

    fn contents<'a>(&self, state: &'a DaemonState, history: Option<Arc<History>>) -> Save<'a> {
        let history_readers = if self.web.borrow().is_public {
            Readers::Everyone
        } else {
            Readers::Group
        };
        Save {
            state,
            history,
            history_readers,
        }
    }

    /// What the directory holds that this daemon did not put there. Nothing is saved until it is taken.
    pub fn take_found(&mut self) -> Option<Saved> {
        let found = self.store.as_ref()?.take_found();
        self.has_news |= found.is_some();
        found
    }

    /// Has the store see whether the directory has changed. That comes back as an event.
    pub fn look(&self) {
        if let Some(store) = &self.store {
            store.look();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_of_news_is_saved_at_once_and_then_once_a_second() {
        let began = Instant::now();
        let mut saver = Saver::new(None, watch::channel(Arc::default()).1);
        let state = DaemonState::new(jiff::Timestamp::UNIX_EPOCH);

        let mut saves = 0;
        for _ in 0..400 {
            saver.has_news = true;
            if saver.next_due(Some(true)) <= Instant::now() {
                saver.save(&state, None);
                saves += 1;
            }
        }
        let at_once = 1 + u64::from(SPARE_SAVES);
        assert!((at_once..=at_once + began.elapsed().as_secs()).contains(&saves));
        assert!(saver.next_due(Some(true)) <= Instant::now() + SAVE_IN_A_BURST_EVERY);
    }
}
