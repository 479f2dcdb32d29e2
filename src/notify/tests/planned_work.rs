//! Attaching, detaching, splitting and replacing: what is told, and what stays quiet.

use super::{Change, Daemon, MINUTE, text_of};
use crate::assess::inventory::Inventory;
use crate::assess::learn;
use crate::assess::report::Report;
use crate::facts::alert::{AlertName, Silence};
use crate::facts::units::Hours;
use crate::read::raw::{Output, Raw};
use crate::testing::{NOW, RESILVER, first, raw, status};
use crate::view::message::Message;

const MIRROR: &str = "mirror-0|.a|.b";
const GOOD_NEWS: [&str; 3] = ["whole again", "all its copies again", "is over"];

/// A daemon that learns, with a person, a person who wants only what is critical, and a program.
struct Nas {
    daemon: Daemon,
    inboxes: [Vec<Message>; 3],
}

impl Nas {
    fn with(rows: &str) -> Self {
        let mut daemon = Daemon::watching(&[]);
        daemon.configure(
            "[[notify]]\nkind = 'ntfy'\nurl = 'one'\n\
             [[notify]]\nkind = 'ntfy'\nurl = 'two'\nmin_severity = 'critical'\n\
             [[notify]]\nkind = 'webhook'\nurl = 'three'\n",
        );
        let mut nas = Self {
            daemon,
            inboxes: Default::default(),
        };
        nas.becomes(rows);
        nas.inboxes = Default::default();
        nas
    }

    fn sees(&mut self, raw: &Raw) {
        let Daemon { config, memory, .. } = &mut self.daemon;
        *memory = serde_json::from_str(&serde_json::to_string(memory).unwrap()).unwrap();
        let inventory = Inventory::read(raw, config, memory, NOW).unwrap();
        learn::observe(memory, &inventory, config);

        self.daemon.refresh(raw, false);
        let receivers = self.daemon.config.notify.clone();
        for (receiver, inbox) in receivers.iter().zip(&mut self.inboxes) {
            inbox.extend(self.daemon.deliver(receiver));
        }
    }

    fn stays(&mut self, raw: &Raw, time: Hours) {
        self.sees(raw);
        self.daemon.pass(time);
        self.sees(raw);
        self.daemon.pass(MINUTE);
        self.sees(raw);
    }

    fn becomes(&mut self, rows: &str) {
        let is_resilvering = rows.contains("resilvering");
        let scan = if is_resilvering { RESILVER } else { "" };
        self.stays(&raw(&status(scan, rows)), MINUTE);
    }

    fn report(&self) -> &Report {
        self.daemon.report.as_ref().unwrap()
    }

    #[track_caller]
    fn assert_last_says(&self, part: &str) {
        let text = text_of(self.inboxes[0].last().unwrap());
        assert!(text.contains(part), "{part:?} is not in:\n{text}");
    }

    #[track_caller]
    fn assert_none_says(&self, parts: &[&str]) {
        for text in self.inboxes.iter().flatten().map(text_of) {
            for part in parts {
                assert!(!text.contains(part), "{part:?} is in:\n{text}");
            }
        }
    }

    #[track_caller]
    fn assert_is_quiet(&self) {
        let texts: Vec<String> = self.inboxes.iter().flatten().map(text_of).collect();
        assert!(texts.is_empty(), "{texts:#?}");
    }
}

#[test]
fn a_split_is_told_at_once_after_a_disk_was_offline_twice_and_replaced() {
    let mut nas = Nas::with(MIRROR);
    for rows in [
        "mirror-0|.a|.b OFFLINE",
        MIRROR,
        "mirror-0|.a|.b OFFLINE",
        "mirror-0|.a|.replacing-1 DEGRADED|..b OFFLINE|..n ONLINE (resilvering)",
        "mirror-0|.a|.n",
    ] {
        nas.becomes(rows);
    }
    nas.assert_last_says("tank is whole again");

    nas.sees(&raw(&status("", "a")));
    nas.assert_last_says("tank has no redundancy since n was detached or split off\n");
    nas.assert_last_says("mirror-0 is down from 2 copies to 1");
    nas.assert_none_says(&["cable", "loose", "come back", "came back"]);
}

#[test]
fn detaching_a_dead_drive_is_no_repair_and_attaching_another_is() {
    let mut nas = Nas::with(MIRROR);
    nas.becomes("mirror-0|.a|.b FAULTED");
    nas.becomes("a");
    nas.assert_last_says("tank has no redundancy since b was detached");
    nas.becomes("mirror-0|.a|.n ONLINE (resilvering)");
    nas.assert_none_says(&GOOD_NEWS);
    assert_eq!(nas.inboxes[0].len(), 2);

    nas.becomes("mirror-0|.a|.n");
    assert_eq!(nas.inboxes[0].last().unwrap().change, Change::Resolved);
}

#[test]
fn a_reduction_lapses_after_a_day_and_is_never_called_over() {
    let mut nas = Nas::with("mirror-0|.a|.b|.c");
    nas.stays(&raw(&status("", MIRROR)), Hours::DAY);

    assert!(nas.daemon.tracker.alerts().is_empty());
    assert_eq!(nas.inboxes[0].len(), 1);
    nas.assert_last_says("tank has less redundancy since c was detached");
    assert_eq!(nas.inboxes[2].last().unwrap().change, Change::Resolved);
    nas.assert_none_says(&GOOD_NEWS);

    nas.becomes("mirror-0|.a|.b FAULTED");
    nas.becomes(MIRROR);
    nas.assert_last_says("tank is whole again");
}

#[test]
fn work_that_keeps_every_copy_is_shown_and_not_told() {
    let attaching = "mirror-0|.a|.b|.n ONLINE (resilvering)";
    let replacing = "mirror-0|.a|.replacing-1|..b|..n ONLINE (resilvering)";
    for (work, afterwards) in [
        (attaching, &["mirror-0|.a|.b|.n", "mirror-0|.a|.n"][..]),
        (attaching, &[MIRROR]),
        (replacing, &["mirror-0|.a|.n"]),
    ] {
        let mut nas = Nas::with(MIRROR);
        nas.becomes(work);
        let alerts = nas.daemon.tracker.alerts();
        assert!(!alerts.is_empty() && !first(nas.report()).healthy);
        assert!(alerts.iter().all(|it| it.silence == Some(Silence::Routine)));

        afterwards.iter().for_each(|rows| nas.becomes(rows));
        nas.assert_is_quiet();
    }
}

#[test]
fn a_recorded_attach_to_a_bare_disk_is_quiet_until_a_drive_fails() {
    let recording = |case: &str| {
        let lab = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/lab");
        std::fs::read_to_string(format!("{lab}/{case}/zpool-status.txt")).unwrap()
    };
    let mut nas = Nas::with("wwn-0x5000cca260000010");
    nas.sees(&raw(&recording("mirror-attach-just-begun")));
    let attaching = recording("mirror-being-attached");
    nas.sees(&raw(&attaching));
    assert_eq!(first(nas.report()).missing, 1);
    nas.assert_is_quiet();

    nas.sees(&raw(&attaching.replace("023  ONLINE ", "023  FAULTED")));
    assert_eq!(nas.inboxes[1][0].alert, AlertName::ZpoolNoRedundancy);
}

#[test]
fn an_attach_that_zfs_has_yet_to_mark_is_not_charged_to_another_mirror() {
    let mut nas = Nas::with("mirror-0|.a|.b|mirror-1|.c|.d");
    nas.sees(&raw(&status(RESILVER, "mirror-0|.a|.b|.n|mirror-1|.c|.d")));
    assert_eq!(first(nas.report()).fault_tolerance, 1);
    nas.assert_is_quiet();
}

#[test]
fn detaching_the_old_drive_before_the_new_one_is_full_is_told() {
    let mut nas = Nas::with(MIRROR);
    nas.becomes("mirror-0|.a|.b|.n ONLINE (resilvering)");
    nas.becomes("mirror-0|.a|.n ONLINE (resilvering)");
    nas.assert_last_says("has no redundancy left");
}

#[test]
fn a_new_drive_stands_for_an_old_one_only_for_a_week() {
    let mut nas = Nas::with(MIRROR);
    nas.stays(&raw(&status("", "mirror-0|.a|.b|.n")), Hours::DAY * 7.0);
    nas.becomes("mirror-0|.a|.n");
    nas.assert_last_says("less redundancy since b was detached");
}

#[test]
fn new_names_at_a_boot_and_a_removed_vdev_are_no_reduction() {
    let mut nas = Nas::with("mirror-0|.a|.b|.c|mirror-1|.d|.e");
    nas.becomes("mirror-0|.d|.e|.x|mirror-1|.a|.b");
    nas.becomes("mirror-1|.a|.b");
    nas.assert_is_quiet();
}

#[test]
fn the_half_of_a_split_counts_only_if_it_stays() {
    let with_half = raw(&(status("", "a") + &status("", "b").replace("tank", "half")));
    let is_of_half = |message: &Message| message.pool.as_deref() == Some("half");

    let mut nas = Nas::with(MIRROR);
    nas.sees(&with_half);
    nas.becomes("a");
    assert!(!nas.inboxes.iter().flatten().any(is_of_half));
    assert!(!nas.daemon.memory.pools.contains_key("half"));

    nas.stays(&with_half, MINUTE);
    nas.becomes("a");
    nas.assert_last_says("half has vanished");
}

#[test]
fn a_drive_that_was_taken_offline_and_out_has_not_come_loose() {
    let mut nas = Nas::with(MIRROR);
    let mut offline = raw(&status(
        "",
        "mirror-0|.ata-M1_SERIALA|.ata-M1_SERIALB OFFLINE",
    ));
    let lsblk = r#"{"blockdevices": [{"name": "sda", "type": "disk", "serial": "SERIALA"}]}"#;
    offline.lsblk = Some(Output::new("lsblk", lsblk));
    nas.sees(&offline);
    nas.assert_last_says("put it back");
    nas.assert_none_says(&["cable", "loose"]);
}
