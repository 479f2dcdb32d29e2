//! Reading the jobs that cron would run, and what a schedule of any kind has in common.
//!
//! A file in cron's directories is not yet a job: cron passes over some names, and scripts that are
//! not executable. To count one of those would promise a scrub that never comes.

use super::machine::Machine;
use crate::facts::finding::{Check, Finding};
use crate::host::command::is_program;

const CRON_FILES: [&str; 5] = [
    "/etc/crontab",
    "/var/spool/cron/crontabs/root",
    "/var/spool/cron/root",
    "/var/cron/tabs/root",
    "/etc/crontabs/root",
];
const CRON_TABLES: &str = "/etc/cron.d";
const CRON_SCRIPTS: [&str; 3] = ["/etc/cron.daily", "/etc/cron.weekly", "/etc/cron.monthly"];

/// The remedy where only a capture can be seen.
pub const ON_THE_NAS: &str = "Run doctor on the NAS itself.";

/// Something that is set to start a job.
#[derive(Debug, Clone, PartialEq)]
pub struct JobSchedule {
    /// Its file or unit.
    pub source: String,
    /// The service that it depends on, if that is known not to run.
    pub stopped_service: Option<&'static str>,
}

/// `lead` says what a schedule would do, if only its `service` ran.
pub fn service_is_stopped(check: Check, lead: &str, service: &str, machine: &Machine) -> Finding {
    let mut finding = Finding::warning(check, format!("{lead}, but {service} does not run."))
        .remedy(format!("Install {service} if need be, and start it."));

    // Debian's `smartd` is an alias, which systemd refuses to enable.
    let is_debians =
        service == "smartd" && machine.has("/lib/systemd/system/smartmontools.service");
    let unit = if is_debians { "smartmontools" } else { service };
    finding.commands.extend(machine.enable(unit));
    finding
}

/// The lines of a file, without comments and blank ones.
pub fn settings(text: &str) -> impl Iterator<Item = &str> {
    text.lines()
        .map(|line| line.split('#').next().unwrap_or_default().trim())
        .filter(|line| !line.is_empty())
}

/// The lines of cron's files that are in force.
pub struct Cron {
    jobs: Vec<CronJob>,
    is_stopped: bool,
}

struct CronJob {
    file: String,
    line: String,
}

impl Cron {
    pub fn read(machine: &Machine) -> Self {
        let mut jobs = Vec::new();
        for file in cron_files(machine) {
            let text = machine.read(&file).unwrap_or_default();
            jobs.extend(settings(&text).map(|line| CronJob {
                file: file.clone(),
                line: line.to_owned(),
            }));
        }

        // systemd-cron turns these files into timers, so its jobs run with no cron process.
        let has_timers_for_it =
            machine.has("/lib/systemd/system-generators/systemd-crontab-generator");
        Self {
            jobs,
            is_stopped: !has_timers_for_it
                && machine.runs(&["cron", "crond", "fcron"]) == Some(false),
        }
    }

    pub fn lines(&self) -> impl Iterator<Item = &str> {
        self.jobs.iter().map(|job| job.line.as_str())
    }

    pub fn find(&self, is_meant: impl Fn(&str) -> bool) -> Option<JobSchedule> {
        let job = self.jobs.iter().find(|job| is_meant(&job.line))?;
        Some(JobSchedule {
            source: job.file.clone(),
            stopped_service: self.is_stopped.then_some("cron"),
        })
    }
}

fn cron_files(machine: &Machine) -> Vec<String> {
    let mut files: Vec<String> = CRON_FILES.map(str::to_owned).into();
    files.extend(taken_by_cron(machine, CRON_TABLES));
    for directory in CRON_SCRIPTS {
        files.extend(
            taken_by_cron(machine, directory).filter(|script| is_program(&machine.path(script))),
        );
    }
    files
}

/// The files in `directory` whose names cron accepts.
fn taken_by_cron(machine: &Machine, directory: &str) -> impl Iterator<Item = String> {
    let is_debian = machine.has("/etc/debian_version");
    let is_accepted = move |name: &String| {
        if is_debian {
            let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "_-".contains(letter);
            return name.chars().all(is_plain);
        }
        let is_left_behind =
            name.contains(".dpkg-") || name.contains(".rpm") || name.ends_with('~');
        !is_left_behind
    };

    let names = machine.list(directory).into_iter().filter(is_accepted);
    names.map(move |name| format!("{directory}/{name}"))
}

/// The commands of a shell line. Quoting is not followed: this is for the plain lines that people
/// put into cron.
pub fn commands(line: &str) -> impl Iterator<Item = &str> {
    line.split([';', '&', '|'])
}

/// The words after `program`, up to any redirection and without their quotes. `None` if `command`
/// does not run it.
pub fn arguments<'a>(command: &'a str, program: &str) -> Option<Vec<&'a str>> {
    let (_, rest) = command.split_once(program)?;
    let words = rest.split('>').next()?.split_whitespace();
    Some(words.map(|word| word.trim_matches(['"', '\''])).collect())
}

/// Whether the shell, or `xargs`, would put something else in the word's place.
pub fn is_substituted(word: &str) -> bool {
    word.contains(['$', '`', '{'])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arguments_end_with_their_command_and_lose_their_quotes() {
        let line = "nice zpool scrub -w 'tank' >/log 2>&1; date && /sbin/zpool scrub \"backup\"";
        let found = commands(line).filter_map(|command| arguments(command, "zpool scrub"));
        assert_eq!(Vec::from_iter(found), [vec!["-w", "tank"], vec!["backup"]]);
    }
}
