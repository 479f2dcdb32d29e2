//! A receiver that is a command.

use super::settings::DEFAULT_TIMEOUT;
use super::undelivered::{Undelivered, failed};
use crate::host::command;
use crate::read::config::{Receiver, Secret};
use crate::view::message::form::program::{environment, standard_input};
use crate::view::message::letter::Letter;
use std::process::Command;

pub fn run(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    let Some(mut command) = command_for(receiver, letter) else {
        return Ok(());
    };
    let name = format!("notify {}", receiver.name);
    let input = standard_input(letter);
    let timeout = receiver.timeout.unwrap_or(DEFAULT_TIMEOUT);

    match command::run(&name, &mut command, input.as_bytes(), timeout) {
        Ok(done) if done.status.success() => Ok(()),
        // What it printed may quote its arguments.
        Ok(done) => Err(failed(format!("its command failed ({})", done.status))),
        Err(error) => Err(failed(format!("its command {error}"))),
    }
}

fn command_for(receiver: &Receiver, letter: &Letter) -> Option<Command> {
    let (Secret(program), arguments) = receiver.command.split_first()?;
    let mut command = Command::new(program);
    for Secret(argument) in arguments {
        // Only a whole argument is replaced: inside a script, the title could become code.
        if argument == "{title}" {
            command.arg(letter.title());
        } else {
            command.arg(argument);
        }
    }

    // Only the daemon speaks to systemd.
    command.env_remove("NOTIFY_SOCKET");
    command.envs(environment(letter));
    Some(command)
}
