//! The alerting rules for what cannot be seen.
//!
//! A dying pool is just what makes `zpool` hang, and a pool that fails to import is in no status at
//! all. Without these, the worst failures would be the quietest.

use super::Condition;
use crate::assess::inventory::CollectorStatus;
use crate::assess::memory::{Memory, PoolIdentity};
use crate::assess::pools::{Leaf, SmartStatus};
use crate::assess::report::Report;
use crate::facts::alert::AlertName::*;
use crate::facts::alert::Severity::{Critical, Warning};
use crate::facts::topology::UnreadablePool;
use crate::facts::units::Hours;
use crate::read::config::Config;
use std::collections::HashSet;

/// What cannot be seen: the facts that the alert's words are made from.
pub enum Unseen<'a> {
    /// Its table cannot be read, and its state says that it is out of reach.
    UnreadableAndUnavailable(&'a UnreadablePool),
    /// `zpool` fails or hangs.
    PoolsUnread(&'a CollectorStatus),
    SmartOutdated {
        smart: &'a CollectorStatus,
        age: Hours,
    },
    /// No drive has ever given SMART. This is the first that should have.
    SmartNeverRead(&'a Leaf),
    /// The name of a pool that was seen before.
    Vanished(&'a str),
    /// The same for one whose name another pool has taken, by its label.
    Displaced(&'a str, &'a PoolIdentity),
}

impl<'a> Unseen<'a> {
    /// `None` when it is about the monitor as a whole.
    pub fn pool(&self) -> Option<&'a str> {
        match *self {
            Self::UnreadableAndUnavailable(pool) => Some(&pool.name),
            Self::Vanished(name) | Self::Displaced(name, _) => Some(name),
            Self::PoolsUnread(_) | Self::SmartOutdated { .. } | Self::SmartNeverRead(_) => None,
        }
    }
}

pub fn evaluate<'a>(
    report: &'a Report,
    config: &Config,
    memory: &'a Memory,
) -> Vec<Condition<Unseen<'a>>> {
    let mut found = unreadable_and_unavailable(report);
    // These two are one alert, so only the graver can fire.
    found.extend(pools_unread(report).or_else(|| smart_outdated(report, config)));
    found.extend(smart_never_read(report));
    found.extend(vanished_pools(report, memory));
    found
}

fn unreadable_and_unavailable(report: &Report) -> Vec<Condition<Unseen<'_>>> {
    report
        .unknown()
        .filter(|pool| pool.is_unavailable())
        .map(|pool| {
            Condition::new(
                ZpoolUnavailable,
                Critical,
                Unseen::UnreadableAndUnavailable(pool),
            )
        })
        .collect()
}

fn pools_unread(report: &Report) -> Option<Condition<Unseen<'_>>> {
    let zpool = &report.collectors.zpool;
    (!zpool.success)
        .then(|| Condition::new(ZpoolMonitorBlind, Critical, Unseen::PoolsUnread(zpool)))
}

fn smart_outdated<'a>(report: &'a Report, config: &Config) -> Option<Condition<Unseen<'a>>> {
    let smart = &report.collectors.smart;
    let could_give_smart =
        |drive: &Leaf| drive.is_physical || drive.drive.smart != SmartStatus::None;
    if smart.success || !config.smart.enabled || !all_drives(report).any(could_give_smart) {
        return None;
    }

    // As of when the pools were read: an old capture is no fault of smartctl's.
    let age_now = Hours::between(smart.last_success?, report.generated_at);
    let age = age_now - report.age.unwrap_or_default();
    if age <= config.smart.max_age {
        return None;
    }
    Some(Condition::new(
        ZpoolMonitorBlind,
        Warning,
        Unseen::SmartOutdated { smart, age },
    ))
}

fn smart_never_read(report: &Report) -> Option<Condition<Unseen<'_>>> {
    let has_been_read = report.collectors.smart.last_success.is_some()
        || all_drives(report).any(|drive| drive.drive.smart != SmartStatus::None);
    if !report.smart_was_asked || has_been_read {
        return None;
    }

    let silent = all_drives(report).find(|drive| should_give_smart(drive))?;
    Some(Condition::new(
        ZpoolSmartUnread,
        Warning,
        Unseen::SmartNeverRead(silent),
    ))
}

fn all_drives(report: &Report) -> impl Iterator<Item = &Leaf> {
    let with_vdevs = report.assessed().flat_map(|pool| pool.drives());
    with_vdevs.map(|(_, drive)| drive)
}

fn should_give_smart(drive: &Leaf) -> bool {
    drive.is_physical && drive.node.state.is_present() && !drive.drive.is_asleep()
}

fn vanished_pools<'a>(report: &Report, memory: &'a Memory) -> Vec<Condition<Unseen<'a>>> {
    if !report.collectors.zpool.success {
        return Vec::new();
    }

    let assessed = report.assessed().map(|pool| &pool.name);
    let unknown = report.unknown().map(|pool| &pool.name);
    let present: HashSet<&String> = assessed.chain(unknown).collect();

    let vanished = memory.pools.keys().filter(|name| !present.contains(name));
    vanished
        .map(|label| match memory.identities.get(label) {
            Some(known) if known.name != *label => Unseen::Displaced(label, known),
            _ => Unseen::Vanished(label),
        })
        .map(|unseen| Condition::new(ZpoolVanished, Critical, unseen))
        .collect()
}
