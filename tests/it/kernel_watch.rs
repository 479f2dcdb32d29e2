//! Between refreshes the daemon watches each pool's state in the kernel, and acts on a change.
#![cfg(target_os = "linux")]

use crate::support::*;
use std::time::Duration;

fn watched_nas(case: &str, ntfy: &Receiver, zpool_settings: &str) -> (Nas, Daemon) {
    let nas = Nas::new(case);
    nas.kernel_says("ONLINE");
    nas.configure(&format!("{zpool_settings}\n{}", ntfy.as_config("ntfy")));
    let daemon = nas.serve_hourly();
    (nas, daemon)
}

#[test]
fn a_change_of_the_kernels_state_brings_one_refresh_and_no_change_brings_none() {
    let ntfy = Receiver::start();
    let (nas, _daemon) = watched_nas(HEALTHY, &ntfy, "");
    let status_runs_after_a_while = || {
        std::thread::sleep(Duration::from_secs(2));
        nas.read("zpool.log").matches("status").count()
    };
    assert_eq!(status_runs_after_a_while(), 1);

    nas.becomes(DEGRADED);
    nas.kernel_says("DEGRADED");
    until("the message", || ntfy.leads() == ["WARNING"]);
    assert_eq!(status_runs_after_a_while(), 2);
}

#[test]
fn a_suspended_pool_is_told_without_waiting_for_zpool() {
    let ntfy = Receiver::start();
    let (nas, _daemon) = watched_nas(HEALTHY, &ntfy, "timeout = '1h'");

    nas.fault("zpool", "sleep 600");
    nas.kernel_says("SUSPENDED");
    until("the message", || ntfy.leads() == ["CRITICAL"]);
    assert_has(ntfy.requests()[0].header("title"), "SUSPENDED");
}

#[test]
fn a_status_from_before_the_suspension_does_not_take_it_back() {
    let ntfy = Receiver::start();
    let (nas, daemon) = watched_nas(HEALTHY, &ntfy, "timeout = '1h'");
    let runs_of = |command: &str| nas.read("zpool.log").matches(command).count();

    let list_waits = r#"[ $1 = list ] && until [ -f "$folder/go-on" ]; do sleep 0.1; done"#;
    nas.fault("zpool", list_waits);
    nas.kernel_says("DEGRADED");
    until("the list", || runs_of("list") == 2);
    nas.kernel_says("SUSPENDED");
    daemon.wait_for_alert("ZpoolUnavailable", true);

    nas.fault("zpool", "[ $1 = status ] && sleep 600");
    nas.write("go-on", "");
    until("the next collection", || runs_of("status") == 3);
    let suspended = daemon.metric("pool_state{pool=\"tank\",state=\"SUSPENDED\"}");
    assert_eq!(suspended, Some(1.0));
}

/// The next run of `zpool` prints the status of `first`, and later ones that of `then`.
fn show_once(nas: &Nas, first: &str, then: &str) {
    nas.becomes(first);
    nas.write("first.txt", nas.read(STATUS));
    nas.becomes(then);

    let script = r#"first=$folder/first.txt; [ -f "$first" ] && cat "$first" && exec rm "$first""#;
    nas.fault("zpool", script);
}

#[test]
fn a_spare_that_steps_in_at_once_is_in_the_first_message_and_one_that_does_not_delays_it_little() {
    for (then, part) in [
        ("mirror-spare-resilvering", "Resilvering onto"),
        ("mirror-faulted-spare-idle", "Next: "),
    ] {
        let ntfy = Receiver::start();
        let (nas, daemon) = watched_nas("mirrors-with-spares", &ntfy, "");
        show_once(&nas, "mirror-faulted-spare-idle", then);
        nas.kernel_says("DEGRADED");

        until("the message", || ntfy.count() > 0);
        daemon.wait_for("notifications_queued", 0.0);
        assert_eq!(ntfy.leads(), ["CRITICAL"]);
        assert_has(&ntfy.requests()[0].body, part);
    }
}
