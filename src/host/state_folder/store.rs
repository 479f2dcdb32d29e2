//! The state folder. A thread of its own writes to it, since it may be on the very pool that hangs.

use super::State;
use super::stored_file::StoredFile;
use crate::assess::history::History;
use crate::host::atomic_file::{self, TEMPORARY_PREFIX};
use anyhow::{Context, bail};
use jiff::Timestamp;
use std::fs::{self, File, TryLockError};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::{Duration, Instant};
use tracing::{info, warn};

/// `zpool-risk forget` leaves a file with this prefix, holding a pool's name, for the daemon to find.
const FORGET_PREFIX: &str = "forget-";
/// A killed daemon's child holds its lock from the fork until the exec, which a quick restart can meet.
const WAIT_FOR_LOCK: Duration = Duration::from_secs(2);
const TRY_LOCK_EVERY: Duration = Duration::from_millis(20);

pub enum StoreEvent {
    Saved(bool),
    Forget(String),
}

/// What a folder held when it was opened.
#[derive(Default)]
pub struct Saved {
    pub state: Option<State>,
    pub history: Option<History>,
}

/// One save, on its way to the folder's thread.
struct Parcel {
    state: Vec<u8>,
    history: Option<Arc<History>>,
}

/// Reads a daemon's state without taking its folder. `None` if nothing is saved yet.
pub fn read(folder: &Path) -> anyhow::Result<Option<State>> {
    StoredFile::state(folder).read()
}

pub fn read_history(folder: &Path) -> anyhow::Result<Option<History>> {
    StoredFile::history(folder).read()
}

pub fn request_forgetting(folder: &Path, pool: &str) -> anyhow::Result<()> {
    let known: Vec<String> = read(folder)?
        .into_iter()
        .flat_map(|state| state.memory.pools.into_keys())
        .collect();
    if !known.iter().any(|name| name == pool) {
        bail!(
            "the state in {} knows no pool {pool:?}; it knows {known:?}",
            folder.display()
        );
    }
    let path = folder.join(format!(
        "{FORGET_PREFIX}{}",
        Timestamp::now().as_nanosecond()
    ));
    atomic_file::write(&path, pool.as_bytes()).with_context(|| path.display().to_string())
}

fn files_starting(folder: &Path, prefix: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries
        .filter(|entry| entry.file_name().to_string_lossy().starts_with(prefix))
        .map(|entry| entry.path())
        .collect()
}

/// The folder, as its thread sees it.
struct Folder {
    path: PathBuf,
    lock: Option<File>,
    state: StoredFile,
    history: StoredFile,
    /// A history never changes, so the same one need not be written again.
    written_history: Weak<History>,
}

impl Folder {
    fn new(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            lock: None,
            state: StoredFile::state(path),
            history: StoredFile::history(path),
            written_history: Weak::new(),
        }
    }

    fn lock(&mut self) -> anyhow::Result<()> {
        if self.lock.is_none() {
            fs::create_dir_all(&self.path)?;
            // The folder itself, which works on a read-only disk too.
            let folder = File::open(&self.path)?;
            if let Err(busy @ TryLockError::WouldBlock) = folder.try_lock() {
                return Err(busy.into());
            }
            self.lock = Some(folder);
        }
        Ok(())
    }

    fn lock_patiently(&mut self) -> anyhow::Result<()> {
        let deadline = Instant::now() + WAIT_FOR_LOCK;
        loop {
            match self.lock() {
                Err(error) if error.is::<TryLockError>() && Instant::now() < deadline => {
                    std::thread::sleep(TRY_LOCK_EVERY)
                }
                outcome => return outcome,
            }
        }
    }

    fn load(&mut self) -> Saved {
        files_starting(&self.path, TEMPORARY_PREFIX)
            .into_iter()
            .for_each(|left| drop(fs::remove_file(left)));
        Saved {
            state: self.state.load(),
            history: self.history.load(),
        }
    }

    fn save(&mut self, parcel: Parcel) -> anyhow::Result<()> {
        if self.lock.is_none() {
            self.lock()?;
            self.state.protect_if_present();
            self.history.protect_if_present();
        }
        // The state goes first, since the alerts depend on it.
        self.state.save(|file| file.write_all(&parcel.state))?;

        if let Some(history) = parcel.history
            && !self.written_history.ptr_eq(&Arc::downgrade(&history))
        {
            self.history.save(|file| {
                let mut buffered = BufWriter::new(file);
                serde_json::to_writer(&mut buffered, &*history)?;
                buffered.flush()
            })?;
            self.written_history = Arc::downgrade(&history);
        }
        Ok(())
    }

    fn serve(
        mut self,
        mailbox: &Mutex<Option<Parcel>>,
        wake: &Receiver<()>,
        tell: impl Fn(StoreEvent),
    ) {
        let mut was_saved = true;
        for () in wake {
            let parcel = mailbox
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .take();
            if let Some(outcome) = parcel.map(|parcel| self.save(parcel)) {
                match &outcome {
                    Err(error) if was_saved => {
                        warn!(
                            "the state cannot be saved in {}: {error}; monitoring goes on",
                            self.path.display()
                        )
                    }
                    Ok(()) if !was_saved => info!("the state is saved again"),
                    _ => {}
                }
                was_saved = outcome.is_ok();
                tell(StoreEvent::Saved(was_saved));
            }
            for request in files_starting(&self.path, FORGET_PREFIX) {
                let pool = fs::read_to_string(&request);
                if let (Ok(pool), Ok(())) = (pool, fs::remove_file(&request)) {
                    tell(StoreEvent::Forget(pool));
                }
            }
        }
    }
}

pub struct Store {
    /// Only the latest state is worth writing.
    mailbox: Arc<Mutex<Option<Parcel>>>,
    wake: SyncSender<()>,
    ended: Receiver<()>,
}

impl Store {
    /// Fails only if another daemon has the folder.
    pub fn open(
        path: &Path,
        tell: impl Fn(StoreEvent) + Send + 'static,
    ) -> anyhow::Result<(Self, Saved)> {
        let mut folder = Folder::new(path);
        let saved = match folder.lock_patiently() {
            Ok(()) => folder.load(),
            Err(error) if error.is::<TryLockError>() => {
                bail!(
                    "another zpool-risk is using the state folder {}; give each its own",
                    path.display()
                )
            }
            // The first save warns of it.
            Err(_) => Saved::default(),
        };
        let ((wake, woken), (ending, ended)) = (mpsc::sync_channel(1), mpsc::channel());
        let store = Self {
            mailbox: Arc::default(),
            wake,
            ended,
        };
        let mailbox = store.mailbox.clone();
        std::thread::Builder::new()
            .name("state".into())
            .spawn(move || {
                folder.serve(&mailbox, &woken, tell);
                drop(ending);
            })?;
        Ok((store, saved))
    }

    pub fn save(&self, state: &State, history: Option<&Arc<History>>) {
        let parcel = serde_json::to_vec(state).ok().map(|state| Parcel {
            state,
            history: history.cloned(),
        });
        *self.mailbox.lock().unwrap_or_else(PoisonError::into_inner) = parcel;
        self.look_for_requests();
    }

    pub fn look_for_requests(&self) {
        // A full channel means that the thread is already due to wake.
        let _ = self.wake.try_send(());
    }

    /// Waits for the last save, but not for a disk that hangs.
    pub fn close(self) {
        drop(self.wake);
        let _ = self.ended.recv_timeout(Duration::from_secs(3));
    }
}
