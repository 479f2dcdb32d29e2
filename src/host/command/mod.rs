//! Running a program that may hang, flood its output, or be impossible to kill.

mod guard;

use crate::facts::units::Hours;
use crate::read::text;
use crate::view::words;
use guard::Guard;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, Signal, kill_process_group};
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// A service's PATH, and an ordinary user's, often lack these.
const SYSTEM_FOLDERS: &str =
    "/usr/local/sbin:/usr/sbin:/sbin:/usr/local/zfs/bin:/usr/local/bin:/usr/bin:/bin";
/// The status of 100,000 drives is about 10 MiB.
const MAX_OUTPUT_BYTES: usize = 16 << 20;
const CHECK_EVERY: Timespec = Timespec {
    tv_sec: 0,
    tv_nsec: 50_000_000,
};
/// How long a killed child has to die before it is left among the stuck.
const TIME_TO_DIE: Duration = Duration::from_millis(200);

/// Children that outlived SIGKILL, by their job. A job is not started again while its child lives.
static STUCK: Mutex<BTreeMap<String, Child>> = Mutex::new(BTreeMap::new());
static STOPPING: AtomicBool = AtomicBool::new(false);
static RUNNING: AtomicUsize = AtomicUsize::new(0);

#[derive(Debug, thiserror::Error)]
pub enum RunError {
    #[error("cannot be run: {0}")]
    Io(#[from] io::Error),
    #[error("gave no answer in {}", words::duration(*.0))]
    TimedOut(Hours),
    #[error("is still hanging from an earlier run, and cannot be killed")]
    Stuck,
    #[error("printed more than the limit of {} MiB", MAX_OUTPUT_BYTES >> 20)]
    Flooded,
    #[error("was stopped for the shutdown")]
    Stopping,
}

pub struct Finished {
    pub status: ExitStatus,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    /// How it ended, and the first thing that it said of why.
    pub fn complaint(&self) -> String {
        let said = self.stderr.lines().find(|line| !line.trim().is_empty());
        format!(
            "failed ({}){}",
            self.status,
            said.map(|line| format!(": {:.200}", line.trim()))
                .unwrap_or_default()
        )
    }
}

fn search_path() -> OsString {
    let mut path = std::env::var_os("PATH")
        .filter(|path| !path.is_empty())
        .unwrap_or(SYSTEM_FOLDERS.into());
    path.push(":");
    path.push(SYSTEM_FOLDERS);
    path
}

/// The configured program, or else the first `name` in PATH and the system's folders.
pub fn find(name: &str, configured: Option<&Path>) -> Option<PathBuf> {
    let is_program = |path: &PathBuf| {
        path.metadata()
            .is_ok_and(|it| it.is_file() && it.permissions().mode() & 0o111 != 0)
    };
    match configured {
        Some(path) if path.components().count() > 1 => Some(path.to_owned()).filter(is_program),
        _ => {
            let (path, name) = (search_path(), configured.unwrap_or(Path::new(name)));
            std::env::split_paths(&path)
                .filter(|folder| folder.is_absolute())
                .map(|folder| folder.join(name))
                .find(is_program)
        }
    }
}

/// A command whose output depends on no locale, zone or setting of ours.
pub fn in_fixed_environment(program: &Path) -> Command {
    let mut command = Command::new(program);
    command
        .env_clear()
        .env("PATH", search_path())
        .env("LC_ALL", "C")
        .env("TZ", "UTC0");
    command
}

/// Kills the children that are running, and lets no more start.
pub fn stop_all() {
    STOPPING.store(true, Ordering::SeqCst);
    let deadline = Instant::now() + Duration::from_secs(1);
    while RUNNING.load(Ordering::SeqCst) > 0 && Instant::now() < deadline {
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// Runs `command` to its end or for `timeout`. `stdin` must fit in a pipe.
pub fn run(
    job: &str,
    command: &mut Command,
    stdin: &[u8],
    timeout: Hours,
) -> Result<Finished, RunError> {
    let stuck = || STUCK.lock().unwrap_or_else(PoisonError::into_inner);
    stuck().retain(|_, child| matches!(child.try_wait(), Ok(None)));
    if stuck().contains_key(job) {
        return Err(RunError::Stuck);
    }
    // The guard takes the place of standard input.
    let guard = if stdin.is_empty() {
        Guard::take(command.get_program(), job, timeout.duration())?
    } else {
        None
    };

    RUNNING.fetch_add(1, Ordering::SeqCst);
    let outcome = start(command, stdin, guard.as_ref()).and_then(|mut child| {
        let outcome = gather(&mut child, timeout);
        if outcome.is_err() && !kill(&mut child) {
            stuck().insert(job.to_owned(), child);
        }
        outcome
    });
    // The command keeps its standard input open, and with it the lock.
    command.stdin(Stdio::null());
    if let Some(guard) = guard {
        guard.release(outcome.is_ok());
    }
    RUNNING.fetch_sub(1, Ordering::SeqCst);
    outcome
}

fn start(command: &mut Command, stdin: &[u8], guard: Option<&Guard>) -> Result<Child, RunError> {
    if STOPPING.load(Ordering::SeqCst) {
        return Err(RunError::Stopping);
    }
    let input = guard.map_or(Ok(Stdio::piped()), Guard::as_stdin)?;
    // In a group of its own, so that what a wrapper script starts dies with it.
    let command = command
        .process_group(0)
        .stdin(input)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn()?;
    if let Some(mut pipe) = child
        .stdin
        .take()
        .filter(|pipe| rustix::io::ioctl_fionbio(pipe, true).is_ok())
    {
        // A child that does not read it is within its rights.
        let _ = pipe.write_all(stdin);
    }
    Ok(child)
}

/// Whether it died.
fn kill(child: &mut Child) -> bool {
    let _ = kill_process_group(Pid::from_child(child), Signal::KILL);
    let deadline = Instant::now() + TIME_TO_DIE;
    while matches!(child.try_wait(), Ok(None)) {
        if Instant::now() > deadline {
            return false;
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    true
}

fn gather(child: &mut Child, timeout: Hours) -> Result<Finished, RunError> {
    let deadline = Instant::now() + timeout.duration();
    let pipes = [
        child.stdout.take().map(OwnedFd::from),
        child.stderr.take().map(OwnedFd::from),
    ];
    let mut open: Vec<(usize, File)> = pipes
        .into_iter()
        .flatten()
        .map(File::from)
        .enumerate()
        .collect();
    let (mut outputs, mut chunk) = ([Vec::new(), Vec::new()], [0; 8192]);
    let mut nap = Duration::from_micros(50);
    loop {
        // Before the poll, so that all it wrote is in the pipes by then.
        let ended = child.try_wait()?;
        let mut waiting: Vec<PollFd> = open
            .iter()
            .map(|(_, pipe)| PollFd::new(pipe, PollFlags::IN))
            .collect();
        if !waiting.is_empty() && poll(&mut waiting, Some(&CHECK_EVERY)).is_err() && ended.is_some()
        {
            continue;
        }
        match (
            waiting.iter().rposition(|pipe| !pipe.revents().is_empty()),
            ended,
        ) {
            (Some(index), _) => match open[index].1.read(&mut chunk)? {
                0 => drop(open.remove(index)),
                count => outputs[open[index].0].extend_from_slice(&chunk[..count]),
            },
            // Something that it left behind may hold the pipes open.
            (None, Some(status)) => {
                let [stdout, stderr] = outputs.map(|bytes| text::decode(&bytes));
                return Ok(Finished {
                    status,
                    stdout,
                    stderr,
                });
            }
            (None, None) if open.is_empty() => {
                std::thread::sleep(nap);
                nap = (nap * 2).min(Duration::from_millis(50));
            }
            (None, None) => {}
        }
        if outputs[0].len() + outputs[1].len() > MAX_OUTPUT_BYTES {
            return Err(RunError::Flooded);
        } else if STOPPING.load(Ordering::SeqCst) {
            return Err(RunError::Stopping);
        } else if Instant::now() > deadline {
            return Err(RunError::TimedOut(timeout));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shell(job: &str, script: &str) -> Result<Finished, RunError> {
        run(
            job,
            in_fixed_environment(Path::new("/bin/sh")).args(["-c", script]),
            b"in",
            Hours::from_seconds(20.0),
        )
    }

    #[test]
    fn a_child_gets_its_input_and_a_fixed_locale() {
        let done = shell(
            "echo",
            "cat; echo \" $LC_ALL $HOME\"; echo oops >&2; exit 3",
        )
        .unwrap();
        assert_eq!(
            (done.stdout.as_str(), done.status.code()),
            ("in C \n", Some(3))
        );
        assert!(done.complaint().ends_with(": oops"));
    }

    #[test]
    fn a_job_waits_for_its_unkillable_child_and_then_reaps_it() {
        let mut child = Command::new("cat").stdin(Stdio::piped()).spawn().unwrap();
        let keeps_it_alive = child.stdin.take();
        STUCK.lock().unwrap().insert("stuck".into(), child);
        assert!(matches!(shell("stuck", "true"), Err(RunError::Stuck)));
        assert!(shell("another", "true").is_ok());
        drop(keeps_it_alive);
        let recovers = (0..2000).any(|_| {
            std::thread::sleep(Duration::from_millis(5));
            shell("stuck", "true").is_ok()
        });
        assert!(recovers);
    }
}
