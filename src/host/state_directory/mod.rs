//! The directory in which the daemon keeps things across restarts. It judges nothing, and only
//! stores what others have worked out:
//!
//! - `state.json` holds the [`DaemonState`]: the [`memory`](crate::assess::memory) that feeds the
//!   figures, the firing alerts, and what each receiver has been told.
//! - `history.json` holds the [`history`](crate::assess::history), which is for people.
//!
//! Only the daemon writes them, through the `store`, whose thread works in the `owned` directory. Other
//! commands read them without the lock, which is safe since each `stored_file` is replaced whole. To
//! change the state they leave [`requests`].

mod owned;
pub mod requests;
mod store;
mod stored_file;

pub use owned::Saved;
pub use store::{Save, Store, StoreEvent};
pub use stored_file::{Readers, files_set_aside};

use crate::assess::alerts::Tracker;
use crate::assess::history::History;
use crate::assess::learn;
use crate::assess::memory::Memory;
use crate::assess::report::Report;
use crate::facts::topology::Renames;
use crate::facts::units::Hours;
use crate::host::delivery::{Heir, Inherited, Ledger, Outbox};
use crate::notify::{Mutes, Notifier, Present};
use crate::read::config::Receiver;
use crate::view::message::Sender;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use std::fs;
use std::path::{Path, PathBuf};
use stored_file::StoredFile;

/// Where the packaged service keeps it.
pub const USUAL_DIRECTORY: &str = "/var/lib/zpool-risk";
/// Raise it when a field changes its meaning, and migrate the older ones.
const VERSION: u32 = 2;
/// A longer gap between two runs is more likely a wrong clock.
const LONGEST_GAP: Hours = Hours::MONTH;

/// What `state.json` holds.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct DaemonState {
    version: u32,
    pub saved_at: Timestamp,
    /// Despite its stored name, it is not what `history.json` holds.
    #[serde(rename = "history")]
    pub memory: Memory,
    pub alerts: Tracker,
    #[serde(default)]
    pub notifier: Notifier,
    #[serde(default, skip_serializing_if = "Mutes::is_empty")]
    pub mutes: Mutes,
    /// To the latest requests.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub answers: Vec<requests::Answer>,
    #[serde(default, skip_serializing_if = "Inherited::is_empty")]
    pub inherited: Inherited,
    /// Only format 1 has it, and [`configure_receivers`](Self::configure_receivers) migrates it.
    #[serde(default, skip_serializing)]
    outbox: Option<Outbox>,
}

impl DaemonState {
    pub fn new(now: Timestamp) -> Self {
        Self {
            version: VERSION,
            saved_at: now,
            memory: Memory::default(),
            alerts: Tracker::default(),
            notifier: Notifier::default(),
            mutes: Mutes::default(),
            answers: Vec::new(),
            inherited: Inherited::default(),
            outbox: None,
        }
    }

    /// Takes in the config's receivers. It must come before the first save, since what a state of
    /// format 1 says of a receiver can be understood only beside that receiver's settings.
    pub fn configure_receivers(&mut self, receivers: &[Receiver], sender: &Sender) {
        self.notifier.configure(receivers);
        self.inherited.configure(receivers);
        if let Some(outbox) = self.outbox.take() {
            let heir = Heir {
                notifier: &mut self.notifier,
                tracker: &self.alerts,
                sender,
                clock: self.memory.clock,
            };
            self.inherited = outbox.migrate(receivers, heir);
        }
        self.version = VERSION;
    }

    /// For the dispatcher, with the pools as `report` has them.
    pub fn ledger<'a>(&'a mut self, report: &'a Report) -> Ledger<'a> {
        Ledger {
            notifier: &mut self.notifier,
            inherited: &mut self.inherited,
            present: Present {
                report,
                memory: &self.memory,
                tracker: &self.alerts,
            },
        }
    }

    /// Takes in a state that turned up after this one had begun, and whose receivers are configured.
    pub fn join(&mut self, mut other: Self, now: Timestamp) {
        let saved_at = other.memory.clock;
        other.catch_up(now);
        let shift = self.memory.clock - other.memory.clock;

        // With no `..`, so that a new field cannot be overlooked here.
        let Self {
            version: _,
            saved_at: _,
            memory,
            alerts,
            notifier,
            mutes,
            mut answers,
            inherited,
            outbox: _,
        } = other;
        learn::join(&mut self.memory, memory);
        self.alerts.join(alerts);
        self.mutes.join(mutes, shift);
        answers.retain(|answer| self.answer_to(&answer.id).is_none());
        self.answers.extend(answers);
        self.notifier.join(notifier, saved_at + shift, shift);

        if self.inherited.is_empty() && !inherited.is_empty() {
            self.inherited = inherited;
            // Those old messages must not be anyone's last word.
            self.notifier.doubt_everything();
        }
    }

    pub fn rename_pools(&mut self, renames: &Renames) {
        self.memory.rename_pools(renames);
        self.alerts.rename_pools(renames);
        self.notifier.rename_pools(renames);
        self.mutes.rename_pools(renames);
    }

    /// Moves the memory's clock over the time when no daemon ran.
    pub fn catch_up(&mut self, now: Timestamp) {
        let gap = Hours::between(self.saved_at, now).min(LONGEST_GAP);
        self.memory.clock = self.memory.clock + gap;
        self.saved_at = now;
    }
}

/// Reads a daemon's state without taking its directory. `None` if nothing is saved yet.
pub fn read(directory: &Path) -> anyhow::Result<Option<DaemonState>> {
    StoredFile::state(directory).read()
}

/// The same for its history.
pub fn read_history(directory: &Path) -> anyhow::Result<Option<History>> {
    StoredFile::history(directory).read()
}

/// None if the directory cannot be listed.
fn files_starting(directory: &Path, prefix: &str) -> Vec<PathBuf> {
    let Ok(entries) = fs::read_dir(directory) else {
        return Vec::new();
    };
    entries
        .flatten()
        .filter(|entry| entry.file_name().to_string_lossy().starts_with(prefix))
        .map(|entry| entry.path())
        .collect()
}
