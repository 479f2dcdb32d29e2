//! The weekly summary, as the daemon sends it and as `summary` prints it.

use crate::support::*;
use rustix::process::Signal;

/// Leaves a state in which each receiver asked for its summaries long ago, and has had none.
fn owe_a_summary(nas: &Nas) {
    let mut daemon = nas.serve(&[]);
    daemon.wait_for(SMART_WORKS, 1.0);
    daemon.wait_refreshes(3.0);
    daemon.process.end(Signal::TERM);

    let mut state = nas.read_json("state/state.json");
    let logs = state["notifier"]["logs"].as_object_mut().unwrap();
    for summary in logs.values_mut().filter_map(|log| log.get_mut("summary")) {
        summary["asked_at"] = "2020-01-01T00:00:00Z".into();
    }
    nas.write("state/state.json", state.to_string());
}

#[test]
fn one_late_summary_goes_quietly_to_those_who_asked_and_a_restart_repeats_none() {
    let nas = Nas::new(HEALTHY);
    let [phone, chat, other] = [(); 3].map(|()| Receiver::start());
    let tables = [
        phone.as_config("ntfy") + "summary = true\nmin_severity = 'critical'\n",
        chat.as_config("webhook") + "summary = 'Sun 18:00'\ngather = true\n",
        other.as_config("ntfy"),
    ];
    nas.configure(&tables.concat());
    let counts = || [&phone, &chat, &other].map(Receiver::count);
    owe_a_summary(&nas);
    assert_eq!(counts(), [0, 0, 0]);

    for _ in 0..2 {
        let mut daemon = nas.serve(&[]);
        until("the summaries", || counts() == [1, 1, 0]);
        daemon.wait_refreshes(5.0);
        daemon.process.end(Signal::TERM);
        assert_eq!(counts(), [1, 1, 0]);
    }

    let pushed = &phone.requests()[0];
    assert_eq!(pushed.header("Priority"), "low");
    assert_has_all(pushed.header("Title"), &["[SUMMARY]", "1 pool OK"]);
    assert_has(&pushed.body, "tank (OK): ONLINE. Chance of loss in 30 days");

    let posted = chat.requests()[0].json();
    let fields = ["status", "change", "severity", "alert"].map(|name| posted[name].clone());
    assert_eq!(fields, ["info", "summary", "info", "ZpoolRiskSummary"]);
    assert!(posted["pool"].is_null());
}

#[test]
fn it_goes_out_when_the_pools_cannot_be_read() {
    let nas = Nas::new(HEALTHY);
    let phone = Receiver::start();
    nas.configure(&(phone.as_config("ntfy") + "summary = true"));
    owe_a_summary(&nas);

    nas.fault("zpool", "exit 1");
    let _daemon = nas.serve(&[]);
    let summary = eventually("the summary", || {
        let mut requests = phone.requests().into_iter();
        requests.find(|it| it.header("Title").starts_with("[SUMMARY]"))
    });
    assert_has(summary.header("Title"), "The pools cannot be read");
    assert_has(&summary.body, "tank (unknown)");
}

#[test]
fn a_summary_that_hangs_delays_no_alert() {
    let nas = Nas::new(HEALTHY);
    nas.write("told", "");
    // The summary lasts for as long as the daemon does.
    let script = format!(
        "echo $ZPOOL_RISK_CHANGE >> {}; \
         while [ $ZPOOL_RISK_CHANGE = summary ] && kill -0 $PPID; do /bin/sleep 0.1; done",
        nas.path("told")
    );
    nas.configure(&format!(
        "[[notify]]\nkind = 'command'\ncommand = ['/bin/sh', '-c', '{script}']\n\
         gather = true\nsummary = true\ntimeout = '1h'"
    ));
    owe_a_summary(&nas);

    let _daemon = nas.serve(&[]);
    until("the summary", || nas.read("told") == "summary\n");
    nas.lose_two_drives();
    until("the alert", || {
        nas.read("told").starts_with("summary\nfiring\n")
    });
}

#[test]
fn the_command_uses_the_daemons_state_unasked_and_reads_captures_too() {
    let nas = Nas::new(HEALTHY);
    nas.configure(&format!("[serve]\nstate_dir = '{}'", nas.path("state")));
    assert_has(&stdout(nas.run(&["summary"])), "No finished scrub is known");

    owe_a_summary(&nas);
    let mut state = nas.read_json("state/state.json");
    let pool = &mut state["history"]["pools"]["tank"];
    pool["last_scrub"] = "2020-01-01T00:00:00Z".into();
    pool["last_scrub_repaired"] = 4096.into();
    nas.write("state/state.json", state.to_string());
    assert_has(&stdout(nas.run(&["summary"])), "repaired 4.0 KiB");

    let captured = stdout(run(&["summary", "--from", &lab(DEGRADED)]));
    assert_has_all(&captured, &["[SUMMARY]", "DEGRADED, 1 drive missing"]);
}
