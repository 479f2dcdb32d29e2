//! The history: its file, its command and its route.

use crate::support::*;
use rustix::process::Signal;
use serde_json::Value;
use std::os::unix::fs::MetadataExt;

fn served(daemon: &Daemon) -> Value {
    serde_json::from_str(&daemon.get("/api/v1/history").1).unwrap()
}

fn texts<'a>(history: &'a Value, kind: &str) -> Vec<&'a str> {
    let events = history["events"].as_array().unwrap().iter();
    events
        .filter(|event| event["kind"] == kind)
        .map(|event| event["text"].as_str().unwrap())
        .collect()
}

fn wait_until_saved(nas: &Nas, part: &str) {
    until(part, || nas.read("state/history.json").contains(part));
}

#[test]
fn an_incident_outlives_a_kill_and_what_happened_meanwhile_is_found() {
    let nas = Nas::new(HEALTHY);
    let mut daemon = nas.serve(&[]);
    wait_until_saved(&nas, "begins");
    nas.edit("zpool-status.txt", "LAB02  ONLINE ", "LAB02  FAULTED");
    wait_until_saved(&nas, "was lost");
    daemon.process.end(Signal::KILL);

    nas.becomes(HEALTHY);
    let daemon = nas.serve(&[]);
    wait_until_saved(&nas, "is back");
    let history = served(&daemon);
    assert_eq!(
        texts(&history, "drive_lost"),
        ["Z30LAB02 was lost from raidz2-0: FAULTED."]
    );
    assert_eq!(
        texts(&history, "drive_back"),
        ["Z30LAB02 is back in raidz2-0."]
    );
    assert_has(
        texts(&history, "risk_rose")[0],
        "because Z30LAB02 dropped out",
    );
    assert_has(&daemon.get("/").1, "Z30LAB02 was lost");

    drop(daemon);
    assert_eq!(
        json(&["history", "--state-dir", &nas.path("state")])["events"],
        history["events"]
    );
    assert_has(
        &stdout(run(&["history", "tank", "--state-dir", &nas.path("state")])),
        "tank  Z30LAB02 was lost",
    );
}

#[test]
fn a_saved_state_does_not_rewrite_an_unchanged_history() {
    let nas = Nas::new(HEALTHY);
    let daemon = nas.serve(&[]);
    wait_until_saved(&nas, "Z30LAB05");
    daemon.wait_refreshes(3.0);
    let written = || {
        std::fs::metadata(nas.path("state/history.json"))
            .map(|file| (file.ino(), file.mtime_nsec()))
            .unwrap()
    };
    let (history, state) = (written(), nas.read("state/state.json"));

    daemon.wait_refreshes(10.0);
    drop(daemon);
    assert_ne!(nas.read("state/state.json"), state);
    assert_eq!(written(), history);
}

#[test]
fn a_history_of_format_1_opens_whole() {
    let sample = std::fs::read_to_string(repository("fixtures/formats/history-1.json")).unwrap();
    let nas = Nas::new("no-pools");
    nas.write("state/history.json", &sample);
    drop(nas.serve(&[]));

    let [before, after] = [sample, nas.read("state/history.json")]
        .map(|text| serde_json::from_str::<Value>(&text).unwrap());
    assert_eq!(
        (&after["pools"], &after["drives"]),
        (&before["pools"], &before["drives"])
    );
    assert!(after["events"].as_array().unwrap().len() > before["events"].as_array().unwrap().len());
    assert!(
        before["events"]
            .as_array()
            .unwrap()
            .iter()
            .all(|event| after["events"].as_array().unwrap().contains(event))
    );
    assert_has(
        &stdout(run(&["history", "--state-dir", &nas.path("state")])),
        "Z30LAB02 was lost from raidz2-0",
    );
}

#[test]
fn the_defect_counts_in_a_state_of_format_1_begin_the_history() {
    let nas = Nas::new("no-pools");
    nas.write(
        "state/state.json",
        std::fs::read(repository("fixtures/formats/state-1.json")).unwrap(),
    );
    let state: Value = serde_json::from_str(&nas.read("state/state.json")).unwrap();

    let history = served(&nas.serve(&[]));
    let drives = history["drives"].as_array().unwrap();
    assert_eq!(drives.len(), 6);
    for drive in drives {
        let remembered =
            &state["history"]["drives"][drive["id"].as_str().unwrap()]["defects"][0][1];
        assert_eq!(
            drive["counts"][0]["reallocated"].as_u64().unwrap(),
            remembered["reallocated"]
        );
    }
}

#[test]
fn a_bad_history_is_named_by_the_command_and_set_aside_by_the_daemon() {
    for (content, fault) in [
        ("{\"version\": 1, \"poo", "corrupt"),
        ("{\"version\": 99}", "newer"),
    ] {
        let nas = Nas::new(HEALTHY);
        let ask = || run(&["history", "--state-dir", &nas.path("state")]);
        assert_has(&stderr(&ask()), "holds no history");
        nas.write("state/history.json", content);
        assert_has(&stderr(&ask()), fault);

        nas.serve(&[]).wait_for("state_write_success", 1.0);
        let files = std::fs::read_dir(nas.path("state"))
            .unwrap()
            .map(|file| file.unwrap().path());
        let aside = files.filter(|path| {
            path.to_string_lossy()
                .contains(&format!("history.json.{fault}"))
        });
        assert_eq!(
            aside
                .map(|path| std::fs::read_to_string(path).unwrap())
                .collect::<Vec<_>>(),
            [content]
        );
    }
}

#[test]
fn the_demo_has_a_past_that_ends_in_its_present_and_is_never_saved() {
    let nas = Nas::new(HEALTHY);
    let daemon = nas.serve(&["--demo"]);
    daemon.wait_for("state_write_success", 1.0);
    let (history, report) = (served(&daemon), daemon.report());

    for (past, present) in history["pools"]
        .as_array()
        .unwrap()
        .iter()
        .zip(report["pools"].as_array().unwrap())
    {
        let days = past["days"].as_array().unwrap();
        let today = days[days.len() - 1]["loss_probability_30d"]
            .as_f64()
            .unwrap();
        assert!(
            days.len() > 365
                && today >= 0.99 * present["loss_probability"]["30d"].as_f64().unwrap()
        );
    }
    assert_eq!(
        texts(&history, "drive_replaced"),
        ["9MDEMO07 replaces ZHZDEMO3 in raidz2-0."]
    );
    let rises = texts(&history, "risk_rose").concat();
    assert!(
        rises.contains("S5GDEMO16 dropped out") && !rises.contains("no one drive"),
        "{rises}"
    );
    let page = daemon.get("/").1;
    assert_has(&page, "class=\"timeline\"");
    assert_has(
        page.split_once("<summary>The last").unwrap().0,
        "because S5GDEMO16 dropped out.</span>",
    );
    assert_eq!(nas.read("state/history.json"), "");
}

#[test]
fn the_command_narrows_to_a_pool_and_a_time() {
    let history = json(&["history", "--demo", "backup", "--last", "30d"]);
    assert_eq!(history["pools"].as_array().unwrap().len(), 1);
    assert_eq!(history["pools"][0]["days"].as_array().unwrap().len(), 31);
    assert_eq!(texts(&history, "scrub_finished").len(), 1);
    assert_has(
        &stderr(&run(&["history", "--demo", "tnak"])),
        "knows no pool \"tnak\"",
    );
}
