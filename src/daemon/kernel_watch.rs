//! Noticing at once that a pool may have changed, without running `zpool`.
//!
//! Linux tells each pool's state in a kstat file that takes no lock. That word does not change when
//! a degraded pool loses a second drive, so the kernel's list of disks is watched too.

use crate::host::source::{KernelStates, kernel_states};
use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

const LOOK_EVERY: Duration = Duration::from_millis(500);
/// ZFS hears of a pulled disk through udev and ZED, so a little after the kernel.
const LOOKS_FOR_ZFS_TO_NOTICE: u32 = 3;
const DISKS_DIR: &str = "/sys/block";
/// Zvols, loop devices and the like come and go without any pool changing.
const DISK_PREFIXES: [&str; 4] = ["sd", "vd", "xvd", "nvme"];

/// The watch's thread ends when this is dropped.
pub struct Watch {
    _alive: mpsc::Sender<()>,
}

impl Watch {
    pub fn start(
        kstat_dir: &Path,
        on_change: impl Fn(KernelStates) + Send + 'static,
    ) -> std::io::Result<Self> {
        let mut watcher = Watcher::new(kstat_dir, Path::new(DISKS_DIR));
        let (alive, dropped) = mpsc::channel();
        let watch = move || {
            while dropped.recv_timeout(LOOK_EVERY) == Err(RecvTimeoutError::Timeout) {
                if watcher.sees_change() {
                    on_change(watcher.states.clone());
                }
            }
        };

        std::thread::Builder::new()
            .name("watch".into())
            .spawn(watch)?;
        Ok(Self { _alive: alive })
    }
}

struct Watcher {
    kstat_dir: PathBuf,
    disks_dir: PathBuf,
    states: KernelStates,
    disks: BTreeSet<String>,
    /// The looks that are left until a change among the disks is told.
    countdown: Option<u32>,
}

impl Watcher {
    fn new(kstat_dir: &Path, disks_dir: &Path) -> Self {
        Self {
            kstat_dir: kstat_dir.to_owned(),
            disks_dir: disks_dir.to_owned(),
            states: kernel_states(kstat_dir),
            disks: disks(disks_dir),
            countdown: None,
        }
    }

    fn sees_change(&mut self) -> bool {
        let disks = disks(&self.disks_dir);
        if disks != self.disks {
            self.disks = disks;
            self.countdown.get_or_insert(LOOKS_FOR_ZFS_TO_NOTICE);
        }
        let is_due = self.countdown == Some(0);
        self.countdown = self.countdown.and_then(|looks| looks.checked_sub(1));

        let states = kernel_states(&self.kstat_dir);
        let has_changed = states != self.states;
        self.states = states;
        has_changed || is_due
    }
}

fn disks(directory: &Path) -> BTreeSet<String> {
    let entries = fs::read_dir(directory).into_iter().flatten().flatten();
    let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
    names
        .filter(|name| DISK_PREFIXES.iter().any(|prefix| name.starts_with(prefix)))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_state_is_told_at_once_and_a_pulled_disk_once_zfs_can_know() {
        let directory = tempfile::tempdir().unwrap();
        let path = |name: &str| directory.path().join(name);
        for name in ["kstat/tank", "block/sda", "block/sdb"] {
            fs::create_dir_all(path(name)).unwrap();
        }
        fs::write(path("kstat/tank/state"), "ONLINE\n").unwrap();
        let mut watcher = Watcher::new(&path("kstat"), &path("block"));
        let mut five_looks = || [(); 5].map(|()| watcher.sees_change());

        fs::create_dir(path("block/zd16")).unwrap();
        assert_eq!(five_looks(), [false; 5]);
        fs::write(path("kstat/tank/state"), "DEGRADED\n").unwrap();
        assert_eq!(five_looks(), [true, false, false, false, false]);
        fs::remove_dir(path("block/sdb")).unwrap();
        assert_eq!(five_looks(), [false, false, false, true, false]);
    }
}
