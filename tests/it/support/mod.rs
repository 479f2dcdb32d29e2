mod daemon;
mod receiver;
mod sysfs;

pub use daemon::{Daemon, Process};
pub use receiver::{Receiver, Request};
pub use sysfs::Sysfs;

use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::{Duration, Instant};

pub const BINARY: &str = env!("CARGO_BIN_EXE_zpool-risk");
pub const HEALTHY: &str = "raidz2-healthy";
pub const DEGRADED: &str = "raidz2-one-offline";

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn lab(case: &str) -> String {
    repository("fixtures/lab").join(case).display().to_string()
}

pub fn run(arguments: &[&str]) -> Output {
    Command::new(BINARY).args(arguments).output().unwrap()
}

#[track_caller]
pub fn stdout(output: Output) -> String {
    assert!(
        output.status.success(),
        "{}{}",
        stderr(&output),
        String::from_utf8_lossy(&output.stdout)
    );
    String::from_utf8(output.stdout).unwrap()
}

pub fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[track_caller]
pub fn json(arguments: &[&str]) -> Value {
    serde_json::from_str(&stdout(run(&[arguments, &["--format", "json"]].concat()))).unwrap()
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}

/// Waits for `check` to give something. The limit only keeps a failure from hanging.
#[track_caller]
pub fn eventually<T>(what: &str, mut check: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(60);
    loop {
        if let Some(found) = check() {
            return found;
        }
        assert!(Instant::now() < deadline, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

#[track_caller]
pub fn until(what: &str, mut check: impl FnMut() -> bool) {
    eventually(what, || check().then_some(()));
}

pub fn client() -> ureq::Agent {
    let config = ureq::Agent::config_builder()
        .proxy(None)
        .http_status_as_error(false);
    config
        .timeout_global(Some(Duration::from_secs(30)))
        .build()
        .new_agent()
}

/// A folder with a capture in it, and a `zpool`, `smartctl` and `lsblk` that play it back.
pub struct Nas(tempfile::TempDir);

impl Nas {
    pub fn new(case: &str) -> Self {
        let nas = Self(tempfile::tempdir().unwrap());
        for tool in ["zpool", "smartctl", "lsblk"] {
            std::os::unix::fs::symlink(repository("fixtures/bin/stand-in"), nas.path(tool))
                .unwrap();
        }
        fs::create_dir(nas.path("smart")).unwrap();
        nas.becomes(case);
        nas.configure("");
        nas
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    pub fn write(&self, name: &str, text: impl AsRef<[u8]>) {
        fs::create_dir_all(Path::new(&self.path(name)).parent().unwrap()).unwrap();
        fs::write(self.path("new"), text).unwrap();
        fs::rename(self.path("new"), self.path(name)).unwrap();
    }

    pub fn edit(&self, name: &str, old: &str, new: &str) {
        assert_has(&self.read(name), old);
        self.write(name, self.read(name).replace(old, new));
    }

    /// Takes the files of a lab recording, without their dates, so that no scrub grows overdue.
    pub fn becomes(&self, case: &str) {
        let smart = fs::read_dir(format!("{}/smart", lab(case)))
            .into_iter()
            .flatten();
        let smart = smart.map(|file| format!("smart/{}", file.unwrap().file_name().display()));
        for name in
            smart.chain(["lsblk.json", "zpool-list.txt", "zpool-status.txt"].map(String::from))
        {
            if let Ok(text) = fs::read_to_string(format!("{}/{name}", lab(case))) {
                self.write(
                    &name,
                    text.replace("\"time_t\"", "\"recorded\"")
                        .replace(" on Sun Dec", " on some day"),
                );
            }
        }
    }

    /// `settings` come after the `[zpool]` table, and can add to it.
    pub fn configure(&self, settings: &str) {
        let folders = format!(
            "kstat_dir = '{}'\nsystem_root = '{}'",
            self.path("kstat"),
            self.path("root")
        );
        self.write("config.toml", format!("[zpool]\n{folders}\n{settings}"));
    }

    /// Makes `tool` run `script` before it answers.
    pub fn fault(&self, tool: &str, script: &str) {
        self.write(&format!("{tool}.fault"), script);
    }

    /// The binary with the stand-ins first in PATH, so that it never reaches this machine's disks.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(BINARY);
        command
            .args(arguments)
            .args(["--config", &self.path("config.toml")]);
        command.env_clear().env("PATH", self.0.path());
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Output {
        self.command(arguments).output().unwrap()
    }

    pub fn serve_command(&self, more: &[&str]) -> Command {
        let state = self.path("state");
        self.command(
            &[
                &[
                    "serve",
                    "--listen",
                    "127.0.0.1:0",
                    "--interval",
                    "100ms",
                    "--state-dir",
                    &state,
                ],
                more,
            ]
            .concat(),
        )
    }

    pub fn serve(&self, more: &[&str]) -> Daemon {
        Daemon::start(self.serve_command(more))
    }
}
