//! The heartbeat, by which an outside monitor knows that the daemon can still see.

use crate::support::*;

#[test]
fn the_heartbeat_is_called_only_while_the_pools_can_be_read() {
    let nas = Nas::new(DEGRADED);
    let monitor = Receiver::start();
    let path = "/api/push/Ab3?status=up&msg=OK&ping=";
    let url = format!("{}{path}", monitor.url);
    nas.configure(&format!(
        "[[notify]]\nkind = 'heartbeat'\nurl = '{url}'\ninterval = '1ms'"
    ));

    let daemon = nas.serve(&[]);
    until("heartbeats", || monitor.count() >= 3);
    for request in monitor.requests() {
        assert!(request.exact_head.starts_with(&format!("GET {path} ")));
    }

    nas.fault("zpool", "exit 1");
    daemon.wait_for_alert("ZpoolMonitorBlind", true);
    let before = monitor.count();
    daemon.wait_refreshes(5.0);
    assert_eq!(monitor.count(), before);

    nas.fault("zpool", "");
    until("another heartbeat", || monitor.count() > before);
}

#[test]
fn heartbeats_keep_their_distance_and_the_demo_has_none() {
    for (source, expected) in [(&[][..], 1), (&["--demo"], 0)] {
        let nas = Nas::new(HEALTHY);
        let monitor = Receiver::start();
        nas.configure(&(monitor.as_config("heartbeat") + "interval = '1h'"));

        nas.serve(source).wait_refreshes(5.0);
        assert_eq!(monitor.count(), expected);
    }
}
