//! Finding what starts the drives' self-tests, and on how many of them.

use super::cron::Cron;
use super::schedule::{DriveToTest, Schedule};
use super::smartd::Smartd;
use std::collections::BTreeSet;

/// How TrueNAS starts them.
const TRUENAS_CALL: &str = "disk.smart_test";

pub struct TestSchedule {
    pub schedule: Schedule,
    /// `None` if a scan, a loop or a pattern chooses them, which is taken to reach all.
    drives: Option<BTreeSet<DriveToTest>>,
}

/// smartd's and cron's, of those that are set.
pub fn of_self_tests(cron: &Cron, smartd: Option<&Smartd>) -> Vec<TestSchedule> {
    smartd
        .and_then(by_smartd)
        .into_iter()
        .chain(by_cron(cron))
        .collect()
}

/// How many drives they test between them. `None` if they test all.
pub fn drives_tested(schedules: &[&TestSchedule]) -> Option<usize> {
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
    let commands = lines.flat_map(|line| line.split([';', '&', '|']));
    commands
        .filter(|command| starts_test(command))
        .map(named_by_command)
        .collect()
}

fn named_by_command(command: &str) -> Option<DriveToTest> {
    let (_, rest) = command.split_once("smartctl")?;
    let arguments = rest.split('>').next()?;
    if arguments.contains(['$', '`', '{', '*', '?', '[']) {
        return None;
    }
    DriveToTest::among(&Vec::from_iter(arguments.split_whitespace()))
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
}
