//! The logs and warnings that a drive gives beside its attributes.

use super::{amend, live_drives};
use crate::support::*;
use serde_json::{Value, json};
use std::process::Command;

/// smartctl's form for a value that it puts into words.
fn worded(words: &str) -> Value {
    json!({ "string": words })
}

/// Turns the SATA `disk` into one of another protocol.
fn change_protocol(nas: &Nas, disk: &str, kind: &str, protocol: &str) {
    let device = json!({ "name": format!("/dev/{disk}"), "type": kind, "protocol": protocol });
    let sections = json!({ "device": device, "ata_smart_attributes": null });
    amend(nas, disk, sections);
}

fn make_sas(nas: &Nas, disk: &str) {
    change_protocol(nas, disk, "scsi", "SCSI");
    amend(nas, disk, json!({ "scsi_grown_defect_list": 0 }));
}

fn sas_with_read_errors(nas: &Nas, disk: &str) {
    make_sas(nas, disk);
    let errors = json!({ "read": { "total_uncorrected_errors": 60 } });
    amend(nas, disk, json!({ "scsi_error_counter_log": errors }));
}

fn sas_with_failed_self_test(nas: &Nas, disk: &str) {
    make_sas(nas, disk);
    let test = json!({
        "code": worded("Background long"),
        "result": worded("Failed in first segment"),
    });
    amend(nas, disk, json!({ "scsi_self_test_0": test }));
}

/// `log` is `standard` or `extended`.
fn sata_with_failed_self_test(nas: &Nas, disk: &str, log: &str) {
    let test = json!({
        "type": worded("Extended offline"),
        "status": worded("Completed: read failure"),
        "lifetime_hours": 1,
    });
    let logs = json!({ log: { "table": [test] } });
    amend(nas, disk, json!({ "ata_smart_self_test_log": logs }));
}

fn worn_ssd_with_a_warning(nas: &Nas, disk: &str) {
    let endurance_page = json!({ "number": 7, "table": [{ "offset": 8, "value": 163 }] });
    let sections = json!({
        "rotation_rate": 0,
        "ata_device_statistics": { "pages": [endurance_page] },
        "smartctl": { "output": ["==> WARNING: It may hang.", ""] },
    });
    amend(nas, disk, sections);
}

fn nvme_with_failed_self_test(nas: &Nas, disk: &str) {
    change_protocol(nas, disk, "nvme", "NVMe");
    let test = json!({
        "self_test_code": worded("Short"),
        "self_test_result": worded("Completed: failed segments"),
    });
    let log = json!({ "table": [test] });
    amend(nas, disk, json!({ "nvme_self_test_log": log }));
}

#[test]
fn a_live_poll_rates_each_kind_of_drive_as_its_full_report_does() {
    let nas = Nas::new(HEALTHY);
    sas_with_read_errors(&nas, "sda");
    sas_with_failed_self_test(&nas, "sdb");
    sata_with_failed_self_test(&nas, "sdc", "standard");
    sata_with_failed_self_test(&nas, "sdd", "extended");
    worn_ssd_with_a_warning(&nas, "sde");
    nvme_with_failed_self_test(&nas, "sdf");
    let signs = [
        ("sda", "60 uncorrectable"),
        ("sdb", "self-test"),
        ("sdc", "self-test"),
        ("sdd", "self-test"),
        ("sde", "163%"),
        ("sdf", "self-test"),
    ];

    let live = live_drives(&nas);
    for (index, (disk, sign)) in signs.into_iter().enumerate() {
        let file = nas.path(&format!("smart/{disk}.json"));
        let from_file = &json(&["drive", &file])["drives"][0];
        assert_has(&from_file["factors"].to_string(), sign);
        for field in ["afr", "factors", "notes"] {
            assert_eq!(live[index][field], from_file[field], "{disk}'s {field}");
        }
    }
}

#[test]
fn the_stand_in_prints_no_log_that_was_not_asked_for() {
    const ERROR_LOG: &str = "scsi_error_counter_log";
    let nas = Nas::new(HEALTHY);
    amend(&nas, "sda", json!({ ERROR_LOG: { "read": {} } }));
    let has_error_log = |flags: &str| {
        let mut stand_in = Command::new(nas.path("smartctl"));
        let output = stand_in.args(flags.split(' ')).output().unwrap();
        parse(&stdout(output)).get(ERROR_LOG).is_some()
    };

    assert!(has_error_log("--json=c -i -l error /dev/sda"));
    assert!(!has_error_log("--json=c -i -H -A /dev/sda"));
}

#[test]
fn a_failed_self_test_alerts_until_a_later_one_clears_it_even_while_the_log_cannot_be_read() {
    let nas = Nas::new(HEALTHY);
    nas.configure("[smart]\ninterval = '200ms'");
    sata_with_failed_self_test(&nas, "sda", "extended");
    let daemon = nas.serve(&[]);
    daemon.wait_for_alert("ZpoolDriveLikelyToFail", true);

    nas.fault("smartctl", "case $* in *selftest*sda) exit 4 ;; esac");
    let report = eventually("a reading without the logs", || {
        let report = daemon.report();
        let error = report["collectors"]["smart"]["error"].to_string();
        error.contains("logs could not be read").then_some(report)
    });
    let factors = first_vdevs_drives(&report)[0]["factors"].to_string();
    assert_has(&factors, "self-test failed");

    let passed = "Completed without error";
    nas.edit("smart/sda.json", "Completed: read failure", passed);
    nas.fault("smartctl", "");
    daemon.wait_for_alert("ZpoolDriveLikelyToFail", false);
}

#[test]
fn an_anonymized_capture_keeps_smartctls_warning_and_none_of_its_other_text() {
    let nas = Nas::new(HEALTHY);
    let output = [
        "LU WWN Device Id: 5 000c50 0a0000000",
        "",
        "==> WARNING: It may hang.",
        "",
        "Local Time is: noon",
    ];
    amend(&nas, "sda", json!({ "smartctl": { "output": output } }));
    stdout(nas.run(&["capture", &nas.path("clean"), "--anonymize"]));

    let kept = &nas.read_json("clean/smart/sda.json")["smartctl"]["output"];
    assert_eq!(kept, &json!(["==> WARNING: It may hang."]));
}
