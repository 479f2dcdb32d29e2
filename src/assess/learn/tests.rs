use super::*;
use crate::assess::pools::Drive;
use crate::assess::report::Report;
use crate::facts::alert::AlertName;
use crate::facts::units::Hours;
use crate::read::raw::{Output, Raw};
use crate::testing::*;
use crate::view::wording::rate;

#[derive(Default)]
pub struct Watcher {
    pub memory: Memory,
    config: Config,
}

impl Watcher {
    pub fn sees_raw(&mut self, days_later: f64, raw: &Raw) -> Report {
        self.memory.clock = self.memory.clock + Hours::from_days(days_later);
        let inventory = Inventory::read(raw, &self.config, &self.memory, NOW).unwrap();
        observe(&mut self.memory, &inventory, &self.config);
        report_of(raw, "", &self.memory)
    }

    /// A mirror of a sound drive and `rows`, in which `X` is the drive under test and `N` a new one.
    fn sees(&mut self, days_later: f64, rows: &str) -> Report {
        let rows = format!("mirror-0|.ata-M1_SOUND|{rows}")
            .replace(".X", ".ata-M1_TESTED")
            .replace(".N", ".ata-M1_NEWONE");
        self.sees_raw(days_later, &raw(&status("", &rows)))
    }

    fn failures(&self) -> f64 {
        self.memory.observed().0["M1"].failures
    }

    pub fn restart(&mut self) {
        self.memory = serde_json::from_str(&serde_json::to_string(&self.memory).unwrap()).unwrap();
    }
}

#[test]
fn only_a_drive_that_broke_and_stayed_broken_is_a_failure() {
    for (story, failures) in [
        (&[".X FAULTED", ".N"][..], 1.0),
        (
            &[
                ".X FAULTED",
                ".X OFFLINE",
                ".replacing-1|..X OFFLINE|..N",
                ".N",
            ],
            1.0,
        ),
        (
            &[".X REMOVED", ".X REMOVED", ".X REMOVED", ".X REMOVED"],
            1.0,
        ),
        (
            &[".X REMOVED", ".X REMOVED", ".X REMOVED", ".X REMOVED", ".X"],
            0.0,
        ),
        (&[".X OFFLINE", ".X OFFLINE", ".X OFFLINE", ".N"], 0.0),
        (&[".X FAULTED external device fault", ".N"], 0.0),
        (&[".replacing-1|..X|..N", ".N"], 0.0),
    ] {
        let mut watcher = Watcher::default();
        watcher.sees(0.0, ".X");
        for rows in story {
            watcher.sees(2.0, rows);
            watcher.restart();
        }
        assert_eq!(watcher.failures(), failures, "{story:?}");
    }
}

#[test]
fn exposure_counts_only_the_time_that_was_watched() {
    let mut watcher = Watcher::default();
    watcher.sees(0.0, ".X");
    watcher.sees(3.0, ".X");
    watcher.restart();
    watcher.sees(10.0, ".X");
    let exported = watcher.sees_raw(10.0, &raw("no pools available"));
    assert_eq!(exported.alerts[0].name, AlertName::ZpoolVanished);
    watcher.sees(10.0, ".X");
    assert_eq!(watcher.memory.observed().0["M1"].drive_days, 6.0);
    assert_eq!(watcher.failures(), 0.0);
}

fn whole_in(report: &Report) -> Hours {
    first(report).figures.whole_in.unwrap()
}

#[test]
fn a_slot_left_missing_is_expected_to_stay_so_as_long_again() {
    let mut watcher = Watcher::default();
    let waits = [0.0, 2.0, 8.0].map(|days| whole_in(&watcher.sees(days, ".X FAULTED")).days());
    assert_eq!(waits, [4.0, 4.0, 11.0]);
    watcher.sees(1.0, ".X");
    assert_eq!(whole_in(&watcher.sees(1.0, ".X FAULTED")).days(), 4.0);
}

pub fn smart(hours: u64, pending: u64) -> Raw {
    let mut raw = raw(&status("", "mirror-0|.sda|.sdb"));
    add_smart(&mut raw, "sda", "SERIALA", hours, pending);
    raw
}

pub fn drive(report: &Report) -> &Drive {
    &first(report).vdevs[0].slots[0].leaves[0].drive
}

#[test]
fn hours_that_wrap_go_on_from_where_they_were() {
    let mut watcher = Watcher::default();
    let hours = [65500, 20, 20, 50, 65600].map(|hours| {
        drive(&watcher.sees_raw(1.0, &smart(hours, 0)))
            .power_on_hours
            .unwrap()
    });
    assert_eq!(hours, [65500, 65500, 65500, 65530, 65600]);
}

#[test]
fn growth_raises_the_rate_and_then_fades() {
    let mut watcher = Watcher::default();
    let first_sight = drive(&report(&smart(30000, 8), "")).rating.afr;
    watcher.sees_raw(0.0, &smart(30000, 7));
    assert!(drive(&watcher.sees_raw(1.0, &smart(30000, 8))).rating.afr > first_sight);
    assert!(drive(&watcher.sees_raw(365.0, &smart(30000, 8))).rating.afr < first_sight);
}

#[test]
fn a_silent_or_dead_drive_is_remembered_but_a_name_is_not_trusted_across_a_restart() {
    let mut watcher = Watcher::default();
    watcher.sees_raw(0.0, &smart(30000, 8));
    let silent = raw(&status("", "mirror-0|.sda|.sdb"));
    assert_eq!(
        drive(&watcher.sees_raw(1.0, &silent)).defects.pending,
        Some(8)
    );
    watcher.restart();
    assert_eq!(drive(&report_of(&silent, "", &watcher.memory)).serial, None);

    let rows = "mirror-0|.1259135241785945 UNAVAIL was /dev/sda|.sdb";
    let dead = watcher.sees_raw(1.0, &raw(&status("", rows)));
    assert_eq!(drive(&dead).serial.as_deref(), Some("SERIALA"));
}

#[test]
fn resilver_speed_and_last_scrub_outlast_their_scan_lines() {
    let mut watcher = Watcher::default();
    let mut sees = |scan: &str| {
        let mut raw = raw(&status(scan, "mirror-0|.a|.b"));
        raw.list = Some(Output::new("list", "tank\t2T\t1T\t1T\n"));
        watcher.sees_raw(1.0, &raw)
    };
    sees("resilvered 1T in 20:00:00 with 0 errors on Tue Dec  1 00:00:00 2026");
    let scrubbed = sees("scrub repaired 8K in 01:00:00 with 0 errors on Thu Dec 10 00:00:00 2026");
    assert_near(first(&scrubbed).vdevs[0].resilver_hours.0, 20.0, 1e-9);
    let resilvering = sees(RESILVER);
    let scan = &first(&resilvering).scan;
    assert_eq!(scan.unscrubbed, Some(Hours::from_days(10.0)));
    assert_eq!(scan.last_scrub_repaired, Some(8192));
}

#[test]
fn a_resilver_that_stands_still_alerts_and_is_not_believed() {
    let mut watcher = Watcher::default();
    let mut sees = |done: u32| {
        let scan = format!("{RESILVER} {done}% done, 01:00:00 to go");
        let rows = "mirror-0|.a|.b ONLINE (resilvering)";
        let report = watcher.sees_raw(1.0, &raw(&status(&scan, rows)));

        let mut alerts = report.alerts.iter();
        let is_stalled = alerts.any(|alert| alert.name == AlertName::ZpoolResilverStalled);
        (is_stalled, whole_in(&report).0)
    };
    assert_eq!(
        [10, 20, 20, 21].map(&mut sees),
        [(false, 1.0), (false, 1.0), (true, 24.0), (false, 1.0)]
    );
}

#[test]
fn the_memory_stays_small_and_keeps_its_totals_as_drives_come_and_go() {
    let mut watcher = Watcher::default();
    for number in 0..300 {
        watcher.sees(0.01, &format!(".ata-M1_D{number:05}"));
        watcher.sees(0.01, &format!(".ata-M1_D{number:05} FAULTED"));
    }
    assert_eq!(watcher.memory.drives.len(), 202);
    assert_eq!(watcher.failures(), 299.0);
}

#[test]
fn a_full_list_of_retired_models_still_counts_the_failures_of_those_on_it() {
    let mut watcher = Watcher::default();
    for number in 1..=500 {
        let model = format!("M{number}");
        watcher.memory.retired.add(&model, &Default::default());
    }

    watcher.sees(0.0, ".X");
    watcher.sees(1.0, ".X FAULTED");
    watcher.sees(1.0, ".N");
    watcher.sees(100.0, ".N");
    assert_eq!(watcher.memory.drives.len(), 2);
    assert_eq!(watcher.failures(), 1.0);
}

#[test]
fn a_silent_drive_that_is_known_only_by_its_wwn_keeps_its_last_reading() {
    const DRIVES: [&str; 2] = ["wwn-0x5000c500a0000001", "wwn-0x5000c500a0000002"];
    let silent = raw(&status(
        "",
        &format!("mirror-0|.{}|.{}", DRIVES[0], DRIVES[1]),
    ));
    let mut answering = silent.clone();
    // A serial that two drives give tells neither.
    add_smart(&mut answering, DRIVES[0], "SAMESERIAL", 30000, 8);
    add_smart(&mut answering, DRIVES[1], "SAMESERIAL", 20000, 0);

    let mut watcher = Watcher::default();
    let before = watcher.sees_raw(0.0, &answering);
    assert_eq!(drive(&before).defects.pending, Some(8));

    watcher.restart();
    let after = watcher.sees_raw(1.0, &silent);
    assert_eq!(drive(&after).defects.pending, Some(8));
    assert_eq!(drive(&after).serial, None);
}

#[test]
fn a_failure_in_a_short_record_is_not_said_to_be_in_no_time() {
    let mut watcher = Watcher::default();
    watcher.sees(0.0, ".X");
    watcher.sees(1.0, ".X FAULTED");
    let report = watcher.sees(1.0, ".N");

    let reason = rate::reason(&drive(&report).rating.factors[0]);
    assert!(
        reason.contains("1 failure in under a drive-year"),
        "{reason}"
    );
}

#[test]
fn a_first_pending_sector_alerts_when_it_is_seen_to_appear() {
    let mut watcher = Watcher::default();
    let mut alerts_with = |pending: u64| {
        let mut raw = smart(30000, pending);
        let answer = &mut raw.smart[0].output;
        *answer = Output::new(
            "sda",
            answer.text.replace("ST12000NM0008-2H3101", "ST16000NM001G"),
        );
        let mut alerts = watcher.sees_raw(1.0, &raw).alerts.into_iter();
        alerts.any(|alert| alert.name == AlertName::ZpoolDriveLikelyToFail)
    };
    assert!(!alerts_with(0));
    assert!(alerts_with(1));
}
