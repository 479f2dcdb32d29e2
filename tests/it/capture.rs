//! `capture`, and the split set-up that it feeds.

use crate::support::*;
use serde_json::Value;

/// Every figure of every pool and drive, to six digits.
fn figures(report: &Value) -> Vec<String> {
    let pools = report["pools"].as_array().unwrap();
    let drives = pools
        .iter()
        .flat_map(|pool| pool["vdevs"].as_array().unwrap())
        .flat_map(|vdev| vdev["drives"].as_array().unwrap());
    let numbers = drives.map(|drive| &drive["afr"]).chain(
        pools
            .iter()
            .flat_map(|pool| [&pool["loss_probability"]["1y"], &pool["fault_tolerance"]]),
    );
    numbers
        .map(|number| format!("{:.5e}", number.as_f64().unwrap()))
        .collect()
}

fn all_text(folder: &str) -> String {
    let files = [folder.to_owned(), format!("{folder}/smart")]
        .into_iter()
        .flat_map(|folder| std::fs::read_dir(folder).unwrap());
    let with_name = |path: std::path::PathBuf| {
        format!(
            "{:?} {}",
            path.file_name(),
            std::fs::read_to_string(&path).unwrap_or_default()
        )
    };
    files
        .map(|file| with_name(file.unwrap().path()))
        .collect::<String>()
        .to_lowercase()
}

#[test]
fn a_capture_gives_the_live_figures_and_anonymized_gives_nothing_away() {
    for case in [
        HEALTHY,
        "all-classes",
        "raidz1-disk-gone-at-import",
        "permanent-errors",
        "three-pools-odd-names",
    ] {
        let nas = Nas::new(case);
        let live = figures(
            &serde_json::from_str(&stdout(nas.run(&["report", "--format", "json"]))).unwrap(),
        );
        stdout(nas.run(&["capture", &nas.path("plain")]));
        stdout(nas.run(&["capture", &nas.path("clean"), "--anonymize"]));
        assert_eq!(
            figures(&json(&["report", "--from", &nas.path("plain")])),
            live,
            "{case}"
        );
        assert_eq!(
            figures(&json(&["report", "--from", &nas.path("clean")])),
            live,
            "{case}"
        );
        let (plain, clean) = (all_text(&nas.path("plain")), all_text(&nas.path("clean")));
        let secrets = [
            "z30lab",
            "vklab",
            "nvlab",
            "5000cca26",
            "5000c500a",
            "2684354560",
            "9b9d6c77",
            "film.mkv",
        ];
        assert!(
            secrets.iter().any(|secret| plain.contains(secret)),
            "{case}"
        );
        secrets
            .iter()
            .for_each(|secret| assert!(!clean.contains(secret), "{case}: {secret} is in {clean}"));
    }
}

#[test]
fn saved_output_in_any_form_can_be_anonymized() {
    let nas = Nas::new("all-classes");
    nas.write(
        "zpool-status.json",
        std::fs::read(format!("{}/forms/status-j.json", lab("all-classes"))).unwrap(),
    );
    std::fs::remove_file(nas.path("zpool-status.txt")).unwrap();
    nas.write("smart/sdb.txt", "alice@home:~$ smartctl -a /dev/sdb\nDevice Model: ST1\nSerial Number: Z30LAB01\nLU WWN Device Id: 5 000c50 0a0000001\n  9 Power_On_Hours -O--CK 1 1 0 - 50000\n");
    nas.edit("zpool-status.json", "nvme2n1", "/home/alice/log.img");
    stdout(nas.run(&[
        "capture",
        &nas.path("clean"),
        "--anonymize",
        "--from",
        &nas.path(""),
    ]));
    assert_eq!(
        figures(&json(&["report", "--from", &nas.path("clean")])),
        figures(&json(&["report", "--from", &nas.path("")]))
    );
    let clean = all_text(&nas.path("clean"));
    ["alice", "z30lab", "0a0000001", "cca26"]
        .iter()
        .for_each(|secret| assert!(!clean.contains(secret), "{secret} is in {clean}"));
}

#[test]
fn a_timers_captures_feed_a_daemon_without_polling_smart_again() {
    let nas = Nas::new(HEALTHY);
    let capture = || nas.run(&["capture", &nas.path("capture")]);
    let daemon = nas.serve(&["--from", &nas.path("capture")]);
    assert_eq!(daemon.get("/-/ready").0, 503);
    stdout(capture());
    daemon.wait_for("pool_fault_tolerance", 2.0);
    nas.becomes(DEGRADED);
    stdout(capture());
    daemon.wait_for("pool_fault_tolerance", 1.0);
    assert_eq!(
        (
            nas.read("smartctl.log").lines().count(),
            daemon.metric("drive_age_seconds")
        ),
        (12, Some(3600.0))
    );

    nas.fault("zpool", "exit 1");
    nas.write("kstat/tank/state", "SUSPENDED\n");
    assert_eq!(capture().status.code(), Some(1));
    daemon.wait_for("pool_state{pool=\"tank\",state=\"SUSPENDED\"}", 1.0);
    assert_eq!(daemon.metric("pool_stale"), Some(1.0));
}

#[test]
fn someone_elses_capture_is_not_written_over() {
    let nas = Nas::new(HEALTHY);
    assert_has(
        &stderr(&nas.run(&["capture", &nas.path("")])),
        "did not write",
    );
}

#[test]
fn a_capture_of_format_1_opens_and_is_stale_by_now() {
    let folder = repository("fixtures/formats/capture-1")
        .display()
        .to_string();
    let report = json(&["report", "--from", &folder]);
    assert_eq!(
        (&report["stale"], &report["pools"][0]["fault_tolerance"]),
        (&true.into(), &2.into())
    );
    assert_eq!(
        report["pools"][0]["vdevs"][0]["drives"][0]["smart"],
        "fresh"
    );
    assert_eq!(run(&["check", "--from", &folder]).status.code(), Some(3));
}
