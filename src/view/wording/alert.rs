//! The words of each alert.

use crate::assess::alerts::{Tracker, conditions};
use crate::assess::memory::Memory;
use crate::assess::report::Report;
use crate::facts::alert::Alert;
use crate::read::config::Config;

/// The alerts that `report` calls for, in words, the most severe first.
pub fn standing_alerts(
    report: &Report,
    config: &Config,
    memory: &Memory,
    firing: &Tracker,
) -> Vec<Alert> {
    conditions(report, config, memory, firing)
}
