//! Between refreshes the daemon watches each pool's state in the kernel, and acts on a change.
#![cfg(target_os = "linux")]

use crate::support::*;
use rustix::fs::{Mode, OFlags};

fn watched_nas(case: &str, ntfy: &Receiver, zpool_settings: &str) -> (Nas, Daemon) {
    let nas = Nas::new(case);
    nas.kernel_says("ONLINE");
    nas.write("kstat/tank/guid", "17\n");
    nas.configure(&format!("{zpool_settings}\n{}", ntfy.as_config("ntfy")));
    let daemon = nas.serve_hourly();
    (nas, daemon)
}

/// Waits until the daemon has read the kernel's states a few more times.
///
/// A named pipe stands in for another pool's state, and can be opened for writing only while the
/// daemon reads it. It gives no word, which to the daemon is as if there were no such pool.
fn wait_for_looks(nas: &Nas) {
    const PIPE: &str = "kstat/other/state";
    let flags = OFlags::WRONLY | OFlags::NONBLOCK | OFlags::CLOEXEC;
    for _ in 0..3 {
        nas.write(PIPE, "");
        nas.make_hang(PIPE);
        let writer = eventually("a look at the kernel's states", || {
            rustix::fs::open(nas.path(PIPE), flags, Mode::empty()).ok()
        });
        nas.remove(PIPE);
        drop(writer);
    }
}

fn runs_of(nas: &Nas, command: &str) -> usize {
    nas.read("zpool.log").matches(command).count()
}

#[test]
fn a_change_of_the_kernels_state_brings_one_refresh_and_no_change_brings_none() {
    let ntfy = Receiver::start();
    let (nas, _daemon) = watched_nas(HEALTHY, &ntfy, "");
    wait_for_looks(&nas);
    assert_eq!(runs_of(&nas, "status"), 1);

    nas.becomes(DEGRADED);
    nas.kernel_says("DEGRADED");
    until("the message", || ntfy.leads() == ["WARNING"]);
    wait_for_looks(&nas);
    assert_eq!(runs_of(&nas, "status"), 2);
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

    let list_waits = r#"[ $1 = list ] && until [ -f "$folder/go-on" ]; do sleep 0.1; done"#;
    nas.fault("zpool", list_waits);
    nas.kernel_says("DEGRADED");
    until("the list", || runs_of(&nas, "list") == 2);
    nas.kernel_says("SUSPENDED");
    daemon.wait_for_alert("ZpoolUnavailable", true);

    nas.fault("zpool", "[ $1 = status ] && sleep 600");
    nas.write("go-on", "");
    until("the next collection", || runs_of(&nas, "status") == 3);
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
