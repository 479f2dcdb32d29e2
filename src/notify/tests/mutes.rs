//! What a mute keeps quiet, and what it never does.

use super::{Change, Daemon, MINUTE, changes_of, text_of};
use crate::facts::alert::AlertName::*;
use crate::facts::units::{Hours, Probability};
use crate::read::raw::Raw;
use crate::testing::{NOW, RESILVER, add_smart, first, raw, status};
use crate::view::message::Message;

const WEEK: Hours = Hours::from_days(7.0);
const MIRROR: &str = "mirror-0|.sda|.sdb";
const RAIDZ2: &str = "raidz2-0|.sda|.sdb|.sdc|.sdd";

/// A daemon with a receiver that gathers and one that does not.
struct Nas(Daemon);

fn reading(rows: &str) -> Raw {
    let is_resilvering = rows.contains("resilvering");
    raw(&status(if is_resilvering { RESILVER } else { "" }, rows))
}

fn with_data_errors(count: u32) -> Raw {
    raw(&status("", MIRROR).replace("No known data errors", &format!("{count} data errors")))
}

impl Nas {
    fn new() -> Self {
        let mut daemon = Daemon::watching(&["tank"]);
        daemon.configure(
            "[[notify]]\nkind = 'webhook'\nurl = 'person'\ngather = true\n\
             [[notify]]\nkind = 'webhook'\nurl = 'program'\n",
        );
        Self(daemon)
    }

    #[track_caller]
    fn muted(rows: &str, name: &str) -> Self {
        let mut nas = Self::new();
        nas.sees(rows);
        assert!(nas.0.mute(name, WEEK));
        nas
    }

    /// What both receivers are then sent, the gathered messages first.
    fn reads(&mut self, raw: &Raw) -> Vec<Message> {
        self.0.pass(MINUTE);
        self.0.refresh(raw, false);
        let receivers = self.0.config.notify.clone();
        receivers.iter().flat_map(|it| self.0.deliver(it)).collect()
    }

    fn sees(&mut self, rows: &str) -> Vec<Message> {
        self.reads(&reading(rows))
    }

    #[track_caller]
    fn is_quiet_through(&mut self, steps: &[&str]) {
        for rows in steps {
            let texts: Vec<String> = self.sees(rows).iter().map(text_of).collect();
            assert!(texts.is_empty(), "{rows}: {texts:#?}");
        }
    }

    #[track_caller]
    fn tells_of(&mut self, rows: &str, drive: &str) {
        let messages = self.sees(rows);
        let first = messages.first().expect(rows);
        assert!(first.change.is_bad(), "{}", text_of(first));
        assert!(text_of(first).contains(drive), "{}", text_of(first));
    }
}

#[test]
fn both_disks_of_a_mirror_are_swapped_in_silence() {
    Nas::muted(MIRROR, "tank").is_quiet_through(&[
        "mirror-0|.sda OFFLINE|.sdb",
        "mirror-0|.sda REMOVED|.sdb",
        "mirror-0|.replacing-0|..sda UNAVAIL|..sdc ONLINE (resilvering)|.sdb",
        "mirror-0|.sdc|.sdb",
        "mirror-0|.sdc|.sdb OFFLINE",
        "mirror-0|.sdc|.replacing-1|..sdb OFFLINE|..sdd ONLINE (resilvering)",
        "mirror-0|.sdc|.sdd",
        "mirror-0|.sdc|.sdd",
    ]);
}

#[test]
fn a_drive_fails_behind_a_spare_and_is_replaced_in_silence() {
    Nas::muted("mirror-0|.sda|.sdb|spares:|sdc AVAIL", "sda").is_quiet_through(&[
        "mirror-0|.sda FAULTED|.sdb|spares:|sdc AVAIL",
        "mirror-0|.spare-0|..sda FAULTED|..sdc ONLINE (resilvering)|.sdb|spares:|sdc INUSE",
        "mirror-0|.spare-0|..sda FAULTED|..sdc|.sdb|spares:|sdc INUSE",
        "mirror-0|.sdc|.sdb",
    ]);
}

#[test]
fn another_drives_failure_is_told_under_either_mute() {
    for name in ["tank", "sda"] {
        let mut nas = Nas::muted(RAIDZ2, name);
        nas.is_quiet_through(&["raidz2-0|.sda OFFLINE|.sdb|.sdc|.sdd"]);
        nas.tells_of("raidz2-0|.sda OFFLINE|.sdb|.sdc REMOVED|.sdd", "sdc");
    }
    Nas::muted(RAIDZ2, "tank").tells_of("raidz2-0|.sda FAULTED|.sdb|.sdc|.sdd", "sda");
    Nas::muted(RAIDZ2, "sda").tells_of("raidz2-0|.sda|.sdb OFFLINE|.sdc|.sdd", "sdb");
}

#[test]
fn the_failure_of_a_replacement_is_told_even_under_the_old_drives_name() {
    for name in ["tank", "sda"] {
        for (old, new) in [("sda", "sdc"), ("sda/old", "sda")] {
            let replacing =
                |state| format!("mirror-0|.replacing-0|..{old} OFFLINE|..{new} {state}|.sdb");
            let under_way = || {
                let mut nas = Nas::muted(MIRROR, name);
                nas.is_quiet_through(&[
                    "mirror-0|.sda OFFLINE|.sdb",
                    &replacing("ONLINE (resilvering)"),
                ]);
                nas
            };
            let mut nas = under_way();
            nas.tells_of(&replacing("FAULTED"), new);
            nas.sees(&replacing("FAULTED"));
            let failed = nas.0.tracker.get(ZpoolDeviceFailed, Some("tank"));
            assert_eq!(failed.unwrap().silence, None);

            let mut nas = under_way();
            nas.is_quiet_through(&[&format!("mirror-0|.{new}|.sdb")]);
            nas.tells_of(&format!("mirror-0|.{new} FAULTED|.sdb"), new);
        }
    }
}

#[test]
fn a_drive_that_came_back_under_its_pools_mute_is_told_when_it_fails_again() {
    let mut nas = Nas::muted("mirror-0|.sda FAULTED|.sdb", "tank");
    nas.is_quiet_through(&["mirror-0|.sda FAULTED|.sdb"]);
    nas.sees("mirror-0|.sda ONLINE (resilvering)|.sdb");
    nas.tells_of("mirror-0|.sda FAULTED|.sdb", "sda");
}

#[test]
fn a_pool_that_stops_is_told_though_each_of_its_drives_is_muted() {
    let mut nas = Nas::muted(MIRROR, "tank");
    assert!(nas.0.mute("sda", WEEK) && nas.0.mute("sdb", WEEK));
    let messages = nas.sees("mirror-0|.sda OFFLINE|.sdb REMOVED");
    assert_eq!(messages[0].alert, ZpoolUnavailable);
    assert!(!text_of(&messages[0]).contains("zpool-risk mute"));
}

#[test]
fn one_more_data_error_is_told() {
    let mut nas = Nas::new();
    nas.reads(&with_data_errors(20));
    nas.0.mute("tank", WEEK);
    nas.0.pass(Hours::DAY * 2.0);
    assert!(nas.reads(&with_data_errors(20)).is_empty());
    assert!(nas.reads(&with_data_errors(5)).is_empty());
    assert_eq!(
        nas.reads(&with_data_errors(6))[0].alert,
        ZpoolPermanentErrors
    );

    for name in ["tank", "sda"] {
        let messages = Nas::muted(MIRROR, name).reads(&with_data_errors(1));
        assert_eq!(messages[0].alert, ZpoolPermanentErrors);
    }
}

#[test]
fn only_a_pools_mute_covers_an_export() {
    let exported = raw("no pools available\n");
    assert!(Nas::muted(MIRROR, "tank").reads(&exported).is_empty());
    let messages = Nas::muted(MIRROR, "sda").reads(&exported);
    assert_eq!(messages[0].alert, ZpoolVanished);
}

#[test]
fn what_still_fires_is_told_when_the_mute_ends_after_a_restart() {
    let degraded = "mirror-0|.sda FAULTED|.sdb";
    let mut nas = Nas::muted(degraded, "sda");
    nas.is_quiet_through(&[degraded]);
    let saved = nas.0.save();
    nas.0.restart_from(&saved);
    nas.0.pass(Hours::DAY * 6.0);
    nas.is_quiet_through(&[degraded]);

    nas.0.pass(Hours::DAY);
    nas.tells_of(degraded, "sda");
    assert!(nas.0.mutes.is_empty());
}

#[test]
fn the_wall_clock_alone_can_end_a_mute() {
    let mut daemon = Nas::muted(MIRROR, "tank").0;
    let clock = daemon.memory.clock;
    daemon.mutes.expire(clock, NOW + Hours::DAY.duration());
    assert!(!daemon.mutes.is_empty());
    daemon.mutes.expire(clock, NOW + WEEK.duration());
    assert!(daemon.mutes.is_empty());
}

#[test]
fn a_sick_drives_mute_covers_the_yearly_risk_that_it_causes_and_anothers_does_not() {
    let mut sick = reading(MIRROR);
    add_smart(&mut sick, "sda", "SICK", 30_000, 500);
    add_smart(&mut sick, "sdb", "SOUND", 30_000, 0);

    for (name, is_muted) in [("SICK", true), ("SOUND", false)] {
        let mut nas = Nas::new();
        nas.reads(&sick);
        let risk = first(nas.0.report.as_ref().unwrap())
            .figures
            .loss_probability
            .year;
        nas.0.config.alerts.yearly_risk = Some(Probability(risk.0 * 0.9));
        assert!(nas.0.mute(name, WEEK));
        nas.reads(&sick);
        let yearly = nas.0.tracker.get(ZpoolYearlyRiskHigh, Some("tank"));
        assert_eq!(yearly.unwrap().silence.is_some(), is_muted);
    }
}

#[test]
fn the_command_in_each_message_mutes_all_that_it_tells() {
    let mut sick = reading(MIRROR);
    add_smart(&mut sick, "sda", "SICK", 30_000, 500);
    let mut readings = vec![sick, with_data_errors(3), raw("no pools available\n")];
    readings.extend(
        [
            "mirror-0|.sda FAULTED|.sdb",
            "mirror-0|.1234567 UNAVAIL was /dev/sda1|.sdb",
            "mirror-0|.sda ONLINE (resilvering)|.sdb",
            "mirror-0|.sda OFFLINE|.sdb|spares:|sdc AVAIL",
            "mirror-0|.sda|.sdb|cache:|sdc UNAVAIL",
            "mirror-0|.spare-0|..sda|..sdc|.sdb|spares:|sdc INUSE",
            "mirror-0|.replacing-0|..sda/old FAULTED|..sda FAULTED|.sdb",
            "raidz2-0|.sda FAULTED|.sdb REMOVED|.sdc|.sdd",
            "sda",
        ]
        .map(reading),
    );

    for reading in &readings {
        let messages = Nas::new().reads(reading);
        assert!(
            changes_of(&messages).contains(&Change::Firing),
            "{}",
            reading.status.text
        );
        for message in messages {
            let text = text_of(&message);
            let (_, command) = text.split_once("zpool-risk mute ").expect(&text);
            let (name, _) = command.split_once(" --for").unwrap();

            let mut nas = Nas::new();
            nas.reads(reading);
            assert!(nas.0.mute(name, WEEK), "{text}");
            nas.reads(reading);
            for alert in message.alerts {
                let alert = nas.0.tracker.get(alert, Some("tank")).unwrap();
                assert!(alert.silence.is_some(), "{}: {text}", alert.name);
            }
        }
    }
}
