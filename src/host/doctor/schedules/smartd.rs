//! Reading what smartd's config says of self-tests.

use super::schedule::{DriveToTest, Schedule, settings};
use crate::host::doctor::host::Host;
use std::collections::BTreeSet;

const SMARTD_CONFIGS: [&str; 3] = [
    "/etc/smartd.conf",
    "/etc/smartmontools/smartd.conf",
    "/usr/local/etc/smartd.conf",
];

#[derive(Debug, Default, PartialEq)]
pub struct SelfTests {
    pub of_all_drives: bool,
    pub named_drives: BTreeSet<DriveToTest>,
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
                tests.named_drives.extend(DriveToTest::among(&words));
            }
        }
        tests
    }

    pub fn are_set(&self) -> bool {
        self.of_all_drives || !self.named_drives.is_empty()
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn smartds_config_is_read_as_smartd_reads_it() {
        let tests = |of_all_drives, named_drives, is_hidden| SelfTests {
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
            assert_eq!(SelfTests::parse(config), expected, "{config}");
        }
    }
}
