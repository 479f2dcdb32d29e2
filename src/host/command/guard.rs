//! Keeping a job from starting while a child that another process left behind still hangs.
//!
//! Each child gets an empty, locked file as its standard input. The lock lasts until the child and
//! all that it started have died, whatever becomes of the process that took it.
//!
//! A timer that runs `capture` every minute starts a new process each time, which knows nothing of
//! the `zpool` that the last one gave up on. It finds that child by its file, which is still locked
//! and older than the timeout, and starts no other.

use super::RunError;
use ring::digest::{SHA256, digest};
use rustix::fs::Access;
use std::ffi::OsStr;
use std::fs::{self, DirBuilder, File, TryLockError};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;
use tempfile::NamedTempFile;

/// A file younger than this may not have been locked yet.
const TIME_TO_LOCK: Duration = Duration::from_secs(1);

/// The locked file of one run.
pub struct Guard(NamedTempFile);

impl Guard {
    /// Fails if a child of this job has outlived `timeout`. With no directory to write to there is no
    /// guard, since that is no reason to stop reading.
    pub fn take(program: &OsStr, job: &str, timeout: Duration) -> Result<Option<Self>, RunError> {
        let Some(directory) = directory() else {
            return Ok(None);
        };
        let prefix = prefix(program, job);
        if has_overdue_child(&directory, &prefix, timeout) {
            return Err(RunError::Stuck);
        }

        let file = tempfile::Builder::new()
            .prefix(&prefix)
            .tempfile_in(directory)
            .ok();
        Ok(file.filter(|file| file.as_file().lock().is_ok()).map(Self))
    }

    pub fn as_stdin(&self) -> io::Result<Stdio> {
        self.0.as_file().try_clone().map(Stdio::from)
    }

    /// The file stays if the child was given up on, and something still holds its lock.
    pub fn release(self, has_finished: bool) {
        let path = self.0.into_temp_path();
        if !has_finished && is_held(&path) {
            let _ = path.keep();
        }
    }
}

/// Directories in memory come first, since a disk may be the very thing that hangs.
fn directory() -> Option<PathBuf> {
    let from_systemd = std::env::var_os("RUNTIME_DIRECTORY").map(PathBuf::from);
    let places = from_systemd.into_iter().chain([
        "/run/lock".into(),
        "/var/run".into(),
        std::env::temp_dir(),
    ]);
    let user = rustix::process::geteuid().as_raw();

    places
        .map(|place| place.join(format!(".zpool-risk-{user}")))
        .find(|directory| {
            let _ = DirBuilder::new().mode(0o700).create(directory);
            is_private(directory, user) && rustix::fs::access(directory, Access::WRITE_OK).is_ok()
        })
}

/// Another user who could put a file there could stop the monitor.
fn is_private(directory: &Path, user: u32) -> bool {
    directory
        .symlink_metadata()
        .is_ok_and(|found| found.is_dir() && found.uid() == user && found.mode() & 0o077 == 0)
}

/// What the names of a job's files begin with: 16 hex digits of a hash.
fn prefix(program: &OsStr, job: &str) -> String {
    let identity = [program.as_encoded_bytes(), job.as_bytes()].join(&0);
    let hash = digest(&SHA256, &identity);
    let first_bytes = hash.as_ref().iter().take(8);
    first_bytes.map(|byte| format!("{byte:02x}")).collect()
}

fn is_held(path: &Path) -> bool {
    File::open(path)
        .is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
}

/// Also clears away the files of children that have died.
fn has_overdue_child(directory: &Path, prefix: &str, timeout: Duration) -> bool {
    let mut is_found = false;
    for entry in fs::read_dir(directory).into_iter().flatten().flatten() {
        let Ok(made) = entry.metadata().and_then(|file| file.modified()) else {
            continue;
        };
        // After the clock is set back, a file is dated ahead.
        let age = made.elapsed().unwrap_or_else(|ahead| ahead.duration());

        if is_held(&entry.path()) {
            is_found |= age >= timeout && entry.file_name().to_string_lossy().starts_with(prefix);
        } else if age >= TIME_TO_LOCK {
            let _ = fs::remove_file(entry.path());
        }
    }
    is_found
}
