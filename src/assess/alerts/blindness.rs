//! Alerts on what cannot be seen.

use crate::assess::memory::Memory;
use crate::assess::pools::{DriveReport, SmartStatus};
use crate::assess::report::Report;
use crate::facts::alert::AlertName::{self, *};
use crate::facts::alert::Severity::{Critical, Warning};
use crate::facts::alert::{Alert, Severity};
use crate::facts::quoting::shell_word;
use crate::facts::units::Hours;
use crate::read::config::Config;
use crate::view::wording;
use crate::view::words::duration;
use std::collections::HashSet;

pub fn alerts(report: &Report, config: &Config, memory: &Memory) -> Vec<Alert> {
    let mut alerts = unreadable_and_unavailable(report);
    alerts.extend(blind_to_pools(report).or_else(|| blind_to_smart(report, config)));
    alerts.extend(smart_never_read(report));
    alerts.extend(vanished_pools(report, memory));
    alerts
}

fn alert(
    name: AlertName,
    pool: Option<&String>,
    severity: Severity,
    summary: String,
    description: String,
) -> Alert {
    Alert {
        name,
        pool: pool.cloned(),
        severity,
        summary,
        description,
        value: 1.0,
    }
}

fn unreadable_and_unavailable(report: &Report) -> Vec<Alert> {
    let unavailable = report
        .unknown()
        .filter(|pool| pool.loss_probability.month.is_some());
    unavailable
        .map(|pool| {
            let description = format!(
                "{} Check its cables, power and controller.",
                wording::verdict::of_unknown_pool(pool)
            );
            alert(
                ZpoolUnavailable,
                Some(&pool.name),
                Critical,
                format!("{} is unavailable", pool.name),
                description,
            )
        })
        .collect()
}

fn blind_to_pools(report: &Report) -> Option<Alert> {
    let zpool = Some(&report.collectors.zpool).filter(|zpool| !zpool.success)?;
    let cause = zpool
        .error
        .as_deref()
        .unwrap_or("nothing has been read yet");
    let summary = "The pools cannot be read, so their risk is unknown".into();
    let description =
        format!("{cause}. A pool in trouble can make `zpool` hang, so look at the machine now.");
    Some(alert(
        ZpoolMonitorBlind,
        None,
        Critical,
        summary,
        description,
    ))
}

fn blind_to_smart(report: &Report, config: &Config) -> Option<Alert> {
    let smart = Some(&report.collectors.smart).filter(|smart| !smart.success)?;
    let age =
        Hours::between(smart.last_success?, report.generated_at) - report.age.unwrap_or_default();
    if age <= config.smart.max_age {
        return None;
    }
    let summary = format!("SMART has not been read for {}", duration(age));
    let description = format!(
        "{}. Drives are rated on old readings.",
        smart.error.as_deref().unwrap_or_default()
    );
    Some(alert(
        ZpoolMonitorBlind,
        None,
        Warning,
        summary,
        description,
    ))
}

fn smart_never_read(report: &Report) -> Option<Alert> {
    let drives = || {
        report
            .assessed()
            .flat_map(|pool| pool.drives())
            .map(|(_, drive)| drive)
    };
    let has_been_read = report.collectors.smart.last_success.is_some()
        || drives().any(|drive| drive.drive.smart != SmartStatus::None);
    if !report.smart_was_asked || has_been_read {
        return None;
    }

    let should_answer = |drive: &&DriveReport| {
        let is_asleep = drive.drive.is_asleep();
        drive.leaf.is_physical && drive.leaf.state.is_present() && !is_asleep
    };
    let silent = drives().find(should_answer)?;
    let notes = wording::notes::of_report(report);
    let drive_notes = wording::notes::of_drive(&silent.drive);
    let cause = notes
        .iter()
        .find(|note| note.starts_with("smartctl"))
        .or(drive_notes.last());
    let description = format!(
        "Every drive is rated without its age and health, so a failing one would go unseen. {} \
         Check that smartmontools is installed and that zpool-risk may open the disks. \
         If they have no SMART, set `enabled = false` under `[smart]`.",
        cause.map_or("", String::as_str)
    );
    Some(alert(
        ZpoolSmartUnread,
        None,
        Warning,
        "No drive's SMART can be read".into(),
        description,
    ))
}

fn vanished_pools(report: &Report, memory: &Memory) -> Vec<Alert> {
    if !report.collectors.zpool.success {
        return Vec::new();
    }
    let present: HashSet<&String> = report
        .assessed()
        .map(|pool| &pool.name)
        .chain(report.unknown().map(|pool| &pool.name))
        .collect();
    let vanished = memory.pools.keys().filter(|name| !present.contains(name));
    vanished
        .map(|name| {
            let forget = format!("zpool-risk forget {}", shell_word(name));
            let description =
                format!("Look for it with `zpool import`. If it was exported or destroyed on purpose, run `{forget}`.");
            alert(ZpoolVanished, Some(name), Critical, format!("{name} has vanished"), description)
        })
        .collect()
}
