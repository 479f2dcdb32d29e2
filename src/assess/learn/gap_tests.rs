//! A drive must not come to look better through what it leaves unsaid.

use super::tests::{Watcher, drive, smart};
use crate::assess::pools::SmartStatus;
use crate::assess::report::Report;
use crate::facts::alert::AlertName;
use crate::facts::coefficients::FactorName;
use crate::facts::units::Hours;
use crate::read::raw::{Origin, Output, Raw, SmartOutput};
use crate::testing::*;
use crate::view::wording::rate;
use jiff::SignedDuration;
use serde_json::{Value, json};

/// The drive of [`smart`] gives only these `sections` of smartctl's JSON.
fn answering(protocol: &str, sections: Value) -> Raw {
    let mut answer = json!({
        "device": { "name": "/dev/sda", "type": protocol.to_lowercase(), "protocol": protocol },
        "model_name": "ST12000NM0008-2H3101",
        "serial_number": "SERIALA",
    });
    for (name, section) in sections.as_object().unwrap() {
        answer[name] = section.clone();
    }
    let output = Output::new("sda", answer.to_string());

    let mut raw = silent();
    raw.smart.push(SmartOutput::new(output, "sda", Some(NOW)));
    raw
}

fn verdict_only(has_passed: bool) -> Raw {
    answering("ATA", json!({ "smart_status": { "passed": has_passed } }))
}

fn silent() -> Raw {
    raw(&status("", "mirror-0|.sda|.sdb"))
}

fn read_days_ago(days: i64, pending: u64) -> Raw {
    dated_back(days, smart(30000, pending))
}

fn dated_back(days: i64, mut raw: Raw) -> Raw {
    raw.smart[0].taken_at = Some(NOW - SignedDuration::from_hours(24 * days));
    raw
}

fn growth(report: &Report) -> Option<String> {
    let mut factors = drive(report).rating.factors.iter();
    factors
        .find(|factor| factor.name == FactorName::Growth)
        .map(rate::reason)
}

#[track_caller]
fn assert_has_just_grown(report: &Report) {
    let growth = growth(report).unwrap();
    assert!(growth.starts_with("its defects last grew"), "{growth}");
}

#[test]
fn an_answer_without_its_table_keeps_the_last_counts_and_their_age() {
    let mut watcher = Watcher::default();
    let whole = watcher.sees_raw(0.0, &read_days_ago(1, 200));

    for _ in 0..2 {
        let partial = watcher.sees_raw(0.0, &verdict_only(true));
        assert_eq!(drive(&partial).defects.pending, Some(200));
        assert_eq!(drive(&partial).rating.afr, drive(&whole).rating.afr);
        assert_eq!(drive(&partial).smart_age, Some(Hours::DAY));
    }
}

#[test]
fn a_failed_verdict_counts_without_its_table_and_stands_until_another_is_given() {
    let mut watcher = Watcher::default();
    watcher.sees_raw(0.0, &smart(30000, 8));

    for raw in [verdict_only(false), silent(), smart(30000, 8)] {
        let report = watcher.sees_raw(1.0, &raw);
        assert_eq!(drive(&report).smart_passed, Some(false));
        assert_eq!(drive(&report).defects.pending, Some(8));
    }
}

#[test]
fn a_sas_drives_defects_grow_stale_while_their_list_is_unread() {
    let mut watcher = Watcher::default();
    let whole = answering("SCSI", json!({ "scsi_grown_defect_list": 200 }));
    watcher.sees_raw(0.0, &dated_back(180, whole));

    let partial = answering("SCSI", json!({ "smart_status": { "passed": true } }));
    let later = watcher.sees_raw(180.0, &partial);
    assert_eq!(drive(&later).defects.reallocated, Some(200));
    assert_eq!(drive(&later).smart, SmartStatus::Stale);
    assert_eq!(growth(&later), None);
}

#[test]
fn a_table_that_holds_no_believable_count_is_fresh_all_the_same() {
    let nvme = |errors: u64| {
        let log = json!({ "critical_warning": 0, "media_errors": errors, "power_on_hours": 9 });
        answering("NVMe", json!({ "nvme_smart_health_information_log": log }))
    };
    let hours = json!({ "id": 9, "name": "Power_On_Hours", "raw": { "string": "30000" } });
    let hours_only = answering(
        "ATA",
        json!({ "ata_smart_attributes": { "table": [hours] } }),
    );

    for (before, now) in [(nvme(0), nvme(1 << 40)), (smart(30000, 0), hours_only)] {
        let mut watcher = Watcher::default();
        let first_sight = watcher.sees_raw(0.0, &dated_back(30, before));
        assert_ne!(drive(&first_sight).defects, Default::default());

        let later = watcher.sees_raw(30.0, &now);
        assert_eq!(drive(&later).smart, SmartStatus::Fresh);
        assert_eq!(drive(&later).defects, Default::default());
    }
}

#[test]
fn growth_is_seen_across_a_reading_that_lacks_the_count() {
    let mut without_count = smart(30000, 0);
    let answer = &mut without_count.smart[0].output;
    *answer = Output::new("sda", answer.text.replace(":197", ":196"));

    let mut watcher = Watcher::default();
    watcher.sees_raw(0.0, &smart(30000, 0));
    let gap = watcher.sees_raw(180.0, &without_count);
    assert_eq!(drive(&gap).defects.pending, None);
    assert_has_just_grown(&watcher.sees_raw(1.0, &smart(30000, 200)));
}

#[test]
fn a_count_is_steady_only_since_it_was_first_read() {
    let mut watcher = Watcher::default();
    watcher.sees_raw(0.0, &verdict_only(true));
    assert_eq!(growth(&watcher.sees_raw(180.0, &smart(30000, 200))), None);
}

#[test]
fn a_drive_that_is_no_longer_read_does_not_heal() {
    let mut watcher = Watcher::default();
    watcher.sees_raw(0.0, &smart(30000, 8));
    let unwatched = report(&read_days_ago(180, 8), "");

    let later = watcher.sees_raw(180.0, &read_days_ago(180, 8));
    assert_eq!(drive(&later).smart, SmartStatus::Stale);
    let afr = |report: &Report| drive(report).rating.afr.0;
    assert_near(afr(&later), afr(&unwatched), 1e-3);
}

#[test]
fn growth_is_told_as_of_a_stale_reading() {
    for (steady_days, pending, expected) in [
        (90.0, 8, "its defects had not grown for 90 days"),
        (90.0, 9, "its defects had just grown"),
    ] {
        let mut watcher = Watcher::default();
        watcher.sees_raw(0.0, &smart(30000, 8));
        watcher.sees_raw(steady_days, &smart(30000, pending));

        let later = watcher.sees_raw(180.0, &read_days_ago(180, pending));
        let expected = format!("when it was last read, {expected}");
        assert_eq!(growth(&later), Some(expected));
    }
}

#[test]
fn growth_that_the_daemon_has_yet_to_see_counts_in_a_single_report() {
    let mut watcher = Watcher::default();
    watcher.sees_raw(0.0, &smart(30000, 8));
    watcher.sees_raw(180.0, &smart(30000, 8));
    assert_has_just_grown(&report_of(&smart(30000, 200), "", &watcher.memory));
}

#[test]
fn a_restart_does_not_hide_how_long_smart_has_gone_unread() {
    let mut watcher = Watcher::default();
    watcher.sees_raw(0.0, &read_days_ago(8, 0));
    watcher.restart();

    let warns = |raw: &Raw, config: &str| {
        let mut alerts = report_of(raw, config, &watcher.memory).alerts.into_iter();
        alerts.any(|alert| alert.name == AlertName::ZpoolMonitorBlind)
    };
    let of_files = raw(&status("", "mirror-0|./tmp/a|./tmp/b"));
    assert!(!warns(&of_files, ""), "no drive is there to be read");

    let mut live = raw(&status("", "mirror-0|.ata-ST1_SERIALA|.sdb"));
    live.origin = Origin::Live;
    assert!(warns(&live, ""));
    assert!(!warns(&live, "[smart]\nenabled = false"));

    live.smart_is_pending = true;
    assert!(!warns(&live, ""), "the machine may only have been off");
}

#[test]
fn a_usb_drive_that_sleeps_through_a_restart_keeps_its_serial_and_its_defects() {
    let mut watcher = Watcher::default();
    let awake = watcher.sees_raw(0.0, &with_usb_drive("ONLINE", Some("SERIALA")));

    for _ in 0..2 {
        watcher.restart();
        let asleep = watcher.sees_raw(0.0, &with_usb_drive("ONLINE", None));
        assert_eq!(drive(&asleep).serial.as_deref(), Some("SERIALA"));
        assert_eq!(drive(&asleep).rating.afr, drive(&awake).rating.afr);
    }
}

#[test]
fn a_usb_drive_that_has_been_away_is_not_taken_to_be_back_in_its_enclosure() {
    for state in ["FAULTED", "OFFLINE"] {
        let mut watcher = Watcher::default();
        watcher.sees_raw(0.0, &with_usb_drive("ONLINE", Some("SERIALA")));
        watcher.sees_raw(1.0, &with_usb_drive(state, None));

        let successor = watcher.sees_raw(1.0, &with_usb_drive("ONLINE", None));
        assert_eq!(drive(&successor).defects.pending, None, "{state}");
    }
}

#[test]
fn a_silent_usb_drive_is_not_taken_for_the_member_that_had_its_enclosure_before() {
    let mut watcher = Watcher::default();
    let mut before = with_usb_drive("ONLINE", Some("SERIALA"));
    before.status = Output::new("status", status("", "mirror-0|.first|.second OFFLINE"));
    before.links.insert("first".into(), "/dev/sda".into());
    watcher.sees_raw(0.0, &before);

    let mut after = with_usb_drive("ONLINE", None);
    after.status = Output::new("status", status("", "mirror-0|.second|.first OFFLINE"));
    after.links.insert("second".into(), "/dev/sda".into());
    assert_eq!(drive(&watcher.sees_raw(1.0, &after)).defects.pending, None);
}
