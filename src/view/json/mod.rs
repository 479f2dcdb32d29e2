//! The public JSON of `report` and `drive`.
//!
//! Scripts rely on it, so it is spelled out here and not derived from the report's own types. Each
//! struct is one object of the JSON, with its keys in their order, and borrows from the report.
//! The values of enums are spelled out too, so that a variant can be renamed and no script break.

mod drive;
mod pool;
mod report;

use crate::assess::pools::{Drive, Figures};
use crate::assess::report::Report;
use serde::Serialize;

/// The version of the format, for scripts to check.
const SCHEMA: u32 = 1;

/// Indented, with a final newline.
pub fn pretty(value: &impl Serialize) -> String {
    // Only a map with keys that are not text can fail, and ours have none.
    serde_json::to_string_pretty(value).unwrap_or_default() + "\n"
}

pub fn report(report: &Report) -> String {
    pretty(&report::ReportJson::new(SCHEMA, report))
}

/// The report as a script would read it.
pub fn report_value(assessed: &Report) -> serde_json::Result<serde_json::Value> {
    serde_json::from_str(&report(assessed))
}

pub fn drives(drives: &[Drive]) -> String {
    pretty(&drive::DrivesJson::new(SCHEMA, drives))
}

/// One pool's figures alone, as they stand in the report.
pub fn figures(figures: &Figures) -> String {
    pretty(&pool::FiguresJson::of(figures))
}
