//! Finding what starts the drives' self-tests, and on how many of them.

use super::cron::Cron;
use super::schedule::Schedule;
use super::smartd::Smartd;
use std::collections::HashSet;

/// How TrueNAS starts them.
const TRUENAS_CALL: &str = "disk.smart_test";

/// A wider one compares as greater.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Coverage {
    Drives(usize),
    /// By a scan, a loop or a pattern.
    AllDrives,
}

pub struct TestSchedule {
    pub schedule: Schedule,
    pub coverage: Coverage,
}

/// The widest of those whose service runs, if there is one.
pub fn of_self_tests(cron: &Cron, smartd: Option<&Smartd>) -> Option<TestSchedule> {
    let schedules = smartd.and_then(by_smartd).into_iter().chain(by_cron(cron));
    schedules.max_by_key(|tests| (tests.schedule.stopped_service.is_none(), tests.coverage))
}

fn by_smartd(Smartd { schedule, tests }: &Smartd) -> Option<TestSchedule> {
    let coverage = if tests.of_all_drives {
        Coverage::AllDrives
    } else {
        Coverage::Drives(tests.named_drives)
    };
    tests.are_set().then(|| TestSchedule {
        schedule: schedule.clone(),
        coverage,
    })
}

fn by_cron(cron: &Cron) -> Option<TestSchedule> {
    Some(TestSchedule {
        schedule: cron.find(starts_test)?,
        coverage: coverage(cron.lines().filter(|line| starts_test(line))),
    })
}

fn starts_test(line: &str) -> bool {
    let asks_for_test = line.contains(" -t") || line.contains("--test");
    (line.contains("smartctl") && asks_for_test) || line.contains(TRUENAS_CALL)
}

fn coverage<'a>(lines: impl Iterator<Item = &'a str>) -> Coverage {
    let mut drives = HashSet::new();
    for line in lines {
        let named = named_drives(line);
        if named.is_empty() {
            return Coverage::AllDrives;
        }
        drives.extend(named);
    }
    Coverage::Drives(drives.len())
}

/// A drive as smartctl is told of it. Those behind one RAID controller differ only in their type.
#[derive(PartialEq, Eq, Hash)]
struct NamedDrive<'a> {
    device: &'a str,
    device_type: Option<&'a str>,
}

/// Empty if a loop, a variable or a pattern chooses them.
fn named_drives(line: &str) -> Vec<NamedDrive<'_>> {
    let mut drives = Vec::new();
    for command in line
        .split([';', '&', '|'])
        .filter(|command| starts_test(command))
    {
        let (_, arguments) = command.split_once("smartctl").unwrap_or_default();
        let arguments = arguments.split('>').next().unwrap_or_default();
        let words: Vec<&str> = arguments.split_whitespace().collect();

        let device = words.iter().find(|word| word.contains("/dev/"));
        let Some(device) = device.filter(|_| !arguments.contains(['$', '`', '{', '*', '?', '[']))
        else {
            return Vec::new();
        };
        let device_type = words
            .windows(2)
            .find(|pair| pair[0] == "-d")
            .map(|pair| pair[1]);
        drives.push(NamedDrive {
            device,
            device_type,
        });
    }
    drives
}

#[cfg(test)]
mod tests {
    use super::Coverage::*;
    use super::*;

    #[test]
    fn cron_covers_the_drives_that_it_names_or_by_a_loop_all() {
        for (jobs, expected) in [
            (
                "0 2 * * 0 root smartctl -t short /dev/sda > /dev/null",
                Drives(1),
            ),
            (
                "smartctl -t short /dev/sda\nsmartctl -t long /dev/sda",
                Drives(1),
            ),
            (
                "smartctl -t long /dev/sda && smartctl -t long /dev/sdb; smartctl -H /dev/sdc",
                Drives(2),
            ),
            (
                "smartctl -t long -d cciss,0 /dev/sda\nsmartctl -t long -d cciss,1 /dev/sda",
                Drives(2),
            ),
            (
                "for disk in /dev/sd?; do smartctl -t long $disk; done",
                AllDrives,
            ),
            ("ls /dev/sd? | xargs -n1 smartctl -t long", AllDrives),
            ("midclt call disk.smart_test SHORT", AllDrives),
        ] {
            assert_eq!(coverage(jobs.lines()), expected, "{jobs}");
        }
    }
}
