//! Which alerts a pool raises, what they say, and when they end.

use super::*;
use crate::assess::memory::Memory;
use crate::facts::alert::AlertName::*;
use crate::facts::alert::{Alert, AlertName, Severity};
use crate::facts::units::Hours;
use crate::read::config::Config;
use crate::read::raw::{Origin, Output, Raw};
use crate::testing::*;
use crate::view::wording::alert::active_alerts;

/// The alerts of a `zpool status`, with none firing before.
fn alerts_of(status: &str, config: &str) -> Vec<Alert> {
    report(&raw(status), config).alerts
}

fn alerts_after(firing: &Tracker, raw: &Raw, config: &str) -> Vec<Alert> {
    let report = report(raw, config);
    let config = Config::parse(config).unwrap();
    active_alerts(&report, &config, &Memory::default(), firing)
}

fn names(alerts: &[Alert]) -> Vec<AlertName> {
    alerts.iter().map(|alert| alert.name).collect()
}

#[test]
fn an_acknowledged_drive_raises_no_alert_but_a_pool_that_cannot_afford_it_does() {
    let with = |rows: &str, pending: u64| {
        let mut raw = raw(&status("", rows));
        add_smart(&mut raw, "sda", "SICK", 30_000, pending);
        let config = "alerts.yearly_risk = '0.1%'\ndrives.SICK.acknowledged = { pending = 200 }";
        report(&raw, config)
    };
    const RAIDZ2: &str = "raidz2-0|.sda|.sdb|.sdc|.sdd";

    let accepted = with(RAIDZ2, 200);
    assert_eq!(names(&accepted.alerts), []);
    let mut plan = first(&accepted).advice.iter();
    assert!(plan.all(|step| step.stage != crate::assess::plan::Stage::Repair));
    let risk = |report| first(report).figures.loss_probability.year.0;
    let clean = with(RAIDZ2, 0);
    assert!(risk(&accepted) > 5.0 * risk(&clean));

    assert!(names(&with(RAIDZ2, 201).alerts).contains(&ZpoolDriveLikelyToFail));

    let raidz1 = with("raidz1-0|.sda|.sdb|.sdc|.sdd|.sde|.sdf", 200).alerts;
    assert_eq!(names(&raidz1), [ZpoolYearlyRiskHigh]);
    assert!(raidz1[0].description.contains("Replace SICK"));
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
        let alerts = alerts_of(&status(scan, rows), "");
        assert_eq!(names(&alerts), expected, "{rows}");
    }

    let damaged = status("", "mirror-0|.a|.b").replace("No known data errors", "3 data errors");
    assert_eq!(names(&alerts_of(&damaged, "")), [ZpoolPermanentErrors]);
}

#[test]
fn a_pool_can_have_its_own_thresholds_and_silence() {
    let severity = |config: &str| {
        alerts_of(&status("", "mirror-0|.a|.b FAULTED"), config)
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
    let alerts = alerts_of(&status("", "mirror-0|.a|.ata-ST1_Z30LAB01 FAULTED"), "");
    let description = &alerts[0].description;
    for part in [
        "tank is missing 1 drive",
        "1 in 2,100 within 30 days",
        "serial Z30LAB01",
        "zpool replace tank",
        "weakest vdev is mirror-0",
    ] {
        assert!(description.contains(part), "{part}: {description}");
    }
}

#[test]
fn a_sick_drive_is_no_news_after_an_upgrade_or_under_another_name() {
    let alerts = |firing: &Tracker, sick_leaf: &str, other_leaf: &str, percent: u32| {
        let mut pool = raw(&status("", "raidz2-0|.sda|.sdb|.sdc|.sdd"));
        add_smart(&mut pool, sick_leaf, "SERIALA", 1000, 0);
        add_smart(&mut pool, other_leaf, "SERIALB", 1000, 0);
        let config = format!(
            "[alerts]\ndrive_afr = '15%'\n\
             [drives.SERIALA]\nafr = '{percent}%'\n[drives.SERIALB]\nafr = '9%'"
        );
        alerts_after(firing, &pool, &config)
    };
    let mut tracker = Tracker::default();
    let mut as_an_old_release_stored_it = alerts(&tracker, "sda", "sdb", 40);
    assert_eq!(
        names(&as_an_old_release_stored_it),
        [ZpoolDriveLikelyToFail]
    );
    as_an_old_release_stored_it[0].drives.clear();
    tracker.update(as_an_old_release_stored_it, |_| true, NOW);

    for (sick_leaf, other_leaf) in [("sda", "sdb"), ("sdb", "sda")] {
        let standing = alerts(&tracker, sick_leaf, other_leaf, 12);
        assert_eq!(tracker.update(standing, |_| true, NOW), []);
    }
}

#[test]
fn blindness_waits_out_its_grace_even_where_a_lesser_one_fires() {
    let blind = |severity| Alert {
        name: ZpoolMonitorBlind,
        pool: None,
        severity,
        ..alerts_of(&status("", "a"), "").remove(0)
    };
    let mut tracker = Tracker::default();
    let mut after = |hour: f64, severity: Severity| {
        let mut standing = vec![blind(severity)];
        tracker.delay_blindness(&mut standing, Hours(hour), Hours(2.0));
        tracker.update(standing, |_| false, NOW);
        tracker.get(ZpoolMonitorBlind, None).map(|it| it.severity)
    };

    assert_eq!(after(2.0, Severity::Warning), Some(Severity::Warning));
    assert_eq!(after(3.0, Severity::Critical), Some(Severity::Warning));
    assert_eq!(after(5.0, Severity::Critical), Some(Severity::Critical));
}

#[test]
fn what_cannot_be_seen_is_not_resolved() {
    let mut tracker = Tracker::default();
    let alerts = alerts_of(&status("", "mirror-0|.a|.b FAULTED"), "");
    tracker.update(alerts, |_| true, NOW);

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
        let alerts = alerts_of(&with_complaint(text), "");
        assert_eq!(names(&alerts), expected, "{text}");
    }

    let alerts = alerts_of(&with_complaint("Errata #4 detected."), "");
    let description = &alerts[0].description;
    assert!(description.contains("ZFS says: Errata #4 detected. Do something."));
}

#[test]
fn a_suspended_pool_sends_nobody_to_a_backup_and_blames_no_drive() {
    let text = with_complaint("One or more devices are faulted in response to IO failures.")
        .replace("No known data errors", "40 data errors")
        .replace("a  ONLINE  0 0 0", "a  ONLINE  9 900 0");
    let alerts = alerts_of(&text, "");

    assert_eq!(names(&alerts), [ZpoolUnavailable, ZpoolLossRisk]);
    for alert in alerts {
        assert!(!alert.description.contains("backup"));
    }
}

#[test]
fn errors_name_their_drive_or_what_the_drives_share() {
    for (sound, erring, expected) in [
        (
            "b  ONLINE  0 0 0",
            "b  ONLINE  0 0 1",
            "b has 1 checksum error",
        ),
        (
            "ONLINE  0 0 0",
            "ONLINE  500 0 0",
            "a and b each have about 500 read errors, which points to a cable",
        ),
        (
            "mirror-0  ONLINE  0 0 0",
            "mirror-0  ONLINE  0 0 4",
            "could pin 4 errors on no drive",
        ),
    ] {
        let alerts = alerts_of(&status("", "mirror-0|.a|.b").replace(sound, erring), "");
        assert_eq!(names(&alerts), [ZpoolDeviceErrors]);
        assert!(alerts[0].description.contains(expected), "{expected}");
    }
}

#[test]
fn a_nearly_full_pool_warns_until_it_is_well_under_its_threshold() {
    let fires = |allocated: u32, config: &str, firing: &Tracker| {
        let list = Output::new("list", format!("NAME SIZE ALLOC\ntank 1000 {allocated}\n"));
        let mut raw = raw(&status("", "mirror-0|.a|.b"));
        raw.list = Some(list);
        alerts_after(firing, &raw, config)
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
        let alerts = report(raw, config).alerts;
        names(&alerts).contains(&ZpoolSmartUnread)
    };
    let saved = raw(&status("", "mirror-0|.ata-ST1_SERIALA|.ata-ST1_SERIALB"));
    assert!(!warns(&saved, ""));

    let mut live = saved;
    live.origin = Origin::Live;
    assert!(warns(&live, ""));
    assert!(!warns(&live, "[smart]\nenabled = false"));

    let mut pending = live.clone();
    pending.smart_is_pending = true;
    assert!(!warns(&pending, ""));

    let mut of_a_guest = raw(&status("", "mirror-0|.ata-QEMU_HARDDISK_QM00001|.vdb"));
    of_a_guest.origin = Origin::Live;
    assert!(!warns(&of_a_guest, ""));

    add_smart(&mut live, "sda", "SERIALA", 1000, 0);
    assert!(!warns(&live, ""));
}
