//! Finding what starts scrubs and self-tests: cron, systemd's timers, FreeBSD's periodic, and smartd.

use super::host::Host;
use crate::facts::finding::{Check, Finding};
use crate::host::command::is_program;

/// The mend where only a capture can be seen.
pub const ON_THE_NAS: &str = "Run doctor on the NAS itself.";

const CRON_FILES: [&str; 5] = [
    "/etc/crontab",
    "/var/spool/cron/crontabs/root",
    "/var/spool/cron/root",
    "/var/cron/tabs/root",
    "/etc/crontabs/root",
];
const CRON_TABLES: &str = "/etc/cron.d";
const CRON_SCRIPTS: [&str; 3] = ["/etc/cron.daily", "/etc/cron.weekly", "/etc/cron.monthly"];
const TIMERS: &str = "/etc/systemd/system/timers.target.wants";
const PERIODIC_CONFIG: &str = "/etc/periodic.conf";
const SMARTD_CONFIGS: [&str; 3] = [
    "/etc/smartd.conf",
    "/etc/smartmontools/smartd.conf",
    "/usr/local/etc/smartd.conf",
];

/// Something that is set to start a job.
#[derive(Debug, Clone, PartialEq)]
pub struct Schedule {
    /// Its file or unit.
    pub source: String,
    /// The service that it depends on, if that is known not to run.
    pub stopped_service: Option<&'static str>,
}

/// `lead` says what a schedule would do, if only its `service` ran.
pub fn service_is_stopped(check: Check, lead: &str, service: &str, host: &Host) -> Finding {
    let mut finding = Finding::warning(check, format!("{lead}, but {service} does not run."))
        .mend(format!("Install {service} if need be, and start it."));

    // Debian's `smartd` is an alias, which systemd refuses to enable.
    let is_debians = service == "smartd" && host.has("/lib/systemd/system/smartmontools.service");
    let unit = if is_debians { "smartmontools" } else { service };
    finding.commands.extend(host.enable(unit));
    finding
}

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

    fn find(&self, is_meant: impl Fn(&str) -> bool) -> Option<Schedule> {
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

/// The lines of a file, without comments and blank ones.
fn settings(text: &str) -> impl Iterator<Item = &str> {
    text.lines()
        .map(|line| line.split('#').next().unwrap_or_default().trim())
        .filter(|line| !line.is_empty())
}

pub fn of_scrubs(host: &Host, cron: &Cron, pool: &str) -> Option<Schedule> {
    let mut timers = host.list(TIMERS).into_iter();
    let timer = timers.find(|unit| is_scrub_timer(unit, pool));
    let periodic = periodic_scrubs(host).then(|| PERIODIC_CONFIG.to_owned());

    match timer.or(periodic) {
        Some(source) => Some(Schedule {
            source,
            stopped_service: None,
        }),
        None => cron.find(|line| starts_scrub(line, pool)),
    }
}

/// Such as `zfs-scrub-monthly@tank.timer`, or `zpool-scrub.timer` for every pool.
fn is_scrub_timer(unit: &str, pool: &str) -> bool {
    let Some(name) = unit.strip_suffix(".timer") else {
        return false;
    };
    let is_of_zfs = name.starts_with("zfs") || name.starts_with("zpool");
    let is_for_pool = name
        .split_once('@')
        .is_none_or(|(_, instance)| instance == pool);
    is_of_zfs && name.contains("scrub") && is_for_pool
}

fn periodic_scrubs(host: &Host) -> bool {
    let config = host.read(PERIODIC_CONFIG).unwrap_or_default();
    let plain = config.to_lowercase().replace(['"', '\''], "");
    settings(&plain).any(|line| line == "daily_scrub_zfs_enable=yes")
}

fn starts_scrub(line: &str, pool: &str) -> bool {
    let Some((_, arguments)) = line.split_once("zpool scrub") else {
        // Debian's script, which scrubs every pool.
        return line.contains("/zfs-linux/scrub");
    };
    let arguments = arguments
        .split([';', '&', '|', '>'])
        .next()
        .unwrap_or_default();
    let words: Vec<&str> = arguments
        .split_whitespace()
        .map(|word| word.trim_matches(['"', '\'']))
        .collect();

    let stops_it = words.iter().any(|word| ["-s", "-p"].contains(word));
    let is_for_any_pool =
        words.is_empty() || words.contains(&"-a") || arguments.contains(['$', '`', '{']);
    !stops_it && (is_for_any_pool || words.contains(&pool))
}

/// What smartd's config says of self-tests.
#[derive(Debug, Default, PartialEq)]
pub struct SelfTests {
    pub of_all_drives: bool,
    pub named_drives: usize,
    /// Whether one is set after DEVICESCAN, where smartd stops reading.
    pub is_hidden: bool,
}

impl SelfTests {
    /// An entry is such as `/dev/sda -a -s L/../../7/03`, and goes on after a backslash.
    fn parse(config: &str) -> Self {
        let joined = settings(config)
            .collect::<Vec<_>>()
            .join("\n")
            .replace("\\\n", " ");
        let mut tests = Self::default();
        let mut by_default = false;
        let mut has_scanned = false;

        for entry in joined.lines() {
            let words: Vec<&str> = entry.split_whitespace().collect();
            // `O` is an offline data collection, and no test.
            let is_tested = words
                .windows(2)
                .any(|pair| pair[0] == "-s" && !pair[1].starts_with("O/"));
            if has_scanned {
                tests.is_hidden |= is_tested;
            } else if words.first() == Some(&"DEFAULT") {
                by_default = is_tested;
            } else if words.first() == Some(&"DEVICESCAN") {
                tests.of_all_drives = is_tested || by_default;
                has_scanned = true;
            } else if (is_tested || by_default) && !entry.contains("-d ignore") {
                tests.named_drives += 1;
            }
        }
        tests
    }

    pub fn are_set(&self) -> bool {
        self.of_all_drives || self.named_drives > 0
    }
}

pub struct Smartd {
    pub schedule: Schedule,
    pub tests: SelfTests,
}

impl Smartd {
    /// `None` if it has no config.
    pub fn read(host: &Host) -> Option<Self> {
        let (file, config) = SMARTD_CONFIGS
            .into_iter()
            .find_map(|file| Some((file, host.read(file)?)))?;
        let is_stopped = host.runs(&["smartd"]) == Some(false);

        Some(Self {
            schedule: Schedule {
                source: file.into(),
                stopped_service: is_stopped.then_some("smartd"),
            },
            tests: SelfTests::parse(&config),
        })
    }
}

pub fn of_self_tests_by_cron(cron: &Cron) -> Option<Schedule> {
    let starts_test =
        |line: &str| line.contains("smartctl") && (line.contains(" -t") || line.contains("--test"));
    // The second is how TrueNAS starts them.
    cron.find(|line| starts_test(line) || line.contains("disk.smart_test"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cron_line_counts_for_the_pools_that_it_scrubs() {
        for (line, expected) in [
            (
                "0 2 * * 0 root [ -x /usr/lib/zfs-linux/scrub ] && /usr/lib/zfs-linux/scrub",
                true,
            ),
            ("0 2 * * 0 root /usr/lib/zfs-linux/trim", false),
            ("@monthly /sbin/zpool scrub -w backup tank; echo done", true),
            ("@monthly zpool scrub tank2 > /tank", false),
            ("@daily zpool scrub -p tank", false),
            (
                "for pool in $(zpool list -Ho name); do zpool scrub \"$pool\"; done",
                true,
            ),
            ("@monthly zpool list -Ho name | xargs -n1 zpool scrub", true),
        ] {
            assert_eq!(starts_scrub(line, "tank"), expected, "{line}");
        }
    }

    #[test]
    fn smartds_config_is_read_as_smartd_reads_it() {
        let tests = |of_all_drives, named_drives, is_hidden| SelfTests {
            of_all_drives,
            named_drives,
            is_hidden,
        };
        for (config, expected) in [
            (
                "DEVICESCAN -n standby\n#/dev/sda -s L/../../7/03",
                tests(false, 0, false),
            ),
            (
                "DEVICESCAN -a \\ # every drive\n  -s (S/../.././02|L/../../6/03)",
                tests(true, 0, false),
            ),
            (
                "DEFAULT -s L/../../7/00\n/dev/sda\n/dev/sdb -d ignore\nDEFAULT -H\n/dev/sdc",
                tests(false, 1, false),
            ),
            (
                "DEVICESCAN -H\n/dev/sda -s L/../../7/03",
                tests(false, 0, true),
            ),
            ("DEVICESCAN -s O/../.././00", tests(false, 0, false)),
        ] {
            assert_eq!(SelfTests::parse(config), expected, "{config}");
        }
    }
}
