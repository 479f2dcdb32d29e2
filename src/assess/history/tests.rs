use super::EventKind::*;
use super::*;
use crate::assess::alerts::Tracker;
use crate::assess::report::assess;
use crate::read::config::Config;
use crate::read::raw::{Failure, Raw};
use crate::testing::*;
use crate::view::wording;
use crate::view::wording::alert::active_alerts;
use jiff::SignedDuration;
use std::sync::Arc;

struct Watcher {
    recorder: Recorder,
    now: Timestamp,
    config: Config,
}

impl Watcher {
    fn new() -> Self {
        Self {
            recorder: Recorder::new(History::default(), wording::history::event),
            now: NOW,
            config: Config::default(),
        }
    }

    fn read(&self, mut raw: Raw) -> (Report, Inventory) {
        raw.taken_at = self.now;
        for smart in &mut raw.smart {
            smart.taken_at = Some(self.now);
        }

        let memory = Memory::default();
        let inventory = Inventory::read(&raw, &self.config, &memory, self.now).unwrap();
        let mut report = assess(&inventory, &self.config, &memory, self.now);
        report.alerts = active_alerts(&report, &self.config, &memory, &Tracker::default());
        (report, inventory)
    }

    /// The events that the reading added or rewrote.
    fn sees_raw(&mut self, hours_later: i64, raw: Raw) -> Vec<Event> {
        self.now += SignedDuration::from_hours(hours_later);
        let before = self.recorder.history().clone();
        let (report, inventory) = self.read(raw);
        self.recorder.note(&report, &inventory, self.now);
        self.history()
            .events()
            .iter()
            .filter(|event| !before.events().contains(event))
            .cloned()
            .collect()
    }

    /// A mirror of drive A and `rows`, in which `@B` is the drive with the serial SERIALB.
    fn sees(&mut self, scan: &str, rows: &str) -> Vec<Event> {
        let rows = format!("mirror-0|.@A|{rows}").replace('@', "ata-M1_SERIAL");
        self.sees_raw(1, raw(&status(scan, &rows)))
    }

    fn restart(&mut self) {
        let saved = serde_json::to_string(self.history()).unwrap();
        let loaded = serde_json::from_str(&saved).unwrap();
        self.recorder = Recorder::new(loaded, wording::history::event);
    }

    fn history(&self) -> &History {
        self.recorder.history()
    }
}

fn texts(events: &[Event], kind: EventKind) -> Vec<&str> {
    events
        .iter()
        .filter(|event| event.kind == kind)
        .map(|event| &*event.text)
        .collect()
}

#[track_caller]
fn assert_told(events: &[Event], kind: EventKind, part: &str) {
    assert!(
        matches!(texts(events, kind)[..], [text] if text.contains(part)),
        "{kind:?} {part:?} in {events:#?}"
    );
}

fn mirror_with_pending(pending: u64) -> Raw {
    let mut raw = raw(&status("", "mirror-0|.sda|.sdb"));
    add_smart(&mut raw, "sda", "SOUND", 20_000, 0);
    add_smart(&mut raw, "sdb", "SICK", 20_000, pending);
    raw
}

#[test]
fn a_history_that_turns_up_late_is_joined_and_each_change_is_told_once() {
    for sees_it_happen in [false, true] {
        let mut earlier = Watcher::new();
        earlier.sees_raw(1, mirror_with_pending(8));
        let saved = earlier.history().clone();

        let mut broken = mirror_with_pending(16);
        broken.status = raw(&status("", "mirror-0|.sda FAULTED|.sdb")).status;
        let mut later = Watcher::new();
        if sees_it_happen {
            later.sees_raw(48, mirror_with_pending(16));
        }
        later.sees_raw(48, broken.clone());
        later.recorder.join(saved);
        later.sees_raw(1, broken);

        let history = later.history();
        assert_told(history.events(), Began, "tank");
        assert_told(history.events(), DriveLost, "FAULTED");
        assert_eq!(history.events()[0], earlier.history().events()[0]);
        assert_eq!(
            history.pools["tank"].days.days().count(),
            2 + usize::from(sees_it_happen)
        );
        assert_eq!(history.drives["SICK"].points.len(), 2);

        let mut with_its_copy = history.clone();
        with_its_copy.join(history.clone());
        assert_eq!(&with_its_copy, history);
    }
}

#[test]
fn a_replacement_is_told_step_by_step_with_each_cause() {
    let mut watcher = Watcher::new();
    assert_told(&watcher.sees("", ".@B"), Began, "tank");

    let lost = watcher.sees("", ".@B FAULTED");
    assert_told(&lost, DriveLost, "SERIALB was lost from mirror-0: FAULTED.");
    assert_told(&lost, RiskRose, "because SERIALB dropped out.");
    assert!(!texts(&lost, AlertFired).is_empty());
    watcher.restart();

    let running = "resilver in progress since Sun Dec 20 02:30:00 2026\n\t1T resilvered, 50.00% done, 01:00:00 to go";
    let filling = watcher.sees(
        running,
        ".replacing-1 DEGRADED|..@B FAULTED|..@C ONLINE (resilvering)",
    );
    assert_told(
        &filling,
        DriveReplaced,
        "SERIALC replaces SERIALB in mirror-0.",
    );
    assert_told(&filling, RiskFell, "because a resilver began.");
    let began = filling
        .iter()
        .find(|event| event.kind == ResilverBegan)
        .unwrap();
    assert_eq!(began.time.to_string(), "2026-12-20T02:30:00Z");

    let whole = watcher.sees(
        "resilvered 2T in 01:20:00 with 0 errors on Sun Dec 20 03:50:00 2026",
        ".@C",
    );
    assert_told(
        &whole,
        ResilverFinished,
        "A resilver wrote 2.0 TiB in 1.3 hours, with 0 errors.",
    );
    assert_told(&whole, DriveRemoved, "SERIALB");
    assert_told(
        &whole,
        RiskFell,
        "because redundancy is restored on SERIALC.",
    );
    assert!(!texts(&whole, AlertResolved).is_empty());
}

#[test]
fn a_spare_steps_in_and_a_drive_comes_back() {
    let mut watcher = Watcher::new();
    watcher.sees("", ".@B");
    assert_told(
        &watcher.sees("", ".@B|spares:|@S AVAIL"),
        DriveAdded,
        "SERIALS was added to the spares.",
    );

    let covered = watcher.sees("", ".spare-1 DEGRADED|..@B REMOVED|..@S|spares:|@S INUSE");
    assert_told(
        &covered,
        DriveReplaced,
        "The spare SERIALS stepped in for SERIALB in mirror-0.",
    );
    let back = watcher.sees("", ".@B|spares:|@S AVAIL");
    assert_eq!(
        texts(&back, DriveBack),
        [
            "SERIALB is back in mirror-0.",
            "SERIALS is a free spare again."
        ]
    );
}

#[test]
fn new_names_after_a_reboot_are_no_event_and_a_dead_drive_keeps_its_own() {
    let mut watcher = Watcher::new();
    let mirror = |rows: &str| raw(&status("", &format!("mirror-0|{rows}")));
    watcher.sees_raw(0, mirror(".sda|.sdb"));
    assert_eq!(watcher.sees_raw(1, mirror(".sdc|.sda")), []);

    let lost = watcher.sees_raw(1, mirror(".1234567890123456 UNAVAIL was /dev/sdc1|.sda"));
    assert_told(&lost, DriveLost, "sdc was lost");
    assert_eq!(
        texts(&lost, DriveReplaced).len() + texts(&lost, DriveRemoved).len(),
        0
    );
}

#[test]
fn a_shelf_that_drops_out_is_one_event() {
    let shelf = |state: &str| {
        let mirrors: Vec<_> = (0..12)
            .map(|pair| {
                format!("mirror-{pair}|.ata-M1_SERIALA{pair}|.ata-M1_SERIALAX{pair} {state}")
            })
            .collect();
        raw(&status("", &mirrors.join("|")))
    };
    let mut watcher = Watcher::new();
    watcher.sees_raw(0, shelf("ONLINE"));
    assert_told(
        &watcher.sees_raw(1, shelf("REMOVED")),
        DriveLost,
        "12 drives were lost at once",
    );
}

#[test]
fn growing_counts_are_one_event_a_day_and_name_the_cause() {
    let mut watcher = Watcher::new();
    watcher.sees_raw(0, mirror_with_pending(0));
    assert_told(
        &watcher.sees_raw(1, mirror_with_pending(8)),
        RiskRose,
        "failure rate of SICK went from",
    );
    watcher.restart();
    watcher.sees_raw(1, mirror_with_pending(16));
    watcher.sees_raw(24, mirror_with_pending(40));

    assert_eq!(
        texts(watcher.history().events(), CountsGrew),
        [
            "Counts grew on SICK: pending sectors from 0 to 16.",
            "Counts grew on SICK: pending sectors from 16 to 40."
        ]
    );
    let points = watcher.history().drives["SICK"].points.iter();
    assert_eq!(
        points
            .map(|point| point.defects().pending.unwrap())
            .collect::<Vec<_>>(),
        [0, 16, 40]
    );
}

#[test]
fn zfs_errors_that_are_cleared_and_come_again_are_told_again() {
    let with_errors = |count: u32| {
        raw(&status("", "mirror-0|.sda|.sdb")
            .replace("sdb  ONLINE  0 0 0", &format!("sdb  ONLINE  0 0 {count}")))
    };
    let mut watcher = Watcher::new();
    for count in [0, 9, 0, 2] {
        watcher.sees_raw(1, with_errors(count));
    }

    assert_eq!(
        texts(watcher.history().events(), CountsGrew),
        [
            "Counts grew on sdb: checksum errors from 0 to 9.",
            "Counts grew on sdb: checksum errors from 0 to 2."
        ]
    );
}

#[test]
fn a_slow_drift_is_told_once_it_has_doubled() {
    let mut watcher = Watcher::new();
    let moves = ["1%", "1.3%", "1.7%", "2.2%", "2.5%"].map(|afr| {
        watcher.config = Config::parse(&format!("[drives.SERIALB]\nafr = '{afr}'")).unwrap();
        texts(&watcher.sees("", ".@B"), RiskRose).concat()
    });

    assert_eq!(
        moves.each_ref().map(String::is_empty),
        [true, true, true, false, true],
        "{moves:?}"
    );
    assert!(
        moves[3].contains("SERIALB went from 1% to 2.2%"),
        "{moves:?}"
    );
}

#[test]
fn a_day_keeps_its_worst_risk_and_a_stale_day_has_none() {
    let mut watcher = Watcher::new();
    for rows in [".@B", ".@B FAULTED", ".@B"] {
        watcher.sees("", rows);
    }
    let worst = watcher
        .history()
        .events()
        .iter()
        .find_map(|event| event.risk)
        .unwrap();

    watcher.now += SignedDuration::from_hours(24);
    let (_, mut inventory) = watcher.read(raw(&status("", "mirror-0|.sda|.sdb")));
    inventory.fail(Failure::new("it hangs"));
    let stale = assess(&inventory, &watcher.config, &Memory::default(), watcher.now);
    watcher.recorder.note(&stale, &inventory, watcher.now);
    watcher.now += SignedDuration::from_hours(24);
    watcher.sees("", ".@B");

    let days: Vec<_> = watcher.history().pools["tank"]
        .days
        .days()
        .map(|day| (day.date.day(), day.risk.0))
        .collect();
    assert!(
        matches!(days[..], [(20, first), (22, last)] if first == f64::from(worst) && last < first),
        "{days:?}"
    );
}

#[test]
fn a_scrub_is_told_once_and_an_unchanged_reading_changes_nothing() {
    let scrub = "scrub repaired 4K in 02:00:00 with 0 errors on Sun Dec 13 08:05:10 2026";
    let mut watcher = Watcher::new();
    assert_told(
        &watcher.sees(scrub, ".@B"),
        ScrubFoundErrors,
        "A scrub repaired 4.0 KiB in 2 hours",
    );

    watcher.restart();
    let before = watcher.recorder.history().clone();
    watcher.sees(scrub, ".@B");
    watcher.sees(scrub, ".@B");
    assert!(Arc::ptr_eq(&before, watcher.recorder.history()));
}

#[test]
fn a_loose_cable_cannot_wash_out_the_past() {
    let mut events = Events::default();
    let long_ago = NOW - SignedDuration::from_hours(1000);
    events.add(long_ago, ScrubFinished, Some("tank"), "old".into());
    for second in 0..3000 {
        let time = NOW + SignedDuration::from_secs(second);
        events.add(time, DriveLost, Some("tank"), second.to_string());
    }
    events.settle();

    let all = events.all();
    assert_eq!(
        (all.len(), &*all[0].text, &*all[1].text),
        (events::MOST_EVENTS, "old", "0")
    );
    assert_eq!(&*all[all.len() - 1].text, "2999");
}

#[test]
fn a_wrong_clock_erases_no_day() {
    let mut days = DailyRisk::default();
    for (year, day) in [(2026, 1), (2026, 2), (2090, 1), (1970, 1), (2026, 3)] {
        days.note(jiff::civil::date(year, 1, day), 0.5);
    }
    let kept: Vec<_> = days
        .days()
        .map(|day| (day.date.year(), day.date.day()))
        .collect();
    assert_eq!(
        kept,
        [(1970, 1), (2026, 1), (2026, 2), (2026, 3), (2090, 1)]
    );
}

/// The worst that 24 drives can do: a pool each, a new risk and new counts every day, and the longest events.
#[test]
fn five_years_of_24_drives_take_under_a_mebibyte() {
    let mut watcher = Watcher::new();
    let serials: Vec<String> = (0..24)
        .map(|drive| format!("WD-WCC7K{drive:012}"))
        .collect();
    let pool_of = |serial: &String| {
        status("", &format!("ata-M1_{serial}")).replace("tank", &format!("pool-{serial}"))
    };
    watcher.sees_raw(0, raw(&serials.iter().map(pool_of).collect::<String>()));
    let mut history = watcher.history().clone();
    assert_eq!(history.pools.len(), 24);

    for day in 0..6 * 365 {
        let now = NOW + SignedDuration::from_hours(24 * day);
        for ((name, pool), serial) in history.pools.iter_mut().zip(&serials) {
            pool.days
                .note(day_of(now), series::rounded(1.234e-5 + day as f64 * 1e-8));
            let defects = Defects::from_counts([Some(60_000 + day as u64); 5]);
            let trend = history.drives.entry(serial.clone()).or_default();
            trend.note(name, now, defects);
        }

        let pool = history.pools.keys().next().map(String::as_str);
        let event = history.events.add(now, RiskRose, pool, "é".repeat(500));
        event.risk = Some(1.23e-5);
    }
    history.events.settle();

    let bytes = serde_json::to_vec(&history).unwrap().len();
    println!("{bytes} bytes");
    assert!(bytes < 1 << 20, "{bytes}");
    assert!(
        history
            .pools
            .values()
            .all(|pool| pool.days.days().count() == series::MOST_DAYS)
    );
    assert!(
        history
            .drives
            .values()
            .all(|trend| trend.points.len() == series::MOST_POINTS && trend.points[0].time() == NOW)
    );
}

#[test]
fn drives_and_pools_that_come_and_go_are_bounded() {
    let mut watcher = Watcher::new();
    for round in 0..60 {
        let mut raw = raw(&status("", "sda").replace("tank", &format!("pool{round}")));
        add_smart(&mut raw, "sda", &format!("SERIAL{round}"), 1000, 0);
        watcher.sees_raw(24, raw);
    }

    let history = watcher.history();
    assert_eq!(history.pools.len(), 1 + MOST_DEPARTED_POOLS);
    assert_eq!(
        history.drives.len(),
        1 + MOST_DEPARTED_POOLS + MOST_DEPARTED_DRIVES
    );
    assert!(history.pools.contains_key("pool58") && history.drives.contains_key("SERIAL40"));
}

#[test]
fn a_usb_drive_that_gives_its_own_serial_at_last_has_replaced_nothing() {
    let mut watcher = Watcher::new();
    watcher.sees_raw(1, with_usb_drive("ONLINE", None));

    let awake = watcher.sees_raw(1, with_usb_drive("ONLINE", Some("SERIALA")));
    assert_eq!(texts(&awake, DriveReplaced), [""; 0]);
    let swapped = watcher.sees_raw(1, with_usb_drive("ONLINE", Some("SERIALB")));
    assert_told(&swapped, DriveReplaced, "SERIALB replaces SERIALA");
}
