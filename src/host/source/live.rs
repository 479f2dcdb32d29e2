//! The live system: two runs of `zpool` for each refresh, and whatever SMART has come in meanwhile.
//!
//! Only `zpool status` must succeed. A pool in trouble is when the other tools fail too, and that is
//! no time to give no figures, so what they cannot give becomes a note.

use super::devices::Devices;
use super::guids::{ListedGuids, kernel_guids};
use super::kstat::kernel_states;
use super::poller::Poller;
use super::smartctl::PollTarget;
use super::spare_agent;
use crate::facts::device_name::short;
use crate::facts::drive::Bus;
use crate::facts::smart_note::SmartNote;
use crate::facts::topology::Guids;
use crate::host::command::{self, Finished, RunError};
use crate::host::files::{attribute, under};
use crate::read::config::Config;
use crate::read::raw::{
    Failure, Origin, Output, Raw, SmartOutput, SourceNote, StatusError, StatusErrorKind,
};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// From the newest release's flags to the oldest's. Text, unlike JSON, has the marks of a
/// sequential rebuild, and keeps both of two leaves that have one name.
const STATUS_FLAGS: [&[&str]; 3] = [&["-P", "-p"], &["-P"], &[]];
/// Without `-P`, so that the list gives each device the name that people see and type.
const LIST_FLAGS: [&[&str]; 4] = [&["-H", "-p", "-v"], &["-H", "-p"], &["-H", "-v"], &["-H"]];
const NO_POOLS: &str = "no pools available";

/// What is kept from one refresh to the next, so that each runs as little as it can.
pub struct Live {
    status: Subcommand,
    list: Subcommand,
    listed_guids: ListedGuids,
    devices: Devices,
    pub(super) poller: Poller,
    /// How long a refresh waits for SMART; `None` is until every poll has ended.
    patience: Option<Duration>,
    scope: PollScope,
}

impl Live {
    pub fn new(config: &Config, patience: Option<Duration>) -> Result<Self, Failure> {
        find_zpool(config)?;
        Ok(Self {
            status: Subcommand::new("status", &STATUS_FLAGS),
            list: Subcommand::new("list", &LIST_FLAGS),
            listed_guids: ListedGuids::default(),
            devices: Devices::default(),
            poller: Poller::default(),
            patience,
            scope: PollScope::All,
        })
    }

    pub fn with_poll_scope(self, scope: PollScope) -> Self {
        Self { scope, ..self }
    }

    pub fn read(&mut self, config: &Config) -> Result<Raw, Failure> {
        let with_kernels_word = |error| Failure {
            error,
            kernel_states: kernel_states(&config.zpool.kstat_dir),
        };
        let zpool = find_zpool(config).map_err(with_kernels_word)?;
        let guids_before = kernel_guids(&config.zpool.kstat_dir);
        let mut raw = self
            .read_status(&zpool, config)
            .map_err(with_kernels_word)?;

        raw.spare_agent_is_stopped = spare_agent::is_stopped(config.zpool.zed_pid_file.as_deref());
        self.add_list(&mut raw, &zpool, config);
        self.add_guids(&mut raw, guids_before, &zpool, config);

        let mut targets = self.devices.describe(&mut raw, config);
        let unasked = self.scope.sift(&mut targets, &config.zpool.system_root);
        if config.smart.enabled && !targets.is_empty() {
            self.add_smart(&mut raw, targets, config);
        }
        raw.smart.extend(unasked);
        Ok(raw)
    }

    fn read_status(&mut self, zpool: &Path, config: &Config) -> Result<Raw, StatusError> {
        let taken_at = Timestamp::now();
        let done = self
            .status
            .run(zpool, config)
            .map_err(|error| not_run(&error))?;
        let raw_of = |text: &str| {
            let status = Output::new("`zpool status`", text);
            Raw::of_status(Origin::Live, status, taken_at, TimeZone::UTC)
        };

        if says_no_pools(&done) {
            return Ok(raw_of(NO_POOLS));
        }
        if done.status.success() {
            return Ok(raw_of(&done.stdout));
        }

        // The pools that it printed before it failed are still worth having.
        let complaint = refused(&done);
        if !done.stdout.contains("pool:") {
            return Err(complaint);
        }
        Ok(Raw {
            broke_off: Some(complaint),
            ..raw_of(&done.stdout)
        })
    }

    fn add_list(&mut self, raw: &mut Raw, zpool: &Path, config: &Config) {
        let has_no_pools = &*raw.status.text == NO_POOLS;
        let cause = match self.list.run(zpool, config) {
            Ok(done) if done.status.success() || has_no_pools => {
                raw.list = Some(Output::new("`zpool list`", done.stdout));
                return;
            }
            Ok(done) => done.complaint(),
            Err(error) => error.to_string(),
        };
        raw.notes.push(SourceNote::Unread(format!(
            "`zpool list` {cause}. Sizes are unknown."
        )));
    }

    /// `before` are the kernel's from before the status was read.
    fn add_guids(&mut self, raw: &mut Raw, before: Guids, zpool: &Path, config: &Config) {
        raw.guids = kernel_guids(&config.zpool.kstat_dir);
        let has_listed_pools = raw.list.is_some() && &*raw.status.text != NO_POOLS;

        if raw.guids.is_empty() && before.is_empty() && has_listed_pools {
            raw.guids = self.listed_guids.get(&raw.status.text, zpool, config);
        } else {
            // A pool that is made anew can have the very status that the last one had.
            self.listed_guids = ListedGuids::default();
            // If a name changed hands meanwhile, nothing says whose table the status has.
            raw.guids
                .retain(|name, guid| before.get(name).is_none_or(|earlier| earlier == guid));
        }
    }

    fn add_smart(&self, raw: &mut Raw, targets: Vec<PollTarget>, config: &Config) {
        if let Some(smartctl) = command::find("smartctl", config.smart.path.as_deref()) {
            self.poller
                .refresh(&smartctl, targets, config, self.patience);
        } else {
            raw.notes.push(SourceNote::NoSmartctl);
        }

        self.poller.add_outputs(raw);
    }
}

fn find_zpool(config: &Config) -> Result<PathBuf, StatusError> {
    let configured = config.zpool.path.as_deref();
    command::find("zpool", configured).ok_or_else(|| {
        let place = match configured {
            Some(path) => format!("at {}", path.display()),
            None => "in PATH or the sbin folders".to_owned(),
        };
        let text = format!("`zpool` was not found {place}");
        StatusError::new(StatusErrorKind::NotInstalled, text)
    })
}

fn not_run(error: &RunError) -> StatusError {
    let kind = match error {
        RunError::TimedOut(_) | RunError::Stuck => StatusErrorKind::Hung,
        RunError::Io(error) if error.kind() == ErrorKind::PermissionDenied => {
            StatusErrorKind::Denied
        }
        RunError::Io(_) | RunError::Flooded | RunError::Stopping => StatusErrorKind::Other,
    };
    StatusError::new(kind, format!("`zpool status` {error}"))
}

/// `zpool` exits with 1 whatever the cause, so only its words tell them apart.
fn refused(failed: &Finished) -> StatusError {
    let complaint = failed.complaint();
    let lowercase = complaint.to_lowercase();
    let says = |words: &str| lowercase.contains(words);

    let kind = if says("permission denied") || says("must be run as root") {
        StatusErrorKind::Denied
    } else if says("modules") || says("/dev/zfs") {
        StatusErrorKind::NoKernelModule
    } else {
        StatusErrorKind::Other
    };
    StatusError::new(kind, format!("`zpool status` {complaint}"))
}

/// Some releases say it on standard error.
fn says_no_pools(status: &Finished) -> bool {
    let printed = status.stdout.trim();
    printed == NO_POOLS || (printed.is_empty() && status.stderr.contains(NO_POOLS))
}

/// `zpool status` or `zpool list`, with the flags that the installed release turned out to have.
struct Subcommand {
    verb: &'static str,
    forms: &'static [&'static [&'static str]],
    /// The index of the form that last succeeded.
    known_form: usize,
}

impl Subcommand {
    fn new(verb: &'static str, forms: &'static [&'static [&'static str]]) -> Self {
        Self {
            verb,
            forms,
            known_form: 0,
        }
    }

    /// Tries ever older forms, from the known one on, until one is understood.
    fn run(&mut self, zpool: &Path, config: &Config) -> Result<Finished, RunError> {
        let mut form = self.known_form;
        loop {
            let mut command = command::in_fixed_environment(zpool);
            command.arg(self.verb).args(self.forms[form]);
            let done = command::run(self.verb, &mut command, &[], config.zpool.timeout)?;

            if done.status.success() {
                self.known_form = form;
                return Ok(done);
            }
            form += 1;
            if !refuses_flags(&done) || form == self.forms.len() {
                return Ok(done);
            }
        }
    }
}

fn refuses_flags(failed: &Finished) -> bool {
    const USAGE_ERROR: i32 = 2;
    const SIGNS: [&str; 4] = ["invalid option", "illegal option", "unrecognized", "usage:"];

    failed.status.code() == Some(USAGE_ERROR)
        || SIGNS.iter().any(|sign| failed.stderr.contains(sign))
}

/// Which drives may be asked for SMART. `doctor` narrows it, so that a check-up spins no disk up.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PollScope {
    /// smartctl is still told to leave a sleeping drive alone, which not every USB bridge lets it do.
    All,
    ThoseThatCannotWake,
    Nobody,
}

impl PollScope {
    /// Takes out of `targets` those that are not to be asked, and gives an output that says so for each.
    fn sift(self, targets: &mut Vec<PollTarget>, root: &Path) -> Vec<SmartOutput> {
        if self == Self::All {
            return Vec::new();
        }

        for target in targets.iter_mut() {
            // Left to find that out for itself, smartctl can spin the disk up.
            if is_sata_on_a_sas_adapter(target, root) {
                target.bus = Bus::Sata;
            }
        }

        targets
            .extract_if(.., |target| self == Self::Nobody || may_be_on_usb(target))
            .map(|spared| not_asked(&spared.place.label))
            .collect()
    }
}

fn is_sata_on_a_sas_adapter(target: &PollTarget, root: &Path) -> bool {
    if target.bus != Bus::Other {
        return false;
    }
    let disk = under(root, "/sys/block").join(short(&target.place.device));
    attribute(&disk.join("device/vendor")).as_deref() == Some("ATA")
}

/// A USB bridge can spin its disk up to answer anything, even whether it sleeps.
fn may_be_on_usb(target: &PollTarget) -> bool {
    let is_named_for_its_bus = ["nvme", "ada"]
        .iter()
        .any(|bus| short(&target.place.device).starts_with(bus));
    target.bus == Bus::Usb || (target.bus == Bus::Unknown && !is_named_for_its_bus)
}

fn not_asked(label: &str) -> SmartOutput {
    SmartOutput {
        problem: Some(SmartNote::not_asked()),
        ..SmartOutput::new(Output::new(label, ""), label, None)
    }
}
