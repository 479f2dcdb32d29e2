//! One incident at a time, each with the messages that it should bring.

use super::{Change, Daemon, MINUTE, changes_of, text_of};
use crate::facts::alert::{AlertName, Severity};
use crate::read::raw::Output;
use crate::testing::{RESILVER, raw, seeded_cases, status};
use crate::view::message::Message;
use Change::{Again, Eased, Firing, Reminder, Repairing, Resolved, Worse};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

const WHOLE: &str = "raidz2-0|.a|.b|.c|.d|.e|.f";
const ONE_LOST: &str = "raidz2-0|.a|.b FAULTED|.c|.d|.e|.f";
const ANOTHER_LOST: &str = "raidz2-0|.a|.b|.c FAULTED|.d|.e|.f";
const TWO_LOST: &str = "raidz2-0|.a|.b FAULTED|.c FAULTED|.d|.e|.f";
const THREE_LOST: &str = "raidz2-0|.a|.b FAULTED|.c FAULTED|.d FAULTED|.e|.f";
const CATCHING_UP: &str = "raidz2-0|.a|.b ONLINE (resilvering)|.c|.d|.e|.f";
const REPLACING: &str =
    "raidz2-0|.a|.replacing-1 DEGRADED|..b FAULTED|..n ONLINE (resilvering)|.c|.d|.e|.f";
const NEW_ONE_LOST: &str = "raidz2-0|.a|.replacing-1 UNAVAIL|..b FAULTED|..n FAULTED|.c|.d|.e|.f";
const MIRROR: &str = "mirror-0|.a|.b";
const HALF_A_MIRROR: &str = "mirror-0|.a|.b FAULTED";

/// One pool, and one receiver.
struct Nas {
    daemon: Daemon,
    is_blind: bool,
    has_errors: bool,
    is_receiver_down: bool,
    lsblk: Option<&'static str>,
    inbox: Vec<Message>,
}

impl Nas {
    fn new(settings: &str) -> Self {
        let mut nas = Self {
            daemon: Daemon::watching(&["tank"]),
            is_blind: false,
            has_errors: false,
            is_receiver_down: false,
            lsblk: None,
            inbox: Vec::new(),
        };
        nas.configure(settings);
        nas.stays(WHOLE, 1);
        nas
    }

    fn configure(&mut self, settings: &str) {
        let text = format!("[[notify]]\nkind = 'ntfy'\nurl = 'unused'\n{settings}");
        self.daemon.configure(&text);
    }

    /// Every refresh comes after a restart.
    fn refresh(&mut self, rows: &str) {
        let is_resilvering = rows.contains("resilvering");
        let scan = if is_resilvering { RESILVER } else { "" };
        let mut text = status(scan, rows);
        if self.has_errors {
            text = text.replace("No known data errors", "3 data errors");
        }
        let mut raw = raw(&text);
        raw.lsblk = self.lsblk.map(|json| Output::new("lsblk", json));

        self.daemon.restart_from(&self.daemon.save());
        self.daemon.refresh(&raw, self.is_blind);
    }

    fn refresh_and_send(&mut self, rows: &str) {
        self.refresh(rows);
        let receiver = self.daemon.config.notify[0].clone();
        if self.is_receiver_down {
            self.daemon.send(&receiver);
        } else {
            self.inbox.extend(self.daemon.deliver(&receiver));
        }
    }

    /// Reads the pool now and `minutes` later, and gives the reasons of the messages that came.
    fn stays(&mut self, rows: &str, minutes: u32) -> Vec<Change> {
        let earlier = self.inbox.len();
        self.refresh_and_send(rows);
        self.daemon.pass(MINUTE * f64::from(minutes));
        self.refresh_and_send(rows);
        changes_of(&self.inbox[earlier..])
    }

    /// For a receiver that hears of each alert.
    fn changes_in(&self, name: AlertName) -> Vec<Change> {
        let messages = self.inbox.iter().filter(|message| message.alert == name);
        messages.map(|message| message.change).collect()
    }

    #[track_caller]
    fn assert_last_says(&self, parts: &[&str]) {
        let text = text_of(self.inbox.last().unwrap());
        for part in parts {
            assert!(text.contains(part), "{part:?} is not in:\n{text}");
        }
    }

    #[track_caller]
    fn assert_none_says(&self, parts: &[&str]) {
        for text in self.inbox.iter().map(text_of) {
            for part in parts {
                assert!(!text.contains(part), "{part:?} is in:\n{text}");
            }
        }
    }
}

#[test]
fn a_lost_drive_is_told_when_it_fails_when_its_repair_starts_and_when_the_pool_is_whole() {
    let mut nas = Nas::new("");
    assert_eq!(nas.stays(ONE_LOST, 3000), [Firing]);
    nas.assert_last_says(&[
        "[WARNING] nas: tank is missing b and can survive 1 more failure",
        "FAULTED in raidz2-0",
        ", up from ",
        "\nzpool replace tank b ",
    ]);

    assert_eq!(nas.stays(REPLACING, 600), [Repairing]);
    nas.assert_last_says(&["[WARNING, repairing]", "Resilvering onto n", ", down from "]);
    assert_eq!(nas.stays(WHOLE, 0), [], "good news has to last");
    assert_eq!(nas.stays(WHOLE, 1), [Resolved]);
    nas.assert_last_says(&["[RESOLVED] nas: tank is whole again"]);

    assert_eq!(nas.stays(WHOLE, 1500), []);
    assert_eq!(
        nas.stays(ONE_LOST, 1),
        [Firing],
        "after a day it is a new incident"
    );
}

#[test]
fn a_state_that_turns_up_late_adds_only_what_is_still_owed() {
    let owed_after = |is_receiver_down, rows, is_newer| {
        let mut earlier = Nas::new("");
        earlier.is_receiver_down = is_receiver_down;
        earlier.stays(ONE_LOST, 3000);
        let mut later = Nas::new("");
        later.stays(rows, 10);

        let now = later.daemon.memory.clock;
        let shift = now - earlier.daemon.memory.clock;
        let saved_at = if is_newer { now } else { MINUTE * -1.0 };
        later.daemon.tracker.join(earlier.daemon.tracker);
        let notifier = &mut later.daemon.notifier;
        notifier.join(earlier.daemon.notifier, saved_at, shift);
        later.stays(rows, 10)
    };

    assert_eq!(owed_after(false, WHOLE, false), [Resolved]);
    assert_eq!(owed_after(true, WHOLE, false), [Resolved]);
    assert_eq!(owed_after(false, ONE_LOST, false), []);
    assert_eq!(owed_after(false, ONE_LOST, true).len(), 1);
}

#[test]
fn each_turn_for_the_worse_is_one_message() {
    let mut nas = Nas::new("");
    nas.stays(ONE_LOST, 1);
    assert_eq!(nas.stays(TWO_LOST, 1), [Worse]);
    nas.assert_last_says(&[
        "[CRITICAL, worse] nas: tank is missing b and c and has no redundancy left",
        "up from 1 in",
    ]);
    assert_eq!(nas.stays(THREE_LOST, 1), [Worse]);
    nas.assert_last_says(&["tank is unavailable", "out of reach", "zpool clear"]);

    assert_eq!(nas.stays(TWO_LOST, 10), [Eased]);
    nas.assert_last_says(&["[CRITICAL, easing] nas: tank is missing b and c"]);
    assert_eq!(
        nas.stays(THREE_LOST, 1),
        [Again],
        "whoever brought it back must hear that it is gone again"
    );
}

#[test]
fn a_swap_of_one_lost_drive_for_another_is_news_though_no_alert_changes() {
    let mut nas = Nas::new("");
    nas.stays(ONE_LOST, 1);
    assert_eq!(nas.stays(ANOTHER_LOST, 1), [Worse]);
}

#[test]
fn a_swap_of_one_sick_drive_for_another_is_news() {
    let sick = |drive: &str| format!("[drives.{drive}]\nafr = '60%'");
    let mut nas = Nas::new(&format!("gather = false\n{}", sick("a")));

    nas.configure(&sick("a"));
    assert_eq!(nas.stays(WHOLE, 1), [], "it was told alert by alert");
    nas.configure(&sick("c"));
    assert_eq!(nas.stays(WHOLE, 1), [Worse]);
    nas.assert_last_says(&["likely to fail: c "]);
}

#[test]
fn a_repair_that_fails_is_news() {
    let mut nas = Nas::new("");
    nas.stays(ONE_LOST, 1);
    nas.stays(REPLACING, 0);
    assert_eq!(nas.stays(NEW_ONE_LOST, 1), [Worse]);
}

#[test]
fn a_drive_that_flaps_quickly_makes_one_incident() {
    let mut nas = Nas::new("");
    let steps: Vec<Change> = (0..50)
        .flat_map(|_| [nas.stays(ONE_LOST, 1), nas.stays(WHOLE, 0)].concat())
        .collect();
    assert_eq!(steps, [Firing]);
    assert_eq!(nas.stays(WHOLE, 59), []);
    assert_eq!(nas.stays(WHOLE, 2), [Resolved]);
    nas.assert_last_says(&["came back 49 times"]);
}

#[test]
fn a_drive_that_flaps_slowly_is_told_of_once_more_and_never_left_looking_well() {
    for (minutes_between, expected) in [
        (20, &[Firing, Repairing, Resolved, Again][..]),
        (180, &[Firing, Repairing, Resolved, Again, Resolved, Again]),
    ] {
        let mut nas = Nas::new("");
        for _ in 0..30 {
            nas.stays(ONE_LOST, 5);
            assert!(matches!(nas.inbox.last().unwrap().change, Firing | Again));
            nas.stays(CATCHING_UP, 1);
            nas.stays(WHOLE, minutes_between);
        }
        assert_eq!(changes_of(&nas.inbox), expected);
        nas.assert_last_says(&["[WARNING, again]", "cable"]);
        assert_eq!(nas.stays(WHOLE, 400), [Resolved]);
    }
}

#[test]
fn flapping_hides_no_second_drive() {
    let mut nas = Nas::new("");
    for _ in 0..3 {
        nas.stays(WHOLE, 0);
        nas.stays(ONE_LOST, 1);
    }
    assert_eq!(nas.stays(TWO_LOST, 1), [Worse]);
}

#[test]
fn a_flapping_drive_is_told_of_again_once_another_message_has_shown_it_well() {
    for (better, worse, title) in [
        (WHOLE, ONE_LOST, "is missing b and can survive 1"),
        (ONE_LOST, TWO_LOST, "has no redundancy left"),
    ] {
        let mut nas = Nas::new("");
        for rows in [worse, better, worse] {
            nas.stays(rows, 0);
        }

        let with_errors = better.replace(".f", ".f DEGRADED");
        assert_eq!(nas.stays(&with_errors, 0), [Worse]);
        assert_eq!(nas.stays(worse, 0).len(), 1, "{worse}");
        nas.assert_last_says(&[title]);
    }
}

#[test]
fn a_drive_that_has_errors_each_time_it_returns_floods_nobody() {
    let mut nas = Nas::new("");
    for round in 0..50 {
        let back = nas.stays("raidz2-0|.a|.b DEGRADED|.c|.d|.e|.f", 0);
        let lost = nas.stays(ONE_LOST, 0);
        let is_silent = back.is_empty() && lost.is_empty();
        assert!(is_silent || round < 4, "{round}: {back:?} {lost:?}");
    }
    nas.assert_last_says(&["tank is missing b"]);
}

proptest! {
    #![proptest_config(seeded_cases(100))]

    #[test]
    fn the_last_message_never_shows_fewer_drives_missing_than_are(
        readings in vec((0..4_usize, any::<bool>(), select(&[0, 1, 90][..])), 1..12)
    ) {
        let mut nas = Nas::new("");
        let mut told_missing = 0;
        for (state, has_errors, minutes) in readings {
            let rows = [WHOLE, ONE_LOST, ANOTHER_LOST, TWO_LOST][state];
            let missing = rows.matches("FAULTED").count();
            nas.has_errors = has_errors;

            if !nas.stays(rows, minutes).is_empty() {
                told_missing = missing;
            }
            prop_assert!(told_missing >= missing, "{:?}", changes_of(&nas.inbox));
        }
    }
}

#[test]
fn a_pool_that_is_whole_and_at_risk_all_the_same_holds_back_no_warning() {
    let mut nas = Nas::new("");
    // Two partitions of one drive.
    nas.lsblk = Some(
        r#"{"blockdevices": [{"name": "sda", "type": "disk", "children": [
            {"name": "sda1", "type": "part"}, {"name": "sda2", "type": "part"}]}]}"#,
    );
    let rows = "mirror-0|.sda1|.sda2|mirror-1|.c|.d";
    assert_eq!(nas.stays(rows, 1), [Firing]);
    nas.assert_last_says(&["ZpoolNoRedundancy"]);

    assert_eq!(nas.stays(&format!("{rows}|cache:|x FAULTED"), 1), [Worse]);
}

#[test]
fn another_drive_on_the_same_day_is_no_flap() {
    let mut nas = Nas::new("");
    let steps = [ONE_LOST, WHOLE, ANOTHER_LOST, WHOLE].map(|rows| nas.stays(rows, 1));
    assert_eq!(steps, [[Firing], [Resolved], [Firing], [Resolved]]);
}

#[test]
fn what_is_critical_is_repeated_daily_unless_that_is_changed() {
    for (settings, rows, reminders) in [
        ("", TWO_LOST, 3),
        ("remind = '12h'", TWO_LOST, 6),
        ("remind = 0", TWO_LOST, 0),
        ("", ONE_LOST, 0),
    ] {
        let mut nas = Nas::new(settings);
        nas.stays(rows, 0);
        let steps: Vec<Change> = (0..12).flat_map(|_| nas.stays(rows, 361)).collect();
        assert_eq!(steps, vec![Reminder; reminders], "{settings}");
    }
}

#[test]
fn a_receiver_of_critical_news_hears_when_it_eases() {
    let mut nas = Nas::new("min_severity = 'critical'");
    let steps = [ONE_LOST, TWO_LOST, ONE_LOST, WHOLE].map(|rows| nas.stays(rows, 1));
    assert_eq!(steps, [vec![], vec![Firing], vec![Resolved], vec![]]);
    nas.assert_last_says(&["tank is no longer critical", "Still: ", "1 missing slot"]);
}

#[test]
fn a_pool_that_is_whole_but_not_well_says_both() {
    let mut nas = Nas::new("");
    nas.stays(ONE_LOST, 1);
    nas.has_errors = true;
    assert_eq!(nas.stays(ONE_LOST, 1), [Worse]);
    assert_eq!(nas.stays(WHOLE, 1), [Eased]);
    nas.assert_last_says(&[
        "[CRITICAL, easing] nas: tank has all its copies again, but it has 3 permanent errors",
        "zpool status -v tank",
    ]);

    nas.has_errors = false;
    assert_eq!(nas.stays(WHOLE, 1), [Resolved]);
    nas.assert_last_says(&["This is over: tank has 3 permanent errors"]);
}

#[test]
fn the_end_of_a_critical_alert_is_told_though_a_warning_stands() {
    let mut nas = Nas::new("");
    let dead_cache = format!("{WHOLE}|cache:|x FAULTED");
    nas.stays(&dead_cache, 1);
    nas.has_errors = true;
    assert_eq!(nas.stays(&dead_cache, 1), [Firing]);

    nas.has_errors = false;
    assert_eq!(nas.stays(&dead_cache, 1), [Eased]);
    nas.assert_last_says(&[
        "[WARNING, easing] nas: This is over: tank has 3 permanent errors",
        "Still: In tank, the cache",
    ]);
}

#[test]
fn no_all_clear_is_given_on_old_figures() {
    let mut nas = Nas::new("[alerts]\ndisabled = ['ZpoolMonitorBlind']");
    nas.stays(ONE_LOST, 1);
    nas.stays(WHOLE, 0);
    nas.is_blind = true;
    assert_eq!(nas.stays(WHOLE, 60), []);
    nas.is_blind = false;
    assert_eq!(nas.stays(WHOLE, 0), [Resolved]);
}

#[test]
fn a_receiver_that_was_told_of_each_alert_is_neither_told_again_nor_left_out() {
    for (owed, rows, expected) in [
        (&[][..], ONE_LOST, &[][..]),
        (&[], TWO_LOST, &[Worse]),
        (&[], WHOLE, &[Resolved]),
        (&[TWO_LOST], TWO_LOST, &[Worse]),
        (&[TWO_LOST], WHOLE, &[Resolved]),
        (&[WHOLE], WHOLE, &[Resolved]),
    ] {
        let mut nas = Nas::new("gather = false");
        nas.stays(ONE_LOST, 1);
        for untold in owed {
            nas.refresh(untold);
        }

        nas.configure("");
        assert_eq!(nas.stays(rows, 1), expected, "{owed:?} {rows}");
    }
}

#[test]
fn a_risk_that_wavers_during_a_resilver_does_not_delay_the_all_clear() {
    let mut nas = Nas::new("");
    for warning in [1e-30, 0.5, 1e-30, 0.5, 1e-30] {
        nas.configure(&format!("[alerts]\nwarning = {warning:e}\ncritical = 0.9"));
        nas.stays(REPLACING, 5);
    }
    assert_eq!(nas.inbox.len(), 2);
    assert_eq!(nas.stays(WHOLE, 1), [Resolved]);
}

#[test]
fn with_a_hot_spare_the_incident_goes_on_until_the_dead_drive_is_replaced() {
    let with_slot = |slot: &str| format!("mirror-0|.a|.spare-1 DEGRADED|{slot}|spares:|s INUSE");
    let mut nas = Nas::new("");
    assert_eq!(
        nas.stays(&with_slot("..b REMOVED|..s ONLINE (resilvering)"), 600),
        [Firing]
    );
    nas.assert_last_says(&[
        "[CRITICAL] nas: tank is missing b, is resilvering, and has no redundancy left",
    ]);

    assert_eq!(nas.stays(&with_slot("..b REMOVED|..s"), 3000), [Eased]);
    nas.assert_last_says(&[
        "tank has all its copies again, but b is REMOVED, and a spare stands in",
        "\nzpool ",
    ]);

    let replacing = with_slot("..replacing-0 DEGRADED|...b REMOVED|...n ONLINE (resilvering)|..s");
    assert_eq!(nas.stays(&replacing, 600), []);
    assert_eq!(nas.stays("mirror-0|.a|.n|spares:|s AVAIL", 1), [Resolved]);
    nas.assert_last_says(&["[RESOLVED] nas: tank is whole again"]);
}

#[test]
fn a_warning_that_a_returning_drive_brings_goes_out_with_the_good_news() {
    let mut nas = Nas::new("");
    nas.stays(ONE_LOST, 1);
    assert_eq!(nas.stays("raidz2-0|.a|.b DEGRADED|.c|.d|.e|.f", 1), [Eased]);
    nas.assert_last_says(&["tank has all its copies again, but it has errors on b"]);
}

#[test]
fn a_spare_that_steps_in_late_is_a_repair_and_one_that_dies_is_worse() {
    let mut nas = Nas::new("");
    let repairing =
        "mirror-0|.a|.spare-1 DEGRADED|..b REMOVED|..s ONLINE (resilvering)|spares:|s INUSE";
    assert_eq!(
        nas.stays("mirror-0|.a|.b REMOVED|spares:|s AVAIL|t AVAIL", 1),
        [Firing]
    );
    assert_eq!(nas.stays(&format!("{repairing}|t AVAIL"), 1), [Repairing]);
    assert_eq!(nas.stays(&format!("{repairing}|t FAULTED"), 1), [Worse]);
    nas.assert_last_says(&["the spare t is FAULTED"]);
}

#[test]
fn trouble_that_came_and_went_while_a_receiver_was_down_is_told_once_in_brief() {
    let mut nas = Nas::new("");
    nas.is_receiver_down = true;
    for _ in 0..300 {
        nas.stays(TWO_LOST, 0);
        nas.stays(WHOLE, 1);
    }

    nas.is_receiver_down = false;
    assert_eq!(nas.stays(WHOLE, 3000), [Resolved]);
    nas.assert_last_says(&[
        "came and went",
        "no redundancy left in raidz2-0 (critical; b and c; ",
    ]);
    assert_eq!(nas.stays(ONE_LOST, 1).len(), 1);
}

#[test]
fn a_receiver_that_is_back_hears_how_things_are_and_what_it_missed_in_one_message() {
    let mut nas = Nas::new("");
    nas.is_receiver_down = true;
    nas.stays(TWO_LOST, 10);
    nas.stays(ONE_LOST, 10);

    nas.is_receiver_down = false;
    assert_eq!(nas.stays(ONE_LOST, 10), [Firing]);
    nas.assert_last_says(&[
        "[WARNING] nas: tank is missing b and",
        "came and went",
        "(critical; ",
    ]);
}

#[test]
fn trouble_that_goes_on_with_another_drive_is_not_said_to_have_gone() {
    let mut nas = Nas::new("");
    nas.is_receiver_down = true;
    nas.stays(HALF_A_MIRROR, 10);

    nas.is_receiver_down = false;
    assert_eq!(nas.stays("mirror-0|.a FAULTED|.b", 10), [Firing]);
    nas.assert_last_says(&[
        "is missing a",
        "sent: the same trouble in another place (critical; b; ",
    ]);
}

#[test]
fn an_all_clear_that_may_have_arrived_does_not_hide_a_relapse() {
    let mut nas = Nas::new("gather = false");
    nas.stays(ONE_LOST, 1);
    nas.configure("settle = 0\nsettle_flapping = 0");
    nas.is_receiver_down = true;
    nas.stays(WHOLE, 0);

    nas.is_receiver_down = false;
    assert_eq!(nas.stays(ONE_LOST, 0), [Again]);
}

#[test]
fn in_doubt_all_that_fires_is_told_again() {
    let mut nas = Nas::new("");
    nas.stays(ONE_LOST, 1);
    nas.daemon.notifier.doubt_everything();
    assert_eq!(nas.stays(ONE_LOST, 1), [Firing]);

    nas.daemon.notifier.doubt_everything();
    assert_eq!(nas.stays(WHOLE, 1), [Resolved]);
}

#[test]
fn new_trouble_in_a_critical_pool_is_critical_and_says_why() {
    let mut nas = Nas::new("");
    nas.stays(HALF_A_MIRROR, 1);
    assert_eq!(nas.stays("mirror-0|.a DEGRADED|.b FAULTED", 1), [Worse]);
    nas.assert_last_says(&[
        "[CRITICAL, worse] nas: tank has errors on a, and it has no redundancy",
    ]);
}

#[test]
fn a_disabled_alert_is_not_called_over_until_it_is() {
    for gather in [true, false] {
        let mut nas = Nas::new(&format!("gather = {gather}"));
        nas.stays(HALF_A_MIRROR, 1);
        nas.configure(&format!(
            "gather = {gather}\n[alerts]\n\
             disabled = ['ZpoolNoRedundancy', 'ZpoolLossRisk', 'ZpoolSlotMissing']"
        ));
        assert_eq!(nas.stays(HALF_A_MIRROR, 3000), []);
        assert_eq!(nas.stays(MIRROR, 1).last(), Some(&Resolved));
        assert_eq!(nas.stays(HALF_A_MIRROR, 1), []);
    }
}

#[test]
fn a_warning_that_fires_already_is_told_once_min_severity_is_lowered() {
    for gather in [true, false] {
        let mut nas = Nas::new(&format!("gather = {gather}\nmin_severity = 'critical'"));
        assert_eq!(nas.stays(ONE_LOST, 1), []);
        nas.configure(&format!("gather = {gather}"));
        assert_eq!(nas.stays(ONE_LOST, 1).first(), Some(&Firing));
    }
}

#[test]
fn a_program_hears_of_another_drive_though_the_count_is_the_same() {
    let mut nas = Nas::new("gather = false");
    nas.stays(ONE_LOST, 1);
    nas.stays(ANOTHER_LOST, 1);
    assert_eq!(nas.changes_in(AlertName::ZpoolSlotMissing), [Firing, Worse]);
}

#[test]
fn a_drive_that_is_taken_offline_does_not_flap() {
    let offline = "mirror-0|.a|.b OFFLINE";
    let mut nas = Nas::new("");
    for _ in 0..3 {
        assert_eq!(nas.stays(offline, 5).len(), 1);
        nas.assert_last_says(&["tank has b offline and has no redundancy left"]);
        assert_eq!(nas.stays(MIRROR, 5), [Resolved]);
    }
    nas.assert_none_says(&["cable", "loose", "come back", "came back"]);
}

#[test]
fn the_hold_on_a_flapping_drive_ends_when_it_is_replaced() {
    let mut nas = Nas::new("");
    for _ in 0..3 {
        nas.stays(MIRROR, 0);
        nas.stays(HALF_A_MIRROR, 1);
    }
    assert_eq!(nas.stays("mirror-0|.a|.n", 1), [Resolved]);
}

#[test]
fn the_hold_on_a_flapping_drive_does_not_keep_back_good_news_of_another() {
    let mut nas = Nas::new("");
    for _ in 0..3 {
        nas.stays(ONE_LOST, 1);
        nas.stays(WHOLE, 0);
    }
    assert_eq!(nas.stays(ANOTHER_LOST, 1), [Worse]);
    assert_eq!(nas.stays(WHOLE, 1), [Resolved]);
    assert_eq!(nas.stays(ONE_LOST, 1), [Again]);
}

#[test]
fn the_return_of_one_of_two_drives_is_told() {
    let mut nas = Nas::new("");
    nas.stays(TWO_LOST, 1);
    assert_eq!(nas.stays(ANOTHER_LOST, 1), [Eased]);
    nas.assert_last_says(&["[WARNING, easing] nas: tank is missing c and can survive 1 more"]);
}

#[test]
fn a_replace_that_keeps_every_copy_is_in_the_report_and_in_no_message() {
    for gather in [true, false] {
        let mut nas = Nas::new(&format!("gather = {gather}"));
        let replacing = "mirror-0|.a|.replacing-1|..b|..n ONLINE (resilvering)";
        assert_eq!(nas.stays(replacing, 600), []);
        assert_eq!(
            nas.daemon.tracker.alerts()[0].name,
            AlertName::ZpoolUnhealthy
        );
        assert_eq!(nas.stays("mirror-0|.a|.n", 1), []);
    }
}

#[test]
fn the_moment_between_a_resilvers_end_and_the_old_drives_going_is_no_news() {
    let mut nas = Nas::new("gather = false");
    let scan = "resilvered 4M in 00:00:09 with 0 errors on Sun Dec 20 00:00:00 2026";
    let rows = "mirror-0 DEGRADED|.a|.replacing-1 DEGRADED|..b OFFLINE|..n";
    let text = status(scan, rows).replace("state: ONLINE", "state: DEGRADED");
    nas.daemon.refresh(&raw(&text), false);

    let receiver = nas.daemon.config.notify[0].clone();
    assert_eq!(changes_of(&nas.daemon.deliver(&receiver)), []);
    assert_eq!(
        nas.daemon.tracker.alerts()[0].name,
        AlertName::ZpoolUnhealthy
    );
}

#[test]
fn a_message_gives_the_narrowest_command_that_would_mute_it() {
    let mut nas = Nas::new("");
    nas.stays(ONE_LOST, 1);
    nas.assert_last_says(&["`sudo zpool-risk mute b --for 7d`"]);
    nas.stays(TWO_LOST, 1);
    nas.assert_last_says(&["`sudo zpool-risk mute tank --for 7d`"]);

    nas.inbox.clear();
    nas.stays(THREE_LOST, 1);
    nas.stays(WHOLE, 1);
    nas.assert_none_says(&["mute"]);
}

#[test]
fn a_risk_that_hovers_at_a_threshold_is_told_once() {
    let mut nas = Nas::new("gather = false");
    for (afr, expected) in [
        (0.009, None),
        (0.011, Some(Firing)),
        (0.009, None),
        (0.011, None),
        (0.05, None),
        (0.2, Some(Worse)),
        (1.2, Some(Worse)),
        (0.9, None),
        (0.2, Some(Eased)),
        (0.004, Some(Resolved)),
    ] {
        // With one drive left, the 30-day chance is about 0.022 times its AFR.
        nas.configure(&format!(
            "gather = false\n[model]\nafr = {afr}\ncorrelation = 2\n\
             [alerts]\nwarning = 2.2e-4\ncritical = 2.2e-2"
        ));
        nas.inbox.clear();
        nas.stays(HALF_A_MIRROR, 0);
        let changes = nas.changes_in(AlertName::ZpoolLossRisk);
        assert_eq!(changes, Vec::from_iter(expected), "at an AFR of {afr}");
    }
}

#[test]
fn each_drive_that_becomes_likely_to_fail_is_told_once() {
    let mut nas = Nas::new("gather = false");
    for (percents, expected) in [
        ([40, 9, 1], Some(Firing)),
        ([14, 9, 1], None),
        ([40, 9, 1], None),
        // `b` never reached the threshold, so it does not hold the alert.
        ([1, 9, 1], Some(Resolved)),
        ([1, 90, 1], Some(Firing)),
        ([40, 90, 1], Some(Worse)),
        ([1, 90, 1], None),
        ([1, 90, 40], Some(Worse)),
        ([40, 1, 40], Some(Worse)),
    ] {
        let mut config = "gather = false\n[alerts]\ndrive_afr = '15%'\n".to_owned();
        for (name, percent) in ["a", "b", "c"].into_iter().zip(percents) {
            config += &format!("[drives.{name}]\nafr = '{percent}%'\n");
        }
        nas.configure(&config);
        nas.inbox.clear();
        nas.stays("raidz3-0|.a|.b|.c|.d|.e", 0);
        let changes = nas.changes_in(AlertName::ZpoolDriveLikelyToFail);
        assert_eq!(changes, Vec::from_iter(expected), "{percents:?}");
    }
}

#[test]
fn a_count_that_falls_and_rises_is_news_unless_it_fell_out_of_sight() {
    let with_spares = |spares: &str| format!("{MIRROR}|spares:|{spares}");
    for (is_blind, expected) in [(false, &[Firing, Worse][..]), (true, &[Firing])] {
        let mut nas = Nas::new("gather = false");
        nas.stays(&with_spares("s FAULTED|t FAULTED"), 0);
        nas.is_blind = is_blind;
        nas.stays(&with_spares("s FAULTED"), 0);
        nas.is_blind = false;
        nas.stays(&with_spares("s FAULTED|t FAULTED"), 0);
        assert_eq!(nas.changes_in(AlertName::ZpoolDeviceFailed), expected);
    }
}

#[test]
fn the_gravest_news_goes_first() {
    let mut nas = Nas::new("gather = false");
    nas.stays(&format!("{HALF_A_MIRROR}|cache:|x FAULTED"), 0);
    let severities: Vec<Severity> = nas.inbox.iter().map(|it| it.severity).collect();
    assert!(
        severities.is_sorted_by(|one, next| one >= next),
        "{severities:?}"
    );
    assert_ne!(severities.first(), severities.last());
}
