//! A daemon knows a pool by its GUID, whatever it is called.

use crate::support::*;
use rustix::process::Signal;

const SCRUBBED: &str = "scrub repaired 0B in 00:10:00 with 0 errors on Sun Dec 13 00:34:00 2026";
const LAST_SCRUB: &str = "pool_scan_last_finish_timestamp_seconds";
const NEW: &str = "none requested";

/// A name, a GUID, a scan, and the state of the second disk, which with the first is named for `disks`.
#[derive(Clone, Copy)]
struct Pool {
    name: &'static str,
    guid: u64,
    scan: &'static str,
    disks: &'static str,
    second: &'static str,
}

const TANK: Pool = Pool {
    name: "tank",
    guid: 18_000_000_000_000_000_001,
    scan: SCRUBBED,
    disks: "t",
    second: "ONLINE",
};

impl Pool {
    fn status(&self) -> String {
        let Self {
            name,
            scan,
            disks,
            second,
            ..
        } = self;
        format!(
            "  pool: {name}\n state: ONLINE\n  scan: {scan}\nconfig:\n\n\
             \tNAME STATE READ WRITE CKSUM\n\t{name} ONLINE 0 0 0\n\t  mirror-0 ONLINE 0 0 0\n\
             \t    /{disks}1 ONLINE 0 0 0\n\t    /{disks}2 {second} 0 0 0\n\n\
             errors: No known data errors\n\n"
        )
    }
}

struct Site {
    nas: Nas,
    webhook: Receiver,
}

impl Site {
    /// Its `zpool` gives GUIDs as a release without the kstat file does.
    fn new(settings: &str) -> Self {
        let nas = Nas::new(HEALTHY);
        let webhook = Receiver::start();
        let alerts = "[alerts]\nblind_after = '1ms'\ndisabled = ['ZpoolScrubOverdue']\n";
        let receiver = webhook.as_config("webhook");
        nas.configure(&format!(
            "[smart]\nenabled = false\n{alerts}{receiver}{settings}"
        ));
        nas.write(LIST, "");
        nas.fault(
            "zpool",
            r#"[ "$device" = name,guid ] && exec cat "$folder/guids""#,
        );
        Self { nas, webhook }
    }

    fn has(&self, pools: &[Pool]) {
        let guid_row = |pool: &Pool| format!("{}\t{}\n", pool.name, pool.guid);
        let guids: String = pools.iter().map(guid_row).collect();
        self.nas.write("guids", guids);
        let status: String = pools.iter().map(Pool::status).collect();
        self.nas.write(STATUS, status);
    }

    /// Runs a daemon on these pools, as after a reboot.
    fn boots_with(&self, pools: &[Pool]) -> Daemon {
        self.has(pools);
        let daemon = self.nas.serve(&[]);
        daemon.wait_refreshes(4.0);
        daemon
    }

    fn runs_with(&self, pools: &[Pool]) {
        stop(self.boots_with(pools));
    }
}

fn stop(mut daemon: Daemon) {
    daemon.process.end(Signal::TERM);
}

/// The pools that the history has an event on that says `words`.
fn pools_with_event(daemon: &Daemon, words: &str) -> Vec<String> {
    let history = parse(&daemon.body("/api/v1/history"));
    let events = history["events"].as_array().unwrap().iter();
    let matching = events.filter(|event| event["text"].text().contains(words));
    matching.map(|it| it["pool"].text().to_owned()).collect()
}

#[test]
fn two_pools_swap_names_and_each_keeps_its_past_and_its_alerts() {
    let site = Site::new("");
    let sick = Pool {
        name: "vault",
        guid: 2,
        disks: "v",
        second: "FAULTED",
        ..TANK
    };
    let daemon = site.boots_with(&[TANK, sick]);
    site.webhook
        .wait_for_changes("ZpoolSlotMissing", &["firing"]);
    daemon.wait_refreshes(4.0);
    stop(daemon);

    let swapped = [
        Pool {
            name: "vault",
            ..TANK
        },
        Pool {
            name: "tank",
            ..sick
        },
    ];
    let daemon = site.boots_with(&swapped);
    assert_eq!(pools_with_event(&daemon, "of tank begins"), ["vault"]);
    assert_eq!(
        pools_with_event(&daemon, "vault is now known as tank"),
        ["tank"]
    );
    assert_eq!(site.webhook.changes("ZpoolSlotMissing"), ["firing"]);
}

#[test]
fn a_renamed_pool_has_not_vanished_and_its_settings_are_missed() {
    let site = Site::new("[pools.tank]\nscrub_overdue = '90d'\n");
    site.runs_with(&[TANK]);
    let daemon = site.boots_with(&[Pool {
        name: "vault",
        ..TANK
    }]);

    assert_eq!(daemon.metric("alert_firing"), None);
    assert_eq!(pools_with_event(&daemon, "begins"), ["vault"]);
    assert_has(
        &daemon.body("/api/v1/report"),
        "[pools.tank] no longer applies",
    );
}

#[test]
fn a_new_pool_on_the_same_disks_inherits_nothing_and_the_old_one_is_missed_until_forgotten() {
    let site = Site::new("");
    let daemon = site.boots_with(&[TANK]);
    assert!(daemon.metric(LAST_SCRUB).is_some());
    stop(daemon);
    let daemon = site.boots_with(&[Pool {
        guid: 2,
        scan: NEW,
        ..TANK
    }]);

    site.webhook.wait_for_changes("ZpoolVanished", &["firing"]);
    assert_eq!(site.webhook.requests()[0].json()["pool"], "tank (old)");
    assert_eq!(daemon.metric(LAST_SCRUB), None);
    assert_eq!(
        pools_with_event(&daemon, "A scrub finished"),
        ["tank (old)"]
    );

    stdout(
        site.nas
            .run(&["forget", "tank", "--state-dir", &site.nas.path("state")]),
    );
    daemon.wait_for_alert("ZpoolVanished", false);
    assert!(!daemon.body("/api/v1/history").contains("(old)"));
    assert_eq!(pools_with_event(&daemon, "begins"), ["tank"]);
}

#[test]
fn a_mute_follows_a_rename_and_a_report_sees_that_before_the_daemon_does() {
    let site = Site::new("");
    let state = site.nas.path("state");
    let daemon = site.boots_with(&[TANK]);
    stdout(
        site.nas
            .run(&["mute", "tank", "--for", "1h", "--state-dir", &state]),
    );
    stop(daemon);

    site.has(&[Pool {
        name: "vault",
        ..TANK
    }]);
    let arguments = ["report", "--format", "json", "--state-dir", &state];
    let report = stdout(site.nas.run(&arguments));
    assert_eq!(parse(&report)["mutes"][0]["pool"], "vault");
    assert!(!report.contains("ZpoolVanished"));
}

#[test]
fn a_pool_that_is_made_anew_is_told_apart_though_its_status_reads_the_same() {
    let site = Site::new("");
    let unused = Pool { scan: NEW, ..TANK };
    let daemon = site.boots_with(&[unused]);
    site.nas.write(STATUS, "no pools available\n");
    daemon.wait_for_alert("ZpoolVanished", true);

    site.has(&[Pool { guid: 2, ..unused }]);
    daemon.wait_for_log("tank is now known as tank (old)");
}

#[test]
fn a_first_guid_and_a_reguid_change_nothing() {
    let site = Site::new("");
    site.runs_with(&[Pool { guid: 0, ..TANK }]);
    site.runs_with(&[TANK]);
    site.runs_with(&[Pool { guid: 2, ..TANK }]);
    let daemon = site.boots_with(&[Pool {
        name: "vault",
        guid: 2,
        ..TANK
    }]);

    assert_eq!(daemon.metric("alert_firing"), None);
    assert_eq!(pools_with_event(&daemon, "begins"), ["vault"]);
}

#[test]
fn backup_disks_with_one_name_take_turns_unmissed_and_keep_their_histories_apart() {
    let site = Site::new("[pools.tank]\nremovable = true\n");
    site.runs_with(&[TANK]);
    site.runs_with(&[Pool {
        guid: 2,
        disks: "u",
        scan: NEW,
        ..TANK
    }]);
    let daemon = site.boots_with(&[TANK]);

    assert_eq!(site.webhook.count(), 0);
    assert_eq!(pools_with_event(&daemon, "A scrub finished"), ["tank"]);
    assert_eq!(pools_with_event(&daemon, "begins").len(), 2);
}

#[test]
fn a_capture_keeps_the_kernels_guids_unless_it_is_anonymized() {
    let nas = Nas::new(HEALTHY);
    let guid = TANK.guid.to_string();
    nas.write("kstat/tank/guid", format!("{guid}\n"));

    stdout(nas.run(&["capture", &nas.path("plain")]));
    assert_has(&nas.read("plain/capture.json"), &guid);
    stdout(nas.run(&["capture", &nas.path("clean"), "--anonymize"]));
    assert!(!nas.read("clean/capture.json").contains(&guid));
    assert!(!nas.read("zpool.log").contains("guid"));
}
