//! The thread that does all the daemon's work in its state directory.
//!
//! The directory may be on the very pool that hangs, and a read or a write that never returns must not
//! stop the refresh that would tell of it. So the daemon waits for this thread only briefly, at its
//! start and its stop. Between them the two meet in a [`Mailbox`].
//!
//! Each time that it is woken, the thread looks at the directory and saves what is waiting.
//! A save must hold all that the directory held, so while something that was found there
//! has not been taken up, no save is accepted.

use super::DaemonState;
use super::owned::{Find, InUse, Lock, OwnedDirectory, Saved};
use super::stored_file::Readers;
use crate::assess::history::History;
use crate::host::hangs;
use anyhow::Result;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use tracing::{info, warn};

/// Work that takes longer counts as hung. A busy pool can take seconds over a sync.
const PATIENCE: Duration = Duration::from_secs(5);
/// A killed daemon's child holds its lock from the fork until the exec, which a quick restart can meet.
const WAIT_FOR_LOCK: Duration = Duration::from_secs(2);
const TRY_LOCK_EVERY: Duration = Duration::from_millis(20);

/// What the daemon wants kept.
pub struct Save<'a> {
    pub state: &'a DaemonState,
    pub history: Option<Arc<History>>,
    pub history_readers: Readers,
}

/// What the thread is to write next.
struct PendingSave {
    /// As JSON.
    state: Vec<u8>,
    history: Option<Arc<History>>,
    history_readers: Readers,
    /// For a run's last save. Nothing is sent on it; it closes when the save is done or given up.
    last: Option<Sender<()>>,
}

/// What the thread tells the daemon.
pub enum StoreEvent {
    /// Whether a save succeeded. One that hangs has failed until it ends.
    Saved(bool),
    /// The directory is not as the daemon left it. See [`Store::take_found`].
    Found,
}

#[derive(Default)]
struct Letters {
    /// There is room for one, since only the latest state is worth writing.
    save: Option<PendingSave>,
    found: Option<Saved>,
    is_hung: bool,
}

/// It is never held during a call to the file system.
#[derive(Clone, Default)]
struct Mailbox(Arc<Mutex<Letters>>);

impl Mailbox {
    fn open(&self) -> MutexGuard<'_, Letters> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The daemon's handle on the thread, which ends when this is dropped.
pub struct Store {
    mailbox: Mailbox,
    wake: SyncSender<()>,
    lock: Lock,
}

impl Store {
    /// Returns once the directory has been read, or has hung. Fails only if another daemon has it.
    pub fn open(path: &Path, tell: impl Fn(StoreEvent) + Send + Sync + 'static) -> Result<Self> {
        let (wake, woken) = mpsc::sync_channel(1);
        let store = Self {
            mailbox: Mailbox::default(),
            wake,
            lock: Lock::default(),
        };

        let (opening, opened) = mpsc::channel();
        let keeper = Keeper {
            directory: OwnedDirectory::new(path, store.lock.clone()),
            mailbox: store.mailbox.clone(),
            tell: Box::new(tell),
            is_failing: false,
        };
        let thread = std::thread::Builder::new().name("state".into());
        thread.spawn(move || keeper.serve(&opening, &woken))?;

        match opened.recv_timeout(PATIENCE) {
            Ok(outcome) => outcome?,
            Err(_) => store.mailbox.open().is_hung = true,
        }
        Ok(store)
    }

    /// What the directory held that this daemon had not written. The next save must include it.
    pub fn take_found(&self) -> Option<Saved> {
        self.mailbox.open().found.take()
    }

    /// Returns at once. The outcome comes as a [`StoreEvent::Saved`].
    pub fn save(&self, save: Save) {
        self.post(save, None);
    }

    /// Saves a state that no message will follow. It waits, but not for a disk that hangs.
    pub fn save_last(&self, save: Save, deadline: Instant) {
        let (saving, ended) = mpsc::channel();
        self.post(save, Some(saving));
        if !self.mailbox.open().is_hung {
            let _ = ended.recv_timeout(deadline.saturating_duration_since(Instant::now()));
        }
    }

    fn post(&self, save: Save, last: Option<Sender<()>>) {
        let pending = serde_json::to_vec(save.state).map(|state| PendingSave {
            state,
            history: save.history,
            history_readers: save.history_readers,
            last,
        });

        let mut letters = self.mailbox.open();
        letters.save = pending.ok().filter(|_| letters.found.is_none());
        drop(letters);
        self.look();
    }

    /// Wakes the thread, which also sees whether the directory is still the same.
    pub fn look(&self) {
        // A full channel means that the thread is already due to wake.
        let _ = self.wake.try_send(());
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        self.lock.release();
    }
}

/// The thread's side.
struct Keeper {
    directory: OwnedDirectory,
    mailbox: Mailbox,
    tell: Box<dyn Fn(StoreEvent) + Send + Sync>,
    /// A fault is logged when it begins and when it ends, and not at every save between.
    is_failing: bool,
}

impl Keeper {
    fn serve(mut self, opening: &Sender<Result<(), InUse>>, woken: &Receiver<()>) {
        // Any other fault is met again by the first save, which warns of it.
        let outcome = match self
            .watched(look_patiently)
            .map_err(anyhow::Error::downcast)
        {
            Err(Ok(in_use)) => Err(in_use),
            _ => Ok(()),
        };
        let _ = opening.send(outcome);

        while woken.recv().is_ok() {
            match self.watched(make_round) {
                Ok(false) => {}
                Ok(true) => self.succeed(),
                Err(fault) => self.fail(&fault),
            }
        }
    }

    /// Does `work`, and reports a failure meanwhile if it hangs.
    fn watched<T>(&mut self, work: fn(&mut OwnedDirectory, StoreOwner) -> Result<T>) -> Result<T> {
        let daemon = StoreOwner {
            mailbox: &self.mailbox,
            tell: &*self.tell,
        };
        let path = self.directory.path.clone();
        let on_late = || {
            daemon.mailbox.open().is_hung = true;
            let path = path.display();
            warn!("the state cannot be saved in {path}, which does not answer; monitoring goes on");
            (daemon.tell)(StoreEvent::Saved(false));
        };

        let outcome = hangs::watch(PATIENCE, on_late, || {
            loop {
                match work(&mut self.directory, daemon) {
                    Err(fault) if was_replaced(&fault) => {}
                    outcome => return outcome,
                }
            }
        });
        self.is_failing |= std::mem::take(&mut self.mailbox.open().is_hung);
        outcome
    }

    fn succeed(&mut self) {
        if std::mem::take(&mut self.is_failing) {
            info!("the state is saved again");
        }
        (self.tell)(StoreEvent::Saved(true));
    }

    fn fail(&mut self, fault: &anyhow::Error) {
        if !std::mem::replace(&mut self.is_failing, true) {
            let path = self.directory.path.display();
            warn!("the state cannot be saved in {path}: {fault}; monitoring goes on");
        }
        (self.tell)(StoreEvent::Saved(false));
    }
}

/// The thread's ways to reach it.
#[derive(Clone, Copy)]
struct StoreOwner<'a> {
    mailbox: &'a Mailbox,
    tell: &'a (dyn Fn(StoreEvent) + Sync),
}

impl StoreOwner<'_> {
    fn hand_over(self, find: Find) {
        let mut letters = self.mailbox.open();
        letters.found.get_or_insert_default().add(find);
        // It was made without what has been found.
        letters.save = None;
        drop(letters);
        (self.tell)(StoreEvent::Found);
    }
}

fn look_patiently(directory: &mut OwnedDirectory, daemon: StoreOwner) -> Result<()> {
    directory.create()?;
    let deadline = Instant::now() + WAIT_FOR_LOCK;
    loop {
        match directory.look(&|find| daemon.hand_over(find)) {
            Err(fault) if fault.is::<InUse>() && Instant::now() < deadline => {}
            outcome => return outcome,
        }
        std::thread::sleep(TRY_LOCK_EVERY);
    }
}

/// Gives whether anything was saved.
fn make_round(directory: &mut OwnedDirectory, daemon: StoreOwner) -> Result<bool> {
    let wants_to_save = daemon.mailbox.open().save.is_some();
    let created = if wants_to_save {
        directory.create()
    } else {
        Ok(())
    };
    let looked = match created {
        Ok(()) => directory.look(&|find| daemon.hand_over(find)),
        Err(error) => Err(error.into()),
    };

    // Each file guards itself, so a history that is in the way does not hold up the state.
    let save = daemon.mailbox.open().save.take();
    let mut written = Ok(false);
    if let Some(save) = save.filter(|_| directory.is_locked()) {
        written = write(directory, save).map(|()| true);
    }
    looked.and(written)
}

fn write(directory: &mut OwnedDirectory, save: PendingSave) -> Result<()> {
    directory.open_history_to(save.history_readers);
    // The state goes first, since the alerts depend on it.
    directory.save_state(save.state)?;
    if save.last.is_some() {
        directory.leave_marker()?;
    }
    match save.history {
        Some(history) => directory.save_history(history, save.history_readers),
        None => Ok(()),
    }
}

/// Whether the work was overtaken by a change in the directory, which the next look will find.
fn was_replaced(fault: &anyhow::Error) -> bool {
    let cause = fault.downcast_ref::<io::Error>();
    cause.is_some_and(|cause| cause.kind() == ErrorKind::Interrupted)
}
