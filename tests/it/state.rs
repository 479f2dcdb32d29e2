//! The state folder.

use crate::support::*;
use rustix::process::Signal;
use serde_json::Value;
use std::time::Duration;

fn saved(nas: &Nas) -> Value {
    serde_json::from_str(&nas.read("state/state.json")).unwrap_or_default()
}

fn files(nas: &Nas) -> Vec<String> {
    let mut names: Vec<_> = std::fs::read_dir(nas.path("state"))
        .unwrap()
        .map(|it| it.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn a_kill_at_any_moment_loses_nothing() {
    let nas = Nas::new(HEALTHY);
    nas.write("whole.txt", nas.read("zpool-status.txt"));
    nas.becomes(DEGRADED);
    // A slot comes and goes at each refresh, so that the daemon is always writing.
    nas.fault(
        "zpool",
        "[ $1 = status ] && [ $(($(wc -l < \"$folder/zpool.log\") / 2 % 2)) = 0 ] && exec cat \"$folder/whole.txt\"",
    );
    let start = || {
        Process::start(&mut nas.command(&[
            "serve",
            "--listen",
            "127.0.0.1:0",
            "--interval",
            "1ms",
            "--state-dir",
            &nas.path("state"),
        ]))
    };
    let first = start();
    until("a state", || {
        saved(&nas)["history"]["drives"]["Z30LAB05"]["reading"].is_object()
    });
    drop(first);
    let (mut random, mut exposure, mut writes) = (fastrand::Rng::with_seed(7), 0.0, 0);
    for round in 0..40 {
        let (mut daemon, before) = (start(), nas.read("state/state.json"));
        if round % 4 != 0 {
            until("a write", || nas.read("state/state.json") != before);
        }
        // On a busy machine, the kill could otherwise always come before the second refresh.
        if round % 10 == 1 {
            until("more exposure", || {
                saved(&nas)["history"]["drives"]["Z30LAB05"]["exposure"].as_f64() > Some(exposure)
            });
        }
        std::thread::sleep(Duration::from_micros(random.u64(0..100_000)));
        daemon.end(Signal::KILL);
        let now = saved(&nas)["history"]["drives"]["Z30LAB05"]["exposure"]
            .as_f64()
            .expect("the state is whole");
        serde_json::from_str::<Value>(&nas.read("state/history.json"))
            .expect("the history is whole");
        assert!(now >= exposure * (1.0 - 1e-12));
        writes += usize::from(now > exposure);
        exposure = now;
    }
    assert!(writes > 0);
    drop(nas.serve(&[]));
    assert_eq!(files(&nas), ["history.json", "state.json"]);
}

#[test]
fn nothing_is_written_while_nothing_happens() {
    let nas = Nas::new(HEALTHY);
    let daemon = nas.serve(&[]);
    until("the drives", || {
        saved(&nas)["history"]["drives"]
            .as_object()
            .is_some_and(|it| it.values().filter(|it| it["reading"].is_object()).count() == 6)
    });
    let before = nas.read("state/state.json");
    daemon.wait_refreshes(10.0);
    assert_eq!(nas.read("state/state.json"), before);
}

#[test]
fn a_corrupt_or_newer_file_is_set_aside() {
    for (content, ending) in [
        ("{\"version\": 1, \"hist", "corrupt"),
        ("{\"version\": 99}", "newer"),
    ] {
        let nas = Nas::new(HEALTHY);
        nas.write("state/state.json", content);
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
    assert_has(&daemon.process.log(), "cannot be saved");
    std::fs::remove_file(nas.path("state")).unwrap();
    nas.becomes(HEALTHY);
    daemon.wait_for("state_write_success", 1.0);
}

#[test]
fn a_full_disk_leaves_the_last_state_whole() {
    let nas = Nas::new(HEALTHY);
    drop(nas.serve(&[]));
    let (history, names) = (nas.read("state/history.json"), files(&nas));
    let (before, serve) = (nas.read("state/state.json"), nas.serve_command(&[]));
    assert!(before.len() > 1024);
    let mut command = std::process::Command::new("/bin/sh");
    command
        .args(["-c", "trap '' XFSZ; ulimit -f 1; exec \"$@\"", "sh", BINARY])
        .args(serve.get_args())
        .env("PATH", nas.path(""));
    let daemon = Daemon::start(command);
    daemon.wait_for("state_write_success", 0.0);
    daemon.wait_for("pool_fault_tolerance", 2.0);
    drop(daemon);
    assert_eq!(
        (
            nas.read("state/state.json"),
            nas.read("state/history.json"),
            files(&nas)
        ),
        (before, history, names)
    );
}

#[test]
fn two_daemons_cannot_share_a_folder() {
    let nas = Nas::new(HEALTHY);
    let _first = nas.serve(&[]);
    let second = nas.serve_command(&[]).output().unwrap();
    assert_eq!(second.status.code(), Some(1));
    assert_has(
        &stderr(&second),
        "another zpool-risk is using the state folder",
    );
}

#[test]
fn a_state_of_format_1_opens_whole() {
    let nas = Nas::new("no-pools");
    nas.write(
        "state/state.json",
        std::fs::read(repository("fixtures/formats/state-1.json")).unwrap(),
    );
    nas.configure("[[notify]]\nkind = 'command'\ncommand = ['/nonexistent']");
    nas.fault("zpool", "exit 1");
    let before = saved(&nas);
    let daemon = nas.serve(&[]);
    daemon.wait_for_alert("ZpoolSlotMissing", true);
    drop(daemon);
    let after = saved(&nas);
    assert_ne!(after["saved_at"], before["saved_at"]);
    for part in [
        "/history/drives",
        "/history/pools",
        "/history/retired",
        "/outbox/queues/command/0",
    ] {
        assert_eq!(
            after.pointer(part).unwrap(),
            before.pointer(part).unwrap(),
            "{part}"
        );
    }
}

#[test]
fn an_upgrade_in_the_middle_of_an_incident_neither_repeats_nor_loses_a_message() {
    for (was_delivered, expected) in [(true, &["RESOLVED"][..]), (false, &["WARNING", "RESOLVED"])]
    {
        let mut state: Value = serde_json::from_slice(
            &std::fs::read(repository("fixtures/formats/state-1.json")).unwrap(),
        )
        .unwrap();
        let owed = if was_delivered {
            Value::Array(Vec::new())
        } else {
            state["outbox"]["queues"]["command"].take()
        };
        state["outbox"]["queues"] = serde_json::json!({ "ntfy": owed });
        state["saved_at"] = jiff::Timestamp::now().to_string().into();

        let (nas, ntfy) = (Nas::new(HEALTHY), Receiver::start());
        nas.edit("zpool-status.txt", "LAB01  ONLINE ", "LAB01  FAULTED");
        nas.write("state/state.json", state.to_string());
        nas.configure(&(ntfy.as_config("ntfy") + "settle = 0"));
        for _ in 0..2 {
            let daemon = nas.serve(&[]);
            daemon.wait_refreshes(3.0);
            daemon.wait_for("notifications_queued", 0.0);
        }

        nas.becomes(HEALTHY);
        let _daemon = nas.serve(&[]);
        until("the end", || {
            ntfy.leads().last().is_some_and(|lead| lead == "RESOLVED")
        });
        assert_eq!(ntfy.leads(), expected);
    }
}

#[test]
fn a_saved_story_goes_on_where_it_was() {
    let (nas, ntfy) = (Nas::new(HEALTHY), Receiver::start());
    nas.edit("zpool-status.txt", "LAB01  ONLINE ", "LAB01  FAULTED");
    nas.write(
        "state/state.json",
        std::fs::read(repository("fixtures/formats/state-1-story.json")).unwrap(),
    );
    let mut state = saved(&nas);
    state["saved_at"] = jiff::Timestamp::now().to_string().into();
    nas.write("state/state.json", state.to_string());
    // The story was saved with the risk under its threshold.
    nas.configure(&(ntfy.as_config("ntfy") + "settle = 0\n[alerts]\nwarning = 1e-4"));

    let daemon = nas.serve(&[]);
    daemon.wait_refreshes(3.0);
    nas.becomes(HEALTHY);
    until("the end", || {
        ntfy.leads().last().is_some_and(|lead| lead == "RESOLVED")
    });
    assert_eq!(ntfy.leads(), ["WARNING", "RESOLVED"]);
    assert_has(&ntfy.requests()[0].body, "since 2026-12-20");
}
