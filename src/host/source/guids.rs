//! Each pool's GUID, which the text of `zpool status` lacks.
//!
//! From OpenZFS 2.2, Linux has it in a kstat file that takes no lock. Elsewhere it costs one more run
//! of `zpool`, so the answer is kept for as long as the status reads the same.

use crate::facts::topology::{Guid, Guids};
use crate::host::command;
use crate::read::config::Config;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

/// `directory` holds a `POOL/guid` for each pool.
pub fn kernel_guids(directory: &Path) -> Guids {
    let entries = fs::read_dir(directory).into_iter().flatten().flatten();
    entries
        .filter_map(|entry| {
            let guid = Guid::parse(&fs::read_to_string(entry.path().join("guid")).ok()?)?;
            Some((entry.file_name().into_string().ok()?, guid))
        })
        .collect()
}

/// What `zpool list` last said.
#[derive(Default)]
pub struct ListedGuids {
    guids: Guids,
    /// The digest of the status that they go with.
    asked_for: Option<u64>,
}

impl ListedGuids {
    /// Call it only after `zpool list` has answered, since this waits for the same locks.
    pub fn get(&mut self, status: &str, zpool: &Path, config: &Config) -> Guids {
        let digest = digest(status);
        if self.asked_for != Some(digest) {
            let mut command = command::in_fixed_environment(zpool);
            command.args(["list", "-H", "-o", "name,guid"]);
            let Ok(done) = command::run("list", &mut command, &[], config.zpool.timeout) else {
                return Guids::new();
            };
            self.guids = done.stdout.lines().filter_map(row).collect();
            self.asked_for = Some(digest);
        }
        self.guids.clone()
    }
}

fn row(line: &str) -> Option<(String, Guid)> {
    let (name, guid) = line.split_once('\t')?;
    Some((name.to_owned(), Guid::parse(guid)?))
}

/// Without a scan's progress, which moves at every refresh.
fn digest(status: &str) -> u64 {
    let is_progress = |line: &&str| line.contains("% done") || line.contains("/s");
    let is_a_device = |line: &&str| line.trim_start().starts_with('/');

    let mut hasher = DefaultHasher::new();
    for line in status.lines() {
        if is_a_device(&line) || !is_progress(&line) {
            line.hash(&mut hasher);
        }
    }
    hasher.finish()
}
