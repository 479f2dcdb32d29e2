//! Whether what the daemon learns would outlast a restart. Nothing is written, and the daemon's lock is left alone.

use super::Setup;
use super::daemon::Daemon;
use super::host::{SERVICE_USER, is_denied};
use crate::facts::finding::{Check, Finding};
use crate::facts::quoting::shell_word;
use crate::facts::units::Hours;
use crate::host::source::wiring::names_in;
use crate::host::state_folder;
use crate::view::words::{count, duration, some_of};
use jiff::Timestamp;
use rustix::fs::StatVfsMountFlags;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

const USUAL_FOLDER: &str = "/var/lib/zpool-risk";
/// A save needs room for a second copy of each file.
const LEAST_FREE_BYTES: u64 = 4 << 20;

pub fn check(setup: &Setup, daemon: &Daemon) -> Vec<Finding> {
    let named = setup
        .options
        .state_dir
        .clone()
        .or(setup.config.serve.state_dir.clone());
    let folder = named.unwrap_or_else(|| setup.host.path(USUAL_FOLDER));

    let is_saving = daemon
        .metric("state_write_success")
        .map(|success| success == 1.0);
    if daemon.seen().is_some() && is_saving.is_none() {
        let text = "The daemon has saved no state, so a restart forgets where drives were, and repeats messages.";
        return vec![
            Finding::warning(Check::State, text).mend("Set serve.state_dir, and restart it."),
        ];
    }

    let mut findings = vec![contents(&folder, is_saving)];
    findings.extend(writability(&folder, is_saving));
    findings.extend(set_aside(&folder));
    if is_in_memory(&folder) {
        let finding = Finding::warning(
            Check::State,
            format!(
                "{} is in memory, and a reboot empties it.",
                folder.display()
            ),
        );
        findings.push(finding.mend("Point serve.state_dir at a disk."));
    }
    findings
}

fn contents(folder: &Path, is_saving: Option<bool>) -> Finding {
    let name = folder.display();
    match state_folder::read(folder) {
        Ok(Some(state)) => {
            let drives = count(state.memory.drives.len() as f64, "drive");
            let age = duration(Hours::between(state.saved_at, Timestamp::now()));
            Finding::ok(Check::State, format!("{name} remembers {drives}, and was saved {age} ago."))
        }
        Ok(None) if is_saving == Some(true) => {
            Finding::unknown(Check::State, format!("The daemon saves its state, but not in {name}."))
                .mend("Give doctor the --state-dir that the daemon has.")
        }
        Ok(None) => Finding::warning(Check::State, format!("{name} holds no state yet.")).mend(
            "The service makes it at its first start. Started in any other way, the daemon needs serve.state_dir.",
        ),
        Err(fault) if fault.downcast_ref().is_some_and(is_denied) => {
            Finding::unknown(Check::State, format!("This user may not read {name}.")).mend("Run doctor as root.")
        }
        Err(fault) => Finding::problem(Check::State, format!("{fault:#}."))
            .mend("See that it is a folder on a sound disk. The daemon sets a bad file aside, and starts afresh."),
    }
}

fn writability(folder: &Path, is_saving: Option<bool>) -> Option<Finding> {
    let (name, word) = (
        folder.display(),
        shell_word(&folder.to_string_lossy()).into_owned(),
    );
    let problem = |text: String| Finding::problem(Check::State, text);

    // A file system that gives no size says nothing of its free space either.
    let space = rustix::fs::statvfs(folder)
        .ok()
        .filter(|space| space.f_blocks > 0);
    if space
        .as_ref()
        .is_some_and(|space| space.f_bavail.saturating_mul(space.f_frsize) < LEAST_FREE_BYTES)
    {
        return Some(
            problem(format!("The file system of {name} is full.")).mend("Free some space there."),
        );
    }
    if is_saving == Some(true) {
        return None;
    }
    if space.is_some_and(|space| space.f_flag.contains(StatVfsMountFlags::RDONLY)) {
        return Some(
            problem(format!("{name} is read-only."))
                .mend("Point serve.state_dir at a folder that is not."),
        );
    }

    let owner = |path: &Path| path.metadata().ok().map(|file| file.uid());
    let owners = owner(folder).zip(owner(&folder.join("state.json")));
    let text = match is_saving {
        Some(false) => "The daemon cannot save its state.".to_owned(),
        _ if owners.is_some_and(|(of_folder, of_file)| of_folder != of_file && of_folder != 0) => {
            format!("The state in {name} belongs to another user than the folder does.")
        }
        _ => return None,
    };
    let finding =
        problem(text).mend("Give the folder to the daemon's user. Its log has the cause.");
    Some(finding.command(format!("chown -R {SERVICE_USER}: {word}")))
}

fn set_aside(folder: &Path) -> Option<Finding> {
    let is_set_aside = |name: &String| {
        [".corrupt-", ".newer-", ".unreadable-"]
            .iter()
            .any(|mark| name.contains(mark))
    };
    let files: Vec<String> = names_in(folder).into_iter().filter(is_set_aside).collect();
    (!files.is_empty()).then(|| {
        Finding::warning(
            Check::State,
            format!(
                "The daemon could not use {}, and started afresh.",
                some_of(files, 3)
            ),
        )
        .mend("Delete it; or, if it is from a newer release, upgrade and put it back.")
    })
}

/// As all of Unraid's root is.
#[cfg(target_os = "linux")]
fn is_in_memory(folder: &Path) -> bool {
    const TMPFS: u32 = 0x0102_1994;
    const RAMFS: u32 = 0x8584_58f6;
    rustix::fs::statfs(folder).is_ok_and(|system| [TMPFS, RAMFS].contains(&(system.f_type as u32)))
}

#[cfg(not(target_os = "linux"))]
fn is_in_memory(_folder: &Path) -> bool {
    false
}
