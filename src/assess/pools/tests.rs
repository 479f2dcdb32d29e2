//! Slots, repair times and figures, from a status to a report.

use super::*;
use crate::assess::report::Report;
use crate::facts::coefficients::FactorName;
use crate::facts::units::{Hours, Probability};
use crate::read::raw::{Output, Raw};
use crate::testing::*;
use crate::view::wording::notes;

const FIXED: &str = "[model]\nafr = 0.02\nresilver_time = '20h'\n";

fn assessed(scan: &str, rows: &str, config: &str) -> Report {
    report(&raw(&status(scan, rows)), config)
}

fn yearly_loss(report: &Report) -> Probability {
    first(report).figures.loss_probability.year
}

fn hours_until_whole(report: &Report) -> f64 {
    first(report).figures.whole_in.unwrap().0
}

fn repair_hours(report: &Report) -> Vec<f64> {
    let vdevs = &first(report).vdevs;
    vdevs.iter().map(|vdev| vdev.mttr_hours.0).collect()
}

#[test]
fn slots_are_counted_from_the_leaves() {
    const REBUILD: &str = "resilver (draid2-0) in progress since Sat Dec 19 08:00:00 2026";
    const MARK: &str = "ONLINE (resilvering)";
    for (scan, rows, missing) in [
        ("", "mirror-0|.a DEGRADED|.b", 0),
        ("", "mirror-0|.a WOBBLY|.b", 1),
        ("", "mirror-0 DEGRADED|.a|.b", 1),
        ("", "mirror-0|.replacing-0|..a OFFLINE|..n|.b", 0),
        (
            "resilver canceled on Sat Dec 19 08:00:00 2026",
            "mirror-0|.replacing-0|..a OFFLINE|..n|.b",
            1,
        ),
        ("scrub in progress", "mirror-0|.a ONLINE (repairing)|.b", 0),
        (
            RESILVER,
            "mirror-0|.a ONLINE 6.2M resilvered|.b ONLINE 6.2M resilvered|.c",
            1,
        ),
        (RESILVER, "raidz1-0|.a MARK|.b MARK|.c MARK", 1),
        (RESILVER, "a MARK", 0),
        (RESILVER, "replacing-0|.a|.n", 0),
        (RESILVER, "raidz2-0|.a OFFLINE|.b|.c|.d", 2),
        (RESILVER, "raidz1-0|.a OFFLINE|.b|.c", 1),
        (RESILVER, "mirror-0|.a|.b|logs:|mirror-1|.l|.m MARK", 0),
        (RESILVER, "raidz2-0|.spare-0|..a FAULTED|..s|.b|.c|.d", 1),
        (
            RESILVER,
            "raidz2-0|.spare-0|..a FAULTED|..s|.b MARK|.c|.d",
            1,
        ),
        (RESILVER, "raidz2-0|.spare-0|..a MARK|..s|.b|.c|.d", 0),
        (
            RESILVER,
            "mirror-0|.spare-0|..replacing-0|...a FAULTED|...n|..s|.b",
            0,
        ),
        (
            RESILVER,
            "mirror-0|.spare-0|..replacing-0|...a FAULTED|...n MARK|..s MARK|.b",
            1,
        ),
        (
            REBUILD,
            "draid2-0|.a MARK|.b MARK|.c MARK|.spare-3|..d UNAVAIL|..draid2-0-0 MARK",
            1,
        ),
        (
            RESILVER,
            "draid2-0|.a MARK|.b|.c|.spare-3|..d UNAVAIL|..draid2-0-0",
            1,
        ),
        (
            RESILVER,
            "draid2-0|.a MARK|.b MARK|.c MARK|.spare-3|..replacing-0|...d UNAVAIL|...n MARK|..draid2-0-0 MARK",
            0,
        ),
    ] {
        assert_eq!(
            first(&assessed(scan, &rows.replace("MARK", MARK), "")).missing,
            missing,
            "{scan}: {rows}"
        );
    }
}

#[test]
fn what_is_unknown_counts_against_the_pool_with_a_note() {
    for (rows, note) in [
        ("anyraid1-0|.a|.b|.c", "vdev kind"),
        ("mirror-0|.a WOBBLY|.b", "WOBBLY"),
        ("mirror-0|.a|.b|fancy:|c", "vdev class"),
    ] {
        let report = assessed("", rows, "");
        assert_eq!(first(&report).fault_tolerance, 0, "{rows}");
        assert!(has_note(&notes::of_pool(first(&report)), note), "{rows}");
    }

    let dreaming = status("", "mirror-0|.a|.b").replace("state: ONLINE", "state: DREAMING");
    let report = report(&raw(&dreaming), "");
    assert_eq!(
        first(&report).figures.loss_probability.day,
        Probability::CERTAIN
    );
}

#[test]
fn a_slot_with_two_copies_takes_the_better_drives_rate() {
    let config = format!("{FIXED}[drives.sick]\nafr = 0.9");
    let loss = |rows| yearly_loss(&assessed("", rows, &config));
    assert_eq!(
        loss("mirror-0|.spare-0|..sick|..s|.b"),
        loss("mirror-0|.s|.b")
    );
}

/// A 4-wide raidz1 with 3.6 TB in each slot: ten hours at 100 MB/s.
fn sized(scan: &str, rows: &str) -> Report {
    let mut raw = raw(&status(scan, rows));
    raw.list = Some(Output::new(
        "list",
        "tank\t20000000000000\t14400000000000\t5600000000000\n\ta\t5000000000000\t-\t-\nspare - - -\n",
    ));
    report(&raw, "")
}

#[test]
fn resilver_time_comes_from_the_bytes_in_a_slot_and_the_last_speed() {
    let hours = |scan| {
        first(&sized(scan, "raidz1-0|.a|.b|.c|.d")).vdevs[0]
            .resilver_hours
            .0
    };
    assert_near(hours(""), 10.0, 1e-9);
    assert_near(
        hours("resilvered 180000000000 in 01:00:00 with 0 errors"),
        20.0,
        1e-9,
    );
    assert_near(
        hours("resilvered 35.1M in 00:00:42 with 0 errors"),
        10.0,
        1e-9,
    );
    assert_eq!(
        first(&assessed("", "mirror-0|.a|.b", "")).vdevs[0].resilver_hours,
        Hours::DAY
    );
}

#[test]
fn a_missing_slot_comes_back_when_the_model_says() {
    const FILLING: &str = "raidz2-0|.a ONLINE (resilvering)|.b|.c|.d";
    const ONE_WAITS: &str = "raidz2-0|.a ONLINE (resilvering)|.b ONLINE (awaiting resilver)|.c|.d";
    const ONE_IS_DEAD: &str = "raidz2-0|.a ONLINE (resilvering)|.b FAULTED|.c|.d|spares:|s AVAIL";
    const CRAWLING: &str =
        "1 / 7200000000000 issued at 1000000/s 50% done, no estimated completion time";

    for (progress, rows, hours) in [
        ("50% done, 07:00:00 to go", FILLING, 7.0),
        ("0.5% done, 35 days 00:00:00 to go", FILLING, 9.95),
        ("50% done, no estimated completion time", FILLING, 5.0),
        (CRAWLING, FILLING, 1000.0),
        ("50% done, 07:00:00 to go", ONE_WAITS, 17.0),
        ("50% done, 07:00:00 to go", ONE_IS_DEAD, 82.0),
    ] {
        let report = sized(&format!("{RESILVER} {progress}"), rows);
        assert_near(hours_until_whole(&report), hours, 1e-9);
    }
}

#[test]
fn a_distributed_spare_serves_only_its_own_vdev() {
    let report = assessed(
        "",
        "draid1-0|.a|.b|.c|draid1-1|.d|.e|.f|spares:|draid1-1-0 AVAIL",
        FIXED,
    );
    assert_eq!(repair_hours(&report), [92.0, 20.0]);
}

#[test]
fn damage_is_the_chance_of_a_bad_sector_with_no_redundancy() {
    let damage = |report: Report| {
        first(&report)
            .figures
            .damage_probability
            .map(|chance| chance.0)
    };
    assert_near(
        damage(sized("", "raidz1-0|.a|.b FAULTED|.c|.d")).unwrap(),
        1.0 - (-3.0 * 3.6e12 * 8e-15f64).exp(),
        1e-9,
    );
    assert!((1e-6..1e-3).contains(&damage(sized("", "raidz2-0|.a|.b FAULTED|.c|.d")).unwrap()));
    assert_eq!(damage(sized("", "raidz1-0|.a|.b|.c|.d")), Some(0.0));
    assert_eq!(damage(assessed("", "mirror-0|.a|.b FAULTED", "")), None);
}

#[test]
fn the_range_holds_the_figure_and_the_shares_add_up() {
    let report = assessed(
        "",
        "raidz2-0|.a|.b|.c|.d|special:|mirror-1|.e|.f|logs:|l",
        "",
    );
    let pool = first(&report);
    let figures = &pool.figures;

    assert!(figures.loss_probability_low.month < figures.loss_probability.month);
    assert!(figures.loss_probability.month < figures.loss_probability_high.month);

    let shares = pool.drives().filter_map(|(_, drive)| drive.risk_share);
    assert_near(shares.sum(), 1.0, 1e-9);
    assert_eq!(pool.weakest_vdev.as_deref(), Some("mirror-1"));
    assert_eq!(figures.loss_given_failures[&1].0, 0.0);
    assert_near(figures.loss_given_failures[&2].0, 1.0 / 15.0, 1e-9);
    assert_near(figures.loss_given_failures[&3].0, 8.0 / 20.0, 1e-9);
}

#[test]
fn a_spare_shortens_a_repair_only_where_zfs_would_put_it_in() {
    let repair_times = |raw: &Raw| repair_hours(&report(raw, FIXED));
    let rows =
        "mirror-0|.a|.b|special:|mirror-1|.c|.d|dedup:|mirror-2|.e|.f|logs:|l|spares:|s AVAIL";
    assert_eq!(
        repair_times(&raw(&status("", rows))),
        [20.0, 92.0, 92.0, 92.0]
    );

    for barring_entry in [
        "checkpoint: created today",
        "checkpoint: discarding",
        "remove: Evacuation of x in progress",
    ] {
        let scan = format!("none requested\n{barring_entry}");
        assert_eq!(repair_times(&raw(&status(&scan, rows)))[0], 92.0);
    }

    let mut without_zed = raw(&status("", rows));
    without_zed.spare_agent_is_stopped = true;
    assert_eq!(repair_times(&without_zed)[0], 92.0);
}

#[test]
fn a_spare_must_hold_a_slots_share_of_the_vdev() {
    let repair_time = |vdev_size: &str, spare_size: &str| {
        let mut raw = raw(&status("", "raidz1-0|.a|.b|.c|spares:|s AVAIL"));
        let list = format!(
            "NAME SIZE ALLOC\ntank {vdev_size} 0\n raidz1-0 {vdev_size} 0\nspare - -\n s {spare_size} -\n"
        );
        raw.list = Some(Output::new("list", list));
        repair_hours(&report(&raw, FIXED))[0]
    };
    assert_eq!(
        [
            repair_time("3000000", "1000000"),
            repair_time("3000000", "999999")
        ],
        [20.0, 92.0]
    );
    assert_eq!(
        [repair_time("21.8T", "7.25T"), repair_time("21.8T", "932G")],
        [20.0, 92.0]
    );
}

#[test]
fn one_spare_in_two_slots_takes_both_with_it() {
    let report = assessed(
        "",
        "raidz2-0|.a|.b|.spare-2|..c FAULTED|..s|.spare-3|..d FAULTED|..s|spares:|s INUSE",
        "",
    );
    assert_eq!(first(&report).fault_tolerance, 1);
}

#[test]
fn a_replacement_that_met_errors_is_not_a_full_copy() {
    let rows = "mirror-0|.replacing-0|..a FAULTED|..n|.b";
    let missing = |scan| first(&assessed(scan, rows, "")).missing;
    assert_eq!(missing("resilvered 1T in 01:00:00 with 63 errors"), 1);
    assert_eq!(missing("scrub repaired 0B in 01:00:00 with 63 errors"), 1);
}

#[test]
fn a_resilver_past_its_total_is_neither_endless_nor_over() {
    let scan = format!("{RESILVER} 101.32% done, 158831 days 07:42:27 to go");
    let report = sized(&scan, "raidz2-0|.a ONLINE (resilvering)|.b|.c|.d");
    assert_eq!(first(&report).scan.time_left, None);
    assert_near(hours_until_whole(&report), 1.0, 1e-9);
}

#[test]
fn like_error_counts_are_held_against_no_drive() {
    use ErrorCause::{Drive, Shared};
    for (counts, expected) in [
        (["0 0 212", "0 0 0", "0 0 0"], [Some(Drive), None, None]),
        (
            ["0 0 212", "0 0 212", "0 0 0"],
            [Some(Shared), Some(Shared), None],
        ),
        (["20 0 0", "34 0 0", "41 0 0"], [Some(Shared); 3]),
        (
            ["0 0 5000", "0 0 2", "0 0 2"],
            [Some(Drive), Some(Shared), Some(Shared)],
        ),
        (
            ["9 0 0", "0 0 9", "0 0 0"],
            [Some(Drive), Some(Drive), None],
        ),
    ] {
        let mut text = status("", "raidz1-0|.a|.b|.c");
        for (name, counts) in ["a", "b", "c"].into_iter().zip(counts) {
            text = text.replace(
                &format!("{name}  ONLINE  0 0 0"),
                &format!("{name}  ONLINE  {counts}"),
            );
        }
        let report = report(&raw(&text), "");
        for (drive, expected) in first(&report).vdevs[0].leaves().zip(expected) {
            let mut factors = drive.drive.rating.factors.iter();
            let is_blamed = factors.any(|factor| factor.name == FactorName::ZfsErrors);
            assert_eq!(
                (drive.error_cause, is_blamed),
                (expected, expected == Some(Drive)),
                "{counts:?}"
            );
        }
    }
}
