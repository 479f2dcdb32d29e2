//! The daemon on a bad day: it goes on answering, says what is stale, and recovers by itself.

use crate::support::*;
use rustix::process::Signal;
use std::fs::File;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;
use std::time::{Duration, SystemTime};

const SUCCESS: &str = "collector_success{collector=\"zpool\"}";

/// The degraded pool's figures must stay, marked stale, from `break_it` until `mend_it`.
fn goes_stale_and_recovers(daemon: &Daemon, break_it: impl Fn(), mend_it: impl Fn()) {
    daemon.wait_for(SUCCESS, 1.0);
    break_it();
    daemon.wait_for(SUCCESS, 0.0);
    daemon.wait_for_alert("ZpoolMonitorBlind", true);
    let last_success = daemon.metric("collector_last_success");
    daemon.wait_refreshes(2.0);
    let report = daemon.report();
    assert_eq!(
        (&report["stale"], &report["pools"][0]["stale"]),
        (&true.into(), &true.into())
    );
    assert!(report["pools"][0]["age_hours"].as_f64() > Some(0.0));
    assert_eq!(
        (
            daemon.metric("pool_fault_tolerance"),
            daemon.metric("pool_stale")
        ),
        (Some(1.0), Some(1.0))
    );
    assert_eq!(daemon.metric("collector_last_success"), last_success);
    assert_has(&daemon.get("/").1, "STALE: these figures are");
    daemon.wait_for_alert("ZpoolSlotMissing", true);
    mend_it();
    daemon.wait_for("pool_stale", 0.0);
    daemon.wait_for_alert("ZpoolMonitorBlind", false);
}

fn survives_zpool(script: &str) {
    let nas = Nas::new(DEGRADED);
    nas.configure("timeout = '1s'");
    let daemon = nas.serve(&[]);
    goes_stale_and_recovers(
        &daemon,
        || nas.fault("zpool", script),
        || nas.fault("zpool", ""),
    );
}

#[test]
fn zpool_hangs_and_ignores_signals() {
    survives_zpool("trap '' TERM INT HUP; sleep 600");
}

#[test]
fn zpool_exits_with_an_error() {
    survives_zpool("echo 'internal error' >&2; exit 1");
}

#[test]
fn zpool_prints_nothing() {
    survives_zpool("exit 0");
}

#[test]
fn zpool_prints_half_its_output() {
    survives_zpool("head -c 600 \"$folder/zpool-$1.txt\"; exit 0");
    survives_zpool("grep -v -e LAB05 -e errors: \"$folder/zpool-$1.txt\"; exit 0");
}

#[test]
fn zpool_prints_garbage() {
    survives_zpool("head -c 5000 /dev/urandom; exit 0");
}

#[test]
fn zpool_prints_without_end() {
    survives_zpool("exec yes");
    survives_zpool("exec yes >&2");
}

#[test]
#[ignore = "needs ps"]
fn children_never_pile_up_and_do_not_outlive_the_daemon() {
    let nas = Nas::new(DEGRADED);
    nas.configure("timeout = '200ms'");
    nas.fault(
        "zpool",
        "trap '' TERM; sleep 600 & echo $! >> \"$folder/sleepers\"; wait",
    );
    let mut daemon = nas.serve(&[]);
    for _ in 0..10 {
        daemon.wait_refreshes(1.0);
        assert!(daemon.children().len() <= 1, "{:?}", daemon.children());
    }
    assert!(daemon.process.end(Signal::TERM).success());
    let sleepers = nas.read("sleepers").trim().replace('\n', ",");
    let states = Command::new("ps")
        .args(["-o", "stat=", "-p", &sleepers])
        .output()
        .unwrap()
        .stdout;
    assert!(sleepers.contains(',') && !states.contains(&b'S'));
}

#[test]
fn while_zpool_hangs_the_kernels_state_still_raises_the_risk() {
    let nas = Nas::new(HEALTHY);
    nas.configure("timeout = '1s'");
    let daemon = nas.serve(&[]);
    daemon.wait_for("pool_fault_tolerance", 2.0);
    nas.write("kstat/tank/state", "DEGRADED\n");
    nas.fault("zpool", "sleep 600");
    daemon.wait_for("pool_fault_tolerance", 1.0);
    nas.write("kstat/tank/state", "SUSPENDED\n");
    nas.write("kstat/unseen/state", "SUSPENDED\n");
    daemon.wait_for("pool_state{pool=\"tank\",state=\"SUSPENDED\"}", 1.0);
    daemon.wait_for("pool_loss_probability{pool=\"unseen\"", 1.0);
    assert_eq!(
        daemon.metric("pool_loss_probability{pool=\"tank\""),
        Some(1.0)
    );
    daemon.wait_for_alert("ZpoolUnavailable", true);
    assert_eq!(nas.run(&["check"]).status.code(), Some(2));
}

#[test]
fn a_failing_list_costs_only_the_sizes() {
    let nas = Nas::new(DEGRADED);
    nas.fault("zpool", "[ $1 = list ] && exit 1");
    let daemon = nas.serve(&[]);
    daemon.wait_for(SUCCESS, 1.0);
    assert_eq!(
        (
            daemon.metric("pool_fault_tolerance"),
            daemon.metric("pool_size_bytes")
        ),
        (Some(1.0), None)
    );
}

#[test]
fn a_capture_vanishes_is_half_written_or_hangs() {
    let nas = Nas::new(DEGRADED);
    nas.configure("timeout = '500ms'");
    let (daemon, status) = (
        nas.serve(&["--from", &nas.path("")]),
        nas.path("zpool-status.txt"),
    );
    let (whole, mend) = (nas.read("zpool-status.txt"), || nas.becomes(DEGRADED));
    goes_stale_and_recovers(&daemon, || std::fs::remove_file(&status).unwrap(), mend);
    goes_stale_and_recovers(
        &daemon,
        || nas.write("zpool-status.txt", &whole[..whole.len() - 120]),
        mend,
    );

    let block = || {
        assert!(
            Command::new("mkfifo")
                .arg(nas.path("fifo"))
                .status()
                .unwrap()
                .success()
        );
        std::fs::rename(nas.path("fifo"), &status).unwrap();
    };
    let unblock = || {
        let reader_waits_for_this = File::create(&status).unwrap();
        mend();
        drop(reader_waits_for_this);
    };
    goes_stale_and_recovers(&daemon, block, unblock);
}

#[test]
fn a_capture_stops_being_renewed() {
    let nas = Nas::new(DEGRADED);
    let date = |time| {
        File::options()
            .append(true)
            .open(nas.path("zpool-status.txt"))
            .unwrap()
            .set_modified(time)
            .unwrap()
    };
    let daemon = nas.serve(&["--from", &nas.path("")]);
    goes_stale_and_recovers(
        &daemon,
        || date(SystemTime::now() - Duration::from_secs(3600)),
        || date(SystemTime::now()),
    );

    // A file dated in the future still grows old.
    nas.configure("[capture]\nmax_age = '1s'");
    date(SystemTime::now() + Duration::from_secs(3600));
    daemon.process.signal(Signal::HUP);
    daemon.wait_for("pool_stale", 1.0);
}

#[test]
fn a_capture_rewritten_under_the_reader_never_shows_a_safer_pool() {
    let nas = Nas::new(DEGRADED);
    let (daemon, whole) = (
        nas.serve(&["--from", &nas.path("")]),
        nas.read("zpool-status.txt"),
    );
    daemon.wait_for("pool_fault_tolerance", 1.0);
    for _ in 0..5 {
        let mut file = File::create(nas.path("zpool-status.txt")).unwrap();
        for piece in whole.as_bytes().chunks(40) {
            file.write_all(piece).unwrap();
            std::thread::sleep(Duration::from_millis(10));
            assert_eq!(daemon.metric("pool_fault_tolerance"), Some(1.0));
        }
    }
    daemon.wait_for(SUCCESS, 1.0);
}

#[test]
fn a_taken_port_is_a_clear_error() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    let output = run(&["serve", "--demo", "--listen", &address]);
    assert_eq!(output.status.code(), Some(1));
    assert_has(&stderr(&output), &format!("cannot listen on {address}"));
}

#[test]
fn idle_slow_and_oversized_clients_cannot_keep_a_scrape_out() {
    let nas = Nas::new(DEGRADED);
    let daemon = nas.serve(&[]);
    let open = |first_bytes: &[u8]| {
        let mut stream = TcpStream::connect(&daemon.address).unwrap();
        stream
            .set_read_timeout(Some(Duration::from_secs(60)))
            .unwrap();
        // The daemon may hang up part-way.
        let _ = stream.write_all(first_bytes);
        stream
    };
    let never_reads = b"GET /metrics HTTP/1.1\r\nHost: x\r\n\r\n".repeat(100);
    let kinds: [&[u8]; 3] = [b"", b"GET /metrics HTT", &never_reads];
    let mut crowd: Vec<TcpStream> = (0..180).map(|number| open(kinds[number % 3])).collect();
    assert_eq!(daemon.get("/metrics").0, 200);
    assert!(
        matches!(crowd[0].read(&mut [0]), Ok(0)),
        "the oldest made room"
    );

    let oversized = [
        format!("GET / HTTP/1.1\r\nX: {}\r\n\r\n", "x".repeat(100_000)),
        "POST / HTTP/1.1\r\nContent-Length: 99999999999\r\n\r\nx".into(),
    ];
    for request in oversized {
        let mut answer = Vec::new();
        let _ = open(request.as_bytes()).take(12).read_to_end(&mut answer);
        assert!(
            answer.is_empty() || answer.starts_with(b"HTTP/1.1 4"),
            "{answer:?}"
        );
    }
    assert_eq!(daemon.get("/metrics").0, 200);
}

#[test]
#[ignore = "needs libfaketime"]
fn a_jumping_clock_neither_stalls_the_daemon_nor_ages_its_history() {
    let nas = Nas::new(HEALTHY);
    nas.becomes(DEGRADED);
    nas.write("clock", "+0");
    let mut command = nas.serve_command(&[]);
    command.env(
        "LD_PRELOAD",
        format!(
            "/usr/lib/{}-linux-gnu/faketime/libfaketimeMT.so.1",
            std::env::consts::ARCH
        ),
    );
    command
        .env("FAKETIME_TIMESTAMP_FILE", nas.path("clock"))
        .env("FAKETIME_NO_CACHE", "1")
        .env("FAKETIME_DONT_FAKE_MONOTONIC", "1");
    command.env("FAKETIME_FORCE_MONOTONIC_FIX", "0");
    let daemon = Daemon::start(command);
    let (began, whole_in) = (
        daemon.metric("collector_last_success").unwrap(),
        daemon.report()["pools"][0]["whole_in_hours"].clone(),
    );
    for days in [400.0, -400.0, 0.0] {
        nas.write("clock", format!("{days:+}d"));
        until("the jump", || {
            (daemon.metric("collector_last_success").unwrap() - began - days * 86400.0).abs()
                < 3600.0
        });
        daemon.wait_refreshes(3.0);
        assert_eq!(daemon.report()["pools"][0]["whole_in_hours"], whole_in);
        assert!(daemon.metric("model_exposure_seconds") < Some(3600.0));
        assert_eq!(daemon.metric("pool_stale"), Some(0.0));
    }
    assert!(
        !daemon.process.log().contains("ZpoolScrubOverdue")
            && !daemon.process.log().contains("Blind")
    );
}
