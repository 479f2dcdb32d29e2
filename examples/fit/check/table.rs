//! Predictions beside what happened, and the targets that they must meet.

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
        let target = self.target.as_ref();
        target.is_some_and(|target| !target.contains(&self.ratio()))
    }

    fn markdown(&self) -> String {
        let Self {
            label,
            predicted,
            actual,
            target,
        } = self;
        let ratio = self.ratio();
        let target = match target {
            Some(target) => format!("{} to {}", target.start(), target.end()),
            None => "none".to_owned(),
        };
        format!("| {label} | {predicted:.0} | {actual:.0} | {ratio:.2} | {target} |\n")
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
        let rows: String = self.checks.iter().map(Check::markdown).collect();
        format!(
            "| {} | predicted | actual | ratio | target |\n|---|--:|--:|--:|---|\n{rows}",
            self.title
        )
    }
}
