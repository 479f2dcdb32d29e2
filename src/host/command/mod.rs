//! Running a program that may hang, flood its output, or be impossible to kill.
//!
//! `program` finds it and fixes its environment. [`run`] starts it, and reads its pipes until it
//! ends or its time is up. A child that waits for a dead disk survives SIGKILL, and one more at each
//! refresh would fill the process table. So each job has at most one: `STUCK` sees to that within
//! this process, and `guard` across processes.

mod guard;
mod program;

pub use program::{find, in_fixed_environment, is_program};

use crate::facts::units::Hours;
use crate::read::text;
use crate::view::numbers;
use guard::Guard;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, Signal, kill_process_group};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// How long a killed child has to die before it is left among the stuck.
const TIME_TO_DIE: Duration = Duration::from_millis(200);
/// Enough for each run to notice the shutdown, and to give its child the time to die.
const TIME_TO_STOP: Duration = Duration::from_secs(1);
/// A child that has closed its pipes is usually about to end, so the naps begin short and double.
const FIRST_NAP: Duration = Duration::from_micros(50);
const LONGEST_NAP: Duration = Duration::from_millis(50);
/// So that a timeout or a shutdown is noticed soon, though the child prints nothing.
const LONGEST_POLL: Timespec = Timespec {
    tv_sec: 0,
    tv_nsec: 50_000_000,
};
/// The status of 100,000 drives is about 10 MiB.
const MAX_OUTPUT_BYTES: usize = 16 << 20;

/// Children that outlived SIGKILL, by their job. A job is not started again while its child lives.
static STUCK: Mutex<BTreeMap<String, Child>> = Mutex::new(BTreeMap::new());
/// Set for good by [`stop_all`], which then waits for `RUNNING`, the number of runs under way, to
/// reach zero.
static STOPPING: AtomicBool = AtomicBool::new(false);
static RUNNING: AtomicUsize = AtomicUsize::new(0);

/// Why a run did not come to its end. Each message reads on from the program's name.
#[derive(Debug, thiserror::Error)]
pub enum RunError {
    #[error("cannot be run: {0}")]
    Io(#[from] io::Error),
    #[error("gave no answer in {}", numbers::duration(*.0))]
    TimedOut(Hours),
    #[error("is still hanging from an earlier run, and cannot be killed")]
    Stuck,
    #[error("printed more than the limit of {} MiB", MAX_OUTPUT_BYTES >> 20)]
    Flooded,
    #[error("was stopped for the shutdown")]
    Stopping,
}

/// A run that ended by itself, with whatever status.
pub struct Finished {
    pub status: ExitStatus,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    /// How it ended, and the first thing that it said of why.
    pub fn complaint(&self) -> String {
        match self.stderr.lines().find(|line| !line.trim().is_empty()) {
            Some(line) => format!("failed ({}): {:.200}", self.status, line.trim()),
            None => format!("failed ({})", self.status),
        }
    }
}

/// Runs `command` to its end or for `timeout`. `stdin` must fit in a pipe.
///
/// `job` names what must not pile up. While a child of that name is stuck, the run fails at once,
/// and other jobs go on.
pub fn run(
    job: &str,
    command: &mut Command,
    stdin: &[u8],
    timeout: Hours,
) -> Result<Finished, RunError> {
    if is_stuck(job) {
        return Err(RunError::Stuck);
    }
    // The guard takes the place of standard input.
    let guard = if stdin.is_empty() {
        Guard::take(command.get_program(), job, timeout.duration())?
    } else {
        None
    };

    RUNNING.fetch_add(1, Ordering::SeqCst);
    let outcome =
        start(command, stdin, guard.as_ref()).and_then(|child| see_through(job, child, timeout));

    // The command keeps its standard input open, and with it the lock.
    command.stdin(Stdio::null());
    if let Some(guard) = guard {
        guard.release(outcome.is_ok());
    }
    RUNNING.fetch_sub(1, Ordering::SeqCst);
    outcome
}

/// Kills the children that are running, and lets no more start.
pub fn stop_all() {
    STOPPING.store(true, Ordering::SeqCst);
    let deadline = Instant::now() + TIME_TO_STOP;
    while RUNNING.load(Ordering::SeqCst) > 0 && Instant::now() < deadline {
        std::thread::sleep(Duration::from_millis(5));
    }
}

fn stuck_children() -> MutexGuard<'static, BTreeMap<String, Child>> {
    STUCK.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Also reaps the stuck children that have died since.
fn is_stuck(job: &str) -> bool {
    let mut children = stuck_children();
    children.retain(|_, child| is_alive(child));
    children.contains_key(job)
}

fn is_alive(child: &mut Child) -> bool {
    matches!(child.try_wait(), Ok(None))
}

fn start(command: &mut Command, stdin: &[u8], guard: Option<&Guard>) -> Result<Child, RunError> {
    if STOPPING.load(Ordering::SeqCst) {
        return Err(RunError::Stopping);
    }

    let input = guard.map_or(Ok(Stdio::piped()), Guard::as_stdin)?;
    // In a group of its own, so that what a wrapper script starts dies with it.
    let mut child = command
        .process_group(0)
        .stdin(input)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()?;

    // Without blocking, since a child that does not read it is within its rights.
    if let Some(mut pipe) = child.stdin.take()
        && rustix::io::ioctl_fionbio(&pipe, true).is_ok()
    {
        let _ = pipe.write_all(stdin);
    }
    Ok(child)
}

/// Afterwards the child has ended, or is among the stuck.
fn see_through(job: &str, mut child: Child, timeout: Hours) -> Result<Finished, RunError> {
    let outcome = read_to_end(&mut child, timeout);
    if outcome.is_err() && !kill(&mut child) {
        stuck_children().insert(job.to_owned(), child);
    }
    outcome
}

fn read_to_end(child: &mut Child, timeout: Hours) -> Result<Finished, RunError> {
    let deadline = Instant::now() + timeout.duration();
    let mut pipes = Pipes::of(child);
    let mut nap = FIRST_NAP;

    loop {
        // Before the poll, so that all it wrote is in the pipes by then.
        let exit = child.try_wait()?;
        let ready = match pipes.poll() {
            Ok(ready) => ready,
            // An interrupted poll does not show that the pipes are empty.
            Err(_) if exit.is_some() => continue,
            Err(_) => None,
        };

        if let Some(pipe) = ready {
            pipe.read_some()?;
        } else if let Some(status) = exit {
            // Not waiting for the pipes to close: something that it left behind may hold them.
            return Ok(pipes.finish(status));
        } else if pipes.are_closed() {
            std::thread::sleep(nap);
            nap = (nap * 2).min(LONGEST_NAP);
        }

        if pipes.bytes_read() > MAX_OUTPUT_BYTES {
            return Err(RunError::Flooded);
        } else if STOPPING.load(Ordering::SeqCst) {
            return Err(RunError::Stopping);
        } else if Instant::now() > deadline {
            return Err(RunError::TimedOut(timeout));
        }
    }
}

/// Whether it died.
fn kill(child: &mut Child) -> bool {
    let _ = kill_process_group(Pid::from_child(child), Signal::KILL);
    let deadline = Instant::now() + TIME_TO_DIE;
    while is_alive(child) {
        if Instant::now() > deadline {
            return false;
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    true
}

/// A child's standard output and error. They are read side by side, since a child that fills the
/// one that is not being read would wait for ever.
struct Pipes {
    stdout: Pipe,
    stderr: Pipe,
}

struct Pipe {
    /// `None` once the child has closed it.
    file: Option<File>,
    bytes: Vec<u8>,
}

impl Pipes {
    fn of(child: &mut Child) -> Self {
        Self {
            stdout: Pipe::new(child.stdout.take().map(OwnedFd::from)),
            stderr: Pipe::new(child.stderr.take().map(OwnedFd::from)),
        }
    }

    /// Waits a moment for a pipe that can be read without blocking.
    fn poll(&mut self) -> io::Result<Option<&mut Pipe>> {
        if self.are_closed() {
            return Ok(None);
        }

        let pipes = [&mut self.stderr, &mut self.stdout];
        let files = pipes.iter().filter_map(|pipe| pipe.file.as_ref());
        let mut watched: Vec<PollFd> = files.map(|file| PollFd::new(file, PollFlags::IN)).collect();
        poll(&mut watched, Some(&LONGEST_POLL))?;

        let ready = watched.iter().position(|file| !file.revents().is_empty());
        let mut open = pipes.into_iter().filter(|pipe| pipe.file.is_some());
        Ok(ready.and_then(|index| open.nth(index)))
    }

    fn are_closed(&self) -> bool {
        self.stdout.file.is_none() && self.stderr.file.is_none()
    }

    fn bytes_read(&self) -> usize {
        self.stdout.bytes.len() + self.stderr.bytes.len()
    }

    fn finish(self, status: ExitStatus) -> Finished {
        Finished {
            status,
            stdout: text::decode(&self.stdout.bytes),
            stderr: text::decode(&self.stderr.bytes),
        }
    }
}

impl Pipe {
    fn new(descriptor: Option<OwnedFd>) -> Self {
        Self {
            file: descriptor.map(File::from),
            bytes: Vec::new(),
        }
    }

    fn read_some(&mut self) -> io::Result<()> {
        let Some(file) = &mut self.file else {
            return Ok(());
        };
        let mut chunk = [0; 8192];
        match file.read(&mut chunk)? {
            0 => self.file = None,
            count => self.bytes.extend_from_slice(&chunk[..count]),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::path::Path;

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
