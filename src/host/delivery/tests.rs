//! Whole incidents, as a reader gets them.

use super::Outbox;
use crate::assess::alerts::{Tracker, can_resolve};
use crate::assess::incidents::situation::Reading;
use crate::assess::incidents::turn::Step;
use crate::assess::inventory::Inventory;
use crate::assess::memory::{Memory, PoolRecord};
use crate::assess::report::assess;
use crate::facts::alert::Alert;
use crate::facts::units::Hours;
use crate::read::config::Config;
use crate::read::raw::{Failure, Output};
use crate::testing::{NOW, RESILVER, raw, seeded_cases, status};
use crate::view::message::letter::Letter;
use crate::view::message::{Message, Sender};
use crate::view::wording::alert::active_alerts;
use Step::{Again, Eased, Firing, Reminder, Repairing, Resolved, Worse};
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
const MINUTE: Hours = Hours::from_seconds(60.0);

/// The daemon's loop, with a clock that the test moves.
struct Nas {
    config: Config,
    memory: Memory,
    tracker: Tracker,
    outbox: Outbox,
    is_blind: bool,
    has_errors: bool,
    lsblk: Option<&'static str>,
    inbox: Vec<Message>,
}

impl Nas {
    fn new(settings: &str) -> Self {
        let mut nas = Self {
            config: Config::default(),
            memory: Memory {
                pools: [("tank".into(), PoolRecord::default())].into(),
                ..Memory::default()
            },
            tracker: Tracker::default(),
            outbox: Outbox::default(),
            is_blind: false,
            has_errors: false,
            lsblk: None,
            inbox: Vec::new(),
        };
        nas.configure(settings);
        nas.stays(WHOLE, 1);
        nas
    }

    fn configure(&mut self, settings: &str) {
        let text = format!("[[notify]]\nkind = 'ntfy'\nurl = 'unused'\n{settings}");
        self.config = Config::parse(&text).unwrap();
        self.outbox
            .configure(&self.config.notify, &self.tracker, self.memory.clock);
    }

    fn inventory(&self, rows: &str) -> Inventory {
        let is_resilvering = rows.contains("resilvering");
        let scan = if is_resilvering { RESILVER } else { "" };
        let mut text = status(scan, rows);
        if self.has_errors {
            text = text.replace("No known data errors", "3 data errors");
        }

        let mut raw = raw(&text);
        raw.lsblk = self.lsblk.map(|json| Output::new("lsblk", json));
        let mut inventory = Inventory::read(&raw, &self.config, &self.memory, NOW).unwrap();
        if self.is_blind {
            inventory.fail(Failure::new("it hangs"));
        }
        inventory
    }

    fn read(&mut self, rows: &str) {
        let report = assess(&self.inventory(rows), &self.config, &self.memory, NOW);
        let standing = active_alerts(&report, &self.config, &self.memory, &self.tracker);
        let can_see =
            |alert: &Alert| can_resolve(alert, &report, &self.config, &self.memory, false);
        let notifications = self.tracker.update(standing, can_see, NOW);
        self.outbox
            .enqueue(&self.config.notify, &notifications, self.memory.clock);

        let reading = Reading {
            report: &report,
            memory: &self.memory,
            tracker: &self.tracker,
        };
        self.outbox.gather(&self.config.notify, reading);

        // Every reading is followed by a restart.
        let saved = serde_json::to_string(&self.outbox).unwrap();
        self.outbox = serde_json::from_str(&saved).unwrap();
    }

    /// Reads the pool now and `minutes` later, and gives the steps of the messages that came.
    fn stays(&mut self, rows: &str, minutes: u32) -> Vec<Step> {
        self.read(rows);
        self.memory.clock = self.memory.clock + MINUTE * f64::from(minutes);
        self.read(rows);

        let messages: Vec<Message> = self
            .outbox
            .messages_for("ntfy")
            .map(|queued| queued.notification.clone())
            .collect();
        if !messages.is_empty() {
            self.outbox.remove_through("ntfy", u64::MAX);
        }
        self.inbox.extend_from_slice(&messages);
        steps_of(&messages)
    }

    #[track_caller]
    fn assert_last_says(&self, parts: &[&str]) {
        let sender = Sender {
            host: "nas".into(),
            is_demo: false,
        };
        let letter = Letter {
            message: self.inbox.last().unwrap(),
            sender: &sender,
            link: None,
        };
        let text = format!("{}\n{}", letter.title(), letter.body());
        for part in parts {
            assert!(text.contains(part), "{part:?} is not in:\n{text}");
        }
    }
}

fn steps_of(messages: &[Message]) -> Vec<Step> {
    messages.iter().map(|message| message.step).collect()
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
        "after a day it is a new story"
    );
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

    assert_eq!(nas.stays(TWO_LOST, 10), []);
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
    nas.outbox.remove_through("ntfy", u64::MAX);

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
fn a_drive_that_flaps_quickly_makes_one_story() {
    let mut nas = Nas::new("");
    let steps: Vec<Step> = (0..50)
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
            assert!(matches!(nas.inbox.last().unwrap().step, Firing | Again));
            nas.stays(CATCHING_UP, 1);
            nas.stays(WHOLE, minutes_between);
        }
        assert_eq!(steps_of(&nas.inbox), expected);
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
            prop_assert!(told_missing >= missing, "{:?}", steps_of(&nas.inbox));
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
        let steps: Vec<Step> = (0..12).flat_map(|_| nas.stays(rows, 361)).collect();
        assert_eq!(steps, vec![Reminder; reminders], "{settings}");
    }
}

#[test]
fn a_reader_of_critical_news_hears_when_it_eases() {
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
fn a_reader_who_was_told_of_each_alert_is_neither_told_again_nor_left_out() {
    for (owed, rows, expected) in [
        (&[][..], ONE_LOST, &[][..]),
        (&[], TWO_LOST, &[Worse]),
        (&[], WHOLE, &[Resolved]),
        (&[TWO_LOST], TWO_LOST, &[Firing]),
        (&[TWO_LOST], WHOLE, &[Firing, Resolved]),
        (&[WHOLE], WHOLE, &[Resolved]),
    ] {
        let mut nas = Nas::new("gather = false");
        nas.stays(ONE_LOST, 1);
        nas.outbox.remove_through("ntfy", u64::MAX);
        for untold in owed {
            nas.read(untold);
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
fn with_a_hot_spare_the_story_goes_on_until_the_dead_drive_is_replaced() {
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
