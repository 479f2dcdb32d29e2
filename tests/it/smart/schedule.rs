//! When drives are asked, and what happens when one does not answer.

use super::age_of;
use crate::support::*;

#[test]
fn each_drive_is_polled_once_without_waking_it_and_a_new_one_at_once() {
    let nas = Nas::new(HEALTHY);
    let daemon = nas.serve(&[]);
    daemon.wait_for(&age_of("Z30LAB05"), 3600.0);
    daemon.wait_refreshes(5.0);
    // Each is asked what it is, and then for its logs.
    let polls = nas.read("smartctl.log");
    assert_eq!(polls.matches("-n standby,3").count(), 12, "{polls}");

    for file in ["smart/sdb.json", "lsblk.json", STATUS] {
        nas.edit(file, "Z30LAB01", "Z30NEW01");
    }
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
        let only_for_sdb = format!("if [ $device = /dev/sdb ]; then {script}; fi");
        nas.fault("smartctl", &only_for_sdb);

        let daemon = nas.serve(&[]);
        until("the fault", || {
            let report = daemon.report();
            let error = report["collectors"]["smart"]["error"].as_str();
            error.is_some_and(|error| error.starts_with("sdb: smartctl"))
        });
        daemon.wait_for(&age_of("Z30LAB05"), 3600.0);
        assert_eq!(daemon.metric(&age_of("Z30LAB01")), None);
        assert_eq!(daemon.metric("pool_stale"), Some(0.0));

        nas.fault("smartctl", "");
        daemon.wait_for(SMART_WORKS, 1.0);
    }
}

#[test]
fn a_sleeping_drive_keeps_its_last_reading_until_that_is_too_old() {
    let nas = Nas::new(HEALTHY);
    nas.configure("[smart]\ninterval = '200ms'\nmax_age = '2s'");
    let daemon = nas.serve(&[]);
    let drive = || first_vdevs_drives(&daemon.report())[0].clone();
    daemon.wait_for(&age_of("Z30LAB00"), 3600.0);
    until("a fresh reading", || drive()["smart"] == "fresh");
    let awake = drive();

    let asleep =
        r#"{"smartctl": {"messages": [{"string": "Device is in STANDBY mode, exit(3)"}]}}"#;
    nas.write("smart/sda.json", asleep);
    until("the reading to age", || drive()["smart"] == "stale");

    assert_eq!(drive()["power_on_hours"], 1);
    assert_has(drive()["notes"][0].text(), "asleep");
    assert!(drive()["afr"].number() > awake["afr"].number());
    assert_eq!(daemon.metric(SMART_WORKS), Some(1.0));
}

#[test]
fn no_more_than_the_configured_few_are_asked_at_a_time() {
    let nas = Nas::new(HEALTHY);
    nas.configure("[smart]\nparallel = 2");
    let log_start_and_end = "echo + >> \"$folder/turns\"; sleep 0.2; echo - >> \"$folder/turns\"";
    nas.fault("smartctl", log_start_and_end);
    stdout(nas.run(&["report"]));

    let turns = nas.read("turns");
    assert_eq!(turns.lines().count(), 24, "{turns}");
    let mut running = 0;
    let mut most = 0;
    for turn in turns.lines() {
        running += if turn == "+" { 1 } else { -1 };
        most = most.max(running);
    }
    assert_eq!(most, 2, "{turns}");
}
