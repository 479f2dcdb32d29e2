//! What went wrong in reading the machine.

use crate::assess::inventory::{CollectorError, IdentityNote, InventoryNote, SmartFault};
use crate::view::numbers::{count, duration};

pub fn note(note: &InventoryNote) -> String {
    match note {
        InventoryNote::OfSource(note) => note.to_string(),
        InventoryNote::ListUnreadable(output) => format!("{output}. Sizes are unknown."),
        InventoryNote::OutputUnused(output) => format!("{output}. It is not used."),
        InventoryNote::SmartUnread { drives, first } => format!(
            "SMART could not be read for {}. {}",
            count(*drives as f64, "drive"),
            smart_fault(first)
        ),
        InventoryNote::SettingsUnused { name } => {
            format!("The config's [drives.{name}] applies to no drive.")
        }
        InventoryNote::PoolOnlyInList { pool } => format!(
            "The pool {pool} is not assessed: `zpool list` shows it and `zpool status` does not, \
             so the status may be incomplete."
        ),
    }
}

pub fn identity_note(note: &IdentityNote) -> String {
    match note {
        IdentityNote::ReadingDisputed => {
            "Its SMART data would be another leaf's too, so it is not used.".to_owned()
        }
        IdentityNote::HoursAddedBack(hours) => {
            format!("Its hour counter has fallen by {hours}, which are added back.")
        }
        IdentityNote::CountsRecalled => {
            "Its latest answer lacked defect counts, so the ones before are used.".to_owned()
        }
        IdentityNote::OfEmptyReading(note) => note.to_string(),
    }
}

/// With no capital and no full stop, to stand inside a sentence.
pub fn collector_error(error: &CollectorError) -> String {
    match error {
        CollectorError::OfSource(error) => error.to_string(),
        CollectorError::PoolUnreadable { pool, error } => format!("pool {pool}: {error}"),
        CollectorError::PoolMayBeIncomplete { pool } => {
            format!("pool {pool}: its status may be incomplete")
        }
        CollectorError::PoolCutShort { pool } => format!("pool {pool}: its status is cut short"),
        CollectorError::CaptureNotRenewed { age } => {
            format!("the capture has not been renewed for {}", duration(*age))
        }
        CollectorError::Smart(fault) => smart_fault(fault),
        CollectorError::NoSmartData => "no SMART data".to_owned(),
    }
}

fn smart_fault(fault: &SmartFault) -> String {
    match fault {
        SmartFault::Unreadable(output) => output.to_string(),
        SmartFault::NoAnswer { label, cause } => {
            let cause = cause.as_ref().map_or("no data", |note| &note.text);
            format!("{label}: {cause}")
        }
    }
}
