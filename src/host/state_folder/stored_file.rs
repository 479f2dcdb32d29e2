//! One versioned JSON file in the state folder, which is never written over unless it was read.

use crate::host::atomic_file;
use anyhow::{Context, bail};
use jiff::Timestamp;
use serde::de::DeserializeOwned;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use tracing::warn;

pub struct StoredFile {
    pub path: PathBuf,
    /// The newest format that this program knows.
    version: u32,
    /// It could be neither read nor set aside.
    must_not_write: bool,
}

enum Unusable {
    Corrupt(serde_json::Error),
    Newer(u64),
}

impl Unusable {
    fn describe(&self) -> (&'static str, String) {
        match self {
            Self::Corrupt(error) => ("corrupt", format!("is corrupt: {error}")),
            Self::Newer(version) => (
                "newer",
                format!("has format {version}, from a newer zpool-risk"),
            ),
        }
    }
}

impl StoredFile {
    pub fn state(folder: &Path) -> Self {
        Self {
            path: folder.join("state.json"),
            version: super::VERSION,
            must_not_write: false,
        }
    }

    pub fn history(folder: &Path) -> Self {
        Self {
            path: folder.join("history.json"),
            version: crate::assess::history::VERSION,
            must_not_write: false,
        }
    }

    fn parse<T: DeserializeOwned>(&self, bytes: &[u8]) -> Result<T, Unusable> {
        #[derive(serde::Deserialize)]
        struct Versioned {
            version: u64,
        }
        match serde_json::from_slice(bytes).map_err(Unusable::Corrupt)? {
            Versioned { version } if version > self.version.into() => Err(Unusable::Newer(version)),
            _ => serde_json::from_slice(bytes).map_err(Unusable::Corrupt),
        }
    }

    /// For anyone but the daemon. `None` if nothing is saved yet.
    pub fn read<T: DeserializeOwned>(&self) -> anyhow::Result<Option<T>> {
        match fs::read(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            bytes => match self.parse(&bytes.with_context(|| self.path.display().to_string())?) {
                Ok(content) => Ok(Some(content)),
                Err(unusable) => bail!("{} {}", self.path.display(), unusable.describe().1),
            },
        }
    }

    /// For the daemon, which sets aside a file that it cannot use.
    pub fn load<T: DeserializeOwned>(&mut self) -> Option<T> {
        let (ending, fault) = match fs::read(&self.path).map(|bytes| self.parse(&bytes)) {
            Ok(Ok(content)) => return Some(content),
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                return None;
            }
            Ok(Err(unusable)) => unusable.describe(),
            Err(error) => ("unreadable", format!("cannot be read: {error}")),
        };

        let now = Timestamp::now();
        let aside = self.path.with_extension(format!(
            "json.{ending}-{}",
            now.strftime("%Y%m%dT%H%M%S%.3fZ")
        ));
        match fs::rename(&self.path, &aside) {
            Ok(()) => warn!(
                "{} {fault}; it is set aside as {}",
                self.path.display(),
                aside.display()
            ),
            Err(error) => {
                warn!(
                    "{} {fault}, and cannot be set aside: {error}",
                    self.path.display()
                );
                self.must_not_write = true;
            }
        }
        None
    }

    /// For a folder that could not be had at the start, so that a file that is there now was never read.
    pub fn protect_if_present(&mut self) {
        self.must_not_write |= self.path.exists();
    }

    pub fn save(&self, fill: impl FnOnce(&mut File) -> io::Result<()>) -> anyhow::Result<()> {
        if self.must_not_write {
            bail!(
                "{}, which this daemon has not read, is in the way",
                self.path.display()
            );
        }
        Ok(atomic_file::write_with(&self.path, fill)?)
    }
}
