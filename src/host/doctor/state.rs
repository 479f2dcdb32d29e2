//! Whether what the daemon learns would outlast a restart.
//!
//! Nothing is written, and the daemon's lock is left alone. A trial write as root would prove nothing
//! of the daemon's user, so the daemon's own word on its last save counts first.

use super::Setup;
use super::daemon::Daemon;
use super::machine::{SERVICE_USER, is_denied};
use crate::facts::finding::{Check, Finding};
use crate::facts::quoting::shell_word;
use crate::facts::units::Hours;
use crate::host::state_directory::{self, DaemonState, USUAL_DIRECTORY};
use crate::view::numbers::{count, duration, some_of};
use jiff::Timestamp;
use rustix::fs::{StatVfs, StatVfsMountFlags};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

/// A save needs room for a second copy of each file.
const LEAST_FREE_BYTES: u64 = 4 << 20;
const MOST_FILES_NAMED: usize = 3;

pub fn check(setup: &Setup, daemon: &Daemon) -> Vec<Finding> {
    let directory = match &setup.options.state_dir {
        Some(directory) => directory.clone(),
        None => setup.machine.path(USUAL_DIRECTORY),
    };
    // `None` if no daemon says that it has tried.
    let is_saving = daemon
        .metric("state_write_success")
        .map(|success| success == 1.0);

    if daemon.real_diagnostics().is_some() && is_saving.is_none() {
        let text = "The daemon has saved no state, \
            so a restart forgets where drives were, and repeats messages.";
        let finding = Finding::warning(Check::State, text);
        return vec![finding.remedy("Set serve.state_dir, and restart it.")];
    }

    let mut findings = vec![match state_directory::read(&directory) {
        Ok(Some(state)) => remembered(&directory, &state),
        Ok(None) => empty(&directory, is_saving),
        Err(fault) => unreadable(&directory, &fault),
    }];
    findings.extend(writability(&directory, is_saving));
    findings.extend(set_aside(&directory));
    if is_in_memory(&directory) {
        let text = format!(
            "{} is in memory, and a reboot empties it.",
            directory.display()
        );
        let finding = Finding::warning(Check::State, text);
        findings.push(finding.remedy("Point serve.state_dir at a disk."));
    }
    findings
}

fn remembered(directory: &Path, state: &DaemonState) -> Finding {
    let name = directory.display();
    let drives = count(state.memory.drives.len() as f64, "drive");
    let age = duration(Hours::between(state.saved_at, Timestamp::now()));
    let text = format!("{name} remembers {drives}, and was saved {age} ago.");
    Finding::ok(Check::State, text)
}

fn empty(directory: &Path, is_saving: Option<bool>) -> Finding {
    let name = directory.display();
    if is_saving == Some(true) {
        let text = format!("The daemon saves its state, but not in {name}.");
        return Finding::unknown(Check::State, text)
            .remedy("Give doctor the --state-dir that the daemon has.");
    }
    Finding::warning(Check::State, format!("{name} holds no state yet.")).remedy(
        "The service makes it at its first start. \
         Started in any other way, the daemon needs serve.state_dir.",
    )
}

fn unreadable(directory: &Path, fault: &anyhow::Error) -> Finding {
    if fault.downcast_ref().is_some_and(is_denied) {
        let text = format!("This user may not read {}.", directory.display());
        return Finding::unknown(Check::State, text).remedy("Run doctor as root.");
    }
    Finding::problem(Check::State, format!("{fault:#}.")).remedy(
        "See that it is a folder on a sound disk. \
         The daemon sets a bad file aside, and starts afresh.",
    )
}

fn writability(directory: &Path, is_saving: Option<bool>) -> Option<Finding> {
    let name = directory.display();
    // A file system that gives no size says nothing of its free space either.
    let system = rustix::fs::statvfs(directory)
        .ok()
        .filter(|system| system.f_blocks > 0);

    if system.as_ref().is_some_and(is_full) {
        let text = format!("The file system of {name} is full.");
        return Some(Finding::problem(Check::State, text).remedy("Free some space there."));
    }
    if is_saving == Some(true) {
        return None;
    }
    if system.is_some_and(|system| system.f_flag.contains(StatVfsMountFlags::RDONLY)) {
        let finding = Finding::problem(Check::State, format!("{name} is read-only."));
        return Some(finding.remedy("Point serve.state_dir at a folder that is not."));
    }

    let text = if is_saving == Some(false) {
        "The daemon cannot save its state.".to_owned()
    } else if has_two_owners(directory) {
        format!("The state in {name} belongs to another user than the folder does.")
    } else {
        return None;
    };
    let path = directory.to_string_lossy();
    let finding = Finding::problem(Check::State, text)
        .remedy("Give the folder to the daemon's user. Its log has the cause.")
        .command(format!("chown -R {SERVICE_USER}: {}", shell_word(&path)));
    Some(finding)
}

fn is_full(system: &StatVfs) -> bool {
    system.f_bavail.saturating_mul(system.f_frsize) < LEAST_FREE_BYTES
}

/// As after the daemon was once run by hand as root. A directory of root's shows nothing.
fn has_two_owners(directory: &Path) -> bool {
    let (Ok(directory), Ok(file)) = (
        directory.metadata(),
        directory.join("state.json").metadata(),
    ) else {
        return false;
    };
    directory.uid() != file.uid() && directory.uid() != 0
}

fn set_aside(directory: &Path) -> Option<Finding> {
    let files = state_directory::files_set_aside(directory);
    if files.is_empty() {
        return None;
    }

    let files = some_of(files, MOST_FILES_NAMED);
    let text = format!("The daemon could not use {files}, and started afresh.");
    let remedy = "Delete it; or, if it is from a newer release, upgrade and put it back.";
    Some(Finding::warning(Check::State, text).remedy(remedy))
}

/// As all of Unraid's root is.
#[cfg(target_os = "linux")]
fn is_in_memory(directory: &Path) -> bool {
    const TMPFS: u32 = 0x0102_1994;
    const RAMFS: u32 = 0x8584_58f6;
    rustix::fs::statfs(directory)
        .is_ok_and(|system| [TMPFS, RAMFS].contains(&(system.f_type as u32)))
}

#[cfg(not(target_os = "linux"))]
fn is_in_memory(_directory: &Path) -> bool {
    false
}
