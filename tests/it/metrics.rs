//! The metrics' text, and that the rules and the docs keep up with the metrics and the alerts.

use crate::support::*;
use std::fs::{self, File};
use std::process::Command;

fn metrics_of(nas: &Nas) -> String {
    stdout(nas.run(&["report", "--from", &nas.folder(), "--format", "prometheus"]))
}

/// A line of the metrics without what changes from run to run, and with four digits of the rest.
fn steadied(line: &str) -> String {
    const CHANGING: [&str; 4] = ["timestamp", "smart_age", "data_age", "build_info"];
    if line.starts_with('#') {
        return format!("{line}\n");
    }

    let (series, value) = line.rsplit_once(' ').unwrap();
    if CHANGING.iter().any(|word| series.contains(word)) {
        format!("{} 0\n", series.replace(env!("CARGO_PKG_VERSION"), ""))
    } else {
        format!("{series} {:.3e}\n", value.parse::<f64>().unwrap())
    }
}

#[test]
fn the_metrics_match_their_golden_file() {
    let metrics = metrics_of(&Nas::new("all-classes"));
    let got: String = metrics.lines().map(steadied).collect();

    let golden = repository("fixtures/expected/all-classes.prom");
    if std::env::var_os("UPDATE_GOLDEN").is_some() {
        fs::write(&golden, &got).unwrap();
    }
    let expected = fs::read_to_string(golden).unwrap();
    assert_eq!(
        got, expected,
        "run with UPDATE_GOLDEN=1 to accept the change"
    );
}

#[test]
fn the_families_of_a_large_pool_are_each_whole_and_headed_once() {
    const FAMILY: &str = "zpool_risk_drive_annual_failure_rate";
    let nas = Nas::new(HEALTHY);
    let rows: String = (0..200)
        .map(|number| format!("\t  disk-{number}  ONLINE  0 0 0\n"))
        .collect();
    nas.edit(STATUS, "\nerrors:", &format!("{rows}errors:"));

    // HELP and TYPE, and then the pool's 206 drives.
    let metrics = metrics_of(&nas);
    let from_its_head = metrics.lines().skip_while(|line| !line.contains(FAMILY));
    let lines: Vec<&str> = from_its_head.collect();
    for line in &lines[2..208] {
        assert!(line.starts_with(&format!("{FAMILY}{{")), "{line}");
    }
    assert_eq!(metrics.matches(FAMILY).count(), 208);
}

#[test]
#[ignore = "needs promtool"]
fn promtool_finds_the_metrics_clean() {
    let nas = Nas::new("suspended");
    nas.edit(STATUS, "safe", "s\"a\\fe");
    nas.configure("[[notify]]\nkind = 'command'\ncommand = ['/bin/true']");

    for source in [&[][..], &["--demo"]] {
        let daemon = nas.serve(source);
        daemon.wait_for("receiver_up", 1.0);
        nas.write("metrics", daemon.body("/metrics"));

        let lint = Command::new("promtool")
            .args(["check", "metrics"])
            .stdin(File::open(nas.path("metrics")).unwrap())
            .output();
        assert_eq!(stdout(lint.unwrap()), "");
    }
}

#[test]
fn each_alert_has_a_rule_and_a_runbook_section() {
    let source = read_repository("src/facts/alert.rs");
    let variant = regex::Regex::new("(?m)^    (Zpool[A-Za-z]+),").unwrap();
    let names: Vec<&str> = variant
        .captures_iter(&source)
        .map(|found| found.get(1).unwrap().as_str())
        .filter(|name| !["ZpoolRiskTest", "ZpoolRiskSummary"].contains(name))
        .collect();

    let rules = shipped("prometheus/alerts.rules.yml");
    let runbook = read_repository("docs/runbook.md");
    assert_eq!(names.len(), rules.matches("- alert: ").count());
    for name in names {
        assert_has(&rules, &format!("- alert: {name}\n"));
        assert_has(&runbook, &format!("## {name}\n"));
    }
}

#[test]
fn each_metric_is_documented() {
    let metrics = stdout(run(&["report", "--demo", "--format", "prometheus"]));
    let names: Vec<&str> = metrics
        .lines()
        .filter_map(|line| line.strip_prefix("# TYPE zpool_risk_")?.split(' ').next())
        .collect();
    assert!(names.len() > 20);

    let page = read_repository("docs/metrics.md");
    for name in names {
        assert_has(&page, &format!("`{name}`"));
    }
}
