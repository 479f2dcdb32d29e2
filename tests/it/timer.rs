//! Runs from cron or a timer, where each is a new process.

use crate::support::*;
use rustix::process::{Pid, Signal, kill_process};
use std::process::Command;

const ONLINE: &str = "zpool_risk_pool_state{pool=\"tank\",state=\"ONLINE\"} 1";

fn suspend(nas: &Nas) {
    nas.configure("timeout = '500ms'");
    nas.write("kstat/tank/state", "SUSPENDED\n");
    nas.fault("zpool", "sleep 600");
}

#[track_caller]
fn assert_tells_of_suspension(textfile: &str) {
    assert!(!textfile.contains(ONLINE));
    for series in [
        "pool_state{pool=\"tank\",state=\"SUSPENDED\"} 1",
        "pool_stale{pool=\"tank\"} 1",
        "collector_success{collector=\"zpool\"} 0",
        "alert_firing{alert=\"ZpoolUnavailable\"",
    ] {
        assert_has(textfile, series);
    }
}

#[test]
fn while_zpool_hangs_the_textfile_gets_the_kernels_word_and_the_run_still_fails() {
    let nas = Nas::new(HEALTHY);
    let arguments = [
        "report",
        "--format",
        "prometheus",
        "--output",
        &nas.path("out.prom"),
    ];
    stdout(nas.run(&arguments));
    assert_has(&nas.read("out.prom"), ONLINE);

    suspend(&nas);
    assert_eq!(nas.run(&arguments).status.code(), Some(1));
    assert_tells_of_suspension(&nas.read("out.prom"));
}

/// Runs the cron recipe of the docs, with the NAS's folder in place of the system's.
fn run_recipe(nas: &Nas) -> Option<i32> {
    let docs = std::fs::read_to_string(repository("docs/install.md")).unwrap();
    let mut scripts = docs
        .split("```sh")
        .filter_map(|block| block.split("```").next());
    let recipe = (scripts
        .find(|script| script.contains("zpool-risk.prom"))
        .unwrap())
    .replace("/etc/zpool-risk/", &nas.path(""))
    .replace("/run/", &nas.path(""))
    .replace("/var/lib/prometheus/node-exporter/", &nas.path(""))
    .replace(
        "zpool-risk capture",
        &format!("zpool-risk capture --config {}", nas.path("config.toml")),
    );

    let _ = std::os::unix::fs::symlink(BINARY, nas.path("zpool-risk"));
    Command::new("/bin/sh")
        .args(["-c", &recipe])
        .env_clear()
        .env("PATH", nas.path(""))
        .output()
        .unwrap()
        .status
        .code()
}

#[test]
fn the_cron_recipe_follows_the_config_and_tells_of_a_suspended_pool() {
    let nas = Nas::new(HEALTHY);
    nas.configure("[alerts]\ncritical = 0.25");
    assert_eq!(run_recipe(&nas), Some(0));
    assert_has(
        &nas.read("zpool-risk.prom"),
        "pool_loss_threshold{pool=\"tank\",severity=\"critical\"} 0.25",
    );

    suspend(&nas);
    assert_eq!(run_recipe(&nas), Some(1));
    assert_tells_of_suspension(&nas.read("zpool-risk.prom"));
}

#[test]
#[ignore = "needs setsid"]
fn a_zpool_that_one_run_cannot_kill_keeps_later_runs_from_adding_to_it() {
    let nas = Nas::new(HEALTHY);
    nas.configure("timeout = '1s'");
    // In a session of its own, it outlives the signal to the child's group.
    nas.fault(
        "zpool",
        "setsid sh -c 'echo $$ >> \"$0\"; exec sleep 60' \"$folder/survivors\"",
    );
    let capture = nas.path("capture");
    let errors = [&["report"][..], &["report"], &["capture", &capture]]
        .map(|command| stderr(&nas.run(command)));

    let survivors: Vec<i32> = nas
        .read("survivors")
        .lines()
        .map(|pid| pid.parse().unwrap())
        .collect();
    survivors
        .iter()
        .for_each(|&pid| kill_process(Pid::from_raw(pid).unwrap(), Signal::KILL).unwrap());
    assert_eq!(survivors.len(), 1);
    assert_has(&errors[0], "gave no answer");
    errors[1..]
        .iter()
        .for_each(|error| assert_has(error, "still hanging from an earlier run"));

    nas.fault("zpool", "");
    until("a run to work again", || {
        nas.run(&["report"]).status.success()
    });
}

#[test]
fn runs_that_overlap_do_not_take_each_other_for_hung() {
    let nas = Nas::new(HEALTHY);
    nas.fault("zpool", "[ $1 = status ] && sleep 1");
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| stdout(nas.run(&["report"])));
        }
    });
}
