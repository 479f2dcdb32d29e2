//! The state folder.

use crate::support::*;
use rustix::process::Signal;
use serde_json::{Value, json};
use std::time::{Duration, Instant};

const STATE: &str = "state/state.json";
const HISTORY: &str = "state/history.json";

/// Null while there is none, or if it is not whole.
fn saved(nas: &Nas) -> Value {
    serde_json::from_str(&nas.read(STATE)).unwrap_or_default()
}

fn saved_drive(nas: &Nas) -> Value {
    saved(nas)["history"]["drives"]["Z30LAB05"].clone()
}

fn files(nas: &Nas) -> Vec<String> {
    let mut names: Vec<_> = std::fs::read_dir(nas.path("state"))
        .unwrap()
        .map(|file| file.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

/// A slot comes and goes at each refresh, so that a daemon is always writing.
fn restless_nas() -> Nas {
    let nas = Nas::new(HEALTHY);
    nas.write("whole.txt", nas.read(STATUS));
    nas.write("kstat/tank/guid", "17\n");
    nas.becomes(DEGRADED);

    let script = r#"
        refresh=$(($(wc -l < "$folder/zpool.log") / 2))
        [ $1 = status ] && [ $((refresh % 2)) = 0 ] && exec cat "$folder/whole.txt"
    "#;
    nas.fault("zpool", script);
    nas
}

fn serve_without_rest(nas: &Nas) -> Process {
    let mut command = nas.serve_every("1ms");
    Process::start(command.args(["--state-dir", &nas.path("state")]))
}

/// The exposure in the state as it is on disk just now. Both files must be whole.
#[track_caller]
fn exposure_on_disk(nas: &Nas) -> f64 {
    let history = serde_json::from_str::<Value>(&nas.read(HISTORY));
    assert!(history.is_ok(), "the history is not whole");
    let exposure = saved_drive(nas)["exposure"].as_f64();
    exposure.expect("the state is not whole")
}

/// Reads the files without a pause until the exposure has grown, and gives it. What is read at any
/// moment is what a kill at that moment would leave, so this tries far more moments than kills can.
#[track_caller]
fn watch_exposure_grow(nas: &Nas, from: f64) -> f64 {
    let deadline = Instant::now() + PATIENCE;
    loop {
        let exposure = exposure_on_disk(nas);
        assert_nothing_lost(from, exposure);
        if exposure > from {
            return exposure;
        }
        assert!(Instant::now() < deadline, "nothing new was saved");
    }
}

#[track_caller]
fn assert_nothing_lost(before: f64, after: f64) {
    const ROUNDING: f64 = 1e-12;
    let is_kept = after >= before * (1.0 - ROUNDING);
    assert!(is_kept, "the exposure fell from {before} to {after}");
}

#[test]
fn a_kill_at_any_moment_loses_nothing() {
    let nas = restless_nas();
    let first = serve_without_rest(&nas);
    until("a state", || saved_drive(&nas)["reading"].is_object());
    drop(first);

    let mut random = fastrand::Rng::with_seed(7);
    let mut exposure = exposure_on_disk(&nas);
    for round in 0..40 {
        let mut daemon = serve_without_rest(&nas);
        // After no save at all, the kill meets the daemon as it starts.
        for _save in 0..round % 4 {
            exposure = watch_exposure_grow(&nas, exposure);
        }
        // This waits for nothing. It spreads the kills over all that a daemon does.
        std::thread::sleep(Duration::from_micros(random.u64(0..100_000)));
        let end = daemon.end(Signal::KILL);
        assert_eq!(end.code(), None, "it had ended by itself");

        let left = exposure_on_disk(&nas);
        assert_nothing_lost(exposure, left);
        exposure = left;
    }

    drop(nas.serve(&[]));
    assert_eq!(files(&nas), ["clean-stop", "history.json", "state.json"]);
}

fn saved_readings(nas: &Nas) -> usize {
    let state = saved(nas);
    let Some(drives) = state["history"]["drives"].as_object() else {
        return 0;
    };
    let readings = drives.values().map(|drive| &drive["reading"]);
    readings.filter(|reading| reading.is_object()).count()
}

#[test]
fn nothing_is_written_while_nothing_happens() {
    let nas = Nas::new(HEALTHY);
    let daemon = nas.serve(&[]);
    until("the drives", || saved_readings(&nas) == 6);

    let before = nas.read(STATE);
    daemon.wait_refreshes(10.0);
    assert_eq!(nas.read(STATE), before);
}

#[test]
fn a_corrupt_or_newer_file_is_set_aside() {
    for (content, ending) in [
        ("{\"version\": 1, \"hist", "corrupt"),
        ("{\"version\": 99}", "newer"),
    ] {
        let nas = Nas::new(HEALTHY);
        nas.write(STATE, content);
        nas.serve(&[]).wait_for("state_write_success", 1.0);

        let aside = files(&nas).pop().unwrap();
        assert_has(&aside, ending);
        assert_eq!(nas.read(&format!("state/{aside}")), content);
    }
}

#[test]
fn a_folder_that_cannot_be_written_is_only_a_warning() {
    let nas = Nas::new(DEGRADED);
    nas.write("state", "a file is in the way");
    let daemon = nas.serve(&[]);
    daemon.wait_for("state_write_success", 0.0);
    daemon.wait_for_alert("ZpoolSlotMissing", true);
    assert_has(&daemon.log(), "cannot be saved");

    nas.remove("state");
    nas.becomes(HEALTHY);
    daemon.wait_for("state_write_success", 1.0);
}

#[test]
fn a_full_disk_leaves_the_last_state_whole() {
    let nas = Nas::new(HEALTHY);
    drop(nas.serve(&[]));
    let state = nas.read(STATE);
    let history = nas.read(HISTORY);
    assert!(state.len() > 1024);

    // With a limit of one block on a file's size, writes fail as they do on a full disk.
    let daemon = Daemon::start(nas.serve_in_shell("ulimit -f 1; exec \"$@\""));
    daemon.wait_for("state_write_success", 0.0);
    daemon.wait_for("pool_fault_tolerance", 2.0);
    drop(daemon);

    assert_eq!(nas.read(STATE), state);
    assert_eq!(nas.read(HISTORY), history);
    assert_eq!(files(&nas), ["history.json", "state.json"]);
}

#[test]
fn two_daemons_cannot_share_a_folder() {
    let nas = Nas::new(HEALTHY);
    let _first = nas.serve(&[]);

    let error = refusal(nas.serve_command(&[]).output().unwrap());
    assert_has(&error, "another zpool-risk is using the state folder");
}

#[test]
fn a_state_of_format_1_opens_whole() {
    let nas = Nas::new("no-pools");
    nas.write(STATE, read_repository("fixtures/formats/state-1.json"));
    nas.configure("[[notify]]\nkind = 'command'\ncommand = ['/nonexistent']");
    nas.fault("zpool", "exit 1");
    let before = saved(&nas);

    nas.serve(&[]).wait_for_alert("ZpoolSlotMissing", true);

    let after = saved(&nas);
    assert_ne!(after["saved_at"], before["saved_at"]);
    for part in ["/history/drives", "/history/pools", "/history/retired"] {
        let kept = after.pointer(part).unwrap();
        assert_eq!(kept, before.pointer(part).unwrap(), "{part}");
    }
    let queued = &before["outbox"]["queues"]["command"][0]["notification"];
    let summary = queued["alert"]["summary"].text();
    assert_has(&after["inherited"].to_string(), summary);
}

#[test]
fn a_state_keeps_its_drives_places_bridges_and_alerts() {
    let before = just_saved("fixtures/formats/state-1-drives.json");
    let nas = Nas::new("no-pools");
    nas.write(STATE, before.to_string());
    nas.configure("[alerts]\nblind_after = '1h'");
    nas.fault("zpool", "exit 1");

    nas.serve(&[])
        .wait_for_alert("ZpoolDriveLikelyToFail", true);

    let after = saved(&nas);
    assert_ne!(after["saved_at"], before["saved_at"]);
    for part in ["/history/drives", "/history/pools"] {
        let kept = after.pointer(part).unwrap();
        assert_eq!(kept, before.pointer(part).unwrap(), "{part}");
    }
    let alerts = |state: &Value| -> Vec<Value> {
        let firing = state["alerts"]["firing"].items().iter();
        let gist =
            |it: &Value| json!([it["since"], it["alert"]["name"], it["alert"]["description"]]);
        firing.map(gist).collect()
    };
    assert_eq!(alerts(&after), alerts(&before));
}

#[test]
fn a_state_of_format_2_keeps_its_mutes_and_what_its_receivers_know_and_are_owed() {
    let mut state = just_saved("fixtures/formats/state-2.json");
    state["mutes"][0]["mute"]["until"] = "2999-01-01T00:00:00Z".into();
    let nas = Nas::new(HEALTHY);
    nas.write(STATE, state.to_string());
    let [told, down] = std::array::from_fn(|_| Receiver::start());
    let tables = [
        told.as_config("ntfy") + "name = 'told'\nsettle = 0\n",
        down.as_config("webhook") + "name = 'down'\n",
    ];
    nas.configure(&tables.concat());

    let daemon = nas.serve(&[]);
    wait_for_the_end(&told);
    down.wait_for_changes("ZpoolSlotMissing", &["resolved"]);

    assert_eq!(told.leads(), ["RESOLVED"]);
    assert_has(down.requests()[0].json()["text"].text(), "came and went");
    assert_eq!(daemon.report()["mutes"][0]["reason"], "on order");
}

/// A stored sample, as if it had been saved a moment ago.
fn just_saved(sample: &str) -> Value {
    let mut state = parse(&read_repository(sample));
    state["saved_at"] = jiff::Timestamp::now().to_string().into();
    state
}

/// A NAS in the middle of the samples' incident.
fn nas_with_state(state: &Value) -> Nas {
    let nas = Nas::new(HEALTHY);
    nas.lose("LAB01");
    nas.write(STATE, state.to_string());
    nas
}

#[track_caller]
fn wait_for_the_end(ntfy: &Receiver) {
    until("the end", || {
        ntfy.leads().last().is_some_and(|lead| lead == "RESOLVED")
    });
}

#[test]
fn an_upgrade_in_the_middle_of_an_incident_neither_repeats_nor_loses_a_message() {
    for (was_delivered, expected) in [
        (true, vec!["RESOLVED"]),
        (false, vec!["WARNING", "RESOLVED"]),
    ] {
        let mut state = just_saved("fixtures/formats/state-1.json");
        let queued = state["outbox"]["queues"]["command"].take();
        let owed = if was_delivered { json!([]) } else { queued };
        state["outbox"]["queues"] = json!({ "ntfy": owed });
        let nas = nas_with_state(&state);
        let ntfy = Receiver::start();
        nas.configure(&(ntfy.as_config("ntfy") + "settle = 0"));

        for _ in 0..2 {
            let daemon = nas.serve(&[]);
            daemon.wait_refreshes(3.0);
            daemon.wait_for("notifications_queued", 0.0);
        }

        nas.becomes(HEALTHY);
        let _daemon = nas.serve(&[]);
        wait_for_the_end(&ntfy);
        assert_eq!(ntfy.leads(), expected);
    }
}

#[test]
fn a_saved_story_goes_on_where_it_was() {
    let nas = nas_with_state(&just_saved("fixtures/formats/state-1-story.json"));
    let ntfy = Receiver::start();
    // The story was saved with the risk under its threshold.
    nas.configure(&(ntfy.as_config("ntfy") + "settle = 0\n[alerts]\nwarning = 1e-4"));

    let daemon = nas.serve(&[]);
    daemon.wait_refreshes(3.0);
    nas.becomes(HEALTHY);
    wait_for_the_end(&ntfy);
    assert_eq!(ntfy.leads(), ["WARNING", "RESOLVED"]);
    assert_has(&ntfy.requests()[0].body, "since 2026-12-20");
}
