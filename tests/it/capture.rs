//! `capture`, and the split set-up that it feeds.

use crate::support::*;
use serde_json::Value;
use std::fs;

/// Parts of the serials, WWNs, UUIDs and file names in the lab's recordings, in lower case.
const SECRETS: [&str; 9] = [
    "z30lab",
    "vklab",
    "nvlab",
    // The same in hex, as Linux gives it for an NVMe drive that has no WWN.
    "4e564c4142",
    "5000cca26",
    "5000c500a",
    "2684354560",
    "9b9d6c77",
    "film.mkv",
];

/// As a person would save it, with the prompt.
const PASTED_SMART: &str = "\
alice@home:~$ smartctl -a /dev/sdb
Device Model: ST1
Serial Number: Z30LAB01
LU WWN Device Id: 5 000c50 0a0000001
  9 Power_On_Hours -O--CK 1 1 0 - 50000
";

/// Each drive's rate, and each pool's risk and tolerance, to six digits.
fn figures(report: &Value) -> Vec<String> {
    let mut figures = Vec::new();
    for pool in report["pools"].items() {
        for vdev in pool["vdevs"].items() {
            figures.extend(vdev["drives"].items().iter().map(|drive| &drive["afr"]));
        }
        figures.extend([&pool["loss_probability"]["1y"], &pool["fault_tolerance"]]);
    }
    let rounded = |figure: &Value| format!("{:.5e}", figure.number());
    figures.into_iter().map(rounded).collect()
}

fn figures_from(capture: &str) -> Vec<String> {
    figures(&json(&["report", "--from", capture]))
}

/// The name and content of every file in a capture, in lower case.
fn all_text(capture: &str) -> String {
    let mut text = String::new();
    for folder in [capture, &format!("{capture}/smart")] {
        for entry in fs::read_dir(folder).unwrap() {
            let path = entry.unwrap().path();
            let content = fs::read_to_string(&path).unwrap_or_default();
            text += &format!("{:?} {content}", path.file_name());
        }
    }
    text.to_lowercase()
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
        let live = figures(&nas.live_report());
        let plain = nas.path("plain");
        let clean = nas.path("clean");
        stdout(nas.run(&["capture", &plain]));
        stdout(nas.run(&["capture", &clean, "--anonymize"]));

        assert_eq!(figures_from(&plain), live, "{case}");
        assert_eq!(figures_from(&clean), live, "{case}");

        let plain_text = all_text(&plain);
        let has_secrets = SECRETS.iter().any(|secret| plain_text.contains(secret));
        assert!(has_secrets, "{case}");
        for secret in SECRETS {
            assert_lacks(&all_text(&clean), secret);
        }
    }
}

#[test]
fn saved_output_in_any_form_can_be_anonymized() {
    let nas = Nas::new("all-classes");
    let status = fs::read(lab("all-classes/forms/status-j.json")).unwrap();
    nas.remove(STATUS);
    nas.write("zpool-status.json", status);
    nas.edit("zpool-status.json", "nvme2n1", "/home/alice/log.img");
    nas.write("smart/sdb.txt", PASTED_SMART);

    let clean = nas.path("clean");
    stdout(nas.run(&["capture", &clean, "--anonymize", "--from", &nas.folder()]));

    assert_eq!(figures_from(&clean), figures_from(&nas.folder()));
    for secret in ["alice", "z30lab", "0a0000001", "cca26"] {
        assert_lacks(&all_text(&clean), secret);
    }
}

#[test]
fn a_timers_captures_feed_a_daemon_without_polling_smart_again() {
    let nas = Nas::new(HEALTHY);
    let capture = || nas.run(&["capture", &nas.path("capture")]);
    let daemon = nas.serve(&["--from", &nas.path("capture")]);
    assert_eq!(daemon.status("/-/ready"), 503);

    stdout(capture());
    daemon.wait_for("pool_fault_tolerance", 2.0);
    nas.becomes(DEGRADED);
    stdout(capture());
    daemon.wait_for("pool_fault_tolerance", 1.0);
    assert_eq!(nas.read("smartctl.log").lines().count(), 12);
    assert_eq!(daemon.metric("drive_age_seconds"), Some(3600.0));

    nas.fault("zpool", "exit 1");
    nas.kernel_says("SUSPENDED");
    assert_eq!(capture().status.code(), Some(1));
    daemon.wait_for("pool_state{pool=\"tank\",state=\"SUSPENDED\"}", 1.0);
    assert_eq!(daemon.metric("pool_stale"), Some(1.0));
}

#[test]
fn someone_elses_capture_is_not_written_over() {
    let nas = Nas::new(HEALTHY);
    let status = nas.read(STATUS);
    let error = refusal(nas.run(&["capture", &nas.folder()]));
    assert_has(&error, "did not write");
    assert_eq!(nas.read(STATUS), status);
}

#[test]
fn a_capture_of_format_1_opens_and_is_stale_by_now() {
    let report = json(&["report", "--from", &old_capture()]);
    assert_eq!(report["stale"], true);
    assert_eq!(report["pools"][0]["fault_tolerance"], 2);
    assert_eq!(first_vdevs_drives(&report)[0]["smart"], "fresh");

    let check = run(&["check", "--from", &old_capture()]);
    assert_eq!(check.status.code(), Some(3));
}

#[test]
fn a_capture_whose_manifest_is_from_the_future_is_not_trusted() {
    let nas = Nas::new(HEALTHY);
    let capture = nas.path("capture");
    stdout(nas.run(&["capture", &capture]));
    let mut manifest = nas.read_json("capture/capture.json");
    manifest["taken_at"] = "2999-01-01T00:00:00Z".into();
    nas.write("capture/capture.json", manifest.to_string());

    let check = run(&["check", "--from", &capture]);
    assert_eq!(check.status.code(), Some(3));
    assert_has(&String::from_utf8_lossy(&check.stdout), "in the future");
    assert_eq!(json(&["report", "--from", &capture])["stale"], true);

    let daemon = nas.serve(&["--from", &capture]);
    daemon.wait_for_alert("ZpoolMonitorBlind", true);
    stdout(nas.run(&["capture", &capture]));
    daemon.wait_for("pool_stale", 0.0);
}

#[test]
fn a_daemon_is_blind_past_a_limit_and_recovers() {
    let nas = Nas::new(HEALTHY);
    let healthy = nas.read(STATUS);
    let daemon = nas.serve(&["--from", &nas.folder()]);
    daemon.wait_for("pool_stale", 0.0);

    let pools = (0..1501).map(|number| format!("pool: p{number}\n"));
    nas.write(STATUS, String::from_iter(pools));
    daemon.wait_for_alert("ZpoolMonitorBlind", true);
    assert_has(&daemon.report().to_string(), "limit of 1500 pools");

    nas.write(STATUS, healthy);
    daemon.wait_for("pool_stale", 0.0);
}

#[test]
fn smart_files_past_the_limits_together_are_refused() {
    let nas = Nas::new(HEALTHY);
    for number in 0..25 {
        let file = fs::File::create(nas.path(&format!("smart/{number}.txt")));
        file.unwrap().set_len(5 << 20).unwrap();
    }
    let refusal = run(&["report", "--from", &nas.folder()]);
    assert_has(
        &stderr(&refusal),
        "together are larger than the limit of 96 MiB",
    );
}

#[test]
fn a_secret_in_place_of_its_files_name_is_not_repeated() {
    let nas = Nas::new(HEALTHY);
    for keys in [
        "url_file = 'https://ntfy.example/s3cret'",
        "url = 'http://127.0.0.1:1/a'\ntoken_file = 'tk_s3cret'",
    ] {
        nas.configure(&format!("[[notify]]\nkind = 'ntfy'\n{keys}"));
        let output = nas.run(&["test-notify"]);
        let said = stderr(&output) + &String::from_utf8_lossy(&output.stdout);
        assert_has(&said, "_file` names: No such file");
        assert_lacks(&said, "s3cret");
    }
}
