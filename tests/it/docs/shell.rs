//! Finding the commands in a sample.

use super::Fault;

/// The ways in which the pages start the program, after any `sudo`.
const OUR_NAMES: [&str; 5] = [
    "zpool-risk ",
    "target/debug/zpool-risk ",
    "target/release/zpool-risk ",
    "cargo run -- ",
    "cargo run --release -- ",
];
const SUDO: [&str; 2] = ["sudo -u zpool-risk ", "sudo "];

/// One `$ command` of a `console` block, and the lines under it. Both end in a line break.
#[derive(Default)]
pub struct Exchange {
    pub typed: String,
    pub shown: String,
}

impl Exchange {
    pub fn command(&self) -> String {
        without_comment(&joined(&self.typed["$ ".len()..])).to_owned()
    }
}

pub fn exchanges(session: &str) -> Result<Vec<Exchange>, Fault> {
    let mut exchanges: Vec<Exchange> = Vec::new();
    for line in session.split_inclusive('\n') {
        let is_command = line.starts_with("$ ");
        if is_command {
            exchanges.push(Exchange::default());
        }
        let exchange = exchanges.last_mut().ok_or("it must open with `$ `")?;
        if is_command || exchange.typed.ends_with("\\\n") {
            exchange.typed += line;
        } else {
            exchange.shown += line;
        }
    }
    Ok(exchanges)
}

/// The pipelines of a script that run zpool-risk.
pub fn our_commands(script: &str) -> Vec<String> {
    joined(script)
        .lines()
        .flat_map(|line| without_comment(line).split(" && "))
        .flat_map(|line| line.split("; "))
        .filter(|pipeline| stages(pipeline).any(|stage| our_arguments(stage).is_some()))
        .map(str::to_owned)
        .collect()
}

/// The commands of a pipeline, without `sudo`.
pub fn stages(pipeline: &str) -> impl Iterator<Item = &str> {
    pipeline
        .split(" | ")
        .map(str::trim)
        .map(|stage| strip_any(stage, &SUDO).unwrap_or(stage))
}

/// `None` if the command is another program's.
pub fn our_arguments(command: &str) -> Option<&str> {
    strip_any(command, &OUR_NAMES)
}

pub fn config_written_by(script: &str) -> Option<&str> {
    let (_, rest) = script.split_once(".toml <<'END'\n")?;
    rest.split("END\n").next()
}

fn strip_any<'a>(text: &'a str, prefixes: &[&str]) -> Option<&'a str> {
    prefixes.iter().find_map(|prefix| text.strip_prefix(prefix))
}

fn joined(script: &str) -> String {
    script.replace("\\\n", " ")
}

fn without_comment(line: &str) -> &str {
    line.split("  #").next().unwrap_or(line).trim()
}
