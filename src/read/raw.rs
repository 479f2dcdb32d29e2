//! The one type at which live, captured and demo input meet: the text that the tools printed.

use crate::facts::drive::SmartReading;
use crate::facts::parse_error::ParseError;
use crate::facts::place::Wiring;
use crate::facts::smart_note::SmartNote;
use crate::facts::topology::{Guids, State};
use crate::facts::units::Hours;
use crate::read::smart;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, OnceLock};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Origin {
    Live,
    Capture,
    Demo,
}

/// How far two clocks can differ, such as a NAS's and its monitor's, with neither of them wrong.
const CLOCK_SKEW: Hours = Hours::from_seconds(60.0);

/// Whether `time` is after `now` by more than skew. What is dated so has no known age.
pub fn is_in_future(time: Timestamp, now: Timestamp) -> bool {
    Hours::between(now, time) > CLOCK_SKEW
}

/// What one tool printed.
#[derive(Debug, Clone)]
pub struct Output {
    /// The file or command, for messages.
    pub name: String,
    pub text: Arc<str>,
}

impl Output {
    pub fn new(name: impl Into<String>, text: impl Into<Arc<str>>) -> Self {
        Self {
            name: name.into(),
            text: text.into(),
        }
    }
}

/// What smartctl last printed of one drive.
#[derive(Debug, Clone)]
pub struct SmartOutput {
    pub output: Output,
    /// The disk that it is filed under: the file's name without its ending.
    pub label: String,
    pub taken_at: Option<Timestamp>,
    /// Why the latest poll did not give a newer reading.
    pub problem: Option<SmartNote>,
    pub parsed: Parsed,
}

/// A SMART text's reading, shared by the hundreds of refreshes between two polls.
pub type Parsed = Arc<OnceLock<Result<Arc<SmartReading>, ParseError>>>;

impl SmartOutput {
    pub fn new(output: Output, label: &str, taken_at: Option<Timestamp>) -> Self {
        Self {
            output,
            label: label.to_owned(),
            taken_at,
            problem: None,
            parsed: Parsed::default(),
        }
    }

    /// Parses the text when it is first asked for.
    pub fn reading(&self) -> &Result<Arc<SmartReading>, ParseError> {
        self.parsed.get_or_init(|| {
            let stated = smart::parse(&self.output.text)?;
            Ok(Arc::new(SmartReading {
                taken_at: self.taken_at.or(stated.taken_at),
                ..stated
            }))
        })
    }
}

/// All that one look at the machine gave.
#[derive(Debug, Clone)]
pub struct Raw {
    pub origin: Origin,
    pub taken_at: Timestamp,
    pub zone: TimeZone,
    /// Whether `zpool-risk capture` wrote it, so that a timer probably renews it.
    pub is_own_capture: bool,
    pub status: Output,
    /// Why `zpool status` failed after printing some of its output.
    pub broke_off: Option<StatusError>,
    pub list: Option<Output>,
    /// Those that were had apart from the status and the list.
    pub guids: Guids,
    pub lsblk: Option<Output>,
    /// Where leaves' names lead: `gptid/…` to `ada0p2`, `/dev/disk/by-vdev/A1` to `/dev/sdc`.
    pub links: BTreeMap<String, String>,
    pub wiring: Arc<Wiring>,
    pub smart: Vec<SmartOutput>,
    /// Whether some drives are still waiting for their first poll.
    pub smart_is_pending: bool,
    /// Whether ZED or zfsd is known not to be running.
    pub spare_agent_is_stopped: bool,
    /// What could not be had, though the status could.
    pub notes: Vec<SourceNote>,
}

impl Raw {
    pub fn of_status(origin: Origin, status: Output, taken_at: Timestamp, zone: TimeZone) -> Self {
        Self {
            origin,
            taken_at,
            zone,
            is_own_capture: false,
            status,
            broke_off: None,
            list: None,
            guids: Guids::new(),
            lsblk: None,
            links: BTreeMap::new(),
            wiring: Arc::default(),
            smart: Vec::new(),
            smart_is_pending: false,
            spare_agent_is_stopped: false,
            notes: Vec::new(),
        }
    }
}

/// Something that a source could not give, though it gave the status. A capture stores its text.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub enum SourceNote {
    NoSmartctl,
    /// `zpool list`, or a file of a capture, with the whole sentence that says so.
    Unread(String),
}

/// Captures hold this sentence. Whoever rewords it must still know the old one when it is read.
const NO_SMARTCTL: &str = "smartctl was not found, so drives are rated without their age and \
    health. Install smartmontools.";

impl fmt::Display for SourceNote {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::NoSmartctl => NO_SMARTCTL,
            Self::Unread(text) => text,
        })
    }
}

impl From<SourceNote> for String {
    fn from(note: SourceNote) -> Self {
        note.to_string()
    }
}

impl From<String> for SourceNote {
    fn from(stored: String) -> Self {
        if stored == NO_SMARTCTL {
            Self::NoSmartctl
        } else {
            Self::Unread(stored)
        }
    }
}

/// Why `zpool status` gave nothing, or not everything.
#[derive(Debug, Clone, PartialEq)]
pub struct StatusError {
    pub kind: StatusErrorKind,
    /// With no full stop, to stand inside a sentence.
    pub text: String,
}

/// The causes that have a remedy of their own.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum StatusErrorKind {
    NotInstalled,
    Denied,
    NoKernelModule,
    Hung,
    Other,
}

impl StatusError {
    pub fn new(kind: StatusErrorKind, text: impl Into<String>) -> Self {
        let text = text.into();
        Self { kind, text }
    }

    pub fn other(text: impl Into<String>) -> Self {
        Self::new(StatusErrorKind::Other, text)
    }
}

impl fmt::Display for StatusError {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.text)?;
        if self.kind == StatusErrorKind::NotInstalled {
            out.write_str(". Try --demo for a made-up NAS, or --from PATH for a capture")?;
        }
        Ok(())
    }
}

/// Why there is no status, and what the kernel says of the pools all the same.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{error}")]
pub struct Failure {
    pub error: StatusError,
    pub kernel_states: Vec<(String, State)>,
}

impl Failure {
    /// One whose cause has no kind of its own.
    pub fn new(text: impl Into<String>) -> Self {
        StatusError::other(text).into()
    }
}

impl From<StatusError> for Failure {
    fn from(error: StatusError) -> Self {
        Self {
            error,
            kernel_states: Vec::new(),
        }
    }
}
