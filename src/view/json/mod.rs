//! The public JSON of `report` and `drive`.

use crate::assess::pools::{Drive, Figures};
use crate::assess::report::Report;

/// Indented, with a final newline.
pub fn pretty(value: &impl serde::Serialize) -> String {
    // Only a map with keys that are not text can fail, and ours have none.
    serde_json::to_string_pretty(value).unwrap_or_default() + "\n"
}

pub fn report(report: &Report) -> String {
    pretty(report)
}

pub fn report_value(report: &Report) -> serde_json::Result<serde_json::Value> {
    serde_json::to_value(report)
}

pub fn drives(drives: &[Drive]) -> String {
    pretty(&serde_json::json!({ "schema": 1, "drives": drives }))
}

pub fn figures(figures: &Figures) -> String {
    pretty(figures)
}
