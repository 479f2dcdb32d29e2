//! Asking one drive for all that the rating reads, in the way that suits it and this smartctl.

use super::extras::Extras;
use super::spinning::IoCounters;
use crate::assess::inventory::SmartTarget;
use crate::facts::drive::{Bus, SmartReading, SmartctlVersion};
use crate::facts::finding::smart_note::{SmartNote, SmartNoteKind};
use crate::facts::units::Hours;
use crate::host::command::{self, Finished};
use crate::read::smart;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

const HARMED_BY_POLLING: &str = "smartctl is not run, since it can make this model lose a write. \
    If its firmware is fixed, set `smart_device` for it in the config.";

/// A drive to ask.
#[derive(Debug, Clone)]
pub struct Target {
    pub place: SmartTarget,
    /// When this changes, another drive may be there.
    pub fingerprint: String,
    pub bus: Bus,
    /// As far as it is known without asking.
    pub model: Option<String>,
    /// Whether the config says how to ask, which is also leave to ask.
    pub is_configured: bool,
    /// Only for a disk that may be SAS.
    pub io_counters: Option<IoCounters>,
}

/// What earlier answers taught about how to ask.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Manner {
    /// Passing it spares the detection, which can spin a drive up.
    device_type: Option<String>,
    /// Before 7.0.
    lacks_json: bool,
    is_harmed_by_polling: bool,
    /// `None` until the drive has said what it is.
    extras: Option<Extras>,
}

pub struct Answer {
    pub text: String,
    pub reading: SmartReading,
    /// Why it lacks the logs.
    pub shortfall: Option<SmartNote>,
}

/// One poll of one drive.
pub struct Job {
    pub smartctl: PathBuf,
    pub target: Target,
    pub manner: Manner,
    pub timeout: Hours,
}

impl Job {
    /// A drive that is new is first asked what it is, and then for the logs that it has and can bear.
    pub fn poll(&mut self) -> Result<Answer, SmartNote> {
        self.check_that_asking_is_harmless()?;
        let first = self.ask()?;
        if !first.reading.has_data() {
            return Ok(first);
        }

        let model = first.reading.model.as_deref();
        self.manner.is_harmed_by_polling = model.is_some_and(smart::is_harmed_by_polling);
        self.manner.device_type = first.reading.device_type.clone();
        let wanted = Some(Extras::for_drive(&first.reading));
        if self.manner.extras == wanted || self.is_forbidden() {
            return Ok(first);
        }

        self.manner.extras = wanted;
        let cause = match self.ask() {
            Ok(whole) if whole.reading.has_data() => return Ok(whole),
            Ok(mut silent) => silent.reading.notes.pop(),
            Err(problem) => Some(problem),
        };
        self.manner.extras = None;
        Ok(Answer {
            shortfall: Some(SmartNote::logs_unread(cause)),
            ..first
        })
    }

    fn is_forbidden(&self) -> bool {
        let model = self.target.model.as_deref();
        let is_harmed =
            self.manner.is_harmed_by_polling || model.is_some_and(smart::is_harmed_by_polling);
        is_harmed && !self.target.is_configured
    }

    fn check_that_asking_is_harmless(&self) -> Result<(), SmartNote> {
        if self.is_forbidden() {
            return Err(SmartNote::new(SmartNoteKind::NoData, HARMED_BY_POLLING));
        }
        if let Some(counters) = &self.target.io_counters
            && !self.target.is_configured
            && counters.are_of_a_sas_disk()
            && self.wakes_sas_disks()
            && !counters.show_work()
        {
            return Err(SmartNote::idle());
        }
        Ok(())
    }

    fn wakes_sas_disks(&self) -> bool {
        let version = self
            .run(&["--version"])
            .ok()
            .and_then(|done| done.stdout.lines().find_map(smart::version));
        version.is_some_and(|version| version < SmartctlVersion::KNOWS_SCSI_POWER)
    }

    /// After any failure but sleep, the next poll starts afresh, in case what was learnt is the cause.
    fn ask(&mut self) -> Result<Answer, SmartNote> {
        let answer = self.ask_as_learnt();
        let is_understood = answer
            .as_ref()
            .is_ok_and(|answer| answer.reading.has_data() || answer.reading.is_asleep);
        if !is_understood {
            self.manner = Manner {
                lacks_json: self.manner.lacks_json,
                ..Manner::default()
            };
        }
        answer
    }

    /// The exit status is not consulted: good data comes with many, and none can come with 0.
    fn ask_as_learnt(&mut self) -> Result<Answer, SmartNote> {
        let done = self.run(&self.arguments())?;
        let is_refused = |text: &String| text.to_ascii_uppercase().contains("UNRECOGNIZED OPTION");
        if !self.manner.lacks_json && (is_refused(&done.stdout) || is_refused(&done.stderr)) {
            self.manner.lacks_json = true;
            return self.ask_as_learnt();
        }

        match smart::parse(&done.stdout) {
            Ok(reading) => Ok(Answer {
                text: done.stdout,
                reading,
                shortfall: None,
            }),
            Err(_) if done.stdout.trim().is_empty() => Err(SmartNote::of_failed_poll(format!(
                "smartctl {}.",
                done.complaint()
            ))),
            Err(error) => Err(SmartNote::of_failed_poll(format!(
                "smartctl's output cannot be read: {error}."
            ))),
        }
    }

    fn run(&self, arguments: &[&str]) -> Result<Finished, SmartNote> {
        let mut command = command::in_fixed_environment(&self.smartctl);
        let job = format!("smartctl {}", self.target.place.label);
        command::run(&job, command.args(arguments), &[], self.timeout)
            .map_err(|error| SmartNote::of_failed_poll(format!("smartctl {error}.")))
    }

    /// Such as `--json=c -i -H -A -n standby,3 -l selftest -d sat /dev/sda`.
    fn arguments(&self) -> Vec<&str> {
        let extras = self.manner.extras.as_ref();
        let mut arguments = if self.manner.lacks_json {
            vec!["-i", "-H", "-A", "-n", "standby"]
        } else {
            let form = if extras.is_none_or(|extras| extras.has_warning) {
                "--json=co"
            } else {
                "--json=c"
            };
            vec![form, "-i", "-H", "-A", "-n", "standby,3"]
        };
        for log in extras.iter().flat_map(|extras| &extras.logs) {
            arguments.extend(["-l", log.argument()]);
        }
        if let Some(device_type) = self.device_type() {
            arguments.extend(["-d", device_type]);
        }
        arguments.push(&self.target.place.device);
        arguments
    }

    fn device_type(&self) -> Option<&str> {
        if let Some(configured) = &self.target.place.device_type {
            return Some(configured);
        }
        let extras = self.manner.extras.as_ref();
        if extras.is_some_and(|extras| extras.all_namespaces) {
            return Some("nvme,0xffffffff");
        }

        // smartctl reports a bridge's type without its options: `sat` for `sat,12`. So a drive that
        // may be on USB is left to its detection, which goes by the bridge's ID.
        match (self.target.bus, self.manner.device_type.as_deref()) {
            (Bus::Sata, _) | (Bus::Other, Some("sat")) => Some("sat"),
            (Bus::Other | Bus::Unknown, Some(whole @ ("scsi" | "nvme" | "ata" | "atacam"))) => {
                Some(whole)
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::fs;
    use std::time::Duration;

    /// A job for a SAS disk whose smartctl is the stand-in, and whose I/O counters stand still.
    fn idle_sas_disk(folder: &std::path::Path, version: &str) -> Job {
        let smartctl = folder.join("smartctl");
        std::os::unix::fs::symlink(
            concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/bin/stand-in"),
            &smartctl,
        )
        .unwrap();
        let report = format!(
            "smartctl {version} 2019-12-30\nVendor: HGST\nProduct: HUS72\nSMART Health Status: OK\n"
        );
        fs::write(
            folder.join("smartctl.fault"),
            format!("printf '{report}'; exit"),
        )
        .unwrap();
        fs::write(folder.join("smartctl.version"), &report).unwrap();
        fs::create_dir(folder.join("device")).unwrap();
        fs::write(folder.join("device/vendor"), "HGST    \n").unwrap();
        fs::write(folder.join("stat"), "10 0 80 5 20 0 160 9").unwrap();

        let target = Target {
            place: SmartTarget {
                label: "sda".into(),
                device: "/dev/sda".into(),
                device_type: None,
            },
            fingerprint: String::new(),
            bus: Bus::Other,
            model: None,
            is_configured: false,
            io_counters: Some(IoCounters::at(folder.into(), Duration::ZERO)),
        };
        Job {
            smartctl,
            target,
            manner: Manner::default(),
            timeout: Hours::from_seconds(20.0),
        }
    }

    #[test]
    fn a_smartctl_that_would_wake_an_idle_sas_disk_is_kept_from_it() {
        let folder = tempfile::tempdir().unwrap();
        let mut job = idle_sas_disk(folder.path(), "7.1");
        let log = || fs::read_to_string(folder.path().join("smartctl.log")).unwrap_or_default();

        assert_eq!(job.poll().err(), Some(SmartNote::idle()));
        assert_eq!(log(), "");

        job.target.is_configured = true;
        assert_eq!(job.poll().unwrap().reading.passed, Some(true));
        assert!(
            log().contains("-l error -l selftest -l background"),
            "{}",
            log()
        );
    }

    #[test]
    fn a_sata_disk_behind_a_sas_adapter_is_asked_whatever_the_version() {
        let folder = tempfile::tempdir().unwrap();
        let mut job = idle_sas_disk(folder.path(), "7.1");
        fs::write(folder.path().join("device/vendor"), "ATA     \n").unwrap();
        assert!(job.poll().is_ok());
    }

    #[test]
    fn a_newer_smartctl_is_trusted_with_it() {
        let folder = tempfile::tempdir().unwrap();
        assert_eq!(
            idle_sas_disk(folder.path(), "7.2")
                .poll()
                .unwrap()
                .reading
                .passed,
            Some(true)
        );
    }
}
