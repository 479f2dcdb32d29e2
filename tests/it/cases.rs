//! Recorded and computed cases: the output must hold what each `expected.json` holds.

use crate::support::*;
use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};

#[track_caller]
fn assert_holds(got: &Value, expected: &Value, tolerance: f64, place: &str) {
    match expected {
        Value::Object(fields) => {
            for (key, value) in fields.iter().filter(|(key, _)| !key.starts_with('_')) {
                assert_holds(&got[key], value, tolerance, &format!("{place}.{key}"));
            }
        }
        Value::Array(items) => {
            assert_eq!(got.as_array().map(Vec::len), Some(items.len()), "{place}");
            items.iter().enumerate().for_each(|(at, item)| {
                assert_holds(&got[at], item, tolerance, &format!("{place}[{at}]"))
            });
        }
        Value::Number(number) if number.is_f64() => {
            let (got, expected) = (got.as_f64().expect(place), number.as_f64().unwrap());
            assert!(
                (got - expected).abs() <= tolerance * expected,
                "{place}: {got:e} is not {expected:e}"
            );
        }
        _ => assert_eq!(got, expected, "{place}"),
    }
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    fs::read_dir(folder)
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path())
        .collect()
}

fn check_each(kind: &str, arguments: impl Fn(&str) -> Vec<String>) {
    let cases = entries(&repository("fixtures").join(kind));
    assert!(cases.len() > 10);
    for case in cases.iter().map(|case| case.to_str().unwrap()) {
        let expected: Value =
            serde_json::from_slice(&fs::read(format!("{case}/expected.json")).unwrap()).unwrap();
        let arguments = arguments(case);
        let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
        match expected["_error"].as_str() {
            Some(causes) => {
                let refusal = run(&arguments);
                assert!(
                    !refusal.status.success()
                        && causes
                            .split('|')
                            .any(|cause| stderr(&refusal).contains(cause)),
                    "{case}"
                );
            }
            None => assert_holds(
                &json(&arguments),
                &expected,
                expected["_tolerance"].as_f64().unwrap_or(1e-9),
                case,
            ),
        }
    }
}

#[test]
fn lab_recordings_give_their_topologies() {
    check_each("lab", |case| {
        ["report", "--from", case].map(String::from).into()
    });
}

#[test]
fn the_model_matches_its_independent_computation() {
    check_each("expected/model", |case| {
        [
            "report",
            "--from",
            case,
            "--config",
            &format!("{case}/config.toml"),
        ]
        .map(String::from)
        .into()
    });
}

#[test]
fn the_calculator_matches_published_figures() {
    check_each("expected/calc", |case| {
        format!(
            "calc {}",
            fs::read_to_string(format!("{case}/args")).unwrap()
        )
        .split_whitespace()
        .map(String::from)
        .collect()
    });
}

#[test]
fn every_form_of_status_and_list_gives_the_same_pools() {
    let summary = |folder: &str| -> Vec<Value> {
        let pools = json(&["report", "--from", folder])["pools"]
            .as_array()
            .unwrap()
            .clone();
        let keys = [
            "/name",
            "/state",
            "/fault_tolerance",
            "/missing",
            "/spares_available",
            "/scan/kind",
            "/size_bytes",
        ];
        let rounded = |value: &Value| {
            value
                .as_f64()
                .map_or(value.clone(), |number| format!("{number:.0e}").into())
        };
        pools
            .iter()
            .flat_map(|pool| keys.map(|key| rounded(pool.pointer(key).unwrap())))
            .collect()
    };
    let mut compared = 0;
    for case in entries(&repository("fixtures/lab")) {
        for form in entries(&case.join("forms")) {
            let nas = Nas::new(case.file_name().unwrap().to_str().unwrap());
            let stem = if form
                .file_name()
                .unwrap()
                .to_str()
                .unwrap()
                .starts_with("status")
            {
                "zpool-status"
            } else {
                "zpool-list"
            };
            fs::remove_file(nas.path(&format!("{stem}.txt"))).unwrap();
            nas.write(
                &format!("{stem}.{}", form.extension().unwrap().display()),
                fs::read(&form).unwrap(),
            );
            assert_eq!(
                summary(&nas.path("")),
                summary(case.to_str().unwrap()),
                "{}",
                form.display()
            );
            compared += 1;
        }
    }
    assert!(compared > 50);
}

/// Whether `zpool status -x` would list a pool with this text, or a device of any class in it is not well.
fn zfs_would_complain(status: &str) -> bool {
    let has_complaint = status
        .lines()
        .any(|line| line.starts_with("status:") && !line.contains("features"));
    let is_unwell_row = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
        [
            _,
            "DEGRADED" | "FAULTED" | "OFFLINE" | "REMOVED" | "UNAVAIL" | "SUSPENDED",
            ..,
        ] => true,
        [_, "ONLINE", read, write, checksum, ..] => [read, write, checksum] != ["0"; 3],
        _ => false,
    };
    has_complaint || status.lines().any(is_unwell_row)
}

/// Holds each pool of `status` to the promise, and gives the number that ZFS would complain of.
#[track_caller]
fn assert_never_quieter_than_zfs(status: &str) -> usize {
    let nas = Nas::new("no-pools");
    nas.write("status.txt", status);
    let output = run(&[
        "report",
        "--from",
        &nas.path("status.txt"),
        "--format",
        "json",
    ]);
    // A refusal is not quiet.
    let Ok(report) = serde_json::from_slice::<Value>(&output.stdout) else {
        return 0;
    };

    let unwell: Vec<&str> = status
        .split("pool: ")
        .skip(1)
        .filter(|section| zfs_would_complain(section))
        .collect();
    for section in &unwell {
        let name = section.lines().next().unwrap().trim();
        let Some(pool) = report["pools"]
            .as_array()
            .unwrap()
            .iter()
            .find(|pool| pool["name"] == name)
        else {
            continue;
        };
        let is_about_its_health = |alert: &Value| {
            let is_upkeep = ["ZpoolScrubOverdue", "ZpoolYearlyRiskHigh"]
                .iter()
                .any(|name| alert["name"] == *name);
            (alert["pool"] == name && !is_upkeep) || alert["name"] == "ZpoolMonitorBlind"
        };
        assert_ne!(pool["healthy"], true, "{status}");
        assert!(
            report["alerts"]
                .as_array()
                .unwrap()
                .iter()
                .any(is_about_its_health),
            "{status}"
        );
    }
    if !unwell.is_empty() {
        assert_ne!(
            run(&["check", "--from", &nas.path("status.txt")])
                .status
                .code(),
            Some(0),
            "{status}"
        );
    }
    unwell.len()
}

fn statuses_under(folder: &Path) -> Vec<String> {
    let own = fs::read(folder.join("zpool-status.txt"))
        .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    own.into_iter()
        .chain(
            entries(folder)
                .iter()
                .flat_map(|below| statuses_under(below)),
        )
        .collect()
}

#[test]
fn no_fixture_is_shown_quieter_than_zfs_shows_it() {
    let statuses = statuses_under(&repository("fixtures"));
    assert!(
        statuses
            .iter()
            .map(|status| assert_never_quieter_than_zfs(status))
            .sum::<usize>()
            > 20
    );
}

#[test]
#[ignore = "needs ../shared"]
fn no_shared_case_is_shown_quieter_than_zfs_shows_it() {
    let statuses = statuses_under(&repository("../shared"));
    assert!(
        statuses
            .iter()
            .map(|status| assert_never_quieter_than_zfs(status))
            .sum::<usize>()
            > 60
    );
}

#[test]
fn no_fault_of_any_one_device_goes_unsaid() {
    let sound = fs::read_to_string(format!("{}/zpool-status.txt", lab("all-classes"))).unwrap();
    let devices = sound.lines().filter(|line| {
        ["wwn-", "ata-", "nvme"]
            .iter()
            .any(|kind| line.contains(kind))
    });
    for row in devices {
        let indent = row.strip_suffix(row.trim_start()).unwrap();
        let name = format!("{indent}{}", row.split_whitespace().next().unwrap());
        let is_spare = row.contains("AVAIL");
        let counted = ["DEGRADED 0 0 0", "ONLINE 0 0 1", "ONLINE 1 0 0"]
            .into_iter()
            .filter(|_| !is_spare);
        for fault in ["FAULTED 0 0 0", "OFFLINE 0 0 0", "REMOVED 0 0 0"]
            .into_iter()
            .chain(counted)
        {
            assert_eq!(
                assert_never_quieter_than_zfs(&sound.replace(row, &format!("{name} {fault}"))),
                1
            );
        }
    }
}
