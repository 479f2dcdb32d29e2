//! What the figures do not show, or show only by a guess.

use crate::assess::pools::Drive;
use crate::assess::report::{PoolReport, Report};

pub fn of_report(report: &Report) -> Vec<String> {
    report.notes.clone()
}

pub fn of_pool(pool: &PoolReport) -> Vec<String> {
    pool.notes.clone()
}

pub fn of_drive(drive: &Drive) -> Vec<String> {
    drive.worded_notes.clone()
}
