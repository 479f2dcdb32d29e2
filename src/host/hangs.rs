//! Living with a file system that hangs, as the config's or the state's does if its pool is dying.
//!
//! A call into it cannot be cancelled, and may never return. All that can be done is to make it on a
//! thread that can be spared, to say that it is late, and not to send one thread after another into
//! the same hole.

use std::fs::{self, File, Metadata};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;
use tracing::warn;

/// A small file takes longer than this to read only on a disk that is asleep or in trouble.
pub const SLOW_READ: Duration = Duration::from_secs(3);
const LOOK_FOR_REPLACEMENT_EVERY: Duration = Duration::from_millis(500);
/// More than one, since a path that hung may lead elsewhere once something is mounted anew.
const MOST_STUCK_ON_A_PATH: usize = 4;
const MOST_STUCK: usize = 32;

/// Which file or directory it is, under whatever name.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Inode {
    device: u64,
    number: u64,
}

impl Inode {
    pub fn of(metadata: &Metadata) -> Self {
        Self {
            device: metadata.dev(),
            number: metadata.ino(),
        }
    }

    /// `None` if nothing can be found there.
    pub fn at(path: &Path) -> Option<Self> {
        fs::metadata(path).ok().as_ref().map(Self::of)
    }
}

/// Does `work` on this thread. If that takes longer than `patience`, another calls `on_late`.
pub fn watch<T>(patience: Duration, on_late: impl FnOnce() + Send, work: impl FnOnce() -> T) -> T {
    let (working, ended) = mpsc::channel::<()>();
    let watchdog = move || {
        if ended.recv_timeout(patience) == Err(RecvTimeoutError::Timeout) {
            on_late();
        }
    };
    thread::scope(|scope| {
        // If no thread can be had, the work is still worth doing.
        let _ = thread::Builder::new().spawn_scoped(scope, watchdog);
        let _working = working;
        work()
    })
}

/// Does `work`, and logs it if that keeps the program waiting for `path`.
pub fn announce_wait<T>(path: &Path, work: impl FnOnce() -> T) -> T {
    let announce = || warn!("waiting for {}, which does not answer", path.display());
    watch(SLOW_READ, announce, work)
}

/// Work on a file or directory, which is waited for only as long as the path leads to the same one.
pub struct Errand<T> {
    path: PathBuf,
    inode: Option<Inode>,
    outcome: mpsc::Receiver<io::Result<T>>,
}

impl<T: Send + 'static> Errand<T> {
    pub fn start(
        path: &Path,
        work: impl FnOnce() -> io::Result<T> + Send + 'static,
    ) -> io::Result<Self> {
        let (done, outcome) = mpsc::channel();
        let errand = Self {
            path: path.to_owned(),
            inode: Inode::at(path),
            outcome,
        };
        thread::Builder::new().spawn(move || drop(done.send(work())))?;
        Ok(errand)
    }

    /// Once the path leads elsewhere, the work is left to its thread and this fails with [`replaced`].
    pub fn wait(self) -> io::Result<T> {
        loop {
            match self.outcome.recv_timeout(LOOK_FOR_REPLACEMENT_EVERY) {
                Ok(outcome) => return outcome,
                Err(RecvTimeoutError::Timeout) if Inode::at(&self.path) == self.inode => {}
                Err(_) => return Err(replaced(&self.path)),
            }
        }
    }
}

/// Starts an [`Errand`] and waits for it.
pub fn unless_replaced<T: Send + 'static>(
    path: &Path,
    work: impl FnOnce() -> io::Result<T> + Send + 'static,
) -> io::Result<T> {
    Errand::start(path, work)?.wait()
}

/// Its kind is [`io::ErrorKind::Interrupted`], since the work is worth trying again at once.
pub fn replaced(path: &Path) -> io::Error {
    let cause = format!("{} was replaced while it was in use", path.display());
    io::Error::new(io::ErrorKind::Interrupted, cause)
}

/// What a thread that has not come back is waiting for.
#[derive(Clone, PartialEq)]
enum Wait {
    Lookup(PathBuf),
    Read(Inode),
}

/// Reads the files of a config for any number of threads, and turns away one that would only get
/// stuck behind another. So a file that hangs costs one thread however often it is asked for, and
/// one that is put in its place can be read at once.
#[derive(Clone, Default)]
pub struct Gate(Arc<Mutex<Vec<Wait>>>);

impl Gate {
    /// [`Gate::has_refused`] tells the error of a read that was not tried.
    pub fn read<T>(&self, path: &Path, read: impl FnOnce(File) -> T) -> io::Result<T> {
        announce_wait(path, || {
            let lookup = Wait::Lookup(path.to_owned());
            let metadata = self.pass(&lookup, MOST_STUCK_ON_A_PATH, || fs::metadata(path))?;
            let reading = Wait::Read(Inode::of(&metadata));
            self.pass(&reading, 1, || File::open(path).map(read))
        })
    }

    /// Whether it is worth trying again, once an earlier read has ended.
    pub fn has_refused(error: &anyhow::Error) -> bool {
        let cause = error.downcast_ref::<io::Error>();
        cause.is_some_and(|cause| cause.kind() == io::ErrorKind::ResourceBusy)
    }

    fn pass<T>(
        &self,
        wait: &Wait,
        most_alike: usize,
        work: impl FnOnce() -> io::Result<T>,
    ) -> io::Result<T> {
        let mut waits = self.waits();
        let alike = waits.iter().filter(|other| *other == wait).count();
        if alike >= most_alike || waits.len() >= MOST_STUCK {
            let cause = "an earlier read has not ended";
            return Err(io::Error::new(io::ErrorKind::ResourceBusy, cause));
        }
        waits.push(wait.clone());
        drop(waits);

        let outcome = work();

        let mut waits = self.waits();
        if let Some(index) = waits.iter().position(|other| other == wait) {
            waits.swap_remove(index);
        }
        outcome
    }

    fn waits(&self) -> MutexGuard<'_, Vec<Wait>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_is_being_read_is_refused_until_it_is_replaced_or_free() {
        let directory = tempfile::tempdir().unwrap();
        let [path, other] = ["config", "other"].map(|name| directory.path().join(name));
        fs::write(&path, "").unwrap();
        fs::write(&other, "").unwrap();
        let gate = Gate::default();

        let meanwhile = |_| {
            let refusal = gate.read(&path, drop).unwrap_err();
            assert!(Gate::has_refused(
                &anyhow::Error::from(refusal).context("it")
            ));
            fs::rename(&other, &path).unwrap();
            gate.read(&path, drop).unwrap();
        };
        gate.read(&path, meanwhile).unwrap();
        assert!(gate.waits().is_empty());
    }

    #[test]
    fn only_so_many_reads_can_be_stuck() {
        fn depth_reached(gate: &Gate) -> usize {
            let file = tempfile::NamedTempFile::new().unwrap();
            let deeper = gate.read(file.path(), |_| depth_reached(gate));
            deeper.map_or(0, |depth| depth + 1)
        }
        assert_eq!(depth_reached(&Gate::default()), MOST_STUCK);
    }
}
