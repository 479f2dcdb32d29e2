//! Finding a program, and the environment that it runs in.
//!
//! The tools' output is parsed, and `zpool` words its dates by the locale and the zone. So a child
//! gets the same environment whoever starts us, and none of our own variables.

use std::ffi::OsString;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

/// A service's PATH, and an ordinary user's, often lack these.
const SYSTEM_DIRECTORIES: &str =
    "/usr/local/sbin:/usr/sbin:/sbin:/usr/local/zfs/bin:/usr/local/bin:/usr/bin:/bin";

/// The configured program, or else the first `name` in PATH and the system's directories.
pub fn find(name: &str, configured: Option<&Path>) -> Option<PathBuf> {
    if let Some(path) = configured
        && path.components().count() > 1
    {
        return is_program(path).then(|| path.to_owned());
    }

    let name = configured.unwrap_or(Path::new(name));
    std::env::split_paths(&search_path())
        // A relative entry would run whatever lies in the working directory, perhaps as root.
        .filter(|directory| directory.is_absolute())
        .map(|directory| directory.join(name))
        .find(|path| is_program(path))
}

/// A command whose output depends on no locale, zone or setting of ours.
pub fn in_fixed_environment(program: &Path) -> Command {
    let mut command = Command::new(program);
    command
        .env_clear()
        .env("PATH", search_path())
        .env("LC_ALL", "C")
        .env("TZ", "UTC0");
    command
}

fn search_path() -> OsString {
    let mut path = std::env::var_os("PATH")
        .filter(|path| !path.is_empty())
        .unwrap_or(SYSTEM_DIRECTORIES.into());
    path.push(":");
    path.push(SYSTEM_DIRECTORIES);
    path
}

pub fn is_program(path: &Path) -> bool {
    path.metadata()
        .is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
}
