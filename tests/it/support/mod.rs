//! What the tests share. Most begin with a [`Nas`], run a command or a [`Daemon`] on it, and hear
//! its messages at a [`Receiver`].

mod daemon;
mod json;
mod monitoring;
mod nas;
mod port;
mod process;
mod receiver;
mod sysfs;
mod tls;

pub use daemon::{Daemon, SMART_WORKS, ZPOOL_WORKS};
pub use json::{Expect, first_vdevs_drives, parse};
pub use monitoring::{Alertmanager, Prometheus, shipped, wait_for_loss_risk};
pub use nas::{LIST, Nas, STATUS};
pub use port::ReservedPort;
pub use process::{Process, preload_faketime};
pub use receiver::{Receiver, Request};
pub use sysfs::Sysfs;
pub use tls::{Identity, crypto_provider, identity};

use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::{Duration, Instant};

pub const BINARY: &str = env!("CARGO_BIN_EXE_zpool-risk");
/// The lab recording of `tank`, a raidz2 of six drives with the serials Z30LAB00 to Z30LAB05.
pub const HEALTHY: &str = "raidz2-healthy";
/// The same pool with Z30LAB01 offline.
pub const DEGRADED: &str = "raidz2-one-offline";
/// How long a test waits for anything. It only keeps a failure from hanging.
pub const PATIENCE: Duration = Duration::from_secs(60);

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

#[track_caller]
pub fn read_repository(path: &str) -> String {
    std::fs::read_to_string(repository(path)).unwrap()
}

/// What is in `folder`, if it is one.
pub fn entries(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).into_iter().flatten();
    entries.map(|entry| entry.unwrap().path()).collect()
}

/// The path of a lab recording, or of a file in one.
pub fn lab(case: &str) -> String {
    repository("fixtures/lab").join(case).display().to_string()
}

/// The path of a capture that an early release wrote, long ago.
pub fn old_capture() -> String {
    let folder = repository("fixtures/formats/capture-1");
    folder.display().to_string()
}

/// Runs the binary with no stand-ins, so `arguments` must not ask for the live system.
pub fn run(arguments: &[&str]) -> Output {
    Command::new(BINARY).args(arguments).output().unwrap()
}

/// Like [`run`], for a command that must succeed and can answer in JSON.
#[track_caller]
pub fn json(arguments: &[&str]) -> Value {
    parse(&stdout(run(&[arguments, &["--format", "json"]].concat())))
}

/// What a command printed. It must have succeeded.
#[track_caller]
pub fn stdout(output: Output) -> String {
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success(), "{}{printed}", stderr(&output));
    String::from_utf8(output.stdout).unwrap()
}

/// Why a command failed. It must have failed in the orderly way, and so not by a crash.
#[track_caller]
pub fn refusal(output: Output) -> String {
    let error = stderr(&output);
    assert_eq!(output.status.code(), Some(1), "{error}");
    error
}

pub fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}

#[track_caller]
pub fn assert_has_all(text: &str, parts: &[&str]) {
    for part in parts {
        assert_has(text, part);
    }
}

#[track_caller]
pub fn assert_lacks(text: &str, part: &str) {
    assert!(!text.contains(part), "{part:?} is in:\n{text}");
}

/// Waits for `check` to give something.
#[track_caller]
pub fn eventually<T>(what: &str, mut check: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + PATIENCE;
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

/// An HTTP client that uses no proxy, and takes any status for an answer.
pub fn client() -> ureq::Agent {
    ureq::Agent::config_builder()
        .proxy(None)
        .http_status_as_error(false)
        .timeout_global(Some(Duration::from_secs(30)))
        .build()
        .new_agent()
}

#[track_caller]
pub fn body_of(mut response: ureq::http::Response<ureq::Body>) -> String {
    response.body_mut().read_to_string().unwrap()
}

/// The value of an `Authorization` header for `user:password`.
pub fn basic_auth(credentials: &str) -> String {
    use base64::prelude::{BASE64_STANDARD, Engine};

    format!("Basic {}", BASE64_STANDARD.encode(credentials))
}
