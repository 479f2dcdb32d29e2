//! From arguments to an exit code.

mod args;
mod doctor;
mod history;
mod log;
mod pools;
mod tools;

use crate::host::files;
use crate::read::config::Config;
use crate::view::nagios::{self, Status};
use anyhow::{Context, Result};
use args::{Cli, Command};
use clap::{CommandFactory, Parser};
use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use tracing::{error, warn};

const SYSTEM_CONFIGS: [&str; 2] = [
    "/etc/zpool-risk/config.toml",
    "/usr/local/etc/zpool-risk/config.toml",
];

/// Runs the `zpool-risk` command with these arguments, of which the first is the program's name.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let arguments: Vec<OsString> = arguments.into_iter().collect();
    let cli = match Cli::try_parse_from(&arguments) {
        Ok(cli) => cli,
        Err(usage) => return refuse_usage(&usage, &arguments),
    };
    log::start(matches!(cli.command, Command::Serve(_)));
    let is_check = matches!(cli.command, Command::Check(_));
    match dispatch(cli) {
        Ok(code) => code,
        Err(fault) if is_check => unknown_to_nagios(&format!("{fault:#}")),
        Err(fault) => {
            error!("{fault:#}");
            ExitCode::FAILURE
        }
    }
}

fn refuse_usage(usage: &clap::Error, arguments: &[OsString]) -> ExitCode {
    let _ = usage.print();
    let commands = Cli::command();
    let command = arguments
        .iter()
        .skip(1)
        .find(|word| commands.find_subcommand(word).is_some());
    match usage.use_stderr() {
        false => ExitCode::SUCCESS,
        // To Nagios, 2 would mean critical.
        true if command.is_some_and(|name| name == "check") => {
            unknown_to_nagios(usage.to_string().lines().next().unwrap_or_default())
        }
        true => ExitCode::from(2),
    }
}

fn unknown_to_nagios(cause: &str) -> ExitCode {
    let _ = print(&(nagios::line(Status::Unknown, cause) + "\n"));
    ExitCode::from(Status::Unknown as u8)
}

/// The system's config describes this machine, so it applies only to commands about this machine.
fn config_path(cli: &Cli) -> Option<PathBuf> {
    let source = match &cli.command {
        Command::Serve(it) => &it.source,
        Command::Report(it) => &it.input.source,
        Command::Check(it) => &it.source,
        Command::Capture(it) => &it.source(),
        Command::History(history) if history.state_dir.is_none() => &args::From {
            from: None,
            demo: history.demo,
        },
        Command::Doctor(_) | Command::TestNotify { .. } | Command::Forget { .. } => &args::From {
            from: None,
            demo: false,
        },
        _ => return cli.config.clone(),
    };
    if cli.config.is_some() || source.from.is_some() || source.demo {
        return cli.config.clone();
    }
    let path = SYSTEM_CONFIGS
        .iter()
        .map(PathBuf::from)
        .find(|path| path.exists())?;
    // It may hold secrets, and a report needs no root.
    if let (Command::Report(_) | Command::History(_), Err(denied)) =
        (&cli.command, std::fs::File::open(&path))
    {
        warn!("{}: {denied}; the defaults are used", path.display());
        return None;
    }
    Some(path)
}

fn dispatch(cli: Cli) -> Result<ExitCode> {
    let path = config_path(&cli);
    let config = match cli.command {
        // It reads the config itself, since a bad one is among the things that it looks for.
        Command::Doctor(_) => Config::default(),
        _ => path
            .as_deref()
            .map_or_else(|| Ok(Config::default()), files::load_config)?,
    };
    config
        .warnings()
        .iter()
        .for_each(|warning| warn!("{warning}"));
    match cli.command {
        Command::Check(it) => return pools::check(&it, &config),
        Command::Doctor(doctor) => return doctor.run(path),
        Command::Serve(it) => pools::serve(it, config, path),
        Command::Report(it) => pools::report(&it, &config),
        Command::History(arguments) => history::history(&arguments, &config),
        Command::Capture(it) => pools::capture(&it, &config),
        Command::Forget { pool, state_dir } => pools::forget(&pool, state_dir, &config),
        Command::Drive(it) => tools::drive(&it, &config),
        Command::Calc(it) => tools::calc(it, &config),
        Command::Import(it) => tools::import(&it),
        Command::TestNotify { receiver } => tools::test_notify(receiver.as_deref(), &config),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "zpool-risk", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
        Command::Man { folder } => clap_mangen::generate_to(Cli::command(), &folder)
            .with_context(|| folder.display().to_string()),
    }?;
    Ok(ExitCode::SUCCESS)
}

/// Colour is kept only on a terminal, and a reader that has had enough is no error.
fn print(text: &str) -> Result<()> {
    let stdout = io::stdout().lock();
    let outcome = if text.contains('\x1b') {
        anstream::AutoStream::auto(stdout).write_all(text.as_bytes())
    } else {
        { stdout }.write_all(text.as_bytes())
    };
    match outcome {
        Err(fault) if fault.kind() != io::ErrorKind::BrokenPipe => {
            Err(fault).context("standard output")
        }
        _ => Ok(()),
    }
}

fn print_or_save(text: &str, output: Option<&Path>) -> Result<()> {
    let Some(path) = output.filter(|path| *path != Path::new("-")) else {
        return print(text);
    };
    let plain = anstream::adapter::strip_str(text).to_string();
    crate::host::atomic_file::write(path, plain.as_bytes())
        .with_context(|| path.display().to_string())
}
