//! A state directory that hangs, turns up late or cannot be written, and who may read it.

use crate::support::*;
use rustix::process::Signal;
use std::fs;
use std::os::unix::fs::PermissionsExt;

const STATE: &str = "state/state.json";
const HISTORY: &str = "state/history.json";
const SLOT: &str = "ZpoolSlotMissing";
const SAVES: &str = "state_write_success";

fn nas_with_webhook(case: &str) -> (Nas, Receiver) {
    let nas = Nas::new(case);
    let webhook = Receiver::start();
    nas.configure(&webhook.as_config("webhook"));
    (nas, webhook)
}

/// A NAS whose daemon saw Z30LAB02 fail, told of it, and was stopped.
fn nas_with_a_past() -> (Nas, Receiver) {
    let (nas, webhook) = nas_with_webhook(HEALTHY);
    let daemon = nas.serve(&[]);
    until("the history", || nas.read(HISTORY).contains("begins"));
    nas.lose("LAB02");
    webhook.wait_for_changes(SLOT, &["firing"]);
    daemon.wait_for("notifications_queued", 0.0);
    drop(daemon);
    (nas, webhook)
}

fn rename(nas: &Nas, from: &str, to: &str) {
    fs::rename(nas.path(from), nas.path(to)).unwrap();
}

/// Only the earlier run saw the drive work, and drop out.
#[track_caller]
fn wait_until_the_past_is_saved_again(nas: &Nas, daemon: &Daemon, earlier_state: &str) {
    daemon.wait_for(SAVES, 1.0);
    until("a new state", || nas.read(STATE) != earlier_state);
    until("the history", || {
        daemon.body("/api/v1/history").contains("Z30LAB02 was lost")
    });
    assert_has(&nas.read(HISTORY), "Z30LAB02 was lost");
    assert!(nas.read_json(STATE)["history"]["drives"]["Z30LAB02"].is_object());
}

#[test]
fn a_file_that_hangs_at_the_start_holds_up_neither_an_alert_nor_a_stop() {
    for file in [STATE, HISTORY] {
        let (nas, webhook) = nas_with_webhook(DEGRADED);
        fs::create_dir(nas.path("state")).unwrap();
        nas.make_hang(file);

        let mut daemon = nas.serve(&[]);
        webhook.wait_for_changes(SLOT, &["firing"]);
        daemon.wait_for(SAVES, 0.0);
        assert_has(&daemon.log(), "which does not answer");
        assert!(daemon.process.end(Signal::TERM).success());
    }
}

#[test]
fn a_state_is_taken_up_when_its_hang_ends() {
    let (nas, webhook) = nas_with_a_past();
    let state = nas.read(STATE);
    nas.make_hang(STATE);
    nas.becomes(HEALTHY);
    let daemon = nas.serve(&[]);
    daemon.wait_for(SAVES, 0.0);

    fs::write(nas.path(STATE), &state).unwrap();
    // Only that state knows that an all-clear is owed.
    webhook.wait_for_changes(SLOT, &["firing", "resolved"]);
    wait_until_the_past_is_saved_again(&nas, &daemon, &state);
    assert_has(&daemon.log(), "the state is saved again");
}

#[test]
fn a_directory_that_turns_up_late_is_taken_up_and_what_this_run_told_is_not_repeated() {
    for does_the_first_hang in [false, true] {
        let (nas, webhook) = nas_with_a_past();
        let state = nas.read(STATE);
        rename(&nas, "state", "unmounted");
        if does_the_first_hang {
            fs::create_dir(nas.path("state")).unwrap();
            nas.make_hang(STATE);
        }
        let daemon = nas.serve(&[]);
        webhook.wait_for_changes(SLOT, &["firing", "firing"]);
        daemon.wait_for("notifications_queued", 0.0);

        // A save can make the directory anew between the two.
        until("the swap", || {
            let hidden = nas.path(&format!("hidden-{}", fastrand::u64(..)));
            fs::rename(nas.path("state"), hidden).unwrap();
            fs::rename(nas.path("unmounted"), nas.path("state")).is_ok()
        });
        wait_until_the_past_is_saved_again(&nas, &daemon, &state);

        nas.becomes(HEALTHY);
        webhook.wait_for_changes(SLOT, &["firing", "firing", "resolved"]);
        let second = nas.serve_command(&[]).output().unwrap();
        assert_has(&stderr(&second), "another zpool-risk is using");
    }
}

#[test]
fn a_history_that_turns_up_just_before_the_stop_is_joined_by_the_last_save() {
    let (nas, _webhook) = nas_with_a_past();
    rename(&nas, HISTORY, "backup.json");
    nas.configure("");
    nas.lose("LAB03");
    let mut command = nas.serve_every("1h");
    command.args(["--state-dir", &nas.path("state")]);
    let daemon = Daemon::start(command);
    until("the history", || nas.read(HISTORY).contains("begins"));

    rename(&nas, "backup.json", HISTORY);
    drop(daemon);
    assert_has_all(
        &nas.read(HISTORY),
        &["Z30LAB02 was lost", "2 missing slots"],
    );
}

#[test]
fn a_save_that_hangs_has_failed_and_does_not_hold_up_a_stop() {
    let (nas, webhook) = nas_with_webhook(HEALTHY);
    let mut daemon = nas.serve(&[]);
    daemon.wait_for(SAVES, 1.0);

    for is_mended in [true, false] {
        nas.make_hang(STATE);
        daemon.wait_for(SAVES, 0.0);
        if is_mended {
            nas.remove(STATE);
            daemon.wait_for(SAVES, 1.0);
            assert!(nas.read_json(STATE)["saved_at"].is_string());
        }
    }
    assert_eq!(daemon.log().matches("which does not answer").count(), 2);

    nas.lose("LAB02");
    webhook.wait_for_changes(SLOT, &["firing"]);
    assert!(daemon.process.end(Signal::TERM).success());
}

/// `daemon` cannot save. It sends the all-clear, and the drive fails again while it is down.
fn assert_that_a_relapse_is_told(nas: &Nas, webhook: &Receiver, daemon: Daemon) {
    nas.becomes(HEALTHY);
    webhook.wait_for_changes(SLOT, &["firing", "resolved"]);
    daemon.wait_for(SAVES, 0.0);
    drop(daemon);

    nas.lose("LAB02");
    let _daemon = nas.serve(&[]);
    webhook.wait_for_changes(SLOT, &["firing", "resolved", "firing"]);
}

#[test]
fn a_relapse_is_told_after_a_run_that_could_never_save() {
    let (nas, webhook) = nas_with_a_past();
    // Two blocks are too few for the state, and enough for the first lines of the log.
    let daemon = Daemon::start(nas.serve_in_shell("ulimit -f 2; exec \"$@\""));
    assert_that_a_relapse_is_told(&nas, &webhook, daemon);
}

#[cfg(target_os = "linux")]
#[test]
fn a_relapse_is_told_after_saves_began_to_fail() {
    use rustix::process::{Pid, Resource, Rlimit, prlimit};

    let (nas, webhook) = nas_with_a_past();
    let daemon = nas.serve(&[]);
    daemon.wait_for(SAVES, 1.0);
    daemon.wait_refreshes(2.0);

    let limit = Rlimit {
        current: Some(1024),
        maximum: Some(1024),
    };
    let pid = Pid::from_raw(daemon.process.id().cast_signed());
    prlimit(pid, Resource::Fsize, limit).unwrap();
    assert_that_a_relapse_is_told(&nas, &webhook, daemon);
}

#[test]
fn only_the_state_that_a_clean_stop_left_is_trusted() {
    let (nas, webhook) = nas_with_a_past();
    let times_told_after_a_run = || {
        let daemon = nas.serve(&[]);
        daemon.wait_refreshes(2.0);
        daemon.wait_for("notifications_queued", 0.0);
        (webhook.changes(SLOT).len(), daemon)
    };
    let backup = nas.read(STATE);

    let (times, mut daemon) = times_told_after_a_run();
    assert_eq!(times, 1);
    daemon.process.end(Signal::KILL);
    assert_eq!(times_told_after_a_run().0, 2);
    assert_eq!(times_told_after_a_run().0, 2);

    nas.write(STATE, backup);
    assert_eq!(times_told_after_a_run().0, 3);
}

fn mode(nas: &Nas, name: &str) -> u32 {
    fs::metadata(nas.path(name)).unwrap().permissions().mode() & 0o777
}

fn set_mode(nas: &Nas, name: &str, mode: u32) {
    fs::set_permissions(nas.path(name), fs::Permissions::from_mode(mode)).unwrap();
}

#[test]
fn an_upgrade_makes_the_state_private_even_if_it_cannot_save() {
    let nas = Nas::new(HEALTHY);
    let files = [STATE, "state/state.json.corrupt-20260101T000000.000Z"];
    for file in files {
        nas.write(file, read_repository("fixtures/formats/state-1.json"));
        set_mode(&nas, file, 0o644);
    }
    let daemon = Daemon::start(nas.serve_in_shell("ulimit -f 2; exec \"$@\""));
    daemon.wait_for(SAVES, 0.0);
    assert_eq!(files.map(|file| mode(&nas, file)), [0o640; 2]);
    drop(daemon);

    set_mode(&nas, STATE, 0o600);
    drop(nas.serve(&[]));
    assert_eq!(mode(&nas, STATE), 0o600);
}

#[test]
fn the_history_is_as_private_as_the_page() {
    let nas = Nas::new(HEALTHY);
    nas.write("web.yml", "");
    let daemon = nas.serve(&["--web-config", &nas.path("web.yml")]);
    daemon.wait_for(SAVES, 1.0);
    assert_eq!([STATE, HISTORY].map(|it| mode(&nas, it)), [0o640, 0o644]);

    let hash = bcrypt::hash("secret", 4).unwrap();
    let password = format!("basic_auth_users:\n  bob: {hash}\n");
    for (web_config, expected) in [(&*password, 0o640), ("", 0o644)] {
        nas.write("web.yml", web_config);
        daemon.reload();
        until("the mode", || mode(&nas, HISTORY) == expected);
    }
}

#[test]
fn a_user_who_may_not_read_the_state_is_told_so_and_can_still_read_the_history() {
    use std::os::unix::process::CommandExt;
    const NOBODY: u32 = 65534;

    let (nas, _webhook) = nas_with_a_past();
    // The build directory may be closed to that user.
    fs::copy(BINARY, nas.path("zpool-risk")).unwrap();
    let is_root = rustix::process::geteuid().is_root();
    set_mode(&nas, "", 0o755);
    set_mode(&nas, "state", 0o751);
    if !is_root {
        set_mode(&nas, STATE, 0);
    }

    let as_a_stranger = |arguments: &[&str]| {
        let mut command = std::process::Command::new(nas.path("zpool-risk"));
        command
            .args(arguments)
            .args(["--state-dir", &nas.path("state")]);
        if is_root {
            command.uid(NOBODY).gid(NOBODY);
        }
        // Another test's child can hold the new copy open for writing until it execs.
        eventually("the copy to run", || command.output().ok())
    };
    assert_has(&stdout(as_a_stranger(&["history"])), "Z30LAB02 was lost");
    for command in [
        &["report", "--demo"][..],
        &["forget", "tank", "--config", "/dev/null"],
    ] {
        let refusal = as_a_stranger(command);
        assert_has(&stderr(&refusal), "state.json is private; run this as root");
    }

    // As for a member of the daemon's group.
    set_mode(&nas, STATE, 0o644);
    set_mode(&nas, "state", 0o555);
    let refusal = as_a_stranger(&["forget", "tank", "--config", "/dev/null"]);
    set_mode(&nas, "state", 0o755);
    assert_has(&stderr(&refusal), "this user may not write to");
}
