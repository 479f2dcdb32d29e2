//! What can go wrong in taking an inventory. `view::wording::notes` has the sentences.

use crate::facts::parse_error::ParseError;
use crate::facts::smart_note::SmartNote;
use crate::facts::units::Hours;
use crate::read::raw::{Output, SourceNote, StatusError};
use jiff::Timestamp;

/// A file or a command whose text could not be parsed.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{name}: {error}")]
pub struct BadOutput {
    name: String,
    error: ParseError,
}

impl BadOutput {
    pub(super) fn new(output: &Output, error: &ParseError) -> Self {
        Self {
            name: output.name.clone(),
            error: error.clone(),
        }
    }
}

/// A fault that leaves the pools readable.
#[derive(Debug, Clone, PartialEq)]
pub enum InventoryNote {
    /// What the live system or the capture could not give.
    OfSource(SourceNote),
    ListUnreadable(BadOutput),
    /// lsblk's or smartctl's.
    OutputUnused(BadOutput),
    SmartUnread {
        drives: usize,
        first: SmartFault,
    },
    SmartFromFuture {
        drives: usize,
        first: SmartFault,
    },
    /// The config has a `[drives.NAME]` that no drive answers to.
    SettingsUnused {
        name: String,
    },
    /// The config has a `[pools.NAME]` for a pool that has been renamed since.
    PoolSettingsLeftBehind {
        former_name: String,
        name: String,
    },
    /// A capture's `zpool list` has a pool that its status lacks.
    PoolOnlyInList {
        pool: String,
    },
}

/// Why `zpool` or SMART does not count as read.
#[derive(Debug, Clone, PartialEq)]
pub enum CollectorError {
    /// Why the status failed or broke off.
    OfSource(StatusError),
    PoolUnreadable {
        pool: String,
        error: ParseError,
    },
    PoolMayBeIncomplete {
        pool: String,
    },
    /// It may be incomplete, and has fewer leaves than it had.
    PoolCutShort {
        pool: String,
    },
    CaptureNotRenewed {
        age: Hours,
    },
    CaptureFromFuture {
        date: Timestamp,
    },
    /// That of the first drive that could not be read.
    Smart(SmartFault),
    NoSmartData,
}

/// Why one of smartctl's outputs is of no use.
#[derive(Debug, Clone, PartialEq)]
pub enum SmartFault {
    Unreadable(BadOutput),
    FromFuture {
        label: String,
        date: Timestamp,
    },
    NoAnswer {
        label: String,
        cause: Option<SmartNote>,
    },
}
