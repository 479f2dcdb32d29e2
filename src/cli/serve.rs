//! The `serve` command.

use super::args;
use super::input::open_source;
use crate::daemon::{self, Options};
use crate::read::config::Config;
use anyhow::Result;
use std::path::PathBuf;
use std::time::Duration;

/// How long a refresh waits for SMART. Slower drives show at the next one.
const SMART_PATIENCE: Duration = Duration::from_millis(1500);

pub fn run(arguments: args::Serve, config: Config, config_path: Option<PathBuf>) -> Result<()> {
    let mut choice = arguments.source;
    choice.from = choice.from.or(config.serve.from.clone());
    let source = open_source(&choice, &config, Some(SMART_PATIENCE))?;

    let options = Options {
        config: config_path,
        listen: arguments.listen,
        interval: arguments.interval,
        state_dir: arguments.state_dir,
        web_config: arguments.web_config,
    };
    daemon::serve(source, config, options)
}
