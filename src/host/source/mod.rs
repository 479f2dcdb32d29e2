//! Getting the tools' output: from the live system, from a capture, or from the built-in demo.
//!
//! Each [`Source`] gives the same [`Raw`] text, so that all three run the same code from there on.
//!
//! - `live` runs `zpool`. `devices` then finds the disk behind each leaf and `wiring` its bay, and
//!   the `poller` has `smartctl` ask the drives that are due. `spare_agent` looks for ZED, and
//!   `kstat` has the kernel's word for when `zpool` does not answer.
//! - `capture` reads and writes a directory of that output, and `anonymize` makes it fit to share.
//! - `demo` is a made-up NAS with a past.

mod anonymize;
mod capture;
pub mod demo;
mod devices;
mod guids;
mod kstat;
mod live;
mod poller;
mod smartctl;
pub mod spare_agent;
pub mod wiring;

pub use anonymize::anonymize;
pub use capture::Capture;
pub use kstat::{KernelStates, kernel_states};
pub use live::{Live, PollScope};

use crate::read::config::Config;
use crate::read::raw::{Failure, Origin, Raw};
use std::path::{Path, PathBuf};
use std::time::Duration;

pub enum Source {
    Live(Box<Live>),
    /// A capture directory or one status file, read anew each time.
    Path(PathBuf),
    /// Standard input, which can be read only once.
    Piped(Box<Raw>),
    Demo,
}

impl Source {
    /// With no capture, it is the live system, which waits for SMART as long as `patience` allows.
    pub fn open(
        capture: Option<&Path>,
        config: &Config,
        patience: Option<Duration>,
    ) -> Result<Self, Failure> {
        match capture {
            Some(path) => Self::from_path(path),
            None => Ok(Self::Live(Box::new(Live::new(config, patience)?))),
        }
    }

    /// `-` is standard input.
    pub fn from_path(path: &Path) -> Result<Self, Failure> {
        if path == Path::new("-") {
            return capture::read_stdin().map(|raw| Self::Piped(Box::new(raw)));
        }
        Ok(Self::Path(path.to_owned()))
    }

    pub fn as_live(&self) -> Option<&Live> {
        match self {
            Self::Live(live) => Some(live),
            _ => None,
        }
    }

    pub fn origin(&self) -> Origin {
        match self {
            Self::Live(_) => Origin::Live,
            Self::Path(_) | Self::Piped(_) => Origin::Capture,
            Self::Demo => Origin::Demo,
        }
    }

    pub fn read(&mut self, config: &Config) -> Result<Raw, Failure> {
        match self {
            Self::Live(live) => live.read(config),
            Self::Path(path) => capture::read(path),
            Self::Piped(raw) => Ok(Raw::clone(raw)),
            Self::Demo => Ok(demo::read()),
        }
    }
}
