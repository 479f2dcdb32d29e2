//! When the state is saved. The store does the writing, on a thread of its own.

use crate::assess::history::History;
use crate::host::state_directory::{DaemonState, Store};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Unless something happens, only exposure has changed, and an hour of that can be spared.
const SAVE_EVERY: Duration = Duration::from_secs(3600);
const RETRY_EVERY: Duration = Duration::from_secs(10);

pub struct Saver {
    /// `None` without a state folder.
    store: Option<Store>,
    last_save: Instant,
    /// Whether something has happened that a crash should not lose.
    pub has_news: bool,
}

impl Saver {
    /// The first save is due at once.
    pub fn new(store: Option<Store>) -> Self {
        Self {
            store,
            last_save: Instant::now(),
            has_news: true,
        }
    }

    pub fn is_due(&self, last_succeeded: Option<bool>) -> bool {
        let period = match last_succeeded {
            Some(false) => RETRY_EVERY,
            Some(true) | None => SAVE_EVERY,
        };
        self.has_news || self.last_save.elapsed() >= period
    }

    pub fn save(&mut self, state: &DaemonState, history: Option<&Arc<History>>) {
        self.has_news = false;
        self.last_save = Instant::now();
        if let Some(store) = &self.store {
            store.save(state, history);
        }
    }

    /// `zpool-risk forget` leaves its requests in the state folder. They come back as events.
    pub fn look_for_requests(&self) {
        if let Some(store) = &self.store {
            store.look_for_requests();
        }
    }

    pub fn close(&mut self) {
        if let Some(store) = self.store.take() {
            store.close();
        }
    }
}
