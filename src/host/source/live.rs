//! The live system: two runs of `zpool` for each refresh.

use super::asking::Asking;
use super::devices::Devices;
use super::smart_poll::Poller;
use super::spare_agent;
use crate::facts::topology::State;
use crate::host::command::{self, Finished, RunError};
use crate::read::config::Config;
use crate::read::raw::{Failure, Origin, Output, Raw};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// From the newest release's flags to the oldest's. Text, unlike JSON, has the marks of a
/// sequential rebuild, and keeps both of two leaves that have one name.
const STATUS_FLAGS: [&[&str]; 3] = [&["-P", "-p"], &["-P"], &[]];
/// Without `-P`, so that the list gives each device the name that people see and type.
const LIST_FLAGS: [&[&str]; 4] = [&["-H", "-p", "-v"], &["-H", "-p"], &["-H", "-v"], &["-H"]];
const NO_POOLS: &str = "no pools available";

pub struct Live {
    /// Which flags the installed release turned out to have.
    status_form: usize,
    list_form: usize,
    devices: Devices,
    pub(super) poller: Poller,
    /// How long a refresh waits for SMART; `None` is until every poll has ended.
    patience: Option<Duration>,
    asking: Asking,
}

impl Live {
    pub fn new(config: &Config, patience: Option<Duration>) -> Result<Self, Failure> {
        find_zpool(config)?;
        Ok(Self {
            status_form: 0,
            list_form: 0,
            devices: Devices::default(),
            poller: Poller::default(),
            patience,
            asking: Asking::All,
        })
    }

    pub fn asking(self, asking: Asking) -> Self {
        Self { asking, ..self }
    }

    pub fn read(&mut self, config: &Config) -> Result<Raw, Failure> {
        let failure = |message: String| Failure {
            message,
            kernel_states: kernel_states(&config.zpool.kstat_dir),
        };
        let zpool = find_zpool(config).map_err(|missing| failure(missing.message))?;
        let taken_at = Timestamp::now();
        let status = run(
            &zpool,
            "status",
            &STATUS_FLAGS,
            &mut self.status_form,
            config,
        )
        .map_err(|error| failure(format!("`zpool status` {error}")))?;
        let has_no_pools = status.stdout.trim() == NO_POOLS
            || (status.stdout.trim().is_empty() && status.stderr.contains(NO_POOLS));
        let complaint = (!status.status.success() && !has_no_pools)
            .then(|| format!("`zpool status` {}", status.complaint()));
        if let Some(complaint) = complaint
            .clone()
            .filter(|_| !status.stdout.contains("pool:"))
        {
            return Err(failure(complaint));
        }
        let text = if has_no_pools {
            NO_POOLS
        } else {
            &status.stdout
        };
        let mut raw = Raw::of_status(
            Origin::Live,
            Output::new("`zpool status`", text),
            taken_at,
            TimeZone::UTC,
        );
        raw.broke_off = complaint;
        raw.spare_agent_is_stopped = spare_agent::is_stopped(config.zpool.zed_pid_file.as_deref());
        match run(&zpool, "list", &LIST_FLAGS, &mut self.list_form, config) {
            Ok(list) if list.status.success() || has_no_pools => {
                raw.list = Some(Output::new("`zpool list`", list.stdout))
            }
            Ok(list) => raw.notes.push(format!(
                "`zpool list` {}. Sizes are unknown.",
                list.complaint()
            )),
            Err(error) => raw
                .notes
                .push(format!("`zpool list` {error}. Sizes are unknown.")),
        }
        let mut targets = self.devices.describe(&mut raw, config);
        let unasked = self.asking.sift(&mut targets, &config.zpool.system_root);
        if config.smart.enabled && !targets.is_empty() {
            match command::find("smartctl", config.smart.path.as_deref()) {
                Some(smartctl) => self.poller.refresh(&smartctl, targets, config, self.patience),
                None => raw.notes.push(
                    "smartctl was not found, so drives are rated without their age and health. Install smartmontools."
                        .into(),
                ),
            }
            (raw.smart, raw.smart_is_pending) = self.poller.outputs();
        }
        raw.smart.extend(unasked);
        Ok(raw)
    }
}

fn find_zpool(config: &Config) -> Result<PathBuf, Failure> {
    let configured = config.zpool.path.as_deref();
    command::find("zpool", configured).ok_or_else(|| {
        let place =
            configured.map_or("in PATH or the sbin folders".to_owned(), |path| format!("at {}", path.display()));
        Failure::new(format!(
            "`zpool` was not found {place}. Try --demo for a made-up NAS, or --from PATH for a capture"
        ))
    })
}

/// Tries `forms` from the one at `known` on, and remembers the first that is understood.
fn run(
    zpool: &Path,
    verb: &str,
    forms: &[&[&str]],
    known: &mut usize,
    config: &Config,
) -> Result<Finished, RunError> {
    let mut form = *known;
    loop {
        let mut command = command::in_fixed_environment(zpool);
        let done = command::run(
            verb,
            command.arg(verb).args(forms[form]),
            &[],
            config.zpool.timeout,
        )?;
        let signs = ["invalid option", "illegal option", "unrecognized", "usage:"];
        let is_refused = !done.status.success()
            && (done.status.code() == Some(2)
                || signs.iter().any(|sign| done.stderr.contains(sign)));
        if !is_refused || form + 1 == forms.len() {
            *known = if done.status.success() { form } else { *known };
            return Ok(done);
        }
        form += 1;
    }
}

/// Each pool's state from Linux's kstat files, which take no lock and so answer while `zpool` hangs.
pub fn kernel_states(folder: &Path) -> Vec<(String, State)> {
    let state = |entry: std::fs::DirEntry| {
        let word = std::fs::read_to_string(entry.path().join("state")).ok()?;
        let name = entry
            .file_name()
            .into_string()
            .ok()
            .filter(|name| !name.starts_with('$'))?;
        // The kernel says this during an import or export, when it knows nothing either.
        (!matches!(word.trim(), "" | "TRANSITIONING"))
            .then(|| (name, State::from_word(word.trim())))
    };
    let mut states: Vec<_> = std::fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(state)
        .collect();
    states.sort_by(|a, b| a.0.cmp(&b.0));
    states
}
