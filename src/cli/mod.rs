//! From arguments to an exit code.
//!
//! `args` is the command line. This file chooses the config, calls the command, and turns its error
//! into one line and an exit code. The commands share `io` and the `log`.

mod args;
mod calc;
mod capture;
mod daemon;
mod doctor;
mod drive;
mod import;
mod io;
mod log;
mod report;
mod requests;

use crate::host::files;
use crate::read::config::Config;
use crate::view::nagios::{self, Status};
use anyhow::{Context, Result};
use args::{Cli, Command};
use clap::{CommandFactory, Parser};
use clap_complete::Shell;
use io::print;
use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use tracing::{error, warn};

/// As clap has it, so that a script can tell a mistyped command from one that failed.
const BAD_USAGE: u8 = 2;

/// The first that exists is used.
const SYSTEM_CONFIGS: [&str; 2] = [
    "/etc/zpool-risk/config.toml",
    "/usr/local/etc/zpool-risk/config.toml",
];

/// Runs the `zpool-risk` command with these arguments, of which the first is the program's name.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let arguments: Vec<OsString> = arguments.into_iter().collect();
    let cli = match Cli::try_parse_from(&arguments) {
        Ok(cli) => cli,
        Err(usage) => return show_usage(&usage, &arguments),
    };
    log::start(matches!(cli.command, Command::Serve(_)));

    let is_check = matches!(cli.command, Command::Check(_));
    match dispatch(cli) {
        Ok(code) => code,
        // To Nagios, 1 would mean a warning, and the cause must be on standard output.
        Err(fault) if is_check => unknown_to_nagios(&format!("{fault:#}")),
        Err(fault) => {
            error!("{fault:#}");
            ExitCode::FAILURE
        }
    }
}

fn dispatch(cli: Cli) -> Result<ExitCode> {
    let config_path = config_path(&cli);
    let config = load_config(&cli.command, config_path.as_deref())?;

    match cli.command {
        Command::Check(arguments) => return report::check(&arguments, &config),
        Command::Doctor(arguments) => return doctor::run(arguments, config_path),
        Command::Serve(arguments) => daemon::serve(arguments, config, config_path),
        Command::Report(arguments) => report::run(&arguments, &config),
        Command::Summary(arguments) => report::summary(arguments, &config),
        Command::History(arguments) => daemon::history(&arguments, &config),
        Command::Capture(arguments) => capture::run(&arguments, &config),
        Command::Drive(arguments) => drive::run(&arguments, &config),
        Command::Calc(arguments) => calc::run(arguments, &config),
        Command::Import(arguments) => import::run(&arguments),
        Command::TestNotify { receiver } => daemon::test_notify(receiver.as_deref(), &config),
        Command::Mute(arguments) => requests::mute(arguments, &config),
        Command::Unmute { name, state } => requests::unmute(name, &state, &config),
        Command::Forget { pool, state } => requests::forget(pool, &state, &config),
        Command::Completions { shell } => print_completions(shell),
        Command::Man { directory } => write_man_pages(&directory),
    }?;
    Ok(ExitCode::SUCCESS)
}

/// To clap, `--help` and `--version` are errors too.
fn show_usage(usage: &clap::Error, arguments: &[OsString]) -> ExitCode {
    let _ = usage.print();
    if !usage.use_stderr() {
        return ExitCode::SUCCESS;
    }

    let commands = Cli::command();
    let is_a_command = |word: &&OsString| commands.find_subcommand(word).is_some();
    let command = arguments.iter().skip(1).find(is_a_command);
    if command.is_some_and(|name| name == "check") {
        // To Nagios, 2 would mean critical.
        return unknown_to_nagios(usage.to_string().lines().next().unwrap_or_default());
    }
    ExitCode::from(BAD_USAGE)
}

fn unknown_to_nagios(cause: &str) -> ExitCode {
    let _ = print(&(nagios::line(Status::Unknown, cause) + "\n"));
    ExitCode::from(Status::Unknown as u8)
}

fn print_completions(shell: Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "zpool-risk", &mut script);
    print(&String::from_utf8_lossy(&script))
}

fn write_man_pages(directory: &Path) -> Result<()> {
    clap_mangen::generate_to(Cli::command(), directory)
        .with_context(|| directory.display().to_string())
}

/// The system's config describes this machine, so it applies only to commands about this machine.
fn config_path(cli: &Cli) -> Option<PathBuf> {
    if cli.config.is_some() || !is_about_this_machine(&cli.command) {
        return cli.config.clone();
    }
    let path = SYSTEM_CONFIGS
        .iter()
        .map(PathBuf::from)
        .find(|path| path.exists())?;

    // It may hold secrets, and a report needs no root.
    if matches!(
        cli.command,
        Command::Report(_) | Command::Summary(_) | Command::History(_)
    ) && let Err(denied) = File::open(&path)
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
        Command::Check(input) | Command::Summary(input) => input.source.is_live(),
        Command::Capture(capture) => capture.from.is_none(),
        Command::History(history) => history.state_dir.is_none() && !history.demo,
        Command::Doctor(_)
        | Command::TestNotify { .. }
        | Command::Mute(_)
        | Command::Unmute { .. }
        | Command::Forget { .. } => true,
        Command::Drive(_)
        | Command::Calc(_)
        | Command::Import(_)
        | Command::Completions { .. }
        | Command::Man { .. } => false,
    }
}

fn load_config(command: &Command, path: Option<&Path>) -> Result<Config> {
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
