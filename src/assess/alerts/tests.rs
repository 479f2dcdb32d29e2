use super::*;
use crate::assess::memory::Memory;
use crate::facts::alert::AlertName::*;
use crate::facts::alert::{AlertName, Severity};
use crate::read::config::Config;
use crate::read::raw::{Origin, Output, Raw};
use crate::testing::*;

fn names(text: &str, config: &str) -> Vec<AlertName> {
    report(&raw(text), config)
        .alerts
        .iter()
        .map(|alert| alert.name)
        .collect()
}

#[test]
fn each_condition_raises_its_own_alerts_and_a_sound_pool_none() {
    let scrubbed = "scrub repaired 0B in 01:00:00 with 0 errors on Sun Nov 15 00:00:00 2026";
    for (scan, rows, expected) in [
        (
            scrubbed,
            "mirror-0|.a|.b|logs:|l|cache:|c|spares:|s AVAIL",
            &[][..],
        ),
        ("", "mirror-0|.a|.b|cache:|c UNAVAIL", &[ZpoolDeviceFailed]),
        ("", "mirror-0|.a|.b|spares:|s FAULTED", &[ZpoolDeviceFailed]),
        ("", "mirror-0|.a|.b|spares:|elsewhere INUSE", &[]),
        (
            "",
            "mirror-0|.spare-0|..a|..s|.b|spares:|s INUSE",
            &[ZpoolDeviceFailed],
        ),
        (
            "",
            "mirror-0|.replacing-0|..a|..n FAULTED|.b",
            &[ZpoolDeviceFailed],
        ),
        ("", "mirror-0|.replacing-0|..a|..n|.b", &[ZpoolDeviceFailed]),
        (
            "resilvered 1G in 00:01:00 with 0 errors on Sat Dec 19 23:59:58 2026",
            "mirror-0|.replacing-0|..a|..n|.b",
            &[],
        ),
        (
            RESILVER,
            "mirror-0|.replacing-0|..a|..n DEGRADED (resilvering)|.b",
            &[ZpoolUnhealthy],
        ),
        (
            "",
            "raidz2-0|.a DEGRADED|.b DEGRADED|.c DEGRADED|.d DEGRADED",
            &[ZpoolDeviceErrors],
        ),
        ("", "raidz1-0|.a|.b|.c|.d|.e|.f|.g|.h", &[]),
        (
            "",
            "mirror-0|.spare-0|..a FAULTED|..s|.b|spares:|s INUSE",
            &[ZpoolDeviceFailed],
        ),
        ("", "mirror-0|.a|.b|c", &[ZpoolYearlyRiskHigh]),
        ("", "mirror-0|.a|.b|logs:|l FAULTED", &[ZpoolSlotMissing]),
        (
            "",
            "raidz3-0|.a|.b|.c|.d|.e FAULTED|spares:|s AVAIL",
            &[ZpoolSlotMissing, ZpoolSpareIdle],
        ),
        (
            "",
            "raidz3-0|.a|.b|.c|.d|.e OFFLINE|spares:|s AVAIL",
            &[ZpoolSlotMissing],
        ),
        (
            RESILVER,
            "mirror-0|.a|.b",
            &[ZpoolNoRedundancy, ZpoolLossRisk, ZpoolSlotMissing],
        ),
        (
            "",
            "a FAULTED",
            &[ZpoolUnavailable, ZpoolLossRisk, ZpoolSlotMissing],
        ),
        (
            "",
            "raidz2-0|.a|.b|.c|.d DEGRADED",
            &[ZpoolDeviceErrors, ZpoolDriveLikelyToFail],
        ),
        (
            &scrubbed.replace("Nov", "Oct"),
            "mirror-0|.a|.b",
            &[ZpoolScrubOverdue],
        ),
    ] {
        assert_eq!(names(&status(scan, rows), ""), expected, "{rows}");
    }
    assert_eq!(
        names(
            &status("", "mirror-0|.a|.b").replace("No known data errors", "3 data errors"),
            ""
        ),
        [ZpoolPermanentErrors]
    );
}

#[test]
fn a_pool_can_have_its_own_thresholds_and_silence() {
    let severity = |config: &str| {
        let report = report(&raw(&status("", "mirror-0|.a|.b FAULTED")), config);
        report
            .alerts
            .iter()
            .find(|alert| alert.name == ZpoolLossRisk)
            .map(|alert| alert.severity)
    };
    assert_eq!(
        severity("[pools.other]\ncritical = '1%'"),
        Some(Severity::Critical)
    );
    assert_eq!(
        severity("[pools.tank]\ncritical = '1%'"),
        Some(Severity::Warning)
    );
    assert_eq!(severity("[alerts]\ncritical = '2%'\nwarning = '1%'"), None);
    assert_eq!(
        severity("[pools.tank]\ndisabled_alerts = ['ZpoolLossRisk']"),
        None
    );
}

#[test]
fn a_message_names_the_pool_the_odds_the_serial_and_the_remedy() {
    let report = report(
        &raw(&status("", "mirror-0|.a|.ata-ST1_Z30LAB01 FAULTED")),
        "",
    );
    for part in [
        "tank is missing 1 drive",
        "1 in 2,100 within 30 days",
        "serial Z30LAB01",
        "zpool replace tank",
        "weakest vdev is mirror-0",
    ] {
        assert!(
            report.alerts[0].description.contains(part),
            "{part}: {}",
            report.alerts[0].description
        );
    }
}

#[test]
fn a_risk_that_hovers_at_a_threshold_is_told_once() {
    let mut tracker = Tracker::default();
    let mut step = |afr: f64| {
        // With one drive left, the 30-day chance is about 0.022 times its AFR.
        let config = format!(
            "[model]\nafr = {afr}\ncorrelation = 2\n[alerts]\nwarning = 2.2e-4\ncritical = 2.2e-2"
        );
        let report = report(&raw(&status("", "mirror-0|.a|.b FAULTED")), &config);
        let held = conditions(
            &report,
            &Config::parse(&config).unwrap(),
            &Memory::default(),
            &tracker,
        );
        let told = tracker
            .update(held, |_| true, NOW)
            .into_iter()
            .find(|it| it.alert.name == ZpoolLossRisk);
        told.map(|it| it.change)
    };
    let told = [0.009, 0.011, 0.009, 0.011, 0.05, 0.2, 1.2, 0.9, 0.2, 0.004].map(&mut step);
    use Change::*;
    assert_eq!(
        told,
        [
            None,
            Some(Firing),
            None,
            None,
            None,
            Some(Worse),
            Some(Worse),
            None,
            Some(Eased),
            Some(Resolved)
        ]
    );
}

#[test]
fn what_cannot_be_seen_is_not_resolved() {
    let mut tracker = Tracker::default();
    tracker.update(
        report(&raw(&status("", "mirror-0|.a|.b FAULTED")), "").alerts,
        |_| true,
        NOW,
    );
    assert_eq!(tracker.update(Vec::new(), |_| false, NOW), []);
    assert_eq!(tracker.update(Vec::new(), |_| true, NOW).len(), 3);
}

fn with_complaint(text: &str) -> String {
    status("", "mirror-0|.a|.b").replace(
        "  scan:",
        &format!("status: {text}\naction: Do something.\n  scan:"),
    )
}

#[test]
fn zfs_own_complaints_are_passed_on_unless_zpool_status_x_would_pass_them_over() {
    for (text, expected) in [
        (
            "Some supported and requested features are not\n\tenabled on the pool.",
            &[][..],
        ),
        ("The pool is formatted using a legacy on-disk format.", &[]),
        (
            "Mismatch between pool hostid and system hostid on imported pool.",
            &[ZpoolUnhealthy],
        ),
        (
            "One or more devices have been sequentially resilvered",
            &[ZpoolUnhealthy],
        ),
        (
            "One or more devices has experienced an unrecoverable error.",
            &[ZpoolUnhealthy],
        ),
        ("Something that no release says yet.", &[ZpoolUnhealthy]),
        (
            "One or more devices are faulted in response to IO failures.",
            &[ZpoolUnavailable, ZpoolLossRisk],
        ),
    ] {
        assert_eq!(names(&with_complaint(text), ""), expected, "{text}");
    }
    let alerts = report(&raw(&with_complaint("Errata #4 detected.")), "").alerts;
    assert!(
        alerts[0]
            .description
            .contains("ZFS says: Errata #4 detected. Do something.")
    );
}

#[test]
fn a_suspended_pool_sends_nobody_to_a_backup_and_blames_no_drive() {
    let text = with_complaint("One or more devices are faulted in response to IO failures.")
        .replace("No known data errors", "40 data errors")
        .replace("a  ONLINE  0 0 0", "a  ONLINE  9 900 0");
    let alerts = report(&raw(&text), "").alerts;
    assert_eq!(
        alerts.iter().map(|alert| alert.name).collect::<Vec<_>>(),
        [ZpoolUnavailable, ZpoolLossRisk]
    );
    assert!(
        alerts
            .iter()
            .all(|alert| !alert.description.contains("backup"))
    );
}

#[test]
fn errors_name_their_drive_or_what_the_drives_share() {
    let alert = |old: &str, new: &str| {
        let mut alerts = report(&raw(&status("", "mirror-0|.a|.b").replace(old, new)), "").alerts;
        assert_eq!(
            alerts.iter().map(|alert| alert.name).collect::<Vec<_>>(),
            [ZpoolDeviceErrors]
        );
        alerts.remove(0).description
    };
    assert!(alert("b  ONLINE  0 0 0", "b  ONLINE  0 0 1").contains("b has 1 checksum error"));
    assert!(
        alert("ONLINE  0 0 0", "ONLINE  500 0 0")
            .contains("a and b each have about 500 read errors, which points to a cable")
    );
    assert!(
        alert("mirror-0  ONLINE  0 0 0", "mirror-0  ONLINE  0 0 4")
            .contains("could pin 4 errors on no drive")
    );
}

#[test]
fn a_nearly_full_pool_warns_until_it_is_well_under_its_threshold() {
    let fires = |allocated: u32, config: &str, firing: &Tracker| {
        let list = Output::new("list", format!("NAME SIZE ALLOC\ntank 1000 {allocated}\n"));
        let report = report(
            &Raw {
                list: Some(list),
                ..raw(&status("", "mirror-0|.a|.b"))
            },
            config,
        );
        conditions(
            &report,
            &Config::parse(config).unwrap(),
            &Memory::default(),
            firing,
        )
    };
    let mut tracker = Tracker::default();
    assert_eq!(fires(900, "", &tracker), []);
    assert_eq!(fires(950, "[pools.tank]\nfull = '96%'", &tracker), []);
    assert_eq!(
        fires(810, "[alerts]\nfull = '80%'", &tracker)[0].summary,
        "tank is 81% full"
    );

    tracker.update(fires(901, "", &tracker), |_| true, NOW);
    assert_eq!(
        [885, 875].map(|allocated| fires(allocated, "", &tracker).len()),
        [1, 0]
    );
}

#[test]
fn real_drives_of_which_none_gives_smart_are_a_warning() {
    let warns = |raw: &Raw, config: &str| {
        report(raw, config)
            .alerts
            .iter()
            .any(|alert| alert.name == ZpoolSmartUnread)
    };
    let saved = raw(&status("", "mirror-0|.ata-ST1_SERIALA|.ata-ST1_SERIALB"));
    let mut live = Raw {
        origin: Origin::Live,
        ..saved.clone()
    };
    assert!(warns(&live, ""));
    assert!(!warns(&saved, "") && !warns(&live, "[smart]\nenabled = false"));
    assert!(!warns(
        &Raw {
            smart_is_pending: true,
            ..live.clone()
        },
        ""
    ));

    let of_a_guest = raw(&status("", "mirror-0|.ata-QEMU_HARDDISK_QM00001|.vdb"));
    assert!(!warns(
        &Raw {
            origin: Origin::Live,
            ..of_a_guest
        },
        ""
    ));
    add_smart(&mut live, "sda", "SERIALA", 1000, 0);
    assert!(!warns(&live, ""));
}
