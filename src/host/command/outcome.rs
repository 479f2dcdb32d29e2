//! How a run ended.

use crate::facts::units::Hours;
use crate::view::numbers;
use std::io;
use std::process::ExitStatus;

/// The status of 100,000 drives is about 10 MiB.
pub const MAX_OUTPUT_BYTES: usize = 16 << 20;

/// Each reads on from the program's name.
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
