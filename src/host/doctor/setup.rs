//! What all the checks share: the options, the config and the machine.

use super::host::Host;
use crate::read::config::{Config, DEFAULT_LISTEN};
use std::path::PathBuf;

pub struct Options {
    pub config_path: Option<PathBuf>,
    /// The capture that stands in for the live system.
    pub from: Option<PathBuf>,
    pub listen: Option<String>,
    pub state_dir: Option<PathBuf>,
    pub may_wake_drives: bool,
    pub sends_tests: bool,
}

pub struct Setup {
    /// Where none was given, the config's setting is in its place.
    pub options: Options,
    pub config: Config,
    pub host: Host,
}

impl Setup {
    pub fn new(given: Options, config: Config) -> Self {
        let options = Options {
            from: given.from.or(config.serve.from.clone()),
            listen: given.listen.or(config.serve.listen.clone()),
            state_dir: given.state_dir.or(config.serve.state_dir.clone()),
            ..given
        };
        Self {
            host: Host::at(&config.zpool.system_root),
            options,
            config,
        }
    }

    /// If so, this may be a container, whose files say nothing of the NAS.
    pub fn reads_a_capture(&self) -> bool {
        self.options.from.is_some()
    }

    pub fn listen_address(&self) -> &str {
        self.options.listen.as_deref().unwrap_or(DEFAULT_LISTEN)
    }
}
