//! The history: its file, its command and its route.

use crate::support::*;
use rustix::process::Signal;
use serde_json::Value;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::Output;

const HISTORY: &str = "state/history.json";

fn served(daemon: &Daemon) -> Value {
    parse(&daemon.body("/api/v1/history"))
}

fn run_history(nas: &Nas, more: &[&str]) -> Output {
    run(&[&["history", "--state-dir", &nas.path("state")], more].concat())
}

/// The text of each event of one kind.
fn texts<'a>(history: &'a Value, kind: &str) -> Vec<&'a str> {
    let events = history["events"].items().iter();
    events
        .filter(|event| event["kind"] == kind)
        .map(|event| event["text"].text())
        .collect()
}

fn wait_until_saved(nas: &Nas, part: &str) {
    until(part, || nas.read(HISTORY).contains(part));
}

#[test]
fn an_incident_outlives_a_kill_and_what_happened_meanwhile_is_found() {
    let nas = Nas::new(HEALTHY);
    let mut daemon = nas.serve(&[]);
    wait_until_saved(&nas, "begins");
    nas.lose("LAB02");
    wait_until_saved(&nas, "was lost");
    daemon.process.end(Signal::KILL);

    nas.becomes(HEALTHY);
    let daemon = nas.serve(&[]);
    wait_until_saved(&nas, "is back");
    let history = served(&daemon);
    let [lost, back, rises] =
        ["drive_lost", "drive_back", "risk_rose"].map(|kind| texts(&history, kind));
    assert_eq!(lost, ["Z30LAB02 was lost from raidz2-0: FAULTED."]);
    assert_eq!(back, ["Z30LAB02 is back in raidz2-0."]);
    assert_has(rises[0], "because Z30LAB02 dropped out");
    assert_has(&daemon.body("/"), "Z30LAB02 was lost");

    drop(daemon);
    let stored = json(&["history", "--state-dir", &nas.path("state")]);
    assert_eq!(stored["events"], history["events"]);
    let text = stdout(run_history(&nas, &["tank"]));
    assert_has(&text, "tank  Z30LAB02 was lost");
}

#[test]
fn a_saved_state_does_not_rewrite_an_unchanged_history() {
    let nas = Nas::new(HEALTHY);
    let daemon = nas.serve(&[]);
    wait_until_saved(&nas, "Z30LAB05");
    daemon.wait_refreshes(3.0);
    let last_write = || {
        let file = fs::metadata(nas.path(HISTORY)).unwrap();
        (file.ino(), file.mtime_nsec())
    };
    let write_before = last_write();
    let state_before = nas.read("state/state.json");

    daemon.wait_refreshes(10.0);
    drop(daemon);
    assert_ne!(nas.read("state/state.json"), state_before);
    assert_eq!(last_write(), write_before);
}

#[test]
fn a_history_of_format_1_opens_whole() {
    let nas = Nas::new("no-pools");
    nas.write(HISTORY, read_repository("fixtures/formats/history-1.json"));
    let before = nas.read_json(HISTORY);

    drop(nas.serve(&[]));
    let after = nas.read_json(HISTORY);
    assert_eq!(after["pools"], before["pools"]);
    assert_eq!(after["drives"], before["drives"]);
    assert!(after["events"].items().len() > before["events"].items().len());
    for event in before["events"].items() {
        assert!(after["events"].items().contains(event), "{event}");
    }

    let text = stdout(run_history(&nas, &[]));
    assert_has(&text, "Z30LAB02 was lost from raidz2-0");
}

#[test]
fn a_history_of_format_2_opens_whole() {
    let nas = Nas::new("no-pools");
    nas.write(HISTORY, read_repository("fixtures/formats/history-2.json"));
    let before = nas.read_json(HISTORY);

    drop(nas.serve(&[]));
    let after = nas.read_json(HISTORY);
    assert_eq!(after["drives"], before["drives"]);
    assert!(!before["events"].items().is_empty());
    for event in before["events"].items() {
        assert!(after["events"].items().contains(event), "{event}");
    }
    assert_has(&stdout(run_history(&nas, &[])), "on order");
}

#[test]
fn the_defect_counts_in_a_state_of_format_1_begin_the_history() {
    let nas = Nas::new("no-pools");
    let state = read_repository("fixtures/formats/state-1.json");
    nas.write("state/state.json", &state);
    let remembered = &parse(&state)["history"]["drives"];

    let history = served(&nas.serve(&[]));
    let drives = history["drives"].items();
    assert_eq!(drives.len(), 6);
    for drive in drives {
        // The state holds pairs of a time and the counts.
        let first_counts = &remembered[drive["id"].text()]["defects"][0][1];
        let reallocated = drive["counts"][0]["reallocated"].as_u64().unwrap();
        assert_eq!(reallocated, first_counts["reallocated"]);
    }
}

#[test]
fn a_bad_history_is_named_by_the_command_and_set_aside_by_the_daemon() {
    for (content, fault) in [
        ("{\"version\": 1, \"poo", "corrupt"),
        ("{\"version\": 99}", "newer"),
    ] {
        let nas = Nas::new(HEALTHY);
        assert_has(&refusal(run_history(&nas, &[])), "holds no history");
        nas.write(HISTORY, content);
        assert_has(&refusal(run_history(&nas, &[])), fault);

        nas.serve(&[]).wait_for("state_write_success", 1.0);
        let name = format!("history.json.{fault}");
        let set_aside: Vec<String> = entries(Path::new(&nas.path("state")))
            .iter()
            .filter(|path| path.to_string_lossy().contains(&name))
            .map(|path| fs::read_to_string(path).unwrap())
            .collect();
        assert_eq!(set_aside, [content]);
    }
}

#[test]
fn the_demo_has_a_past_that_ends_in_its_present_and_is_never_saved() {
    let nas = Nas::new(HEALTHY);
    let daemon = nas.serve(&["--demo"]);
    daemon.wait_for("state_write_success", 1.0);
    let history = served(&daemon);
    let report = daemon.report();

    let [pasts, presents] = [&history, &report].map(|document| document["pools"].items());
    assert!(!pasts.is_empty());
    assert_eq!(pasts.len(), presents.len());
    for (past, present) in pasts.iter().zip(presents) {
        let days = past["days"].items();
        assert!(days.len() > 365);
        let today = days.last().unwrap()["loss_probability_30d"].number();
        assert!(today >= 0.99 * present["loss_probability"]["30d"].number());
    }

    let replaced = texts(&history, "drive_replaced");
    assert_eq!(replaced, ["9MDEMO07 replaces ZHZDEMO3 in raidz2-0."]);
    let rises = texts(&history, "risk_rose").concat();
    assert_has(&rises, "S5GDEMO16 dropped out");
    assert_lacks(&rises, "no one drive");

    let page = daemon.body("/");
    let (unfolded, _) = page.split_once("<summary>The last").unwrap();
    assert_has(&page, "class=\"timeline\"");
    assert_has(unfolded, "because S5GDEMO16 dropped out.</span>");
    assert_eq!(nas.read(HISTORY), "");
}

#[test]
fn the_command_narrows_to_a_pool_and_a_time() {
    let history = json(&["history", "--demo", "backup", "--last", "30d"]);
    assert_eq!(history["pools"].items().len(), 1);
    assert_eq!(history["pools"][0]["days"].items().len(), 31);
    assert_eq!(texts(&history, "scrub_finished").len(), 1);

    let error = refusal(run(&["history", "--demo", "tnak"]));
    assert_has(&error, "knows no pool \"tnak\"");
}
