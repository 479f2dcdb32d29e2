//! The state directory as the daemon owns it: locked against a second daemon, and looked at anew before
//! each save, since its path can come to lead to another at any time.
//!
//! Any call here may hang, so only the store's thread makes them.
//!
//! A state that could not be saved is older than what its receivers have been told, and nothing in it
//! can say so. So an orderly stop leaves a marker beside a state that it has saved, and whoever reads
//! that state removes the marker, which works on a full disk too. A state without one is in doubt.

use super::stored_file::{self, Found, Readers, StoredFile, files_set_aside};
use super::{DaemonState, files_starting};
use crate::assess::history::History;
use crate::host::files::{self, TEMPORARY_PREFIX};
use crate::host::hangs::{self, Errand, Inode};
use anyhow::Result;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, Weak};

/// It holds the checksum of `state.json`.
const MARKER: &str = "clean-stop";
/// Earlier releases left no marker.
const FIRST_FORMAT_WITH_MARKER: u64 = 2;

/// What the directory held that the daemon had not written.
#[derive(Default)]
pub struct Saved {
    pub state: Option<DaemonState>,
    /// Whether the run that saved the state may have sent messages after it.
    pub is_in_doubt: bool,
    pub history: Option<History>,
}

/// One step in filling a [`Saved`]. Each is handed over at once, since the next may hang.
pub enum Find {
    /// What was saved is not there any more.
    Nothing,
    State(Box<DaemonState>),
    /// That state is its run's last word.
    CleanStop,
    History(History),
}

impl Saved {
    pub(super) fn add(&mut self, find: Find) {
        match find {
            Find::Nothing => {}
            Find::State(state) => (self.state, self.is_in_doubt) = (Some(*state), true),
            Find::CleanStop => self.is_in_doubt = false,
            Find::History(history) => self.history = Some(history),
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("another zpool-risk is using the state folder {}; give each its own", .0.display())]
pub struct InUse(PathBuf);

/// The lock is on the directory itself, which works on a read-only disk too.
#[derive(Clone, Default)]
pub struct Lock(Arc<Mutex<Option<File>>>);

impl Lock {
    /// A thread that hangs keeps its process's files open, and would keep the next daemon out.
    pub fn release(&self) {
        self.swap(None);
    }

    fn swap(&self, next: Option<File>) {
        let mut held = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let earlier = std::mem::replace(&mut *held, next);
        drop(held);
        if let Some(directory) = earlier {
            let _ = directory.unlock();
        }
    }
}

pub struct OwnedDirectory {
    pub path: PathBuf,
    lock: Lock,
    /// The directory that the lock is on.
    locked: Option<Inode>,
    state: StoredFile,
    history: StoredFile,
    /// A history never changes, so the same one need not be written again.
    written_history: Weak<History>,
}

impl OwnedDirectory {
    pub fn new(path: &Path, lock: Lock) -> Self {
        Self {
            path: path.to_owned(),
            lock,
            locked: None,
            state: StoredFile::state(path),
            history: StoredFile::history(path),
            written_history: Weak::new(),
        }
    }

    pub fn is_locked(&self) -> bool {
        self.locked.is_some()
    }

    /// Only for the start and for a save. A mere look must not get in the way of someone who is
    /// putting another directory in its place.
    pub fn create(&self) -> io::Result<()> {
        let path = self.path.clone();
        hangs::unless_replaced(&self.path, move || fs::create_dir_all(path))
    }

    /// Hands over whatever is there that this daemon has neither read nor written.
    pub fn look(&mut self, hand_over: &dyn Fn(Find)) -> Result<()> {
        let is_new = !self.is_locked() || self.locked != Inode::at(&self.path);
        if is_new {
            self.lock()?;
            hand_over(Find::Nothing);
        }
        if is_new || !self.state.is_as_known()? {
            self.look_at_state(hand_over)?;
        }

        let find = match self.history.look()? {
            Found::Unchanged => None,
            Found::Nothing => Some(Find::Nothing),
            Found::Other { content, .. } => Some(Find::History(content)),
        };
        if let Some(find) = find {
            self.written_history = Weak::new();
            hand_over(find);
        }

        if is_new {
            self.tidy();
        }
        Ok(())
    }

    fn lock(&mut self) -> Result<()> {
        self.locked = None;
        self.lock.release();

        let path = self.path.clone();
        let directory = hangs::unless_replaced(&self.path, move || File::open(path))?;
        // A file system that has no locks at all is used without one.
        if let Err(TryLockError::WouldBlock) = directory.try_lock() {
            return Err(InUse(self.path.clone()).into());
        }
        self.locked = Some(Inode::of(&directory.metadata()?));
        self.lock.swap(Some(directory));
        Ok(())
    }

    /// The state is read while its marker is removed, so that neither waits for the other. A pool
    /// that is suspended can still be read from its cache.
    fn look_at_state(&mut self, hand_over: &dyn Fn(Find)) -> Result<()> {
        let marker = self.path.join(MARKER);
        let taking = Errand::start(&marker.clone(), move || take_marker(&marker))?;

        let version = self.state.look().map(|found| match found {
            Found::Unchanged => None,
            Found::Nothing => {
                hand_over(Find::Nothing);
                None
            }
            Found::Other { content, version } => {
                hand_over(Find::State(content));
                Some(version)
            }
        });
        // It counts only once a power cut cannot bring it back.
        let marked = taking.wait().ok().filter(|_| self.sync().is_ok());

        if let Some(version) = version? {
            if version < FIRST_FORMAT_WITH_MARKER || marked.as_deref() == self.state.checksum() {
                hand_over(Find::CleanStop);
            }
            self.state.open_to(Readers::Group);
        }
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        let path = self.path.clone();
        hangs::unless_replaced(&self.path, move || File::open(path)?.sync_all())
    }

    fn tidy(&self) {
        // A daemon that was killed in the middle of a save leaves one behind.
        for temporary in files_starting(&self.path, TEMPORARY_PREFIX) {
            let _ = fs::remove_file(temporary);
        }
        for name in files_set_aside(&self.path) {
            Readers::Group.apply_to(&self.path.join(name));
        }
    }

    /// `json` is a [`DaemonState`].
    pub fn save_state(&mut self, json: Vec<u8>) -> Result<()> {
        self.state
            .save(Readers::Group, move |file| file.write_all(&json))
    }

    /// Says that the state as it was last saved is this run's last word.
    pub fn leave_marker(&self) -> io::Result<()> {
        let path = self.path.join(MARKER);
        let checksum = self.state.checksum().unwrap_or_default();
        stored_file::write_private(&path, &format!("{checksum}\n"))
    }

    pub fn open_history_to(&self, readers: Readers) {
        self.history.open_to(readers);
    }

    pub fn save_history(&mut self, history: Arc<History>, readers: Readers) -> Result<()> {
        let this_history = Arc::downgrade(&history);
        if !self.written_history.ptr_eq(&this_history) {
            let fill = move |file: &mut dyn io::Write| Ok(serde_json::to_writer(file, &*history)?);
            self.history.save(readers, fill)?;
            self.written_history = this_history;
        }
        Ok(())
    }
}

/// Gives the checksum in it, if it could be removed.
fn take_marker(path: &Path) -> io::Result<String> {
    let text = files::read_text(path);
    fs::remove_file(path)?;
    Ok(text?.trim_end().to_owned())
}
