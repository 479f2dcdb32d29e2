//! Writing a command's result to standard output or to a file.

use crate::host::atomic_file;
use anyhow::{Context, Result};
use std::io::{self, ErrorKind, Write};
use std::path::Path;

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
    atomic_file::write(path, plain.as_bytes()).with_context(|| path.display().to_string())
}
