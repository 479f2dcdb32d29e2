//! The daemon on a good day.

use crate::support::*;
use flate2::read::GzDecoder;
use rustix::process::Signal;
use std::os::unix::net::UnixDatagram;

#[test]
fn it_serves_each_route_and_ends_cleanly() {
    let nas = Nas::new(HEALTHY);
    let mut daemon = nas.serve(&["--demo"]);
    daemon.wait_for("build_info{version=\"", 1.0);

    for (path, status, part) in [
        ("/metrics", 200, "source=\"demo\""),
        ("/api/v1/report", 200, "\"source\": \"demo\""),
        ("/", 200, "DEMO"),
        ("/calc?layouts=raid10:8&afr=3%25", 200, "AFR of 3%"),
        ("/calc?layouts=%3Cb%3E", 400, "&#60;b&#62;"),
        ("/calc?layouts=raidz2:9000x1000", 400, "limit"),
        ("/calc?layouts=mirror:1000", 400, "The page takes"),
        ("/-/healthy", 200, "Healthy"),
        ("/-/ready", 200, "Ready"),
        ("/nothing", 404, "Not found"),
    ] {
        let (got, body) = daemon.get(path);
        assert_eq!(got, status, "{path}");
        assert_has(&body, part);
    }

    assert_eq!(daemon.process.end(Signal::TERM).code(), Some(0));
}

#[test]
fn gzip_is_offered_to_those_who_ask() {
    let nas = Nas::new(HEALTHY);
    let daemon = nas.serve(&[]);
    let get = |accepted| {
        let request = client().get(daemon.url("/metrics"));
        request.header("Accept-Encoding", accepted).call().unwrap()
    };

    let packed = get("br, gzip;q=0.5").into_body().into_reader();
    let text = std::io::read_to_string(GzDecoder::new(packed)).unwrap();
    assert_has(&text, "zpool_risk_build_info");
    assert!(!get("gzip;q=0").headers().contains_key("content-encoding"));
}

#[test]
fn a_refresh_runs_zpool_twice_however_many_pools_and_scrapes() {
    let nas = Nas::new("three-pools-odd-names");
    nas.write("kstat/tank/guid", "17\n");
    let daemon = Daemon::start(nas.serve_every("1h"));

    for _ in 0..20 {
        daemon.wait_for("refreshes_total", 1.0);
    }
    assert_eq!(nas.read("zpool.log"), "status -P -p\nlist -H -p -v\n");
}

#[test]
fn an_old_zpools_flags_are_learnt_once() {
    let nas = Nas::new(DEGRADED);
    let refuse_newer_flags = "case \"$*\" in *-[pPv]*) echo 'invalid option' >&2; exit 2;; esac";
    nas.fault("zpool", refuse_newer_flags);

    let daemon = nas.serve(&[]);
    daemon.wait_refreshes(3.0);
    assert_eq!(daemon.metric("pool_fault_tolerance"), Some(1.0));
    assert_eq!(nas.read("zpool.log").matches("status -P -p").count(), 1);
    assert_has(&nas.read("zpool.log"), "list -H\nstatus\nlist -H\n");
    assert_eq!(nas.read("zpool.log").matches("name,guid").count(), 1);
}

#[test]
fn no_pools_on_standard_error_is_a_good_answer() {
    let nas = Nas::new(HEALTHY);
    nas.fault("zpool", "echo no pools available >&2; exit 0");
    nas.serve(&[]).wait_for(ZPOOL_WORKS, 1.0);
}

#[test]
fn series_go_with_their_drive_or_pool() {
    let nas = Nas::new(HEALTHY);
    let daemon = nas.serve(&[]);
    let replaced = "drive_annual_failure_rate{pool=\"tank\",vdev=\"raidz2-0\",drive=\"Z30LAB01\"}";
    until("the drive", || daemon.metric(replaced).is_some());

    nas.becomes("raidz2-resilvered");
    daemon.wait_for(replaced, None);

    nas.becomes("no-pools");
    daemon.wait_for("pool_", None);
    assert_eq!(daemon.metric("drive_"), None);
}

#[test]
fn a_reload_takes_a_good_config_and_keeps_the_old_for_a_bad_one() {
    let nas = Nas::new(HEALTHY);
    let daemon = nas.serve(&[]);

    nas.configure("[model]\nafr = '5%'");
    daemon.reload();
    daemon.wait_for("drive_annual_failure_rate", 0.05);

    nas.configure("[model]\nafr = 'lots'");
    daemon.reload();
    daemon.wait_for("config_reload_success", 0.0);
    daemon.wait_refreshes(2.0);
    assert_eq!(daemon.metric("drive_annual_failure_rate"), Some(0.05));
    assert_has(&daemon.log(), "config.toml: line 5: afr");
}

fn feedings_since_ready(heard: &str) -> usize {
    let (_, since) = heard.split_once("READY=1").unwrap_or_default();
    since.matches("WATCHDOG=1").count()
}

#[test]
fn systemd_hears_of_readiness_and_the_watchdog_is_fed_while_zpool_hangs() {
    let nas = Nas::new(HEALTHY);
    nas.fault("zpool", "sleep 600");
    let systemd = UnixDatagram::bind(nas.path("notify")).unwrap();
    systemd.set_read_timeout(Some(PATIENCE)).unwrap();
    let _daemon = Process::start(
        nas.serve_in_shell("WATCHDOG_PID=$$ exec \"$@\"")
            .env("NOTIFY_SOCKET", nas.path("notify"))
            .env("WATCHDOG_USEC", "600000"),
    );

    let mut heard = String::new();
    until("three feedings", || {
        let mut message = [0; 100];
        let length = systemd.recv(&mut message).unwrap();
        heard += &String::from_utf8_lossy(&message[..length]);
        feedings_since_ready(&heard) >= 3
    });
    drop(systemd);
}
