//! A receiver that is a command.

use super::{DEFAULT_TIMEOUT, Undelivered, failed};
use crate::host::command;
use crate::read::config::Receiver;
use crate::view::message::Letter;
use serde_json::Value;
use std::process::Command;

/// A field as an environment variable's value. A list is its words.
fn as_text(field: &Value) -> String {
    match field {
        Value::Array(items) => items.iter().map(as_text).collect::<Vec<_>>().join(" "),
        other => other.as_str().unwrap_or_default().replace('\0', ""),
    }
}

pub fn run(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    let Some((program, arguments)) = receiver.command.split_first() else {
        return Ok(());
    };
    let mut command = Command::new(&program.0);
    // Only a whole argument is replaced: inside a script, the title could become code.
    let title = letter.title();
    command.args(arguments.iter().map(|argument| {
        if argument.0 == "{title}" {
            &title
        } else {
            &argument.0
        }
    }));
    command.env_remove("NOTIFY_SOCKET");
    for (name, field) in letter.fields().as_object().into_iter().flatten() {
        command.env(
            format!("ZPOOL_RISK_{}", name.to_uppercase()),
            as_text(field),
        );
    }

    // `mail` runs a line that begins with a tilde.
    let body = letter.body().replace("\n~", "\n ~");
    let body = if body.starts_with('~') {
        format!(" {body}")
    } else {
        body
    };

    let timeout = receiver.timeout.unwrap_or(DEFAULT_TIMEOUT);
    match command::run(
        &format!("notify {}", receiver.name),
        &mut command,
        body.as_bytes(),
        timeout,
    ) {
        Ok(done) if done.status.success() => Ok(()),
        // What it printed may quote its arguments.
        Ok(done) => Err(failed(format!("its command failed ({})", done.status))),
        Err(error) => Err(failed(format!("its command {error}"))),
    }
}
