//! Where the samples run: on the stand-ins, with folders and a receiver of the test's own.

use super::{Fault, shell};
use crate::support::{BINARY, HEALTHY, Nas, Process, Receiver, eventually, repository};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, SystemTime};

/// The other programs that a sample's pipeline may use. `zpool` is the stand-in.
const FILTERS: [&str; 7] = ["cat", "cut", "grep", "head", "sed", "tail", "zpool"];
/// A real system's paths, and what takes their place in the NAS's folder.
const SYSTEM_PATHS: [(&str, &str); 4] = [
    ("/etc/zpool-risk/", ""),
    ("/run/", ""),
    ("/var/lib/prometheus/node-exporter/", ""),
    ("/var/lib/zpool-risk", "state"),
];
const DAILY_CSV: &str = "date,serial_number,model,capacity_bytes,failure
2024-01-01,Z30LAB00,ST4000DM000,4000787030016,0
";

/// Just after the lab's recordings were made, in Unix time.
const RECORDED_AT: Duration = Duration::from_secs(1_797_735_600);
/// A report's line that depends on today's date, and so is left out of the pages.
const CAPTURE_AGE: &str = "From a capture that is ";

pub struct Sandbox {
    nas: Nas,
    _receiver: Receiver,
}

impl Sandbox {
    pub fn new() -> Self {
        let nas = Nas::new(HEALTHY);
        remember_the_drill(&nas);

        let receiver = Receiver::start();
        let state = nas.path("state");
        nas.configure(&format!(
            "[serve]\nlisten = '127.0.0.1:0'\nstate_dir = '{state}'\n{}",
            receiver.as_config("ntfy")
        ));

        nas.write("home/daily/2024-01-01.csv", DAILY_CSV);
        let home = PathBuf::from(nas.path("home"));
        for folder in ["data", "fixtures"] {
            copy_as_recorded(&repository(folder), &home.join(folder));
        }
        Self {
            nas,
            _receiver: receiver,
        }
    }

    pub fn load_config(&self, text: &str) -> Result<(), Fault> {
        let name = text
            .lines()
            .next()
            .and_then(|line| line.strip_prefix("# "))
            .filter(|name| name.ends_with(".toml") && !name.contains(['/', ' ']))
            .unwrap_or("sample.toml");
        self.nas.write(&format!("home/{name}"), text);

        let printed = self.run(&format!("zpool-risk calc mirror:2 --config {name}"))?;
        match printed.lines().find(|line| line.contains(": warning: ")) {
            Some(warning) => Err(warning.to_owned()),
            None => Ok(()),
        }
    }

    /// With a certificate and a password's hash where the sample leaves room for them.
    pub fn load_web_config(&self, text: &str) -> Result<(), Fault> {
        let issued = rcgen::generate_simple_self_signed(["nas".to_owned()]).unwrap();
        self.nas.write("home/nas.crt", issued.cert.pem());
        self.nas
            .write("home/nas.key", issued.signing_key.serialize_pem());
        let hash = bcrypt::hash("secret", 4).unwrap();
        self.nas
            .write("home/web.yml", text.replace("$2y$10$...", &hash));

        self.run("zpool-risk serve --demo --web-config web.yml")
            .map(drop)
    }

    /// Runs a pipeline, and gives all that it printed.
    pub fn run(&self, pipeline: &str) -> Result<String, Fault> {
        let stages: Vec<String> = shell::stages(pipeline)
            .map(|stage| self.confine(stage))
            .collect::<Result<_, _>>()?;
        let script = stages.join(" | ");

        let last_stage = shell::stages(pipeline).last().unwrap_or_default();
        let outcome = match shell::our_arguments(last_stage).map(first_word) {
            Some("serve") => self.serve(&script),
            // Their exit codes tell of the NAS. Bad usage is 3 for `check`, and 2 for `doctor`.
            Some("check") => self.finish(&script, 2),
            Some("doctor") => self.finish(&script, 1),
            _ => self.finish(&script, 0),
        };
        outcome.map_err(|printed| format!("`{pipeline}` failed:\n{printed}"))
    }

    /// The command in a form that keeps off this machine's config, state and network.
    fn confine(&self, command: &str) -> Result<String, Fault> {
        let Some(arguments) = shell::our_arguments(command) else {
            if FILTERS.contains(&first_word(command)) {
                return Ok(command.to_owned());
            }
            return Err(format!("`{command}` cannot be run here"));
        };

        let mut arguments = arguments.to_owned();
        for (path, stand_in) in SYSTEM_PATHS {
            arguments = arguments.replace(&format!(" {path}"), &format!(" ../{stand_in}"));
        }
        let has_config = arguments.contains("--config");
        let obeys_the_page = has_config && !only_reads_files(&arguments);
        if obeys_the_page || arguments.contains(" /") || arguments.contains("--listen") {
            return Err(format!("`{command}` could reach outside the test"));
        }

        let config = if has_config {
            ""
        } else {
            "--config ../config.toml"
        };
        Ok(format!("'{BINARY}' {config} {arguments}"))
    }

    fn shell(&self, script: &str) -> Command {
        let mut shell = Command::new("/bin/sh");
        shell
            .args(["-c", &format!("exec 2>&1; {script}")])
            .current_dir(self.nas.path("home"))
            .env_clear()
            .env("TZ", "UTC")
            .env("PATH", format!("{}:/usr/bin:/bin", self.nas.path("")));
        shell
    }

    fn finish(&self, script: &str, highest_good_code: i32) -> Result<String, String> {
        let output = self.shell(script).output().unwrap();
        let printed = String::from_utf8_lossy(&output.stdout)
            .split_inclusive('\n')
            .filter(|line| !line.starts_with(CAPTURE_AGE))
            .collect();
        match output.status.code() {
            Some(code) if code <= highest_good_code => Ok(printed),
            _ => Err(printed),
        }
    }

    /// Runs a daemon until it says where it listens.
    fn serve(&self, script: &str) -> Result<String, String> {
        let daemon = Process::start(&mut self.shell(&format!("exec {script}")));
        eventually("the daemon to listen or to fail", || {
            let log = daemon.log();
            if log.contains("://127.0.0.1:") {
                return Some(Ok(log));
            }
            log.contains("error: ").then_some(Err(log))
        })
    }
}

/// Leaves a state that knows `tank`, and the pool that the getting-started page makes and destroys.
fn remember_the_drill(nas: &Nas) {
    nas.edit("zpool-status.txt", "tank", "drill");
    let daemon = nas.serve(&[]);
    daemon.wait_for("pool_missing_slots{pool=\"drill\"", 0.0);
    nas.becomes(HEALTHY);
    daemon.wait_for_alert("ZpoolVanished", true);
}

/// A capture is judged as of its files' time, which in a clone is that of the checkout.
fn copy_as_recorded(from: &Path, to: &Path) {
    if from.is_file() {
        fs::write(to, fs::read(from).unwrap()).unwrap();
        let copy = File::options().write(true).open(to).unwrap();
        copy.set_modified(SystemTime::UNIX_EPOCH + RECORDED_AT)
            .unwrap();
        return;
    }

    fs::create_dir(to).unwrap();
    for entry in fs::read_dir(from).unwrap() {
        let name = entry.unwrap().file_name();
        copy_as_recorded(&from.join(&name), &to.join(&name));
    }
}

/// Such a command can be given a page's own config, whatever programs and receivers that names.
fn only_reads_files(arguments: &str) -> bool {
    match first_word(arguments) {
        "calc" | "drive" => true,
        "check" | "history" | "report" => {
            arguments.contains("--demo") || arguments.contains("--from")
        }
        _ => false,
    }
}

fn first_word(command: &str) -> &str {
    command.split(' ').next().unwrap_or(command)
}
