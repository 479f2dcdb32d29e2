//! Finding the files of a capture. Each tool's output is in `STEM.txt` or `STEM.json`.

use crate::host::files;
use crate::read::raw::{Failure, Output};
use jiff::Timestamp;
use std::fmt::Display;
use std::fs;
use std::path::{Path, PathBuf};

pub const STATUS: &str = "zpool-status";
pub const LIST: &str = "zpool-list";
pub const LSBLK: &str = "lsblk";
/// A folder, with a file for each drive.
pub const SMART: &str = "smart";

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct SmartFile {
    /// The file's name without its ending.
    pub label: String,
    pub path: PathBuf,
}

impl SmartFile {
    fn at(path: PathBuf) -> Option<Self> {
        let name = path.file_name()?.to_str()?;
        if name.starts_with('.') {
            return None;
        }
        let label = name.strip_suffix(".json").or(name.strip_suffix(".txt"))?;
        Some(Self {
            label: label.to_owned(),
            path,
        })
    }
}

/// In the order of their labels.
pub fn smart_files(folder: &Path) -> Vec<SmartFile> {
    let entries = fs::read_dir(folder.join(SMART)).into_iter().flatten();
    let mut files: Vec<SmartFile> = entries
        .flatten()
        .filter_map(|entry| SmartFile::at(entry.path()))
        .collect();
    files.sort();
    files
}

/// `stem.txt` or `stem.json`; the newer if there are both.
pub fn find(folder: &Path, stem: &str) -> Option<PathBuf> {
    let paths = ["json", "txt"].map(|ending| folder.join(format!("{stem}.{ending}")));
    paths
        .into_iter()
        .filter(|path| path.exists())
        .max_by_key(|path| modified(path))
}

pub fn modified(path: &Path) -> Option<Timestamp> {
    let time = fs::metadata(path).ok()?.modified().ok()?;
    time.try_into().ok()
}

pub fn read_output(path: &Path) -> Result<Output, Failure> {
    let text = files::read_text(path).map_err(|error| failure_at(path, error))?;
    Ok(Output::new(path.display().to_string(), text))
}

pub fn failure_at(path: &Path, cause: impl Display) -> Failure {
    Failure::new(format!("{}: {cause}", path.display()))
}
