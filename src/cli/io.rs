//! Opening what the arguments name, and writing a command's result.
//!
//! Every command goes through these, so that `-`, colour and a closed pipe mean the same in all.

use super::args::SourceChoice;
use crate::host::files;
use crate::host::source::Source;
use crate::read::config::Config;
use crate::read::raw::Failure;
use anyhow::{Context, Result};
use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;
use std::time::Duration;

/// `patience` is how long a live reading waits for SMART; `None` is until every poll has ended.
pub fn open_source(
    choice: &SourceChoice,
    config: &Config,
    patience: Option<Duration>,
) -> Result<Source, Failure> {
    if choice.demo {
        return Ok(Source::Demo);
    }
    Source::open(choice.from.as_deref(), config, patience)
}

/// `-` is standard input.
pub fn open_file(path: &Path) -> io::Result<Box<dyn Read>> {
    if path == Path::new("-") {
        return Ok(Box::new(io::stdin()));
    }
    Ok(Box::new(File::open(path)?))
}

/// Colour is kept only on a terminal, and a reader that has had enough is no error.
pub fn print(text: &str) -> Result<()> {
    let mut stdout = io::stdout().lock();
    let has_colour = text.contains('\x1b');
    let outcome = if has_colour {
        anstream::AutoStream::auto(stdout).write_all(text.as_bytes())
    } else {
        stdout.write_all(text.as_bytes())
    };

    match outcome {
        Err(fault) if fault.kind() == ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.context("standard output"),
    }
}

/// `-` is standard output. A file is replaced atomically, and gets no colour.
pub fn print_or_save(text: &str, output: Option<&Path>) -> Result<()> {
    let Some(path) = output.filter(|path| *path != Path::new("-")) else {
        return print(text);
    };
    let plain = anstream::adapter::strip_str(text).to_string();
    files::replace(path, plain.as_bytes()).with_context(|| path.display().to_string())
}
