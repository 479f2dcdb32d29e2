//! Reading and writing files, in the few ways that the rest of the program needs.
//!
//! Text is read through one decoder with one size limit. A file is never written in place: a scraper,
//! a reader of a capture or the next start after a crash must find the old one or the new one, whole.

use super::hangs::Gate;
use crate::facts::rate_table::RateTable;
use crate::read::config::{Config, Receiver};
use crate::read::text;
use anyhow::{Context, Result};
use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

pub fn read_text(path: &Path) -> io::Result<String> {
    text::read(File::open(path)?)
}

/// As [`read_text`], for a config or a file that one names.
pub fn read_text_through(gate: &Gate, path: &Path) -> io::Result<String> {
    gate.read(path, text::read)?
}

/// Reads the config and the rate tables that it names. Paths in it are relative to its directory.
pub fn load_config(path: &Path) -> Result<Config> {
    load_config_through(&Gate::default(), path)
}

/// For a caller whose earlier readings may still hang.
pub fn load_config_through(gate: &Gate, path: &Path) -> Result<Config> {
    let name = || path.display().to_string();
    let text = read_text_through(gate, path).with_context(name)?;
    let mut config = Config::parse(&text).with_context(name)?;

    resolve_paths(&mut config, &path.with_file_name(""));
    load_rate_tables(&mut config, path, gate)?;
    Ok(config)
}

pub fn load_config_or_defaults(path: Option<&Path>) -> Result<Config> {
    match path {
        Some(path) => load_config(path),
        None => Ok(Config::default()),
    }
}

fn resolve_paths(config: &mut Config, directory: &Path) {
    let serve = &mut config.serve;
    let paths = [&mut serve.state_dir, &mut serve.web_config, &mut serve.from]
        .into_iter()
        .flatten()
        .chain(&mut config.model.tables)
        .chain(config.notify.iter_mut().flat_map(Receiver::paths));

    for path in paths {
        *path = directory.join(&path);
    }
}

fn load_rate_tables(config: &mut Config, config_path: &Path, gate: &Gate) -> Result<()> {
    if !config.model.shipped_table {
        config.rates.table = RateTable::default();
    }

    for table in &config.model.tables {
        let name = || {
            format!(
                "{}, a table named in {}",
                table.display(),
                config_path.display()
            )
        };
        let outcome = gate.read(table, |file| config.rates.table.read(file));
        outcome.with_context(name)?.with_context(name)?;
    }
    Ok(())
}

/// Where the machine's file `absolute` is, if its `/` is at `root`.
pub fn under(root: &Path, absolute: &str) -> PathBuf {
    root.join(absolute.trim_start_matches('/'))
}

/// The names in a directory, in order. There are none if it cannot be read.
pub fn names_in(directory: &Path) -> Vec<String> {
    let entries = fs::read_dir(directory).into_iter().flatten().flatten();
    let mut names: Vec<String> = entries
        .filter_map(|entry| entry.file_name().into_string().ok())
        .collect();
    names.sort();
    names
}

/// The value in a file of sysfs or procfs, unless it is empty.
pub fn attribute(file: &Path) -> Option<String> {
    Some(fs::read_to_string(file).ok()?.trim().to_owned()).filter(|text| !text.is_empty())
}

/// Temporary files begin with this. A crash can leave one behind.
pub const TEMPORARY_PREFIX: &str = ".zpool-risk-tmp";
/// Whoever reads the file, such as node_exporter, is usually another user.
const NEW_FILE_MODE: u32 = 0o644;

/// Replaces a file atomically, and returns once the new one is on the disk.
pub fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mode = match fs::metadata(path) {
        // Renaming over /dev/stdout would replace the device.
        Ok(old) if !old.is_file() => return File::create(path)?.write_all(bytes),
        Ok(old) => old.permissions().mode(),
        Err(_) => NEW_FILE_MODE,
    };
    let staged = Staged::new(path, mode, |file| file.write_all(bytes))?;
    staged.commit()?.sync_all()
}

/// A file that is whole on the disk, and has yet to take another's place. Dropping it removes it.
pub struct Staged {
    temporary: NamedTempFile,
    target: PathBuf,
}

impl Staged {
    pub fn new(
        path: &Path,
        mode: u32,
        fill: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> io::Result<Self> {
        // A symbolic link stays, and the file that it leads to is replaced.
        let target = fs::canonicalize(path).unwrap_or(path.to_owned());

        // Beside the file, since a rename is atomic only within one file system.
        let mut temporary = tempfile::Builder::new()
            .prefix(TEMPORARY_PREFIX)
            .tempfile_in(directory_of(&target))?;
        let file = temporary.as_file_mut();
        file.set_permissions(Permissions::from_mode(mode))?;
        fill(file)?;
        file.sync_all()?;
        Ok(Self { temporary, target })
    }

    pub fn metadata(&self) -> io::Result<Metadata> {
        self.temporary.as_file().metadata()
    }

    /// Renames it, and gives its directory. The rename lasts only once that is synced.
    pub fn commit(self) -> io::Result<File> {
        let directory = File::open(directory_of(&self.target))?;
        self.temporary.persist(&self.target)?;
        Ok(directory)
    }
}

pub fn directory_of(file: &Path) -> &Path {
    file.parent()
        .filter(|directory| *directory != Path::new(""))
        .unwrap_or(Path::new("."))
}
