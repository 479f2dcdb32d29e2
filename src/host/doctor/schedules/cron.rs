//! Reading the jobs that cron would run.

use super::schedule::{Schedule, settings};
use crate::host::command::is_program;
use crate::host::doctor::host::Host;

const CRON_FILES: [&str; 5] = [
    "/etc/crontab",
    "/var/spool/cron/crontabs/root",
    "/var/spool/cron/root",
    "/var/cron/tabs/root",
    "/etc/crontabs/root",
];
const CRON_TABLES: &str = "/etc/cron.d";
const CRON_SCRIPTS: [&str; 3] = ["/etc/cron.daily", "/etc/cron.weekly", "/etc/cron.monthly"];

/// The lines of cron's files that are in force.
pub struct Cron {
    jobs: Vec<Job>,
    is_stopped: bool,
}

struct Job {
    file: String,
    line: String,
}

impl Cron {
    pub fn read(host: &Host) -> Self {
        let mut jobs = Vec::new();
        for file in cron_files(host) {
            let text = host.read(&file).unwrap_or_default();
            jobs.extend(settings(&text).map(|line| Job {
                file: file.clone(),
                line: line.to_owned(),
            }));
        }

        let has_timers_for_it =
            host.has("/lib/systemd/system-generators/systemd-crontab-generator");
        Self {
            jobs,
            is_stopped: !has_timers_for_it && host.runs(&["cron", "crond", "fcron"]) == Some(false),
        }
    }

    pub fn lines(&self) -> impl Iterator<Item = &str> {
        self.jobs.iter().map(|job| job.line.as_str())
    }

    pub fn find(&self, is_meant: impl Fn(&str) -> bool) -> Option<Schedule> {
        let job = self.jobs.iter().find(|job| is_meant(&job.line))?;
        Some(Schedule {
            source: job.file.clone(),
            stopped_service: self.is_stopped.then_some("cron"),
        })
    }
}

fn cron_files(host: &Host) -> Vec<String> {
    let mut files: Vec<String> = CRON_FILES.map(str::to_owned).into();
    files.extend(taken_by_cron(host, CRON_TABLES));
    for folder in CRON_SCRIPTS {
        files.extend(taken_by_cron(host, folder).filter(|script| is_program(&host.path(script))));
    }
    files
}

/// The files in `folder` whose names cron accepts.
fn taken_by_cron(host: &Host, folder: &str) -> impl Iterator<Item = String> {
    let is_debian = host.has("/etc/debian_version");
    let is_accepted = move |name: &String| {
        if is_debian {
            let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "_-".contains(letter);
            return name.chars().all(is_plain);
        }
        let is_left_behind =
            name.contains(".dpkg-") || name.contains(".rpm") || name.ends_with('~');
        !is_left_behind
    };

    let names = host.list(folder).into_iter().filter(is_accepted);
    names.map(move |name| format!("{folder}/{name}"))
}
