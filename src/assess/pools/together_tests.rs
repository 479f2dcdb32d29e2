//! Drives that fail together, and how much of the result is told to people.

use crate::assess::memory::{Memory, PoolRecord, slot_key};
use crate::assess::plan::Action;
use crate::assess::report::Report;
use crate::facts::units::Hours;
use crate::testing::*;
use crate::view;
use crate::view::wording;

fn assessed(scan: &str, rows: &str, config: &str) -> Report {
    report(&raw(&status(scan, rows)), config)
}

fn risks(report: &Report) -> [f64; 4] {
    let figures = &first(report).figures;
    let loss = figures.loss_probability;
    [
        loss.day.0,
        loss.month.0,
        loss.year.0,
        figures.incident_loss_probability.0,
    ]
}

#[test]
fn the_risk_only_falls_from_a_failure_to_the_end_of_its_resilver() {
    let progress = [
        "0.5% done, no estimated completion time",
        "2% done, 22:00:00 to go",
        "2% done, 09:00:00 to go",
        "50% done, 05:00:00 to go",
        "99% done, 00:05:00 to go",
        "99% done, 00:00:01 to go",
    ];
    for kind in ["raidz1", "raidz2", "raidz3"] {
        for config in ["", "[drives.b]\nmedia = 'ssd'"] {
            let rows = |state: &str| format!("{kind}-0|.a {state}|.b|.c|.d|.e");
            let resilvering = progress.map(|progress| {
                assessed(
                    &format!("{RESILVER} {progress}"),
                    &rows("ONLINE (resilvering)"),
                    config,
                )
            });
            let mut story = vec![assessed("", &rows("FAULTED"), config)];
            story.extend(resilvering);
            story.push(assessed("", &rows("ONLINE"), config));

            for (step, pair) in story.windows(2).enumerate() {
                let falls = risks(&pair[0])
                    .into_iter()
                    .zip(risks(&pair[1]))
                    .all(|(then, now)| now <= then * 1.000001);
                assert!(
                    falls,
                    "{kind} {config:?}, step {step}: {:?} to {:?}",
                    risks(&pair[0]),
                    risks(&pair[1])
                );
            }
        }
    }
}

#[test]
fn a_resilver_that_has_just_begun_bears_the_whole_burst_however_quick_it_is() {
    let config = "[model]\nafr = 0.02\nresilver_time = '1m'";
    let report = assessed(RESILVER, "mirror-0|.a ONLINE (resilvering)|.b", config);
    let burst = first(&report).vdevs[0].failing_together.best.burst;
    assert_near(
        first(&report).figures.incident_loss_probability.0,
        0.02 * burst.years(),
        1e-3,
    );
}

#[test]
fn an_incident_has_the_same_risk_with_a_history_and_without() {
    let raw = raw(&status("", "raidz2-0|.a FAULTED|.b|.c|.d"));
    let record = PoolRecord {
        missing_since: [(slot_key(0, 0), Hours::ZERO)].into(),
        ..PoolRecord::default()
    };
    let memory = Memory {
        clock: Hours(48.0),
        pools: [("tank".to_owned(), record)].into(),
        ..Memory::default()
    };
    assert_eq!(
        risks(&report_of(&raw, "", &memory)),
        risks(&report(&raw, ""))
    );
}

#[test]
fn a_spare_helps_a_few_times_and_not_thousands() {
    let year = |rows| {
        let report = assessed("", rows, "[model]\nresilver_time = '1m'");
        first(&report).figures.loss_probability.year.0
    };
    let gain = year("mirror-0|.a|.b") / year("mirror-0|.a|.b|spares:|s AVAIL");
    assert!((1.3..3.0).contains(&gain), "{gain}");
}

#[test]
fn the_range_holds_the_doubt_about_the_correlation_unless_the_user_sets_it() {
    let width = |config: &str| {
        let report = assessed(
            "",
            "mirror-0|.a|.b",
            &format!("[model]\nafr = 0.02\n{config}"),
        );
        let figures = &first(&report).figures;
        figures.loss_probability_high.year.0 / figures.loss_probability_low.year.0
    };
    assert!(width("") > 1.3);
    assert_eq!(width("correlation = 2"), 1.0);
}

#[test]
fn people_are_told_the_assumption_and_nothing_finer_than_one_in_a_million() {
    let report = assessed(
        RESILVER,
        "raidz3-0|.a ONLINE (resilvering)|.b|.c|.d|.e",
        "[model]\nafr = 0.002",
    );
    let pool = first(&report);
    assert!(
        pool.figures.loss_probability_high.year.0 < 1e-8 && pool.figures.mttdl_hours.years() > 1e7
    );

    let terminal = view::terminal::report(&report, true)
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ");
    let page = view::page::StatusPage::new(&report, Hours::DAY).to_string();
    for text in [&terminal, &page] {
        for phrase in [
            "under 1 in a million",
            "over a million years",
            "plus a burst worth",
        ] {
            assert!(text.contains(phrase), "{phrase}: {text}");
        }
    }
    let alerts: String = report
        .alerts
        .iter()
        .map(|alert| format!("{} {} ", alert.summary, alert.description))
        .collect();
    for text in [&terminal, &page, &alerts] {
        let without_floor = text.replace("a million", "");
        assert!(
            !without_floor.contains("illion") && !without_floor.contains("risk falls"),
            "{text}"
        );
    }
}

#[test]
fn a_gain_is_quoted_only_as_far_as_the_floor() {
    let report = assessed("", "mirror-0|.a|.b", "");
    let attach = first(&report)
        .more_advice
        .iter()
        .find(|advice| advice.action() == Action::Attach)
        .unwrap();
    let summary = wording::advice::summary(attach);
    assert!(
        summary.contains("the yearly risk falls to under 1 in a million"),
        "{summary}"
    );
    assert!(attach.effect.unwrap().improvement() > 100.0);
}

#[test]
fn every_panel_of_the_dashboard_that_shows_odds_has_the_floor() {
    let dashboard: serde_json::Value =
        serde_json::from_str(include_str!("../../../deploy/grafana/zpool-risk.json")).unwrap();
    let shows_odds = |panel: &&serde_json::Value| {
        let queries = panel["targets"].to_string();
        ["loss_probability", "losses_per_year", "mttdl"]
            .iter()
            .any(|metric| queries.contains(metric))
    };
    let panels: Vec<_> = dashboard["panels"]
        .as_array()
        .unwrap()
        .iter()
        .filter(shows_odds)
        .collect();
    assert!(!panels.is_empty());
    for panel in panels {
        assert!(
            panel["fieldConfig"].to_string().contains("a million"),
            "{}",
            panel["title"]
        );
    }
}
