//! Alerts on what cannot be seen.

use super::condition::{Blindness, Condition, Grounds};
use crate::assess::memory::Memory;
use crate::assess::pools::{DriveReport, SmartStatus};
use crate::assess::report::Report;
use crate::facts::alert::Severity::{self, Critical, Warning};
use crate::facts::units::Hours;
use crate::read::config::Config;
use std::collections::HashSet;

pub fn conditions<'a>(
    report: &'a Report,
    config: &Config,
    memory: &'a Memory,
) -> Vec<Condition<'a>> {
    let mut conditions = unreadable_and_unavailable(report);
    // These two are one alert, so only the graver can stand.
    conditions.extend(pools_unread(report).or_else(|| smart_outdated(report, config)));
    conditions.extend(smart_never_read(report));
    conditions.extend(vanished_pools(report, memory));
    conditions
}

fn raise(severity: Severity, blindness: Blindness<'_>) -> Condition<'_> {
    Condition::new(severity, Grounds::Blind(blindness))
}

fn unreadable_and_unavailable(report: &Report) -> Vec<Condition<'_>> {
    report
        .unknown()
        .filter(|pool| pool.is_unavailable())
        .map(|pool| raise(Critical, Blindness::UnreadableAndUnavailable(pool)))
        .collect()
}

fn pools_unread(report: &Report) -> Option<Condition<'_>> {
    let zpool = &report.collectors.zpool;
    (!zpool.success).then(|| raise(Critical, Blindness::PoolsUnread(zpool)))
}

fn smart_outdated<'a>(report: &'a Report, config: &Config) -> Option<Condition<'a>> {
    let smart = &report.collectors.smart;
    let could_give_smart =
        |drive: &DriveReport| drive.leaf.is_physical || drive.drive.smart != SmartStatus::None;
    if smart.success || !config.smart.enabled || !all_drives(report).any(could_give_smart) {
        return None;
    }

    // As of when the pools were read: an old capture is no fault of smartctl's.
    let age_now = Hours::between(smart.last_success?, report.generated_at);
    let age = age_now - report.age.unwrap_or_default();
    if age <= config.smart.max_age {
        return None;
    }
    Some(raise(Warning, Blindness::SmartOutdated { smart, age }))
}

fn smart_never_read(report: &Report) -> Option<Condition<'_>> {
    let has_been_read = report.collectors.smart.last_success.is_some()
        || all_drives(report).any(|drive| drive.drive.smart != SmartStatus::None);
    if !report.smart_was_asked || has_been_read {
        return None;
    }

    let silent = all_drives(report).find(|drive| should_give_smart(drive))?;
    Some(raise(Warning, Blindness::SmartNeverRead(silent)))
}

fn all_drives(report: &Report) -> impl Iterator<Item = &DriveReport> {
    let with_vdevs = report.assessed().flat_map(|pool| pool.drives());
    with_vdevs.map(|(_, drive)| drive)
}

fn should_give_smart(drive: &DriveReport) -> bool {
    drive.leaf.is_physical && drive.leaf.state.is_present() && !drive.drive.is_asleep()
}

fn vanished_pools<'a>(report: &Report, memory: &'a Memory) -> Vec<Condition<'a>> {
    if !report.collectors.zpool.success {
        return Vec::new();
    }

    let assessed = report.assessed().map(|pool| &pool.name);
    let unknown = report.unknown().map(|pool| &pool.name);
    let present: HashSet<&String> = assessed.chain(unknown).collect();

    let vanished = memory.pools.keys().filter(|name| !present.contains(name));
    vanished
        .map(|name| raise(Critical, Blindness::Vanished(name)))
        .collect()
}
