//! The commands that run once.

use crate::support::*;
use std::fs::File;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

#[test]
fn the_report_leads_with_the_worst_verdict_and_has_no_colour_in_a_pipe() {
    let text = stdout(run(&["report", "--demo"]));
    let lines: Vec<&str> = text.lines().collect();
    assert!(
        lines[0].starts_with("DEMO") && lines[1].starts_with("WARNING   tank is resilvering"),
        "{text}"
    );
    assert_has(&text, "within 30 days");
    assert_has(&text, "Redundancy is not");
    assert!(!text.contains('\x1b'));
}

#[test]
fn the_metrics_match_their_golden_file() {
    let nas = Nas::new("all-classes");
    let metrics = stdout(nas.run(&["report", "--from", &nas.path(""), "--format", "prometheus"]));
    let steady = |line: &str| match line.rsplit_once(' ') {
        _ if line.starts_with('#') => format!("{line}\n"),
        Some((series, _))
            if ["timestamp", "smart_age", "data_age", "build_info"]
                .iter()
                .any(|it| series.contains(it)) =>
        {
            format!("{} 0\n", series.replace(env!("CARGO_PKG_VERSION"), ""))
        }
        Some((series, value)) => format!("{series} {:.3e}\n", value.parse::<f64>().unwrap()),
        None => unreachable!(),
    };
    let (got, golden) = (
        metrics.lines().map(steady).collect::<String>(),
        repository("fixtures/expected/all-classes.prom"),
    );
    if std::env::var_os("UPDATE_GOLDEN").is_some() {
        std::fs::write(&golden, &got).unwrap();
    }
    assert_eq!(
        got,
        std::fs::read_to_string(golden).unwrap(),
        "run with UPDATE_GOLDEN=1 to accept the change"
    );
}

#[test]
fn the_families_of_a_large_pool_are_each_whole_and_headed_once() {
    let nas = Nas::new(HEALTHY);
    let rows: String = (0..200)
        .map(|number| format!("\t  disk-{number}  ONLINE  0 0 0\n"))
        .collect();
    nas.edit("zpool-status.txt", "\nerrors:", &format!("{rows}errors:"));
    let metrics = stdout(nas.run(&["report", "--from", &nas.path(""), "--format", "prometheus"]));
    let family: Vec<&str> = metrics
        .lines()
        .skip_while(|line| !line.contains("drive_annual_failure_rate"))
        .collect();
    assert!(
        family[2..208]
            .iter()
            .all(|line| line.starts_with("zpool_risk_drive_annual_failure_rate{"))
    );
    assert_eq!(
        metrics
            .matches("zpool_risk_drive_annual_failure_rate")
            .count(),
        208
    );
}

#[test]
fn a_status_comes_from_a_file_or_from_standard_input() {
    let file = format!("{}/zpool-status.txt", lab(DEGRADED));
    let piped = Command::new(BINARY)
        .args(["report", "--from", "-"])
        .stdin(File::open(&file).unwrap())
        .output()
        .unwrap();
    for text in [stdout(piped), stdout(run(&["report", "--from", &file]))] {
        assert_has(&text, "tank is missing 1 drive");
    }
}

#[test]
fn without_zpool_it_says_so_and_points_to_the_demo() {
    let nas = Nas::new(HEALTHY);
    nas.configure(&format!("path = '{}'", nas.path("nothing")));
    for refusal in [
        nas.run(&["report"]),
        nas.serve_command(&[]).output().unwrap(),
    ] {
        assert_eq!(refusal.status.code(), Some(1));
        ["not found", "--demo", "--from"]
            .iter()
            .for_each(|part| assert_has(&stderr(&refusal), part));
    }
}

#[test]
fn an_unreadable_pool_keeps_its_place_with_unknown_figures() {
    let nas = Nas::new("three-pools-odd-names");
    nas.edit(
        "zpool-status.txt",
        "sdk     ONLINE       0     0     0",
        "sdk     ONL",
    );
    let pools = json(&["report", "--from", &nas.path("")])["pools"].clone();
    assert!(pools[0]["loss_probability"]["30d"].is_null() && pools[0]["fault_tolerance"].is_null());
    assert_has(
        pools[0]["error"].as_str().unwrap(),
        "zpool-status.txt: line 9",
    );
    assert_eq!(pools[1]["fault_tolerance"], 1);
}

#[test]
fn output_is_replaced_whole_and_left_alone_on_failure() {
    let nas = Nas::new(HEALTHY);
    let arguments = [
        "report",
        "--format",
        "prometheus",
        "--output",
        &nas.path("out.prom"),
    ];
    assert_eq!(stdout(nas.run(&arguments)), "");
    assert_eq!(
        std::fs::metadata(nas.path("out.prom"))
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o644
    );
    nas.fault("zpool", "exit 1");
    assert_eq!(nas.run(&arguments).status.code(), Some(1));
    assert_has(
        &nas.read("out.prom"),
        "zpool_risk_pool_fault_tolerance{pool=\"tank\"} 2",
    );
}

#[test]
fn a_zpool_that_fails_after_printing_fails_the_report_but_is_still_shown() {
    let nas = Nas::new(DEGRADED);
    nas.fault("zpool", "cat \"$folder/zpool-$1.txt\"; exit 1");
    let output = nas.run(&["report"]);
    assert_eq!(output.status.code(), Some(1));
    assert_has(
        &String::from_utf8_lossy(&output.stdout),
        "tank is missing 1 drive",
    );
}

#[test]
fn fail_shows_the_pool_without_that_drive() {
    let report = json(&[
        "report",
        "--from",
        &lab(HEALTHY),
        "--fail",
        "Z30LAB04",
        "--fail",
        "sda",
    ]);
    assert_eq!(report["pools"][0]["fault_tolerance"], 0);
    assert_eq!(report["what_if_failed"][0], "Z30LAB04");
    assert_has(
        &stderr(&run(&["report", "--from", &lab(HEALTHY), "--fail", "sdz"])),
        "no drive is called",
    );
}

#[test]
fn check_answers_as_a_nagios_plugin() {
    for (arguments, code) in [
        (["--from", &lab(HEALTHY)], 0),
        (["--from", &lab("log-offline")], 1),
        (["--from", &lab("suspended")], 2),
        (["--from", &lab("guids-only-refused")], 3),
        (["--from", &lab("no-pools")], 3),
        (["--from", "/nonexistent"], 3),
        (["--no-such", "flag"], 3),
    ] {
        let output = run(&[&["check"], &arguments[..]].concat());
        let line = String::from_utf8(output.stdout).unwrap();
        assert_eq!(
            (output.status.code(), line.lines().count()),
            (Some(code), 1),
            "{line}"
        );
        assert!(
            code == 3 || line.contains(" | '") && line.contains("'tank_loss_30d'="),
            "{line}"
        );
    }
    assert_eq!(run(&["report", "--no-such"]).status.code(), Some(2));
}

#[test]
fn drive_answers_in_order_even_past_a_bad_file() {
    let files = ["smart/nvme0n1.json", "zpool-list.txt", "smart/sda.json"]
        .map(|name| format!("{}/{name}", lab("all-classes")));
    let output = run(&["drive", "--format", "json", &files[0], &files[1], &files[2]]);
    assert_eq!(output.status.code(), Some(1));
    assert_has(&stderr(&output), "zpool-list.txt: line 1");
    let drives = &serde_json::from_slice::<serde_json::Value>(&output.stdout).unwrap()["drives"];
    assert_eq!(
        [0, 1, 2].map(|at| drives[at]["media"].as_str()),
        [Some("nvme"), None, Some("hdd")]
    );
}

#[test]
fn an_imported_table_changes_its_models_rate() {
    let nas = Nas::new(HEALTHY);
    let rows: String = (0..36_500)
        .map(|row| format!("2026-01-01,S{row},ACME 1,{}\n", u8::from(row % 730 == 0)))
        .collect();
    nas.write(
        "days/2026-01-01.csv",
        format!("date,serial_number,model,failure\n{rows}"),
    );
    stdout(nas.run(&[
        "import",
        &nas.path("days"),
        "--output",
        &nas.path("table.csv"),
    ]));
    assert_has(&nas.read("table.csv"), "ACME 1,36500,50,");

    nas.write("drive.txt", "Device Model: ACME 1\n");
    let afr = || {
        json(&[
            "drive",
            &nas.path("drive.txt"),
            "--config",
            &nas.path("config.toml"),
        ])["drives"][0]["afr"]
            .as_f64()
            .unwrap()
    };
    let before = afr();
    nas.configure("[model]\ntables = ['table.csv']");
    assert!(afr() > 8.0 * before);

    nas.write("days/2026-01-02.csv", "model,failure\nX,maybe\n");
    assert_has(
        &stderr(&nas.run(&[
            "import",
            &nas.path("days"),
            "--output",
            &nas.path("table.csv"),
        ])),
        "2026-01-02.csv: line 2",
    );
    assert_has(&nas.read("table.csv"), "ACME 1,36500,50,");
}

#[test]
fn calc_writes_a_table_csv_and_a_plot() {
    let nas = Nas::new(HEALTHY);
    assert_has(&stdout(run(&["calc", "--drives", "12"])), "raidz3:12 *");
    let csv = stdout(run(&[
        "calc",
        "raidz2:8",
        "duplicated:3",
        "--format",
        "csv",
        "--plot",
        &nas.path("plot.svg"),
        "--plot-by",
        "years",
    ]));
    assert!(
        csv.starts_with("layout,drives,data_drives,")
            && csv.contains("loss_probability_10y")
            && csv.contains("\nduplicated:3,3,1.5,1.5,")
    );
    assert_eq!(nas.read("plot.svg").matches("<polyline").count(), 2);
    assert_has(
        &stderr(&run(&["calc", "mirror:2", "--afr", "2"])),
        "means 200% a year",
    );
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = Command::new(BINARY)
        .args(["report", "--demo"])
        .stdout(writer)
        .output()
        .unwrap();
    assert_eq!(
        (output.status.code(), stderr(&output).as_str()),
        (Some(0), "")
    );
}

#[test]
fn escape_codes_in_json_input_do_not_reach_the_terminal() {
    let nas = Nas::new(HEALTHY);
    nas.edit(
        "smart/sda.json",
        "ST4000DM000",
        "\\u001b]0;owned\\u0007\\u001b[2J",
    );
    let text = stdout(
        nas.command(&["report", "--explain"])
            .env("CLICOLOR_FORCE", "1")
            .output()
            .unwrap(),
    );
    assert!(
        text.contains("\x1b[1m")
            && text.contains("]0;owned")
            && !text.contains("\x1b]")
            && !text.contains("\x1b[2J")
    );
}
