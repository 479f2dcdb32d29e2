//! One poll of one drive: asking for all that the rating reads, and doing the drive no harm.
//!
//! The wrong question can wake a disk, or make faulty firmware lose a write. So a new drive is first
//! asked only what it is. Its answer decides the options and the logs of each later poll.

use crate::assess::inventory::SmartTarget;
use crate::facts::drive::{Bus, Media, SmartReading, SmartctlVersion};
use crate::facts::smart_note::{SmartNote, SmartNoteKind};
use crate::facts::units::Hours;
use crate::host::command::{self, Finished};
use crate::read::smart;
use serde::{Deserialize, Serialize};
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

const HARMED_BY_POLLING: &str = "smartctl is not run, since it can make this model lose a write. \
    If its firmware is fixed, set `smart_device` for it in the config.";

/// From this release on, it reads Seagate's FARM log.
const KNOWS_FARM: SmartctlVersion = SmartctlVersion::new(7, 4);
/// This release asks for the self-test log of one namespace, which many drives refuse.
const NEEDS_ALL_NAMESPACES: SmartctlVersion = SmartctlVersion::new(7, 4);

/// A pool in use writes a transaction group every five seconds.
const WATCH_FOR: Duration = Duration::from_secs(6);
const LOOK_EVERY: Duration = Duration::from_millis(100);

/// A drive to ask.
#[derive(Debug, Clone)]
pub struct PollTarget {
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
pub struct PollOptions {
    /// Passing it spares the detection, which can spin a drive up.
    device_type: Option<String>,
    /// Before 7.0.
    lacks_json: bool,
    is_harmed_by_polling: bool,
    /// `None` until the drive has said what it is.
    extras: Option<Extras>,
}

pub struct PollAnswer {
    pub text: String,
    pub reading: SmartReading,
    /// Why it lacks the logs.
    pub shortfall: Option<SmartNote>,
}

/// One poll of one drive.
pub struct PollJob {
    pub smartctl: PathBuf,
    pub target: PollTarget,
    pub options: PollOptions,
    pub timeout: Hours,
}

impl PollJob {
    /// A drive that is new is first asked what it is, and then for the logs that it has and can bear.
    pub fn poll(&mut self) -> Result<PollAnswer, SmartNote> {
        self.check_that_asking_is_harmless()?;
        let first = self.ask()?;
        if !first.reading.has_data() {
            return Ok(first);
        }

        let model = first.reading.model.as_deref();
        self.options.is_harmed_by_polling = model.is_some_and(smart::is_harmed_by_polling);
        self.options.device_type = first.reading.device_type.clone();
        let wanted = Some(Extras::for_drive(&first.reading));
        if self.options.extras == wanted || self.is_forbidden() {
            return Ok(first);
        }

        self.options.extras = wanted;
        let cause = match self.ask() {
            Ok(whole) if whole.reading.has_data() => return Ok(whole),
            Ok(mut silent) => silent.reading.notes.pop(),
            Err(problem) => Some(problem),
        };
        self.options.extras = None;
        Ok(PollAnswer {
            shortfall: Some(SmartNote::logs_unread(cause)),
            ..first
        })
    }

    fn is_forbidden(&self) -> bool {
        let model = self.target.model.as_deref();
        let is_harmed =
            self.options.is_harmed_by_polling || model.is_some_and(smart::is_harmed_by_polling);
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

    /// Before 7.2, smartctl ignores `-n standby` for a SAS disk.
    fn wakes_sas_disks(&self) -> bool {
        let version = self
            .run(&["--version"])
            .ok()
            .and_then(|done| done.stdout.lines().find_map(smart::version));
        version.is_some_and(|version| version < SmartctlVersion::KNOWS_SCSI_POWER)
    }

    /// After any failure but sleep, the next poll starts afresh, in case what was learnt is the cause.
    fn ask(&mut self) -> Result<PollAnswer, SmartNote> {
        let answer = self.ask_as_learnt();
        let is_understood = answer
            .as_ref()
            .is_ok_and(|answer| answer.reading.has_data() || answer.reading.is_asleep);
        if !is_understood {
            self.options = PollOptions {
                lacks_json: self.options.lacks_json,
                ..PollOptions::default()
            };
        }
        answer
    }

    /// The exit status is not consulted: good data comes with many, and none can come with 0.
    fn ask_as_learnt(&mut self) -> Result<PollAnswer, SmartNote> {
        let done = self.run(&self.arguments())?;
        let is_refused = |text: &String| text.to_ascii_uppercase().contains("UNRECOGNIZED OPTION");
        if !self.options.lacks_json && (is_refused(&done.stdout) || is_refused(&done.stderr)) {
            self.options.lacks_json = true;
            return self.ask_as_learnt();
        }

        match smart::parse(&done.stdout) {
            Ok(reading) => Ok(PollAnswer {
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
        let extras = self.options.extras.as_ref();
        let mut arguments = if self.options.lacks_json {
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
        let extras = self.options.extras.as_ref();
        if extras.is_some_and(|extras| extras.all_namespaces) {
            return Some("nvme,0xffffffff");
        }

        // smartctl reports a bridge's type without its options: `sat` for `sat,12`. So a drive that
        // may be on USB is left to its detection, which goes by the bridge's ID.
        match (self.target.bus, self.options.device_type.as_deref()) {
            (Bus::Sata, _) | (Bus::Other, Some("sat")) => Some("sat"),
            (Bus::Other | Bus::Unknown, Some(whole @ ("scsi" | "nvme" | "ata" | "atacam"))) => {
                Some(whole)
            }
            _ => None,
        }
    }
}

/// What a drive is asked beyond its identity, health and attributes.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Extras {
    logs: Vec<SmartLog>,
    /// smartctl's warning is only in its text, which doubles the output.
    has_warning: bool,
    all_namespaces: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum SmartLog {
    Error,
    SelfTest,
    ExtendedSelfTest,
    Statistics,
    Background,
    Farm,
}

impl SmartLog {
    /// For `-l`.
    fn argument(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::SelfTest => "selftest",
            Self::ExtendedSelfTest => "xselftest",
            Self::Statistics => "devstat",
            Self::Background => "background",
            Self::Farm => "farm",
        }
    }
}

impl Extras {
    fn for_drive(reading: &SmartReading) -> Self {
        let is_plain_nvme = reading
            .device_type
            .as_ref()
            .is_some_and(|kind| kind.starts_with("nvme"));
        Self {
            logs: logs_of(reading),
            has_warning: reading.warning.is_some(),
            all_namespaces: is_plain_nvme && reading.smartctl_version == Some(NEEDS_ALL_NAMESPACES),
        }
    }
}

/// The logs that this drive has, can bear, and this smartctl can read.
fn logs_of(reading: &SmartReading) -> Vec<SmartLog> {
    let version = reading.smartctl_version;
    let model = reading.model.as_deref();
    let mut logs = Vec::new();

    if reading.media == Some(Media::Nvme) {
        logs.push(SmartLog::SelfTest);
    } else if reading.is_scsi {
        logs.extend([SmartLog::Error, SmartLog::SelfTest]);
        if version < Some(SmartctlVersion::KNOWS_SCSI_POWER) {
            logs.push(SmartLog::Background);
        }
    } else {
        if !smart::has_fragile_self_test_log(model, reading.firmware.as_deref()) {
            logs.extend([SmartLog::ExtendedSelfTest, SmartLog::SelfTest]);
        }
        logs.push(SmartLog::Statistics);
    }

    let is_seagate =
        model.is_some_and(|model| model.starts_with("ST") || model.starts_with("SEAGATE"));
    if is_seagate && reading.media == Some(Media::Hdd) && version >= Some(KNOWS_FARM) {
        logs.push(SmartLog::Farm);
    }
    logs
}

/// Linux's count of a disk's reads and writes, which shows that it spins without a command to it.
#[derive(Debug, Clone)]
pub struct IoCounters {
    /// The disk's own, in sysfs.
    directory: PathBuf,
    watch_for: Duration,
}

impl IoCounters {
    fn at(directory: PathBuf, watch_for: Duration) -> Self {
        Self {
            directory,
            watch_for,
        }
    }

    pub fn of_disk(disk: &str) -> Self {
        Self::at(Path::new("/sys/block").join(disk), WATCH_FOR)
    }

    /// A SATA disk behind a SAS adapter has the vendor `ATA`.
    fn are_of_a_sas_disk(&self) -> bool {
        fs::read_to_string(self.directory.join("device/vendor"))
            .is_ok_and(|vendor| vendor.trim() != "ATA")
    }

    /// The sectors read and written. A command that moves no data leaves them alone.
    fn sectors(&self) -> Option<[u64; 2]> {
        const READ_COLUMN: usize = 2;
        const WRITTEN_COLUMN: usize = 6;

        let text = fs::read_to_string(self.directory.join("stat")).ok()?;
        let field = |index: usize| text.split_whitespace().nth(index)?.parse().ok();
        Some([field(READ_COLUMN)?, field(WRITTEN_COLUMN)?])
    }

    /// Whether the disk reads or writes anything while it is watched.
    fn show_work(&self) -> bool {
        let before = self.sectors();
        let began = Instant::now();
        while began.elapsed() < self.watch_for {
            std::thread::sleep(LOOK_EVERY);
            if self.sectors() != before {
                return true;
            }
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::host::files;
    use std::sync::atomic::{AtomicBool, Ordering};

    /// A job for a SAS disk whose smartctl is the stand-in, and whose I/O counters stand still.
    fn idle_sas_disk(directory: &std::path::Path, version: &str) -> PollJob {
        let smartctl = directory.join("smartctl");
        std::os::unix::fs::symlink(
            concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/bin/stand-in"),
            &smartctl,
        )
        .unwrap();
        let report = format!(
            "smartctl {version} 2019-12-30\nVendor: HGST\nProduct: HUS72\nSMART Health Status: OK\n"
        );
        fs::write(
            directory.join("smartctl.fault"),
            format!("printf '{report}'; exit"),
        )
        .unwrap();
        fs::write(directory.join("smartctl.version"), &report).unwrap();
        fs::create_dir(directory.join("device")).unwrap();
        fs::write(directory.join("device/vendor"), "HGST    \n").unwrap();
        fs::write(directory.join("stat"), "10 0 80 5 20 0 160 9").unwrap();

        let target = PollTarget {
            place: SmartTarget {
                label: "sda".into(),
                device: "/dev/sda".into(),
                device_type: None,
            },
            fingerprint: String::new(),
            bus: Bus::Other,
            model: None,
            is_configured: false,
            io_counters: Some(IoCounters::at(directory.into(), Duration::ZERO)),
        };
        PollJob {
            smartctl,
            target,
            options: PollOptions::default(),
            timeout: Hours::from_seconds(20.0),
        }
    }

    #[test]
    fn a_smartctl_that_would_wake_an_idle_sas_disk_is_kept_from_it() {
        let directory = tempfile::tempdir().unwrap();
        let mut job = idle_sas_disk(directory.path(), "7.1");
        let log = || fs::read_to_string(directory.path().join("smartctl.log")).unwrap_or_default();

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
        let directory = tempfile::tempdir().unwrap();
        let mut job = idle_sas_disk(directory.path(), "7.1");
        fs::write(directory.path().join("device/vendor"), "ATA     \n").unwrap();
        assert!(job.poll().is_ok());
    }

    #[test]
    fn a_newer_smartctl_is_trusted_with_it() {
        let directory = tempfile::tempdir().unwrap();
        assert_eq!(
            idle_sas_disk(directory.path(), "7.2")
                .poll()
                .unwrap()
                .reading
                .passed,
            Some(true)
        );
    }

    #[test]
    fn a_disk_is_at_work_only_while_its_counters_move() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("stat");
        let write =
            |sectors: u64| files::replace(&path, format!("1 0 8 5 2 0 {sectors} 9").as_bytes());
        write(0).unwrap();
        assert!(!IoCounters::at(directory.path().into(), LOOK_EVERY).show_work());

        let is_done = AtomicBool::new(false);
        let shows_work = std::thread::scope(|scope| {
            scope.spawn(|| {
                (1..)
                    .take_while(|_| !is_done.load(Ordering::SeqCst))
                    .try_for_each(write)
            });
            let shows_work =
                IoCounters::at(directory.path().into(), Duration::from_secs(60)).show_work();
            is_done.store(true, Ordering::SeqCst);
            shows_work
        });
        assert!(shows_work);
    }
}
