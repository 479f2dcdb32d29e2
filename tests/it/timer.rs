//! Runs from cron or a timer, where each is a new process.

use crate::support::*;
use rustix::process::{Pid, Signal, kill_process};
use std::process::Command;

const ONLINE: &str = "zpool_risk_pool_state{pool=\"tank\",state=\"ONLINE\"} 1";

fn suspend(nas: &Nas) {
    nas.configure("timeout = '500ms'");
    nas.kernel_says("SUSPENDED");
    nas.fault("zpool", "sleep 600");
}

#[track_caller]
fn assert_tells_of_suspension(textfile: &str) {
    assert_lacks(textfile, ONLINE);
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
    let textfile = nas.path("out.prom");
    let arguments = ["report", "--format", "prometheus", "--output", &textfile];
    stdout(nas.run(&arguments));
    assert_has(&nas.read("out.prom"), ONLINE);

    suspend(&nas);
    assert_eq!(nas.run(&arguments).status.code(), Some(1));
    assert_tells_of_suspension(&nas.read("out.prom"));
}

/// The cron recipe of the docs, with the NAS's folder in place of the system's.
fn recipe_for(nas: &Nas) -> String {
    let page = read_repository("docs/install.md");
    let recipe = page
        .split("```sh")
        .filter_map(|block| block.split("```").next())
        .find(|script| script.contains("zpool-risk.prom"))
        .unwrap();

    let capture = format!("zpool-risk capture --config {}", nas.path("config.toml"));
    recipe
        .replace("/etc/zpool-risk/", &nas.folder())
        .replace("/run/", &nas.folder())
        .replace("/var/lib/prometheus/node-exporter/", &nas.folder())
        .replace("zpool-risk capture", &capture)
}

/// Gives its exit code.
fn run_recipe(nas: &Nas) -> Option<i32> {
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", &recipe_for(nas)]);
    shell.env_clear().env("PATH", nas.folder());
    shell.output().unwrap().status.code()
}

#[test]
fn the_cron_recipe_follows_the_config_and_tells_of_a_suspended_pool() {
    let nas = Nas::new(HEALTHY);
    std::os::unix::fs::symlink(BINARY, nas.path("zpool-risk")).unwrap();
    nas.configure("[alerts]\ncritical = 0.25");

    assert_eq!(run_recipe(&nas), Some(0));
    let threshold = "pool_loss_threshold{pool=\"tank\",severity=\"critical\"} 0.25";
    assert_has(&nas.read("zpool-risk.prom"), threshold);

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
    let survive = "setsid sh -c 'echo $$ >> \"$0\"; exec sleep 60' \"$folder/survivors\"";
    nas.fault("zpool", survive);

    let first = stderr(&nas.run(&["report"]));
    let second = stderr(&nas.run(&["report"]));
    let third = stderr(&nas.run(&["capture", &nas.path("capture")]));

    let survivors = nas.read("survivors");
    for id in survivors.lines() {
        let survivor = Pid::from_raw(id.parse().unwrap()).unwrap();
        kill_process(survivor, Signal::KILL).unwrap();
    }
    assert_eq!(survivors.lines().count(), 1);
    assert_has(&first, "gave no answer");
    for later in [second, third] {
        assert_has(&later, "still hanging from an earlier run");
    }

    nas.fault("zpool", "");
    until("a run to work again", || {
        nas.run(&["report"]).status.success()
    });
}

#[test]
fn runs_that_overlap_do_not_take_each_other_for_hung() {
    let nas = Nas::new(HEALTHY);
    nas.configure("timeout = '1m'");
    let wait_for_all_three =
        r#"until [ $(wc -l < "$folder/zpool.log") -ge 3 ]; do sleep 0.1; done"#;
    nas.fault("zpool", wait_for_all_three);
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| stdout(nas.run(&["report"])));
        }
    });
}
