//! Each pool's state from Linux's kstat files, which take no lock and so answer while `zpool` hangs.

use crate::facts::topology::State;
use std::fs::{self, DirEntry};
use std::path::Path;

/// Each pool's name and state, in the order of the names.
pub type KernelStates = Vec<(String, State)>;

/// `directory` holds a `POOL/state` for each pool.
pub fn kernel_states(directory: &Path) -> KernelStates {
    let entries = fs::read_dir(directory).into_iter().flatten().flatten();
    let mut states: KernelStates = entries.filter_map(read_pool).collect();
    states.sort_by(|(one, _), (other, _)| one.cmp(other));
    states
}

fn read_pool(entry: DirEntry) -> Option<(String, State)> {
    let text = fs::read_to_string(entry.path().join("state")).ok()?;
    let word = text.trim();
    let name = entry.file_name().into_string().ok()?;

    // ZFS gives such a name to a pool that it is only trying out.
    let is_temporary = name.starts_with('$');
    // The kernel says TRANSITIONING during an import or export, and OFFLINE while it reopens the
    // disks, as at the start of every scrub. It then knows nothing either.
    let is_unknown = matches!(word, "" | "TRANSITIONING" | "OFFLINE");
    (!is_temporary && !is_unknown).then(|| (name, State::from_word(word)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pool_between_states_has_none() {
        let directory = tempfile::tempdir().unwrap();
        for word in ["OFFLINE", "TRANSITIONING", "SUSPENDED"] {
            let pool = directory.path().join(word.to_lowercase());
            fs::create_dir(&pool).unwrap();
            fs::write(pool.join("state"), format!("{word}\n")).unwrap();
        }

        let suspended = ("suspended".to_owned(), State::from_word("SUSPENDED"));
        assert_eq!(kernel_states(directory.path()), [suspended]);
    }
}
