//! The folder in which the daemon keeps things across restarts. It judges nothing, and only stores
//! what others have worked out:
//!
//! - `state.json` holds the [`State`]: the [`memory`](crate::assess::memory) that feeds the
//!   figures, the standing alerts, and the messages yet to be delivered.
//! - `history.json` holds the [`history`](crate::assess::history), which is for people.
//!
//! The daemon saves through a `store`, whose thread owns the locked `folder` and each
//! `stored_file` in it. Other commands only read the files, or leave a request to `forget` a pool.

mod folder;
mod forget;
mod state;
mod store;
mod stored_file;

pub use folder::Saved;
pub use forget::request_forgetting;
pub use state::State;
pub use store::{Store, StoreEvent};

use crate::assess::history::History;
use std::fs;
use std::path::{Path, PathBuf};
use stored_file::StoredFile;

/// Where the packaged service keeps it.
pub const USUAL_FOLDER: &str = "/var/lib/zpool-risk";

/// Reads a daemon's state without taking its folder. `None` if nothing is saved yet.
pub fn read(folder: &Path) -> anyhow::Result<Option<State>> {
    StoredFile::state(folder).read()
}

/// The same for its history.
pub fn read_history(folder: &Path) -> anyhow::Result<Option<History>> {
    StoredFile::history(folder).read()
}

/// None if the folder cannot be listed.
fn files_starting(folder: &Path, prefix: &str) -> Vec<PathBuf> {
    let Ok(entries) = fs::read_dir(folder) else {
        return Vec::new();
    };
    entries
        .flatten()
        .filter(|entry| entry.file_name().to_string_lossy().starts_with(prefix))
        .map(|entry| entry.path())
        .collect()
}
