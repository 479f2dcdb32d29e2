//! The state directory as the daemon owns it: locked against a second daemon, loaded once, and then
//! saved to.
//!
//! A thread of its own does the saving. The directory may be on the very pool that hangs, and a write
//! that never returns must not stop the refresh that would tell of it.

use super::stored_file::StoredFile;
use super::{DaemonState, files_starting, take_requests};
use crate::assess::history::History;
use crate::host::files::TEMPORARY_PREFIX;
use anyhow::bail;
use std::fs::{self, File, TryLockError};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::{Duration, Instant};
use tracing::{info, warn};

/// Ample for a disk that works, and short enough not to hold up a shutdown.
const WAIT_FOR_LAST_SAVE: Duration = Duration::from_secs(3);
/// A killed daemon's child holds its lock from the fork until the exec, which a quick restart can meet.
const WAIT_FOR_LOCK: Duration = Duration::from_secs(2);
const TRY_LOCK_EVERY: Duration = Duration::from_millis(20);

/// What a directory held when it was opened.
#[derive(Default)]
pub struct Saved {
    pub state: Option<DaemonState>,
    pub history: Option<History>,
}

/// What the thread is to write next.
struct PendingSave {
    /// As JSON.
    state: Vec<u8>,
    history: Option<Arc<History>>,
}

/// What the thread tells the daemon.
pub enum StoreEvent {
    /// Whether a save succeeded.
    Saved(bool),
    /// Someone has asked that this pool be forgotten.
    Forget(String),
}

/// The daemon's handle on the thread.
pub struct Store {
    /// There is room for one, since only the latest state is worth writing.
    pending: Arc<Mutex<Option<PendingSave>>>,
    wake: SyncSender<()>,
    /// Nothing is sent on it; it closes when the thread ends.
    ended: Receiver<()>,
}

impl Store {
    /// Fails only if another daemon has the directory.
    pub fn open(
        path: &Path,
        tell: impl Fn(StoreEvent) + Send + 'static,
    ) -> anyhow::Result<(Self, Saved)> {
        let mut directory = OwnedDirectory::new(path);
        let saved = directory.lock_and_load()?;

        let pending = Arc::new(Mutex::default());
        let (wake, woken) = mpsc::sync_channel(1);
        let (ending, ended) = mpsc::channel();
        let store = Self {
            pending: Arc::clone(&pending),
            wake,
            ended,
        };

        let thread = std::thread::Builder::new().name("state".into());
        thread.spawn(move || {
            serve(directory, &pending, &woken, &tell);
            drop(ending);
        })?;
        Ok((store, saved))
    }

    /// Returns at once. The outcome comes as a [`StoreEvent::Saved`].
    pub fn save(&self, state: &DaemonState, history: Option<&Arc<History>>) {
        let save = serde_json::to_vec(state).ok().map(|state| PendingSave {
            state,
            history: history.cloned(),
        });
        swap(&self.pending, save);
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

/// Puts `next` in the place of the save that was waiting, and gives that one.
fn swap(pending: &Mutex<Option<PendingSave>>, next: Option<PendingSave>) -> Option<PendingSave> {
    let mut waiting = pending.lock().unwrap_or_else(PoisonError::into_inner);
    std::mem::replace(&mut waiting, next)
}

/// The thread's whole life, which ends when the store is closed.
fn serve(
    mut directory: OwnedDirectory,
    pending: &Mutex<Option<PendingSave>>,
    woken: &Receiver<()>,
    tell: &dyn Fn(StoreEvent),
) {
    let mut was_saved = true;
    while woken.recv().is_ok() {
        if let Some(save) = swap(pending, None) {
            let outcome = directory.save(&save);
            log_change(&outcome, was_saved, &directory.path);
            was_saved = outcome.is_ok();
            tell(StoreEvent::Saved(was_saved));
        }
        take_requests(&directory.path, |pool| tell(StoreEvent::Forget(pool)));
    }
}

/// A fault is logged when it begins and when it ends, and not at every save between.
fn log_change(outcome: &anyhow::Result<()>, was_saved: bool, directory: &Path) {
    match outcome {
        Err(error) if was_saved => warn!(
            "the state cannot be saved in {}: {error}; monitoring goes on",
            directory.display()
        ),
        Ok(()) if !was_saved => info!("the state is saved again"),
        _ => {}
    }
}

/// The directory and its two files, as the thread has them.
struct OwnedDirectory {
    path: PathBuf,
    /// `None` until the directory can be made and locked.
    lock: Option<File>,
    state: StoredFile,
    history: StoredFile,
    /// A history never changes, so the same one need not be written again.
    written_history: Weak<History>,
}

impl OwnedDirectory {
    fn new(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            lock: None,
            state: StoredFile::state(path),
            history: StoredFile::history(path),
            written_history: Weak::new(),
        }
    }

    /// Fails only if another daemon has the directory.
    fn lock_and_load(&mut self) -> anyhow::Result<Saved> {
        match self.lock_patiently() {
            Ok(()) => Ok(self.load()),
            Err(error) if is_busy(&error) => bail!(
                "another zpool-risk is using the state folder {}; give each its own",
                self.path.display()
            ),
            // The first save warns of it.
            Err(_) => Ok(Saved::default()),
        }
    }

    fn lock_patiently(&mut self) -> anyhow::Result<()> {
        let deadline = Instant::now() + WAIT_FOR_LOCK;
        loop {
            let outcome = self.lock();
            if !outcome.as_ref().is_err_and(is_busy) || Instant::now() >= deadline {
                return outcome;
            }
            std::thread::sleep(TRY_LOCK_EVERY);
        }
    }

    fn lock(&mut self) -> anyhow::Result<()> {
        fs::create_dir_all(&self.path)?;

        // The lock is on the directory itself, which works on a read-only disk too.
        // A file system that has no locks at all is used without one.
        let directory = File::open(&self.path)?;
        if let Err(busy @ TryLockError::WouldBlock) = directory.try_lock() {
            return Err(busy.into());
        }
        self.lock = Some(directory);
        Ok(())
    }

    fn load(&mut self) -> Saved {
        // A daemon that was killed in the middle of a save leaves one behind.
        for temporary in files_starting(&self.path, TEMPORARY_PREFIX) {
            let _ = fs::remove_file(temporary);
        }
        Saved {
            state: self.state.load(),
            history: self.history.load(),
        }
    }

    fn save(&mut self, save: &PendingSave) -> anyhow::Result<()> {
        if self.lock.is_none() {
            self.lock()?;
            self.state.protect_if_present();
            self.history.protect_if_present();
        }

        // The state goes first, since the alerts depend on it.
        self.state.save(|file| file.write_all(&save.state))?;
        match &save.history {
            Some(history) => self.save_history(history),
            None => Ok(()),
        }
    }

    fn save_history(&mut self, history: &Arc<History>) -> anyhow::Result<()> {
        let this_history = Arc::downgrade(history);
        if self.written_history.ptr_eq(&this_history) {
            return Ok(());
        }

        self.history.save(|file| {
            let mut buffered = BufWriter::new(file);
            serde_json::to_writer(&mut buffered, history.as_ref())?;
            buffered.flush()
        })?;
        self.written_history = this_history;
        Ok(())
    }
}

fn is_busy(error: &anyhow::Error) -> bool {
    error.is::<TryLockError>()
}
