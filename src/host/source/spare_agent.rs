//! Whether the daemon that puts hot spares to work is running: ZED on Linux, zfsd on FreeBSD.

use rustix::io::Errno;
use rustix::process::{Pid, test_kill_process};
use std::fs;
use std::io::ErrorKind;
use std::path::Path;

const USUAL_PID_FILES: [&str; 4] = [
    "/run/zed.pid",
    "/var/run/zed.pid",
    "/usr/local/var/run/zed.pid",
    "/var/run/zfsd.pid",
];
/// In a container the host's agent cannot be seen.
const SIGNS_OF_A_CONTAINER: [&str; 3] = [
    "/.dockerenv",
    "/run/.containerenv",
    "/run/systemd/container",
];

/// True only if it is known not to run. The pid file tells, as a hardened unit sees no other processes.
pub fn is_stopped(configured_pid_file: Option<&Path>) -> bool {
    if let Some(pid_file) = configured_pid_file {
        return names_no_process(pid_file);
    }
    let has_such_an_agent =
        cfg!(any(target_os = "linux", target_os = "freebsd")) && Path::new("/dev/zfs").exists();
    let is_in_a_container = SIGNS_OF_A_CONTAINER
        .iter()
        .any(|sign| Path::new(sign).exists());
    has_such_an_agent
        && !is_in_a_container
        && USUAL_PID_FILES
            .iter()
            .all(|file| names_no_process(Path::new(file)))
}

/// True only if it is known to run.
pub fn is_running(configured_pid_file: Option<&Path>) -> bool {
    let names_a_process = |pid_file: &Path| pid_file.exists() && !names_no_process(pid_file);
    match configured_pid_file {
        Some(pid_file) => names_a_process(pid_file),
        None => USUAL_PID_FILES.iter().map(Path::new).any(names_a_process),
    }
}

fn names_no_process(pid_file: &Path) -> bool {
    let text = match fs::read_to_string(pid_file) {
        Ok(text) => text,
        Err(error) => return error.kind() == ErrorKind::NotFound,
    };
    let number = text.trim().parse().ok().filter(|&number| number > 0);

    // This sends no signal. Another user's process gives EPERM, and so shows that it lives.
    number
        .and_then(Pid::from_raw)
        .is_some_and(|pid| test_kill_process(pid) == Err(Errno::SRCH))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_missing_pid_file_or_a_dead_process_shows_that_it_is_stopped() {
        let directory = tempfile::tempdir().unwrap();
        let pid_file = directory.path().join("zed.pid");
        assert!(is_stopped(Some(&pid_file)));

        let beyond_any_pid = i32::MAX.to_string();
        for (text, expected) in [
            (std::process::id().to_string(), false),
            (beyond_any_pid, true),
            ("-1".into(), false),
        ] {
            fs::write(&pid_file, format!("{text}\n")).unwrap();
            assert_eq!(is_stopped(Some(&pid_file)), expected, "{text}");
        }
    }
}
