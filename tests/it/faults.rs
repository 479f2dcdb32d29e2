//! The daemon on a bad day: it goes on answering, says what is stale, and recovers by itself.

use crate::support::*;
use rustix::process::Signal;
use std::fs::File;
use std::io::Write;
use std::process::Command;
use std::time::{Duration, SystemTime};

const HOUR: Duration = Duration::from_secs(3600);

/// The degraded pool's figures must stay, marked stale, from `break_source` until `mend_source`.
fn goes_stale_and_recovers(daemon: &Daemon, break_source: impl Fn(), mend_source: impl Fn()) {
    daemon.wait_for(ZPOOL_WORKS, 1.0);

    break_source();
    daemon.wait_for(ZPOOL_WORKS, 0.0);
    daemon.wait_for_alert("ZpoolMonitorBlind", true);
    let last_success = daemon.metric("collector_last_success");
    assert!(last_success.is_some());
    daemon.wait_refreshes(2.0);

    let report = daemon.report();
    assert_eq!(report["stale"], true);
    assert_eq!(report["pools"][0]["stale"], true);
    assert!(report["pools"][0]["age_hours"].number() > 0.0);
    assert_eq!(daemon.metric("pool_fault_tolerance"), Some(1.0));
    assert_eq!(daemon.metric("pool_stale"), Some(1.0));
    assert_eq!(daemon.metric("collector_last_success"), last_success);
    assert_has(&daemon.body("/"), "STALE: these figures are");
    daemon.wait_for_alert("ZpoolSlotMissing", true);

    mend_source();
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
    let hang_in_a_child = "trap '' TERM; sleep 600 & echo $! >> \"$folder/sleepers\"; wait";
    nas.fault("zpool", hang_in_a_child);

    let mut daemon = nas.serve(&[]);
    until("a child", || !daemon.children().is_empty());
    for _ in 0..10 {
        daemon.wait_refreshes(1.0);
        let children = daemon.children();
        assert!(children.len() <= 1, "{children:?}");
    }
    assert!(daemon.process.end(Signal::TERM).success());

    let sleepers = nas.read("sleepers").trim().replace('\n', ",");
    let their_states = ["-o", "stat=", "-p", &sleepers];
    let states = Command::new("ps").args(their_states).output().unwrap();
    assert_eq!(stderr(&states), "");
    assert!(sleepers.contains(','), "there must have been several");
    assert!(!states.stdout.contains(&b'S'), "one still sleeps");
}

#[test]
fn while_zpool_hangs_the_kernels_state_still_raises_the_risk() {
    let nas = Nas::new(HEALTHY);
    nas.configure("timeout = '1s'");
    let daemon = nas.serve(&[]);
    daemon.wait_for("pool_fault_tolerance", 2.0);

    nas.kernel_says("DEGRADED");
    nas.fault("zpool", "sleep 600");
    daemon.wait_for("pool_fault_tolerance", 1.0);

    nas.kernel_says("SUSPENDED");
    nas.write("kstat/unseen/state", "SUSPENDED\n");
    daemon.wait_for("pool_state{pool=\"tank\",state=\"SUSPENDED\"}", 1.0);
    daemon.wait_for("pool_loss_probability{pool=\"unseen\"", 1.0);
    let loss = daemon.metric("pool_loss_probability{pool=\"tank\"");
    assert_eq!(loss, Some(1.0));
    daemon.wait_for_alert("ZpoolUnavailable", true);
    assert_eq!(nas.run(&["check"]).status.code(), Some(2));
}

#[test]
fn a_failing_list_costs_only_the_sizes() {
    let nas = Nas::new(DEGRADED);
    nas.fault("zpool", "[ $1 = list ] && exit 1");

    let daemon = nas.serve(&[]);
    daemon.wait_for(ZPOOL_WORKS, 1.0);
    assert_eq!(daemon.metric("pool_fault_tolerance"), Some(1.0));
    assert_eq!(daemon.metric("pool_size_bytes"), None);
}

#[test]
fn a_capture_vanishes_is_half_written_or_hangs() {
    let nas = Nas::new(DEGRADED);
    nas.configure("timeout = '500ms'");
    let daemon = nas.serve(&["--from", &nas.folder()]);
    let whole = nas.read(STATUS);
    let mend = || nas.becomes(DEGRADED);

    goes_stale_and_recovers(&daemon, || nas.remove(STATUS), mend);

    let cut_short = &whole[..whole.len() - 120];
    goes_stale_and_recovers(&daemon, || nas.write(STATUS, cut_short), mend);

    let unblock = || {
        let reader_waits_for_this = File::create(nas.path(STATUS)).unwrap();
        mend();
        drop(reader_waits_for_this);
    };
    goes_stale_and_recovers(&daemon, || nas.make_hang(STATUS), unblock);
}

fn date_status(nas: &Nas, time: SystemTime) {
    let file = File::options().append(true).open(nas.path(STATUS));
    file.unwrap().set_modified(time).unwrap();
}

#[test]
fn a_capture_stops_being_renewed() {
    let nas = Nas::new(DEGRADED);
    let daemon = nas.serve(&["--from", &nas.folder()]);
    goes_stale_and_recovers(
        &daemon,
        || date_status(&nas, SystemTime::now() - HOUR),
        || date_status(&nas, SystemTime::now()),
    );

    // A file dated in the future still grows old.
    nas.configure("[capture]\nmax_age = '1s'");
    date_status(&nas, SystemTime::now() + HOUR);
    daemon.reload();
    daemon.wait_for("pool_stale", 1.0);
}

#[test]
fn a_capture_rewritten_under_the_reader_never_shows_a_safer_pool() {
    let nas = Nas::new(DEGRADED);
    let whole = nas.read(STATUS);
    let mut command = nas.serve_every("10ms");
    command.args(["--from", &nas.folder()]);
    let daemon = Daemon::start(command);
    daemon.wait_for("pool_fault_tolerance", 1.0);

    let mut file = File::create(nas.path(STATUS)).unwrap();
    for piece in whole.as_bytes().chunks(40) {
        file.write_all(piece).unwrap();
        // The first of these may have read the file before the piece was in it.
        daemon.wait_refreshes(2.0);
        assert_eq!(daemon.metric("pool_fault_tolerance"), Some(1.0));
    }
    daemon.wait_for(ZPOOL_WORKS, 1.0);
}

#[test]
#[ignore = "needs libfaketime"]
fn a_jumping_clock_neither_stalls_the_daemon_nor_ages_its_history() {
    let nas = Nas::new(HEALTHY);
    nas.becomes(DEGRADED);
    nas.write("clock", "+0");
    let mut command = nas.serve_command(&[]);
    preload_faketime(&mut command)
        .env("FAKETIME_TIMESTAMP_FILE", nas.path("clock"))
        .env("FAKETIME_NO_CACHE", "1");
    let daemon = Daemon::start(command);
    let its_time = || daemon.metric("collector_last_success").unwrap();
    let began = its_time();
    let whole_in = daemon.report()["pools"][0]["whole_in_hours"].number();

    for days in [400.0, -400.0, 0.0] {
        nas.write("clock", format!("{days:+}d"));
        let jumped_to = began + days * 86400.0;
        until("the jump", || (its_time() - jumped_to).abs() < 3600.0);
        daemon.wait_refreshes(3.0);

        assert_eq!(daemon.report()["pools"][0]["whole_in_hours"], whole_in);
        assert!(daemon.metric("model_exposure_seconds").unwrap() < 3600.0);
        assert_eq!(daemon.metric("pool_stale"), Some(0.0));
    }
    assert_lacks(&daemon.log(), "ZpoolScrubOverdue");
    assert_lacks(&daemon.log(), "Blind");
}
