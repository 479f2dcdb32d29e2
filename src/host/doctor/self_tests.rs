//! Whether anything starts the drives' self-tests, and on how many of them.
//!
//! A scrub reads only the sectors that hold data, and a long self-test reads them all. smartd and cron
//! may each test some of the drives, so the two are counted together.

use super::Setup;
use super::cron::{self, Cron, JobSchedule, ON_THE_NAS, settings};
use super::diagnostics::Diagnostics;
use super::machine::Machine;
use crate::assess::pools::SmartStatus;
use crate::facts::finding::{Check, Finding};
use crate::view::numbers::count;
use std::collections::BTreeSet;

const TESTED_BY_SMARTD: &str = "DEVICESCAN -a -n standby -s (S/../../7/02|L/../01/./03) -m root";
/// How TrueNAS starts them.
const TRUENAS_CALL: &str = "disk.smart_test";
const SMARTD_CONFIGS: [&str; 3] = [
    "/etc/smartd.conf",
    "/etc/smartmontools/smartd.conf",
    "/usr/local/etc/smartd.conf",
];

/// `None` if there is no drive that could test itself.
pub fn check(setup: &Setup, diagnostics: &Diagnostics) -> Option<Finding> {
    let drives = diagnostics
        .drives
        .iter()
        .filter(|drive| drive.smart != SmartStatus::None || !drive.is_virtual)
        .count();
    if drives == 0 {
        return None;
    }

    Some(if setup.reads_a_capture() {
        Finding::unknown(Check::SelfTests, "A capture shows no schedule.").remedy(ON_THE_NAS)
    } else {
        of_this_machine(&setup.machine, drives)
    })
}

fn of_this_machine(machine: &Machine, drives: usize) -> Finding {
    let smartd = Smartd::read(machine);
    let all = find_schedules(&Cron::read(machine), smartd.as_ref());
    let Some(first) = all.first() else {
        return unscheduled(smartd.as_ref());
    };

    let running: Vec<_> = all
        .iter()
        .filter(|tests| tests.schedule.stopped_service.is_none())
        .collect();
    if let Some(service) = first.schedule.stopped_service
        && running.is_empty()
    {
        let lead = format!("{} would start them", first.schedule.source);
        return cron::service_is_stopped(Check::SelfTests, &lead, service, machine);
    }

    let sources = Vec::from_iter(running.iter().map(|tests| tests.schedule.source.as_str()));
    let source = sources.join(" with ");
    match drives_tested(&running) {
        Some(tested) if tested < drives => {
            let tested = count(tested as f64, "drive");
            let text = format!("{source} tests {tested}, and the pools have {drives}.");
            too_few(text, smartd.as_ref())
        }
        _ => Finding::ok(Check::SelfTests, format!("{source} starts them.")),
    }
}

fn too_few(text: String, smartd: Option<&Smartd>) -> Finding {
    let file = smartd_file(smartd);
    Finding::warning(Check::SelfTests, text)
        .remedy(format!(
            "End {file} with this line, in the place of any DEVICESCAN, and restart smartd:"
        ))
        .command(TESTED_BY_SMARTD)
}

fn smartd_file(smartd: Option<&Smartd>) -> &str {
    smartd.map_or("smartd.conf", |smartd| &smartd.schedule.source)
}

fn unscheduled(smartd: Option<&Smartd>) -> Finding {
    let file = smartd_file(smartd);
    if smartd.is_some_and(|smartd| smartd.tests.is_hidden) {
        let text = format!("{file} sets them after DEVICESCAN, where smartd stops reading.");
        return Finding::warning(Check::SelfTests, text)
            .remedy("Move DEVICESCAN to the end, and restart smartd.");
    }

    let text = "No schedule was found. A scrub reads only the sectors that hold data.";
    Finding::warning(Check::SelfTests, text)
        .remedy(format!(
            "Unless your NAS's own scheduler does it, make this the DEVICESCAN line of {file} \
             and restart smartd, for a short test each week and a long one each month:"
        ))
        .command(TESTED_BY_SMARTD)
}

struct TestSchedule {
    schedule: JobSchedule,
    /// `None` if a scan, a loop or a pattern chooses them, which is taken to reach all.
    drives: Option<BTreeSet<DriveToTest>>,
}

/// smartd's and cron's, of those that are set.
fn find_schedules(cron: &Cron, smartd: Option<&Smartd>) -> Vec<TestSchedule> {
    smartd
        .and_then(by_smartd)
        .into_iter()
        .chain(by_cron(cron))
        .collect()
}

/// How many drives they test between them. `None` if they test all.
fn drives_tested(schedules: &[&TestSchedule]) -> Option<usize> {
    let mut drives = BTreeSet::new();
    for schedule in schedules {
        drives.extend(schedule.drives.as_ref()?);
    }
    Some(drives.len())
}

fn by_smartd(Smartd { schedule, tests }: &Smartd) -> Option<TestSchedule> {
    tests.are_set().then(|| TestSchedule {
        schedule: schedule.clone(),
        drives: (!tests.of_all_drives).then(|| tests.named_drives.clone()),
    })
}

fn by_cron(cron: &Cron) -> Option<TestSchedule> {
    Some(TestSchedule {
        schedule: cron.find(starts_test)?,
        drives: named_by_jobs(cron.lines()),
    })
}

fn starts_test(line: &str) -> bool {
    let asks_for_test = line.contains(" -t") || line.contains("--test");
    (line.contains("smartctl") && asks_for_test) || line.contains(TRUENAS_CALL)
}

/// `None` if any test's drive is not spelt out.
fn named_by_jobs<'a>(lines: impl Iterator<Item = &'a str>) -> Option<BTreeSet<DriveToTest>> {
    let commands = lines.flat_map(cron::commands);
    commands
        .filter(|command| starts_test(command))
        .map(named_by_command)
        .collect()
}

fn named_by_command(command: &str) -> Option<DriveToTest> {
    let arguments = cron::arguments(command, "smartctl")?;
    let is_open = |word: &&str| cron::is_substituted(word) || word.contains(['*', '?', '[']);
    if arguments.iter().any(is_open) {
        return None;
    }
    DriveToTest::among(&arguments)
}

/// A drive as smartctl or smartd is told of it.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
struct DriveToTest {
    device: String,
    /// Such as `megaraid,3`. The drives behind one RAID controller differ only in this.
    address: Option<String>,
}

impl DriveToTest {
    /// `words` are smartctl's arguments, or an entry of smartd's config.
    fn among(words: &[&str]) -> Option<Self> {
        let device = words.iter().find(|word| word.contains("/dev/"))?;
        let address = words
            .windows(2)
            .find(|pair| pair[0] == "-d" && pair[1].contains(','));
        Some(Self {
            device: (*device).to_owned(),
            address: address.map(|pair| pair[1].to_owned()),
        })
    }
}

/// What smartd's config says of self-tests.
#[derive(Debug, Default, PartialEq)]
struct SmartdTests {
    of_all_drives: bool,
    named_drives: BTreeSet<DriveToTest>,
    /// Whether one is set after DEVICESCAN, where smartd stops reading.
    is_hidden: bool,
}

impl SmartdTests {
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
                tests.named_drives.extend(DriveToTest::among(&words));
            }
        }
        tests
    }

    fn are_set(&self) -> bool {
        self.of_all_drives || !self.named_drives.is_empty()
    }
}

struct Smartd {
    schedule: JobSchedule,
    tests: SmartdTests,
}

impl Smartd {
    /// `None` if it has no config.
    fn read(machine: &Machine) -> Option<Self> {
        let (file, config) = SMARTD_CONFIGS
            .into_iter()
            .find_map(|file| Some((file, machine.read(file)?)))?;
        let is_stopped = machine.runs(&["smartd"]) == Some(false);

        Some(Self {
            schedule: JobSchedule {
                source: file.into(),
                stopped_service: is_stopped.then_some("smartd"),
            },
            tests: SmartdTests::parse(&config),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cron_covers_the_drives_that_it_names_or_by_a_loop_all() {
        for (jobs, expected) in [
            (
                "0 2 * * 0 root smartctl -t short /dev/sda > /dev/null",
                Some(1),
            ),
            (
                "smartctl -t short /dev/sda\nsmartctl -t long /dev/sda",
                Some(1),
            ),
            (
                "smartctl -t long /dev/sda && smartctl -t long /dev/sdb; smartctl -H /dev/sdc",
                Some(2),
            ),
            (
                "smartctl -t long -d cciss,0 /dev/sda\nsmartctl -t long -d cciss,1 /dev/sda",
                Some(2),
            ),
            (
                "for disk in /dev/sd?; do smartctl -t long $disk; done",
                None,
            ),
            ("ls /dev/sd? | xargs -n1 smartctl -t long", None),
            ("midclt call disk.smart_test SHORT", None),
        ] {
            let named = named_by_jobs(jobs.lines());
            assert_eq!(named.map(|drives| drives.len()), expected, "{jobs}");
        }
    }

    #[test]
    fn smartds_config_is_read_as_smartd_reads_it() {
        let tests = |of_all_drives, named_drives, is_hidden| SmartdTests {
            of_all_drives,
            named_drives: ["/dev/sda"]
                .iter()
                .take(named_drives)
                .flat_map(|device| DriveToTest::among(&[device]))
                .collect(),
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
            assert_eq!(SmartdTests::parse(config), expected, "{config}");
        }
    }
}
