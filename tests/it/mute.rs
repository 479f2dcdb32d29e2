//! `mute`, `unmute` and `forget`: what the daemon answers, who then hears what, and where it shows.

use crate::support::*;
use std::process::Output;

const SLOT: &str = "ZpoolSlotMissing";
const SLOT_IS_MUTED: &str = "alert_muted{alert=\"ZpoolSlotMissing\"";

fn nas_with_webhook(case: &str) -> (Nas, Receiver) {
    let nas = Nas::new(case);
    let webhook = Receiver::start();
    nas.configure(&webhook.as_config("webhook"));
    (nas, webhook)
}

fn ask(nas: &Nas, arguments: &[&str]) -> Output {
    nas.run(&[arguments, &["--state-dir", &nas.path("state")]].concat())
}

/// A daemon that only a request can make read the pools again.
fn serve_hourly(nas: &Nas) -> Daemon {
    let mut command = nas.serve_every("1h");
    command.args(["--state-dir", &nas.path("state")]);
    let daemon = Daemon::start(command);
    until("a saved pool", || {
        nas.read("state/state.json").contains("\"tank\"")
    });
    daemon
}

#[test]
fn a_muted_outage_shows_everywhere_and_pages_nobody_until_it_is_unmuted() {
    let (nas, webhook) = nas_with_webhook(HEALTHY);
    let daemon = nas.serve(&[]);
    daemon.wait_for(ZPOOL_WORKS, 1.0);
    let answer = ask(
        &nas,
        &["mute", "tank", "--for", "7d", "--reason", "new <disks>"],
    );
    assert_has(&stdout(answer), "tank is muted until 20");

    nas.becomes(DEGRADED);
    daemon.wait_for(SLOT_IS_MUTED, 1.0);
    daemon.wait_for_alert(SLOT, true);
    daemon.wait_refreshes(2.0);
    assert_eq!(webhook.count(), 0);

    let report = daemon.report();
    assert_eq!(report["mutes"][0]["reason"], "new <disks>");
    assert_eq!(report["alerts"][0]["muted"], true);
    assert!(
        daemon
            .metric("mute_end_timestamp_seconds{pool=\"tank\"")
            .is_some()
    );
    let page = daemon.body("/");
    assert_has_all(&page, &["<title>WARNING", "tank is muted until", "(muted)"]);
    assert_lacks(&page, "<disks>");
    assert_has(&stdout(ask(&nas, &["mute"])), "UTC (new <disks>).");
    let text = stdout(ask(&nas, &["report"]));
    assert_has_all(&text, &["tank is muted until", "warning (muted): "]);
    assert_eq!(ask(&nas, &["check"]).status.code(), Some(1));

    let answer = stdout(ask(&nas, &["unmute", "tank"]));
    assert_eq!(answer, "tank is no longer muted.\n");
    webhook.wait_for_changes(SLOT, &["firing"]);
    assert_eq!(stdout(ask(&nas, &["mute"])), "Nothing is muted.\n");
    let history = daemon.body("/api/v1/history");
    assert_has_all(&history, &["\"muted\"", "The mute of tank ended."]);
}

#[test]
fn a_mute_outlasts_a_crash_and_another_drives_failure_is_told() {
    let (nas, webhook) = nas_with_webhook(HEALTHY);
    let daemon = serve_hourly(&nas);
    let name = "ata-ST4000DM000-1F2168_Z30LAB01";
    let answer = stdout(ask(&nas, &["mute", name, "--for", "1d"]));
    assert_has(&answer, "Z30LAB01 in tank is muted");
    daemon.process.signal(rustix::process::Signal::KILL);
    drop(daemon);

    nas.lose("LAB01");
    let daemon = nas.serve(&[]);
    daemon.wait_for(SLOT_IS_MUTED, 1.0);
    daemon.wait_refreshes(2.0);
    assert_eq!(webhook.count(), 0);

    nas.lose("LAB02");
    webhook.wait_for_changes("ZpoolNoRedundancy", &["firing"]);
    daemon.wait_for("alert_muted", None);
}

#[test]
fn time_alone_ends_a_mute() {
    let (nas, webhook) = nas_with_webhook(HEALTHY);
    let _daemon = serve_hourly(&nas);
    nas.becomes(DEGRADED);
    let answer = stdout(ask(&nas, &["mute", "tank", "--for", "5s"]));
    assert_has(&answer, "  muted: tank has 1 missing slot");
    webhook.wait_for_changes(SLOT, &["firing"]);
    assert_eq!(stdout(ask(&nas, &["mute"])), "Nothing is muted.\n");
}

#[test]
fn a_mute_that_waited_for_the_daemon_does_not_cover_what_failed_meanwhile() {
    let (nas, webhook) = nas_with_webhook(HEALTHY);
    drop(serve_hourly(&nas));
    let output = ask(&nas, &["mute", "tank", "--for", "1d"]);
    assert_has(&stderr(&output), "the daemon is not running");
    stdout(output);
    assert_has(&stdout(ask(&nas, &["mute"])), "not yet taken up: mute tank");

    nas.lose("LAB02");
    let daemon = nas.serve(&[]);
    daemon.wait_for_log("tank is muted until");
    webhook.wait_for_changes(SLOT, &["firing"]);
    daemon.wait_refreshes(2.0);
    assert_eq!(daemon.metric("alert_muted"), None);
    until("the request to be removed", || {
        !format!("{:?}", entries(nas.path("state").as_ref())).contains("request-")
    });
}

#[test]
fn what_cannot_be_done_is_refused_with_the_reason() {
    let nas = Nas::new(HEALTHY);
    assert_has(&refusal(ask(&nas, &["mute"])), "holds no state");

    let daemon = serve_hourly(&nas);
    for (arguments, reason) in [
        (
            &["mute", "tnak", "--for", "1d"][..],
            "no pool or drive is called \"tnak\"",
        ),
        (&["unmute", "tank"], "\"tank\" is not muted"),
        (&["forget", "tank"], "tank is still imported"),
    ] {
        assert_has(&refusal(ask(&nas, arguments)), reason);
    }
    for arguments in [
        &["mute", "tank"][..],
        &["mute", "--for", "1d"],
        &["mute", "tank", "--for", "0"],
        &["mute", "tank", "--for", "2y"],
        &["mute", "tank", "--for", "1d", "--reason", "two\nlines"],
    ] {
        assert_eq!(ask(&nas, arguments).status.code(), Some(2), "{arguments:?}");
    }

    nas.write("state/request-1", "{");
    daemon.wait_for_log("request-1 is no request");
}

#[test]
fn a_pool_that_went_since_the_last_reading_is_forgotten_with_its_mute() {
    let (nas, webhook) = nas_with_webhook(HEALTHY);
    let daemon = serve_hourly(&nas);
    stdout(ask(&nas, &["mute", "tank", "--for", "1d"]));

    nas.becomes("no-pools");
    assert_eq!(
        stdout(ask(&nas, &["forget", "tank"])),
        "tank is forgotten.\n"
    );
    assert_eq!(stdout(ask(&nas, &["mute"])), "Nothing is muted.\n");
    assert_eq!(daemon.metric("alert_firing"), None);
    assert_eq!(webhook.count(), 0);
}

#[test]
fn forgetting_waits_for_a_capture_that_is_newer_than_the_request() {
    let nas = Nas::new(HEALTHY);
    let daemon = nas.serve(&["--from", &nas.folder()]);
    daemon.wait_for(ZPOOL_WORKS, 1.0);
    assert_has(&stdout(ask(&nas, &["forget", "tank"])), "will be forgotten");

    nas.becomes("no-pools");
    daemon.wait_for_log("tank is forgotten");
    assert_lacks(&daemon.log(), "ZpoolVanished");
}

#[test]
fn a_request_that_an_earlier_release_left_is_obeyed() {
    let nas = Nas::new(HEALTHY);
    drop(serve_hourly(&nas));
    nas.becomes("no-pools");
    nas.write("state/forget-1", "tank");
    nas.serve(&[]).wait_for_log("tank is forgotten");
}
