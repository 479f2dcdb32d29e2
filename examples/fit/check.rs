//! Predictions beside what happened, and the targets that they must meet.

use anyhow::{Context, Result};
use std::ops::RangeInclusive;

/// What predicted over actual must be within.
pub type Target = RangeInclusive<f64>;

pub const CLOSE: Target = 0.6..=1.7;
pub const TWOFOLD: Target = 0.5..=2.0;

pub struct Check {
    pub label: String,
    pub predicted: f64,
    pub actual: f64,
    /// `None` for one that is only shown.
    pub target: Option<Target>,
}

impl Check {
    pub fn ratio(&self) -> f64 {
        self.predicted / self.actual
    }

    pub fn is_missed(&self) -> bool {
        self.target
            .as_ref()
            .is_some_and(|target| !target.contains(&self.ratio()))
    }
}

/// Checks that share a table in the docs, and a mark in the plot.
pub struct Table {
    /// Names its place in `docs/validation.md`.
    pub key: &'static str,
    pub title: &'static str,
    pub checks: Vec<Check>,
}

impl Table {
    pub fn markdown(&self) -> String {
        let row = |check: &Check| {
            let target = check
                .target
                .as_ref()
                .map(|target| format!("{} to {}", target.start(), target.end()));
            let Check {
                label,
                predicted,
                actual,
                ..
            } = check;
            let target = target.unwrap_or("none".to_owned());
            format!(
                "| {label} | {predicted:.0} | {actual:.0} | {:.2} | {target} |\n",
                check.ratio()
            )
        };
        let rows: String = self.checks.iter().map(row).collect();
        format!(
            "| {} | predicted | actual | ratio | target |\n|---|--:|--:|--:|---|\n{rows}",
            self.title
        )
    }
}

/// `page` with `markdown` in place of what stands between `<!-- KEY -->` and the next `<!-- end -->`.
pub fn fill_in(page: &str, key: &str, markdown: &str) -> Result<String> {
    const END: &str = "<!-- end -->";
    let start = format!("<!-- {key} -->");
    let (before, rest) = page
        .split_once(&start)
        .with_context(|| format!("the page lacks {start}"))?;
    let (_, after) = rest
        .split_once(END)
        .with_context(|| format!("the page lacks {END} after {start}"))?;
    Ok(format!("{before}{start}\n\n{markdown}\n{END}{after}"))
}
