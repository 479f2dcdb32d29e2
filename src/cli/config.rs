//! Which config a command runs with.

use super::args::{Cli, Command};
use crate::host::files;
use crate::read::config::Config;
use anyhow::Result;
use std::fs::File;
use std::path::{Path, PathBuf};
use tracing::warn;

const SYSTEM_CONFIGS: [&str; 2] = [
    "/etc/zpool-risk/config.toml",
    "/usr/local/etc/zpool-risk/config.toml",
];

/// The system's config describes this machine, so it applies only to commands about this machine.
pub fn path(cli: &Cli) -> Option<PathBuf> {
    if cli.config.is_some() || !is_about_this_machine(&cli.command) {
        return cli.config.clone();
    }
    let path = SYSTEM_CONFIGS
        .iter()
        .map(PathBuf::from)
        .find(|path| path.exists())?;

    // It may hold secrets, and a report needs no root.
    if matches!(cli.command, Command::Report(_) | Command::History(_))
        && let Err(denied) = File::open(&path)
    {
        warn!("{}: {denied}; the defaults are used", path.display());
        return None;
    }
    Some(path)
}

fn is_about_this_machine(command: &Command) -> bool {
    match command {
        Command::Serve(serve) => serve.source.is_live(),
        Command::Report(report) => report.input.source.is_live(),
        Command::Check(check) => check.source.is_live(),
        Command::Capture(capture) => capture.from.is_none(),
        Command::History(history) => history.state_dir.is_none() && !history.demo,
        Command::Doctor(_) | Command::TestNotify { .. } | Command::Forget { .. } => true,
        Command::Drive(_)
        | Command::Calc(_)
        | Command::Import(_)
        | Command::Completions { .. }
        | Command::Man { .. } => false,
    }
}

pub fn load(command: &Command, path: Option<&Path>) -> Result<Config> {
    let config = match command {
        // It reads the config itself, since a bad one is among the things that it looks for.
        Command::Doctor(_) => Config::default(),
        _ => files::load_config_or_defaults(path)?,
    };
    for warning in config.warnings() {
        warn!("{warning}");
    }
    Ok(config)
}
