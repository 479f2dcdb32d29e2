//! A pool that ZFS complains of is never shown as healthy, and always has an alert.

use crate::support::*;
use serde_json::Value;
use std::fs;
use std::path::Path;

const NAGIOS_WARNING: i32 = 1;
const NAGIOS_UNKNOWN: i32 = 3;

fn is_unwell_row(line: &str) -> bool {
    const UNWELL: [&str; 6] = [
        "DEGRADED",
        "FAULTED",
        "OFFLINE",
        "REMOVED",
        "UNAVAIL",
        "SUSPENDED",
    ];
    match line.split_whitespace().collect::<Vec<_>>()[..] {
        [_, "ONLINE", read, write, checksum, ..] => [read, write, checksum] != ["0"; 3],
        [_, state, ..] => UNWELL.contains(&state),
        _ => false,
    }
}

/// Whether `zpool status -x` would list a pool with this text, or any device in it is not well.
fn zfs_would_complain(section: &str) -> bool {
    let is_complaint = |line: &str| line.starts_with("status:") && !line.contains("features");
    section.lines().any(is_complaint) || section.lines().any(is_unwell_row)
}

fn is_about_health(alert: &Value, pool: &str) -> bool {
    match alert["name"].text() {
        "ZpoolMonitorBlind" => true,
        "ZpoolScrubOverdue" | "ZpoolYearlyRiskHigh" => false,
        _ => alert["pool"] == pool,
    }
}

/// The names of the pools in `status` that ZFS would complain of.
fn unwell_pools(status: &str) -> Vec<&str> {
    let sections = status.split("pool: ").skip(1);
    sections
        .filter(|section| zfs_would_complain(section))
        .map(|section| section.lines().next().unwrap().trim())
        .collect()
}

/// Holds each pool of `status` to the promise, and gives the number that were shown to be unwell.
#[track_caller]
fn assert_never_quieter_than_zfs(status: &str) -> usize {
    let nas = Nas::new("no-pools");
    nas.write("status.txt", status);
    let file = nas.path("status.txt");
    let output = nas.run(&["report", "--from", &file, "--format", "json"]);
    let check = || nas.run(&["check", "--from", &file]).status.code();

    // A refusal is not quiet, as long as it says why and a monitor hears of it too.
    if !output.status.success() {
        assert_has(&refusal(output), "status.txt");
        assert_eq!(check(), Some(NAGIOS_UNKNOWN), "{status}");
        return 0;
    }

    let report = parse(&stdout(output));
    let unwell = unwell_pools(status);
    for &name in &unwell {
        let pools = report["pools"].items();
        let Some(pool) = pools.iter().find(|pool| pool["name"] == name) else {
            panic!("{name} is not in the report of:\n{status}");
        };
        assert_eq!(pool["healthy"], false, "{status}");

        let alerts = report["alerts"].items();
        let has_alert = alerts.iter().any(|alert| is_about_health(alert, name));
        assert!(has_alert, "{name} has no alert:\n{status}");
    }

    if !unwell.is_empty() {
        let code = check();
        let is_heard = matches!(code, Some(NAGIOS_WARNING..=NAGIOS_UNKNOWN));
        assert!(is_heard, "`check` gave {code:?} for:\n{status}");
    }
    unwell.len()
}

/// The same for every status in `folder` and below it.
fn assert_never_quieter_under(folder: &Path) -> usize {
    let mut unwell = 0;
    if let Ok(status) = fs::read(folder.join(STATUS)) {
        unwell += assert_never_quieter_than_zfs(&String::from_utf8_lossy(&status));
    }
    for below in entries(folder) {
        unwell += assert_never_quieter_under(&below);
    }
    unwell
}

#[test]
fn no_fixture_is_shown_quieter_than_zfs_shows_it() {
    assert!(assert_never_quieter_under(&repository("fixtures")) > 20);
}

#[test]
#[ignore = "needs ../shared"]
fn no_shared_case_is_shown_quieter_than_zfs_shows_it() {
    assert!(assert_never_quieter_under(&repository("../shared")) > 60);
}

#[test]
fn no_fault_of_any_one_device_goes_unsaid() {
    let sound = read_repository("fixtures/lab/all-classes/zpool-status.txt");
    let kinds = ["wwn-", "ata-", "nvme"];
    let is_device = |row: &&str| kinds.iter().any(|kind| row.contains(kind));

    let devices: Vec<&str> = sound.lines().filter(is_device).collect();
    assert!(devices.len() > 10);

    for row in devices {
        let indent = row.strip_suffix(row.trim_start()).unwrap();
        let name = row.split_whitespace().next().unwrap();
        let mut faults = vec!["FAULTED 0 0 0", "OFFLINE 0 0 0", "REMOVED 0 0 0"];
        // ZFS counts no errors for an idle spare.
        if !row.contains("AVAIL") {
            faults.extend(["DEGRADED 0 0 0", "ONLINE 0 0 1", "ONLINE 1 0 0"]);
        }

        for fault in faults {
            let status = sound.replace(row, &format!("{indent}{name} {fault}"));
            assert_eq!(assert_never_quieter_than_zfs(&status), 1);
        }
    }
}
