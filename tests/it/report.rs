//! `report`, and `check`, which is its one line for Nagios.

use crate::support::*;
use std::fs::{self, File};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

#[test]
fn the_report_leads_with_the_worst_verdict_and_has_no_colour_in_a_pipe() {
    let text = stdout(run(&["report", "--demo"]));

    let lines: Vec<&str> = text.lines().collect();
    assert!(lines[0].starts_with("DEMO"), "{text}");
    assert!(
        lines[1].starts_with("WARNING   tank is resilvering"),
        "{text}"
    );
    assert_has_all(&text, &["within 30 days", "Redundancy is not"]);
    assert_lacks(&text, "\x1b");
}

#[test]
fn a_status_comes_from_a_file_or_from_standard_input() {
    let file = format!("{}/{STATUS}", lab(DEGRADED));
    let piped = Command::new(BINARY)
        .args(["report", "--from", "-"])
        .stdin(File::open(&file).unwrap())
        .output()
        .unwrap();

    for output in [piped, run(&["report", "--from", &file])] {
        assert_has(&stdout(output), "tank is missing 1 drive");
    }
}

#[test]
fn without_zpool_it_says_so_and_points_to_the_demo() {
    let nas = Nas::new(HEALTHY);
    nas.configure(&format!("path = '{}'", nas.path("nothing")));

    for mut command in [nas.command(&["report"]), nas.serve_command(&[])] {
        let error = refusal(command.output().unwrap());
        assert_has_all(&error, &["not found", "--demo", "--from"]);
    }
}

#[test]
fn an_unreadable_pool_keeps_its_place_with_unknown_figures() {
    let nas = Nas::new("three-pools-odd-names");
    nas.edit(STATUS, "sdk     ONLINE       0     0     0", "sdk     ONL");

    let report = json(&["report", "--from", &nas.folder()]);
    let unreadable = &report["pools"][0];
    for figure in ["/loss_probability/30d", "/fault_tolerance"] {
        assert!(unreadable.pointer(figure).expect(figure).is_null());
    }
    assert_has(unreadable["error"].text(), "zpool-status.txt: line 9");
    assert_eq!(report["pools"][1]["fault_tolerance"], 1);
}

#[test]
fn output_is_replaced_whole_and_left_alone_on_failure() {
    let nas = Nas::new(HEALTHY);
    let textfile = nas.path("out.prom");
    let arguments = ["report", "--format", "prometheus", "--output", &textfile];

    assert_eq!(stdout(nas.run(&arguments)), "");
    let permissions = fs::metadata(&textfile).unwrap().permissions();
    assert_eq!(permissions.mode() & 0o777, 0o644);

    nas.fault("zpool", "exit 1");
    assert_eq!(nas.run(&arguments).status.code(), Some(1));
    let last_good = "zpool_risk_pool_fault_tolerance{pool=\"tank\"} 2";
    assert_has(&nas.read("out.prom"), last_good);
}

#[test]
fn a_zpool_that_fails_after_printing_fails_the_report_but_is_still_shown() {
    let nas = Nas::new(DEGRADED);
    nas.fault("zpool", "cat \"$folder/zpool-$1.txt\"; exit 1");

    let output = nas.run(&["report"]);
    let shown = String::from_utf8_lossy(&output.stdout);
    assert_eq!(output.status.code(), Some(1));
    assert_has(&shown, "tank is missing 1 drive");
}

#[test]
fn fail_shows_the_pool_without_that_drive() {
    let pool = lab(HEALTHY);
    let report = json(&[
        "report", "--from", &pool, "--fail", "Z30LAB04", "--fail", "sda",
    ]);
    assert_eq!(report["pools"][0]["fault_tolerance"], 0);
    assert_eq!(report["what_if_failed"][0], "Z30LAB04");

    let error = refusal(run(&["report", "--from", &pool, "--fail", "sdz"]));
    assert_has(&error, "no drive is called");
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
    assert_eq!(output.status.code(), Some(0));
    assert_eq!(stderr(&output), "");
}

#[test]
fn escape_codes_in_json_input_do_not_reach_the_terminal() {
    let nas = Nas::new(HEALTHY);
    let retitle_and_clear = "\\u001b]0;owned\\u0007\\u001b[2J";
    nas.edit("smart/sda.json", "ST4000DM000", retitle_and_clear);

    let mut report = nas.command(&["report", "--explain"]);
    let text = stdout(report.env("CLICOLOR_FORCE", "1").output().unwrap());
    assert_has(&text, "\x1b[1m");
    assert_has(&text, "]0;owned");
    assert_lacks(&text, "\x1b]");
    assert_lacks(&text, "\x1b[2J");
}

#[test]
fn check_answers_as_a_nagios_plugin() {
    const UNKNOWN: i32 = 3;
    for ([flag, value], code) in [
        (["--from", &lab(HEALTHY)], 0),
        (["--from", &lab("log-offline")], 1),
        (["--from", &lab("suspended")], 2),
        (["--from", &lab("guids-only-refused")], UNKNOWN),
        (["--from", &lab("no-pools")], UNKNOWN),
        (["--from", "/nonexistent"], UNKNOWN),
        (["--no-such", "flag"], UNKNOWN),
    ] {
        let output = run(&["check", flag, value]);
        let line = String::from_utf8(output.stdout).unwrap();
        assert_eq!(output.status.code(), Some(code), "{line}");
        assert_eq!(line.lines().count(), 1, "{line}");
        if code != UNKNOWN {
            assert_has_all(&line, &[" | '", "'tank_loss_30d'="]);
        }
    }
    assert_eq!(run(&["report", "--no-such"]).status.code(), Some(2));
}
