//! One versioned JSON file in the state directory, which is never written over unless it was read.
//!
//! A file that is corrupt, or from a newer release, may be all that is left of a year's learning.
//! So the daemon moves it aside and starts afresh, and if it cannot move it, saves nothing.

use crate::assess::history;
use crate::host::files;
use anyhow::{Context, bail};
use jiff::Timestamp;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use tracing::warn;

pub struct StoredFile {
    path: PathBuf,
    /// The newest format that this program knows.
    version: u32,
    /// Something that was neither read nor set aside is at `path`.
    must_not_write: bool,
}

/// Each message follows the file's path.
#[derive(Debug, thiserror::Error)]
enum Unusable {
    #[error("cannot be read: {0}")]
    Unreadable(io::Error),
    #[error("is corrupt: {0}")]
    Corrupt(serde_json::Error),
    #[error("has format {0}, from a newer zpool-risk")]
    Newer(u64),
}

impl Unusable {
    /// For the name of the file that is set aside.
    fn word(&self) -> &'static str {
        match self {
            Self::Unreadable(_) => "unreadable",
            Self::Corrupt(_) => "corrupt",
            Self::Newer(_) => "newer",
        }
    }
}

/// The one field that every format has.
#[derive(Deserialize)]
struct Versioned {
    version: u64,
}

impl StoredFile {
    pub fn state(directory: &Path) -> Self {
        Self::new(directory.join("state.json"), super::VERSION)
    }

    pub fn history(directory: &Path) -> Self {
        Self::new(directory.join("history.json"), history::VERSION)
    }

    fn new(path: PathBuf, version: u32) -> Self {
        Self {
            path,
            version,
            must_not_write: false,
        }
    }

    fn parse<T: DeserializeOwned>(&self, bytes: &[u8]) -> Result<T, Unusable> {
        let Versioned { version } = serde_json::from_slice(bytes).map_err(Unusable::Corrupt)?;
        if version > self.version.into() {
            return Err(Unusable::Newer(version));
        }
        serde_json::from_slice(bytes).map_err(Unusable::Corrupt)
    }

    /// For anyone but the daemon. `None` if nothing is saved yet.
    pub fn read<T: DeserializeOwned>(&self) -> anyhow::Result<Option<T>> {
        let path = self.path.display();
        let bytes = match fs::read(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            outcome => outcome.with_context(|| path.to_string())?,
        };
        match self.parse(&bytes) {
            Ok(content) => Ok(Some(content)),
            Err(unusable) => bail!("{path} {unusable}"),
        }
    }

    /// For the daemon, which sets aside a file that it cannot use.
    pub fn load<T: DeserializeOwned>(&mut self) -> Option<T> {
        let content = match fs::read(&self.path) {
            Ok(bytes) => self.parse(&bytes),
            Err(error) if is_absent(&error) => return None,
            Err(error) => Err(Unusable::Unreadable(error)),
        };
        if let Err(unusable) = &content {
            self.set_aside(unusable);
        }
        content.ok()
    }

    /// Renames it to `state.json.corrupt-20261220T093000.000Z` or the like.
    fn set_aside(&mut self, unusable: &Unusable) {
        let time = Timestamp::now().strftime("%Y%m%dT%H%M%S%.3fZ");
        let aside = self
            .path
            .with_extension(format!("json.{}-{time}", unusable.word()));

        let path = self.path.display();
        match fs::rename(&self.path, &aside) {
            Ok(()) => warn!("{path} {unusable}; it is set aside as {}", aside.display()),
            Err(error) => {
                warn!("{path} {unusable}, and cannot be set aside: {error}");
                self.must_not_write = true;
            }
        }
    }

    /// For a directory that could not be had at the start, so that a file that is there now was never read.
    pub fn protect_if_present(&mut self) {
        self.must_not_write |= self.path.exists();
    }

    pub fn save(&self, fill: impl FnOnce(&mut File) -> io::Result<()>) -> anyhow::Result<()> {
        if self.must_not_write {
            let path = self.path.display();
            bail!("{path}, which this daemon has not read, is in the way");
        }
        Ok(files::replace_with(&self.path, fill)?)
    }
}

/// The names of the files that a daemon could not use, and so renamed.
pub fn files_set_aside(directory: &Path) -> Vec<String> {
    const MARKS: [&str; 3] = [".corrupt-", ".newer-", ".unreadable-"];
    let mut names = files::names_in(directory);
    names.retain(|name| MARKS.iter().any(|mark| name.contains(mark)));
    names
}

fn is_absent(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}
