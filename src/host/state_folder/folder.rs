//! The folder as the daemon owns it: locked against a second daemon, loaded once, and then saved to.

use super::files_starting;
use super::state::State;
use super::stored_file::StoredFile;
use crate::assess::history::History;
use crate::host::atomic_file::TEMPORARY_PREFIX;
use anyhow::bail;
use std::fs::{self, File, TryLockError};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

/// A killed daemon's child holds its lock from the fork until the exec, which a quick restart can meet.
const WAIT_FOR_LOCK: Duration = Duration::from_secs(2);
const TRY_LOCK_EVERY: Duration = Duration::from_millis(20);

/// What a folder held when it was opened.
#[derive(Default)]
pub struct Saved {
    pub state: Option<State>,
    pub history: Option<History>,
}

/// One save.
pub struct Parcel {
    /// As JSON.
    pub state: Vec<u8>,
    pub history: Option<Arc<History>>,
}

pub struct Folder {
    pub path: PathBuf,
    /// `None` until the folder can be made and locked.
    lock: Option<File>,
    state: StoredFile,
    history: StoredFile,
    /// A history never changes, so the same one need not be written again.
    written_history: Weak<History>,
}

impl Folder {
    pub fn new(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            lock: None,
            state: StoredFile::state(path),
            history: StoredFile::history(path),
            written_history: Weak::new(),
        }
    }

    /// Fails only if another daemon has the folder.
    pub fn lock_and_load(&mut self) -> anyhow::Result<Saved> {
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

        // The lock is on the folder itself, which works on a read-only disk too.
        // A file system that has no locks at all is used without one.
        let folder = File::open(&self.path)?;
        if let Err(busy @ TryLockError::WouldBlock) = folder.try_lock() {
            return Err(busy.into());
        }
        self.lock = Some(folder);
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

    pub fn save(&mut self, parcel: &Parcel) -> anyhow::Result<()> {
        if self.lock.is_none() {
            self.lock()?;
            self.state.protect_if_present();
            self.history.protect_if_present();
        }

        // The state goes first, since the alerts depend on it.
        self.state.save(|file| file.write_all(&parcel.state))?;
        match &parcel.history {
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
