//! Opening what the arguments name.

use super::args::SourceChoice;
use crate::host::source::Source;
use crate::host::state_folder::USUAL_FOLDER;
use crate::read::config::Config;
use crate::read::raw::Failure;
use std::fs::File;
use std::io::{self, Read};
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

/// The state folder of this machine's daemon.
pub fn state_dir<'a>(given: Option<&'a Path>, config: &'a Config) -> &'a Path {
    given
        .or(config.serve.state_dir.as_deref())
        .unwrap_or(Path::new(USUAL_FOLDER))
}
