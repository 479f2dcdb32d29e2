//! Polling smartctl.

use crate::support::*;
use serde_json::{Value, json};

fn age_of(serial: &str) -> String {
    format!("drive_age_seconds{{pool=\"tank\",vdev=\"raidz2-0\",drive=\"{serial}\"}}")
}

/// Adds `sections` to the report that the stand-in plays back for `disk`, and removes those set to null.
fn amend(nas: &Nas, disk: &str, sections: Value) {
    let file = format!("smart/{disk}.json");
    let mut report: Value = serde_json::from_str(&nas.read(&file)).unwrap();
    let fields = report.as_object_mut().unwrap();
    fields.extend(sections.as_object().unwrap().clone());
    fields.retain(|_, value| !value.is_null());
    nas.write(&file, format!("{report:#}\n"));
}

/// smartctl's arguments in each run on `disk`.
fn runs(nas: &Nas, disk: &str) -> Vec<String> {
    nas.read("smartctl.log")
        .lines()
        .filter(|run| run.ends_with(disk))
        .map(str::to_owned)
        .collect()
}

fn live_drives(nas: &Nas) -> Value {
    let report: Value =
        serde_json::from_str(&stdout(nas.run(&["report", "--format", "json"]))).unwrap();
    report["pools"][0]["vdevs"][0]["drives"].clone()
}

fn failed_ata_self_test(log: &str) -> Value {
    let status = json!({ "string": "Completed: read failure" });
    let row =
        json!({ "type": { "string": "Extended offline" }, "status": status, "lifetime_hours": 1 });
    json!({ "ata_smart_self_test_log": { log: { "table": [row] } } })
}

#[test]
fn each_drive_is_polled_once_without_waking_it_and_a_new_one_at_once() {
    let nas = Nas::new(HEALTHY);
    let daemon = nas.serve(&[]);
    daemon.wait_for(&age_of("Z30LAB05"), 3600.0);
    daemon.wait_refreshes(5.0);
    // Each is asked what it is, and then for its logs.
    assert_eq!(
        nas.read("smartctl.log").matches("-n standby,3").count(),
        12,
        "{}",
        nas.read("smartctl.log")
    );
    ["smart/sdb.json", "lsblk.json", "zpool-status.txt"]
        .iter()
        .for_each(|file| nas.edit(file, "Z30LAB01", "Z30NEW01"));
    daemon.wait_for(&age_of("Z30NEW01"), 3600.0);
    assert_eq!(nas.read("smartctl.log").lines().count(), 14);
}

#[test]
fn a_bad_drive_costs_only_its_own_reading_until_it_answers_again() {
    for script in [
        "trap '' TERM; sleep 600",
        "exit 2",
        "head -c 300 \"$folder/smart/sdb.json\"; exit 0",
        "head -c 300 /dev/urandom; exit 0",
        "exec yes",
    ] {
        let nas = Nas::new(HEALTHY);
        nas.configure("[smart]\ntimeout = '1s'\ninterval = '300ms'");
        nas.fault(
            "smartctl",
            &format!("if [ $device = /dev/sdb ]; then {script}; fi"),
        );
        let daemon = nas.serve(&[]);
        until("the fault", || {
            daemon.report()["collectors"]["smart"]["error"]
                .as_str()
                .is_some_and(|error| error.starts_with("sdb: smartctl"))
        });
        daemon.wait_for(&age_of("Z30LAB05"), 3600.0);
        assert_eq!(
            (
                daemon.metric(&age_of("Z30LAB01")),
                daemon.metric("pool_stale")
            ),
            (None, Some(0.0))
        );
        nas.fault("smartctl", "");
        daemon.wait_for("collector_success{collector=\"smart\"}", 1.0);
    }
}

#[test]
fn a_sleeping_drive_keeps_its_last_reading_until_that_is_too_old() {
    let nas = Nas::new(HEALTHY);
    nas.configure("[smart]\ninterval = '200ms'\nmax_age = '2s'");
    let daemon = nas.serve(&[]);
    daemon.wait_for(&age_of("Z30LAB00"), 3600.0);
    let drive = || daemon.report()["pools"][0]["vdevs"][0]["drives"][0].clone();
    until("a fresh reading", || drive()["smart"] == "fresh");
    let awake = drive();
    nas.write(
        "smart/sda.json",
        r#"{"smartctl": {"messages": [{"string": "Device is in STANDBY mode, exit(3)"}]}}"#,
    );
    until("the reading to age", || drive()["smart"] == "stale");
    assert_eq!(drive()["power_on_hours"], 1);
    assert_has(drive()["notes"][0].as_str().unwrap(), "asleep");
    assert!(drive()["afr"].as_f64() > awake["afr"].as_f64());
    assert_eq!(
        daemon.metric("collector_success{collector=\"smart\"}"),
        Some(1.0)
    );
}

#[test]
fn no_more_than_the_configured_few_are_asked_at_a_time() {
    let nas = Nas::new(HEALTHY);
    nas.configure("[smart]\nparallel = 2");
    nas.fault(
        "smartctl",
        "echo + >> \"$folder/turns\"; sleep 0.2; echo - >> \"$folder/turns\"",
    );
    stdout(nas.run(&["report"]));
    let turns = nas.read("turns");
    let running = turns.lines().scan(0, |running, turn| {
        *running += if turn == "+" { 1 } else { -1 };
        Some(*running)
    });
    assert!(
        turns.lines().count() == 24 && running.max() <= Some(2),
        "{turns}"
    );
}

#[test]
fn smartctl_is_asked_in_the_way_that_suits_it_and_the_drive() {
    let nas = Nas::new(HEALTHY);
    nas.configure("[drives.Z30LAB02]\nsmart_device = '/dev/bus/sdc'\nsmart_type = 'megaraid,2'");
    nas.edit(
        "lsblk.json",
        "\"name\": \"sdd\",",
        "\"name\": \"sdd\", \"tran\": \"sata\",",
    );
    nas.edit("smart/sda.json", "7,\n      3", "7,\n      4");
    nas.write(
        "smart/sdb.json",
        "smartctl 6.6 2017-11-05\nModel Number: OLD\nPower On Hours: 1,234\n",
    );
    nas.fault("smartctl", "[ $device$1 = /dev/sdb--json=co ] && echo '=======> UNRECOGNIZED OPTION: json=c' && exit 1");
    assert_has(
        &stdout(nas.run(&["report", "--format", "prometheus"])),
        &format!("{} {}", age_of("Z30LAB01"), 1234 * 3600),
    );
    for arguments in [
        "standby,3 -d sat /dev/sdd\n",
        "-l farm -d sat /dev/sda\n",
        "-i -H -A -n standby /dev/sdb\n",
        "-d megaraid,2 /dev/bus/sdc\n",
    ] {
        assert_has(&nas.read("smartctl.log"), arguments);
    }
}

#[test]
fn a_live_poll_rates_each_kind_of_drive_as_its_full_report_does() {
    let nas = Nas::new(HEALTHY);
    let device = |disk: &str, kind: &str, protocol: &str| json!({ "name": format!("/dev/{disk}"), "type": kind, "protocol": protocol });
    let scsi = |disk: &str| json!({ "device": device(disk, "scsi", "SCSI"), "ata_smart_attributes": null, "scsi_grown_defect_list": 0 });
    let worded = |words: &str| json!({ "string": words });

    amend(&nas, "sda", scsi("sda"));
    amend(
        &nas,
        "sda",
        json!({ "scsi_error_counter_log": { "read": { "total_uncorrected_errors": 60 } } }),
    );
    amend(&nas, "sdb", scsi("sdb"));
    let scsi_test =
        json!({ "code": worded("Background long"), "result": worded("Failed in first segment") });
    amend(&nas, "sdb", json!({ "scsi_self_test_0": scsi_test }));
    amend(&nas, "sdc", failed_ata_self_test("standard"));
    amend(&nas, "sdd", failed_ata_self_test("extended"));
    let statistics =
        json!({ "pages": [{ "number": 7, "table": [{ "offset": 8, "value": 163 }] }] });
    let smartctl = json!({ "output": ["==> WARNING: It may hang.", ""] });
    amend(
        &nas,
        "sde",
        json!({ "rotation_rate": 0, "ata_device_statistics": statistics, "smartctl": smartctl }),
    );
    let nvme_test = json!({ "self_test_code": worded("Short"), "self_test_result": worded("Completed: failed segments") });
    let nvme = device("sdf", "nvme", "NVMe");
    amend(
        &nas,
        "sdf",
        json!({ "device": nvme, "ata_smart_attributes": null, "nvme_self_test_log": { "table": [nvme_test] } }),
    );

    let live = live_drives(&nas);
    let signs = [
        "60 uncorrectable",
        "self-test",
        "self-test",
        "self-test",
        "163%",
        "self-test",
    ];
    for (index, (disk, sign)) in ["sda", "sdb", "sdc", "sdd", "sde", "sdf"]
        .into_iter()
        .zip(signs)
        .enumerate()
    {
        let from_file = &json(&["drive", &nas.path(&format!("smart/{disk}.json"))])["drives"][0];
        assert_has(&from_file["factors"].to_string(), sign);
        for field in ["afr", "factors", "notes"] {
            assert_eq!(live[index][field], from_file[field], "{disk}'s {field}");
        }
    }
}

#[test]
fn the_stand_in_prints_no_log_that_was_not_asked_for() {
    let nas = Nas::new(HEALTHY);
    amend(
        &nas,
        "sda",
        json!({ "scsi_error_counter_log": { "read": {} } }),
    );
    let has_error_log = |flags: &str| {
        let output = std::process::Command::new(nas.path("smartctl"))
            .args(flags.split(' '))
            .output()
            .unwrap();
        serde_json::from_str::<Value>(&stdout(output))
            .unwrap()
            .get("scsi_error_counter_log")
            .is_some()
    };
    assert!(
        has_error_log("--json=c -i -l error /dev/sda")
            && !has_error_log("--json=c -i -H -A /dev/sda")
    );
}

#[test]
fn a_failed_self_test_alerts_until_a_later_one_clears_it_even_while_the_log_cannot_be_read() {
    let nas = Nas::new(HEALTHY);
    nas.configure("[smart]\ninterval = '200ms'");
    amend(&nas, "sda", failed_ata_self_test("extended"));
    let daemon = nas.serve(&[]);
    daemon.wait_for_alert("ZpoolDriveLikelyToFail", true);

    nas.fault("smartctl", "case $* in *selftest*sda) exit 4 ;; esac");
    let report = eventually("a reading without the logs", || {
        let report = daemon.report();
        report["collectors"]["smart"]["error"]
            .to_string()
            .contains("logs could not be read")
            .then_some(report)
    });
    assert_has(
        &report["pools"][0]["vdevs"][0]["drives"][0]["factors"].to_string(),
        "self-test failed",
    );

    nas.edit(
        "smart/sda.json",
        "Completed: read failure",
        "Completed without error",
    );
    nas.fault("smartctl", "");
    daemon.wait_for_alert("ZpoolDriveLikelyToFail", false);
}

#[test]
fn a_usb_bridge_is_never_given_its_type_without_the_options() {
    let nas = Nas::new(HEALTHY);
    for (disk, reported) in [("sda", "sat"), ("sdb", "usbjmicron")] {
        let name = format!("\"name\": \"{disk}\",");
        nas.edit("lsblk.json", &name, &format!("{name} \"bus\": \"usb\","));
        nas.edit(
            &format!("smart/{disk}.json"),
            "\"type\": \"sat\"",
            &format!("\"type\": \"{reported}\""),
        );
    }
    nas.write(
        "lsblk.json",
        nas.read("lsblk.json")
            .replace("\"tran\"", "\"was\"")
            .replace("\"bus\"", "\"tran\""),
    );
    live_drives(&nas);

    for disk in ["sda", "sdb"] {
        let runs = runs(&nas, disk);
        assert!(
            runs.len() == 2 && runs.iter().all(|run| !run.contains("-d ")),
            "{runs:?}"
        );
    }
    assert_has(&runs(&nas, "sdc")[1], "-d sat");
}

#[test]
fn a_drive_is_not_asked_what_is_known_to_harm_it() {
    let nas = Nas::new(HEALTHY);
    amend(
        &nas,
        "sda",
        json!({ "model_name": "INTEL SSDSA2M080G2GC", "firmware_version": "2CV102HD" }),
    );
    for file in ["zpool-status.txt", "zpool-list.txt"] {
        nas.edit(
            file,
            "ST4000DM000-1F2168_Z30LAB01",
            "SAMSUNG_HD204UI_Z30LAB01",
        );
    }
    let drives = live_drives(&nas);

    assert!(
        runs(&nas, "sda")
            .iter()
            .all(|run| !run.contains("selftest"))
    );
    assert_eq!(runs(&nas, "sdb"), [""; 0]);
    assert_has(
        &drives[1]["notes"].to_string(),
        "can make this model lose a write",
    );
}

#[test]
fn a_freebsd_leaf_is_polled_at_the_device_behind_its_name() {
    let nas = Nas::new(HEALTHY);
    let rows = "\ttank ONLINE 0 0 0\n\t  mirror-0 ONLINE 0 0 0\n\
        \t    /dev/diskid/DISK-Z30LAB00p2 ONLINE 0 0 0\n\t    /dev/nda0p2 ONLINE 0 0 0\n";
    let heading = "  pool: tank\n state: ONLINE\nconfig:\n\n\tNAME STATE READ WRITE CKSUM";
    nas.write(
        "zpool-status.txt",
        format!("{heading}\n{rows}\nerrors: No known data errors\n"),
    );
    nas.write("zpool-list.txt", "");
    nas.fault("lsblk", "exit 1");
    for (tool, answer) in [
        ("glabel", "diskid/DISK-Z30LAB00 N/A ada3"),
        ("nvmecontrol", "nvme2 1"),
    ] {
        std::os::unix::fs::symlink(repository("fixtures/bin/stand-in"), nas.path(tool)).unwrap();
        nas.fault(tool, &format!("echo {answer}"));
    }
    for (old, new) in [("sda", "ada3"), ("sdb", "nvme2")] {
        nas.write(
            &format!("smart/{new}.json"),
            nas.read(&format!("smart/{old}.json")).replace(old, new),
        );
    }

    let drives = live_drives(&nas);
    assert_eq!(
        [
            &drives[0]["smart"],
            &drives[1]["smart"],
            &drives[1]["serial"]
        ],
        ["fresh", "fresh", "Z30LAB01"]
    );
    assert_eq!(nas.read("nvmecontrol.log"), "nsid nda0\n");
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

    let clean: Value = serde_json::from_str(&nas.read("clean/smart/sda.json")).unwrap();
    assert_eq!(
        clean["smartctl"]["output"],
        json!(["==> WARNING: It may hang."])
    );
}
