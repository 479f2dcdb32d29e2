//! Telling that a SAS disk spins without sending it a command, for a smartctl that cannot.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// A pool in use writes a transaction group every five seconds.
const WATCH_FOR: Duration = Duration::from_secs(6);
const LOOK_EVERY: Duration = Duration::from_millis(100);

/// Linux's count of a disk's reads and writes.
#[derive(Debug, Clone)]
pub struct IoCounters {
    /// The disk's own, in sysfs.
    folder: PathBuf,
    watch_for: Duration,
}

impl IoCounters {
    pub fn at(folder: PathBuf, watch_for: Duration) -> Self {
        Self { folder, watch_for }
    }

    pub fn of_disk(disk: &str) -> Self {
        Self::at(Path::new("/sys/block").join(disk), WATCH_FOR)
    }

    /// A SATA disk behind a SAS adapter has the vendor `ATA`.
    pub fn are_of_a_sas_disk(&self) -> bool {
        fs::read_to_string(self.folder.join("device/vendor"))
            .is_ok_and(|vendor| vendor.trim() != "ATA")
    }

    /// The sectors read and written. A command that moves no data leaves them alone.
    fn sectors(&self) -> Option<[u64; 2]> {
        const READ_COLUMN: usize = 2;
        const WRITTEN_COLUMN: usize = 6;

        let text = fs::read_to_string(self.folder.join("stat")).ok()?;
        let field = |index: usize| text.split_whitespace().nth(index)?.parse().ok();
        Some([field(READ_COLUMN)?, field(WRITTEN_COLUMN)?])
    }

    /// Whether the disk reads or writes anything while it is watched.
    pub fn show_work(&self) -> bool {
        let before = self.sectors();
        let began = Instant::now();
        while began.elapsed() < self.watch_for {
            std::thread::sleep(LOOK_EVERY);
            if self.sectors() != before {
                return true;
            }
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::host::atomic_file;
    use std::sync::atomic::{AtomicBool, Ordering};

    #[test]
    fn a_disk_is_at_work_only_while_its_counters_move() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("stat");
        let write =
            |sectors: u64| atomic_file::write(&path, format!("1 0 8 5 2 0 {sectors} 9").as_bytes());
        write(0).unwrap();
        assert!(!IoCounters::at(folder.path().into(), LOOK_EVERY).show_work());

        let is_done = AtomicBool::new(false);
        let shows_work = std::thread::scope(|scope| {
            scope.spawn(|| {
                (1..)
                    .take_while(|_| !is_done.load(Ordering::SeqCst))
                    .try_for_each(write)
            });
            let shows_work =
                IoCounters::at(folder.path().into(), Duration::from_secs(60)).show_work();
            is_done.store(true, Ordering::SeqCst);
            shows_work
        });
        assert!(shows_work);
    }
}
