//! The daemon's handle on its folder. A thread of its own writes there, since the folder may be on
//! the very pool that hangs.

use super::folder::{Folder, Parcel, Saved};
use super::forget;
use super::state::State;
use crate::assess::history::History;
use std::path::Path;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use tracing::{info, warn};

/// Ample for a disk that works, and short enough not to hold up a shutdown.
const WAIT_FOR_LAST_SAVE: Duration = Duration::from_secs(3);

/// What the thread tells the daemon.
pub enum StoreEvent {
    /// Whether a save succeeded.
    Saved(bool),
    /// Someone has asked that this pool be forgotten.
    Forget(String),
}

pub struct Store {
    mailbox: Arc<Mailbox>,
    wake: SyncSender<()>,
    /// Nothing is sent on it; it closes when the thread ends.
    ended: Receiver<()>,
}

impl Store {
    /// Fails only if another daemon has the folder.
    pub fn open(
        path: &Path,
        tell: impl Fn(StoreEvent) + Send + 'static,
    ) -> anyhow::Result<(Self, Saved)> {
        let mut folder = Folder::new(path);
        let saved = folder.lock_and_load()?;

        let mailbox = Arc::new(Mailbox::default());
        let (wake, woken) = mpsc::sync_channel(1);
        let (ending, ended) = mpsc::channel();
        let store = Self {
            mailbox: Arc::clone(&mailbox),
            wake,
            ended,
        };

        let thread = std::thread::Builder::new().name("state".into());
        thread.spawn(move || {
            serve(folder, &mailbox, &woken, &tell);
            drop(ending);
        })?;
        Ok((store, saved))
    }

    /// Returns at once. The outcome comes as a [`StoreEvent::Saved`].
    pub fn save(&self, state: &State, history: Option<&Arc<History>>) {
        let parcel = serde_json::to_vec(state).ok().map(|state| Parcel {
            state,
            history: history.cloned(),
        });
        self.mailbox.replace(parcel);
        self.look_for_requests();
    }

    /// Wakes the thread, which also saves whatever is waiting.
    pub fn look_for_requests(&self) {
        // A full channel means that the thread is already due to wake.
        let _ = self.wake.try_send(());
    }

    /// Waits for the last save, but not for a disk that hangs.
    pub fn close(self) {
        drop(self.wake);
        let _ = self.ended.recv_timeout(WAIT_FOR_LAST_SAVE);
    }
}

/// It holds one parcel, since only the latest state is worth writing.
#[derive(Default)]
struct Mailbox(Mutex<Option<Parcel>>);

impl Mailbox {
    fn replace(&self, parcel: Option<Parcel>) -> Option<Parcel> {
        let mut waiting = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        std::mem::replace(&mut waiting, parcel)
    }

    fn take(&self) -> Option<Parcel> {
        self.replace(None)
    }
}

/// The thread's whole life, which ends when the store is closed.
fn serve(mut folder: Folder, mailbox: &Mailbox, woken: &Receiver<()>, tell: &dyn Fn(StoreEvent)) {
    let mut was_saved = true;
    while woken.recv().is_ok() {
        if let Some(parcel) = mailbox.take() {
            let outcome = folder.save(&parcel);
            log_change(&outcome, was_saved, &folder.path);
            was_saved = outcome.is_ok();
            tell(StoreEvent::Saved(was_saved));
        }
        forget::take_requests(&folder.path, |pool| tell(StoreEvent::Forget(pool)));
    }
}

/// A fault is logged when it begins and when it ends, and not at every save between.
fn log_change(outcome: &anyhow::Result<()>, was_saved: bool, folder: &Path) {
    match outcome {
        Err(error) if was_saved => warn!(
            "the state cannot be saved in {}: {error}; monitoring goes on",
            folder.display()
        ),
        Ok(()) if !was_saved => info!("the state is saved again"),
        _ => {}
    }
}
