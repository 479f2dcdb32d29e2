//! A made-up machine for the binary to run on.

use super::{BINARY, DEGRADED, Daemon, ZPOOL_WORKS, assert_has, lab, parse, repository, stdout};
use serde_json::Value;
use std::fs;
use std::path::Path;
use std::process::{Command, Output};

pub const STATUS: &str = "zpool-status.txt";
pub const LIST: &str = "zpool-list.txt";

/// A folder with a capture in it, and a `zpool`, `smartctl` and `lsblk` that play it back.
/// Each of those writes its arguments to `TOOL.log`.
pub struct Nas(tempfile::TempDir);

// Its files.
impl Nas {
    pub fn new(case: &str) -> Self {
        let nas = Self(tempfile::tempdir().unwrap());
        for tool in ["zpool", "smartctl", "lsblk"] {
            nas.add_stand_in(tool);
        }
        fs::create_dir(nas.path("smart")).unwrap();
        nas.becomes(case);
        nas.configure("");
        nas
    }

    pub fn folder(&self) -> String {
        self.path("")
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    /// A file that is not there is empty.
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    #[track_caller]
    pub fn read_json(&self, name: &str) -> Value {
        parse(&self.read(name))
    }

    /// Atomically, since a daemon may be reading.
    pub fn write(&self, name: &str, text: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(Path::new(&path).parent().unwrap()).unwrap();
        fs::write(self.path("new"), text).unwrap();
        fs::rename(self.path("new"), path).unwrap();
    }

    #[track_caller]
    pub fn edit(&self, name: &str, old: &str, new: &str) {
        let text = self.read(name);
        assert_has(&text, old);
        self.write(name, text.replace(old, new));
    }

    #[track_caller]
    pub fn remove(&self, name: &str) {
        fs::remove_file(self.path(name)).unwrap();
    }

    /// Puts a named pipe in a file's place, so that reading it hangs.
    pub fn make_hang(&self, name: &str) {
        let pipe = self.path("fifo");
        stdout(Command::new("mkfifo").arg(&pipe).output().unwrap());
        fs::rename(pipe, self.path(name)).unwrap();
    }

    /// `settings` come after the `[zpool]` table, and can add to it.
    pub fn configure(&self, settings: &str) {
        let kstat = self.path("kstat");
        let root = self.path("root");
        let config = format!("[zpool]\nkstat_dir = '{kstat}'\nsystem_root = '{root}'\n{settings}");
        self.write("config.toml", config);
    }
}

// What happens to it.
impl Nas {
    /// Takes the files of a lab recording, without their dates, so that no scrub grows overdue.
    pub fn becomes(&self, case: &str) {
        let recording = lab(case);
        let reports = fs::read_dir(format!("{recording}/smart"));
        let mut names: Vec<String> = reports
            .into_iter()
            .flatten()
            .map(|file| format!("smart/{}", file.unwrap().file_name().display()))
            .collect();
        names.extend(["lsblk.json", LIST, STATUS].map(String::from));

        for name in names {
            if let Ok(text) = fs::read_to_string(format!("{recording}/{name}")) {
                let undated = text
                    .replace("\"time_t\"", "\"recorded\"")
                    .replace(" on Sun Dec", " on some day");
                self.write(&name, undated);
            }
        }
    }

    /// Faults the drive whose name ends in `ending`.
    #[track_caller]
    pub fn lose(&self, ending: &str) {
        let online = format!("{ending}  ONLINE ");
        self.edit(STATUS, &online, &format!("{ending}  FAULTED"));
    }

    /// Faults one of the healthy pool's drives, and gives it another name.
    #[track_caller]
    pub fn lose_as(&self, serial: &str, name: &str) {
        let online = format!("ata-ST4000DM000-1F2168_{serial}  ONLINE ");
        self.edit(STATUS, &online, &format!("{name}  FAULTED"));
    }

    /// Leaves the raidz2 with no redundancy.
    pub fn lose_two_drives(&self) {
        self.becomes(DEGRADED);
        self.lose("LAB02");
    }

    /// Sets the state that the kernel gives for `tank`, whatever `zpool` says.
    pub fn kernel_says(&self, state: &str) {
        self.write("kstat/tank/state", format!("{state}\n"));
    }

    pub fn add_stand_in(&self, tool: &str) {
        std::os::unix::fs::symlink(repository("fixtures/bin/stand-in"), self.path(tool)).unwrap();
    }

    /// Makes `tool` run `script` before it answers. An empty one mends it.
    pub fn fault(&self, tool: &str, script: &str) {
        self.write(&format!("{tool}.fault"), script);
    }
}

// Running the binary on it.
impl Nas {
    /// The binary with the stand-ins first in PATH, so that it never reaches this machine's disks.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(BINARY);
        command.args(arguments);
        command.args(["--config", &self.path("config.toml")]);
        command.env_clear().env("PATH", self.0.path());
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Output {
        self.command(arguments).output().unwrap()
    }

    #[track_caller]
    pub fn live_report(&self) -> Value {
        parse(&stdout(self.run(&["report", "--format", "json"])))
    }

    /// `serve` on a free port, with no state folder.
    pub fn serve_every(&self, interval: &str) -> Command {
        self.command(&["serve", "--listen", "127.0.0.1:0", "--interval", interval])
    }

    pub fn serve_command(&self, more: &[&str]) -> Command {
        let mut command = self.serve_every("100ms");
        command.args(["--state-dir", &self.path("state")]);
        command.args(more);
        command
    }

    /// `serve` by way of a shell `script`, which starts it with `exec "$@"`.
    pub fn serve_in_shell(&self, script: &str) -> Command {
        let mut command = Command::new("/bin/sh");
        command.args(["-c", script, "sh", BINARY]);
        command.args(self.serve_command(&[]).get_args());
        command.env("PATH", self.folder());
        command
    }

    pub fn serve(&self, more: &[&str]) -> Daemon {
        Daemon::start(self.serve_command(more))
    }

    /// A daemon that has refreshed once, and does so again only for some other cause than time.
    pub fn serve_hourly(&self) -> Daemon {
        let daemon = Daemon::start(self.serve_every("1h"));
        daemon.wait_for(ZPOOL_WORKS, 1.0);
        daemon
    }
}
