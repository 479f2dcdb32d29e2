//! `zpool-risk forget`. Only the daemon writes the state, so the command leaves it a request.

use super::{files_starting, read};
use crate::host::atomic_file;
use anyhow::{Context, ensure};
use jiff::Timestamp;
use std::fs;
use std::path::Path;

/// A request is a file with this prefix, which holds a pool's name.
const REQUEST_PREFIX: &str = "forget-";

pub fn request_forgetting(folder: &Path, pool: &str) -> anyhow::Result<()> {
    let known: Vec<String> = match read(folder)? {
        Some(state) => state.memory.pools.into_keys().collect(),
        None => Vec::new(),
    };
    ensure!(
        known.iter().any(|name| name == pool),
        "the state in {} knows no pool {pool:?}; it knows {known:?}",
        folder.display()
    );

    let unique = Timestamp::now().as_nanosecond();
    let path = folder.join(format!("{REQUEST_PREFIX}{unique}"));
    atomic_file::write(&path, pool.as_bytes()).with_context(|| path.display().to_string())
}

/// Removes each request, and calls `forget` with its pool.
pub fn take_requests(folder: &Path, forget: impl Fn(String)) {
    for request in files_starting(folder, REQUEST_PREFIX) {
        let pool = fs::read_to_string(&request);
        // One that stays would be obeyed again and again.
        let is_removed = fs::remove_file(&request).is_ok();
        if is_removed && let Ok(pool) = pool {
            forget(pool);
        }
    }
}
