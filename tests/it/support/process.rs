//! A child process of a test.

use super::{assert_lacks, eventually};
use rustix::process::{Pid, Signal, kill_process};
use std::process::{Child, Command, ExitStatus, Stdio};
use tempfile::NamedTempFile;

/// A child that is stopped when dropped, and whose log is shown if the test fails.
///
/// A panic in its log fails the test. A debug build outlives the panic of a thread, and a test that
/// expects nothing to happen would be content with that.
pub struct Process {
    child: Child,
    log: NamedTempFile,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let log = NamedTempFile::new().unwrap();
        let file = log.reopen().unwrap();
        let child = command
            .stdin(Stdio::null())
            .stdout(file.try_clone().unwrap())
            .stderr(file)
            .spawn()
            .unwrap_or_else(|error| panic!("{:?}: {error}", command.get_program()));
        Self { child, log }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn log(&self) -> String {
        let bytes = std::fs::read(self.log.path()).unwrap();
        String::from_utf8_lossy(&bytes).into_owned()
    }

    /// Waits for the port in the log that follows `lead`.
    pub fn port_after(&self, lead: &str) -> u16 {
        eventually("a port in the log", || {
            let log = self.log();
            let (_, rest) = log.split_once(lead)?;
            // Until something follows the digits, more of them may come.
            let (digits, _) = rest.split_once(|next: char| !next.is_ascii_digit())?;
            digits.parse().ok()
        })
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    pub fn end(&mut self, signal: Signal) -> ExitStatus {
        self.signal(signal);
        eventually("the process to end", || self.child.try_wait().unwrap())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", self.log());
        }
        if self.child.try_wait().unwrap().is_none() {
            self.end(Signal::TERM);
        }
        if !std::thread::panicking() {
            assert_lacks(&self.log(), "panicked at");
        }
    }
}

/// Lets libfaketime's variables move the wall clock of `command`. Its monotonic clock stays true.
pub fn preload_faketime(command: &mut Command) -> &mut Command {
    let architecture = std::env::consts::ARCH;
    let library = format!("/usr/lib/{architecture}-linux-gnu/faketime/libfaketimeMT.so.1");
    command
        .env("LD_PRELOAD", library)
        .env("FAKETIME_DONT_FAKE_MONOTONIC", "1")
        .env("FAKETIME_FORCE_MONOTONIC_FIX", "0")
}
