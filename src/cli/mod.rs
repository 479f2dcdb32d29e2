//! From arguments to an exit code.
//!
//! `args` is the command line, and `config` chooses the config file for it. Each command has the
//! file of its name; `report` also has `check`. They share `input`, `output` and the `log`.

mod args;
mod calc;
mod capture;
mod config;
mod doctor;
mod drive;
mod forget;
mod history;
mod import;
mod input;
mod log;
mod output;
mod report;
mod serve;
mod test_notify;

use crate::view::nagios::{self, Status};
use anyhow::{Context, Result};
use args::{Cli, Command};
use clap::{CommandFactory, Parser};
use clap_complete::Shell;
use output::print;
use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;
use tracing::error;

const BAD_USAGE: u8 = 2;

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
        Err(fault) if is_check => unknown_to_nagios(&format!("{fault:#}")),
        Err(fault) => {
            error!("{fault:#}");
            ExitCode::FAILURE
        }
    }
}

fn dispatch(cli: Cli) -> Result<ExitCode> {
    let config_path = config::path(&cli);
    let config = config::load(&cli.command, config_path.as_deref())?;

    match cli.command {
        Command::Check(arguments) => return report::check(&arguments, &config),
        Command::Doctor(arguments) => return doctor::run(arguments, config_path),
        Command::Serve(arguments) => serve::run(arguments, config, config_path),
        Command::Report(arguments) => report::run(&arguments, &config),
        Command::History(arguments) => history::run(&arguments, &config),
        Command::Capture(arguments) => capture::run(&arguments, &config),
        Command::Drive(arguments) => drive::run(&arguments, &config),
        Command::Calc(arguments) => calc::run(arguments, &config),
        Command::Import(arguments) => import::run(&arguments),
        Command::TestNotify { receiver } => test_notify::run(receiver.as_deref(), &config),
        Command::Forget { pool, state_dir } => forget::run(&pool, state_dir.as_deref(), &config),
        Command::Completions { shell } => print_completions(shell),
        Command::Man { folder } => write_man_pages(&folder),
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

fn write_man_pages(folder: &Path) -> Result<()> {
    clap_mangen::generate_to(Cli::command(), folder).with_context(|| folder.display().to_string())
}
